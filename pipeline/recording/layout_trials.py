"""Finds what taking a file would refuse, without Great Expectations and without the store."""

from pathlib import Path

from pipeline.base.text import listed
from pipeline.intake.problems import Problem, RefusedError
from pipeline.intake.recognition import Recognized, recognized_tables
from pipeline.intake.sheets.headers import SheetColumns
from pipeline.intake.sheets.reader import read_sheets
from pipeline.intake.sheets.sheet import Sheet
from pipeline.recording.row_comparison import differing, key_of
from pipeline.settings.plant import Settings
from pipeline.validation.gate import forecast_gate


def problems_in_a_plain_file(path: Path, settings: Settings) -> list[Problem]:
    """Return what taking a file's sheets would find wrong with them."""
    try:
        with recognized_tables(path, path.name, settings) as (found, _):
            return problems_in(found)
    except RefusedError as error:
        return error.problems


def problems_in(found: list[Recognized]) -> list[Problem]:
    if not found:
        return []
    settings = found[0].settings
    sheets = [
        Sheet(table.table, table.matched, table.notices()) for table in found if isinstance(table.matched, SheetColumns)
    ]
    read_sheets(sheets, settings)
    for sheet in sheets:
        forecast_gate(sheet, settings)
    problems = [problem for sheet in sheets for problem in sheet.problems]
    return problems or _told_twice([sheet for sheet in sheets if sheet.table.has_only_data])


def _told_twice(sheets: list[Sheet]) -> list[Problem]:
    """Return a problem where two rows would be one fact with two values. The layout then fails to tell them apart."""
    seen: dict[object, tuple[Sheet, int, dict[str, object]]] = {}
    for sheet in sheets:
        kind = sheet.matched.kind
        for row in sheet.rows:
            key = key_of(kind, row.values)
            earlier, line, values = seen.setdefault((kind.name, key), (sheet, row.line, row.values))
            if differing(values, row.values):
                other = f"line {earlier.table.origin(line)[0]}"
                if earlier is not sheet:
                    other += f" of the tab '{earlier.table.sheet}'"
                fact = f"{kind.title} {listed(filter(None, key))}"
                cause = f"this row and {other} would both be {fact}. Pick the column that tells them apart"
                return [Problem(cause, sheet.table.origin(row.line)[0], sheet=sheet.table.sheet)]
    return []
