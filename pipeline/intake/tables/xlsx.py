"""Worksheets of an xlsx workbook, read after its true unpacked size has been checked."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from pipeline.intake.problems import RefusedError
from pipeline.intake.tables.table import EXCEL_MAX_ROWS, Table
from pipeline.intake.tables.worksheet import (
    TOO_LARGE,
    Cell,
    Merge,
    Worksheet,
    damage_is_a_refusal,
    require_unpackable,
    text_of,
)

# openpyxl builds a whole row, every style and every shared string in memory, at up to 100 times the size of its XML.
MAX_ROW_XML_BYTES = 4 * 2**20
MAX_SIDE_PART_BYTES = 8 * 2**20
MAX_SHARED_STRING_TAGS = 4_000_000
MAX_MARKS = 500_000  # merges and uncalculated formulas on one sheet
_FORMULA = re.compile(rb'<c r="([A-Z]+\d+)"([^>]*)><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v>(0?)</v>)?</c>')
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row r="(\d+)"[^>]* hidden="(?:1|true)"')


@dataclass
class _Marks:
    """What openpyxl's read-only mode does not see."""

    merges: set[bytes] = field(default_factory=set)
    hidden_lines: set[int] = field(default_factory=set)
    uncalculated: set[tuple[int, int]] = field(default_factory=set)  # row and column, from 1


@contextmanager
def xlsx_sheets(path: Path) -> Iterator[list[Table]]:
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        with damage_is_a_refusal():
            archive = zipfile.ZipFile(file)
            _inspect(archive)
            stand_ins = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
            names = [name for name in archive.namelist() if "worksheets/" in name.lower() and name.endswith(".xml")]
            marks = {name: _marks(archive, name, stand_ins=stand_ins) for name in names}
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheets = [_worksheet(sheet, marks[sheet._worksheet_path], book.epoch.date()) for sheet in book.worksheets]
        yield sheets


def _worksheet(sheet: Any, marks: _Marks, epoch: date) -> Table:
    sheet.reset_dimensions()  # the stated ones are often wrong
    struck_styles: dict[int, bool] = {}

    def cell(of: Any, line: int, column: int) -> Cell:
        if (line, column) in marks.uncalculated:
            return Cell("=", uncalculated=True)
        if of.value is None:
            return Cell("")
        if of._style_id not in struck_styles:
            struck_styles[of._style_id] = bool(of.font and of.font.strike)
        number_format = "" if isinstance(of.value, str) else of.number_format
        return Cell(text_of(of.value, number_format), struck_styles[of._style_id])

    def lines() -> Iterator[tuple[int, list[Cell]]]:
        for line, cells in enumerate(sheet.iter_rows(), 1):
            yield line, [cell(of, line, column) for column, of in enumerate(cells, 1)]

    bounds = (range_boundaries(text.decode()) for text in marks.merges)
    merges = [Merge(top, bottom, left - 1, right - 1) for left, top, right, bottom in bounds]
    return Worksheet(sheet.title, lines, merges, sheet.sheet_state != "visible", sorted(marks.hidden_lines), epoch)


def _inspect(archive: zipfile.ZipFile) -> None:
    require_unpackable(archive)
    for member in archive.infolist():
        name = member.filename.lower()
        if "sharedstrings" in name:
            if archive.read(member).count(b"<") > MAX_SHARED_STRING_TAGS:
                raise RefusedError(f"the workbook holds over a million different texts. {TOO_LARGE}")
        elif re.search(r"styles|workbook|content_types|\.rels", name) and member.file_size > MAX_SIDE_PART_BYTES:
            raise RefusedError("the workbook's formatting is too large. Copy its values into a new workbook")


def _marks(archive: zipfile.ZipFile, name: str, *, stand_ins: bool) -> _Marks:
    """A program that writes formulas leaves no result, or a 0 in a book that asks to be calculated when opened."""
    marks, tail, rows = _Marks(), b"", 0
    with archive.open(name) as xml:
        while piece := xml.read(MAX_ROW_XML_BYTES):
            ended = piece.count(b"row>") + piece.count(b"row ")
            rows += ended
            if (len(piece) == MAX_ROW_XML_BYTES and not ended) or rows > 2 * EXCEL_MAX_ROWS:
                raise RefusedError(f"a sheet has more rows or columns than Excel can hold. {TOO_LARGE}")
            text, tail = tail + piece, piece[-10_000:]
            marks.merges.update(_MERGE.findall(text) if b"mergeCell" in text else ())
            marks.hidden_lines.update(map(int, _HIDDEN_ROW.findall(text) if b"hidden" in text else ()))
            for place, attributes, stored in _FORMULA.findall(text) if b"<f" in text else ():
                if stand_ins if stored else b't="str"' not in attributes:
                    marks.uncalculated.add(coordinate_to_tuple(place.decode()))
            if len(marks.merges) + len(marks.uncalculated) > MAX_MARKS:
                raise RefusedError(f"a sheet has too many merged cells or uncalculated formulas. {TOO_LARGE}")
    return marks
