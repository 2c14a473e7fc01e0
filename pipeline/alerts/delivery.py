"""Decides which alerts each channel is owed, sends it one message, and records what came of it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from pipeline.alerts.channels import send
from pipeline.alerts.lifecycle import alert_records, unsent_alert
from pipeline.alerts.messages import DeliveryError, Message
from pipeline.base.text import counted
from pipeline.events.alerts import AlertDelivered, AlertUndelivered
from pipeline.log.log import open_log
from pipeline.log.state import AlertRecord
from pipeline.log.store import locked, storage_errors
from pipeline.results.alerts import Alert, alert_of, channels, last_attempts
from pipeline.results.todo.action_item import ActionItem, urgency
from pipeline.settings.plant import Settings

SAME_FAILURE_QUIET = timedelta(hours=1)  # a failure is retried every time, and logged again only after this


@dataclass(frozen=True)
class Delivery:
    channel: str
    alerts: tuple[int, ...]
    error: str | None = None


def owed(records: Iterable[AlertRecord], settings: Settings, today: date) -> dict[str, list[AlertRecord]]:
    """Return the alerts that each channel is to be sent now."""
    by_channel: dict[str, list[AlertRecord]] = {}
    for record in records:
        alert = alert_of(record, settings, today)
        open_days = (today - record.raised.payload.on).days
        for channel in channels(settings.alerts, escalated=open_days >= settings.alerts.escalate_after_days):
            last = last_attempts(record).get(channel)
            is_time = last is None or abs((today - last.payload.on).days) >= settings.alerts.repeat_days
            if channel in alert.undelivered or (is_time and alert.state == "open"):
                by_channel.setdefault(channel, []).append(record)
    return by_channel


def deliver(plant: Path, settings: Settings, today: date, actor: str | None) -> list[Delivery]:
    """The store is not held while sending. A crash between sending and recording repeats a message, and loses none."""
    deliveries = []
    with storage_errors(plant), locked(plant, "delivery"):
        with open_log(plant) as log:
            due = owed(alert_records(log).values(), settings, today)
        for channel, records in due.items():
            records.sort(key=_most_urgent_first)
            delivery = attempt(plant, settings, channel, [alert_of(record, settings, today) for record in records])
            deliveries.append(delivery)
            if not all(_repeats_last_failure(record, delivery) for record in records):
                with open_log(plant, write=True) as log, log.transaction(actor) as transaction:
                    tried = AlertUndelivered if delivery.error else AlertDelivered
                    transaction.append(tried(channel, delivery.alerts, today, delivery.error))
    return deliveries


def _repeats_last_failure(record: AlertRecord, delivery: Delivery) -> bool:
    last = last_attempts(record).get(delivery.channel)
    if last is None or delivery.error is None:
        return False
    return last.payload.error == delivery.error and datetime.now(UTC) - last.at < SAME_FAILURE_QUIET


def attempt(plant: Path, settings: Settings, channel: str, alerts: Sequence[Alert]) -> Delivery:
    ids = tuple(alert.id for alert in alerts)
    try:
        send(settings.alerts, channel, message_for(plant, settings, alerts))
    except DeliveryError as error:
        return Delivery(channel, ids, str(error))
    return Delivery(channel, ids)


def _most_urgent_first(record: AlertRecord) -> tuple[object, ...]:
    raised = record.raised.payload
    return bool(record.resolved), *urgency(raised.key, raised.urgent, raised.due)


def where_to_look(plant: Path, settings: Settings) -> str:
    return f"The dashboard: {settings.alerts.dashboard_url or plant / settings.folders.site / 'index.html'}\n"


def message_for(plant: Path, settings: Settings, alerts: Sequence[Alert]) -> Message:
    """Return one message for several alerts, of which the first is the most urgent."""
    subject = f"[potwatch] {settings.name}: {_title(alerts[0])}"
    if len(alerts) > 1:
        subject += f", and {counted(len(alerts) - 1, 'more alert')}"
    parts = [_paragraph(alert) for alert in alerts]
    open_ids = [str(alert.id) for alert in alerts if alert.id and alert.state == "open"]
    if open_ids:
        parts.append(
            "The web app's overview has a button for each of these. Files can be brought there, in place of "
            "potwatch's inbox folder.\n"
            f"This message repeats until it is acknowledged, there or by: potwatch alerts ack {' '.join(open_ids)}\n"
            f"What can still be put right then comes back after {counted(settings.alerts.pause_days, 'day')}.\n"
        )
    parts.append(where_to_look(plant, settings))
    return Message(subject, "\n".join(parts))


def _title(alert: Alert) -> str:
    return f"Now over: {alert.title}" if alert.state == "resolved" else alert.title


def _paragraph(alert: Alert) -> str:
    lines = [f"{_title(alert)} (alert {alert.id})" if alert.id else _title(alert), f"  What: {alert.what}"]
    if alert.state == "resolved":
        lines.append("  This could not be sent at the time. It has since resolved itself.")
        return "\n".join(lines) + "\n"
    lines.append(f"  By when: {alert.due or 'now'}")
    if alert.rule != "none":
        lines.append(f"  Rule: {alert.rule}")
    lines.append(f"  What to do: {alert.action}")
    if alert.acknowledged_by:
        lines.append(f"  {alert.acknowledged_by} has acknowledged it.")
    return "\n".join(lines) + "\n"


def send_test(plant: Path, settings: Settings) -> list[Delivery]:
    item = ActionItem(
        key="", title="Test message", what="Alerts from this plant reach you.", action="Nothing.", rule="none"
    )
    alert = unsent_alert(item)
    return [attempt(plant, settings, channel, [alert]) for channel in channels(settings.alerts, escalated=True)]
