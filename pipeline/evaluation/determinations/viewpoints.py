"""Chooses, for each month that a determination uses, its frozen facts, its present ones, or those of a scenario."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from pipeline.base.periods import Month
from pipeline.evaluation.context import Context
from pipeline.evaluation.determinations.doubts import Doubt, moved_doubt
from pipeline.evaluation.determinations.month_facts import MonthFacts
from pipeline.evaluation.determinations.month_store import MonthKey, MonthStore
from pipeline.evaluation.determinations.scenarios import Scenario, settings_in
from pipeline.evaluation.determinations.schedules import TestingSchedule, main_schedule
from pipeline.methods.units import settled
from pipeline.settings.plant import Settings
from pipeline.settings.source import Source

ScheduleOf = Callable[[Source, date], TestingSchedule]


@dataclass(frozen=True)
class Viewpoint:
    """A doubt of the scenario applies to the months that have it, and one in `throughout` to every open month."""

    store: MonthStore
    reopened: Month | None = None  # the month that is itself being determined, which is never taken as frozen
    scenario: Scenario = frozenset()
    throughout: Scenario = frozenset()

    @property
    def settings(self) -> Settings:
        return settings_in(self.store.context, self.scenario)

    def context(self, pollutant: str) -> Context:
        return self.store.runs_by_pollutant.of(pollutant).context

    def facts(
        self, source_id: str, pollutant: str, month: Month, schedule_of: ScheduleOf = main_schedule
    ) -> MonthFacts:
        key = _key(self.store.context.plant_settings, source_id, pollutant, month, schedule_of)
        facts = self.store.live(key) if month == self.reopened else self.store.standing(key)
        if not self.scenario:
            return facts
        applying = self.scenario.intersection(self._doubts(key))
        if not facts.is_closed:
            applying |= self.throughout
        if not applying:
            return facts
        # Every scenario starts from the month as it is now, so that is all that a doubt about a move asks for.
        scenario = frozenset(doubt for doubt in applying if doubt.kind != "moved")
        settings = settings_in(self.store.context, scenario)
        if settings.find_source(source_id):
            key = _key(settings, source_id, pollutant, month, schedule_of)
        return self.store.tried(key, scenario)

    def doubts(self, facts: MonthFacts) -> list[Doubt]:
        return self._doubts(MonthKey(facts.source.id, facts.source.pollutant, facts.month, facts.schedule))

    def _doubts(self, key: MonthKey) -> list[Doubt]:
        doubts = self.store.doubts(key)
        standing = self.store.standing(key)
        if standing.is_closed and key.month != self.reopened and _figures(standing) != _figures(self.store.live(key)):
            return [*doubts, moved_doubt(key.source_id, key.month)]
        return doubts


def _key(settings: Settings, source_id: str, pollutant: str, month: Month, schedule_of: ScheduleOf) -> MonthKey:
    source = settings.for_pollutant(pollutant).source(source_id).on(month.first_day)
    return MonthKey(source_id, pollutant, month, schedule_of(source, month.first_day))


def _figures(facts: MonthFacts) -> list[float | None]:
    figures = [facts.figure_without_runs, facts.stacks.lb_per_ton, facts.aluminum_tons]
    figures += [counted_run.lb_per_ton for counted_run in facts.counted_runs]
    return [value and settled(value) for value in figures]
