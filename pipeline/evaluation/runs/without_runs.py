"""A month's figure for the pollutants that have no runs: carbonyl sulfide by its balance, and opacity as observed."""

from itertools import pairwise

from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.records import OpacityReading
from pipeline.evaluation.facts.rows import grouped
from pipeline.evaluation.runs import production
from pipeline.evaluation.working import Term, Working
from pipeline.methods import pollutants
from pipeline.methods.pollutants import OPACITY_SET, OPACITY_STEP_S
from pipeline.methods.units import settled
from pipeline.rules.plausibility import ANODE_TONS_PER_TON, COKE_MIN_SULFUR_PCT
from pipeline.rules.pollutants import OPACITY_FIRST_TEST_HOURS
from pipeline.settings.source import Source

_COS = "40 CFR 63.847(j)"


def cos_lb_per_ton(context: Context, working: Working, source: Source, month: Month) -> Term | None:
    lots = [lot for lot in context.rows.coke.get(fold(source.id), []) if Month.of(lot.date) == month]
    consumed = context.rows.of_month("anodes_consumed", source.id, month)
    aluminum = production.aluminum_total(context, working, source, month.days, "calendar_month")
    production.flag_unusual_days(context, working, source, month, month.days)
    working.rests_on([*(lot.fact for lot in lots), *filter(None, [consumed])])
    if lacking := ["coke"] * (not lots) + ["anodes consumed"] * (not consumed):
        working.flag("cos.missing", source=source.id, what=" and no ".join(lacking), month=str(month))
    if not (lots and consumed and aluminum):
        return None
    tons = [working.given("K", "Coke", lot.coke_short_tons, "tons", lot.fact, of=lot.lot) for lot in lots]
    shares = [working.given("Si", "Sulfur", lot.sulfur_pct, "%", lot.fact, of=lot.lot) for lot in lots]
    whole, pairs = working.total("ΣK", "Coke", tons, "tons", _COS), list(zip(tons, shares, strict=True))
    formula = f"({' + '.join(f'{own} * {share}' for own, share in pairs)}) / {whole} / 100"
    sulfur = working.step("S", "Sulfur fraction", sum(a * b for a, b in pairs) / whole / 100, "", formula, _COS)
    anodes = working.given("Y", "Anodes consumed", consumed.values["anode_consumed_short_tons"], "tons", consumed)
    if (least := min(shares)) < COKE_MIN_SULFUR_PCT:
        working.flag_unusual("The coke's sulfur", least, "%", "as when a fraction is typed for a percentage")
    if not ANODE_TONS_PER_TON[0] <= settled(anodes / aluminum) <= ANODE_TONS_PER_TON[1]:
        why = "where about 0.42 is usual, as when the figure is of another period or line"
        working.flag_unusual("The anode consumption", anodes / aluminum, "times the aluminum", why)
    value = pollutants.cos_lb_per_ton(anode_tons=anodes, aluminum_tons=aluminum, sulfur_fraction=sulfur)
    return working.step(
        "Et", "COS", value, "lb/ton", f"{pollutants.COS_LB_PER_TON} * {anodes} / {aluminum} * {sulfur}", _COS
    )


def opacity_pct(context: Context, working: Working, source: Source, month: Month) -> Term | None:
    """None, and with no finding, in a month that had no observation and needed none."""
    readings = [
        r for r in context.rows.opacity.get(fold(source.id), []) if Month.of(context.local(r.timestamp)) == month
    ]
    working.rests_on(reading.fact for reading in readings)
    first_test = OPACITY_FIRST_TEST_HOURS * 3600 // OPACITY_STEP_S
    found = len({reading.timestamp for reading in readings})
    if source.first_test and Month.of(source.first_test) == month and found < first_test:
        working.flag("opacity.short", found=found, how="in the first test", required=first_test)
    if not (stretches := _stretches(readings)):
        return None
    values = [[reading.opacity_pct for reading in stretch] for stretch in stretches]
    if (longest := max(map(len, values))) < OPACITY_SET:
        working.flag(
            "opacity.short", found=longest, how=f"in a row, {OPACITY_STEP_S} seconds apart", required=OPACITY_SET
        )
    in_force = source.limit_on(month.first_day)
    if in_force and (count := sum(pollutants.sets_at_or_over(own, in_force.limit.value) for own in values)):
        working.flag("opacity.sets", count=count)
    sets = (own[start : start + OPACITY_SET] for own in stretches for start in range(len(own)))
    highest = max(sets, key=lambda own: (sum(reading.opacity_pct for reading in own), len(own)))
    terms = [
        working.given("Oi", "Opacity", r.opacity_pct, "%", r.fact, of=f"{context.local(r.timestamp):%Y-%m-%d %H:%M:%S}")
        for r in highest
    ]
    formula = f"({' + '.join(f'{term}' for term in terms)}) / {OPACITY_SET}"
    return working.step(
        "O", "Highest mean of a set", max(map(pollutants.highest_opacity_pct, values)), "%", formula, "Method 9"
    )


def _stretches(readings: list[OpacityReading]) -> list[list[OpacityReading]]:
    """One observer's readings with no gap between them."""
    found = []
    for own in grouped(sorted(readings, key=lambda each: each.timestamp), lambda each: each.observer).values():
        found.append([own[0]])
        for before, reading in pairwise(own):
            if (reading.timestamp - before.timestamp).total_seconds() != OPACITY_STEP_S:
                found.append([])
            found[-1].append(reading)
    return found
