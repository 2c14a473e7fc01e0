"""Sends one message by mail or webhook. Passwords and webhook addresses come from the environment alone."""

import json
import logging
import os
import re
import smtplib
import ssl
import urllib.error
import urllib.request
from base64 import b64encode
from dataclasses import dataclass
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from http.client import HTTPException
from urllib.parse import unquote, urlsplit

from pipeline.base.text import printable
from pipeline.settings.plant import Alerts

TIMEOUT_S = 30
USER_VARIABLE = "POTWATCH_SMTP_USER"
PASSWORD_VARIABLE = "POTWATCH_SMTP_PASSWORD"
_PORTS = {"starttls": 587, "ssl": 465, "none": 25}


class DeliveryError(Exception):
    """Its text goes into the log, so it never holds a secret."""


@dataclass(frozen=True)
class Message:
    subject: str
    body: str


def send(settings: Alerts, channel: str, message: Message) -> None:
    if "@" in channel:
        _send_mail(settings, channel, message)
    else:
        _send_webhook(channel, message)


def _trust() -> ssl.SSLContext:
    """The system's own certificates, among which a company puts its own."""
    import truststore

    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if bundle := os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("SSL_CERT_FILE"):
        context.load_verify_locations(bundle)
    return context


def _send_mail(settings: Alerts, address: str, message: Message) -> None:
    host = settings.smtp_host or ""
    port = settings.smtp_port or _PORTS[settings.smtp_security]
    sender = settings.mail_from or ""
    user = os.environ.get(USER_VARIABLE) if settings.smtp_login else None
    password = os.environ.get(PASSWORD_VARIABLE, "")
    if user and settings.smtp_security == "none":
        raise DeliveryError(f'{USER_VARIABLE} is set, and a password is never sent with smtp_security = "none"')
    mail = EmailMessage()
    mail["Subject"] = printable(message.subject)
    mail["From"] = sender
    mail["To"] = address
    mail["Date"] = formatdate()
    mail["Message-ID"] = make_msgid(domain=sender.rpartition("@")[2])
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content(message.body, cte="quoted-printable")
    try:
        if settings.smtp_security == "ssl":
            server: smtplib.SMTP = smtplib.SMTP_SSL(host, port, timeout=TIMEOUT_S, context=_trust())
        else:
            server = smtplib.SMTP(host, port, timeout=TIMEOUT_S)
        with server:
            if settings.smtp_security == "starttls":
                server.starttls(context=_trust())
            if user:
                server.login(user, password)
            server.send_message(mail)
    except (OSError, UnicodeError) as error:
        raise DeliveryError(f"the mail server {host}:{port} {_what_the_mail_server_did(error)}") from None


def _what_the_mail_server_did(error: OSError | UnicodeError) -> str:
    if isinstance(error, smtplib.SMTPAuthenticationError | UnicodeError):
        return "says that the login was refused"
    if isinstance(error, smtplib.SMTPNotSupportedError):
        return "does not offer the encryption or the login that is set. Ask IT which it takes"
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        code, words = next(iter(error.recipients.values()))
        return f"did not take the recipient, and answered {_smtp_answer(code, words)}"
    if isinstance(error, smtplib.SMTPResponseException):
        return f"did not take the message, and answered {_smtp_answer(error.smtp_code, error.smtp_error)}"
    return f"{_no_answer(repr(error))}. Ask IT to check its name, its port and its encryption"


def _smtp_answer(code: int, words: bytes | str) -> str:
    text = words.decode(errors="replace") if isinstance(words, bytes) else words
    return f"“{code} {printable(text)[:200]}”"


def _address(variable: str) -> str:
    if not (url := os.environ.get(variable, "").strip()):
        raise DeliveryError(f"the environment variable {variable} is not set")
    return url


def _send_webhook(variable: str, message: Message) -> None:
    import apprise

    url = _address(variable)
    notifier = apprise.Apprise()
    title, body = (_inert(text) for text in (printable(message.subject), message.body))
    logger = logging.getLogger("apprise")
    heard = _Heard()
    logger.handlers = [heard]
    logger.propagate = False  # its messages may quote the address
    logger.setLevel(logging.DEBUG)
    if not notifier.add(url):
        return _request(
            variable, {"version": "1.0", "title": title, "message": body, "attachments": [], "type": "info"}
        )
    for server in notifier:
        server.overflow_mode = apprise.OverflowMode.SPLIT
        server.redirects = False
        server.socket_read_timeout = TIMEOUT_S
        if "workflow" in type(server).__name__.lower():  # a Teams card breaks a line only at a blank one
            body = re.sub(r"\n+", "\n\n", body)
    if not notifier.notify(body, title, body_format=apprise.NotifyFormat.TEXT):
        status = re.search(r"error=(\d{3})", heard.text)
        raise DeliveryError(
            f"the address in {variable} {_answer(int(status[1])) if status else _no_answer(heard.text)}"
        )
    return None


class _Heard(logging.Handler):
    text = ""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING or "Exception" in str(record.msg):
            self.text += record.getMessage()


def send_heartbeat(variable: str) -> None:
    _request(variable, None)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def _request(variable: str, content: dict[str, object] | None) -> None:
    """Any other web address gets a JSON post; a heartbeat is a plain GET."""
    try:
        parts = urlsplit(_address(variable))
        headers = {"Content-Type": "application/json", "User-Agent": "potwatch"}
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValueError
        login, _, host = parts.netloc.rpartition("@")
        headers |= {"Authorization": f"Basic {b64encode(unquote(login).encode()).decode()}"} if login else {}
        body = None if content is None else json.dumps(content).encode()
        request = urllib.request.Request(parts._replace(netloc=host).geturl(), body, headers)
        opener = urllib.request.build_opener(_NoRedirects, urllib.request.HTTPSHandler(context=_trust()))
        with opener.open(request, timeout=TIMEOUT_S) as response:
            if re.search(rb"(?i)<input[^>]*password", response.read(2**16)):
                raise DeliveryError(f"the address in {variable} answered with a login page")
    except urllib.error.HTTPError as error:
        raise DeliveryError(f"the address in {variable} {_answer(error.code)}") from None
    except (OSError, HTTPException) as error:
        raise DeliveryError(f"the address in {variable} {_no_answer(repr(error))}") from None
    except ValueError:
        raise DeliveryError(f"{variable} does not hold a Teams, Slack or other webhook address") from None


def _answer(status: int) -> str:
    meanings = {
        401: "it wants a login",
        403: "it refuses the sender",
        404: "it is gone",
        410: "it is gone",
        429: "too many messages",
    }
    by_class = {3: "it redirects, as to a login page", 5: "its server failed"}
    return f"answered {status}: {meanings.get(status) or by_class.get(status // 100, 'it refuses the message')}"


def _no_answer(error: str) -> str:
    causes = {
        "timed? ?out": f"did not answer within {TIMEOUT_S} s",
        "certificate": "has a certificate that this computer does not trust",
        "refused": "refused the connection",
        "gaierror|resol|not known": "names a host that was not found",
    }
    return next(
        (words for pattern, words in causes.items() if re.search(pattern, error, re.IGNORECASE)), "could not be reached"
    )


def _inert(text: str) -> str:
    """A file's name or a reason must not become a mention or a link in a chat."""
    for live, inert in (("<!", "<\u200b!"), ("<@", "<\u200b@"), ("<h", "<\u200bh"), ("](", "]\u200b(")):
        text = text.replace(live, inert)
    return text
