"""No compliance by omission: every row has an account, and no doubt decides a verdict unseen."""

from datetime import date

import pytest
from pytest import approx

from pipeline.results.headline import headline
from pipeline.results.read_only import reading
from pipeline.settings.load import parse_settings
from potwatch import NotAllowedError, SettingsError
from tests.support.clock import run_on
from tests.support.example import LB_PER_TON, MONTH, raised, rule
from tests.support.trains import add_train, with_manifold, with_stack_trains

HALF = "2026-H1"


def ug(lb_per_ton):
    return 375 * lb_per_ton / LB_PER_TON


def with_a_high_fourth_run(example, **more):
    """1.7, 1.7, 1.7 and 5.5 lb/ton: 2.65 in all."""
    example.scale_to(1.7)
    example.add_run("R4", "2026-04-25 08:00", each_ug=ug(5.5) * more.get("hours", 72) / 72, **more)


def under_ll(example, **more):
    example.source |= {"limits": [rule("subpart_ll_cwpb1")], "production_basis": "calendar_month"} | more


def line(example):
    return example.plant.half_year(HALF).sources[0]


def test_rows_without_a_sheet_leave_the_month_incomplete_until_they_are_disowned(example):
    with_a_high_fourth_run(example)
    example.drop(example.runs, run_id="R4")
    assert (example.take().verdict, raised(example.result())) == ("incomplete", {"run.sheet_missing": "wait"})
    example.plant.void("r4", reason="Another plant's samples")
    assert (example.result().verdict, example.result().open_holds) == ("complies", 0)


def test_rows_without_a_sheet_go_to_the_month_of_their_batch_and_only_alert_once_it_is_closed(example):
    example.add_run("May", "2026-05-04 08:00")
    example.take()
    example.plant.close(MONTH)
    example.send("stray.csv", [example.lab[0] | {"run_id": "R9"}])
    assert example.result().since_closing is None
    assert "run.sheet_missing" not in raised(example.plant.month("2026-05").sources[0])
    assert "No run sheet for R9" in [alert.title for alert in example.plant.run().alerts]


def test_a_retracted_sheet_keeps_its_month_incomplete_and_once_disowned_held(example):
    with_a_high_fourth_run(example)
    sheet = example.runs.pop()
    example.add_run("May", "2026-05-04 08:00")
    example.take()
    example.send("fourth.csv", [sheet])
    example.plant.retract("fourth.csv", reason="Unsigned")
    assert raised(example.result()) == {"run.sheet_missing": "wait"}
    example.plant.void("R4", reason="No sheet")
    assert raised(example.result()) == {"month.left_out": "hold"}


def test_a_sub_run_without_its_sheet_leaves_its_run_pending(example):
    with_manifold(example)
    example.change(example.others["trains"], {"run_id": "M1"}, sub_run="1")
    for name in ("traverses", "train_lab"):
        example.change(example.others[name], {"run_id": "M1"}, sub_run="1")
    add_train(example, "M1", "2026-04-03 08:00", sub_run="2")
    example.others["trains"].pop()
    assert raised(example.take().runs[0]) == {"run.sheet_missing": "wait"}


def test_readings_between_sub_runs_are_not_of_the_run(example):
    with_manifold(example)
    for name in ("trains", "traverses", "train_lab"):
        example.drop(example.others[name], run_id="M1")
    for sub_run, start in (("1", "2026-04-02 08:00"), ("2", "2026-04-03 08:00")):
        add_train(example, "M1", start, hours=4, sub_run=sub_run)
    for row in example.readings:
        if "2026-04-02 12:00:00" < row["timestamp"] <= "2026-04-03 08:00:00":
            row |= {"A1": 60, "A2": 60}
    run = example.take().runs[0]
    assert (run.velocity_ft_per_min, raised(run), run.detail.sensors[0].coverage_pct) == (approx(250), {}, 100)


@pytest.mark.parametrize(
    ("rows", "held"),
    [
        ([("particulate", "", 175), ("gaseous", "", 100), ("gaseous", "2", 100)], True),
        ([("particulate", "", 175), ("gaseous", "", 200), ("gaseous", "1", 150), ("gaseous", "2", 50)], False),
        ([("total", "", 375), ("particulate", "", 175), ("gaseous", "", 208)], True),
        ([("total", "", 375), ("particulate", "", 175), ("gaseous", "", 207)], False),
        ([("total", "", 375), ("particulate", "", 375), ("gaseous", "", "<20")], False),
    ],
)
def test_lab_rows_that_add_up_in_two_ways(example, rows, held):
    first = example.lab.pop(0)
    example.lab += [first | {"fraction": fraction, "pad": pad, "fluoride_ug": mass} for fraction, pad, mass in rows]
    assert raised(example.take().runs[0]) == ({"lab.ambiguous": "hold"} if held else {})


def test_an_invalid_run_that_decides_the_verdict_holds_the_month_and_its_half_year(example):
    under_ll(example)
    with_a_high_fourth_run(example, hours=23)
    assert (example.take().total_lb_per_ton, raised(example.result())) == (approx(1.7), {"month.left_out": "hold"})
    assert "2.65 lb/ton" in example.result().findings[0].message and line(example).open_holds == 1
    example.plant.waive("month.left_out", month=MONTH, reason="The pump tripped")
    assert line(example).open_holds == 0


def test_two_doubts_that_decide_only_together_are_held(example):
    example.scale_to(1.7)
    example.add_run("R4", "2026-04-25 08:00", each_ug=ug(2.4))
    example.add_run("R5", "2026-04-16 08:00", hours=12, each_ug=ug(2.4) / 6)
    example.take()
    example.plant.void("R4", reason="Looked high")
    assert "1.98 lb/ton" in example.result().findings[0].message


def test_a_doubt_is_tried_against_a_further_limit_too(example):
    example.source["extra_limits"] = [{"name": "State", "lb_per_ton": 0.5}]
    example.add_run("R4", "2026-04-25 08:00", each_ug=ug(1.2))
    example.take()
    example.plant.void("R4", reason="Looked high")
    result = example.result()
    assert (raised(result), result.extra_limits[0].verdict, result.extra_limits[0].open_holds) == (
        {"month.voided_run": "hold"},
        "complies",
        1,
    )


def test_non_detects_alone_can_be_the_doubt_though_standard_flow_would_hide_it(example):
    example.source["non_detect"] = "zero"
    example.scale_to(1.95)
    example.change(example.lab, {"cassette_id": "C1"}, fluoride_ug=f"<{ug(1.95)}")
    assert raised(example.take()) == {"month.sensitive": "hold"}


def test_a_retracted_correction_is_a_doubt_and_a_replaced_file_is_none(example):
    example.take()
    example.send("reissued.csv", [row | {"fluoride_ug": ug(2)} for row in example.lab])
    example.plant.accept(file="reissued.csv", reason="Reissued")
    example.plant.retract("reissued.csv", reason="Not liked")
    assert raised(example.result()) == {"month.left_out": "hold"}
    example.send("final.csv", [row | {"fluoride_ug": 400} for row in example.lab])
    example.plant.accept(file="final.csv", reason="Final")
    assert raised(example.result()) == {}


def test_an_undated_edit_is_held_and_a_closed_month_stays_in_the_half_year(example):
    under_ll(example)
    example.scale_to(3)
    example.take()
    example.plant.close(MONTH)
    example.source["roof_open_area_ft2"] = 8700
    example.save_settings().ingest([])
    assert example.result().since_closing.settings == ("roof_open_area_ft2",)
    assert (line(example).verdict, line(example).total_lb_per_ton) == ("exceeds", approx(3))
    with pytest.raises(NotAllowedError, match="before the edit of roof_open_area_ft2"):
        example.plant.restate(MONTH, reason="Surveyed")


def test_a_closed_month_that_would_now_be_worse_holds_the_half_year(example):
    under_ll(example)
    example.take()
    example.plant.close(MONTH)
    example.send("reissued.csv", [row | {"fluoride_ug": ug(2)} for row in example.lab])
    example.plant.accept(file="reissued.csv", reason="Reissued")
    assert (line(example).total_lb_per_ton, raised(line(example))) == (approx(LB_PER_TON), {"month.moved": "hold"})


def test_a_dated_change_applies_to_the_runs_that_start_on_or_after_it(example):
    example.source["changes"] = [{"from": date(2026, 4, 11), "roof_open_area_m2": 8700 * 0.3048**2}]
    assert [run.lb_per_ton for run in example.take().runs] == approx([LB_PER_TON, LB_PER_TON / 2, LB_PER_TON / 2])
    example.source["changes"] = [{"from": date(2026, 4, 11), "kind": "potroom_group"}]
    with pytest.raises(SettingsError, match="cannot give kind"):
        example.take()


def test_a_limit_that_is_taken_out_is_held_and_a_source_that_is_stays_in_the_list(example):
    example.source["extra_limits"] = [{"name": "State", "lb_per_ton": 0.3}]
    example.take()
    example.source["extra_limits"] = []
    assert raised(example.save_settings().month(MONTH).sources[0]) == {"month.settings_changed": "hold"}
    example.sources, example.instruments = [], {}
    assert [(e.source, e.limit_name) for e in example.save_settings().half_year(HALF).excess_emissions] == [
        ("L1", "State")
    ]


def test_a_half_year_goes_by_the_strictest_limit_of_a_tested_month(example):
    limits = [rule("subpart_ll_cwpb2"), rule("subpart_ll_cwpb1", "2026-02-01"), rule("subpart_ll_new", "2026-05-01")]
    under_ll(example, limits=limits)
    example.take()
    assert line(example).limit_lb_per_ton == 1.9


def test_a_group_of_another_rule_is_an_error_yet_an_old_log_with_one_replays(example):
    under_ll(example)
    example.sources.append(example.source | {"id": "L2"})
    example.top["averaging_groups"] = [{"id": "G", "sources": ["L1", "L2"], "rule": "subpart_ll_cwpb2"}]
    with pytest.raises(SettingsError, match="averaging group G"):
        example.take()
    assert parse_settings(example.settings()).averaging_groups[0].rule == "subpart_ll_cwpb2"


def month_to_date(example):
    for row in example.production:
        row["aluminum_short_tons"] = 60 * int(row["date"][-2:])


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda e: e.change(e.lab, {"run_id": "R2"}, fluoride_ug=74), "results in mg"),
        (lambda e: e.change(e.lab, {}, fluoride_ug=0.375), "under 0.05"),
        (lambda e: e.change(e.readings, {}, A1=49, A2=49), "m/s"),
        (lambda e: e.change(e.runs, {"run_id": "R2"}, meter_end_ft3=1017), "m³"),
        (month_to_date, "month-to-date"),
        (lambda e: e.change(e.production, {}, aluminum_short_tons=3001), "over 3,000"),
        (lambda e: e.source.update(capacity_short_tons_per_day=152), "capacity"),
        (lambda e: e.add_stack_runs("2026-04-08", 0.1), "runs around it"),
        (lambda e: e.change(e.stacks, {}, production_short_tons_per_hour=14.1), "tons a day"),
    ],
)
def test_a_slip_is_held_and_named(example, slip, words):
    example.source["primary_devices"] = ["S1"]
    example.add_stack_runs("2026-04-07", 0.7, 0.7, 0.7)
    slip(example)
    held = [f for findings in example.take().finding_groups for f in findings if f.check == "value.unusual"]
    assert any(words in finding.message for finding in held), held


def test_one_slip_in_three_runs_holds_that_run_alone(example):
    example.change(example.lab, {"run_id": "R2"}, fluoride_ug=37500)
    assert [raised(run) for run in example.take().runs] == [{}, {"value.unusual": "hold"}, {}]


def test_a_month_far_under_the_last_twelve_is_held(example):
    example.add_tonnage(date(2026, 1, 1), 59)
    example.calibrate_meter(date(2026, 2, 1), 1)
    for month in ("02", "03"):
        example.add_run(f"M{month}", f"2026-{month}-10 08:00", each_ug=5.1 * 375)
    assert "The month's total" in example.take().findings[0].message


@pytest.mark.parametrize(
    ("kind", "cells", "words"),
    [("train_lab", {"aliquot_ml": 1001}, "its aliquot"), ("trains", {"duct_diameter_in": 96}, "contradicts")],
)
def test_what_cannot_be_true_is_refused(example, kind, cells, words):
    with_stack_trains(example)
    assert words in example.send("sheet.csv", [example.others[kind][0] | cells]).problems[0]


def test_a_blank_vacuum_is_not_called_low_and_a_report_gives_no_advice(example):
    example.change(example.cassettes, {"run_id": "R1", "cassette_id": "C1"}, leak_vacuum_inhg="")
    (finding,) = example.take().runs[0].findings
    assert finding.statement == "No vacuum is recorded for the leak check of C1." and "waive" in finding.message


def test_the_headline_does_not_say_complied_over_an_open_hold_and_a_waived_one_stays_visible(example):
    example.change(example.cassettes, {"run_id": "R1"}, leak_rate_cfm="")
    example.take()
    with reading(example.folder) as book:
        assert headline(book, date(2026, 5, 3)).status == "hold"
    example.plant.waive("leak.unchecked", run="R1", reason="The gauge broke")
    with reading(example.folder) as book:
        assert headline(book, date(2026, 5, 3)) == (
            "complies",
            "April 2026: L1 complied",
            "April 2026 has 0 open holds, 1 waived, and is not closed.",
        )


def test_a_month_closed_by_an_older_version_is_not_moved_by_a_newer_check(example, monkeypatch):
    example.change(example.lab, {}, fluoride_ug=10)
    with monkeypatch.context() as older:
        older.setattr("pipeline.evaluation.runs.finishing.ROOF_MIN_LB_PER_TON", 0)
        older.setattr("pipeline.recording.month_closing.__version__", "1.0.0")
        example.take()
        example.plant.close(MONTH)
    example.source["operating_cycle_hours"] = 24
    alerts = run_on(example.save_settings(), "2026-05-02").alerts
    assert example.result().since_closing is None
    assert "L1, April 2026: a newer check doubts the closed month" in [alert.title for alert in alerts]


def test_excluding_an_anemometer_and_then_deleting_it_is_still_a_doubt(example):
    example.add_instrument("A3", "anemometer", unit="ft/min")
    example.change(example.readings, {}, A3=400)
    example.scale_to(1.8)
    example.take()
    example.plant.exclude("A3", "2026-04-01", "2026-04-30", reason="Looked high")
    del example.instruments["A3"]
    example.save_settings()
    assert raised(example.result()) == {"month.settings_changed": "hold"}


def test_zeroing_the_tonnage_and_retracting_the_runs_leaves_no_quietly_idle_month(example):
    example.scale_to(2.6)
    example.take()
    example.send("zeros.csv", [row | {"aluminum_short_tons": 0} for row in example.production[31:]])
    example.plant.accept(file="zeros.csv", reason="It stood still")
    for name in ("runs", "cassettes", "lab"):
        example.plant.retract(f"{name}.csv", reason="Not ours")
    assert (example.result().verdict, raised(example.result())) == ("idle", {"month.left_out": "hold"})
