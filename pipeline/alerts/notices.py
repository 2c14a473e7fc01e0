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
from pipeline.alerts.webhooks import send_heartbeat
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
_Owed = tuple[Literal["weekly_digest", "removed"], Alerts, str, Message]


class Outbox(NamedTuple):
    """What the log says about the alerts and the notices, as of one event."""

    head_seq: int
    alerts: dict[int, AlertRecord]
    notices_sent: list[Event[NoticeSent]]
    settings_recorded: list[Event[SettingsRecorded]]

    def notices_owed(self, plant: Path, settings: Settings, today: date) -> list[_Owed]:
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
        for notice, how, channel, message in outbox.notices_owed(plant, settings, today):
            try:
                send(how, channel, message)
            except DeliveryError as error:
                warnings.append(f"A notice has not reached {channel}, and will be tried again: {error}.")
                continue
            with open_log(plant, write=True) as log, log.transaction(actor) as transaction:
                transaction.append(NoticeSent(notice, channel, today))
    return warnings


def send_the_heartbeat(settings: Settings, alerts: list[Alert]) -> list[str]:
    """Return a warning if it could not be sent. It is held back while any alert is undelivered."""
    if settings.alerts.heartbeat and not any(alert.undelivered for alert in alerts):
        try:
            send_heartbeat(settings.alerts.heartbeat)
        except DeliveryError as error:
            return [f"The heartbeat was not sent: {error}."]
    return []


def _farewells(
    recorded: list[Event[SettingsRecorded]], sent: list[Event[NoticeSent]], now: Settings
) -> Iterator[_Owed]:
    """Each goes by the mail server of the last settings that had its recipient."""
    done = set(channels(now.alerts, escalated=True))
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
        for channel in (each for each in channels(then.alerts, escalated=True) if each not in done | told):
            yield "removed", then.alerts, channel, Message(f"[potwatch] {then.name}: you no longer get alerts", body)
        done.update(channels(then.alerts, escalated=True))


def _weekly(
    plant: Path, settings: Settings, sent: list[Event[NoticeSent]], alerts: list[Alert], today: date
) -> Iterator[_Owed]:
    if settings.alerts.weekly_digest is None:
        return
    due = today - timedelta((today.weekday() - get_args(Weekday).index(settings.alerts.weekly_digest)) % 7)
    had = {e.payload.channel for e in sent if e.payload.notice == "weekly_digest" and due <= e.payload.on <= today}
    titles = [f"- {alert.title}\n" for alert in alerts if alert.state != "resolved"]
    state = f"{counted(len(titles), 'alert')} not resolved" if titles else "all is well"
    body = f"potwatch sends this each week. If it stops coming, the job has stopped.\n\n{''.join(titles)}\n"
    message = Message(f"[potwatch] {settings.name}, this week: {state}", body + where_to_look(plant, settings))
    for channel in (each for each in channels(settings.alerts, escalated=False) if each not in had):
        yield "weekly_digest", settings.alerts, channel, message
