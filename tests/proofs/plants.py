"""Each plant of a folder goes from nothing to a signed report in Chromium. `make plants-proof PLANTS=folder` runs it.

A plant has `plant.toml`, its own `files/`, and `expected.json` with each month's totals in lb/ton. Under `tidy/`, a
folder for each file holds its facts as potwatch's sheets, which tells here only what kind of file it is.
`PICTURES=folder` keeps a picture of each step.
"""

import json
import os
from pathlib import Path

import pytest
from pytest import approx

from potwatch import Plant
from tests.support.journey import bring, close_and_sign, set_up, teach_every_form
from tests.support.visitor import Visitor
from tests.support.web import served

PLANTS = sorted(path.parent for path in Path(os.environ["PLANTS"]).glob("*/expected.json"))
KINDS = ("runs", "lab_results", "readings", "production", "stack_results", "calibrations", "past_results")
MOST_FIELDS = 40
MOST_ANSWERS = 10


@pytest.mark.parametrize("case", PLANTS, ids=lambda case: case.name)
def test_from_an_empty_folder_to_a_signed_report(case, browser, tmp_path):
    files = {
        kind: [case / "files" / path.parent.name for path in sorted(case.glob(f"tidy/*/{kind}.csv"))] for kind in KINDS
    }
    first = list(dict.fromkeys([*(own[0] for own in files.values()), *files["readings"]]))
    later = sorted(set((case / "files").iterdir()) - set(first))
    expected = json.loads((case / "expected.json").read_text(encoding="utf-8"))
    month = min(expected)
    pictures = os.environ.get("PICTURES")
    manager = Visitor(browser, pictures and Path(pictures, case.name))
    with served(tmp_path / "plant", job=True) as (_, link):
        fields = set_up(manager, link, case / "plant.toml", first)
        manager.look("new-forms")
        answers = teach_every_form(manager)
        manager.look("ready")
        manager.press("Confirm", f"Took {len(first)} files.")
        bring(manager, later)
        manager.press("Confirm", f"Took {len(later)} files.")
        manager.look("overview")
        assert "Manager (signed in)" in close_and_sign(manager, month)
    print(f"\n{case.name}: {fields} fields; answers: {answers}")
    assert fields < MOST_FIELDS and max(answers.values()) <= MOST_ANSWERS
    for month, totals in expected.items():
        found = {each.id: each.total_lb_per_ton for each in Plant(tmp_path / "plant").month(month).sources}
        assert {source: found[source] for source in totals} == approx(totals, rel=2e-3)
