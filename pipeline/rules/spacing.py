"""How Subpart LL wants a month's roof runs spread (40 CFR 63.847(b)(8))."""

from collections.abc import Sequence
from datetime import datetime

from pipeline.rules.thresholds import SPACING_MID_MONTH_DAY, SPACING_MIN_HOURS


def spacing_fault(runs: Sequence[tuple[datetime, datetime]]) -> str | None:
    """What is wrong with runs, given as their start and end in plant time."""
    start_days = [start.day for start, _ in runs]
    if min(start_days) >= SPACING_MID_MONTH_DAY:
        return f"none starts before the {SPACING_MID_MONTH_DAY}th"
    if max(start_days) <= SPACING_MID_MONTH_DAY:
        return f"none starts after the {SPACING_MID_MONTH_DAY}th"
    widest_s = max(start.timestamp() for start, _ in runs) - min(end.timestamp() for _, end in runs)
    return f"none starts {SPACING_MIN_HOURS} hours after another ends" if widest_s < SPACING_MIN_HOURS * 3600 else None
