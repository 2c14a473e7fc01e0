"""The way in to the evaluation: runs, months and determinations on demand, each worked out once."""

from pipeline.base.memo import remembered
from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.determinations.determination import Determination
from pipeline.evaluation.determinations.determine import Determiner
from pipeline.evaluation.determinations.doubts import earlier_settings_doubt
from pipeline.evaluation.determinations.frozen import frozen
from pipeline.evaluation.determinations.month_facts import MonthFacts
from pipeline.evaluation.determinations.month_store import MonthStore
from pipeline.evaluation.determinations.obligation import Obligation, Period
from pipeline.evaluation.determinations.released_months import determinations_in, source_month
from pipeline.evaluation.determinations.scenarios import context_in
from pipeline.evaluation.determinations.starts import has_started
from pipeline.evaluation.determinations.viewpoints import Viewpoint
from pipeline.evaluation.outcomes import SourceMonth
from pipeline.evaluation.runs import production
from pipeline.evaluation.runs.measured_runs import RunsByPollutant
from pipeline.rules.pollutants import FLUORIDE
from pipeline.settings.source import Source


class Evaluator:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.runs_by_pollutant = RunsByPollutant(context)
        self.store = MonthStore(self.runs_by_pollutant)
        self.determiner = Determiner(self.store)
        self.memo = context.memo

    @remembered
    def recorded_months(self, source: Source) -> list[Month]:
        """Return the months in which a source has tonnage, a run, or a run's rows."""
        with_tonnage = {(day.year, day.month) for day in production.rows_of(self.context, source)}
        months = {Month(*month) for month in with_tonnage}
        for orphan in self.runs_by_pollutant.orphans:
            months |= {month for source_id, month in orphan.places if source_id == fold(source.id)}
        for measured_runs, seen in self.runs_by_pollutant.of_source(source):
            months |= measured_runs.months_with_runs(seen)
        return sorted(months)

    def months_answered(self, source: Source) -> list[Month]:
        """Return the recorded months from the plant's first month on, and that month even if nothing came for it."""
        settings = self.context.settings
        months = {month for month in self.recorded_months(source) if settings.answers_for(month)}
        if settings.first_month:
            first_month = Month.parse(settings.first_month)
            if has_started(self.context, source.id, first_month):
                months.add(first_month)
        return sorted(months)

    def facts(self, source: Source, month: Month) -> MonthFacts:
        """Return a month's facts as they are now, for the pollutant that sees the source."""
        return Viewpoint(self.store, reopened=month).facts(source.id, source.pollutant, month)

    def month(self, source: Source, month: Month) -> SourceMonth:
        """Return a source's month as it is now, whether or not it is closed."""
        return self._month(source.id, month)

    @remembered
    def _month(self, source_id: str, month: Month) -> SourceMonth:
        settings = self.context.plant_settings
        viewpoint = Viewpoint(self.store, reopened=month)
        listed = (FLUORIDE, *settings.source(source_id).on(month.first_day).pollutants)
        by_pollutant = []
        for pollutant in settings.pollutants:
            if pollutant in listed:
                facts = viewpoint.facts(source_id, pollutant, month)
                by_pollutant.append((facts, self.determiner.of_month(source_id, pollutant, month)))
        return source_month(by_pollutant)

    def standing(self, source: Source, month: Month) -> SourceMonth:
        """Return a source's month as it counts, which for a closed month is as it was frozen."""
        closing = self.store.closing(source.id, month)
        return frozen(closing) if closing else self.month(source, month)

    def determinations(self, source: Source, month: Month) -> list[Determination]:
        """Return the answer to each of a source's limits in a month, as it counts."""
        return determinations_in(self.standing(source, month), month)

    @remembered
    def rolling_mean_lb_per_ton(self, source: Source, month: Month) -> float | None:
        obligation = Obligation(
            subject_id=source.id, source_ids=(source.id,), pollutant=FLUORIDE, period=Period.rolling(month), limit=None
        )
        return self.determiner.figure_if_complete(obligation)

    @property
    @remembered
    def departed(self) -> list[tuple[Source, "Evaluator"]]:
        """Return each source that has left plant.toml, with an evaluator under the last settings that had it."""
        context = self.context
        found = []
        for source, version in context.settings_history.removed_sources(context.plant_settings):
            then = context_in(context, frozenset([earlier_settings_doubt(version)]))
            found.append((source, Evaluator(then)))
        return found
