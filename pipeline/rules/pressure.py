"""Tells a sea-level or altimeter figure from the station pressure that the methods need."""

from pipeline.methods.gas import STANDARD_PRESSURE_INHG, standard_atmosphere_inhg
from pipeline.rules.findings import Finding, finding
from pipeline.rules.thresholds import SEA_LEVEL_MARGIN_INHG


def sea_level_finding(pressure_inhg: float, elevation_ft: float | None) -> list[Finding]:
    """Raised where a pressure is nearer sea level's than the plant's, by more than the weather explains."""
    if elevation_ft is None:
        return []
    expected_inhg = standard_atmosphere_inhg(elevation_ft)
    if pressure_inhg - expected_inhg <= max(SEA_LEVEL_MARGIN_INHG, (STANDARD_PRESSURE_INHG - expected_inhg) / 2):
        return []
    return [finding("pressure.sea_level", pressure_inhg=pressure_inhg, expected_inhg=expected_inhg)]
