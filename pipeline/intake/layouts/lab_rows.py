"""Reads a lab's report in the lab's own manner: which rows are samples, what its QC says, and what never arrived.

A field blank or a duplicate is `OTHER`, and is left out with a notice. In potwatch's own sheets, which have no layout,
`is_a_sample` in `values/marks.py` leaves such rows out.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable

from rapidfuzz.distance import Prefix

from pipeline.intake.layouts.form import NOTHING, Form, FormTab, Picked, PickedRow, Position
from pipeline.intake.problems import RefusedError
from pipeline.intake.sheets.kinds import QC_KINDS
from pipeline.intake.tables.table import WorkbookNumber
from pipeline.intake.tabs.cells import Cell, pattern_of, shape_of
from pipeline.intake.values.lab_notation import LOST, is_a_bare_non_detect, says_lost
from pipeline.intake.values.numbers import rough_number
from pipeline.intake.values.stated_units import as_unit, is_of
from pipeline.intake.words.vocabulary import Terms, terms_in, words_in
from pipeline.rules.thresholds import LAB_SUM_TOLERANCE_PCT

SAMPLE = "sample"
OTHER = "other"  # a field blank, a duplicate or a spike, which Method 14A does not judge
SUM = "sum"  # as a fraction: the form's own total of the others
_QC_FIGURES = ("true", "found", "response", "recovery", "correlation", "standard_count")
_SQUARED = re.compile(r"(?i)(?<![a-z])r ?(²|\^?2)(?![\d.,])")
_STATED_R = re.compile(r"(?<![\d.,])[01][.,]\d{2,}")
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?) ?([^\W\d]+(?:/[^\W\d]+)?)")
_STANDARDS = re.compile(r"(?<![\d.,])(\d\d?)[ -]?([^\W\d]+)")


def type_named(text: str, usual: Terms = frozenset()) -> str | None:
    """Return what a lab's word for a row makes it: a sample, a kind of QC, or another thing. None if it tells nothing.

    `usual` are terms that most of the report's ids have, such as the plant's initials, and so mean nothing.
    """
    if text in (*QC_KINDS, SAMPLE, OTHER):
        return text
    terms = terms_in(text) - usual
    if "correlation" in terms or words_in(text) in (("r",), ("r", "2")) or ("curve" in terms and "r" in words_in(text)):
        return "curve"
    if "audit" in terms:
        return "audit"
    if terms & {"field_blank", "duplicate", "slope"} and "check" not in terms:
        return OTHER
    if terms & {"blank", "lab_blank"}:
        return "blank"
    if "check" in terms:
        return "check"
    if "standard" in terms:
        is_their_count = "count" in terms or "standards" in text.lower() or "étalons" in text.lower()
        return "curve" if is_their_count else "standard"
    if "curve" in terms:
        return "curve"
    if terms & {"routine", "sample", "cassette"} and "quality_control" not in terms:
        return SAMPLE
    return None


def usual_terms(ids: list[str]) -> Terms:
    """Return the terms that most of a report's sample codes have."""
    codes = [text for text in ids if len(words_in(text)) > 2]
    counts = Counter(term for text in codes for term in terms_in(text))
    return frozenset(term for term, count in counts.items() if count >= 8 and 5 * count > 3 * len(ids))


def type_of_row(texts: Iterable[str], usual: Terms) -> str | None:
    """Return a row's type from its cells of type and id. The more telling word counts, as `Blank` over `Sample`."""
    row_types = [row_type for text in texts if (row_type := type_named(text, usual))]
    if "curve" in row_types or OTHER in row_types:
        return "curve" if "curve" in row_types else OTHER
    if SAMPLE in row_types and "blank" in row_types:
        return OTHER
    return next((row_type for row_type in row_types if row_type != SAMPLE), SAMPLE if row_types else None)


def type_at(at: Position, said: Picked, others: list[str], usual: Terms, *, in_a_table_of_qc: bool) -> str | None:
    """Return the type of a lab's row. `said` is its cell of type or its id, and `others` are its id and its analyte.

    A row that says nothing itself is what its heading says. Failing that, one with a code for its id is a sample.
    """
    is_the_cells_own_word = bool(said.cells) and said.text == said.cells[0].text.lower()
    if said.text in QC_KINDS and not is_the_cells_own_word:
        return said.text  # the layout has translated the cell's word, or has given this one for every row
    row_type = type_of_row([said.text, *others], usual)
    if said.text in (SAMPLE, OTHER):
        return row_type

    is_a_code = _is_a_code(said, others)
    is_coded_among_samples = is_a_code and not in_a_table_of_qc
    if row_type == "blank" and is_coded_among_samples and "lab_blank" not in terms_in(said.text):
        return OTHER  # a blank with a sample's code, among the samples, came from the field
    row_type = row_type or _type_by_its_headings(at, said, in_a_table_of_qc=in_a_table_of_qc)
    if row_type:
        return row_type
    if is_coded_among_samples and "quality_control" in terms_in(said.text) - usual:
        return OTHER
    return SAMPLE if is_a_code or not said.text else None


def _is_a_code(said: Picked, others: list[str]) -> bool:
    if not any(character.isdigit() for character in said.text):
        return False
    return said.field is None or said.text.isdigit() or any(said.text in text for text in others)


def _type_by_its_headings(at: Position, said: Picked, *, in_a_table_of_qc: bool) -> str | None:
    """Return the kind of QC that the nearest heading over a row names. A row under `Curve` is one of its standards."""
    if not (at.table and at.record):
        return None
    if not (in_a_table_of_qc or at.record.heading):
        return None
    headings = [at.record.heading]
    if at.spread:
        headings += at.spread.header
    if said.field:
        headings += said.field.header[:-1]
    headings.append(at.table.area.caption)
    for heading in filter(None, headings):
        row_type = type_named(heading.text)
        if row_type in QC_KINDS:
            return "standard" if row_type == "curve" else row_type
    return None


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
    limits = {
        (number, as_unit(unit)): cell
        for cell in texts
        if "detection_limit" in terms_in(cell.text)
        for number, unit in _AMOUNT.findall(cell.text)
        if is_of("ug", unit) or is_of("ug_per_ml", unit)
    }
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


def shape_qc(rows: list[PickedRow], page: FormTab) -> list[PickedRow]:
    shaped = []
    for row in rows:
        for name in _QC_FIGURES:
            if shape_of(row.text(name)) == "nothing":
                row.clear(name)
        if "sample_id" in row.values and not row.text("sample_id"):
            row.put("sample_id", row.text("kind"))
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


def unknown_type(picked: Picked, page: FormTab) -> RefusedError:
    cause = "is no sort of row that potwatch knows. Say under `words` what it is, or list it under `leave_out`"
    return page.refusal(cause, picked.cell, picked.label)
