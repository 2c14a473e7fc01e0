"""A tab as a grid of cells, in which values and tables are found by their labels."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from pipeline.base.text import fold, listed
from pipeline.intake.heading import is_units_row
from pipeline.intake.layouts.patterns import names, unit_in
from pipeline.intake.problems import Notices, Problem, RefusedError, quoted
from pipeline.intake.sheets.reader import SUMMARY
from pipeline.intake.tables.table import UNCALCULATED, Row, Table
from pipeline.intake.values.spelling import ANY_UNIT, squash

MOST_CELLS = 500_000
_LABEL_AND_VALUE = re.compile(r"([^\W\d][^:]{1,60}:)\s+(\S.*)")


class Cell(NamedTuple):
    text: str
    line: int = 0
    position: int = 0  # of its column in the file, from 0
    struck: bool = False
    uncalculated: bool = False

    @property
    def address(self) -> str:
        letters, number = "", self.position + 1
        while number:
            number, letter = divmod(number - 1, 26)
            letters = chr(65 + letter) + letters
        return f"{letters}{self.line}"


Line = list[Cell]


class Labelled(NamedTuple):
    label: str
    cell: Cell
    unit: str


def texts_of(line: Line) -> list[str]:
    """Those that are not empty, and a merged cell's once."""
    texts = [cell.text for cell in line]
    return [text for n, text in enumerate(texts) if text and (n == 0 or texts[n - 1] != text or text[0].isdigit())]


def as_row(line: Line) -> Row:
    return Row(line[0].line, [cell.text for cell in line], line[0].line)


@dataclass
class Block:
    """One table of a tab."""

    header: Line
    units: Line | None
    above: list[Line]
    body: list[Line] = field(default_factory=list)

    def index(self, wanted: str) -> int | None:
        fitting = [n for n, cell in enumerate(self.header) if names(wanted, cell.text)]
        return min(fitting, key=lambda n: squash(self.header[n].text) != squash(wanted), default=None)

    def unit(self, index: int) -> str:
        return unit_in(self.header[index].text) or self.stated_unit(index)

    def stated_unit(self, index: int) -> str:
        return self.units[index].text if self.units else ""


class Grid:
    """With `across`, the file's columns are its lines."""

    def __init__(self, table: Table, *, across: bool = False, head_only: bool = False) -> None:
        self.sheet, self.notices = table.sheet, Notices()
        rows = table.head() if head_only else list(islice(table.rows(), MOST_CELLS))
        width = max((len(row.cells) for row in rows), default=0)
        if width * len(rows) >= MOST_CELLS:
            raise self.refusal(f"a form may have {MOST_CELLS:,} cells. Split it")
        self.upright = [
            [Cell(row.cell(n), row.line, n, n in row.struck, n in row.uncalculated) for n in range(width)]
            for row in rows
        ]
        self.titles = [line for line in self.upright if len(texts_of(line)) == 1 and _is_wordy(texts_of(line)[0])]
        self.lines = self.upright
        if across:
            filled = [line for line in self.upright if line not in self.titles and not _is_labelled(line)]
            self.lines = [list(line) for line in zip(*filled, strict=True) if any(cell.text for cell in line)]

    def refusal(self, cause: str, cell: Cell | None = None, label: str | None = None) -> RefusedError:
        return RefusedError(Problem(cause, cell and cell.line, label, cell and cell.text, self.sheet))

    def has(self, text: str) -> bool:
        found = [self.sheet or "", *(cell.text for line in self.upright for cell in line)]
        return any(squash(text) in squash(each) for each in found if each)

    @cached_property
    def labelled(self) -> list[Labelled]:
        """Each text with the cell to its right, and each cell such as `Run: 12`."""
        found = []
        for line in self.upright:
            cells = [c for n, c in enumerate(line) if c.text and (n == 0 or line[n - 1].text != c.text)]
            for n, cell in enumerate(cells):
                if both := _LABEL_AND_VALUE.fullmatch(cell.text):
                    found.append(Labelled(both[1], cell._replace(text=both[2]), unit_in(both[1])))
                elif cell.text[0].isalpha():
                    value, after = (*cells[n + 1 : n + 3], Cell(""), Cell(""))[:2]
                    if value.text.endswith(":") or not value.text:
                        value, after = Cell("", cell.line, cell.position + 1), Cell("")
                    unit = unit_in(cell.text) or (after.text if squash(after.text) in ANY_UNIT else "")
                    found.append(Labelled(cell.text, value, unit))
        return found

    def label(self, wanted: str) -> Labelled | None:
        found = [each for each in self.labelled if names(wanted, each.label)]
        found = [each for each in found if each.label.endswith(":")] or found
        if len({fold(each.cell.text) for each in found}) > 1:
            lines = listed(each.cell.line for each in found)
            raise self.refusal(f"the label {quoted(wanted)} has several values, in lines {lines}. Give each a tab")
        return found[0] if found else None

    def header_at(self, headers: Sequence[str]) -> tuple[int, list[str]]:
        """The line that has most of these headers, and those that it lacks."""
        best = 0, list(headers)
        for position, line in enumerate(self.lines):
            if not _is_labelled(line):
                lacking = [wanted for wanted in headers if not any(names(wanted, cell.text) for cell in line)]
                best = min(best, (position, lacking), key=lambda each: len(each[1]))
            if not best[1]:
                break
        return best

    def block(self, position: int, other_headers: Collection[int], until: str | None) -> Block:
        """It runs to the next table, or to the end. A blank line does not end it, so no row is lost below one."""
        header, below = self.lines[position], self.lines[position + 1 :]
        has_units = bool(below) and is_units_row(as_row(below[0]))
        above = [line for line in self.titles if self.lines is not self.upright or line[0].line < header[0].line]
        block = Block(header, below[0] if has_units else None, above)
        for n, line in islice(enumerate(below, position + 1), has_units, None):
            if n in other_headers or (until and any(squash(until) in squash(cell.text) for cell in line)):
                break
            if why := _not_data(line, header):
                self.notices.add(f"skipped {why}", [line[0].line] if self.lines is self.upright else [])
            else:
                block.body.append(line)
        return block

    def checked(self, cell: Cell, label: str) -> Cell:
        if cell.uncalculated or cell.struck:
            raise self.refusal(UNCALCULATED if cell.uncalculated else "is struck through. Type the value", cell, label)
        return cell


def _is_wordy(text: str) -> bool:
    return bool(re.search(r"[^\W\d]{2}\W*\s+\S", text))


def _is_labelled(line: Line) -> bool:
    return next(iter(texts_of(line)), "").endswith(":")


def _not_data(line: Line, header: Line) -> str | None:
    texts = texts_of(line)
    if [fold(text) for text in texts] == [fold(text) for text in texts_of(header)]:
        return "a repeated header"
    if SUMMARY.fullmatch(texts[0]) and not re.search(r"(?i)fluor|partic", texts[0]):
        return "a totals row"
    if _is_labelled(line) or (len(texts) == 1 and _is_wordy(texts[0])):
        return "a remark"
    return "a row with only its number" if len(texts) == 1 and texts[0].isdigit() and line[0].text else None
