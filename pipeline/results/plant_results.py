"""The plant's results at one moment of the log, with the settings of that moment."""

import hashlib
from collections.abc import Mapping
from datetime import UTC, date, datetime

from pipeline.base.errors import UsageError
from pipeline.base.memo import Memo, remembered, remembered_table
from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import fold, match_id
from pipeline.evaluation.context import Context
from pipeline.evaluation.determinations.determination import Determination
from pipeline.evaluation.determinations.evaluator import Evaluator
from pipeline.evaluation.determinations.frozen import frozen, stored_json
from pipeline.evaluation.determinations.half_years import evaluate_half_year
from pipeline.evaluation.determinations.released_half_years import HalfYearResult
from pipeline.evaluation.determinations.released_months import determinations_in, whole_plant_lb_per_ton
from pipeline.evaluation.facts.records import FieldRun
from pipeline.evaluation.facts.tracked_state import TrackedState
from pipeline.evaluation.facts.windows import Windows
from pipeline.evaluation.outcomes import MonthResult, Run, SourceMonth
from pipeline.events.decisions import MonthFrozen
from pipeline.events.event import AnyEvent, Event
from pipeline.log.log import Log
from pipeline.log.state import State
from pipeline.results.since_closing import now_worse, with_change
from pipeline.settings.load import parse_settings
from pipeline.settings.plant import Settings
from pipeline.settings.source import Source
from pipeline.validation.judge import Judge


class PlantResults:
    """These results can follow the log as it grows, and then work out only what has changed.

    `stored_windows` are the summaries of readings in the store's projection, as JSON by key.
    """

    def __init__(self, log: Log, state: State, settings: Settings, stored_windows: dict[str, str]) -> None:
        self.log = log
        self.settings = settings
        self.memo = Memo()
        self.known_until: datetime | None = None  # set in a replay
        self._state = state
        self._state_as_followed = state.copy()
        self._stored_windows = stored_windows

        tracked = TrackedState(self.memo, lambda: self._state_as_followed)
        windows = Windows(lambda: self.log, tracked, self._tracked_windows())
        self.context = Context(settings, tracked, windows, Judge(self.memo, tracked.judgements))
        self.evaluator = Evaluator(self.context)

    @classmethod
    def replayed(
        cls, log: Log, events: list[AnyEvent], stored_windows: dict[str, str], judgements: Mapping[str, list[str]]
    ) -> "PlantResults":
        """Return the results of some of the log's events, with the suites' verdicts from any time."""
        state = State.of(events)
        state.judgements = dict(judgements.items())
        return cls(log, state, parse_settings(state.settings[-1].payload.text), stored_windows)

    def follow(self, log: Log, stored_windows: dict[str, str] | None = None) -> None:
        """Go on to a log's present state, which may be later, rehearsed, or without what was rehearsed."""
        self.log = log
        self._state = log.state
        has_changed = log.state.head != self._state_as_followed.head
        if stored_windows is not None and stored_windows != self._stored_windows:
            self._stored_windows = stored_windows
            has_changed = True
        if has_changed:
            self._state_as_followed = log.state.copy()
            self.memo.start_a_revision()

    @property
    def state(self) -> State:
        assert not self.memo.is_working, "what is remembered must read `context.state`, whose reads are noted"
        return self._state

    @remembered_table
    def _tracked_windows(self) -> dict[str, str]:
        self.memo.hold_for_this_revision_only()
        return self._stored_windows

    def today(self) -> date:
        assert not self.memo.is_working, "what is remembered must be given the day"
        return (self.known_until or datetime.now(UTC)).astimezone(self.settings.zone).date()

    def at(self, seq: int) -> "PlantResults":
        """Return the same plant as it was when the log ended with that event."""
        return PlantResults.replayed(
            self.log, self.log.events[:seq], self._stored_windows, self.context.state.judgements
        )

    @remembered
    def source_month(self, source: Source, month: Month) -> SourceMonth:
        standing = self.evaluator.standing(source, month)
        if (closing := standing.closing) is None:
            return standing

        def then() -> SourceMonth:
            results = self.at(closing.seq)
            return results.evaluator.month(results.settings.source(source.id), month)

        return with_change(self.context, standing, self.evaluator.month(source, month), month, then)

    @remembered
    def digest_of_month(self, source: Source, month: Month) -> str:
        """Return a digest of all that is known of a source's month as it is now, with its working."""
        return hashlib.sha256(stored_json(self.evaluator.month(source, month)).encode()).hexdigest()

    def half_year(self, half: HalfYear, today: date | None = None) -> HalfYearResult:
        return self._half_year(half, today or self.today())

    @remembered
    def _half_year(self, half: HalfYear, today: date) -> HalfYearResult:
        return evaluate_half_year(self.evaluator, half, today)

    @remembered_table
    def _closings_by_month(self) -> dict[str, dict[str, Event[MonthFrozen]]]:
        """Return the last closing of each month, by folded source."""
        by_month: dict[str, dict[str, Event[MonthFrozen]]] = {}
        for (month, source), versions in self.context.state.closings.items():
            by_month.setdefault(month, {})[source] = versions[-1]
        return by_month

    @remembered
    def month(self, month: Month) -> MonthResult:
        """A closed month keeps a source that has since left plant.toml."""
        source_months = [self.source_month(source, month) for source in self.settings.sources]
        present = {fold(source.id) for source in self.settings.sources}
        closings = self._closings_by_month().get(str(month), {})
        source_months += [frozen(closing) for source, closing in closings.items() if source not in present]
        return month_result(month, source_months)

    def determinations(self, month: Month) -> list[Determination]:
        """Return the answer to every limit of every source in a month, with closed months as they were frozen."""
        return [answer for result in self.month(month).sources for answer in determinations_in(result, month)]

    def worse_since_closing(self, source: Source, month: Month) -> list[Determination]:
        """Return the limits that a closed month would now break, or break further."""
        closed = self.source_month(source, month)
        return now_worse(closed, self.evaluator.month(source, month), month) if closed.since_closing else []

    @remembered
    def recorded_months(self) -> list[Month]:
        months = {month for source in self.settings.sources for month in self.evaluator.recorded_months(source)}
        return sorted(months | set(map(Month.parse, self._closings_by_month())))

    def find_run(self, run_id: str) -> tuple[Source, Run]:
        """Return a roof run or a stack run as it stands now, whether or not its month is closed."""
        runs = self._every_run()
        found_id = match_id(run_id, runs)
        if found_id is None:
            raise UsageError(f"There is no run {run_id!r}. `potwatch month YYYY-MM` lists a month's runs.")
        source, run = runs[found_id]
        if isinstance(run, Run):
            return source, run
        month = Month.of(self.context.local(run.start))
        at_the_months_rate = self.evaluator.facts(source, month).roof_runs
        as_measured = self.evaluator.runs_by_pollutant.of(source.pollutant).roof_runs(source, month)
        return source, next(run for run in (*at_the_months_rate, *as_measured) if run.id == found_id)

    def _every_run(self) -> dict[str, tuple[Source, Run | FieldRun]]:
        """Return each stack run, and the field sheet of each roof run, by id and with its source."""
        runs: dict[str, tuple[Source, Run | FieldRun]] = {}
        for plant_source in self.settings.sources:
            for measured_runs, source in self.evaluator.runs_by_pollutant.of_source(plant_source):
                for stack_run in measured_runs.stack_runs(source):
                    runs[stack_run.run.id] = (source, stack_run.run)
                if source.on_the_roof:
                    runs |= {run.id: (source, run) for run in measured_runs.field_runs(source)}
        return runs


def month_result(month: Month, source_months: list[SourceMonth]) -> MonthResult:
    return MonthResult(str(month), tuple(source_months), whole_plant_lb_per_ton(source_months))
