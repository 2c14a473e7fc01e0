"""Half-years, years and groups: which months they take, what they carry from them, and what they conclude."""

from datetime import date

import pytest
from pytest import approx

from pipeline.evaluation.determinations.released_half_years import Excess, GroupHalfYear, HalfYearResult
from tests.support import clock
from tests.support.example import LB_PER_HOUR, LB_PER_TON, MONTH, raised, rule, said, values_of

HALF = "2026-H1"
OF_THE_HALF = (MONTH, "2026-05", "2026-06")


def under_ll(example, **more):
    example.top["first_month"] = MONTH
    example.source |= {"limits": [rule("subpart_ll_cwpb1")], "production_basis": "calendar_month"}
    example.source |= {"roof_testing": "half_yearly"} | more
    example.add_tonnage(date(2026, 5, 2), 60)


def idle_after_april(example):
    example.top["first_month"] = MONTH
    example.drop(example.production, date="2026-05-01")
    example.add_tonnage(date(2026, 5, 1), 61, tons=0)


def line(example, position=0):
    return example.plant.half_year(HALF).sources[position]


def add_second_line(example, tons=168, each_ug=375, **more):
    example.sources.append(example.source | {"id": "L2"} | more)
    for name, kind, unit in (
        ("B1", "anemometer", "ft/min"),
        ("B2", "anemometer", "ft/min"),
        ("U1", "temperature", "degF"),
    ):
        example.add_instrument(name, kind, "L2", unit=unit)
    for row in example.readings:
        row |= {"B1": row["A1"], "B2": row["A2"], "U1": 95}
    example.add_tonnage(date(2026, 4, 1), 91, tons=tons, source="L2")
    for day in (2, 11, 21) if each_ug else ():
        example.add_run(f"Q{day}", f"2026-04-{day:02} 08:00", each_ug=each_ug, source="L2")


def test_a_half_year_under_subpart_ll_is_its_mean_with_its_last_months_stacks(example):
    under_ll(example, primary_devices=["S1"])
    example.add_stack_runs("2026-04-07", 0.7, 0.7, 0.7)
    example.add_stack_runs("2026-06-07", 2.1)
    example.take()
    half = example.plant.half_year(HALF)
    (own,) = half.sources
    assert (own.basis, own.decided_by, own.citation, own.group) == (
        "half_year",
        "Its mean",
        "40 CFR 63.847(d)(1)",
        None,
    )
    assert (own.valid_runs, own.aluminum_tons, own.limit_lb_per_ton, own.findings) == (3, 91 * 168, 1.9, ())
    assert (own.roof_lb_per_ton, own.primary_lb_per_ton, own.total_lb_per_ton) == approx(
        (LB_PER_TON, 0.15, LB_PER_TON + 0.15)
    )
    assert values_of(own.steps, "Es", "Ep", "Et") == approx((LB_PER_TON, 0.15, LB_PER_TON + 0.15))
    assert (half.complete, half.conclusion) == (True, "There were no excess emissions.")
    assert half.coverage.startswith("This covers total fluorides (L1). It does not cover particulate matter (L1);")
    with clock.on("2026-06-30"):
        assert (line(example).verdict, raised(line(example))) == ("incomplete", {"half_year.open": "wait"})


@pytest.mark.parametrize(("lb_per_ton", "verdict"), [(1, "complies"), (2, "exemplary_band"), (3, "exceeds")])
def test_a_half_year_under_subpart_s_is_the_worst_of_its_months(example, lb_per_ton, verdict):
    idle_after_april(example)
    example.scale_to(lb_per_ton)
    example.take()
    own = line(example)
    assert (own.verdict, own.basis, own.decided_by) == (verdict, "months", "Its months") and "60.192" in own.citation


@pytest.mark.parametrize(("lb_per_ton", "verdict"), [(2, "incomplete"), (3, "exceeds")])
def test_a_missing_month_hides_no_exceedance_of_another(example, lb_per_ton, verdict):
    example.top["first_month"] = MONTH
    example.scale_to(lb_per_ton)
    example.take()
    assert (line(example).verdict, said(line(example), "half_year.month")) == (
        verdict,
        ["The record is incomplete for 2026-05, 2026-06."],
    )
    assert not example.plant.half_year(HALF).complete


@pytest.mark.parametrize(
    "more",
    [
        {"limits": [rule("subpart_s_prebake"), rule("subpart_ll_cwpb1", "2026-06-01")], "roof_testing": "monthly"},
        {
            "limits": [rule("permit", lb_per_ton=2)],
            "roof_testing": "monthly",
            "changes": [{"from": date(2026, 6, 1), "roof_testing": "half_yearly"}],
        },
    ],
)
def test_one_month_under_subpart_ll_or_half_yearly_tests_makes_the_half_year_a_mean(example, more):
    under_ll(example, **more)
    example.take()
    assert (line(example).basis, line(example).verdict) == ("half_year", "complies")


def test_fluoride_under_subpart_ll_is_tested_as_the_plant_states(example):
    under_ll(example, roof_testing="monthly", primary_testing="monthly", primary_devices=["S1"])
    example.add_stack_runs("2026-03-07", 2.1, 2.1, 2.1)
    example.add_stack_runs("2026-04-07", 0.7, 0.7, 0.7)
    assert example.take().primary_lb_per_ton == approx(0.1)
    assert example.plant.month("2026-05").sources[0].verdict == "incomplete"
    assert example.plant.half_year(HALF).complete


def test_a_run_before_the_first_month_counts_in_the_half_year_and_a_month_without_one_does_not(example):
    under_ll(example)
    example.calibrate_meter(date(2026, 3, 1), 1)
    example.add_run("March", "2026-03-10 08:00", each_ug=750)
    example.take()
    (march,) = example.plant.month("2026-03").sources
    assert (march.verdict, march.needs_closing, raised(march)) == ("not_due", False, {})
    assert (line(example).valid_runs, line(example).aluminum_tons) == (4, 122 * 168)
    assert line(example).total_lb_per_ton == approx(1.25 * LB_PER_TON)


def test_a_half_year_carries_each_hold_once_and_names_where_it_is_from(example):
    under_ll(example, primary_devices=["S1"], cassette_span_ft=40)
    example.add_stack_runs("2026-04-07", 0.7, 0.7)
    example.cassettes[0]["leak_rate_cfm"] = ""
    example.add_run("May", "2026-05-04 08:00")
    example.drop(example.lab, run_id="May")
    example.take()
    carried = {found.check: (found.of, found.message.partition(":")[0]) for found in line(example).findings}
    assert carried == {
        "month.run_pending": ("2026-05", "2026-05"),
        "site.cassette_span": (MONTH, MONTH),
        "leak.unchecked": ("run R1", "Run R1"),
        "primary.stale": ("2026-06", "2026-06"),
    }
    assert (line(example).verdict, line(example).open_holds) == ("incomplete", 3)
    example.plant.waive("primary.stale", month=HALF, reason="The third run was rained off")
    assert line(example).open_holds == 2


def test_a_half_year_takes_its_closed_months_as_they_were_frozen(example):
    under_ll(example, primary_devices=["S1"], pollutants=["tf", "cos"])
    example.add_stack_runs("2026-04-07", 0.7, 0.7, 0.7)
    example.others["coke"] = [
        {"date": f"{month}-10", "lot": "A", "coke_short_tons": 1800, "sulfur_pct": 2} for month in OF_THE_HALF
    ]
    example.others["anodes"] = [{"month": month, "anode_consumed_short_tons": 2100} for month in OF_THE_HALF]
    example.take()
    before = line(example)
    assert before.pollutants[0].figure == approx(234 * 0.02 * 2100 / 168 * (2 / 30 + 1 / 31) / 3)
    for month in OF_THE_HALF:
        example.plant.close(month)
    example.send("more.csv", [row | {"aluminum_short_tons": 170} for row in example.production])
    example.plant.accept(file="more.csv", reason="Reweighed")
    after = line(example)
    assert (after.total_lb_per_ton, after.aluminum_tons, after.findings) == (
        approx(before.total_lb_per_ton),
        91 * 168,
        (),
    )
    assert after.pollutants[0].figure == approx(before.pollutants[0].figure)
    assert example.plant.inventory(2026)[0].known_short_tons == approx((LB_PER_TON + 0.1) * 91 * 168 / 2000)


@pytest.mark.parametrize(("lacks_tonnage", "what"), [(True, "its tonnage"), (False, "a stack test")])
def test_a_month_that_was_closed_without_what_the_half_year_needs_keeps_it_incomplete(example, lacks_tonnage, what):
    under_ll(example, primary_devices=[] if lacks_tonnage else ["S1"])
    example.calibrate_meter(date(2026, 6, 1), 1)
    example.add_run("June", "2026-06-04 08:00")
    if lacks_tonnage:
        example.drop(example.production, date="2026-06-30")
    example.take()
    example.plant.close("2026-06")
    expected = f"2026-06: The month had no test due, and was closed without {what}."
    assert said(line(example), "month.closed_short") == [expected]


def test_a_deviations_runs_count_in_the_half_year_and_its_shortness_does_not(example):
    under_ll(example, roof_testing="monthly")
    example.add_run("May", "2026-05-04 08:00", each_ug=750)
    example.take()
    example.plant.close_as_deviation("2026-05", reason="The crane broke")
    assert (line(example).verdict, line(example).total_lb_per_ton) == ("complies", approx(1.25 * LB_PER_TON))


def test_a_group_names_its_lines_and_each_lines_findings(example):
    under_ll(example)
    add_second_line(example, tons=336)
    example.top["averaging_groups"] = [{"id": "G", "sources": ["L2", "L1"], "rule": "subpart_ll_cwpb1"}]
    example.cassettes[-1]["leak_rate_cfm"] = ""
    example.take()
    half = example.plant.half_year(HALF)
    (group,) = half.groups
    assert (group.figure, group.limit, group.limit_name) == (
        approx(2 * LB_PER_TON / 3),
        1.7,
        "Subpart LL, CWPB1, group of 2",
    )
    assert ([found.of for found in group.findings], half.sources[0].decided_by) == (["L2 run Q21"], "Its group, G")
    assert [each.id for each in half.determinations] == ["L1", "L2", "G"]
    assert example.plant.month(MONTH).whole_plant_lb_per_ton == approx(2 * LB_PER_TON / 3)


@pytest.mark.parametrize(("tons", "limit"), [(0, 1.7), (168, 1.6)])
def test_a_groups_limit_goes_by_the_lines_that_ran(example, tons, limit):
    under_ll(example)
    add_second_line(example)
    example.sources.append(example.source | {"id": "L3"})
    example.add_tonnage(date(2026, 4, 1), 91, tons=tons, source="L3")
    example.top["averaging_groups"] = [{"id": "G", "sources": ["L1", "L2", "L3"], "rule": "subpart_ll_cwpb1"}]
    example.take()
    (group,) = example.plant.half_year(HALF).groups
    assert (group.limit, group.verdict) == (limit, "incomplete" if tons else "complies")


def test_a_group_needs_each_months_tonnage_and_holds_a_slip_in_a_month_without_a_run(example):
    under_ll(example)
    add_second_line(example)
    example.top["averaging_groups"] = [{"id": "G", "sources": ["L1", "L2"], "rule": "subpart_ll_cwpb1"}]
    example.drop(example.production, date="2026-05-10", source="L2")
    example.change(example.production, {"date": "2026-06-10", "source": "L1"}, aluminum_short_tons=1680)
    example.take()
    (group,) = example.plant.half_year(HALF).groups
    assert {(found.of, found.check) for found in group.findings} == {
        ("L2 2026-05", "production.missing"),
        ("L1 2026-06", "value.unusual"),
    }
    assert (group.verdict, group.figure, line(example).verdict) == ("incomplete", None, "complies")


@pytest.mark.parametrize(
    ("dates", "has_a_group"),
    [
        ({"until": date(2026, 1, 1)}, True),
        ({"until": date(2025, 12, 31)}, False),
        ({"from": date(2026, 6, 2)}, False),
        ({"from": date(2026, 6, 1)}, True),
    ],
)
def test_a_group_stands_in_a_half_year_that_has_a_month_begin_within_its_dates(example, dates, has_a_group):
    under_ll(example)
    example.sources.append(example.source | {"id": "L2"})
    example.top["averaging_groups"] = [{"id": "G", "sources": ["L1", "L2"], "rule": "subpart_ll_cwpb1"} | dates]
    half = example.save_settings().half_year(HALF)
    assert (bool(half.groups), half.sources[0].group) == (has_a_group, None)


def test_a_rolling_mean_takes_past_results_and_names_them_and_carries_the_months_holds(example):
    example.top["first_month"] = MONTH
    example.source["extra_limits"] = [
        {"name": "Year", "period": "rolling_12", "lb_per_ton": 1},
        {"name": "Hourly", "period": "rolling_12", "lb_per_hour": 9},
        {"name": "Ended", "period": "rolling_12", "lb_per_ton": 1, "until": date(2026, 3, 31)},
        {"name": "Last", "period": "rolling_12", "lb_per_ton": 1, "from": date(2026, 4, 1), "until": date(2026, 4, 1)},
    ]
    example.others["past"] = [
        {"month": month, "source": "L1", "total_lb_per_ton": total}
        for month, total in (("2025-04", 1.8), ("2025-05", 1))
    ]
    example.cassettes[0]["leak_rate_cfm"] = ""
    result = example.take()
    year, hourly, last = result.extra_limits
    assert (year.figure, hourly.figure, last.figure) == approx(((1 + LB_PER_TON) / 2, LB_PER_HOUR, LB_PER_TON))
    assert [text.partition(",")[0] for text in said(year, "month.reported_earlier")] == ["The figure includes 2025-05"]
    assert (year.open_holds, result.open_holds, said(hourly, "month.reported_earlier")) == (1, 1, [])


def test_a_further_limit_on_one_month_is_there_if_it_covers_one_day_of_it(example):
    days = {"A": {"from": date(2026, 4, 30)}, "B": {"until": date(2026, 4, 1)}, "C": {"until": date(2026, 3, 31)}}
    example.source["extra_limits"] = [{"name": name, "lb_per_ton": 1} | dates for name, dates in days.items()]
    example.source["extra_limits"] += [
        {"name": "D", "lb_per_ton": 1, "until": date(2026, 4, 2)},
        {"name": "D", "lb_per_ton": 0.1, "from": date(2026, 4, 3)},
    ]
    verdicts = [(each.name, each.verdict) for each in example.take().extra_limits]
    assert verdicts == [("A", "not_due"), ("B", "not_due"), ("D", "complies"), ("D", "exceeds")]


def test_a_limit_in_a_unit_that_the_tests_do_not_give_is_incomplete(example):
    example.source |= {"primary_devices": ["S1"], "extra_limits": [{"name": "Gas", "mg_per_nm3": 1}]}
    example.add_stack_runs("2026-04-07", 0.7, 0.7, 0.7)
    result = example.take()
    assert said(result, "figure.missing") == ["The tests on record give no figure in mg/Nm³ for “Gas”."]
    assert (result.verdict, result.extra_limits[0].findings, result.is_incomplete) == ("complies", (), True)


def test_a_doubt_says_what_was_left_out_or_edited_and_what_the_figure_would_be(example):
    example.source["limits"] = [rule("permit", lb_per_ton=0.45)]
    example.change(example.readings[:288], {}, A1=750)
    example.take()
    (exclusion,) = example.plant.exclude("A1", "2026-04-02", "2026-04-05", reason="Looked high")
    worse = "the figure is 0.5469 lb/ton, and the verdict under “Permit” is worse."
    assert said(example.result(), "month.left_out") == [
        f"With the readings of A1 excluded in event {exclusion.seq} {worse}"
    ]
    example.plant.withdraw(exclusion.seq, reason="It was sound")
    example.source["roof_open_area_ft2"] = 8700
    example.save_settings()
    expected = f"With plant.toml as it was in event 1, before the edit of roof_open_area_ft2, {worse}"
    assert said(example.result(), "month.settings_changed") == [expected]


def test_an_edit_before_the_runs_came_is_no_doubt(example):
    example.source["limits"] = [rule("permit", lb_per_ton=0.1)]
    example.send("tons.csv", example.production)
    example.source["limits"] = [rule("permit", lb_per_ton=1)]
    assert raised(example.take()) == {}


def test_a_retracted_stack_test_is_a_doubt_for_as_long_as_it_would_be_carried(example):
    under_ll(example, primary_devices=["S1"])
    example.add_stack_runs("2025-09-07", *[35] * 3, production_short_tons_per_hour=7)
    high, example.stacks = example.stacks, []
    example.add_stack_runs("2026-04-07", 0.7, 0.7, 0.7)
    example.take()
    example.send("high.csv", high)
    example.plant.retract("high.csv", reason="Doubted")
    assert [text.partition(" the figure")[0] for text in said(example.result(), "month.left_out")] == [
        "With what was taken back of high.csv"
    ]


def test_actual_flow_is_a_doubt_under_a_cold_roof(example):
    example.scale_to(1.85)
    example.change(example.readings, {}, T1=32)
    expected = "With standard flow the figure is 1.985 lb/ton, and the verdict under “Subpart S, prebake” is worse."
    assert said(example.take(), "month.sensitive") == [expected]


@pytest.mark.parametrize(
    ("complete", "deciders", "holds", "conclusion"),
    [
        (False, [None], 0, "These are the excess emissions known so far."),
        (False, [], 0, "No excess emission is known so far."),
        (True, [None, "the half-year"], 0, "There were these excess emissions."),
        (True, [None], 1, "Holds are open, so the list is not yet settled."),
        (True, ["the half-year"], 0, "In each case a longer or wider mean gives the federal verdict."),
        (True, [], 1, "The figures show no excess emission, but holds are open"),
        (True, [], 0, "There were no excess emissions."),
    ],
)
def test_the_conclusion_says_no_more_than_is_known(complete, deciders, holds, conclusion):
    groups = tuple(GroupHalfYear("G", ("L1", "L2"), "complies", 1.7, "Limit", 1, count) for count in (0, holds))
    excesses = tuple(Excess("L1", MONTH, "exceeds", "Limit", 1.9, 2, decided_by=decider) for decider in deciders)
    stated = HalfYearResult(HALF, complete, (), groups, excesses).conclusion
    assert (
        conclusion in stated
        and ("settled" in stated) == bool(holds)
        and not any(each.reported_earlier for each in excesses)
    )


def delete_the_second_line(example):
    example.sources.pop()
    example.top.pop("averaging_groups", None)
    example.instruments = {name: each for name, each in example.instruments.items() if each["source"] == "L1"}
    example.save_settings()


@pytest.mark.parametrize(("limit", "holds"), [(0.5, {"month.settings_changed": "hold"}), (0.4, {}), (0.7, {})])
def test_deleting_a_closed_line_takes_no_excess_from_the_whole_plant_and_breaks_no_page(example, limit, holds):
    under_ll(example)
    add_second_line(example, each_ug=750)
    example.source["extra_limits"] = [{"name": "Plant", "scope": "plant", "lb_per_ton": limit}]
    example.take()
    example.plant.close(MONTH, source="L2")
    delete_the_second_line(example)
    assert raised(example.result()) == holds
    assert example.plant.run().page.exists() and example.plant.report(MONTH) and example.plant.report(HALF)
    assert ("month.settings_changed" in raised(line(example))) == bool(holds)


def test_deleting_a_line_with_its_group_takes_no_excess_from_the_half_year(example):
    under_ll(example)
    add_second_line(example)
    example.scale_to(1.8)
    example.top["averaging_groups"] = [{"id": "G", "sources": ["L1", "L2"], "rule": "subpart_ll_cwpb1"}]
    example.take()
    example.plant.close(MONTH, source="L2")
    delete_the_second_line(example)
    assert "group of 2" in said(line(example), "month.settings_changed")[0]
