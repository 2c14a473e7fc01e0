"""The inbox, refused files, the dry run, the blank workbook and the size limits."""

import io
import os
import shutil
import sys
import threading
import time
import zipfile

import openpyxl
import pytest
from pytest import approx

from pipeline.intake.sheets.kinds import KINDS
from potwatch import Plant
from tests.support.example import LB_PER_TON, csv_text
from tests.support.forms import typed, workbook

TONS = "date,source,aluminum_short_tons\n2026-04-01,L1,170\n"


def drop(example, name, content):
    path = example.folder / "inbox" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content)
    os.utime(path, (0, 0))
    example.save_settings()
    return path


def test_a_refused_file_is_kept_beside_its_message_and_others_go_on(example):
    drop(example, "bad.csv", TONS.replace("170", "many"))
    drop(example, "april/good.csv", TONS)
    left_alone = [drop(example, name, "x") for name in ("~$book.xlsx", ".hidden", "big.csv.part", "Thumbs.db")]
    assert {report.name: report.outcome for report in example.plant.ingest()} == {
        "bad.csv": "refused",
        "good.csv": "taken",
    }
    assert {path for path in (example.folder / "inbox").rglob("*") if path.is_file()} == set(left_alone)
    assert "many" in (example.folder / "refused/bad.csv").read_text()
    assert "line 2" in (example.folder / "refused/bad.csv.why.txt").read_text(encoding="utf-8-sig")
    assert [path.read_text() for path in (example.folder / "store/originals").iterdir()] == [TONS]


def test_a_second_refused_file_of_one_name_does_not_replace_the_first(example):
    for content in ("first", "second"):
        drop(example, "bad.csv", content)
        example.plant.ingest()
    assert sorted(path.read_text() for path in (example.folder / "refused").glob("*.csv")) == ["first", "second"]


def test_a_file_that_is_still_growing_is_left_alone(example):
    path, done = drop(example, "slow.csv", TONS), threading.Event()

    def grow():
        while not done.wait(0.05):
            with path.open("a") as file:
                file.write("\n")

    threading.Thread(target=grow).start()
    time.sleep(0.2)
    try:
        assert [report.outcome for report in example.plant.ingest()] == ["waiting"]
    finally:
        done.set()
    assert path.exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows who has a file open")
def test_a_stalled_copy_is_left_alone(example):
    with drop(example, "stalled.csv", TONS).open("a"):
        assert [report.outcome for report in example.plant.ingest()] == ["waiting"]
    assert [report.outcome for report in example.plant.ingest()] == ["taken"]


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("with_a_store", [False, True])
def test_a_dry_run_stores_nothing_and_says_what_a_real_ingest_records(example, with_a_store):
    if with_a_store:
        example.send("earlier.csv", example.readings[:5])
    drop(example, "a.csv", csv_text(example.readings[:20], ";"))
    drop(example, "b.csv", csv_text([*example.readings[10:30], example.readings[0] | {"A1": 1}]))
    drop(example, "c.csv", TONS)
    before = snapshot(example.folder)
    rehearsed = example.plant.ingest(dry_run=True)
    assert snapshot(example.folder) == before
    assert rehearsed == example.plant.ingest()
    table = rehearsed[1].tables[0]
    assert (table.new, table.known, table.conflicting, table.zone, table.units["T1"]) == (
        30,
        32,
        1,
        "America/Chicago",
        "degF",
    )
    assert example.plant.log(type="file.taken", file="a.csv")[0].data["tables"][0]["separator"] == ";"


def test_the_blank_workbook_filled_in_is_taken_as_it_is(example):
    example.save_settings().init()
    path = example.folder / "sheets/workbook.xlsx"
    problems = example.plant.ingest([path])[0].problems
    assert "no rows" in problems[0]
    assert problems[1:] == ("lines 1, 2: skipped above the header.",)
    book = openpyxl.load_workbook(path)
    tables = {"Runs": example.runs, "Cassettes": example.cassettes, "Lab results": example.lab, "Lab QC": example.qc}
    tables |= {"Production": example.production, "Calibrations": example.calibrations}
    for kind in (kind for kind in KINDS.values() if kind.title in tables):
        for row in tables[kind.title]:
            book[kind.title].append([typed(c.name, row[c.name]) if c.name in row else None for c in kind.columns])
    for row in example.readings:
        for sensor in ("A1", "A2", "T1"):
            book["Readings"].append([typed("timestamp", row["timestamp"]), sensor, row[sensor]])
    book.save(path)
    assert any("particulate" in rule.formula1 for rule in book["Lab results"].data_validations.dataValidation)
    assert example.plant.ingest([path])[0].ok
    assert example.result().total_lb_per_ton == approx(LB_PER_TON)


def test_every_example_row_of_the_blank_workbook_is_a_good_row(tmp_path):
    plant = Plant(tmp_path)
    plant.init()
    furnace = '[[sources]]\nid = "BF1"\nkind = "bake_furnace"\nprimary_devices = ["F"]\nlimits = []\n'
    (tmp_path / "plant.toml").write_text((tmp_path / "plant.toml").read_text() + furnace)
    book = openpyxl.load_workbook(tmp_path / "sheets/workbook.xlsx")
    for sheet in book.worksheets[1:-1]:
        sheet.append([cell.value for cell in sheet[2]])
    book.save(tmp_path / "examples.xlsx")
    (report,) = plant.ingest([tmp_path / "examples.xlsx"])
    assert (report.problems, [table.new for table in report.tables]) == (
        (),
        [1] * (sum(not k.pollutants for k in KINDS.values()) + 1),
    )


def test_a_tab_of_no_kind_is_left_out_and_one_with_a_bad_row_refuses_the_workbook(example):
    good, near = [line.split(",") for line in TONS.split()], [["date", "source", "device", "run_id"], [1, 2, 3, 4]]
    (problem,) = example.send("a.xlsx", workbook({"Good": good, "Late": [good[0], ["soon", "L1", 1]]})).problems
    assert "sheet 'Late'" in problem and not example.plant.log(type="production")
    (notice,) = example.send("b.xlsx", workbook({"Good": good, "Near": near})).notices
    assert "sheet 'Near'" in notice and "fluoride_lb_per_hour" in notice and example.plant.log(type="production")


@pytest.mark.parametrize(
    ("cell", "mentions"), [("=1+1", "no spreadsheet has calculated"), ("#DIV/0!", "'#DIV/0!' is not a number")]
)
def test_a_formula_without_a_result_is_not_a_blank(example, cell, mentions):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["date", "source", "aluminum_short_tons"])
    book.active.append(["2026-04-01", "L1", cell])
    book.save(content)
    assert mentions in example.send("a.xlsx", content.getvalue()).problems[0]


def test_size_limits(example):
    assert "longer than 1 MB" in example.send("line.csv", TONS + "x" * 2**21).problems[0]
    assert "2,000 columns" in example.send("wide.csv", ",".join(["x"] * 2001)).problems[0]
    assert "millions of empty lines" in example.send("empty.csv", TONS + "\n" * 2**22).problems[0]
    huge = example.file("huge.dat", "")
    os.truncate(huge, 4 * 2**30 + 1)
    assert "larger than 4 GB" in example.plant.ingest([huge])[0].problems[0]
    huge.unlink()
    bomb = example.file("bomb.xlsx", workbook({"A": [[1]]}))
    with (
        zipfile.ZipFile(bomb, "a", zipfile.ZIP_DEFLATED) as archive,
        archive.open("xl/worksheets/sheet9.xml", "w") as member,
    ):
        shutil.copyfileobj(io.BytesIO(bytes(201 * 2**20)), member)
    assert "unpacks to more than 200 MB" in example.plant.ingest([bomb])[0].problems[0]
