"""A typed record for each kind of row."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property

from pipeline.evaluation.outcomes import Method
from pipeline.log.state import Fact
from pipeline.methods.cassette import recovery_pct
from pipeline.rules.pollutants import FLUORIDE

Span = tuple[datetime, datetime]


@dataclass
class RecordedRow:
    fact: Fact
    pollutant: str = field(default=FLUORIDE, kw_only=True)


@dataclass
class Metered(RecordedRow):
    """What a cassette run's sheet and a train's have in common."""

    run_id: str
    source: str
    room: str | None
    start: datetime
    end: datetime
    downtime_min: float
    meter_id: str | None
    meter_start_ft3: float
    meter_end_ft3: float
    meter_temp_f: float
    orifice_dh_inh2o: float | None  # a train always has one
    barometer_inhg: float | None

    @property
    def elapsed_min(self) -> float:
        return (self.end - self.start).total_seconds() / 60

    @property
    def sampled_min(self) -> float:
        return self.elapsed_min - self.downtime_min

    @property
    def metered_ft3(self) -> float:
        return self.meter_end_ft3 - self.meter_start_ft3


@dataclass
class RunSheet(Metered):
    cassette_count: int | None
    max_vacuum_inhg: float | None
    run_label: str | None = None
    warning: str | None = None  # what the sheet's remarks say against the run


@dataclass
class Train(Metered):
    sub_run: str | None
    device: str | None
    meter_factor: float | None
    post_test_meter_factor: float | None
    static_pressure_inh2o: float
    nozzle_diameter_in: float
    pitot_coefficient: float
    duct_diameter_in: float | None
    duct_area_ft2: float | None
    traverse_points: int
    o2_pct: float
    co2_pct: float
    water_condensed_ml: float
    silica_gel_g: float
    leak_rate_cfm: float | None
    production_short_tons_per_hour: float | None
    stacks_represented: float


@dataclass
class OfRun(RecordedRow):
    run_id: str
    room: str | None


@dataclass
class OfCassette(OfRun):
    """The fields with defaults are what a form says of the run where it does not have the run's id."""

    cassette_id: str
    position: str | None = field(default=None, kw_only=True)
    run_label: str | None = field(default=None, kw_only=True)
    source: str | None = field(default=None, kw_only=True)
    start_date: date | None = field(default=None, kw_only=True)
    sampled_date: date | None = field(default=None, kw_only=True)
    sampled_month: str | None = field(default=None, kw_only=True)
    analyzed_date: date | None = field(default=None, kw_only=True)


@dataclass
class Cassette(OfCassette):
    leak_rate_cfm: float | None
    leak_vacuum_inhg: float | None
    volume_ft3: float | None
    discarded: str | None = None  # why its field sheet does not count it
    warning: str | None = None  # what its row says against it
    own_meter_id: str | None = None
    own_meter_start_ft3: float | None = None
    own_meter_end_ft3: float | None = None


@dataclass
class LabResult(OfCassette):
    batch_id: str
    fraction: str
    pad: str | None
    fluoride_ug: float | None
    qualifier: str | None


@dataclass
class TraversePoint(OfRun):
    sub_run: str | None
    point: str
    velocity_head_inh2o: float
    stack_temp_f: float


@dataclass
class TrainLab(OfRun):
    sub_run: str | None
    method: str
    sample_ml: float
    aliquot_ml: float
    distillate_ml: float
    distillate_aliquot_ml: float | None
    curve_ug: float | None
    molarity: float | None


@dataclass
class QcSample(RecordedRow):
    batch_id: str
    technique: str | None
    sample_id: str
    kind: str
    true_ug_per_ml: float | None
    found_ug_per_ml: float | None
    response: float | None
    non_detect: bool
    true_ug: float | None = None
    found_ug: float | None = None
    recovery_pct: float | None = None  # this and the next two are as the lab states them
    standard_count: int | None = None
    correlation: float | None = None

    @property
    def is_by_mass(self) -> bool:
        """Return whether its figures are in µg, and not in µg/ml."""
        if self.found_ug_per_ml is None and self.found_ug is None:
            return self.true_ug_per_ml is None
        return self.found_ug_per_ml is None

    @property
    def true_value(self) -> float | None:
        return self.true_ug if self.is_by_mass else self.true_ug_per_ml

    @property
    def found_value(self) -> float | None:
        return self.found_ug if self.is_by_mass else self.found_ug_per_ml

    @property
    def recovered_pct(self) -> float:
        """Return an audit's or a check standard's recovery. A stated one is stored only where a value is lacking."""
        if self.recovery_pct is not None:
            return self.recovery_pct
        return recovery_pct(found_ug_per_ml=required(self.found_value), true_ug_per_ml=required(self.true_value))


@dataclass
class TrainWeight(OfRun):
    sub_run: str | None
    filter_gain_mg: float | None
    rinse_residue_mg: float | None
    reweighed_mg: float | None
    wash_ml: float | None
    blank_residue_mg: float | None
    blank_ml: float | None
    wash_density_mg_per_ml: float | None
    net_mass_mg: float | None


@dataclass
class Titrated(RecordedRow):
    normality: float
    titrant_ml: float
    second_titrant_ml: float | None
    blank_titrant_ml: float
    solution_ml: float
    aliquot_ml: float


@dataclass
class Titration(OfRun, Titrated):
    sub_run: str | None


@dataclass
class OfStack(RecordedRow):
    """A stack run, or a part of one, that has a date and no train."""

    run_id: str
    source: str
    device: str
    date: date
    production_short_tons_per_hour: float | None
    stacks_represented: float


@dataclass
class StackResult(OfStack):
    fluoride_lb_per_hour: float | None  # of its pollutant, whichever that is
    concentration_mg_per_nm3: float | None = None
    fluoride_lb_per_ton: float | None = None  # where the tester gives no rate
    run_label: str | None = None


@dataclass
class GasSample(OfStack):
    flow_dscf_per_hour: float | None


@dataclass
class So2Sample(GasSample, Titrated):
    pollutant: str = field(default="so2", kw_only=True)
    meter_volume_ft3: float
    meter_factor: float
    meter_temp_f: float
    barometer_inhg: float


@dataclass
class NoxFlask(GasSample):
    pollutant: str = field(default="nox", kw_only=True)
    flask: str
    flask_volume_ml: float
    initial_pressure_inhg: float
    initial_temp_f: float
    final_pressure_inhg: float
    final_temp_f: float
    absorbance: float
    dilution: float
    standard_1: float
    standard_2: float
    standard_3: float
    standard_4: float


@dataclass
class CokeLot(RecordedRow):
    date: date
    source: str
    lot: str
    coke_short_tons: float
    sulfur_pct: float


@dataclass
class OpacityReading(RecordedRow):
    timestamp: datetime
    source: str
    opacity_pct: float
    observer: str | None


@dataclass(frozen=True)
class FieldRun:
    """The field sheet rows of one run: one for each sampled room, and for a manifold each sub-run."""

    sheets: Sequence[Metered]

    @property
    def id(self) -> str:
        return self.sheets[0].run_id

    @property
    def method(self) -> Method:
        return "14A" if isinstance(self.sheets[0], RunSheet) else "14"

    @cached_property
    def start(self) -> datetime:
        return min(sheet.start for sheet in self.sheets)

    @cached_property
    def end(self) -> datetime:
        return max(sheet.end for sheet in self.sheets)

    @property
    def spans(self) -> list[Span]:
        """Return the times at which it sampled. Between sub-runs it did not."""
        merged: list[Span] = []
        for start, end in sorted((sheet.start, sheet.end) for sheet in self.sheets):
            if merged and start <= merged[-1][1]:
                merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
            else:
                merged.append((start, end))
        return merged


OfTrainLab = TrainLab | TrainWeight | Titration


def required(value: float | None) -> float:
    """Return a value that this sort of row or window always has, though others of its type may not."""
    assert value is not None, "a value that was made sure of is missing"
    return value
