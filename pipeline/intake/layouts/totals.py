"""Holds a form's own totals against the rows that were taken. A difference stops the file."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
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
    entries = []
    for table, field in columns:
        for record in table.records:
            cell = record.cells[field.index]
            entries.append(_Entry(record, cell, figure_of(cell, picker.numbers), record is table.records[0]))
    unreadable = [entry for entry in entries if entry.record in taken and entry.cell.shape in ("word", "code")]
    if not all(says_lost(entry.cell.text) for entry in unreadable):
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
        if agreeing is not None and "total" in leading_terms(entry.record):
            confirmed.append({part.record for part in agreeing})
        elif agreeing is None and groups:
            differing.append((entry, groups[0]))
    for entry, rows in differing:
        is_a_subtotal_of_more = any(records > {row.record for row in rows} for records in confirmed)
        if not is_a_subtotal_of_more:
            values = [row.figure.value for row in rows if row.figure]
            is_a_mean = "total" not in leading_terms(entry.record)
            ours = (
                f"average {figure(sum(values) / len(values))}" if is_a_mean else f"add up to {figure(sum(values), 10)}"
            )
            cause = f"is the form's own {'mean' if is_a_mean else 'total'}, and the {len(values)} rows taken {ours}"
            raise picker.page.refusal(f"{cause}. Correct the one that is wrong", entry.cell, columns[0][1].name)


def _is_a_total_of_its_column(entry: _Entry) -> bool:
    if entry.record.role != "total" or entry.figure is None or entry.record.cells.count(entry.cell) > 1:
        return False
    terms = leading_terms(entry.record)
    return bool(terms & {"total", "mean"}) and not terms & _NOT_OF_THESE_ROWS


def _groups_it_may_cover(entries: list[_Entry], position: int, taken: set[TableRecord]) -> Iterator[list[_Entry]]:
    """Yield the rows that a total may be of, the likeliest first: since an earlier total, a heading or the top."""
    starts = [0]
    for index in range(1, position):
        follows_a_total = entries[index - 1].record.role == "total" and entries[index].record.role != "total"
        if (
            follows_a_total
            or entries[index].starts_a_table
            or entries[index].record.heading != entries[index - 1].record.heading
        ):
            starts.append(index)
    spans = [entries[start:position] for start in (*reversed(starts[-40:]), 0)]
    following = entries[position + 1 :]
    next_total = next((index for index, entry in enumerate(following) if entry.record.role == "total"), len(following))
    spans += [following[:next_total], entries]
    words = {
        word for cell in entries[position].record.leading for word in (cell.text, *cell.text.split(maxsplit=1)[1:])
    }
    words |= {cell.text.rsplit(maxsplit=1)[0] for cell in entries[position].record.leading}
    spans.append([entry for entry in entries if words & {cell.text for cell in entry.record.leading}])
    for span in spans:
        rows = [entry for entry in span if entry.record.role == "data" and entry.figure]
        own_entries = [entry for entry in rows if entry.record in taken]
        if own_entries:
            yield own_entries
            yield rows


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
