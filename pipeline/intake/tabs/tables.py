"""A form's table, and an area read down as one, with a row for each record."""

import itertools
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from pipeline.intake.tabs.areas import Area
from pipeline.intake.tabs.cells import VALUE_SHAPES, Cell, Line, Shape, pattern_of, range_of, usual_shape
from pipeline.intake.tabs.names import Named
from pipeline.intake.values.stated_units import as_unit, split_unit
from pipeline.intake.words.vocabulary import is_ditto, terms_in

# A spare record is printed on the form and not filled in. "total" covers any figure that is derived or compared with.
Role = Literal["data", "total", "remark", "spare"]


@dataclass(frozen=True, eq=False)
class Field(Named):
    """A column of a table, or a row of one that is read across."""

    index: int
    under_a_heading: bool = False  # its first layer is a heading inside the table

    @property
    def group(self) -> str:
        """Return its outermost layer, not counting a heading above a whole section of rows that have layers of their
        own.
        """
        return self.layers[1] if self.under_a_heading and len(self.layers) > 2 else self.layers[0]


@dataclass(eq=False)
class TableRecord:
    """A row of a table, or a column of one that is read across. It has a cell for each field."""

    cells: list[Cell]
    heading: Cell | None = None  # the last one above it, inside the table
    role: Role = "data"
    after_a_gap: bool = False

    @property
    def filled(self) -> list[Cell]:
        return list(dict.fromkeys(cell for cell in self.cells if cell.shape != "nothing"))

    @property
    def place(self) -> str:
        return range_of(self.filled or self.cells[:1])

    @cached_property
    def leading(self) -> list[Cell]:
        """Return the cells before its first measurement, which say what the record is."""
        found = []
        for cell in self.filled:
            if cell.shape == "number" and not (cell.text.isdigit() and len(cell.text) <= 4):
                break
            found.append(cell)
        return found


@dataclass(eq=False)
class FormTable:
    area: Area
    across: bool
    fields: list[Field]
    records: list[TableRecord]
    _values: dict[int, list[Cell]] = field(default_factory=dict)

    @cached_property
    def data(self) -> list[TableRecord]:
        return [record for record in self.records if record.role == "data"]

    @property
    def place(self) -> str:
        return range_of(cell for line in (*self.area.header, *self.area.body) for cell in line.cells.values())

    @cached_property
    def unit_fields(self) -> list[Field]:
        """Return the fields that give a unit for each record."""
        found = []
        for candidate in self.fields[1:]:
            texts = [cell.text for cell in self.values(candidate)[:200]]
            units = [text for text in texts if as_unit(text) and (len(text) > 1 or len(set(texts)) == 1)]
            is_called_so = candidate.own_terms - {"result", "found"} == {"unit"}
            if (3 * len(units) > 2 * len(texts) or is_called_so) and self.shape(candidate) not in VALUE_SHAPES:
                found.append(candidate)
        return found

    @cached_property
    def _positions(self) -> dict[TableRecord, int]:
        return {record: position for position, record in enumerate(self.records)}

    def position_of(self, record: TableRecord) -> int:
        return self._positions[record]

    def values(self, of: Field) -> list[Cell]:
        """Return a field's cells that have something in them, in the records of data."""
        if of.index not in self._values:
            cells = (record.cells[of.index] for record in self.data)
            self._values[of.index] = [cell for cell in cells if cell.shape != "nothing"]
        return self._values[of.index]

    def shape(self, of: Field) -> Shape:
        return usual_shape(self.values(of))


def read_down(area: Area) -> FormTable:
    header = whole_header(area)
    columns = columns_of(area)
    letters = _lettering(area.header[-1])
    fields = []
    for index, column in enumerate(columns):
        layers = tuple(dict.fromkeys(line[column] for line in header if column in line))
        layers = tuple(cell for cell in layers if cell.shape != "nothing") or layers
        unit = unit_among(tuple(cell for cell in layers if cell not in letters))
        fields.append(Field(layers + _made_up_layer(area, column, layers), unit, index))
    records = []
    heading = None
    patterns = {pattern_of(cell) for line in area.body if len(line.within()) > 1 for cell in line.within()[:3]}
    for line in area.body:
        if is_a_heading(line, patterns):
            heading = line.within()[0]
            continue
        records.append(TableRecord([line.at(column) for column in columns], heading, after_a_gap=line.after_a_gap))
    fill_dittos(records)
    return FormTable(area, False, fields, records)


def _lettering(header: Line) -> list[Cell]:
    """Return the cells that letter a header's columns from A on. Among them `C` and `F` are no units."""
    letters = [cell for cell in header.within() if len(cell.text) == 1 and cell.text.isupper()]
    return letters if [cell.text for cell in letters[:3]] == ["A", "B", "C"] else []


def _made_up_layer(area: Area, column: int, layers: tuple[Cell, ...]) -> tuple[Cell, ...]:
    """Return a name for a column that has none, or that shares a merged one, as a date and its time do."""
    line = area.header[-1].number
    if not layers:
        return (
            Cell(
                text=f"Column {column - area.columns.start + 1}",
                line=line,
                column=column,
                last_line=line,
                last_column=column,
                shape="word",
            ),
        )
    if layers[-1].last_column == layers[-1].column:
        return ()
    covered = range(layers[-1].column, layers[-1].last_column + 1)
    shapes = {
        part: usual_shape(row.at(part) for row in area.body[:50] if row.at(part).column == part) for part in covered
    }
    if [shape for shape in shapes.values() if shape != "nothing"] != ["date", "time"]:
        return ()
    return (
        Cell(
            text=shapes[column].capitalize(), line=line, column=column, last_line=line, last_column=column, shape="word"
        ),
    )


def is_a_heading(line: Line, patterns: set[str]) -> bool:
    """Return whether a line inside a table is a heading. `C3` among `C1` and `C2` is a row that was left blank."""
    first, *others = line.within()
    if others or first.is_value:
        return False
    is_like_the_rows = first.shape == "code" and pattern_of(first) in patterns
    return not is_like_the_rows and terms_in(first.text) != {"end"}


def columns_of(area: Area) -> list[int]:
    """Return the columns in which some cell begins. A wide merged cell covers others that hold nothing of their own."""
    lines = [line for line in area.body if len(line.within()) > 1]
    begun = {cell.column for line in (*lines, *area.header[-2:]) for cell in line.cells.values()}
    return sorted(begun & set(area.columns)) or [area.columns.start]


def whole_header(area: Area) -> list[dict[int, Cell]]:
    """Return each header line by column, with a group's name over all of its columns though it is not merged."""
    lines = [dict(line.cells) for line in area.header]
    for position in reversed(range(len(lines) - 1)):
        upper = lines[position]
        lower = lines[position + 1]
        is_merged = any(cell.last_column > cell.column for cell in upper.values())
        if not is_merged and not all(as_unit(cell.text) for cell in lower.values()):
            lines[position] = upper | _groups_spread(upper, lower)
    return lines


def _groups_spread(upper: dict[int, Cell], lower: dict[int, Cell]) -> dict[int, Cell]:
    """Return the group that each column is under, where a group's name stands in only one of its cells."""
    spread = _groups_over_repeats(upper, lower)
    over_repeats = set(spread.values())
    is_sparse = 3 * len(upper.keys() & lower.keys()) <= 2 * len(lower)
    if is_sparse:
        for column in sorted(lower.keys() - upper.keys() - spread.keys()):
            group = upper.get(column - 1) or spread.get(column - 1)
            if group and group not in over_repeats and column - 1 in lower:
                spread[column] = group
    return spread


def _groups_over_repeats(upper: dict[int, Cell], lower: dict[int, Cell]) -> dict[int, Cell]:
    """Where the lower names come round again, give each round the one name that stands over it."""
    names = [cell.text for cell in lower.values()]
    repeating = [column for column in sorted(lower) if names.count(lower[column].text) > 1]
    if not repeating:
        return {}
    starts = [column for column in repeating if lower[column].text == lower[repeating[0]].text]
    width = min(later - earlier for earlier, later in itertools.pairwise(starts))
    spread: dict[int, Cell] = {}
    for start in starts:
        columns = [column for column in repeating if start <= column < start + width]
        groups = [upper[column] for column in columns if column in upper]
        if len(groups) == 1:
            spread |= dict.fromkeys(columns, groups[0])
    return spread


def unit_among(layers: tuple[Cell, ...]) -> str:
    for position, cell in reversed(list(enumerate(layers))):
        is_only_a_unit = as_unit(cell.text) and (len(cell.text) > 3 or position > 0 or cell.text[0] in "([°%µ")
        is_a_word = bool(terms_in(cell.text) & {"time", "date"}) or cell.text.lower() in ("in", "min")
        if is_only_a_unit and not (is_a_word and _reads_as_a_word(layers)):
            return cell.text.strip("()[] ")
        if unit := split_unit(cell.text)[1]:
            return unit
    return ""


def _reads_as_a_word(layers: tuple[Cell, ...]) -> bool:
    """Return whether `In` or `Hour` is a word in this header: it is so alone, or under a name that has its unit."""
    return len(layers) == 1 or any(split_unit(cell.text)[1] or "temperature" in terms_in(cell.text) for cell in layers)


def fill_dittos(records: list[TableRecord]) -> None:
    """Put the cell above in the place of each ditto mark."""
    for earlier, record in itertools.pairwise(records):
        for index, cell in enumerate(record.cells):
            if len(cell.text) < 14 and cell.text and is_ditto(cell.text) and earlier.cells[index].text:
                record.cells[index] = earlier.cells[index]
