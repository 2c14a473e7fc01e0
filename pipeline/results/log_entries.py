"""An event as a person reads it, with a sentence that says what happened."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from pipeline.base.text import counted, figure, listed
from pipeline.events.accounts import AccountChanged
from pipeline.events.alerts import (
    DeliveryTried,
)
from pipeline.events.decisions import (
    MonthFrozen,
    Waiving,
)
from pipeline.events.event import SIGNED_IN, AnyEvent
from pipeline.events.facts import (
    ChecksJudged,
    ReadingsRecorded,
    RowRecorded,
    Values,
)
from pipeline.events.files import (
    FileEvent,
)
from pipeline.intake.sheets.kinds import KINDS
from pipeline.log.accounts_file import ROLES
from pipeline.log.state import State
from pipeline.rules.checks import CHECKS


@dataclass(frozen=True)
class LogEntry:
    """`data` is the event's own content, and follows the store format rather than this API."""

    seq: int
    type: str
    version: int
    occurred_at: datetime
    recorded_at: datetime
    by: str
    file: str | None
    file_sha256: str | None
    row: int | None
    summary: str
    hash: str
    data: dict[str, Any]
    authenticated: bool = False


def entry(state: State, event: AnyEvent) -> LogEntry:
    name = state.name_of(event) or (event.payload.name if isinstance(event.payload, FileEvent) else None)
    return LogEntry(
        seq=event.seq,
        type=event.type,
        version=event.version,
        occurred_at=event.occurred_at.replace(tzinfo=UTC),
        recorded_at=event.at,
        by=event.actor.removesuffix(SIGNED_IN),
        file=name,
        file_sha256=event.file_sha256,
        row=event.file_row,
        summary=describe(event),
        hash=event.hash,
        data=json.loads(event.data_json),
        authenticated=event.actor.endswith(SIGNED_IN),
    )


def row_words(title: str, values: Values) -> str:
    given = {name: value for name, value in values.items() if value is not None and value is not False}
    cells = (f"{name} {figure(value, 9) if isinstance(value, float) else value}" for name, value in given.items())
    return f"{title}: {', '.join(cells)}"


def _account_words(account: AccountChanged) -> str:
    words = f"The account of {account.name} was {account.change}"
    if account.role is None or account.is_disabled:
        return words
    official = ", and is a responsible official" if account.is_official else ""
    return f"{words}. It may {ROLES.get(account.role, account.role).lower()}{official}"


def describe(event: AnyEvent) -> str:
    """Return a sentence that says what an event records."""
    payload = event.payload
    if event.kind and isinstance(payload, RowRecorded):
        return row_words(KINDS[event.kind].title, payload.values)
    if isinstance(payload, ReadingsRecorded):
        sensors = dict.fromkeys(block.sensor for block in payload.blocks)
        return f"{counted(sum(block.rows for block in payload.blocks), 'reading')} of {listed(sensors)}"
    if isinstance(payload, AccountChanged):
        return _account_words(payload)
    if isinstance(payload, ChecksJudged):
        failed = listed(name.partition(":")[0] for name in payload.failed)
        outcome = f"failed {failed}" if failed else "passed"
        return f"Suite {payload.suite} on {payload.subject}: {outcome}"
    return _from_its_summary(event)


def _from_its_summary(event: AnyEvent) -> str:
    payload = event.payload
    fields = dict(vars(payload))
    if isinstance(payload, Waiving):
        fields["title"] = CHECKS[payload.check].title
    if isinstance(payload, DeliveryTried):
        fields["alerts"] = listed(payload.alerts, 50)
    sentence = payload.SUMMARY.format_map(fields)
    if isinstance(payload, MonthFrozen) and json.loads(payload.result).get("deviation"):
        sentence += ", as a deviation"
    if fields.get("reason"):
        sentence += f". Reason: {fields['reason']}"
    return sentence
