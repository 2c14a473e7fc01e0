"""What several pages draw on, worked out once."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise

from pipeline.base.periods import Month
from pipeline.evaluation.outcomes import SourceMonth
from pipeline.evaluation.outlook.deadlines import Deadline, deadlines
from pipeline.evaluation.outlook.instruments import InstrumentState, schedule_on
from pipeline.log.archive import original_of
from pipeline.results.book import Book
from pipeline.results.todo.condition import Condition
from pipeline.settings.source import Source

LONGEST_GAP_MONTHS = (
    24  # beyond this, a lone record is taken for a slip of the year, and the months between get no page
)


@dataclass
class View:
    book: Book
    today: date
    conditions: list[Condition]

    @property
    def current(self) -> Month:
        return Month.of(self.today)

    @cached_property
    def recorded(self) -> list[Month]:
        return self.book.recorded_months()

    @cached_property
    def months(self) -> list[Month]:
        """Every month that has a page: those with records, the gaps between them, and the last two."""
        known = sorted({*self.recorded, self.current - 1, self.current})
        gaps = (a.through(b) for a, b in pairwise(known) if b <= min(a + LONGEST_GAP_MONTHS, self.current))
        about = {Month.parse(condition.page) for condition in self.conditions if condition.source}
        return sorted({*known, *about, *(month for gap in gaps for month in gap)})

    def history(self, source: Source) -> list[tuple[Month, SourceMonth]]:
        """From the source's first run to the current month."""
        results = [(month, self.book.source_month(source, month)) for month in self.months if month <= self.current]
        started = next((n for n, (_, result) in enumerate(results) if result.runs or result.stack_runs), len(results))
        return results[started:]

    @cached_property
    def instruments(self) -> tuple[InstrumentState, ...]:
        return schedule_on(self.book.context, self.today).instruments

    @cached_property
    def deadlines(self) -> list[Deadline]:
        return deadlines(self.book.evaluator, self.today)

    @cached_property
    def originals(self) -> dict[str, tuple[str, str]]:
        """Each file's name, and its path from the site's root."""
        plant = self.book.log.plant
        return {
            event.file_sha256 or "": (event.data["name"], f"../store/originals/{original_of(plant, event).name}")
            for event in reversed(self.book.state.takings)
        }

    @cached_property
    def reports(self) -> dict[str, list[str]]:
        """The report files of each month and half-year."""
        found: dict[str, list[str]] = {}
        for path in sorted((self.book.log.plant / "reports").glob("*/[!.]*")):
            found.setdefault(path.parent.name, []).append(path.name)
        return found
