from datetime import date

import pytest
from pytest import approx

from pipeline.rules.calibration import Measurement, judge_check
from pipeline.rules.schedule import CalibrationRecord, Member, standing_on, timelines
from tests.support.example import DSCF, raised


def anemometer(high=500, threshold=49.9, propeller="ok", rpm=1900):
    signals = [Measurement("signal", *row) for row in ((45, 16.6, 17.43), (900, 250, 237.5), (rpm, 500, high))]
    return [
        *signals,
        Measurement("threshold_ft_per_min", measured=threshold),
        Measurement("propeller", measured=propeller),
    ]


def rows(check, *measured, references=None, settings=(0, 100, 150, 200)):
    return [Measurement(check, *row) for row in zip(settings, references or [None] * 4, measured, strict=False)]


@pytest.mark.parametrize(
    ("kind", "measurements", "result"),
    [
        ("anemometer", anemometer(high=525), "pass"),
        ("anemometer", anemometer(high=525.01), "fail"),
        ("anemometer", anemometer(threshold=50), "fail"),
        ("anemometer", anemometer(propeller="damaged"), "fail"),
        ("anemometer", anemometer(rpm=1901), "incomplete"),
        ("anemometer", anemometer()[:4], "incomplete"),
        ("anemometer", anemometer(high=600)[2:3], "fail"),
        ("anemometer", [Measurement("certificate", measured="pass")], "pass"),
        ("anemometer", [*anemometer(), Measurement("certificate", measured="fail")], "fail"),
        ("recorder", rows("point", 109, 97, 103, references=[100] * 3), "pass"),
        ("recorder", rows("point", 109, 97, 103.1, references=[100] * 3), "fail"),
        ("recorder", rows("point", 100, 100, references=[100] * 3), "incomplete"),
        ("temperature", rows("point_c", -5, 105.1, 150, references=[0, 100.1, 150]), "pass"),
        ("temperature", rows("point_c", -5.1, 100, 150, references=[0, 100, 150]), "fail"),
        ("temperature", rows("point_c", 0, 100, references=[0, 100]), "incomplete"),
        ("gas_meter", rows("y", 0.98, 1, 1.02), "pass"),
        ("gas_meter", rows("y", 0.979, 1, 1.021), "fail"),
        ("gas_meter", rows("y", 1, 1), "incomplete"),
        ("gas_meter", rows("y", 1, 1, 1) + rows("dh_at", 1.6, 1.8, 2.0), "pass"),
        ("gas_meter", rows("y", 1, 1, 1) + rows("dh_at", 1.59, 1.8, 2.01), "fail"),
        ("flowmeters", rows("volume", 0.2, 0.21), "pass"),
        ("flowmeters", rows("volume", 0.2, 0.2101), "fail"),
        ("flowmeters", rows("volume", 0.2), "incomplete"),
    ],
)
def test_the_measurements_decide(kind, measurements, result):
    assert judge_check(kind, measurements).result == result


def test_a_bank_needs_a_volume_for_each_flowmeter():
    assert judge_check("flowmeters", rows("volume", 1, 1, 1), flowmeter_count=4).result == "incomplete"


SET = [Member("A1", "anemometer", "L1"), Member("T1", "temperature", "L1"), Member("M", "gas_meter")]


def standing(instrument, on, *records, members=SET):
    parsed = [CalibrationRecord(date.fromisoformat(day), *rest) for day, *rest in records]
    found = standing_on(timelines(members, parsed)[instrument], date.fromisoformat(on))
    return found.state(date.fromisoformat(on)), str(found.due), found.interval


PASSES = [("2025-01-10", "A1", "pass"), ("2025-06-01", "T1", "pass"), ("2025-12-20", "M", "pass")]


@pytest.mark.parametrize(
    ("instrument", "on", "state"),
    [
        ("A1", "2025-01-09", "never"),
        ("A1", "2025-12-10", "ok"),
        ("A1", "2025-12-11", "due_soon"),
        ("A1", "2026-01-10", "due_soon"),
        ("A1", "2026-01-11", "overdue"),
        ("M", "2026-01-11", "ok"),
        ("M", "2026-01-12", "due_soon"),
        ("M", "2026-01-20", "overdue"),
    ],
)
def test_states_and_their_bounds(instrument, on, state):
    assert standing(instrument, on, *PASSES)[0] == state


def test_a_failure_brings_the_whole_set_to_three_months_clamped():
    records = [*PASSES, ("2025-11-30", "A1", "fail")]
    assert standing("A1", "2025-12-01", *records) == ("failed", "None", "3 months")
    assert standing("T1", "2025-12-01", *records) == ("ok", "2026-02-28", "3 months")
    assert standing("M", "2025-12-21", *records) == ("ok", "2026-01-19", "30 days")


def test_passing_checks_do_not_restore_the_yearly_interval_but_an_approval_does():
    records = [*PASSES, ("2026-01-08", "A1", "fail"), ("2026-01-09", "A1", "pass"), ("2026-04-06", "A1", "pass")]
    assert standing("A1", "2026-04-07", *records) == ("ok", "2026-07-06", "3 months")
    records.append(("2026-05-01", "T1", "approval", False, 6))
    assert standing("A1", "2026-05-01", *records) == ("ok", "2026-10-06", "6 months")
    assert standing("A1", "2026-06-01", *records, ("2026-06-01", "T1", "repair"))[1:] == ("2026-09-01", "3 months")


def test_within_a_day_the_as_left_check_comes_after_the_repair():
    day = [("2026-01-08", "A1", "pass", True), ("2026-01-08", "A1", "repair"), ("2026-01-08", "A1", "fail")]
    assert standing("A1", "2026-01-08", *day) == ("ok", "2026-04-08", "3 months")
    assert standing("A1", "2026-01-08", ("2026-01-08", "A1", "replace"), ("2026-01-08", "A1", "pass"))[0] == "failed"


def test_a_failure_before_the_first_test_shortens_nothing():
    members = [Member("A1", "anemometer", "L1", failures_count_from=date(2026, 2, 1))]
    records = [("2026-01-31", "A1", "fail"), ("2026-02-01", "A1", "changeout")]
    assert standing("A1", "2026-02-01", *records, members=members) == ("ok", "2027-02-01", "12 months")


@pytest.mark.parametrize(("scope", "others"), [("source", "3 months"), ("instrument", "12 months")])
def test_a_failure_from_a_sheet_holds_later_runs_and_lists_the_earlier_ones(example, scope, others):
    example.source["failure_scope"] = scope
    example.calibrate("2026-04-12", "A1", "threshold_ft_per_min", measured=55)
    example.calibrate("2026-04-12", "T1", "point_c", 0, 0, 1)
    result = example.take()
    a1, a2, t1, _ = example.plant.calibrations("2026-04-12").instruments
    assert (a1.state, a1.due, a1.runs_since_last_pass, a2.interval) == ("failed", None, ("R1", "R2"), others)
    assert "changes nothing" in t1.remarks[0]
    assert [raised(run) for run in result.runs] == [{}, *[{"calibration.lapsed": "hold"}] * 2]


def test_retired_instruments_and_plain_barometers_are_off_the_schedule(example):
    example.add_instrument("OLD", "recorder", retired=date(2026, 4, 4))
    example.add_instrument("P1", "barometer", unit="inHg")
    example.drop(example.calibrations, instrument="OLD")
    assert not any(raised(run) for run in example.take().runs)
    assert [each.id for each in example.plant.calibrations("2026-04-05").instruments] == ["A1", "A2", "T1", "DGM"]


def test_the_meter_factor_from_raw_wet_tests(example):
    example.drop(example.calibrations, instrument="DGM")
    row = {
        "date": "2026-03-31",
        "instrument": "DGM",
        "wet_volume_ft3": 5,
        "meter_volume_ft3": 5.1,
        "barometer_inhg": 30,
    }
    row |= {"wet_temp_f": 68, "meter_temp_f": 68}
    example.others["wet"] = [row | {"orifice_dh_inh2o": dh} for dh in (0.68, 1.36, 2.04)]
    factor = 5 / 5.1 * (30 / 30.05 + 30 / 30.1 + 30 / 30.15) / 3
    assert example.take().runs[0].sample_dscf == approx(DSCF * factor)


@pytest.mark.parametrize(
    ("kind", "measurements", "reasons", "worst_pct"),
    [
        (
            "anemometer",
            anemometer(high=540.64),
            ("the signal at 1900 rpm is off by 8.13%, and 5% is allowed",),
            162.56,
        ),
        ("anemometer", anemometer()[1:4], ("it lacks a signal at 60 ± 15 rpm", "it lacks a propeller row"), 100),
        (
            "temperature",
            rows("point_c", 6, references=[0]),
            ("the point at 0 °C is off by 6 °C, and 5 °C is allowed",),
            120,
        ),
        (
            "temperature",
            rows("point_c", 1, 99, references=[1, 99], settings=(1, 100)),
            ("it lacks a point at 0 °C", "it lacks a point at 150 °C"),
            0,
        ),
        ("recorder", [], ("it lacks 3 points",), None),
        ("flowmeters", [], ("it lacks a volume for each of 2 flowmeters",), None),
        ("barometer", [], ("it lacks a certificate",), None),
        ("gas_meter", rows("y", 1, 1, 1.045, settings="ABC"), ("Y at C is off by 0.03, and 0.02 is allowed",), 150),
        (
            "gas_meter",
            rows("certificate", "pass", "pass", references=[0.97, 1.03]),
            ("a stated Y is off by 0.03, and 0.02 is allowed",) * 2,
            150,
        ),
        ("recorder", [Measurement("certificate", measured="pass", error_pct=4, error_c=9)], (), 80),
        ("temperature", [Measurement("certificate", measured="pass", error_pct=9, error_c=-1)], (), 20),
    ],
)
def test_an_outcome_says_what_is_off_or_lacking_and_how_near_its_tolerance(kind, measurements, reasons, worst_pct):
    outcome = judge_check(kind, measurements)
    assert (outcome.reasons, outcome.error_pct_of_tolerance, outcome.meter_factor) == (reasons, approx(worst_pct), None)


def test_each_signal_must_be_near_its_speed():
    def result_at(*rpms):
        signals = [Measurement("signal", rpm, 100, 100) for rpm in rpms]
        return judge_check("anemometer", [*signals, *anemometer()[3:]]).result

    assert result_at(45, 800, 1700) == result_at(75, 1000, 1900) == "pass"
    for rpms in ((44, 900, 1800), (76, 900, 1800), (60, 799, 1800), (60, 1001, 1800), (60, 900, 1699)):
        assert result_at(*rpms) == "incomplete"


def test_a_failure_counts_on_the_first_and_last_days_that_it_can_and_keeps_an_earlier_due_date():
    members = [
        Member(
            "A1", "anemometer", "L1", failures_count_from=date(2025, 12, 1), failures_count_until=date(2025, 12, 31)
        ),
        *SET[1:],
    ]
    intervals = [
        standing("T1", "2026-01-05", (day, "A1", "fail"), members=members)[2]
        for day in ("2025-12-01", "2025-12-31", "2026-01-01")
    ]
    assert intervals == ["3 months", "3 months", "12 months"]
    assert standing("A1", "2025-12-02", *PASSES, ("2025-12-01", "T1", "fail"))[1] == "2026-01-10"


def test_a_meter_stands_alone_and_an_approval_does_not_mend_a_failure():
    members = [*SET, Member("M2", "gas_meter"), Member("F", "flowmeters")]
    assert standing("M", "2025-12-22", *PASSES, ("2025-12-21", "M2", "fail"), members=members) == (
        "ok",
        "2026-01-19",
        "30 days",
    )
    assert standing("F", "2025-12-22", ("2025-12-21", "F", "fail"), members=members) == ("failed", "None", "12 months")
    assert standing("M", "2025-12-22", *PASSES, ("2025-12-21", "M", "approval"))[1:] == ("2026-01-19", "30 days")
    same_day = [("2025-12-01", "A1", "approval"), ("2025-12-01", "A1", "fail", True)]
    assert standing("A1", "2025-12-01", *PASSES, *same_day) == ("failed", "None", "12 months")
    assert standing("A1", "2025-12-01", ("2025-12-01", "A1", "changeout"), ("2025-12-01", "A1", "repair"))[0] == "ok"


def test_a_set_remembers_the_first_failure_of_its_three_months():
    records = [CalibrationRecord(date(2026, month, 1), "A1", "fail") for month in (1, 2)]
    assert timelines(SET, records)["T1"][-1].fell_on == date(2026, 1, 1)
