"""Seeded: the results depend on the facts alone."""

import random

import pytest
from pytest import approx

from potwatch import to_json_data
from tests.support.example import MONTH, Example
from tests.support.forms import in_metric
from tests.support.seeds import seeds


def varied(folder, seed):
    """The example with noise, a leak, a gap and a failed check, all drawn from the seed."""
    example, chance = Example(folder), random.Random(seed)
    example.source |= {"flow_basis": "standard", "primary_devices": ["S1"]}
    example.add_stack_runs("2026-04-07", *(chance.uniform(0.5, 1) for _ in range(3)))
    for rows, column in (
        (example.lab, "fluoride_ug"),
        (example.readings, "A1"),
        (example.production, "aluminum_short_tons"),
    ):
        for row in rows:
            row[column] = round(row[column] * chance.uniform(0.8, 1.2), 2)
    chance.choice(example.cassettes)["leak_rate_cfm"] = 0.002
    chance.choice(example.readings)["A2"] = "NAN"
    example.calibrate(f"2026-04-{chance.randint(10, 28)}", "T1", "certificate", measured="fail")
    return example


def results(plant, as_of=None):
    return to_json_data([plant.month(MONTH, as_of=as_of), plant.calibrations("2026-05-01", as_of=as_of)])


@pytest.mark.parametrize("seed", seeds(3))
def test_order_splitting_and_repetition_leave_no_trace_and_replay_is_what_was_live(tmp_path, seed):
    whole, pieces, chance = varied(tmp_path / "whole", seed), varied(tmp_path / "pieces", seed), random.Random(seed)
    whole.take()
    files = []
    for name, rows in pieces.tables().items():
        rows, cut = chance.sample(rows, len(rows)), chance.randrange(1, len(rows))
        files += [pieces.file(f"{name}-{n}.csv", part) for n, part in enumerate((rows[:cut], rows[cut // 2 :]))]
    files = chance.sample(files * 2, 2 * len(files))
    live = {}
    for start in range(0, len(files), 4):
        assert all(report.ok for report in pieces.plant.ingest(files[start : start + 4]))
        live[pieces.plant.log()[-1].seq] = results(pieces.plant)
    assert results(pieces.plant) == results(whole.plant)
    assert {seq: results(pieces.plant, seq) for seq in live} == live
    assert pieces.plant.verify().ok
    pieces.plant.rebuild()
    assert results(pieces.plant) == results(whole.plant)


@pytest.mark.parametrize("seed", seeds(3))
def test_metric_and_english_inputs_agree(tmp_path, seed):
    english, metric = varied(tmp_path / "english", seed), varied(tmp_path / "metric", seed)
    for rows in metric.tables().values():
        rows[:] = map(in_metric, rows)
    metric.source |= {"roof_open_area_ft2": None, "roof_open_area_m2": 17400 * 0.3048**2}
    metric.instruments["A1"]["unit"], metric.instruments["T1"]["unit"] = "m/s", "degC"
    for row in metric.readings:
        row |= {"A1": row["A1"] * 0.00508, "T1": 35}
    first, second = english.take(), metric.take()
    assert (second.total_lb_per_ton, second.open_holds) == (approx(first.total_lb_per_ton, rel=1e-10), first.open_holds)
    sheets = [metric.file(f"english-{name}.csv", rows) for name, rows in english.tables().items() if name != "readings"]
    assert not any(
        report.conflicts or sum(table.new for table in report.tables) for report in metric.plant.ingest(sheets)
    )
