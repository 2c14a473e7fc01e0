"""A run's rules at their very bounds, and what belongs to one run and to no other."""

from dataclasses import replace
from datetime import datetime, timedelta
from types import SimpleNamespace

import pytest
from pytest import approx

from pipeline.evaluation.facts.records import FieldRun
from pipeline.evaluation.outcomes import MonthDetail
from pipeline.evaluation.runs.lab_masses import _end_in_one_position
from pipeline.rules.spacing import latest_starts
from tests.rules.test_longer_periods import add_second_line
from tests.rules.test_obligations import observed
from tests.rules.test_plausibility import april
from tests.rules.test_pollutants import thrice, with_a_stack
from tests.rules.test_roof_readings import run_with
from tests.rules.test_run_details import R1, of_r1, with_a_curve
from tests.rules.test_streams import HOUR_S, summaries
from tests.support.example import DSCF, LB_PER_TON, raised, said
from tests.support.trains import add_train, with_manifold


def test_sheets_that_overlap_are_one_stretch_of_sampling():
    sheets = [SimpleNamespace(start=april(start), end=april(end)) for start, end in ((2, 5), (3, 4), (4, 6), (8, 9))]
    assert FieldRun(sheets).spans == [(april(2), april(6)), (april(8), april(9))]


def test_a_line_has_neither_the_runs_nor_the_lapses_of_another(example):
    add_second_line(example)
    example.drop(example.calibrations, instrument="B1")
    first = example.take()
    assert [(run.id, raised(run)) for run in first.runs] == [("R1", {}), ("R2", {}), ("R3", {})]
    assert raised(example.result(1).runs[0]) == {"calibration.lapsed": "hold"}


def test_a_cassette_run_needs_its_flowmeters_in_date(example):
    example.add_instrument("FM", "flowmeters")
    example.drop(example.calibrations, instrument="FM")
    assert said(example.take().runs[0], "calibration.lapsed") == ["FM was not yet calibrated on 2026-04-02."]


def test_a_lab_may_pad_a_runs_number_with_zeros(example):
    example.change(example.lab, R1, run_id="R001")
    first = example.take().runs[0]
    assert (first.lb_per_ton, said(first, "lab.joined")) == (approx(LB_PER_TON), [])


@pytest.mark.parametrize(
    ("first", "second", "fits"),
    [("roof east 3", "pad 3", True), ("a b 123", "c 123", False), ("a 3", "a 4", False), ("3", "east 3", True)],
)
def test_two_names_of_a_cassette_fit_if_they_end_in_one_short_number(first, second, fits):
    assert _end_in_one_position(tuple(first.split()), tuple(second.split())) == fits


def test_twelve_missing_cassettes_are_named_and_the_rest_counted(example):
    example.add_run("R4", "2026-04-26 08:00", count=13)
    example.drop(example.lab, run_id="R4")
    assert said(example.take().runs[3], "lab.missing")[0].endswith(" and 1 more.")


def test_a_leak_that_leaves_a_little_of_a_cassettes_volume_is_corrected(example):
    """Of its 75 ft³, about half a cubic foot is left."""
    example.change(example.cassettes, of_r1("C1"), leak_rate_cfm=74.5 / 4320 + 0.00065)
    run = example.take().runs[0]
    assert (run.status, run.sample_dscf) == ("valid", approx(DSCF * 525.5 / 600, abs=0.3))


def test_the_gaseous_share_needs_both_fractions(example):
    for row in example.of(example.lab, **R1):
        example.lab.append(row | {"fraction": "gaseous", "fluoride_ug": 300})
        row |= {"fraction": "particulate", "fluoride_ug": 100}
    assert [run.detail.gaseous_share for run in example.take().runs] == [0.75, None, None]


def test_a_plain_meter_is_read_at_20_c_and_its_one_temperature_is_no_mean(example):
    run = example.take().runs[0]
    names = {step.symbol: step.name for step in run.detail.steps}
    assert (run.sample_dscf, names["Tm"], "k" in names) == (approx(DSCF), "Meter temperature", False)


def test_a_run_over_the_months_end_names_its_last_day(example):
    example.add_run("R4", "2026-04-30 08:00")
    example.add_tonnage(datetime(2026, 5, 2).date(), 3)
    assert "2026-05-03" in said(example.take().runs[3], "run.month_end")[0]


def test_an_electrodes_blank_standard_is_no_point_of_its_curve(example):
    with_a_curve(example, "electrode", (0, 1, 2, 4, 8, 16), range(6))
    assert {each.says: each.value for each in example.take().runs[0].detail.judged}["standards"] == 5


def test_an_audit_at_the_top_of_the_range_is_in_its_last_third(example):
    example.source["audit_range_ug_per_ml"] = [2, 20]
    example.change(example.qc, {"batch_id": "BR1", "sample_id": "A2"}, true_ug_per_ml=20, found_ug_per_ml=20)
    (found,) = example.take().runs[0].findings
    assert "fall in 2 of the 3 thirds" in found.statement


def test_an_anemometer_with_no_reading_is_not_also_called_flat(example):
    for row in example.readings:
        del row["A2"]
    assert said(example.take().runs[0], "velocity.flat") == []


def test_an_anemometer_that_barely_turns_still_shows_an_outflow(example):
    run = run_with(example, "A1", [0.5, 1.5] * 144)
    assert said(run, "velocity.suspect") == ["A1 averaged 1 ft/min, under half the median of the others."]


@pytest.mark.parametrize(("reverse", "is_suspect"), [(-200, False), (-201, True)])
def test_reverse_flow_may_take_five_percent_off_the_mean(example, reverse, is_suspect):
    """(280 × 250 − 8 × 200) / 288 is 237.5, which is 95% of 250."""
    run = run_with(example, "A1", [reverse] * 8 + [240, 260] * 140)
    assert bool(said(run, "velocity.suspect")) == is_suspect


@pytest.mark.parametrize("kind", ["temperature", "barometer"])
def test_temperature_and_pressure_are_read_every_two_hours(kind):
    readings = [(2 * HOUR_S * number, 30.0) for number in range(1, 37)]
    assert summaries({"S": readings}, [(0, 72 * HOUR_S)], kind)["S"].filled_slots == 36


@pytest.mark.parametrize(("minutes", "is_flagged"), [(555, False), (558, True)])
def test_a_manifold_run_may_differ_from_the_mean_length_by_a_tenth(example, minutes, is_flagged):
    """Beside two runs of 480 minutes, one of 555.8 is 10% over their mean."""
    with_manifold(example)
    for rows in example.others.values():
        example.drop(rows, run_id="M3")
    add_train(example, "M3", "2026-04-21 08:00", hours=minutes / 60)
    result = example.take()
    assert any("length" in found.check for found in result.findings) == is_flagged
    assert {step.scope for step in result.runs[0].detail.steps if step.symbol == "vm"} == {""}


def test_a_stack_run_is_held_against_both_of_its_two_neighbors(example):
    example.source["primary_devices"] = ["S1"]
    for day, rate in ((5, 0.7), (6, 0.7), (7, 7)):
        example.add_stack_runs(f"2026-04-0{day}", rate)
    assert [raised(run) for run in example.take().stack_runs] == [{}, {}, {"value.unusual": "hold"}]


def test_a_stack_run_is_not_held_against_runs_of_long_ago(example):
    example.source["primary_devices"] = ["S1"]
    example.add_stack_runs("2026-02-05", *[7] * 20)
    example.add_stack_runs("2026-03-05", *[0.7] * 12)
    example.add_stack_runs("2026-04-05", 0.7)
    assert raised(example.take().stack_runs[-1]) == {}


def test_a_voided_stack_run_with_only_a_concentration_is_a_doubt(example):
    with_a_stack(example, "so2", mg_per_nm3=200)
    thrice(example, "gas", pollutant="so2", concentration_mg_per_nm3=180)
    example.others["gas"].append(example.others["gas"][0] | {"run_id": "high", "concentration_mg_per_nm3": 400})
    assert example.take().pollutants[0].figure == approx(235)
    example.plant.void("high", reason="Doubted")
    assert raised(example.result().pollutants[0]) == {"month.voided_run": "hold"}


def test_opacity_with_no_whole_set_shows_its_longest_stretch_and_its_highest_mean(example):
    opacity = observed(example, (0, 15, [5] * 12), (3600, 15, [20] * 5))
    assert opacity.figure == 20 and " 12 " in said(opacity, "opacity.short")[0]


def test_a_limit_on_opacity_may_cover_only_the_months_last_day(example):
    last_day = datetime(2026, 4, 30).date()
    example.source["extra_limits"] = [{"name": "New", "pollutant": "opacity", "opacity_pct": 7, "from": last_day}]
    assert observed(example, (23 * 86400, 15, [5] * 24)).extra_limits[0].figure == 5


def test_the_144_hours_between_planned_runs_count_from_a_runs_end():
    assert latest_starts([], 2, april(20), timedelta(hours=24), spaced=True) == [april(13), april(20)]


def test_a_results_working_is_no_part_of_its_printed_form_or_of_its_equality(example):
    result = example.take()
    assert replace(result, detail=MonthDetail()) == result and "MonthDetail" not in repr(result)
