"""An obligation is one limit in one period: whom it binds, what it covers, and how it is tested."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from pipeline.base.periods import HalfYear, Month, days_from
from pipeline.evaluation.determinations.schedules import TestingSchedule, main_schedule, schedule_of
from pipeline.evaluation.outcomes import is_of_one_month
from pipeline.rules.citations import PERMIT
from pipeline.rules.limits import Limit
from pipeline.rules.pollutants import pollutant_named
from pipeline.rules.thresholds import YEARLY_WINDOW_MONTHS
from pipeline.settings.limits import ExtraLimit
from pipeline.settings.source import Source

# How a period's months make its verdict:
#   mean_of_runs    the mean of all its roof runs, plus the stacks of its last month
#   mean_of_months  the mean of its months' figures
#   by_tonnage      all of its emissions over all of its aluminum
#   each_month      each month is judged by itself, and the worst verdict stands
Averaging = Literal["mean_of_runs", "mean_of_months", "by_tonnage", "each_month"]
Scope = Literal["roof", "total", "plant"]


@dataclass(frozen=True, kw_only=True)
class Period:
    reported_in: Month | HalfYear
    months: tuple[Month, ...]
    averaging: Averaging = "mean_of_runs"
    name: str = "month"
    citation: str = ""
    is_over: bool = True  # a calendar year has no verdict before its last month

    @classmethod
    def of_month(cls, month: Month) -> "Period":
        return cls(reported_in=month, months=(month,))

    @classmethod
    def rolling(cls, month: Month) -> "Period":
        """Return the twelve months that end with this one."""
        months = tuple((month - (YEARLY_WINDOW_MONTHS - 1)).through(month))
        return cls(reported_in=month, months=months, averaging="mean_of_months", name="rolling_12", citation=PERMIT)

    @property
    def days(self) -> list[date]:
        return days_from(self.months[0].first_day, self.months[-1].last_day)


@dataclass(frozen=True, kw_only=True)
class Obligation:
    subject_id: str  # the source or the averaging group under which it is reported
    source_ids: tuple[str, ...]  # whose emissions it covers
    pollutant: str
    period: Period
    limit: Limit | None
    scope: Scope = "total"
    is_rounded: bool = False  # its figure is rounded to the limit's digits before it is compared
    label: str = ""  # tells it from the source's other obligations for the pollutant; the main one has none
    extra_limit: ExtraLimit | None = None  # as plant.toml states it, where it is not the main one
    needs_a_limit: bool = True  # false for a main obligation whose pollutant is limited only in other ways

    @property
    def key(self) -> tuple[str, str]:
        """Return what finds the same obligation again under other settings."""
        return self.pollutant, self.label

    @property
    def is_main(self) -> bool:
        return not self.label

    @property
    def unit(self) -> str:
        return self.limit.unit if self.limit else pollutant_named(self.pollutant).unit

    @property
    def is_one_month(self) -> bool:
        """Return whether it is about one month of one source."""
        return is_of_one_month(self.period.name, self.scope)

    @property
    def is_one_month_of_the_plant(self) -> bool:
        return self.scope == "plant" and self.period.name == "month"

    @property
    def covers_part_of_its_month(self) -> bool:
        """Return whether it is a limit on one month that starts or ends within that month."""
        extra = self.extra_limit
        month = self.period.months[0]
        return extra is not None and (extra.since > month.first_day or extra.until < month.last_day)

    def schedule(self, source: Source, day: date) -> TestingSchedule:
        """Return how it is tested at one of its sources.

        A period of several months, or of several sources, takes each month's stacks as the source's main limit does.
        Those are the figures that a closing freezes.
        """
        if self.extra_limit is None:
            return main_schedule(source, day)
        schedule = schedule_of(source, day, self.extra_limit)
        if not self.is_one_month:
            return replace(schedule, stacks=main_schedule(source, day).stacks)
        if self.covers_part_of_its_month and schedule.roof is None:
            return replace(schedule, first_day=self.extra_limit.since, last_day=self.extra_limit.until)
        return schedule
