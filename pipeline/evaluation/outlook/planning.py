"""Plans a source's next test: sample volumes, siting, duct velocity, traverse points and run dates."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from datetime import datetime, time, timedelta
from math import ceil, isfinite
from statistics import fmean
from typing import NamedTuple

from expectations.acceptance import CASSETTE_RUN_MIN_HOURS, MANIFOLD_RUN_MIN_HOURS
from pipeline.base.errors import UsageError
from pipeline.base.periods import Month
from pipeline.evaluation.determinations.evaluator import Evaluator
from pipeline.evaluation.facts.records import required
from pipeline.evaluation.outcomes import Run
from pipeline.methods import cassette, manifold, stack
from pipeline.methods.units import FT_PER_M, MM_PER_IN
from pipeline.rules import thresholds
from pipeline.rules.spacing import spacing_fault
from pipeline.settings.source import Room, Source

HISTORY_MONTHS = 24
HISTORY_RUNS = 12
USUAL_POINTS_PER_DIAMETER = 6
EXAMPLE_MASS_UG = 1500  # Method 14A §12.2.1


@dataclass(frozen=True)
class PlanInputs:
    """Values that a person gives in place of the plant's history and the defaults."""

    lb_per_ton: float | None = None
    production_tons_per_hour: float | None = None
    velocity_ft_per_min: float | None = None
    area_ft2: float | None = None
    mass_per_cassette_ug: float | None = None
    cassettes: int | None = None
    hours: float | None = None
    duct_diameter_in: float | None = None
    points_per_diameter: int | None = None


@dataclass(frozen=True)
class RoofPlan:
    room: str | None
    anemometers_required: int
    span_required_ft: float
    duct_velocity_m_per_s: float | None


@dataclass(frozen=True)
class Plan:
    """The sizing figures are None where neither history nor a typed value gives what they need."""

    source: str
    month: str
    history_runs: int
    lb_per_ton: float | None
    production_tons_per_hour: float | None
    velocity_ft_per_min: float | None
    hours: float
    cassettes: int
    mass_per_cassette_ug: float
    concentration_ug_per_ft3: float | None
    total_volume_ft3: float | None
    volume_per_cassette_ft3: float | None
    flow_per_cassette_cfm: float | None
    roofs: tuple[RoofPlan, ...]
    traverse_points_in: tuple[float, ...]
    run_starts: tuple[datetime, ...]


class _PastRun(NamedTuple):
    run: Run
    tons_per_hour: float | None


def plan(evaluator: Evaluator, source: Source, month: Month, typed: PlanInputs) -> Plan:
    """Return a month's plan, from what was typed, or else from the source's latest valid runs."""
    history = _history(evaluator, source)
    source = source.on(month.first_day)
    _require_sensible(source, typed)
    typical = _typical(history, typed)
    hours = typed.hours or _usual_hours(source, history)
    sampled = [room for room in source.roofs if room.sampled]
    fewest = max(thresholds.MIN_CASSETTES.get(source.kind, 0), thresholds.MIN_CASSETTES_PER_ROOM * len(sampled))
    count = typed.cassettes or fewest
    mass_ug = typed.mass_per_cassette_ug or EXAMPLE_MASS_UG

    concentration = _concentration_ug_per_ft3(source, typical) if sampled else None
    volume_ft3 = None
    if concentration and source.roof_method == "14A":
        volume_ft3 = cassette.sample_volume_ft3(
            mass_per_cassette_ug=mass_ug, cassettes=count, concentration_ug_per_ft3=concentration
        )
    return Plan(
        source=source.id,
        month=str(month),
        history_runs=len(history),
        lb_per_ton=typical.lb_per_ton,
        production_tons_per_hour=typical.production_tons_per_hour,
        velocity_ft_per_min=typical.velocity_ft_per_min,
        hours=hours,
        cassettes=count,
        mass_per_cassette_ug=mass_ug,
        concentration_ug_per_ft3=concentration,
        total_volume_ft3=volume_ft3,
        volume_per_cassette_ft3=volume_ft3 and volume_ft3 / count,
        flow_per_cassette_cfm=volume_ft3 and volume_ft3 / count / (60 * hours),
        roofs=tuple(_roof_plan(source, room, typical.velocity_ft_per_min) for room in sampled),
        traverse_points_in=_traverse_points_in(sampled, typed),
        run_starts=_run_starts(evaluator, month, hours) if sampled else (),
    )


def _history(evaluator: Evaluator, source: Source) -> list[_PastRun]:
    history = []
    for month in evaluator.recorded_months(source)[-HISTORY_MONTHS:]:
        result = evaluator.standing(source, month)
        for run in result.runs:
            if run.status == "valid" and run.lb_per_ton:
                history.append(_PastRun(run, result.production_tons_per_hour))
    return history[-HISTORY_RUNS:]


def _typical(history: list[_PastRun], typed: PlanInputs) -> PlanInputs:
    """Return what was typed, with the history's means for the rates and the velocity that were not."""
    lb_per_ton = _positive_mean(past.run.lb_per_ton for past in history)
    tons_per_hour = _positive_mean(past.tons_per_hour for past in history)
    velocity_ft_per_min = _positive_mean(past.run.velocity_ft_per_min for past in history)
    return replace(
        typed,
        lb_per_ton=typed.lb_per_ton or lb_per_ton,
        production_tons_per_hour=typed.production_tons_per_hour or tons_per_hour,
        velocity_ft_per_min=typed.velocity_ft_per_min or velocity_ft_per_min,
    )


def _positive_mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known and fmean(known) > 0 else None


def _usual_hours(source: Source, history: list[_PastRun]) -> float:
    """Return the length of the latest run, or else the least that the method allows."""
    if history:
        return float(round(required(history[-1].run.hours)))
    return max(CASSETTE_RUN_MIN_HOURS, source.operating_cycle_hours or 0)


def _concentration_ug_per_ft3(source: Source, typical: PlanInputs) -> float | None:
    if not (typical.lb_per_ton and typical.production_tons_per_hour and typical.velocity_ft_per_min):
        return None
    return cassette.typical_concentration_ug_per_ft3(
        lb_per_ton=typical.lb_per_ton,
        production_tons_per_min=typical.production_tons_per_hour / 60,
        area_ft2=typical.area_ft2 or sum(room.area_ft2 for room in source.roofs),
        velocity_ft_per_min=typical.velocity_ft_per_min,
    )


def _traverse_points_in(rooms: list[Room], typed: PlanInputs) -> tuple[float, ...]:
    """Return each point's distance from the wall of the duct that was typed, or else of the first manifold's."""
    ducts_in = [1000 * room.manifold.duct_diameter_m / MM_PER_IN for room in rooms if room.manifold]
    duct_in = typed.duct_diameter_in or next(iter(ducts_in), None)
    if not duct_in:
        return ()
    points_pct = stack.traverse_points_pct(typed.points_per_diameter or USUAL_POINTS_PER_DIAMETER)
    return tuple(duct_in * pct / 100 for pct in points_pct)


def _require_sensible(source: Source, typed: PlanInputs) -> None:
    for name in (field.name for field in fields(typed)):
        if (value := getattr(typed, name)) is not None and not (isfinite(value) and 1e-6 < value < 1e7):
            raise UsageError(f"{name} must be a number above zero.")
    if (typed.points_per_diameter or 2) not in range(2, 25, 2):
        raise UsageError("points_per_diameter must be an even number from 2 to 24.")
    shortest = MANIFOLD_RUN_MIN_HOURS if source.roof_method == "14" else CASSETTE_RUN_MIN_HOURS
    if typed.hours and typed.hours < shortest:
        raise UsageError(f"A Method {source.roof_method} run lasts {shortest} hours or more.")
    if typed.cassettes and typed.cassettes < (fewest := thresholds.MIN_CASSETTES.get(source.kind, 0)):
        raise UsageError(f"A {source.kind.replace('_', ' ')} needs {fewest} cassettes or more.")


def _roof_plan(source: Source, room: Room, velocity_ft_per_min: float | None) -> RoofPlan:
    span_ft = thresholds.SPAN_MIN_SHARE * room.length_ft
    duct_velocity = None
    if source.roof_method == "14":
        span_ft = max(span_ft, thresholds.MANIFOLD_MIN_LENGTH_M * FT_PER_M)
    if room.manifold and velocity_ft_per_min:
        duct_velocity = manifold.desired_duct_velocity_m_per_s(
            nozzle_diameter_m=room.manifold.nozzle_diameter_m,
            duct_diameter_m=room.manifold.duct_diameter_m,
            roof_velocity_m_per_min=velocity_ft_per_min / FT_PER_M,
        )
    return RoofPlan(room.id or None, manifold.anemometers_required(room.length_ft), span_ft, duct_velocity)


def _run_starts(evaluator: Evaluator, month: Month, hours: float) -> tuple[datetime, ...]:
    """Three runs from 08:00, a week or more apart, as early as the spacing rule allows, to leave room for a make-up."""
    zone = evaluator.context.settings.zone
    length = timedelta(hours=hours)
    for apart_days in range(max(7, ceil(hours / 24)), 14):
        starts = [
            datetime.combine(month.days[1 + number * apart_days], time(8), zone)
            for number in range(thresholds.MIN_RUNS)
        ]
        if spacing_fault([(start, start + length) for start in starts]) is None:
            return tuple(starts)
    raise UsageError(f"Three runs of {hours:g} hours do not fit the spacing rule in one month. Give fewer hours.")
