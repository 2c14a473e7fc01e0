"""What lies ahead: deadlines, the plan, the headroom, the instruments, the year's tons and the trends."""

from datetime import date

import pytest
from pytest import approx

from pipeline.base.periods import Month
from pipeline.evaluation.outcomes import LimitResult, MonthDetail, Run, RunDetail, SourceMonth
from pipeline.evaluation.outlook import trends
from pipeline.evaluation.outlook.headroom import headroom
from pipeline.results.read_only import reading
from potwatch import UsageError
from tests.support import clock
from tests.support.example import LB_PER_HOUR, LB_PER_TON, MONTH, rule
from tests.support.trains import with_manifold


def due(example, today):
    with clock.on(today):
        return [(each.id, str(each.due), each.citation) for each in example.plant.deadlines()]


def under_ll(example, **more):
    example.top["first_month"] = MONTH
    example.source |= {"limits": [rule("subpart_ll_cwpb1")], "production_basis": "calendar_month"} | more


def test_subpart_s_asks_only_for_next_months_stack_test(example):
    example.source["primary_devices"] = ["S1", "S2"]
    example.add_stack_runs("2026-03-07", 0.7, 0.7, 0.7)
    example.add_stack_runs("2026-04-07", 0.7, 0.7, 0.7)
    example.add_stack_runs("2026-05-07", 0.7)
    example.take()
    example.plant.void("S1-2026-05-07-1", reason="A bad probe")
    assert due(example, "2026-05-20") == [("stack-test/L1/S1/2026-05", "2026-05-31", "40 CFR 60.194(c), (d)")]
    (test,) = example.plant.deadlines()
    assert (test.title, test.action.split(",")[0]) == ("L1: next stack test of S1", "Test the stack")


def test_subpart_ll_asks_for_each_tests_results_and_a_report_for_each_half_year_or_quarter(example):
    under_ll(example, quarterly_reports_from=date(2026, 9, 30), planned_tests=[date(2026, 5, 1), date(2026, 6, 1)])
    example.source["primary_devices"] = ["S1"]
    example.add_stack_runs("2026-04-28", 0.7, 0.7, 0.7)
    example.take()
    excess = "40 CFR 63.10(e)(3); 63.850(d)"
    assert due(example, "2026-07-05") == [
        ("notice/L1/2026-06-01", "2026-04-02", "40 CFR 63.7(b)(1); 63.850(a)(5)"),
        ("results/L1/2026-04", "2026-06-27", "40 CFR 63.850(b)"),
        ("excess-report/L1/2026-H1", "2026-07-30", excess),
        ("excess-report/L1/2026-Q3", "2026-10-30", excess),
        ("excess-report/L1/2026-Q4", "2027-01-30", excess),
        ("stack-test/L1/S1/2027-04", "2027-04-30", "40 CFR 63.848(a)"),
    ]
    assert example.plant.deadlines()[0].action.startswith("Send it")


def test_an_idle_line_owes_no_stack_test_and_a_permits_monthly_limit_brings_one_forward(example):
    under_ll(
        example,
        primary_devices=["S1"],
        extra_limits=[{"name": "Permit", "lb_per_ton": 9, "primary_testing": "monthly"}],
    )
    example.add_stack_runs("2026-04-07", 0.7, 0.7, 0.7)
    example.add_tonnage(date(2026, 6, 1), 30, tons=0)
    example.take()
    tests = [[name for name, _, _ in due(example, day) if "stack" in name] for day in ("2026-06-30", "2026-07-01")]
    assert tests == [["stack-test/L1/S1/2026-05"], []]


@pytest.mark.parametrize(
    ("limits", "days", "notices"),
    [
        ([rule("subpart_s_prebake")], 20, [("2026-03-03", "60.8(d)"), ("2026-04-30", "60.194(c)")]),
        ([rule("subpart_ll_cwpb1")], 70, [("2026-01-22", "63.850(a)(5)"), ("2026-03-11", "63.850(a)(5)")]),
        (
            [rule("subpart_ll_cwpb1", "2027-01-01"), rule("subpart_s_prebake", "2026-06-01")],
            None,
            [("2026-03-03", "60.8(d)"), ("2026-05-05", "60.194(c)")],
        ),
    ],
)
def test_a_notice_is_as_long_as_the_plant_or_the_coming_limit_asks(example, limits, days, notices):
    example.source |= {"limits": limits, "test_notice_days": days}
    example.source |= {"first_test": date(2026, 4, 2), "planned_tests": [date(2026, 5, 20)]}
    example.save_settings()
    assert [(day, citation.split()[-1]) for _, day, citation in due(example, "2026-01-01")] == notices


@pytest.mark.parametrize(("moved", "period", "day"), [(False, MONTH, "2026-05-24"), (True, "2026-H1", "2026-06-06")])
def test_a_blended_band_asks_for_one_report_for_the_month_or_else_the_half_year(example, moved, period, day):
    under_ll(example, limits=[rule("subpart_ll_cwpb2", modified_share=0.4)], roof_testing="half_yearly")
    example.add_tonnage(date(2026, 5, 2), 60)
    if moved:
        example.drop_run("R3")
        example.add_run("R3", "2026-05-04 08:00")
    example.scale_to(2.7)  # the band is from 2.56 to 2.8
    example.take()
    reports = [each for each in due(example, "2026-07-05") if each[0].startswith("exemplary")]
    assert reports == [(f"exemplary/L1/{period}", day, "40 CFR 63.845(f)")]


def test_a_plan_goes_by_the_last_twelve_valid_runs_and_the_last_ones_length(example):
    for day in range(1, 11):
        example.add_run(f"M{day}", f"2026-03-{day + 10} 08:00", hours=24, each_ug=250 if day > 1 else 500)
    example.add_run("SHORT", "2026-04-27 08:00", hours=12)
    example.calibrate_meter(date(2026, 3, 1), 1)
    example.add_tonnage(date(2026, 2, 1), 28)
    example.take()
    with clock.on("2026-05-20"):
        (plan,) = example.plant.plan()
    assert (plan.month, plan.history_runs, plan.hours, plan.cassettes, plan.mass_per_cassette_ug) == (
        "2026-06",
        12,
        72,
        8,
        1500,
    )
    assert (plan.lb_per_ton, plan.production_tons_per_hour, plan.velocity_ft_per_min) == approx(
        (1.75 * LB_PER_TON, 7, 250)
    )
    assert (plan.traverse_points_in, plan.roofs[0].room, plan.roofs[0].duct_velocity_m_per_s) == ((), None, None)


@pytest.mark.parametrize(("cycle_hours", "hours", "days"), [(None, 24, [2, 9, 16]), (200, 200, [2, 11, 20])])
def test_a_plan_without_history_has_its_dates_and_no_sizes(example, cycle_hours, hours, days):
    example.source |= {"operating_cycle_hours": cycle_hours, "kind": "potroom_group"}
    (plan,) = example.save_settings().plan(month=MONTH, lb_per_ton=1, velocity_ft_per_min=250)
    assert (plan.hours, plan.cassettes, plan.concentration_ug_per_ft3, plan.flow_per_cassette_cfm) == (
        hours,
        4,
        None,
        None,
    )
    assert [(start.day, start.hour) for start in plan.run_starts] == [(day, 8) for day in days]


def test_a_manifolds_plan_has_its_ducts_traverse_and_no_cassette_volume(example):
    with_manifold(example)
    typed = {"lb_per_ton": 1, "production_tons_per_hour": 6, "velocity_ft_per_min": 250}
    (plan,) = example.save_settings().plan(hours=8, points_per_diameter=2, **typed)
    assert plan.traverse_points_in == approx((0.146 * 15.748, 0.854 * 15.748), abs=0.01)
    assert (plan.concentration_ug_per_ft3, plan.total_volume_ft3) == (approx(20.855 / 2, rel=1e-4), None)


def test_a_plan_refuses_what_the_method_does_not_allow(example):
    plant = example.save_settings()
    refused = [
        {"hours": 23.9},
        {"cassettes": 7},
        {"points_per_diameter": 3},
        {"points_per_diameter": 26},
        {"hours": 313},
    ]
    refused += [{"lb_per_ton": value} for value in (1e-6, 1e7, float("nan"))]
    for typed in refused:
        with pytest.raises(UsageError):
            plant.plan(month=MONTH, **typed)
    (plan,) = plant.plan(
        month=MONTH, hours=24, cassettes=8, points_per_diameter=24, duct_diameter_in=1, mass_per_cassette_ug=9
    )
    assert (len(plan.traverse_points_in), plan.mass_per_cassette_ug) == (24, 9)


def headroom_in(example, month=4):
    with reading(example.folder) as book:
        return headroom(book.evaluator, book.settings.sources[0], Month(2026, month))


def test_a_whole_test_has_no_runs_to_come_and_shows_the_limit_that_it_is_nearest(example):
    example.source["extra_limits"] = [
        {"name": "Hourly", "lb_per_hour": 4},
        {"name": "Roof", "scope": "roof", "lb_per_ton": 0.6},
    ]
    example.add_run("R4", "2026-04-26 08:00")
    example.take()
    ahead = headroom_in(example)
    assert (ahead.runs_to_come, ahead.start_by, ahead.highest_mean_lb_per_ton, ahead.estimated) == (0, (), None, False)
    assert (ahead.so_far.figure, ahead.so_far.limit.name, ahead.so_far.unit) == (approx(LB_PER_HOUR), "Hourly", "lb/h")


def test_runs_that_await_the_lab_or_their_sheet_are_to_come_and_need_no_start(example):
    example.drop(example.lab, run_id="R2")
    example.drop(example.runs, run_id="R3")
    example.take()
    ahead = headroom_in(example)
    assert (ahead.runs_to_come, ahead.start_by, ahead.if_doubted) == (2, (), None)
    assert ahead.highest_mean_lb_per_ton == approx((3 * 1.9 - LB_PER_TON) / 2)


def test_recent_tonnage_stands_in_and_the_roof_alone_is_shown_until_a_stack_is_tested(example):
    example.source["primary_devices"] = ["S1"]
    example.drop_run("R2")
    example.drop_run("R3")
    example.production = []
    example.add_tonnage(date(2026, 2, 1), 28, tons=999)
    example.add_tonnage(date(2026, 3, 1), 30, tons=84)
    example.add_tonnage(date(2026, 5, 1), 1, tons=999)
    example.take()
    ahead = headroom_in(example)
    assert (ahead.estimated, ahead.so_far.figure, ahead.highest_mean_lb_per_ton) == (True, approx(2 * LB_PER_TON), None)


@pytest.mark.parametrize(("cycle_hours", "days"), [(None, (29, 30, 31)), (48, (27, 29, 31))])
def test_a_month_before_any_run_plans_runs_of_a_day_or_a_cycle(example, cycle_hours, days):
    example.source["operating_cycle_hours"] = cycle_hours
    example.take()
    ahead = headroom_in(example, 3)
    assert ([day.day for day in ahead.start_by], ahead.so_far, ahead.highest_mean_lb_per_ton) == (
        list(days),
        None,
        approx(1.9),
    )


def test_a_run_on_the_months_last_day_gives_the_length_of_those_to_come(example):
    for run_id in ("R1", "R2", "R3"):
        example.drop_run(run_id)
    example.add_run("Late", "2026-04-30 08:00", hours=48)
    example.take()
    assert headroom_in(example).start_by == (date(2026, 4, 28), date(2026, 4, 30))


def test_headroom_under_a_year_weighs_the_month_by_its_estimated_tons(example):
    example.top["first_month"] = MONTH
    example.source["extra_limits"] = [
        {"name": "Year", "period": "calendar_year", "lb_per_ton": 0.5},
        {"name": "Gas", "mg_per_nm3": 1},
    ]
    example.take()
    ahead = headroom_in(example, 5)
    assert (ahead.highest_mean_lb_per_ton, ahead.limit_name) == (approx((0.5 * 61 - 30 * LB_PER_TON) / 31), "Year")


def test_an_instruments_remarks_say_why_it_failed_and_which_records_changed_nothing(example):
    example.add_instrument("SPARE", "gas_meter")
    example.calibrate("2026-01-01", "A1", "propeller", measured="ok")
    example.calibrate("2026-04-12", "A1", "repair")
    example.calibrate("2026-04-12", "A2", "threshold_ft_per_min", measured=55.55)
    example.calibrate("2026-04-01", "T1", "approval", measured=6)
    example.calibrate("2026-04-14", "T1", "certificate", measured="pass")
    example.calibrate("2026-04-12", "DGM", "approval", measured=6)
    example.calibrate("2026-04-22", "DGM", "y", 1, measured=1)
    example.take()
    states = {
        each.id: (each.remarks, each.runs_since_last_pass)
        for each in example.plant.calibrations("2026-04-21").instruments
    }
    every_run = ("R1", "R2", "R3")
    assert states == {
        "A1": (("It failed on 2026-04-12: a repair needs a passing check after it.",), every_run),
        "A2": (("It failed on 2026-04-12: the threshold is 55.5 ft/min, and must be under 50 ft/min.",), every_run),
        "T1": ((), ("R2", "R3")),
        "DGM": (("The approval of 2026-04-12 changes nothing: this kind keeps its interval.",), every_run),
        "SPARE": ((), ()),
    }
    assert example.plant.calibrations("2026-04-02").instruments[2].interval == "6 months"


def test_a_years_tons_are_known_once_every_month_is(example):
    example.top["first_month"] = "2026-01"
    example.source |= {"production_basis": "calendar_month", "limits": [rule("permit", lb_per_ton=1)]}
    example.source["pollutants"] = ["tf", "opacity"]
    example.source["limits"].append(rule("permit", pollutant="opacity", opacity_pct=10))
    example.production = []
    example.add_tonnage(date(2026, 1, 1), 90, tons=0)
    example.add_tonnage(date(2026, 4, 1), 30)
    example.add_tonnage(date(2026, 5, 1), 214, tons=0)
    example.take()
    tons = LB_PER_HOUR * 720 / 2000
    (emitted,) = example.plant.inventory(2026)
    assert (emitted.short_tons, emitted.tonnes, emitted.known_short_tons, emitted.missing_months) == (
        None,
        None,
        approx(tons),
        ("2026-12",),
    )
    example.production = []
    example.add_tonnage(date(2026, 12, 1), 31, tons=0)
    example.send("december.csv", example.production)
    (emitted,) = example.plant.inventory(2026)
    assert (emitted.short_tons, emitted.tonnes, emitted.open_holds) == (approx(tons), approx(0.9071847 * tons), 0)


def month_with(concentration=5, lb_per_hour=3, tons_per_hour=6, stacks=0.1, shares=(0.25, 0.75), **more):
    figures = {"concentration_ug_per_dscf": concentration, "lb_per_ton": 0.5}
    runs = [Run("R", "valid", "14A", None, None, detail=RunDetail(gaseous_share=share), **figures) for share in shares]
    return SourceMonth(
        *("L1", "complies", 2, "Limit", len(runs), 0),
        **{"total_lb_per_ton": 0.6, "roof_lb_per_ton": 0.5, "primary_lb_per_ton": stacks} | more,
        production_tons_per_hour=tons_per_hour,
        runs=(*runs, Run("Void", "invalid", "14A", None, None)),
        detail=MonthDetail(roof_lb_per_hour=lb_per_hour, aluminum_tons=tons_per_hour and 720 * tons_per_hour),
    )


def test_a_change_is_put_down_to_production_and_stacks_and_needs_both_months_whole():
    parts = trends.change_by_cause(month_with(), month_with(tons_per_hour=12, stacks=0.3))
    assert parts == approx({"Concentration": 0, "Air flow": 0, "Production": -0.25, "Stacks": 0.2})
    offset = trends.change_by_cause(month_with(lb_per_hour=0.6), month_with(10, 0.6))
    assert offset == approx({"Concentration": 0.0693147, "Air flow": -0.0693147, "Production": 0, "Stacks": 0})
    for lacking in ({"stacks": None}, {"tons_per_hour": None}, {"lb_per_hour": -1}, {"concentration": 0}):
        assert trends.change_by_cause(month_with(), month_with(**lacking)) is None
        assert trends.change_by_cause(month_with(**lacking), month_with()) is None


def test_a_months_pounds_fractions_and_tightest_limit():
    assert trends.pounds_emitted(month_with()) == approx(2592)
    assert (
        trends.pounds_emitted(month_with(tons_per_hour=None))
        is trends.pounds_emitted(month_with(total_lb_per_ton=None))
        is None
    )
    assert trends.roof_by_fraction_lb_per_ton(month_with(shares=(0.2, 0.4))) == approx((0.15, 0.35))
    assert trends.roof_by_fraction_lb_per_ton(month_with(shares=(0.2, None))) is None
    assert trends.roof_by_fraction_lb_per_ton(month_with(roof_lb_per_ton=None)) is None
    further = [
        LimitResult(name, "total", "month", "lb/h", limit, figure, "complies")
        for name, limit, figure in (("A", 1, None), ("B", 10, 3), ("C", 1, 0.31))
    ]
    assert [trends.tightest_limit(month_with(extra_limits=further[:count])).name for count in (1, 2, 3)] == [
        "",
        "",
        "C",
    ]
