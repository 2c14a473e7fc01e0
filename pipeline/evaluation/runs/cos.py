"""A month's carbonyl sulfide, from the balance of the sulfur in its coke."""

from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.runs import production
from pipeline.evaluation.working import Term, Working
from pipeline.methods import pollutants
from pipeline.methods.units import settled
from pipeline.rules.plausibility import ANODE_TONS_PER_TON, COKE_MIN_SHARE_OF_ANODES, COKE_MIN_SULFUR_PCT
from pipeline.settings.source import Source

_COS = "40 CFR 63.847(j)"


def cos_lb_per_ton(context: Context, working: Working, source: Source, month: Month) -> Term | None:
    lots = [lot for lot in context.rows.coke.get(fold(source.id), []) if Month.of(lot.date) == month]
    consumed = context.rows.of_month("anodes_consumed", source.id, month)
    aluminum = production.aluminum_total(context, working, source, month.days, "calendar_month")
    production.flag_unusual_days(context, working, source, month, month.days)
    working.rests_on([*(lot.fact for lot in lots), *filter(None, [consumed])])
    lacking = [name for name, rows in (("coke", lots), ("anodes consumed", consumed)) if not rows]
    if lacking:
        working.flag("cos.missing", source=source.id, what=" and no ".join(lacking), month=str(month))
    if not (lots and consumed and aluminum):
        return None
    tons = [working.given("K", "Coke", lot.coke_short_tons, "tons", lot.fact, of=lot.lot) for lot in lots]
    shares = [working.given("Si", "Sulfur", lot.sulfur_pct, "%", lot.fact, of=lot.lot) for lot in lots]
    whole = working.total("ΣK", "Coke", tons, "tons", _COS)
    pairs = list(zip(tons, shares, strict=True))
    formula = f"({' + '.join(f'{term} * {share}' for term, share in pairs)}) / {whole} / 100"
    mean_sulfur_pct = sum(coke_tons * sulfur_pct for coke_tons, sulfur_pct in pairs) / whole
    sulfur = working.step("S", "Sulfur fraction", mean_sulfur_pct / 100, "", formula, _COS)
    anodes = working.given("Y", "Anodes consumed", consumed.values["anode_consumed_short_tons"], "tons", consumed)
    if (least := min(shares)) < COKE_MIN_SULFUR_PCT:
        working.flag_unusual("The coke's sulfur", least, "%", "as when a fraction is typed for a percentage")
    if not ANODE_TONS_PER_TON[0] <= settled(anodes / aluminum) <= ANODE_TONS_PER_TON[1]:
        why = "where about 0.42 is usual, as when the figure is of another period or line"
        working.flag_unusual("The anode consumption", anodes / aluminum, "times the aluminum", why)
    if settled(whole) < settled(COKE_MIN_SHARE_OF_ANODES * anodes):
        working.flag("cos.coke_short", coke_tons=float(whole), anode_tons=float(anodes))
    value = pollutants.cos_lb_per_ton(anode_tons=anodes, aluminum_tons=aluminum, sulfur_fraction=sulfur)
    return working.step(
        "Et", "COS", value, "lb/ton", f"{pollutants.COS_LB_PER_TON} * {anodes} / {aluminum} * {sulfur}", _COS
    )
