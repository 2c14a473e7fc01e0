"""Tells a table's data from its totals, its remarks and its spare rows."""

from math import isclose
from statistics import fmean

from pipeline.intake.tabs.cells import Cell, Shape, count_up, usual_shape
from pipeline.intake.tabs.tables import FormTable, Role, TableRecord
from pipeline.intake.values.numbers import rough_number
from pipeline.intake.words.vocabulary import Terms, month_number, terms_in

# A record that one of these words leads is worked out from the others, or is there to compare them with.
DERIVED = frozenset(
    {"total", "mean", "highest", "lowest", "net", "statistic", "cumulative", "budget", "variance", "limit", "previous"}
)
ROUNDING_SHARE = 1e-3
MOST_RECORDS_ADDED = 400
MOST_RECORDS_COMPARED = 20


def assign_roles(table: FormTable) -> FormTable:
    identity = _identity_shapes(table)
    is_among_days = usual_shape(record.cells[0] for record in table.records if record.cells) == "date"
    since_a_total: list[TableRecord] = []
    earlier: list[TableRecord] = []
    follows_a_total = False
    for record in table.records:
        record.role = _role(record, identity, is_among_days=is_among_days)
        if record.role == "data" and _lacks_identity(record, identity):
            is_in_a_series = bool({"date", "number"} & set(identity.values()))
            if (follows_a_total and is_in_a_series) or _adds_up(record, since_a_total) or _adds_up(record, earlier):
                record.role = "total"
        follows_a_total = record.role == "total"
        if record.role == "data":
            since_a_total.append(record)
            earlier.append(record)
        elif follows_a_total:
            since_a_total = []
    for record in reversed(table.records):
        if record.role == "data" and not _is_only_numbered(record):
            break
        record.role = "spare" if record.role == "data" else record.role
    return table


def leading_terms(record: TableRecord) -> Terms:
    """Return the terms of the words that lead a record. An ERP system writes a total as a star."""
    found: set[str] = set()
    for cell in record.leading:
        if not cell.is_value:
            found |= {"total"} if set(cell.text) == {"*"} else terms_in(cell.text)
            found |= {"lowest"} if cell.text.lower().strip(".:") == "min" else set()
    return frozenset(found)


def _identity_shapes(table: FormTable) -> dict[int, Shape]:
    """Return the fields that tell records apart, by their dates, codes or running numbers, each with its shape."""
    found = {}
    for field in table.fields:
        cells = [record.cells[field.index] for record in table.records]
        cells = [_with_months_as_dates(cell) for cell in cells]
        shape = usual_shape(cells)
        is_mostly_filled = 2 * sum(cell.shape == shape for cell in cells) >= len(cells)
        if is_mostly_filled and (shape in ("date", "code") or (field.index < 3 and count_up(cells))):
            found[field.index] = shape
    return found


def _with_months_as_dates(cell: Cell) -> Cell:
    return cell._replace(shape="date") if cell.shape == "word" and month_number(cell.text) else cell


def _is_intact(cell: Cell, shape: Shape) -> bool:
    return _with_months_as_dates(cell).shape == shape and not (
        shape == "code" and terms_in(cell.text) & (DERIVED - {"limit"})
    )


def _lacks_identity(record: TableRecord, identity: dict[int, Shape]) -> bool:
    telling = {index: shape for index, shape in identity.items() if shape != "code"} or identity
    return bool(telling) and not any(_is_intact(record.cells[index], shape) for index, shape in telling.items())


def _role(record: TableRecord, identity: dict[int, Shape], *, is_among_days: bool) -> Role:
    """Return what a row is. `identity` has the columns that name the table's rows, with their usual shapes."""
    if not record.filled:
        return "spare"
    if is_among_days and month_number(record.cells[0].text):
        return "total"  # a pivot table puts a month's total above its days
    if _is_worked_out_from_others(record, identity):
        return "total"
    return "remark" if _is_a_remark(record, identity) else "data"


def _is_worked_out_from_others(record: TableRecord, identity: dict[int, Shape]) -> bool:
    terms = leading_terms(record)
    if terms & {"year", "detection_limit"} and _lacks_identity(record, identity):
        return True
    if not terms & DERIVED:
        return False
    if "fluoride" in terms and not _lacks_identity(record, identity):
        return False  # it is a sample's total fluoride
    if identity:
        return not all(_is_intact(record.cells[index], shape) for index, shape in identity.items())
    first_terms = terms_in(record.filled[0].text)
    return bool(first_terms & DERIVED) or not first_terms


def _is_a_remark(record: TableRecord, identity: dict[int, Shape]) -> bool:
    if not identity or "end" in leading_terms(record):
        return False
    has_a_code = any(_is_intact(record.cells[index], "code") for index, shape in identity.items() if shape == "code")
    return not has_a_code and not any(cell.is_value for cell in record.filled)


def _is_only_numbered(record: TableRecord) -> bool:
    return len(record.filled) == 1 and record.filled[0].text.isdigit() and record.filled[0] is record.cells[0]


def _adds_up(record: TableRecord, others: list[TableRecord]) -> bool:
    """Return whether most of a record's numbers are the sums, the means or the rises of those above them.

    A row of data may be near the mean by chance, so only a sum counts where it has a word that the others have.
    """
    if not 1 < len(others) <= MOST_RECORDS_ADDED:
        return False
    words = {(index, cell.text) for index, cell in enumerate(record.cells) if cell.shape == "word"}
    recent = others[-MOST_RECORDS_COMPARED:]
    looks_like_data = any(other.cells[index].text == text for index, text in words for other in recent)
    agreements = []
    for index, cell in enumerate(record.cells):
        stated = rough_number(cell.text) if cell.shape == "number" else None
        if not stated:
            continue
        numbers = [rough_number(other.cells[index].text) for other in others]
        known = [number for number in numbers if number is not None] or [0.0]
        is_the_mean = len(set(known)) > 1 and isclose(stated, fmean(known), rel_tol=5 * ROUNDING_SHARE)
        is_the_rise = known == sorted(known) and isclose(stated, known[-1] - known[0], rel_tol=ROUNDING_SHARE)
        is_the_sum = isclose(stated, sum(known), rel_tol=ROUNDING_SHARE)
        agreements.append(is_the_sum or ((is_the_mean or is_the_rise) and not looks_like_data))
    return 2 * sum(agreements) >= len(agreements) > 0
