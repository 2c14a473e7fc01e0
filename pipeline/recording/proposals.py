"""`potwatch layout`: a file's layout, tried on the file as ingest would."""

from dataclasses import dataclass, replace
from pathlib import Path

import tomlkit

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.intake.layouts.applying import lay_out, layout_for
from pipeline.intake.layouts.grid import Grid
from pipeline.intake.layouts.proposing import blank_layout, places_on, propose
from pipeline.intake.problems import RefusedError
from pipeline.intake.recognition import Recognised, recognised_tables
from pipeline.intake.sheets.headers import SheetColumns
from pipeline.intake.sheets.reader import read_sheets
from pipeline.intake.sheets.sheet import Sheet
from pipeline.intake.tables.opening import open_tables
from pipeline.intake.tables.table import Table
from pipeline.settings.editing import layout_text, with_layout
from pipeline.settings.layout import Layout
from pipeline.settings.load import current_settings, parse_settings
from pipeline.settings.plant import Settings
from pipeline.validation.gate import gate_sheet

_NO_KIND = "# Still unknown: the kind of sheet, which its words do not tell.\n"


@dataclass(frozen=True)
class LaidRows:
    """The cells that a layout picks for one kind of sheet, as the file has them."""

    title: str
    sheet: str | None
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Proposal:
    """`text` is for plant.toml, and is empty if the file needs no layout. With nothing `unknown`, the file is taken."""

    text: str
    tables: tuple[LaidRows, ...] = ()
    unknown: tuple[str, ...] = ()
    saved: bool = False
    headers: tuple[str, ...] = ()  # this and the next are what the form offers to pick from
    labels: tuple[str, ...] = ()


def proposal_for(plant: Path, path: Path, text: str | None) -> Proposal:
    if not path.is_file():
        raise UsageError(f"There is no file {path}.")
    settings_text, settings = current_settings(plant)
    try:
        with open_tables(path, settings.code_page) as opened:
            tables = [table for table in opened if not table.hidden][: None if opened and opened[0].sheet else 1]
            own = next(filter(None, (layout_for(table, settings) for table in tables)), None)
            if own and text is None:
                saved = tomlkit.parse(settings_text).unwrap()["layouts"][settings.layouts.index(own)]
                return replace(_tried(layout_text(saved), tables, settings, own), saved=True)
            if text is None and _is_read_as_it_is(path, settings):
                return Proposal("")
            text = text or _proposed(tables, settings)
            after = parse_settings(with_layout(settings_text, text))
            return _tried(text, tables, after, after.layouts[-1])
    except RefusedError as error:
        raise NotAllowedError(f"{path.name}: {error}") from None


def _is_read_as_it_is(path: Path, settings: Settings) -> bool:
    try:
        with recognised_tables(path, path.name, settings) as (found, _):
            return not _problems(found, settings)
    except RefusedError:
        return False


def _proposed(tables: list[Table], settings: Settings) -> str:
    for table in tables:
        if found := propose(table, settings):
            return layout_text(found[0]) + "".join(f"# Still unknown: {line}.\n" for line in found[1])
    if not any(table.head() for table in tables):
        raise RefusedError("it has no rows")
    return layout_text(blank_layout(next(table for table in tables if table.head()), settings)) + _NO_KIND


def _tried(text: str, tables: list[Table], settings: Settings, layout: Layout) -> Proposal:
    settings = settings.model_copy(update={"layouts": (layout,)})
    own = [table for table in tables if layout_for(table, settings)]
    headers, labels = places_on(Grid((own or tables)[0], across=layout.across))
    proposal = Proposal(text, headers=tuple(headers), labels=tuple(labels))
    try:
        laid = [each for table in own for each in lay_out(table, layout, settings)]
    except RefusedError as error:
        return replace(proposal, unknown=tuple(error.messages))
    shown = []
    for table, matched in laid:
        read = sorted(matched.read_indexes)
        rows = tuple(tuple(row.cell(index) for index in read) for row in table.rows())
        header = tuple(f"{matched.header.cell(i)} {table.unit(i)}".strip() for i in read)
        shown.append(LaidRows(matched.kind.title, table.sheet, header, rows))
    unknown = _problems([Recognised(table, matched, []) for table, matched in laid], settings)
    return replace(
        proposal, tables=tuple(shown), unknown=tuple(unknown if laid else ["The layout finds no rows in this file."])
    )


def _problems(found: list[Recognised], settings: Settings) -> list[str]:
    sheets = [Sheet(t.table, t.matched, t.notices()) for t in found if isinstance(t.matched, SheetColumns)]
    read_sheets(sheets, settings)
    for sheet in sheets:
        gate_sheet(sheet, settings)
    return RefusedError(*(problem for sheet in sheets for problem in sheet.problems)).messages
