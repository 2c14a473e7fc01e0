"""Method 14: the roof manifold's isokinetic check, and how many anemometers a roof needs."""

from math import floor

from pipeline.methods.units import FT_PER_M, settled

NOZZLES = 8  # §6.2.1.2
ISOKINETIC_MAX_PCT = 120  # §12.2.4
ROOF_PER_ANEMOMETER_M = 85  # §6.1.2
MIN_ANEMOMETERS = 2  # §6.1.2


def desired_duct_velocity_m_per_s(
    *, nozzle_diameter_m: float, duct_diameter_m: float, roof_velocity_m_per_min: float
) -> float:
    """Eq. 14-1. The roof velocity is in m/min, as the 60 shows, though the nomenclature says m/sec."""
    return NOZZLES * nozzle_diameter_m**2 * roof_velocity_m_per_min / (60 * duct_diameter_m**2)


def isokinetic_factor(ratio_pct: float) -> float:
    """F (Eq. 14-2), which applies only where the duct ran above 120% of the desired velocity."""
    return 1 + max(settled(ratio_pct) - ISOKINETIC_MAX_PCT, 0) / 200


def anemometers_required(roof_length_ft: float) -> int:
    """Return one for each 85 m, rounded half up, and at least two (§6.1.2)."""
    return max(MIN_ANEMOMETERS, floor(settled(roof_length_ft / FT_PER_M / ROOF_PER_ANEMOMETER_M) + 0.5))
