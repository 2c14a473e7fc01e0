"""What a person is shown of a file before it is taken: its facts in short, or the rows around its problems."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from pipeline.intake.problems import MOST_MESSAGES, Problem, RefusedError
from pipeline.intake.tables.opening import open_tables
from pipeline.intake.tables.table import MAX_SHEET_ROWS, Row, Table

FIRST_ROWS = 4
MOST_COLUMNS = 30


@dataclass(frozen=True)
class Excerpt:
    sheet: str | None
    rows: tuple[tuple[int, tuple[str, ...], frozenset[int]], ...]  # its line, its cells, and the bad ones' positions


def excerpts(path: Path, code_page: str | None, problems: list[Problem]) -> tuple[Excerpt, ...]:
    by_sheet: dict[str | None, list[Problem]] = defaultdict(list)
    for problem in problems[:MOST_MESSAGES]:
        by_sheet[problem.sheet].append(problem)
    try:
        with open_tables(path, code_page) as tables:
            first = {table.sheet: table for table in reversed(tables)}
            return tuple(
                _excerpt(first[sheet], tab_problems) for sheet, tab_problems in by_sheet.items() if sheet in first
            )
    except RefusedError:
        return ()


def _excerpt(table: Table, problems: list[Problem]) -> Excerpt:
    """Return a table's first rows, its header, and each row with a problem between its neighbors."""
    lines = {problem.line or 0 for problem in problems}
    columns = {problem.column for problem in problems if problem.column}
    headers: dict[str | None, int] = {}
    shown = []
    for count, row in enumerate(islice(table.rows(), MAX_SHEET_ROWS)):
        named = columns.intersection(row.cells)
        for header in named:
            headers[header] = row.cells.index(header)
        is_near_a_problem = lines & {row.line - 1, row.line, row.line + 1}
        if count < FIRST_ROWS or named or is_near_a_problem:
            shown.append((row.line, _texts_shown(row), _bad_positions(row, problems, headers)))
        if row.line > max(lines) and count >= FIRST_ROWS:
            break
    width = max((len(texts) for _, texts, _ in shown), default=0)
    return Excerpt(table.sheet, tuple((line, _padded(texts, width), bad) for line, texts, bad in shown))


def _texts_shown(row: Row) -> list[str]:
    """Return a row's texts, with that of a merged range only in its first cell."""
    covered = {column for merge in row.merges for column in range(merge.first_column + 1, merge.last_column + 1)}
    return ["" if column in covered else text for column, text in enumerate(row.cells[:MOST_COLUMNS])]


def _padded(texts: list[str], width: int) -> tuple[str, ...]:
    blanks = [""] * (width - len(texts))
    return (*texts, *blanks)


def _bad_positions(row: Row, problems: list[Problem], headers: dict[str | None, int]) -> frozenset[int]:
    of_the_row = [problem for problem in problems if problem.line == row.line]
    return frozenset(position for problem in of_the_row for position in _positions(problem, row, headers))


def _positions(problem: Problem, row: Row, headers: dict[str | None, int]) -> list[int]:
    alike = [position for position, cell in enumerate(row.cells) if cell and cell == problem.value]
    under = headers.get(problem.column)
    return [under] if under is not None and (under in alike or not alike) else alike or list(range(len(row.cells)))


class FactsLine(NamedTuple):
    """One line of facts, such as `Line 2, September 2026` with `30 days, 6,068 tons`."""

    title: str  # of the kind of sheet
    subject: str
    facts: str
    own_total: str = ""  # the form's, which was held against these rows
