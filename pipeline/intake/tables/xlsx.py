"""Worksheets of an xlsx workbook, read after its true unpacked size has been checked."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import openpyxl

from pipeline.intake.problems import Problem, RefusedError
from pipeline.intake.tables.table import EXCEL_MAX_ROWS, MAX_WORKBOOK_UNPACKED_BYTES, Row, Table, Typed, trimmed_row

# openpyxl builds a whole row, every style and every shared string in memory, at up to 100 times the size of its XML.
MAX_ROW_XML_BYTES = 4 * 2**20
MAX_SIDE_PART_BYTES = 8 * 2**20
MAX_SHARED_STRING_TAGS = 4_000_000
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_TOO_LARGE = "Split it, or save the large sheet as CSV"


@contextmanager
def worksheets(path: Path) -> Iterator[list[Table]]:
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        with _damage_is_a_refusal():
            _inspect(zipfile.ZipFile(file))
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        yield [Worksheet(sheet, book.epoch.date()) for sheet in book.worksheets]


@contextmanager
def _damage_is_a_refusal() -> Iterator[None]:
    try:
        yield
    except RefusedError:
        raise
    except Exception as error:  # a damaged zip or XML surfaces as nearly any exception
        raise RefusedError(
            f"it is not a readable xlsx workbook ({type(error).__name__}). Open it in Excel and save it as xlsx or CSV"
        ) from error


def _inspect(archive: zipfile.ZipFile) -> None:
    """zipfile never unpacks more than a member declares, so the declared sizes bound the work."""
    if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_UNPACKED_BYTES:
        raise RefusedError(f"the workbook unpacks to more than {MAX_WORKBOOK_UNPACKED_BYTES >> 20} MB. {_TOO_LARGE}")
    for member in archive.infolist():
        name = member.filename.lower()
        if "worksheets/" in name and name.endswith(".xml"):
            _inspect_sheet(archive, member)
        elif "sharedstrings" in name:
            if archive.read(member).count(b"<") > MAX_SHARED_STRING_TAGS:
                raise RefusedError(f"the workbook holds over a million different texts. {_TOO_LARGE}")
        elif re.search(r"styles|workbook|content_types|\.rels", name) and member.file_size > MAX_SIDE_PART_BYTES:
            raise RefusedError("the workbook's formatting is too large. Copy its values into a new workbook")


def _inspect_sheet(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    with archive.open(member) as xml:
        tail, rows = b"", 0
        while piece := xml.read(MAX_ROW_XML_BYTES):
            ended = piece.count(b"row>") + piece.count(b"row ")
            rows += ended
            if (len(piece) == MAX_ROW_XML_BYTES and not ended) or rows > 2 * EXCEL_MAX_ROWS:
                raise RefusedError(f"a sheet has more rows or columns than Excel can hold. {_TOO_LARGE}")
            if b"<f" in piece and (formula := _UNCALCULATED.search(tail + piece)):
                raise RefusedError(
                    f"the formula in cell {formula[1].decode()} has no stored result. "
                    "Open the workbook in Excel and save it again"
                )
            tail = piece[-10_000:]


class Worksheet(Table):
    def __init__(self, sheet: Any, epoch: date) -> None:
        self._sheet, self.sheet, self.epoch = sheet, sheet.title, epoch
        self.hidden = sheet.sheet_state != "visible"
        sheet.reset_dimensions()  # the stated ones are often wrong

    def rows(self) -> Iterator[Row]:
        with _damage_is_a_refusal():
            for line, cells in enumerate(self._sheet.iter_rows(), 1):
                if line > EXCEL_MAX_ROWS:
                    raise RefusedError(Problem("there are more rows than Excel can hold", sheet=self.sheet))
                if row := trimmed_row(line, map(_text, cells), line, self.sheet):
                    yield row


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        percent = cell.number_format.endswith("%")
        return f"{100 * value:.15g}%" if percent else Typed(f"{value:.15g}")
    if isinstance(value, datetime):
        moment = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        shows_time = "h" in cell.number_format.lower() or moment.time() != time()
        return moment.isoformat(" ") if shows_time else moment.date().isoformat()
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)
