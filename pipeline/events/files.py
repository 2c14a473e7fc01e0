"""What became of a file, and how it was read."""

from dataclasses import dataclass

from pipeline.events.payload import Payload


@dataclass(frozen=True)
class CheckResult:
    """One expectation's result on a file, as it is stored and shown."""

    column: str
    expectation: str
    failed_rows: int


@dataclass(frozen=True)
class TableReport:
    """One table of a file. In a file of readings, the counts are of readings rather than rows."""

    kind: str
    sheet: str | None
    encoding: str | None
    separator: str | None
    date_order: str | None
    decimal_mark: str | None
    zone: str | None
    units: dict[str, str]
    new: int
    known: int
    conflicting: int
    form: str = "sheet"
    invalid: int = 0
    set_aside: int = 0
    notices: tuple[str, ...] = ()
    checks: tuple[CheckResult, ...] = ()


@dataclass(frozen=True)
class FileEvent(Payload):
    name: str


@dataclass(frozen=True)
class FileRead(FileEvent):
    size_bytes: int
    tables: tuple[TableReport, ...]
    notices: tuple[str, ...]
    sought: dict[str, list[str]] | None  # the names under which each sensor was looked for
    span_s: list[int]
    has_future_rows: bool


class FileTaken(FileRead, type="file.taken"):
    SUMMARY = "Took {name}"


class FileReread(FileRead, type="file.reread"):
    SUMMARY = "Read {name} again"


@dataclass(frozen=True)
class FileRefused(FileEvent, type="file.refused"):
    SUMMARY = "Refused {name}: {problems[0]}"

    problems: tuple[str, ...]
    kept_as: str


@dataclass(frozen=True)
class FileDismissed(FileEvent, type="file.dismissed"):
    """A person has said that a refused file is not needed."""

    SUMMARY = "Dismissed {name}"

    reason: str


@dataclass(frozen=True)
class ScanAttached(FileEvent, type="file.scan_attached"):
    """A picture or a PDF that is kept with the file whose SHA-256 is `of`. The event has the scan's own."""

    SUMMARY = "Attached the scan {name}"

    of: str


@dataclass(frozen=True)
class ReportKept(FileEvent, type="report.kept"):
    """One file of a closed period's report, whose SHA-256 the event has.

    `is_archived` says whether the store has a copy. `was_found` is true of a file that was not recorded when it was
    written, as an earlier release's was not.
    """

    SUMMARY = "Kept the report {name}"

    period: str
    is_archived: bool
    was_found: bool


@dataclass(frozen=True)
class FileRetracted(FileEvent, type="file.retracted"):
    SUMMARY = "Retracted {name}"

    reason: str
