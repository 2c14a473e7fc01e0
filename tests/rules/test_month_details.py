"""What a month shows beside its figure, and the bounds of its checks on tonnage, stacks and siting."""

from datetime import date, timedelta

import pytest
from pytest import approx

from pipeline.results.read_only import reading
from pipeline.results.todo.action_items import action_items
from tests.support.example import LB_PER_HOUR, LB_PER_TON, MONTH, raised, rule, said, values_of
from tests.support.trains import add_train, with_manifold

UNROUNDED = "The total is compared with the limit unrounded."


def add_furnace(example, name="subpart_ll_bake", hours=20, **more):
    example.sources.append(
        {"id": "BF", "kind": "bake_furnace", "primary_devices": ["F1"], "limits": [rule(name)]} | more
    )
    row = {"source": "BF", "green_anode_short_tons": 100, "operating_hours": hours}
    example.others["anodes"] = [{"date": str(date(2026, 4, 1) + timedelta(n))} | row for n in range(30)]


def test_a_month_carries_its_limit_its_parts_and_what_it_rests_on(example):
    example.source["primary_devices"] = ["S1"]
    example.add_stack_runs("2026-04-07", 0.7, 1.4, 2.1, stacks_represented=2)
    result = example.take()
    detail = result.detail
    assert (result.limit_name, detail.limit_citation, detail.subpart, detail.band_top_lb_per_ton) == (
        "Subpart S, prebake",
        "40 CFR 60.192",
        "S",
        2.5,
    )
    assert (detail.roof_lb_per_hour, detail.primary_lb_per_hour, detail.aluminum_tons) == approx(
        (LB_PER_HOUR, 2.8, 5040)
    )
    assert values_of(detail.steps, "ΣAl", "P", "Es", "Ed", "Ep", "Et") == approx(
        (5040, 7, LB_PER_TON, 0.4, 0.4, LB_PER_TON + 0.4)
    )
    assert [step.symbol for step in detail.steps].count("Ep") == 1 and "60.195(b)(1)" in detail.steps[-1].source
    assert (len(detail.files), result.closed, result.deviation, detail.is_before_the_start) == (8, False, False, False)
    assert (detail.furnace_tons_per_hour, result.what_is_missing, result.can_be_closed, result.needs_closing) == (
        None,
        (),
        True,
        True,
    )
    assert raised(result, notes=True) == {"site.method_approval": "note"}
    assert [text.split(",")[0] for text in detail.decisions] == [UNROUNDED, "Roof flow is the actual flow"]


def test_a_report_states_each_decision_that_bore_on_the_month(example):
    example.source |= {"flow_basis": "standard", "rounding": "limit_digits", "non_detect": "half"}
    example.lab[0]["fluoride_ug"] = "<400"
    example.readings[0]["A1"] = ""
    example.readings[1]["A1"] = -1
    example.cassettes[0]["leak_rate_cfm"] = ""
    beginnings = [
        "The total is rounded",
        "Roof flow is corrected",
        "A non-detect counts at half",
        "A sensor is usable from 90%",
    ]
    beginnings += ["A run of doubtful quality", "A negative velocity"]
    decisions = example.take().detail.decisions
    assert [text[: len(beginning)] for text, beginning in zip(decisions, beginnings, strict=True)] == beginnings


def test_an_idle_month_has_no_figure_and_rests_on_its_zeros(example):
    example.source["primary_devices"] = ["S1"]
    example.add_stack_runs("2026-04-07", 0.7, 0.7, 0.7)
    example.add_tonnage(date(2026, 6, 1), 30, tons=0)
    example.take()
    (june,) = example.plant.month("2026-06").sources
    assert (june.verdict, june.valid_runs, june.stack_runs, june.figure, june.detail.aluminum_tons) == (
        "idle",
        0,
        (),
        None,
        0,
    )
    assert {entry.seq for entry in example.plant.log(type="production")[-30:]} <= set(june.detail.events)
    assert example.plant.month("2026-06").whole_plant_lb_per_ton is None


def test_what_is_missing_names_each_pending_run_and_each_stretch_of_days(example):
    example.drop(example.lab, run_id="R2", cassette_id="C1")
    example.runs[2]["downtime_min"] = 3000
    example.runs[2]["barometer_inhg"] = ""
    for day in ("2026-03-20", "2026-03-22", "2026-03-23"):
        example.drop(example.production, date=day)
    result = example.take()
    assert result.what_is_missing == (
        "R2 cannot be computed yet.",
        "1 of the 3 runs required are valid.",
        "L1 has no tonnage for 2026-03-20, 2026-03-22 to 2026-03-23.",
        "Run R2: There is no complete lab result for cassette C1.",
    )
    assert (result.can_be_closed, result.is_held) == (False, False)


def test_runs_in_a_month_that_produced_nothing_have_no_rate(example):
    example.change(example.production, {}, aluminum_short_tons=0)
    result = example.take()
    assert (result.verdict, said(result, "production.missing")) == (
        "incomplete",
        ["L1 produced nothing from 2026-03-26 to 2026-04-24."],
    )


def test_two_runs_can_be_approved_under_subpart_s_and_one_cannot(example):
    example.drop_run("R3")
    example.take()
    (approval,) = example.plant.waive("month.run_count", month=MONTH, reason="The agency's letter")
    result = example.result()
    assert (result.verdict, result.findings[0].waiver.by == "tester", approval.seq in result.detail.events) == (
        "complies",
        True,
        True,
    )
    example.plant.void("R2", reason="A bad pump")
    assert example.result().verdict == "incomplete"


def test_a_waiver_lapses_with_its_facts_and_says_so(example):
    example.source["cassette_span_ft"] = 40
    example.take()
    (waiver,) = example.plant.waive("site.cassette_span", month=MONTH, reason="Approved")
    assert (raised(example.result()), example.result().findings[0].waiver.standing) == ({}, False)
    assert raised(example.plant.month("2026-05").sources[0])["site.cassette_span"] == "hold"
    example.source["cassette_span_ft"] = 39
    example.save_settings()
    assert (
        example.result()
        .findings[0]
        .message.endswith(f"The waiver in event {waiver.seq} has lapsed: it was given for other facts.")
    )


def unusual(example):
    return [text.partition(", ")[0] for text in said(example.take(), "value.unusual")]


@pytest.mark.parametrize(
    ("usual", "days", "capacity", "found"),
    [
        (168, {"04-10": 839}, None, []),
        (168, {"04-10": 840, "04-11": 0}, None, ["The tonnage of 2026-04-10 is 840 tons"]),
        (168, {"03-25": 840, "04-30": 900}, None, ["The tonnage of 2026-04-30 is 900 tons"]),
        (2000, {"04-10": 3000}, None, []),
        (2000, {"04-10": 3001, "04-11": 3500}, None, ["The highest tonnage of 2026-04-10 to 2026-04-11 is 3500 tons"]),
        (168, {"04-10": 220}, 200, []),
        (168, {"04-10": 221}, 200, ["The highest tonnage of 2026-04-10 is 221 tons"]),
        (
            168,
            {f"04-1{n}": 150 * n for n in range(1, 7)},
            None,
            ["The tonnage of 2026-04-11 to 2026-04-16 is 900 tons"],
        ),
    ],
)
def test_a_days_tonnage_is_held_on_the_far_side_of_each_bound(example, usual, days, capacity, found):
    example.source["capacity_short_tons_per_day"] = capacity
    example.change(example.production, {}, aluminum_short_tons=usual)
    for day, tons in days.items():
        example.change(example.production, {"date": f"2026-{day}"}, aluminum_short_tons=tons)
    assert unusual(example) == found


def test_a_tests_own_production_rate_is_within_twice_the_months(example):
    example.source["primary_devices"] = ["S1"]
    for day, rate in enumerate((3.49, 3.5, 14, 14.01), 1):
        example.add_stack_runs(f"2026-04-0{day}", 0.7, production_short_tons_per_hour=rate)
    runs = example.take().stack_runs
    assert [bool(raised(run)) for run in runs] == [True, False, False, True]
    assert "where the month's tonnage gives 7 ton/h" in runs[0].findings[0].message


def test_a_stack_run_is_held_against_its_own_devices_runs_that_stand(example):
    example.source["primary_devices"] = ["S1", "S2"]
    example.add_stack_runs("2026-04-07", 0.7, 0.7, 3.5)
    example.add_stack_runs("2026-04-08", 7, 7, 7, device="S2")
    assert [bool(raised(run)) for run in example.take().stack_runs] == [False, False, True, False, False, False]
    example.plant.void("S1-2026-04-07-1", reason="A bad probe")
    assert raised(example.result().stack_runs[2]) == {}


@pytest.mark.parametrize(
    ("day", "rates", "why"),
    [
        ("2026-04-07", [0.7] * 2, "The test period holds 2 of the 3 stack runs required."),
        ("2026-03-07", [0.7] * 3, "S1 was last tested in 2026-03, and those runs are carried forward."),
    ],
)
def test_a_stack_test_that_is_short_or_old_says_which(example, day, rates, why):
    example.source["primary_devices"] = ["S1"]
    example.add_stack_runs(day, *rates)
    assert said(example.take(), "primary.stale") == [why]


def test_a_run_on_a_device_that_has_gone_is_noted_and_not_counted(example):
    example.source |= {
        "primary_devices": ["S1", "OLD"],
        "changes": [{"from": date(2026, 4, 1), "primary_devices": ["S1"]}],
    }
    example.add_stack_runs("2026-04-07", 0.7, 0.7, 0.7)
    example.add_stack_runs("2026-03-07", 0.7, device="OLD")
    example.add_stack_runs("2026-04-07", 0.7, device="OLD")
    result = example.take()
    assert [text.split()[0] for text in said(result, "stack.unlisted")] == ["OLD-2026-04-07-1"]
    assert (result.primary_lb_per_ton, len(result.stack_runs)) == (approx(0.1), 3)


def test_a_furnaces_month_has_its_anode_rate_and_counts_its_stack_runs(example):
    add_furnace(example)
    example.add_stack_runs("2026-04-07", 0.9, 1.0, 1.1, device="F1", source="BF")
    example.take()
    furnace = example.result(1)
    assert (furnace.valid_runs, furnace.detail.furnace_tons_per_hour, furnace.detail.aluminum_tons) == (3, 5, None)
    assert (furnace.roof_lb_per_ton, furnace.production_tons_per_hour, furnace.detail.decisions) == (
        None,
        None,
        (UNROUNDED,),
    )
    stale = example.plant.month("2027-04").sources[1]
    assert said(stale, "furnace.run_count") == ["BF has 0 of the 3 runs required in the test period."]


def test_what_a_furnace_lacks_is_cited_to_its_own_paragraphs(example):
    add_furnace(example, hours=0, primary_devices=["F1", "F2"])
    example.add_stack_runs("2026-04-07", 1, 1, 1, device="F1", source="BF")
    example.take()
    assert {found.statement: found.citation for found in example.result(1).findings} == {
        "F2 has no stack run in or before this month.": "40 CFR 63.848(c); 60.194",
        "BF has no operating hours in 2026-04.": "40 CFR 60.195(b)(4)(ii); 63.847(e)(7)",
    }


def test_a_subpart_s_furnace_counts_twice_its_anodes_in_the_plants_figure_and_the_years_tons(example):
    add_furnace(example, "subpart_s_bake", oven_cycle_hours=200, oven_cycle_anode_short_tons=500)
    example.add_stack_runs("2026-04-07", 0.5, 0.5, 0.5, device="F1", source="BF", production_short_tons_per_hour=5)
    example.take()
    assert example.plant.month(MONTH).whole_plant_lb_per_ton == approx(LB_PER_TON + 0.05)
    assert example.plant.inventory(2026)[1].known_short_tons == approx(0.05 * 6000 / 2000)


def test_the_plants_figure_weighs_each_furnace_by_its_aluminum_equivalent(example):
    add_furnace(example, "subpart_s_bake", oven_cycle_hours=100, oven_cycle_anode_short_tons=500)
    example.sources.append(
        {"id": "B2", "kind": "bake_furnace", "primary_devices": ["F2"], "limits": [rule("subpart_ll_bake")]}
    )
    example.add_stack_runs("2026-04-07", 0.5, 0.5, 0.5, device="F1", source="BF")
    example.add_stack_runs("2026-04-07", 3, 3, 3, device="F2", source="B2", production_short_tons_per_hour=15)
    example.take()
    assert example.plant.month(MONTH).whole_plant_lb_per_ton == approx(LB_PER_TON + 3.5 / 40)


def site_findings(example):
    """Siting needs no files."""
    example.save_settings()
    return [found.statement for found in example.result().findings if found.check.startswith("site.") and found.holds]


@pytest.mark.parametrize(
    ("dates", "is_short"),
    [
        ({"retired": date(2026, 4, 29)}, True),
        ({"retired": date(2026, 4, 30)}, False),
        ({"in_service": date(2026, 4, 2)}, True),
    ],
)
def test_the_anemometers_are_counted_on_the_day_that_has_fewest(example, dates, is_short):
    example.instruments["A2"] |= dates
    assert site_findings(example) == ["L1 has 1 of the 2 anemometers that its length calls for."] * is_short


@pytest.mark.parametrize(
    ("dates", "is_near"),
    [
        ({"retired": date(2026, 3, 31)}, False),
        ({"retired": date(2026, 4, 1)}, True),
        ({"in_service": date(2026, 4, 30)}, True),
        ({"in_service": date(2026, 5, 1)}, False),
    ],
)
def test_the_nearest_anemometer_is_one_that_serves_in_the_month(example, dates, is_near):
    example.source["sampler_center_ft"] = 100
    example.instruments["A1"]["position_ft"] = 150
    example.add_instrument("A3", "anemometer", unit="ft/min", position_ft=90, **dates)
    far = "The nearest anemometer of L1 is 15.24 m from the sampler's center, and 10 m is allowed."
    assert site_findings(example) == [far] * (not is_near)


def test_a_manifolds_faults_are_stated_with_what_the_method_asks(example):
    with_manifold(example, nozzle_diameter_m=0.51234, length_m=48, nozzle_velocity_heads=[1, 1.3, 0.7, 1, 1, 1, 1, 1])
    example.source["roof_length_ft"] = 2000  # of which 8% is 48.768 m
    assert site_findings(example)[1:] == [
        "The nozzle diameter is 0.5123 m, and the method asks for 0.4 to 0.5.",
        "The manifold's length is 48 m, and the method asks for 48.77 or more.",
        "Nozzle 2 read 30% from the mean velocity head, and 20% is allowed.",
        "Nozzle 3 read 30% from the mean velocity head, and 20% is allowed.",
    ]
    (unstated,) = said(example.result(), "site.manifold_unstated")
    assert "material" in unstated and "nozzle_diameter_m" not in unstated


def test_the_first_test_needs_a_recent_check_of_each_roof_instrument_that_serves(example):
    example.source["first_test"] = date(2026, 4, 2)
    example.add_instrument("LATER", "recorder", in_service=date(2026, 4, 3))
    example.add_instrument("FM", "flowmeters")
    example.drop(example.calibrations, instrument="T1")
    example.calibrate("2026-04-02", "A2", "certificate", measured="pass")
    expected = "A1, T1 did not pass a check in the 60 days before the first test on 2026-04-02."
    assert said(example.take(), "calibration.initial") == [expected]


@pytest.mark.parametrize(("times", "months", "is_held"), [(5, 2, False), (5.01, 2, True), (5.01, 1, False)])
def test_a_month_is_held_under_a_fifth_of_at_least_two_earlier_ones(example, times, months, is_held):
    example.top["first_month"] = MONTH
    earlier = [("2025-04", times * LB_PER_TON), ("2026-03", times * LB_PER_TON)][:months]
    example.others["past"] = [
        {"month": month, "source": "L1", "total_lb_per_ton": total} for month, total in [*earlier, ("2025-03", 0.01)]
    ]
    assert bool(raised(example.take())) == is_held


def stray(example, **cells):
    return example.lab[0] | {"run_id": "X9", "batch_id": "Other"} | cells


def months_waiting(example):
    results = [(month, each) for month in ("2026-03", MONTH, "2026-05") for each in example.plant.month(month).sources]
    return [(each.id, month) for month, each in results if "run.sheet_missing" in raised(each)]


@pytest.mark.parametrize(
    ("cells", "places"),
    [
        ({}, [("L1", "2026-05")]),
        ({"batch_id": "BR1"}, [("L1", MONTH)]),
        ({"run_id": "L2-9"}, [("L2", "2026-05")]),
    ],
)
def test_rows_without_a_sheet_wait_where_they_say_or_with_their_batch_or_in_the_latest_month(example, cells, places):
    example.sources.append(example.source | {"id": "L2"})
    example.add_run("May", "2026-05-04 08:00")
    example.take()
    assert example.send("stray.csv", [stray(example, **cells)]).ok
    assert months_waiting(example) == places


@pytest.mark.parametrize(
    ("said_of_it", "places"),
    [
        ({"sampled_month": "2026-03"}, [("L1", "2026-03"), ("L2", "2026-03")]),
        ({"sampled_date": "2026-03-10", "source": "L2"}, [("L2", "2026-03")]),
    ],
)
def test_a_forms_rows_without_a_sheet_wait_in_the_month_and_line_that_they_give(example, said_of_it, places):
    example.sources.append(example.source | {"id": "L2"})
    fixed = {"batch_id": "Other", "run_label": "Test 9", "fraction": "total"} | said_of_it
    columns = {"cassette_id": "Filter", "fluoride": "Found"} | {name: {"value": value} for name, value in fixed.items()}
    example.top["layouts"] = [
        {"name": "Lab", "when": "Filter", "tables": [{"kind": "lab_results", "columns": columns}]}
    ]
    example.take()
    assert example.send("stray.csv", "Filter,Found (µg)\nC1,375\nC2,375\n").ok
    assert months_waiting(example) == places


def test_a_traverse_without_its_sheet_waits_in_the_month_of_its_file(example):
    with_manifold(example)
    example.add_run("May", "2026-05-04 08:00")
    add_train(example, "M9", "2026-04-26 08:00")
    example.others["trains"].pop()
    expected = "Lab and traverse rows name run M9, which has no field sheet, so they count nowhere."
    assert said(example.take(), "run.sheet_missing") == [expected]


@pytest.mark.parametrize(
    ("stamp", "is_held"),
    [("2026-04-02 08:00:00", False), ("2026-04-05 08:00:00", True), ("2026-04-05 08:15:00", False)],
)
def test_a_conflict_over_readings_holds_the_month_only_during_a_run(example, stamp, is_held):
    example.readings += [
        example.readings[0] | {"timestamp": f"2026-04-0{moment}:00"} for moment in ("2 08:00", "5 08:15")
    ]
    example.readings.sort(key=lambda row: row["timestamp"])
    example.take()
    example.send("again.csv", [example.of(example.readings, timestamp=stamp)[0] | {"A1": 1}])
    assert raised(example.result()) == ({"month.conflict": "hold"} if is_held else {})


def test_against_actual_flow_the_standard_temperature_does_not_change_the_figure(example):
    example.top["standard_temperature_c"] = 25
    assert example.take().total_lb_per_ton == approx(LB_PER_TON)


def test_at_20_degrees_the_working_has_no_factor_for_the_standard_temperature(example):
    steps = example.take().runs[0].detail.steps
    assert steps and not [step for step in steps if "over that at 20 °C" in step.name]


def test_another_lines_overdue_anemometer_holds_none_of_this_lines_runs(example):
    example.sources.append(example.source | {"id": "L2", "roof_length_ft": 100})
    example.add_instrument("B1", "anemometer", "L2", unit="ft/min")
    example.add_instrument("B2", "anemometer", "L2", unit="ft/min")
    example.change(example.calibrations, {"instrument": "B1"}, date="2024-01-01")
    result = example.take()
    assert (result.verdict, result.open_holds) == ("complies", 0)


def test_a_run_says_which_of_its_criteria_it_passed(example):
    example.drop_run("R3")
    example.add_run("R3", "2026-04-21 08:00", hours=20)
    whole, _, short = example.take().runs
    assert whole.detail.judged and all(criterion.passed for criterion in whole.detail.judged)
    assert [criterion.passed for criterion in short.detail.judged if criterion.says == "hours sampled"] == [False]


def test_a_lab_may_write_a_runs_number_with_a_leading_zero(example):
    example.change(example.lab, {"run_id": "R1"}, run_id="R01")
    result = example.take()
    assert (result.valid_runs, result.open_holds, result.total_lb_per_ton) == (3, 0, approx(LB_PER_TON))


def test_a_waiver_is_stored_under_the_subject_that_earlier_releases_used(example):
    example.drop_run("R3")
    example.take()
    (waiver,) = example.plant.waive("month.run_count", month=MONTH, reason="The agency approved two runs")
    assert waiver.data["subject"] == "month 2026-04"


def test_subpart_s_has_a_limit_for_a_bake_furnace(example):
    add_furnace(example, "subpart_s_bake", oven_cycle_hours=400, oven_cycle_anode_short_tons=2000)
    example.take()
    assert example.result(1).limit == 0.1  # 40 CFR 60.192(a)(3)


def test_a_month_that_lacks_the_tonnage_of_an_old_stack_test_says_so_and_offers_that_month(example):
    example.source |= {"primary_devices": ["S1"], "uncontrolled": False}
    example.add_stack_runs("2026-01-12", 1, 1, 1)
    (finding,) = [each for each in example.take().findings if each.check == "production.missing"]
    assert finding.statement.startswith("The stack test of January 2026 is divided by the production of that month.")
    with reading(example.folder) as results:
        items = {item.key: item for item in action_items(results, date(2026, 5, 20))}
    item = items["production.missing/L1/2026-04"]
    assert item.entry_buttons[-1].arguments == {"source": "L1", "month": "2026-01"}
