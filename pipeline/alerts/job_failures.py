"""A broken task alerts too, even when what broke is plant.toml or the store."""

import tempfile
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path

from pipeline.alerts.delivery import Delivery, attempt, deliver, unrecorded_alert
from pipeline.alerts.lifecycle import alert_records, raise_alert, unresolved
from pipeline.base.errors import SettingsError, StoreError
from pipeline.base.text import digest, printable
from pipeline.events.alerts import AlertResolved
from pipeline.log.job_note import read_job_note, update_job_note
from pipeline.log.log import Log, open_log
from pipeline.results.alerts import channels
from pipeline.results.projections import recorded_text
from pipeline.results.todo.action_item import TASK, ActionItem
from pipeline.results.verification import require_a_sound_log
from pipeline.settings.load import current_settings, parse_settings
from pipeline.settings.plant import Settings

_ACTION = "Mend the cause. Until then, no new file, figure or alert of this plant can be relied on."


def report_failure(plant: Path, task: str, error: str, actor: str | None) -> list[Delivery]:
    update_job_note(plant, failure=failure_of(task, error).what)
    settings = _usable_settings(plant)
    today = settings.today()
    failure = failure_of(task, error)
    try:
        with open_log(plant, write=True) as log:
            require_a_sound_log(log)
            log.require_a_believable_clock(datetime.now(UTC))
            if log.events:
                record_failure(log, task, error, today, actor)
            recorded = bool(log.events)
        if recorded:
            return deliver(plant, settings, today, actor)
    except StoreError:
        pass
    # With no log to remember it in, a marker outside the plant keeps this to one message a day.
    # Once the job has finished again, the same failure is news.
    outage = [str(plant.resolve()), failure.what, today, read_job_note(plant).finished_at]
    marker = Path(tempfile.gettempdir()) / f"potwatch-failed-{digest(outage)[:16]}"
    if marker.exists():
        return []
    alert = unrecorded_alert(failure.title, failure.what, failure.action)
    deliveries = [attempt(plant, settings, channel, [alert]) for channel in channels(settings.alerts, escalated=True)]
    if not any(delivery.error for delivery in deliveries):
        with suppress(OSError):
            marker.touch(exist_ok=False)
    return deliveries


def record_failure(log: Log, task: str, error: str, today: date, actor: str | None) -> None:
    raise_once(log, failure_of(task, error), today, actor)


def raise_once(log: Log, failure: ActionItem, today: date, actor: str | None) -> None:
    """One cause is one alert, however many tasks it breaks."""
    failing = [record.raised.payload for record in alert_records(log).values() if not record.resolved]
    if not any(
        alert.key == failure.key or (alert.key.startswith(TASK) and alert.what == failure.what) for alert in failing
    ):
        with log.transaction(actor) as transaction:
            raise_alert(transaction, failure, today)


def failure_of(task: str, error: str, *, title: str = "", action: str = _ACTION) -> ActionItem:
    title = title or ("The job failed" if task == "run" else f"The job's {task} task failed")
    return ActionItem(
        key=TASK + task, title=title, what=printable(error)[:1000], action=action, rule="none", urgent=True
    )


def _usable_settings(plant: Path) -> Settings:
    try:
        return current_settings(plant)[1]
    except SettingsError:
        with open_log(plant) as log:
            if text := recorded_text(log):
                return parse_settings(text)
        raise


def resolve_failure(log: Log, task: str, actor: str | None) -> bool:
    if seq := unresolved(log).get(TASK + task):
        with log.transaction(actor) as transaction:
            transaction.append(AlertResolved(seq))
    return bool(seq)
