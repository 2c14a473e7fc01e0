"""Makes a tab into the tables of its layout. What the layout does not mention is read as in any sheet."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from pipeline.base.text import listed
from pipeline.intake.heading import Heading
from pipeline.intake.layouts.grid import Block, Cell, Grid, Line, as_row
from pipeline.intake.layouts.patterns import fits_any, names
from pipeline.intake.layouts.picking import Picked, Picker, Position
from pipeline.intake.problems import Notices, quoted
from pipeline.intake.sheets.beside import with_marks
from pipeline.intake.sheets.headers import SheetColumns, match_header
from pipeline.intake.sheets.kinds import KINDS, Kind
from pipeline.intake.tables.table import Row, Table
from pipeline.intake.values.marks import mark_by_header
from pipeline.intake.values.numbers import NumberReader
from pipeline.settings.layout import LaidTable, Layout
from pipeline.settings.plant import Settings

_MIDNIGHT = re.compile(r"(?<=\d{4}-\d\d-\d\d) 00:00:00$")  # how a workbook may hold a bare date
_Cells = dict[str, Picked]  # by the header that intake reads


class LaidOut(Table):
    """Its rows are numbered from 1, and `origin` leads back to the form's own cells."""

    def __init__(self, of: Table, layout: Layout, found: list[_Cells], main: str, notices: Notices) -> None:
        self.sheet, self.encoding, self.separator, self.epoch = of.sheet, of.encoding, of.separator, of.epoch
        self.layout, self.notices, self._found, self._main = layout, notices, found, main

    def rows(self) -> Iterator[Row]:
        for number, picked in enumerate(self._found, 1):
            cells = [each.cell for each in picked.values()]
            struck = frozenset(n for n, cell in enumerate(cells) if cell.struck)
            uncalculated = frozenset(n for n, cell in enumerate(cells) if cell.uncalculated)
            yield Row(number, [cell.text for cell in cells], number, struck=struck, uncalculated=uncalculated)

    def unit(self, index: int) -> str:
        """As the form states it for a column, unless the column's own header has it."""
        header, picked = list(self._found[0].items())[index]
        return f"({picked.unit})" if picked.unit and picked.unit not in header else ""

    def origin(self, line: int, column: str | None = None) -> tuple[int, str | None]:
        picked = self._found[max(line, 1) - 1]
        own = picked.get((column or "").removesuffix(", units row"))
        if own and own.cell.line:
            return own.cell.line, f"{own.label} in {own.cell.address}" if self.layout.across else own.label
        return picked[self._main].cell.line or 1, own.label if own else column


def layout_for(table: Table, settings: Settings) -> Layout | None:
    """The first whose `when` the tab has; or one that finds all that it needs, though the title has changed."""
    if not settings.layouts:
        return None
    head = Grid(table, head_only=True)
    if named := next((each for each in settings.layouts if all(map(head.has, each.when))), None):
        return named
    for layout in settings.layouts:
        sought = {pick.label or pick.column for own in layout.tables for pick in own.picks} - {None}
        if len(sought) > 2 and all(head.has(text or "") for text in sought):
            return layout
    return None


def lay_out(table: Table, layout: Layout, settings: Settings) -> list[tuple[LaidOut, SheetColumns]]:
    grid = Grid(table, across=layout.across)
    picker = Picker(layout, grid, NumberReader(settings.decimal_mark, table.separator))
    picker.require_everything()
    made = [_Laying(picker, own, settings).table(table) for own in layout.tables]
    _account_for_every_row(picker)
    return [each for each in made if each]


def _is_where(block: Block, line: Line, where: dict[str, tuple[str, ...]]) -> list[bool]:
    indexes = {header: block.index(header) for header in where}
    return [index is not None and fits_any(where[header], line[index].text) for header, index in indexes.items()]


def _account_for_every_row(picker: Picker) -> None:
    layout, grid = picker.layout, picker.grid
    tables = [(table, picker.block_of(table)) for table in layout.tables if table.headers]
    for table, block in tables:
        for line in block.body if table is next(first for first, own in tables if own is block) else ():
            if any(_is_where(block, line, layout.leave_out)):
                grid.notices.add("left out, as the layout says", [line[0].line])
            elif not any(all(_is_where(block, line, other.where)) for other, own in tables if own is block):
                header = next(iter(table.where))
                cause = f"is in no table of the layout {quoted(layout.name)}. Add it to a `where`, or to `leave_out`"
                raise grid.refusal(cause, line[block.index(header) or 0], header)


@dataclass
class _Laying:
    picker: Picker
    own: LaidTable
    settings: Settings

    def table(self, of: Table) -> tuple[LaidOut, SheetColumns] | None:
        grid, layout, own = self.picker.grid, self.picker.layout, self.own
        if own.kind not in KINDS:
            raise grid.refusal(f"the layout {quoted(layout.name)} has kind = {own.kind!r}. Use: {listed(KINDS, 30)}")
        kind, block = KINDS[own.kind], self.picker.block_of(own) if own.headers else None
        places = list(self._positions(block)) if block else [None]
        rows = [(at, row) for at in places if self._has_a_value(row := self._mapped(at))]
        if not rows:
            return None
        header_of = {
            name: f"{name} ({picks[0].unit})" if picks[0].unit else name for name, picks in own.columns.items()
        }
        taken = self._stems(kind, list(header_of.values()), strict=True)
        beside = [name for name in self._beside(rows[0][0]) if not self._stems(kind, [name]) & taken]
        found = [
            {header_of[name]: picked for name, picked in row.items()}
            | {name: picked for name, picked in self._beside(at).items() if name in beside}
            for at, row in rows
        ]
        above = [as_row(line) for line in (block.above if block else grid.titles)]
        for name in match_header(kind, self._heading(found, above, of), self.settings).missing:
            blank = Picked(Cell(""), f"{name}, which the layout does not give")
            found = [row | {name.partition(" ")[0]: blank} for row in found]
        located = [header_of[name] for name, picks in own.columns.items() if picks[0].column or picks[0].spread]
        table = LaidOut(of, layout, found, (located or list(found[0]))[-1], grid.notices)
        heading = self._heading(found, above, of)
        return table, with_marks(match_header(kind, heading, self.settings), heading, self.settings)

    def _positions(self, block: Block) -> Iterator[Position]:
        for line in block.body:
            if all(_is_where(block, line, self.own.where)) and not any(
                _is_where(block, line, self.picker.layout.leave_out)
            ):
                indexes = [index for header in self.own.spread if (index := block.index(header)) is not None]
                yield from (Position(block, line, index) for index in indexes if line[index].text)
                yield from [Position(block, line)] * (not self.own.spread)

    def _mapped(self, at: Position | None) -> _Cells:
        row = {}
        for name, picks in self.own.columns.items():
            first, *rest = parts = [self.picker.pick(self.own, pick, at) for pick in picks]
            texts = [_MIDNIGHT.sub("", each.cell.text) for each in parts]
            text = " ".join(texts) if all(texts) else ""
            row[name] = first._replace(cell=first.cell._replace(text=text)) if rest else first
        return row

    def _has_a_value(self, row: _Cells) -> bool:
        """A form's spare row or tab has none."""
        own = "column spread" if self.own.headers else "label first last mean highest count"
        return any(row[name].cell.text for name, picks in self.own.columns.items() if picks[0].place[0] in own.split())

    def _beside(self, at: Position | None) -> _Cells:
        """The table's other columns, and the form's other labels: for a table's rows, only those that are marks."""
        layout, own = self.picker.layout, self.own
        used = [*layout.ignore, *own.where, *own.spread, *(pick.place[1] for pick in own.picks if not pick.value)]
        found = {
            each.label: Picked(each.cell, each.label, each.unit)
            for each in self.picker.grid.labelled
            if each.label.endswith(":") and (at is None or mark_by_header(each.label))
        }
        for index, cell in enumerate(at.block.header if at else ()):
            if at and any(line[index].text for line in at.block.body):
                name = cell.text or f"no. {index + 1}"
                found[name] = Picked(at.line[index], name, at.block.stated_unit(index))
        return {name: picked for name, picked in found.items() if not any(names(text, name) for text in used)}

    def _stems(self, kind: Kind, headers: list[str], *, strict: bool = False) -> set[str]:
        """The kind's columns that these headers name."""
        matched = match_header(kind, Heading(Row(0, headers, 0), None, [], [], None), self.settings)
        if strict and matched.unplaced:
            raise self.picker.grid.refusal(
                f"the layout {quoted(self.picker.layout.name)} gives {quoted(matched.unplaced[0][1])}, and "
                f"{kind.title} has: {listed(dict.fromkeys(column.stem for column in kind.columns), 30)}"
            )
        return {c.stem for c in kind.columns if any(at.index >= 0 for at in matched.placed.get(c.name, []))}

    def _heading(self, found: list[_Cells], above: list[Row], of: Table) -> Heading:
        units = [each.unit for each in found[0].values()]
        below = LaidOut(of, self.picker.layout, found, "", Notices()).head()
        return Heading(Row(0, list(found[0]), 0), Row(0, units, 0), above, below, of.sheet)
