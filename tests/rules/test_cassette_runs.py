"""One run of the worked example, changed in one way. La is 4% of 75 ft³ in 4,320 minutes: 0.000694 cfm."""

from datetime import date

import pytest
from pytest import approx

from tests.support.example import DSCF, LB_PER_HOUR, LB_PER_TON, raised

R1, C1, BATCH = {"run_id": "R1"}, {"run_id": "R1", "cassette_id": "C1"}, {"batch_id": "BR1"}


def first_run(example):
    return example.take().runs[0]


def replace_r1(example, start="2026-04-02 08:00", **more):
    example.drop_run("R1")
    example.add_run("R1", start, **more)


def test_the_worked_example_gives_0_41_lb_per_ton(example):
    result = example.take()
    assert (result.verdict, result.open_holds, round(result.total_lb_per_ton, 2)) == ("complies", 0, 0.41)
    run = result.runs[0]
    assert (run.sample_dscf, run.velocity_ft_per_min, run.lb_per_hour, run.lb_per_ton) == approx(
        (DSCF, 250, LB_PER_HOUR, LB_PER_TON)
    )


@pytest.mark.parametrize(("downtime_min", "found"), [(0, {}), (1, {"run.duration": "void"})])
def test_a_run_needs_24_hours_less_downtime(example, downtime_min, found):
    replace_r1(example, hours=24, downtime_min=downtime_min)
    run = first_run(example)
    assert (raised(run), run.lb_per_hour) == (found, approx(3 * LB_PER_HOUR))


def test_a_day_across_the_spring_clock_change_is_23_hours(example):
    example.add_run("MARCH", "2026-03-07 12:00", hours=24)
    example.readings = [row for row in example.readings if not row["timestamp"].startswith("2026-03-08 02")]
    example.take()
    (run,) = example.plant.month("2026-03").sources[0].runs
    assert (run.hours, run.status) == (23, "invalid")


@pytest.mark.parametrize(
    ("kind", "count", "status"),
    [("potline", 7, "invalid"), ("potroom_group", 4, "valid"), ("potroom_group", 3, "invalid")],
)
def test_the_minimum_of_cassettes(example, kind, count, status):
    example.source["kind"] = kind
    replace_r1(example, count=count)
    assert first_run(example).status == status


def test_a_leak_on_the_bound_is_no_leak(example):
    example.change(example.runs, R1, meter_end_ft3=1864)  # 108 ft³ each, so La is 0.001
    example.change(example.cassettes, C1, leak_rate_cfm=0.001)
    assert raised(first_run(example), notes=True) == {}


def test_a_leaking_cassette_that_is_needed_is_corrected(example):
    example.change(example.cassettes, C1, leak_rate_cfm=0.002)
    run = first_run(example)
    assert run.sample_dscf == approx(DSCF * (600 - (0.002 * 4320 - 3)) / 600)
    assert raised(run, notes=True) == {"leak.rate": "note"}


@pytest.mark.parametrize(("policy", "leak_cfm"), [("void", 0.002), ("correct", 0.02)])
def test_a_leak_voids_by_policy_or_when_nothing_is_left(example, policy, leak_cfm):
    example.source["leak_policy"] = policy
    example.change(example.cassettes, C1, leak_rate_cfm=leak_cfm)
    assert raised(first_run(example)) == {"leak.rate": "void"}


def test_spare_cassettes_are_discarded_highest_leak_first(example):
    replace_r1(example, count=9)
    example.change(example.cassettes, C1, leak_rate_cfm=0.001)
    example.change(example.cassettes, R1 | {"cassette_id": "C2"}, leak_rate_cfm=0.003)
    example.drop(example.lab, run_id="R1", cassette_id="C2")
    run = first_run(example)
    volume_ft3 = 8 * 600 / 9 - (0.001 * 4320 - 0.04 * 600 / 9)
    assert (run.status, run.cassettes_used, run.sample_dscf) == ("valid", 8, approx(DSCF * volume_ft3 / 600))


def test_a_lost_cassette_goes_with_its_recorded_share(example):
    replace_r1(example, count=9)
    example.change(example.cassettes, R1, volume_ft3=10)
    example.change(example.cassettes, C1, volume_ft3=20)
    example.change(example.lab, C1, fluoride_ug="lost")
    run = first_run(example)
    assert (run.sample_dscf, raised(run, notes=True)) == (approx(0.8 * DSCF), {"cassette.lost": "note"})


def combine(example, mass):
    example.drop(example.lab, **R1)
    example.lab.append(BATCH | R1 | {"cassette_id": "ALL", "fraction": "total", "fluoride_ug": mass})


def test_nothing_is_discarded_from_a_combined_sample(example):
    replace_r1(example, count=9)
    combine(example, 3000)
    example.change(example.cassettes, C1, leak_rate_cfm=0.002)
    assert first_run(example).cassettes_used == 9


def test_a_lost_combined_sample_keeps_none(example):
    combine(example, "lost")
    run = first_run(example)
    assert (run.cassettes_used, run.lb_per_hour, raised(run)) == (0, None, {"run.cassette_count": "void"})


@pytest.mark.parametrize(("high", "found"), [(110, {}), (110.2, {"run.volume_balance": "hold"})])
def test_combined_cassettes_must_be_within_ten_percent(example, high, found):
    combine(example, 3000)
    for cassette, volume in zip(example.of(example.cassettes, **R1), (high, 90, *[100] * 6), strict=True):
        cassette["volume_ft3"] = volume
    assert raised(first_run(example)) == found


@pytest.mark.parametrize(("policy", "total_ug"), [("limit", 2665), ("half", 2645), ("zero", 2625)])
def test_non_detects(example, policy, total_ug):
    example.source["non_detect"] = policy
    example.change(example.lab, C1, fluoride_ug="<40")
    assert first_run(example).concentration_ug_per_dscf == approx(total_ug / DSCF)


def qc(sample, **cells):
    return lambda e: e.change(e.qc, BATCH | {"sample_id": sample}, **cells)


def curve(*responses, levels=(1, 2, 3, 4, 5), technique="automated"):
    def change(example):
        example.change(example.qc, BATCH, technique=technique)
        for row, level, response in zip(
            example.of(example.qc, **BATCH, kind="standard"), levels, responses, strict=True
        ):
            row.update(true_ug_per_ml=level, response=response)

    return change


def meter_drifts_to(factor):
    return lambda e: e.calibrate_meter(date(2026, 4, 28), factor)


LOW, HIGH = (0.03, 0.06, 0.12, 0.24, 0.48), (0.04, 0.08, 0.16, 0.32, 0.64)
# With responses 1, 2, 3 + d, 4, 5 on evenly spaced levels, r² = 10 / (10 + 0.8 d²): 0.99 at d = 0.504, 0.97 at 0.886.
CASES = {
    "a cassette row is missing": (lambda e: e.drop(e.cassettes, **C1), {"cassette.missing": "wait"}),
    "unchecked": (
        lambda e: e.change(e.cassettes, C1, leak_rate_cfm="", leak_vacuum_inhg=""),
        {"leak.unchecked": "hold"},
    ),
    "vacuum equal": (lambda e: e.change(e.cassettes, C1, leak_vacuum_inhg=6), {"leak.vacuum": "hold"}),
    "vacuum above": (lambda e: e.change(e.cassettes, C1, leak_vacuum_inhg=6.1), {}),
    "blank result": (lambda e: e.change(e.lab, C1, fluoride_ug=""), {"lab.missing": "wait"}),
    "one fraction": (lambda e: e.change(e.lab, C1, fraction="gaseous"), {"lab.missing": "wait"}),
    "no pressure": (lambda e: e.change(e.runs, R1, barometer_inhg=""), {"pressure.missing": "wait"}),
    "no meter factor": (
        lambda e: e.drop(e.calibrations, date="2026-03-31"),
        {"meter.factor_missing": "wait", "calibration.lapsed": "hold"},
    ),
    "drift of 5%": (meter_drifts_to(1.05), {}),
    "drift over 5%": (meter_drifts_to(1.051), {"meter.drift": "hold"}),
    "two audits": (lambda e: e.drop(e.qc, **BATCH, sample_id="A2"), {"lab.qc_missing": "hold"}),
    "four standards": (lambda e: e.drop(e.qc, **BATCH, sample_id="S1"), {"lab.qc_missing": "hold"}),
    "no check standard": (lambda e: e.drop(e.qc, **BATCH, kind="check"), {"lab.qc_missing": "hold"}),
    "no QC at all": (lambda e: e.drop(e.qc, **BATCH), {"lab.qc_missing": "hold"}),
    "audits at 90%": (qc("A2", found_ug_per_ml=1.4), {}),
    "audits under 90%": (qc("A2", found_ug_per_ml=1.39), {"lab.audit": "hold"}),
    "audits at 110%": (qc("A2", found_ug_per_ml=2.6), {}),
    "audits over 110%": (qc("A2", found_ug_per_ml=2.61), {"lab.audit": "hold"}),
    "check at 95%": (qc("CHK", found_ug_per_ml=9.5), {}),
    "check under 95%": (qc("CHK", found_ug_per_ml=9.49), {"lab.check_standard": "hold"}),
    "check at 105%": (qc("CHK", found_ug_per_ml=10.5), {}),
    "check over 105%": (qc("CHK", found_ug_per_ml=10.51), {"lab.check_standard": "hold"}),
    "blank of zero": (qc("BL", found_ug_per_ml=0), {}),
    "blank above zero": (qc("BL", found_ug_per_ml=0.01), {"lab.blank": "hold"}),
    "r over 0.99": (curve(1, 2, 3.5, 4, 5), {}),
    "r under 0.99": (curve(1, 2, 3.51, 4, 5), {"lab.linearity": "hold"}),
    "low-level electrode over 0.97": (curve(5, 4, 3.88, 2, 1, levels=LOW, technique="electrode"), {}),
    "low-level electrode under 0.97": (
        curve(5, 4, 3.89, 2, 1, levels=LOW, technique="electrode"),
        {"lab.linearity": "hold"},
    ),
    "electrode above low level": (
        curve(5, 4, 3.88, 2, 1, levels=HIGH, technique="electrode"),
        {"lab.linearity": "hold"},
    ),
    "audits spread": (lambda e: e.source.update(audit_range_ug_per_ml=[0, 20]), {}),
    "audits all low": (lambda e: e.source.update(audit_range_ug_per_ml=[0, 60]), {"lab.audit_levels": "hold"}),
    "a whole cycle": (lambda e: e.source.update(operating_cycle_hours=72), {}),
    "less than a cycle": (lambda e: e.source.update(operating_cycle_hours=73), {"run.cycle": "hold"}),
    "back to back": (lambda e: e.add_run("R4", "2026-04-05 08:00"), {}),
    "overlap": (lambda e: e.add_run("R4", "2026-04-05 07:45"), {"run.overlap": "hold"}),
    "twice the meter rate": (lambda e: e.change(e.runs, R1, meter_end_ft3=2200), {}),
    "ten times the meter rate": (lambda e: e.change(e.runs, R1, meter_end_ft3=7000), {"value.unusual": "hold"}),
}


@pytest.mark.parametrize("case", CASES)
def test_each_check_on_both_sides(example, case):
    change, found = CASES[case]
    change(example)
    assert raised(first_run(example)) == found


def test_the_smaller_meter_factor_applies_after_drift(example):
    meter_drifts_to(0.94)(example)
    assert first_run(example).sample_dscf == approx(0.94 * DSCF)


def test_standard_flow_takes_off_heat_and_moisture_and_the_working_shows_both(example):
    example.source |= {"flow_basis": "standard", "moisture_fraction": 0.02}
    run = first_run(example)
    assert run.lb_per_hour == approx(LB_PER_HOUR * 0.98 * 17.64 * 29.93 / 555)
    assert {"Qa", "Qsd"} <= {step.symbol for step in run.detail.steps}


def test_25_c_scales_volumes_and_leaves_mass_rates_alone(example):
    example.top["standard_temperature_c"] = 25
    run = first_run(example)
    assert (run.sample_dscf, run.lb_per_hour) == approx((DSCF * 298.15 / 293.15, LB_PER_HOUR))


def test_a_barometer_stands_in_for_the_run_sheet(example):
    example.add_instrument("P1", "barometer", unit="hPa", rise_to_sampling_point_ft=300)
    example.change(example.readings, {}, P1=999)
    example.change(example.runs, R1, barometer_inhg="")
    assert first_run(example).sample_dscf == approx(DSCF * (999 / 33.8639 - 0.3) / 29.93, rel=1e-6)


def test_a_sea_level_pressure_at_a_high_plant_is_noted(example):
    example.top["elevation_m"] = 600
    assert raised(first_run(example), notes=True) == {"pressure.sea_level": "note"}
