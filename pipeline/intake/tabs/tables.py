"""An area read as a table: down, with a row for each record, or across, with a column for each."""

import itertools
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from pipeline.intake.tabs.areas import Area
from pipeline.intake.tabs.cells import VALUE_SHAPES, Cell, Line, Shape, is_year, pattern_of, range_of, usual_shape
from pipeline.intake.tabs.headers import describes_columns
from pipeline.intake.tabs.names import Named
from pipeline.intake.values.stated_units import as_unit, split_unit
from pipeline.intake.words.vocabulary import is_ditto, month_number, terms_in

# A spare record is printed on the form and not filled in. "total" covers any figure that is derived or compared with.
Role = Literal["data", "total", "remark", "spare"]
UNNAMED = "Header"  # names a header's line, read across, where its corner is empty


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
        for each in self.fields[1:]:
            texts = [cell.text for cell in self.values(each)[:200]]
            units = [text for text in texts if as_unit(text) and (len(text) > 1 or len(set(texts)) == 1)]
            is_called_so = each.own_terms - {"result", "found"} == {"unit"}
            if (3 * len(units) > 2 * len(texts) or is_called_so) and self.shape(each) not in VALUE_SHAPES:
                found.append(each)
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
    header = _whole_header(area)
    columns = _columns_of(area)
    letters = _lettering(area.header[-1])
    fields = []
    for index, column in enumerate(columns):
        layers = tuple(dict.fromkeys(line[column] for line in header if column in line))
        layers = tuple(cell for cell in layers if cell.shape != "nothing") or layers
        unit = _unit_among(tuple(cell for cell in layers if cell not in letters))
        fields.append(Field(layers + _made_up_layer(area, column, layers), unit, index))
    records = []
    heading = None
    patterns = {pattern_of(cell) for line in area.body if len(line.within()) > 1 for cell in line.within()[:3]}
    for line in area.body:
        if _is_a_heading(line, patterns):
            heading = line.within()[0]
            continue
        records.append(TableRecord([line.at(column) for column in columns], heading, after_a_gap=line.after_a_gap))
    _fill_dittos(records)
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
        each: usual_shape(row.at(each) for row in area.body[:50] if row.at(each).column == each) for each in covered
    }
    if [shape for shape in shapes.values() if shape != "nothing"] != ["date", "time"]:
        return ()
    return (
        Cell(
            text=shapes[column].capitalize(), line=line, column=column, last_line=line, last_column=column, shape="word"
        ),
    )


def _is_a_heading(line: Line, patterns: set[str]) -> bool:
    """Return whether a line inside a table is a heading. `C3` among `C1` and `C2` is a row that was left blank."""
    first, *others = line.within()
    if others or first.is_value:
        return False
    is_like_the_rows = first.shape == "code" and pattern_of(first) in patterns
    return not is_like_the_rows and terms_in(first.text) != {"end"}


def read_across(areas: list[Area]) -> FormTable:
    """Read one area across, or several that stand below each other and have the same records."""
    fields: list[Field] = []
    rows: list[list[Cell]] = []
    for area in areas:
        own_rows = [*_header_rows_across(area), *_body_rows_across(area, None if area is areas[0] else area.caption)]
        for row in _folded(own_rows, area):
            fields.append(Field(row.layers, row.unit, len(fields), row.under_a_heading))
            rows.append(row.cells)
    records = [TableRecord(list(cells)) for cells in zip(*rows, strict=True)]
    _fill_dittos(records)
    whole = Area(areas[0].columns, areas[0].header, [line for area in areas for line in (*area.header, *area.body)])
    whole.body = whole.body[len(areas[0].header) :]
    return FormTable(whole, True, fields, records)


def record_columns(area: Area) -> list[int]:
    """Return the column at which each record begins when the area is read across."""
    return _value_columns(area)[:: columns_for_each_record(area)]


def columns_for_each_record(area: Area) -> int:
    """Return how many columns a record has, by the words that the header repeats, as in `Start, End, Start, End`."""
    columns = _value_columns(area)
    return max(_length_of_cycle([line.at(column) for column in columns]) for line in area.header)


def _length_of_cycle(names: list[Cell]) -> int:
    """Return after how many cells some words repeat, or else 1. Numbered things, such as runs, do not count."""
    texts = [cell.text for cell in names]
    for count in (2, 3):
        repeats = len(texts) > count == len(set(texts)) and texts == texts[:count] * (len(texts) // count)
        if repeats and all(_names_a_part(cell) for cell in names[:count]):
            return count
    return 1


def _names_a_part(cell: Cell) -> bool:
    name = split_unit(" ".join(cell.text.split()))[0]
    return cell.shape in ("word", "code") and not re.search(r"\d", name) and "run" not in terms_in(name)


def _value_columns(area: Area) -> list[int]:
    label_columns, unit_column = _label_columns(area)
    return [column for column in _columns_of(area) if column not in label_columns and column != unit_column]


class _RowAcross(NamedTuple):
    layers: tuple[Cell, ...]
    unit: str
    cells: list[Cell]
    under_a_heading: bool = False


def _folded(rows: list[_RowAcross], area: Area) -> list[_RowAcross]:
    """Return the rows with one cell for each record. Where a record has several columns, each gives a row."""
    count = columns_for_each_record(area)
    if count == 1:
        return rows
    names: list[Cell] = []
    units: list[str] = []
    folded = []
    for row in rows:
        parts = [row.cells[start::count] for start in range(count)]
        is_one_for_the_record = all(cells == parts[0] or not any(cell.text for cell in cells) for cells in parts[1:])
        if names and all(as_unit(cell.text) for cell in row.cells):
            units = [cell.text for cell in row.cells[:count]]
        elif _length_of_cycle(row.cells) == count:
            names = row.cells[:count]
            units = [split_unit(" ".join(name.text.split()))[1] for name in names]
        elif is_one_for_the_record or not names:
            folded.append(row._replace(cells=parts[0]))
        else:
            for name, unit, cells in zip(names, units, parts, strict=True):
                folded.append(_RowAcross((*row.layers, name), unit or row.unit, cells, row.under_a_heading))
    return folded


def _header_rows_across(area: Area) -> list[_RowAcross]:
    """Return the header's lines as rows, each named by its corner."""
    label_columns, unit_column = _label_columns(area)
    columns = _value_columns(area)
    rows: list[_RowAcross] = []
    corners_used: set[Cell] = set()
    for line, by_column in reversed(list(zip(area.header, _whole_header(area), strict=True))):
        corner = next((line.at(column) for column in label_columns if line.at(column).text), line.at(label_columns[0]))
        name = corner
        if not corner.text or corner in corners_used:
            name = corner._replace(text=f"{UNNAMED} {len(rows) + 1}" if rows else UNNAMED, line=line.number)
        corners_used.add(corner)
        stated = line.at(unit_column).text if unit_column is not None else ""
        unit = stated if as_unit(stated) else _unit_among((name,))
        rows.insert(0, _RowAcross((name,), unit, [by_column.get(column) or line.at(column) for column in columns]))
    return rows


def _body_rows_across(area: Area, heading: Cell | None) -> list[_RowAcross]:
    label_columns, unit_column = _label_columns(area)
    columns = _value_columns(area)
    rows: list[_RowAcross] = []
    group: Cell | None = None
    patterns = {pattern_of(line.within()[0]) for line in area.body if len(line.within()) > 1}
    for line in area.body:
        labels = [cell for cell in dict.fromkeys(map(line.at, label_columns)) if cell.shape != "nothing"]
        cells = [line.at(column) for column in columns]
        stated = line.at(unit_column) if unit_column is not None else Cell("")
        if line.after_a_gap:
            heading = None
        if labels and _is_a_heading(line, patterns):
            heading = labels[0]
            continue
        if len(label_columns) > 1 and labels:
            group = labels[0] if labels[0].column == label_columns[0] else group
            labels = list(dict.fromkeys([group, *labels] if group else labels))
        if any(cell.shape == "word" for cell in labels):  # an item's number, or a limit, is no part of its name
            labels = [cell for cell in labels if not re.fullmatch(r"[\d.,<-]+", cell.text) or is_year(cell.text)]
        labels = labels or [
            Cell(
                text=f"Row {len(rows) + 1}",
                line=line.number,
                column=label_columns[0],
                last_line=line.number,
                last_column=label_columns[0],
                shape="word",
            )
        ]
        layers = (*([heading] if heading else []), *labels)
        unit = stated.text if stated.shape != "nothing" and stated not in labels else _unit_among(layers)
        rows.append(_RowAcross(layers, unit, cells, under_a_heading=heading is not None))
    return rows


def _label_columns(area: Area) -> tuple[list[int], int | None]:
    """Return the columns that name the rows, and the one that gives their units."""
    columns = _columns_of(area)
    names = area.header[-1].within()
    if len(area.header) > 1 and describes_columns(area.header[-2].within(), names):
        units = next((cell.column for cell in names if terms_in(cell.text) == {"unit"}), None)
        return [cell.column for cell in names if cell.column != units], units
    rows = [line for line in area.body if len(line.within()) > 1]
    unit_column = None
    label_columns = columns[:1]
    top = area.header[0]
    first_named = min((cell.column for cell in top.within() if cell.column > columns[0]), default=0)
    names_every_record = len(top.within()) - 1 == len([column for column in columns if column >= first_named])
    first_of_a_series = min(filter(None, map(_first_of_a_series, area.header)), default=0)
    for position, column in enumerate(columns[1:], 1):
        cells = [line.at(column) for line in rows if line.at(column).column == column]
        cells = [cell for cell in cells if cell.shape != "nothing"]
        title = area.header[-1].at(column).text
        is_headed_units = terms_in(title) == {"unit"}
        are_units = 2 * sum(bool(as_unit(cell.text)) for cell in cells) > len(cells)
        if unit_column is None and (is_headed_units or are_units):
            unit_column = column
        elif (column < first_named and names_every_record) or column < first_of_a_series:
            label_columns.append(column)
        elif position == len(label_columns) and position < len(columns) - 1:
            are_years = terms_in(title) == {"year"}
            if are_years or (not any(cell.is_value for cell in cells) and (cells or not title)):
                label_columns.append(column)
    return label_columns, unit_column


def _first_of_a_series(header: Line) -> int:
    """Return the column at which a header's dates, months or numbered runs begin, or 0 if it has none."""
    patterns = [_series_of(cell) for cell in header.within()]
    for cell, pattern in zip(header.within(), patterns, strict=True):
        if patterns.count(pattern) > 2 and (cell.shape != "word" or pattern == "month"):
            return cell.column
    return 0


def _series_of(cell: Cell) -> str:
    if cell.shape == "number":
        return "number"
    return "month" if month_number(cell.text) else pattern_of(cell)


def _columns_of(area: Area) -> list[int]:
    """Return the columns in which some cell begins. A wide merged cell covers others that hold nothing of their own."""
    lines = [line for line in area.body if len(line.within()) > 1]
    begun = {cell.column for line in (*lines, *area.header[-2:]) for cell in line.cells.values()}
    return sorted(begun & set(area.columns)) or [area.columns.start]


def _whole_header(area: Area) -> list[dict[int, Cell]]:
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
    names = [lower[column].text for column in sorted(lower)]
    repeated = next((name for name in names if names.count(name) > 1), None)
    starts = [column for column in sorted(lower) if lower[column].text == repeated]
    spread: dict[int, Cell] = {}
    if len(starts) > 1:
        width = min(later - earlier for earlier, later in itertools.pairwise(starts))
        for start in starts:
            columns = [column for column in range(start, start + width) if column in lower]
            columns = [column for column in columns if names.count(lower[column].text) > 1]
            groups = [upper[column] for column in columns if column in upper]
            if len(groups) == 1:
                spread |= dict.fromkeys(columns, groups[0])
    is_sparse = 3 * len(upper.keys() & lower.keys()) <= 2 * len(lower)
    over_repeats = set(spread.values())
    if is_sparse:
        for column in sorted(lower.keys() - upper.keys() - spread.keys()):
            group = upper.get(column - 1) or spread.get(column - 1)
            if group and group not in over_repeats and column - 1 in lower:
                spread[column] = group
    return spread


def _unit_among(layers: tuple[Cell, ...]) -> str:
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


def _fill_dittos(records: list[TableRecord]) -> None:
    """Put the cell above in the place of each ditto mark."""
    for earlier, record in itertools.pairwise(records):
        for index, cell in enumerate(record.cells):
            if len(cell.text) < 14 and cell.text and is_ditto(cell.text) and earlier.cells[index].text:
                record.cells[index] = earlier.cells[index]
