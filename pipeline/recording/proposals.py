"""`potwatch layout`: a file's layout, tried on the file as ingest would, and saved to plant.toml on request."""

from dataclasses import dataclass, replace
from pathlib import Path

import tomlkit

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.intake.layouts.applying import lay_out, layout_for
from pipeline.intake.layouts.proposing import propose
from pipeline.intake.problems import RefusedError
from pipeline.intake.recognition import Recognised, recognised_tables
from pipeline.intake.sheets.headers import SheetColumns
from pipeline.intake.sheets.reader import read_sheets
from pipeline.intake.sheets.sheet import Sheet
from pipeline.intake.tables.opening import open_tables
from pipeline.intake.tables.table import Table
from pipeline.settings.editing import layout_text, save_settings
from pipeline.settings.load import current_settings, parse_settings
from pipeline.settings.plant import Settings
from pipeline.validation.gate import gate_sheet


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


def proposal_for(plant: Path, path: Path, text: str | None, *, save: bool) -> Proposal:
    if not path.is_file():
        raise UsageError(f"There is no file {path}.")
    settings_text, settings = current_settings(plant)
    try:
        with open_tables(path, settings.code_page) as opened:
            tables = [table for table in opened if not table.hidden][: None if opened and opened[0].sheet else 1]
            own = next(filter(None, (layout_for(table, settings) for table in tables)), None)
            if own and text is None:
                saved = tomlkit.parse(settings_text).unwrap()["layouts"][settings.layouts.index(own)]
                return replace(_tried(layout_text(saved), tables, settings), saved=True)
            if text is None and _is_read_as_it_is(path, settings):
                return Proposal("")
            text = text or _proposed(tables, settings)
            whole = f"{settings_text.rstrip()}\n\n{text}"
            after = parse_settings(whole)
            proposal = _tried(
                text, tables, after.model_copy(update={"layouts": after.layouts[len(settings.layouts) :]})
            )
    except RefusedError as error:
        raise NotAllowedError(f"{path.name}: {error}") from None
    if save:
        if after.model_copy(update={"layouts": settings.layouts}).model_dump() != settings.model_dump():
            raise UsageError("A layout's text may hold [[layouts]] alone.")
        save_settings(plant, whole)
    return replace(proposal, saved=save)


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
    raise RefusedError("no layout can be proposed from its words. docs/layouts.md shows how to write one")


def _tried(text: str, tables: list[Table], settings: Settings) -> Proposal:
    try:
        laid = [each for t in tables if (layout := layout_for(t, settings)) for each in lay_out(t, layout, settings)]
    except RefusedError as error:
        return Proposal(text, (), tuple(error.messages))
    shown = []
    for table, matched in laid:
        read = sorted(matched.read_indexes)
        rows = tuple(tuple(row.cell(index) for index in read) for row in table.rows())
        header = tuple(f"{matched.header.cell(i)} {table.unit(i)}".strip() for i in read)
        shown.append(LaidRows(matched.kind.title, table.sheet, header, rows))
    unknown = _problems([Recognised(table, matched, []) for table, matched in laid], settings)
    return Proposal(text, tuple(shown), tuple(unknown if laid else ["The layout finds no rows in this file."]))


def _problems(found: list[Recognised], settings: Settings) -> list[str]:
    sheets = [Sheet(t.table, t.matched, t.notices()) for t in found if isinstance(t.matched, SheetColumns)]
    read_sheets(sheets, settings)
    for sheet in sheets:
        gate_sheet(sheet, settings)
    return RefusedError(*(problem for sheet in sheets for problem in sheet.problems)).messages
