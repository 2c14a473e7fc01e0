"""Production rates from daily tonnage. A day with no row is missing, never zero."""

from collections.abc import Mapping
from datetime import date, timedelta
from itertools import groupby
from statistics import fmean, median_low

from pipeline.base.memo import remembered, remembered_table
from pipeline.base.periods import Month, days_from
from pipeline.base.text import figure, listed
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.records import required
from pipeline.evaluation.outcomes import Step
from pipeline.evaluation.working import SETTINGS, Term, Working
from pipeline.log.state import Fact
from pipeline.methods.units import settled
from pipeline.rules.plausibility import (
    CAPACITY_MAX_SHARE,
    DAILY_MAX_TONS,
    MIN_NEIGHBORS,
    NEIGHBORING_DAYS,
    TEST_RATE_MAX_RATIO,
    UNUSUAL_RATIO,
    running_total,
)
from pipeline.rules.thresholds import ALUMINUM_TONS_PER_ANODE_TON, TRAILING_DAYS
from pipeline.settings.source import Source

TONS = "aluminum_short_tons"
_CITATIONS = {"trailing_30_days": "40 CFR 60.195(b)(4)(i)", "calendar_month": "40 CFR 63.847(e)(6)"}


def rows_of(context: Context, source: Source) -> Mapping[date, Fact]:
    return context.rows.by_day("anode_production" if source.is_furnace else "production", source.id)


def _rows_on(context: Context, source: Source, days: list[date]) -> dict[date, Fact]:
    """Return the row of each of these days that has one."""
    rows = rows_of(context, source)
    return {day: row for day in days if (row := rows.get(day))}


def _column(source: Source) -> str:
    return "green_anode_short_tons" if source.is_furnace else TONS


def recent_tons_per_hour(context: Context, source: Source, month: Month) -> float | None:
    """Return the production rate of the latest days that made metal.

    It serves an estimate or a trial, and never a verdict.
    """
    if source.is_furnace:
        return None
    by_month = _tons_by_month(context, source)
    days_and_tons = sorted(day for earlier, days in by_month.items() if earlier <= month for day in days)
    latest = [tons for _, tons in days_and_tons[-TRAILING_DAYS:]]
    return fmean(latest) / 24 if latest else None


def tons_in(context: Context, source: Source, days: list[date]) -> float | None:
    rows = _rows_on(context, source, days)
    if len(rows) < len(days):
        return None
    column = _column(source)
    tons: float = sum(row.values[column] for row in rows.values())
    return tons


def basis_tons(context: Context, source: Source, month: Month) -> float | None:
    """Return the tons that the month's figure is per: aluminum, green anodes, or under Subpart S their aluminum
    equivalent.
    """
    tons = tons_in(context, source, month.days)
    equivalent = source.is_furnace and source.subpart_on(month.first_day) == "S"
    return tons and tons * (ALUMINUM_TONS_PER_ANODE_TON if equivalent else 1)


def trailing_days(last_day: date) -> list[date]:
    return days_from(last_day - timedelta(TRAILING_DAYS - 1), last_day)


def _rows_or_a_finding(context: Context, working: Working, source: Source, days: list[date]) -> dict[date, Fact] | None:
    """Return the days' rows, or None if one is missing or nothing was made."""
    rows = _rows_on(context, source, days)
    working.rests_on(rows.values())
    missing = [day for day in days if day not in rows]
    if missing:
        working.flag("production.missing", what=f"{source.id} has no tonnage for {listed(_stretches(missing))}")
        return None
    column = _column(source)
    if not any(row.values[column] for row in rows.values()):
        working.flag("production.missing", what=f"{source.id} produced nothing from {days[0]} to {days[-1]}")
        return None
    return rows


def _stretches(days: list[date]) -> list[str]:
    runs = [
        [day for _, day in run]
        for _, run in groupby(enumerate(days), lambda numbered: numbered[1].toordinal() - numbered[0])
    ]
    return [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]


def aluminum_total(context: Context, working: Working, source: Source, days: list[date], basis: str) -> Term | None:
    if _rows_or_a_finding(context, working, source, days) is None:
        return None
    steps: dict[date, Step] = {}
    for month in Month.of(days[0]).through(Month.of(days[-1])):
        steps.update(_daily_steps(context, source, month))
    daily = [working.add(steps[day]) for day in days]
    return working.total("ΣAl", f"Aluminum, {days[0]} to {days[-1]}", daily, "tons", _CITATIONS[basis])


@remembered
def _daily_steps(context: Context, source: Source, month: Month) -> dict[date, Step]:
    """Return each day's tonnage as a line of the working. Every run's rate cites thirty of them."""
    rows = _rows_on(context, source, month.days)
    working = context.working()
    for day, row in rows.items():
        working.given("Al", "Aluminum", row.values[TONS], "tons", row, of=str(day))
    return dict(zip(rows, working.steps, strict=True))


def aluminum_rate(context: Context, working: Working, source: Source, days: list[date], basis: str) -> Term | None:
    if (total := aluminum_total(context, working, source, days, basis)) is None:
        return None
    hours = 24 * len(days)
    return working.step("P", "Production rate", total / hours, "ton/h", f"{total} / {hours}", _CITATIONS[basis])


def anode_rate(context: Context, working: Working, source: Source, month: Month) -> Term | None:
    """Green anodes in the test month over its operating hours (Subpart LL)."""
    if (rows := _rows_or_a_finding(context, working, source, month.days)) is None:
        return None
    totals = []
    for symbol, name, column, unit in (
        ("An", "Green anodes", "green_anode_short_tons", "tons"),
        ("h", "Operating hours", "operating_hours", "h"),
    ):
        daily = [working.given(symbol, name, row.values[column], unit, row, of=str(day)) for day, row in rows.items()]
        totals.append(working.total(f"Σ{symbol}", f"{name} in {month}", daily, unit, "40 CFR 63.847(e)(7)"))
    tons, hours = totals
    if not hours:
        working.flag("production.missing", what=f"{source.id} has no operating hours in {month}")
        return None
    return working.step("P", "Anode production rate", tons / hours, "ton/h", f"{tons} / {hours}", "40 CFR 63.847(e)(7)")


def aluminum_equivalent_rate(working: Working, source: Source, anode_tons_per_hour: Term | None) -> Term:
    """Twice the anodes' rate, which is the oven cycle's unless the run states its own (Subpart S)."""
    citation = "40 CFR 60.195(b)(4)(ii)"
    if anode_tons_per_hour is None:
        tons = working.given(
            "An", "Anodes in an oven cycle", required(source.oven_cycle_anode_short_tons), "tons", SETTINGS
        )
        hours = working.given("h", "Oven cycle", required(source.oven_cycle_hours), "h", SETTINGS)
        anode_tons_per_hour = working.step(
            "Pa", "Anode production rate", tons / hours, "ton/h", f"{tons} / {hours}", citation
        )
    value = ALUMINUM_TONS_PER_ANODE_TON * anode_tons_per_hour
    formula = f"{ALUMINUM_TONS_PER_ANODE_TON} * {anode_tons_per_hour}"
    return working.step("P", "Aluminum equivalent rate", value, "ton/h", formula, citation)


def _tons_of_the_days_around(context: Context, source: Source, month: Month) -> list[float]:
    """Return the tons of each day near a month on which something was made, in order of size."""
    first_day = month.first_day - timedelta(NEIGHBORING_DAYS)
    last_day = month.last_day + timedelta(NEIGHBORING_DAYS)
    by_month = _tons_by_month(context, source)
    days = [day for near in Month.of(first_day).through(Month.of(last_day)) for day in by_month.get(near, [])]
    return sorted(tons for day, tons in days if first_day <= day <= last_day)


@remembered_table
def _tons_by_month(context: Context, source: Source) -> dict[Month, list[tuple[date, float]]]:
    by_month: dict[Month, list[tuple[date, float]]] = {}
    column = _column(source)
    for day, row in rows_of(context, source).items():
        if row.values[column]:
            by_month.setdefault(Month.of(day), []).append((day, row.values[column]))
    return by_month


def flag_unusual_days(context: Context, working: Working, source: Source, month: Month, days: list[date]) -> None:
    """Flag unusual tonnage in the month, and on any other days that its rate is from."""
    rows = _rows_on(context, source, sorted({*days, *month.days}))
    column = _column(source)
    tons_by_day = {day: row.values[column] for day, row in rows.items()}

    def flag(what: str, tons: float, why: str, of_days: list[date]) -> None:
        working.flag_unusual(what, tons, "tons", why)
        working.rests_on(rows[day] for day in of_days)

    climb = running_total(list(tons_by_day.values()))
    if climb:
        climbing = list(tons_by_day)[climb.start : climb.stop]
        why = "after climbing day by day, as a month-to-date total does"
        flag(f"The tonnage of {climbing[0]} to {climbing[-1]}", tons_by_day[climbing[-1]], why, climbing)
        tons_by_day = {day: tons for day, tons in tons_by_day.items() if day not in climbing}

    around = _tons_of_the_days_around(context, source, month)
    usual_tons = median_low(around) if len(around) > MIN_NEIGHBORS else None
    days_by_reason: dict[str, list[date]] = {}
    for day, tons in tons_by_day.items():
        if usual_tons and settled(tons / usual_tons) >= UNUSUAL_RATIO:
            why = "five or more times the usual, as when a decimal point slips or a total is typed as a day"
            flag(f"The tonnage of {day}", tons, why, [day])
        elif reason := _why_too_much(source, tons):
            days_by_reason.setdefault(reason, []).append(day)
    for why, high_days in days_by_reason.items():
        highest_tons = max(tons_by_day[day] for day in high_days)
        flag(f"The highest tonnage of {listed(_stretches(high_days))}", highest_tons, why, high_days)


def _why_too_much(source: Source, tons: float) -> str | None:
    """Return why a source cannot have made so much in a day, or None if it can."""
    if settled(tons) > DAILY_MAX_TONS:
        return f"over {DAILY_MAX_TONS:,} tons in a day, as when kg or lb is read as tons"
    capacity_tons = source.capacity_short_tons_per_day
    if capacity_tons and settled(tons / capacity_tons) > CAPACITY_MAX_SHARE:
        return f"over {CAPACITY_MAX_SHARE:.0%} of the capacity, as when the plant's tonnage is typed for one line"
    return None


def flag_unusual_test_rate(context: Context, working: Working, source: Source, month: Month, rate: float) -> None:
    """A stack test's own production rate, against what the tonnage gives for its month."""
    facts = [row for day in month.days if (row := rows_of(context, source).get(day))]
    tons = sum(row.values[_column(source)] for row in facts)
    hours = sum(row.values.get("operating_hours", 24) for row in facts)
    if tons and hours and not 1 / TEST_RATE_MAX_RATIO <= settled(rate * hours / tons) <= TEST_RATE_MAX_RATIO:
        usual = f"{figure(tons / hours, 3)} ton/h"
        why = f"where the month's tonnage gives {usual}, as when tons a day are read as tons an hour"
        working.flag_unusual("The test's production rate", rate, "ton/h", why)
