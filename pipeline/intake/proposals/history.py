"""Proposes how to read a plant's own record of its monthly results."""

import re
from statistics import median
from typing import Any

from pipeline.intake.layouts.around import financial_year_in, pollutant_around
from pipeline.intake.proposals.drafts import Draft, all_of
from pipeline.intake.proposals.evidence import Evidence, Spot, first_of, preferring, spread_names
from pipeline.intake.tabs.cells import is_year
from pipeline.intake.tabs.tables import FormTable
from pipeline.intake.values.dates import month_named_in
from pipeline.intake.values.stated_units import as_unit, is_of, units_in
from pipeline.intake.words.vocabulary import POLLUTANT_TERMS, Terms, month_number, terms_in, words_in

FEWEST_MONTHS = 2
HIGHEST_RESULT = 20  # in lb/ton or kg/Mg; a column of larger figures is something else
_NOT_THE_TOTAL = ("limit", "budget", "cumulative", "variance", "previous", "highest", "lowest", "statistic", "count")


def propose_history(evidence: Evidence) -> list[Draft]:
    return [draft for table in evidence.tables for draft in _of_table(table, evidence)]


def _of_table(table: FormTable, evidence: Evidence) -> list[Draft]:
    """Return the drafts for a table that has a plant's results month by month, if this is one."""
    spots = evidence.spots(table)
    month = first_of(preferring([spot for spot in spots if _holds_months(spot)], lambda spot: spot.has("month")))
    others = [spot for spot in spots if spot is not month]
    results = [spot for spot in others if _may_be_a_result(spot, evidence)]
    if month is None or not results or _is_captioned_as_a_part(table, evidence):
        return []

    common = {"month": month_pick(month, spots), "source": evidence.source_pick(others)}
    chosen = [_the_total(columns) for columns in _by_line_and_year(results, evidence)]
    if any(len(columns) > 1 or _is_a_part(columns[0].terms) for columns in chosen):
        return [_of_one_line(columns, common, evidence) for columns in chosen]
    draft = Draft("past_results", evidence.page, table, common)
    _take_totals(draft, [columns[0] for columns in chosen], _unit_to_give(results[0], evidence))
    return [draft]


def _is_captioned_as_a_part(table: FormTable, evidence: Evidence) -> bool:
    """Return whether a table is one of several, and its caption gives it to the roof alone or to the stacks alone."""
    caption = table.area.caption
    return caption is not None and _is_a_part(terms_in(caption.text)) and len(evidence.page.tab.areas) > 1


def _by_line_and_year(results: list[Spot], evidence: Evidence) -> list[list[Spot]]:
    """Group the columns by the line and the year in their names. If some name one line, the rest are left out."""
    groups: dict[tuple[tuple[str, ...], object], list[Spot]] = {}
    for spot in results:
        name = spot.named.name
        mentions = evidence.names.sources_in(name)
        lines = mentions.sources
        if not lines and mentions.has_a_stranger:
            lines = (spot.named.layers[0],)
        year = month_named_in(name)[0] or financial_year_in(name)
        groups.setdefault((lines, year), []).append(spot)
    of_one_line = [columns for (lines, _), columns in groups.items() if len(lines) == 1]
    return of_one_line or list(groups.values())


def _take_totals(draft: Draft, columns: list[Spot], unit: str) -> None:
    """Pick the one column of totals, or spread the table over its columns for each line or year."""
    is_named_by_year = any(month_named_in(spot.named.name)[0] for spot in columns)
    if len(columns) == 1 and not is_named_by_year:
        draft.take("total", columns[0], unit=unit)
        return
    are_years = all(re.fullmatch(r"20[\d/-]+", spot.named.name) for spot in columns)
    draft.spread = ["20*"] if are_years else spread_names(columns)
    draft.columns["total"] = {"spread": "cell"}
    if unit:
        draft.columns["total"]["unit"] = unit


def _holds_months(spot: Spot) -> bool:
    if len(spot.distinct) < FEWEST_MONTHS:
        return False
    if (
        spot.share(month_number) > 0.8
        or spot.share(lambda text: all(month_named_in(text)) and len(words_in(text)) == 2) > 0.8
    ):
        return True
    if spot.shape == "date":
        in_figures = [text for text in spot.distinct if re.match(r"\d{4}-\d\d-", text)]
        return len({text[:7] for text in in_figures}) == len(spot.distinct) or (spot.has("month") and not in_figures)
    return spot.named.own_terms - {"id"} == {"month"} and bool(spot.numbers) and max(spot.numbers) <= 12


def month_pick(month: Spot, spots: list[Spot]) -> Any:
    year = first_of([spot for spot in spots if spot.share(is_year) > 0.8])
    if month.share(month_number) > 0.8 or month.shape == "number":
        if year and not (year.table and year.table.across):
            return [year.pick(repeat=year.has_gaps), month.pick(repeat=month.has_gaps)]
        return {"around": "month"}
    if month.table and month.table.across and month.share(_has_no_day) == 1:
        return {"around": "month"}
    return month.pick(repeat=month.has_gaps)


def _has_no_day(text: str) -> bool:
    return len(words_in(text)) == 2


def _may_be_a_result(spot: Spot, evidence: Evidence) -> bool:
    if spot.shape != "number" or not spot.numbers or spot.table is None or spot.share(is_year) > 0.8:
        return False
    if _is_called_something_else(spot):
        return False
    if pollutant_around(evidence.at(spot.table), spot.field).text not in ("", "tf"):
        return False
    if spot.unit:
        return spot.is_in("lb_per_ton")
    is_about_fluoride = spot.has("fluoride") or "fluoride" in evidence.terms
    has_the_unit = bool(evidence.unit_of(spot, "lb_per_ton"))
    return (has_the_unit or is_about_fluoride) and _has_the_size_of_results(spot)


def _is_called_something_else(spot: Spot) -> bool:
    is_of_one_run = spot.is_called("run") and not spot.is_called("mean", "total")
    is_of_one_fraction = spot.has("gaseous") != spot.has("particulate")
    return spot.is_called(*_NOT_THE_TOTAL) or is_of_one_run or is_of_one_fraction


def _has_the_size_of_results(spot: Spot) -> bool:
    has_decimals = any(not number.is_integer() for number in spot.numbers)
    return has_decimals and median(spot.numbers) < HIGHEST_RESULT and not spot.is_numbering


def _is_a_part(terms: Terms) -> bool:
    """Return whether a name is of the roof alone or of the stacks alone."""
    return ("roof" in terms) != bool(terms & {"device", "stack"}) and not terms & (POLLUTANT_TERMS - {"fluoride"})


def _the_total(spots: list[Spot]) -> list[Spot]:
    spots = preferring(
        spots,
        lambda spot: not _is_a_part(spot.terms),
        lambda spot: not spot.is_called("mean"),
        lambda spot: "total" in spot.named.own_terms,
        lambda spot: spot.has("fluoride", "total", "result", "reported"),
    )
    is_one_in_two_units = len({as_unit(spot.unit) for spot in spots}) == len(spots) == 2
    return spots[:1] if is_one_in_two_units else spots


def _of_one_line(columns: list[Spot], common: dict[str, Any], evidence: Evidence) -> Draft:
    draft = Draft("past_results", evidence.page, columns[0].table, dict(common))
    roofs = [spot for spot in columns if spot.has("roof")]
    if len(columns) == 1 and not _is_a_part(columns[0].terms):
        draft.take("total", columns[0])
    elif len(columns) == 2 and len(roofs) == 1 and all(_is_a_part(spot.terms) for spot in columns):
        draft.columns["total"] = all_of(columns, "sum", columns[0].table)
    else:
        draft.ask(
            "total", "Which column has the month's total fluoride, for the roof and the stacks together?", columns
        )
    return draft


def _unit_to_give(spot: Spot, evidence: Evidence) -> str:
    """Return the unit of the limit that a title quotes, where nothing else states one."""
    if evidence.unit_of(spot, "lb_per_ton"):
        return ""
    tab = evidence.page.tab
    written = [unit for cell in tab.texts for unit in units_in(cell.text)] + [label.unit for label in tab.labels]
    fitting = {as_unit(unit): unit for unit in written if is_of("lb_per_ton", unit)}
    return next(iter(fitting.values())) if len(fitting) == 1 else ""
