"""One reading of a tab, on which plain sheets, logger files and layouts all stand."""

from collections.abc import Iterable
from functools import cached_property
from itertools import islice, pairwise

from pipeline.intake.problems import Problem, RefusedError
from pipeline.intake.tables.table import Row, Table
from pipeline.intake.tabs.areas import Area, area_under, find_areas
from pipeline.intake.tabs.cells import Cell, Line, is_year, lines_of
from pipeline.intake.tabs.labels import Label, find_labels
from pipeline.intake.tabs.roles import assign_roles
from pipeline.intake.tabs.tables import FormTable, read_down
from pipeline.intake.tabs.tables_across import columns_for_each_record, read_across, record_columns
from pipeline.intake.values.spelling import squash

MOST_CELLS = 500_000
MOST_LINES_ACROSS = 250  # a longer table has a row for each record
MOST_LINES_WITH_LABELS = 60


class Tab:
    """A tab's tables, its labelled values, and its other texts, which are titles and remarks."""

    def __init__(self, name: str | None, rows: Iterable[Row]) -> None:
        self.name = name
        self.lines = lines_of(rows)
        areas, self.other_lines = find_areas(self.lines)
        self.areas = _joined_over_page_breaks(areas)
        self._give_captions()

    @classmethod
    def whole(cls, table: Table) -> "Tab":
        rows = []
        cell_count = 0
        for row in islice(table.rows(), MOST_CELLS):
            rows.append(row)
            cell_count += len(row.cells)
            if cell_count >= MOST_CELLS:
                raise RefusedError(Problem(f"a form may have {MOST_CELLS:,} cells. Split it", sheet=table.sheet))
        return cls(table.sheet, rows)

    @cached_property
    def tables_down(self) -> list[FormTable]:
        return [assign_roles(read_down(area)) for area in self.areas]

    @cached_property
    def tables_across(self) -> list[FormTable]:
        groups: list[list[Area]] = []
        for area in self.areas:
            if len(area.body) > MOST_LINES_ACROSS or not record_columns(area):
                continue
            if groups and _goes_on(groups[-1], area):
                groups[-1].append(area)
            else:
                groups.append([area])
        return [assign_roles(read_across(group)) for group in groups]

    @property
    def tables(self) -> list[FormTable]:
        """Each area read both ways. Only what is sought in it can tell which way is meant."""
        return self.tables_down + self.tables_across

    def table_under(self, header: Line) -> FormTable:
        """Return the table under a line that is known to be a header, though the shapes did not show it."""
        return assign_roles(read_down(area_under(self.lines, header)))

    @cached_property
    def labels(self) -> list[Label]:
        """Return the labelled values.

        The captions of two tables that stand side by side are not a label and its value.
        """
        captions = {area.caption for area in self.areas}
        return [label for label in find_labels(self.other_lines) if not {label.header[-1], label.value} <= captions]

    @cached_property
    def labels_in_tables(self) -> list[Label]:
        """Return the values in tables that can be taken as labelled: each that is alone in its row, or under its
        header.
        """
        found = []
        for table in self.tables:
            if len(table.data) == 1:
                found += [Label(field.header, field.unit, table.data[0].cells[field.index]) for field in table.fields]
        for area in self.areas:
            lines = [*area.header, *area.body]
            for line in lines if len(lines) <= MOST_LINES_WITH_LABELS else lines[-MOST_LINES_WITH_LABELS:]:
                cells = line.within()
                side_by_side = any(cell.is_value and after.is_value for cell, after in pairwise(cells))
                if not side_by_side:
                    found += find_labels([line])
        return [label for label in found if label.header]

    @cached_property
    def texts(self) -> list[Cell]:
        """Return the titles, headings and remarks, in reading order. A cell such as `Unit: kg/t` is among them too."""
        labelled = set()
        for label in self.labels:
            is_surely_a_label = label.header[-1].ends_in_a_colon or label.value.is_value
            if is_surely_a_label and label.value.column != label.column:
                labelled |= {(cell.line, cell.column) for cell in (label.header[-1], label.value, *label.beside)}
        cells = dict.fromkeys(cell for line in self.other_lines for cell in line.within())
        return [cell for cell in cells if cell.shape != "nothing" and (cell.line, cell.column) not in labelled]

    @cached_property
    def titles(self) -> list[Cell]:
        """Return the texts above its first table, and each later table's caption."""
        first_line = self.areas[0].first_line if self.areas else float("inf")
        captions = {area.caption for area in self.areas}
        return [cell for cell in self.texts if (cell.line < first_line or cell in captions) and cell.shape != "number"]

    @cached_property
    def strays(self) -> list[Cell]:
        """Return the values that are in no table and have no label."""
        labelled = {cell for label in self.labels for cell in (label.value, *label.beside)}
        return [cell for cell in self.texts if cell.shape == "number" and cell not in labelled]

    def _give_captions(self) -> None:
        by_number = {line.number: line for line in self.other_lines}
        for area in self.areas:
            for number in (area.first_line - 1, area.first_line - 2):
                cells = by_number[number].within(area.columns) if number in by_number else []
                if len(cells) == 1 and area.caption is None:
                    area.caption = cells[0]


def _texts(line: Line) -> list[str]:
    return [squash(cell.text) for cell in line.within()]


def _joined_over_page_breaks(areas: list[Area]) -> list[Area]:
    """Return the areas, with one that only repeats the header above it as part of that table."""
    joined = areas[:1]
    for area in areas[1:]:
        earlier = joined[-1]
        follows_at_once = earlier.columns == area.columns and area.first_line == earlier.last_line + 1
        if follows_at_once and list(map(_texts, earlier.header)) == list(map(_texts, area.header)):
            earlier.body += area.body
        else:
            joined.append(area)
    return joined


def _goes_on(group: list[Area], area: Area) -> bool:
    """Return whether an area holds more rows of the records that run across the areas above it."""
    first = group[0]
    columns = record_columns(area)
    first_columns = record_columns(first)
    if len(columns) != len(first_columns) or area.first_line < group[-1].last_line:
        return False
    if columns == first_columns and len(area.header) == 1 and columns_for_each_record(area) > 1:
        return len(first.header) > 1  # it has no names of its own for the records

    names = _names_of_its_records(area)
    is_named_alike = names == _names_of_its_records(first) and not any(name.isalpha() for name in names[:2])
    are_codes = columns == first_columns and all(area.header[0].at(column).shape == "code" for column in columns)
    return (is_named_alike or are_codes) and _has_new_quantities(area, group)


def _names_of_its_records(area: Area) -> list[str]:
    return [squash(area.header[-1].at(column).text) for column in record_columns(area)]


def _has_new_quantities(area: Area, earlier: list[Area]) -> bool:
    """Return whether an area's rows are mostly named otherwise than those above it, and not by days or years."""
    labels = {_texts(line)[0] for line in area.body if line.cells}
    earlier_labels = {_texts(line)[0] for member in earlier for line in member.body if line.cells}
    is_dated = any(line.within()[0].shape == "date" or is_year(line.within()[0].text) for line in area.body)
    return not is_dated and 2 * len(labels & earlier_labels) < len(labels)
