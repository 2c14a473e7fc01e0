"""Reads one page by a layout: finds its tables, has `table_rows.py` pick their rows, and accounts for the rest."""

from pipeline.intake.layouts import finding
from pipeline.intake.layouts.accounting import (
    account_for_the_rest,
    is_under_an_ignored_caption,
    require_each_cell_once,
    unmentioned,
)
from pipeline.intake.layouts.columns import target_of
from pipeline.intake.layouts.form import Form, FormTab, PickedRow
from pipeline.intake.layouts.own_meters import share_out_the_meters
from pipeline.intake.layouts.patterns import part_of
from pipeline.intake.layouts.picking import Picker
from pipeline.intake.layouts.shaping import shape
from pipeline.intake.layouts.table_rows import TableReader
from pipeline.intake.layouts.units import require_a_unit
from pipeline.intake.problems import quoted
from pipeline.intake.tabs.tables import FormTable, TableRecord
from pipeline.intake.values.numbers import NumberReader
from pipeline.settings.layout import SUMMARIES, LaidTable, Layout, Pick


class PageReader:
    """`tables` are those of the layout that are on this page."""

    def __init__(self, form: Form, page: FormTab, layout: Layout, tables: list[LaidTable]) -> None:
        self.page = page
        self.layout = layout
        self.tables = tables
        numbers = NumberReader(layout.decimal_mark or form.settings.decimal_mark, page.table.separator)
        numbers.learn({cell.text for line in page.tab.lines for cell in line.cells.values() if cell.shape == "number"})
        self.picker = Picker(form, page, layout, numbers)
        self._found = [self._tables_of(laid_table) for laid_table in tables]
        self._sorted_out: set[TableRecord] = set()  # the records that some table took, or left out for a reason

    def _tables_of(self, laid_table: LaidTable) -> list[FormTable]:
        if not laid_table.has_rows:
            return []
        found = finding.tables_with(laid_table.headers, laid_table.spread, self.page, across=self.layout.across)
        return [table for table in found if not is_under_an_ignored_caption(table, self.layout)]

    def lacking(self) -> list[str]:
        """Return, in words, what the layout names and the page does not have."""
        lacking = []
        for laid_table, found in zip(self.tables, self._found, strict=True):
            lacking += [f"the column {quoted(header)}" for header in self._lacking_columns(laid_table, found)]
            lacking += filter(None, map(self._lacking_place, laid_table.picks))
        return list(dict.fromkeys(lacking))

    def _lacking_columns(self, laid_table: LaidTable, found: list[FormTable]) -> list[str]:
        """Where no table was found, these are the columns that the nearest one lacks."""
        if found:
            return [name for name in laid_table.spread if not any(finding.fields_named(name, table) for table in found)]
        if not laid_table.has_rows:
            return []
        each_lacks = [finding.lacks(table, laid_table.headers, laid_table.spread) for table in self.page.tab.tables]
        return min(each_lacks, key=len, default=[*laid_table.headers, *laid_table.spread])

    def _lacking_place(self, pick: Pick) -> str | None:
        """Return in words what a pick seeks outside its own table, if the page does not have that."""
        how, wanted = pick.place
        if how in SUMMARIES and not self.picker.tables_with(wanted):
            return f"the column {quoted(wanted)}"
        if how == "label" and not finding.labels_named(wanted, self.page, pick.offset):
            return f"the label {quoted(wanted)}"
        if how == "tab" and not part_of(wanted, self.page.name or ""):
            return f"a tab such as {quoted(wanted)}"
        if how == "title" and not any(part_of(wanted, cell.text) for cell in self.page.tab.texts):
            return f"a title such as {quoted(wanted)}"
        return None

    def read(self) -> dict[str, list[PickedRow]]:
        """Return the page's rows, by kind."""
        rows: dict[str, list[PickedRow]] = {}
        readers = []
        for laid_table, found in zip(self.tables, self._found, strict=True):
            reader = TableReader(
                self.picker, laid_table, self._without_those_of_others(laid_table, found), self._sorted_out
            )
            rows.setdefault(laid_table.kind, []).extend(reader.rows())
            readers.append(reader)
        require_each_cell_once(rows, self.page)
        for reader in readers:
            reader.require_every_record_sorted()
            reader.check_totals()
        rows = {kind_name: shape(kind_name, picked, self.picker) for kind_name, picked in rows.items()}
        share_out_the_meters(rows.get("runs", []), rows.get("cassettes", []), self.picker)
        for kind_name, shaped in rows.items():
            for row in shaped:
                self._finish(kind_name, row)
        account_for_the_rest(self.picker, self.tables, has_rows=any(rows.values()))
        return rows

    def _without_those_of_others(self, laid_table: LaidTable, found: list[FormTable]) -> list[FormTable]:
        """Return the tables that no other of the layout's, of the same kind, describes more fully."""
        fuller = []
        for other, tables in zip(self.tables, self._found, strict=True):
            reads_the_same_rows = other.kind == laid_table.kind and other.where == laid_table.where
            if reads_the_same_rows and set(other.headers) > set(laid_table.headers):
                fuller.append(tables)
        return [table for table in found if not any(table in tables for tables in fuller)]

    def _finish(self, kind_name: str, row: PickedRow) -> None:
        for stem, picked in row.values.items():
            if (target := target_of(kind_name, stem)) and target.columns:
                require_a_unit(self.picker, picked, target)
        row.extra_cells = unmentioned(self.picker, row)
