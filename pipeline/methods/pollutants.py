"""The equations of pollutants besides fluoride: Methods 5 to 9, and Subpart LL's carbonyl sulfide."""

from collections.abc import Sequence
from statistics import fmean

from pipeline.methods.units import FT3_PER_M3

COS_LB_PER_TON = 234  # for each ton of sulfur in the anodes consumed; 40 CFR 63.847(j)
WASH_BLANK_MAX_SHARE = 1e-5  # 0.001% of the wash's weight; Method 5
ACETONE_MG_PER_ML = 790
MG_PER_MEQ = {"so2": 32.03, "h2so4": 49.04}  # Methods 6 and 8
FLASK_K_PER_MMHG = 0.3855  # Method 7
ABSORBING_SOLUTION_ML = 25  # Method 7
OPACITY_SET = 24  # readings in a row; Method 9
OPACITY_STEP_S = 15
DSCM_PER_NM3 = 293.15 / 273.15


def cos_lb_per_ton(*, anode_tons: float, aluminum_tons: float, sulfur_fraction: float) -> float:
    """40 CFR 63.847(j)."""
    return COS_LB_PER_TON * anode_tons / aluminum_tons * sulfur_fraction


def wash_blank_mg(*, blank_residue_mg: float, blank_ml: float, wash_ml: float, density_mg_per_ml: float) -> float:
    """Wa (Method 5)."""
    return min(blank_residue_mg * wash_ml / blank_ml, WASH_BLANK_MAX_SHARE * wash_ml * density_mg_per_ml)


def particulate_mg(*, filter_gain_mg: float, rinse_residue_mg: float, wash_blank_mg: float) -> float:
    """mn (Methods 5 and 17)."""
    return filter_gain_mg + rinse_residue_mg - wash_blank_mg


def titrated_mg(
    *, mg_per_meq: float, normality: float, titrant_ml: float, blank_ml: float, solution_ml: float, aliquot_ml: float
) -> float:
    """Sulfur dioxide or acid mist in the sample (Methods 6 and 8)."""
    return mg_per_meq * normality * (titrant_ml - blank_ml) * solution_ml / aliquot_ml


def spectrophotometer_factor(absorbances: Sequence[float]) -> float:
    """Kc, from the standards of 100, 200, 300 and 400 µg (Method 7)."""
    return (
        100
        * sum(number * absorbance for number, absorbance in enumerate(absorbances, 1))
        / sum(absorbance**2 for absorbance in absorbances)
    )


def flask_volume_ml(
    *, flask_ml: float, initial_mmhg: float, initial_k: float, final_mmhg: float, final_k: float
) -> float:
    """Vsc, dry at standard conditions (Method 7)."""
    return FLASK_K_PER_MMHG * (flask_ml - ABSORBING_SOLUTION_ML) * (final_mmhg / final_k - initial_mmhg / initial_k)


def nitrogen_dioxide_ug(*, factor: float, absorbance: float, dilution: float) -> float:
    """m (Method 7)."""
    return 2 * factor * absorbance * dilution


def highest_opacity_pct(readings_pct: Sequence[float]) -> float:
    """Return the highest mean of 24 in a row, wherever it starts (Method 9). Of fewer, it is their own mean."""
    starts = range(max(len(readings_pct) - OPACITY_SET, 0) + 1)
    return max(fmean(readings_pct[start : start + OPACITY_SET]) for start in starts)


def sets_at_or_over(readings_pct: Sequence[float], limit_pct: float) -> int:
    """Return the most sets of 24 that do not overlap, and whose means are not below the limit (Method 9)."""
    start = count = 0
    while start + OPACITY_SET <= len(readings_pct):
        over = fmean(readings_pct[start : start + OPACITY_SET]) >= limit_pct
        start = start + (OPACITY_SET if over else 1)
        count = count + over
    return count


# What a concentration in µg/dscf at 20 °C is multiplied by, to be in a limit's unit.
FROM_UG_PER_DSCF = {"µg/dscm": FT3_PER_M3, "mg/Nm³": FT3_PER_M3 * DSCM_PER_NM3 / 1000}
