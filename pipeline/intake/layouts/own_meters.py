"""Reads a field sheet whose gas meter readings are the sums of two columns, as when each cassette has its own meter.

A slip in one row would hide in the sums, so each row's two readings are checked, and are given to that row's cassette.
"""

from itertools import product
from typing import NamedTuple

from pipeline.intake.layouts.form import NOTHING, Picked, PickedRow
from pipeline.intake.layouts.picking import Picker
from pipeline.intake.tabs.tables import Field, FormTable, TableRecord


class _MeterRow(NamedTuple):
    record: TableRecord
    start: Picked
    end: Picked
    meter: Picked  # which is NOTHING if the table does not name the meters


def share_out_the_meters(runs: list[PickedRow], cassettes: list[PickedRow], picker: Picker) -> None:
    """Check each summed pair of readings, and give it to its cassette. The cassettes are changed in place."""
    for run in runs:
        meter_rows = _meter_rows(run, picker)
        for meter_row in meter_rows:
            _require_a_rise(meter_row, picker)
        owners = _cassettes_of(meter_rows, cassettes)
        if owners is None:
            _require_one_meter(meter_rows, picker)
            continue
        for meter_row, cassette in zip(meter_rows, owners, strict=True):
            cassette.values["own_meter_start"] = meter_row.start
            cassette.values["own_meter_end"] = meter_row.end
            if meter_row.meter is not NOTHING:
                _require_filled(meter_row.meter, picker)
                cassette.values["own_meter_id"] = meter_row.meter


def _meter_rows(run: PickedRow, picker: Picker) -> list[_MeterRow]:
    """Return the rows whose readings were added up for a run. There are none if it has one pair of readings."""
    start, end, meter = (run.values.get(name, NOTHING) for name in ("meter_start", "meter_end", "meter_id"))
    meter_rows = []
    for table in dict.fromkeys(table for table, _ in picker.summed):
        start_field, end_field, meter_field = (_field_of(picked, table) for picked in (start, end, meter))
        if (table, start_field) not in picker.summed or (table, end_field) not in picker.summed:
            continue
        for record in table.data:
            meter_row = _MeterRow(
                record=record,
                start=_in_the_row(start, start_field, record),
                end=_in_the_row(end, end_field, record),
                meter=_in_the_row(meter, meter_field, record),
            )
            if meter_row.start.cells[0] in start.cells or meter_row.end.cells[0] in end.cells:
                meter_rows.append(meter_row)
    return meter_rows


def _field_of(picked: Picked, table: FormTable) -> Field | None:
    """Return the field of a table from which a value was picked, if it was picked from that table."""
    for field in table.fields:
        if any(record.cells[field.index] in picked.cells for record in table.data):
            return field
    return None


def _in_the_row(whole_column: Picked, field: Field | None, record: TableRecord) -> Picked:
    if field is None:
        return NOTHING
    cell = record.cells[field.index]
    return whole_column._replace(text=cell.text, cells=(cell,), field=field)


def _require_filled(picked: Picked, picker: Picker) -> None:
    if picked.cell.shape == "nothing" or picked.cell.struck:
        raise picker.page.refusal("is needed, since its row has a meter reading. Fill it in", picked.cell, picked.label)


def _require_a_rise(meter_row: _MeterRow, picker: Picker) -> None:
    _require_filled(meter_row.start, picker)
    _require_filled(meter_row.end, picker)
    if picker.number(meter_row.end) <= picker.number(meter_row.start):
        cause = f"must be above its row's first reading, {meter_row.start.text}"
        advice = "Correct the one that is wrong. If the meter rolled over, write the digit that its dial lacks"
        raise picker.page.refusal(f"{cause}. {advice}", meter_row.end.cell, meter_row.end.label)


def _cassettes_of(meter_rows: list[_MeterRow], cassettes: list[PickedRow]) -> list[PickedRow] | None:
    """Return each row's cassette, or None if the rows are something else, such as shifts.

    A cassette stands in the row itself. Failing that, the rows must begin with the names of all the cassettes.
    """
    by_record = {cassette.at.record: cassette for cassette in cassettes}
    if all(meter_row.record in by_record for meter_row in meter_rows):
        return [by_record[meter_row.record] for meter_row in meter_rows]
    for name, position in product(("cassette_id", "position"), (0, 1)):
        texts = [meter_row.record.cells[position].text for meter_row in meter_rows]
        by_text = {cassette.text(name): cassette for cassette in cassettes}
        if len(by_text) == len(cassettes) and sorted(texts) == sorted(by_text):
            return [by_text[text] for text in texts]
    return None


def _require_one_meter(meter_rows: list[_MeterRow], picker: Picker) -> None:
    """One meter's Y must not be applied to what another meter measured."""
    named = [meter_row.meter for meter_row in meter_rows if meter_row.meter.text]
    for meter in named[1:]:
        if meter.text != named[0].text:
            cause = f"is another gas meter than {named[0].text}, and its row is not that of one cassette"
            raise picker.page.refusal(f"{cause}. Name the cassette in each row", meter.cell, meter.label)
