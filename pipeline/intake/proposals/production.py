"""Proposes how to read daily tonnage."""

import re
from itertools import pairwise
from typing import Any

from pipeline.intake.layouts.table_rows import plant_totals
from pipeline.intake.proposals.drafts import Draft, all_of
from pipeline.intake.proposals.evidence import Evidence, Spot, first_of, preferring, spread_names
from pipeline.intake.proposals.tons import legend_of, settle_tons
from pipeline.intake.tabs.cells import Cell, count_up, is_year
from pipeline.intake.tabs.tables import FormTable
from pipeline.intake.values.dates import month_named_in
from pipeline.intake.values.spelling import FAMILIES
from pipeline.intake.values.stated_units import as_unit
from pipeline.intake.words.vocabulary import month_number, words_in

FEWEST_DAYS = 2
LINE_TONS_PER_DAY = (5, 5000)  # far wider than any potline, and far from the figure for one pot
_NOT_THE_DAYS_METAL = ("cumulative", "budget", "variance", "other_material", "per_pot", "previous", "fluoride", "limit")
_PARTS_OF_A_DAYS_METAL = {"shift", "shift_name", "date", "total", "actual", "accepted", "room"}
_YEAR_IN_A_DATE = re.compile(r"\d{4}|\d\W+\w+\W+\d")


def propose_production(evidence: Evidence) -> list[Draft]:
    return [draft for table in evidence.tables for draft in _of_table(table, evidence)]


def _of_table(table: FormTable, evidence: Evidence) -> list[Draft]:
    """Return the drafts for a table that has tonnage day by day, if this is one."""
    spots = evidence.spots(table)
    days = [spot for spot in spots if _holds_days(spot)]
    day = first_of(preferring(days, lambda spot: spot.shape == "date", _is_the_day_made))
    others = [spot for spot in spots if spot is not day]
    masses = [spot for spot in others if _may_be_metal(spot, evidence)]
    if day is None or not masses:
        return []

    masses = preferring(masses, lambda spot: spot.unit)
    chosen = [_the_days_metal(columns) for columns in _by_line(masses, evidence)]
    common = {"date": date_pick(day, spots), "source": evidence.source_pick(others)}
    if all(len(columns) == 1 for columns in chosen):
        drafts = [_one_for_all([columns[0] for columns in chosen], common, evidence)]
    else:
        drafts = [_of_one_line(columns, common, evidence) for columns in chosen]
    for draft, columns in zip(drafts, chosen, strict=False):
        settle_tons(draft, "aluminum", columns[0], evidence.unit_of(columns[0], "short_tons"), evidence)
        _take_shifts(draft, day, spots, evidence)
        draft.take_status(spots)
    return drafts


def _by_line(masses: list[Spot], evidence: Evidence) -> list[list[Spot]]:
    """Group the columns by the line or the month in their names. If some name one, the rest are left out."""
    groups: dict[tuple[str, ...], list[Spot]] = {}
    for spot in masses:
        mentions = evidence.names.sources_in(spot.named.name)
        if month_number(spot.named.layers[-1]):
            named: tuple[str, ...] = (spot.named.name,)
        elif mentions.has_a_stranger:
            named = (*mentions.sources, spot.named.layers[0])
        else:
            named = mentions.sources
        groups.setdefault(named, []).append(spot)
    of_one = [columns for named, columns in groups.items() if len(named) == 1]
    return of_one or list(groups.values())


def _holds_days(spot: Spot) -> bool:
    if spot.has("due", "reported"):
        return False
    if spot.shape == "date":
        days = {text[:10] for text in spot.distinct}
        are_months = len({text[:7] for text in days if re.match(r"\d{4}-", text)}) == len(days) > 1
        return len(days) >= FEWEST_DAYS and not are_months and spot.share(_is_only_a_month) < 0.5
    if spot.share(lambda text: re.fullmatch(r"\d\d?/\d\d?|[^\W\d]{2,9}\.? \d\d?", text)) > 0.9:
        return spot.has("date") and len(spot.distinct) > 6
    is_called_a_day = spot.has("date") or len(spot.distinct) >= 28
    once_each = [Cell(text, shape="number") for text in spot.distinct]
    return spot.shape == "number" and count_up(once_each) and max(spot.numbers) <= 31 and is_called_a_day


def _is_only_a_month(text: str) -> bool:
    return all(month_named_in(text)) and len(words_in(text)) == 2


def _is_the_day_made(spot: Spot) -> bool:
    return spot.has("metal") or "posting" in spot.name.lower()


def date_pick(day: Spot, spots: list[Spot]) -> Any:
    """Return the pick of a row's date. A day with no year or month takes them from other columns, or from a title."""
    day_pick = day.pick(repeat=day.has_gaps)
    number_count = max(sum(map(str.isdigit, words_in(text))) for text in day.distinct[:5])
    has_a_year = number_count > 2 or any(map(_YEAR_IN_A_DATE.search, day.distinct))
    if day.shape == "date" and has_a_year:
        return day_pick
    parts = _columns_of_a_date(day, spots)
    if parts:
        return [spot.pick(repeat=spot.has_gaps) for spot in parts]
    has_a_month = day.shape == "date" or number_count > 1
    return [day_pick, {"around": "year" if has_a_month else "month"}]


def _columns_of_a_date(day: Spot, spots: list[Spot]) -> list[Spot]:
    """Return the columns of the day, the month and the year in an order that cannot be misread, if all are there."""
    if day.shape != "number" or (day.table and day.table.across):
        return []
    year = first_of([spot for spot in spots if spot.share(is_year) == 1])
    month = first_of([spot for spot in spots if spot.share(month_number) == 1 or spot.named.own_terms == {"month"}])
    if year is None or month is None:
        return []
    return [year, month, day] if month.shape == "number" else [day, month, year]


def _may_be_metal(spot: Spot, evidence: Evidence) -> bool:
    """Return whether a column may hold a day's aluminum. Its size tells, or else its unit, or else its name."""
    if spot.shape != "number" or _is_some_other_figure(spot):
        return False
    size_tons = spot.size("short_tons")
    if size_tons:
        return _is_the_size_of_a_days_metal(spot, size_tons)
    if as_unit(spot.unit):
        return as_unit(spot.unit) in FAMILIES["short_tons"] and not any(spot.numbers)
    if spot.is_called("metal"):
        return True
    if spot.unit:
        is_explained = spot.unit in legend_of(evidence) or spot.unit == "TO"
        return is_explained and spot.has("result", "metal", "count")
    says_metal = spot.has("metal") or "metal" in evidence.terms
    return says_metal and _names_only_a_line_or_a_part(spot, evidence)


def _is_some_other_figure(spot: Spot) -> bool:
    if spot.is_numbering or spot.is_called(*_NOT_THE_DAYS_METAL) or _climbs(spot) or "mean" in spot.named.own_terms:
        return True
    is_constant = len(spot.distinct) == 1 and len(spot.texts) > FEWEST_DAYS and any(spot.numbers)
    return (is_constant or spot.has("other_material")) and not spot.is_called("metal")


def _is_the_size_of_a_days_metal(spot: Spot, size_tons: float) -> bool:
    """The comma of `412,350` may be a decimal mark, so both readings are tried."""
    least_tons, most_tons = LINE_TONS_PER_DAY
    sizes_tons = [size_tons]
    if spot.share(lambda text: re.fullmatch(r"\d+,\d{3}", text)) > 0.9:
        sizes_tons.append(size_tons / 1000)
    return spot.unit != "mg" and any(least_tons <= size <= most_tons for size in sizes_tons)


def _names_only_a_line_or_a_part(spot: Spot, evidence: Evidence) -> bool:
    header = spot.named.layers[-1]
    if evidence.names.source(header) or month_number(header):
        return True
    return bool(spot.named.own_terms) and spot.named.own_terms <= _PARTS_OF_A_DAYS_METAL


def _climbs(spot: Spot) -> bool:
    """Return whether a column is a running total, whatever it is called."""
    rises = sum(later > earlier for earlier, later in pairwise(spot.numbers))
    return (
        len(spot.numbers) > 6 and rises >= 0.9 * (len(spot.numbers) - 1) and max(spot.numbers) > 4 * min(spot.numbers)
    )


def _the_days_metal(spots: list[Spot]) -> list[Spot]:
    """Return the one column with a line's tonnage, or its shifts or rooms, or all those that it may be."""
    spots = preferring(
        spots,
        lambda spot: spot.has("metal", "total"),
        lambda spot: not spot.has("casthouse"),
        lambda spot: spot.is_called("actual", "net"),
        lambda spot: spot.is_called("total") and not spot.is_called("shift", "shift_name"),
    )
    sizes = [spot.size("short_tons") for spot in spots]
    is_one_in_two_units = len({as_unit(spot.unit) for spot in spots}) == len(spots) and all(sizes)
    if is_one_in_two_units and max(filter(None, sizes)) < 1.11 * min(filter(None, sizes)):
        return spots[:1]
    return spots


def _one_for_all(columns: list[Spot], common: dict[str, Any], evidence: Evidence) -> Draft:
    draft = Draft("production", evidence.page, columns[0].table, dict(common))
    if len(columns) == 1:
        draft.take("aluminum", columns[0])
    else:
        draft.spread = spread_names(columns)
        draft.columns["aluminum"] = {"spread": "cell"}
    return draft


def _of_one_line(columns: list[Spot], common: dict[str, Any], evidence: Evidence) -> Draft:
    draft = Draft("production", evidence.page, columns[0].table, dict(common))
    if len(columns) == 1 or all(spot.is_called("shift", "shift_name", "room", "date") for spot in columns):
        draft.columns["aluminum"] = all_of(columns, "sum", columns[0].table)
    else:
        draft.ask("aluminum", "Which column has the day's aluminum?", columns)
    return draft


def _take_shifts(draft: Draft, day: Spot, spots: list[Spot], evidence: Evidence) -> None:
    """Where a day has several rows, pick the column that tells them apart, so that they are added up."""
    table = draft.table
    assert table, "tonnage is in a table"
    source = evidence.source_among(spots)
    identity = [spot for spot in spots if spot in (day, source) or spot.named.own_terms in ({"month"}, {"year"})]
    keys = [tuple(record.cells[spot.field.index].text for spot in identity) for record in table.data]
    if len(set(keys)) == len(keys):
        return
    telling = [spot for spot in spots if spot.has("shift", "time", "room") and spot is not day]
    telling += [spot for spot in spots if spot.has("id") and len(spot.distinct) == len(spot.texts)]
    if telling:
        draft.take("shift", telling[0])
    elif not any(" " in text for text in day.distinct):
        draft.ask(
            "shift",
            "A day has several rows. Which column tells them apart?",
            [spot for spot in spots if spot is not day],
        )


def own_totals(draft: Draft, evidence: Evidence) -> list[Spot]:
    """Return the columns in which the form adds up its lines. They are not ignored, since they check the rows."""
    if draft.kind != "production" or not draft.spread or draft.table is None:
        return []
    spots = evidence.spots(draft.table)
    parts = [spot.field for spot in spots if any(spot.named.closeness(name) > 1 for name in draft.spread)]
    totals = plant_totals(draft.table, parts, evidence.form)
    return [spot for spot in spots if spot.field in totals and not _climbs(spot)]
