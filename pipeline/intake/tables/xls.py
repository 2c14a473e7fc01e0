"""Worksheets of an Excel 97-2003 workbook."""

import io
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import xlrd

from pipeline.intake.problems import RefusedError
from pipeline.intake.tables.table import EXCEL_EPOCH, MAX_WORKBOOK_UNPACKED_BYTES, Merge, Table
from pipeline.intake.tables.worksheet import TOO_LARGE, Worksheet, WorksheetCell, damage_is_a_refusal, text_of


def xls_sheets(path: Path) -> list[Table]:
    if path.stat().st_size > MAX_WORKBOOK_UNPACKED_BYTES:
        raise RefusedError(f"the workbook is larger than {MAX_WORKBOOK_UNPACKED_BYTES // 2**20} MB. {TOO_LARGE}")
    with damage_is_a_refusal():
        workbook = xlrd.open_workbook(
            file_contents=path.read_bytes(), formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        return [_worksheet(workbook, sheet) for sheet in workbook.sheets()]


def _worksheet(workbook: Any, sheet: Any) -> Worksheet:
    def cell(of: Any) -> WorksheetCell:
        style = workbook.xf_list[of.xf_index]
        value = of.value
        if of.ctype == xlrd.XL_CELL_DATE:
            value = timedelta(value) if 0 <= value < 1 else xlrd.xldate_as_datetime(value, workbook.datemode)
        elif of.ctype in (xlrd.XL_CELL_BOOLEAN, xlrd.XL_CELL_ERROR):
            value = bool(value) if of.ctype == xlrd.XL_CELL_BOOLEAN else xlrd.error_text_from_code[value]
        number_format = workbook.format_map[style.format_key].format_str or ""
        return WorksheetCell(text_of(value, number_format), bool(workbook.font_list[style.font_index].struck_out))

    return Worksheet(
        sheet.name,
        lambda: ((number + 1, list(map(cell, sheet.row(number)))) for number in range(sheet.nrows)),
        [Merge(top + 1, bottom, left, right - 1) for top, bottom, left, right in sheet.merged_cells],
        bool(sheet.visibility),
        sorted(number + 1 for number, info in sheet.rowinfo_map.items() if info.hidden),
        date(1904, 1, 1) if workbook.datemode else EXCEL_EPOCH,
    )
