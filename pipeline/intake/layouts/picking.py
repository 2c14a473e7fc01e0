"""Gives the value that one pick of a layout asks for, with its label, its unit and its true cells."""

import re
from dataclasses import dataclass, field
from statistics import fmean

from pipeline.base.text import listed
from pipeline.intake.layouts import finding
from pipeline.intake.layouts.around import AROUND, levels_above
from pipeline.intake.layouts.form import NOTHING, Form, FormTab, Picked, Position, place_of
from pipeline.intake.layouts.patterns import fits_any, part_of
from pipeline.intake.problems import CellError, quoted
from pipeline.intake.tables.table import UNCALCULATED, WorkbookNumber
from pipeline.intake.tabs.cells import Cell, is_year
from pipeline.intake.tabs.labels import Label
from pipeline.intake.tabs.names import best_named
from pipeline.intake.tabs.roles import leading_terms
from pipeline.intake.tabs.tables import Field, FormTable, TableRecord
from pipeline.intake.values.numbers import NumberReader
from pipeline.intake.values.stated_units import as_unit, split_number, split_unit
from pipeline.settings.layout import COMBINATIONS, SUMMARIES, Layout, Pick

_WITHOUT_THE_ROWS_UNIT = {"id", "cassette", "position", "batch", "recovery", "dilution", "response"}
_MIDNIGHT = re.compile(r"(?<=\d{4}-\d\d-\d\d) 00:00:00$")  # how a workbook may hold a bare date


@dataclass
class Picker:
    """Picks from one page. It notes what it has read, so that the rest can be accounted for."""

    form: Form
    page: FormTab
    layout: Layout
    numbers: NumberReader
    fields_read: set[Field] = field(default_factory=set)
    tables_read: list[FormTable] = field(default_factory=list)
    labels_read: set[Cell] = field(default_factory=set)
    summed: list[tuple[FormTable, Field]] = field(default_factory=list)  # whole columns that gave a mean or a sum
    unmentioned_fields: dict[FormTable, list[Field]] = field(default_factory=dict)
    unmentioned_labels: list[Label] | None = None
    _fields: dict[tuple[str, FormTable, Field | None], Field] = field(default_factory=dict)
    _tables: dict[str, list[FormTable]] = field(default_factory=dict)

    def field_named(self, wanted: str, table: FormTable, beside: Field | None = None) -> Field:
        if (wanted, table, beside) not in self._fields:
            found = finding.field_named(wanted, table, self.page, beside)
            self._fields[wanted, table, beside] = found
            self.fields_read.add(found)
        return self._fields[wanted, table, beside]

    def tables_with(self, header: str) -> list[FormTable]:
        """Return the tables that have a whole column. Of unlike ones, that with the other whole columns is meant."""
        if header not in self._tables:
            tables = finding.tables_with([header], (), self.page, across=self.layout.across)
            summaries = [
                pick.place[1]
                for laid_table in self.layout.tables
                for pick in laid_table.picks
                if pick.place[0] in SUMMARIES
            ]
            lacking = [len(finding.lacks(table, summaries, ())) for table in tables]
            self._tables[header] = [
                table for table, count in zip(tables, lacking, strict=True) if count == min(lacking)
            ]
        return self._tables[header]

    def is_left_out(self, table: FormTable, record: TableRecord) -> bool:
        for header, patterns in self.layout.leave_out.items():
            named = best_named(header, table.fields)
            if any(fits_any(patterns, record.cells[fitting.index].text) for fitting in named):
                return True
        return False

    def joined(self, picks: tuple[Pick, ...], at: Position, main: Field | None) -> Picked:
        """Return the values of several picks as one text, as a date and its time are. It is blank if any is."""
        parts = [self.pick(pick, at, main) for pick in picks]
        if len(parts) == 1:
            return parts[0]
        texts = [_MIDNIGHT.sub("", part.text) for part in parts]
        text = " ".join(texts) if all(texts) else ""
        if (day := re.fullmatch(r"\d\d?([-/.])\d\d?", texts[0])) and is_year(texts[1]) and all(texts):
            text = " ".join([f"{texts[0]}{day[1]}{texts[1]}", *texts[2:]])
        picked = [part for part in parts if part.field] or parts
        return parts[0]._replace(text=text, cells=tuple(cell for part in picked for cell in part.cells))

    def pick(self, pick: Pick, at: Position, main: Field | None) -> Picked:
        """`main` is the field of the row's chief figure, whose header counts as standing around the row."""
        found = self._find(pick, at, main)
        text: str | None = found.text
        if text and pick.part:
            text = part_of(pick.part, text)
        if text is None:
            cause = f"is not of the form {quoted(pick.part or '')}. If the row is no sample, list it under leave_out"
            raise self.page.refusal(cause, found.cell, found.label)
        for theirs, ours in pick.words.items():
            if fits_any((theirs,), text) or (pick.spread and fits_any((theirs,), split_unit(text)[0])):
                return found._replace(text=ours)
        return found._replace(text=text)

    def _find(self, pick: Pick, at: Position, main: Field | None) -> Picked:
        how, wanted = pick.place
        if how in ("column", "spread"):
            return self._in_the_record(pick, at)
        if how in SUMMARIES:
            return self._summary(how, wanted, at)
        if how in COMBINATIONS:
            parts = [self.pick(part, at, main) for part in pick.parts]
            return self._combined(how.removesuffix("_of"), parts)
        if how == "label":
            return self._labelled(wanted, at, pick.offset)
        if how == "around":
            return AROUND[wanted](at, main, self.form)
        if how == "tab":
            return Picked(part_of(wanted, self.page.name or "") or "", "the tab's name")
        if how == "title":
            return self._in_a_title(wanted, at)
        return Picked(WorkbookNumber(wanted) if re.fullmatch(r"-?\d+\.\d+", wanted) else wanted, "the layout's value")

    def _in_the_record(self, pick: Pick, at: Position) -> Picked:
        assert at.table and at.record, "a table that picks a column has records"
        table_field = self.field_named(pick.column, at.table, at.spread) if pick.column else at.spread
        assert table_field, "a table that picks from a spread has one"
        if pick.spread in ("header", "group"):
            layer = table_field.group if pick.spread == "group" else table_field.layers[-1]
            cell = next(cell for cell in table_field.header if layer in " ".join(cell.text.split()))
            return Picked(layer, table_field.name, (cell,))
        cell = at.record.cells[table_field.index]
        if pick.repeat and not cell.text:
            cell = _filled_above(at.table, at.record, table_field) or cell
        return Picked(
            text=cell.text,
            label=table_field.name or f"no. {table_field.index + 1}",
            cells=(cell,),
            unit=table_field.unit,
            field=table_field,
        )

    def _labelled(self, wanted: str, at: Position, offset: tuple[int, int] | None) -> Picked:
        label = finding.label_at(wanted, at, offset)
        if label is None:
            return Picked("", wanted)
        self.labels_read.update((label.header[-1], label.value))
        if label.too_far:
            cause = "stands far from its label, which has nothing beside it. Move it there, or clear it"
            raise self.page.refusal(cause, label.too_far, label.name)
        self._require_plain(label.value, label.name)
        return Picked(label.text, label.name, (label.value, *label.beside), label.unit)

    def _in_a_title(self, pattern: str, at: Position) -> Picked:
        for level in (*levels_above(at), self.page.tab.texts):
            for cell in level:
                if text := part_of(pattern, cell.text):
                    is_another_blocks = cell.line > at.anchor.line and len(at.anchors) > 1
                    return NOTHING if is_another_blocks else Picked(text, "the title", (cell,))
        return NOTHING

    def _summary(self, how: str, header: str, at: Position) -> Picked:
        """Return one figure for a whole column, such as its last reading or its mean."""
        columns = self._columns_named(header, at)
        if not columns:
            return Picked("", header)
        self.tables_read += [table for table, _ in columns]
        if how in ("mean", "sum"):
            self.summed += [column for column in columns if column not in self.summed]

        cells = [cell for table, field in columns for cell in self._whole_column(table, field)]
        filled = [cell for cell in cells if cell.shape != "nothing"]
        first_table, first_field = columns[0]
        label = first_field.name
        unit = first_field.unit or unit_beside(first_table, first_field, first_table.data[:1])
        if not filled:
            return Picked("", label, tuple(cells[:1]) or first_field.header[-1:], unit)
        if how == "count":
            return Picked(WorkbookNumber(len(filled)), label, tuple(filled))
        if how in ("first", "last"):  # a blank is never passed over: the reading beside it is of another time
            cell = cells[0 if how == "first" else -1]
            return Picked(cell.text, label, (cell,), unit)
        return self._combined(how, [Picked(cell.text, label, (cell,), unit) for cell in filled])

    def _columns_named(self, header: str, at: Position) -> list[tuple[FormTable, Field]]:
        """Return a column as it runs through the like tables of a block. Two unlike tables with it stop the file."""
        tables = finding.in_its_block(self.tables_with(header), place_of, at)
        if at.table and at.table in tables:
            tables = [at.table]
        fields = [self.field_named(header, table) for table in tables]
        if len({tuple(field.name for field in table.fields) for table in tables}) > 1:
            raise finding.fits_twice(header, fields, self.page)
        return list(zip(tables, fields, strict=True))

    def _whole_column(self, table: FormTable, table_field: Field) -> list[Cell]:
        cells = []
        for record in table.data:
            cell = record.cells[table_field.index]
            is_only_printed = (
                record.filled == record.cells[:1] and table_field.index and "end" not in leading_terms(record)
            )
            if cell.struck:
                self.page.notices.add("left out what is struck through", [cell.line])
            elif not is_only_printed and not self.is_left_out(table, record):
                self._require_plain(cell, table_field.name)
                cells.append(cell)
        return cells

    def _combined(self, how: str, parts: list[Picked]) -> Picked:
        """Return the mean, the sum or the highest of several values. A mean of means is the mean of all their cells."""
        if how == "mean":
            parts = _cell_by_cell(parts)
        if not parts:
            return NOTHING
        filled = [part for part in parts if part.cell.shape != "nothing" and part.text]
        lacks_a_term = how == "sum" and not all(part.text for part in parts)
        if not filled or lacks_a_term:
            return parts[0]._replace(text="")

        unit = self._one_unit_of(filled)
        self.numbers.learn(part.text for part in filled)
        values = [self.number(part) for part in filled]
        if how == "highest":
            return filled[values.index(max(values, key=abs))]
        figure = fmean(values) if how == "mean" else sum(values)
        return Picked(
            text=WorkbookNumber(f"{figure:.15g}"),
            label=filled[0].label,
            cells=tuple(cell for part in filled for cell in part.cells),
            unit=unit,
            field=filled[0].field,
        )

    def _one_unit_of(self, parts: list[Picked]) -> str:
        units = [split_number(part.text)[1] or part.unit for part in parts]
        if len(set(map(as_unit, units))) > 1:
            labels = listed(dict.fromkeys(quoted(part.label) for part in parts))
            raise self.page.refusal(f"{labels} are not all in one unit, so they cannot be taken together")
        return units[0]

    def number(self, picked: Picked) -> float:
        try:
            return self.numbers.number(split_number(picked.text)[0])
        except CellError as error:
            raise self.page.refusal(str(error), picked.cell, picked.label) from None

    def _require_plain(self, cell: Cell, label: str) -> None:
        if cell.uncalculated:
            raise self.page.refusal(UNCALCULATED, cell, label)
        if cell.struck:
            raise self.page.refusal("is struck through. Type the value", cell, label)


def _filled_above(table: FormTable, record: TableRecord, table_field: Field) -> Cell | None:
    for earlier in reversed(table.records[: table.position_of(record)]):
        if earlier.heading != record.heading:
            return None
        if earlier.role == "data" and earlier.cells[table_field.index].text:
            return earlier.cells[table_field.index]
    return None


def unit_field_for(table: FormTable, table_field: Field) -> Field | None:
    """Return the column that gives a field's unit row by row: the next to its right, or else the table's only one."""
    if table_field.own_terms & _WITHOUT_THE_ROWS_UNIT and not table_field.own_terms & {
        "result",
        "fluoride",
        "true",
        "found",
        "metal",
    }:
        return None
    following = [unit_field for unit_field in table.unit_fields if unit_field.index > table_field.index]
    if following and following[0].index == table_field.index + 1:
        return following[0]
    if table_field.unit or (not table_field.terms and _has_a_figure_of_its_own(table)):
        return None
    return next(iter(following or table.unit_fields), None) if following or len(table.unit_fields) == 1 else None


def _has_a_figure_of_its_own(table: FormTable) -> bool:
    """Return whether the column of units follows a column of figures, which is then what it is the unit of."""
    return any(table.shape(table.fields[unit_field.index - 1]) == "number" for unit_field in table.unit_fields)


def unit_beside(table: FormTable, table_field: Field, records: list[TableRecord]) -> str:
    unit_field = unit_field_for(table, table_field)
    cells = [record.cells[unit_field.index] for record in records] if unit_field else []
    return cells[0].text if cells and cells[0].shape != "nothing" else ""


def _cell_by_cell(parts: list[Picked]) -> list[Picked]:
    return [part._replace(text=cell.text, cells=(cell,)) for part in parts if part.text for cell in part.cells]
