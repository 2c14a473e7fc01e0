"""Sends one message by mail or webhook. Passwords and webhook addresses come from the environment alone."""

import logging
import os
import smtplib
import ssl
from dataclasses import dataclass
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from urllib.parse import urlsplit

from pipeline.base.text import printable
from pipeline.settings.plant import Alerts

TIMEOUT_S = 20
USER_VARIABLE, PASSWORD_VARIABLE = "POTWATCH_SMTP_USER", "POTWATCH_SMTP_PASSWORD"
_PORTS = {"starttls": 587, "ssl": 465, "none": 25}


class DeliveryError(Exception):
    """Its text goes into the log, so it never holds a secret."""


@dataclass(frozen=True)
class Message:
    subject: str
    body: str


def channels(settings: Alerts, *, escalated: bool) -> list[str]:
    """A channel is a mail address, or the name of a webhook's variable."""
    second = (*settings.escalate_to, *settings.escalate_webhooks) if escalated else ()
    return list(dict.fromkeys((*settings.mail_to, *settings.webhooks, *second)))


def send(settings: Alerts, channel: str, message: Message) -> None:
    if "@" in channel:
        _send_mail(settings, channel, message)
    else:
        _send_webhook(channel, message)


def _send_mail(settings: Alerts, address: str, message: Message) -> None:
    host, port, sender = (
        settings.smtp_host or "",
        settings.smtp_port or _PORTS[settings.smtp_security],
        settings.mail_from or "",
    )
    user, password = os.environ.get(USER_VARIABLE), os.environ.get(PASSWORD_VARIABLE, "")
    if user and settings.smtp_security == "none":
        raise DeliveryError(f'{USER_VARIABLE} is set, and a password is never sent with smtp_security = "none"')
    mail = EmailMessage()
    mail["Subject"], mail["From"], mail["To"] = printable(message.subject), sender, address
    mail["Date"], mail["Message-ID"] = formatdate(), make_msgid(domain=sender.rpartition("@")[2])
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content(message.body, cte="quoted-printable")
    try:
        if settings.smtp_security == "ssl":
            server: smtplib.SMTP = smtplib.SMTP_SSL(host, port, timeout=TIMEOUT_S, context=ssl.create_default_context())
        else:
            server = smtplib.SMTP(host, port, timeout=TIMEOUT_S)
        with server:
            if settings.smtp_security == "starttls":
                server.starttls(context=ssl.create_default_context())
            if user:
                server.login(user, password)
            server.send_message(mail)
    except (OSError, UnicodeError) as error:
        text = (
            "the login was refused" if isinstance(error, smtplib.SMTPAuthenticationError | UnicodeError) else str(error)
        )
        raise DeliveryError(f"{host}:{port}: {printable(text)[:200]}") from None


def _send_webhook(variable: str, message: Message) -> None:
    import apprise

    url = os.environ.get(variable, "").strip()
    if not url:
        raise DeliveryError(f"the environment variable {variable} is not set")
    logging.getLogger("apprise").disabled = True  # its messages may quote the address
    notifier = apprise.Apprise()
    if not (notifier.add(url) or notifier.add(_as_json_hook(url))):
        raise DeliveryError(f"{variable} does not hold a Teams, Slack or other webhook address")
    title, body = (_inert(text) for text in (printable(message.subject), message.body))
    for server in notifier:
        server.overflow_mode = apprise.OverflowMode.SPLIT
    if not notifier.notify(body, title, body_format=apprise.NotifyFormat.TEXT):
        raise DeliveryError(f"the webhook in {variable} did not accept the message")


def _as_json_hook(url: str) -> str:
    """Any other web address gets a JSON post with `title` and `message`."""
    return "json" + url.removeprefix("http") if urlsplit(url).scheme in ("http", "https") else ""


def _inert(text: str) -> str:
    """A file's name or a reason must not become a mention or a link in a chat."""
    for live, inert in (("<!", "<\u200b!"), ("<@", "<\u200b@"), ("<h", "<\u200bh"), ("](", "]\u200b(")):
        text = text.replace(live, inert)
    return text
