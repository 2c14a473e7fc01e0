"""The log as a person reads it, filtered by run, instrument, month or file."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from pipeline.base.errors import UsageError
from pipeline.base.periods import Month
from pipeline.base.text import counted, figure, fold, listed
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
    ConflictDecided,
    ConflictRejected,
    DecisionWithdrawn,
    HoldWaived,
    MonthClosed,
    MonthFrozen,
    MonthRestated,
    MonthSigned,
    RunDecided,
    RunReinstated,
    RunVoided,
    SensorExcluded,
    SourceMonthSigned,
    SubmissionRecorded,
    Waiving,
)
from pipeline.events.event import SIGNED_IN, AnyEvent, Event, those
from pipeline.events.facts import (
    ChecksJudged,
    ConflictRaised,
    ReadingsConflict,
    ReadingsRecorded,
    RowConflict,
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
from pipeline.results.plant_results import PlantResults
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
        return f"Suite {payload.suite} on {payload.subject}: {f'failed {failed}' if failed else 'passed'}"
    facts = vars(payload) | ({"title": CHECKS[payload.check].title} if isinstance(payload, Waiving) else {})
    facts |= {"alerts": listed(payload.alerts, 50)} if isinstance(payload, DeliveryTried) else {}
    reason = f". Reason: {facts['reason']}" if facts.get("reason") else ""
    if isinstance(payload, MonthFrozen) and payload.result.get("deviation"):
        reason = f", as a deviation{reason}"
    return _SUMMARIES[PAYLOADS[event.type]].format_map(facts) + reason


def find_files(state: State, wanted: str, *, standing: bool) -> dict[str, str]:
    """The SHA-256 and name of each file that has this name, or whose SHA-256 starts so."""
    events: list[Event[FileEvent]] = [*state.takings, *state.refusals]
    if standing:
        events = [taking for taking in state.takings if taking.file_sha256 in state.files]
    name = fold(wanted.replace("\\", "/").rpartition("/")[2])
    found = {
        event.file_sha256 or "": event.payload.name
        for event in events
        if fold(event.payload.name) == name
        or (len(wanted) >= 8 and (event.file_sha256 or "").startswith(wanted.lower()))
    }
    if not found:
        raise UsageError(
            f"No file {wanted!r} {'stands' if standing else 'is'} in the log. `potwatch log --type file` lists them."
        )
    return found


def history(
    results: PlantResults,
    *,
    run: str | None,
    instrument: str | None,
    month: Month | None,
    file: str | None,
    event_type: str | None,
) -> list[LogEntry]:
    """The events that pass every filter given."""
    events = results.log.events
    state = results.state
    wanted = {event.seq for event in events if event.type.startswith(event_type or "")}
    if run:
        wanted &= _with_consequences(events, _about_runs(results, {fold(run)}) | _under_run(results, run))
    if instrument:
        name = fold(results.settings.instrument(instrument).id)
        wanted &= _with_consequences(events, {event.seq for event in events if name in _instruments_in(event)})
    if month:
        wanted &= _with_consequences(events, _about_month(results, month))
    if file:
        hashes = find_files(state, file, standing=False)
        wanted &= {event.seq for event in events if event.file_sha256 in hashes}
    return [entry(state, event) for event in events if event.seq in wanted]


def _about_runs(results: PlantResults, run_ids: set[str]) -> set[int]:
    def named(payload: Payload) -> str | None:
        if isinstance(payload, RowRecorded):
            return payload.values.get("run_id")
        if isinstance(payload, ChecksJudged):
            return payload.subject
        return payload.run_id if isinstance(payload, RunDecided | HoldWaived) else None

    return {event.seq for event in results.log.events if fold(named(event.payload) or "") in run_ids}


def _under_run(results: PlantResults, run_id: str) -> set[int]:
    try:
        return set(results.find_run(run_id)[1].detail.events)
    except UsageError:
        if not _about_runs(results, {fold(run_id)}):
            raise
        return set()


def _instruments_in(event: AnyEvent) -> set[str]:
    payload = event.payload
    if isinstance(payload, RowRecorded):
        return {fold(name) for column in ("instrument", "meter_id") if (name := payload.values.get(column))}
    if isinstance(payload, ReadingsRecorded):
        return {fold(block.sensor) for block in payload.blocks}
    return {fold(payload.sensor)} if isinstance(payload, SensorExcluded | ReadingsConflict) else set()


def _about_month(results: PlantResults, month: Month) -> set[int]:
    source_months = [results.evaluator.month(source, month) for source in results.settings.sources] + [
        *results.month(month).sources
    ]
    seqs = {seq for result in source_months for seq in result.detail.events}
    seqs |= {seq for result in source_months if result.since_closing for seq in result.since_closing.events}
    seqs |= _about_runs(
        results, {fold(run.id) for result in source_months for run in result.every_run if run.method != "stack"}
    )
    for event in results.log.events:
        payload = event.payload
        occurred = results.context.local(event.occurred_at.replace(tzinfo=UTC))
        dated = isinstance(payload, RowRecorded) and event.occurred_at != event.recorded_at
        named = payload.month if isinstance(payload, MonthFrozen | MonthSigned | HoldWaived | AlertRaised) else None
        named = payload.period if isinstance(payload, ReportKept) else named
        if (dated and Month.of(occurred) == month) or named == str(month):
            seqs.add(event.seq)
    return seqs


def _with_consequences(events: list[AnyEvent], seqs: set[int]) -> set[int]:
    """Adds the decisions made about these events, the conflicts over them, and the retractions of their files."""
    files = {event.file_sha256 for event in events if event.seq in seqs}
    keys = {(event.kind, event.payload.key) for event in those(RowRecorded, events) if event.seq in seqs}
    for event in events:
        payload = event.payload
        if (
            (isinstance(payload, RowConflict) and (payload.kind, payload.key) in keys)
            or (isinstance(payload, ConflictDecided) and payload.conflict in seqs)
            or (isinstance(payload, DecisionWithdrawn) and payload.decision in seqs)
            or (isinstance(payload, FileRetracted) and event.file_sha256 in files)
        ):
            seqs = seqs | {event.seq}
    return seqs
