"""What every way of sending shares: the message, its error, and the certificates that are trusted."""

import os
import re
import ssl
from dataclasses import dataclass

TIMEOUT_S = 30


class DeliveryError(Exception):
    """Its text goes into the log, so it never holds a secret."""


@dataclass(frozen=True)
class Message:
    subject: str
    body: str


def trusted_certificates() -> ssl.SSLContext:
    """Return the system's own certificates, among which a company puts its own."""
    import truststore

    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if bundle := os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("SSL_CERT_FILE"):
        context.load_verify_locations(bundle)
    return context


def why_no_answer(error: str) -> str:
    causes = {
        "timed? ?out": f"did not answer within {TIMEOUT_S} s",
        "certificate": "has a certificate that this computer does not trust",
        "refused": "refused the connection",
        "gaierror|resol|not known": "names a host that was not found",
    }
    return next(
        (words for pattern, words in causes.items() if re.search(pattern, error, re.IGNORECASE)), "could not be reached"
    )
