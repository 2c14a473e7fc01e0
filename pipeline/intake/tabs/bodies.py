"""Follows a table down from its header, for as long as the lines look like its rows."""

from collections import defaultdict
from dataclasses import dataclass, field

from pipeline.intake.tabs.cells import VALUE_SHAPES, Cell, Grid, Shape, count_up, pattern_of
from pipeline.intake.tabs.headers import (
    MOST_HEADER_LINES,
    MOST_LINES_BETWEEN,
    heads_groups,
    is_worded,
    labels_the_table_below,
)
from pipeline.intake.tabs.labels import are_labelled
from pipeline.intake.words.vocabulary import terms_in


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


def _runs_across(cells: list[Cell]) -> bool:
    return not cells[0].is_value and len({cell.shape for cell in cells if cell.is_value}) <= 1


def _runs_across_dates(cells: list[Cell]) -> bool:
    return sum(cell.shape == "date" for cell in cells) > 6


def _is_a_note(cells: list[Cell], body: _Body) -> bool:
    """Return whether a line between a table's rows holds labelled values of its own."""
    is_a_total = bool(terms_in(cells[0].text) & {"total", "mean"})
    return len(cells) > 1 and are_labelled(cells) and not body.may_run_across and not is_a_total


def body_below(grid: Grid, columns: range, header: list[int], first: int) -> list[int]:
    """Return the positions of the body's lines. A gap does not end a table, so that no row is lost below one."""
    body = _Body()
    between: list[int] = []  # headings and remarks, which are the table's only if it goes on below them
    is_apart = False
    for position in range(first, len(grid.lines)):
        cells = grid.cells(position, columns)
        is_apart = is_apart or grid.lines[position].after_a_gap or not cells
        if not cells:
            continue
        may_end = bool(body.positions) or (is_apart and not is_worded(grid.cells(header[-1], columns)))
        if may_end and _starts_another(grid, position, columns, header, body, is_apart or bool(between)):
            break
        if _is_a_row(cells, body, is_apart or bool(between)):
            body.positions += between
            body.add(position, cells)
            between = []
            is_apart = False
        elif len(between) < MOST_LINES_BETWEEN:
            between.append(position)
        else:
            break
    return [position for position in body.positions if not _is_a_note(grid.cells(position, columns), body)]


def _is_a_row(cells: list[Cell], body: _Body, is_apart: bool) -> bool:
    """Return whether a line is another row of a table. One that `is_apart` has a blank line above it."""
    this_line = max(cell.line for cell in cells)  # the other cells are merged down from above
    if body.has_a_code_like([cell for cell in cells if cell.line == this_line]):
        return True
    if len(cells) == 1:
        is_the_last_reading = terms_in(cells[0].text) == {"end"}
        return not is_apart and (cells[0].is_value or is_the_last_reading)
    if are_labelled(cells):
        return _is_a_labelled_row(cells, body, is_apart)
    if not is_apart or not body.positions:
        return True
    if is_worded(cells):
        return body.may_run_across and 2 * len(cells) > body.widest > 2
    return body.is_continued_by(cells)


def _is_a_labelled_row(cells: list[Cell], body: _Body, is_apart: bool) -> bool:
    """A line that starts with a label is a full row of a table that runs across, or the total of one that runs down."""
    if body.may_run_across:
        has_more_labels = any(cell.ends_in_a_colon for cell in cells[1:])
        return not has_more_labels and len(cells) >= body.widest > 0
    return not is_apart and bool(terms_in(cells[0].text) & {"total", "mean"})


def _starts_another(grid: Grid, position: int, columns: range, header: list[int], body: _Body, is_apart: bool) -> bool:
    """Return whether a line is the header of another table. `is_apart` says that an empty line stands above it."""
    cells = grid.cells(position, columns)
    if len(cells) < 2:
        return False
    if _repeats_the_header(cells, [grid.cells(line, columns) for line in header], is_apart):
        return True
    if not body.has_a_code_like(cells):
        if is_apart and labels_the_table_below(grid, position):
            return True
        if _is_wider(grid, position, columns) and (is_apart or is_worded(cells)):
            return cells[0].shape not in body.shapes[cells[0].column] or not cells[0].is_value
    if are_labelled(cells) or body.has_a_code_like(cells[:1]):
        return False
    if is_worded(cells):
        return _words_head_the_lines_below(grid, position, columns, body, is_apart)
    return is_apart and (heads_groups(grid, position, columns) or (count_up(cells[1:]) and len(cells) > 4))


def _repeats_the_header(cells: list[Cell], header: list[list[Cell]], is_apart: bool) -> bool:
    """After an empty line, it is enough that a line begins as the header does, or runs across dates as that does."""
    texts = [cell.text for cell in cells]
    if any(texts == [cell.text for cell in line] for line in header):
        return True
    if not is_apart:
        return False
    begins_alike = texts[0] == header[0][0].text and not cells[0].is_value
    return begins_alike or (_runs_across_dates(cells) and _runs_across_dates(header[-1]))


def _is_wider(grid: Grid, position: int, columns: range) -> bool:
    """Return whether a line goes on beyond the table, with a value or with two more names."""
    line = grid.lines[position].cells
    if columns.stop not in line:
        return False
    goes_on_with_a_value = columns.stop - 1 in line and line[columns.stop].shape != "word"
    return goes_on_with_a_value or (columns.stop + 1 in line and is_worded(grid.cells(position, columns)))


def _words_head_the_lines_below(grid: Grid, position: int, columns: range, body: _Body, is_apart: bool) -> bool:
    cells = grid.cells(position, columns)
    below = [grid.cells(line, columns) for line in grid.touching(position, 1, columns, MOST_HEADER_LINES)]
    values_below = next((line for line in below if len(line) > 1 and not is_worded(line)), None)
    if values_below is None or are_labelled(values_below):
        return False
    is_varied = len({cell.text.lower() for cell in cells[1:]}) > min(2, len(cells) - 2)
    if body.may_run_across:
        return (is_apart and is_varied) or values_below[0].shape == "date"
    over_values = [cell for cell in cells if body.shapes[cell.column] & set(VALUE_SHAPES) and cell.shape != "nothing"]
    return is_apart or (is_varied and len(over_values) > 1 and not body.has_a_code_like(cells))
