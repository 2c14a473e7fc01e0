"""Sets aside the rows of a logger file that cannot be trusted, and reports each."""

from dataclasses import replace

import polars as pl

from pipeline.base.text import fold
from pipeline.intake.loggers.columns import LoggerColumns
from pipeline.intake.problems import MOST_LIKE_PROBLEMS, Notices, Problem, RefusedError
from pipeline.intake.tables.table import Table

ROWS_TO_KNOW_A_WIDTH = 20
_CUT = "set aside, because the line is cut short"


class RowScreen:
    def __init__(self, table: Table, matched: LoggerColumns, notices: Notices) -> None:
        self._table = table
        self._matched = matched
        self._notices = notices
        self._width = len(matched.header.cells)
        self._stamp = str(matched.stamp[0])
        self.set_aside_count = 0
        self._kept_count = 0
        self._unreadable: list[Problem] = []
        self._unreadable_count = 0

    def set_aside(self, frame: pl.DataFrame, which: pl.Expr, why: str) -> pl.DataFrame:
        mask = frame.select(which).to_series()
        if not mask.any():
            return frame
        lines = frame["line"].filter(mask)
        self._notices.add(why, lines.head(MOST_LIKE_PROBLEMS), len(lines))
        self.set_aside_count += len(lines)
        return frame.filter(~mask)

    def whole_rows(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Drop empty rows, and set aside those with more or fewer cells than the header."""
        if frame[self._stamp].has_nulls():
            frame = frame.filter(pl.any_horizontal(pl.exclude("line").str.strip_chars(' \t\r\x00\x1a"') != ""))
        beyond = str(self._width)
        if self._table.separator and frame[beyond].null_count() < frame.height:
            too_long = (pl.col(beyond).str.strip_chars() != "").fill_null(False)
            cause = "is beyond the last column. A separator inside a number may have shifted the row"
            self._count_unreadable(frame.filter(too_long), beyond, cause)
            frame = self.set_aside(frame, too_long, "set aside, because the row has more cells than the header")
        unfinished = self._table.unfinished_line()
        if unfinished and frame.height and frame["line"][-1] == unfinished[0] and self._is_cut(frame, unfinished[1]):
            frame = self.set_aside(frame, pl.col("line") == unfinished[0], _CUT)
        return frame[[name for name in frame.columns if name != beyond]]  # unlike `drop`, this copies nothing

    def _is_cut(self, frame: pl.DataFrame, cells: list[str]) -> bool:
        """A last line with no line end is cut if it lacks cells, or its last value is shorter than any before it."""
        last = str(self._width - 1)
        if len(cells) < self._width:
            return frame.height == 1 or frame[last].head(-1).null_count() < frame.height - 1
        if self._width - 1 not in self._matched.columns.values():
            return False
        if self._matched.sensor_column is not None:
            tags = frame[str(self._matched.sensor_column)]
            frame = frame.filter(tags.eq_missing(tags[-1]))
        widths = frame[last].str.strip_chars().str.len_bytes().fill_null(0)
        earlier = widths.head(-1).filter(widths.head(-1) > 0)
        return len(earlier) >= ROWS_TO_KNOW_A_WIDTH and bool((earlier > widths[-1]).all())

    def stamped_rows(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Set aside the rows whose stamp could not be read into `local`."""
        if frame["local"].has_nulls():
            unstamped = pl.col("local").is_null()
            rows = frame.filter(unstamped)
            self._require_same_headers(rows)
            dated = rows.filter(pl.col(self._stamp).str.contains(r"\d"))
            self._count_unreadable(dated, self._stamp, "is not a date and time. Write it as YYYY-MM-DD HH:MM")
            frame = self.set_aside(frame, unstamped, "set aside, because the row has no readable stamp")
        if self._matched.form == "TOA5":  # a logger leaves no cell empty
            short = pl.col(str(self._width - 1)).is_null()
            if 2 * frame[str(self._width - 1)].null_count() < frame.height and self._table.separator == ",":
                frame = self.set_aside(frame, short & self._cut_amid_the_values(), _CUT)
        self._kept_count += frame.height
        return frame

    def _cut_amid_the_values(self) -> pl.Expr:
        """A row that lacks its last cell alone may just have had a NAN cleared in Excel."""
        read = [index for index in self._matched.columns.values() if index < self._width - 1]
        return pl.col(str(max(read))).is_null() if read else pl.lit(False)

    def _require_same_headers(self, rows: pl.DataFrame) -> None:
        """Downloads pasted together repeat their header, and the columns under it must not have moved."""
        indexes = sorted(set(self._matched.columns.values()))
        for header in self._matched.header_rows[:2]:
            again = rows.filter(pl.col(self._stamp).str.strip_chars('\ufeff" ') == header.cell(int(self._stamp)))
            for line, *cells in again.select("line", *map(str, indexes)).rows():
                if [fold(cell or "") for cell in cells] != [fold(header.cell(index)) for index in indexes]:
                    cause = "a second header has other columns or units than the first. Split the file there"
                    raise RefusedError(Problem(cause, line, sheet=self._table.sheet))

    def _count_unreadable(self, rows: pl.DataFrame, column: str, cause: str) -> None:
        self._unreadable_count += rows.height
        if rows.height and not self._unreadable:
            line, value = rows.select("line", column).row(0)
            header = self._matched.header.cell(int(column))
            self._unreadable.append(
                Problem(cause=cause, line=line, column=header, value=value, sheet=self._table.sheet)
            )

    def require_mostly_readable(self) -> None:
        """A few broken rows are a logger's bad day. More than a fifth of them are a file that is being misread."""
        if self._unreadable_count > max(self._kept_count // 4, 2) or (self._unreadable and not self._kept_count):
            first = self._unreadable[0]
            raise RefusedError(replace(first, cause=f"{first.cause}. Rows like it: {self._unreadable_count:,}"))
