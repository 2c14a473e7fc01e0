"""A stretch of a tab, laid out as a spreadsheet shows it, with some of its cells coloured."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from pipeline.intake.tables.looks import Look, Looks
from pipeline.intake.tables.table import Merge, Row, Table, WorkbookNumber, column_letters
from pipeline.intake.tabs.cells import VALUE_SHAPES, shape_of

ROWS_SHOWN = 150
MOST_COLUMNS = 260
MOST_CELLS = 12_000
NARROWEST_CHARACTERS = 5
WIDEST_CHARACTERS = 26
LONGEST_CHARACTERS = 400
SHOWN_DIGITS = 10
LAST_LINE_WITH_LOOKS = 1000  # further down, a sheet is a logger's, and reading it twice would be slow

# Gives a cell's colour, as a class of the style sheet, and a few words on it, by its line and its column.
Colouring = Callable[[int, int], tuple[str, str]]


@dataclass(frozen=True)
class ShownCell:
    address: str
    text: str
    classes: str
    note: str
    row_count: int = 1
    column_count: int = 1


@dataclass(frozen=True)
class SheetView:
    """`widths` are by each column's letter, in characters. `next_line` is None at the end of the tab."""

    widths: dict[str, int]
    rows: dict[int, list[ShownCell]]
    first_line: int
    next_line: int | None


def sheet_view(table: Table, first_line: int, colouring: Colouring, header_lines: int = 0) -> SheetView:
    """Return the rows from one line on. The first `header_lines` of the tab stay above them."""
    header_lines = min(header_lines, first_line - 1)
    wanted = (row for row in table.rows() if row.line >= first_line or row.line <= header_lines)
    filled = list(islice(wanted, ROWS_SHOWN + header_lines + 1))
    width = min(max((len(row.cells) for row in filled), default=1), MOST_COLUMNS)
    last_filled = filled[-1].line if filled else first_line
    last_line = min(last_filled, first_line + min(ROWS_SHOWN, MOST_CELLS // width) - 1)
    lines = [*range(1, header_lines + 1), *range(first_line, last_line + 1)]
    by_line = {row.line: row for row in filled}
    covered: set[tuple[int, int]] = set()
    looks = table.looks(min(last_line, LAST_LINE_WITH_LOOKS))
    rows = {}
    for line in lines:
        row = by_line.get(line) or Row(line, [], line)
        last_of_its_part = header_lines if line <= header_lines else last_line
        rows[line] = _cells_of(row, width, last_of_its_part, covered, colouring, looks)
    widths = {column_letters(column): _width_of(column, filled, looks) for column in range(width)}
    return SheetView(widths, rows, first_line, last_line + 1 if last_filled > last_line else None)


def _cells_of(
    row: Row, width: int, last_line: int, covered: set[tuple[int, int]], colouring: Colouring, looks: Looks
) -> list[ShownCell]:
    """Return a row's cells. `covered` holds the places that merged cells have taken, and gains this row's."""
    merges = {merge.first_column: merge for merge in row.merges}
    cells = []
    for column in range(width):
        if (row.line, column) in covered:
            continue
        merge = merges.get(column) or Merge(row.line, row.line, column, column)
        lines = range(row.line, min(merge.last_line, last_line) + 1)
        columns = range(column, min(merge.last_column + 1, width))
        covered.update((line, column) for line in lines for column in columns)
        colour, note = colouring(row.line, column)
        look = looks.get((row.line, column), Look())
        text = _shown(row.cell(column), look)
        if look.number and text != _shown(row.cell(column), Look()):
            note = f"{note} ({_shown(row.cell(column), Look())})".strip()
        classes = " ".join(filter(None, [colour, *_classes(row, column, look, is_merged=column in merges)]))
        address = f"{column_letters(column)}{row.line}"
        cells.append(
            ShownCell(
                address=address, text=text, classes=classes, note=note, row_count=len(lines), column_count=len(columns)
            )
        )
    return cells


def _classes(row: Row, column: int, look: Look, *, is_merged: bool) -> list[str]:
    """Return how a cell is set: a value to the right, and a text running on over the empty cells beside it."""
    text = row.cell(column)
    styles = {"struck": column in row.struck, "bold": look.is_bold, "italic": look.is_italic, "shaded": look.is_shaded}
    classes = [name for name, is_set in styles.items() if is_set]
    if is_merged:
        classes.append("merged")
    elif text and shape_of(text) in VALUE_SHAPES:
        classes.append("value")
    elif text and _runs_on(row, column):
        classes.append("runs-on")
    return classes


def _runs_on(row: Row, column: int) -> bool:
    return not any(row.cell(following) for following in range(column + 1, column + 4))


def _shown(text: str, look: Look) -> str:
    if not isinstance(text, WorkbookNumber):
        return text[:LONGEST_CHARACTERS]
    return look.number or f"{float(text):.{SHOWN_DIGITS}g}"


def _width_of(column: int, rows: list[Row], looks: Looks) -> int:
    """Return room for a column's values, and for about half of its longest text, which can take two lines."""
    widths = [NARROWEST_CHARACTERS]
    for row in rows:
        text = _shown(row.cell(column), looks.get((row.line, column), Look()))
        is_merged = any(merge.first_column <= column <= merge.last_column for merge in row.merges)
        if not text or is_merged:
            continue
        if shape_of(row.cell(column)) != "word":
            widths.append(len(text))
        elif not _runs_on(row, column):
            widths.append(max(len(text) // 2 + 2, *map(len, text.split() or [""])))
    return min(max(widths), WIDEST_CHARACTERS)
