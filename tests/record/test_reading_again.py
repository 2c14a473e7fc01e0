"""A change to how files are read reads them again at once, and what differs waits as a conflict."""

import pytest

from potwatch import Plant
from tests.support.form_maker import PLANT

LAYOUT = """
[[layouts]]
name = "Tapping"
when = "Tapping report"
[[layouts.tables]]
kind = "production"
columns = { date = "Day", source = { value = "L1" }, aluminum = "Gross" }
"""


@pytest.fixture
def plant(tmp_path):
    (tmp_path / "plant.toml").write_text(f'tons = "short"\n{PLANT}{LAYOUT}')
    (tmp_path / "tapping.csv").write_text("Tapping report\nDay,Gross (tons),Net (tons)\n2026-09-01,410,400\n")
    (tmp_path / "plain.csv").write_text("source,date,aluminum_short_tons\nL2,2026-09-01,300\n")
    plant = Plant(tmp_path, by="tester")
    assert all(report.ok for report in plant.ingest([tmp_path / "tapping.csv", tmp_path / "plain.csv"]))
    return plant


def edit(plant, old, new):
    path = plant.folder / "plant.toml"
    path.write_text(path.read_text().replace(old, new))
    plant.ingest([])


def raised(plant):
    return [entry.data["message"] for entry in plant.log(type="conflict.raised")]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"Gross"', '"Net"', "400"),
        ('"short"', '"metric"', "is 410 here, and the record had 371.9"),
        (LAYOUT, "", "would now be refused"),
    ],
)
def test_a_changed_layout_or_setting_raises_a_conflict_for_its_own_file_alone(plant, old, new, words):
    edit(plant, old, new)
    (message,) = raised(plant)
    assert "tapping.csv" in message
    assert words in message


def test_a_change_that_reads_nothing_otherwise_raises_no_conflict(plant):
    edit(plant, 'name = "Tapping"', 'name = "Daily tapping"')
    assert raised(plant) == []


def test_a_file_whose_original_is_gone_cannot_be_shown_to_read_the_same(plant):
    archived = (path for path in plant.folder.rglob("*.csv") if path.parent != plant.folder)
    (original,) = (path for path in archived if path.read_text().startswith("Tapping report"))
    original.unlink()
    edit(plant, '"Gross"', '"Net"')
    assert "missing or altered" in raised(plant)[0]
