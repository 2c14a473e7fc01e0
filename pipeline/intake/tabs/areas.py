"""Cuts a tab into the areas that its tables fill, whether they are stacked or side by side.

A table's cells look alike down its columns or along its rows, and titles, headers and remarks do not. So the search
starts from a line of values, climbs to the header above it, and then goes down for as long as the lines fit.
"""

import itertools
from dataclasses import dataclass

from pipeline.intake.tabs.bodies import body_below
from pipeline.intake.tabs.cells import VALUE_SHAPES, Cell, Grid, Line, Shape, count_up, pattern_of
from pipeline.intake.tabs.headers import (
    MOST_HEADER_LINES,
    header_above,
    heads_groups,
    is_among_pairs,
    is_in_a_crosstabs_header,
    is_worded,
    labels_the_table_below,
    widened,
)
from pipeline.intake.tabs.labels import are_labelled, are_pairs

LINES_TO_COMPARE = 60


@dataclass
class Area:
    """The lines of one table, cut to its columns."""

    columns: range
    header: list[Line]
    body: list[Line]
    caption: Cell | None = None

    @property
    def first_line(self) -> int:
        return self.header[0].number

    @property
    def last_line(self) -> int:
        return (self.body or self.header)[-1].number


def find_areas(lines: list[Line]) -> tuple[list[Area], list[Line]]:
    """Return the tables' areas in reading order, and the lines with the cells that are in none of them."""
    search = _Search([Line(line.number, dict(line.cells), line.after_a_gap) for line in lines])
    areas = search.areas(VALUE_SHAPES)
    areas += search.areas(("code",))  # a list of codes and words has no value to start from
    areas.sort(key=lambda area: (area.first_line, area.columns.start))
    return areas, [line for line in search.lines if line.cells]


def area_under(lines: list[Line], header: Line) -> Area:
    """Return the area of a table whose header is known to be this line, however the lines below it look."""
    search = _Search([Line(line.number, dict(line.cells), line.after_a_gap) for line in lines])
    position = lines.index(header)
    columns = range(min(header.cells), max(header.cells) + 1)
    return search.take(columns, [position], body_below(search, columns, [position], position + 1))


class _Search(Grid):
    """Cells are taken out of `lines` as their tables are found."""

    def areas(self, shapes: tuple[Shape, ...]) -> list[Area]:
        found = []
        tried: set[tuple[int, int]] = set()  # positions and columns that turned out to hold labelled values
        for position, line in enumerate(self.lines):
            if not any(cell.shape in shapes for cell in line.cells.values()):
                continue
            for columns in self._side_by_side(position):
                if (position, columns.start) in tried or not self._starts_a_body(position, columns, shapes):
                    continue
                header, first = header_above(self, position, columns)
                columns = widened(self, columns, header)
                body = body_below(self, columns, header or [first], first if header else first + 1)
                if self._is_a_table(columns, header, first, body, shapes):
                    found += _repeats_apart(self.take(columns, header or [first], body))
                else:
                    tried.update((body_line, columns.start) for body_line in body)
        return found

    def take(self, columns: range, header: list[int], body: list[int]) -> Area:
        taken: dict[int, Line] = {}
        for position in (*header, *body):
            line = self.lines[position]
            cells = {column: cell for column, cell in line.cells.items() if column in columns}
            line.cells = {column: cell for column, cell in line.cells.items() if column not in columns}
            taken[position] = Line(line.number, cells, self._is_after_a_gap(position, taken))
        return Area(columns, [taken[position] for position in header], [taken[position] for position in body])

    def _is_after_a_gap(self, position: int, taken: dict[int, Line]) -> bool:
        return self.lines[position].after_a_gap or position - 1 not in taken

    def _side_by_side(self, position: int) -> list[range]:
        """Return the stretches of columns around a line that empty columns part, and that can stand alone."""
        near = [position, *self.touching(position, -1, None, 2), *self.touching(position, 1, None, 2)]
        filled: set[int] = set()
        for near_line in near:
            cells = self.cells(near_line)
            if near_line == position or (len(cells) > 1 and not are_labelled(cells)):
                filled.update(self.lines[near_line].cells)
        stretches: list[range] = []
        for column in sorted(filled):
            if stretches and stretches[-1].stop == column:
                stretches[-1] = range(stretches[-1].start, column + 1)
            else:
                stretches.append(range(column, column + 1))
        joined = stretches[:1]
        for stretch in stretches[1:]:
            if self._belong_together(position, joined[-1], stretch):
                joined[-1] = range(joined[-1].start, stretch.stop)
            else:
                joined.append(stretch)
        return joined

    def _belong_together(self, position: int, left: range, right: range) -> bool:
        left_cells = self.cells(position, left)
        right_cells = self.cells(position, right)
        if len(left_cells) > 1 and are_labelled(left_cells):
            return False
        if right_cells and are_labelled(right_cells):
            return False
        lines = [position, *self.touching(position, 1, None, MOST_HEADER_LINES)]
        if not any(cell.is_value for line in lines for cell in self.cells(line, left)) or len(right) == 1:
            return True
        above = [self.cells(position - 1, side)[:1] for side in (left, right)]
        if all(above) and above[0][0].text == above[1][0].text:
            return False
        below = self.touching(position, 1, right, LINES_TO_COMPARE)
        first_column = [self.lines[line].at(right.start) for line in (position, *below)]
        if first_column[0].shape == "number" and not count_up(first_column):
            return True
        return below == self.touching(position, 1, left, LINES_TO_COMPARE)

    def _starts_a_body(self, position: int, columns: range, shapes: tuple[Shape, ...]) -> bool:
        cells = self.cells(position, columns)
        if len(cells) < 2 or are_labelled(cells) or not any(cell.shape in shapes for cell in cells):
            return False
        if is_in_a_crosstabs_header(self, position):
            return False
        if labels_the_table_below(self, position) and (
            is_among_pairs(self, position) or not header_above(self, position, columns)[0]
        ):
            return False
        return shapes != VALUE_SHAPES or not (is_worded(cells) or heads_groups(self, position, columns))

    def _is_a_table(
        self, columns: range, header: list[int], first: int, body: list[int], shapes: tuple[Shape, ...]
    ) -> bool:
        rows = [self.cells(position, columns) for position in (body if header else [first, *body])]
        rows = [cells for cells in rows if len(cells) > 1]
        if not rows or (not header and len(rows) < 2):
            return False
        if shapes != VALUE_SHAPES:
            patterns = [(cell.column, pattern_of(cell)) for cells in rows for cell in cells if cell.shape == "code"]
            return bool(header) and len(set(patterns)) < len(patterns)
        return not are_pairs(rows[:LINES_TO_COMPARE], has_a_header=bool(header))


def _repeats_apart(area: Area) -> list[Area]:
    """Return an area as several where its header begins again beside it, as in `Day, Tons, Day, Tons`."""
    names = area.header[-1]
    first = names.at(area.columns.start)
    starts = [cell.column for cell in names.within() if first.text and cell.text == first.text]
    if len(starts) < 2 or min(later - earlier for earlier, later in itertools.pairwise(starts)) < 2:
        return [area]
    parts = []
    for start, stop in zip(starts, [*starts[1:], area.columns.stop], strict=True):
        columns = range(start, stop)
        header = [line for line in (_cut(line, columns) for line in area.header) if line.cells]
        body = [line for line in (_cut(line, columns) for line in area.body) if line.cells]
        parts.append(Area(columns, header, body))
    return parts


def _cut(line: Line, columns: range) -> Line:
    return Line(
        line.number, {column: cell for column, cell in line.cells.items() if column in columns}, line.after_a_gap
    )
