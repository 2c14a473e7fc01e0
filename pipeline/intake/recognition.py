"""Tells from its header what each table of a file is, or says what the nearest kind still needs."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pipeline.base.text import listed
from pipeline.events.facts import READINGS
from pipeline.intake.heading import Heading, headings, holds_values
from pipeline.intake.layouts.applying import TYPED_TAB, lay_out, require_no_lookalike
from pipeline.intake.layouts.form import Form, FormTab
from pipeline.intake.loggers.columns import LoggerColumns
from pipeline.intake.loggers.headers import is_logger_column, match_logger_header, nearest_logger_help
from pipeline.intake.problems import MOST_LIKE_PROBLEMS, Notices, Problem, RefusedError, UnknownFormError, quoted
from pipeline.intake.sheets.extra_columns import with_marks
from pipeline.intake.sheets.headers import SheetColumns, is_column_name, match_header
from pipeline.intake.sheets.kinds import KINDS, kinds_of
from pipeline.intake.tables.opening import open_tables
from pipeline.intake.tables.table import HEAD_ROWS, LONG_HEAD_ROWS, MAX_COLUMNS, Row, Table, are_of_a_text_file
from pipeline.intake.tabs.tab import Tab
from pipeline.intake.values.marks import IGNORE, mapped_name, mark_by_header, number_code
from pipeline.intake.values.spelling import squash
from pipeline.intake.values.zones import split_zone
from pipeline.settings.plant import Settings

_OF_THE_BLANK_WORKBOOK = (("Instructions", False), ("Lists", True))
_SUMMARY_TAB = re.compile(r"(?i)\b(summary|totals?|pivot|ytd)\b")
_COLUMNS_SHARED_BY_CHANCE = 2  # a sheet may have so many further columns of another kind, such as a date


@dataclass(frozen=True)
class Recognized:
    table: Table
    matched: SheetColumns | LoggerColumns
    rows_above: list[int]
    settings: Settings  # as they are for its file

    def notices(self) -> Notices:
        notices = Notices(lambda line: self.table.origin(line)[0])
        if self.rows_above and getattr(self.matched, "form", "") not in ("TOA5", "HOBO"):
            notices.add("skipped above the header", self.rows_above)
        if hidden := self.table.hidden_lines:
            notices.add("hidden, as by a filter, and taken all the same", hidden[:MOST_LIKE_PROBLEMS], len(hidden))
        if self.table.caution:
            notices.add(self.table.caution)
        return notices


@contextmanager
def recognized_tables(
    path: Path, name: str, settings: Settings, progress: Callable[[float], None] | None = None
) -> Iterator[tuple[list[Recognized], list[str]]]:
    """Yield the tables of a file that hold a known kind, and a notice for each tab that is left out.

    The plant's layouts are tried first. A tab that none of them reads is tried as one of potwatch's sheets, and then
    as a logger's file. If nothing in the file is known, it is refused with the kind that comes nearest.
    """
    with open_tables(path, settings.code_page, progress) as tables:
        form = Form(name, tables if settings.layouts else [], settings)
        laid_out = lay_out(form, settings.layouts)
        by_layout = [Recognized(table, matched, [], form.settings) for table, matched in laid_out.sheets]
        try:
            by_header, left_out = _by_their_headers(tables, form, laid_out.other_pages, name)
        except RefusedError:
            _require_no_lookalikes(form, laid_out.other_pages, [])
            raise
        _require_no_lookalikes(form, laid_out.other_pages, by_header)
        yield by_layout + by_header, laid_out.notices + left_out


def _by_their_headers(
    tables: list[Table], form: Form, unread_pages: list[FormTab], name: str
) -> tuple[list[Recognized], list[str]]:
    """Return the known tables among those that no layout has read, and a notice for each of the others."""
    read_by_a_layout = [page.table for page in form.pages if page not in unread_pages]
    if not are_of_a_text_file(tables):
        unread = [table for table in tables if table not in read_by_a_layout]
        return _of_workbook(unread, name, form.settings, needed=not read_by_a_layout)
    if read_by_a_layout:
        return [], []
    return _of_text(tables, name, form.settings), []


def plain_tables(tables: list[Table], name: str, settings: Settings) -> list[Recognized]:
    """Return the tables that are of a known kind with no layout. It is quick, since it explains nothing."""
    if are_of_a_text_file(tables):
        with_each_separator = (_recognize(table, table.head(), name, settings) for table in tables)
        return next(filter(None, with_each_separator), [])
    visible = [table for table in tables if not table.hidden]
    return [found for table in visible for found in _recognize(table, table.head(), name, settings)]


def _require_no_lookalikes(form: Form, pages: list[FormTab], recognized: list[Recognized]) -> None:
    for page in pages:
        if not any(other.table.sheet == page.name for other in recognized):
            require_no_lookalike(form, page)


def _of_text(tables: list[Table], name: str, settings: Settings) -> list[Recognized]:
    nearest = []
    for table in tables:
        if found := _recognize(table, head := table.head(), name, settings):
            return found
        nearest += [nearest_kind(head, None, name, settings)] if head else []
    if not nearest:
        raise RefusedError("the file is empty. Export or copy it again")
    raise UnknownFormError(max(nearest, key=lambda near: near[1])[0])


def _of_workbook(
    tables: list[Table], name: str, settings: Settings, *, needed: bool
) -> tuple[list[Recognized], list[str]]:
    """Return a workbook's tables of a known kind, and a notice for each tab that is left out."""
    tabs = [table for table in tables if _is_the_users(table, name, settings) and table.head()]
    known, unknown = _known_and_unknown([tab for tab in tabs if not tab.hidden], name, settings)
    problems = [problem for problem, _ in unknown]
    typed = [problem for problem in problems if (problem.sheet or "").startswith(TYPED_TAB)]
    if typed:
        raise RefusedError(*typed)  # nothing that a person typed is ever left out

    notices = _notice_of_hidden(tabs)
    if needed and not known:
        reasons = [notice.removesuffix(".") for notice in notices]
        if problems:
            raise UnknownFormError(*problems, *reasons)
        raise RefusedError(Problem("the workbook has no visible rows"), *reasons)

    known, summary_tabs = _without_summaries(known)
    notices += [f"Left out the tab {quoted(tab)}, as a summary of the others." for tab in summary_tabs]
    notices += [_notice_of_unknown(problem, share_that_fits) for problem, share_that_fits in unknown]
    return known, notices


def _notice_of_unknown(problem: Problem, share_that_fits: float) -> str:
    """A tab that is nearly one of potwatch's sheets is told what it lacks."""
    if share_that_fits > 0.5:
        return f"Left out {problem}"
    return f"Left out the tab {quoted(problem.sheet or '')}, of no known kind."


def _is_the_users(table: Table, name: str, settings: Settings) -> bool:
    """The blank workbook has tabs of its own, with instructions and lists."""
    return (table.sheet, table.hidden) not in _OF_THE_BLANK_WORKBOOK or _is_a_table(table, name, settings)


def _known_and_unknown(
    tabs: list[Table], name: str, settings: Settings
) -> tuple[list[Recognized], list[tuple[Problem, float]]]:
    known = []
    unknown = []
    for tab in tabs:
        head = tab.head()
        recognized = _recognize(tab, head, name, settings)
        known += recognized
        if not recognized:
            unknown.append(nearest_kind(head, tab.sheet, name, settings))
    return known, unknown


def _notice_of_hidden(tabs: list[Table]) -> list[str]:
    names = [quoted(tab.sheet or "") for tab in tabs if tab.hidden]
    if not names:
        return []
    return [f"Left out the hidden {'tabs' if len(names) > 1 else 'tab'} {listed(names)}."]


def _without_summaries(tables: list[Recognized]) -> tuple[list[Recognized], list[str]]:
    """Return the tables that count, and the names of the tabs of tonnage that only sum up the other such tabs."""
    tonnage = [table for table in tables if _kind_of(table) == "production"]
    summaries = [table for table in tonnage if _SUMMARY_TAB.search(table.table.sheet or "")]
    if len(summaries) == len(tonnage):
        return tables, []
    kept = [table for table in tables if all(table is not summary for summary in summaries)]
    return kept, [summary.table.sheet or "" for summary in summaries]


def _is_a_table(table: Table, name: str, settings: Settings) -> bool:
    return bool(_recognize(table, table.head(), name, settings))


def _kind_of(found: Recognized) -> str:
    return found.matched.kind.name if isinstance(found.matched, SheetColumns) else READINGS


def _is_known(header: str) -> bool:
    return is_column_name(squash(header)) or is_logger_column(header)


def _recognize(table: Table, head: list[Row], name: str, settings: Settings) -> list[Recognized]:
    for ways in headings(head, table.sheet, _is_known):
        attempts = [(heading, _columns_under(heading, name, settings)) for heading in ways]
        heading, found = max(attempts, key=lambda attempt: _columns_read(attempt[1]), default=(None, []))
        if heading and found:
            _require_known_targets(heading.row, settings, table.sheet)
            return [Recognized(table, matched, [row.line for row in heading.above], settings) for matched in found]
    if len(head) == HEAD_ROWS and not _ends_in_a_long_table(head):
        longer = table.head(LONG_HEAD_ROWS)
        return _recognize(table, longer, name, settings) if len(longer) > len(head) else []
    return []


def _ends_in_a_long_table(head: list[Row]) -> bool:
    """Return whether the first rows already show the file's table, so that no header is to be sought below them."""
    areas = Tab(None, head).areas
    return any(
        len(area.body) > HEAD_ROWS / 2 and len(area.columns) > 2 and area.last_line == head[-1].line for area in areas
    )


def _columns_under(heading: Heading, name: str, settings: Settings) -> list[SheetColumns | LoggerColumns]:
    """Return the whole sheet that a header has the most columns of, or else its columns as a logger's."""
    headers = [split_zone(mapped_name(cell, settings))[0] for cell in heading.row.cells]
    matches = []
    if any(is_column_name(squash(header)) for header in headers):
        matches = [match_header(kind, heading, settings) for kind in kinds_of(settings)]
    whole = [columns for columns in matches if not columns.missing]
    if not whole:
        return [*match_logger_header(heading, name, settings)]
    best = max(whole, key=lambda columns: columns.found)
    if any(columns.found > best.found + _COLUMNS_SHARED_BY_CHANCE for columns in matches):
        return []  # it is a larger kind that lacks a column, as a train's sheet has all that a run's needs
    return [with_marks(best, heading, settings)]


def _columns_read(found: list[SheetColumns | LoggerColumns]) -> int:
    """Return how well a header was read. Any whole sheet is as good as another, so the first way to one stands."""
    return sum(MAX_COLUMNS if isinstance(matched, SheetColumns) else len(matched.columns) for matched in found)


def _require_known_targets(header: Row, settings: Settings, sheet: str | None) -> None:
    headers = {squash(cell) for cell in header.cells}
    ids = [source.id for source in settings.sources] + [sensor.column or sensor.id for sensor in settings.sensors]
    ids += [sensor.id for sensor in settings.sensors]
    for theirs, ours in settings.columns.items():
        names_an_id = any(squash(identifier) in squash(ours) for identifier in ids)
        if squash(theirs) in headers and not (_is_known(ours) or names_an_id or ours == IGNORE or mark_by_header(ours)):
            cause = f"[columns] in plant.toml maps it to {quoted(ours)}, which is no column of potwatch's"
            raise RefusedError(Problem(cause, header.line, theirs, sheet=sheet))


def nearest_kind(head: list[Row], sheet: str | None, name: str, settings: Settings) -> tuple[Problem, float]:
    """Return what an unknown table lacks to be the nearest kind, and the share of that kind's columns that it has."""
    every = [heading for ways in headings(head, sheet, _is_known) for heading in ways]
    every = every or [Heading(row=head[0], units=None, above=[], below=head[1:], sheet=sheet)]
    worded = [heading for heading in every if not holds_values(heading.row)]
    if not worded:
        cause = "the table has no header. Add a line above it that names the columns, as the blank sheets do"
        return Problem(cause, every[0].row.line, sheet=sheet), 0.1
    unlisted = _of_an_unlisted_pollutant(worded, settings)
    if unlisted:
        return unlisted, 1

    matches = [(match_header(kind, heading, settings), heading) for heading in worded for kind in kinds_of(settings)]
    best, heading = max(matches, key=lambda match: _nearness(match[0]))
    may_be_a_loggers = best.found <= 2 and len(heading.row.cells) > 1
    if may_be_a_loggers:
        for candidate in worded:
            logger_help = nearest_logger_help(candidate, name, settings)
            if logger_help:
                return _of_no_known_kind(candidate, *logger_help), 0.5
    lacks = f"The nearest kind is {best.kind.title}, which also needs: {', '.join(best.missing)}"
    example = (_likeliest_header(best, heading), best.missing[0].partition(" ")[0])
    return _of_no_known_kind(heading, lacks, example), best.found / (best.found + len(best.missing))


def _nearness(matched: SheetColumns) -> tuple[float, int]:
    """The count of the columns found is weighed by the share of the kind that they make up."""
    return matched.found**2 / (matched.found + len(matched.missing)), len(set(matched.header.cells))


def _of_an_unlisted_pollutant(candidates: list[Heading], settings: Settings) -> Problem | None:
    """Return the problem of a whole sheet that is for a pollutant which no source has."""
    unlisted_kinds = [kind for kind in KINDS.values() if kind not in kinds_of(settings)]
    for kind in unlisted_kinds:
        for heading in candidates:
            if not match_header(kind, heading, settings).missing:
                advice = f"List {' or '.join(kind.pollutants)} under the source's pollutants in plant.toml"
                return Problem(f"this is a sheet of {kind.title}. {advice}", heading.row.line, sheet=heading.sheet)
    return None


def _of_no_known_kind(heading: Heading, lacks: str, example: tuple[str, str]) -> Problem:
    theirs, ours = example
    found = listed((quoted(cell) for cell in heading.row.cells if cell), 20)
    cause = (
        f"the columns are of no known kind. Found: {found}. "
        f"{lacks}. Rename them, or map the plant's names under [columns] in plant.toml, as in "
        f'"{quoted(theirs)[1:-1]}" = "{ours}". For a form of another shape, see `potwatch layout --help`'
    )
    return Problem(cause, heading.row.line, sheet=heading.sheet)


def _likeliest_header(near: SheetColumns, heading: Heading) -> str:
    """Return the one unread column whose cells are of the missing column's type, as an example for a message."""
    column = next((column for column in near.kind.columns if column.name == near.missing[0].partition(" ")[0]), None)
    numeric = column is not None and column.type in ("number", "result", "count")
    fitting = [
        header
        for index, header in near.unplaced
        if all(number_code(text) is not None for text in heading.sample(index)) == numeric
    ]
    return fitting[0] if len(fitting) == 1 else "Its header"
