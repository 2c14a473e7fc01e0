"""An alert as a person reads it."""

from dataclasses import dataclass
from datetime import date, datetime

from pipeline.events.alerts import DeliveryTried
from pipeline.events.event import Event
from pipeline.log.state import AlertRecord


@dataclass(frozen=True)
class Alert:
    """`undelivered` gives, for each channel that has failed and will be tried again, the last error."""

    id: int
    state: str  # open, acknowledged or resolved
    title: str
    what: str
    action: str
    rule: str
    due: date | None
    raised_at: datetime
    delivered_to: tuple[str, ...]
    undelivered: dict[str, str]
    acknowledged_by: str | None


def last_attempts(record: AlertRecord) -> dict[str, Event[DeliveryTried]]:
    return {event.payload.channel: event for event in record.deliveries}


def alert_of(record: AlertRecord) -> Alert:
    data = record.raised.payload
    failed = {channel: e.payload.error for channel, e in last_attempts(record).items() if e.payload.error}
    return Alert(
        record.raised.seq,
        "resolved" if record.resolved else "acknowledged" if record.acknowledged else "open",
        data.title,
        data.what,
        data.action,
        data.rule,
        data.due,
        record.raised.at,
        tuple(dict.fromkeys(e.payload.channel for e in record.deliveries if not e.payload.error)),
        {} if record.acknowledged else failed,
        record.acknowledged.actor if record.acknowledged else None,
    )
