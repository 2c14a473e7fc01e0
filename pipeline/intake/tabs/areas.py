"""Cuts a tab into the areas that its tables fill, whether they are stacked or side by side.

A table's cells look alike down its columns or along its rows, and titles, headers and remarks do not. So the search
starts from a line of values, climbs to the header above it, and then goes down for as long as the lines fit.
"""

import itertools
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

from pipeline.intake.tabs.cells import VALUE_SHAPES, Cell, Line, Shape, count_up, is_year, pattern_of
from pipeline.intake.tabs.labels import are_labelled, are_pairs
from pipeline.intake.values.stated_units import split_unit
from pipeline.intake.words.vocabulary import is_a_weekday, terms_in

MOST_HEADER_LINES = 6
MOST_LINES_BETWEEN = 6  # of headings and remarks inside a table
MOST_LINES_OF_PAIRS = 15
LINES_TO_COMPARE = 60
_RUNNING_NUMBERS = frozenset(map(str, range(1, 100)))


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


@dataclass
class _Body:
    """What a table's lines have looked like so far."""

    positions: list[int] = field(default_factory=list)
    shapes: dict[int, set[Shape]] = field(default_factory=lambda: defaultdict(set))  # by column, as are the next
    patterns: dict[int, set[str]] = field(default_factory=lambda: defaultdict(set))
    widest: int = 0
    may_run_across: bool = True  # each line is a label, and then values of one shape

    def add(self, position: int, cells: list[Cell]) -> None:
        self.positions.append(position)
        self.widest = max(self.widest, len(cells))
        has_values = any(cell.is_value for cell in cells)
        for cell in cells:
            if has_values or cell.shape != "word":
                self.shapes[cell.column].add(cell.shape)
            if cell.shape == "code":
                self.patterns[cell.column].add(pattern_of(cell))
        self.may_run_across = self.may_run_across and _runs_across(cells)

    def has_a_code_like(self, cells: list[Cell]) -> bool:
        return any(cell.shape == "code" and pattern_of(cell) in self.patterns[cell.column] for cell in cells[:3])

    def is_continued_by(self, cells: list[Cell]) -> bool:
        """Return whether a line of values that follows a gap still belongs to the table."""
        values = [cell for cell in cells if cell.is_value]
        if self.may_run_across and _runs_across(cells):
            under_words = [cell for cell in values if self.shapes[cell.column] - {"nothing"} == {"word"}]
            return not under_words and 2 * len(cells) >= self.widest
        alike = sum(cell.shape in self.shapes[cell.column] for cell in values)
        if 3 * alike < 2 * len(values):
            return False
        if cells[0].is_value or self.has_a_code_like(cells) or terms_in(cells[0].text) & {"total", "mean"}:
            return True
        is_a_label = self.shapes[cells[0].column] == {"number"} and self.widest == 2
        return 2 * len(cells) > self.widest and not is_a_label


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
    return search.take(columns, [position], search.grow(columns, [position], position + 1))


class _Search:
    """Cells are taken out of `lines` as their tables are found."""

    def __init__(self, lines: list[Line]) -> None:
        self.lines = lines

    def areas(self, shapes: tuple[Shape, ...]) -> list[Area]:
        found = []
        tried: set[tuple[int, int]] = set()  # positions and columns that turned out to hold labelled values
        for position, line in enumerate(self.lines):
            if not any(cell.shape in shapes for cell in line.cells.values()):
                continue
            for columns in self._side_by_side(position):
                if (position, columns.start) in tried or not self._starts_a_body(position, columns, shapes):
                    continue
                header, first = self._climb(position, columns)
                columns = self._widened(columns, header)
                body = self.grow(columns, header or [first], first if header else first + 1)
                if self._is_a_table(columns, header, first, body, shapes):
                    found += _repeats_apart(self.take(columns, header or [first], body))
                else:
                    tried.update((each, columns.start) for each in body)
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

    def _cells(self, position: int, columns: range | None = None) -> list[Cell]:
        return self.lines[position].within(columns) if 0 <= position < len(self.lines) else []

    def _touching(self, position: int, step: int, columns: range | None, most: int) -> list[int]:
        """Return the positions of the filled lines that follow one without a gap, going up or down."""
        found: list[int] = []
        while len(found) < most and self._cells(position + step, columns):
            if self.lines[max(position, position + step)].after_a_gap:
                break
            position += step
            found.append(position)
        return found

    def _side_by_side(self, position: int) -> list[range]:
        """Return the stretches of columns around a line that empty columns part, and that can stand alone."""
        near = [position, *self._touching(position, -1, None, 2), *self._touching(position, 1, None, 2)]
        filled: set[int] = set()
        for each in near:
            cells = self._cells(each)
            if each == position or (len(cells) > 1 and not are_labelled(cells)):
                filled.update(self.lines[each].cells)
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
        left_cells = self._cells(position, left)
        right_cells = self._cells(position, right)
        if len(left_cells) > 1 and are_labelled(left_cells):
            return False
        if right_cells and are_labelled(right_cells):
            return False
        lines = [position, *self._touching(position, 1, None, MOST_HEADER_LINES)]
        if not any(cell.is_value for each in lines for cell in self._cells(each, left)) or len(right) == 1:
            return True
        above = [self._cells(position - 1, side)[:1] for side in (left, right)]
        if all(above) and above[0][0].text == above[1][0].text:
            return False
        below = self._touching(position, 1, right, LINES_TO_COMPARE)
        first_column = [self.lines[each].at(right.start) for each in (position, *below)]
        if first_column[0].shape == "number" and not count_up(first_column):
            return True
        return below == self._touching(position, 1, left, LINES_TO_COMPARE)

    def _starts_a_body(self, position: int, columns: range, shapes: tuple[Shape, ...]) -> bool:
        cells = self._cells(position, columns)
        if len(cells) < 2 or are_labelled(cells) or not any(cell.shape in shapes for cell in cells):
            return False
        if self._is_in_a_crosstabs_header(position):
            return False
        if self._labels_the_table_below(position) and (
            self._is_among_pairs(position) or not self._climb(position, columns)[0]
        ):
            return False
        return shapes != VALUE_SHAPES or not (_is_worded(cells) or self._heads_groups(position, columns))

    def _is_in_a_crosstabs_header(self, position: int) -> bool:
        lines = [self._cells(each) for each in (position, *self._touching(position, 1, None, MOST_HEADER_LINES))]
        for count, names in enumerate(lines):
            are_names = len(names) > 1 and not any(cell.is_value for cell in names)
            if count and are_names and all(describes_columns(cells, names) for cells in lines[:count]):
                below = self._touching(position + count, 1, None, 2)
                return any(cell.is_value for each in below for cell in self._cells(each))
        return False

    def _is_among_pairs(self, position: int) -> bool:
        """Return whether a line and the one above it each have two or more labels and values, in the same columns."""
        cells = self._cells(position)
        above = self._cells(position - 1)
        if len(cells) < 4 or [cell.column for cell in cells] != [cell.column for cell in above]:
            return False
        has_gaps = cells[-1].column - cells[0].column >= len(cells)
        labels = [*above[::2], *cells[::2]]
        return has_gaps and all(cell.shape == "word" or split_unit(cell.text)[1] for cell in labels)

    def _labels_the_table_below(self, position: int) -> bool:
        """Return whether a line has labels without colons, each before its value, and a table's header comes next.

        More such lines may stand between the two.
        """
        cells = self._cells(position)
        if not _could_be_pairs(cells) or terms_in(cells[0].text) & {"total", "mean"}:
            return False
        for each in self._touching(position, 1, None, MOST_LINES_OF_PAIRS):
            if not self._is_among_pairs(each):
                break
            position = each
        header = self._cells(position + 1)
        if len(header) < 3 or not _is_worded(header) or are_labelled(header):
            return False
        below = [self._cells(each) for each in self._touching(position + 1, 1, None, 3)]
        return any(sum(cell.is_value for cell in each) > 1 for each in below)

    def _heads_groups(self, position: int, columns: range) -> bool:
        """Return whether a line's values each stand over several headers, as months do over their runs."""
        if not self._touching(position, 1, columns, 1):
            return False
        cells = [cell for cell in self._cells(position, columns) if cell.last_line == cell.line]
        below = self._cells(position + 1, columns)
        values = [cell for cell in cells if cell.is_value]
        if not values or are_labelled(below):
            return False
        if all(sum(value.column <= cell.column <= value.last_column for cell in below) > 1 for value in values):
            return _is_worded(below) or count_up(below) or not any(value.shape == "number" for value in values)
        reaches_right = values[-1].column >= columns[len(columns) // 2] - 1
        is_sparse = len(values) > 1 and len(below) >= 2 * len(values)
        return _is_worded(below) and is_sparse and reaches_right and values[0].column > columns.start

    def _climb(self, position: int, columns: range) -> tuple[list[int], int]:
        """Return the header's lines above a first line of values, and the position at which the body starts."""
        like_the_body = _Body()
        like_the_body.add(position, self._cells(position, columns))
        first = position
        while first > 0 and position - first < MOST_LINES_BETWEEN:
            cells = self._cells(first - 1, columns)
            is_a_heading = len(cells) == 1 and cells[0].column == columns.start
            if not (is_a_heading or like_the_body.has_a_code_like(cells)):
                break
            first -= 1
        header: list[int] = []
        if crosstab := self._crosstab_header(first, position, columns):
            return crosstab, first
        if first > 0 and self.lines[first].number - self.lines[first - 1].number <= 3:
            for each in [first - 1, *self._touching(first - 1, -1, columns, MOST_HEADER_LINES - 1)]:
                if not self._is_a_header_line(each, columns, is_lowest=not header):
                    break
                header.insert(0, each)
        named = {cell.column for each in header for cell in self._cells(each, columns)}
        if len(named) < 2 or (first < position - 1 and len(named) < len(self._cells(position, columns)) / 2):
            return [], position
        return header, first

    def _crosstab_header(self, first: int, position: int, columns: range) -> list[int]:
        """Return the header of a table that names its left columns, under lines that describe the others."""
        own = self._cells(first - 1, columns)
        if len(own) < 2 or not _is_worded(own) or self._cells(position, columns)[-1].column < own[-1].column + 3:
            return []
        above = self._touching(first - 1, -1, columns, MOST_HEADER_LINES + 2)
        describing = list(itertools.takewhile(lambda each: describes_columns(self._cells(each, columns), own), above))
        return [*reversed(describing), first - 1] if describing else []

    def _is_a_header_line(self, position: int, columns: range, *, is_lowest: bool) -> bool:
        cells = self._cells(position, columns)
        if not cells or (are_labelled(cells) and not all(cell.ends_in_a_colon for cell in cells)):
            return False
        if self._is_among_pairs(position) and not is_lowest:
            return False
        if is_lowest and len(cells) > 6 and sum(is_a_weekday(cell.text) for cell in cells) > 6:
            return self._cells(position + 1, columns)[-2].shape != "date"  # else the dates below are the header
        if len(cells) == 1:
            return cells[0].column > columns.start and not cells[0].ends_in_a_colon and not cells[0].is_value
        if not _is_worded(cells):
            return self._heads_groups(position, columns)
        stays_left = cells[0].column == columns.start and cells[-1].last_column < columns[len(columns) // 2]
        return not stays_left or (is_lowest and len(cells) > 2)

    def _widened(self, columns: range, header: list[int]) -> range:
        """Return the columns with any that the header goes on to name."""
        named = {column for position in header for column in self.lines[position].cells}
        start = columns.start
        stop = columns.stop
        while start - 1 in named:
            start -= 1
        while stop in named:
            stop += 1
        return range(start, stop)

    def grow(self, columns: range, header: list[int], first: int) -> list[int]:
        """Return the positions of the body's lines. A gap does not end a table, so that no row is lost below one."""
        body = _Body()
        between: list[int] = []  # headings and remarks, which are the table's only if it goes on below them
        is_apart = False
        for position in range(first, len(self.lines)):
            cells = self._cells(position, columns)
            is_apart = is_apart or self.lines[position].after_a_gap or not cells
            if not cells:
                continue
            may_end = bool(body.positions) or (is_apart and not _is_worded(self._cells(header[-1], columns)))
            if may_end and self._starts_another(position, columns, header, body, is_apart or bool(between)):
                break
            if self._is_a_row(cells, body, is_apart or bool(between)):
                body.positions += between
                body.add(position, cells)
                between = []
                is_apart = False
            elif len(between) < MOST_LINES_BETWEEN:
                between.append(position)
            else:
                break
        return [position for position in body.positions if not _is_a_note(self._cells(position, columns), body)]

    def _is_a_row(self, cells: list[Cell], body: _Body, is_apart: bool) -> bool:
        own = [cell for cell in cells if cell.line == max(each.line for each in cells)]
        if body.has_a_code_like(own):
            return True
        if len(cells) == 1:
            is_the_last_reading = terms_in(cells[0].text) == {"end"}
            return not is_apart and (cells[0].is_value or is_the_last_reading)
        if are_labelled(cells):
            is_a_total = bool(terms_in(cells[0].text) & {"total", "mean"}) and not body.may_run_across
            is_like_the_others = body.may_run_across and not any(cell.ends_in_a_colon for cell in cells[1:])
            return (is_a_total and not is_apart) or (is_like_the_others and len(cells) >= body.widest > 0)
        if not is_apart or not body.positions:
            return True
        if _is_worded(cells):
            return body.may_run_across and 2 * len(cells) > body.widest > 2
        return body.is_continued_by(cells)

    def _starts_another(self, position: int, columns: range, header: list[int], body: _Body, is_apart: bool) -> bool:
        cells = self._cells(position, columns)
        if len(cells) < 2:
            return False
        texts = [cell.text for cell in cells]
        headers = [[cell.text for cell in self._cells(each, columns)] for each in header]
        if texts in headers or (is_apart and texts[0] == headers[0][0] and not cells[0].is_value):
            return True
        if is_apart and _runs_across_dates(cells) and _runs_across_dates(self._cells(header[-1], columns)):
            return True
        if is_apart and self._labels_the_table_below(position) and not body.has_a_code_like(cells):
            return True
        line = self.lines[position].cells
        is_wider = columns.stop in line and columns.stop - 1 in line and line[columns.stop].shape != "word"
        is_wider = is_wider or (columns.stop in line and columns.stop + 1 in line and _is_worded(cells))
        if is_wider and not body.has_a_code_like(cells) and (is_apart or _is_worded(cells)):
            return cells[0].shape not in body.shapes[cells[0].column] or not cells[0].is_value
        if are_labelled(cells) or body.has_a_code_like(cells[:1]):
            return False
        if not _is_worded(cells):
            return is_apart and (self._heads_groups(position, columns) or (count_up(cells[1:]) and len(cells) > 4))
        below = [self._cells(each, columns) for each in self._touching(position, 1, columns, MOST_HEADER_LINES)]
        values_below = next((each for each in below if len(each) > 1 and not _is_worded(each)), None)
        if values_below is None or are_labelled(values_below):
            return False
        is_varied = len({text.lower() for text in texts[1:]}) > min(2, len(texts) - 2)
        if body.may_run_across:
            return (is_apart and is_varied) or values_below[0].shape == "date"
        over_values = sum(
            bool(body.shapes[cell.column] & set(VALUE_SHAPES)) and cell.shape != "nothing" for cell in cells
        )
        return is_apart or (is_varied and over_values > 1 and not body.has_a_code_like(cells))

    def _is_a_table(
        self, columns: range, header: list[int], first: int, body: list[int], shapes: tuple[Shape, ...]
    ) -> bool:
        rows = [self._cells(position, columns) for position in (body if header else [first, *body])]
        rows = [cells for cells in rows if len(cells) > 1]
        if not rows or (not header and len(rows) < 2):
            return False
        if shapes != VALUE_SHAPES:
            patterns = [(cell.column, pattern_of(cell)) for cells in rows for cell in cells if cell.shape == "code"]
            return bool(header) and len(set(patterns)) < len(patterns)
        return not are_pairs(rows[:LINES_TO_COMPARE], has_a_header=bool(header))


def _could_be_pairs(cells: list[Cell]) -> bool:
    side_by_side = any(cell.is_value and after.is_value for cell, after in pairwise(cells))
    return bool(cells) and not cells[0].is_value and not side_by_side


def describes_columns(cells: list[Cell], names: list[Cell]) -> bool:
    """Return whether a line is a label, and then something for each of the columns that lie beyond some names."""
    beyond = [cell for cell in cells if cell.column > names[-1].last_column]
    are_together = all(after.column == cell.last_column + 1 for cell, after in pairwise(names))
    return are_together and len(beyond) > 2 and len(cells) == len(beyond) + 1 and not cells[0].is_value


def _is_worded(cells: list[Cell]) -> bool:
    """Return whether a line could be a header. It may have a year before its months, or number its columns."""
    values = [cell for cell in cells if cell.is_value]
    if values == cells[:1] and len(cells) > 3 and is_year(cells[0].text):
        return all(cell.shape == "word" for cell in cells[1:])
    if len(values) > 3 and all(is_year(cell.text) for cell in values):
        years = [int(cell.text) for cell in values]
        return years.count(years[0]) > 1 and all(later in (years[0], year + 1) for year, later in pairwise(years))
    numbers = [int(cell.text) if cell.text in _RUNNING_NUMBERS else 0 for cell in values]
    are_numbered = numbers[:3] == [1, 2, 3] and all(later in (1, earlier + 1) for earlier, later in pairwise(numbers))
    return not values or are_numbered


def _runs_across(cells: list[Cell]) -> bool:
    return not cells[0].is_value and len({cell.shape for cell in cells if cell.is_value}) <= 1


def _runs_across_dates(cells: list[Cell]) -> bool:
    return sum(cell.shape == "date" for cell in cells) > 6


def _is_a_note(cells: list[Cell], body: _Body) -> bool:
    """Return whether a line between a table's rows holds labelled values of its own."""
    is_a_total = bool(terms_in(cells[0].text) & {"total", "mean"})
    return len(cells) > 1 and are_labelled(cells) and not body.may_run_across and not is_a_total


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
