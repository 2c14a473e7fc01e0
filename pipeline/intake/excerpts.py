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
                _excerpt(first[sheet], own_problems) for sheet, own_problems in by_sheet.items() if sheet in first
            )
    except RefusedError:
        return ()


def _excerpt(table: Table, problems: list[Problem]) -> Excerpt:
    lines = {problem.line or 0 for problem in problems}
    headers = dict[str | None, int]()
    shown = []
    for count, row in enumerate(islice(table.rows(), MAX_SHEET_ROWS)):
        named = {p.column: row.cells.index(p.column) for p in problems if p.column and p.column in row.cells}
        headers.update(named.items())
        if count < FIRST_ROWS or named or lines & {row.line - 1, row.line, row.line + 1}:
            bad = frozenset(
                n for problem in problems if problem.line == row.line for n in _positions(problem, row, headers)
            )
            covered = {n for merge in row.merges for n in range(merge.first_column + 1, merge.last_column + 1)}
            cells = ["" if n in covered else text for n, text in enumerate(row.cells)]
            shown.append((row.line, cells[:MOST_COLUMNS], bad))
        if row.line > max(lines) and count >= FIRST_ROWS:
            break
    width = max((len(cells) for _, cells, _ in shown), default=0)
    return Excerpt(table.sheet, tuple((n, (*cells, *[""] * (width - len(cells))), bad) for n, cells, bad in shown))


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
