"""Great Expectations decides, and a suite that could not run is never a pass."""

from dataclasses import replace

import pytest

from expectations import acceptance, adapter
from expectations.suite import Suite, SuiteError, between, given
from pipeline.evaluation.runs import cassettes
from potwatch import PotwatchError
from tests.support.example import raised

SUITE = Suite("test", (*given("x"), between("x", 0, 1)))


def test_a_suite_names_the_rows_that_fail():
    results = adapter.run_suite(SUITE, {"x": [0.5, None, 2.0]})
    assert [result.failed_rows for result in results] == [(1,), (2,)]


@pytest.mark.parametrize("frame", [{"x": []}, {"y": [1]}, {"x": [float("nan")]}, {"x": ["text", 1]}])
def test_a_frame_that_cannot_be_judged_is_an_error(frame):
    with pytest.raises(SuiteError):
        adapter.run_suite(SUITE, frame)


def test_the_finding_is_the_suites_verdict_and_is_stored(example, monkeypatch):
    duration, *others = acceptance.CASSETTE_RUN.criteria
    monkeypatch.setattr(cassettes, "CASSETTE_RUN", Suite("cassette_run", (replace(duration, low=73), *others)))
    assert raised(example.take().runs[0]) == {"run.duration": "void"}
    assert any(entry.data["failed"] == ["run.duration:hours"] for entry in example.plant.log(type="checks.judged"))


def test_a_verdict_is_used_again_only_for_the_very_same_cells():
    only_where_k_is_a = Suite("s", (between("x", 0, 1, when=("k", ("a",))),))
    frames = (
        {"x": [2.0, 2.0], "k": ["a", "b"]},
        {"x": [2.0, 2.0], "k": ["b", "a"]},
        {"x": [2.0, 0.5], "k": ["b", "a"]},
    )
    verdicts = [adapter.run_suite(only_where_k_is_a, frame)[0].failed_rows for frame in frames * 2]
    assert verdicts == [(0,), (1,), ()] * 2


def test_criteria_that_share_an_expectation_keep_their_own_rows():
    suite = Suite("s", (*given("x", "y"), between("x", 0, 7), between("y", 0, 7), between("z", 0, 9)))
    frame = {"x": [8.0, None, 1.0], "y": [1.0, 8.0, None], "z": [8.0, 8.0, 10.0]}
    assert [result.failed_rows for result in adapter.run_suite(suite, frame)] == [(1,), (2,), (0,), (1,), (2,)]


def broken(*_):
    raise SuiteError("the engine is broken")


def test_a_gate_that_cannot_run_refuses_the_file(example, monkeypatch):
    monkeypatch.setattr(adapter, "run_suite", broken)
    reports = example.plant.ingest(example.files())
    assert all(report.outcome == "refused" and "could not be checked" in report.problems[0] for report in reports)


def test_runs_that_cannot_be_judged_stay_pending_until_they_are(example, monkeypatch):
    real = adapter.run_suite
    with monkeypatch.context() as patch:
        patch.setattr(
            adapter, "run_suite", lambda suite, frame: (broken if suite.name == "lab_batch" else real)(suite, frame)
        )
        with pytest.raises(PotwatchError, match="stay pending"):
            example.take()
    assert (example.result().verdict, raised(example.result().runs[0])) == ("incomplete", {"checks.not_run": "wait"})
    example.plant.ingest([])
    assert example.result().verdict == "complies"
