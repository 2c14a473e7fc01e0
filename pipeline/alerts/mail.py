"""Sends one message by mail. The login comes from the environment alone."""

import os
import smtplib
from email.message import EmailMessage
from email.utils import formatdate, make_msgid

from pipeline.alerts.messages import TIMEOUT_S, DeliveryError, Message, trusted_certificates, why_no_answer
from pipeline.base.text import printable
from pipeline.settings.plant import Alerts

USER_VARIABLE = "POTWATCH_SMTP_USER"


PASSWORD_VARIABLE = "POTWATCH_SMTP_PASSWORD"


_PORTS = {"starttls": 587, "ssl": 465, "none": 25}


def send_mail(settings: Alerts, address: str, message: Message) -> None:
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
            server: smtplib.SMTP = smtplib.SMTP_SSL(host, port, timeout=TIMEOUT_S, context=trusted_certificates())
        else:
            server = smtplib.SMTP(host, port, timeout=TIMEOUT_S)
        with server:
            if settings.smtp_security == "starttls":
                server.starttls(context=trusted_certificates())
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
    return f"{why_no_answer(repr(error))}. Ask IT to check its name, its port and its encryption"


def _smtp_answer(code: int, words: bytes | str) -> str:
    text = words.decode(errors="replace") if isinstance(words, bytes) else words
    return f"“{code} {printable(text)[:200]}”"
