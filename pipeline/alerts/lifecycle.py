"""An alert's life in the log: raised, delivered, acknowledged and resolved."""

from collections.abc import Collection, Sequence
from datetime import UTC, date, datetime, timedelta

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.events.alerts import AlertAcknowledged, AlertRaised, AlertResolved, HistoryNoted
from pipeline.events.event import AnyEvent, carries
from pipeline.log.log import Log, Transaction
from pipeline.log.state import AlertRecord, State
from pipeline.results.alerts import Alert, alert_of
from pipeline.results.plant_results import PlantResults
from pipeline.results.todo.action_item import FAILED_TASK_PREFIX, ActionItem
from pipeline.results.todo.action_items import action_items, is_recent
from pipeline.results.todo.months import month_items
from pipeline.settings.plant import Settings

FIRST_LOAD = timedelta(days=7)  # at the most, from a plant's first file


def alert_records(log: Log) -> dict[int, AlertRecord]:
    """Return the alerts by id. Only their own events are read, so that a poll need not replay the whole log."""
    return State.of(log.select("type LIKE 'alert.%'")).alerts


def unresolved(log: Log) -> dict[str, int]:
    """Alert ids by key."""
    return {record.raised.payload.key: seq for seq, record in alert_records(log).items() if not record.resolved}


def raise_alert(transaction: Transaction, item: ActionItem, today: date) -> AnyEvent:
    raised = AlertRaised(
        key=item.key,
        title=item.title,
        what=item.what,
        action=item.action,
        rule=item.rule,
        due=item.due,
        urgent=item.urgent,
        on=today,
        month=item.page if item.source else None,
    )
    return transaction.append(raised)


def _quiet_history(results: PlantResults, items: list[ActionItem], today: date) -> tuple[str, ...] | None:
    """Return the keys of the old excesses that came with the plant's first files, and that still stand.

    A plant that loads years of history is not alerted to each old excess. None means that nothing is loaded yet.
    """
    state = results.state
    keys = {item.key for item in items if item.is_a_verdict}
    if state.quiet_history is not None:
        return tuple(key for key in state.quiet_history if key in keys)
    if not results.recorded_months() or not state.takings:
        return None
    end = _end_of_the_first_load(results)
    if end:
        keys &= {item.key for item in month_items(results.at(end.seq - 1), today)}
    return tuple(sorted(keys))


def _end_of_the_first_load(results: PlantResults) -> AnyEvent | None:
    """Return the first alert about a month, or the first event over a week after the first file."""
    first_file = results.state.takings[0]
    for event in results.log.events[first_file.seq :]:
        if event.at > first_file.at + FIRST_LOAD or (carries(event, AlertRaised) and event.payload.month):
            return event
    return None


def _to_raise(
    results: PlantResults, items: list[ActionItem], quiet: Collection[str], today: date
) -> dict[str, ActionItem]:
    """Return, by key, the items that deserve an alert: the recent ones, and any excess found since the first load."""
    deserving = {}
    for item in items:
        is_a_new_excess = item.is_a_verdict and item.key not in quiet
        if is_a_new_excess or is_recent(item.about, results, today):
            deserving[item.key] = item
    return deserving


def raise_and_resolve(results: PlantResults, today: date, actor: str | None) -> list[ActionItem]:
    """Raise an alert for each new action item, and resolve each alert whose item is gone. Return the day's items.

    A failed task has no item. `resolve_failure` in `job_failures.py` resolves its alert when the task next succeeds.
    """
    alert_ids = unresolved(results.log)
    items = action_items(results, today)
    quiet = _quiet_history(results, items, today)
    deserving = _to_raise(results, items, quiet or (), today)
    new_items = [item for key, item in deserving.items() if key not in alert_ids]
    keys = {item.key for item in items}
    ended_ids = [seq for key, seq in alert_ids.items() if key not in keys and not key.startswith(FAILED_TASK_PREFIX)]
    history_has_changed = quiet != results.state.quiet_history

    if new_items or ended_ids or history_has_changed:
        with results.log.transaction(actor) as transaction:
            if quiet is not None and history_has_changed:
                transaction.append(HistoryNoted(quiet))
            for seq in ended_ids:
                transaction.append(AlertResolved(seq))
            for item in new_items:
                raise_alert(transaction, item, today)
    return items


def alerts_on(results: PlantResults, items: list[ActionItem], day: date) -> list[Alert]:
    """Return the alerts that would be open on another day. One that is not on record has the id 0."""
    alert_ids = unresolved(results.log)
    deserving = _to_raise(results, items, _quiet_history(results, items, day) or (), day)
    shown = [item for item in items if item.key in deserving or item.key in alert_ids]
    return [unsent_alert(item, alert_ids.get(item.key, 0)) for item in shown]


def unsent_alert(item: ActionItem, alert_id: int = 0) -> Alert:
    """Return an item as an open alert that has been sent to no one."""
    return Alert(
        id=alert_id,
        state="open",
        title=item.title,
        what=item.what,
        action=item.action,
        rule=item.rule,
        due=item.due,
        raised_at=datetime.now(UTC),
        delivered_to=(),
        undelivered={},
        acknowledged_by=None,
    )


def acknowledge(log: Log, settings: Settings, ids: Sequence[int], note: str, actor: str | None) -> list[AnyEvent]:
    for seq in ids:
        if seq not in log.state.alerts:
            raise UsageError(f"There is no alert {seq}. `potwatch alerts` lists them.")
        record = log.state.alerts[seq]
        if (by := record.acknowledged) and alert_of(record, settings, settings.today()).acknowledged_by:
            raise NotAllowedError(
                f"Alert {seq} was acknowledged by {by.actor} on {by.at.astimezone(settings.zone):%Y-%m-%d}."
            )
    with log.transaction(actor) as transaction:
        return [transaction.append(AlertAcknowledged(seq, note)) for seq in sorted(set(ids))]
