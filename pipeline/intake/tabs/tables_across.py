"""An area read across, as a table that has a column for each record."""

import re
from typing import NamedTuple

from pipeline.intake.tabs.areas import Area
from pipeline.intake.tabs.cells import Cell, Line, is_year, pattern_of
from pipeline.intake.tabs.headers import describes_columns
from pipeline.intake.tabs.tables import (
    Field,
    FormTable,
    TableRecord,
    columns_of,
    fill_dittos,
    is_a_heading,
    unit_among,
    whole_header,
)
from pipeline.intake.values.stated_units import as_unit, split_unit
from pipeline.intake.words.vocabulary import month_number, terms_in

UNNAMED = "Header"  # names a header's line, read across, where its corner is empty


def read_across(areas: list[Area]) -> FormTable:
    """Read one area across, or several that stand below each other and have the same records."""
    fields: list[Field] = []
    rows: list[list[Cell]] = []
    for area in areas:
        rows_of_the_area = [
            *_header_rows_across(area),
            *_body_rows_across(area, None if area is areas[0] else area.caption),
        ]
        for row in _folded(rows_of_the_area, area):
            fields.append(Field(row.layers, row.unit, len(fields), row.under_a_heading))
            rows.append(row.cells)
    records = [TableRecord(list(cells)) for cells in zip(*rows, strict=True)]
    fill_dittos(records)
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
    return [column for column in columns_of(area) if column not in label_columns and column != unit_column]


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
    for line, by_column in reversed(list(zip(area.header, whole_header(area), strict=True))):
        corner = next((line.at(column) for column in label_columns if line.at(column).text), line.at(label_columns[0]))
        name = corner
        if not corner.text or corner in corners_used:
            name = corner._replace(text=f"{UNNAMED} {len(rows) + 1}" if rows else UNNAMED, line=line.number)
        corners_used.add(corner)
        stated = line.at(unit_column).text if unit_column is not None else ""
        unit = stated if as_unit(stated) else unit_among((name,))
        rows.insert(0, _RowAcross((name,), unit, [by_column.get(column) or line.at(column) for column in columns]))
    return rows


def _body_rows_across(area: Area, heading: Cell | None) -> list[_RowAcross]:
    """Return the rows of an area that runs across, each named by its heading, its group and its own labels."""
    label_columns, unit_column = _label_columns(area)
    columns = _value_columns(area)
    rows: list[_RowAcross] = []
    group: Cell | None = None
    patterns = {pattern_of(line.within()[0]) for line in area.body if len(line.within()) > 1}
    for line in area.body:
        labels = [cell for cell in dict.fromkeys(map(line.at, label_columns)) if cell.shape != "nothing"]
        if line.after_a_gap:
            heading = None
        if labels and is_a_heading(line, patterns):
            heading = labels[0]
            continue
        if len(label_columns) > 1 and labels:
            if labels[0].column == label_columns[0]:
                group = labels[0]
            labels = _under(group, labels)
        labels = _without_figures(labels) or [_made_up_label(len(rows) + 1, line, label_columns[0])]
        layers = (heading, *labels) if heading else tuple(labels)
        unit = _unit_in_its_column(line, unit_column, labels) or unit_among(layers)
        rows.append(_RowAcross(layers, unit, list(map(line.at, columns)), under_a_heading=heading is not None))
    return rows


def _under(group: Cell | None, labels: list[Cell]) -> list[Cell]:
    return list(dict.fromkeys([group, *labels])) if group else labels


def _without_figures(labels: list[Cell]) -> list[Cell]:
    """Beside words, an item's number or a limit is no part of a row's name."""
    if not any(cell.shape == "word" for cell in labels):
        return labels
    return [cell for cell in labels if not re.fullmatch(r"[\d.,<-]+", cell.text) or is_year(cell.text)]


def _made_up_label(number: int, line: Line, column: int) -> Cell:
    return Cell(
        text=f"Row {number}", line=line.number, column=column, last_line=line.number, last_column=column, shape="word"
    )


def _unit_in_its_column(line: Line, unit_column: int | None, labels: list[Cell]) -> str:
    if unit_column is None:
        return ""
    cell = line.at(unit_column)
    return "" if cell.shape == "nothing" or cell in labels else cell.text


def _label_columns(area: Area) -> tuple[list[int], int | None]:
    """Return the columns that name the rows, and the one that gives their units."""
    names = area.header[-1].within()
    if len(area.header) > 1 and describes_columns(area.header[-2].within(), names):
        units = next((cell.column for cell in names if terms_in(cell.text) == {"unit"}), None)
        return [cell.column for cell in names if cell.column != units], units

    columns = columns_of(area)
    first_record = _first_column_of_records(area, columns)
    label_columns = columns[:1]
    unit_column = None
    for position, column in enumerate(columns[1:], 1):
        title = area.header[-1].at(column).text
        cells = _filled_cells_of(area, column)
        follows_the_labels = position == len(label_columns) and column != columns[-1]
        if unit_column is None and _holds_units(title, cells):
            unit_column = column
        elif column < first_record or (follows_the_labels and _holds_labels(title, cells)):
            label_columns.append(column)
    return label_columns, unit_column


def _first_column_of_records(area: Area, columns: list[int]) -> int:
    """Return the column at which the header shows the records to start, or 0 if it does not show that."""
    top = area.header[0].within()
    first_named = min((cell.column for cell in top if cell.column > columns[0]), default=0)
    names_every_record = len(top) - 1 == sum(column >= first_named for column in columns)
    first_of_a_series = min(filter(None, map(_first_of_a_series, area.header)), default=0)
    return max(first_named, first_of_a_series) if names_every_record else first_of_a_series


def _filled_cells_of(area: Area, column: int) -> list[Cell]:
    """Return the cells that start in a column, and are not in a heading's line."""
    cells = [line.at(column) for line in area.body if len(line.within()) > 1]
    return [cell for cell in cells if cell.column == column and cell.shape != "nothing"]


def _holds_units(title: str, cells: list[Cell]) -> bool:
    return terms_in(title) == {"unit"} or 2 * sum(bool(as_unit(cell.text)) for cell in cells) > len(cells)


def _holds_labels(title: str, cells: list[Cell]) -> bool:
    if terms_in(title) == {"year"}:
        return True
    is_an_empty_record = bool(title) and not cells
    return not is_an_empty_record and not any(cell.is_value for cell in cells)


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
