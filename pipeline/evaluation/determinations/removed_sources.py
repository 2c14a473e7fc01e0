"""Holds a month for a source that was over a limit in it, and whose settings and rows have both been taken away.

For as long as such a source's rows stand, it is the ledger that holds their month.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from pipeline.base.periods import Month
from pipeline.evaluation.determinations.doubt_holds import doubt_finding, figure_judged
from pipeline.evaluation.determinations.doubts import Doubt, earlier_settings_doubt
from pipeline.evaluation.determinations.month_store import MonthStore
from pipeline.evaluation.determinations.obligations import obligations_of
from pipeline.evaluation.determinations.scenarios import context_in
from pipeline.evaluation.determinations.viewpoints import Viewpoint
from pipeline.evaluation.runs.survey import Surveys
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

    def holds(self, month: Month) -> Iterator[Finding]:
        for source, doubt, store in self._restored:
            was_tested = any(month in survey.months_with_runs(seen) for survey, seen in store.surveys.of_source(source))
            if not was_tested or store.closing(source.id, month):
                continue
            viewpoint = Viewpoint(store)
            for obligation in obligations_of(viewpoint, source.id, month):
                figure = figure_judged(viewpoint, obligation)
                limit = obligation.limit
                if figure and limit and limit.verdict(figure, rounded=obligation.is_rounded) in OVER_THE_LIMIT:
                    yield doubt_finding("month.settings_changed", frozenset([doubt]), limit.name, figure, limit.unit)

    @cached_property
    def _restored(self) -> list[_Restored]:
        context = self._store.context
        retracted = [Doubt("retracted", str(each.event.seq), "") for each in context.state.retractions]
        if not retracted:
            return []
        restored = []
        for source, version in context.settings_history.removed_sources(context.plant_settings):
            words = f"{source.id}, which has left plant.toml, and what was taken back of its files,"
            doubt = earlier_settings_doubt(version)._replace(words=words)
            then = context_in(context, frozenset([doubt, *retracted]))
            restored.append(_Restored(source, doubt, MonthStore(Surveys(then))))
        return restored
