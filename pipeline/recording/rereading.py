"""Reads the archived originals again. Whatever today's potwatch reads otherwise becomes a conflict, for a person."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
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
from pipeline.log.log import Log, Transaction
from pipeline.log.state import State
from pipeline.recording.affected_files import HOW_FILES_ARE_READ, OF_A_SENSOR, files_read_otherwise
from pipeline.recording.file_reports import FileReport, Progress
from pipeline.recording.sheet_rows import Mode, conflict_line, offer_removal
from pipeline.results.log_filters import find_files
from pipeline.settings.load import parse_settings
from pipeline.settings.plant import Settings

if TYPE_CHECKING:
    from pipeline.recording.file_intake import FileIntake

M = TypeVar("M", bound=BaseModel)


def settings_to_read(state: State, taking: Event[FileTaken], now: Settings) -> Settings:
    """Return the plant as it was when a file was taken, with today's settings for reading files."""
    then = parse_settings([event for event in state.settings if event.seq < taking.seq][-1].payload.text)
    today = {instrument.id: instrument for instrument in now.instruments}
    instruments = [
        _with_those_of(today.get(instrument.id, instrument), instrument, OF_A_SENSOR) for instrument in then.instruments
    ]
    return _with_those_of(now, then, HOW_FILES_ARE_READ).model_copy(update={"instruments": tuple(instruments)})


def _with_those_of(new: M, old: M, keys: Iterable[str]) -> M:
    return old.model_copy(update={key: getattr(new, key) for key in keys})


def read_again(
    transaction: Transaction, takings: list[Event[FileRead]], now: Settings, mode: Mode
) -> list["FileIntake"]:
    """Read a file again, once for each time that it was taken, since a later time may have found more sensors in it."""
    from pipeline.recording.file_intake import FileIntake

    log = transaction.log
    seen = frozenset[str]()
    done = []
    for taken in those(FileTaken, takings):
        path = original_of(log.plant, taken)
        name = taken.payload.name
        sha256 = taken.file_sha256 or ""
        if not path.is_file() or sha256_of(path) != sha256:
            raise NotAllowedError(f"The archived copy of {name} is missing or altered. Run `potwatch verify`.")
        settings = settings_to_read(log.state, taken, now)
        intake = FileIntake(
            transaction=transaction,
            path=path,
            name=name,
            sha256=sha256,
            settings=settings,
            mode=mode,
            skip_sensors=seen,
        )
        intake.take()
        done.append(intake)
        seen |= {sensor for table in taken.payload.tables if table.kind == READINGS for sensor in table.units}
    return done


@dataclass
class Rereader:
    """Reads originals again by today's `settings`, and records the conflicts in the name of `actor`."""

    log: Log
    actor: str | None
    settings: Settings

    def on_request(self, file: str | None, progress: Progress | None) -> list[FileReport]:
        """Read one file again, or all of them, and report the conflicts that each then has."""
        state = self.log.state
        names = find_files(state, file, standing=True) if file else {sha: state.file_names[sha] for sha in state.files}
        self._read(names, progress, refusing=(RefusedError,))
        conflicts: dict[str | None, list[str]] = defaultdict(list)
        for raised in self.log.state.open_conflicts():
            conflicts[raised.file_sha256].append(conflict_line(raised))
        return [FileReport(name, "known", sha, conflicts=tuple(conflicts[sha])) for sha, name in names.items()]

    def after_a_change(self, before: Settings) -> None:
        """Read again the files that today's settings may read otherwise than `before` did.

        A file whose original is missing cannot be shown to read the same, so that becomes a conflict too.
        """
        if names := files_read_otherwise(self.log, before, self.settings):
            self._read(names, None, refusing=(RefusedError, NotAllowedError))

    def _read(self, names: dict[str, str], progress: Progress | None, refusing: tuple[type[Exception], ...]) -> None:
        """`names` are by each file's hash. An error of a class in `refusing` makes a conflict of the whole file."""
        keys: set[tuple[str, Key]] = set()
        refusals: dict[str, list[str]] = {}
        for done, (sha256, name) in enumerate(names.items()):
            if progress:
                progress(name, done / len(names))
            try:
                with self.log.transaction(self.actor) as transaction:
                    takings = read_again(transaction, self.log.state.files[sha256], self.settings, "offering")
                keys.update(*(taking.keys for taking in takings))
            except refusing as error:
                refusals[sha256] = error.messages if isinstance(error, RefusedError) else [str(error)]
        with self.log.transaction(self.actor) as transaction:
            _offer_removals(transaction, names.keys() - refusals.keys(), keys)
            for sha256, problems in refusals.items():
                _offer_retraction(transaction, sha256, names[sha256], problems)


def _offer_removals(transaction: Transaction, hashes: set[str], keys_read: set[tuple[str, Key]]) -> None:
    """Offer to remove each fact that came from one of these files, and that is no longer read from any."""
    facts = transaction.log.state.facts
    standing = [(kind, key, versions[-1]) for kind, by_key in facts.items() for key, versions in by_key.items()]
    for kind, key, fact in standing:
        sha256 = fact.origin.file_sha256 or ""
        if sha256 in hashes and (kind, key) not in keys_read:
            offer_removal(transaction, KINDS[kind], fact, sha256, "the file is no longer read so")


def _offer_retraction(transaction: Transaction, sha256: str, name: str, problems: list[str]) -> None:
    for conflict in transaction.log.state.conflicts.values():
        if (
            carries(conflict.raised, FileConflict)
            and conflict.raised.file_sha256 == sha256
            and conflict.is_open_or_rejected
        ):
            return
    message = (
        f"{name} would now be refused: {listed(problems, 3)} If plant.toml can settle that, edit it, and the "
        "file is read again. Accepting this conflict retracts the file, and rejecting it keeps its values."
    )
    transaction.append(FileConflict(WHOLE_FILE, message), file_sha256=sha256)
