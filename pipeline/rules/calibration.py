"""Pass or fail for one calibration check, decided from its measurements."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Literal

from pipeline.base.text import figure
from pipeline.methods.units import percent_off, settled

SIGNAL_RPM = ((60, 15), (900, 100), (1800, 100))  # Method 14 §10.2.3
SIGNAL_MAX_PCT = 5  # Method 14 §10.3.1.1
THRESHOLD_UNDER_FT_PER_MIN = 50  # Method 14 §10.3.1.3
RECORDER_MAX_PCT = 5  # Method 14 §10.3.2
TEMPERATURE_POINTS_C = (0, 100, 150)  # Method 14 §10.3.3
TEMPERATURE_MAX_C = 5  # Method 14 §10.3.3
METER_Y_MAX = 0.02  # Method 14A §10.1.1
METER_DH_MAX_INH2O = 0.20  # Method 14A §10.1.1
FLOWMETER_MAX_PCT = 5  # Method 14A §10.1.4
MIN_POINTS = 3  # Method 14 §10.3.2; Method 14A §10.1.1
MIN_FLOWMETERS = 2

MEASUREMENTS = {
    "anemometer": ("signal", "threshold_ft_per_min", "propeller", "certificate"),
    "recorder": ("point", "certificate"),
    "temperature": ("point_c", "certificate"),
    "gas_meter": ("y", "dh_at", "certificate"),
    "flowmeters": ("volume", "certificate"),
    "barometer": ("certificate",),
}
ACTIONS = ("repair", "replace", "changeout", "approval")
CITATIONS = {
    "anemometer": "Method 14 §10.3.1, §10.4",
    "recorder": "Method 14 §10.3.2, §10.4",
    "temperature": "Method 14 §10.3.3, §10.4",
    "gas_meter": "Method 14A §10.1.1",
    "flowmeters": "Method 14A §10.1.4",
    "barometer": "Method 14A §10.1.5",
}


@dataclass(frozen=True)
class Measurement:
    check: str
    setting: float | str | None = None
    reference: float | None = None
    measured: float | str | None = None
    error_pct: float | None = None  # this and the next are as a certificate states them
    error_c: float | None = None

    @property
    def value(self) -> float:
        assert self.measured is not None, "the gate lets no measurement in without its value"
        return float(self.measured)

    @property
    def true_value(self) -> float:
        assert self.reference is not None, "the gate lets no comparison in without its reference"
        return self.reference


@dataclass(frozen=True)
class Outcome:
    result: Literal["pass", "fail", "incomplete"]
    reasons: tuple[str, ...]
    meter_factor: float | None
    error_pct_of_tolerance: float | None  # the worst measurement; over 100 fails


@dataclass(frozen=True)
class _Criterion:
    what: str
    error: float
    tolerance: float
    unit: str = ""


_Rows = Callable[[str], list[Measurement]]
_Judged = tuple[list[_Criterion], list[str]]  # the criteria that could be judged, and what is lacking


def judge_check(kind: str, rows: Sequence[Measurement], flowmeter_count: int | None = None) -> Outcome:
    """A check fails if a criterion is broken, passes if it is complete, and otherwise changes nothing."""

    def of(check: str) -> list[Measurement]:
        return [row for row in rows if row.check == check]

    criteria, lacking = _flowmeters(of, flowmeter_count) if kind == "flowmeters" else _JUDGES[kind](of)
    criteria += _stated_errors(kind, of("certificate"))
    broken = [*_beyond_tolerance(criteria), *_other_failures(of)]
    worst_pct = max((100 * criterion.error / criterion.tolerance for criterion in criteria), default=None)
    if broken:
        return Outcome("fail", tuple(broken), None, worst_pct)
    if lacking and not of("certificate"):
        return Outcome("incomplete", tuple(f"it lacks {what}" for what in lacking), None, worst_pct)
    if kind != "gas_meter":
        return Outcome("pass", (), None, worst_pct)
    if lacking:  # then the meter's Y is that of its certificate
        return Outcome("pass", (), fmean(row.true_value for row in of("certificate")), worst_pct)
    return Outcome("pass", (), fmean(row.value for row in of("y")), worst_pct)


def _beyond_tolerance(criteria: list[_Criterion]) -> list[str]:
    reasons = []
    for criterion in criteria:
        if settled(criterion.error) > criterion.tolerance:
            error = f"{figure(criterion.error, 3)}{criterion.unit}"
            allowed = f"{figure(criterion.tolerance)}{criterion.unit}"
            reasons.append(f"{criterion.what} is off by {error}, and {allowed} is allowed")
    return reasons


def _other_failures(of: _Rows) -> list[str]:
    """Return the reasons to fail that are no error against a reference."""
    reasons = [
        f"the threshold is {figure(row.value, 3)} ft/min, and must be under {THRESHOLD_UNDER_FT_PER_MIN} ft/min"
        for row in of("threshold_ft_per_min")
        if settled(row.value) >= THRESHOLD_UNDER_FT_PER_MIN
    ]
    reasons += ["the propeller is damaged" for row in of("propeller") if row.measured == "damaged"]
    reasons += ["its certificate says fail" for row in of("certificate") if row.measured == "fail"]
    return reasons


def _stated_errors(kind: str, certificates: list[Measurement]) -> list[_Criterion]:
    """Return each error that a certificate states, with the method's bound for it, which decides whatever it says."""
    bounds_pct = {"anemometer": SIGNAL_MAX_PCT, "recorder": RECORDER_MAX_PCT, "flowmeters": FLOWMETER_MAX_PCT}
    criteria = []
    for row in certificates:
        if row.error_pct is not None and kind in bounds_pct:
            criteria.append(_Criterion("by its certificate, it", abs(row.error_pct), bounds_pct[kind], "%"))
        if row.error_c is not None and kind == "temperature":
            criteria.append(_Criterion("by its certificate, it", abs(row.error_c), TEMPERATURE_MAX_C, " °C"))
    factors = [row.reference for row in certificates if kind == "gas_meter" and row.reference]
    if len(factors) > 1:
        criteria += [_Criterion("a stated Y", abs(factor - fmean(factors)), METER_Y_MAX) for factor in factors]
    return criteria


def _has_setting(rows: list[Measurement], target: float, within: float) -> bool:
    return any(isinstance(row.setting, float | int) and abs(row.setting - target) <= within for row in rows)


def _error_pct(row: Measurement) -> float:
    return percent_off(row.value, row.true_value)


def _named(row: Measurement) -> str:
    return figure(row.setting) if isinstance(row.setting, float | int) else str(row.setting)


def _anemometer(of: _Rows) -> _Judged:
    criteria = [
        _Criterion(f"the signal at {_named(row)} rpm", _error_pct(row), SIGNAL_MAX_PCT, "%") for row in of("signal")
    ]
    lacking = [f"a signal at {rpm} ± {by} rpm" for rpm, by in SIGNAL_RPM if not _has_setting(of("signal"), rpm, by)]
    return criteria, lacking + [f"a {check} row" for check in ("threshold_ft_per_min", "propeller") if not of(check)]


def _recorder(of: _Rows) -> _Judged:
    errors_pct = [_error_pct(row) for row in of("point")]
    criteria = [_Criterion("the mean of its points", fmean(errors_pct), RECORDER_MAX_PCT, "%")] if errors_pct else []
    lacking = [f"{MIN_POINTS} points"] if len(errors_pct) < MIN_POINTS else []
    return criteria, lacking


def _temperature(of: _Rows) -> _Judged:
    rows = of("point_c")
    criteria = [
        _Criterion(f"the point at {_named(row)} °C", abs(row.value - row.true_value), TEMPERATURE_MAX_C, " °C")
        for row in rows
    ]
    return criteria, [
        f"a point at {point_c} °C" for point_c in TEMPERATURE_POINTS_C if not _has_setting(rows, point_c, 0)
    ]


def _gas_meter(of: _Rows) -> _Judged:
    """Hold the Y and the ΔH@ at each setting against the mean of all the settings."""
    criteria = []
    for check, name, tolerance in (("y", "Y", METER_Y_MAX), ("dh_at", "ΔH@", METER_DH_MAX_INH2O)):
        values = [row.value for row in of(check)]
        for row in of(check):
            off_the_mean = abs(row.value - fmean(values))
            criteria.append(_Criterion(f"{name} at {_named(row)}", off_the_mean, tolerance))
    lacking = [f"Y at {MIN_POINTS} settings"] if len(of("y")) < MIN_POINTS else []
    return criteria, lacking


def _flowmeters(of: _Rows, count: int | None) -> _Judged:
    volumes = [row.value for row in of("volume")]
    spread = [percent_off(max(volumes), min(volumes))] if volumes else []
    criteria = [_Criterion("the highest volume against the lowest", pct, FLOWMETER_MAX_PCT, "%") for pct in spread]
    needed = count or MIN_FLOWMETERS
    lacking = [f"a volume for each of {needed} flowmeters"] if len(volumes) < needed else []
    return criteria, lacking


_JUDGES: dict[str, Callable[[_Rows], _Judged]] = {
    "anemometer": _anemometer,
    "recorder": _recorder,
    "temperature": _temperature,
    "gas_meter": _gas_meter,
    "barometer": lambda of: ([], ["a certificate"]),
}
