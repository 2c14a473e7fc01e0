"""Proposes how to read the quality control of a lab's report, in a table or as labelled values."""

import re
from typing import Any

from pipeline.intake.layouts.lab_rows import type_named
from pipeline.intake.proposals.drafts import Draft
from pipeline.intake.proposals.evidence import Evidence, Spot, first_of, preferring, spread_names
from pipeline.intake.proposals.lab_results import results_among
from pipeline.intake.proposals.naming import batch_among
from pipeline.intake.sheets.kinds import QC_KINDS
from pipeline.intake.tabs.tables import FormTable
from pipeline.intake.values.stated_units import split_unit
from pipeline.intake.words.vocabulary import terms_in

TECHNIQUE = {"around": "technique"}


def propose_qc(evidence: Evidence, results: list[Draft]) -> list[Draft]:
    """Return the drafts for a page's QC. `results` are those for its results, whose tables may hold QC rows too."""
    drafts: list[Draft] = []
    of_results = {draft.table.area.first_line: draft for draft in results if draft.table}
    for table in sorted(evidence.tables, key=lambda table: table.across):
        shared = of_results.get(table.area.first_line)
        is_taken = any(
            draft.table
            and draft.table.area.first_line == table.area.first_line
            and draft.table.area.columns == table.area.columns
            for draft in drafts
        )
        if is_taken or (shared and shared.table is not table):
            continue
        draft = _with_a_row_for_each(table, evidence, shared) or (
            None if shared else _with_a_column_for_each(table, evidence)
        )
        drafts += [draft] if draft else []
    tables = [draft.table for draft in (*drafts, *results) if draft.table]
    return drafts + _labelled(evidence, evidence.labels_outside(tables))


def _is_qc(text: str) -> bool:
    return type_named(text) in QC_KINDS


def _start(table: FormTable | None, spots: list[Spot], evidence: Evidence) -> Draft:
    draft = Draft("lab_qc", evidence.page, table)
    batch = batch_among(spots)
    draft.take("batch_id", batch, repeat=batch and batch.has_gaps)
    if day := _day_of_analysis(spots, table):
        draft.other_batches.append(day.pick())
    draft.columns["technique"] = TECHNIQUE
    return draft


def _day_of_analysis(spots: list[Spot], table: FormTable | None) -> Spot | None:
    """In a table of QC, a column that is only called `Date` has the day of the analysis too."""
    dates = [spot for spot in spots if spot.shape == "date"]
    plain = [spot for spot in dates if table and spot.table is table and spot.named.own_terms <= {"date"}]
    return first_of(_called(dates, "analyzed") or plain)


def _with_a_row_for_each(table: FormTable, evidence: Evidence, shared: Draft | None) -> Draft | None:
    """Return the draft for a table with a row for each QC sample. `shared` reads the results in the same table."""
    spots = evidence.spots(table)
    worded = [spot for spot in spots if spot.is_worded and not spot.has("remark", "limit", "method")]
    naming = _naming_the_qc(worded)
    figures = _figures_among(spots, evidence, is_shared=shared is not None)
    if not _holds_qc(table, spots, naming, figures, is_shared=shared is not None):
        return None
    if not (figures["found"] or figures["recovery"] or figures["response"]):
        return None

    draft = _start(table, [*spots, *evidence.labels_outside([table])], evidence)
    if shared:
        _take_names_as_the_results_do(draft, shared)
    else:
        _take_names(draft, spots, worded, naming, is_a_curve=_is_a_curve(figures))
    analytes = [spot for spot in worded if spot.named.own_terms == {"analyte"}]
    draft.take("analyte", first_of([spot for spot in analytes if spot.pick() != draft.columns["kind"]]))
    _take_figures(draft, figures, is_shared=shared is not None)
    if not draft.spread:
        draft.take("correlation", first_of([spot for spot in spots if spot.numbers and _is_a_correlation(spot)]))
    if not shared:
        _leave_out_other_rows(draft, spots, figures["true"])
    return draft


def _naming_the_qc(worded: list[Spot]) -> list[Spot]:
    """Return the columns with words such as `Audit` or `Blank` in them, the one with the most first."""
    naming = [spot for spot in worded if spot.share(_is_qc) and "run" not in spot.named.own_terms]
    return sorted(naming, key=lambda spot: -spot.share(_is_qc))


def _figures_among(spots: list[Spot], evidence: Evidence, *, is_shared: bool) -> dict[str, list[Spot]]:
    """Return the columns that may hold each figure of a QC sample."""
    numbers = [spot for spot in spots if spot.shape == "number" and not spot.is_called("limit", "detection_limit")]
    responses = [spot for spot in numbers if spot.is_called("response") or spot.unit == "mV"]
    trues = _true_values_among(numbers, may_be_a_curve=bool(responses) and not is_shared)
    recoveries = list(filter(_is_a_recovery, numbers))
    others = [spot for spot in numbers if spot not in (*trues, *responses, *recoveries)]
    founds = _called(others, "found") or results_among(others, evidence) or _called(others, "result")
    if not (founds or recoveries or responses):
        founds = [spot for spot in others if not spot.is_numbering and not spot.has("id")]
    return {"found": founds, "true": trues, "recovery": recoveries, "response": responses}


def _called(spots: list[Spot], term: str) -> list[Spot]:
    return [spot for spot in spots if spot.is_called(term)]


def _true_values_among(numbers: list[Spot], *, may_be_a_curve: bool) -> list[Spot]:
    """Beside what was found, `Actual` is the true value. Beside responses, the first concentration is."""
    trues = _called(numbers, "true")
    if not trues and _called(numbers, "found"):
        trues = [spot for spot in numbers if spot.is_called("actual") or "ref" in spot.name.lower()]
    if not trues and may_be_a_curve:
        levels = [spot for spot in numbers if spot.is_in("ug_per_ml", "ug") or spot.is_called("standard", "result")]
        trues = levels[:1]
    return trues


def _is_a_correlation(spot: Spot) -> bool:
    return "correlation" in spot.terms or spot.name.lower() in ("r", "r2", "r²")


def _is_a_recovery(spot: Spot) -> bool:
    return spot.is_called("recovery") or (spot.named.unit == "%" and not spot.is_called("uncertainty", "error"))


def _is_a_curve(figures: dict[str, list[Spot]]) -> bool:
    return bool(figures["true"] and figures["response"])


def _holds_qc(
    table: FormTable, spots: list[Spot], naming: list[Spot], figures: dict[str, list[Spot]], *, is_shared: bool
) -> bool:
    """Among results, a mere `Blank` may be the plant's field blank, and so does not show that there is QC."""
    if any(record.heading and _is_qc(record.heading.text) for record in table.data):
        return True
    if is_shared:
        return any(_is_the_labs_qc(text, spot) for spot in naming for text in spot.distinct)
    above = [cell for cell in (table.area.caption, *spots[0].named.header[:-1]) if cell]
    is_captioned = any(_is_qc(cell.text) for cell in above) and bool(figures["true"])
    return bool(naming) or is_captioned or _is_a_curve(figures)


def _is_the_labs_qc(text: str, spot: Spot) -> bool:
    if type_named(text) == "blank":
        return "lab_blank" in terms_in(text) or spot.is_called("type")
    return _is_qc(text)


def _take_names_as_the_results_do(draft: Draft, results: Draft) -> None:
    draft.columns["kind"] = results.columns["sample_type"]
    identifier = results.columns["cassette_id"]
    draft.columns["sample_id"] = identifier if isinstance(identifier, str) else identifier["column"]
    if "status" in results.columns:
        draft.columns["status"] = results.columns["status"]


def _take_names(draft: Draft, spots: list[Spot], worded: list[Spot], naming: list[Spot], *, is_a_curve: bool) -> None:
    """Pick what says of each row which kind of QC it is, and the column that best tells the rows apart."""
    kind = first_of(preferring(naming, lambda spot: spot.is_called("type"))) or spots[0]
    draft.take("kind", kind, repeat=kind.has_gaps)
    as_filled = [spot for spot in naming if len(spot.cells) == len(kind.cells)]
    if len(as_filled) > 1:
        draft.columns["kind"] = [spot.pick() for spot in as_filled]
    elif is_a_curve:
        draft.columns["kind"] = {"column": kind.name, "words": _as_standards(kind)}
    identifiers = [kind, *(spot for spot in worded if spot.is_called("id", "sample"))]
    draft.take("sample_id", max(identifiers, key=lambda spot: len(spot.distinct)))


def _as_standards(kind: Spot) -> dict[str, str]:
    """Return words that make a standard of each of a curve's rows that says nothing else of itself."""
    unknown = [text for text in kind.distinct if type_named(text) is None and re.search(r"\d", text)]
    return {re.sub(r"[\d.,]+", "*", text): "standard" for text in unknown if not text[0].isdigit()} | {
        f"{text[0]}*": "standard" for text in unknown if text[0].isdigit()
    }


def _take_figures(draft: Draft, figures: dict[str, list[Spot]], *, is_shared: bool) -> None:
    """Pick the figures of each QC sample. Where they stand once for each batch, the first of them is spread."""
    main = next(name for name in ("found", "recovery", "response") if figures[name])
    in_one_unit = [spot for spot in figures[main] if spot.unit == figures[main][0].unit]
    if len(in_one_unit) > 1 and is_shared:
        in_one_unit = preferring(in_one_unit, lambda spot: spot.has("total"))[:1]
    if len(in_one_unit) > 1:
        draft.spread = spread_names(in_one_unit)
        layer = "group" if len(in_one_unit[0].named.layers) > 1 else "header"
        draft.columns["batch_id"] = {"spread": layer}
    for name, spots in figures.items():
        if name == main and draft.spread:
            draft.columns[name] = {"spread": "cell"}
        elif len(spots) > 1 and draft.spread:
            draft.columns[name] = split_unit(spots[0].named.layers[-1])[0]
        else:
            spot = first_of(in_one_unit if name == main else spots)
            draft.take(name, spot, unit="%" if name == "recovery" and spot and not spot.unit else "")


def _leave_out_other_rows(draft: Draft, spots: list[Spot], trues: list[Spot]) -> None:
    """Leave out the rows that say nothing known and have no true value, such as the temperature of the room."""
    table = draft.table
    pick = draft.columns["kind"]
    kind = next((spot for spot in spots if spot.name == (pick["column"] if isinstance(pick, dict) else pick)), None)
    if table is None or kind is None or kind.shape == "number":
        return
    for record in table.data:
        text = record.cells[kind.field.index].text
        has_a_true_value = any(record.cells[spot.field.index].shape == "number" for spot in trues)
        has_a_type = type_named(text) or (has_a_true_value and (not isinstance(pick, dict) or re.search(r"\d", text)))
        if text and "*" not in text and not has_a_type and not (record.heading and _is_qc(record.heading.text)):
            draft.leave_out.setdefault(kind.name, []).append(text)


def _with_a_column_for_each(table: FormTable, evidence: Evidence) -> Draft | None:
    """Return the draft for a table with a row for each batch, and a column for each audit, blank and curve."""
    spots = evidence.spots(table)
    columns = [
        spot
        for spot in spots
        if spot.shape == "number" and _is_qc(spot.named.name) and not spot.is_called("mean", "limit")
    ]
    trues = [spot for spot in columns if spot.is_called("true")]
    columns = [spot for spot in columns if spot not in trues and not (trues and spot.is_called("recovery"))]
    if len(columns) < 2:
        return None
    draft = _start(table, [*spots, *evidence.labels_outside([table])], evidence)
    draft.spread = spread_names(columns)
    names: Any = (
        [{"spread": "group"}, {"spread": "header"}]
        if any(len(spot.named.layers) > 1 for spot in columns)
        else {"spread": "header"}
    )
    draft.columns |= {"kind": names, "sample_id": names, "found": {"spread": "cell"}}
    if trues:
        draft.columns["true"] = split_unit(trues[0].named.layers[-1])[0]
    return draft


def _labelled(evidence: Evidence, labels: list[Spot]) -> list[Draft]:
    """Return a draft for each labelled figure of QC, and one for a remark that states the curve."""
    drafts = []
    for spot in labels:
        qc_kind = _qc_kind_of_a_label(spot)
        if qc_kind:
            draft = _start(None, labels, evidence)
            draft.columns["kind"] = {"value": qc_kind}
            draft.columns["sample_id"] = {"value": split_unit(spot.named.layers[-1])[0][:100]}
            draft.take("found", spot)
            drafts.append(draft)
    has_a_correlation = any(map(_is_a_correlation, labels))
    if not has_a_correlation and evidence.around("curve", None):
        draft = Draft("lab_qc", evidence.page, None, {"technique": TECHNIQUE, "kind": {"value": "curve"}})
        draft.columns |= {"sample_id": {"value": "Curve"}, "found": {"around": "curve"}}
        drafts.append(draft)
    return drafts


def _qc_kind_of_a_label(spot: Spot) -> str | None:
    """Return the kind of QC whose figure a label gives, or None if it gives no such figure."""
    row_type = type_named(spot.named.layers[-1])
    if row_type is None and spot.is_called("count", "position", "recovery"):
        row_type = type_named(spot.named.name)
    if row_type not in QC_KINDS or spot.is_called("limit", "mean", "due"):
        return None
    if row_type == "curve":  # it may be in words, as in `r = 0.999`
        has_digits = any(map(str.isdigit, "".join(spot.texts)))
        return "curve" if spot.shape == "number" or (has_digits and spot.shape != "date") else None
    if spot.shape != "number":
        return None
    if row_type == "standard":
        counts_the_standards = spot.is_called("count", "calibration", "position") and not spot.unit
        return "curve" if counts_the_standards else None
    return row_type
