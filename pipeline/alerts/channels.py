"""Sends one message to a channel, which is a mail address or the name of a webhook's variable."""

from pipeline.alerts.messages import Message
from pipeline.settings.plant import Alerts


def send(settings: Alerts, channel: str, message: Message) -> None:
    from pipeline.alerts import mail, webhooks  # which load the network's libraries, and are seldom needed

    if "@" in channel:
        mail.send_mail(settings, channel, message)
    else:
        webhooks.send_webhook(channel, message)
