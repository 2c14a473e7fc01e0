"""Conversions. The calculation runs in the English units in which the methods print their constants."""

FT_PER_M = 1 / 0.3048
FT2_PER_M2 = FT_PER_M**2
FT3_PER_M3 = FT_PER_M**3
MM_PER_IN = 25.4
HPA_PER_INHG = 33.8638866667
LB_PER_KG = 1 / 0.45359237
LB_PER_TON = 2000
MG_PER_GRAIN = 64.79891
TONS_PER_TONNE = 1000 * LB_PER_KG / LB_PER_TON
LB_PER_TON_PER_KG_PER_MG = 2

# A sensor's unit as (factor, offset) into ft/min, °F or inHg.
SENSOR_UNITS: dict[str, dict[str, tuple[float, float]]] = {
    "anemometer": {"ft/min": (1, 0), "m/min": (FT_PER_M, 0), "m/s": (60 * FT_PER_M, 0), "mph": (88, 0)},
    "temperature": {"degF": (1, 0), "degC": (1.8, 32)},
    "barometer": {
        "inHg": (1, 0),
        "mmHg": (1 / MM_PER_IN, 0),
        "hPa": (1 / HPA_PER_INHG, 0),
        "kPa": (10 / HPA_PER_INHG, 0),
    },
}
TO_ENGLISH = {unit: conversion for units in SENSOR_UNITS.values() for unit, conversion in units.items()}

SETTLED_DIGITS = 11


def settled(value: float) -> float:
    """Return a value rid of floating-point dust, so that one exactly on a bound compares as on it."""
    return float(f"{value:.{SETTLED_DIGITS}g}")


def percent_off(value: float, reference: float) -> float:
    """Return how far a value lies from its reference, either way, in percent of the reference."""
    return settled(100 * abs(value - reference) / abs(reference))


def to_english(value: float, unit: str) -> float:
    factor, offset = TO_ENGLISH[unit]
    return value * factor + offset


def from_english(value: float, unit: str) -> float:
    factor, offset = TO_ENGLISH[unit]
    return (value - offset) / factor
