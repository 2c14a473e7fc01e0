"""A sensor's readings in a run, summarized. The run begins at the epoch."""

from itertools import accumulate

import numpy as np
import pytest
from pytest import approx

from pipeline.evaluation.facts.streams import daily_pct, summarize
from pipeline.log.standing_readings import SensorRows

HOUR_S = 3600


def summaries(by_sensor, spans_s, kind="anemometer"):
    """`by_sensor` gives each sensor's readings as pairs of a stamp and a value."""
    rows = {}
    for block, (sensor, readings) in enumerate(by_sensor.items(), 1):
        rows[sensor] = SensorRows(
            stamps_us=np.array([stamp_s * 1_000_000 for stamp_s, _ in readings], np.int64),
            values=np.array([value for _, value in readings], float),
            blocks=np.full(len(readings), block),
            lines=np.arange(len(readings)) + 2,
        )
    return summarize(rows, dict.fromkeys(by_sensor, kind), spans_s)


def quarter_hours(values):
    return [(900 * number, value) for number, value in enumerate(values, 1)]


def test_a_summary_counts_the_valid_readings_and_the_whole_slots_that_have_one():
    readings = [(1, 10), (900, 0), (901, -0.5), (2700, None), (3000, 0.5), (3700, 20)]
    found = summaries({"a": readings, "b": quarter_hours([None, 1 / 3])}, [(0, 3700)])
    assert found["a"][:6] == (5, 6, approx(30.5 / 3), 1, 3, False)
    assert (found["a"].lines, found["b"].lines, found["b"].mean) == ([[1, 2, 7]], [[2, 3, 3]], 0.3333333333333)


def test_a_temperature_has_slots_of_two_hours_and_its_zeros_are_readings():
    found = summaries({"t": quarter_hours([0] * 32)}, [(0, 8 * HOUR_S)], "temperature")["t"]
    assert (found.readings, found.mean, found.filled_slots, found.flat) == (32, 0, 4, True)


@pytest.mark.parametrize(
    ("value", "count", "readings", "is_flat"),
    [(1, 24, 26, False), (1, 25, 27, True), (0, 24, 26, False), (0, 25, 2, False)],
)
def test_one_value_for_six_hours_is_flat_and_zeros_that_long_are_dead(value, count, readings, is_flat):
    found = summaries({"a": quarter_hours([5, *[value] * count, 7])}, [(0, 8 * HOUR_S)])["a"]
    assert (found.readings, found.flat) == (readings, is_flat)


def test_a_streak_is_a_sensors_own_and_must_reach_the_end_of_the_run_too():
    found = summaries({"a": quarter_hours([3] * 25), "b": [(7 * HOUR_S, 3), (8 * HOUR_S, 4)]}, [(0, 8 * HOUR_S)])
    assert (found["a"].flat, found["b"].flat) == (True, False)
    assert summaries({"a": quarter_hours([1, *[3] * 25])}, [(0, 8 * HOUR_S)])["a"].flat


def test_the_pause_between_sub_runs_has_no_readings_slots_or_unevenness():
    readings = [(900, 1), (1800, 2), (2000, 99), (5000, 99), (5900, 3), (6800, 6)]
    found = summaries({"a": readings}, [(0, 1800), (5000, 6800)])["a"]
    assert (found.readings, found.mean, found.filled_slots, found.uneven) == (4, 3, 4, False)


@pytest.mark.parametrize(
    ("steps_s", "is_uneven"),
    [
        ([], False),
        ([900, 900, 904], False),
        ([900, 900, 905], True),
        ([904, 904, 896], False),  # the interval is 900 s, which each of them is near
        ([905, 905, 900], True),
        ([30, 30, 32], False),
        ([30, 30, 33], True),
        ([10, 10, 11], True),
        ([15, 15, 16], False),
        ([900, 900, 300], True),
        ([300] * 3 + [900] * 3, True),  # of two intervals that are as common, the shorter is the logger's
        ([60] * 6 + [120], False),
        ([60] * 5 + [120], True),
        ([300] * 9 + [900], False),
        ([300] * 8 + [900], True),
        ([300] * 2 + [1200], False),
    ],
)
def test_uneven_is_off_the_interval_or_over_a_quarter_of_the_time_in_short_skips(steps_s, is_uneven):
    readings = [(stamp_s, number) for number, stamp_s in enumerate(accumulate(steps_s, initial=1), 1)]
    assert summaries({"a": readings}, [(0, 8 * HOUR_S)])["a"].uneven == is_uneven


def test_a_days_coverage_goes_by_its_own_length_and_midnight_ends_the_day_before():
    stamps_s = np.arange(1, 96 + 46 + 1) * 900  # a whole day, and half of one that has 23 hours
    rows = SensorRows(stamps_s * 1_000_000, np.ones(len(stamps_s)), stamps_s, stamps_s)
    assert daily_pct(rows, "anemometer", (0, 24 * HOUR_S, 47 * HOUR_S, 71 * HOUR_S)) == [100, 50, 0]
