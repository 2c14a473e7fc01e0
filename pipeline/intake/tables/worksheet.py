"""A worksheet of any format, with what a spreadsheet can put beside a value: merges, strikes and formulas."""

import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from pipeline.intake.problems import Problem, RefusedError
from pipeline.intake.tables.looks import Looks
from pipeline.intake.tables.table import (
    EXCEL_EPOCH,
    EXCEL_MAX_ROWS,
    HEAD_ROWS,
    MAX_COLUMNS,
    MAX_WORKBOOK_UNPACKED_BYTES,
    Merge,
    Row,
    Table,
    WorkbookNumber,
    trimmed_row,
    unmistakable,
)

TOO_LARGE = "Split it, or save the large sheet as CSV"
_ESCAPED_CHARACTER = re.compile(r"_x(00[01][0-9A-Fa-f]|005[Ff])_")  # how a workbook stores a line break or a tab
_SIGN_IN_A_FORMAT = re.compile(r"[<>≤≥]|\bN\.?D\b|^ *U *$")


class WorksheetCell(NamedTuple):
    text: str
    struck: bool = False
    uncalculated: bool = False


class Worksheet(Table):
    def __init__(
        self,
        name: str,
        lines: Callable[[], Iterable[tuple[int, list[WorksheetCell]]]],
        merges: list[Merge],
        hidden: bool,
        hidden_lines: Sequence[int],
        epoch: date = EXCEL_EPOCH,
        looks: Callable[[int], Looks] | None = None,
    ) -> None:
        self.sheet = name
        self.lines = lines
        self.merges = merges
        self.hidden = hidden
        self.hidden_lines = hidden_lines
        self.epoch = epoch
        self._heads: dict[int, list[Row]] = {}
        self._looks = looks

    def looks(self, last_line: int) -> Looks:
        with damage_is_a_refusal():
            return self._looks(last_line) if self._looks else {}

    def head(self, count: int = HEAD_ROWS) -> list[Row]:
        if count not in self._heads:
            self._heads[count] = super().head(count)
        return self._heads[count]

    def rows(self) -> Iterator[Row]:
        """Yield a merged cell's value belongs to every cell of its range."""
        waiting = sorted(self.merges, reverse=True)
        active = list[tuple[Merge, WorksheetCell]]()
        with damage_is_a_refusal():
            for line, cells in self.lines():
                if line > EXCEL_MAX_ROWS:
                    raise RefusedError(
                        Problem(
                            "there are more rows than Excel can hold. Save the file again from Excel, or as CSV",
                            sheet=self.sheet,
                        )
                    )
                while waiting and waiting[-1].first_line <= line:
                    merge = waiting.pop()
                    if merge.first_line == line and merge.first_column < len(cells) and cells[merge.first_column].text:
                        active.append((merge, cells[merge.first_column]))
                active = [(merge, cell) for merge, cell in active if merge.last_line >= line]
                if any(cell.text for cell in cells) and (row := self._row(line, cells, active)):
                    yield row

    def _row(self, line: int, cells: list[WorksheetCell], active: list[tuple[Merge, WorksheetCell]]) -> Row | None:
        cells = list(cells)
        for merge, cell in active:
            columns = range(merge.first_column, min(merge.last_column + 1, MAX_COLUMNS))
            cells += [WorksheetCell("")] * (columns.stop - len(cells))
            cells[columns.start : columns.stop] = [cell] * len(columns)
        row = trimmed_row(line, (cell.text for cell in cells), line, self.sheet)
        struck = frozenset(index for index, cell in enumerate(cells) if cell.struck and cell.text)
        uncalculated = frozenset(index for index, cell in enumerate(cells) if cell.uncalculated)
        if row and (active or struck or uncalculated):
            return replace(row, merges=tuple(merge for merge, _ in active), struck=struck, uncalculated=uncalculated)
        return row


@contextmanager
def damage_is_a_refusal() -> Iterator[None]:
    try:
        yield
    except RefusedError:
        raise
    except Exception as error:  # a damaged zip or XML surfaces as nearly any exception
        raise RefusedError(
            f"it is not a readable workbook ({type(error).__name__}). Open it in Excel, and save it as xlsx without "
            "a password"
        ) from error


def require_unpackable(archive: zipfile.ZipFile) -> None:
    """zipfile never unpacks more than a member declares, so the declared sizes bound the work."""
    if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_UNPACKED_BYTES:
        raise RefusedError(f"the workbook unpacks to more than {MAX_WORKBOOK_UNPACKED_BYTES // 2**20} MB. {TOO_LARGE}")


def text_of(value: object, number_format: str) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return _ESCAPED_CHARACTER.sub(lambda found: chr(int(found[1], 16)), value)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return _number_text(value, number_format)
    if isinstance(value, datetime):
        moment = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        shows_time = "h" in number_format.lower() or moment.time() != time()
        return moment.isoformat(" ") if shows_time else moment.date().isoformat()
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def _number_text(value: float, number_format: str) -> str:
    """Return a number as text, with the `<` or `>` that its format shows beside it."""
    if number_format.endswith("%") and not number_format.endswith("\\%"):
        return f"{100 * value:.15g}%"
    number = WorkbookNumber(f"{value:.15g}")
    if not re.search(r"[<>≤≥DU]", number_format):
        return number
    shown_beside = re.sub(r'\[[^\]]*\]|_.|General|[\\"0#?.,]', "", _section_for(value, number_format))
    sign = _SIGN_IN_A_FORMAT.search(shown_beside)
    if sign is None:
        return number
    return (">" if sign[0] in ">≥" else "<") + unmistakable(number)


def _section_for(value: float, number_format: str) -> str:
    """Return the section of a number format that Excel uses for a value, as the first of `[<5]"<"0;0` for 3."""
    sections = number_format.split(";")
    conditions = [re.search(r"\[([<>=]{1,2})(-?[\d.]+)\]", section) for section in sections]
    if not any(conditions):
        position = 0 if value > 0 else 1 if value < 0 else 2
        return sections[position] if position < len(sections) else sections[0]
    for section, condition in zip(sections, conditions, strict=True):
        if condition is None:
            return section
        bound = float(condition[2])
        relation = "<" if value < bound else ">" if value > bound else "="
        if relation in condition[1]:
            return section
    return ""
