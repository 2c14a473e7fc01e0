"""Keeps the facts of each month once they are gathered: as they are now, as they were closed, and in each scenario."""

from typing import NamedTuple

from pipeline.base.memo import remembered
from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.determinations.doubts import Doubt, doubts_about
from pipeline.evaluation.determinations.frozen import frozen, frozen_facts
from pipeline.evaluation.determinations.gathering import MonthGatherer
from pipeline.evaluation.determinations.month_facts import MonthFacts, is_valid
from pipeline.evaluation.determinations.scenarios import Scenario, context_in, event_numbers
from pipeline.evaluation.determinations.schedules import TestingSchedule
from pipeline.evaluation.runs.measured_runs import MeasuredRuns, RunsByPollutant
from pipeline.events.decisions import MonthFrozen
from pipeline.events.event import Event
from pipeline.rules.pollutants import FLUORIDE

_ABOUT_ONE_RUN = ("voided", "invalid")


class MonthKey(NamedTuple):
    source_id: str
    pollutant: str
    month: Month
    schedule: TestingSchedule


class MonthStore:
    def __init__(self, runs_by_pollutant: RunsByPollutant) -> None:
        self.runs_by_pollutant = runs_by_pollutant
        self.context: Context = runs_by_pollutant.context
        self.memo = runs_by_pollutant.memo

    def closing(self, source_id: str, month: Month) -> Event[MonthFrozen] | None:
        """Return the event that last froze a source's month."""
        closings = self.context.state.closings.get((str(month), fold(source_id)))
        return closings[-1] if closings else None

    @remembered
    def standing(self, key: MonthKey) -> MonthFacts:
        """Return a month as it counts. A closed one stays as it was frozen until it is restated."""
        closing = self.closing(key.source_id, key.month)
        return frozen_facts(self.live(key), closing) if closing else self.live(key)

    @remembered
    def doubts(self, key: MonthKey) -> list[Doubt]:
        return doubts_about(self.runs_by_pollutant.of(key.pollutant), self.live(key))

    @remembered
    def live(self, key: MonthKey) -> MonthFacts:
        """Return a month as it is now, whether or not it is closed."""
        measured_runs = self.runs_by_pollutant.of(key.pollutant)
        source = measured_runs.context.settings.source(key.source_id)
        # Rows without a sheet do not say their pollutant. In a month that was closed whole they only raise an alert.
        could_be_its_own = key.schedule.roof or (key.pollutant == FLUORIDE and source.is_furnace)
        closing = self.closing(key.source_id, key.month)
        orphans = []
        if could_be_its_own and (closing is None or frozen(closing).deviation):
            orphans = [
                orphan for orphan in self.runs_by_pollutant.orphans if (fold(key.source_id), key.month) in orphan.places
            ]
        return MonthGatherer(
            context=measured_runs.context,
            source=source.on(key.month.first_day),
            month=key.month,
            schedule=key.schedule,
            roof_runs=measured_runs.roof_runs(source, key.month) if key.schedule.roof else [],
            stack_runs=measured_runs.stack_runs_until(source, key.month),
            orphans=orphans,
        ).gather()

    @remembered
    def tried(self, key: MonthKey, scenario: Scenario) -> MonthFacts:
        """Return a month with a scenario's doubts taken the other way."""
        measured_runs = self.runs_by_pollutant.of(key.pollutant)
        source = measured_runs.context.settings.source(key.source_id)
        roof_runs = {run.id: run for run in self.live(key).roof_runs}
        stack_runs = {stack_run.run.id: stack_run for stack_run in measured_runs.stack_runs_until(source, key.month)}

        trial = self._trial_runs(key.pollutant, scenario)
        tried_source = trial.context.settings.find_source(key.source_id) or source
        tried_roof_runs = trial.roof_runs(tried_source, key.month) if key.schedule.roof else []
        tried_stack_runs = trial.stack_runs_until(tried_source, key.month)

        counted_anyway = {doubt.of for doubt in scenario if doubt.kind in _ABOUT_ONE_RUN}
        if event_numbers(scenario, "retracted"):
            # A run that comes back counts, even if it was disowned once its sheet was gone.
            tried_ids = {run.id for run in tried_roof_runs} | {stack_run.run.id for stack_run in tried_stack_runs}
            counted_anyway |= tried_ids - roof_runs.keys() - stack_runs.keys()

        # A run that the scenario leaves without a figure keeps the one that it has.
        tried_roof_runs = [roof_runs.get(run.id, run) if run.lb_per_hour is None else run for run in tried_roof_runs]
        if tried_source.needs_tonnage:
            tried_stack_runs = [
                stack_runs.get(stack_run.run.id, stack_run) if stack_run.run.lb_per_ton is None else stack_run
                for stack_run in tried_stack_runs
            ]
        return MonthGatherer(
            context=trial.context,
            source=trial.context.source_on(tried_source, key.month.first_day),
            month=key.month,
            schedule=key.schedule,
            roof_runs=tried_roof_runs,
            stack_runs=tried_stack_runs,
            counts=lambda run: is_valid(run) or (run.id in counted_anyway and run.has_a_figure),
            is_a_trial=True,
        ).gather()

    def _trial_runs(self, pollutant: str, scenario: Scenario) -> MeasuredRuns:
        """Return the runs as a scenario measures them. Doubts about single runs change no measurement."""
        about_the_facts = frozenset(doubt for doubt in scenario if doubt.kind not in _ABOUT_ONE_RUN)
        return self._runs_in(pollutant, about_the_facts) if about_the_facts else self.runs_by_pollutant.of(pollutant)

    @remembered
    def _runs_in(self, pollutant: str, scenario: Scenario) -> MeasuredRuns:
        return MeasuredRuns(context_in(self.runs_by_pollutant.of(pollutant).context, scenario), trial=True)
