"""How the web app is reached: on loopback, or beyond it only with TLS or behind a stated proxy."""

import ipaddress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from pipeline.base.errors import UsageError


@dataclass(frozen=True)
class Provider:
    """The company's OpenID Connect provider."""

    issuer: str
    client_id: str
    client_secret: str | None = field(repr=False)

    def __post_init__(self) -> None:
        if not (self.issuer and self.client_id):
            raise UsageError("--oidc-issuer and --oidc-client-id go together.")
        parts = urlsplit(self.issuer)
        if parts.scheme != "https" and not (parts.scheme == "http" and _is_loopback(parts.hostname or "")):
            raise UsageError("--oidc-issuer takes the provider's https address.")


@dataclass(frozen=True)
class NetworkSettings:
    host: str = "127.0.0.1"
    port: int = 8014
    url: str | None = None
    certificate: Path | None = None
    key: Path | None = None
    proxy: str | None = None
    provider: Provider | None = None

    def __post_init__(self) -> None:
        host_is_known = self.host == "localhost" or _is_an_ip_address(self.host)
        if not host_is_known or (self.proxy and not _is_an_ip_address(self.proxy)):
            raise UsageError("--host and --proxy take an IP address, such as 127.0.0.1.")
        if not (_is_loopback(self.host) or self.is_secure):
            raise UsageError(
                "Beyond this computer the app needs TLS. Give --certificate, or name a proxy with --proxy."
            )
        parts = urlsplit(self.url or "")
        is_an_https_root = bool(parts.scheme == "https" and parts.hostname and parts.path in ("", "/"))
        if (self.is_secure or self.url) and not (self.is_secure and is_an_https_root):
            raise UsageError("--certificate and --proxy go with --url, such as https://potwatch.example.com.")

    @property
    def is_secure(self) -> bool:
        return bool(self.certificate or self.proxy)

    @property
    def address(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return (self.url or f"http://{host}:{self.port}").rstrip("/")

    def answers_at(self, host_header: str) -> bool:
        """Return whether a request names this app's host. Its port does not count, since a proxy may drop it."""
        try:
            asked_for = urlsplit(f"//{host_header}").hostname
        except ValueError:
            return False
        return asked_for == urlsplit(self.address).hostname or (asked_for == "localhost" and not self.is_secure)


def _is_an_ip_address(text: str) -> bool:
    try:
        ipaddress.ip_address(text)
    except ValueError:
        return False
    return True


def _is_loopback(host: str) -> bool:
    return host == "localhost" or (_is_an_ip_address(host) and ipaddress.ip_address(host).is_loopback)
