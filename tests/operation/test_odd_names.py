"""Names that are odd, and that a plant has all the same."""

import zipfile

import pytest

from pipeline.base.files import safe_name
from potwatch import UsageError
from tests.support.example import MONTH, Example


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ("CON", "_CON"),
        ("aux .csv", "_aux .csv"),
        ("com¹.txt", "_com¹.txt"),
        ("lab. ", "lab"),
        ("..", "file"),
        ("console.csv", "console.csv"),
    ],
)
def test_a_name_that_windows_reserves_is_changed(name, safe):
    assert safe_name(name) == safe


def test_a_refused_file_is_kept_under_a_name_that_windows_can_open(example):
    with zipfile.ZipFile(example.file("lab.zip", ""), "w") as archive:
        archive.writestr("NUL.csv", "nothing,known\n1,2\n")
    example.plant.ingest([example.folder / "files/lab.zip"])
    assert (example.folder / "refused/_NUL.csv").exists()


def test_a_line_break_in_the_plants_name_and_a_slash_in_a_tag_break_nothing(example, mail):
    example.top |= {"name": "North\nWorks", "alerts": mail.settings()}
    example.add_instrument("REC/1", "recorder")
    example.calibrate("2026-04-25", "REC/1", "certificate", measured="fail")
    example.take()
    example.plant.run()
    assert "North Works" in (example.folder / "site/calendar.ics").read_text(encoding="utf-8")
    assert mail.saying("REC/1 failed") and example.plant.report(MONTH) and example.plant.workbook()


def test_a_question_mark_in_the_plants_path_is_named_and_nothing_is_called_damaged(tmp_path):
    example = Example(tmp_path / "new?")
    with pytest.raises(UsageError, match="question mark"):
        example.take()
    assert not (example.folder / "store").exists()
