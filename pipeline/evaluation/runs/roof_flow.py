"""A roof's flow and emission rate, from its sample and its air.

The actual flow is the room's mean velocity times its open area. Method 14A multiplies the concentration by that, or by
the dry standard flow if the source's `flow_basis` says so. Method 14 always takes the standard flow.
"""

from pipeline.evaluation.context import Context
from pipeline.evaluation.outcomes import Method
from pipeline.evaluation.runs import metering
from pipeline.evaluation.runs.metering import Sample
from pipeline.evaluation.runs.roof_air import RoofAir
from pipeline.evaluation.working import SETTINGS, Term, Working
from pipeline.methods import cassette, gas, stack
from pipeline.rules.pollutants import FLUORIDE
from pipeline.settings.source import Room, Source


def roof_rate(
    context: Context, working: Working, source: Source, room: Room, method: Method, sample: Sample, air: RoofAir
) -> Term | None:
    """Return a room's lb/h from its sample and its air, or None while either lacks a figure."""
    velocity = air.velocity_ft_per_min
    concentration = sample.concentration_ug_per_dscf
    if velocity is None:
        return None
    area = working.given("A", "Roof monitor open area", room.area_ft2, "ft²", SETTINGS)
    actual = working.step(
        "Qa", "Roof flow, actual", velocity * area, "acfm", f"{velocity} * {area}", "Method 14A, Eq. 14A-5"
    )
    standard = _standard_flow(
        context=context, working=working, source=source, method=method, sample=sample, air=air, actual=actual
    )
    if concentration is None:
        return None
    if method == "14":
        return _manifold_rate(working, concentration, standard, sample.isokinetic_factor)
    flow = actual if source.flow_basis == "actual" else standard
    if flow is None:
        return None
    # Against actual flow, Eq. 14A-5 takes a concentration at 20 °C, whatever the plant's standard temperature.
    scale, scale_in_formula = metering.scale_and_its_formula(context, working) if flow is actual else (1, "")
    if source.pollutant != FLUORIDE:
        value = scale * stack.emission_lb_per_hour(
            concentration_mg_per_dscf=concentration / 1000, flow_dscf_per_hour=60 * flow
        )
        formula = f"({concentration} / 1000){scale_in_formula} * {flow} * 60 / {stack.MG_PER_LB}"
        return working.step("E", "Emission rate", value, "lb/h", formula, "40 CFR 63.847(e)(1)")
    value = scale * cassette.emission_lb_per_hour(concentration_ug_per_ft3=concentration, flow_cfm=flow)
    formula = f"{concentration}{scale_in_formula} * {flow} * 60 * {cassette.LB_PER_UG}"
    return working.step("E", "Emission rate", value, "lb/h", formula, "Method 14A, Eq. 14A-5")


def _standard_flow(
    context: Context, working: Working, source: Source, method: Method, sample: Sample, air: RoofAir, actual: Term
) -> Term | None:
    temp = air.temp_f
    pressure = sample.pressure_inhg
    moisture = sample.moisture
    if method == "14A":
        moisture = working.given("Bws", "Moisture fraction", source.moisture_fraction, "", SETTINGS)
    if temp is None or pressure is None or moisture is None:
        return None
    scale, scale_in_formula = metering.scale_and_its_formula(context, working)
    value = scale * gas.roof_flow_dscfm(
        actual_cfm=actual, temp_f=temp, pressure_inhg=pressure, moisture_fraction=moisture
    )
    formula = f"{actual} * (1 - {moisture}) * {gas.RANKINE_PER_INHG} * {pressure} / ({temp} + {gas.RANKINE_OFFSET_F})"
    return working.step(
        "Qsd", "Roof flow, dry standard", value, "dscfm", formula + scale_in_formula, "Method 14, Eq. 14-5"
    )


def _manifold_rate(working: Working, concentration: Term, flow: Term | None, factor: Term | None) -> Term | None:
    if flow is None or factor is None:
        return None
    value = factor * stack.emission_lb_per_hour(
        concentration_mg_per_dscf=concentration / 1000, flow_dscf_per_hour=60 * flow
    )
    formula = f"{factor} * ({concentration} / 1000) * {flow} * 60 / {stack.MG_PER_LB}"
    return working.step("E", "Emission rate", value, "lb/h", formula, "Method 14 §12.2.4.2; 40 CFR 60.195")
