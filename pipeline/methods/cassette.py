"""Method 14A §12: sizing a cassette run, and its emission rate."""

from collections.abc import Sequence
from math import log10
from statistics import StatisticsError, correlation

LB_PER_UG = 2.2e-9  # as Eq. 14A-5 prints it
UG_PER_LB = 4.536e8  # as Eq. 14A-2 prints it


def sample_volume_ft3(*, mass_per_cassette_ug: float, cassettes: int, concentration_ug_per_ft3: float) -> float:
    """Return the volume to draw through all cassettes together (Eq. 14A-1)."""
    return mass_per_cassette_ug * cassettes / concentration_ug_per_ft3


def typical_concentration_ug_per_ft3(
    *, lb_per_ton: float, production_tons_per_min: float, area_ft2: float, velocity_ft_per_min: float
) -> float:
    """Return the concentration to expect in the roof monitor (Eq. 14A-2)."""
    return lb_per_ton * production_tons_per_min * UG_PER_LB / (area_ft2 * velocity_ft_per_min)


def concentration_ug_per_dscf(*, fluoride_ug: float, sample_dscf: float) -> float:
    """Return all cassettes' fluoride over all cassettes' volume (§12.3.2), and sub-runs pooled likewise (Eq. 14-3)."""
    return fluoride_ug / sample_dscf


def emission_lb_per_hour(*, concentration_ug_per_ft3: float, flow_cfm: float) -> float:
    """Return the numerator of Eq. 14A-5, by the hour."""
    return concentration_ug_per_ft3 * flow_cfm * 60 * LB_PER_UG


def emission_lb_per_ton(*, lb_per_hour: float, production_tons_per_hour: float) -> float:
    """Eq. 14A-5."""
    return lb_per_hour / production_tons_per_hour


def recovery_pct(*, found_ug_per_ml: float, true_ug_per_ml: float) -> float:
    """Return an audit's or a check standard's recovery (§9.1, §11.1)."""
    return 100 * found_ug_per_ml / true_ug_per_ml


def linearity(true_ug_per_ml: Sequence[float], responses: Sequence[float], *, electrode: bool) -> float:
    """|r| of a calibration curve (§11). An electrode responds to log concentration. A flat curve has r = 0."""
    levels = [log10(level) for level in true_ug_per_ml] if electrode else true_ug_per_ml
    try:
        return abs(correlation(levels, responses))
    except StatisticsError:
        return 0.0
