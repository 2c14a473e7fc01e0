"""Accounts for every filled cell of a page: it is read, or is a header, a total or a remark, or is left out by name."""

from pipeline.base.text import listed
from pipeline.intake.layouts import finding
from pipeline.intake.layouts.columns import target_of
from pipeline.intake.layouts.form import FormTab, Picked, PickedRow, Place
from pipeline.intake.layouts.patterns import part_of
from pipeline.intake.layouts.picking import Picker
from pipeline.intake.problems import Problem, RefusedError, quoted
from pipeline.intake.sheets.kinds import KINDS
from pipeline.intake.tabs.cells import Cell
from pipeline.intake.tabs.labels import Label
from pipeline.intake.tabs.names import Named
from pipeline.intake.tabs.tables import Field, FormTable
from pipeline.intake.values.marks import mark_by_header
from pipeline.intake.values.spelling import squash
from pipeline.settings.layout import LaidTable, Layout


def is_ignored(named: Named, layout: Layout) -> bool:
    return any(
        named.closeness(text) or ("*" in text and part_of(text, named.name) is not None) for text in layout.ignore
    )


def is_under_an_ignored_caption(table: FormTable, layout: Layout) -> bool:
    caption = table.area.caption
    return caption is not None and squash(caption.text) in map(squash, layout.ignore)


def unmentioned(picker: Picker, row: PickedRow) -> dict[str, Picked]:
    """Return the columns and labels around a row that its layout does not mention. They are read as in any sheet."""
    at = row.at
    found = {}
    for label in _unmentioned_labels(picker):
        text = label.header[-1].text
        is_its_own = label in finding.in_its_block(
            _alike(label, picker.page), lambda cell: Place(cell.line, cell.column), at
        )
        if is_its_own and (at.record is None or mark_by_header(text)):
            found[text] = Picked(label.text, text, (label.value,), label.unit)
    if at.table and at.record:
        if at.table not in picker.unmentioned_fields:
            picker.unmentioned_fields[at.table] = _unmentioned_fields(picker, at.table)
        for field in picker.unmentioned_fields[at.table]:
            name = " ".join(field.layers) or f"no. {field.index + 1}"
            cell = at.record.cells[field.index]
            found[name] = Picked(text=cell.text, label=name, cells=(cell,), unit=field.unit, field=field)
    return found


def _unmentioned_fields(picker: Picker, table: FormTable) -> list[Field]:
    sorting = list(picker.layout.leave_out)
    fields = [field for field in table.fields if field not in picker.fields_read and table.values(field)]
    fields = [field for field in fields if not is_ignored(field, picker.layout)]
    return [
        field
        for field in fields
        if not any(field.closeness(name) > 1 for name in sorting) or mark_by_header(field.name)
    ]


def _alike(label: Label, page: FormTab) -> list[Label]:
    return [other for other in page.tab.labels if other.header[-1].text == label.header[-1].text]


def _unmentioned_labels(picker: Picker) -> list[Label]:
    if picker.unmentioned_labels is None:
        labels = [label for label in picker.page.tab.labels if label.text and label.value not in picker.labels_read]
        labels = [label for label in labels if label.header[-1].text.endswith(":") or label.value.is_value]
        picker.unmentioned_labels = [label for label in labels if not is_ignored(label, picker.layout)]
    return picker.unmentioned_labels


def require_each_cell_once(rows: dict[str, list[PickedRow]], page: FormTab) -> None:
    """Stop at a figure that two picks read as different facts."""
    main_figures: dict[Cell, tuple[str, ...]] = {}
    for kind_name, rows_of_the_kind in rows.items():
        if KINDS[kind_name].has_a_unit_in_each_row:
            continue  # a check's setting is often its reference too
        for row in rows_of_the_kind:
            in_its_row: dict[Cell, str] = {}
            for stem, picked in row.values.items():
                target = target_of(kind_name, stem)
                if not (target and target.is_a_figure) or len(picked.cells) != 1:
                    continue
                cell = picked.cells[0]
                if cell.shape != "number":
                    continue
                if in_its_row.setdefault(cell, stem) != stem:
                    raise _read_twice(page, picked, in_its_row[cell], stem)
                fact = (kind_name, *(row.text(name) for name in ("source", "device", "fraction")))
                is_main = stem == KINDS[kind_name].main.partition(" ")[0] and picked.field is not None
                if (
                    is_main
                    and cell.last_line == cell.line
                    and cell.last_column == cell.column
                    and main_figures.setdefault(cell, fact) != fact
                ):
                    raise _read_twice(
                        page, picked, *(" ".join(filter(None, fact_read)) for fact_read in (main_figures[cell], fact))
                    )


def _read_twice(page: FormTab, picked: Picked, first: str, second: str) -> RefusedError:
    cause = f"in {picked.address} is read both as {first} and as {second}. Correct the layout, or fill in the form"
    return page.refusal(cause, picked.cell, picked.label)


def account_for_the_rest(picker: Picker, tables: list[LaidTable], *, has_rows: bool) -> None:
    """Report what was not read. A table that resembles one of the layout's may hold facts, and stops the file."""
    page = picker.page
    if not has_rows:
        return
    for table in dict.fromkeys(picker.tables_read):
        for record in table.records:
            if record.role in ("total", "remark") and not table.across:
                why = "skipped a totals row" if record.role == "total" else "skipped a remark"
                page.notices.add(why, [max(cell.line for cell in record.cells)])
    for table in _unread_tables(picker):
        if (laid_table := _resembled(table, tables, picker)) is not None:
            cause = (
                f"the table in {table.place} is like the layout's {KINDS[laid_table.kind].title}, and does not fit it. "
                "Correct its headers, or list them under the layout's `ignore`"
            )
            raise RefusedError(Problem(cause, sheet=page.name, cells=(table.place,)))
        page.notices.add(f"did not read the table in {table.place}")
    _require_no_lost_table(page, tables)
    if labels := _unmentioned_labels(picker):
        page.notices.add(f"did not pick {listed((quoted(label.layers[-1]) for label in labels), 12)}")
    if strays := [cell for cell in page.tab.strays if cell not in picker.labels_read]:
        page.notices.add(
            f"did not read the figures in {listed((cell.address for cell in strays), 12)}, which have no label"
        )


def _require_no_lost_table(page: FormTab, tables: list[LaidTable]) -> None:
    """Stop where a line outside every table has a layout's headers, and figures that nothing reads stand below it."""
    last_stray_line = max((cell.line for cell in page.tab.strays), default=0)
    for line in (line for line in page.tab.other_lines if line.number < last_stray_line):
        names = [Named((cell,), "") for cell in line.within()]
        for laid_table in tables:
            headers = [header.rpartition(">")[2] for header in laid_table.headers]
            if sum(any(name.closeness(header) for name in names) for header in headers) > 1:
                cause = (
                    f"begins a table of {KINDS[laid_table.kind].title} whose rows cannot be made out. Tidy the table"
                )
                raise page.refusal(cause, line.within()[0])


def _unread_tables(picker: Picker) -> list[FormTable]:
    lines_read = {
        (line.number, column) for table in picker.tables_read for line in table.area.body for column in line.cells
    }
    lines_read |= {(cell.line, cell.column) for cell in picker.labels_read}
    unread = []
    for table in picker.page.tab.tables_down:
        is_read = any((line.number, column) in lines_read for line in table.area.body for column in line.cells)
        named = [field for field in table.fields if field.layers]
        is_left_out = all(is_ignored(field, picker.layout) for field in named)
        is_left_out = is_left_out or is_under_an_ignored_caption(table, picker.layout)
        if not is_read and not is_left_out:
            unread.append(table)
    return unread


def _resembled(table: FormTable, tables: list[LaidTable], picker: Picker) -> LaidTable | None:
    """Return the layout's table that an unread one has most headers of, or goes on from without a header."""
    both_ways = [
        table,
        *(across for across in picker.page.tab.tables_across if across.area.first_line == table.area.first_line),
    ]
    has_no_header = sum(cell.is_value for cell in table.area.header[-1].within()) > 1
    for laid_table in (laid for laid in tables if laid.has_rows and not laid.until):
        wanted = len(laid_table.headers) + bool(laid_table.spread)
        for either in both_ways:
            lacking = finding.lacks(either, laid_table.headers, laid_table.spread)
            found = wanted - len(set(lacking) - set(laid_table.spread)) - bool(set(lacking) & set(laid_table.spread))
            if found >= 2 and 3 * found >= 2 * wanted:
                return laid_table
        if has_no_header and any(
            read.area.columns == table.area.columns and not read.across for read in picker.tables_read
        ):
            return laid_table
    return None
