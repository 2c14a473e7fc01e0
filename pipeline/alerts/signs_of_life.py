"""Messages that are no alerts, by which people notice that alerts have stopped."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple, get_args

from pipeline.alerts.channels import send
from pipeline.alerts.delivery import owed, where_to_look
from pipeline.alerts.lifecycle import alert_records
from pipeline.alerts.messages import DeliveryError, Message
from pipeline.base.text import counted
from pipeline.events.alerts import NoticeSent
from pipeline.events.event import Event
from pipeline.events.facts import SettingsRecorded
from pipeline.log.log import Log, open_log
from pipeline.log.state import AlertRecord
from pipeline.log.store import locked, storage_errors
from pipeline.results.alerts import Alert, alert_of, channels
from pipeline.settings.load import parse_settings
from pipeline.settings.plant import Alerts, Settings, Weekday

FAREWELL_DAYS = 30  # for so long, one that could not be sent is tried again


class _Notice(NamedTuple):
    kind: Literal["weekly_digest", "removed"]
    sent_with: Alerts  # the settings that name its mail server
    channel: str
    message: Message


class Outbox(NamedTuple):
    """What the log says about the alerts and the notices, as of one event."""

    head_seq: int
    alerts: dict[int, AlertRecord]
    notices_sent: list[Event[NoticeSent]]
    settings_recorded: list[Event[SettingsRecorded]]

    def notices_owed(self, plant: Path, settings: Settings, today: date) -> list[_Notice]:
        alerts = [alert_of(record, settings, today) for record in self.alerts.values()]
        farewells = _farewells(self.settings_recorded, self.notices_sent, settings)
        return [*farewells, *_weekly(plant, settings, self.notices_sent, alerts, today)]

    def has_anything_to_send(self, plant: Path, settings: Settings, today: date) -> bool:
        return bool(owed(self.alerts.values(), settings, today) or self.notices_owed(plant, settings, today))


def read_outbox(log: Log) -> Outbox:
    return Outbox(log.head_seq, alert_records(log), log.of_type(NoticeSent), log.of_type(SettingsRecorded))


def send_notices(plant: Path, settings: Settings, today: date, actor: str | None) -> list[str]:
    """Return a warning for each notice that could not be sent."""
    warnings = []
    with storage_errors(plant), locked(plant, "delivery"):
        with open_log(plant) as log:
            outbox = read_outbox(log)
        for kind, sent_with, channel, message in outbox.notices_owed(plant, settings, today):
            try:
                send(sent_with, channel, message)
            except DeliveryError as error:
                warnings.append(f"A notice has not reached {channel}, and will be tried again: {error}.")
                continue
            with open_log(plant, write=True) as log, log.transaction(actor) as transaction:
                transaction.append(NoticeSent(kind, channel, today))
    return warnings


def send_the_heartbeat(settings: Settings, alerts: list[Alert]) -> list[str]:
    """Return a warning if it could not be sent. It is held back while any alert is undelivered."""
    if settings.alerts.heartbeat and not any(alert.undelivered for alert in alerts):
        from pipeline.alerts.webhooks import send_heartbeat  # which loads the network's libraries

        try:
            send_heartbeat(settings.alerts.heartbeat)
        except DeliveryError as error:
            return [f"The heartbeat was not sent: {error}."]
    return []


def _farewells(
    recorded: list[Event[SettingsRecorded]], sent: list[Event[NoticeSent]], now: Settings
) -> Iterator[_Notice]:
    """Yield a notice for each recipient whom an edit has removed. It goes by the mail server that they last had."""
    dealt_with = set(channels(now.alerts, escalated=True))
    for before, edit in reversed(list(pairwise(recorded))):
        if datetime.now(UTC) - edit.at > timedelta(FAREWELL_DAYS):
            return
        then = parse_settings(before.payload.text)
        told = {event.payload.channel for event in sent if event.seq > edit.seq and event.payload.notice == "removed"}
        body = (
            f"plant.toml no longer names you for the alerts of {then.name}, "
            f"since {edit.at.astimezone(then.zone):%Y-%m-%d}.\n"
            "If that was not meant, the file may have been cut short. Have its [alerts] put back.\n"
        )
        message = Message(f"[potwatch] {then.name}: you no longer get alerts", body)
        for channel in channels(then.alerts, escalated=True):
            if channel not in dealt_with and channel not in told:
                yield _Notice("removed", then.alerts, channel, message)
            dealt_with.add(channel)


def _weekly(
    plant: Path, settings: Settings, sent: list[Event[NoticeSent]], alerts: list[Alert], today: date
) -> Iterator[_Notice]:
    """Yield this week's summary for each recipient who has not had it."""
    if settings.alerts.weekly_digest is None:
        return
    weekday = get_args(Weekday).index(settings.alerts.weekly_digest)
    due = today - timedelta((today.weekday() - weekday) % 7)
    summaries = [event.payload for event in sent if event.payload.notice == "weekly_digest"]
    told = {summary.channel for summary in summaries if due <= summary.on <= today}

    titles = [f"- {alert.title}\n" for alert in alerts if alert.state != "resolved"]
    state = f"{counted(len(titles), 'alert')} not resolved" if titles else "all is well"
    body = f"potwatch sends this each week. If it stops coming, the job has stopped.\n\n{''.join(titles)}\n"
    message = Message(f"[potwatch] {settings.name}, this week: {state}", body + where_to_look(plant, settings))
    for channel in channels(settings.alerts, escalated=False):
        if channel not in told:
            yield _Notice("weekly_digest", settings.alerts, channel, message)
