"""A plant's own forms, read by their layouts."""

from pathlib import Path

import pytest
from pytest import approx

from potwatch import SettingsError
from tests.support.example import LB_PER_TON
from tests.support.own_files import FIELD, LAB, OCTOBER_ROOF, STACKS, edited, own_plant

LABS = Path(__file__).parents[1] / "fixtures" / "labs"


@pytest.fixture
def plant(tmp_path):
    return own_plant(tmp_path / "plant")


def rows(plant, event_type):
    return [entry.data["values"] for entry in plant.log(type=event_type)]


def put(sheet, **cells):
    for address, value in cells.items():
        sheet[address] = value


def test_the_files_untouched_give_a_closed_month_with_one_waiver_for_each_cause(plant):
    assert all(report.ok for report in plant.ingest([plant.folder / "files"]))
    holds = [task for task in plant.status().to_do if "October 2026: hold" in task.title or "older" in task.title]
    assert holds
    for check in ("leak.vacuum", "lab.qc_missing"):
        assert len(plant.waive(check, month="2026-10", reason="Agreed with the agency")) == 3
    plant.close("2026-10")
    (october,) = plant.month("2026-10").sources
    assert (october.verdict, october.closed, october.valid_runs) == ("complies", True, 3)
    assert (october.roof_lb_per_ton, october.primary_lb_per_ton) == approx((OCTOBER_ROOF, STACKS), rel=1e-5)
    assert f"{FIELD}, sheet Run 1, cell" in plant.explain("L1-2610-R1")


def test_a_form_with_more_rows_and_a_gap_is_found_by_its_labels(plant):
    def grow(sheet):
        sheet.insert_rows(19, 2)
        put(sheet, A20=9, C20="L1-2610-R1-C09", G20=0.005)
        sheet.insert_rows(2, 3)
        sheet.unmerge_cells("A1:F1")
        sheet.insert_cols(1)

    assert plant.ingest([edited(plant, FIELD, grow)])[0].ok
    run = rows(plant, "run.recorded")[0]
    assert run["cassette_count"] == 9 and len(rows(plant, "cassette.recorded")) == 25
    assert run["meter_end_ft3"] - run["meter_start_ft3"] == approx(17.261 * 35.31467)
    assert (run["meter_temp_f"], run["max_vacuum_inhg"]) == approx((146 / 7 * 1.8 + 32, 13 * 0.2953), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "cells", "message"),
    [
        (FIELD, {"D3": "Test:"}, "does not find the label 'Run No.'"),
        (FIELD, {"C21": "Dial"}, "does not find the column 'Meter reading'"),
        (FIELD, {"C21": "Meter reading"}, "column 'Meter reading': '1155.827' has no unit"),
        (FIELD, {"C28": None}, "line 28, column 'Meter reading (m3)': the cell must not be blank"),
        (FIELD, {"D25": "warm"}, "sheet 'Run 1', line 25, column 'Meter temp (°C)': 'warm' is not a number"),
        (FIELD, {"A9": "Run No.:", "B9": "R9"}, "has several values"),
        (FIELD, {"A9": "Pump down:", "B9": 90}, "may change a figure"),
        (LAB, {"C12": "Rerun"}, "line 12, column 'Sample Type': 'Rerun' is in no table"),
        (LAB, {"B12": "C03"}, "'C03' is not of the form"),
        (LAB, {"G12": "%"}, "line 12, column 'Result': '23' is in '%'"),
        ("Stack Test 2026 Summary.xlsx", {"D7": "high"}, "line 7, column 'Emission rate in D7'"),
    ],
)
def test_a_file_that_no_longer_fits_is_refused_with_its_cell(plant, name, cells, message):
    (report,) = plant.ingest([edited(plant, name, lambda sheet: put(sheet, **cells))])
    assert report.outcome == "refused" and message in " ".join(report.problems)


@pytest.mark.parametrize(
    ("cells", "fluoride_ug"),
    [
        ({}, 23.5 * 50),
        ({"G10": "ug/L"}, 23.5 * 0.05),
        ({"M7": "Dil. Factor", "M10": 10}, 23.5 * 500),
        ({"H10": 25}, 587.5),
    ],
)
def test_what_a_layout_does_not_mention_is_still_read_beside_the_value(plant, cells, fluoride_ug):
    assert plant.ingest([edited(plant, LAB, lambda sheet: put(sheet, **cells))])[0].ok
    assert rows(plant, "lab_result.recorded")[0]["fluoride_ug"] == approx(fluoride_ug)


@pytest.mark.parametrize("space", [" ", "\N{NO-BREAK SPACE}"])
def test_a_footnote_is_passed_over_whatever_its_spaces(plant, space):
    footnote = space.join(["Results", "relate", "to", "these", "samples"])
    assert plant.ingest([edited(plant, LAB, lambda sheet: sheet.append([footnote]))])[0].ok
    assert len(rows(plant, "lab_result.recorded")) == 24


def test_the_proposals_read_the_forms_and_ask_for_what_they_do_not_say(tmp_path):
    plant = own_plant(tmp_path / "plant", layouts=False)
    proposals = {path.name: plant.layout(path, save=True) for path in sorted((plant.folder / "files").iterdir())}
    assert not any(each.unknown for each in proposals.values()) and not proposals["CR1000_Line1_Roof_2026-10.dat"].text
    assert all(report.ok for report in plant.ingest([plant.folder / "files"]))
    assert plant.month("2026-10").sources[0].total_lb_per_ton == approx(OCTOBER_ROOF + STACKS, rel=1e-5)


def test_a_proposal_never_guesses_a_unit(tmp_path):
    plant = own_plant(tmp_path / "plant", layouts=False)

    def without_units(sheet):
        put(sheet, A1="Line 1 total fluoride")
        sheet.title = "History"

    bare = edited(plant, "TF Monthly Summary 2021-2026.xlsx", without_units)
    assert "has no unit" in plant.layout(bare).unknown[0]


@pytest.mark.parametrize("name", ["lab-crosstab.csv", "lab-sample-codes.csv"])
def test_samples_across_the_columns_and_sample_codes_give_the_worked_example(example, name):
    example.lab = []
    example.take()
    assert not example.plant.layout(LABS / name, save=True).unknown
    assert example.plant.ingest([LABS / name])[0].ok
    assert example.result().total_lb_per_ton == approx(LB_PER_TON)


@pytest.mark.parametrize(
    ("pick", "message"),
    [
        ({"label": "A", "column": "B"}, "exactly one"),
        ({"column": "A", "part": "*a*a*a*a{}"}, "3 stars"),
        ({"eval": "1"}, "unknown key"),
    ],
)
def test_a_layout_is_only_data(example, pick, message):
    example.top["layouts"] = [{"name": "x", "when": "x", "tables": [{"kind": "runs", "columns": {"run_id": pick}}]}]
    with pytest.raises(SettingsError, match=message):
        example.save_settings().ingest([])
