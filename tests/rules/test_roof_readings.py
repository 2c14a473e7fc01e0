"""Run R1 has 288 slots, which are the first 288 rows of the example's readings."""

from datetime import date, datetime, timedelta

import pytest
from pytest import approx

from pipeline.results.daily_coverage import daily_coverage_pct
from pipeline.results.read_only import reading
from tests.support.example import raised


def run_with(example, sensor, values, start=0):
    for row, value in zip(example.readings[start:], values, strict=False):
        row[sensor] = value
    return example.take().runs[0]


def test_a_reading_at_the_start_is_outside_the_run_and_one_at_the_end_inside(example):
    example.readings.append({"timestamp": "2026-04-02 08:00:00", "A1": 5000, "A2": 5000, "T1": 95})
    assert run_with(example, "A1", [240 + 576], start=287).velocity_ft_per_min == approx(251)


@pytest.mark.parametrize(("missing", "found"), [(28, {}), (29, {"velocity.coverage": "hold"})])
def test_an_anemometer_is_usable_from_90_percent(example, missing, found):
    run = run_with(example, "A1", [""] * missing + [300] * (288 - missing))
    assert (raised(run), run.velocity_ft_per_min) == (found, approx(250 if found else 275))


def test_where_none_is_usable_those_with_any_reading_count(example):
    example.readings[10:288] = []
    run = example.take().runs[0]
    assert raised(run) == {"velocity.coverage": "hold", "temperature.coverage": "hold"}
    assert (run.status, run.velocity_ft_per_min) == ("valid", approx(250))


@pytest.mark.parametrize(("zeros", "mean"), [(24, 250 * 264 / 288), (26, 250)])
def test_zeros_for_six_hours_are_a_dead_anemometer(example, zeros, mean):
    assert run_with(example, "A1", [0] * zeros).velocity_ft_per_min == approx((mean + 250) / 2)


def test_zeros_that_span_exactly_six_hours_are_dead(example):
    assert run_with(example, "A1", [0] * 25 + [250]).velocity_ft_per_min == approx(250)


def test_no_readings_are_missing_data_not_zero_flow(example):
    example.change(example.readings, {}, A1=0, A2="NAN")
    result = example.take()
    assert (result.verdict, result.total_lb_per_ton, raised(result.runs[0])) == (
        "incomplete",
        None,
        {"readings.missing": "wait"},
    )


@pytest.mark.parametrize(
    ("values", "suspect"),
    [
        ([125] * 288, False),
        ([124] * 288, True),
        ([-250, 250] * 144, True),
        ([-250] * 7 + [250] * 281, False),
        ([-250] * 8 + [250] * 280, True),
    ],
)
def test_suspect_anemometers(example, values, suspect):
    run = run_with(example, "A1", values)
    assert raised(run) == ({"velocity.suspect": "hold"} if suspect else {})
    assert run.velocity_ft_per_min == approx((sum(values) / 288 + 250) / 2)


def test_gaps_flat_traces_and_reverse_flow_are_notes(example):
    run = run_with(example, "A1", ["", -1] + [251] * 25)
    assert raised(run, notes=True) == dict.fromkeys(("readings.gap", "velocity.flat", "velocity.reverse"), "note")


@pytest.mark.parametrize(
    ("steps_s", "uneven"),
    [
        ([60], False),
        ([899, 901, 900], False),
        ([300] * 40 + [3000], False),
        ([60, 180, 420, 120], True),
        ([900] * 9 + [500, 400], True),
    ],
)
def test_a_historian_that_stores_on_change_is_held(example, steps_s, uneven):
    example.source["min_coverage_pct"] = 50
    stamp, rows = datetime(2026, 4, 2, 8), []
    while stamp < datetime(2026, 4, 5, 8):
        stamp += timedelta(seconds=steps_s[len(rows) % len(steps_s)])
        rows.append({"timestamp": str(stamp), "A1": 250 + len(rows) % 3, "A2": 250 + len(rows) % 2, "T1": 95})
    example.readings[:288] = rows
    assert raised(example.take().runs[0]) == ({"readings.uneven": "hold"} if uneven else {})


def test_a_unit_changed_after_the_readings_were_taken_is_held_not_reinterpreted(example):
    example.take()
    example.instruments["A1"]["unit"] = "m/min"
    example.save_settings().ingest([])
    run = example.result().runs[0]
    assert (run.velocity_ft_per_min, raised(run)) == (approx(250), {"readings.settings": "hold"})


def test_a_dead_anemometers_days_are_not_shown_as_covered(example):
    for row in example.readings:
        if "2026-04-03 00:00:00" < row["timestamp"] <= "2026-04-03 12:00:00":
            row["A1"] = 0
    example.take()
    with reading(example.folder) as results:
        coverage = daily_coverage_pct(results, date(2026, 4, 3), date(2026, 4, 4))
    assert [list(coverage[sensor].values()) for sensor in ("A1", "A2")] == [[50, 100], [100, 100]]
