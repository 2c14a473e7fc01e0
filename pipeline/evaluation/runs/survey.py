"""One pollutant's runs, each evaluated once and only when it is asked for."""

from functools import cached_property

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


class Survey:
    """A `trial` is one that only tries a figure another way. It spares itself the checks between runs."""

    def __init__(self, context: Context, *, trial: bool = False) -> None:
        self.context, self.pollutant, self._trial = context, context.pollutant, trial
        self._field_runs: dict[str, tuple[list[FieldRun], dict[Month, list[int]]]] = {}
        self._measured: dict[str, Run] = {}
        self._roof_runs: dict[tuple[str, Month], list[Run]] = {}
        self._stack_runs: dict[str, list[StackRun]] = {}

    def _indexed(self, source: Source) -> tuple[list[FieldRun], dict[Month, list[int]]]:
        if source.id not in self._field_runs:
            runs, positions = self.context.rows.field_runs(source.id, self.pollutant), dict[Month, list[int]]()
            for position, run in enumerate(runs if source.on_the_roof else []):
                positions.setdefault(Month.of(self.context.local(run.start)), []).append(position)
            self._field_runs[source.id] = runs, positions
        return self._field_runs[source.id]

    def field_runs(self, source: Source, month: Month | None = None) -> list[FieldRun]:
        runs, positions = self._indexed(source)
        return runs if month is None else [runs[position] for position in positions.get(month, [])]

    def _measure(self, source: Source, run: FieldRun) -> tuple[FieldRun, Run]:
        if (key := f"{source.id} {run.method} {run.id}") not in self._measured:
            version = self.context.source_on(source, self.context.local(run.start).date())
            self._measured[key] = measure_roof_run(self.context, version, run)
        return run, self._measured[key]

    def roof_runs(self, source: Source, month: Month) -> list[Run]:
        if (source.id, month) not in self._roof_runs:
            self._roof_runs[source.id, month] = self._among_their_neighbors(source, month)
        return self._roof_runs[source.id, month]

    def _among_their_neighbors(self, source: Source, month: Month) -> list[Run]:
        (runs, positions), voided, found = self._indexed(source), self.context.state.voided, []
        for position in positions.get(month, []):
            own, working = self._measure(source, runs[position]), self.context.working()
            if not self._trial:
                near = runs[max(position - NEIGHBORING_RUNS, 0) : position + NEIGHBORING_RUNS + 1]
                others = [self._measure(source, r) for r in near if r is not own[0] and fold(r.id) not in voided]
                flag_roof_run(working, own, others)
            found.append(decided(self.context, working, source, own[1]))
        return found

    def stack_runs(self, source: Source) -> list[StackRun]:
        if source.id not in self._stack_runs:
            self._stack_runs[source.id] = stack_runs(self.context, source, self.pollutant)
        return self._stack_runs[source.id]

    def months_with_runs(self, source: Source) -> set[Month]:
        observed = self.context.rows.opacity.get(fold(source.id), []) if source.measured == "observed" else []
        months = {Month.of(self.context.local(reading.timestamp)) for reading in observed}
        return months | {each.month for each in self.stack_runs(source)} | self._indexed(source)[1].keys()

    def put_to_the_judge(self) -> None:
        """Measure every run, so that the judge has all of its questions."""
        for source in self.context.settings.sources:
            self.stack_runs(source)
            for run in self.field_runs(source) if source.on_the_roof else []:
                self._measure(source, run)

    def forget_unjudged(self) -> None:
        """After the acceptance suites have run, what was waiting for them is measured again."""
        self._measured = {
            key: run for key, run in self._measured.items() if all(f.check != "checks.not_run" for f in run.findings)
        }
        self.forget_decisions()

    def forget_decisions(self) -> None:
        self._stack_runs.clear()
        self._roof_runs.clear()
        vars(self.context).pop("waivers", None)


class Surveys:
    """The survey of each pollutant. One that the plant no longer lists is surveyed when a doubt asks for it."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self._by_pollutant = {context.pollutant: Survey(context)}

    def of(self, pollutant: str) -> Survey:
        if pollutant not in self._by_pollutant:
            context = self.context.of_pollutant(pollutant)
            if pollutant not in self.context.settings.pollutants:
                context.judge = context.judge.trusting()
            self._by_pollutant[pollutant] = Survey(context)
        return self._by_pollutant[pollutant]

    @property
    def listed(self) -> list[Survey]:
        return [self.of(pollutant) for pollutant in self.context.settings.pollutants]

    def of_source(self, source: Source) -> list[tuple[Survey, Source]]:
        """Return the survey of each pollutant that a source has ever listed, with the source as that one sees it."""
        surveys = [survey for survey in self.listed if survey.pollutant in source.pollutants_ever]
        return [(survey, survey.context.settings.source(source.id)) for survey in surveys]

    @cached_property
    def orphans(self) -> list[Orphan]:
        return orphans(self.context)

    def forget_decisions(self) -> None:
        vars(self).pop("orphans", None)
        for survey in self._by_pollutant.values():
            survey.forget_decisions()
