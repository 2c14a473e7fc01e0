"""The standing rows, grouped as the evaluation asks for them."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import date, datetime
from functools import cache
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from pipeline.base.memo import remembered, remembered_table
from pipeline.base.text import fold, match_id
from pipeline.evaluation.facts.joins import Joined, Joiner
from pipeline.evaluation.facts.records import (
    Cassette,
    CokeLot,
    FieldRun,
    GasSample,
    LabResult,
    Metered,
    NoxFlask,
    OfRun,
    OfTrainLab,
    OpacityReading,
    QcSample,
    RecordedRow,
    RunSheet,
    So2Sample,
    StackResult,
    Titration,
    Train,
    TrainLab,
    TrainWeight,
    TraversePoint,
)
from pipeline.evaluation.facts.tracked_state import TrackedState
from pipeline.log.state import Fact

R = TypeVar("R", bound=RecordedRow)
P = TypeVar("P", bound=OfRun)
_PARSERS: dict[str, Callable[[str], Any]] = {
    "start": datetime.fromisoformat,
    "end": datetime.fromisoformat,
    "timestamp": datetime.fromisoformat,
    **dict.fromkeys(("date", "start_date", "sampled_date", "analyzed_date"), date.fromisoformat),
}


class Rows:
    """Lists are in the order of their keys, so that the order in which files arrived leaves no trace."""

    def __init__(self, state: TrackedState, zone: ZoneInfo) -> None:
        self.memo = state.memo
        self._state = state
        self._zone = zone
        self._records: dict[int, Any] = {}

    def _load(self, kind: str, record_type: type[R]) -> list[R]:
        """A fact that has not changed keeps its record, which the memo can then compare at a glance."""
        records = []
        for _, versions in sorted(self._state.facts[kind].items()):
            fact = versions[-1]
            record = self._records.get(fact.seq)
            if record is None or record.fact is not fact:
                parsed = {name: _PARSERS[name](fact.values[name]) for name in _PARSERS.keys() & fact.values.keys()}
                record = self._records[fact.seq] = record_type(fact, **fact.values | parsed)
            records.append(record)
        return records

    @remembered_table
    def by_day(self, kind: str, source_id: str) -> dict[date, Fact]:
        """Return a source's rows of tonnage, or of green anodes."""
        rows = self._state.facts[kind].items()
        return {date.fromisoformat(day): versions[-1] for (day, source), versions in rows if source == fold(source_id)}

    @property
    @remembered_table
    def run_sheets(self) -> dict[str, list[RunSheet]]:
        """Return the run sheets by folded run id, as the other records of a run are kept."""
        return grouped(self._load("runs", RunSheet), lambda sheet: sheet.run_id)

    @property
    @remembered_table
    def trains(self) -> dict[str, list[Train]]:
        return grouped(self._load("trains", Train), lambda train: train.run_id)

    @property
    @remembered_table
    def stack_results(self) -> dict[str, StackResult]:
        results = self._load("stack_results", StackResult)
        own_ids = {fold(result.run_id) for result in results}
        unreported = [run_id for run_id in self.trains if run_id not in own_ids]
        return {match_id(result.run_id, unreported) or fold(result.run_id): result for result in results}

    @property
    @remembered
    def joined_cassettes(self) -> Joined[Cassette]:
        by_run = _by_run(self._load("cassettes", Cassette), self.run_sheets.keys())
        return Joiner(self.run_sheets.whole(), self._zone).join(by_run, cassettes={})

    @property
    @remembered
    def joined_lab_results(self) -> Joined[LabResult]:
        by_run = _by_run(self._load("lab_results", LabResult), self.run_sheets.keys())
        return Joiner(self.run_sheets.whole(), self._zone).join(by_run, self.cassettes.whole())

    @property
    @remembered_table
    def cassettes(self) -> dict[str, list[Cassette]]:
        return self.joined_cassettes.by_run

    @property
    @remembered_table
    def lab_results(self) -> dict[str, list[LabResult]]:
        return self.joined_lab_results.by_run

    @property
    @remembered_table
    def how_lab_results_were_joined(self) -> dict[str, str]:
        """This has only the runs whose results did not spell their id."""
        return self.joined_lab_results.how

    @property
    @remembered_table
    def traverses(self) -> dict[str, list[TraversePoint]]:
        return _by_run(self._load("traverses", TraversePoint), self.trains.keys())

    @property
    @remembered_table
    def train_labs(self) -> dict[str, list[OfTrainLab]]:
        rows: list[OfTrainLab] = [*self._load("train_lab", TrainLab), *self._load("train_weights", TrainWeight)]
        return _by_run([*rows, *self._load("titrations", Titration)], self.trains.keys())

    @property
    @remembered_table
    def gas_samples(self) -> dict[str, list[GasSample]]:
        rows: list[GasSample] = [*self._load("so2_samples", So2Sample), *self._load("nox_flasks", NoxFlask)]
        return grouped(rows, lambda sample: sample.run_id)

    @property
    @remembered_table
    def coke(self) -> dict[str, list[CokeLot]]:
        """Return the lots of coke by folded source."""
        return grouped(self._load("coke", CokeLot), lambda lot: lot.source)

    @property
    @remembered_table
    def opacity(self) -> dict[str, list[OpacityReading]]:
        return grouped(self._load("opacity", OpacityReading), lambda reading: reading.source)

    @property
    @remembered_table
    def qc(self) -> dict[str, list[QcSample]]:
        return grouped(self._load("lab_qc", QcSample), lambda sample: sample.batch_id)

    def meters_of(self, sheet: Metered) -> list[str]:
        """Return the gas meter that a field sheet names, and any that its cassettes have of their own."""
        cassettes = self.cassettes.get(fold(sheet.run_id), [])
        in_its_room = [cassette for cassette in cassettes if cassette.room in (None, sheet.room)]
        meters = [sheet.meter_id, *(cassette.own_meter_id for cassette in in_its_room)]
        return list(dict.fromkeys(filter(None, meters)))

    def of_month(self, kind: str, source_id: str, month: object) -> Fact | None:
        return next(reversed(self._state.facts[kind].get((str(month), fold(source_id)), [])), None)

    def without_a_sheet(self) -> dict[str, list[OfRun]]:
        """Return the cassette, traverse and lab rows of each run that no field sheet or stack result names."""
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
        """Return a source's roof runs, in order of their start."""
        on_roof: list[Sequence[Metered]] = [*self.run_sheets.values()]
        on_roof += [[train for train in trains if train.device is None] for trains in self.trains.values()]
        runs = []
        for sheets in on_roof:
            of_the_source = [sheet for sheet in sheets if fold(sheet.source) == fold(source_id)]
            wanted = [sheet for sheet in of_the_source if pollutant in (None, sheet.pollutant)]
            if wanted:
                runs.append(FieldRun(wanted))
        return sorted(runs, key=lambda run: (run.start, fold(run.id)))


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
