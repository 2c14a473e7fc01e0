"""Reads the archived originals again. Whatever today's potwatch reads otherwise becomes a conflict, for a person."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeVar

from pydantic import BaseModel

from pipeline.base.errors import NotAllowedError
from pipeline.base.text import listed
from pipeline.events.event import Event, carries, those
from pipeline.events.facts import READINGS, WHOLE_FILE, FileConflict, Key
from pipeline.events.files import FileRead, FileTaken
from pipeline.intake.problems import RefusedError
from pipeline.intake.sheets.kinds import KINDS
from pipeline.log.archive import original_of, sha256_of
from pipeline.log.log import Transaction
from pipeline.log.state import State
from pipeline.recording.ingest import Progress
from pipeline.recording.receipts import FileReport
from pipeline.recording.session import Session
from pipeline.recording.sheet_rows import Mode, conflict_line, offer_removal
from pipeline.results.history import find_files
from pipeline.settings.load import parse_settings
from pipeline.settings.plant import Settings

if TYPE_CHECKING:
    from pipeline.recording.taking import Taking

M = TypeVar("M", bound=BaseModel)
_HOW_FILES_ARE_READ = (
    "date_order",
    "decimal_mark",
    "code_page",
    "tons",
    "quality",
    "columns",
    "ids",
    "codes",
    "layouts",
)


def settings_to_read(state: State, taking: Event[FileTaken], now: Settings) -> Settings:
    """The plant as it was when the file was taken, with today's settings for reading files."""

    def newer(old: M, new: M, keys: Iterable[str]) -> M:
        return old.model_copy(update={key: getattr(new, key) for key in keys if getattr(new, key)})

    then = parse_settings([event for event in state.settings if event.seq < taking.seq][-1].payload.text)
    today = {instrument.id: instrument for instrument in now.instruments}
    instruments = tuple(newer(each, today.get(each.id, each), ("date_order", "quality")) for each in then.instruments)
    return newer(then, now, _HOW_FILES_ARE_READ).model_copy(update={"instruments": instruments})


def read_again(transaction: Transaction, takings: list[Event[FileRead]], now: Settings, mode: Mode) -> list["Taking"]:
    """Once for each time that the file was taken, since a later time may have found more sensors in it."""
    from pipeline.recording.taking import Taking

    log, seen, done = transaction.log, frozenset[str](), []
    for taken in those(FileTaken, takings):
        path, name, sha256 = original_of(log.plant, taken), taken.payload.name, taken.file_sha256 or ""
        if not path.is_file() or sha256_of(path) != sha256:
            raise NotAllowedError(f"The archived copy of {name} is missing or altered. Run `potwatch verify`.")
        done.append(Taking(transaction, path, name, sha256, settings_to_read(log.state, taken, now), mode, seen))
        done[-1].take()
        seen |= {sensor for table in taken.payload.tables if table.kind == READINGS for sensor in table.units}
    return done


def reread_files(session: Session, file: str | None, progress: Progress | None) -> list[FileReport]:
    state = session.log.state
    names = find_files(state, file, standing=True) if file else {sha: state.file_names[sha] for sha in state.files}
    keys, refusals = set[tuple[str, Key]](), dict[str, list[str]]()
    for done, (sha256, name) in enumerate(names.items()):
        if progress:
            progress(name, done / len(names))
        try:
            with session.transaction() as transaction:
                takings = read_again(transaction, session.log.state.files[sha256], session.settings, "offering")
            keys.update(*(taking.keys for taking in takings))
        except RefusedError as error:
            refusals[sha256] = error.messages
    with session.transaction() as transaction:
        state = session.log.state
        for kind, key, fact in [(k, key, own[-1]) for k, by_key in state.facts.items() for key, own in by_key.items()]:
            sha256 = fact.origin.file_sha256 or ""
            if sha256 in names and sha256 not in refusals and (kind, key) not in keys:
                offer_removal(transaction, KINDS[kind], fact, sha256, "the file is no longer read so")
        for sha256, problems in refusals.items():
            _offer_retraction(transaction, sha256, names[sha256], problems)
    conflicts: dict[str | None, list[str]] = defaultdict(list)
    for raised in state.open_conflicts():
        conflicts[raised.file_sha256].append(conflict_line(raised))
    return [FileReport(name, "known", sha256, conflicts=tuple(conflicts[sha256])) for sha256, name in names.items()]


def _offer_retraction(transaction: Transaction, sha256: str, name: str, problems: list[str]) -> None:
    for conflict in transaction.log.state.conflicts.values():
        if (
            carries(conflict.raised, FileConflict)
            and conflict.raised.file_sha256 == sha256
            and conflict.status in ("open", "rejected")
        ):
            return
    message = (
        f"{name} would now be refused: {listed(problems, 3)} If plant.toml can settle that, edit it and run "
        "`potwatch reread` again. Accepting this conflict retracts the file, and rejecting it keeps its values."
    )
    transaction.append(FileConflict(WHOLE_FILE, message), file_sha256=sha256)
