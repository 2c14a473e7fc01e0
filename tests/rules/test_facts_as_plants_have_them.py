"""What real forms leave out, or state in another way, gives the worked example's figure with no hold."""

import pytest
from pytest import approx

from pipeline.intake.sheets.run_names import is_unique
from pipeline.intake.values.plant_names import PlantNames
from pipeline.rules.calibration import Measurement, judge_check
from pipeline.settings.load import parse_settings
from tests.support.example import LB_PER_TON, raised


def without(rows, *columns):
    rows[:] = [{name: value for name, value in row.items() if name not in columns} for row in rows]


def holds(result):
    return {check for each in (result, *result.runs) for check in raised(each)}


def test_a_sheet_needs_no_orifice_pressure_no_count_and_no_name_for_its_only_meter(example):
    without(example.runs, "orifice_dh_inh2o", "cassette_count", "meter_id")
    result = example.take()
    assert result.total_lb_per_ton == approx(LB_PER_TON) and not holds(result)
    working = example.plant.explain("R1")
    assert "which the sheet does not give" in working and "counted from their rows" in working


def test_a_run_without_a_count_waits_for_its_cassettes(example):
    without(example.runs, "cassette_count")
    example.drop(example.cassettes, run_id="R1")
    assert raised(example.take().runs[0]) == {"cassette.missing": "wait"}


def test_without_the_highest_vacuum_the_leak_checks_are_held(example):
    without(example.runs, "max_vacuum_inhg")
    assert holds(example.take()) == {"leak.vacuum"}


def test_a_run_with_no_id_is_named_by_its_source_and_start(example):
    without(example.runs, "run_id")
    assert example.send("runs.csv", example.runs).ok
    assert [run.id for run in example.result().runs] == ["L1 2026-04-02", "L1 2026-04-11", "L1 2026-04-21"]


def test_the_labs_own_run_ids_are_joined_by_the_sample_ids_that_both_have(example):
    for row in example.cassettes:
        row["cassette_id"] = f"K-44{row['run_id'][1]}{row['cassette_id'][1]}"
    for row in example.lab:
        row["cassette_id"] = f"k 44{row['run_id'][1]}{row['cassette_id'][1]}"
        row["run_id"] = "April"
    result = example.take()
    assert result.total_lb_per_ton == approx(LB_PER_TON) and not holds(result)
    assert "lab.joined" in raised(result.runs[0], notes=True)


def test_sample_ids_that_two_runs_have_are_asked_about(example):
    for row in example.cassettes + example.lab:
        row["cassette_id"] = f"K-440{row['cassette_id'][1]}"
    example.drop(example.lab, run_id="R2")
    example.change(example.lab, {"run_id": "R1"}, run_id="first")
    (finding,) = [each for each in example.take().findings if each.check == "run.unclear"]
    assert "R1 or R2" in finding.message and '"first" = "R1"' in finding.message


@pytest.mark.parametrize(("spelling", "source"), [("Potline 1", "L1"), ("PL-01", "L1"), ("1", "L1"), ("Line 2", None)])
def test_a_line_is_known_by_its_number_where_only_one_can_be_meant(example, spelling, source):
    report = example.send("tons.csv", f"date,source,aluminum_short_tons\n2026-04-01,{spelling},168\n")
    stored = [entry.data["values"]["source"] for entry in example.plant.log(type="production")]
    assert (report.ok, stored) == (source is not None, [source] if source else [])


def stated_qc(correlation=0.9992, standards=5, recovery=99, blank="<2"):
    blank_row = dict.fromkeys(("true_ug", "found_ug", "recovery_pct", "standard_count", "correlation"), "")
    rows = [
        {"sample_id": "curve", "kind": "curve", "standard_count": standards, "correlation": correlation},
        {"sample_id": "low", "kind": "audit", "true_ug": 500, "found_ug": 5 * recovery},
        {"sample_id": "mid", "kind": "audit", "true_ug": 1500, "found_ug": 15 * recovery},
        {"sample_id": "high", "kind": "audit", "recovery_pct": recovery},
        {"sample_id": "blank", "kind": "blank", "found_ug": blank},
    ]
    return [{"batch_id": f"BR{n}", "technique": "electrode"} | blank_row | row for n in (1, 2, 3) for row in rows]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, set()),
        ({"correlation": 0.989}, {"lab.linearity"}),
        ({"correlation": ""}, {"lab.qc_missing"}),
        ({"standards": 4}, {"lab.qc_missing"}),
        ({"recovery": 89}, {"lab.audit"}),
        ({"blank": 3}, {"lab.blank"}),
    ],
)
def test_qc_in_micrograms_with_a_stated_curve_is_judged_as_it_is(example, changes, expected):
    example.qc = stated_qc(**changes)
    result = example.take()
    assert holds(result) == expected
    assert "lab.as_stated" in raised(result.runs[0], notes=True)


def test_read_backs_are_not_taken_for_an_electrodes_responses(example):
    """Against the logarithm of 1, 2, 5, 10 and 20, the same five numbers correlate at only 0.93."""
    for row in example.qc:
        row["technique"] = "electrode"
        if row["kind"] == "standard":
            row |= {"response": "", "found_ug_per_ml": row["true_ug_per_ml"]}
    assert not holds(example.take())


@pytest.mark.parametrize(
    ("kind", "stated", "result"),
    [
        ("anemometer", {"error_pct": -5}, "pass"),
        ("anemometer", {"error_pct": -5.1}, "fail"),
        ("flowmeters", {"error_pct": 5.1}, "fail"),
        ("temperature", {"error_c": 5}, "pass"),
        ("temperature", {"error_c": 5.1}, "fail"),
    ],
)
def test_a_stated_error_beyond_the_methods_bound_fails_whatever_the_row_concludes(kind, stated, result):
    assert judge_check(kind, [Measurement("certificate", measured="pass", **stated)]).result == result


def test_each_input_of_a_run_cites_its_own_cell(example):
    example.take()
    working = example.plant.explain("R2")
    assert all(f"runs.csv, {place}" in working for place in ("cells C3 and D3", "cell G3", "cell H3", "cell I3"))


@pytest.mark.parametrize(
    ("lines", "label", "is_its_name"),
    [
        (("East", "West"), "E-2610-1", True),
        (("East", "West"), "R-2610-1", False),
        (("East", "West"), "E-1", False),
        (("L1", "L2"), "L-2610-1", False),
    ],
)
def test_a_label_with_its_lines_initial_and_a_month_is_the_runs_name(example, lines, label, is_its_name):
    example.sources[:] = [example.source | {"id": line} for line in lines]
    example.instruments.clear()
    settings = parse_settings(example.settings())
    assert is_unique(label, PlantNames(settings), settings) == is_its_name
