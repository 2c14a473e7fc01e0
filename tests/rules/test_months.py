from datetime import date

import pytest
from pytest import approx

from tests.support.example import LB_PER_HOUR, LB_PER_TON, raised, rule


@pytest.mark.parametrize(("total", "verdict"), [(1.9, "complies"), (1.901, "exemplary_band"), (2.501, "exceeds")])
def test_the_verdict_follows_the_total(example, total, verdict):
    example.scale_to(total)
    assert example.take().verdict == verdict


def test_the_roof_is_the_mean_of_all_valid_runs(example):
    example.add_run("R4", "2026-04-26 08:00", each_ug=750)
    example.add_run("SHORT", "2026-04-08 08:00", hours=20, each_ug=9000)
    result = example.take()
    assert (result.valid_runs, result.roof_lb_per_ton) == (4, approx(1.25 * LB_PER_TON))


def test_two_runs_are_provisional_and_never_compliance(example):
    example.drop_run("R3")
    result = example.take()
    assert (result.verdict, result.total_lb_per_ton, raised(result)) == (
        "incomplete",
        approx(LB_PER_TON),
        {"month.run_count": "wait"},
    )


def test_a_pending_fourth_run_keeps_the_month_incomplete(example):
    example.add_run("R4", "2026-04-26 08:00")
    example.drop(example.lab, run_id="R4")
    assert raised(example.take()) == {"month.run_pending": "wait"}


def test_an_empty_plant_is_incomplete_and_gets_no_store(example):
    example.save_settings()
    assert (example.result().verdict, (example.folder / "store").exists()) == ("incomplete", False)


def test_trailing_days_end_on_the_last_valid_runs_last_day(example):
    example.drop_run("R3")
    example.add_run("R3", "2026-04-21 00:00")  # ends at midnight, so its last day is the 23rd
    for day, tons in (("2026-03-24", 0), ("2026-03-25", 240), ("2026-04-23", 240), ("2026-04-24", 0)):
        example.change(example.production, {"date": day}, aluminum_short_tons=tons)
    assert example.take().production_tons_per_hour == approx(7.2)


def test_a_run_belongs_to_the_month_it_starts_in(example):
    example.add_run("R4", "2026-04-30 08:00", hours=24)
    assert raised(example.take().runs[3], notes=True) == {"run.month_end": "note"}


def test_a_missing_day_is_not_zero(example):
    example.drop(example.production, date="2026-04-10")
    result = example.take()
    assert (result.total_lb_per_ton, raised(result)) == (None, {"production.missing": "wait"})
    assert "2026-04-10" in result.findings[0].message


def test_tonnage_ten_times_the_usual_is_held_and_not_fixed(example):
    example.change(example.production, {"date": "2026-03-30"}, aluminum_short_tons=1680)
    result = example.take()
    assert (result.production_tons_per_hour, raised(result)) == (approx(9.1), {"value.unusual": "hold"})


def test_idle_and_not_due(example):
    example.source["roof_testing"] = "half_yearly"
    example.add_tonnage(date(2026, 6, 1), 30, tons=0)
    example.take()
    may, june = (example.plant.month(month).sources[0] for month in ("2026-05", "2026-06"))
    assert [(each.verdict, each.findings) for each in (may, june)] == [("not_due", ()), ("idle", ())]


def with_stacks(example, **more):
    example.source |= {"primary_devices": ["S1", "S2"], "uncontrolled": False} | more


def test_the_stack_share_sums_each_devices_mean(example):
    with_stacks(example)
    example.add_stack_runs("2026-04-07", 0.7, 1.4)
    example.add_stack_runs("2026-04-08", 0.5, device="S2", production_short_tons_per_hour=5, stacks_represented=4)
    result = example.take()
    assert (result.primary_lb_per_ton, result.total_lb_per_ton, raised(result)) == (
        approx(0.55),
        approx(LB_PER_TON + 0.55),
        {},
    )


def test_the_roof_alone_never_shows_compliance(example):
    with_stacks(example)
    example.add_stack_runs("2026-04-07", 0.7, 0.7, 0.7)
    example.add_stack_runs("2026-05-01", 0.7, device="S2")
    result = example.take()
    assert (result.verdict, result.total_lb_per_ton, raised(result)) == (
        "incomplete",
        None,
        {"primary.missing": "wait"},
    )


@pytest.mark.parametrize(
    ("testing", "day", "stale"),
    [(None, "2026-03-31", True), ("yearly", "2025-05-01", False), ("yearly", "2025-04-30", True)],
)
def test_the_stack_window_and_carrying_forward(example, testing, day, stale):
    with_stacks(example, primary_devices=["S1"], primary_testing=testing)
    example.add_stack_runs("2024-01-10", 9, production_short_tons_per_hour=7)
    example.add_stack_runs(day, 0.7, 0.7, 0.7, production_short_tons_per_hour=7)
    result = example.take()
    assert (result.primary_lb_per_ton, raised(result)) == (approx(0.1), {"primary.stale": "hold"} if stale else {})


def test_a_stack_run_without_a_rate_needs_its_months_tonnage(example):
    with_stacks(example, primary_devices=["S1"], primary_testing="yearly")
    example.add_stack_runs("2026-01-10", 1, 1, 1)
    assert raised(example.take()) == {"production.missing": "wait"}


def test_the_limit_is_the_one_in_force_on_the_first_day(example):
    example.source["limits"] = [rule("permit", "2026-04-01", kg_per_mg=0.2), rule("permit", "2026-04-02", lb_per_ton=9)]
    result = example.take()
    assert (result.limit_lb_per_ton, result.verdict) == (0.4, "exceeds")
    assert example.plant.month("2026-03").sources[0].verdict == "not_due"
    example.source["limits"] = [rule("permit", "2026-04-02", lb_per_ton=9)]
    assert raised(example.save_settings().month("2026-04").sources[0]) == {"limit.missing": "wait"}


@pytest.mark.parametrize(
    ("settings", "check"),
    [
        ({"uncontrolled": False}, "primary.none"),
        ({"production_basis": "calendar_month"}, "site.production_basis"),
        ({"cassette_span_ft": 44.8}, None),
        ({"cassette_span_ft": 44.7}, "site.cassette_span"),
        ({"roof_length_ft": 700}, "site.anemometer_count"),
        ({"first_test": date(2026, 4, 2)}, "calibration.initial"),
        ({"first_test": date(2026, 3, 2)}, None),
    ],
)
def test_site_holds(example, settings, check):
    example.source |= settings
    result = example.take()
    assert (raised(result), result.open_holds) == (({check: "hold"}, 1) if check else ({}, 0))


@pytest.mark.parametrize(("day", "found"), [("2026-02-01", {}), ("2026-01-31", {"calibration.initial": "hold"})])
def test_the_initial_check_is_within_60_days(example, day, found):
    example.source["first_test"] = date(2026, 4, 2)
    example.change(example.calibrations, {"check": "certificate"}, date=day)
    assert raised(example.take()) == found


@pytest.mark.parametrize(
    ("anemometer_m", "sensor_ft", "found"),
    [(10, 30, {}), (10.1, 30, {"site.anemometer_position": "hold"}), (0, -31, {"site.temperature_position": "hold"})],
)
def test_sensors_must_be_near_the_cassettes(example, anemometer_m, sensor_ft, found):
    example.source["sampler_center_ft"] = 0
    example.instruments["A1"]["position_m"], example.instruments["T1"]["position_ft"] = anemometer_m, sensor_ft
    assert raised(example.take()) == found


def test_subpart_ll_wants_the_runs_spread(example):
    example.source |= {"limits": [rule("subpart_ll_cwpb1")], "production_basis": "calendar_month"}
    example.drop_run("R3")
    example.add_run("R3", "2026-04-15 08:00")
    assert raised(example.take()) == {"month.run_spacing": "hold"}


def test_a_verdict_that_rests_on_rounding_is_held(example):
    example.source |= {"rounding": "limit_digits", "flow_basis": "standard"}
    example.scale_to(1.94 * 555 / (17.64 * 29.93))
    result = example.take()
    assert (result.verdict, raised(result)) == ("complies", {"month.sensitive": "hold"})


def test_further_limits_stand_beside_the_federal_one(example):
    example.source["extra_limits"] = [
        {"name": "Roof", "scope": "roof", "lb_per_hour": 2.87},
        {"name": "Metric", "kg_per_hour": 1.31},
        {"name": "Year", "period": "rolling_12", "lb_per_ton": 1},
        {"name": "Later", "from": date(2026, 5, 1), "lb_per_ton": 0.1},
    ]
    result = example.take()
    assert [(e.name, e.verdict) for e in result.extra_limits] == [
        ("Roof", "exceeds"),
        ("Metric", "complies"),
        ("Year", "incomplete"),
    ]
    assert (result.verdict, result.extra_limits[0].figure) == ("complies", approx(LB_PER_HOUR))


def test_a_rolling_limit_passes_over_idle_months(example):
    example.source |= {"extra_limits": [{"name": "Year", "period": "rolling_12", "lb_per_ton": 0.41}]}
    example.source |= {"production_basis": "calendar_month", "limits": [rule("permit", lb_per_ton=1)]}
    example.production = []
    example.add_tonnage(date(2025, 5, 1), 335, tons=0)
    example.add_tonnage(date(2026, 4, 1), 30)
    (year,) = example.take().extra_limits
    assert (year.figure, year.verdict) == (approx(LB_PER_TON), "exceeds")
