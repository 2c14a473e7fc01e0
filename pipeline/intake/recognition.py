"""Opens a file, and tells from its header what each of its tables is."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from pipeline.base.encoding import WESTERN
from pipeline.base.text import listed
from pipeline.intake.loggers.headers import LoggerColumns, is_logger_column, match_logger_header, nearest_logger_help
from pipeline.intake.problems import Problem, RefusedError, quoted
from pipeline.intake.sheets.headers import SheetColumns, is_column_name, match_header
from pipeline.intake.sheets.kinds import KINDS
from pipeline.intake.tables.table import Row, Table
from pipeline.intake.tables.text import SEPARATORS, TextTable
from pipeline.intake.values.spelling import ANY_UNIT, squash
from pipeline.settings.plant import Settings

_NOT_TABLES = {
    b"%PDF": "it is a PDF, and figures cannot be read from one. Ask for the table as xlsx or CSV",
    b"\xd0\xcf\x11\xe0": "it is an old or password-protected Office file. Save it as xlsx, without a password",
    b"\x1f\x8b": "it is compressed. Unpack it first",
    b'"TOB': "it is a binary logger file. Convert it to TOA5 with the logger's software",
}
_BINARY = re.compile("[\x00-\x08\x0e-\x19]")


@dataclass(frozen=True)
class Recognised:
    table: Table
    matched: SheetColumns | LoggerColumns
    rows_above: list[int]


@contextmanager
def open_tables(
    path: Path, name: str, settings: Settings, progress: Callable[[float], None] | None = None
) -> Iterator[tuple[list[Recognised], list[str]]]:
    """The tables of a file that hold a known kind, and the names of the worksheets that hold none."""
    with path.open("rb") as file:
        start = file.read(4)
    for mark, cause in _NOT_TABLES.items():
        if start.startswith(mark):
            raise RefusedError(cause)
    if start != b"PK\x03\x04":
        yield [_recognise_text(path, name, settings, progress)], []
        return
    from pipeline.intake.tables.xlsx import worksheets

    with worksheets(path) as sheets:
        heads = [(sheet, head) for sheet in sheets if (head := sheet.head())]
        found = [(sheet, head, _recognise(sheet, head, name, settings)) for sheet, head in heads]
        known = [recognised for _, _, recognised in found if recognised]
        unknown = [(sheet, *_nearest(sheet, head, settings)) for sheet, head, recognised in found if not recognised]
        problems = [problem for _, problem, share in unknown if share > 0.5 or not known]
        if problems or not known:
            raise RefusedError(*problems or [Problem("the workbook is empty")])
        yield known, [str(sheet.sheet) for sheet, _, _ in unknown if not sheet.hidden]


def _recognise_text(path: Path, name: str, settings: Settings, progress: Callable[[float], None] | None) -> Recognised:
    code_page = settings.code_page or WESTERN
    first = TextTable(path, SEPARATORS[0], code_page)
    if len(_BINARY.findall(first.start.rstrip("\x00")[:2000])) > 20:
        raise RefusedError("it is not a text table or an xlsx workbook. Export the data as CSV or xlsx")
    separators = first.declared_separator() or sorted(SEPARATORS, key=lambda s: -first.start.count(s))
    nearest = []
    for table in (TextTable(path, separator, code_page, progress) for separator in separators):
        head = table.head()
        if recognised := _recognise(table, head, name, settings):
            return recognised
        if head:
            nearest.append(_nearest(table, head, settings))
    if not nearest:
        raise RefusedError("the file is empty. Export or copy it again")
    raise RefusedError(max(nearest, key=lambda near: near[1])[0])


def _recognise(table: Table, head: list[Row], name: str, settings: Settings) -> Recognised | None:
    for position, row in enumerate(head):
        if len(row.cells) < 2:
            continue
        below = head[position + 1 :]
        headers = [_with_units_row(row, below[0]), row] if below and _is_units_row(below[0]) else [row]
        sheets = [match_header(kind, header, settings) for header in headers for kind in KINDS.values()]
        matched: SheetColumns | LoggerColumns | None
        matched = max((sheet for sheet in sheets if not sheet.missing), key=lambda sheet: sheet.found, default=None)
        matched = matched or match_logger_header(row, below, name, settings, table.sheet)
        if matched:
            _require_known_targets(row, settings, table.sheet)
            return Recognised(table, matched, [above.line for above in head[:position]])
    return None


def _is_units_row(row: Row) -> bool:
    texts = [squash(cell) for cell in row.cells if squash(cell)]
    return bool(texts) and all(text in ANY_UNIT for text in texts)


def _with_units_row(header: Row, units: Row) -> Row:
    cells = [
        name if re.search(rf"[\W_]{squash(unit)}\W*$", name, re.IGNORECASE) else f"{name} {unit}".strip()
        for name, unit in zip_longest(header.cells, units.cells, fillvalue="")
    ]
    return Row(header.line, cells, units.last_line)


def _require_known_targets(header: Row, settings: Settings, sheet: str | None) -> None:
    headers = {squash(cell) for cell in header.cells}
    ids = [source.id for source in settings.sources] + [sensor.column or sensor.id for sensor in settings.sensors]
    ids += [sensor.id for sensor in settings.sensors]
    for theirs, ours in settings.columns.items():
        names_an_id = any(squash(identifier) in squash(ours) for identifier in ids)
        if squash(theirs) in headers and not (is_column_name(squash(ours)) or is_logger_column(ours) or names_an_id):
            cause = f"[columns] in plant.toml maps it to {quoted(ours)}, which is no column of potwatch's"
            raise RefusedError(Problem(cause, header.line, theirs, sheet=sheet))


def _nearest(table: Table, head: list[Row], settings: Settings) -> tuple[Problem, float]:
    """What an unknown table lacks to be the nearest kind, and the share of that kind's columns that it has."""
    matches = [match_header(kind, row, settings) for row in head for kind in KINDS.values()]
    best = max(matches, key=lambda near: (near.found**2 / (near.found + len(near.missing)), len(near.header.cells)))
    share = best.found / (best.found + len(best.missing))
    header, lacks = best.header, f"The nearest kind is {best.kind.title}, which also needs: {', '.join(best.missing)}"
    if share <= 0.5 and (logger := nearest_logger_help(head, settings)):
        header, lacks, share = *logger, 0.5
    cause = (
        f"the columns are of no known kind. Found: {listed((quoted(cell) for cell in header.cells if cell), 20)}. "
        f"{lacks}. Rename them, or map the plant's names in plant.toml"
    )
    return Problem(cause, header.line, sheet=table.sheet), share
