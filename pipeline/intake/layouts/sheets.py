"""Hands picked rows to the reader of plain sheets, as a table that leads back to the form's own cells."""

from collections.abc import Iterator, Sequence

from pipeline.intake.heading import Heading
from pipeline.intake.layouts.columns import target_of
from pipeline.intake.layouts.form import NOTHING, FormTab, Picked, PickedRow
from pipeline.intake.sheets.extra_columns import with_marks
from pipeline.intake.sheets.headers import Placed, SheetColumns, match_header
from pipeline.intake.sheets.kinds import Kind
from pipeline.intake.tables.table import Row, Table
from pipeline.intake.tabs.cells import range_of
from pipeline.intake.values.dates import order_named_in
from pipeline.intake.values.stated_units import as_unit
from pipeline.settings.layout import Layout
from pipeline.settings.plant import Settings

_UNIT_OF = "unit of "


class LaidOut(Table):
    """Its rows are numbered from 1, and `origin` and `address` lead back to the form."""

    has_only_data = True

    def __init__(self, page: FormTab, layout: Layout, kind: Kind, rows: list[PickedRow]) -> None:
        of = page.table
        self.sheet = of.sheet
        self.encoding = of.encoding
        self.separator = of.separator
        self.epoch = of.epoch
        self.page = page
        self.kind = kind
        self.picked_rows = rows
        self.stems = list(dict.fromkeys(stem for row in rows for stem in row.values if _is_read(kind, stem)))
        self.extra_names = list(dict.fromkeys(name for row in rows for name in row.extra_cells))
        labels = " ".join({picked.label for row in rows[:1] for picked in row.values.values()})
        self.date_order = order_named_in(labels) or layout.date_order
        self.decimal_mark = layout.decimal_mark

    @property
    def header(self) -> list[str]:
        """Return the picked columns, then those beside them, and then a column for each figure's unit."""
        return [*self.stems, *self.extra_names, *(_UNIT_OF + stem for stem in self.stems)]

    def picked(self, line: int) -> list[Picked]:
        row = self.picked_rows[max(line, 1) - 1]
        picked_values = [row.values.get(stem, NOTHING) for stem in self.stems]
        units = [
            picked_value._replace(text=as_unit(picked_value.unit) or picked_value.unit)
            for picked_value in picked_values
        ]
        return [*picked_values, *(row.extra_cells.get(name, NOTHING) for name in self.extra_names), *units]

    def rows(self) -> Iterator[Row]:
        for number in range(1, len(self.picked_rows) + 1):
            picked = self.picked(number)
            struck = frozenset(
                position for position, value in enumerate(picked) if value.field and value.cells[0].struck
            )
            uncalculated = frozenset(
                position for position, value in enumerate(picked) if any(cell.uncalculated for cell in value.cells)
            )
            yield Row(number, [value.text for value in picked], number, struck=struck, uncalculated=uncalculated)

    def other_texts(self) -> list[str]:
        cells = (cell for line in self.page.tab.lines for cell in line.cells.values())
        return list({cell.text for cell in cells if cell.shape in ("date", "number")})

    def address(self, line: int, indexes: Sequence[int]) -> str:
        row = self.picked_rows[line - 1]
        picked_values = [row.values.get(self.stems[index], NOTHING) for index in indexes if index < len(self.stems)]
        names = [self.extra_names[index - len(self.stems)] for index in indexes if index >= len(self.stems)]
        extra_cells = [row.extra_cells.get(name, NOTHING) for name in names]
        return range_of(cell for picked in (*picked_values, *extra_cells) for cell in picked.cells)

    def origin(self, line: int, column: str | None = None) -> tuple[int, str | None]:
        row = self.picked_rows[max(line, 1) - 1]
        name = (column or "").removesuffix(", units row").removeprefix(_UNIT_OF)
        target = target_of(self.kind.name, name) if name not in row.extra_cells else None
        picked_value = row.values.get(target.stem if target else name) or row.extra_cells.get(name)
        if picked_value and picked_value.cells and picked_value.cells[0].line:
            is_across = row.at.table is not None and row.at.table.across and picked_value.field is not None
            label = f"{picked_value.label} in {picked_value.address}" if is_across else picked_value.label
            return picked_value.cells[0].line, label
        figures = [row.values.get(stem, NOTHING) for stem in (*self.kind.main.split(), *row.values)]
        lines = [picked.cells[0].line for picked in figures if picked.cells and (picked.field or not row.at.record)]
        line = next(filter(None, lines), row.at.anchor.line)
        return line, picked_value.label if picked_value and picked_value.label else column


def _is_read(kind: Kind, stem: str) -> bool:
    target = target_of(kind.name, stem)
    return stem == "shift" or bool(target and target.columns)


def columns_of(table: LaidOut, settings: Settings) -> SheetColumns:
    """Place the picked columns, and match those beside them as in any sheet."""
    kind = table.kind
    header = table.header
    picked = SheetColumns(kind, Row(0, header, 0))
    for index, stem in enumerate(table.stems):
        target = target_of(kind.name, stem)
        for column in target.columns if target else ():
            picked.placed[column.name].append(Placed(index, stem))
        if target and target.families:
            picked.extra_columns["unit", index] = Placed(header.index(_UNIT_OF + stem), _UNIT_OF + stem)
        if stem == "shift":
            picked.marks["shift"].append(Placed(index, stem))
    first_extra = len(table.stems)
    units = [""] * first_extra + [_unit_of_an_extra(table, name) for name in table.extra_names]
    titles = [Row(cell.line, [cell.text], cell.line) for cell in table.page.tab.titles]
    heading = Heading(row=picked.header, units=Row(0, units, 0), above=titles, below=table.head(), sheet=table.sheet)
    matched = match_header(kind, heading, settings, picked, range(first_extra, first_extra + len(table.extra_names)))
    return with_marks(matched, heading, settings)


def _unit_of_an_extra(table: LaidOut, name: str) -> str:
    unit = next(row.extra_cells[name].unit for row in table.picked_rows if name in row.extra_cells)
    return "" if unit in name else unit
