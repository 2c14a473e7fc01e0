"""Every month's tally, as it is now, as it was closed, and with its doubts taken the other way."""

from dataclasses import dataclass

from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.evaluation.determinations.doubts import Doubt, Way, context_under, doubts_about, numbers, settings_under
from pipeline.evaluation.determinations.frozen import frozen_part
from pipeline.evaluation.determinations.gathering import Tally, Tallying, as_closed, is_valid
from pipeline.evaluation.runs.survey import Survey
from pipeline.events.decisions import MonthFrozen
from pipeline.events.event import Event
from pipeline.methods.units import settled
from pipeline.rules.pollutants import FLUORIDE
from pipeline.settings.plant import Settings

_COUNTED_ANYWAY = ("voided", "invalid")
_Key = tuple[str, Month]


class Tallies:
    def __init__(self, survey: Survey) -> None:
        self.survey, self.context = survey, survey.context
        self._live: dict[_Key, Tally] = {}
        self._closed: dict[int, Tally] = {}
        self._doubts: dict[_Key, list[Doubt]] = {}
        self._surveys: dict[Way, Survey] = {}
        self._tried: dict[tuple[_Key, Way], Tally] = {}

    def _closing(self, source_id: str, month: Month) -> Event[MonthFrozen] | None:
        closings = self.context.state.closings.get((str(month), fold(source_id)))
        return closings[-1] if closings else None

    def live(self, source_id: str, month: Month) -> Tally:
        if (source_id, month) not in self._live:
            survey, source = self.survey, self.context.settings.source(source_id)
            orphans = [orphan for orphan in survey.orphans if (fold(source_id), month) in orphan.places]
            orphans = orphans if source.on_the_roof or source.pollutant == FLUORIDE else []
            self._live[source_id, month] = Tallying(
                self.context,
                source.on(month.first_day),
                month,
                survey.roof_runs(source, month),
                survey.stack_runs(source),
                [] if self._closing(source_id, month) else orphans,  # of a closed month, they only raise an alert
            ).tally()
        return self._live[source_id, month]

    def standing(self, source_id: str, month: Month) -> Tally:
        """A closed month stays as it was frozen until it is restated."""
        if (closing := self._closing(source_id, month)) is None:
            return self.live(source_id, month)
        if closing.seq not in self._closed:
            live, closed = self.live(source_id, month), frozen_part(closing, self.survey.pollutant)
            self._closed[closing.seq] = as_closed(live, closed) if closed else live
        return self._closed[closing.seq]

    def doubts(self, source_id: str, month: Month) -> list[Doubt]:
        if (source_id, month) not in self._doubts:
            self._doubts[source_id, month] = doubts_about(self.survey, self.live(source_id, month))
        return self._doubts[source_id, month]

    def tried(self, source_id: str, month: Month, way: Way) -> Tally:
        if (key := ((source_id, month), way)) not in self._tried:
            self._tried[key] = self._try(source_id, month, way)
        return self._tried[key]

    def _try(self, source_id: str, month: Month, way: Way) -> Tally:
        of_context = frozenset(doubt for doubt in way if doubt.kind not in _COUNTED_ANYWAY)
        if of_context and of_context not in self._surveys:
            context = context_under(self.context, of_context)
            self._surveys[of_context] = Survey(context, trial=True)
        survey, source = self._surveys.get(of_context, self.survey), self.context.settings.source(source_id)
        then = survey.context.settings.find_source(source_id) or source
        runs = {run.id: run for run in self.live(source_id, month).runs}
        stack_runs = {each.run.id: each for each in self.survey.stack_runs(source)}
        anyway = {doubt.of for doubt in way if doubt.kind in _COUNTED_ANYWAY}
        tried_runs, tried_stack_runs = survey.roof_runs(then, month), survey.stack_runs(then)
        if numbers(way, "retracted"):  # a run that was disowned once its sheet was gone
            anyway |= {run.id for run in (*tried_runs, *(e.run for e in tried_stack_runs))} - {*runs, *stack_runs}
        return Tallying(
            survey.context,
            survey.context.source_on(then, month.first_day),
            month,
            # A run that the other way leaves without a figure keeps the one that it has.
            [runs.get(run.id, run) if run.lb_per_hour is None else run for run in tried_runs],
            [
                stack_runs.get(e.run.id, e) if e.run.lb_per_ton is None and then.needs_tonnage else e
                for e in tried_stack_runs
            ],
            counts=lambda run: is_valid(run) or (run.id in anyway and run.has_a_figure),
            trial=True,
        ).tally()


@dataclass(frozen=True)
class Basis:
    """The tallies that a determination is made from. The month that is itself being determined is never frozen."""

    tallies: Tallies
    reopened: Month | None = None
    way: Way = frozenset()
    throughout: Way = frozenset()  # those of the way that hold for every open month, and not just for their own

    @property
    def settings(self) -> Settings:
        return settings_under(self.tallies.context, self.way)

    def doubts(self, source_id: str, month: Month) -> list[Doubt]:
        own = self.tallies.doubts(source_id, month)
        live, standing = self.tallies.live(source_id, month), self.tallies.standing(source_id, month)
        moved = month != self.reopened and standing.closed and _figures(live) != _figures(standing)
        return [*own, Doubt("moved", f"{source_id} {month}", f"{month.name} as it would be now")] if moved else own

    def tally(self, source_id: str, month: Month) -> Tally:
        tallies = self.tallies
        standing = tallies.live(source_id, month) if month == self.reopened else tallies.standing(source_id, month)
        own = self.way.intersection(self.doubts(source_id, month)) if self.way else self.way
        own |= frozenset() if standing.closed else self.throughout
        if not own:
            return standing
        return tallies.tried(source_id, month, frozenset(doubt for doubt in own if doubt.kind != "moved"))


def _figures(tally: Tally) -> list[float | None]:
    figures = [tally.whole, tally.stacks.lb_per_ton, tally.aluminum_tons, *(each.lb_per_ton for each in tally.counted)]
    return [value and settled(value) for value in figures]
