"""A report that was printed to a text file, whose columns are lined up with spaces."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from pipeline.intake.tables.table import MAX_SHEET_ROWS, Row, Table, trimmed_row

_PIECE = re.compile(r"\S+(?: \S+)*")  # a single space does not part two columns


class PrintedTable(Table):
    def __init__(self, lines: list[tuple[int, str]], encoding: str | None) -> None:
        self.encoding = encoding
        self.separator = " "
        self._lines = [(number, list(_PIECE.finditer(re.sub(r" \*+$", "", text)))) for number, text in lines]
        self._columns = _columns_of([pieces for _, pieces in self._lines])

    @property
    def is_lined_up(self) -> bool:
        """Return whether most of the lines have pieces that spaces part, and that no comma or semicolon ends."""
        parted = [pieces for _, pieces in self._lines if len(pieces) > 1 and not pieces[0][0].endswith((",", ";"))]
        return len(self._columns) > 1 and 2 * len(parted) > len(self._lines)

    def rows(self) -> Iterator[Row]:
        for number, pieces in self._lines:
            cells = [""] * len(self._columns)
            for piece in pieces:
                column = (
                    0
                    if len(pieces) == 1 and not _is_a_figure(piece[0]) and _is_wordy(piece[0])
                    else self._column_of(piece)
                )
                cells[column] = f"{cells[column]} {piece[0]}"
            if row := trimmed_row(number, cells, number):
                yield row

    def _column_of(self, piece: re.Match[str]) -> int:
        """Return the column that a piece overlaps most, or is nearest to."""
        overlaps = [min(piece.end(), column.stop) - max(piece.start(), column.start) for column in self._columns]
        return overlaps.index(max(overlaps))


def _is_a_figure(text: str) -> bool:
    return text[:1].isdigit()


def _is_wordy(text: str) -> bool:
    return " " in text or ":" in text


def _columns_of(lines: list[list[re.Match[str]]]) -> list[range]:
    """Return the stretches of characters that the usual line of figures fills."""
    with_figures = [pieces for pieces in lines if sum(_is_a_figure(piece[0]) for piece in pieces) > 1]
    counts = Counter(map(len, with_figures))
    if not counts:
        return []
    usual = counts.most_common(1)[0][0]
    alike = [pieces for pieces in with_figures if len(pieces) == usual]
    middles = [sorted(pieces[column].span() for pieces in alike)[len(alike) // 2] for column in range(usual)]
    columns = [range(*span) for span in middles]
    last_end = max(piece.start() for pieces in with_figures for piece in pieces)
    return columns + ([range(last_end, last_end + 20)] if last_end > columns[-1].stop + 1 else [])


def printed_table(lines: Iterator[tuple[int, str]], encoding: str | None) -> PrintedTable:
    filled = ((number, text.replace("\f", "").rstrip()) for number, text in lines if text.strip())
    return PrintedTable(list(islice(filled, MAX_SHEET_ROWS)), encoding)
