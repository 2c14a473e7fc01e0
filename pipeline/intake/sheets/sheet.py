"""A sheet as it is being read: its rows of values, and what is wrong with it."""

from dataclasses import dataclass, field
from typing import Any

from expectations.suite import MUST_NOT_BE_BLANK
from pipeline.intake.problems import Notices, Problem
from pipeline.intake.sheets.headers import Placed, SheetColumns
from pipeline.intake.tables.table import Table


@dataclass
class SheetRow:
    line: int
    values: dict[str, Any]  # what is recorded
    derived: dict[str, Any]  # what the gate also needs
    cells: dict[str, tuple[str, str]]  # each column's header and text, for messages
    addresses: dict[str, str] = field(default_factory=dict)  # where each value stands in the file, such as D11
    places: dict[str, Placed] = field(default_factory=dict)  # each column's cell, with the unit that this row gives it

    def as_written(self, column: str, english: float) -> float:
        """Return a figure in the unit in which this row gives one of its columns."""
        factor, offset = self.places[column].conversion if column in self.places else (1, 0)
        return (english - offset) / factor if factor else english


@dataclass
class Sheet:
    table: Table
    matched: SheetColumns
    notices: Notices
    rows: list[SheetRow] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    date_order: str | None = None
    decimal_mark: str | None = None

    def complain(self, cause: str, line: int | None, column: str | None = None, value: str | None = None) -> None:
        if value and cause.startswith(MUST_NOT_BE_BLANK):  # the cell has a placeholder, such as n/a
            cause = "counts as blank. Give the value"
        line, column = (None, column) if line is None else self.table.origin(line, column)
        self.problems.append(Problem(cause=cause, line=line, column=column, value=value, sheet=self.table.sheet))
