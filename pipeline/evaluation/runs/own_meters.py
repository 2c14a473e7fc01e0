"""The part of a run in which each cassette has a gas meter of its own: each meter's volume, and each meter's Y."""

from statistics import median

from pipeline.base.text import figure
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.records import Cassette, RunSheet
from pipeline.evaluation.runs import metering
from pipeline.evaluation.working import Term, Working
from pipeline.rules.plausibility import OWN_METER_MAX_RATIO

_CITATION = "Method 5, Eq. 5-1, for each meter"


def metered_volume(working: Working, cassette: Cassette) -> Term:
    """Return what a cassette's own meter measured. One with no readings has no share of the run's volume."""
    name = cassette.cassette_id
    if cassette.own_meter_start_ft3 is None or cassette.own_meter_end_ft3 is None:
        return working.given("vr", "Its own meter's volume", 0, "ft³", "the sheet gives no readings", of=name)
    first = _reading(working, cassette, "m1", "Its own meter at the start", "own_meter_start_ft3")
    last = _reading(working, cassette, "m2", "Its own meter at the end", "own_meter_end_ft3")
    return working.step("vr", "Its own meter's volume", last - first, "ft³", f"{last} - {first}", _CITATION, of=name)


def _reading(working: Working, cassette: Cassette, symbol: str, name: str, column: str) -> Term:
    reading_ft3 = cassette.fact.values[column]
    return working.given(symbol, name, reading_ft3, "ft³", cassette.fact, columns=[column], of=cassette.cassette_id)


def flag_unlike_volumes(working: Working, volumes_ft3: dict[str, float]) -> None:
    """Hold a cassette whose volume is far from the others'. The volumes are by cassette."""
    usual_ft3 = median(volumes_ft3.values())
    for name, volume_ft3 in volumes_ft3.items():
        if not usual_ft3 / OWN_METER_MAX_RATIO < volume_ft3 < usual_ft3 * OWN_METER_MAX_RATIO:
            why = f"where the run's cassettes have about {figure(usual_ft3, 3)} ft³, as when a digit of a reading slips"
            working.flag_unusual(f"The volume of cassette {name}", volume_ft3, "ft³", why)


def weighted_factor(
    context: Context, working: Working, sheet: RunSheet, volumes: list[tuple[Cassette, Term]], whole: Term
) -> Term | None:
    """Return the mean of the meters' factors, each weighted by its cassette's volume. `whole` is those volumes' sum."""
    scope = working.scope
    factors = {}
    for meter_id in dict.fromkeys(cassette.own_meter_id for cassette, _ in volumes):
        working.scope = f"{scope} {meter_id or sheet.meter_id}".strip()
        factors[meter_id] = metering.meter_factor(context, working, sheet, meter_id)
    working.scope = scope

    corrected_ft3 = 0.0
    products = []
    for cassette, volume in volumes:
        factor = factors[cassette.own_meter_id]
        if factor is None:
            return None
        corrected_ft3 += factor * volume
        products.append(f"{factor} * {volume}")
    formula = f"({' + '.join(products)}) / {whole}"
    return working.step("Y", "Meter factor, weighted by volume", corrected_ft3 / whole, "", formula, _CITATION)
