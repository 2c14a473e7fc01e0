"""An alert's life. None of these changes a figure."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from pipeline.events.payload import Payload


@dataclass(frozen=True)
class AlertRaised(Payload, type="alert.raised"):
    SUMMARY = "Alert: {title}"

    key: str
    title: str
    what: str
    action: str
    rule: str
    due: date | None
    urgent: bool
    on: date
    month: str | None


@dataclass(frozen=True)
class DeliveryTried(Payload):
    channel: str
    alerts: tuple[int, ...]
    on: date
    error: str | None


class AlertDelivered(DeliveryTried, type="alert.delivered"):
    SUMMARY = "Delivered alerts {alerts} to {channel}"


class AlertUndelivered(DeliveryTried, type="alert.undelivered"):
    SUMMARY = "Could not deliver alerts {alerts} to {channel}: {error}"


@dataclass(frozen=True)
class HistoryNoted(Payload, type="alert.history_noted"):
    """The old verdicts that came with a plant's first load, and so raise no alert for as long as they stay."""

    SUMMARY = "Noted the verdicts that came with the first load"

    keys: tuple[str, ...]


@dataclass(frozen=True)
class NoticeSent(Payload, type="alert.notice_sent"):
    """A message that is no alert."""

    SUMMARY = "Sent the notice “{notice}” to {channel}"

    notice: Literal["weekly_digest", "removed"]
    channel: str
    on: date


@dataclass(frozen=True)
class AlertAcknowledged(Payload, type="alert.acknowledged"):
    SUMMARY = "Acknowledged alert {alert}"

    alert: int
    reason: str


@dataclass(frozen=True)
class AlertResolved(Payload, type="alert.resolved"):
    SUMMARY = "Alert {alert} resolved itself"

    alert: int
