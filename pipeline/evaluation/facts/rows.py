"""The standing rows as typed records, grouped as the evaluation asks for them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cache, cached_property
from typing import Any, TypeVar

from pipeline.base.text import fold, match_id
from pipeline.evaluation.outcomes import Method
from pipeline.log.state import Fact, State
from pipeline.methods.cassette import recovery_pct
from pipeline.rules.limits import FLUORIDE

Span = tuple[datetime, datetime]


@dataclass
class Row:
    fact: Fact
    pollutant: str = field(default=FLUORIDE, kw_only=True)


@dataclass
class Metered(Row):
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
    orifice_dh_inh2o: float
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
    cassette_count: int
    max_vacuum_inhg: float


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
class OfRun(Row):
    run_id: str
    room: str | None


@dataclass
class Cassette(OfRun):
    cassette_id: str
    leak_rate_cfm: float | None
    leak_vacuum_inhg: float | None
    volume_ft3: float | None


@dataclass
class LabResult(OfRun):
    batch_id: str
    cassette_id: str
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
class QcSample(Row):
    batch_id: str
    technique: str
    sample_id: str
    kind: str
    true_ug_per_ml: float | None
    found_ug_per_ml: float | None
    response: float | None
    non_detect: bool

    @property
    def recovery_pct(self) -> float:
        """Of an audit or a check standard."""
        return recovery_pct(
            found_ug_per_ml=required(self.found_ug_per_ml), true_ug_per_ml=required(self.true_ug_per_ml)
        )


@dataclass
class StackResult(Row):
    run_id: str
    source: str
    device: str
    date: date
    fluoride_lb_per_hour: float
    production_short_tons_per_hour: float | None
    stacks_represented: float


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
        """The times at which it sampled. Between sub-runs it did not."""
        merged: list[Span] = []
        for start, end in sorted((sheet.start, sheet.end) for sheet in self.sheets):
            if merged and start <= merged[-1][1]:
                merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
            else:
                merged.append((start, end))
        return merged


R = TypeVar("R", bound=Row)
P = TypeVar("P", bound=OfRun)
_PARSERS: dict[str, Callable[[str], Any]] = {
    "start": datetime.fromisoformat,
    "end": datetime.fromisoformat,
    "date": date.fromisoformat,
}


class Rows:
    """Lists are in the order of their keys, so that the order in which files arrived leaves no trace."""

    def __init__(self, state: State) -> None:
        self._state = state

    def _load(self, kind: str, record_type: type[R]) -> list[R]:
        facts = [versions[-1] for _, versions in sorted(self._state.facts[kind].items())]
        parsers = {name: parse for name, parse in _PARSERS.items() if facts and name in facts[0].values}
        return [record_type(f, **f.values | {n: parse(f.values[n]) for n, parse in parsers.items()}) for f in facts]

    def _by_day(self, kind: str) -> dict[str, dict[date, Fact]]:
        days: dict[str, dict[date, Fact]] = defaultdict(dict)
        for (day, source), versions in self._state.facts[kind].items():
            days[source][date.fromisoformat(day)] = versions[-1]
        return days

    @cached_property
    def run_sheets(self) -> dict[str, list[RunSheet]]:
        """By folded run id, as are the other records of a run."""
        return grouped(self._load("runs", RunSheet), lambda sheet: sheet.run_id)

    @cached_property
    def trains(self) -> dict[str, list[Train]]:
        return grouped(self._load("trains", Train), lambda train: train.run_id)

    @cached_property
    def stack_results(self) -> dict[str, StackResult]:
        results = self._load("stack_results", StackResult)
        own_ids = {fold(result.run_id) for result in results}
        unreported = [run_id for run_id in self.trains if run_id not in own_ids]
        return {match_id(result.run_id, unreported) or fold(result.run_id): result for result in results}

    @cached_property
    def cassettes(self) -> dict[str, list[Cassette]]:
        return _by_run(self._load("cassettes", Cassette), self.run_sheets.keys())

    @cached_property
    def lab_results(self) -> dict[str, list[LabResult]]:
        return _by_run(self._load("lab_results", LabResult), self.run_sheets.keys())

    @cached_property
    def traverses(self) -> dict[str, list[TraversePoint]]:
        return _by_run(self._load("traverses", TraversePoint), self.trains.keys())

    @cached_property
    def train_labs(self) -> dict[str, list[TrainLab]]:
        return _by_run(self._load("train_lab", TrainLab), self.trains.keys())

    @cached_property
    def qc(self) -> dict[str, list[QcSample]]:
        return grouped(self._load("lab_qc", QcSample), lambda sample: sample.batch_id)

    @cached_property
    def production(self) -> dict[str, dict[date, Fact]]:
        """By folded source."""
        return self._by_day("production")

    @cached_property
    def anode_production(self) -> dict[str, dict[date, Fact]]:
        return self._by_day("anode_production")

    def past_result(self, source_id: str, month: object) -> Fact | None:
        return next(reversed(self._state.facts["past_results"].get((str(month), fold(source_id)), [])), None)

    def without_a_sheet(self) -> dict[str, list[OfRun]]:
        """The cassette, traverse and lab rows of each run that no field sheet or stack result names."""
        found: dict[str, list[OfRun]] = {}
        parts: list[tuple[Mapping[str, Sequence[OfRun]], Collection[str]]] = [
            (self.cassettes, self.run_sheets),
            (self.lab_results, self.run_sheets),
            (self.traverses, self.trains.keys() | self.stack_results.keys()),
            (self.train_labs, self.trains.keys() | self.stack_results.keys()),
        ]
        for by_run, known in parts:
            for run_id in by_run.keys() - known:
                found.setdefault(run_id, []).extend(by_run[run_id])
        return dict(sorted(found.items()))

    def field_runs(self, source_id: str, pollutant: str | None = None) -> list[FieldRun]:
        """A source's roof runs, in order of their start."""
        on_roof: list[Sequence[Metered]] = [*self.run_sheets.values()]
        on_roof += [[train for train in trains if train.device is None] for trains in self.trains.values()]
        own = (
            [
                sheet
                for sheet in sheets
                if fold(sheet.source) == fold(source_id) and pollutant in (None, sheet.pollutant)
            ]
            for sheets in on_roof
        )
        return sorted((FieldRun(sheets) for sheets in own if sheets), key=lambda run: (run.start, fold(run.id)))


def required(value: float | None) -> float:
    """A value that this sort of row or window always has, though others of its type may not."""
    assert value is not None, "a value that was made sure of is missing"
    return value


def grouped(records: Iterable[R], key: Callable[[R], str | None]) -> dict[str, list[R]]:
    groups: dict[str, list[R]] = {}
    for record in records:
        groups.setdefault(fold(key(record) or ""), []).append(record)
    return groups


def _by_run(records: list[P], run_ids: Iterable[str]) -> dict[str, list[P]]:
    """A run written with other leading zeros is matched, unless the run has rows under its own spelling."""
    known = set(run_ids)
    unclaimed = known - {fold(record.run_id) for record in records}

    @cache
    def run_of(run_id: str) -> str:
        return run_id if fold(run_id) in known else match_id(run_id, unclaimed) or run_id

    return grouped(records, lambda record: run_of(record.run_id))
