"""Finds the events that are about a run, an instrument, a month or a file."""

from datetime import UTC

from pipeline.base.errors import UsageError
from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.events.alerts import (
    AlertRaised,
)
from pipeline.events.decisions import (
    ConflictDecided,
    DecisionWithdrawn,
    HoldWaived,
    MonthFrozen,
    MonthSigned,
    RunDecided,
    SensorExcluded,
)
from pipeline.events.event import AnyEvent, Event, those
from pipeline.events.facts import (
    ChecksJudged,
    ReadingsConflict,
    ReadingsRecorded,
    RowConflict,
    RowRecorded,
)
from pipeline.events.files import (
    FileEvent,
    FileRetracted,
    ReportKept,
)
from pipeline.events.payload import Payload
from pipeline.log.state import State
from pipeline.results.log_entries import LogEntry, entry
from pipeline.results.plant_results import PlantResults


def find_files(state: State, wanted: str, *, standing: bool) -> dict[str, str]:
    """Return the SHA-256 and name of each file that has this name, or whose SHA-256 starts so."""
    events: list[Event[FileEvent]] = [*state.takings, *state.refusals]
    if standing:
        events = [taking for taking in state.takings if taking.file_sha256 in state.files]
    name = fold(wanted.replace("\\", "/").rpartition("/")[2])
    found = {}
    for event in events:
        sha256 = event.file_sha256 or ""
        starts_its_digest = len(wanted) >= 8 and sha256.startswith(wanted.lower())
        if fold(event.payload.name) == name or starts_its_digest:
            found[sha256] = event.payload.name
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
    """Return the events that pass every filter given."""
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
        return {
            fold(name) for column in ("instrument", "meter_id", "own_meter_id") if (name := payload.values.get(column))
        }
    if isinstance(payload, ReadingsRecorded):
        return {fold(block.sensor) for block in payload.blocks}
    return {fold(payload.sensor)} if isinstance(payload, SensorExcluded | ReadingsConflict) else set()


def _about_month(results: PlantResults, month: Month) -> set[int]:
    """Return the events that a month rests on, as closed or as it is now, and those that name it or fall in it."""
    live = [results.evaluator.month(source, month) for source in results.settings.sources]
    seqs: set[int] = set()
    run_ids: set[str] = set()
    for source_month in (*live, *results.month(month).sources):
        seqs.update(source_month.detail.events)
        if source_month.since_closing:
            seqs.update(source_month.since_closing.events)
        run_ids.update(fold(run.id) for run in source_month.every_run if run.method != "stack")
    seqs |= _about_runs(results, run_ids)
    return seqs | {event.seq for event in results.log.events if _month_of(results, event) == str(month)}


def _month_of(results: PlantResults, event: AnyEvent) -> str | None:
    payload = event.payload
    if isinstance(payload, MonthFrozen | MonthSigned | HoldWaived | AlertRaised):
        return payload.month
    if isinstance(payload, ReportKept):
        return payload.period
    if isinstance(payload, RowRecorded) and event.occurred_at != event.recorded_at:  # the row has a date of its own
        return str(Month.of(results.context.local(event.occurred_at.replace(tzinfo=UTC))))
    return None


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
