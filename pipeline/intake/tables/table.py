"""A table of text cells, which is all that the rest of intake knows of a CSV file or a worksheet."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from pipeline.intake.problems import Notices, Problem, RefusedError
from pipeline.intake.tables.looks import Looks

if TYPE_CHECKING:
    import polars as pl

MAX_FILE_BYTES = 4 * 2**30
MAX_WORKBOOK_UNPACKED_BYTES = 200 * 2**20
MAX_LINE_BYTES = 2**20
MAX_COLUMNS = 2000
MAX_CELLS = 3_000_000  # of a workbook that has to be held in memory whole
MAX_SHEET_ROWS = 100_000
MAX_SHEET_BYTES = 50 * 2**20
HEAD_ROWS = 60  # the header is usually among this many rows that are not empty
LONG_HEAD_ROWS = 1500  # and always among this many; a met mast's logger first describes each of its channels
FRAME_ROWS = 200_000
EXCEL_MAX_ROWS = 2**20
EXCEL_EPOCH = date(1899, 12, 30)
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # as East Asian keyboards type letters and digits


UNCALCULATED = "is a formula that no spreadsheet has calculated. Open the workbook in Excel and save it again"


class WorkbookNumber(str):
    """A workbook's number. Its text has a decimal point and no thousands separator, whatever the locale."""

    __slots__ = ()


class Merge(NamedTuple):
    """A merged range. Lines count from 1 and columns from 0, and the last of each is included."""

    first_line: int
    last_line: int
    first_column: int
    last_column: int


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[str]  # trimmed, with no empty ones at the end
    last_line: int
    merges: tuple[Merge, ...] = ()
    struck: frozenset[int] = frozenset()  # this and the next hold the positions of cells
    uncalculated: frozenset[int] = frozenset()

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


class Table(ABC):
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    epoch: date = EXCEL_EPOCH
    hidden: bool = False
    hidden_lines: Sequence[int] = ()
    caution: str = ""  # what its format keeps potwatch from seeing
    # A table that a layout has made has no titles, totals or remarks, and may remember how its form is written.
    has_only_data: bool = False
    date_order: str | None = None
    decimal_mark: str | None = None

    @abstractmethod
    def rows(self) -> Iterator[Row]:
        """Return every row that is not empty."""

    def head(self, count: int = HEAD_ROWS) -> list[Row]:
        return list(islice(self.rows(), count))

    def looks(self, last_line: int) -> Looks:
        """Return how the cells are set down to a line, as far as the file's format tells."""
        return {}

    def origin(self, line: int, column: str | None = None) -> tuple[int, str | None]:
        """Return where a cell is in the file. It differs only for a table that a layout has made."""
        return line, column

    def other_texts(self) -> list[str]:
        """Return dates and numbers that stand in the file outside this table, and show how it writes them."""
        return []

    def address(self, line: int, indexes: Sequence[int]) -> str:
        """Return where the cells that give one value stand in the file, as `D11` or `D11:E11`."""
        ends = dict.fromkeys((min(indexes), max(indexes))) if indexes else ()
        return ":".join(f"{column_letters(index)}{line}" for index in ends)

    def unfinished_line(self) -> tuple[int, list[str]] | None:
        """After a full read: the number and cells of a last line that has no line end."""
        return None

    def frames(self, after_line: int, indexes: Sequence[int], notices: Notices) -> "Iterator[pl.DataFrame]":
        """Yield a long table in pieces: `line`, and a text column named for each index, with null for an empty cell."""
        rows = (self._unmarked(row, indexes, notices) for row in self.rows() if row.line > after_line)
        while piece := list(islice(rows, FRAME_ROWS)):
            yield frame_of(piece, indexes)

    def _unmarked(self, row: Row, indexes: Sequence[int], notices: Notices) -> Row:
        if row.uncalculated.intersection(indexes):
            raise RefusedError(Problem(UNCALCULATED, row.line, value="", sheet=self.sheet))
        if not row.struck.intersection(indexes):
            return row
        notices.add("left out what is struck through", [row.line])
        return replace(row, cells=["" if index in row.struck else cell for index, cell in enumerate(row.cells)])


def trimmed_row(line: int, cells: Iterable[str], last_line: int, sheet: str | None = None) -> Row | None:
    texts = [cell if isinstance(cell, WorkbookNumber) else _trimmed(cell) for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    if len(texts) > MAX_COLUMNS:
        cause = f"there are more than {MAX_COLUMNS:,} columns. Export only the ones needed"
        raise RefusedError(Problem(cause, line, sheet=sheet))
    return Row(line, texts, last_line) if texts else None


def _trimmed(cell: str) -> str:
    text = (cell if cell.isascii() else cell.translate(FULL_WIDTH)).strip().strip("\ufeff\u200b\x00\x1a").strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def unmistakable(cell: str) -> str:
    """A fourth decimal keeps a workbook's 1.234 from being taken for a thousand once it is plain text."""
    return cell + "0" if isinstance(cell, WorkbookNumber) and cell[-4:-3] == "." else cell


def frame_of(rows: Sequence[Row], indexes: Sequence[int]) -> "pl.DataFrame":
    import polars as pl

    columns = [
        pl.Series(str(index), [str(unmistakable(row.cell(index))) or None for row in rows], pl.String)
        for index in indexes
    ]
    return pl.DataFrame([pl.Series("line", [row.line for row in rows], pl.Int32), *columns])


def column_letters(column: int) -> str:
    letters = ""
    number = column + 1
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return letters


def are_of_a_text_file(tables: Sequence[Table]) -> bool:
    """Return whether these are one text file under each of its possible separators, and not a workbook's tabs."""
    return bool(tables) and tables[0].sheet is None
