"""Runs the app on a production server: on loopback, or beyond it only with TLS or behind a stated proxy."""

import ipaddress
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from pipeline.base.errors import NotAllowedError, UsageError

THREADS = 16


@dataclass(frozen=True)
class Exposure:
    host: str = "127.0.0.1"
    port: int = 8014
    url: str | None = None
    certificate: Path | None = None
    key: Path | None = None
    proxy: str | None = None

    def __post_init__(self) -> None:
        try:
            on_loopback = self.host == "localhost" or ipaddress.ip_address(self.host).is_loopback
            if self.proxy:
                ipaddress.ip_address(self.proxy)
        except ValueError:
            raise UsageError("--host and --proxy take an IP address, such as 127.0.0.1.") from None
        if not (on_loopback or self.is_secure):
            raise UsageError(
                "Beyond this computer the app needs TLS. Give --certificate, or name a proxy with --proxy."
            )
        parts = urlsplit(self.url or "")
        if (self.is_secure or self.url) and not (
            self.is_secure and parts.scheme == "https" and parts.hostname and parts.path in ("", "/")
        ):
            raise UsageError("--certificate and --proxy go with --url, such as https://potwatch.example.com.")

    @property
    def is_secure(self) -> bool:
        return bool(self.certificate or self.proxy)

    @property
    def address(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return (self.url or f"http://{host}:{self.port}").rstrip("/")

    @property
    def host_names(self) -> list[str]:
        own = urlsplit(self.address).hostname or ""
        return [f"[{own}]" if ":" in own else own, *["localhost"] * (not self.is_secure)]


def run_server(folder: Path, exposure: Exposure) -> None:
    from cheroot.ssl.builtin import BuiltinSSLAdapter
    from cheroot.wsgi import Server

    from potwatch.web.application import create_app

    folder.mkdir(parents=True, exist_ok=True)
    app, house = create_app(folder, exposure)
    server = Server((exposure.host, exposure.port), app, numthreads=THREADS, timeout=60, request_queue_size=64)
    server.max_request_header_size = 1 << 16
    try:
        if exposure.certificate:
            server.ssl_adapter = BuiltinSSLAdapter(str(exposure.certificate), str(exposure.key or exposure.certificate))
        server.prepare()
    except OSError as error:
        raise NotAllowedError(
            f"The app cannot start on port {exposure.port}: {error}. Check --port and the certificate."
        ) from None
    if house.accounts.all():
        print(f"Open {exposure.address}", flush=True)
    else:
        print(
            f"Open this link to make the first account. It works once: {exposure.address}/join/{house.first_token}",
            flush=True,
        )
    with suppress(KeyboardInterrupt):
        server.serve()
    server.stop()
