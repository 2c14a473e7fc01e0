"""Finds on one tab what a layout's picks ask for."""

from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from pipeline.base.text import listed
from pipeline.intake.layouts.grid import Block, Cell, Grid, Line
from pipeline.intake.layouts.patterns import part_of
from pipeline.intake.problems import CellError, quoted
from pipeline.intake.tables.table import Typed
from pipeline.intake.values.numbers import NumberReader
from pipeline.settings.layout import SUMMARIES, LaidTable, Layout, Pick


class Picked(NamedTuple):
    cell: Cell
    label: str  # as the form has it
    unit: str = ""


class Position(NamedTuple):
    """A row of a table, and in a table that is spread, one of its columns."""

    block: Block
    line: Line
    spread: int | None = None


@dataclass
class Picker:
    layout: Layout
    grid: Grid
    numbers: NumberReader

    def __post_init__(self) -> None:
        self._headers: dict[tuple[str, ...], int] = {}
        self._blocks: dict[int, Block] = {}
        self.lacking: list[str] = []
        picks = [pick for table in self.layout.tables for pick in table.picks]
        groups = [tuple(table.headers) for table in self.layout.tables if table.headers]
        for headers in dict.fromkeys([*groups, *((pick.place[1],) for pick in picks if pick.place[0] in SUMMARIES)]):
            self._headers[headers], lacking = self.grid.header_at(headers)
            self.lacking += [f"the column {quoted(header)}" for header in lacking]
        for pick in picks:
            if pick.label and not self.grid.label(pick.label):
                self.lacking.append(f"the label {quoted(pick.label)}")
            elif (pick.title or pick.tab) and not self._named(pick):
                self.lacking.append(f"a {pick.place[0]} such as {quoted(pick.place[1])}")

    def require_everything(self) -> None:
        if self.lacking:
            raise self.grid.refusal(
                f"the layout {quoted(self.layout.name)} does not find {listed(dict.fromkeys(self.lacking), 12)}. "
                "If the form has changed, correct its layout in plant.toml"
            )

    def block_of(self, table: LaidTable, headers: tuple[str, ...] = ()) -> Block:
        position = self._headers[headers or tuple(table.headers)]
        if position not in self._blocks:
            self._blocks[position] = self.grid.block(position, set(self._headers.values()), table.until)
        return self._blocks[position]

    def pick(self, table: LaidTable, pick: Pick, at: Position | None) -> Picked:
        found = self._find(table, pick, at)
        text: str | None = found.cell.text
        if text and pick.part and (text := part_of(pick.part, text)) is None:
            cause = f"is not of the form {quoted(pick.part)}. If the row is no sample, list it under leave_out"
            raise self.grid.refusal(cause, found.cell, found.label)
        text = next((ours for theirs, ours in pick.words.items() if part_of(theirs, text or "") is not None), text)
        return found._replace(cell=found.cell._replace(text=text or ""))

    def _find(self, table: LaidTable, pick: Pick, at: Position | None) -> Picked:
        how, wanted = pick.place
        if at and how in ("column", "spread"):
            index = at.spread if how == "spread" else at.block.index(wanted)
            assert index is not None, "every header was looked for"
            if wanted == "header" and how == "spread":
                return Picked(at.block.header[index]._replace(line=at.line[index].line), at.block.header[index].text)
            return Picked(at.line[index], at.block.header[index].text, at.block.unit(index))
        if how in SUMMARIES:
            return self._summary(how, self.block_of(table, (wanted,)), wanted)
        if how == "label" and (found := self.grid.label(wanted)):
            return Picked(self.grid.checked(found.cell, found.label), found.label, found.unit)
        return self._named(pick) or Picked(Cell(wanted), "the layout's value")

    def _named(self, pick: Pick) -> Picked | None:
        if pick.tab and (text := part_of(pick.tab, self.grid.sheet or "")):
            return Picked(Cell(text), "the tab's name")
        for cell in (cell for line in self.grid.titles for cell in line if cell.text and pick.title):
            if text := part_of(pick.title or "", cell.text):
                return Picked(cell._replace(text=text), "the title")
        return None

    def _summary(self, how: str, block: Block, header: str) -> Picked:
        index = block.index(header)
        assert index is not None, "every header was looked for"
        label, every = block.header[index].text, [line[index] for line in block.body]
        if struck := [cell.line for cell in every if cell.struck]:
            self.grid.notices.add("left out what is struck through", struck)
        cells = [self.grid.checked(cell, label) for cell in every if not cell.struck]
        filled = [cell for cell in cells if cell.text]
        if not filled:
            return Picked(block.header[index]._replace(text=""), label, block.unit(index))
        if how == "count":
            return Picked(filled[0]._replace(text=Typed(len(filled))), label)
        if how in ("first", "last"):  # a blank is never passed over: the reading beside it is of another time
            return Picked(cells[0 if how == "first" else -1], label, block.unit(index))
        self.numbers.learn(cell.text for cell in filled)
        values = [self._number(cell, label) for cell in filled]
        if how == "highest":
            return Picked(filled[values.index(max(values))], label, block.unit(index))
        return Picked(filled[0]._replace(text=Typed(f"{fmean(values):.15g}")), label, block.unit(index))

    def _number(self, cell: Cell, label: str) -> float:
        try:
            return self.numbers.number(cell.text)
        except CellError as error:
            raise self.grid.refusal(str(error), cell, label) from None
