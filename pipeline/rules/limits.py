"""The rules and their limits for total fluorides, each with its citation, and the verdict that follows from one."""

from dataclasses import dataclass
from decimal import ROUND_HALF_EVEN, Decimal
from typing import Literal

from pipeline.methods.units import settled
from pipeline.rules.pollutants import FLUORIDE, pollutant_named

Verdict = Literal["complies", "exemplary_band", "exceeds", "incomplete", "idle", "not_due"]
Subpart = Literal["S", "LL"]
BLENDED = "40 CFR 63.845"
BEST_TO_WORST: tuple[Verdict, ...] = ("complies", "exemplary_band", "exceeds")
OVER_THE_LIMIT = BEST_TO_WORST[1:]


@dataclass(frozen=True)
class Rule:
    name: str
    subpart: Subpart
    lb_per_ton: str  # as written, because `rounding = "limit_digits"` counts its digits
    citation: str
    band_top_lb_per_ton: float | None = None
    group_lb_per_ton: tuple[float, ...] = ()  # for 2, 3 ... 8 lines or furnaces (40 CFR 63.846, Tables 1 and 4)
    blends_with: str | None = None  # 40 CFR 63.845
    furnace: bool = False


_S = "40 CFR 60.192"
_LL = "40 CFR 63.843"
_NEW = "40 CFR 63.844"
RULES = {
    "subpart_s_prebake": Rule("Subpart S, prebake", "S", "1.9", _S, 2.5),
    "subpart_s_soderberg": Rule("Subpart S, Soderberg", "S", "2.0", _S, 2.6),
    "subpart_ll_cwpb1": Rule("Subpart LL, CWPB1", "LL", "1.9", _LL, None, (1.7, 1.6, 1.5, 1.5, 1.4, 1.4, 1.4)),
    "subpart_ll_cwpb2": Rule(
        name="Subpart LL, CWPB2",
        subpart="LL",
        lb_per_ton="3.0",
        citation=_LL,
        band_top_lb_per_ton=None,
        group_lb_per_ton=(2.9, 2.8, 2.7, 2.7, 2.6, 2.6, 2.6),
        blends_with="subpart_s_prebake",
    ),
    "subpart_ll_cwpb3": Rule(
        name="Subpart LL, CWPB3",
        subpart="LL",
        lb_per_ton="2.5",
        citation=_LL,
        band_top_lb_per_ton=None,
        group_lb_per_ton=(2.3, 2.2, 2.2, 2.1, 2.1, 2.1, 2.1),
        blends_with="subpart_s_prebake",
    ),
    "subpart_ll_swpb": Rule("Subpart LL, SWPB", "LL", "1.6", _LL, None, (1.4, 1.3, 1.3, 1.2, 1.2, 1.2, 1.2)),
    "subpart_ll_vss2": Rule(
        name="Subpart LL, VSS2",
        subpart="LL",
        lb_per_ton="2.7",
        citation=_LL,
        band_top_lb_per_ton=None,
        group_lb_per_ton=(2.6, 2.5, 2.5, 2.4, 2.4, 2.4, 2.4),
        blends_with="subpart_s_soderberg",
    ),
    "subpart_ll_new": Rule("Subpart LL, new potline", "LL", "1.2", _NEW),
    "subpart_s_bake": Rule("Subpart S, anode bake plant", "S", "0.1", _S, furnace=True),
    "subpart_ll_bake": Rule(
        "Subpart LL, bake furnace", "LL", "0.20", _LL, None, (0.11, 0.09, 0.077, 0.07), furnace=True
    ),
    "subpart_ll_bake_new": Rule("Subpart LL, new bake furnace", "LL", "0.02", _NEW, furnace=True),
}
GROUP_SIZES = range(2, 9)
PRODUCTION_BASIS = {"S": "trailing_30_days", "LL": "calendar_month"}  # 40 CFR 60.195(b)(4)(i), 63.847(e)(6)


@dataclass(frozen=True)
class Limit:
    name: str
    citation: str
    written: Decimal
    written_unit_factor: float = 1  # from the unit as written to lb/ton or lb/h
    subpart: Subpart | None = None
    band_top: float | None = None
    band_top_is_inside: bool = True
    unit: str = "lb/ton"
    must_be_below: bool = False

    @property
    def value(self) -> float:
        return settled(float(self.written) * self.written_unit_factor)

    def verdict(self, figure: float, *, rounded: bool = False) -> Verdict:
        """Hold a figure against the limit, as it is or rounded half to even to the digits of the limit."""
        if rounded:
            as_written = Decimal(repr(settled(figure / self.written_unit_factor)))
            step = Decimal(1).scaleb(min(int(self.written.as_tuple().exponent), 0))
            figure = float((as_written / step).to_integral_value(ROUND_HALF_EVEN) * step) * self.written_unit_factor
        figure = settled(figure)
        if figure < self.value or (figure == self.value and not self.must_be_below):
            return "complies"
        if self.band_top and (figure < self.band_top or (self.band_top_is_inside and figure == self.band_top)):
            return "exemplary_band"
        return "exceeds"


def federal_limit(rule_id: str, modified_share: Decimal | None = None, pollutant_id: str = FLUORIDE) -> Limit:
    """Return a rule's limit, blended with Subpart S where a share of the line's capacity is new or modified."""
    rule = RULES[rule_id]
    pollutant = pollutant_named(pollutant_id)
    if pollutant_id != FLUORIDE:
        written = Decimal(pollutant.limits[rule_id])
        citation = pollutant.citation or rule.citation
        return Limit(
            name=rule.name,
            citation=citation,
            written=written,
            written_unit_factor=1,
            subpart=rule.subpart,
            unit=pollutant.unit,
            must_be_below=pollutant.must_be_below,
        )
    existing_lb_per_ton = Decimal(rule.lb_per_ton)
    if not modified_share or rule.blends_with is None:
        return Limit(
            rule.name, rule.citation, existing_lb_per_ton, subpart=rule.subpart, band_top=rule.band_top_lb_per_ton
        )
    newer = RULES[rule.blends_with]
    blended = modified_share * Decimal(newer.lb_per_ton) + (1 - modified_share) * existing_lb_per_ton
    top = modified_share * Decimal(str(newer.band_top_lb_per_ton)) + (1 - modified_share) * existing_lb_per_ton
    return Limit(
        name=f"{rule.name}, blended",
        citation=BLENDED,
        written=blended,
        written_unit_factor=1,
        subpart=rule.subpart,
        band_top=float(top),
        band_top_is_inside=False,
    )


def group_table(rule_id: str, pollutant_id: str) -> tuple[float, ...]:
    """Return the limits for a group of 2, 3 ... sources. There are none where the rule gives none that potwatch has."""
    rule = RULES[rule_id]
    return (
        rule.group_lb_per_ton
        if pollutant_id == FLUORIDE
        else pollutant_named(pollutant_id).group_limits.get(rule_id, ())
    )


def group_limit(rule_id: str, lines: int, pollutant_id: str = FLUORIDE, stated: Decimal | None = None) -> Limit:
    rule = RULES[rule_id]
    written = stated or Decimal(str(group_table(rule_id, pollutant_id)[GROUP_SIZES.index(lines)]))
    table = (
        ", as plant.toml gives it"
        if stated
        else f", Table {4 if rule.furnace else 1 if pollutant_id == FLUORIDE else 2}"
    )
    return Limit(f"{rule.name}, group of {lines}", f"40 CFR 63.846{table}", written, subpart="LL")


def is_worse(verdict: Verdict, than: Verdict) -> bool:
    return BEST_TO_WORST.index(verdict) > BEST_TO_WORST.index(than)
