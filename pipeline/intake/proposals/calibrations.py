"""Proposes how to read a register of calibrations."""

import re
from typing import Any

from pipeline.intake.layouts.certificate_rows import METER_FACTOR_RANGE, figure_in, verdict_in
from pipeline.intake.layouts.form import Picked
from pipeline.intake.proposals.drafts import Draft, all_of
from pipeline.intake.proposals.evidence import Evidence, Spot, first_of, of_shape, preferring
from pipeline.intake.tabs.tables import FormTable
from pipeline.intake.values.plant_names import key_of
from pipeline.intake.words.vocabulary import terms_in, words_in

STAGES = ("as_found", "as_left")


def propose_calibrations(evidence: Evidence) -> list[Draft]:
    return [draft for table in evidence.tables for draft in _of_table(table, evidence)]


def _of_table(table: FormTable, evidence: Evidence) -> list[Draft]:
    """Return the drafts for a table of calibrations, or none if it is some other table."""
    spots = evidence.spots(table)
    instrument = _naming_the_instruments(spots, evidence)
    says_calibration = _speaks_of_calibration(spots, evidence)
    if instrument is None:
        drafts = _with_columns_for_each_instrument(table, spots, evidence)
        if drafts:
            return drafts
        if not (says_calibration and evidence.around("instrument", table)):
            return []

    latest = _of_the_latest_check(spots, evidence)
    if not says_calibration and not _have_outcomes(latest):
        return []
    checks = _checks_side_by_side(latest)
    if checks:
        return [draft for check in checks for draft in _of_a_check_or_none(table, check, instrument, evidence)]

    drafts = _of_one_check(table, latest, instrument, evidence)
    if not drafts:
        return []
    earlier = [spot for spot in spots if spot.has("previous")]
    if _have_outcomes(earlier):
        drafts += _of_a_check_or_none(table, earlier, instrument, evidence)
    _ask_about_bare_dates(drafts[0], earlier)
    return drafts


def _naming_the_instruments(spots: list[Spot], evidence: Evidence) -> Spot | None:
    """Return the column that most often names one of the plant's instruments, if any does."""
    worded = [spot for spot in spots if spot.is_worded and not spot.has("remark")]
    naming = [spot for spot in worded if spot.share(evidence.names.instrument)]
    return max(naming, key=lambda spot: (spot.share(evidence.names.instrument), spot.has("id")), default=None)


def _speaks_of_calibration(spots: list[Spot], evidence: Evidence) -> bool:
    return "calibration" in evidence.terms or any(spot.has("calibration", "as_found", "due") for spot in spots)


def _of_the_latest_check(spots: list[Spot], evidence: Evidence) -> list[Spot]:
    """Return the columns that are not about an earlier check. A table with no dates takes those above it."""
    candidates = list(spots)
    if not of_shape(spots, "date"):
        candidates += of_shape(evidence.labels, "date")
    return [spot for spot in candidates if not spot.has("previous")]


def _have_outcomes(spots: list[Spot]) -> bool:
    return any(_holds_verdicts(spot) or _holds_factors(spot) for spot in spots)


def _ask_about_bare_dates(draft: Draft, earlier: list[Spot]) -> None:
    """Ask about a column that gives the dates of earlier checks, where nothing says whether they passed."""
    dates = _dates_of_the_check(earlier)
    if dates and not any(map(_holds_verdicts, earlier)):
        question = f"'{dates[0].name}' has earlier checks, with no result. Did they pass, or are they not wanted?"
        draft.ask("measured", question, dates)


def _with_columns_for_each_instrument(table: FormTable, spots: list[Spot], evidence: Evidence) -> list[Draft]:
    """Return a draft for each instrument that heads columns of its own, with its verdicts or its factors."""
    by_instrument: dict[str | None, list[Spot]] = {}
    for spot in spots:
        named = next(filter(None, map(evidence.names.instrument, spot.named.layers)), None)
        by_instrument.setdefault(named, []).append(spot)
    dates = [spot for spot in by_instrument.pop(None, []) if spot.shape == "date"]
    drafts = []
    for instrument_id, columns in by_instrument.items():
        if _have_outcomes(columns):
            for draft in _of_a_check_or_none(table, [*dates, *columns], None, evidence):
                draft.columns["instrument"] = {"value": instrument_id}
                drafts.append(draft)
    return drafts


def _checks_side_by_side(spots: list[Spot]) -> list[list[Spot]]:
    """Return the columns of each check, where several headings such as the quarters each have a date and a result."""
    by_heading: dict[str, list[Spot]] = {}
    for spot in spots:
        if len(spot.named.layers) > 1 and not _stage_of(spot):
            by_heading.setdefault(spot.named.layers[0], []).append(spot)
    checks = [columns for columns in by_heading.values() if _have_a_date_and_a_result(columns)]
    return checks if len(checks) > 1 else []


def _have_a_date_and_a_result(spots: list[Spot]) -> bool:
    has_a_date = any(spot.has("date") and not spot.has("due") for spot in spots)
    return has_a_date and any(spot.has("result", "verdict") or _holds_verdicts(spot) for spot in spots)


def _of_a_check_or_none(
    table: FormTable, spots: list[Spot], instrument: Spot | None, evidence: Evidence
) -> list[Draft]:
    """Return the drafts for a check that some rows do not have. With a stage named, a blank row is passed over."""
    drafts = _of_one_check(table, spots, instrument, evidence)
    for draft in drafts:
        draft.columns.setdefault("stage", {"value": "as_found"})
    return drafts


def _of_one_check(table: FormTable, spots: list[Spot], instrument: Spot | None, evidence: Evidence) -> list[Draft]:
    """Return a draft for each stage of one check, as found and as left, or one draft if it has no stages."""
    dates = _dates_of_the_check(spots)
    if not dates:
        return []
    outcomes = [spot for spot in spots if spot is not instrument and _may_hold_an_outcome(spot)]
    common = _at_stage(outcomes, None)
    stages = [stage for stage in STAGES if _picks(_at_stage(outcomes, stage), common, alone=True)]

    drafts = []
    for stage in stages or [""]:
        draft = _dated_draft(table, dates, instrument, evidence)
        draft.columns |= {"stage": {"value": stage}} if stage else _stage_column(common)
        draft.columns["check"] = {"value": "certificate"}
        draft.columns |= _picks(_at_stage(outcomes, stage), common, alone=False)
        if not draft.columns.keys() & {"measured", "reference", "error"}:
            draft.ask("measured", "Where does it say whether each instrument passed?", outcomes)
        drafts.append(draft)
    drafts[0].take("work", first_of([spot for spot in common if _says_what_was_done(spot)]))
    return drafts


def _may_hold_an_outcome(spot: Spot) -> bool:
    if spot.shape in ("date", "time") or not spot.cells:
        return False
    return not spot.is_called("limit", "person", "due") or _holds_verdicts(spot)


def _at_stage(spots: list[Spot], stage: str | None) -> list[Spot]:
    return [spot for spot in spots if _stage_of(spot) == stage]


def _dated_draft(table: FormTable, dates: list[Spot], instrument: Spot | None, evidence: Evidence) -> Draft:
    """Return a draft that has only the day of each check and its instrument."""
    draft = Draft("calibrations", evidence.page, table)
    draft.take("date", dates[0], repeat=dates[0].has_gaps)
    if len(dates) > 1:
        draft.ask("date", "Which column has the day on which each instrument was checked?", dates)
    if instrument:
        draft.take("instrument", instrument, repeat=instrument.has_gaps)
        _leave_out_strangers(draft, instrument, evidence)
    else:
        draft.columns["instrument"] = {"around": "instrument"}
    return draft


def _dates_of_the_check(spots: list[Spot]) -> list[Spot]:
    dates = [spot for spot in spots if spot.shape == "date" and not spot.has("due", "budget")]
    dates = preferring(
        dates,
        lambda spot: not spot.has("reported", "received"),
        lambda spot: spot.has("calibration", "run", "check"),
        lambda spot: spot.has("actual"),
        lambda spot: spot.moment == "end",
        lambda spot: spot.named.own_terms == {"date"},
    )
    return dates[:1] if all(spot.texts == dates[0].texts for spot in dates) else dates


def _stage_of(spot: Spot) -> str | None:
    named = [stage for stage in STAGES if spot.has(stage)]
    if named or spot.has("remark"):
        return named[0] if len(named) == 1 else None
    words = words_in(spot.named.name)
    if spot.has("before") or "found" in words:
        return "as_found"
    if spot.has("after") or "left" in words:
        return "as_left"
    return None


def _stage_column(spots: list[Spot]) -> dict[str, Any]:
    for spot in spots:
        if spot.share(lambda text: len(terms_in(text) & set(STAGES)) == 1) > 0.8:
            words = {text: stage for text in spot.distinct for stage in STAGES if stage in terms_in(text)}
            return {"stage": spot.pick(words=words)}
    return {}


def _holds_verdicts(spot: Spot) -> bool:
    is_yes_or_no = spot.share(lambda text: len(text) <= 3 and text.lower() not in ("ok", "nok")) > 0.5
    is_asked_so = spot.has("passed", "verdict", "result", "limit", "as_found", "as_left", "status")
    return spot.share(verdict_in) > 0.5 and (is_asked_so or not is_yes_or_no) and not spot.has("repair")


def _figures_of(spot: Spot) -> list[float]:
    return [float(figure.text) for text in spot.texts if (figure := figure_in(Picked(text))).text]


def _holds_factors(spot: Spot) -> bool:
    low, high = METER_FACTOR_RANGE
    is_written_out = spot.share(lambda text: re.search(r"(?<![A-Za-z])Y ?[=:]", text)) > 0
    is_called_so = spot.has("factor") and not spot.is_called("error", "variance") and not spot.is_in("pct")
    return is_written_out or (is_called_so and any(low <= figure <= high for figure in _figures_of(spot)))


def _picks(of_the_stage: list[Spot], common: list[Spot], *, alone: bool) -> dict[str, Any]:
    """Return the picks for one stage. Its own columns go before those that the stages share."""
    spots = of_the_stage if alone else [*of_the_stage, *common]
    verdicts = preferring(
        list(filter(_holds_verdicts, spots)),
        lambda spot: spot in of_the_stage,
        lambda spot: not spot.has("remark"),
        lambda spot: spot.has("verdict", "passed", "result"),
    )
    factors = preferring(
        list(filter(_holds_factors, spots)),
        lambda spot: spot in of_the_stage,
        lambda spot: spot.has("factor"),
        lambda spot: spot.has("mean"),
    )
    with_figures = list(filter(_has_figures_of_a_check, spots))
    comparison = _reading_and_reference(with_figures, of_the_stage, common)
    errors = _errors_among(with_figures, of_the_stage, has_a_comparison=bool(comparison))

    picks = {}
    if verdicts:
        picks["measured"] = verdicts[-1].pick()
    if factors:
        picks["reference"] = all_of(factors if _are_numbers(factors) else factors[:1], "mean", factors[0].table)
    if errors:
        are_alike = len({spot.unit for spot in errors}) == 1 and _are_numbers(errors)
        picks["error"] = all_of(errors if are_alike else errors[:1], "highest", errors[0].table)
    return picks or comparison


def _are_numbers(spots: list[Spot]) -> bool:
    return all(spot.shape == "number" for spot in spots)


def _has_figures_of_a_check(spot: Spot) -> bool:
    return bool(_figures_of(spot)) and (spot.has("error") or not spot.has("remark", "id"))


def _reading_and_reference(with_figures: list[Spot], of_the_stage: list[Spot], common: list[Spot]) -> dict[str, Any]:
    """Return the picks of what an instrument read and what it should have read, or none unless both are there."""
    numbers = [spot for spot in common if spot.shape == "number"]
    reference = first_of([spot for spot in numbers if spot.has("true", "standard") or "ref" in spot.name.lower()])
    if reference:
        for spot in with_figures:
            if spot is not reference and (spot in of_the_stage or spot.has("reading", "found")):
                return {"measured": spot.pick(), "reference": reference.pick()}
    return {}


def _errors_among(with_figures: list[Spot], of_the_stage: list[Spot], *, has_a_comparison: bool) -> list[Spot]:
    """A stage's figure that is compared with no reference is taken for its error."""
    errors = [spot for spot in with_figures if spot.has("error") or (spot.is_in("pct") and not spot.has("uncertainty"))]
    if errors or has_a_comparison:
        return preferring(errors, lambda spot: spot in of_the_stage, lambda spot: spot.has("highest"))
    return [spot for spot in with_figures if spot.has("result") or spot in of_the_stage]


def _says_what_was_done(spot: Spot) -> bool:
    is_worded = spot.shape == "word" and not spot.has("remark") and not _holds_verdicts(spot)
    is_about_work = spot.share(lambda text: terms_in(text) & {"calibration", "repair", "check"}) > 0.3
    return is_worded and (is_about_work or spot.has("type")) and not spot.has("id", "instrument")


def _leave_out_strangers(draft: Draft, instrument: Spot, evidence: Evidence) -> None:
    """Leave out a register's other equipment. One that is named like the plant's own may be a slip, and is kept."""
    own_series = {_series_of(instrument.id) for instrument in evidence.settings.instruments}
    strangers = [text for text in instrument.distinct if not evidence.names.instrument(text)]
    if others := [text for text in strangers if _series_of(text) not in own_series and "*" not in text]:
        draft.leave_out[instrument.name] = others


def _series_of(identifier: str) -> tuple[str, ...]:
    return tuple(word for word in key_of(identifier) if not word.isdigit())
