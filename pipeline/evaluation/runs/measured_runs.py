"""One pollutant's runs, each evaluated once and only when it is asked for."""

from typing import NamedTuple

from pipeline.base.memo import remembered, remembered_table
from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.records import FieldRun
from pipeline.evaluation.outcomes import Run
from pipeline.evaluation.runs.finishing import decided
from pipeline.evaluation.runs.neighbors import flag_roof_run
from pipeline.evaluation.runs.orphans import Orphan, orphans
from pipeline.evaluation.runs.roof import measure_roof_run
from pipeline.evaluation.runs.stack import StackRun, stack_runs
from pipeline.rules.plausibility import NEIGHBORING_RUNS
from pipeline.settings.source import Source

_RunKey = tuple[str, str]  # a roof run's method and id


class _Placed(NamedTuple):
    run: _RunKey
    neighbors: tuple[_RunKey, ...]


class MeasuredRuns:
    """A `trial` is one that only tries a figure another way. It spares itself the checks between runs."""

    def __init__(self, context: Context, *, trial: bool = False) -> None:
        self.context = context
        self.memo = context.memo
        self.pollutant = context.pollutant
        self._trial = trial

    def field_runs(self, source: Source, month: Month | None = None) -> list[FieldRun]:
        source = self._own(source)
        runs = self._field_runs(source)
        if month is None:
            return list(runs.values())
        return [runs[placed.run] for placed in self._runs_by_month(source).get(month, [])]

    def roof_runs(self, source: Source, month: Month) -> list[Run]:
        return self._among_their_neighbors(self._own(source), month)

    def stack_runs(self, source: Source) -> list[StackRun]:
        return self._stack_runs(self._own(source))

    def stack_runs_until(self, source: Source, month: Month) -> list[StackRun]:
        return self._stack_runs_until(self._own(source), month)

    def months_with_runs(self, source: Source) -> set[Month]:
        return self._months_with_runs(self._own(source))

    @remembered
    def put_to_the_judge(self) -> None:
        """Measure every run, so that the judge has all of its questions."""
        for source in self.context.settings.sources:
            self.stack_runs(source)
            if source.on_the_roof:
                for key in self._field_runs(source):
                    self._measured(source, key)

    def _own(self, source: Source) -> Source:
        """Return a source as these settings have it, whatever date or pollutant it was seen by."""
        return self.context.settings.find_source(source.id) or source

    @remembered_table
    def _field_runs(self, source: Source) -> dict[_RunKey, FieldRun]:
        """Return the roof runs, in order of their start."""
        return {(run.method, run.id): run for run in self.context.rows.field_runs(source.id, self.pollutant)}

    @remembered_table
    def _runs_by_month(self, source: Source) -> dict[Month, list[_Placed]]:
        runs = self._field_runs(source).whole() if source.on_the_roof else {}
        keys = list(runs)
        by_month: dict[Month, list[_Placed]] = {}
        for position, key in enumerate(keys):
            before = keys[max(position - NEIGHBORING_RUNS, 0) : position]
            after = keys[position + 1 : position + NEIGHBORING_RUNS + 1]
            month = Month.of(self.context.local(runs[key].start))
            by_month.setdefault(month, []).append(_Placed(key, (*before, *after)))
        return by_month

    @remembered
    def _measured(self, source: Source, key: _RunKey) -> tuple[FieldRun, Run]:
        sheets = self._field_runs(source)[key]
        version = self.context.source_on(source, self.context.local(sheets.start).date())
        return sheets, measure_roof_run(self.context, version, sheets)

    @remembered
    def _among_their_neighbors(self, source: Source, month: Month) -> list[Run]:
        voided = self.context.state.voided
        runs = []
        for placed in self._runs_by_month(source).get(month, []):
            sheets, run = self._measured(source, placed.run)
            working = self.context.working()
            if not self._trial:
                standing = [key for key in placed.neighbors if fold(key[1]) not in voided]
                flag_roof_run(working, (sheets, run), [self._measured(source, key) for key in standing])
            runs.append(decided(self.context, working, source, run))
        return runs

    @remembered
    def _stack_runs(self, source: Source) -> list[StackRun]:
        """Each run is remembered by itself too, so that one that is unchanged stays the very same object."""
        return [self._stack_run(source, run_id) for run_id in self._stack_runs_by_id(source)]

    @remembered
    def _stack_run(self, source: Source, run_id: str) -> StackRun:
        return self._stack_runs_by_id(source)[run_id]

    @remembered_table
    def _stack_runs_by_id(self, source: Source) -> dict[str, StackRun]:
        return stack_runs(self.context, source, self.pollutant)

    @remembered
    def _stack_runs_until(self, source: Source, month: Month) -> list[StackRun]:
        return [stack_run for stack_run in self._stack_runs(source) if stack_run.month <= month]

    @remembered
    def _months_with_runs(self, source: Source) -> set[Month]:
        observed = self.context.rows.opacity.get(fold(source.id), []) if source.measured == "observed" else []
        months = {Month.of(self.context.local(reading.timestamp)) for reading in observed}
        months |= {stack_run.month for stack_run in self._stack_runs(source)}
        return months | self._runs_by_month(source).keys()


class RunsByPollutant:
    """Each pollutant has its measured runs. One that the plant no longer lists is measured when a doubt asks for it."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.memo = context.memo

    @remembered
    def of(self, pollutant: str) -> MeasuredRuns:
        if pollutant == self.context.pollutant:
            return MeasuredRuns(self.context)
        context = self.context.of_pollutant(pollutant)
        if pollutant not in self.context.settings.pollutants:
            context.judge = context.judge.trusting()
        return MeasuredRuns(context)

    @property
    def listed(self) -> list[MeasuredRuns]:
        return [self.of(pollutant) for pollutant in self.context.settings.pollutants]

    def of_source(self, source: Source) -> list[tuple[MeasuredRuns, Source]]:
        """Return the runs of each pollutant that a source has ever listed, with the source as that one sees it."""
        runs_by_pollutant = [
            measured_runs for measured_runs in self.listed if measured_runs.pollutant in source.pollutants_ever
        ]
        return [
            (measured_runs, measured_runs.context.settings.source(source.id)) for measured_runs in runs_by_pollutant
        ]

    @property
    @remembered
    def orphans(self) -> list[Orphan]:
        return orphans(self.context)
