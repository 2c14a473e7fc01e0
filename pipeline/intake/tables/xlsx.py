"""Worksheets of an xlsx workbook, read after its true unpacked size has been checked."""

import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import IO, Any, NamedTuple

import openpyxl
from defusedxml.ElementTree import fromstring
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from pipeline.intake.problems import RefusedError
from pipeline.intake.tables.looks import Looks, look_of
from pipeline.intake.tables.table import EXCEL_MAX_ROWS, Merge, Table
from pipeline.intake.tables.worksheet import (
    TOO_LARGE,
    Worksheet,
    WorksheetCell,
    damage_is_a_refusal,
    require_unpackable,
    text_of,
)

# openpyxl builds a whole row, every style and every shared string in memory, at up to 100 times the size of its XML.
MAX_ROW_XML_BYTES = 4 * 2**20
MAX_SIDE_PART_BYTES = 8 * 2**20
MAX_SHARED_STRING_TAGS = 4_000_000
MAX_MARKS = 500_000  # merges and uncalculated formulas on one sheet
_FORMATTING_TOO_LARGE = "the workbook's formatting is too large. Copy its values into a new workbook"
_FORMULA = re.compile(rb'<c r="([A-Z]+\d+)"([^>]*)><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v>(0?)</v>)?</c>')
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row r="(\d+)"[^>]* hidden="(?:1|true)"')
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")


class Part(NamedTuple):
    """A file inside a workbook's zip."""

    name: str
    role: str  # such as "worksheet" or "styles"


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
            _inspect(zipfile.ZipFile(file))
            usual = _with_usual_namespaces(file)
            archive = zipfile.ZipFile(usual)
            workbook = workbook_part(archive)
            stand_ins = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(workbook)))
            names = [part.name for part in related_parts(archive, workbook).values() if part.role == "worksheet"]
            marks = {name: _marks(archive, name, stand_ins=stand_ins) for name in names}
            workbook = openpyxl.load_workbook(usual, read_only=True, data_only=True, keep_links=False)
            sheets = [
                _worksheet(sheet, marks[sheet._worksheet_path], workbook.epoch.date()) for sheet in workbook.worksheets
            ]
        yield sheets


def workbook_part(archive: zipfile.ZipFile) -> str:
    """Return the name of the part that lists the sheets. It is usually xl/workbook.xml, and need not be."""
    parts = related_parts(archive, "").values() if "_rels/.rels" in archive.namelist() else ()
    return next((part.name for part in parts if part.role == "officeDocument"), "xl/workbook.xml")


def related_parts(archive: zipfile.ZipFile, name: str) -> dict[str, Part]:
    """Return the parts that a part refers to, by the id of each reference."""
    folder, file_name = posixpath.split(name)
    listing = archive.getinfo(posixpath.join(folder, "_rels", f"{file_name}.rels"))
    if listing.file_size > MAX_SIDE_PART_BYTES:
        raise RefusedError(_FORMATTING_TOO_LARGE)
    parts = {}
    for relation in fromstring(archive.read(listing)):
        target = posixpath.normpath(posixpath.join(folder, relation.get("Target"))).lstrip("/")
        parts[relation.get("Id")] = Part(target, role=relation.get("Type").rpartition("/")[2])
    return parts


def _with_usual_namespaces(file: IO[bytes]) -> IO[bytes]:
    """Return the workbook, or a copy of a strict one under the namespaces that openpyxl knows."""
    archive = zipfile.ZipFile(file)
    if not _STRICT.search(archive.read(workbook_part(archive))):
        return file
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as usual:
        for name in archive.namelist():
            usual.writestr(name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name)))
    return copy


def _worksheet(sheet: Any, marks: _Marks, epoch: date) -> Table:
    sheet.reset_dimensions()  # the stated ones are often wrong
    struck_styles: dict[int, bool] = {}

    def cell(of: Any, line: int, column: int) -> WorksheetCell:
        if (line, column) in marks.uncalculated:
            return WorksheetCell("=", uncalculated=True)
        if of.value is None:
            return WorksheetCell("")
        if of._style_id not in struck_styles:
            struck_styles[of._style_id] = bool(of.font and of.font.strike)
        number_format = "" if isinstance(of.value, str) else of.number_format
        return WorksheetCell(text_of(of.value, number_format), struck_styles[of._style_id])

    def lines() -> Iterator[tuple[int, list[WorksheetCell]]]:
        for line, cells in enumerate(sheet.iter_rows(), 1):
            yield line, [cell(of, line, column) for column, of in enumerate(cells, 1)]

    def looks(last_line: int) -> Looks:
        rows = sheet.iter_rows(max_row=last_line)
        return {(of.row, of.column - 1): look_of(of) for row in rows for of in row if of.value is not None}

    bounds = (range_boundaries(text.decode()) for text in marks.merges)
    merges = [Merge(top, bottom, left - 1, right - 1) for left, top, right, bottom in bounds]
    is_hidden = sheet.sheet_state != "visible"
    return Worksheet(
        name=sheet.title,
        lines=lines,
        merges=merges,
        hidden=is_hidden,
        hidden_lines=sorted(marks.hidden_lines),
        epoch=epoch,
        looks=looks,
    )


def _inspect(archive: zipfile.ZipFile) -> None:
    require_unpackable(archive)
    workbook = workbook_part(archive)
    side_parts = ["[Content_Types].xml", workbook]
    for part in related_parts(archive, workbook).values():
        if part.role == "styles":
            side_parts.append(part.name)
        elif part.role == "sharedStrings" and archive.read(part.name).count(b"<") > MAX_SHARED_STRING_TAGS:
            raise RefusedError(f"the workbook holds over a million different texts. {TOO_LARGE}")
    for member in archive.infolist():
        is_a_side_part = member.filename in side_parts or member.filename.endswith(".rels")
        if is_a_side_part and member.file_size > MAX_SIDE_PART_BYTES:
            raise RefusedError(_FORMATTING_TOO_LARGE)


def _marks(archive: zipfile.ZipFile, name: str, *, stand_ins: bool) -> _Marks:
    """A program that writes formulas leaves no result, or a 0 in a book that asks to be calculated when opened."""
    marks = _Marks()
    tail = b""
    rows = 0
    with archive.open(name) as xml:
        while piece := xml.read(MAX_ROW_XML_BYTES):
            ended = piece.count(b"row>") + piece.count(b"row ")
            rows += ended
            if (len(piece) == MAX_ROW_XML_BYTES and not ended) or rows > 2 * EXCEL_MAX_ROWS:
                raise RefusedError(f"a sheet has more rows or columns than Excel can hold. {TOO_LARGE}")
            text = tail + piece
            tail = piece[-10_000:]
            marks.merges.update(_MERGE.findall(text) if b"mergeCell" in text else ())
            marks.hidden_lines.update(map(int, _HIDDEN_ROW.findall(text) if b"hidden" in text else ()))
            for place, attributes, stored in _FORMULA.findall(text) if b"<f" in text else ():
                if stand_ins if stored else b't="str"' not in attributes:
                    marks.uncalculated.add(coordinate_to_tuple(place.decode()))
            if len(marks.merges) + len(marks.uncalculated) > MAX_MARKS:
                raise RefusedError(f"a sheet has too many merged cells or uncalculated formulas. {TOO_LARGE}")
    return marks
