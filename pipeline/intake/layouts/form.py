"""A file as a plant's own form: its tabs, and what is taken from them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import islice
from typing import NamedTuple

from pipeline.intake.problems import Notices, Problem, RefusedError
from pipeline.intake.tables.printed import printed_table
from pipeline.intake.tables.table import HEAD_ROWS, Row, Table, WorkbookNumber, are_of_a_text_file
from pipeline.intake.tabs.cells import Cell, range_of
from pipeline.intake.tabs.tab import Tab
from pipeline.intake.tabs.tables import Field, FormTable, TableRecord
from pipeline.intake.values.plant_names import PlantNames
from pipeline.intake.values.spelling import squash
from pipeline.settings.layout import Layout
from pipeline.settings.plant import Settings


class Place(NamedTuple):
    line: int
    column: int


class FormTab:
    """One tab of a form. It is understood only when something is asked of it."""

    def __init__(self, table: Table, file_name: str) -> None:
        self.table = table
        self.file_name = file_name
        self.name = table.sheet
        self.notices = Notices()
        self.agreed_totals: dict[Cell, frozenset[Cell]] = {}  # each of its own totals, with the cells that give it
        self.texts_by_line: dict[int, list[Cell]] | None = None

    @cached_property
    def tab(self) -> Tab:
        return Tab.whole(self.table)

    @cached_property
    def head(self) -> list[Row]:
        return self.table.head()

    @cached_property
    def _texts_near_the_top(self) -> set[str]:
        return {squash(text) for text in (self.name or "", *(cell for row in self.head for cell in row.cells))}

    def has(self, text: str) -> bool:
        """Return whether a text stands in the tab's name or near its top."""
        return any(squash(text) in heading for heading in self._texts_near_the_top)

    def refusal(self, cause: str, cell: Cell | None = None, label: str | None = None) -> RefusedError:
        if cell is None:
            return RefusedError(Problem(cause, column=label, sheet=self.name))
        return RefusedError(
            Problem(
                cause=cause,
                line=cell.line or None,
                column=label,
                value=cell.text,
                sheet=self.name,
                cells=(cell.address,),
            )
        )


class Form:
    def __init__(self, file_name: str, tables: Iterable[Table], settings: Settings) -> None:
        self.file_name = file_name
        tables = [table for table in tables if not table.hidden]
        if are_of_a_text_file(tables):
            tables = [_with_its_likeliest_separator(tables)]
        self.pages = [FormTab(table, file_name) for table in tables]
        self.plant_settings = settings
        self.settings = settings  # with what its layouts add
        self.names = PlantNames(settings)
        self.technique: str | None = None  # the lab's, once it has been looked for

    def adopt(self, layouts: Iterable[Layout]) -> None:
        """Take on the names and conventions of the layouts that read this file."""
        self.settings = reduce(Settings.with_those_of, layouts, self.plant_settings)
        self.names = PlantNames(self.settings)

    def afresh(self) -> "Form":
        """Return the form with the notices of an earlier reading cleared."""
        for page in self.pages:
            page.notices = Notices()
            page.agreed_totals = {}
        return self


def _with_its_likeliest_separator(tables: list[Table]) -> Table:
    """Return a text file as cut by the separator that cuts the most lines, or by its spaces if it is lined up."""
    from pipeline.intake.tables.text import TextTable  # which imports Polars

    best = max(tables, key=_fit_of_its_separator)
    if isinstance(best, TextTable) and not _fit_of_its_separator(best).is_convincing:
        first_lines = islice(best.lines(), HEAD_ROWS)
        if printed_table(first_lines, None).is_lined_up:
            return printed_table(best.lines(), best.encoding)
    return best


class _SeparatorFit(NamedTuple):
    is_convincing: bool  # it cuts most lines, and is no comma, which may be a decimal mark or a part of a sentence
    lines_cut: int


def _fit_of_its_separator(table: Table) -> _SeparatorFit:
    try:
        rows = table.head()
    except RefusedError:
        return _SeparatorFit(is_convincing=False, lines_cut=0)
    lines_cut = sum(len(row.cells) > 1 for row in rows)
    cuts_most_lines = 2 * lines_cut > len(rows)
    return _SeparatorFit(is_convincing=cuts_most_lines and table.separator != ",", lines_cut=lines_cut)


@dataclass(frozen=True)
class Position:
    """Where on a page one row of facts is. `anchor` is its block's place, among the `anchors` of all like blocks."""

    page: FormTab
    anchor: Place
    anchors: tuple[Place, ...]
    table: FormTable | None = None
    record: TableRecord | None = None
    spread: Field | None = None


class Picked(NamedTuple):
    """A value as the form has it, with its label and every cell that it comes from."""

    text: str
    label: str = ""
    cells: tuple[Cell, ...] = ()
    unit: str = ""
    field: Field | None = None  # where it is a cell of the row's own record

    @property
    def address(self) -> str:
        return range_of(self.cells)

    @property
    def cell(self) -> Cell:
        """Return its first cell, with the text that was picked."""
        return (self.cells[0] if self.cells else Cell(""))._replace(text=self.text)


NOTHING = Picked("")


@dataclass
class PickedRow:
    """One row of one of potwatch's sheets. `beside` has what the layout does not mention, by its header."""

    at: Position
    values: dict[str, Picked]
    extra_cells: dict[str, Picked] = field(default_factory=dict)

    def text(self, name: str) -> str:
        return self.values.get(name, NOTHING).text

    def put(self, name: str, text: str) -> None:
        self.values[name] = self.values.get(name, NOTHING)._replace(text=text)

    def clear(self, name: str) -> None:
        if name in self.values:
            self.put(name, "")

    def drop_the_sign_of(self, name: str) -> None:
        """A gauge may show a vacuum as a negative pressure."""
        text = self.text(name)
        if text.startswith(("-", "−")) and len(text) > 1:
            self.put(name, WorkbookNumber(text[1:]) if isinstance(text, WorkbookNumber) else text[1:])

    def copy(self) -> "PickedRow":
        return PickedRow(self.at, dict(self.values), self.extra_cells)


def place_of(table: FormTable) -> Place:
    return Place(table.area.first_line, table.area.columns.start)
