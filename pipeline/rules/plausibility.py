"""Tells a slip of unit or habit from ordinary scatter. Every bound here is a decision."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median, median_high, median_low

from pipeline.methods.units import settled

UNUSUAL_RATIO = 5
MIN_NEIGHBORS = 2
NEIGHBORING_RUNS = 12  # on either side in time
NEIGHBORING_DAYS = 183  # on either side of the month
NEIGHBORING_MONTHS = 12  # before the month
METER_TEMP_APART_F = 40  # a day of 10 °C or more is so far off when it is read as °F
METER_TEMP_DAYS = 31  # runs further apart than this may be of another season
OWN_METER_MAX_RATIO = 1.5  # of one cassette's volume to its run's median, since their flowmeters are set alike
ROOF_MIN_LB_PER_TON = 0.05
ANODE_TONS_PER_TON = (0.3, 0.7)  # consumed, net. The chemistry alone takes 0.33
COKE_MIN_SHARE_OF_ANODES = 0.5  # coke is about two thirds of an anode
COKE_MIN_SULFUR_PCT = 0.2
DAILY_MAX_TONS = 3000
CAPACITY_MAX_SHARE = 1.1
TEST_RATE_MAX_RATIO = 2
RUNNING_TOTAL_RISES = 5
RUNNING_TOTAL_GROWTH = 3  # its last day over its first, and at most its largest rise over its usual one


def times_the_usual(value: float, neighbors: Sequence[float]) -> float | None:
    """Return the value over its neighbors' median, where that is five or more, or a fifth or less.

    Where the two middle neighbors are that far apart themselves, one of them is the slip, and the nearer one counts.
    """
    if len(neighbors) < MIN_NEIGHBORS:
        return None
    low = median_low(neighbors)
    usual = median(neighbors)
    high = median_high(neighbors)
    if high >= UNUSUAL_RATIO * low:
        usual = min(max(value, low), high)
    if usual <= 0:
        return None
    ratio = settled(value / usual)
    return ratio if ratio >= UNUSUAL_RATIO or settled(ratio * UNUSUAL_RATIO) <= 1 else None


def running_total(values: Sequence[float]) -> range | None:
    """Return the positions of the first stretch that climbs by about the same each day, as a month-to-
    date column does.
    """
    falls = [position + 1 for position, (earlier, later) in enumerate(pairwise(values)) if later < earlier]
    for first, end in pairwise([0, *falls, len(values)]):
        stretch = values[first:end]
        rises = [later - earlier for earlier, later in pairwise(stretch) if later > earlier]
        steady = len(rises) >= RUNNING_TOTAL_RISES and max(rises) <= RUNNING_TOTAL_GROWTH * median(rises)
        if steady and stretch[-1] >= RUNNING_TOTAL_GROWTH * stretch[0]:
            return range(first, end)
    return None
