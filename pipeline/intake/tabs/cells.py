"""A tab's cells, each with its place and its shape."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

from pipeline.intake.tables.table import Row, WorkbookNumber, column_letters
from pipeline.intake.values.stated_units import split_number
from pipeline.intake.words.vocabulary import is_ditto, is_nothing, vocabulary, words_in

# A code has letters and digits, as `L1-R2` and `Run 3` have. A dash, `n/a` or a ditto mark is "nothing".
Shape = Literal["number", "date", "time", "code", "word", "nothing"]
VALUE_SHAPES: tuple[Shape, ...] = ("number", "date", "time")

LONGEST_CODE_CHARACTERS = 36
_DIGITS = r"(?:\d{1,3}(?:[ \u00a0\u202f'’]\d{3})+|\d+|(?=[.,]\d))(?:[.,]\d+)*(?:e[+-]?\d+)?"
_NUMBER = re.compile(rf"(?:nd ?)?[<>≤≥]?=? ?[±+−-]? ?{_DIGITS} ?(?:%|[uj*-])?|nd|bdl|< ?(?:l[odq]+|m?dl|rl|nd)", re.I)
_CLOCK = (
    r"\d{1,2}(?::\d\d(?::\d\d(?:\.\d+)?)?| ?h ?(?:\d\d)?(?=$)|(?:\.\d\d)?(?= ?[ap]m))(?: ?[ap]\.?m\.?| ?h(?:rs?)?)?"
)
_TIME = re.compile(rf"{_CLOCK}(?: ?[a-z]{{1,4}}| ?[+-]\d\d:?\d\d)?|[012]\d[0-5]\d ?hrs?\.?", re.I)
_DAY_IN_FIGURES = r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:\d{4}|\d\d)"
_DATE = re.compile(
    rf"(?:[^\W\d]+\.?,? )?(?:{_DAY_IN_FIGURES})(?:[ T_,@].{{0,24}})?"
    r"|(?:19|20)\d\d[-/](?:0[1-9]|1[0-2])|(?:0?[1-9]|1[0-2])[-/](?:19|20)\d\d"
)


class Cell(NamedTuple):
    """A merged range is one cell, which stands at each of its places. Lines count from 1, and columns from 0."""

    text: str
    line: int = 0
    column: int = 0
    last_line: int = 0
    last_column: int = 0
    shape: Shape = "nothing"
    struck: bool = False
    uncalculated: bool = False

    @property
    def address(self) -> str:
        return f"{column_letters(self.column)}{self.line}"

    @property
    def place(self) -> tuple[int, int]:
        return self.line, self.column

    @property
    def is_value(self) -> bool:
        return self.shape in VALUE_SHAPES

    @property
    def ends_in_a_colon(self) -> bool:
        return self.text.endswith((":", "=")) and len(self.text) > 1


@dataclass
class Line:
    """The filled cells of one line, by column."""

    number: int
    cells: dict[int, Cell]
    after_a_gap: bool = False  # an empty line is above it

    def at(self, column: int) -> Cell:
        return self.cells.get(column) or Cell(
            text="", line=self.number, column=column, last_line=self.number, last_column=column
        )

    def within(self, columns: range | None = None) -> list[Cell]:
        """Return its cells from left to right, and a merged one once."""
        found: list[Cell] = []
        for column, cell in self.cells.items():
            if (columns is None or column in columns) and not (found and found[-1] is cell):
                found.append(cell)
        return found


def lines_of(rows: Iterable[Row]) -> list[Line]:
    merged_cells: dict[tuple[int, int], Cell] = {}
    lines = []
    last_line = 0
    for row in rows:
        cells = {}
        for column, text in enumerate(_with_colons_on_their_labels(row.cells)):
            if text:
                place = (row.line, column, row.line, column)
                cells[column] = Cell(text, *place, shape_of(text), column in row.struck, column in row.uncalculated)
        for merge in row.merges:
            if merge.first_column not in cells:
                continue
            whole = cells[merge.first_column]._replace(last_line=merge.last_line, last_column=merge.last_column)
            whole = merged_cells.setdefault((merge.first_line, merge.first_column), whole)
            for column in range(merge.first_column, min(merge.last_column + 1, len(row.cells))):
                cells[column] = whole
        if all(_is_a_rule(text) for text in row.cells) and len("".join(row.cells)) > 4:
            last_line = row.last_line
            continue
        lines.append(Line(row.line, cells, after_a_gap=row.line > last_line + 1))
        last_line = max([row.last_line, *(merge.last_line for merge in row.merges)])
    return lines


def _with_colons_on_their_labels(texts: list[str]) -> list[str]:
    """Return a line's texts, with a colon that stands before a value, or in a cell of its own, moved to its label."""
    if not any(text[:1] == ":" for text in texts):
        return texts
    moved = list(texts)
    for column, text in enumerate(texts):
        label = next((earlier for earlier in reversed(texts[:column]) if earlier and earlier != text), "")
        if text[:1] == ":" and label:
            moved[column] = text[1:].strip()
            moved[:column] = [f"{earlier}:" if earlier == label else earlier for earlier in moved[:column]]
    return moved


def _is_a_rule(text: str) -> bool:
    """Return whether a text is a piece of the line that a printed list draws under its header."""
    return not text.strip("-=_+| ")


def shape_of(text: str) -> Shape:
    return "number" if isinstance(text, WorkbookNumber) or text == "=" else _shape_of_text(text)


@lru_cache(maxsize=2**14)
def _shape_of_text(text: str) -> Shape:
    if len(text) > 2 * LONGEST_CODE_CHARACTERS:
        return "word"
    if _DATE.fullmatch(text):
        return "date"
    if _NUMBER.fullmatch(text):
        return "number"
    if _TIME.fullmatch(text):
        return "time"
    if is_nothing(text) or (is_ditto(text) and not text.isalpha()):
        return "nothing"
    if not any(character.isdigit() for character in text) or text.endswith(":"):
        return "word"
    if _is_a_date_in_words(text):
        return "date"
    if split_number(text)[1] and not text.lower().endswith("total"):
        return "number"
    is_short = len(text) <= LONGEST_CODE_CHARACTERS and len(text.split()) <= 6
    return "code" if is_short else "word"


def _is_a_date_in_words(text: str) -> bool:
    """Return whether a text is a month's name with a day or a year, such as `5 octobre 2026` or `Sep-26`."""
    known = vocabulary()
    words = [word for word in words_in(text) if not word.isdigit()]
    months = [word for word in words if word in known.months]
    others = set(words) - {*months, *known.weekdays, "st", "nd", "rd", "th", "er", "h", "am", "pm", "a"}
    return bool(months) and not others


def pattern_of(cell: Cell) -> str:
    """Return what codes of one series share: `L1-R2` and `L2-R10` both give `l9-r9`."""
    return re.sub(r"\d+", "9", cell.text.lower())


def usual_shape(cells: Iterable[Cell]) -> Shape:
    """Return the shape that most of the cells with something in them have."""
    counts = Counter(cell.shape for cell in cells if cell.shape != "nothing")
    return counts.most_common(1)[0][0] if counts else "nothing"


def is_year(text: str) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d", text))


def count_up(cells: Sequence[Cell]) -> bool:
    """Return whether cells number their rows, mostly going up by one as days and positions do."""
    numbers = [int(cell.text) for cell in cells if cell.text.isascii() and cell.text.isdigit() and len(cell.text) < 5]
    steps_of_one = sum(later == earlier + 1 for earlier, later in pairwise(numbers))
    filled = sum(cell.shape == "number" for cell in cells)
    return len(numbers) == filled and steps_of_one > 0 and 2 * steps_of_one >= len(numbers) - 1


def range_of(cells: Iterable[Cell]) -> str:
    """Return the address of the smallest range that holds the cells, such as `D11` or `E11:F14`."""
    placed = [cell for cell in cells if cell.line]
    if not placed:
        return ""
    first = f"{column_letters(min(cell.column for cell in placed))}{min(cell.line for cell in placed)}"
    last = f"{column_letters(max(cell.column for cell in placed))}{max(cell.line for cell in placed)}"
    return first if first == last else f"{first}:{last}"


class Grid:
    """A tab's filled lines, each reached by its position among them."""

    def __init__(self, lines: list[Line]) -> None:
        self.lines = lines

    def cells(self, position: int, columns: range | None = None) -> list[Cell]:
        return self.lines[position].within(columns) if 0 <= position < len(self.lines) else []

    def touching(self, position: int, step: int, columns: range | None, most: int) -> list[int]:
        """Return the positions of the filled lines that follow one without a gap, going up or down."""
        found: list[int] = []
        while len(found) < most and self.cells(position + step, columns):
            if self.lines[max(position, position + step)].after_a_gap:
                break
            position += step
            found.append(position)
        return found
