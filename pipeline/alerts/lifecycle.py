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
from pipeline.results.todo.action_item import TASK, ActionItem
from pipeline.results.todo.action_items import action_items, is_recent
from pipeline.results.todo.months import month_items
from pipeline.settings.plant import Settings

FIRST_LOAD = timedelta(days=7)  # at the most, from a plant's first file


def alert_records(log: Log) -> dict[int, AlertRecord]:
    """Folded from the alerts' own events, so that a poll need not fold the whole log."""
    return State.of(log.select("type LIKE 'alert.%'")).alerts


def unresolved(log: Log) -> dict[str, int]:
    """Alert ids by key."""
    return {record.raised.payload.key: seq for seq, record in alert_records(log).items() if not record.resolved}


def raise_alert(transaction: Transaction, item: ActionItem, today: date) -> AnyEvent:
    c = item
    month = item.page if item.source else None
    return transaction.append(
        AlertRaised(
            key=c.key,
            title=c.title,
            what=c.what,
            action=c.action,
            rule=c.rule,
            due=c.due,
            urgent=c.urgent,
            on=today,
            month=month,
        )
    )


def _quiet_history(results: PlantResults, found: list[ActionItem], today: date) -> tuple[str, ...] | None:
    """The old verdicts of the first load that still stand. It ends when alerts are first worked out on it."""
    state = results.state
    keys = {item.key for item in found if item.is_a_verdict}
    if state.quiet_history is not None:
        return tuple(key for key in state.quiet_history if key in keys)
    if not results.recorded_months() or not state.takings:
        return None
    first = state.takings[0]
    later = (
        e
        for e in results.log.events[first.seq :]
        if e.at > first.at + FIRST_LOAD or (carries(e, AlertRaised) and e.payload.month)
    )
    if end := next(later, None):
        keys &= {item.key for item in month_items(results.at(end.seq - 1), today)}
    return tuple(sorted(keys))


def _to_raise(
    results: PlantResults, found: list[ActionItem], quiet: Collection[str], today: date
) -> dict[str, ActionItem]:
    """However old its month, a verdict that has worsened since the first load is among them."""
    return {c.key: c for c in found if is_recent(c.about, results, today) or (c.is_a_verdict and c.key not in quiet)}


def raise_and_resolve(results: PlantResults, today: date, actor: str | None) -> list[ActionItem]:
    """Bring the alerts in line with the day's conditions, and return those."""
    standing = unresolved(results.log)
    found = action_items(results, today)
    quiet = _quiet_history(results, found, today)
    new = [c for key, c in _to_raise(results, found, quiet or (), today).items() if key not in standing]
    keys = {item.key for item in found}
    gone = [seq for key, seq in standing.items() if key not in keys and not key.startswith(TASK)]
    if new or gone or quiet != results.state.quiet_history:
        with results.log.transaction(actor) as transaction:
            if quiet is not None and quiet != results.state.quiet_history:
                transaction.append(HistoryNoted(quiet))
            for seq in gone:
                transaction.append(AlertResolved(seq))
            for item in new:
                raise_alert(transaction, item, today)
    return found


def alerts_on(results: PlantResults, found: list[ActionItem], day: date) -> list[Alert]:
    """Those that would be open on another day. One that is not on record has the id 0."""
    standing = unresolved(results.log)
    now = datetime.now(UTC)
    wanted = _to_raise(results, found, _quiet_history(results, found, day) or (), day)
    return [
        Alert(
            id=standing.get(c.key, 0),
            state="open",
            title=c.title,
            what=c.what,
            action=c.action,
            rule=c.rule,
            due=c.due,
            raised_at=now,
            delivered_to=(),
            undelivered={},
            acknowledged_by=None,
        )
        for c in found
        if c.key in wanted or c.key in standing
    ]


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
