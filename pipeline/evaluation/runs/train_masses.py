"""The mass in a train's sample, by its pollutant's method: distilled, weighed or titrated."""

from expectations.acceptance import CONSTANT_WEIGHT, REPLICATES, TITRATIONS_AGREE
from pipeline.evaluation.facts.records import OfTrainLab, Titrated, Titration, TrainLab, TrainWeight, required
from pipeline.evaluation.working import Term, Working
from pipeline.methods import pollutants, stack
from pipeline.rules.pollutants import FLUORIDE, short_name


def mass_mg(working: Working, pollutant: str, rows: list[OfTrainLab]) -> Term | None:
    """None while no row is of the pollutant's method."""
    for row in rows:
        if isinstance(row, TrainLab) and pollutant == FLUORIDE:
            return _distilled_mg(working, row)
        if isinstance(row, Titration) and pollutant in pollutants.MG_PER_MEQ:
            return titrated_mg(working, pollutant, row, row.run_id)
        if isinstance(row, TrainWeight) and pollutant not in (FLUORIDE, *pollutants.MG_PER_MEQ):
            return _weighed_mg(working, pollutant, row)
    return None


def _judge_replicates(working: Working, name: str, first: float, second: float, allowed: tuple[float, float]) -> None:
    # The suite raises `lab.replicates`.
    working.judge(REPLICATES, name, {"apart_of_allowed": abs(first - second) / max(allowed[0], allowed[1] * first)})


def _weighed_mg(working: Working, pollutant: str, row: TrainWeight) -> Term:
    def given(symbol: str, name: str, value: float | None, unit: str = "mg") -> Term:
        return working.given(symbol, name, required(value), unit, row.fact)

    name = f"{short_name(pollutant)} in the sample"
    if row.net_mass_mg is not None:
        return given("Ft", name, row.net_mass_mg)
    gain = given("mf", "Filter gain", row.filter_gain_mg)
    rinse = given("mr", "Rinse residue", row.rinse_residue_mg)
    residue = given("ma", "Blank residue", row.blank_residue_mg)
    blank_ml = given("Va", "Blank", row.blank_ml, "ml")
    wash = given("Vaw", "Wash", row.wash_ml, "ml")
    density = given("ρa", "Density of the wash", row.wash_density_mg_per_ml or pollutants.ACETONE_MG_PER_ML, "mg/ml")
    value = pollutants.wash_blank_mg(
        blank_residue_mg=residue, blank_ml=blank_ml, wash_ml=wash, density_mg_per_ml=density
    )
    formula = f"MIN({residue} * {wash} / {blank_ml}, {pollutants.WASH_BLANK_MAX_SHARE:.5f} * {wash} * {density})"
    blank = working.step("Wa", "Wash blank", value, "mg", formula, "Method 5")
    if row.reweighed_mg is not None:
        _judge_replicates(working, row.run_id, gain + rinse, row.reweighed_mg, CONSTANT_WEIGHT)
    value = pollutants.particulate_mg(filter_gain_mg=gain, rinse_residue_mg=rinse, wash_blank_mg=blank)
    return working.step("Ft", name, max(value, 0), "mg", f"MAX({gain} + {rinse} - {blank}, 0)", "Method 5")


def titrated_mg(working: Working, pollutant: str, row: Titrated, run_id: str) -> Term:
    def given(symbol: str, name: str, value: float, unit: str = "ml") -> Term:
        return working.given(symbol, name, value, unit, row.fact)

    citation = "Methods 6 and 8"
    titre = given("Vt", "Titrant", row.titrant_ml)
    if row.second_titrant_ml is not None:
        _judge_replicates(working, run_id, row.titrant_ml, row.second_titrant_ml, TITRATIONS_AGREE)
        titre = working.mean(
            "Vt", "Mean titrant", [titre, given("Vt", "Titrant", row.second_titrant_ml)], "ml", citation
        )
    normality = given("N", "Normality", row.normality, "meq/ml")
    blank = given("Vtb", "Blank", row.blank_titrant_ml)
    solution = given("Vsoln", "Solution", row.solution_ml)
    aliquot = given("Va", "Aliquot", row.aliquot_ml)
    weight = pollutants.MG_PER_MEQ[pollutant]
    value = pollutants.titrated_mg(
        mg_per_meq=weight,
        normality=normality,
        titrant_ml=titre,
        blank_ml=blank,
        solution_ml=solution,
        aliquot_ml=aliquot,
    )
    formula = f"{weight} * {normality} * ({titre} - {blank}) * {solution} / {aliquot}"
    return working.step("Ft", f"{short_name(pollutant)} in the sample", value, "mg", formula, citation)


def _distilled_mg(working: Working, lab: TrainLab) -> Term:
    def given(symbol: str, name: str, value: float | None, unit: str = "ml") -> Term:
        return working.given(symbol, name, required(value), unit, lab.fact)

    sample = given("Vt", "Sample volume", lab.sample_ml)
    aliquot = given("At", "Aliquot to the still", lab.aliquot_ml)
    distillate = given("Vd", "Distillate volume", lab.distillate_ml)
    volumes = {"sample_ml": sample, "aliquot_ml": aliquot, "distillate_ml": distillate}
    if lab.method == "13a":
        portion = given("Ad", "Aliquot of distillate", lab.distillate_aliquot_ml)
        curve = given("Fc", "Fluoride from the curve", lab.curve_ug, "µg")
        value = stack.fluoride_13a_mg(**volumes, distillate_aliquot_ml=portion, curve_ug=curve)
        formula = f"0.001 * ({sample} / {aliquot}) * ({distillate} / {portion}) * {curve}"
    else:
        molarity = given("M", "Fluoride from the curve", lab.molarity, "mol/l")
        value = stack.fluoride_13b_mg(**volumes, molarity=molarity)
        formula = f"{stack.FLUORIDE_MG_PER_MMOL} * ({sample} / {aliquot}) * {distillate} * {molarity}"
    return working.step("Ft", "Fluoride in the sample", value, "mg", formula, f"Method {lab.method.upper()}")
