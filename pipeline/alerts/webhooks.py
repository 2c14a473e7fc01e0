"""Sends one message, or a heartbeat, to a web address. Each address comes from the environment alone."""

import json
import logging
import os
import re
import urllib.error
import urllib.request
from base64 import b64encode
from http.client import HTTPException
from urllib.parse import unquote, urlsplit

from pipeline.alerts.messages import TIMEOUT_S, DeliveryError, Message, trusted_certificates, why_no_answer
from pipeline.base.text import printable


def _address(variable: str) -> str:
    if not (url := os.environ.get(variable, "").strip()):
        raise DeliveryError(f"the environment variable {variable} is not set")
    return url


def send_webhook(variable: str, message: Message) -> None:
    """Send by Apprise if it knows the service, such as Teams or Slack. Any other address is posted plain JSON."""
    import apprise

    address = _address(variable)
    title = _inert(printable(message.subject))
    body = _inert(message.body)
    apprise_log = _capture_the_log_of_apprise()
    notifier = apprise.Apprise()
    if not notifier.add(address):
        _request(variable, {"version": "1.0", "title": title, "message": body, "attachments": [], "type": "info"})
        return

    for server in notifier:
        server.overflow_mode = apprise.OverflowMode.SPLIT
        server.redirects = False
        server.socket_read_timeout = TIMEOUT_S
        if "workflow" in type(server).__name__.lower():  # a Teams card breaks a line only at a blank one
            body = re.sub(r"\n+", "\n\n", body)
    if not notifier.notify(body, title, body_format=apprise.NotifyFormat.TEXT):
        status = re.search(r"error=(\d{3})", apprise_log.text)
        what_it_did = _answer(int(status[1])) if status else why_no_answer(apprise_log.text)
        raise DeliveryError(f"the address in {variable} {what_it_did}")


def _capture_the_log_of_apprise() -> "_AppriseLog":
    """Keep Apprise's messages from every other log, since they may quote the secret address."""
    captured = _AppriseLog()
    logger = logging.getLogger("apprise")
    logger.handlers = [captured]
    logger.propagate = False
    logger.setLevel(logging.DEBUG)
    return captured


class _AppriseLog(logging.Handler):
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
        opener = urllib.request.build_opener(_NoRedirects, urllib.request.HTTPSHandler(context=trusted_certificates()))
        with opener.open(request, timeout=TIMEOUT_S) as response:
            if re.search(rb"(?i)<input[^>]*password", response.read(2**16)):
                raise DeliveryError(f"the address in {variable} answered with a login page")
    except urllib.error.HTTPError as error:
        raise DeliveryError(f"the address in {variable} {_answer(error.code)}") from None
    except (OSError, HTTPException) as error:
        raise DeliveryError(f"the address in {variable} {why_no_answer(repr(error))}") from None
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


def _inert(text: str) -> str:
    """A file's name or a reason must not become a mention or a link in a chat."""
    for live, inert in (("<!", "<\u200b!"), ("<@", "<\u200b@"), ("<h", "<\u200bh"), ("](", "]\u200b(")):
        text = text.replace(live, inert)
    return text
