"""A month's opacity, from an observer's readings (Method 9). A reading that was missed is never taken as zero."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from statistics import fmean

from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.records import OpacityReading
from pipeline.evaluation.facts.rows import grouped
from pipeline.evaluation.working import Term, Working
from pipeline.methods.pollutants import OPACITY_SET, OPACITY_STEP_S, highest_opacity_pct, sets_at_or_over
from pipeline.rules.findings import Said
from pipeline.rules.limits import Limit
from pipeline.rules.pollutants import OPACITY_FIRST_TEST_HOURS
from pipeline.settings.source import Source

Readings = list[OpacityReading]
_ONE_MISSED_S = 2 * OPACITY_STEP_S
_SET_S = OPACITY_SET * OPACITY_STEP_S  # a longer pause than this ends an observation


def opacity_pct(context: Context, working: Working, source: Source, days: list[date]) -> Term | None:
    """Return the highest mean of a set on some days of a month. With no observation it is None.

    An observation that runs past midnight belongs, whole, to the day on which it began.
    """

    def is_on_those_days(reading: OpacityReading) -> bool:
        return days[0] <= context.local(reading.timestamp).date() <= days[-1]

    of_the_source = context.rows.opacity.get(fold(source.id), [])
    observations = [observation for observation in _observations(of_the_source) if is_on_those_days(observation[0])]
    readings = [reading for observation in observations for reading in observation]
    working.rests_on(reading.fact for reading in (*readings, *filter(is_on_those_days, of_the_source)))
    month = Month.of(days[0])
    _flag_a_short_first_test(working, source, month, readings)
    if not readings:
        return None

    limits = [extra.limit for extra in source.further_limits(days[0])]
    in_force = source.limit_on(month.first_day)
    if in_force:
        limits.append(in_force.limit)
        _flag_sets_over(working, observations, in_force.limit)

    sets = [window for observation in observations for window in _windows(observation)]
    whole_sets = list(filter(_is_a_whole_set, sets))
    highest = max(whole_sets or sets, key=_mean_pct)
    if whole_sets:
        _flag_broken_stretches(context, working, observations, limits, _mean_pct(highest))
    else:
        _flag_no_whole_set(working, observations)
    return _mean_with_its_working(context, working, highest)


def _flag_no_whole_set(working: Working, observations: list[list[OpacityReading]]) -> None:
    stretches = [stretch for observation in observations for stretch in _split(observation, OPACITY_STEP_S)]
    how = f"in a row, {OPACITY_STEP_S} seconds apart"
    working.flag("opacity.short", found=max(map(len, stretches)), how=how, required=OPACITY_SET)


def _mean_with_its_working(context: Context, working: Working, highest: Sequence[OpacityReading]) -> Term:
    terms = []
    for reading in highest:
        stamp = f"{context.local(reading.timestamp):%Y-%m-%d %H:%M:%S}"
        terms.append(working.given("Oi", "Opacity", reading.opacity_pct, "%", reading.fact, of=stamp))
    formula = f"({' + '.join(f'{term}' for term in terms)}) / {len(terms)}"
    return working.step("O", "Highest mean of a set", highest_opacity_pct(terms), "%", formula, "Method 9")


def _flag_a_short_first_test(working: Working, source: Source, month: Month, readings: Readings) -> None:
    required = OPACITY_FIRST_TEST_HOURS * 3600 // OPACITY_STEP_S
    found = len({reading.timestamp for reading in readings})
    if source.first_test and Month.of(source.first_test) == month and found < required:
        working.flag("opacity.short", found=found, how="in the first test", required=required)


def _observations(readings: Readings) -> list[Readings]:
    """Return each observer's readings in order of time, parted wherever the observer stopped."""
    in_order = sorted(readings, key=lambda reading: reading.timestamp)
    by_observer = grouped(in_order, lambda reading: reading.observer)
    return [
        observation for opacity_readings in by_observer.values() for observation in _split(opacity_readings, _SET_S)
    ]


def _gaps_s(readings: Readings) -> list[float]:
    return [(after.timestamp - before.timestamp).total_seconds() for before, after in pairwise(readings)]


def _split(readings: Readings, longest_gap_s: float) -> list[Readings]:
    stretches = [[readings[0]]]
    for gap_s, reading in zip(_gaps_s(readings), readings[1:], strict=True):
        if gap_s > longest_gap_s:
            stretches.append([])
        stretches[-1].append(reading)
    return stretches


def _windows(readings: Readings) -> Iterator[Readings]:
    """Yield every 24 readings in a row, or all of them if there are fewer."""
    for start in range(max(len(readings) - OPACITY_SET, 0) + 1):
        yield readings[start : start + OPACITY_SET]


def _is_a_whole_set(readings: Readings) -> bool:
    """Return whether these are 24 readings, 15 seconds apart. One reading that was missed is bridged."""
    odd_gaps_s = [gap_s for gap_s in _gaps_s(readings) if gap_s != OPACITY_STEP_S]
    return len(readings) == OPACITY_SET and odd_gaps_s in ([], [_ONE_MISSED_S])


def _mean_pct(readings: Readings) -> float:
    return fmean(reading.opacity_pct for reading in readings)


def _flag_sets_over(working: Working, observations: list[Readings], limit: Limit) -> None:
    count = 0
    for observation in observations:
        for stretch in _split(observation, _ONE_MISSED_S):
            count += sets_at_or_over([reading.opacity_pct for reading in stretch], limit.value)
    if count:
        working.flag("opacity.sets", count=count)


def _flag_broken_stretches(
    context: Context, working: Working, observations: list[Readings], limits: list[Limit], figure_pct: float
) -> None:
    """Hold the month if readings that make no whole set have a mean that would break a limit that its figure meets."""
    stretches: list[Readings] = []
    for observation in observations:
        stretches += _windows(observation)
        stretches += [
            opacity_readings
            for opacity_readings in _split(observation, _ONE_MISSED_S)
            if len(opacity_readings) < OPACITY_SET
        ]
    highest = max(stretches, key=_mean_pct)
    mean_pct = _mean_pct(highest)
    if any(limit.verdict(mean_pct) != limit.verdict(figure_pct) for limit in limits):
        start = Said(f"{context.local(highest[0].timestamp):%Y-%m-%d %H:%M:%S}")
        working.flag("opacity.broken_set", count=len(highest), start=start, mean_pct=mean_pct)
