"""A new version of a file is one decision. A file that merely reuses a name is none."""

from pytest import approx

from tests.support.example import LB_PER_TON
from tests.support.forms import workbook


def book(example):
    tabs = {"Runs": example.runs, "Cassettes": example.cassettes, "Lab": example.lab}
    return workbook({name: [list(rows[0]), *(row.values() for row in rows)] for name, rows in tabs.items()})


def take_as_a_workbook(example):
    own = ("runs", "cassettes", "lab")
    example.plant.ingest([example.file(f"{n}.csv", rows) for n, rows in example.tables().items() if n not in own])
    assert example.send("april.xlsx", book(example)).ok


def rename_the_cassettes(example, *tables):
    for row in (row for rows in tables for row in example.of(rows, run_id="R1")):
        row["cassette_id"] = row["cassette_id"].replace("C", "K")


def cassettes(example):
    return [each.id for each in example.result().runs[0].detail.cassettes]


def test_renamed_cassettes_replace_the_old_ones_by_one_decision(example):
    take_as_a_workbook(example)
    rename_the_cassettes(example, example.cassettes, example.lab)
    example.runs[1]["max_vacuum_inhg"] = 7
    report = example.send("april (2).xlsx", book(example))
    assert "new version of april.xlsx, with rows 16 added, 1 changed and 16 removed" in report.notices[-1]
    assert cassettes(example)[0] == "C1" and example.result().open_holds == 1
    example.plant.accept(file="april (2).xlsx", reason="Renamed")
    result = example.result()
    assert cassettes(example) == [f"K{n}" for n in range(1, 9)]
    assert (result.verdict, result.open_holds, result.total_lb_per_ton) == ("complies", 0, approx(LB_PER_TON))
    assert example.plant.verify().ok


def test_a_rejected_version_changes_nothing(example):
    example.take()
    rename_the_cassettes(example, example.cassettes)
    assert len(example.send("cassettes.csv", example.of(example.cassettes, run_id="R1")).conflicts) == 16
    example.plant.reject(file="cassettes.csv", reason="Not ours")
    assert cassettes(example)[0] == "C1" and example.result().open_holds == 0


def test_a_corrected_run_id_replaces_the_run_and_its_rows(example):
    take_as_a_workbook(example)
    for rows in (example.runs, example.cassettes, example.lab):
        example.change(rows, {"run_id": "R3"}, run_id="R3b")
    example.send("april.xlsx", book(example))
    example.plant.accept(file="april.xlsx", reason="A slip")
    assert [run.id for run in example.result().runs] == ["R1", "R2", "R3b"]


def test_a_name_that_is_used_again_is_no_revision(example):
    lab, example.lab = example.lab, []
    example.take()
    for first in range(0, 24, 4):
        assert example.send("lab.csv", lab[first : first + 4]).ok
    reissued = example.send("lab.csv", [lab[0] | {"fluoride_ug": 380}])
    assert len(reissued.conflicts) == 1


def test_a_workbook_that_is_cleared_for_the_next_month_removes_nothing(example):
    take_as_a_workbook(example)
    example.drop_run("R1")
    example.add_run("R4", "2026-05-02 08:00")
    assert example.send("april.xlsx", book(example)).ok


def test_ids_rename_cassettes_but_an_entry_for_a_potline_does_not(example):
    example.top["ids"] = {"Bay 6": "C1", "C2": "L1"}
    example.change(example.lab, {"cassette_id": "C1"}, cassette_id="Bay 6")
    assert example.take().total_lb_per_ton == approx(LB_PER_TON)
