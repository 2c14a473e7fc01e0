"""The door to the evaluation: runs, months and determinations on demand, each worked out once."""

from dataclasses import replace
from datetime import date
from functools import cached_property

from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.determinations.determine import Determiner
from pipeline.evaluation.determinations.obligations import Question, Subject, rolling_period
from pipeline.evaluation.determinations.released_months import source_month
from pipeline.evaluation.determinations.viewpoints import Basis, Tallies
from pipeline.evaluation.outcomes import SourceMonth
from pipeline.evaluation.runs import production
from pipeline.evaluation.runs.survey import Survey
from pipeline.rules.pollutants import FLUORIDE
from pipeline.settings.load import parse_settings
from pipeline.settings.source import Source


class Evaluator:
    """Of one pollutant. Fluoride's holds one for each of the others, and adds their results to its months."""

    def __init__(self, context: Context) -> None:
        self.context, self.survey = context, Survey(context)
        names = context.settings.pollutants[1:] if context.pollutant == FLUORIDE else []
        self.others = {name: Evaluator(context.of_pollutant(name)) for name in names}
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.tallies = Tallies(self.survey)
        self.determiner = Determiner(self.tallies)
        self._months: dict[tuple[str, Month], SourceMonth] = {}

    def forget(self, *, and_runs: bool) -> None:
        vars(self).pop("departed", None)
        if and_runs:
            vars(self.context).pop("waivers", None)
            self.survey.forget_decisions()
        self._start_afresh()

    @property
    def every(self) -> list["Evaluator"]:
        return [self, *self.others.values()]

    def answering(self, source: Source) -> list[tuple["Evaluator", Source]]:
        """For each pollutant that the source has ever listed, with the source as that pollutant sees it."""
        own = (each for each in self.every if each.context.pollutant in source.pollutants_ever)
        return [(each, each.context.settings.source(source.id)) for each in own]

    def recorded_months(self, source: Source) -> list[Month]:
        """The months in which the source has tonnage, a run, or a run's rows."""
        with_tonnage = {(day.year, day.month) for day in production.rows_of(self.context, source)}
        with_rows = {month for orphan in self.survey.orphans for of, month in orphan.places if of == fold(source.id)}
        with_runs = {month for each, own in self.answering(source) for month in each.survey.months_with_runs(own)}
        return sorted({Month(*month) for month in with_tonnage} | with_rows | with_runs)

    def months_answered(self, source: Source) -> list[Month]:
        """The recorded ones from the plant's first month on, and that month even if nothing came for it."""
        settings = self.context.settings
        first = {Month.parse(settings.first_month)} if settings.first_month else set()
        months = [month for month in self.recorded_months(source) if settings.answers_for(month)]
        since = min((limit.since for version in source.versions for limit in version.own_limits), default=date.max)
        return sorted({*months, *(month for month in first if since <= month.first_day)})

    def month(self, source: Source, month: Month) -> SourceMonth:
        """As it is now, whether or not it is closed."""
        if (source.id, month) not in self._months:
            own, listed = source_month(self.determiner, source.id, month), source.on(month.first_day).pollutants
            parts = [
                replace(other.month(source, month), id=name) for name, other in self.others.items() if name in listed
            ]
            self._months[source.id, month] = _with_parts(own, parts) if parts else own
        return self._months[source.id, month]

    def standing(self, source: Source, month: Month) -> SourceMonth:
        return self.tallies.standing(source.id, month).closed or self.month(source, month)

    def rolling_mean_lb_per_ton(self, source: Source, month: Month) -> float | None:
        question = Question(Subject(source.id, (source.id,)), self.survey.pollutant, rolling_period(month), None)
        return self.determiner.figure_if_complete(Basis(self.tallies), question)

    @cached_property
    def departed(self) -> list[tuple[Source, "Evaluator"]]:
        """Each source that has left plant.toml, under the last settings that had it."""
        context, found = self.context, dict[str, tuple[Source, Evaluator]]()
        for event in reversed(context.state.settings):
            then = parse_settings(event.payload.text)
            for source in then.sources:
                if not context.settings.find_source(source.id) and fold(source.id) not in found:
                    old = Context(then, context.state, context.windows.over(context.state), context.judge.trusting())
                    found[fold(source.id)] = source, Evaluator(old)
        return list(found.values())


def _with_parts(own: SourceMonth, parts: list[SourceMonth]) -> SourceMonth:
    events = tuple(sorted({seq for each in (own, *parts) for seq in each.detail.events}))
    files = tuple(sorted({sha256 for each in (own, *parts) for sha256 in each.detail.files}))
    return replace(own, pollutants=tuple(parts), detail=replace(own.detail, events=events, files=files))
