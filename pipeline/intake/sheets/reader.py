"""Reads a field or lab sheet into rows of values, and collects what is wrong with it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from pipeline.base.text import fold, listed
from pipeline.intake.problems import CellError, Notices, Problem, RefusedError, quoted
from pipeline.intake.sheets.cells import CellReader, is_blank
from pipeline.intake.sheets.completion import RowError, complete
from pipeline.intake.sheets.headers import TONNAGE, Placed, SheetColumns
from pipeline.intake.tables.table import MAX_SHEET_BYTES, MAX_SHEET_ROWS, Row, Table
from pipeline.intake.values.dates import DateReader, split_stamp
from pipeline.intake.values.lab_notation import number_part
from pipeline.intake.values.numbers import NumberReader
from pipeline.settings.plant import Settings

_SUMMARY = re.compile(r"(\w+ )?(sub-? ?)?(totals?|sum|average|avg|mean)\b.{0,30}", re.IGNORECASE)


@dataclass
class SheetRow:
    line: int
    values: dict[str, Any]  # what is recorded
    derived: dict[str, Any]  # what the gate also needs
    cells: dict[str, tuple[str, str]]  # each column's header and text, for messages


@dataclass
class Sheet:
    table: Table
    matched: SheetColumns
    notices: Notices
    rows: list[SheetRow] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    date_order: str | None = None
    decimal_mark: str | None = None

    def complain(self, cause: str, line: int | None, column: str | None = None, value: str | None = None) -> None:
        self.problems.append(Problem(cause, line, column, value, self.table.sheet))


def read_sheets(sheets: Sequence[Sheet], settings: Settings) -> None:
    """Fill in one file's sheets. They share what the file shows of its date order and decimal mark."""
    if not sheets:
        return
    table = sheets[0].table
    numbers, dates = NumberReader(settings.decimal_mark, table.separator), DateReader(settings.date_order, table.epoch)
    reader = CellReader(settings, numbers, dates, table.encoding)
    bodies = [list(_body(sheet)) for sheet in sheets]
    for sheet, body in zip(sheets, bodies, strict=True):
        for _, texts in _columns(sheet, body, "date", "time"):
            dates.learn(split_stamp(text)[0] for text in set(texts))
        for _, texts in _columns(sheet, body, "number", "count", "result", "any"):
            numbers.learn(map(number_part, texts))
    if not numbers.has_evidence:
        for sheet, body in zip(sheets, bodies, strict=True):
            ignored = [index for index, text in enumerate(sheet.matched.header.cells) if text in sheet.matched.ignored]
            numbers.learn(row.cell(index) for row in body for index in ignored)
    for sheet, body in zip(sheets, bodies, strict=True):
        _read(sheet, body, reader)
        sheet.date_order, sheet.decimal_mark = dates.order, numbers.mark


def _columns(sheet: Sheet, body: list[Row], *types: str) -> Iterator[tuple[Placed, list[str]]]:
    for column in sheet.matched.kind.columns:
        for at in sheet.matched.placed.get(column.name, []) if column.type in types else []:
            yield at, [row.cell(at.index) for row in body]


def _body(sheet: Sheet) -> Iterator[Row]:
    """The rows that hold data. Every other row below the header is reported."""
    header, size_bytes = sheet.matched.header, 0
    for count, row in enumerate(sheet.table.rows()):
        size_bytes += sum(map(len, row.cells)) + 8 * len(row.cells)
        if count > MAX_SHEET_ROWS or size_bytes > MAX_SHEET_BYTES:
            cause = f"a sheet may have {MAX_SHEET_ROWS:,} rows and {MAX_SHEET_BYTES >> 20} MB. Split it"
            raise RefusedError(Problem(cause, sheet=sheet.table.sheet))
        if row.line <= header.last_line:
            continue
        if why := _not_data(row, sheet.matched):
            sheet.notices.add(f"skipped {why}", [row.line])
        elif len(row.cells) > len(header.cells) and sheet.table.separator:
            cause = "is beyond the last column. A separator inside a number or a note has shifted the row"
            sheet.complain(cause, row.line, value=row.cells[-1])
        else:
            yield row


def _not_data(row: Row, matched: SheetColumns) -> str | None:
    if [fold(cell) for cell in row.cells] == [fold(cell) for cell in matched.header.cells]:
        return "a repeated header"
    required = [c for c in matched.kind.columns if c.type in ("id", "word", "date", "time") and not c.optional]
    names = [(c, row.cell(at.index)) for c in required for at in matched.placed.get(c.name, [])]
    filled = [cell for cell in row.cells if cell]
    labels = [text for column, text in names if column.type != "word"] + filled[:1]
    label = next((text for text in labels if _SUMMARY.fullmatch(text)), None)
    others = [text for _, text in names if text != label]
    under = [column for column, text in names if text == label]
    is_the_fraction = any(column.name == "fraction" for column in under) and any(others)
    if label and not is_the_fraction and (not all(others) or any(c.type in ("date", "time") for c in under)):
        return "a totals row"
    if row.cells[0].startswith(("# ", "//")) or set("".join(filled)) <= set("-=_* "):
        return "a remark"
    if len(filled) == 1 and re.search(r"[^\W\d]{2}[.:]? +\S", filled[0]):
        return "a remark"
    if not any(row.cell(at.index) for places in matched.placed.values() for at in places):
        return "a row with nothing in the columns that are read"
    return None


def _read(sheet: Sheet, body: list[Row], reader: CellReader) -> None:
    matched = sheet.matched
    if matched.ignored:
        sheet.notices.add(f"ignored the columns {listed(map(quoted, matched.ignored), 12)}")
    if matched.unit_problems:
        for header, cause in matched.unit_problems.values():
            sheet.complain(f"the header {cause}", matched.header.line, header)
        return
    for at, texts in _columns(sheet, body, "date", "time"):
        try:
            reader.dates.require_one_order([split_stamp(text)[0] for text in texts])
        except CellError as error:
            sheet.complain(f"the column {error}", matched.header.line, at.header)
    last_read = max(at.index for places in matched.placed.values() for at in places)
    if (unfinished := sheet.table.unfinished_line()) and body and body[-1].last_line == unfinished[0]:
        usual_cells = min((len(row.cells) for row in body[:-1]), default=0)
        if len(unfinished[1]) <= last_read and len(unfinished[1]) < usual_cells:
            sheet.complain("the last line is cut short. Copy the file again", unfinished[0])
    for row in body:
        if body[-1] is row and len(body) > 1 and _is_unlabelled_total(row, matched):
            sheet.notices.add("skipped a totals row", [row.line])
            continue
        for potline in matched.placed[TONNAGE] if matched.wide else [None]:
            _read_row(sheet, row, reader, potline)


def _is_unlabelled_total(row: Row, matched: SheetColumns) -> bool:
    naming = [column for column in matched.kind.columns if column.type in ("id", "word", "date", "time")]
    return not any(row.cell(at.index) for column in naming for at in matched.placed.get(column.name, []))


def _read_row(sheet: Sheet, row: Row, reader: CellReader, potline: Placed | None) -> None:
    read, problems = SheetRow(row.line, {}, {}, {}), len(sheet.problems)
    placed = sheet.matched.placed | ({TONNAGE: [potline]} if potline else {})
    for column in sheet.matched.kind.columns:
        cells = [(at, row.cell(at.index)) for at in placed.get(column.name, [])]
        shown = [(at.header, text) for at, text in cells if text] or [(at.header, "") for at, _ in cells]
        if shown:
            read.cells[column.name] = shown[0][0], " ".join(t for _, t in shown[: 2 if column.type == "time" else 1])
        if column.name == TONNAGE and all(is_blank(text, column) for _, text in cells):
            sheet.notices.add("no tonnage is given, so the day stays missing", [row.line])
            return
        try:
            read.values[column.name] = reader.value(column, cells)
        except CellError as error:
            sheet.complain(str(error), row.line, *read.cells[column.name])
    if potline:
        read.values["source"] = potline.part
    try:
        if len(sheet.problems) == problems:
            read.derived = complete(sheet.matched, read.values, reader.settings)
            sheet.rows.append(read)
    except RowError as error:
        sheet.complain(error.cause, row.line, *read.cells.get(error.column, (error.column, "")))
