"""Stack runs that need no isokinetic train: sulfur dioxide by Method 6, and nitrogen oxides by Method 7."""

from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.records import GasSample, NoxFlask, So2Sample
from pipeline.evaluation.runs import metering
from pipeline.evaluation.runs.train_masses import titrated_mg
from pipeline.evaluation.working import Term, Working
from pipeline.methods import gas, pollutants, stack
from pipeline.methods.units import FT3_PER_M3, MM_PER_IN, from_english


def concentration_and_rate(context: Context, working: Working, samples: list[GasSample]) -> tuple[Term, Term | None]:
    """Return the concentration in µg/dscf, and the rate in lb/h where the stack's flow is given.

    A run of several flasks is their mean.
    """
    terms = []
    for sample in samples:
        if isinstance(sample, NoxFlask):
            working.scope = f"flask {sample.flask}"
            terms.append(_flask_ug_per_dscf(working, sample))
        elif isinstance(sample, So2Sample):
            terms.append(_so2_ug_per_dscf(working, sample))
    working.scope = ""
    at_20_c = terms[0] if len(terms) == 1 else working.mean("C20", "Mean of the flasks", terms, "µg/dscf", "Method 7")
    concentration = at_plant_standard(context, working, at_20_c, 1)
    stated = [
        working.given("Qsd", "Stack flow", sample.flow_dscf_per_hour, "dscf/h", sample.fact)
        for sample in samples
        if sample.flow_dscf_per_hour
    ]
    if not stated:
        return concentration, None
    flow = stated[0] if len(stated) == 1 else working.mean("Qsd", "Stack flow", stated, "dscf/h", "Method 2")
    value = stack.emission_lb_per_hour(concentration_mg_per_dscf=at_20_c / 1000, flow_dscf_per_hour=flow)
    formula = f"({at_20_c} / 1000) * {flow} / {stack.MG_PER_LB}"
    return concentration, working.step("E", "Emission rate", value, "lb/h", formula, "40 CFR 63.847(e)(1)")


def at_plant_standard(context: Context, working: Working, given: Term, per_ug_per_dscf: float) -> Term:
    scale, scale_in_formula = metering.scale_and_its_formula(context, working)
    formula = f"{given} / ({per_ug_per_dscf:.10g}{scale_in_formula})"
    return working.step("C", "Concentration", given / (per_ug_per_dscf * scale), "µg/dscf", formula, "Method 5")


def _so2_ug_per_dscf(working: Working, row: So2Sample) -> Term:
    volume = working.given("Vm", "Metered volume", row.meter_volume_ft3, "ft³", row.fact)
    factor = working.given("Y", "Meter factor", row.meter_factor, "", row.fact)
    pressure = working.given("Pbar", "Barometric pressure", row.barometer_inhg, "inHg", row.fact)
    temp = working.given("Tm", "Meter temperature", row.meter_temp_f, "°F", row.fact)
    value = gas.standard_volume_dscf(
        metered_ft3=volume, meter_factor=factor, barometer_inhg=pressure, orifice_inh2o=0, meter_temp_f=temp
    )
    formula = f"{gas.RANKINE_PER_INHG} * {factor} * {volume} * {pressure} / ({temp} + {gas.RANKINE_OFFSET_F})"
    dscf = working.step("Vstd", "Standard sample volume", value, "dscf", formula, "Method 6")
    mass = titrated_mg(working, row.pollutant, row, row.run_id)
    return working.step(
        "C20", "Concentration at 20 °C", 1000 * mass / dscf, "µg/dscf", f"1000 * {mass} / {dscf}", "Method 6"
    )


def _flask_ug_per_dscf(working: Working, row: NoxFlask) -> Term:
    """Return the concentration of nitrogen oxides in one flask (Method 7)."""

    def given(symbol: str, name: str, value: float, unit: str = "") -> Term:
        return working.given(symbol, name, value, unit, row.fact)

    standards = [
        given(f"A{number}", f"Absorbance of {100 * number} µg", getattr(row, f"standard_{number}"))
        for number in (1, 2, 3, 4)
    ]
    weighted = " + ".join(f"{number} * {absorbance}" for number, absorbance in enumerate(standards, 1))
    squares = " + ".join(f"{absorbance} ^ 2" for absorbance in standards)
    value = pollutants.spectrophotometer_factor(standards)
    factor = working.step(
        "Kc", "Spectrophotometer factor", value, "µg", f"100 * ({weighted}) / ({squares})", "Method 7"
    )
    flask = given("Vf", "Flask volume", row.flask_volume_ml, "ml")
    before = given("Pi", "Absolute pressure, initial", MM_PER_IN * row.initial_pressure_inhg, "mmHg")
    before_k = given("Ti", "Temperature, initial", _kelvin(row.initial_temp_f), "K")
    after = given("Pf", "Absolute pressure, final", MM_PER_IN * row.final_pressure_inhg, "mmHg")
    after_k = given("Tf", "Temperature, final", _kelvin(row.final_temp_f), "K")
    value = pollutants.flask_volume_ml(
        flask_ml=flask, initial_mmhg=before, initial_k=before_k, final_mmhg=after, final_k=after_k
    )
    formula = f"{pollutants.FLASK_K_PER_MMHG} * ({flask} - {pollutants.ABSORBING_SOLUTION_ML}) * "
    formula += f"({after} / {after_k} - {before} / {before_k})"
    volume = working.step("Vsc", "Standard sample volume", value, "ml", formula, "Method 7")
    absorbance = given("A", "Absorbance", row.absorbance)
    dilution = given("F", "Dilution", row.dilution)
    value = pollutants.nitrogen_dioxide_ug(factor=factor, absorbance=absorbance, dilution=dilution)
    mass = working.step("m", "NOx as NO2", value, "µg", f"2 * {factor} * {absorbance} * {dilution}", "Method 7")
    ml_per_ft3 = 1e6 / FT3_PER_M3
    formula = f"{mass} / {volume} * {ml_per_ft3:.10g}"
    return working.step("C20", "Concentration at 20 °C", mass / volume * ml_per_ft3, "µg/dscf", formula, "Method 7")


def _kelvin(temp_f: float) -> float:
    return from_english(temp_f, "degC") + 273.15
