"""Sends one message to a channel, which is a mail address or the name of a webhook's variable."""

from pipeline.alerts.mail import send_mail
from pipeline.alerts.messages import Message
from pipeline.alerts.webhooks import send_webhook
from pipeline.settings.plant import Alerts


def send(settings: Alerts, channel: str, message: Message) -> None:
    if "@" in channel:
        send_mail(settings, channel, message)
    else:
        send_webhook(channel, message)
