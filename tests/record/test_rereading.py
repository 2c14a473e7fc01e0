"""Files that an earlier release misread. The fixture's store was made by release 1.0.0 from the files named here."""

from pathlib import Path

import pytest
from pytest import approx

from potwatch import Plant
from tests.support.example import LB_PER_TON, MONTH, raised

MISREAD = Path(__file__).parent.parent / "fixtures" / "misread-by-1.0.0.zip"


@pytest.fixture
def plant(tmp_path):
    """The worked example. lab.csv has a `Dil. Factor` of 10 and a sulfate row; A2's file has `Bad` zeros in R1 and
    is in UTC by a column; and the tonnage of one day is a formula that was never calculated."""
    plant = Plant(tmp_path)
    assert plant.restore(MISREAD).ok
    return plant


def test_every_difference_is_a_conflict_and_nothing_changes_until_it_is_accepted(plant):
    before = plant.month(MONTH).sources[0].total_lb_per_ton
    reports = {report.name: report.conflicts for report in plant.reread()}
    assert {name: len(own) for name, own in reports.items() if own} == {"lab.csv": 25, "a2.csv": 1, "day.xlsx": 1}
    assert {report.name: report.conflicts for report in plant.reread()} == reports
    result = plant.month(MONTH).sources[0]
    assert (result.total_lb_per_ton, raised(result)) == (before, {"month.conflict": "hold"})
    for name in ("lab.csv", "a2.csv"):
        plant.accept(file=name, reason="Read again")
    assert [run.velocity_ft_per_min for run in plant.month(MONTH).sources[0].runs] == approx([250] * 3)
    assert plant.month(MONTH).sources[0].total_lb_per_ton == approx(LB_PER_TON * 30 / 29)
    plant.accept(file="day.xlsx", reason="Never calculated")
    assert raised(plant.month(MONTH).sources[0]) == {"production.missing": "wait"}
    assert not any(report.conflicts for report in plant.reread()) and plant.verify().ok


def test_a_rejected_difference_is_not_raised_again(plant):
    for report in plant.reread():
        if report.conflicts:
            plant.reject(file=report.name, reason="The record is right")
    assert not any(report.conflicts for report in plant.reread())
