"""How often a limit is tested, which decides when it is due and which stack runs it takes."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from pipeline.base.periods import Month
from pipeline.rules.pollutants import FLUORIDE
from pipeline.settings.limits import StatedLimit
from pipeline.settings.source import Source

StackWindow = Literal["this_month", "latest_test", "twelve_months"]
_UNITS_OF_A_RATE = ("lb/ton", "lb/h")


@dataclass(frozen=True)
class TestingSchedule:
    """`roof` is None for a limit that takes no roof runs."""

    roof: Literal["monthly", "half_yearly"] | None
    stacks: StackWindow
    # A limit that starts or ends within a month takes none of that month's stack runs or readings from other days.
    first_day: date = date.min
    last_day: date = date.max

    def days_of(self, month: Month) -> list[date]:
        return [day for day in month.days if self.first_day <= day <= self.last_day]


def main_limit(source: Source, day: date) -> StatedLimit | None:
    """Return the limit that leads a source's result for its pollutant.

    That is the one in force from `limits`. A pollutant that has none there is led by a monthly limit on its total
    from `extra_limits`. Of several, a limit on a rate goes first, and then the name decides.
    """
    in_force = source.limit_on(day)
    if in_force or source.pollutant == FLUORIDE:
        return in_force
    monthly = [extra for extra in source.further_limits(day) if (extra.scope, extra.period) == ("total", "month")]
    return min(
        monthly, key=lambda extra: (extra.unit not in _UNITS_OF_A_RATE, extra.name, extra.limit.value), default=None
    )


def schedule_of(source: Source, day: date, stated: StatedLimit | None) -> TestingSchedule:
    """Return the schedule of one of a source's limits. With no limit, it is the testing that the source states."""
    subpart = stated.limit.subpart if stated else None
    is_on_a_rate = stated is None or stated.limit.unit in _UNITS_OF_A_RATE
    takes_roof_runs = source.on_the_roof and is_on_a_rate

    if subpart == "LL" and source.pollutant != FLUORIDE:
        # Subpart LL asks for three roof runs each half-year, and tests each stack yearly (40 CFR 63.848).
        return TestingSchedule("half_yearly" if takes_roof_runs else None, "twelve_months")

    roof_testing = (stated and stated.roof_testing) or source.roof_testing
    tests_stacks_monthly = source.tests_stacks_monthly(day)
    if stated and stated.primary_testing:
        tests_stacks_monthly = stated.primary_testing == "monthly"

    window: StackWindow
    if tests_stacks_monthly:
        window = "this_month"
    elif subpart or takes_roof_runs:
        window = "twelve_months"
    else:
        window = "latest_test"  # each test under a permit is judged by itself
    return TestingSchedule(roof_testing if takes_roof_runs else None, window)


def main_schedule(source: Source, day: date) -> TestingSchedule:
    """Return the main limit's schedule. A pollutant that has only longer or wider limits goes by one of those."""
    stated = main_limit(source, day)
    if stated is None and source.pollutant != FLUORIDE:
        stated = min(source.further_limits(day), key=lambda extra: extra.name, default=None)
    return schedule_of(source, day, stated)
