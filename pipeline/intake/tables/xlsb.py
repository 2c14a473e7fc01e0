"""Worksheets of a binary Excel workbook. calamine gives the values, and the merges are read from the records."""

import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pipeline.intake.problems import RefusedError
from pipeline.intake.tables.table import MAX_CELLS, Merge, Table
from pipeline.intake.tables.worksheet import (
    TOO_LARGE,
    Worksheet,
    WorksheetCell,
    damage_is_a_refusal,
    require_unpackable,
    text_of,
)
from pipeline.intake.tables.xlsx import related_parts, workbook_part

# The numbers of the record types in Microsoft's [MS-XLSB].
_ROW = 0
_FILLED_CELLS = range(2, 12)
_SHEET = 156
_MERGE = 176
_NO_STRIKES = "an xlsb file does not show potwatch what is struck through. If anything is, save it as xlsx"


def xlsb_sheets(path: Path) -> list[Table]:
    with damage_is_a_refusal(), zipfile.ZipFile(path) as archive, path.open("rb") as file:
        require_unpackable(archive)
        merges = {name: _merges_of(archive.read(part)) for name, part in _sheet_parts(archive).items()}
        workbook = CalamineWorkbook.from_filelike(file)
        sheets: list[Table] = []
        for about in workbook.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            values = workbook.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
            lines = [(line, [WorksheetCell(text_of(value, "")) for value in row]) for line, row in enumerate(values, 1)]
            hidden = about.visible != SheetVisibleEnum.Visible
            sheet = Worksheet(about.name, lines.copy, merges[about.name], hidden, hidden_lines=())
            sheet.caution = _NO_STRIKES
            sheets.append(sheet)
        return sheets


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Return the part of the archive that holds each sheet, by the sheet's name."""
    workbook = workbook_part(archive)
    parts = related_parts(archive, workbook)
    found = {}
    for record_type, content in _records(archive.read(workbook)):
        if record_type == _SHEET:
            relation, rest = _leading_text(content[8:])
            name, _ = _leading_text(rest)
            found[name] = parts[relation].name
    return found


def _leading_text(content: bytes) -> tuple[str, bytes]:
    """Return the text at the start of a record's content, and what follows it."""
    end = 4 + 2 * int.from_bytes(content[:4], "little")
    return content[4:end].decode("utf-16-le"), content[end:]


def _merges_of(sheet: bytes) -> list[Merge]:
    """Return a sheet's merged ranges. A vast sheet is refused here, since calamine would hold its empty cells too."""
    merges = []
    row = 0
    height = 0
    width = 0
    for record_type, content in _records(sheet):
        if record_type == _ROW:
            row = int.from_bytes(content[:4], "little")
        elif record_type in _FILLED_CELLS:
            height = max(height, row + 1)
            width = max(width, int.from_bytes(content[:4], "little") + 1)
        elif record_type == _MERGE:
            top, bottom, left, right = struct.unpack("<4I", content[:16])
            merges.append(Merge(top + 1, bottom + 1, left, right))
    if height * width > MAX_CELLS:
        raise RefusedError(f"a sheet has more than {MAX_CELLS:,} cells. {TOO_LARGE}")
    return merges


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    position = 0
    while position < len(part):
        record_type, position = _packed_number(part, position)
        size_bytes, position = _packed_number(part, position)
        yield record_type, part[position : position + size_bytes]
        position += size_bytes


def _packed_number(part: bytes, position: int) -> tuple[int, int]:
    """Return a number that is stored seven bits to the byte, and the position after it."""
    number = 0
    for shift in (0, 7, 14, 21):
        byte = part[position]
        position += 1
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number, position
