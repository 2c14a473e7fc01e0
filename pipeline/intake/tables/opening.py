"""Tells a file's format from its bytes, never from its name, and opens it.

A text file is opened once for each separator that it may have, with the commonest first, or only with that of a `sep=`
line. The choice is made by what is sought in it. For one of potwatch's sheets or a logger's file, `../recognition.py`
takes the first that gives a known header. For a plant's own form, `../layouts/form.py` takes the one that cuts the
most lines. The encoding is told in `pipeline/base/encoding.py`.
"""

import re
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.base.encoding import WESTERN
from pipeline.base.files import safe_name
from pipeline.intake.inbox import is_clutter
from pipeline.intake.problems import RefusedError
from pipeline.intake.tables.table import MAX_FILE_BYTES, MAX_WORKBOOK_UNPACKED_BYTES, Table

MAX_ZIP_MEMBERS = 2000
MAX_ZIP_RATIO = 200  # past the size of a workbook. Logger files pack about ten to one
_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_NOT_TABLES = {
    b"%PDF": "it is a PDF, and figures cannot be read from one. Ask for the table as xlsx or CSV",
    b"\x1f\x8b": "it is compressed. Unpack it first",
    b'"TOB': "it is a binary logger file. Convert it to TOA5 with the logger's software",
}
_BINARY = re.compile("[\x00-\x08\x0e-\x19]")


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4)


def _zipped_names(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return []


def is_a_zip_of_files(path: Path) -> bool:
    names = _zipped_names(path)
    return (
        bool(names) and not {"[Content_Types].xml", "xl/workbook.xml", "mimetype"} & set(names) and _start(path) == _ZIP
    )


def unpacked(path: Path, folder: Path) -> Iterator[Path]:
    """Unpack each file of a zip in turn, under its own name in `folder`. No path inside the zip is followed."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            size_bytes = sum(member.file_size for member in members)
            swollen = size_bytes > max(MAX_WORKBOOK_UNPACKED_BYTES, MAX_ZIP_RATIO * path.stat().st_size)
            if len(members) > MAX_ZIP_MEMBERS or size_bytes > MAX_FILE_BYTES or swollen:
                raise RefusedError("the zip holds too much to unpack here. Unpack it yourself, and send its files")
            for member in members:
                target = folder / safe_name(member.filename.replace("\\", "/").rpartition("/")[2])
                if target.name and target != folder and not is_clutter(target):
                    with archive.open(member) as packed, target.open("wb") as file:
                        shutil.copyfileobj(packed, file)
                    yield target
                    target.unlink(missing_ok=True)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError) as error:
        raise RefusedError("the zip is damaged, or has a password. Unpack it yourself, and send its files") from error


@contextmanager
def open_tables(
    path: Path, code_page: str | None, progress: Callable[[float], None] | None = None
) -> Iterator[list[Table]]:
    """Open a workbook's sheets, or a text file once with each separator that it may have, the likeliest first."""
    start = _start(path)
    for mark, cause in _NOT_TABLES.items():
        if start.startswith(mark):
            raise RefusedError(cause)
    if start == _OLD_OFFICE:
        from pipeline.intake.tables.xls import xls_sheets

        yield xls_sheets(path)
    elif start == _ZIP and "mimetype" in _zipped_names(path):
        from pipeline.intake.tables.ods import ods_sheets

        yield ods_sheets(path)
    elif start == _ZIP and any(name.endswith("workbook.bin") for name in _zipped_names(path)):
        from pipeline.intake.tables.xlsb import xlsb_sheets

        yield xlsb_sheets(path)
    elif start == _ZIP:
        from pipeline.intake.tables.xlsx import xlsx_sheets

        if is_a_zip_of_files(path):
            raise RefusedError("it is a zip inside a zip. Unpack it first")
        with xlsx_sheets(path) as sheets:
            yield sheets
    else:
        from pipeline.intake.tables.markup import is_markup, markup_sheets
        from pipeline.intake.tables.text import SEPARATORS, TextTable

        first = TextTable(path, SEPARATORS[0], code_page or WESTERN)
        if len(_BINARY.findall(first.start.rstrip("\x00")[:2000])) > 20:
            raise RefusedError("it is not a text table or a workbook. Export the data as CSV or xlsx")
        if is_markup(first.start):
            yield markup_sheets(path, code_page or WESTERN)
            return
        separators = first.declared_separator() or sorted(
            SEPARATORS, key=lambda separator: -first.start.count(separator)
        )
        yield [TextTable(path, separator, code_page or WESTERN, progress) for separator in separators]
