"""Brings the QC rows of a lab's own report into the form of potwatch's sheet, with one row for each sample."""

import math
import re
from collections import Counter

from pipeline.intake.layouts.form import NOTHING, Picked, PickedRow
from pipeline.intake.tables.table import WorkbookNumber
from pipeline.intake.tabs.cells import Cell, shape_of
from pipeline.intake.values.numbers import rough_number
from pipeline.intake.values.stated_units import is_of
from pipeline.intake.words.vocabulary import terms_in

_QC_FIGURES = ("true", "found", "response", "recovery", "correlation", "standard_count")
_SQUARED = re.compile(r"(?i)(?<![a-z])r ?(²|\^?2)(?![\d.,])")
_STATED_R = re.compile(r"(?<![\d.,])[01][.,]\d{2,}")
_STANDARDS = re.compile(r"(?<![\d.,])(\d\d?)[ -]?([^\W\d]+)")


def shape_qc(rows: list[PickedRow]) -> list[PickedRow]:
    shaped = []
    for row in rows:
        for name in _QC_FIGURES:
            if shape_of(row.text(name)) == "nothing":
                row.clear(name)
        if "sample_id" in row.values and not row.text("sample_id"):
            row.put("sample_id", row.text("kind"))
        if row.text("kind") == "standard" and row.text("correlation") and not row.text("true"):
            row.put("kind", "curve")  # as in `Calibration (5 std)`
        if row.text("kind") == "curve" or row.text("correlation") or row.text("standard_count"):
            _read_curve(row)
        elif is_of("pct", row.values.get("found", NOTHING).unit) or row.text("found").endswith("%"):
            row.values["recovery"] = row.values.pop("found")._replace(unit="%")
            row.values.pop("true", None)
        is_an_empty_blank = row.text("kind") == "blank" and not row.text("found")
        if any(map(row.text, _QC_FIGURES)) and not is_an_empty_blank:
            shaped.append(row)
    return _one_row_for_each(shaped)


def _read_curve(row: PickedRow) -> None:
    """Put a curve's count and correlation in their columns, wherever among its figures and words the row has them."""
    names = ["correlation", "standard_count"]
    if row.text("kind") == "curve":
        names += ["found", "response", "recovery"]
        row.values.pop("true", None)
    words = " ".join([row.text("sample_id"), row.text("analyte"), *(cell.text for cell in _leading(row))])
    for picked in [row.values.pop(name) for name in names if name in row.values]:
        number = rough_number(picked.text) if shape_of(picked.text) == "number" else None
        correlation = _correlation_in(picked, number, words)
        if correlation is not None:
            row.values.setdefault("correlation", picked._replace(text=WorkbookNumber(correlation), unit=""))
        if number is not None and number > 1 and number.is_integer():
            row.values["standard_count"] = picked._replace(text=WorkbookNumber(int(number)), unit="")
        count = _count_of_standards_in(f"{picked.text} {picked.label} {words}")
        if count:
            row.values.setdefault("standard_count", picked._replace(text=count, unit=""))


def _correlation_in(picked: Picked, number: float | None, words: str) -> float | None:
    """Return the r that a cell gives, as a figure or among words. Where the lab gives r², this is its root."""
    if number is not None and abs(number) > 1:
        return None
    among_words = _STATED_R.search(picked.text)
    if number is None and among_words is None:
        return None
    written = among_words[0] if among_words else picked.text
    stated = abs(float(written.replace(",", ".")))
    about = f"{picked.label} {picked.text} {words}"
    is_squared = "squared" in terms_in(about) or bool(_SQUARED.search(about))
    return math.sqrt(stated) if is_squared else stated


def _count_of_standards_in(text: str) -> str:
    """Return the 5 of `5-point curve` or of `5 standards`, or '' if a text has no such count."""
    for count, word in _STANDARDS.findall(text):
        if terms_in(word) & {"standard", "position"} or word.lower() in ("pt", "pts", "levels", "niveaux"):
            return str(count)
    return ""


def _leading(row: PickedRow) -> list[Cell]:
    return row.at.record.leading if row.at.record else []


def _one_row_for_each(rows: list[PickedRow]) -> list[PickedRow]:
    """Return one row for each QC sample. A lab's system may give its recovery a row of its own, and repeat its name."""

    def key(row: PickedRow) -> tuple[str, str]:
        return row.text("batch_id"), row.text("sample_id")

    only_recovered = {key(row) for row in rows if row.text("recovery") and not row.text("found")}
    measured = {key(row) for row in rows if row.text("found") and row.text("true")}
    kept = []
    counts: Counter[tuple[str, str]] = Counter()
    for row in rows:
        has_both = bool(row.text("found") and row.text("true"))
        gives_way = (key(row) in measured and not has_both) or (bool(row.text("found")) and not has_both)
        if key(row) in only_recovered and gives_way:
            continue
        counts[key(row)] += 1
        if counts[key(row)] > 1:
            row.put("sample_id", f"{row.text('sample_id')} ({counts[key(row)]})")
        kept.append(row)
    return kept
