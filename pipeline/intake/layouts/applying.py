"""Chooses the layout of each tab of a file, and makes the tabs into potwatch's sheets."""

from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from pipeline.base.text import listed
from pipeline.intake.layouts.form import Form, FormTab, PickedRow
from pipeline.intake.layouts.reading import PageReader
from pipeline.intake.layouts.shaping import shape_whole_file
from pipeline.intake.layouts.sheets import LaidOut, columns_of
from pipeline.intake.problems import RefusedError, quoted
from pipeline.intake.sheets.headers import SheetColumns
from pipeline.intake.sheets.kinds import KINDS
from pipeline.intake.values.spelling import squash
from pipeline.settings.layout import LaidTable, Layout

TYPED_TAB = "Typed in potwatch, "  # begins the name of each tab that the web app writes
FEWEST_NAMES_OF_A_FORM = 3  # fewer headers than this are shared by too many forms to tell anything


@dataclass
class LaidForm:
    """What the layouts make of a file. `other_pages` are those that no layout claims."""

    sheets: list[tuple[LaidOut, SheetColumns]] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    other_pages: list[FormTab] = field(default_factory=list)
    readers: list[PageReader] = field(default_factory=list)


def claims(layout: Layout, page: FormTab) -> list[list[LaidTable]]:
    """Return each part of a layout whose `when` a page has, the most particular first."""
    if is_one_of_our_sheets(page) or _leaves_out(layout, page):
        return []
    if not fnmatchcase(page.file_name.lower(), layout.files.lower()):
        return []
    parts = [(when, tables) for when, tables in layout.parts.items() if all(map(page.has, when))]
    return [tables for _, tables in sorted(parts, key=lambda part: -len("".join(part[0])))]


def _leaves_out(layout: Layout, page: FormTab) -> bool:
    return page.name is not None and squash(page.name) in map(squash, layout.ignore_tabs)


def is_one_of_our_sheets(page: FormTab) -> bool:
    """Return whether a page was typed in the web app, or has the very names of potwatch's own columns."""
    if (page.name or "").startswith(TYPED_TAB):
        return True
    header = {cell for cell in page.head[0].cells if cell} if page.head else set()
    return len(header) > 2 and any(header <= {column.name for column in kind.columns} for kind in KINDS.values())


def reader_for(form: Form, page: FormTab, layouts: tuple[Layout, ...]) -> PageReader | None:
    """Return the reader of the layout that claims a page and finds all that it names; or else of the nearest."""
    claimed = [(layout, tables) for layout in layouts if layout.tables for tables in claims(layout, page)]
    readers = [PageReader(form, page, layout, tables) for layout, tables in claimed]
    return min(readers, key=lambda reader: len(reader.lacking()), default=None)


def layouts_of(form: Form, layouts: tuple[Layout, ...]) -> list[Layout]:
    """Return the layouts by which a file is read, or by which it would be refused."""
    applying = _that_apply(form, layouts)
    readers = (reader_for(form, page, applying) for page in form.pages)
    reading = {reader.layout.name: reader.layout for reader in readers if reader}
    without_tables = [
        layout for layout in layouts if not layout.tables and any(claims(layout, page) for page in form.pages)
    ]
    return list(reading.values()) or without_tables[:1]


def _that_apply(form: Form, layouts: tuple[Layout, ...]) -> tuple[Layout, ...]:
    """Return the layouts, without any that reads only a form that it fits, and that fits no tab of this file."""

    def fits(layout: Layout) -> bool:
        readers = (reader_for(form, page, (layout,)) for page in form.pages)
        return any(reader and not reader.lacking() for reader in readers)

    return tuple(layout for layout in layouts if not layout.only_if_it_fits or fits(layout))


def lay_out(form: Form, layouts: tuple[Layout, ...]) -> LaidForm:
    """Return the sheets that the layouts pick from a form, and the pages that none of them reads."""
    form.adopt(layouts_of(form, layouts))
    layouts = _that_apply(form, layouts)
    laid = LaidForm()
    rows: dict[str, list[PickedRow]] = {}
    for page in form.pages:
        reader = reader_for(form, page, layouts)
        if reader is None:
            laid.other_pages.append(page)
            continue
        if lacking := reader.lacking():
            raise page.refusal(
                f"the layout {quoted(reader.layout.name)} does not find {listed(lacking, 12)}. "
                "If the form has changed, correct its layout"
            )
        laid.readers.append(reader)
        for kind_name, rows_of_the_kind in reader.read().items():
            rows.setdefault(kind_name, []).extend(rows_of_the_kind)
    _require_every_part(laid)
    shape_whole_file(rows, form)
    for reader in laid.readers:
        on_its_page = {
            name: [row for row in rows_of_the_kind if row.at.page is reader.page]
            for name, rows_of_the_kind in rows.items()
        }
        tables = [
            LaidOut(reader.page, reader.layout, KINDS[name], rows_of_the_kind)
            for name, rows_of_the_kind in on_its_page.items()
            if rows_of_the_kind
        ]
        laid.sheets += [(table, columns_of(table, form.settings)) for table in tables]
        laid.notices.append(_notice(reader, is_blank=not tables))
    for page in [
        page for page in laid.other_pages if any(_leaves_out(page_reader.layout, page) for page_reader in laid.readers)
    ]:
        laid.other_pages.remove(page)
        laid.notices.append(f"Left out the tab {quoted(page.name or '')}, as the layout says.")
    return laid


def _require_every_part(laid: LaidForm) -> None:
    """Stop where one of a form's tabs is not found and another is left over, since that may be it under a new title."""
    if not any(page.head and page.tab.areas for page in laid.other_pages if _has_several_parts(laid)):
        return
    for layout in {reader.layout.name: reader.layout for reader in laid.readers}.values():
        for when, tables in layout.parts.items():
            if not any(reader.tables == tables for reader in laid.readers):
                raise RefusedError(
                    f"the layout {quoted(layout.name)} does not find its tab with {listed(map(quoted, when))}. "
                    "If the form has changed, correct its layout"
                )


def _has_several_parts(laid: LaidForm) -> bool:
    return any(len(reader.layout.parts) > 1 for reader in laid.readers)


def _notice(reader: PageReader, *, is_blank: bool) -> str:
    page = reader.page
    if page.table.caution:
        page.notices.add(page.table.caution)
    if hidden := page.table.hidden_lines:
        page.notices.add("hidden, as by a filter, and taken all the same", hidden[:5], len(hidden))
    said = " ".join(page.notices.messages()) or ("it is blank." if is_blank else "")
    subject = f"Tab {quoted(page.name)}" if page.name else "It"
    return f"{subject} has the layout {quoted(reader.layout.name)}{f': {said}' if said else '.'}"


def require_no_lookalike(form: Form, page: FormTab) -> None:
    """Stop at a tab that has everything of a layout but its title. Leaving it out might lose a run or a test."""
    for layout in _that_apply(form, form.settings.layouts):
        for when, tables in layout.parts.items():
            names = {name.rpartition(">")[2] for table in tables for name in table.names_sought}
            if len(names) < FEWEST_NAMES_OF_A_FORM or not all(map(page.has, names)) or _leaves_out(layout, page):
                continue
            if not PageReader(form, page, layout, tables).lacking():
                absent = listed(quoted(text) for text in when if not page.has(text))
                raise page.refusal(
                    f"it has the columns of the layout {quoted(layout.name)}, and not its {absent}. If it is the "
                    "same form, correct the layout's `when`. If it is another, give it a layout of its own"
                )
