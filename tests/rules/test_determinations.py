"""The half-year, groups, bake furnaces, the whole plant, deadlines and the plan."""

import re
from datetime import date, timedelta

import pytest
from pytest import approx

from pipeline.base.periods import Month
from pipeline.evaluation.outlook.headroom import headroom
from pipeline.evaluation.outlook.trends import change_by_cause
from pipeline.results.read_only import reading
from potwatch import NotAllowedError, UsageError
from tests.support.example import LB_PER_HOUR, LB_PER_TON, raised, rule
from tests.support.trains import add_train, with_manifold


def under_ll(example):
    example.source |= {
        "limits": [rule("subpart_ll_cwpb1")],
        "production_basis": "calendar_month",
        "roof_testing": "half_yearly",
    }
    example.production = []
    example.add_tonnage(date(2026, 1, 1), 181)


def test_the_half_year_takes_each_run_at_its_own_months_rate(example):
    under_ll(example)
    example.drop_run("R3")
    example.add_run("R3", "2026-05-04 08:00")
    for row in example.production[120:151]:  # May
        row["aluminum_short_tons"] = 84
    example.source |= {"primary_devices": ["S1"]}
    example.add_stack_runs("2026-06-10", 0.7, 0.7, 0.7)
    example.take()
    half = example.plant.half_year("2026-H1")
    (line,) = half.sources
    assert (line.verdict, line.roof_lb_per_ton, line.primary_lb_per_ton) == (
        "complies",
        approx(LB_PER_TON * 4 / 3),
        approx(0.1),
    )
    assert raised(line) == {"month.run_spacing": "hold"} and "not yet settled" in half.conclusion
    example.plant.waive("month.run_spacing", month="2026-H1", reason="The approved schedule")
    assert example.plant.half_year("2026-H1").conclusion == "There were no excess emissions."


def test_two_runs_in_a_half_year_do_not_show_that_there_was_no_excess(example):
    under_ll(example)
    example.drop_run("R3")
    example.take()
    half = example.plant.half_year("2026-H1")
    assert (half.sources[0].verdict, half.complete, half.excess_emissions) == ("incomplete", False, ())
    assert "incomplete" in half.conclusion
    with pytest.raises(NotAllowedError, match="Subpart LL"):
        example.plant.waive("month.run_count", month="2026-H1", reason="Asked")


def test_the_excess_is_the_half_years_under_ll_and_the_months_under_s(example):
    example.scale_to(2.6)
    example.take()
    assert [(e.period, e.figure) for e in example.plant.half_year("2026-H1").excess_emissions] == [
        ("2026-04", approx(2.6))
    ]
    example.source |= {"limits": [rule("subpart_ll_cwpb1")], "production_basis": "calendar_month"}
    excess = example.save_settings().half_year("2026-H1").excess_emissions
    assert [(e.period, e.decided_by) for e in excess] == [("2026-H1", None), ("2026-04", "the half-year")]


@pytest.mark.parametrize(("second_line", "verdict"), [(2.129, "complies"), (2.131, "exceeds")])
def test_a_group_is_weighed_by_its_aluminum(example, second_line, verdict):
    under_ll(example)
    example.sources.append(example.source | {"id": "L2"})
    example.top["averaging_groups"] = [{"id": "G", "sources": ["L1", "L2"], "rule": "subpart_ll_cwpb1"}]
    for name, kind, unit in (
        ("B1", "anemometer", "ft/min"),
        ("B2", "anemometer", "ft/min"),
        ("U1", "temperature", "degF"),
    ):
        example.add_instrument(name, kind, "L2", unit=unit)
    example.change(example.readings, {}, B1=250, B2=250, U1=95)
    example.add_tonnage(date(2026, 1, 1), 181, tons=504, source="L2")
    for day in (2, 11, 21):
        example.add_run(f"Q{day}", f"2026-04-{day:02} 08:00", each_ug=3 * 375 * second_line / LB_PER_TON, source="L2")
    example.take()
    half = example.plant.half_year("2026-H1")
    (group,) = half.groups
    assert (group.total_lb_per_ton, group.verdict) == (approx((LB_PER_TON + 3 * second_line) / 4), verdict)
    assert [(e.source, e.decided_by) for e in half.excess_emissions] == [("G", None)] * (verdict == "exceeds") + [
        ("L2", "the group G")
    ] * 2


def with_furnace(example, name, **more):
    example.sources.append(
        {"id": "BF", "kind": "bake_furnace", "primary_devices": ["F1"], "limits": [rule(name)]} | more
    )
    row = {"source": "BF", "green_anode_short_tons": 100, "operating_hours": 20}
    example.others["anodes"] = [{"date": str(date(2026, 4, 1) + timedelta(n))} | row for n in range(30)]


def test_a_subpart_ll_furnace_and_the_whole_plant(example):
    with_furnace(example, "subpart_ll_bake")
    example.add_stack_runs("2026-04-07", 0.9, 1.0, 1.1, device="F1", source="BF")
    example.take()
    assert (example.result(1).total_lb_per_ton, example.result(1).verdict) == (approx(0.2), "complies")
    assert example.plant.month("2026-04").whole_plant_lb_per_ton == approx(LB_PER_TON + 0.1)
    assert [example.plant.month(month).sources[1].verdict for month in ("2027-03", "2027-04")] == [
        "complies",
        "incomplete",
    ]


def test_a_furnace_needs_three_runs(example):
    with_furnace(example, "subpart_ll_bake_new")
    example.add_stack_runs("2026-04-07", 0.05, 0.05, device="F1", source="BF")
    example.take()
    assert raised(example.result(1)) == {"furnace.run_count": "wait"}
    assert example.plant.month("2026-04").whole_plant_lb_per_ton is None


def test_a_subpart_s_bake_plant_is_per_ton_of_aluminum_equivalent_and_needs_four_hours(example):
    with_furnace(example, "subpart_s_bake", oven_cycle_hours=200, oven_cycle_anode_short_tons=500)
    example.add_stack_runs("2026-04-07", 0.51, 0.51, 0.51, device="F1", source="BF")
    example.take()
    assert (example.result(1).total_lb_per_ton, example.result(1).verdict) == (approx(0.102), "exceeds")
    for run_id, more in (("OK", {}), ("SHORT", {"downtime_min": 1}), ("SMALL", {"meter_end_ft3": 120})):
        add_train(example, run_id, "2026-04-09 08:00", hours=4, device="F1", source="BF", **more)
    example.take()
    assert [run.status for run in example.result(1).stack_runs[3:]] == ["valid", "invalid", "invalid"]


def due_dates(example):
    return {deadline.id: (str(deadline.due), deadline.submitted) for deadline in example.plant.deadlines()}


def test_deadlines_and_their_clearing(example):
    example.source |= {"planned_tests": [date(2026, 5, 20)], "extra_deadlines": ["results", "excess_report"]}
    example.source |= {
        "primary_devices": ["S1"],
        "primary_testing": "yearly",
        "quarterly_reports_from": date(2026, 7, 1),
    }
    example.add_stack_runs("2026-04-07", 0, 0, 0)
    example.scale_to(2)
    example.take()
    expected = {
        "notice/L1/2026-05-20": "2026-05-05",
        "exemplary/L1/2026-04": "2026-05-24",
        "results/L1/2026-04": "2026-06-23",
        "excess-report/L1/2026-H1": "2026-07-30",
        "excess-report/L1/2026-Q3": "2026-10-30",
        "stack-test/L1/S1/2027-04": "2027-04-30",
    }
    assert {name: (day, None) for name, day in expected.items()}.items() <= due_dates(example).items()
    (event,) = example.plant.submit("results/L1/2026-04", on="2026-06-01", reason="By the portal")
    assert due_dates(example)["results/L1/2026-04"] == ("2026-06-23", date(2026, 6, 1))
    example.plant.withdraw(event.seq, reason="It bounced")
    assert due_dates(example)["results/L1/2026-04"] == ("2026-06-23", None)


@pytest.mark.parametrize(
    ("limit", "more", "first", "later", "citation"),
    [
        (rule("subpart_s_prebake"), {}, "2026-03-03", "2026-05-05", "60.194(c)"),
        (rule("subpart_ll_cwpb1"), {}, "2026-02-01", "2026-03-21", "63.7(b)(1)"),
        (rule("subpart_ll_cwpb1"), {"test_notice_days": 10}, "2026-02-01", "2026-05-10", "63.7(b)(1)"),
        (rule("permit", lb_per_ton=2), {"test_notice_days": 10}, "2026-03-23", "2026-05-10", "permit"),
        (rule("permit", lb_per_ton=2), {}, None, None, ""),
    ],
)
def test_a_tests_notice_goes_by_its_rule(example, limit, more, first, later, citation):
    example.source |= {"limits": [limit], "first_test": date(2026, 4, 2), "planned_tests": [date(2026, 5, 20)]} | more
    notices = example.save_settings().deadlines()
    assert [str(each.due) for each in notices] == list(filter(None, [first, later]))
    assert all(citation in each.citation for each in notices[1:])


def test_a_furnace_cites_its_own_paragraphs(example):
    with_furnace(example, "subpart_ll_bake")
    example.add_stack_runs("2026-04-07", 0.9, 1.0, 1.1, device="F1", source="BF")
    example.take()
    text = example.plant.explain("2026-04", source="BF") + example.plant.explain("2026-H1", source="BF")
    assert set(re.findall(r"63\.847\(\w\)\(\d\)", text)) == {"63.847(d)(4)", "63.847(e)(3)", "63.847(e)(7)"}
    assert [d.citation for d in example.plant.deadlines() if d.is_a_test] == ["40 CFR 63.848(c)"]


def test_a_plan_from_typed_values_is_epas_example(example):
    typed = {"lb_per_ton": 1, "production_tons_per_hour": 6, "velocity_ft_per_min": 250, "area_ft2": 8700}
    (plan,) = example.save_settings().plan(month="2027-02", hours=72, duct_diameter_in=100, **typed)
    found = (
        plan.concentration_ug_per_ft3,
        plan.total_volume_ft3,
        plan.volume_per_cassette_ft3,
        plan.flow_per_cassette_cfm,
    )
    assert found == approx((20.855, 575.40, 71.925, 71.925 / 4320), rel=1e-4)
    assert (plan.roofs[0].anemometers_required, plan.roofs[0].span_required_ft) == (2, approx(44.8))
    assert plan.traverse_points_in == approx([4.4, 14.6, 29.6, 70.4, 85.4, 95.6], abs=0.05)
    assert [start.day for start in plan.run_starts] == [2, 9, 16]
    with pytest.raises(UsageError, match="24 hours"):
        example.plant.plan(hours=23)


def test_a_plan_from_history(example):
    example.take()
    (plan,) = example.plant.plan()
    assert plan.concentration_ug_per_ft3 == approx(LB_PER_HOUR / 60 * 4.536e8 / (17400 * 250))


def test_a_manifolds_plan_gives_the_duct_velocity(example):
    with_manifold(example)
    (roof,) = example.save_settings().plan(velocity_ft_per_min=250)[0].roofs
    assert (roof.duct_velocity_m_per_s, roof.span_required_ft * 0.3048) == approx((12.85875, 35))


def headroom_of(example):
    with reading(example.folder) as book:
        return headroom(book.evaluator, book.settings.sources[0], Month(2026, 4))


def test_headroom_is_what_the_runs_to_come_may_average(example):
    example.source |= {"primary_devices": ["S1"]}
    example.add_stack_runs("2026-04-07", 0.7, 0.7, 0.7)
    example.drop_run("R2")
    example.drop_run("R3")
    example.take()
    ahead = headroom_of(example)
    assert ahead.highest_mean_lb_per_ton == approx((3 * 1.8 - LB_PER_TON) / 2)
    assert ahead.start_by == (date(2026, 4, 27), date(2026, 4, 30))  # runs of three days


@pytest.mark.parametrize(
    ("further", "highest"),
    [({"scope": "roof", "lb_per_ton": 1}, (3 - LB_PER_TON) / 2), ({"lb_per_hour": 3.5}, (1.5 - LB_PER_TON) / 2)],
)
def test_headroom_answers_to_the_tightest_limit(example, further, highest):
    example.source["extra_limits"] = [{"name": "State"} | further]
    example.drop_run("R2")
    example.drop_run("R3")
    example.take()
    assert (headroom_of(example).highest_mean_lb_per_ton, headroom_of(example).limit_name) == (approx(highest), "State")


def test_headroom_says_what_it_would_be_with_a_voided_run(example):
    example.drop_run("R3")
    example.change(example.lab, {"run_id": "R2"}, fluoride_ug=3000)
    example.take()
    example.plant.void("R2", reason="Looked high")
    assert headroom_of(example).if_doubted == (approx((4 * 1.9 - 9 * LB_PER_TON) / 2), "run R2")


def test_the_last_starts_pass_the_spacing_rule(example):
    example.source |= {"limits": [rule("subpart_ll_cwpb1")], "production_basis": "calendar_month"}
    for run_id in ("R1", "R2", "R3"):
        example.drop_run(run_id)
    example.add_run("March", "2026-03-20 08:00")
    example.take()
    assert headroom_of(example).start_by == (date(2026, 4, 14), date(2026, 4, 27), date(2026, 4, 30))


def test_a_change_is_split_by_cause(example):
    example.add_tonnage(date(2026, 5, 2), 30)
    for day in (2, 11, 21):
        example.add_run(f"M{day}", f"2026-05-{day:02} 08:00", each_ug=750)
    example.change(example.readings[864:], {}, A1=500, A2=500)
    parts = change_by_cause(example.take(), example.plant.month("2026-05").sources[0])
    assert parts == approx(
        {"Concentration": 1.5 * LB_PER_TON, "Air flow": 1.5 * LB_PER_TON, "Production": 0, "Stacks": 0}
    )
