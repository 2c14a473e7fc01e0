"""Finds a table's header above its first line of values, and tells a header from labelled values."""

import itertools
from itertools import pairwise

from pipeline.intake.tabs.cells import Cell, Grid, count_up, is_year, pattern_of
from pipeline.intake.tabs.labels import are_labelled
from pipeline.intake.values.stated_units import split_unit
from pipeline.intake.words.vocabulary import is_a_weekday, terms_in

MOST_HEADER_LINES = 6


MOST_LINES_BETWEEN = 6  # of headings and remarks inside a table


MOST_LINES_OF_PAIRS = 15


_RUNNING_NUMBERS = frozenset(map(str, range(1, 100)))


def _could_be_pairs(cells: list[Cell]) -> bool:
    side_by_side = any(cell.is_value and after.is_value for cell, after in pairwise(cells))
    return bool(cells) and not cells[0].is_value and not side_by_side


def describes_columns(cells: list[Cell], names: list[Cell]) -> bool:
    """Return whether a line is a label, and then something for each of the columns that lie beyond some names."""
    beyond = [cell for cell in cells if cell.column > names[-1].last_column]
    are_together = all(after.column == cell.last_column + 1 for cell, after in pairwise(names))
    return are_together and len(beyond) > 2 and len(cells) == len(beyond) + 1 and not cells[0].is_value


def is_worded(cells: list[Cell]) -> bool:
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


def is_in_a_crosstabs_header(grid: Grid, position: int) -> bool:
    lines = [grid.cells(line) for line in (position, *grid.touching(position, 1, None, MOST_HEADER_LINES))]
    for count, names in enumerate(lines):
        are_names = len(names) > 1 and not any(cell.is_value for cell in names)
        if count and are_names and all(describes_columns(cells, names) for cells in lines[:count]):
            below = grid.touching(position + count, 1, None, 2)
            return any(cell.is_value for line_below in below for cell in grid.cells(line_below))
    return False


def is_among_pairs(grid: Grid, position: int) -> bool:
    """Return whether a line and the one above it each have two or more labels and values, in the same columns."""
    cells = grid.cells(position)
    above = grid.cells(position - 1)
    if len(cells) < 4 or [cell.column for cell in cells] != [cell.column for cell in above]:
        return False
    has_gaps = cells[-1].column - cells[0].column >= len(cells)
    labels = [*above[::2], *cells[::2]]
    return has_gaps and all(cell.shape == "word" or split_unit(cell.text)[1] for cell in labels)


def labels_the_table_below(grid: Grid, position: int) -> bool:
    """Return whether a line has labels without colons, each before its value, and a table's header comes next.

    More such lines may stand between the two.
    """
    cells = grid.cells(position)
    if not _could_be_pairs(cells) or terms_in(cells[0].text) & {"total", "mean"}:
        return False
    for lower in grid.touching(position, 1, None, MOST_LINES_OF_PAIRS):
        if not is_among_pairs(grid, lower):
            break
        position = lower
    header = grid.cells(position + 1)
    if len(header) < 3 or not is_worded(header) or are_labelled(header):
        return False
    below = [grid.cells(lower) for lower in grid.touching(position + 1, 1, None, 3)]
    return any(sum(cell.is_value for cell in line_below) > 1 for line_below in below)


def heads_groups(grid: Grid, position: int, columns: range) -> bool:
    """Return whether a line's values each stand over several headers, as months do over their runs."""
    if not grid.touching(position, 1, columns, 1):
        return False
    cells = [cell for cell in grid.cells(position, columns) if cell.last_line == cell.line]
    below = grid.cells(position + 1, columns)
    values = [cell for cell in cells if cell.is_value]
    if not values or are_labelled(below):
        return False
    if all(sum(value.column <= cell.column <= value.last_column for cell in below) > 1 for value in values):
        return is_worded(below) or count_up(below) or not any(value.shape == "number" for value in values)
    reaches_right = values[-1].column >= columns[len(columns) // 2] - 1
    is_sparse = len(values) > 1 and len(below) >= 2 * len(values)
    return is_worded(below) and is_sparse and reaches_right and values[0].column > columns.start


def header_above(grid: Grid, position: int, columns: range) -> tuple[list[int], int]:
    """Return the header's lines above a first line of values, and the position at which the body starts."""
    first = _start_of_the_body(grid, position, columns)
    crosstab = _crosstab_header(grid, first, position, columns)
    if crosstab:
        return crosstab, first
    header = _header_lines_above(grid, first, columns)
    named = {cell.column for line in header for cell in grid.cells(line, columns)}
    is_far_and_sparse = first < position - 1 and len(named) < len(grid.cells(position, columns)) / 2
    if len(named) < 2 or is_far_and_sparse:
        return [], position
    return header, first


def _start_of_the_body(grid: Grid, position: int, columns: range) -> int:
    """A body may start above its first values, with a heading or with rows that have only their codes."""
    codes = {(cell.column, pattern_of(cell)) for cell in grid.cells(position, columns) if cell.shape == "code"}
    first = position
    while first > 0 and position - first < MOST_LINES_BETWEEN:
        cells = grid.cells(first - 1, columns)
        is_a_heading = len(cells) == 1 and cells[0].column == columns.start
        has_a_like_code = any(cell.shape == "code" and (cell.column, pattern_of(cell)) in codes for cell in cells[:3])
        if not (is_a_heading or has_a_like_code):
            break
        first -= 1
    return first


def _header_lines_above(grid: Grid, first: int, columns: range) -> list[int]:
    if first <= 0 or grid.lines[first].number - grid.lines[first - 1].number > 3:
        return []
    header: list[int] = []
    for upper in [first - 1, *grid.touching(first - 1, -1, columns, MOST_HEADER_LINES - 1)]:
        if not _is_a_header_line(grid, upper, columns, is_lowest=not header):
            break
        header.insert(0, upper)
    return header


def _crosstab_header(grid: Grid, first: int, position: int, columns: range) -> list[int]:
    """Return the header of a table that names its left columns, under lines that describe the others."""
    cells = grid.cells(first - 1, columns)
    if len(cells) < 2 or not is_worded(cells) or grid.cells(position, columns)[-1].column < cells[-1].column + 3:
        return []
    above = grid.touching(first - 1, -1, columns, MOST_HEADER_LINES + 2)
    describing = list(itertools.takewhile(lambda line: describes_columns(grid.cells(line, columns), cells), above))
    return [*reversed(describing), first - 1] if describing else []


def _is_a_header_line(grid: Grid, position: int, columns: range, *, is_lowest: bool) -> bool:
    cells = grid.cells(position, columns)
    if not cells or (are_labelled(cells) and not all(cell.ends_in_a_colon for cell in cells)):
        return False
    if is_among_pairs(grid, position) and not is_lowest:
        return False
    if is_lowest and len(cells) > 6 and sum(is_a_weekday(cell.text) for cell in cells) > 6:
        return grid.cells(position + 1, columns)[-2].shape != "date"  # else the dates below are the header
    if len(cells) == 1:
        return cells[0].column > columns.start and not cells[0].ends_in_a_colon and not cells[0].is_value
    if not is_worded(cells):
        return heads_groups(grid, position, columns)
    stays_left = cells[0].column == columns.start and cells[-1].last_column < columns[len(columns) // 2]
    return not stays_left or (is_lowest and len(cells) > 2)


def widened(grid: Grid, columns: range, header: list[int]) -> range:
    """Return the columns with any that the header goes on to name."""
    named = {column for position in header for column in grid.lines[position].cells}
    start = columns.start
    stop = columns.stop
    while start - 1 in named:
        start -= 1
    while stop in named:
        stop += 1
    return range(start, stop)
