"""The labelled values of a tab, such as `Run no.: 12`, each with its unit and the heading that it stands under."""

import re
from collections import defaultdict
from dataclasses import dataclass

from pipeline.intake.tabs.cells import Cell, Line, shape_of
from pipeline.intake.tabs.names import Named
from pipeline.intake.values.stated_units import as_unit, split_unit
from pipeline.intake.values.zones import is_zone
from pipeline.intake.words.vocabulary import terms_in

MOST_EMPTY_CELLS_BETWEEN = 2  # a label may run over this many before its value, without further evidence
MOST_LINES_UNDER_A_HEADING = 15
LONGEST_LABEL_WORDS = 7  # of one that shares its cell with its value
_IN_ONE_CELL = re.compile(r"([^\W\d][^:=]{0,60}?(?::|\s=))(?:\s+|(?=[^\W\d]))(\S.*)", re.DOTALL)
_AM_OR_PM = re.compile(r"[ap]\.?m\.?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Label(Named):
    """`beside` are the cells that complete the value: a time after its date, AM or PM, a zone, or a `<`."""

    value: Cell
    beside: tuple[Cell, ...] = ()
    too_far: Cell | None = None  # a value further along the line, which may or may not be this label's

    @property
    def text(self) -> str:
        parts = sorted((self.value, *self.beside), key=lambda cell: cell.column)
        return " ".join(cell.text for cell in parts) if self.beside else self.value.text

    @property
    def line(self) -> int:
        return self.header[-1].line

    @property
    def column(self) -> int:
        return self.header[-1].column


def are_labelled(cells: list[Cell]) -> bool:
    """Return whether a line holds labels with a value each, and is no row of a table."""
    if not cells:
        return False
    if not any(cell.ends_in_a_colon for cell in cells[:3]):
        inline = [cell for cell in cells if not cell.is_value and _IN_ONE_CELL.fullmatch(cell.text)]
        return cells[0] in inline and (len(inline) == len(cells) or len(cells) <= 3)
    if any(cell.ends_in_a_colon for cell in cells[1:]):
        return True
    rest = [cell for cell in cells[1:] if not as_unit(cell.text)]
    is_a_series = len(rest) > 1 and rest[0].shape == rest[1].shape != "word"
    return not is_a_series


def are_pairs(rows: list[list[Cell]], *, has_a_header: bool) -> bool:
    """Return whether lines are labels without colons, each before its value, and so only look like a table."""
    rows = [_without_units(cells) for cells in rows]
    labels = [cell for cells in rows for cell in cells[::2]]
    if any(cell.is_value for cell in labels):
        return False
    word_count = sum(cell.shape == "word" for cell in labels)
    if max(map(len, rows)) > 2:
        return 3 * word_count >= 2 * len(labels) and _are_pairs_side_by_side(rows, has_a_header=has_a_header)
    return 2 * word_count >= len(labels) and _are_single_pairs(rows, has_a_header=has_a_header)


def _without_units(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell is cells[0] or not as_unit(cell.text)]


def _are_pairs_side_by_side(rows: list[list[Cell]], *, has_a_header: bool) -> bool:
    """Labels do not repeat, as the words in a table's column do."""
    later_labels = [cell.text for cells in rows for cell in cells[2::2] if cell.shape != "nothing"]
    has_two_pairs = any(len(cells) > 3 for cells in rows)
    return len(set(later_labels)) == len(later_labels) and (has_two_pairs or not has_a_header)


def _are_single_pairs(rows: list[list[Cell]], *, has_a_header: bool) -> bool:
    """Under a header, values that are all of one shape are a table's column."""
    shapes = {cells[1].shape for cells in rows if len(cells) > 1} - {"nothing"}
    return not has_a_header or len(rows) < 2 or len(shapes) > 1


def find_labels(lines: list[Line]) -> list[Label]:
    labels = []
    for position, line in enumerate(lines):
        for label in _labels_on(line):
            heading = _heading_over(lines, position, label.column) if len(label.header) == 1 else None
            header = (heading, *label.header) if heading else label.header
            labels.append(Label(header, label.unit, label.value, label.beside))
    return _without_far_values(labels)


def _labels_on(line: Line) -> list[Label]:
    cells = [cell for cell in line.within() if cell.line == line.number or cell.shape == "word"]
    found: list[Label] = []
    lead: tuple[Cell, ...] = ()  # a word before the line's labels, as in `Start | Date: | ... | Time: | ...`
    while cells:
        cell = cells.pop(0)
        if cell.is_value or cell.shape == "nothing":
            continue
        inline = _labels_in(cell)
        if inline:
            found += inline
        elif cells and _is_a_label(cells[0]) and not cell.ends_in_a_colon:
            if not found and len(cell.text.split()) <= 3:
                lead = (cell,)
        elif _has_a_value_after(cell, cells):
            above = lead or _label_it_belongs_to(cell, found)
            found.append(_with_its_value((*above, cell), cells))
    return found


def _has_a_value_after(label: Cell, rest: list[Cell]) -> bool:
    if label.ends_in_a_colon or len(rest) > 1:
        return True
    return bool(rest) and not as_unit(rest[0].text)


def _label_it_belongs_to(cell: Cell, earlier: list[Label]) -> tuple[Cell, ...]:
    """Return the label before a bare `Date` or `Time`, which says what it is the date or the time of."""
    terms = terms_in(cell.text)
    if earlier and terms and terms <= {"date", "time"}:
        return earlier[-1].header[-1:]
    return ()


def _is_a_label(cell: Cell) -> bool:
    return cell.ends_in_a_colon or bool(_labels_in(cell))


def _labels_in(cell: Cell) -> list[Label]:
    """Return the labelled values that are typed in one cell, where wide spaces or line breaks part them."""
    if cell.is_value or cell.ends_in_a_colon:
        return []
    found = []
    for piece in re.split(r"(?<=[^:\s])(?:\s{2,}|\n| \| )", cell.text):
        both = _IN_ONE_CELL.fullmatch(piece.strip())
        if both and len(both[1].split()) <= LONGEST_LABEL_WORDS:
            value = cell._replace(text=both[2].strip(), shape=shape_of(both[2].strip()))
            found.append(Label((cell._replace(text=both[1], shape="word"),), split_unit(both[1])[1], value))
    return found


def _with_its_value(header: tuple[Cell, ...], rest: list[Cell]) -> Label:
    """Return a label with the cells that are its own, which are taken out of `rest`."""
    label = header[-1]
    unit = split_unit(label.text)[1]
    beside = []
    if len(rest) > 1 and as_unit(rest[0].text) and rest[1].is_value:
        unit = rest.pop(0).text
    if len(rest) > 1 and rest[0].text in ("<", "≤", ">"):
        beside.append(rest.pop(0))
    if not rest or _is_a_label(rest[0]):
        return Label(header, unit, _empty_cell_after(label))

    value = rest.pop(0)
    if label.ends_in_a_colon and _is_only_a_unit(value):
        return Label(header, value.text, _empty_cell_after(label))
    beside += _take_the_rest_of_a_time(value, rest)
    if value.shape == "number":
        unit = _take_the_unit_after(unit, rest)
    return Label(header, unit, value, tuple(beside))


def _is_only_a_unit(cell: Cell) -> bool:
    return cell.shape == "word" and bool(as_unit(cell.text)) and len(cell.text) > 1


def _take_the_rest_of_a_time(value: Cell, rest: list[Cell]) -> list[Cell]:
    """Take out of `rest` the time of day after a date, and any AM, PM or zone."""
    taken = []
    if rest and value.shape == "date" and rest[0].shape == "time":
        taken.append(rest.pop(0))
    while rest and value.is_value and (_AM_OR_PM.fullmatch(rest[0].text) or is_zone(rest[0].text)):
        taken.append(rest.pop(0))
    return taken


def _take_the_unit_after(unit: str, rest: list[Cell]) -> str:
    """Take a unit that follows a figure out of `rest`. Two that differ are both kept, so that the figure is refused."""
    if not rest or not as_unit(rest[0].text):
        return unit
    after = rest.pop(0).text
    if unit and as_unit(after) != as_unit(unit):
        return f"{unit} or {after}"
    return after


def _heading_over(lines: list[Line], position: int, column: int) -> Cell | None:
    """Return the heading that a label stands under, with no empty line between."""
    for above in range(position - 1, max(position - MOST_LINES_UNDER_A_HEADING, 0) - 1, -1):
        if lines[above + 1].after_a_gap or lines[above + 1].number - lines[above].number > 2:
            return None
        cells = lines[above].within()
        if any(cell.is_value or _is_a_label(cell) for cell in cells):
            continue
        label_columns = {label.column for label in _labels_on(lines[position])}
        if len(cells) == 1 or {cell.column for cell in cells} == label_columns:
            is_a_title = len(cells) == 1 and (above == 0 or (above == 1 and len(cells[0].text.split()) > 2))
            return None if is_a_title else next((cell for cell in reversed(cells) if cell.column <= column), None)
    return None


def _without_far_values(labels: list[Label]) -> list[Label]:
    """A value far along the line is not a label's own if the labels above and below it have theirs nearer."""
    value_columns: dict[int, list[int]] = defaultdict(list)
    for label in labels:
        if label.value.text:
            value_columns[label.column].append(label.value.column)
    nearest = {column: min(values) for column, values in value_columns.items()}
    checked = []
    for label in labels:
        next_column = label.header[-1].last_column + 1
        is_far = label.value.column - next_column > MOST_EMPTY_CELLS_BETWEEN and not label.beside
        if is_far and nearest[label.column] < label.value.column:
            is_alone_there = value_columns[label.column].count(label.value.column) == 1
            if is_alone_there:
                blank = Cell(
                    text="", line=label.line, column=next_column, last_line=label.line, last_column=next_column
                )
                label = Label(label.header, label.unit, blank, too_far=label.value)
        checked.append(label)
    return checked


def _empty_cell_after(label: Cell) -> Cell:
    column = label.last_column + 1
    return Cell(text="", line=label.line, column=column, last_line=label.line, last_column=column)
