"""How Subpart LL wants a month's roof runs spread (40 CFR 63.847(b)(8))."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from math import ceil

from pipeline.rules.thresholds import SPACING_MID_MONTH_DAY, SPACING_MIN_HOURS


def spacing_fault(runs: Sequence[tuple[datetime, datetime]]) -> str | None:
    """Return what is wrong with runs, given as their start and end in plant time."""
    start_days = [start.day for start, _ in runs]
    if min(start_days) >= SPACING_MID_MONTH_DAY:
        return f"none starts before the {SPACING_MID_MONTH_DAY}th"
    if max(start_days) <= SPACING_MID_MONTH_DAY:
        return f"none starts after the {SPACING_MID_MONTH_DAY}th"
    widest_s = max(start.timestamp() for start, _ in runs) - min(end.timestamp() for _, end in runs)
    return f"none starts {SPACING_MIN_HOURS} hours after another ends" if widest_s < SPACING_MIN_HOURS * 3600 else None


def latest_starts(
    made: Sequence[tuple[datetime, datetime]], count: int, last_start: datetime, length: timedelta, *, spaced: bool
) -> list[datetime]:
    """The latest starts of `count` more runs, one after another, that leave the month's runs rightly spread.

    Where no dates can do that, the latest that fit the month.
    """
    apart = timedelta(ceil(length / timedelta(1)))
    starts = [last_start - position * apart for position in reversed(range(count))]
    for days_earlier in range(starts[0].day if spaced and starts else 0):
        tried = [starts[0] - timedelta(days_earlier), *starts[1:]]
        if spacing_fault([*made, *((start, start + length) for start in tried)]) is None:
            return tried
    return starts
