"""Gas arithmetic that cassettes, stack trains and the manifold share (Methods 2 to 5, and Method 14 §12)."""

RANKINE_OFFSET_F = 460
RANKINE_PER_INHG = 17.64  # 528 °R over 29.92 inHg, as Eqs. 5-1 and 14-5 print it
STANDARD_TEMP_R = 528
STANDARD_PRESSURE_INHG = 29.92
INH2O_PER_INHG = 13.6
LEAK_MAX_CFM = 0.02  # Method 5, leak correction Case I
LEAK_MAX_SHARE = 0.04  # Method 14A §8.3.2
BAROMETER_INHG_PER_FT = 0.1 / 100  # Method 14A §6.1.3


def rankine(temp_f: float) -> float:
    return temp_f + RANKINE_OFFSET_F


def standard_scale(standard_temp_c: float) -> float:
    """Return what a standard volume at 20 °C is multiplied by to stand at another standard temperature."""
    return (273.15 + standard_temp_c) / 293.15


def absolute_pressure_inhg(*, barometer_inhg: float, gauge_inh2o: float) -> float:
    """Pbar + ΔH / 13.6 at the meter, or Pbar + Pg / 13.6 in the stack."""
    return barometer_inhg + gauge_inh2o / INH2O_PER_INHG


def pressure_aloft_inhg(*, barometer_inhg: float, rise_ft: float) -> float:
    """Pressure at a sampling point above its barometer (Method 14A §6.1.3)."""
    return barometer_inhg - BAROMETER_INHG_PER_FT * rise_ft


def standard_atmosphere_inhg(elevation_ft: float) -> float:
    """Mean station pressure at an elevation (US Standard Atmosphere, 1976)."""
    return float(STANDARD_PRESSURE_INHG * (1 - 6.8754e-6 * elevation_ft) ** 5.2559)


def allowed_leak_cfm(*, volume_ft3: float, duration_min: float) -> float:
    """La: the lesser of 0.02 cfm and 4% of the average sampling rate."""
    return min(LEAK_MAX_CFM, LEAK_MAX_SHARE * volume_ft3 / duration_min)


def leak_corrected_ft3(*, volume_ft3: float, leak_cfm: float, allowed_cfm: float, duration_min: float) -> float:
    """Return the metered volume less what leaked in beyond the allowed rate (Method 5, Case I; Method 14A §12.4)."""
    return volume_ft3 - max(leak_cfm - allowed_cfm, 0) * duration_min


def standard_volume_dscf(
    *, metered_ft3: float, meter_factor: float, barometer_inhg: float, orifice_inh2o: float, meter_temp_f: float
) -> float:
    """Dry sample volume at 20 °C and 760 mmHg (Method 5, Eq. 5-1)."""
    pressure_inhg = absolute_pressure_inhg(barometer_inhg=barometer_inhg, gauge_inh2o=orifice_inh2o)
    return RANKINE_PER_INHG * meter_factor * metered_ft3 * pressure_inhg / rankine(meter_temp_f)


def roof_flow_dscfm(*, actual_cfm: float, temp_f: float, pressure_inhg: float, moisture_fraction: float) -> float:
    """Roof monitor flow, dry and at standard conditions (Method 14, Eqs. 14-4 and 14-5)."""
    return actual_cfm * (1 - moisture_fraction) * RANKINE_PER_INHG * pressure_inhg / rankine(temp_f)


def wet_test_factor(
    *,
    wet_ft3: float,
    metered_ft3: float,
    barometer_inhg: float,
    orifice_inh2o: float,
    wet_temp_f: float,
    meter_temp_f: float,
) -> float:
    """Return the dry gas meter's Y at one orifice setting, against a wet test meter (Method 14A §10.1.1)."""
    pressure_inhg = absolute_pressure_inhg(barometer_inhg=barometer_inhg, gauge_inh2o=orifice_inh2o)
    return wet_ft3 * barometer_inhg * rankine(meter_temp_f) / (metered_ft3 * pressure_inhg * rankine(wet_temp_f))
