"""What became of a file, as its sender is told."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from pipeline.events.files import TableReport
from pipeline.intake.excerpts import Excerpt, FactsLine
from pipeline.rules.findings import INTERNAL

Progress = Callable[[str, float], None]  # what is being done, and the share of it that is done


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
    excerpts: tuple[Excerpt, ...] = field(default=(), repr=False, compare=False, metadata=INTERNAL)  # in a dry run
    summaries: tuple[FactsLine, ...] = field(default=(), repr=False, compare=False, metadata=INTERNAL)  # the same
    is_a_new_form: bool = field(default=False, repr=False, compare=False, metadata=INTERNAL)
    was_retracted: bool = field(default=False, repr=False, compare=False, metadata=INTERNAL)

    @property
    def ok(self) -> bool:
        return not (self.problems or self.conflicts)


@dataclass
class RowCounts:
    new: int = 0
    known: int = 0
    conflicting: int = 0
    invalid: int = 0
    conflicts: list[str] = field(default_factory=list)
