"""Plans a source's next test: sample volumes, siting, duct velocity, traverse points and run dates."""

from dataclasses import dataclass, fields
from datetime import datetime, time, timedelta
from math import ceil, isfinite
from statistics import fmean

from expectations.acceptance import CASSETTE_RUN_MIN_HOURS, MANIFOLD_RUN_MIN_HOURS
from pipeline.base.errors import UsageError
from pipeline.base.periods import Month
from pipeline.evaluation.determinations.evaluator import Evaluator
from pipeline.evaluation.facts.records import required
from pipeline.methods import cassette, manifold, stack
from pipeline.methods.units import FT_PER_M, MM_PER_IN
from pipeline.rules import thresholds
from pipeline.rules.spacing import spacing_fault
from pipeline.settings.source import Room, Source

HISTORY_RUNS = 12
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


def plan(evaluator: Evaluator, source: Source, month: Month, typed: PlanInputs) -> Plan:
    months = [evaluator.standing(source, recorded_month) for recorded_month in evaluator.recorded_months(source)[-24:]]
    source = source.on(month.first_day)
    _require_sensible(source, typed)
    history = [
        (run, m.production_tons_per_hour) for m in months for run in m.runs if run.status == "valid" and run.lb_per_ton
    ]
    history = history[-HISTORY_RUNS:]

    def typical(given: float | None, values: list[float | None]) -> float | None:
        known = [value for value in values if value is not None]
        return given or (fmean(known) if known and fmean(known) > 0 else None)

    rate = typical(typed.lb_per_ton, [run.lb_per_ton for run, _ in history])
    tons_per_hour = typical(typed.production_tons_per_hour, [tons for _, tons in history])
    velocity = typical(typed.velocity_ft_per_min, [run.velocity_ft_per_min for run, _ in history])
    hours = typical(typed.hours, [round(required(run.hours)) for run, _ in history[-1:]]) or max(
        CASSETTE_RUN_MIN_HOURS, source.operating_cycle_hours or CASSETTE_RUN_MIN_HOURS
    )
    sampled = [room for room in source.roofs if room.sampled]
    fewest = max(thresholds.MIN_CASSETTES.get(source.kind, 0), thresholds.MIN_CASSETTES_PER_ROOM * len(sampled))
    count = typed.cassettes or fewest
    mass_ug = typed.mass_per_cassette_ug or EXAMPLE_MASS_UG
    concentration = volume = None
    if rate and tons_per_hour and velocity and sampled:
        area_ft2 = typed.area_ft2 or sum(room.area_ft2 for room in source.roofs)
        concentration = cassette.typical_concentration_ug_per_ft3(
            lb_per_ton=rate, production_tons_per_min=tons_per_hour / 60, area_ft2=area_ft2, velocity_ft_per_min=velocity
        )
        if source.roof_method == "14A":
            volume = cassette.sample_volume_ft3(
                mass_per_cassette_ug=mass_ug, cassettes=count, concentration_ug_per_ft3=concentration
            )
    own_ducts_in = [1000 * room.manifold.duct_diameter_m / MM_PER_IN for room in sampled if room.manifold]
    duct_in = typed.duct_diameter_in or next(iter(own_ducts_in), None)
    return Plan(
        source=source.id,
        month=str(month),
        history_runs=len(history),
        lb_per_ton=rate,
        production_tons_per_hour=tons_per_hour,
        velocity_ft_per_min=velocity,
        hours=hours,
        cassettes=count,
        mass_per_cassette_ug=mass_ug,
        concentration_ug_per_ft3=concentration,
        total_volume_ft3=volume,
        volume_per_cassette_ft3=volume and volume / count,
        flow_per_cassette_cfm=volume and volume / count / (60 * hours),
        roofs=tuple(_roof_plan(source, room, velocity) for room in sampled),
        traverse_points_in=tuple(
            duct_in * pct / 100 for pct in stack.traverse_points_pct(typed.points_per_diameter or 6)
        )
        if duct_in
        else (),
        run_starts=_run_starts(evaluator, month, hours) if sampled else (),
    )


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
        starts = [datetime.combine(month.days[1 + n * apart_days], time(8), zone) for n in range(thresholds.MIN_RUNS)]
        if spacing_fault([(start, start + length) for start in starts]) is None:
            return tuple(starts)
    raise UsageError(f"Three runs of {hours:g} hours do not fit the spacing rule in one month. Give fewer hours.")
