"""Each limit is due by its own schedule, and is judged on the part of a period that it covers."""

from datetime import date, datetime, timedelta

import duckdb
import pytest
from pytest import approx

from pipeline.log.store import database_path
from potwatch import SettingsError
from tests.support import clock
from tests.support.example import LB_PER_TON, MONTH, Example, raised, rule

HALF = "2026-H1"
NONE = "There were no excess emissions."


def under_ll(example, **more):
    example.top["first_month"] = MONTH
    example.source |= {"limits": [rule("subpart_ll_cwpb1")], "production_basis": "calendar_month"} | more
    example.production = []
    example.add_tonnage(date(2026, 4, 1), 91)


def furnace(example, **more):
    example.top["first_month"] = "2026-01"
    example.sources[:] = [{"id": "BF", "kind": "bake_furnace", "primary_devices": ["F1"]} | more]
    example.instruments.clear()
    for rows in example.tables().values():
        rows.clear()
    days = [date(2026, 1, 1) + timedelta(n) for n in range(181)]
    example.others["anodes"] = [
        {"date": day, "source": "BF", "green_anode_short_tons": 240, "operating_hours": 24} for day in days
    ]
    return example.sources[0]


def add_test(example, day, pollutant="tf", lb_per_hour="", mg_per_nm3="", device="F1", source="BF", count=3):
    for number in range(count):
        row = {"run_id": f"{device}-{pollutant}-{day}-{number}", "source": source, "device": device, "date": day}
        example.stacks.append(
            row | {"lb_per_hour": lb_per_hour, "concentration_mg_per_nm3": mg_per_nm3, "pollutant": pollutant}
        )


@pytest.mark.parametrize("testing", ["monthly", "yearly"])
def test_each_test_under_a_permit_is_judged_by_itself(example, testing):
    limits = [rule("permit", lb_per_ton=0.2), rule("permit", pollutant="so2", mg_per_nm3=200)]
    furnace(example, limits=limits, pollutants=["tf", "so2"], primary_testing=testing)
    for month, concentration in enumerate((120, 120, 120, 400), 1):
        add_test(example, f"2026-0{month}-10", "so2", mg_per_nm3=concentration)
    so2 = example.take().pollutants[0]
    assert (so2.verdict, so2.figure) == ("exceeds", approx(400))


@pytest.mark.parametrize(("first_day", "figure"), [("2026-03-25", 0.2), ("2026-03-24", 0.3)])
def test_a_test_across_the_end_of_a_month_is_one_test(example, first_day, figure):
    furnace(example, limits=[rule("permit", lb_per_ton=0.25)])
    add_test(example, "2026-01-10", lb_per_hour=1)
    add_test(example, first_day, lb_per_hour=1.5, count=2)
    add_test(example, "2026-04-01", lb_per_hour=3, count=1)
    assert example.take().total_lb_per_ton == approx(figure)


def test_subpart_lls_yearly_mean_stays_with_subpart_lls_limit(example):
    permit = {"name": "Permit", "lb_per_ton": 0.25}
    furnace(example, limits=[rule("subpart_ll_bake")], extra_limits=[permit])
    add_test(example, "2026-01-10", lb_per_hour=0.6)
    add_test(example, "2026-04-10", lb_per_hour=3)
    result = example.take()
    assert (result.verdict, result.total_lb_per_ton) == ("complies", approx(0.18))
    assert (result.extra_limits[0].verdict, result.extra_limits[0].figure) == ("exceeds", approx(0.3))


def test_a_furnace_that_was_tested_is_not_idle(example):
    furnace(example, limits=[rule("subpart_ll_bake")])
    for row in example.others["anodes"]:
        row |= {"green_anode_short_tons": 0, "operating_hours": 0}
    add_test(example, "2026-04-10", lb_per_hour=9)
    example.change(example.stacks, {}, production_short_tons_per_hour=10)
    assert example.take().verdict == "exceeds" and example.plant.month("2026-05").sources[0].verdict == "idle"


def test_a_limit_on_a_stack_does_not_wait_for_roof_runs_and_takes_the_highest_stack(example):
    stack = {"name": "Stack", "mg_per_nm3": 1.0}
    under_ll(example, roof_testing="half_yearly", primary_devices=["S1", "S2"], extra_limits=[stack])
    for day, device, concentration in (("2026-04-07", "S1", 0.5), ("2026-04-07", "S2", 0.6), ("2026-05-07", "S2", 2)):
        add_test(example, day, lb_per_hour=0.7, mg_per_nm3=concentration, device=device, source="L1")
    assert example.take().extra_limits[0].figure == approx(0.6)
    may = example.plant.month("2026-05").sources[0]
    assert (may.verdict, may.extra_limits[0].verdict, may.extra_limits[0].figure) == ("not_due", "exceeds", approx(2))
    assert [each.period for each in example.plant.half_year(HALF).excess_emissions] == ["2026-05", "2026-06"]


def test_a_month_whose_stack_limit_has_no_test_is_incomplete(example):
    under_ll(example, roof_testing="half_yearly", primary_devices=["S1"])
    example.source["extra_limits"] = [{"name": "Stack", "mg_per_nm3": 1.0}]
    example.take()
    may = example.plant.month("2026-05").sources[0]
    assert (may.verdict, may.is_incomplete, raised(may)) == ("not_due", True, {"primary.missing": "wait"})


@pytest.mark.parametrize(("stated", "verdict"), [({}, "incomplete"), ({"roof_testing": "half_yearly"}, "not_due")])
def test_a_permits_limit_on_dust_follows_the_testing_that_the_plant_states(example, stated, verdict):
    example.source["pollutants"] = ["tf", "pm"]
    example.source["limits"].append(rule("permit", pollutant="pm", lb_per_ton=0.3, **stated))
    for day in (2, 11):
        example.add_run(f"P{day}", f"{MONTH}-{day:02} 08:00", pollutant="pm")
    dust = example.take().pollutants[0]
    assert (dust.verdict, dust.figure) == (verdict, approx(LB_PER_TON, rel=3e-3))


def test_a_federal_limit_cannot_be_given_another_schedule(example):
    example.source["limits"] = [rule("subpart_s_prebake", roof_testing="half_yearly")]
    with pytest.raises(SettingsError, match="only a permit's limit states its own testing"):
        example.save_settings().month(MONTH)


def test_the_half_year_takes_the_strictest_limit_of_a_month_with_a_run(example):
    limits = [rule("subpart_ll_cwpb2"), rule("subpart_ll_cwpb1", "2026-05-01"), rule("subpart_ll_new", "2026-06-01")]
    under_ll(example, roof_testing="half_yearly", limits=limits)
    example.add_run("R4", "2026-05-04 08:00")
    example.take()
    assert example.plant.half_year(HALF).sources[0].limit_lb_per_ton == 1.9


@pytest.mark.parametrize(("last_day", "holds"), [("2026-04-30", {}), ("2026-04-29", {"site.cassette_span": "hold"})])
def test_an_approval_covers_only_a_month_that_ends_within_it(example, last_day, holds):
    example.source["cassette_span_ft"] = 40
    example.take()
    example.plant.approve("site.cassette_span", source="L1", start="2026-01-01", end=last_day, reason="Approved")
    assert raised(example.result()) == holds


def test_a_limit_that_starts_in_a_month_is_judged_on_the_runs_from_that_day(example):
    example.source["extra_limits"] = [
        {"name": "New", "lb_per_ton": 0.5, "from": date(2026, 4, 21)},
        {"name": "Old", "lb_per_ton": 0.5, "until": date(2026, 4, 20)},
        {"name": "Late", "lb_per_ton": 0.1, "from": date(2026, 4, 22)},
    ]
    example.change(example.lab, {"run_id": "R3"}, fluoride_ug=750)
    new, old, late = example.take().extra_limits
    assert (new.verdict, old.verdict, late.verdict) == ("exceeds", "complies", "not_due")
    assert (new.figure, old.figure) == approx((2 * LB_PER_TON, LB_PER_TON))


def test_a_limit_on_a_stack_that_covers_part_of_a_month_takes_the_tests_of_that_part(example):
    new = {"name": "New", "mg_per_nm3": 2, "from": date(2026, 4, 20)}
    old = {"name": "Old", "mg_per_nm3": 2, "until": date(2026, 4, 19)}
    furnace(example, limits=[rule("subpart_ll_bake")], extra_limits=[new, old])
    add_test(example, "2026-04-19", lb_per_hour=1, mg_per_nm3=0.5)
    add_test(example, "2026-04-20", lb_per_hour=1, mg_per_nm3=3)
    new, old = example.take().extra_limits
    assert (new.verdict, new.figure, old.verdict, old.figure) == ("exceeds", approx(3), "complies", approx(0.5))


def a_year_from_december(tmp_path, **limit):
    example = Example(tmp_path / "plant", "2025-12")
    example.top["first_month"] = "2025-12"
    example.source["extra_limits"] = [{"name": "Year", "period": "calendar_year", "lb_per_ton": 0.7} | limit]
    example.others["past"] = [{"month": f"2025-{n:02}", "source": "L1", "total_lb_per_ton": 1.2} for n in range(1, 12)]
    return example


@pytest.mark.parametrize(
    ("limit", "figure"),
    [
        ({}, (334 * 1.2 + 31 * LB_PER_TON) / 365),
        ({"from": date(2025, 10, 1)}, (61 * 1.2 + 31 * LB_PER_TON) / 92),
        ({"scope": "roof"}, LB_PER_TON),
    ],
)
def test_past_results_count_in_a_years_total_by_their_days_and_in_no_limit_on_the_roof(tmp_path, limit, figure):
    (year,) = a_year_from_december(tmp_path, **limit).take().extra_limits
    assert year.figure == approx(figure)
    assert ("month.reported_earlier" in raised(year, notes=True)) == ("scope" not in limit)


def test_a_year_whose_limit_ends_early_is_judged_in_its_last_month(example):
    example.top["first_month"] = MONTH
    year = {"name": "Year", "period": "calendar_year", "lb_per_ton": 0.4}
    example.source["extra_limits"] = [year | {"until": date(2026, 4, 30)}, year | {"name": "Whole year"}]
    assert [each.verdict for each in example.take().extra_limits] == ["exceeds", "not_due"]


def test_a_past_result_over_its_limit_is_listed_and_holds_its_month_once_retracted(example):
    example.top["first_month"] = MONTH
    example.others["past"] = [{"month": "2026-01", "source": "L1", "total_lb_per_ton": 2.9}]
    example.take()
    (excess,) = example.plant.half_year(HALF).excess_emissions
    assert (excess.period, excess.verdict, excess.figure, excess.reported_earlier) == ("2026-01", "exceeds", 2.9, True)
    example.plant.retract("past.csv", reason="Doubted")
    assert raised(example.plant.month("2026-01").sources[0]) == {"month.left_out": "hold"}


def second_line(example, **more):
    example.sources.append(example.source | {"id": "L2"} | more)
    for name, kind, unit in (
        ("B1", "anemometer", "ft/min"),
        ("B2", "anemometer", "ft/min"),
        ("U1", "temperature", "degF"),
    ):
        example.add_instrument(name, kind, "L2", unit=unit)


@pytest.mark.parametrize(
    "start", [{"limits": [rule("subpart_ll_cwpb1", "2026-07-01")]}, {"first_test": date(2026, 7, 6)}, {}]
)
def test_a_new_line_disturbs_no_month_that_is_closed(example, start):
    under_ll(example, roof_testing="half_yearly")
    example.take()
    for month in (MONTH, "2026-05", "2026-06"):
        example.plant.close(month)
    second_line(example, **start)
    half = example.save_settings().half_year(HALF)
    assert ([each.verdict for each in half.sources], half.conclusion) == (["complies", "not_due"], NONE)
    assert example.plant.sign(MONTH, role="reviewer")


def test_a_line_that_is_added_before_any_closing_answers_from_the_first_month(example):
    under_ll(example)
    example.take()
    second_line(example)
    assert example.save_settings().month(MONTH).sources[1].verdict == "incomplete"


@pytest.mark.parametrize(("testing", "holds"), [("half_yearly", {}), ("monthly", {"plant.earlier_test": "hold"})])
def test_lines_that_are_tested_in_turn_each_bring_their_latest_figure_to_the_plants(example, testing, holds):
    under_ll(example, limits=[], roof_testing=testing)
    second_line(example)
    example.source["extra_limits"] = [{"name": "Plant", "scope": "plant", "lb_per_ton": 0.5}]
    example.add_tonnage(date(2026, 4, 1), 91, source="L2")
    example.calibrate_meter(date(2026, 5, 1), 1)
    for day in (2, 11, 21):
        example.add_run(f"S{day}", f"2026-05-{day:02} 08:00", each_ug=750, source="L2")
    for row in example.readings:
        row |= {"B1": row["A1"], "B2": row["A2"], "U1": 95}
    example.take()
    may = example.plant.month("2026-05").sources[0]
    assert (may.extra_limits[0].verdict, may.extra_limits[0].figure) == ("exceeds", approx(1.5 * LB_PER_TON))
    assert (may.verdict, raised(may)) == ("not_due", holds)


def test_a_change_that_is_entered_before_its_date_raises_no_doubt(example):
    source = furnace(example, limits=[rule("permit", lb_per_ton=0.1)])
    add_test(example, "2026-01-10", lb_per_hour=1.5)
    with clock.on("2026-02-10"):
        example.take()
        source["limits"].append(rule("permit", "2026-04-01", lb_per_ton=0.2))
        example.save_settings().ingest([])
    assert (example.result().verdict, raised(example.result())) == ("complies", {})
    source["limits"].append(rule("permit", "2026-03-01", lb_per_ton=0.2))
    example.save_settings().ingest([])
    assert raised(example.plant.month("2026-03").sources[0]) == {"month.settings_changed": "hold"}


def observed(example, *stretches):
    """Each stretch is the pause before it, the step between its readings, and their percentages."""
    example.source["pollutants"] = ["tf", "opacity"]
    moment = datetime(2026, 4, 7, 10)
    for pause_s, step_s, percentages in stretches:
        moment += timedelta(seconds=pause_s - step_s)
        for percentage in percentages:
            moment += timedelta(seconds=step_s)
            example.others.setdefault("opacity", []).append({"timestamp": moment, "opacity_pct": percentage})
    return example.take().pollutants[0]


@pytest.mark.parametrize(
    ("stretches", "verdict", "figure", "holds"),
    [
        ([(0, 15, [15] * 12), (30, 15, [15] * 12)], "exceeds", 15, {}),
        ([(0, 15, [15] * 12), (45, 15, [15] * 12)], "incomplete", 15, {"opacity.short": "wait"}),
        ([(0, 15, [0] * 24), (3600, 15, [15] * 12)], "complies", 0, {"opacity.broken_set": "hold"}),
        ([(0, 15, [0] * 24), (3600, 15, [5] * 12)], "complies", 0, {}),
        ([(0, 15, [0] * 24), (3600, 30, [15] * 24)], "complies", 0, {"opacity.broken_set": "hold"}),
        (
            [(0, 15, [0] * 12 + [15] * 12), (45, 15, [15] * 12 + [0] * 12)],
            "complies",
            7.5,
            {"opacity.broken_set": "hold"},
        ),
    ],
)
def test_a_missed_opacity_reading_is_bridged_and_never_taken_as_zero(example, stretches, verdict, figure, holds):
    opacity = observed(example, *stretches)
    assert (opacity.verdict, opacity.figure, raised(opacity)) == (verdict, approx(figure), holds)


def test_a_limit_on_opacity_that_starts_in_a_month_takes_the_readings_from_that_day(example):
    example.source["extra_limits"] = [
        {"name": "New", "pollutant": "opacity", "opacity_pct": 7, "from": date(2026, 4, 8)}
    ]
    opacity = observed(example, (0, 15, [15] * 24), (86400, 15, [5] * 24))
    assert (opacity.figure, opacity.extra_limits[0].verdict, opacity.extra_limits[0].figure) == (15, "complies", 5)


def test_an_observation_across_the_end_of_a_month_belongs_to_the_month_in_which_it_began(example):
    until_23_45_on_the_30th_s = (datetime(2026, 4, 30, 23, 45) - datetime(2026, 4, 7, 10)).total_seconds()
    april = observed(example, (until_23_45_on_the_30th_s, 15, [0] * 48 + [15] * 24 + [0] * 48))
    may = example.plant.month("2026-05").sources[0]
    assert (april.verdict, april.figure, may.pollutants[0].verdict, may.is_held) == ("exceeds", 15, "not_due", False)


def with_coke(example, coke_tons=1800):
    under_ll(example, pollutants=["tf", "cos"], roof_testing="half_yearly")
    months = (MONTH, "2026-05", "2026-06")
    lot = {"source": "L1", "lot": "A", "coke_short_tons": coke_tons, "sulfur_pct": 3}
    example.others["coke"] = [lot | {"date": f"{month}-10"} for month in months]
    example.others["anodes"] = [{"month": month, "source": "L1", "anode_consumed_short_tons": 2100} for month in months]


@pytest.mark.parametrize(("coke_tons", "holds"), [(1050, {}), (1049, {"cos.coke_short": "hold"})])
def test_the_months_coke_must_be_able_to_make_its_anodes(example, coke_tons, holds):
    with_coke(example, coke_tons)
    assert raised(example.take().pollutants[0]) == holds


def test_a_closed_month_that_would_now_exceed_reaches_the_half_year_and_the_alerts(example):
    with_coke(example)
    example.take()
    example.plant.close(MONTH)
    assert example.plant.half_year(HALF).conclusion == NONE
    example.send("late.csv", [example.others["coke"][0] | {"lot": "B", "sulfur_pct": 6}])
    assert raised(example.plant.half_year(HALF).sources[0].pollutants[0]) == {"month.moved": "hold"}
    (moved,) = [task for task in example.plant.status().to_do if "the closed month has moved" in task.title]
    assert "COS would be 4.388 lb/ton, over the limit of 3.9" in moved.what  # 234 × 2,100 ÷ 5,040 × 0.045


def test_a_hold_on_a_further_limit_reaches_the_half_year_and_the_inventory_shows_the_months(example):
    under_ll(example, roof_testing="half_yearly", extra_limits=[{"name": "Permit", "lb_per_ton": 0.45}])
    example.add_run("R4", "2026-04-26 08:00", each_ug=750)
    example.take()
    example.plant.void("R4", reason="Doubted")
    assert raised(example.plant.half_year(HALF).sources[0]) == {"month.voided_run": "hold"}
    assert (example.plant.inventory(2026)[0].open_holds, example.plant.inventory(2026)[0].waived_holds) == (1, 0)
    example.plant.waive("month.voided_run", month=MONTH, reason="A pot failed")
    assert example.plant.half_year(HALF).conclusion == NONE and example.plant.inventory(2026)[0].waived_holds == 1


def test_every_limit_has_its_row_in_sql_and_its_chart(example):
    with_coke(example)
    example.source["extra_limits"] = [{"name": "Permit", "lb_per_ton": 0.4}]
    example.take()
    example.plant.run()
    with duckdb.connect(database_path(example.folder), read_only=True) as store:
        query = "SELECT pollutant, limit_name, verdict, figure, limit_value FROM limits WHERE month = ? ORDER BY ALL"
        assert store.execute(query, [MONTH]).fetchall() == [
            ("cos", "Subpart LL, CWPB1", "complies", approx(2.925), 3.9),
            ("tf", "Permit", "exceeds", approx(LB_PER_TON), 0.4),
            ("tf", "Subpart LL, CWPB1", "complies", approx(LB_PER_TON), 1.9),
        ]
    trends = (example.folder / "site" / "trends.html").read_text(encoding="utf-8")
    assert "COS against Subpart LL, CWPB1" in trends and "Fluoride against Permit" in trends


def test_a_test_whose_files_are_all_retracted_holds_its_month_and_its_half_year(example):
    under_ll(example, roof_testing="half_yearly")
    example.scale_to(2.6)
    example.take()
    for name in ("runs", "cassettes", "lab", "qc", "readings"):
        example.plant.retract(f"{name}.csv", reason="Doubted")
    assert (example.result().verdict, raised(example.result())) == ("not_due", {"month.left_out": "hold"})
    assert raised(example.plant.half_year(HALF).sources[0])["month.left_out"] == "hold"


@pytest.mark.parametrize(("lb_per_hour", "holds"), [(3, {"month.settings_changed": "hold"}), (1, {})])
def test_an_excess_outlives_the_retraction_of_its_files_and_the_deletion_of_its_source(example, lb_per_hour, holds):
    example.sources.append(
        {"id": "BF", "kind": "bake_furnace", "primary_devices": ["F1"], "limits": [rule("subpart_ll_bake")]}
    )
    example.add_stack_runs(
        "2026-04-10", *[lb_per_hour] * 3, device="F1", source="BF", production_short_tons_per_hour=10
    )
    example.take()
    example.plant.retract("stacks.csv", reason="Doubted")
    example.sources.pop()
    example.save_settings()
    assert raised(example.result()) == holds


def test_a_source_that_starts_within_a_year_emitted_nothing_before(example):
    furnace(example, limits=[rule("subpart_ll_bake", "2026-03-01")])
    del example.others["anodes"][:59]
    add_test(example, "2026-03-10", lb_per_hour=1)
    example.take()
    (emitted,) = example.plant.inventory(2026)
    assert (emitted.missing_months[0], emitted.known_short_tons) == ("2026-07", approx(0.1 * 240 * 122 / 2000))
