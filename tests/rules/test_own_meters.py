"""Where each cassette has a gas meter of its own, each meter's readings, Y and calibration count."""

from datetime import timedelta

import pytest
from pytest import approx

from tests.support.example import LB_PER_TON, raised


@pytest.fixture
def metered(example):
    """In R1 each of eight meters measures 75 ft³, which makes the worked example's 600."""
    for number, row in enumerate(example.of(example.cassettes, run_id="R1"), 1):
        example.add_instrument(f"M{number}", "gas_meter")
        row |= {"own_meter_id": f"M{number}", "own_meter_start_ft3": 100 * number}
        row["own_meter_end_ft3"] = 100 * number + 75
    example.change(example.runs, {"run_id": "R1"}, meter_id="M1", meter_start_ft3=3600, meter_end_ft3=4200)
    return example


def set_factor(example, meter, factor):
    for days in (-1, 27):
        example.calibrate_meter(example.first_day + timedelta(days), factor, meter)


def test_each_meters_factor_counts_for_its_own_volume(metered):
    metered.change(metered.cassettes, {"own_meter_id": "M2"}, own_meter_end_ft3=300)
    metered.change(metered.cassettes, {"own_meter_id": "M3"}, own_meter_end_ft3=360)
    metered.change(metered.runs, {"run_id": "R1"}, meter_end_ft3=4210)
    set_factor(metered, "M2", 0.96)
    run = metered.take().runs[0]
    assert run.lb_per_ton == approx(LB_PER_TON * 600 / (6 * 75 + 100 * 0.96 + 60)) and not raised(run)


def test_any_meter_that_was_never_calibrated_keeps_the_run_waiting(metered):
    metered.drop(metered.calibrations, instrument="M7")
    assert raised(metered.take().runs[0]) == {"meter.factor_missing": "wait", "calibration.lapsed": "hold"}


def test_any_meter_that_is_overdue_holds_the_run(metered):
    metered.drop(metered.calibrations, instrument="M7")
    metered.calibrate_meter(metered.first_day - timedelta(60), 1, "M7")
    (finding,) = [each for each in metered.take().runs[0].findings if each.holds]
    assert finding.check == "calibration.lapsed"
    assert finding.statement == "M7 was overdue on 2026-04-02. The method has a gas meter checked every 30 days."


@pytest.mark.parametrize(("volume_ft3", "is_held"), [(112, False), (113, True), (51, False), (50, True)])
def test_one_volume_that_is_far_from_the_others_is_held(metered, volume_ft3, is_held):
    metered.change(metered.cassettes, {"own_meter_id": "M3"}, own_meter_end_ft3=300 + volume_ft3)
    metered.change(metered.runs, {"run_id": "R1"}, meter_end_ft3=4125 + volume_ft3)
    assert raised(metered.take().runs[0]) == ({"value.unusual": "hold"} if is_held else {})


def test_a_cassette_that_counts_and_has_no_readings_is_held(metered):
    metered.change(metered.cassettes, {"own_meter_id": "M3"}, own_meter_start_ft3="", own_meter_end_ft3="")
    assert raised(metered.take().runs[0]) == {"value.unusual": "hold"}


@pytest.mark.parametrize(("end_ft3", "cause"), [("", "must not be blank"), (299, "above the first reading")])
def test_half_a_pair_of_readings_or_one_that_falls_refuses_the_sheet(metered, end_ft3, cause):
    metered.change(metered.cassettes, {"own_meter_id": "M3"}, own_meter_end_ft3=end_ft3)
    (problem,) = metered.send("cassettes.csv", metered.cassettes).problems
    assert cause in problem


def test_a_failed_meter_lists_the_runs_that_it_served_for_one_cassette(metered):
    metered.drop(metered.calibrations, instrument="M7", date="2026-04-28")
    metered.calibrate("2026-04-28", "M7", "certificate", measured="fail")
    metered.take()
    states = {instrument.id: instrument for instrument in metered.plant.calibrations("2026-04-29").instruments}
    assert (states["M7"].state, states["M7"].runs_since_last_pass) == ("failed", ("R1",))
