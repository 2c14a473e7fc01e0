"""Reads a register that gives each calibration one row: a verdict, a percent error, `Y = 0.994`, or several of them."""

import re
from collections import Counter

from pipeline.intake.layouts.form import NOTHING, Form, FormTab, Picked, PickedRow
from pipeline.intake.tables.table import WorkbookNumber
from pipeline.intake.tabs.cells import shape_of
from pipeline.intake.values.stated_units import is_of, split_number, units_in
from pipeline.intake.words.vocabulary import terms_in
from pipeline.rules.calibration import SIGNAL_MAX_PCT

METER_FACTOR_RANGE = (0.5, 2)
_FIGURE = re.compile(r"(?<![\w.,])[+−-]?\d+(?:[.,]\d+)?")
_METER_FACTOR = re.compile(r"(?<![A-Za-z])(?:Yd?|γ|(?i:gamma|factor|facteur)) ?[=:]? ?([01][.,]\d+)")
_LETTERS = {"p": "pass", "y": "pass", "c": "pass", "✓": "pass", "✔": "pass", "f": "fail", "n": "fail", "✗": "fail"}
_LETTERS |= {"no": "fail", "non": "fail"}


def verdict_in(text: str) -> str:
    """Return `pass` or `fail` for a register's conclusion, or '' if the text has none."""
    terms = terms_in(text)
    if "failed" in terms:
        return "fail"
    if terms & {"passed", "yes"}:
        return "fail" if re.search(r"(?i)\b(not|non|pas)\b", text) and "adjust" not in text.lower() else "pass"
    return _LETTERS.get(text.lower(), "")


def figure_in(picked: Picked) -> Picked:
    """Return the one figure of a text such as `Y = 0.994` or `2.5% spread`, with any unit that follows it."""
    if isinstance(picked.text, WorkbookNumber):
        return picked
    if factor := _METER_FACTOR.search(picked.text):
        return picked._replace(text=WorkbookNumber(factor[1].replace(",", ".")), unit="")
    figures = list(_FIGURE.finditer(picked.text))
    if len(figures) != 1 or shape_of(picked.text) in ("date", "time"):
        return NOTHING
    rest = picked.text[figures[0].end() :].strip()
    after = split_number(f"0 {rest.partition(' ')[0].strip('(),;')}")[1] or next(iter(units_in(rest)), "")
    number = WorkbookNumber(figures[0][0].replace(",", ".").replace("−", "-"))
    return picked._replace(text=number, unit=after or picked.unit)


def shape_calibrations(rows: list[PickedRow], page: FormTab, form: Form) -> list[PickedRow]:
    kinds = {instrument.id: instrument.kind for instrument in form.settings.instruments}
    shaped = []
    for row in rows:
        if row.text("check") != "certificate":
            shaped.append(row)
            continue
        if "repair" in terms_in(row.text("work")):
            shaped.append(_repair(row))
        if _read_certificate(row, kinds.get(form.names.instrument(row.text("instrument")) or "", ""), page):
            shaped.append(row)
    return _told_apart(shaped)


def _repair(row: PickedRow) -> PickedRow:
    repair = PickedRow(row.at, {name: row.values[name] for name in ("date", "instrument") if name in row.values})
    repair.values["check"] = row.values["work"]._replace(text="repair")
    return repair


def _read_certificate(row: PickedRow, instrument_kind: str, page: FormTab) -> bool:
    """Bring a row into the form of a certificate. Return False if it has nothing for this stage."""
    measured = row.values.pop("measured", NOTHING)
    reference = row.values.pop("reference", NOTHING)
    error = row.values.pop("error", NOTHING)
    verdict = verdict_in(measured.text) or verdict_in(error.text)
    stated = figure_in(error) if figure_in(error).text else figure_in(measured)

    if instrument_kind == "gas_meter":
        if verdict == "pass" and not (reference.cells or stated.text):
            page.notices.add("left out a gas meter's pass that states no Y", [measured.cell.line])
            return False
        factor = next(filter(_is_a_meter_factor, (figure_in(reference), stated)), None)
        row.values["reference"] = (factor or reference)._replace(unit="")
        stated = factor or stated
    else:
        is_a_comparison = figure_in(reference).text and figure_in(measured).text and not figure_in(error).text
        if is_a_comparison:
            stated = _difference(figure_in(measured), figure_in(reference), instrument_kind)
        row.values["error"] = _as_an_error(stated, instrument_kind, page)
    return _put_the_verdict(row, verdict, measured, stated)


def _put_the_verdict(row: PickedRow, verdict: str | None, measured: Picked, stated: Picked) -> bool:
    """Give a row its verdict, and return False if it has nothing for this stage.

    A figure with no verdict is entered as a pass, which the figure's own tolerance can still fail. A cell that is
    neither stays as it is, for the reader of the rows to refuse.
    """
    if verdict or stated.text:
        origin = measured if measured.cells else stated
        row.values["measured"] = origin._replace(text=verdict or "pass", unit="")
        return True
    is_blank = shape_of(measured.text) == "nothing"
    if "stage" in row.values and (is_blank or row.text("stage") == "as_left"):
        return False
    row.values["measured"] = measured
    return True


def _is_a_meter_factor(figure: Picked) -> bool:
    low, high = METER_FACTOR_RANGE
    return bool(figure.text) and not is_of("pct", figure.unit) and low <= float(figure.text) <= high


def _difference(reading: Picked, reference: Picked, instrument_kind: str) -> Picked:
    """Return the error of a reading against its reference: in degrees for a temperature, and else in percent."""
    difference = float(reading.text) - float(reference.text)
    if instrument_kind == "temperature":
        return reading._replace(text=WorkbookNumber(f"{difference:.12g}"), unit=reading.unit or reference.unit)
    if float(reference.text) == 0:
        return reading._replace(text=WorkbookNumber(0), unit="")
    return reading._replace(text=WorkbookNumber(f"{100 * difference / float(reference.text):.12g}"), unit="%")


def _as_an_error(stated: Picked, instrument_kind: str, page: FormTab) -> Picked:
    """Return a stated error if it is in a unit that the method bounds. One with no unit must be small in any."""
    if not stated.text or instrument_kind in ("barometer", ""):
        return NOTHING
    if is_of("delta_c" if instrument_kind == "temperature" else "pct", stated.unit):
        return stated
    if not stated.unit and abs(float(stated.text)) > SIGNAL_MAX_PCT:
        cause = "has no unit, and may be an error beyond the method's bound. Say in the layout which unit it is in"
        raise page.refusal(cause, stated.cell, stated.label)
    return NOTHING


def _told_apart(rows: list[PickedRow]) -> list[PickedRow]:
    """Return the rows, with the second and later points of one check numbered, and a repair only once."""
    counts: Counter[tuple[str, ...]] = Counter()
    kept = []
    for row in rows:
        key = tuple(row.text(name) for name in ("date", "instrument", "stage", "check", "setting"))
        counts[key] += 1
        if counts[key] > 1 and row.text("check") == "certificate":
            row.put("setting", f"point {counts[key]}")
        if counts[key] == 1 or row.text("check") != "repair":
            kept.append(row)
    return kept
