"""Holds a run against the runs around it: overlaps, and figures that look like a slip of unit.

Each is a hold, and nothing is mended. This is the last guard against a wrong unit. Before it, a logger's file is
refused if it states another unit than the settings do (`intake/loggers/`), or is out of range
(`validation/ranges.py`).
"""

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
    if value is None:
        return
    ratio = times_the_usual(value, [other for other in others if other is not None])
    if ratio is not None:
        if_too_low, if_too_high = _SLIPS[what]
        slip = if_too_high if ratio > 1 else if_too_low
        working.flag_unusual(what, value, unit, f"{figure(ratio, 2)} times that of the runs around it, as when {slip}")


def _meter_rate_cfm(sheet: Metered) -> float:
    return sheet.metered_ft3 / sheet.sampled_min


def _flag_meter_temperature(working: Working, sheet: Metered, others: list[Metered]) -> None:
    near = [other for other in others if abs(other.start - sheet.start) <= timedelta(METER_TEMP_DAYS)]
    apart_f = [abs(other.meter_temp_f - sheet.meter_temp_f) for other in near]
    if len(apart_f) >= MIN_NEIGHBORS and settled(min(apart_f)) >= METER_TEMP_APART_F:
        why = "far from that of every run around it, as when °C is read as °F or the other way"
        working.flag_unusual("The meter's temperature", sheet.meter_temp_f, "°F", why)


def flag_roof_run(working: Working, measured: tuple[FieldRun, Run], neighbors: list[tuple[FieldRun, Run]]) -> None:
    """Hold a roof run against its neighbors. Each is given as its field sheets and its figures."""
    field_run, run = measured
    other_field_runs = [other for other, _ in neighbors]
    other_runs = [other for _, other in neighbors]
    _flag_overlaps(working, field_run, other_field_runs)
    _flag_the_meter(working, field_run, other_field_runs)
    concentrations = [other.concentration_ug_per_dscf for other in other_runs]
    _flag(working, "The concentration", run.concentration_ug_per_dscf, "µg/dscf", concentrations)
    _flag_the_velocity(working, run, other_runs)
    _flag_fewer_pads(working, run, other_runs)


def _flag_overlaps(working: Working, run: FieldRun, others: list[FieldRun]) -> None:
    for other in others:
        if other.start < run.end and run.start < other.end:
            working.flag("run.overlap", other=other.id)
            working.rests_on(sheet.fact for sheet in other.sheets)


def _flag_the_meter(working: Working, run: FieldRun, others: list[FieldRun]) -> None:
    rates_cfm = [_meter_rate_cfm(sheet) for other in others if other.method == run.method for sheet in other.sheets]
    if len(others) >= MIN_NEIGHBORS:
        for sheet in run.sheets:
            _flag(working, "The meter's rate", _meter_rate_cfm(sheet), "cfm", rates_cfm)
    other_sheets = [sheet for other in others for sheet in other.sheets]
    for sheet in run.sheets:
        _flag_meter_temperature(working, sheet, other_sheets)


def _flag_the_velocity(working: Working, run: Run, others: list[Run]) -> None:
    what = "The roof's velocity"
    velocity = run.velocity_ft_per_min
    if velocity is not None and settled(velocity) < THRESHOLD_UNDER_FT_PER_MIN:
        why = f"under an anemometer's threshold of {THRESHOLD_UNDER_FT_PER_MIN}, as when {_SLIPS[what][0]}"
        working.flag_unusual(what, velocity, "ft/min", why)
    else:
        _flag(working, what, velocity, "ft/min", [other.velocity_ft_per_min for other in others])


def _flag_fewer_pads(working: Working, run: Run, others: list[Run]) -> None:
    counts = [other.detail.gaseous_pads for other in others if other.detail.gaseous_pads]
    if counts and 0 < run.detail.gaseous_pads < median_low(counts):
        working.flag("lab.fewer_pads", pads=run.detail.gaseous_pads, usual=median_low(counts))


def flag_stack_run(working: Working, run: Run, others: list[Run]) -> None:
    _flag(working, "The stack's rate", run.lb_per_hour, "lb/h", (other.lb_per_hour for other in others))
    if run.lb_per_hour is None:
        concentrations = (other.concentration_ug_per_dscf for other in others)
        _flag(working, "The concentration", run.concentration_ug_per_dscf, "µg/dscf", concentrations)
