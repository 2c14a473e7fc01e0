"""How a file was read and what became of it. A taken file's report is also its event."""

from dataclasses import dataclass, field
from typing import Literal

from pipeline.validation.suites import CheckResult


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
class FileReport:
    """`known` is a file taken before; `waiting` is one still being copied into the inbox."""

    name: str
    outcome: Literal["taken", "known", "refused", "waiting"]
    sha256: str | None = None
    tables: tuple[TableReport, ...] = ()
    problems: tuple[str, ...] = ()
    conflicts: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not (self.problems or self.conflicts)


@dataclass
class Tally:
    new: int = 0
    known: int = 0
    conflicting: int = 0
    invalid: int = 0
    conflicts: list[str] = field(default_factory=list)
