"""Adds up a day's tonnage where shifts or times tell its rows apart."""

import re
from dataclasses import replace

from pipeline.base.text import fold
from pipeline.intake.sheets.headers import TONNAGE
from pipeline.intake.sheets.sheet import Sheet, SheetRow
from pipeline.intake.tables.table import Row
from pipeline.intake.values.dates import split_stamp
from pipeline.intake.values.marks import IGNORE
from pipeline.methods.units import settled


def add_up_days(sheet: Sheet, body: list[Row]) -> None:
    """Leave the sheet with one row for each day and source, unless a day's rows are repeats or conflict."""
    by_line = {row.line: row for row in body}
    days: dict[tuple[object, ...], list[SheetRow]] = {}
    for row in sheet.rows:
        days.setdefault((row.values["date"] or row.line, row.values["source"]), []).append(row)
    sheet.rows = []
    for rows in days.values():
        shifts = [_shift(sheet, by_line[row.line]) for row in rows]
        blank_lines = [row.line for row in rows if TONNAGE in row.values and row.values[TONNAGE] is None]
        if blank_lines:
            sheet.notices.add("no tonnage is given, so the day stays missing", blank_lines)
        if len(set(shifts)) == 1:
            _require_alike(sheet, [by_line[row.line] for row in rows])
            sheet.rows += [row for row in rows if row.line not in blank_lines]
        elif not blank_lines:
            parts = _one_for_each_shift(sheet, rows, shifts)
            sheet.rows.append(_added_up(sheet, rows[0], parts))
            sheet.notices.add("added up as the shifts of one day", [part.line for part in parts])


def _one_for_each_shift(sheet: Sheet, rows: list[SheetRow], shifts: list[tuple[str, ...]]) -> list[SheetRow]:
    last_of = dict(zip(shifts, rows, strict=True))
    for shift, row in zip(shifts, rows, strict=True):
        if last_of[shift].values != row.values or not any(shift):
            cause = "has no shift of its own, while the day's other rows have. Give each row its shift or time"
            sheet.complain(f"the row {cause}", row.line)
        elif last_of[shift] is not row:
            sheet.notices.add("counted once, as nothing tells it from another row", [row.line])
    return list(last_of.values())


def _added_up(sheet: Sheet, first: SheetRow, parts: list[SheetRow]) -> SheetRow:
    """A figure that one of the shifts lacks is blank for the whole day."""
    values = dict(first.values)
    addresses = dict(first.addresses)
    for name in (column.name for column in sheet.matched.kind.columns if column.type == "number"):
        amounts = [part.values[name] for part in parts]
        if None in amounts:
            values[name] = None
        else:
            values[name] = settled(sum(amounts))
            addresses[name] = _range_of(parts, name)
    return replace(first, values=values, addresses=addresses)


def _range_of(parts: list[SheetRow], name: str) -> str:
    first = parts[0].addresses.get(name, "").partition(":")[0]
    last = parts[-1].addresses.get(name, "").rpartition(":")[2]
    return f"{first}:{last}"


def _shift(sheet: Sheet, row: Row) -> tuple[str, ...]:
    times = (split_stamp(at.text(row))[1] for at in sheet.matched.placed["date"])
    return (*times, *(fold(at.text(row)) for at in sheet.matched.marks.get("shift", [])))


def _require_alike(sheet: Sheet, rows: list[Row]) -> None:
    """Rows of one day that differ in a column which is not read may be shifts under another name."""
    for index, header in sheet.matched.unplaced:
        is_a_remark = re.search(r"(?i)comment|note|remark", header)
        if len({fold(row.cell(index)) for row in rows}) > 1 and not is_a_remark:
            cause = (
                f'tells apart rows of one day. To add them up, map the column to "shift" under [columns] in '
                f'plant.toml; if they are repeats, map it to "{IGNORE}"'
            )
            sheet.complain(cause, rows[1].line, header, rows[1].cell(index))
            return
