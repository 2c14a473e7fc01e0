"""Takes files one by one, each in its own transaction, and clears the inbox only of what is safely kept.

A file with the same bytes as one that counts is `known`, and adds nothing, unless `_is_worth_reading_again`. One that
was retracted counts again. A file is refused whole, and is then kept in the folder of refused files with the reason.
`file_intake.py` reads a file, and appends what it holds.
"""

import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from expectations.suite import SuiteError
from pipeline.base.files import replaced, safe_name
from pipeline.base.text import counted, printable
from pipeline.events.event import AnyEvent, Event
from pipeline.events.files import FileRead, FileRefused
from pipeline.intake.excerpts import excerpts
from pipeline.intake.inbox import Signature, signature
from pipeline.intake.loggers.headers import sought
from pipeline.intake.problems import RefusedError, UnknownFormError
from pipeline.intake.tables.opening import is_a_zip_of_files, unpacked
from pipeline.intake.tables.table import MAX_FILE_BYTES
from pipeline.log import archive
from pipeline.log.archive import NOTE_SUFFIX, refused_folder
from pipeline.log.log import Log
from pipeline.recording.file_reports import FileReport, Progress
from pipeline.settings.plant import Settings
from pipeline.validation.suites import load_great_expectations

LARGE_FILE_BYTES = 20_000_000


@dataclass
class Ingest:
    log: Log
    settings: Settings
    actor: str | None = None
    progress: Progress | None = None

    def named_file(self, path: Path) -> list[FileReport]:
        *members, report = self._take_all(path)
        return [*members, self._keep_as_refused(path, report, move=False) if report.problems else report]

    def inbox_file(self, path: Path, at_rest: Signature) -> list[FileReport]:
        """Take a file and clear it from the inbox. One that another process has taken meanwhile gets no report."""
        if signature(path) != at_rest:
            return [FileReport(printable(path.name), "waiting")] if path.exists() else []
        *members, report = self._take_all(path)
        if self.log.rehearsal or signature(path) != at_rest:
            return [*members, report]
        if report.problems:
            return [*members, self._keep_as_refused(path, report, move=True)]
        try:
            path.unlink()
        except OSError as error:
            report = replace(report, notices=(*report.notices, f"It stays in the inbox: {error.strerror}."))
        return [*members, report]

    def _take_all(self, path: Path) -> list[FileReport]:
        """The file's own report comes last. A zip's files are each taken, or set aside, as if they had come alone."""
        if not is_a_zip_of_files(path):
            return [self._take(path)]
        name = printable(path.name)
        reports = []
        with tempfile.TemporaryDirectory() as folder:
            try:
                for member in unpacked(path, Path(folder)):
                    report = self._take(member)
                    reports.append(self._keep_as_refused(member, report, move=True) if report.problems else report)
            except RefusedError as error:
                return [*reports, self._refuse(name, archive.sha256_of(path), error.messages)]
        return [*reports, FileReport(name, "taken", notices=(f"It is a zip of {counted(len(reports), 'file')}.",))]

    def _take(self, path: Path) -> FileReport:
        """Take one file, unless it is known. Only one that has the size of a known file is hashed beforehand."""
        name = printable(path.name)
        try:
            size_bytes = path.stat().st_size
            source = path.open("rb")
        except OSError as error:
            return self._refuse(name, None, [f"it cannot be read: {error.strerror}."])
        with source:
            if size_bytes > MAX_FILE_BYTES:
                return self._refuse(name, None, [f"it is larger than {MAX_FILE_BYTES // 2**30} GB. Split it by year."])
            may_be_known = any(event.payload.size_bytes == size_bytes for event in self.log.state.takings)
            sha256 = archive.sha256_of(path) if may_be_known or self.log.rehearsal else ""
            earlier = self.log.state.files.get(sha256, [])
            if earlier and not self._is_worth_reading_again(earlier, name):
                return FileReport(name, "known", sha256, notices=self._still_open(earlier[0]))
            if self.log.rehearsal:
                return self._take_or_refuse(path, name, sha256, earlier)
            staged, sha256 = self._stage(source, size_bytes)
        try:
            return self._take_or_refuse(staged, name, sha256, earlier)
        finally:
            staged.unlink(missing_ok=True)

    def _stage(self, source: BinaryIO, size_bytes: int) -> tuple[Path, str]:
        """Copy a file into the store. While a large one is copied, the library that will judge it is loaded."""
        if size_bytes < LARGE_FILE_BYTES:
            return archive.stage(self.log.plant, source)
        with ThreadPoolExecutor(1) as pool:
            staging = pool.submit(archive.stage, self.log.plant, source)
            load_great_expectations()
            return staging.result()

    def _take_or_refuse(self, staged: Path, name: str, sha256: str, earlier: list[Event[FileRead]]) -> FileReport:
        """`earlier` has an event for each time that this very file was taken, if it still counts."""
        retractions = [retraction for retraction in self.log.state.retractions if retraction.sha256 == sha256]
        try:
            report = self._append(staged, name, sha256, earlier)
        except RefusedError as error:
            shown = excerpts(staged, self.settings.code_page, error.problems) if self.log.rehearsal else ()
            refusal = self._refuse(name, sha256, error.messages)
            return replace(refusal, excerpts=shown, is_a_new_form=isinstance(error, UnknownFormError))
        except SuiteError as error:
            return self._refuse(name, sha256, [f"it could not be checked: {error}."])
        if retractions and not earlier:
            return self._with_its_retraction(report, retractions[-1].event)
        return report

    def _append(self, staged: Path, name: str, sha256: str, earlier: list[Event[FileRead]]) -> FileReport:
        from pipeline.recording.file_intake import FileIntake

        progress = partial(self.progress, name) if self.progress else None
        with self.log.transaction(self.actor) as transaction:
            with nullcontext() if self.log.rehearsal else archive.flushing(staged):
                intake = FileIntake(
                    transaction=transaction,
                    path=staged,
                    name=name,
                    sha256=sha256,
                    settings=self.settings,
                    skip_sensors=_sensors_taken_whole(earlier),
                    progress=progress,
                )
                report = intake.take()
            if not self.log.rehearsal:
                archive.keep(self.log.plant, staged, sha256, name)
        return report

    def _with_its_retraction(self, report: FileReport, retraction: AnyEvent) -> FileReport:
        day = retraction.at.astimezone(self.settings.zone).date()
        reason = getattr(retraction.payload, "reason", "")
        notice = (
            f"This very file was retracted on {day} by {retraction.actor} ({reason}). Taken again, it counts again."
        )
        return replace(report, notices=(notice, *report.notices), was_retracted=True)

    def _is_worth_reading_again(self, takings: list[Event[FileRead]], name: str) -> bool:
        """A known file is read again for stamps that were in the future, to mend the archive, or for a new sensor."""
        lost = name == takings[0].payload.name and not archive.original_of(self.log.plant, takings[0]).exists()
        if takings[-1].payload.has_future_rows or (lost and not self.log.rehearsal):
            return True
        is_a_loggers = takings[0].payload.sought is not None
        if not is_a_loggers:
            return False
        before = {(sensor, tuple(names)) for event in takings for sensor, names in (event.payload.sought or {}).items()}
        return any((sensor, tuple(names)) not in before for sensor, names in sought(name, self.settings).items())

    def _still_open(self, taking: AnyEvent) -> tuple[str, ...]:
        count = sum(raised.file_sha256 == taking.file_sha256 for raised in self.log.state.open_conflicts())
        if not count:
            return ()
        return (f"It still has {counted(count, 'undecided conflict')}: see `potwatch conflicts`.",)

    def _refuse(self, name: str, sha256: str | None, problems: list[str]) -> FileReport:
        refusal = FileRefused(name, tuple(problems), _kept_name(self.log.plant, name, sha256))
        if not any(
            (event.file_sha256, event.payload) == (sha256, refusal) for event in self.log.state.unmended_refusals()
        ):
            with self.log.transaction(self.actor) as transaction:
                transaction.append(refusal, file_sha256=sha256)
        return FileReport(name, "refused", sha256, problems=tuple(problems))

    def _keep_as_refused(self, path: Path, report: FileReport, *, move: bool) -> FileReport:
        if self.log.rehearsal:
            return report
        kept = refused_folder(self.log.plant) / _kept_name(self.log.plant, report.name, report.sha256)
        lines = [f"{report.name} was refused, and nothing of it was taken.", "", *report.problems, ""]
        with replaced(kept.with_name(kept.name + NOTE_SUFFIX)) as note:
            note.write_text("\n".join([*lines, "Mend the file and put it in the inbox again.\n"]), encoding="utf-8-sig")
        try:
            if move:
                shutil.move(path, kept)
            elif report.sha256 and not kept.exists():
                shutil.copyfile(path, kept)
        except OSError as error:
            return replace(report, notices=(f"It stays where it is: {error.strerror}.",))
        if not kept.exists():
            return replace(report, notices=())
        return replace(report, notices=(f"The file and this message are kept as refused/{kept.name}.",))


def _sensors_taken_whole(takings: list[Event[FileRead]]) -> frozenset[str]:
    """Return the sensors that a file has already given all its readings for. Stamps in the future were left out."""
    if takings and takings[-1].payload.has_future_rows:
        return frozenset()
    tables = [table for event in takings for table in event.payload.tables]
    return frozenset(sensor for table in tables for sensor in table.units)  # a logger's units are by sensor


def _kept_name(plant: Path, name: str, sha256: str | None) -> str:
    """The file's own name, unless another refused file has it."""
    name = safe_name(name)
    path = refused_folder(plant) / name
    if not path.is_file() or (sha256 and path.stat().st_size <= MAX_FILE_BYTES and archive.sha256_of(path) == sha256):
        return name
    return f"{path.stem}.{sha256[:8] if sha256 else len(list(path.parent.iterdir()))}{path.suffix}"
