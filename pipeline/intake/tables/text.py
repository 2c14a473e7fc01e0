"""CSV, TSV and logger files, in any of the usual encodings, read in pieces.

`opening.py` says how the separator is chosen.
"""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl

from pipeline.base.encoding import as_utf8, detect_encoding
from pipeline.base.threads import ahead
from pipeline.intake.problems import Notices, Problem, RefusedError
from pipeline.intake.tables.table import EXCEL_MAX_ROWS, HEAD_ROWS, MAX_LINE_BYTES, Row, Table, frame_of, trimmed_row

SEPARATORS = ",;\t|"
SNIFF_BYTES = 2**16
ROW_PIECE_BYTES = 2**16
FRAME_PIECE_BYTES = 12 * 2**20
FRAMES_AHEAD = 2

csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))


class TextTable(Table):
    separator: str
    encoding: str

    def __init__(
        self, path: Path, separator: str, code_page: str, progress: Callable[[float], None] | None = None
    ) -> None:
        self.path = path
        self.separator = separator
        self._code_page = code_page
        self._progress = progress
        with path.open("rb") as file:
            start = file.read(SNIFF_BYTES)
        self.encoding = detect_encoding(start, code_page)
        self.start = start.decode(self.encoding, errors="replace").lstrip("\ufeff")
        self._unfinished: tuple[int, list[str]] | None = None

    def declared_separator(self) -> str | None:
        declared = re.match(r'"?sep=(.)', self.start, re.IGNORECASE)
        return declared[1] if declared and declared[1] in SEPARATORS else None

    def unfinished_line(self) -> tuple[int, list[str]] | None:
        return self._unfinished

    def head(self, count: int = HEAD_ROWS) -> list[Row]:
        """Return the rows before the first that is broken, which the reading proper will meet and report."""
        rows: list[Row] = []
        try:
            rows.extend(islice(self.rows(), count))
        except RefusedError:
            if not rows:
                raise
        return rows

    def rows(self) -> Iterator[Row]:
        reader = csv.reader((text for _, text in self.lines()), delimiter=self.separator, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if reader.line_num > line and any(self._swallowed_rows(cell, len(cells)) for cell in cells):
                    raise csv.Error
                if row := trimmed_row(line, cells, reader.line_num):
                    yield row
                elif line > 2 * EXCEL_MAX_ROWS:
                    raise RefusedError(Problem("the file has millions of empty lines. Export it again", line))
                line = reader.line_num + 1
        except csv.Error:
            raise RefusedError(Problem('a quote (") is opened and not closed. Remove or close it', line)) from None

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield each line as it is written, with its number."""
        return enumerate(
            (line for _, piece in self._pieces(ROW_PIECE_BYTES) for line in io.StringIO(piece.decode(), None)), 1
        )

    def _swallowed_rows(self, cell: str, cells_in_row: int) -> bool:
        return any(line.count(self.separator) >= max(cells_in_row - 2, 2) for line in cell.split("\n")[1:])

    def frames(self, after_line: int, indexes: Sequence[int], notices: Notices) -> Iterator[pl.DataFrame]:
        with ahead(self._frames(after_line, indexes), FRAMES_AHEAD) as frames:
            yield from frames

    def _frames(self, after_line: int, indexes: Sequence[int]) -> Iterator[pl.DataFrame]:
        for lines, piece in self._pieces(FRAME_PIECE_BYTES, self._progress):
            skipped = range(lines.start, min(after_line + 1, lines.stop))
            if len(skipped) == len(lines):
                continue
            if skipped:
                piece = piece.split(b"\n", len(skipped))[-1]
                lines = lines[len(skipped) :]
            frame = self._parsed(piece, lines, indexes)
            yield self._parsed_line_by_line(piece, lines, indexes) if frame is None else frame

    def _parsed(self, piece: bytes, lines: range, indexes: Sequence[int]) -> pl.DataFrame | None:
        """The piece by Polars' reader, unless stray quotes make its rows differ from the lines."""
        width = max(indexes) + 1
        try:
            frame = pl.scan_csv(
                piece,
                has_header=False,
                separator=self.separator,
                schema={str(index): pl.String for index in range(width)},
                truncate_ragged_lines=True,
                missing_columns="insert",
                extra_columns="ignore",
            )
            parsed = frame.select(str(index) for index in indexes).collect()
        except pl.exceptions.PolarsError:
            return None
        if parsed.height != len(lines):
            return None
        return parsed.with_columns(line=pl.int_range(lines.start, lines.stop, dtype=pl.Int32))

    def _parsed_line_by_line(self, piece: bytes, lines: range, indexes: Sequence[int]) -> pl.DataFrame:
        rows = (
            trimmed_row(line, self._cells(text), line)
            for line, text in zip(lines, piece.decode().split("\n"), strict=False)
        )
        return frame_of([row for row in rows if row], indexes)

    def _cells(self, line: str) -> list[str]:
        return next(csv.reader([line.replace("\r", "")], delimiter=self.separator, skipinitialspace=True), [])

    def _pieces(
        self, size_bytes: int, progress: Callable[[float], None] | None = None
    ) -> Iterator[tuple[range, bytes]]:
        """Whole lines as UTF-8, with their line numbers."""
        first = 1
        total_bytes = self.path.stat().st_size
        with self.path.open("rb") as file:
            for piece in self._recoded(file, size_bytes):
                count = int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n")))  # faster than bytes.count
                _require_short_lines(piece, first)
                if not piece.endswith(b"\n"):
                    self._unfinished = first + count, self._cells(piece[piece.rfind(b"\n") + 1 :].decode())
                    count += 1
                yield range(first, first + count), piece
                first += count
                if progress:
                    progress(file.tell() / total_bytes)

    def _recoded(self, file: io.BufferedReader, size_bytes: int) -> Iterator[bytes]:
        if self.encoding.startswith("utf-8") and not re.search("\r(?!\n|$)", self.start):
            file.seek(3 if self.encoding == "utf-8-sig" else 0)
            while piece := _read_whole_lines(file, size_bytes):
                yield as_utf8(piece, self._code_page)
        else:
            text = io.TextIOWrapper(file, self.encoding, errors="replace", newline=None)
            while lines := text.read(size_bytes):
                yield (lines + text.readline(MAX_LINE_BYTES + 1)).encode()


def _read_whole_lines(file: io.BufferedReader, size_bytes: int) -> bytes:
    """Read about that much, up to the end of a line. The end is found first, so that the piece is never copied."""
    start = file.tell()
    file.seek(start + size_bytes)
    rest_of_line = file.readline(MAX_LINE_BYTES + 1)
    file.seek(start)
    return file.read(size_bytes + len(rest_of_line))


def _require_short_lines(piece: bytes, first_line: int) -> None:
    start = 0
    while len(piece) - start > MAX_LINE_BYTES:
        end = piece.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
        if end < 0:
            line = first_line + piece.count(b"\n", 0, start)
            raise RefusedError(Problem("the line is longer than 1 MB, so this is not a table. Export it again", line))
        start = end + 1
