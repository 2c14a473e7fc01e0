"""Production rates from daily tonnage. A day with no row is missing, never zero."""

from datetime import date, timedelta
from itertools import groupby
from statistics import median_low

from pipeline.base.periods import Month, days_from
from pipeline.base.text import fold, listed
from pipeline.evaluation.context import Context
from pipeline.evaluation.working import SETTINGS, Term, Working
from pipeline.log.state import Fact
from pipeline.methods.units import settled
from pipeline.rules.thresholds import ALUMINUM_TONS_PER_ANODE_TON, TRAILING_DAYS, UNUSUAL_RATIO
from pipeline.settings.source import Source

TONS = "aluminum_short_tons"
USUAL_DAYS = 183  # on either side of the month
_CITATIONS = {"trailing_30_days": "40 CFR 60.195(b)(4)(i)", "calendar_month": "40 CFR 63.847(e)(6)"}


def rows_of(context: Context, source: Source) -> dict[date, Fact]:
    records = context.records
    return (records.anode_production if source.is_furnace else records.production).get(fold(source.id), {})


def tons_in(context: Context, source: Source, days: list[date]) -> float | None:
    rows, column = rows_of(context, source), "green_anode_short_tons" if source.is_furnace else TONS
    return sum(rows[day].values[column] for day in days) if all(day in rows for day in days) else None


def trailing_days(last_day: date) -> list[date]:
    return days_from(last_day - timedelta(TRAILING_DAYS - 1), last_day)


def _rows(context: Context, working: Working, source: Source, days: list[date]) -> dict[date, Fact] | None:
    rows = rows_of(context, source)
    working.rests_on(rows[day] for day in days if day in rows)
    if missing := [day for day in days if day not in rows]:
        working.flag("production.missing", what=f"{source.id} has no tonnage for {listed(_stretches(missing))}")
    elif not tons_in(context, source, days):
        working.flag("production.missing", what=f"{source.id} produced nothing from {days[0]} to {days[-1]}")
    else:
        return {day: rows[day] for day in days}
    return None


def _stretches(days: list[date]) -> list[str]:
    runs = [[day for _, day in run] for _, run in groupby(enumerate(days), lambda p: p[1].toordinal() - p[0])]
    return [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]


def aluminum_rate(context: Context, working: Working, source: Source, days: list[date], basis: str) -> Term | None:
    if (rows := _rows(context, working, source, days)) is None:
        return None
    daily = [working.given("Al", "Aluminum", row.values[TONS], "tons", row, of=str(day)) for day, row in rows.items()]
    total = working.total("ΣAl", f"Aluminum, {days[0]} to {days[-1]}", daily, "tons", _CITATIONS[basis])
    hours = 24 * len(days)
    return working.step("P", "Production rate", total / hours, "ton/h", f"{total} / {hours}", _CITATIONS[basis])


def anode_rate(context: Context, working: Working, source: Source, month: Month) -> Term | None:
    """Green anodes in the test month over its operating hours (Subpart LL)."""
    if (rows := _rows(context, working, source, month.days)) is None:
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
        tons = working.given("An", "Anodes in an oven cycle", source.oven_cycle_anode_short_tons or 0, "tons", SETTINGS)
        hours = working.given("h", "Oven cycle", source.oven_cycle_hours or 0, "h", SETTINGS)
        anode_tons_per_hour = working.step(
            "Pa", "Anode production rate", tons / hours, "ton/h", f"{tons} / {hours}", citation
        )
    value, formula = (
        ALUMINUM_TONS_PER_ANODE_TON * anode_tons_per_hour,
        f"{ALUMINUM_TONS_PER_ANODE_TON} * {anode_tons_per_hour}",
    )
    return working.step("P", "Aluminum equivalent rate", value, "ton/h", formula, citation)


def flag_unusual_days(context: Context, working: Working, source: Source, month: Month, days: list[date]) -> None:
    rows = rows_of(context, source)
    around = days_from(month.first_day - timedelta(USUAL_DAYS), month.last_day + timedelta(USUAL_DAYS))
    usual = [tons for day in around if day in rows and (tons := rows[day].values[TONS])]
    usual_tons = median_low(usual) if usual else None
    for day in sorted(rows.keys() & {*days, *month.days}):
        if usual_tons and settled(rows[day].values[TONS] / usual_tons) >= UNUSUAL_RATIO:
            working.flag("value.unusual", what=f"The tonnage of {day}", value=rows[day].values[TONS], unit="tons")
            working.rests_on([rows[day]])
