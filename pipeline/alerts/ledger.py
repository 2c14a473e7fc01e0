"""An alert's life in the log: raised, delivered, acknowledged and resolved."""

from collections.abc import Sequence
from datetime import date

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.events.alerts import AlertAcknowledged, AlertRaised, AlertResolved
from pipeline.events.event import AnyEvent
from pipeline.log.log import Log, Transaction
from pipeline.log.state import AlertRecord, State
from pipeline.results.book import Book
from pipeline.results.todo.condition import Condition
from pipeline.results.todo.conditions import conditions, is_recent

TASK = "task/"  # a broken task's alert is resolved by that task's next success, not by the day's conditions


def alert_records(log: Log) -> dict[int, AlertRecord]:
    """Folded from the alerts' own events, so that a poll need not fold the whole log."""
    return State.of(log.select("type LIKE 'alert.%'")).alerts


def unresolved(log: Log) -> dict[str, int]:
    """Alert ids by key."""
    return {record.raised.payload.key: seq for seq, record in alert_records(log).items() if not record.resolved}


def raise_alert(transaction: Transaction, condition: Condition, today: date) -> AnyEvent:
    c, month = condition, condition.page if condition.source else None
    return transaction.append(AlertRaised(c.key, c.title, c.what, c.action, c.rule, c.due, c.urgent, today, month))


def raise_and_resolve(book: Book, today: date, actor: str | None) -> list[Condition]:
    """Bring the alerts in line with the day's conditions, and return those."""
    standing, found = unresolved(book.log), conditions(book, today)
    new = {c.key: c for c in found if c.key not in standing and is_recent(c, book, today)}
    keys = {condition.key for condition in found}
    gone = [seq for key, seq in standing.items() if key not in keys and not key.startswith(TASK)]
    if new or gone:
        with book.log.transaction(actor) as transaction:
            for seq in gone:
                transaction.append(AlertResolved(seq))
            for condition in new.values():
                raise_alert(transaction, condition, today)
    return found


def acknowledge(log: Log, ids: Sequence[int], note: str, actor: str | None) -> list[AnyEvent]:
    for seq in ids:
        if seq not in log.state.alerts:
            raise UsageError(f"There is no alert {seq}. `potwatch alerts` lists them.")
        if by := log.state.alerts[seq].acknowledged:
            raise NotAllowedError(f"Alert {seq} was acknowledged by {by.actor} on {by.at:%Y-%m-%d}.")
    with log.transaction(actor) as transaction:
        return [transaction.append(AlertAcknowledged(seq, note)) for seq in sorted(set(ids))]
