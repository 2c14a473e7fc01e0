"""Methods 1 to 5, 13A and 13B: one isokinetic sampling train. Volumes are at 20 °C and 760 mmHg."""

from collections.abc import Sequence
from math import pi, sqrt
from statistics import fmean

from pipeline.methods.gas import STANDARD_PRESSURE_INHG, STANDARD_TEMP_R, rankine

VAPOR_FT3_PER_ML = 0.04707  # Method 4
VAPOR_FT3_PER_G = 0.04715  # Method 4
PITOT_CONSTANT = 85.49  # Method 2
MG_PER_LB = 453_600
FLUORIDE_MG_PER_MMOL = 19  # Method 13B


def traverse_points_pct(points_on_diameter: int) -> list[float]:
    """Centroids of equal areas of a round duct, in percent of the diameter from the near wall (Method 1)."""
    near = [50 * (1 - sqrt(1 - (2 * point + 1) / points_on_diameter)) for point in range(points_on_diameter // 2)]
    return near + [100 - position for position in reversed(near)]


def circle_area_ft2(diameter_in: float) -> float:
    return pi * (diameter_in / 24) ** 2


def dry_molecular_weight(*, co2_pct: float, o2_pct: float) -> float:
    """Md (Method 3). Nitrogen and carbon monoxide weigh the same, and are the rest."""
    return 0.44 * co2_pct + 0.32 * o2_pct + 0.28 * (100 - co2_pct - o2_pct)


def water_vapor_scf(*, condensed_ml: float, silica_gel_g: float) -> float:
    """Vw (Method 4)."""
    return VAPOR_FT3_PER_ML * condensed_ml + VAPOR_FT3_PER_G * silica_gel_g


def moisture_fraction(*, vapor_scf: float, sample_dscf: float) -> float:
    """Bws (Method 4)."""
    return vapor_scf / (vapor_scf + sample_dscf)


def wet_molecular_weight(*, dry_weight: float, moisture: float) -> float:
    """Ms (Method 2)."""
    return dry_weight * (1 - moisture) + 18 * moisture


def mean_root(velocity_heads_inh2o: Sequence[float]) -> float:
    """The mean of the roots of Δp, which is not the root of their mean."""
    return fmean(sqrt(head) for head in velocity_heads_inh2o)


def velocity_ft_per_s(
    *, pitot_coefficient: float, mean_root_inh2o: float, temp_f: float, pressure_inhg: float, wet_weight: float
) -> float:
    """vs (Method 2)."""
    return PITOT_CONSTANT * pitot_coefficient * mean_root_inh2o * sqrt(rankine(temp_f) / (pressure_inhg * wet_weight))


def flow_dscf_per_hour(
    *, velocity_ft_per_s: float, area_ft2: float, temp_f: float, pressure_inhg: float, moisture: float
) -> float:
    """Qsd (Method 2)."""
    to_standard = (STANDARD_TEMP_R / rankine(temp_f)) * (pressure_inhg / STANDARD_PRESSURE_INHG)
    return 3600 * (1 - moisture) * velocity_ft_per_s * area_ft2 * to_standard


def isokinetic_pct(*, sample_dscf: float, duration_min: float, nozzle_dscf_per_hour: float) -> float:
    """I (Method 5): the sample over what the stream carries through an area the size of the nozzle.

    With Qsd written out for the nozzle's area, this is 100·Ts·Vstd·Pstd / (60·Tstd·vs·θ·An·Ps·(1 − Bws)).
    """
    return 100 * sample_dscf / (nozzle_dscf_per_hour * duration_min / 60)


def fluoride_13a_mg(
    *, sample_ml: float, aliquot_ml: float, distillate_ml: float, distillate_aliquot_ml: float, curve_ug: float
) -> float:
    """Ft by the SPADNS colorimetric method (Method 13A)."""
    return 1e-3 * (sample_ml / aliquot_ml) * (distillate_ml / distillate_aliquot_ml) * curve_ug


def fluoride_13b_mg(*, sample_ml: float, aliquot_ml: float, distillate_ml: float, molarity: float) -> float:
    """Ft by the specific ion electrode (Method 13B)."""
    return FLUORIDE_MG_PER_MMOL * (sample_ml / aliquot_ml) * distillate_ml * molarity


def emission_lb_per_hour(*, concentration_mg_per_dscf: float, flow_dscf_per_hour: float) -> float:
    return concentration_mg_per_dscf * flow_dscf_per_hour / MG_PER_LB
