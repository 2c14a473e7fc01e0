"""The memo gives what a fresh replay gives, after anything that two processes do, and works out little."""

from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field

import duckdb
import pytest
from pytest import approx

from pipeline.base.memo import Memo, remembered, remembered_table
from pipeline.base.periods import HalfYear
from pipeline.base.sameness import are_the_same
from pipeline.evaluation.determinations.frozen import stored_json
from pipeline.evaluation.runs import measured_runs
from pipeline.log.log import open_log
from pipeline.log.state import State
from pipeline.log.store import database_path
from pipeline.results.kept_results import kept_results
from pipeline.results.plant_results import PlantResults
from pipeline.results.read_only import reading
from pipeline.results.todo.action_items import action_items
from pipeline.settings.load import current_settings
from potwatch import Plant, PotwatchError, StoreError
from tests.support.example import LB_PER_TON, MONTH, csv_text
from tests.support.meddling import EDITS, Meddler
from tests.support.plant_maker import MONTHS, DrawnPlant
from tests.support.processes import FORK_SERVER
from tests.support.seeds import seeds

STEPS = 14


class Sums:
    def __init__(self, **numbers):
        self.memo, self.numbers, self.worked_out = Memo(), numbers, []

    def change(self, **numbers):
        self.numbers, self.worked_out = self.numbers | numbers, []
        self.memo.start_a_revision()

    @remembered_table
    def table(self):
        self.memo.hold_for_this_revision_only()
        return self.numbers

    @remembered
    def sign(self, name):
        self.worked_out.append(f"sign of {name}")
        return self.table().get(name, 0) > 0

    @remembered
    def words(self, name):
        self.worked_out.append(f"words for {name}")
        return "up" if self.sign(name) else "down"


def test_a_result_is_worked_out_again_only_if_what_it_read_has_changed_or_has_come():
    sums = Sums(a=1, b=1)
    assert [sums.words(name) for name in "abc"] == ["up", "up", "down"]
    sums.change(a=2, c=1)
    assert [sums.words(name) for name in "abc"] == ["up", "up", "up"]
    assert sums.worked_out == ["sign of a", "sign of c", "words for c"]


def test_a_change_that_nobody_asked_about_in_its_own_revision_is_not_missed():
    sums = Sums(a=1, b=1)
    assert sums.words("a") == "up"
    sums.change(a=0)
    sums.words("b")
    sums.change(b=0)
    assert sums.words("a") == "down"


def test_two_results_differ_in_a_field_that_equality_leaves_out():
    @dataclass
    class Result:
        detail: list = field(compare=False)

    assert Result([1]) == Result([2]) and not are_the_same((Result([1]),), (Result([2]),))
    assert are_the_same({"a": Result([1.5])}, {"a": Result([1.5])})


def everything_in(results):
    months = results.recorded_months()
    return {
        "months": {str(month): [stored_json(result) for result in results.month(month).sources] for month in months},
        "live": [
            stored_json(results.evaluator.month(source, m)) for source in results.settings.sources for m in months
        ],
        "half-years": [repr(results.half_year(half)) for half in sorted(set(map(HalfYear.of, months)))],
        "to do": action_items(results, results.today()),
    }


def assert_that_the_memo_agrees_with_a_replay(folder, story):
    with reading(folder) as results:
        remembered = everything_in(results)
        state = State.of(results.log.select("true"))
        assert are_the_same(
            vars(results.state), vars(state) | {"facts": results.state.facts, "blocks": results.state.blocks}
        )
        replayed = everything_in(PlantResults(results.log, state, results.settings, stored_windows={}))
    for part, expected in replayed.items():
        assert remembered[part] == expected, (part, story)


def act(folder, is_a_preview, action, arguments):
    plant = Plant(folder, by="tester")
    with suppress(PotwatchError):
        plant.preview(action, **arguments) if is_a_preview else getattr(plant, action)(**arguments)
        return True
    return False


@pytest.fixture(scope="module")
def another_process():
    with ProcessPoolExecutor(1, FORK_SERVER) as pool:
        yield pool


def random_action(drawn, plant, waiting, number):
    """Return the name of one of the plant's methods, and its arguments."""
    chance, month = drawn.chance, drawn.chance.choice(MONTHS)
    result = chance.choice(plant.month(month).sources)
    run_id = chance.choice([run.id for run in result.every_run] or ["none"])
    findings = [*result.own_findings, *(found for run in result.every_run for found in run.findings)]
    check = chance.choice([found.check for found in findings if found.holds] or ["primary.stale"])
    kind = chance.choice(sorted(drawn.rows))
    reason = {"reason": "Drawn"}

    def file_of(rows):
        path = plant.folder / f"{kind}-{number}.csv"
        path.write_text(csv_text(rows), encoding="utf-8")
        return {"files": [path]}

    def corrected():
        row = chance.choice(drawn.rows[kind])
        return file_of([row | {name: 1.5 * value for name, value in row.items() if isinstance(value, float)}])

    conflicts = [conflict.id for conflict in plant.conflicts() if conflict.status == "open"]
    decisions = [entry.seq for name in ("sensor", "hold", "approval") for entry in plant.log(type=name)]
    voided = [entry.data["run_id"] for entry in plant.log(type="run.voided")]
    sensor = f"{chance.choice(drawn.lines)['id']}B"
    actions = [
        ("void", lambda: {"run": run_id} | reason),
        ("exclude", lambda: {"sensor": sensor, "start": f"{month}-01", "end": f"{month}-15"} | reason),
        ("waive", lambda: {"check": check, "month": month, "source": result.id} | reason),
        ("approve", lambda: {"check": check, "source": result.id, "start": f"{month}-01"} | reason),
        ("retract", lambda: {"file": f"{kind}.csv"} | reason),
        ("ingest", corrected),
        *[
            (name, lambda: {"month": month, "source": result.id} | reason)
            for name in ("close", "close_as_deviation", "restate")
        ],
        *[("ingest", lambda: {"files": [chance.choice(waiting)]})] * 4,
        *[(name, lambda: {"conflicts": conflicts} | reason) for name in ("accept", "accept", "reject") if conflicts],
        *[("withdraw", lambda: {"seq": chance.choice(decisions)} | reason)] * bool(decisions),
        *[("reinstate", lambda: {"run": chance.choice(voided)} | reason)] * bool(voided),
    ]
    name, arguments = chance.choice(actions)
    return name, arguments()


@pytest.mark.parametrize("seed", seeds(2))
def test_after_anything_that_two_processes_do_the_memo_agrees_with_a_replay(tmp_path, another_process, seed):
    drawn = DrawnPlant(seed)
    chance, waiting = drawn.chance, []
    for kind in chance.sample(sorted(drawn.rows), 3):  # the later part of these comes at some step, or never
        rows = drawn.rows[kind]
        if len(rows) > 3:
            waiting.append(tmp_path / f"later-{kind}.csv")
            waiting[-1].write_text(csv_text(rows[-len(rows) // 3 :]), encoding="utf-8")
            del rows[-len(rows) // 3 :]
    drawn.save_settings(tmp_path / "plant")
    plant, story = Plant(tmp_path / "plant", by="tester"), []
    for kind, rows in drawn.rows.items():
        waiting.append(tmp_path / f"{kind}.csv")
        waiting[-1].write_text(csv_text(rows), encoding="utf-8")
    plant.ingest(waiting[-len(drawn.rows) :])
    waiting += waiting[: -len(drawn.rows)] * 5

    for number in range(STEPS):
        if chance.random() < 0.1:
            story.append(chance.choice([name for name in EDITS if "retract" not in name and "the_source" not in name]))
            Meddler(drawn, plant, chance.choice(drawn.lines)["id"], "tf", MONTHS[0]).edit(story[-1])
        else:
            step = (chance.random() < 0.25, *random_action(drawn, plant, waiting, number))
            is_done = (
                another_process.submit(act, plant.folder, *step).result() if number % 2 else act(plant.folder, *step)
            )
            story.append((*step, is_done))
        assert_that_the_memo_agrees_with_a_replay(plant.folder, story)
    assert plant.verify().ok and sum(step[-1] is True for step in story) > STEPS / 4, story


def test_readings_that_were_only_previewed_are_not_taken_for_a_later_file_with_their_ids(example):
    readings, example.readings = example.readings, []
    example.take()
    doubled = [row | {"A1": 2 * row["A1"], "A2": 2 * row["A2"]} for row in readings]
    assert "0.82034" in example.plant.preview("ingest", files=[example.file("a.csv", doubled)]).effects[0].after
    assert example.result().verdict == "incomplete"
    example.send("b.csv", readings)
    assert example.result().total_lb_per_ton == approx(LB_PER_TON) and example.plant.verify().ok


def test_a_decision_and_another_months_sheets_measure_no_old_run_again(example, monkeypatch):
    example.take()
    measured, measure = [], measured_runs.measure_roof_run
    monkeypatch.setattr(
        measured_runs, "measure_roof_run", lambda *given: measured.append(given[2].id) or measure(*given)
    )
    example.plant.preview("void", run="R2")
    example.plant.void("R2", reason="Spilled")
    example.calibrate_meter("2026-05-20", 1)
    example.add_run("May", "2026-05-04 08:00")
    example.take()
    assert set(measured) == {"May"}


def test_a_closing_takes_nothing_from_the_memo(example):
    example.take()
    with open_log(example.folder, resume=True) as log:
        results = kept_results(log, *current_settings(example.folder))
        for result in results.memo._results.values():
            if result.function.__name__ == "_month":
                object.__setattr__(result.value, "total_lb_per_ton", 0.1)
    example.plant.close(MONTH)
    assert example.plant.log(type="month.closed")[0].data["result"]["total_lb_per_ton"] == approx(LB_PER_TON)


def test_events_that_were_read_earlier_do_not_hide_damage_to_the_store(example):
    example.take()
    example.plant.status()
    with duckdb.connect(database_path(example.folder)) as store:
        store.execute("UPDATE events SET data = '{' WHERE seq = 5")
    with pytest.raises(StoreError, match="Event 5 is damaged"):
        example.plant.status()
