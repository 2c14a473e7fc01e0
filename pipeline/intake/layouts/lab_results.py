"""Completes the results of a lab's own report: its stated detection limit, its lost samples, and its totals."""

import re

from rapidfuzz.distance import Prefix

from pipeline.intake.layouts.form import NOTHING, Form, FormTab, Picked, PickedRow
from pipeline.intake.layouts.lab_rows import SUM
from pipeline.intake.tabs.cells import Cell, pattern_of, shape_of
from pipeline.intake.values.lab_notation import LOST, is_a_bare_non_detect, says_lost
from pipeline.intake.values.numbers import rough_number
from pipeline.intake.values.stated_units import as_unit, is_of
from pipeline.intake.words.vocabulary import terms_in
from pipeline.rules.thresholds import LAB_SUM_TOLERANCE_PCT

_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?) ?([^\W\d]+(?:/[^\W\d]+)?)")


def shape_results(rows: list[PickedRow], page: FormTab, form: Form) -> list[PickedRow]:
    rows = _with_lost_samples(rows, _remarks_of_loss(form))
    _give_the_stated_limit(rows, page)
    return _without_sums(rows, page)


def _give_the_stated_limit(rows: list[PickedRow], page: FormTab) -> None:
    """Give a bare `ND` the detection limit that the page states in a remark or a label, if it states just one."""
    bare = [row for row in rows if is_a_bare_non_detect(row.text("fluoride")) and not row.text("detection_limit")]
    if not bare:
        return
    texts = [*page.tab.texts, *(label.value._replace(text=f"{label.name} {label.text}") for label in page.tab.labels)]
    limits = {}
    for cell in texts:
        amounts = _AMOUNT.findall(cell.text) if "detection_limit" in terms_in(cell.text) else []
        for number, unit in amounts:
            if is_of("ug", unit) or is_of("ug_per_ml", unit):
                limits[number, as_unit(unit)] = cell
    if len(limits) != 1:
        return
    (number, unit), cell = limits.popitem()
    for row in bare:
        result = row.values["fluoride"]
        if is_of("ug", unit) == is_of("ug", result.unit):
            row.values["fluoride"] = result._replace(text=f"<{number}", unit=unit, cells=(*result.cells, cell))


def _remarks_of_loss(form: Form) -> list[Cell]:
    """Return each sentence of a file, on any tab, that speaks of a sample that was lost or not received."""
    cells = [cell for page in form.pages for line in page.tab.other_lines for cell in line.within()]
    sentences = [cell._replace(text=part) for cell in dict.fromkeys(cells) for part in re.split(r"[.;] |\n", cell.text)]
    return [sentence for sentence in sentences if says_lost(sentence.text)]


def _with_lost_samples(rows: list[PickedRow], remarks: list[Cell]) -> list[PickedRow]:
    """Return the rows, with a sample marked as lost where its row or a remark says so."""
    kept = []
    for row in rows:
        result = row.values.get("fluoride", NOTHING)
        is_blank = shape_of(result.text) in ("nothing", "word") or not result.text
        beside = [cell.text for cell in row.at.record.filled] if row.at.record and "sample_type" in row.values else []
        is_said_of_it = any(map(says_lost, (row.text("remark"), *beside))) or _is_named_as_lost(row, remarks)
        if is_blank and is_said_of_it:
            row.put("fluoride", LOST)
            row.clear("qualifier")
        if row.text("fluoride") or not row.at.spread:
            kept.append(row)
    ids = {row.text("cassette_id") for row in kept}
    for remark in remarks:
        for code in _codes_in(remark.text, ids) - ids:
            kept.append(_as_lost(code, remark, kept))
    return kept


def _is_named_as_lost(row: PickedRow, remarks: list[Cell]) -> bool:
    code = row.text("cassette_id")
    return len(code) > 3 and any(code in _codes_in(cell.text, {code}) for cell in remarks)


def _codes_in(remark: str, ids: set[str]) -> set[str]:
    """Return the words of a remark that look like the report's sample ids."""
    patterns = {pattern_of(Cell(text)) for text in ids if shape_of(text) == "code" and len(text) > 3}
    words = (word.strip(".,;:()'\"«»") for word in remark.split())
    return {word for word in words if pattern_of(Cell(word)) in patterns}


def _as_lost(code: str, remark: Cell, rows: list[PickedRow]) -> PickedRow:
    """Return a row for a sample that only a remark names. It is of the run of the id that is most like it."""
    row = max(rows, key=lambda other: Prefix.similarity(other.text("cassette_id"), code)).copy()
    for name in ("position", "pad", "qualifier"):
        row.clear(name)
    row.values["cassette_id"] = Picked(code, "the remark", (remark,))
    row.values["fluoride"] = Picked(LOST, "the remark", (remark,), row.values["fluoride"].unit)
    row.put("fraction", "total")
    return row


def _without_sums(rows: list[PickedRow], page: FormTab) -> list[PickedRow]:
    """Return the rows, with each sample's own total only checked against its fractions, unless it has none."""
    fractions: dict[tuple[str, ...], list[PickedRow]] = {}
    for row in rows:
        if row.text("fraction") != SUM:
            fractions.setdefault(_sample_of(row), []).append(row)
    kept = []
    for row in rows:
        parts = [part for part in fractions.get(_sample_of(row), []) if part.text("fluoride") and not _is_void(part)]
        if row.text("fraction") != SUM:
            kept.append(row)
        elif len({part.text("fraction") for part in parts}) > 1:
            _require_its_sum(row, parts, page)
        elif row.text("fluoride"):
            row.put("fraction", "total")
            kept.append(row)
    return kept


def _sample_of(row: PickedRow) -> tuple[str, ...]:
    names = ("run_id", "run_label", "source", "sampled_date", "room", "cassette_id")
    return (*(row.text(name) for name in names), str(row.at.anchor))


def _is_void(row: PickedRow) -> bool:
    return any(cell.struck for cell in row.values["fluoride"].cells)


def _require_its_sum(total: PickedRow, parts: list[PickedRow], page: FormTab) -> None:
    stated = total.values["fluoride"]
    texts = [part.text("fluoride") for part in parts]
    numbers = [rough_number(text) for text in (stated.text, *texts)]
    same_units = all(part.values["fluoride"].unit == stated.unit for part in parts) and "extract" not in total.values
    if (
        None in numbers
        or not same_units
        or any(re.search(r"\d[.,]\d{3}\b", written) and type(written) is str for written in (stated.text, *texts))
    ):
        return
    whole, *values = (number or 0.0 for number in numbers)
    detected = sum(value for value, text in zip(values, texts, strict=True) if "<" not in text)
    slack = max(whole * LAB_SUM_TOLERANCE_PCT / 100, 1.0 if whole > 20 else 0.0)
    if not detected - slack <= whole <= sum(values) + slack:
        cause = f"is the sample's total, and its fractions add up to {sum(values):g}. Ask the lab which is right"
        raise page.refusal(cause, stated.cell, stated.label)
