"""Seeded: nothing withheld, taken back or edited improves a verdict unseen, and ordinary months raise no hold."""

import copy
import random
import shutil
from datetime import date

import pytest

from potwatch import Plant
from tests.support.example import LB_PER_TON, MONTH, Example, rule
from tests.support.seeds import seeds

RANK = {"complies": 0, "not_due": 0, "idle": 0, "exemplary_band": 1, "exceeds": 2}
EDITS = [
    {"roof_open_area_ft2": 12000},
    {"flow_basis": "standard", "moisture_fraction": 0.2},
    {"limits": [rule("permit", lb_per_ton=9)]},
    {"primary_devices": [], "uncontrolled": True},
    {"extra_limits": []},
    {"non_detect": "zero"},
    {"rounding": "limit_digits"},
    {"changes": [{"from": date(2026, 4, 10), "roof_open_area_ft2": 9000}]},
]


def ordinary(folder, chance):
    """Four or five runs of a day, with scatter in every figure. The lab reports fractions, and the gas in two pads."""
    example = Example(folder)
    example.runs, example.cassettes, example.lab, example.qc, example.readings = [], [], [], [], []
    if chance.random() < 0.5:
        example.source |= {"limits": [rule("subpart_ll_cwpb1")], "production_basis": "calendar_month"}
    example.source["primary_devices"] = ["S1"]
    example.add_instrument("A3", "anemometer", unit="ft/min")
    example.add_stack_runs("2026-04-07", *(chance.uniform(0.5, 1.4) for _ in range(4)))
    for number, day in enumerate((2, 9, 17, 24, 27)[: chance.randint(4, 5)]):
        example.add_run(f"R{number}", f"2026-04-{day:02} 08:00", hours=24, each_ug=125 * chance.uniform(0.6, 1.6))
    parts = (("particulate", "", 0.4), ("gaseous", "1", 0.45), ("gaseous", "2", 0.15))
    example.lab = [
        row | {"fraction": fraction, "pad": pad, "fluoride_ug": row["fluoride_ug"] * share * chance.uniform(0.7, 1.3)}
        for row in example.lab
        for fraction, pad, share in parts
    ]
    for row in example.readings:
        row |= {name: round(mean * chance.uniform(0.7, 1.3)) for name, mean in (("A1", 210), ("A2", 230), ("A3", 310))}
    for row in example.production:
        row["aluminum_short_tons"] = round(168 * chance.uniform(0.8, 1.2), 1)
    return example


def exceeding(folder, chance):
    """Just over each of its limits, so that almost anything left out would bring it under."""
    example = ordinary(folder, chance)
    total = sum(row["fluoride_ug"] for row in example.lab) / (1000 * len(example.runs)) * LB_PER_TON
    for row in example.lab:
        row["fluoride_ug"] *= 1.9 / total
    trial = copy.deepcopy(example)
    trial.folder, trial.plant = folder.with_name("trial"), Plant(folder.with_name("trial"))
    found = trial.take()
    for row in example.lab:
        row["fluoride_ug"] *= (1.901 - found.primary_lb_per_ton) / found.roof_lb_per_ton
    example.source["extra_limits"] = [{"name": "Roof", "scope": "roof", "lb_per_ton": 1.9 - found.primary_lb_per_ton}]
    return example


def verdicts(plant):
    """Each verdict by name, with its open holds."""
    month, half = plant.month(MONTH).sources[0], plant.half_year("2026-H1").sources[0]
    found = {"month": month, "half-year": half} | {each.name: each for each in month.extra_limits}
    return {"Roof": ("complies", month.open_holds)} | {
        name: (each.verdict, each.open_holds) for name, each in found.items()
    }


def assert_no_way_out(before, after, how):
    for name, (verdict, holds) in after.items():
        improved = RANK.get(verdict, 9) < RANK.get(before[name][0], 0)
        assert holds or not improved, f"{name} went from {before[name][0]} to {verdict} unseen: {how}"


@pytest.mark.parametrize("seed", seeds(2))
def test_no_verdict_improves_without_becoming_incomplete_or_held(tmp_path, seed):
    chance = random.Random(seed)
    example = exceeding(tmp_path / "plant", chance)
    highest = max(example.stacks, key=lambda row: row["fluoride_lb_per_hour"])
    example.stacks.remove(highest)
    example.others["late"] = [highest]
    example.take()
    before = verdicts(example.plant)
    assert before["Roof"] == ("exceeds", 0) and RANK[before["month"][0]] > 0

    def after(how, action, *arguments):
        folder = shutil.copytree(example.folder, tmp_path / f"copy {len(list(tmp_path.iterdir()))}")
        action(Plant(folder), *arguments)
        assert_no_way_out(before, verdicts(Plant(folder)), (how, arguments))

    def edit(plant, keys):
        edited = copy.deepcopy(example)
        edited.source |= keys
        (plant.folder / "plant.toml").write_text(edited.settings(), encoding="utf-8")
        plant.ingest([])

    for run in (*example.runs, highest):
        after("void", lambda plant, run_id: plant.void(run_id, reason="x"), run["run_id"])
    for sensor in ("A1", "A3", "T1"):
        after("exclude", lambda plant, name: plant.exclude(name, "2026-04-01", "2026-04-30", reason="x"), sensor)
    for name in example.tables():
        after("retract", lambda plant, file: plant.retract(file, reason="x"), f"{name}.csv")
    for keys in EDITS:
        after("edit", edit, keys)
    for kind in ("runs", "cassettes", "lab"):
        short = copy.deepcopy(example)
        short.folder, short.plant = tmp_path / kind, Plant(tmp_path / kind)
        rows = getattr(short, kind)
        withheld = rows.pop(chance.randrange(len(rows)))
        short.take()
        assert_no_way_out(before, verdicts(short.plant), withheld)


@pytest.mark.parametrize("seed", seeds(3))
def test_an_ordinary_month_raises_no_hold(tmp_path, seed):
    example = ordinary(tmp_path / "plant", random.Random(seed))
    example.take()
    example.plant.exclude("A2", "2026-04-02 09:00", "2026-04-02 10:00", reason="Iced")
    example.plant.void(example.stacks[0]["run_id"], reason="The probe broke")
    example.source["primary_testing"] = "yearly"
    example.source["planned_tests"] = [date(2026, 5, 20)]
    found = verdicts(example.save_settings())
    assert found["month"] == ("complies", 0) and found["half-year"][1] == 0
