"""Holds a form's own totals against the rows that were taken. A difference stops the file."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import takewhile
from typing import NamedTuple

from pipeline.base.text import figure
from pipeline.intake.layouts.picking import Picker
from pipeline.intake.problems import CellError
from pipeline.intake.tabs.cells import Cell
from pipeline.intake.tabs.roles import DERIVED, leading_terms
from pipeline.intake.tabs.tables import Field, FormTable, TableRecord
from pipeline.intake.values.lab_notation import number_part, says_lost
from pipeline.intake.values.numbers import NumberReader
from pipeline.intake.values.spelling import FAMILIES
from pipeline.intake.values.stated_units import split_number, units_in

MEAN_TOLERANCE = 0.01  # as a share: a form may average figures before it rounds them
_NOT_OF_THESE_ROWS = DERIVED - {"total", "mean", "cumulative"} | {"year_to_date", "year"}
_TONS_FACTORS = sorted({factor for factor, _ in FAMILIES["short_tons"].values() if factor})


class RoundedNumber(NamedTuple):
    """A number, and the range that its rounding, or its being a non-detect, leaves open."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class _Entry:
    record: TableRecord
    cell: Cell
    figure: RoundedNumber | None
    starts_a_table: bool


def figure_of(cell: Cell, numbers: NumberReader) -> RoundedNumber | None:
    digits = number_part(split_number(cell.text)[0]) if type(cell.text) is str else cell.text
    try:
        value = numbers.number(digits) if cell.shape == "number" and not cell.struck else None
    except (CellError, ValueError):
        return None
    if value is None:
        return None
    half_a_digit = 0.5 * 10.0 ** min(int(Decimal(f"{value:.12g}").as_tuple().exponent), 0)
    return RoundedNumber(
        value, 0.0 if digits != cell.text and "<" in cell.text else value - half_a_digit, value + half_a_digit
    )


def check_totals(
    picker: Picker, columns: list[tuple[FormTable, Field]], taken: set[TableRecord], *, strict_means: bool
) -> None:
    """Check the totals of one column, which may run through several tables of a page.

    Without `strict_means`, a mean need only lie among the rows, since it may be weighted or leave out idle days.
    """
    entries = _entries_of(columns, picker)
    if any(entry.record in taken and _is_unreadable(entry.cell) for entry in entries):
        return  # the reader of the rows will name that cell

    confirmed: list[set[TableRecord]] = []  # the rows of each total that agrees
    differing = []
    for position, entry in enumerate(entries):
        if not _is_a_total_of_its_column(entry):
            continue
        groups = list(_groups_it_may_cover(entries, position, taken))
        agreeing = next((group for group in groups if _agrees(entry, group, strict_means=strict_means)), None)
        if agreeing is not None:
            picker.page.agreed_totals[entry.cell] = frozenset(part.cell for part in agreeing)
            if "total" in leading_terms(entry.record):
                confirmed.append(_records_of(agreeing))
        elif groups:
            differing.append((entry, groups[0]))

    for entry, rows in differing:
        is_a_subtotal_of_more = any(records > _records_of(rows) for records in confirmed)
        if not is_a_subtotal_of_more:
            raise picker.page.refusal(_how_it_differs(entry, rows), entry.cell, columns[0][1].name)


def _entries_of(columns: list[tuple[FormTable, Field]], picker: Picker) -> list[_Entry]:
    entries = []
    for table, field in columns:
        for record in table.records:
            cell = record.cells[field.index]
            entries.append(_Entry(record, cell, figure_of(cell, picker.numbers), record is table.records[0]))
    return entries


def _records_of(entries: list[_Entry]) -> set[TableRecord]:
    return {entry.record for entry in entries}


def _is_unreadable(cell: Cell) -> bool:
    return cell.shape in ("word", "code") and not says_lost(cell.text)


def _how_it_differs(total: _Entry, rows: list[_Entry]) -> str:
    values = [row.figure.value for row in rows if row.figure]
    if "total" in leading_terms(total.record):
        what = "total"
        ours = f"add up to {figure(sum(values), 10)}"
    else:
        what = "mean"
        ours = f"average {figure(sum(values) / len(values))}"
    return f"is the form's own {what}, and the {len(values)} rows taken {ours}. Correct the one that is wrong"


def _is_a_total_of_its_column(entry: _Entry) -> bool:
    if entry.record.role != "total" or entry.figure is None or entry.record.cells.count(entry.cell) > 1:
        return False
    terms = leading_terms(entry.record)
    return bool(terms & {"total", "mean"}) and not terms & _NOT_OF_THESE_ROWS


def _groups_it_may_cover(entries: list[_Entry], position: int, taken: set[TableRecord]) -> Iterator[list[_Entry]]:
    """Yield the rows that a total may be of, the likeliest first. Each group comes without the rows left out, too."""
    spans = [
        *_spans_above(entries, position),
        list(takewhile(lambda entry: entry.record.role != "total", entries[position + 1 :])),
        entries,
        _named_like(entries[position], entries),
    ]
    for span in spans:
        rows = [entry for entry in span if entry.record.role == "data" and entry.figure]
        taken_rows = [entry for entry in rows if entry.record in taken]
        if taken_rows:
            yield taken_rows
            yield rows


def _spans_above(entries: list[_Entry], position: int) -> list[list[_Entry]]:
    """Return the rows above a total since each earlier total or heading, the nearest first, and then from the top."""
    starts = [0]
    for index in range(1, position):
        before = entries[index - 1].record
        record = entries[index].record
        follows_a_total = before.role == "total" and record.role != "total"
        if follows_a_total or entries[index].starts_a_table or record.heading != before.heading:
            starts.append(index)
    return [entries[start:position] for start in (*reversed(starts[-40:]), 0)]


def _named_like(total: _Entry, entries: list[_Entry]) -> list[_Entry]:
    """Return the rows of `Line 1`, for a total that is called `Total Line 1` or `Line 1 total`."""
    names = set()
    for cell in total.record.leading:
        without_its_first_word = cell.text.split(maxsplit=1)[1:]
        without_its_last_word = cell.text.rsplit(maxsplit=1)[0]
        names |= {cell.text, *without_its_first_word, without_its_last_word}
    return [entry for entry in entries if any(cell.text in names for cell in entry.record.leading)]


def _agrees(total: _Entry, rows: list[_Entry], *, strict_means: bool) -> bool:
    assert total.figure, "only a total with a figure is checked"
    figures = [entry.figure for entry in rows if entry.figure]
    low = sum(rounded_number.low for rounded_number in figures)
    high = sum(rounded_number.high for rounded_number in figures)
    factors = [1.0]
    if any(units_in(cell.text) for cell in total.record.leading):
        factors += [first / second for first in _TONS_FACTORS for second in _TONS_FACTORS]
    if any(low * factor <= total.figure.high and total.figure.low <= high * factor for factor in factors):
        return True
    if "mean" in leading_terms(total.record) and not strict_means:
        return min(rounded_number.low for rounded_number in figures) <= total.figure.high and total.figure.low <= max(
            rounded_number.high for rounded_number in figures
        )
    slack = abs(total.figure.value) * MEAN_TOLERANCE
    return low / len(figures) - slack <= total.figure.high and total.figure.low <= high / len(figures) + slack


def adds_up_across(record: TableRecord, parts: list[Field], total: Field, numbers: NumberReader) -> bool | None:
    """Return whether a row's own total is the sum of these fields, or None if it has no total."""
    stated = figure_of(record.cells[total.index], numbers)
    figures = [part_figure for part in parts if (part_figure := figure_of(record.cells[part.index], numbers))]
    if stated is None:
        return None
    return sum(rounded_number.low for rounded_number in figures) <= stated.high and stated.low <= sum(
        rounded_number.high for rounded_number in figures
    )
