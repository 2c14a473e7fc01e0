"""Putting facts right: conflicts, retracted files, voided runs and excluded sensors. Nothing is edited or deleted."""

from collections.abc import Sequence
from datetime import datetime

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.base.periods import as_instant
from pipeline.base.text import fold, listed, match_id
from pipeline.events.decisions import (
    ConflictAccepted,
    ConflictRejected,
    DecisionWithdrawn,
    RunReinstated,
    RunVoided,
    SensorExcluded,
)
from pipeline.events.event import AnyEvent, Event, those
from pipeline.events.facts import READINGS, ConflictRaised, FileConflict, ReadingsConflict
from pipeline.events.files import FileDismissed, FileRead, FileRetracted
from pipeline.intake.problems import RefusedError
from pipeline.log.log import Transaction
from pipeline.log.state import State
from pipeline.recording.session import Session
from pipeline.results.log_filters import find_files
from pipeline.settings.plant import Settings


def decide_conflicts(
    session: Session, ids: Sequence[int], file: str | None, reason: str, *, accept: bool
) -> list[AnyEvent]:
    """Accept or reject the conflicts with these numbers, or all the open ones of a file."""
    state = session.log.state
    ids = _conflicts_meant(state, ids, file)
    for seq in ids:
        _require_undecided(state, seq, accept=accept)
    decisions = []
    with session.transaction() as transaction:
        for seq in sorted(set(ids)):
            conflict = state.conflicts[seq]
            if conflict.status != "lapsed":  # accepting an earlier one may have retracted its file
                decisions.append(_decide(transaction, session.settings, conflict.raised, reason, accept=accept))
    return decisions


def _conflicts_meant(state: State, ids: Sequence[int], file: str | None) -> Sequence[int]:
    if bool(ids) == bool(file):
        raise UsageError("Name conflicts by their numbers, or name one file. `potwatch conflicts` lists them.")
    if not file:
        return ids
    hashes = find_files(state, file, standing=True)
    of_the_file = [raised.seq for raised in state.open_conflicts() if raised.file_sha256 in hashes]
    if not of_the_file:
        raise NotAllowedError(f"{file} has no open conflicts. `potwatch conflicts` lists those that are open.")
    return of_the_file


def _require_undecided(state: State, seq: int, *, accept: bool) -> None:
    """A value that was rejected may still be accepted later."""
    if seq not in state.conflicts:
        raise UsageError(f"There is no conflict {seq}. `potwatch conflicts` lists them.")
    status = state.conflicts[seq].status
    if status != "open" and not (accept and status == "rejected"):
        raise NotAllowedError(
            f"Conflict {seq} is not open: it is {status}. To change the value now, bring it in a new file."
        )


def _decide(
    transaction: Transaction, settings: Settings, raised: Event[ConflictRaised], reason: str, *, accept: bool
) -> AnyEvent:
    state = transaction.log.state
    sha256 = raised.file_sha256 or ""
    if sha256 not in state.files:
        raise NotAllowedError(
            f"The file of conflict {raised.seq} has been retracted. Bring the file again if it should count."
        )
    payload = ConflictAccepted(reason, raised.seq) if accept else ConflictRejected(reason, raised.seq)
    decision = transaction.append(payload, file_sha256=sha256, file_row=raised.file_row)
    if accept and isinstance(raised.payload, ReadingsConflict):
        from pipeline.recording.logger_blocks import BlockWriter

        BlockWriter(transaction, sha256).accept(raised.payload)
    if accept and isinstance(raised.payload, FileConflict):
        _retract(transaction, settings, sha256, state.name_of(raised), reason)
    return decision


def retract_file(session: Session, file: str, reason: str) -> AnyEvent:
    """Record that a file no longer counts. `_retract_file` in `pipeline/log/state.py` takes its rows out."""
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
    """Append a retraction, and then fill the gap from any other file that has the same rows.

    Those rows were passed over as repeats when the other file was taken, so its archived original is read again.
    """
    from pipeline.recording.rereading import read_again  # which loads the readers of files

    state = transaction.log.state
    retracted = state.files[sha256]
    event = transaction.append(FileRetracted(name, reason), file_sha256=sha256)
    in_conflict = {raised.file_sha256 for raised in those(FileConflict, state.open_conflicts())}
    for other, takings in list(state.files.items()):
        may_share_rows = any(_may_have_repeated(taking, gone) for taking in takings for gone in retracted)
        if may_share_rows and other not in in_conflict:
            try:
                read_again(transaction, takings, settings, "filling")
            except RefusedError as error:
                raise NotAllowedError(
                    f"{state.file_names[other]} shares rows with this file, and can no longer be read: {error} "
                    "Run `potwatch reread` first."
                ) from None
    return event


def _may_have_repeated(taking: Event[FileRead], retracted: Event[FileRead]) -> bool:
    """Return whether a file may have had rows or readings that were passed over, as the retracted one had them."""
    kinds = {table.kind for table in taking.payload.tables if table.known or table.conflicting}
    kinds &= {table.kind for table in retracted.payload.tables}
    if kinds != {READINGS}:
        return bool(kinds)
    span_s = taking.payload.span_s
    retracted_span_s = retracted.payload.span_s
    return min(span_s) <= max(retracted_span_s) and min(retracted_span_s) <= max(span_s)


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


def withdraw(session: Session, seq: int, reason: str) -> AnyEvent:
    if seq not in session.log.state.decisions:
        raise UsageError(
            f"Event {seq} is not a waiver, approval, exclusion or submission that stands. "
            "`potwatch log` gives each decision's number."
        )
    return session.append(DecisionWithdrawn(reason, seq))
