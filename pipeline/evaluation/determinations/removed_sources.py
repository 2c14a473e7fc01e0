"""Holds a period whose excess went away with a source that was taken out of the settings.

That is an excess of a group or of the whole plant, or one of the source's own whose rows were retracted too. For as
long as its rows stand, the ledger holds their month for its own limits.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from pipeline.base.memo import remembered
from pipeline.base.periods import HalfYear, Month
from pipeline.evaluation.determinations.doubt_holds import doubt_finding, figure_judged
from pipeline.evaluation.determinations.doubts import Doubt, earlier_settings_doubt
from pipeline.evaluation.determinations.month_store import MonthStore
from pipeline.evaluation.determinations.obligation import Obligation
from pipeline.evaluation.determinations.obligations import obligations_of
from pipeline.evaluation.determinations.scenarios import context_in
from pipeline.evaluation.determinations.viewpoints import Viewpoint
from pipeline.evaluation.runs.measured_runs import RunsByPollutant
from pipeline.rules.findings import Finding
from pipeline.rules.limits import OVER_THE_LIMIT
from pipeline.settings.source import Source


class _Restored(NamedTuple):
    """A removed source, with its months as they would be under its last settings and with every retraction undone."""

    source: Source
    doubt: Doubt
    store: MonthStore


class RemovedSources:
    def __init__(self, store: MonthStore) -> None:
        self._store = store
        self.memo = store.memo

    def holds(self, period: Month | HalfYear) -> Iterator[Finding]:
        for restored in self._restored:
            for obligation in self._obligations_it_was_in(restored, period):
                figure = _figure_over_its_limit(restored.store, obligation)
                if figure is not None and obligation.limit and not self._is_still_over(obligation):
                    scenario = frozenset([restored.doubt])
                    name = obligation.limit.name
                    yield doubt_finding("month.settings_changed", scenario, name, figure, obligation.unit)

    def _obligations_it_was_in(self, restored: _Restored, period: Month | HalfYear) -> Iterator[Obligation]:
        """Yield the obligations of a period that covered a source in a month in which it was tested.

        One that runs on past the source's last test is cut short there, since nothing is known of it afterwards.
        """
        source, _, store = restored
        tested = {
            month
            for measured_runs, seen in store.runs_by_pollutant.of_source(source)
            for month in measured_runs.months_with_runs(seen)
        }
        for subject in store.context.settings.sources:
            for obligation in obligations_of(Viewpoint(store), subject.id, period):
                months = obligation.period.months
                if source.id not in obligation.source_ids or tested.isdisjoint(months):
                    continue
                if len(obligation.source_ids) > 1:
                    known = tuple(month for month in months if month <= max(tested))
                    yield replace(obligation, period=replace(obligation.period, months=known, is_over=True))
                elif self._store.context.state.retractions and not store.closing(source.id, months[-1]):
                    yield obligation

    def _is_still_over(self, obligation: Obligation) -> bool:
        """Return whether the sources that are left are over the same limit without it."""
        present = self._store.context.plant_settings
        for source_id in filter(present.find_source, obligation.source_ids):
            for now in obligations_of(Viewpoint(self._store), source_id, obligation.period.reported_in):
                if now.key == obligation.key and _figure_over_its_limit(self._store, now) is not None:
                    return True
        return False

    @property
    @remembered
    def _restored(self) -> list[_Restored]:
        context = self._store.context
        retracted = [Doubt("retracted", str(retraction.event.seq), "") for retraction in context.state.retractions]
        restored = []
        for source, version in context.settings_history.removed_sources(context.plant_settings):
            words = f"{source.id}, which has left plant.toml,"
            if retracted:
                words += " and what was taken back of any file,"
            doubt = earlier_settings_doubt(version)._replace(words=words)
            then = context_in(context, frozenset([doubt, *retracted]))
            restored.append(_Restored(source, doubt, MonthStore(RunsByPollutant(then))))
        return restored


def _figure_over_its_limit(store: MonthStore, obligation: Obligation) -> float | None:
    figure = figure_judged(Viewpoint(store), obligation)
    if figure is None or obligation.limit is None:
        return None
    return figure if obligation.limit.verdict(figure, rounded=obligation.is_rounded) in OVER_THE_LIMIT else None
