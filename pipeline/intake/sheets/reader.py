"""Reads a field or lab sheet into rows of values, and collects what is wrong with it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pipeline.base.text import fold, listed
from pipeline.intake.problems import CellError, Problem, RefusedError, quoted
from pipeline.intake.sheets.cells import CellReader
from pipeline.intake.sheets.completion import RowError, complete
from pipeline.intake.sheets.days import add_up_days
from pipeline.intake.sheets.headers import Placed, SheetColumns
from pipeline.intake.sheets.marked_rows import MarkedRow, MarkError
from pipeline.intake.sheets.sheet import Sheet, SheetRow
from pipeline.intake.tables.table import MAX_SHEET_BYTES, MAX_SHEET_ROWS, UNCALCULATED, Row
from pipeline.intake.values.dates import DateReader, order_named_in, split_stamp
from pipeline.intake.values.lab_notation import number_part
from pipeline.intake.values.numbers import NumberReader
from pipeline.rules.pollutants import FLUORIDE
from pipeline.settings.plant import Settings

SUMMARY = re.compile(r"(\w+ )?(sub-? ?)?(totals?|sum|average|avg|mean)\b.{0,30}", re.IGNORECASE)
_NAMING = ("id", "word", "date", "month", "time")


def read_sheets(sheets: Sequence[Sheet], settings: Settings) -> None:
    """Fill in one file's sheets. They share what the file shows of its date order and decimal mark."""
    if not sheets:
        return
    table = sheets[0].table
    numbers = NumberReader(table.decimal_mark or settings.decimal_mark, table.separator)
    headers = " ".join(cell for sheet in sheets for cell in sheet.matched.header.cells)
    dates = DateReader(
        order_named_in(headers) or table.date_order or settings.date_order,
        table.epoch,
        settings.zone,
        in_a_workbook=table.separator is None,
    )
    reader = CellReader(settings, numbers, dates, table.encoding)
    bodies = [list(_body(sheet, settings)) for sheet in sheets]
    for sheet, body in zip(sheets, bodies, strict=True):
        for _, texts in _columns(sheet, body, "date", "month", "time"):
            dates.learn(split_stamp(text)[0] for text in set(texts))
            dates.learn_clocks(texts)
        for _, texts in _columns(sheet, body, "number", "count", "result", "any"):
            numbers.learn(map(number_part, texts))
    others = {text for sheet in sheets for text in sheet.table.other_texts()}
    dates.learn_if_unsettled(split_stamp(text)[0] for text in others)
    if not numbers.has_evidence:
        numbers.learn(others)
        for sheet, body in zip(sheets, bodies, strict=True):
            numbers.learn(row.cell(index) for row in body for index, _ in sheet.matched.unplaced)
    for sheet, body in zip(sheets, bodies, strict=True):
        _read(sheet, body, reader)
        sheet.date_order = dates.order
        sheet.decimal_mark = numbers.mark


def _columns(sheet: Sheet, body: list[Row], *types: str) -> Iterator[tuple[Placed, list[str]]]:
    for column in sheet.matched.kind.columns:
        for at in sheet.matched.placed.get(column.name, []) if column.type in types else []:
            yield at, [at.text(row) for row in body]


def _body(sheet: Sheet, settings: Settings) -> Iterator[Row]:
    """Yield the rows that hold data. Every other row below the header is reported."""
    header = sheet.matched.header
    size_bytes = 0
    for count, row in enumerate(sheet.table.rows()):
        size_bytes += sum(map(len, row.cells)) + 8 * len(row.cells)
        if count > MAX_SHEET_ROWS or size_bytes > MAX_SHEET_BYTES:
            cause = f"a sheet may have {MAX_SHEET_ROWS:,} rows and {MAX_SHEET_BYTES >> 20} MB. Split it"
            raise RefusedError(Problem(cause, sheet=sheet.table.sheet))
        if row.line <= header.last_line:
            continue
        if why := None if sheet.table.has_only_data else _not_data(row, sheet.matched):
            sheet.notices.add(f"skipped {why}", [row.line])
        elif len(row.cells) > len(header.cells) and sheet.table.separator:
            cause = "is beyond the last column. A separator inside a number or a note has shifted the row"
            sheet.complain(cause, row.line, value=row.cells[-1])
        elif _counts(sheet, row, settings):
            yield row


def _counts(sheet: Sheet, row: Row, settings: Settings) -> bool:
    try:
        why = MarkedRow(sheet.matched, row, settings).why_left_out()
    except MarkError as error:
        sheet.complain(error.cause, row.line, error.header, error.text)
        return False
    if why:
        sheet.notices.add(f"left out {why}", [row.line])
    for index in () if why else sorted(row.uncalculated & sheet.matched.read_indexes):
        sheet.complain(UNCALCULATED, row.line, sheet.matched.header.cell(index), "")
        return False
    return not why


def _not_data(row: Row, matched: SheetColumns) -> str | None:
    if [fold(cell) for cell in row.cells] == [fold(cell) for cell in matched.header.cells]:
        return "a repeated header"
    required = [c for c in matched.kind.columns if c.type in _NAMING and not c.optional]
    names = [(c, row.cell(at.index)) for c in required for at in matched.placed.get(c.name, []) if at.index >= 0]
    filled = list(dict.fromkeys(filter(None, row.cells)) if row.merges else filter(None, row.cells))
    shifts = [at.text(row) for at in matched.marks.get("shift", [])]
    if (set(filled[0]) == {"*"} and len(filled) > 1) or any(map(SUMMARY.fullmatch, shifts)):
        return "a totals row"
    labels = [text for column, text in names if column.type != "word"] + filled[:1]
    label = next((text for text in labels if SUMMARY.fullmatch(text)), None)
    others = [text for _, text in names if text != label]
    under = [column for column, text in names if text == label]
    is_the_fraction = any(column.name == "fraction" for column in under) and any(others)
    if label and not is_the_fraction and (not all(others) or any(c.type in ("date", "month", "time") for c in under)):
        return "a totals row"
    if row.cells[0].startswith(("# ", "//")) or set("".join(filled)) <= set("-=_*+| "):
        return "a remark"
    if len(filled) == 1 and re.search(r"[^\W\d]{2}[.:]? +\S", filled[0]):
        return "a remark"
    if not any(row.cell(at.index) for places in matched.placed.values() for at in places if at.index >= 0):
        return "a row with nothing in the columns that are read"
    return None


def _read(sheet: Sheet, body: list[Row], reader: CellReader) -> None:
    matched = sheet.matched
    if matched.unplaced:
        sheet.notices.add(f"ignored the columns {listed((quoted(header) for _, header in matched.unplaced), 12)}")
    if matched.problems:
        for header, cause in matched.problems:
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
    main = [at for column in matched.kind.main_columns for at in matched.placed.get(column.name, [])]
    parts = dict.fromkeys(at.part for at in main if at.part) if matched.spread else [""]
    for row in body:
        if body[-1] is row and len(body) > 1 and not sheet.table.has_only_data and _is_unlabelled_total(row, matched):
            sheet.notices.add("skipped a totals row", [row.line])
            continue
        for part in parts:
            _read_row(sheet, row, reader, part)
    if matched.kind.daily:
        add_up_days(sheet, body)
    _notice_repeats(sheet)


def _notice_repeats(sheet: Sheet) -> None:
    seen = set()
    for row in sheet.rows:
        if (values := tuple(row.values.values())) in seen:
            sheet.notices.add("counted once, as nothing tells it from an earlier row", [row.line])
        seen.add(values)


def _is_unlabelled_total(row: Row, matched: SheetColumns) -> bool:
    naming = [column for column in matched.kind.columns if column.type in _NAMING]
    return not any(at.index >= 0 and at.text(row) for column in naming for at in matched.placed.get(column.name, []))


def _read_row(sheet: Sheet, row: Row, reader: CellReader, part: str) -> None:
    """`part` is the potline or the fraction, where each has a column of its own."""
    matched = sheet.matched
    read = SheetRow(row.line, {}, {}, {})
    problems = len(sheet.problems)
    marked = MarkedRow(matched, row, reader.settings)
    in_its_units = {}
    try:
        for column in matched.kind.columns:
            places = [
                at for at in matched.placed.get(column.name, []) if column.type == "time" or at.part in ("", part)
            ]
            cells = marked.cells(column, places)
            in_its_units[column.name] = [at for at, _ in cells]
            shown = [(at.header, text) for at, text in cells if text] or [(at.header, "") for at, _ in cells]
            if shown:
                read.cells[column.name] = (
                    shown[0][0],
                    " ".join(t for _, t in shown[: 2 if column.type == "time" else 1]),
                )
            if address := sheet.table.address(row.line, [at.index for at, text in cells if text and at.index >= 0]):
                read.addresses[column.name] = address
            try:
                read.values[column.name] = reader.value(column, cells, marked.clock(places))
            except CellError as error:
                sheet.complain(str(error), row.line, *read.cells[column.name])
        if matched.spread:
            read.values[matched.spread] = part
        pollutant = read.values.get("pollutant", FLUORIDE)
        if matched.kind.name == "stack_results" and pollutant not in reader.settings.pollutants:
            del sheet.problems[problems:]
            sheet.notices.add(f"left out a row of {quoted(pollutant)}, which no source lists", [row.line])
        elif len(sheet.problems) == problems:
            marked.require_understood(read.values)
            read.derived = complete(replace(matched, placed=in_its_units), read.values, reader.settings, reader.names)
            if not (part == "total" and read.values["fluoride_ug"] is None and read.values["qualifier"] is None):
                sheet.rows.append(read)
    except MarkError as error:
        sheet.complain(error.cause, row.line, error.header, error.text)
    except RowError as error:
        sheet.complain(error.cause, row.line, *read.cells.get(error.column, (error.column, "")))
