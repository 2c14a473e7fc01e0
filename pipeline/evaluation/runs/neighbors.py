"""Holds a run against the runs around it: overlaps, and figures that look like a slip of unit."""

from collections.abc import Iterable
from datetime import timedelta
from statistics import median_low

from pipeline.base.text import figure
from pipeline.evaluation.facts.records import FieldRun, Metered
from pipeline.evaluation.outcomes import Run
from pipeline.evaluation.working import Working
from pipeline.methods.units import settled
from pipeline.rules.calibration import THRESHOLD_UNDER_FT_PER_MIN
from pipeline.rules.plausibility import METER_TEMP_APART_F, METER_TEMP_DAYS, MIN_NEIGHBORS, times_the_usual

_SLIPS = {  # what makes each figure too low, and too high
    "The concentration": ("results in mg are read as µg, or a dilution is left out", "a dilution is applied twice"),
    "The roof's velocity": ("m/s or m/min is read as ft/min", "ft/min is read as m/s"),
    "The meter's rate": ("m³ is read as ft³", "a digit of a meter reading slips"),
    "The stack's rate": ("a rate per ton, or in g/s, is read as lb/h", "a rate per day is read as lb/h"),
}


def _flag(working: Working, what: str, value: float | None, unit: str, others: Iterable[float | None]) -> None:
    if (
        value is not None
        and (ratio := times_the_usual(value, [each for each in others if each is not None])) is not None
    ):
        slip = _SLIPS[what][ratio > 1]
        working.flag_unusual(what, value, unit, f"{figure(ratio, 2)} times that of the runs around it, as when {slip}")


def _meter_rate_cfm(sheet: Metered) -> float:
    return sheet.metered_ft3 / sheet.sampled_min


def _flag_meter_temperature(working: Working, sheet: Metered, others: list[Metered]) -> None:
    near = [other for other in others if abs(other.start - sheet.start) <= timedelta(METER_TEMP_DAYS)]
    apart_f = [abs(other.meter_temp_f - sheet.meter_temp_f) for other in near]
    if len(apart_f) >= MIN_NEIGHBORS and settled(min(apart_f)) >= METER_TEMP_APART_F:
        why = "far from that of every run around it, as when °C is read as °F or the other way"
        working.flag_unusual("The meter's temperature", sheet.meter_temp_f, "°F", why)


def flag_roof_run(working: Working, own: tuple[FieldRun, Run], others: list[tuple[FieldRun, Run]]) -> None:
    sheets, run = own
    for other, _ in others:
        if other.start < sheets.end and sheets.start < other.end:
            working.flag("run.overlap", other=other.id)
            working.rests_on(sheet.fact for sheet in other.sheets)
    rates = [_meter_rate_cfm(sheet) for other, _ in others if other.method == run.method for sheet in other.sheets]
    if len(others) >= MIN_NEIGHBORS:
        for sheet in sheets.sheets:
            _flag(working, "The meter's rate", _meter_rate_cfm(sheet), "cfm", rates)
    for sheet in sheets.sheets:
        _flag_meter_temperature(working, sheet, [each for other, _ in others for each in other.sheets])
    runs = [other for _, other in others]
    concentrations = (other.concentration_ug_per_dscf for other in runs)
    _flag(working, "The concentration", run.concentration_ug_per_dscf, "µg/dscf", concentrations)
    what = "The roof's velocity"
    velocity = run.velocity_ft_per_min
    if velocity is not None and settled(velocity) < THRESHOLD_UNDER_FT_PER_MIN:
        why = f"under an anemometer's threshold of {THRESHOLD_UNDER_FT_PER_MIN}, as when {_SLIPS[what][0]}"
        working.flag_unusual(what, velocity, "ft/min", why)
    else:
        _flag(working, what, velocity, "ft/min", (other.velocity_ft_per_min for other in runs))
    pads = [other.detail.gaseous_pads for other in runs if other.detail.gaseous_pads]
    if run.detail.gaseous_pads and pads and run.detail.gaseous_pads < median_low(pads):
        working.flag("lab.fewer_pads", pads=run.detail.gaseous_pads, usual=median_low(pads))


def flag_stack_run(working: Working, run: Run, others: list[Run]) -> None:
    _flag(working, "The stack's rate", run.lb_per_hour, "lb/h", (other.lb_per_hour for other in others))
    if run.lb_per_hour is None:
        concentrations = (other.concentration_ug_per_dscf for other in others)
        _flag(working, "The concentration", run.concentration_ug_per_dscf, "µg/dscf", concentrations)
