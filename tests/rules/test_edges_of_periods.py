"""What months, half-years and years take from each other, at the bounds of each rule."""

from datetime import date

import pytest
from pytest import approx

from tests.rules.test_longer_periods import (
    HALF,
    add_second_line,
    delete_the_second_line,
    idle_after_april,
    line,
    under_ll,
)
from tests.rules.test_obligations import add_test, furnace, with_coke
from tests.rules.test_omissions import ug
from tests.rules.test_outlook import headroom_in
from tests.support.example import LB_PER_TON, MONTH, raised, rule, said


def test_a_half_year_of_months_keeps_a_closed_months_verdict_and_tons_and_says_that_it_moved(example):
    idle_after_april(example)
    example.take()
    example.plant.close(MONTH)
    example.send(
        "less.csv", [row | {"aluminum_short_tons": row["aluminum_short_tons"] / 8} for row in example.production]
    )
    example.plant.accept(file="less.csv", reason="Reweighed")
    assert (line(example).verdict, line(example).aluminum_tons) == ("complies", 30 * 168)
    assert raised(line(example))["month.moved"] == "hold" and example.result().since_closing.verdict == "exceeds"


def test_tonnage_that_comes_after_its_month_was_closed_without_it_counts_in_the_half_year(example):
    under_ll(example)
    last_day = example.production.pop()
    example.take()
    example.plant.close("2026-06")
    example.send("late.csv", [last_day])
    assert line(example).aluminum_tons == 91 * 168


def test_a_half_year_takes_the_strictest_limit_of_its_tested_months(example):
    under_ll(example, limits=[rule("subpart_ll_cwpb1"), rule("subpart_ll_cwpb2", "2026-05-01")])
    example.add_run("May", "2026-05-04 08:00")
    example.take()
    assert line(example).limit_lb_per_ton == 1.9


def test_a_half_years_cos_is_the_mean_of_its_months(example):
    with_coke(example)
    example.others["coke"][0]["sulfur_pct"] = 1.5
    example.take()
    assert line(example).pollutants[0].figure == approx(234 * 2100 / 168 * (0.015 / 30 + 0.03 / 31 + 0.03 / 30) / 3)


@pytest.mark.parametrize(("anode_tons", "holds"), [(3528, {}), (3529, {"value.unusual": "hold"})])
def test_a_line_may_consume_seven_tenths_of_a_ton_of_anode_for_a_ton(example, anode_tons, holds):
    with_coke(example)
    example.others["anodes"][0]["anode_consumed_short_tons"] = anode_tons
    assert raised(example.take().pollutants[0]) == holds


def test_no_half_year_decides_a_permits_monthly_limit(example):
    under_ll(example, extra_limits=[{"name": "Permit", "lb_per_ton": 0.4}])
    example.take()
    assert [(each.period, each.decided_by) for each in example.plant.half_year(HALF).excess_emissions] == [
        (MONTH, None)
    ]


def test_a_half_year_covers_a_pollutant_that_is_listed_in_its_last_month(example):
    under_ll(example, changes=[{"from": date(2026, 6, 1), "pollutants": ["tf", "pm"]}])
    assert "(L1); particulate matter (L1). It does not" in example.save_settings().half_year(HALF).coverage


def test_a_year_adds_the_stacks_unless_its_limit_is_on_the_roof(example):
    example.top["first_month"] = MONTH
    year = {"period": "calendar_year", "lb_per_ton": 1}
    example.source["extra_limits"] = [year | {"name": "All"}, year | {"name": "Roof", "scope": "roof"}]
    example.source["primary_devices"] = ["S1"]
    example.add_stack_runs("2026-04-07", 0.7, 0.7, 0.7)
    assert [each.figure for each in example.take().extra_limits] == approx([LB_PER_TON + 0.1, LB_PER_TON])


def test_a_limit_from_the_first_of_a_month_covers_all_of_it_and_takes_a_carried_stack_test(example):
    limit = {"name": "New", "lb_per_ton": 1, "from": date(2026, 4, 1), "primary_testing": "yearly"}
    under_ll(example, primary_devices=["S1"], extra_limits=[limit])
    example.add_stack_runs("2026-03-07", 0.7, 0.7, 0.7, production_short_tons_per_hour=7)
    (new,) = example.take().extra_limits
    assert (new.verdict, new.figure) == ("complies", approx(LB_PER_TON + 0.1))


def test_a_line_that_owes_a_test_brings_no_earlier_one_to_the_plants_month(example):
    example.add_tonnage(date(2026, 5, 2), 30)
    for day in (4, 12, 21):
        example.add_run(f"May{day}", f"2026-05-{day:02} 08:00")
    add_second_line(example)
    example.source["extra_limits"] = [{"name": "Plant", "scope": "plant", "lb_per_ton": 1}]
    example.take()
    assert example.plant.month("2026-05").sources[0].extra_limits[0].verdict == "incomplete"


def test_a_deleted_lines_excess_is_held_once_under_fluoride_up_to_its_last_test(example):
    under_ll(example, pollutants=["tf", "opacity"])
    example.source["limits"].append(rule("permit", pollutant="opacity", opacity_pct=10))
    example.add_run("March", "2026-03-10 08:00")
    add_second_line(example, each_ug=750)
    example.add_run("Q0", "2026-03-10 08:00", source="L2")
    example.source["extra_limits"] = [{"name": "Plant", "scope": "plant", "lb_per_ton": 0.5}]
    example.take()
    delete_the_second_line(example)
    result = example.result()
    assert any("“Plant”" in text for text in said(result, "month.settings_changed"))
    assert not any("“Plant”" in text for text in said(result.pollutants[0], "month.settings_changed"))


@pytest.mark.parametrize(("limit", "is_noted"), [("subpart_s_prebake", True), ("subpart_ll_cwpb1", False)])
def test_only_subpart_s_needs_cassettes_approved(example, limit, is_noted):
    example.source |= {
        "limits": [rule(limit)],
        "production_basis": "trailing_30_days" if is_noted else "calendar_month",
    }
    assert bool(said(example.take(), "site.method_approval")) == is_noted


def test_a_month_names_its_pending_runs_and_rests_on_its_tonnage(example):
    example.drop(example.lab, run_id="R2")
    result = example.take()
    assert "R2" in said(result, "month.run_pending")[0]
    april_10 = next(entry for entry in example.plant.log(type="production") if "2026-04-10" in entry.summary)
    assert april_10.seq in result.detail.events


def test_a_voided_run_and_an_exclusion_are_tried_together(example):
    """Alone they give 0.472 and 0.479 lb/ton, and together 0.523."""
    example.source["limits"] = [rule("permit", lb_per_ton=0.5)]
    example.add_run("R4", "2026-04-26 08:00", each_ug=600)
    example.change(example.readings[:288], {}, A1=500)
    example.take()
    example.plant.exclude("A1", "2026-04-02", "2026-04-05", reason="Looked high")
    example.plant.void("R4", reason="Doubted")
    assert "0.523 lb/ton" in said(example.result(), "month.left_out")[0]


@pytest.mark.parametrize(("months", "holds"), [(("2025-04", "2025-05"), True), (("2025-03", "2025-04"), False)])
def test_a_low_month_is_held_against_the_twelve_before_it(example, months, holds):
    example.top["first_month"] = MONTH
    example.others["past"] = [{"month": month, "source": "L1", "total_lb_per_ton": 2.5} for month in months]
    assert bool(said(example.take(), "value.unusual")) == holds


def test_a_bake_plant_under_subpart_s_has_its_own_limit(example):
    furnace(example, limits=[rule("subpart_s_bake")], oven_cycle_hours=24, oven_cycle_anode_short_tons=240)
    assert example.save_settings().month(MONTH).sources[0].limit_lb_per_ton == 0.1


def test_a_source_that_produced_before_its_first_limit_has_unknown_tons_for_those_months(example):
    furnace(example, limits=[rule("subpart_ll_bake", "2026-03-01")])
    add_test(example, "2026-03-10", lb_per_hour=1)
    example.take()
    assert example.plant.inventory(2026)[0].missing_months[:2] == ("2026-01", "2026-02")


def test_a_run_that_was_made_early_lets_the_last_one_start_late(example):
    under_ll(example, roof_testing="monthly")
    example.drop_run("R3")
    example.take()
    assert headroom_in(example).start_by == (date(2026, 4, 30),)
    example.plant.void("R2", reason="Spilled")
    assert headroom_in(example).start_by == (date(2026, 4, 27), date(2026, 4, 30))


def test_the_headroom_if_doubted_is_the_least_of_all(example):
    """With both voided runs counted, two more may average (5 × 1.9 − 0.41 − 4 − 3) / 2."""
    example.change(example.lab, {"run_id": "R2"}, fluoride_ug=ug(4))
    example.change(example.lab, {"run_id": "R3"}, fluoride_ug=ug(3))
    example.take()
    for run_id in ("R2", "R3"):
        example.plant.void(run_id, reason="Doubted")
    assert headroom_in(example).if_doubted[0] == approx((9.5 - LB_PER_TON - 7) / 2)


def test_a_groups_headroom_counts_the_other_lines_figure(example):
    """The other line emits 1.64 lb/ton from as many tons, so this one may have a mean of 1.76 under 1.7."""
    under_ll(example, roof_testing="monthly")
    add_second_line(example, each_ug=1500)
    example.top["averaging_groups"] = [{"id": "G", "sources": ["L1", "L2"], "rule": "subpart_ll_cwpb1"}]
    example.drop_run("R3")
    example.take()
    mean = 2 * 1.7 - 4 * LB_PER_TON
    assert headroom_in(example).highest_mean_lb_per_ton == approx(3 * mean - 2 * LB_PER_TON)
