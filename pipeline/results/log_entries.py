"""An event as a person reads it, with a sentence that says what happened."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from pipeline.base.text import counted, figure, listed
from pipeline.events.accounts import AccountChanged
from pipeline.events.alerts import (
    AlertAcknowledged,
    AlertDelivered,
    AlertRaised,
    AlertResolved,
    AlertUndelivered,
    DeliveryTried,
    HistoryNoted,
    NoticeSent,
)
from pipeline.events.decisions import (
    ApprovalRecorded,
    ClockConfirmed,
    ConflictAccepted,
    ConflictRejected,
    DecisionWithdrawn,
    HoldWaived,
    MonthClosed,
    MonthFrozen,
    MonthRestated,
    MonthSigned,
    RunReinstated,
    RunVoided,
    SensorExcluded,
    SourceMonthSigned,
    SubmissionRecorded,
    Waiving,
)
from pipeline.events.event import SIGNED_IN, AnyEvent
from pipeline.events.facts import (
    ChecksJudged,
    ConflictRaised,
    ReadingsRecorded,
    RowRecorded,
    SettingsRecorded,
    Values,
)
from pipeline.events.files import (
    FileDismissed,
    FileEvent,
    FileRefused,
    FileReread,
    FileRetracted,
    FileTaken,
    ReportKept,
    ScanAttached,
)
from pipeline.events.payload import PAYLOADS, Payload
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


_SUMMARIES: dict[type[Payload], str] = {
    SettingsRecorded: "Recorded plant.toml",
    FileTaken: "Took {name}",
    FileReread: "Read {name} again",
    FileRefused: "Refused {name}: {problems[0]}",
    FileRetracted: "Retracted {name}",
    FileDismissed: "Dismissed {name}",
    ScanAttached: "Attached the scan {name}",
    ReportKept: "Kept the report {name}",
    ConflictRaised: "Conflict: {message}",
    ConflictAccepted: "Accepted the new value of conflict {conflict}",
    ConflictRejected: "Rejected the new value of conflict {conflict}",
    RunVoided: "Voided run {run_id}",
    RunReinstated: "Reinstated run {run_id}",
    SensorExcluded: "Excluded {sensor} from {since} until {until}",
    HoldWaived: "Waived “{title}” ({check}) on {shown_as} of {source}",
    ApprovalRecorded: "Recorded a standing approval of “{title}” ({check}) for {source}, from {since}",
    SubmissionRecorded: "Recorded {deadline} as sent on {on}",
    DecisionWithdrawn: "Withdrew the decision in event {decision}",
    MonthClosed: "Closed {month} for {source}",
    MonthRestated: "Restated {month} for {source}, as version {version}",
    MonthSigned: "Signed version {version} of {month} as {role}",
    SourceMonthSigned: "Signed version {version} of {month} for {source} as {role}",
    AlertRaised: "Alert: {title}",
    AlertDelivered: "Delivered alerts {alerts} to {channel}",
    AlertUndelivered: "Could not deliver alerts {alerts} to {channel}: {error}",
    AlertAcknowledged: "Acknowledged alert {alert}",
    HistoryNoted: "Noted the verdicts that came with the first load",
    NoticeSent: "Sent the notice “{notice}” to {channel}",
    ClockConfirmed: "Confirmed the computer's clock",
    AlertResolved: "Alert {alert} resolved itself",
}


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
    sentence = _SUMMARIES[PAYLOADS[event.type]].format_map(fields)
    if isinstance(payload, MonthFrozen) and payload.result.get("deviation"):
        sentence += ", as a deviation"
    if fields.get("reason"):
        sentence += f". Reason: {fields['reason']}"
    return sentence
