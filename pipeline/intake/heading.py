"""A candidate for a header, with what stands around it: merged rows, a units row, titles and a tab's name."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import zip_longest

from pipeline.intake.tables.table import HEAD_ROWS, Row
from pipeline.intake.tabs.cells import VALUE_SHAPES, Cell, Shape, shape_of, usual_shape
from pipeline.intake.tabs.tab import Tab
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

    def shape(self, index: int) -> Shape:
        """Return the shape of most of a column's first cells."""
        return usual_shape(Cell(text, shape=shape_of(text)) for text in self.sample(index))

    @cached_property
    def said(self) -> dict[Role, tuple[str, str]]:
        """Return the marks that hold for every row, each with where it stands."""
        phrases = [
            (" ".join(dict.fromkeys(filter(None, row.cells))), f"the title in line {row.line}") for row in self.above
        ]
        found = {
            role: (text, where) for phrase, where in phrases for role, text in marks_in(phrase, is_a_name=False).items()
        }
        return found | {role: (text, TAB) for role, text in marks_in(self.sheet or "", is_a_name=True).items()}


TAB = "the tab's name"


def headings(head: list[Row], sheet: str | None, is_known: Callable[[str], bool]) -> Iterator[list[Heading]]:
    """Yield the ways in which each header can be read, from the top of the tab.

    A header of several lines is read as a whole, and then by each of its lines. A line of words outside any table
    is offered too, since a blank sheet has no rows to show that it is a header.
    """
    header_of = _lines_of_each_header(head, sheet)
    for position, row in enumerate(head):
        lines = header_of.get(row.line, [row.line])
        if row.line != lines[0] or _is_mostly_values(row):
            continue
        nearby = range(position, len(head))[: 2 * len(lines)]
        positions = [near for near in nearby if head[near].line in lines]
        yield _readings_of_a_header(head, positions, sheet, is_known)


def _lines_of_each_header(head: list[Row], sheet: str | None) -> dict[int, list[int]]:
    """Return, for each line that is part of a table's header, the numbers of all that header's lines."""
    header_of: dict[int, list[int]] = {}
    for area in Tab(sheet, head).areas:
        rows = [row for row in head if area.first_line <= row.line <= area.header[-1].number]
        lines = [row.line for row in rows if not _is_mostly_values(row)]
        header_of |= dict.fromkeys(lines, lines)
    return header_of


def _readings_of_a_header(
    head: list[Row], positions: list[int], sheet: str | None, is_known: Callable[[str], bool]
) -> list[Heading]:
    units = next((head[lower] for lower in positions[1:] if is_units_row(head[lower])), None)
    with_names = [position for position in positions if len(head[position].cells) > 1 and head[position] is not units]
    line_by_line = [_heading(head, position, head[position], units, sheet) for position in with_names]
    if len(with_names) < 2:
        return line_by_line

    top = with_names[0]
    whole = reduce(partial(_joined, is_known=is_known), (head[position] for position in with_names))
    readings = [_heading(head, top, whole, units, sheet)]
    readings += [heading for heading in line_by_line if _stands_alone(heading.row)]
    named_groups = _with_each_groups_name(head[top], head[with_names[-1]])
    if named_groups:
        readings.append(_heading(head, top, named_groups, None, sheet))
    return readings


def _with_each_groups_name(top: Row, lowest: Row) -> Row | None:
    """Return a header for like groups of columns, such as `Time` and `Value`, that each begin under a tag."""
    starts = [index for index, name in enumerate(lowest.cells) if name and name == lowest.cells[0]]
    if len(starts) < 2 or [index for index, tag in enumerate(top.cells) if tag] != starts:
        return None
    tags = [top.cells[max(start for start in starts if start <= index)] for index in range(len(lowest.cells))]
    return Row(
        top.line,
        [f"{tag} {name}" if name else "" for tag, name in zip(tags, lowest.cells, strict=True)],
        lowest.last_line,
    )


def _is_mostly_values(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    return 2 * sum(shape_of(cell) in VALUE_SHAPES for cell in filled) > len(filled) or shape_of(filled[0]) == "date"


def _heading(head: list[Row], position: int, row: Row, units: Row | None, sheet: str | None) -> Heading:
    above = head[:position]
    below = [lower for lower in head[position + 1 : position + HEAD_ROWS] if lower.line > row.last_line]
    units = units or next((near for near in (*below[:1], *above[-1:]) if is_units_row(near)), None)
    return Heading(
        row=row, units=units, above=[title for title in above if title is not units], below=below, sheet=sheet
    )


def _stands_alone(row: Row) -> bool:
    """Return whether a header's line has no cell that is merged over the columns of the next."""
    return not any(merge.last_column > merge.first_column and merge.last_line == row.line for merge in row.merges)


def holds_values(row: Row) -> bool:
    return any(_A_VALUE.fullmatch(cell) for cell in row.cells)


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
