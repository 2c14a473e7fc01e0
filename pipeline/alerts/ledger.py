"""An alert's life in the log: raised, delivered, acknowledged and resolved."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.events.event import Event, Type
from pipeline.log.log import Log, Transaction
from pipeline.log.state import AlertRecord, State
from pipeline.results.book import Book
from pipeline.results.todo.condition import Condition
from pipeline.results.todo.conditions import conditions, is_recent

TASK = "task/"  # a broken task's alert is resolved by that task's next success, not by the day's conditions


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


def last_attempts(record: AlertRecord) -> dict[str, Event]:
    return {event.data["channel"]: event for event in record.deliveries}


def alert_of(record: AlertRecord) -> Alert:
    data = record.raised.data
    failed = {
        channel: e.data["error"] for channel, e in last_attempts(record).items() if e.type == Type.ALERT_UNDELIVERED
    }
    return Alert(
        record.raised.seq,
        "resolved" if record.resolved else "acknowledged" if record.acknowledged else "open",
        data["title"],
        data["what"],
        data["action"],
        data["rule"],
        date.fromisoformat(data["due"]) if data["due"] else None,
        record.raised.at,
        tuple(dict.fromkeys(e.data["channel"] for e in record.deliveries if e.type == Type.ALERT_DELIVERED)),
        {} if record.acknowledged else failed,
        record.acknowledged.actor if record.acknowledged else None,
    )


def alert_records(log: Log) -> dict[int, AlertRecord]:
    """Folded from the alerts' own events, so that a poll need not fold the whole log."""
    return State.of(log.select("type LIKE 'alert.%'")).alerts


def unresolved(log: Log) -> dict[str, int]:
    """Alert ids by key."""
    return {record.raised.data["key"]: seq for seq, record in alert_records(log).items() if not record.resolved}


def raise_alert(transaction: Transaction, condition: Condition, today: date) -> Event:
    names = ("key", "title", "what", "action", "rule", "due", "urgent")
    month = condition.page if condition.source else None
    return transaction.append(
        Type.ALERT_RAISED, {name: getattr(condition, name) for name in names} | {"on": today, "month": month}
    )


def raise_and_resolve(book: Book, today: date, actor: str | None) -> list[Condition]:
    """Bring the alerts in line with the day's conditions, and return those."""
    standing, found = unresolved(book.log), conditions(book, today)
    new = {c.key: c for c in found if c.key not in standing and is_recent(c, book, today)}
    keys = {condition.key for condition in found}
    gone = [seq for key, seq in standing.items() if key not in keys and not key.startswith(TASK)]
    if new or gone:
        with book.log.transaction(actor) as transaction:
            for seq in gone:
                transaction.append(Type.ALERT_RESOLVED, {"alert": seq})
            for condition in new.values():
                raise_alert(transaction, condition, today)
    return found


def acknowledge(log: Log, ids: Sequence[int], note: str, actor: str | None) -> list[Event]:
    for seq in ids:
        if seq not in log.state.alerts:
            raise UsageError(f"There is no alert {seq}. `potwatch alerts` lists them.")
        if by := log.state.alerts[seq].acknowledged:
            raise NotAllowedError(f"Alert {seq} was acknowledged by {by.actor} on {by.at:%Y-%m-%d}.")
    with log.transaction(actor) as transaction:
        return [transaction.append(Type.ALERT_ACKNOWLEDGED, {"alert": seq, "reason": note}) for seq in sorted(set(ids))]
