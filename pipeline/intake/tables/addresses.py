"""Reads a cell's address as Excel writes it: `D11`, a range `E11:F14`, a column `D`, or rows `12:20`."""

import re
from typing import NamedTuple

from pipeline.intake.tables.table import EXCEL_MAX_ROWS, MAX_COLUMNS

_CORNER = re.compile(r"\$?([A-Z]{0,3})\$?(\d{0,9})", re.ASCII)
_EVERY_LINE = 1000 * EXCEL_MAX_ROWS  # a logger's file may be longer than a worksheet


class Range(NamedTuple):
    """Lines count from 1, and columns from 0."""

    lines: range
    columns: range

    def holds(self, line: int, column: int) -> bool:
        return line in self.lines and column in self.columns

    @property
    def is_whole_columns(self) -> bool:
        return self.lines.stop > _EVERY_LINE

    @property
    def is_whole_rows(self) -> bool:
        return len(self.columns) == MAX_COLUMNS


def ranges_in(text: str) -> list[Range]:
    """Return the ranges of a list such as `D11, F11`. It is empty if any of them is no address."""
    found = [_range(word) for word in re.split(r"[,; ]+", text.upper().strip(",; "))]
    return [address for address in found if address] if all(found) else []


def _range(word: str) -> Range | None:
    corners = [found for text in word.split(":") if text and (found := _CORNER.fullmatch(text))]
    if len(corners) != word.count(":") + 1 or len(corners) > 2:
        return None
    lines = [int(corner[2]) for corner in corners if corner[2]] or [1, _EVERY_LINE]
    columns = [_column_number(corner[1]) for corner in corners if corner[1]] or [0, MAX_COLUMNS - 1]
    return Range(range(min(lines), max(lines) + 1), range(min(columns), max(columns) + 1))


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
