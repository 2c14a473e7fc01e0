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
from pipeline.intake.sheets.kinds import Column
from pipeline.intake.sheets.marked_rows import MarkedRow, MarkError
from pipeline.intake.sheets.sheet import Sheet, SheetRow
from pipeline.intake.tables.table import MAX_SHEET_BYTES, MAX_SHEET_ROWS, UNCALCULATED, Row
from pipeline.intake.values.dates import DateReader, order_named_in, split_stamp
from pipeline.intake.values.lab_notation import number_part
from pipeline.intake.values.numbers import NumberReader
from pipeline.rules.pollutants import FLUORIDE
from pipeline.settings.plant import Settings

SUMMARY = re.compile(r"(\w+ )?(sub-? ?)?(totals?|sum|average|avg|mean)\b.{0,30}", re.IGNORECASE)
_OF_TIME = ("date", "month", "time")
_NAMING = ("id", "word", *_OF_TIME)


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
    other_texts = {text for sheet in sheets for text in sheet.table.other_texts()}
    _learn_the_date_order(dates, sheets, bodies, other_texts)
    _learn_the_decimal_mark(numbers, sheets, bodies, other_texts)
    for sheet, body in zip(sheets, bodies, strict=True):
        _read(sheet, body, reader)
        sheet.date_order = dates.order
        sheet.decimal_mark = numbers.mark


def _learn_the_date_order(
    dates: DateReader, sheets: Sequence[Sheet], bodies: list[list[Row]], other_texts: set[str]
) -> None:
    """Learn from the columns of dates, and from the rest of the file only if those leave the order open."""
    for sheet, body in zip(sheets, bodies, strict=True):
        for _, texts in _columns(sheet, body, "date", "month", "time"):
            dates.learn(split_stamp(text)[0] for text in set(texts))
            dates.learn_clocks(texts)
    dates.learn_if_unsettled(split_stamp(text)[0] for text in other_texts)


def _learn_the_decimal_mark(
    numbers: NumberReader, sheets: Sequence[Sheet], bodies: list[list[Row]], other_texts: set[str]
) -> None:
    """Learn from the columns of figures, and from the rest of the file only if those show nothing."""
    for sheet, body in zip(sheets, bodies, strict=True):
        for _, texts in _columns(sheet, body, "number", "count", "result", "any"):
            numbers.learn(map(number_part, texts))
    if numbers.has_evidence:
        return
    numbers.learn(other_texts)
    for sheet, body in zip(sheets, bodies, strict=True):
        numbers.learn(row.cell(index) for row in body for index, _ in sheet.matched.unplaced)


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
            cause = f"a sheet may have {MAX_SHEET_ROWS:,} rows and {MAX_SHEET_BYTES // 2**20} MB. Split it"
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
    """Return what a row is, if it is no data."""
    if list(map(fold, row.cells)) == list(map(fold, matched.header.cells)):
        return "a repeated header"
    filled = list(filter(None, row.cells))
    if row.merges:
        filled = list(dict.fromkeys(filled))
    if _is_a_total(row, filled, matched):
        return "a totals row"
    if _is_a_remark(row, filled):
        return "a remark"
    if not any(row.cell(at.index) for places in matched.placed.values() for at in places if at.index >= 0):
        return "a row with nothing in the columns that are read"
    return None


def _is_a_total(row: Row, filled: list[str], matched: SheetColumns) -> bool:
    """A word such as `Total` may also be a fraction, or a part of an id. It then stands among the row's other names."""
    is_starred = set(filled[0]) == {"*"} and len(filled) > 1  # as SAP marks its sums
    if is_starred or any(SUMMARY.fullmatch(at.text(row)) for at in matched.marks.get("shift", [])):
        return True
    names = _names_in(row, matched)
    labels = [text for column, text in names if column.type != "word"]
    label = next(filter(SUMMARY.fullmatch, [*labels, filled[0]]), None)
    if label is None:
        return False
    other_names = [text for _, text in names if text != label]
    labelled_columns = [column for column, text in names if text == label]
    if any(column.name == "fraction" for column in labelled_columns) and any(other_names):
        return False
    return not all(other_names) or any(column.type in _OF_TIME for column in labelled_columns)


def _names_in(row: Row, matched: SheetColumns) -> list[tuple[Column, str]]:
    """Return the row's cell in each required column that holds no number."""
    names = []
    for column in matched.kind.columns:
        if column.type in _NAMING and not column.optional:
            names += [(column, row.cell(at.index)) for at in matched.placed.get(column.name, []) if at.index >= 0]
    return names


def _is_a_remark(row: Row, filled: list[str]) -> bool:
    is_a_comment = row.cells[0].startswith(("# ", "//"))
    is_a_rule = set("".join(filled)) <= set("-=_*+| ")
    is_a_sentence = len(filled) == 1 and re.search(r"[^\W\d]{2}[.:]? +\S", filled[0]) is not None
    return is_a_comment or is_a_rule or is_a_sentence


def _read(sheet: Sheet, body: list[Row], reader: CellReader) -> None:
    matched = sheet.matched
    if matched.unplaced:
        sheet.notices.add(f"ignored the columns {listed((quoted(header) for _, header in matched.unplaced), 12)}")
    if matched.problems:
        for header, cause in matched.problems:
            sheet.complain(f"the header {cause}", matched.header.line, header)
        return
    _require_one_date_order(sheet, body, reader.dates)
    _require_a_whole_last_line(sheet, body)

    may_end_in_a_total = len(body) > 1 and not sheet.table.has_only_data
    ends_in_a_total = may_end_in_a_total and _is_unlabelled_total(body[-1], matched)
    parts = _parts_of(matched)
    for row in body[:-1] if ends_in_a_total else body:
        for part in parts:
            _read_row(sheet, row, reader, part)
    if ends_in_a_total:
        sheet.notices.add("skipped a totals row", [body[-1].line])
    if matched.kind.daily:
        add_up_days(sheet, body)
    _notice_repeats(sheet)


def _require_one_date_order(sheet: Sheet, body: list[Row], dates: DateReader) -> None:
    for at, texts in _columns(sheet, body, "date", "time"):
        try:
            dates.require_one_order([split_stamp(text)[0] for text in texts])
        except CellError as error:
            sheet.complain(f"the column {error}", sheet.matched.header.line, at.header)


def _require_a_whole_last_line(sheet: Sheet, body: list[Row]) -> None:
    unfinished = sheet.table.unfinished_line()
    if not unfinished or not body:
        return
    line, cells = unfinished
    last_index_read = max(at.index for places in sheet.matched.placed.values() for at in places)
    usual_count = min((len(row.cells) for row in body[:-1]), default=0)
    if body[-1].last_line == line and len(cells) <= last_index_read and len(cells) < usual_count:
        sheet.complain("the last line is cut short. Copy the file again", line)


def _parts_of(matched: SheetColumns) -> list[str]:
    """Return the potlines or the fractions that each have a column, or else one part with no name."""
    if not matched.spread:
        return [""]
    main = [at for column in matched.kind.main_columns for at in matched.placed.get(column.name, [])]
    return list(dict.fromkeys(at.part for at in main if at.part))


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
    earlier_problem_count = len(sheet.problems)
    marked = MarkedRow(matched, row, reader.settings)
    try:
        in_its_units = {}
        for column in matched.kind.columns:
            in_its_units[column.name] = _read_column(sheet, marked, reader, column, part, read)
        if matched.spread:
            read.values[matched.spread] = part
        pollutant = read.values.get("pollutant", FLUORIDE)
        if matched.kind.is_from_a_lab and pollutant not in reader.settings.pollutants:
            del sheet.problems[earlier_problem_count:]
            sheet.notices.add(f"left out a row of {quoted(pollutant)}, which no source lists", [row.line])
        elif len(sheet.problems) == earlier_problem_count:
            marked.require_understood(read.values)
            read.derived = complete(replace(matched, placed=in_its_units), read.values, reader.settings, reader.names)
            is_an_empty_total = part == "total" and read.values["fluoride_ug"] is None and not read.values["qualifier"]
            if not is_an_empty_total:
                sheet.rows.append(read)
    except MarkError as error:
        sheet.complain(error.cause, row.line, error.header, error.text)
    except RowError as error:
        sheet.complain(error.cause, row.line, *read.cells.get(error.column, (error.column, "")))


def _read_column(
    sheet: Sheet, marked: MarkedRow, reader: CellReader, column: Column, part: str, read: SheetRow
) -> list[Placed]:
    """Put one column's value in `read`. Return its places, each with the unit that this row gives it."""
    is_a_time = column.type == "time"
    places = [at for at in sheet.matched.placed.get(column.name, []) if is_a_time or at.part in ("", part)]
    cells = marked.cells(column, places)
    filled = [(at, text) for at, text in cells if text]
    shown = (filled or cells)[: 2 if is_a_time else 1]  # a time may take a cell for its date too
    if shown:
        read.places[column.name] = shown[0][0]
        read.cells[column.name] = (shown[0][0].header, " ".join(text for _, text in shown))
    address = sheet.table.address(read.line, [at.index for at, _ in filled if at.index >= 0])
    if address:
        read.addresses[column.name] = address
    try:
        read.values[column.name] = reader.value(column, cells, marked.clock(places))
    except CellError as error:
        sheet.complain(str(error), read.line, *read.cells[column.name])
    return [at for at, _ in cells]
