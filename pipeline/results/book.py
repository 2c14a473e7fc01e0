"""The plant's results at one moment of the log, with the settings of that moment."""

from datetime import UTC, date, datetime

from pipeline.base.errors import UsageError
from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import fold, match_id
from pipeline.evaluation.context import Context
from pipeline.evaluation.determinations.determination import Determination
from pipeline.evaluation.determinations.evaluator import Evaluator
from pipeline.evaluation.determinations.frozen import frozen
from pipeline.evaluation.determinations.half_years import evaluate_half_year
from pipeline.evaluation.determinations.released_half_years import HalfYearResult
from pipeline.evaluation.determinations.released_months import determinations_in, whole_plant_lb_per_ton
from pipeline.evaluation.facts.summary import Summary
from pipeline.evaluation.facts.windows import Windows
from pipeline.evaluation.outcomes import MonthResult, Run, SourceMonth
from pipeline.events.event import AnyEvent
from pipeline.log.log import Log
from pipeline.log.state import State
from pipeline.results.closings import now_worse, with_change
from pipeline.settings.load import parse_settings
from pipeline.settings.plant import Settings
from pipeline.settings.source import Source
from pipeline.validation.judge import Judge


class Book:
    def __init__(
        self, log: Log, state: State, settings: Settings, windows: dict[str, Summary], judgements: dict[str, list[str]]
    ) -> None:
        self.log, self.state, self.settings = log, state, settings
        self.context = Context(settings, state, Windows(log, state, windows), Judge(judgements))
        self.evaluator = Evaluator(self.context)
        self.known_until: datetime | None = None  # set in a replay
        self._closed: dict[int, SourceMonth] = {}
        self._half_years: dict[tuple[HalfYear, date], HalfYearResult] = {}

    @classmethod
    def replayed(
        cls, log: Log, events: list[AnyEvent], windows: dict[str, Summary], judgements: dict[str, list[str]]
    ) -> "Book":
        state = State.of(events)
        return cls(log, state, parse_settings(state.settings[-1].payload.text), windows, judgements)

    def today(self) -> date:
        return (self.known_until or datetime.now(UTC)).astimezone(self.settings.zone).date()

    def at(self, seq: int) -> "Book":
        """The same plant when the log ended with that event."""
        return Book.replayed(self.log, self.log.events[:seq], self.context.windows.used.copy(), self.state.judgements)

    def source_month(self, source: Source, month: Month) -> SourceMonth:
        standing = self.evaluator.standing(source, month)
        if (closing := standing.closing) is None:
            return standing

        def then() -> SourceMonth:
            book = self.at(closing.seq)
            return book.evaluator.month(book.settings.source(source.id), month)

        if closing.seq not in self._closed:
            self._closed[closing.seq] = with_change(
                self.context, standing, self.evaluator.month(source, month), month, then
            )
        return self._closed[closing.seq]

    def half_year(self, half: HalfYear, today: date | None = None) -> HalfYearResult:
        if (key := (half, today or self.today())) not in self._half_years:
            self._half_years[key] = evaluate_half_year(self.evaluator, *key)
        return self._half_years[key]

    def forget_months(self, *, and_runs: bool) -> None:
        """After a closing; or with `and_runs`, after a decision about runs or holds. What was measured is kept."""
        self.evaluator.forget(and_runs=and_runs)
        self._closed.clear()
        self._half_years.clear()

    def month(self, month: Month) -> MonthResult:
        """A closed month keeps a source that has since left plant.toml."""
        results = [self.source_month(source, month) for source in self.settings.sources]
        present = {fold(source.id) for source in self.settings.sources}
        closings = self.state.closings.items()
        results += [
            frozen(versions[-1]) for (of, source), versions in closings if of == str(month) and source not in present
        ]
        return month_result(month, results)

    def determinations(self, month: Month) -> list[Determination]:
        """Return the answer to every limit of every source in a month, with closed months as they were frozen."""
        return [answer for result in self.month(month).sources for answer in determinations_in(result, month)]

    def worse_since_closing(self, source: Source, month: Month) -> list[Determination]:
        """Return the limits that a closed month would now break, or break further."""
        closed = self.source_month(source, month)
        return now_worse(closed, self.evaluator.month(source, month), month) if closed.since_closing else []

    def recorded_months(self) -> list[Month]:
        months = {month for source in self.settings.sources for month in self.evaluator.recorded_months(source)}
        return sorted(months | {Month.parse(month) for month, _ in self.state.closings})

    def find_run(self, run_id: str) -> tuple[Source, Run]:
        """A roof run or a stack run as it stands now, whether or not its month is closed."""
        places: dict[str, tuple[Source, datetime | Run]] = {}
        for survey, source in (
            pair for each in self.settings.sources for pair in self.evaluator.surveys.of_source(each)
        ):
            places |= {each.run.id: (source, each.run) for each in survey.stack_runs(source)}
            places |= {run.id: (source, run.start) for run in survey.field_runs(source) if source.on_the_roof}
        if (found := match_id(run_id, places)) is None:
            raise UsageError(f"There is no run {run_id!r}. `potwatch month YYYY-MM` lists a month's runs.")
        source, place = places[found]
        if isinstance(place, Run):
            return source, place
        month = Month.of(self.context.local(place))
        runs = [
            *self.evaluator.facts(source, month).roof_runs,
            *self.evaluator.surveys.of(source.pollutant).roof_runs(source, month),
        ]
        return source, next(run for run in runs if run.id == found)


def month_result(month: Month, results: list[SourceMonth]) -> MonthResult:
    return MonthResult(str(month), tuple(results), whole_plant_lb_per_ton(results))
