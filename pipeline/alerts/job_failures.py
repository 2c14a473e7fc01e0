"""A broken task alerts too, even when what broke is plant.toml or the store."""

import tempfile
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path

from pipeline.alerts.delivery import Delivery, attempt, deliver
from pipeline.alerts.lifecycle import alert_records, raise_alert, unresolved, unsent_alert
from pipeline.base.errors import SettingsError, StoreError
from pipeline.base.text import digest, printable
from pipeline.events.alerts import AlertResolved
from pipeline.log.job_note import read_job_note, update_job_note
from pipeline.log.log import Log, open_log
from pipeline.results.alerts import channels
from pipeline.results.projections import recorded_text
from pipeline.results.todo.action_item import FAILED_TASK_PREFIX, ActionItem
from pipeline.results.verification import require_a_sound_log
from pipeline.settings.load import current_settings, parse_settings
from pipeline.settings.plant import Settings

_ACTION = "Mend the cause. Until then, no new file, figure or alert of this plant can be relied on."


def report_failure(plant: Path, task: str, error: str, actor: str | None) -> list[Delivery]:
    """Record and send an alert that a task has failed. If the store cannot take it, it is sent all the same."""
    failure = failure_of(task, error)
    update_job_note(plant, failure=failure.what)
    settings = _usable_settings(plant)
    today = settings.today()
    with suppress(StoreError):
        if _put_on_record(plant, failure, today, actor):
            return deliver(plant, settings, today, actor)
    return _send_unrecorded(plant, settings, failure, today)


def _put_on_record(plant: Path, failure: ActionItem, today: date, actor: str | None) -> bool:
    """Return False for a plant that has no record yet."""
    with open_log(plant, write=True) as log:
        require_a_sound_log(log)
        log.require_a_believable_clock(datetime.now(UTC))
        if log.events:
            raise_once(log, failure, today, actor)
        return bool(log.events)


def _send_unrecorded(plant: Path, settings: Settings, failure: ActionItem, today: date) -> list[Delivery]:
    """Send a failure at most once a day. With no log to remember that in, a file outside the plant marks it.

    Once the job has finished again, the same failure is news.
    """
    outage = [str(plant.resolve()), failure.what, today, read_job_note(plant).finished_at]
    marker = Path(tempfile.gettempdir()) / f"potwatch-failed-{digest(outage)[:16]}"
    if marker.exists():
        return []
    alert = unsent_alert(failure)
    deliveries = [attempt(plant, settings, channel, [alert]) for channel in channels(settings.alerts, escalated=True)]
    if not any(delivery.error for delivery in deliveries):
        with suppress(OSError):
            marker.touch(exist_ok=False)
    return deliveries


def record_failure(log: Log, task: str, error: str, today: date, actor: str | None) -> None:
    raise_once(log, failure_of(task, error), today, actor)


def raise_once(log: Log, failure: ActionItem, today: date, actor: str | None) -> None:
    """Raise an alert unless one is open for it. One cause is one alert, however many tasks it breaks."""
    for record in alert_records(log).values():
        alert = record.raised.payload
        has_the_same_cause = alert.key.startswith(FAILED_TASK_PREFIX) and alert.what == failure.what
        if not record.resolved and (alert.key == failure.key or has_the_same_cause):
            return
    with log.transaction(actor) as transaction:
        raise_alert(transaction, failure, today)


def failure_of(task: str, error: str, *, title: str = "", action: str = _ACTION) -> ActionItem:
    title = title or ("The job failed" if task == "run" else f"The job's {task} task failed")
    return ActionItem(
        key=FAILED_TASK_PREFIX + task,
        title=title,
        what=printable(error)[:1000],
        action=action,
        rule="none",
        urgent=True,
    )


def _usable_settings(plant: Path) -> Settings:
    """Return the settings of plant.toml, or if that is broken, those that were last recorded."""
    try:
        return current_settings(plant)[1]
    except SettingsError:
        with open_log(plant) as log:
            if text := recorded_text(log):
                return parse_settings(text)
        raise


def resolve_failure(log: Log, task: str, actor: str | None) -> bool:
    if seq := unresolved(log).get(FAILED_TASK_PREFIX + task):
        with log.transaction(actor) as transaction:
            transaction.append(AlertResolved(seq))
    return bool(seq)
