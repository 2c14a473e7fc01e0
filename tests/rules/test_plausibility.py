"""The rules that find a slip, and those that place runs in a month, on both sides of each bound."""

from datetime import datetime, timedelta

import pytest

from pipeline.rules.plausibility import running_total, times_the_usual
from pipeline.rules.pressure import sea_level_finding
from pipeline.rules.spacing import latest_starts, spacing_fault
from tests.support.example import raised


@pytest.mark.parametrize(
    ("value", "neighbors", "ratio"),
    [
        (50, [10], None),
        (50, [10, 10], 5),
        (49.9, [10, 10], None),
        (2, [9, 10, 99], 0.2),
        (2.1, [9, 10, 99], None),
        (100, [10, 30], 5),
        (5, [10, 50], None),  # the neighbors are five times apart, so the nearer one counts
        (5, [10, 40], 0.2),
        (200, [10, 50], None),
        (250, [10, 50], 5),
        (2, [10, 50], 0.2),
        (1, [0, 0], None),
        (2.5, [0.5, 0.5], 5),
    ],
)
def test_a_value_is_unusual_at_five_times_its_neighbors_or_a_fifth(value, neighbors, ratio):
    assert times_the_usual(value, neighbors) == ratio


@pytest.mark.parametrize(
    ("values", "stretch"),
    [
        ([1, 2, 3, 4, 5, 6], range(6)),
        ([1, 2, 3, 4, 5], None),
        ([1, 2, 3, 3, 4, 5], None),
        ([1, 2, 3, 3, 4, 5, 6], range(7)),
        ([9, 9, 1, 2, 3, 4, 5, 6, 1, 2], range(2, 8)),
        ([1, 2, 3, 4, 5, 8], range(6)),
        ([1, 2, 3, 4, 5, 8.1], None),
        ([10, 20, 30, 40, 50, 80], range(6)),
        ([5, 7, 9, 11, 13, 15], range(6)),
        ([5.1, 7, 9, 11, 13, 15], None),
    ],
)
def test_a_month_to_date_total_rises_steadily_five_times_and_triples(values, stretch):
    assert running_total(values) == stretch


@pytest.mark.parametrize(
    ("pressure_inhg", "elevation_ft", "is_noted"),
    [(30.4, 0, False), (30.45, 0, True), (27.35, 5000, False), (27.45, 5000, True), (35, None, False)],
)
def test_a_pressure_is_noted_where_it_is_nearer_sea_levels(pressure_inhg, elevation_ft, is_noted):
    """The standard atmosphere has 24.90 inHg at 5,000 ft, so halfway to sea level's is 27.41."""
    assert bool(sea_level_finding(pressure_inhg, elevation_ft)) == is_noted


def april(day, minutes=0):
    return datetime(2026, 4, day) + timedelta(minutes=minutes)


def test_144_hours_between_runs_are_enough_and_a_minute_less_is_not():
    assert spacing_fault([(april(10), april(11)), (april(17), april(18))]) is None
    assert "144 hours" in spacing_fault([(april(10), april(11, 1)), (april(17), april(18))])


@pytest.mark.parametrize(
    ("made", "count", "hours", "spaced", "days"),
    [
        ([], 3, 24, False, [28, 29, 30]),
        ([], 3, 25, False, [26, 28, 30]),
        ([], 3, 24, True, [14, 29, 30]),
        ([2], 2, 24, True, [29, 30]),
        ([20], 2, 24, True, [14, 30]),
        ([], 0, 24, True, []),
        ([], 1, 24, True, [30]),
    ],
)
def test_the_latest_starts_that_leave_the_runs_spread(made, count, hours, spaced, days):
    runs = [(april(day), april(day + 1)) for day in made]
    starts = latest_starts(runs, count, april(30), timedelta(hours=hours), spaced=spaced)
    assert [start.day for start in starts] == days


@pytest.mark.parametrize(("result", "is_held"), [(75, True), (76, False), (1875, False), ("<5", False)])
def test_one_cassettes_mass_is_held_against_the_others_of_its_run(example, result, is_held):
    example.change(example.lab, {"run_id": "R1", "cassette_id": "C2"}, fluoride_ug=result)
    assert raised(example.take().runs[0]) == ({"value.unusual": "hold"} if is_held else {})
