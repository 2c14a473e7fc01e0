"""A sheet is shown as its owner knows it."""

import openpyxl
from openpyxl.styles import Font, PatternFill

from pipeline.intake.tables.opening import open_tables
from potwatch.web.sheet_view import sheet_view


def test_a_sheet_keeps_its_merges_bold_type_shading_and_number_formats(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet["A1"] = "Line 1"
    sheet.merge_cells("A1:C1")
    sheet["A1"].font = Font(bold=True)
    sheet["A1"].fill = PatternFill("solid", fgColor="1F4E79")
    sheet.append([6068.26, 0.5, 1 / 3])
    sheet["A2"].number_format = "#,##0.0"
    sheet["B2"].number_format = "0.000"
    book.save(tmp_path / "a.xlsx")
    with open_tables(tmp_path / "a.xlsx", None) as (table,):
        (title,), numbers = sheet_view(table, 1, lambda *_: ("", "")).rows.values()
    assert (title.classes, title.column_count) == ("bold shaded merged", 3)
    assert [cell.text for cell in numbers] == ["6,068.3", "0.500", "0.3333333333"]
    assert numbers[0].note == "(6068.26)"
