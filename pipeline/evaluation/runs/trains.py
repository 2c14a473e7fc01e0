"""Sampling trains (Methods 2 to 5, 8, 13A and 13B), one for each sub-run, and their pooled sample.

A run's sub-runs are added together before its time and volume are judged. The least that they may be depends on
whether it is a manifold's or a stack's, and on the rule in force: see `_judge_run`. A run below that is void.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple, TypeVar

from expectations.acceptance import MANIFOLD_RUN_MIN_HOURS, SUBPART_S_BAKE_PLANT, SUBPART_S_POTROOM, TRAIN, TRAIN_RUN
from pipeline.base.text import fold, match_id
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.records import OfRun, OfTrainLab, Train, TraversePoint, required
from pipeline.evaluation.runs import metering
from pipeline.evaluation.runs.metering import Sample
from pipeline.evaluation.runs.orphans import sheet_missing
from pipeline.evaluation.runs.roof_air import barometric_pressure
from pipeline.evaluation.runs.train_masses import mass_mg
from pipeline.evaluation.working import Term, Working
from pipeline.methods import gas, stack
from pipeline.methods.cassette import concentration_ug_per_dscf
from pipeline.methods.units import FT3_PER_M3, percent_off, settled
from pipeline.rules.pollutants import MERCURY_MIN_DSCM, short_name
from pipeline.settings.source import Source

Part = TypeVar("Part", bound=TraversePoint | OfTrainLab)
_R = gas.RANKINE_OFFSET_F
_PI = "3.141592653589793"


@dataclass
class TrainResult:
    train: Train
    minutes: Term
    pressure_inhg: Term | None
    dscf: Term | None = None
    vapor_scf: Term | None = None
    mass_mg: Term | None = None
    velocity_ft_per_s: Term | None = None
    flow_dscf_per_hour: Term | None = None


def name_of(train: Train | TraversePoint | OfTrainLab) -> str:
    parts = (train.run_id, train.room and f"room {train.room}", train.sub_run and f"sub-run {train.sub_run}")
    return ", ".join(filter(None, parts))


def evaluate_trains(
    context: Context, working: Working, source: Source, trains: Sequence[Train]
) -> tuple[list[TrainResult], Sample]:
    """Evaluate each train, and then all of them pooled by mass and volume (Method 14, Eq. 14-3)."""
    outer = working.scope
    results = []
    for train in sorted(trains, key=lambda train: train.start):
        working.scope = f"{outer} sub-run {train.sub_run}".strip() if len(trains) > 1 else outer
        results.append(_Sampling(context, working, source, train).result())
    working.scope = outer
    sample = _pooled(working, results)
    _judge_run(context, working, source, trains, sample)
    return results, sample


def _is_of(row: TraversePoint | OfTrainLab, train: Train, siblings: list[Train]) -> bool:
    one_room = len({fold(sibling.room or "") for sibling in siblings}) == 1
    sub_run = match_id(row.sub_run or "", [sibling.sub_run or "" for sibling in siblings]) or row.sub_run or ""
    return (one_room or fold(row.room or "") == fold(train.room or "")) and fold(sub_run) == fold(train.sub_run or "")


def flag_rows_without_a_train(context: Context, working: Working, run_id: str) -> None:
    rows = context.rows
    run = fold(run_id)
    trains = rows.trains.get(run, [])
    strays = dict[str, list[OfRun]]()
    parts: list[TraversePoint | OfTrainLab] = [*rows.traverses.get(run, []), *rows.train_labs.get(run, [])]
    for row in (row for row in parts if not any(_is_of(row, train, trains) for train in trains)):
        strays.setdefault(name_of(row), []).append(row)
    for name, stray_rows in strays.items():
        working.add_findings([sheet_missing(stray_rows, name)])
        working.rests_on(row.fact for row in stray_rows)


def all_of(terms: Sequence[Term | None]) -> list[Term]:
    """Return the terms if every one is known, and otherwise none."""
    return [term for term in terms if term is not None] if None not in terms else []


def _pooled(working: Working, results: list[TrainResult]) -> Sample:
    """Return one sample from a run's trains, as if they had been one."""

    def summed(symbol: str, name: str, unit: str, terms: list[Term]) -> Term | None:
        return (
            working.total(symbol, name, terms, unit, "Method 14, Eq. 14-3")
            if len(terms) > 1
            else next(iter(terms), None)
        )

    name = short_name(results[0].train.pollutant)
    dscf = summed("Vstd", "Standard sample volume", "dscf", all_of([result.dscf for result in results]))
    vapor = summed("Vw", "Water vapor", "scf", all_of([result.vapor_scf for result in results]))
    mass = summed("Ft", f"{name} in the sample", "mg", all_of([result.mass_mg for result in results]))
    pressures = all_of([result.pressure_inhg for result in results])
    pressure = next(iter(pressures), None)
    if len(pressures) > 1:
        pressure = working.mean("Pbar", "Barometric pressure", pressures, "inHg", "Method 14 §12.1")
    concentration = moisture = None
    if dscf and vapor is not None:
        moisture = _moisture(working, vapor, dscf)
    if dscf and mass is not None:
        value = concentration_ug_per_dscf(fluoride_ug=1000 * mass, sample_dscf=dscf)
        formula = f"1000 * {mass} / {dscf}"
        concentration = working.step("C", f"{name} concentration", value, "µg/dscf", formula, "Method 14, Eq. 14-3")
    hours = sum(result.minutes for result in results) / 60
    return Sample(
        sheets=[result.train for result in results],
        hours=hours,
        dscf=dscf,
        concentration_ug_per_dscf=concentration,
        pressure_inhg=pressure,
        moisture=moisture,
    )


def _moisture(working: Working, vapor: Term, dscf: Term) -> Term:
    value = stack.moisture_fraction(vapor_scf=vapor, sample_dscf=dscf)
    return working.step("Bws", "Moisture fraction", value, "", f"{vapor} / ({vapor} + {dscf})", "Method 4")


def _judge_run(context: Context, working: Working, source: Source, trains: Sequence[Train], sample: Sample) -> None:
    """A manifold has Method 14's least time. A stack has a least time and volume only under Subpart S."""
    on_roof = trains[0].device is None
    hours_required = MANIFOLD_RUN_MIN_HOURS if on_roof else None
    dscf_required: float | None = None
    if source.subpart_on(context.local(trains[0].start).date().replace(day=1)) == "S":
        hours_required, dscf_required = SUBPART_S_BAKE_PLANT if source.is_furnace else SUBPART_S_POTROOM
    if trains[0].pollutant == "hg":
        dscf_required = MERCURY_MIN_DSCM * FT3_PER_M3
    areas = [stack.circle_area_ft2(train.nozzle_diameter_in) for train in trains]
    facts = {
        "hours": sample.hours,
        "hours_required": hours_required,
        "cycle_hours": source.operating_cycle_hours if on_roof else None,
        "sample_dscf": sample.dscf and sample.dscf / context.settings.standard_scale,
        "dscf_required": dscf_required,
        "nozzle_spread_pct": max(percent_off(area, fmean(areas)) for area in areas) if len(areas) > 1 else None,
    }
    # The suite raises `train.duration`, `train.volume`, `train.nozzle_area` and `run.cycle`.
    working.judge(TRAIN_RUN, f"{trains[0].run_id} {trains[0].room or ''}".strip(), facts)


class _GasStream(NamedTuple):
    velocity_ft_per_s: Term
    temp_f: Term
    pressure_inhg: Term
    moisture: Term


@dataclass
class _Sampling:
    context: Context
    working: Working
    source: Source
    train: Train

    def _given(self, symbol: str, name: str, value: float | None, unit: str = "") -> Term:
        return self.working.given(symbol, name, required(value), unit, self.train.fact)

    def _own(self, rows: Mapping[str, list[Part]]) -> list[Part]:
        run = fold(self.train.run_id)
        return [row for row in rows.get(run, []) if _is_of(row, self.train, self.context.rows.trains[run])]

    def result(self) -> TrainResult:
        context = self.context
        working = self.working
        train = self.train
        minutes, metered = metering.time_and_volume(context, working, train)
        volume = self._less_the_leak(metered, minutes)
        factor = self._meter_factor()
        result = TrainResult(train, minutes, barometric_pressure(context, working, self.source, train))
        points = self._own(context.rows.traverses)
        working.rests_on(point.fact for point in points)
        traversed = len(points) == train.traverse_points and any(point.velocity_head_inh2o for point in points)
        if not traversed:
            working.flag(
                "train.traverse_missing", what=name_of(train), found=len(points), expected=train.traverse_points
            )
        if volume and factor and result.pressure_inhg:
            result.dscf = metering.standard_volume(context, working, train, volume, factor, result.pressure_inhg)
            result.vapor_scf = self._vapor()
            if traversed:
                self._traverse(
                    result, points, result.dscf, _moisture(working, result.vapor_scf, result.dscf), result.pressure_inhg
                )
        result.mass_mg = self._mass()
        return result

    def _less_the_leak(self, metered: Term, minutes: Term) -> Term | None:
        if self.train.leak_rate_cfm is None:
            self.working.flag("leak.unchecked", what=name_of(self.train))
            return metered
        leak = self._given("Lp", "Leak rate", self.train.leak_rate_cfm, "cfm")
        allowed = metering.allowed_leak(self.working, metered, minutes)
        volume = metering.leak_corrected(self.working, metered, leak, allowed, minutes)
        if settled(leak) > settled(allowed):
            void = round(volume, 9) <= 0 or self.source.leak_policy == "void"
            outcome = "The run is void." if void else "The volume is corrected."
            facts = {"what": name_of(self.train), "leak_cfm": leak, "allowed_cfm": allowed, "outcome": outcome}
            self.working.flag("leak.rate", "void" if void else None, **facts)
        return volume if round(volume, 9) > 0 else None

    def _meter_factor(self) -> Term | None:
        """Return the sheet's Y, as for a contractor's meter, or else that of the plant's own calibrations."""
        train = self.train
        if meter := self.context.instruments.get(fold(train.meter_id or "")):
            metering.flag_lapses(self.context, self.working, [meter.id], train)
        if train.meter_factor is None:
            factor = metering.meter_factor(self.context, self.working, train)
        else:
            factor = self._given("Y", "Meter factor", train.meter_factor)
        if factor and train.post_test_meter_factor and metering.has_drifted(factor, train.post_test_meter_factor):
            after = self._given("Y2", "Post-test meter factor", train.post_test_meter_factor)
            return metering.smaller_factor(self.working, factor, after)
        return factor

    def _vapor(self) -> Term:
        water = self._given("Vlc", "Water condensed", self.train.water_condensed_ml, "ml")
        gel = self._given("Wg", "Silica gel gain", self.train.silica_gel_g, "g")
        scale, scale_in_formula = metering.scale_and_its_formula(self.context, self.working)
        value = scale * stack.water_vapor_scf(condensed_ml=water, silica_gel_g=gel)
        formula = f"({stack.VAPOR_FT3_PER_ML} * {water} + {stack.VAPOR_FT3_PER_G} * {gel}){scale_in_formula}"
        return self.working.step("Vw", "Water vapor", value, "scf", formula, "Method 4")

    def _wet_weight(self, moisture: Term) -> Term:
        co2 = self._given("CO2", "Carbon dioxide", self.train.co2_pct, "%")
        o2 = self._given("O2", "Oxygen", self.train.o2_pct, "%")
        value = stack.dry_molecular_weight(co2_pct=co2, o2_pct=o2)
        formula = f"0.44 * {co2} + 0.32 * {o2} + 0.28 * (100 - {co2} - {o2})"
        dry = self.working.step("Md", "Dry molecular weight", value, "lb/lb-mole", formula, "Method 3")
        value = stack.wet_molecular_weight(dry_weight=dry, moisture=moisture)
        formula = f"{dry} * (1 - {moisture}) + 18 * {moisture}"
        return self.working.step("Ms", "Wet molecular weight", value, "lb/lb-mole", formula, "Method 2")

    def _area(self, symbol: str, name: str, diameter: Term) -> Term:
        formula = f"{_PI} * ({diameter} / 24) ^ 2"
        return self.working.step(symbol, name, stack.circle_area_ft2(diameter), "ft²", formula, "Method 2")

    def _traverse(
        self, result: TrainResult, points: list[TraversePoint], dscf: Term, moisture: Term, barometer: Term
    ) -> None:
        """Give the result its duct's velocity and flow, and judge whether the train sampled isokinetically."""
        stream = self._gas_stream(points, moisture, barometer)
        result.velocity_ft_per_s = stream.velocity_ft_per_s
        self._judge_the_isokinetic_rate(stream, dscf, result.minutes)
        if self.train.device is not None:
            result.flow_dscf_per_hour = self._flow_through(self._duct_area(), stream, "Qsd", "Stack flow")

    def _gas_stream(self, points: list[TraversePoint], moisture: Term, barometer: Term) -> _GasStream:
        working = self.working
        heads = [
            working.given("Δp", "Velocity head", point.velocity_head_inh2o, "inH2O", point.fact, of=point.point)
            for point in points
        ]
        temps = [
            working.given("ti", "Duct temperature", point.stack_temp_f, "°F", point.fact, of=point.point)
            for point in points
        ]
        roots = " + ".join(f"SQRT({head})" for head in heads)
        formula = f"({roots}) / {len(heads)}"
        root = working.step("√Δp", "Mean of the roots of Δp", stack.mean_root(heads), "√inH2O", formula, "Method 2")
        temp = working.mean("ts", "Duct temperature", temps, "°F", "Method 2")

        static = self._given("Pg", "Static pressure", self.train.static_pressure_inh2o, "inH2O")
        value = gas.absolute_pressure_inhg(barometer_inhg=barometer, gauge_inh2o=static)
        formula = f"{barometer} + {static} / {gas.INH2O_PER_INHG}"
        pressure = working.step("Ps", "Duct pressure", value, "inHg", formula, "Method 2")

        weight = self._wet_weight(moisture)
        pitot = self._given("Cp", "Pitot coefficient", self.train.pitot_coefficient)
        value = stack.velocity_ft_per_s(
            pitot_coefficient=pitot, mean_root_inh2o=root, temp_f=temp, pressure_inhg=pressure, wet_weight=weight
        )
        formula = f"{stack.PITOT_CONSTANT} * {pitot} * {root} * SQRT(({temp} + {_R}) / ({pressure} * {weight}))"
        velocity = working.step("vs", "Duct velocity", value, "ft/s", formula, "Method 2")
        return _GasStream(velocity_ft_per_s=velocity, temp_f=temp, pressure_inhg=pressure, moisture=moisture)

    def _flow_through(self, area: Term, stream: _GasStream, symbol: str, name: str) -> Term:
        velocity, temp, pressure, moisture = stream
        scale, scale_in_formula = metering.scale_and_its_formula(self.context, self.working)
        value = scale * stack.flow_dscf_per_hour(
            velocity_ft_per_s=velocity, area_ft2=area, temp_f=temp, pressure_inhg=pressure, moisture=moisture
        )
        formula = (
            f"3600 * (1 - {moisture}) * {velocity} * {area} * ({gas.STANDARD_TEMP_R} / ({temp} + {_R})) * "
            f"({pressure} / {gas.STANDARD_PRESSURE_INHG}){scale_in_formula}"
        )
        return self.working.step(symbol, name, value, "dscf/h", formula, "Method 2")

    def _judge_the_isokinetic_rate(self, stream: _GasStream, dscf: Term, minutes: Term) -> None:
        """Outside its bounds the suite raises the hold `train.isokinetic`, and the run still counts.

        This is the train against its duct. `manifold.py` holds a manifold's duct against the roof's air.
        """
        diameter = self._given("Dn", "Nozzle diameter", self.train.nozzle_diameter_in, "in")
        area = self._area("An", "Nozzle area", diameter)
        nozzle = self._flow_through(area, stream, "Qn", "Stream flow through the nozzle's area")
        value = stack.isokinetic_pct(sample_dscf=dscf, duration_min=minutes, nozzle_dscf_per_hour=nozzle)
        self.working.step("I", "Isokinetic rate", value, "%", f"100 * {dscf} / ({nozzle} * {minutes} / 60)", "Method 5")
        self.working.judge(TRAIN, name_of(self.train), {"isokinetic_pct": value})

    def _duct_area(self) -> Term:
        if self.train.duct_area_ft2:
            return self._given("As", "Duct area", self.train.duct_area_ft2, "ft²")
        return self._area("As", "Duct area", self._given("D", "Duct diameter", self.train.duct_diameter_in, "in"))

    def _mass(self) -> Term | None:
        mass = mass_mg(self.working, self.train.pollutant, self._own(self.context.rows.train_labs))
        if mass is None:
            self.working.flag("lab.missing", what=name_of(self.train), unmatched="")
        return mass
