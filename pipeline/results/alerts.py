"""How an alert stands today: whom it is for, whom it has reached, and whether its acknowledgement still lasts."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from pipeline.events.alerts import DeliveryTried
from pipeline.events.event import AnyEvent, Event
from pipeline.log.state import AlertRecord
from pipeline.results.todo.action_item import can_be_put_right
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
    raised = record.raised.payload
    acknowledgement, paused_until = _acknowledgement(record, settings, today)
    delivered_to = tuple(dict.fromkeys(event.payload.channel for event in record.deliveries if not event.payload.error))

    # An acknowledgement ends the repeats. Someone whom the alert has never reached is still owed it.
    undelivered = {}
    for channel, attempt in last_attempts(record).items():
        is_owed = not (acknowledgement and channel in delivered_to)
        if attempt.payload.error and is_owed and channel in channels(settings.alerts, escalated=True):
            undelivered[channel] = attempt.payload.error

    state = "acknowledged" if acknowledgement else "open"
    return Alert(
        id=record.raised.seq,
        state="resolved" if record.resolved else state,
        title=raised.title,
        what=raised.what,
        action=raised.action,
        rule=raised.rule,
        due=raised.due,
        raised_at=record.raised.at,
        delivered_to=delivered_to,
        undelivered=undelivered,
        acknowledged_by=acknowledgement.actor if acknowledgement else None,
        paused_until=paused_until,
    )


def _acknowledgement(record: AlertRecord, settings: Settings, today: date) -> tuple[AnyEvent | None, date | None]:
    """Return the acknowledgement that stands today, and the day on which it ends, if it does."""
    if record.acknowledged is None or not can_be_put_right(record.raised.payload.key):
        return record.acknowledged, None
    first_day = record.acknowledged.at.astimezone(settings.zone).date()
    until = first_day + timedelta(settings.alerts.pause_days)
    if record.resolved or first_day <= today < until:
        return record.acknowledged, until
    return None, None
