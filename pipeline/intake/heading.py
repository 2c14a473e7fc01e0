"""A candidate for a header, with what stands around it: merged rows, a units row, titles and a tab's name."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from pipeline.intake.tables.table import Row
from pipeline.intake.values.marks import Role, marks_in
from pipeline.intake.values.spelling import ANY_UNIT, squash
from pipeline.intake.values.zones import is_zone

_NO_UNIT = r"[-–]*|units?|text|id|n/?a|[ymdhs/:. -]{5,}"
_DESCRIBES = re.compile(rf"{_NO_UNIT}|\D{{1,8}}/\w{{1,8}}", re.IGNORECASE)
_A_VALUE = re.compile(r"[<>+-]? ?[\d.,]+|\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}.*")


@dataclass(frozen=True)
class Heading:
    row: Row  # its `last_line` is that of the last row that is part of the header
    units: Row | None
    above: list[Row]
    below: list[Row]  # the first rows under it, the units row among them
    sheet: str | None

    def unit(self, index: int) -> str:
        text = self.units.cell(index).strip("()[] ") if self.units else ""
        return "" if re.fullmatch(_NO_UNIT, text, re.IGNORECASE) else text

    def sample(self, index: int) -> list[str]:
        return [text for row in self.below if row is not self.units and (text := row.cell(index))]

    @cached_property
    def said(self) -> dict[Role, tuple[str, str]]:
        """The marks that hold for every row, each with where it stands."""
        phrases = [
            (" ".join(dict.fromkeys(filter(None, row.cells))), f"the title in line {row.line}") for row in self.above
        ]
        found = {
            role: (text, where) for phrase, where in phrases for role, text in marks_in(phrase, is_a_name=False).items()
        }
        return found | {role: (text, TAB) for role, text in marks_in(self.sheet or "", is_a_name=True).items()}


TAB = "the tab's name"


def headings(head: list[Row], sheet: str | None, is_known: Callable[[str], bool]) -> Iterator[Heading]:
    for position, row in enumerate(head):
        above, below = head[:position], head[position + 1 :]
        while below and _is_a_group_row(row, below[0]):
            row, below = _joined(row, below[0], is_known), below[1:]
        if len(row.cells) > 1:
            units = next((near for near in (*below[:1], *above[-1:]) if is_units_row(near)), None)
            yield Heading(row, units, [each for each in above if each is not units], below, sheet)


def holds_values(row: Row) -> bool:
    return any(_A_VALUE.fullmatch(cell) for cell in row.cells)


def _is_a_group_row(row: Row, under: Row) -> bool:
    is_a_title = len(set(row.cells)) == 1
    return bool(row.merges) and not is_a_title and under.line == row.last_line + 1 and not holds_values(under)


def _joined(upper: Row, lower: Row, is_known: Callable[[str], bool]) -> Row:
    def name(top: str, bottom: str) -> str:
        if top == bottom or not (top and bottom):
            return top or bottom
        if known := next(filter(is_known, (f"{top} {bottom}", f"{bottom} {top}")), None):
            return known
        means_something = marks_in(top, is_a_name=True).keys() - {"sample_type"} or re.search(r"(?i)partic|gas", top)
        return bottom if is_known(bottom) and not means_something else f"{top} {bottom}"

    cells = [name(top, bottom) for top, bottom in zip_longest(upper.cells, lower.cells, fillvalue="")]
    return Row(upper.line, cells, lower.last_line, tuple(merge for merge in lower.merges if merge not in upper.merges))


def is_units_row(row: Row) -> bool:
    units = [cell for cell in row.cells if squash(cell) in ANY_UNIT or is_zone(cell)]
    return bool(units) and all(cell in units or _DESCRIBES.fullmatch(cell.strip("()[] ")) for cell in row.cells)
