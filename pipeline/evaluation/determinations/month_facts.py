"""What one month of a source holds for one pollutant, before any limit is applied."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pipeline.base.periods import Month
from pipeline.evaluation.determinations.schedules import TestingSchedule, main_limit
from pipeline.evaluation.determinations.stacks import Stacks
from pipeline.evaluation.facts.records import required
from pipeline.evaluation.outcomes import Run, Step
from pipeline.rules.findings import Finding, finding
from pipeline.rules.limits import Limit
from pipeline.settings.source import Source

MonthState = Literal["due", "not_due", "idle"]


class CountedRun(NamedTuple):
    """A roof run that counts. It has its rate per ton once its month has a production rate."""

    run: Run
    lb_per_hour: float
    lb_per_ton: float | None


class MonthFindings(NamedTuple):
    """A month's findings, by the part of a figure that they bear on. A longer period takes the parts that it uses."""

    awaited_runs: tuple[Finding, ...] = ()
    test: tuple[Finding, ...] = ()  # about the month's runs as a test by themselves
    roof: tuple[Finding, ...] = ()
    stacks: tuple[Finding, ...] = ()

    @property
    def all(self) -> list[Finding]:
        return [*self.awaited_runs, *self.test, *self.roof, *self.stacks]


@dataclass(frozen=True, kw_only=True)
class MonthFacts:
    source: Source  # as it is on the month's first day, and as its pollutant sees it
    month: Month
    schedule: TestingSchedule
    state: MonthState  # under that schedule
    is_before_the_start: bool = False  # the source does not answer for it, and it has no whole test of its own
    is_closed: bool = False  # the figures are those that were frozen

    roof_runs: tuple[Run, ...]
    counted_runs: tuple[CountedRun, ...]
    awaited_run_count: int  # runs that are pending, or that have rows and no sheet
    stacks: Stacks
    figure_without_runs: float | None  # of a pollutant that is balanced or observed
    reported_lb_per_ton: float | None = None  # the plant's own result for a month before the start
    standard_scale: float  # of its runs' concentrations, which a limit takes at 20 °C or at 0 °C

    tons_per_hour: float | None
    aluminum_tons: float | None  # of the calendar month, if every day has a row
    basis_tons: float | None  # what its figure is per, if every day has a row

    findings: MonthFindings
    steps: tuple[Step, ...]
    events: frozenset[int]  # those that its figures and findings rest on
    files: frozenset[str]
    events_read: frozenset[int]  # those, and the rows that were read and bear on no figure of this month

    @property
    def takes_roof_runs(self) -> bool:
        return self.schedule.roof is not None

    @property
    def main_limit(self) -> Limit | None:
        stated = main_limit(self.source, self.month.first_day)
        return stated.limit if stated else None

    @property
    def subpart(self) -> str | None:
        return self.source.subpart_on(self.month.first_day)

    @property
    def stack_runs_made(self) -> list[Run]:
        """Return the stack runs that count and that were made in this month."""
        return [run for run in self.stacks.counted if Month.of(run.start) == self.month]

    @property
    def is_incomplete(self) -> bool:
        return self.state == "due" and any(found.waits for found in self.findings.all)


def is_valid(run: Run) -> bool:
    return run.status == "valid"


def as_counted(runs: Iterable[Run]) -> tuple[CountedRun, ...]:
    return tuple(CountedRun(run, required(run.lb_per_hour), run.lb_per_ton) for run in runs)


def pending_finding(runs: Iterable[Run]) -> tuple[Finding, ...]:
    """Return the finding that names the runs that await data, if there are any."""
    pending = [run.id for run in runs if run.status == "pending"]
    return (finding("month.run_pending", runs=pending),) if pending else ()
