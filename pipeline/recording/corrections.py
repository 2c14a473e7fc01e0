"""Putting facts right: conflicts, retracted files, voided runs and excluded sensors. Nothing is edited or deleted."""

from collections.abc import Sequence
from datetime import datetime

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.base.periods import as_instant
from pipeline.base.text import fold, listed, match_id
from pipeline.events.decisions import ConflictAccepted, ConflictRejected, RunReinstated, RunVoided, SensorExcluded
from pipeline.events.event import AnyEvent, Event, those
from pipeline.events.facts import READINGS, FileConflict, ReadingsConflict
from pipeline.events.files import FileDismissed, FileRead, FileRetracted
from pipeline.intake.problems import RefusedError
from pipeline.log.log import Transaction
from pipeline.recording.session import Session
from pipeline.results.log_entries import find_files
from pipeline.settings.plant import Settings


def decide_conflicts(
    session: Session, ids: Sequence[int], file: str | None, reason: str, *, accept: bool
) -> list[AnyEvent]:
    state = session.log.state
    if bool(ids) == bool(file):
        raise UsageError("Name conflicts by their numbers, or name one file. `potwatch conflicts` lists them.")
    if file:
        hashes = find_files(state, file, standing=True)
        ids = [raised.seq for raised in state.open_conflicts() if raised.file_sha256 in hashes]
        if not ids:
            raise NotAllowedError(f"{file} has no open conflicts.")
    for seq in ids:
        if seq not in state.conflicts:
            raise UsageError(f"There is no conflict {seq}. `potwatch conflicts` lists them.")
        if (status := state.conflicts[seq].status) != "open" and not (accept and status == "rejected"):
            raise NotAllowedError(f"Conflict {seq} is not open: it is {status}.")
    decisions: list[AnyEvent] = []
    with session.transaction() as transaction:
        for raised in (state.conflicts[seq].raised for seq in sorted(set(ids))):
            if state.conflicts[raised.seq].status == "lapsed":  # with its file, a moment ago
                continue
            if raised.file_sha256 not in state.files:
                raise NotAllowedError(f"The file of conflict {raised.seq} has been retracted.")
            payload = (ConflictAccepted if accept else ConflictRejected)(reason, raised.seq)
            decisions.append(transaction.append(payload, file_sha256=raised.file_sha256, file_row=raised.file_row))
            if accept and isinstance(offer := raised.payload, ReadingsConflict):
                from pipeline.recording.logger_blocks import BlockWriter

                BlockWriter(transaction, raised.file_sha256 or "").accept(offer)
            if accept and isinstance(raised.payload, FileConflict):
                _retract(transaction, session.settings, raised.file_sha256 or "", state.name_of(raised), reason)

    return decisions


def retract_file(session: Session, file: str, reason: str) -> AnyEvent:
    state = session.log.state
    found = find_files(state, file, standing=True)
    if len(found) > 1:
        choices = listed(
            (f"{sha256[:12]} (taken {state.files[sha256][0].at:%Y-%m-%d %H:%M} UTC)" for sha256 in found), 20
        )
        raise UsageError(f"{len(found)} files have that name. Give the start of one's SHA-256: {choices}.")
    ((sha256, name),) = found.items()
    with session.transaction() as transaction:
        return _retract(transaction, session.settings, sha256, name, reason)


def dismiss_file(session: Session, file: str, reason: str) -> AnyEvent:
    """Record that a refused file is not needed, so that it leaves the to-do list."""
    waiting = session.log.state.unmended_refusals()
    refusal = next((event for event in waiting if fold(event.payload.name) == fold(file)), None)
    if refusal is None:
        names = listed((event.payload.name for event in waiting), 20) or "none"
        raise UsageError(f"No refused file is called {file!r}. Those that wait are: {names}.")
    with session.transaction() as transaction:
        return transaction.append(FileDismissed(refusal.payload.name, reason), file_sha256=refusal.file_sha256)


def _retract(transaction: Transaction, settings: Settings, sha256: str, name: str, reason: str) -> AnyEvent:
    """Rows that another file shared with this one were passed over then, and are taken from its original now."""
    from pipeline.recording.rereading import read_again  # which loads the readers of files

    state = transaction.log.state
    retracted = state.files[sha256]
    event = transaction.append(FileRetracted(name, reason), file_sha256=sha256)
    doubted = {raised.file_sha256 for raised in those(FileConflict, state.open_conflicts())}
    for other, takings in list(state.files.items()):
        if other not in doubted and any(_may_have_repeated(taking, gone) for taking in takings for gone in retracted):
            try:
                read_again(transaction, takings, settings, "filling")
            except RefusedError as error:
                raise NotAllowedError(
                    f"{state.file_names[other]} shares rows with this file, and can no longer be read: {error} "
                    "Run `potwatch reread` first."
                ) from None
    return event


def _may_have_repeated(taking: Event[FileRead], retracted: Event[FileRead]) -> bool:
    kinds = {table.kind for table in taking.payload.tables if table.known or table.conflicting}
    kinds &= {table.kind for table in retracted.payload.tables}
    spans = taking.payload.span_s, retracted.payload.span_s
    return bool(kinds - {READINGS}) or bool(kinds and min(spans[0]) <= max(spans[1]) and min(spans[1]) <= max(spans[0]))


def void_run(session: Session, run_id: str, reason: str, *, undo: bool) -> AnyEvent:
    """Voiding a run that has rows and no sheet disowns those rows."""
    results = session.results()
    unsheeted = match_id(run_id, (rows[0].run_id for rows in results.context.rows.without_a_sheet().values()))
    name = unsheeted or results.find_run(run_id)[1].id
    if (fold(name) in session.log.state.voided) != undo:
        raise NotAllowedError(f"Run {name} {'was not voided by a person' if undo else 'is already voided'}.")
    return session.append((RunReinstated if undo else RunVoided)(reason, name))


def exclude_sensor(
    session: Session, sensor_id: str, start: datetime | str, end: datetime | str, reason: str
) -> AnyEvent:
    sensor = session.settings.instrument(sensor_id)
    zone = session.settings.zone
    first = as_instant(start, zone)
    last = as_instant(end, zone, end_of_day=True)
    if not sensor.is_sensor:
        raise UsageError(f"{sensor.id} is a {sensor.kind}, and has no readings to exclude.")
    if last <= first:
        raise UsageError("The period's end must be after its start.")
    since, until = (f"{instant.astimezone(zone):%Y-%m-%d %H:%M}" for instant in (first, last))
    return session.append(
        SensorExcluded(
            reason=reason,
            sensor=sensor.id,
            since=since,
            until=until,
            from_s=int(first.timestamp()),
            until_s=int(last.timestamp()),
        )
    )
