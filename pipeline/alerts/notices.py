"""Messages that are no alerts, by which people notice that alerts have stopped."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Literal, get_args

from pipeline.alerts.channels import DeliveryError, Message, send, send_heartbeat
from pipeline.alerts.delivery import where_to_look
from pipeline.alerts.ledger import alert_records
from pipeline.base.text import counted
from pipeline.events.alerts import NoticeSent
from pipeline.events.event import Event
from pipeline.events.facts import SettingsRecorded
from pipeline.log.log import open_log
from pipeline.log.store import locked, storage_errors
from pipeline.results.alerts import Alert, alert_of, channels
from pipeline.settings.load import parse_settings
from pipeline.settings.plant import Alerts, Settings, Weekday

FAREWELL_DAYS = 30  # for so long, one that could not be sent is tried again
_Owed = tuple[Literal["weekly_digest", "removed"], Alerts, str, Message]


def send_notices(plant: Path, settings: Settings, today: date, actor: str | None) -> list[str]:
    """Returns a warning for each that could not be sent."""
    warnings = []
    with storage_errors(plant), locked(plant, "delivery"):
        with open_log(plant) as log:
            sent, recorded = log.of_type(NoticeSent), log.of_type(SettingsRecorded)
            alerts = [alert_of(record, settings, today) for record in alert_records(log).values()]
        for notice, how, channel, message in (
            *_farewells(recorded, sent, settings),
            *_weekly(plant, settings, sent, alerts, today),
        ):
            try:
                send(how, channel, message)
            except DeliveryError as error:
                warnings.append(f"A notice has not reached {channel}, and will be tried again: {error}.")
                continue
            with open_log(plant, write=True) as log, log.transaction(actor) as transaction:
                transaction.append(NoticeSent(notice, channel, today))
    if settings.alerts.heartbeat and not any(alert.undelivered for alert in alerts):
        try:
            send_heartbeat(settings.alerts.heartbeat)
        except DeliveryError as error:
            warnings.append(f"The heartbeat was not sent: {error}.")
    return warnings


def _farewells(
    recorded: list[Event[SettingsRecorded]], sent: list[Event[NoticeSent]], now: Settings
) -> Iterator[_Owed]:
    """Each goes by the mail server of the last settings that had its recipient."""
    done = set(channels(now.alerts, escalated=True))
    for before, edit in reversed(list(pairwise(recorded))):
        if datetime.now(UTC) - edit.at > timedelta(FAREWELL_DAYS):
            return
        then = parse_settings(before.payload.text)
        told = {each.payload.channel for each in sent if each.seq > edit.seq and each.payload.notice == "removed"}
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
