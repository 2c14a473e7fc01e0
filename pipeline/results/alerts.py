"""An alert as a person reads it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from pipeline.events.alerts import DeliveryTried
from pipeline.events.event import Event
from pipeline.log.state import AlertRecord
from pipeline.results.todo.condition import can_be_put_right
from pipeline.settings.plant import Alerts, Settings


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
    paused_until: date | None = None  # the day on which an acknowledged alert comes back


def channels(settings: Alerts, *, escalated: bool) -> list[str]:
    """A channel is a mail address, or the name of a webhook's variable."""
    second = (*settings.escalate_to, *settings.escalate_webhooks) if escalated else ()
    return list(dict.fromkeys((*settings.mail_to, *settings.webhooks, *second)))


def delivery_warnings(settings: Settings, alerts: Iterable[Alert]) -> list[str]:
    if not channels(settings.alerts, escalated=False):
        return ["No one is sent alerts. Add mail_to or webhooks under [alerts] in plant.toml."]
    errors = {channel: error for alert in alerts for channel, error in alert.undelivered.items()}
    return [
        f"Alerts have not reached {channel}, and will be tried again: {error}." for channel, error in errors.items()
    ]


def last_attempts(record: AlertRecord) -> dict[str, Event[DeliveryTried]]:
    return {event.payload.channel: event for event in record.deliveries}


def alert_of(record: AlertRecord, settings: Settings, today: date) -> Alert:
    data, seen, until = record.raised.payload, record.acknowledged, None
    if seen and can_be_put_right(data.key):
        seen_on = seen.at.astimezone(settings.zone).date()
        until = seen_on + timedelta(settings.alerts.pause_days)
        seen, until = (seen, until) if record.resolved or seen_on <= today < until else (None, None)
    failed = {channel: e.payload.error for channel, e in last_attempts(record).items() if e.payload.error}
    return Alert(
        record.raised.seq,
        "resolved" if record.resolved else "acknowledged" if seen else "open",
        data.title,
        data.what,
        data.action,
        data.rule,
        data.due,
        record.raised.at,
        tuple(dict.fromkeys(e.payload.channel for e in record.deliveries if not e.payload.error)),
        {}
        if seen
        else {
            channel: error for channel, error in failed.items() if channel in channels(settings.alerts, escalated=True)
        },
        seen.actor if seen else None,
        until,
    )
