"""A damaged record is never trusted, frozen, backed up or written over; and a wrong clock does no lasting harm."""

import runpy
import shutil
from datetime import date

import duckdb
import pytest
from pytest import approx

from pipeline.log import duckdb_engines
from pipeline.log.store import database_path
from potwatch import Plant, StoreError
from tests.support.clock import on, run_on
from tests.support.example import LB_PER_TON, MONTH

ALTERED_EVENT = "UPDATE events SET data = replace(data, '168', '268') WHERE seq = 60"
CUT_SHORT = "DELETE FROM events WHERE seq > 100"
ALTERED_READING = "UPDATE readings SET value = 25 WHERE block = 1 AND file_row = 9"


@pytest.fixture(autouse=True)
def own_temporary_folder(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


def tamper(example, sql):
    with duckdb.connect(database_path(example.folder)) as connection:
        connection.execute(sql)


@pytest.mark.parametrize("sql", [ALTERED_EVENT, ALTERED_READING])
def test_nothing_altered_is_frozen_reported_or_backed_up(example, tmp_path, sql):
    example.take()
    tamper(example, sql)
    for call, argument in ((Plant.close, MONTH), (Plant.report, MONTH), (Plant.backup, tmp_path / "b.zip")):
        with pytest.raises(StoreError, match="altered"):
            call(example.plant, argument)
    assert not (tmp_path / "b.zip").exists() and not (example.folder / "reports").exists()


@pytest.mark.parametrize("sql", [ALTERED_EVENT, CUT_SHORT, f"{CUT_SHORT}; DROP TABLE projected"])
def test_the_job_alerts_on_a_broken_chain_and_leaves_the_evidence(example, mail, sql):
    example.top["alerts"] = mail.settings()
    example.take()
    tamper(example, sql)
    before = example.plant.verify()
    for call in (example.plant.run, example.plant.run, example.plant.rebuild, example.take):
        with pytest.raises(StoreError, match="damaged"):
            call()
    assert example.plant.verify() == before and not before.ok and len(mail.saying("The record is damaged")) == 1


def test_everything_is_checked_once_a_week(example):
    with on("2026-05-01"):
        example.take()
        example.plant.run()
    tamper(example, ALTERED_READING)
    run_on(example.plant, "2026-05-02")
    with pytest.raises(StoreError, match="Block 1"):
        run_on(example.plant, "2026-05-08")


def test_a_lost_original_alerts_and_the_job_goes_on(example):
    example.take()
    next(path for path in (example.folder / "store/originals").iterdir() if b"technique" in path.read_bytes()).unlink()
    assert any("qc.csv" in alert.what for alert in example.plant.run().alerts)
    example.take()
    assert not any("qc.csv" in alert.what for alert in example.plant.run().alerts)


def test_a_store_that_is_gone_is_not_an_empty_plant(example):
    example.take()
    shutil.rmtree(example.folder / "store")
    for call in (example.plant.run, example.plant.verify, example.result):
        with pytest.raises(StoreError, match="has had a record"):
            call()
    assert not database_path(example.folder).exists()


def test_recovery_from_the_originals_after_the_database_is_cut(example, tmp_path):
    example.instruments["A1"]["files"] = "read*"
    example.send("wrong.csv", [example.production[40] | {"aluminum_short_tons": 1}])
    example.plant.retract("wrong.csv", reason="A slip")
    example.take()
    database_path(example.folder).write_bytes(database_path(example.folder).read_bytes()[:20_000])
    for call in (example.plant.verify, lambda: example.plant.backup(tmp_path / "b.zip")):
        with pytest.raises(StoreError, match="potwatch recover") as error:
            call()
        assert "potwatch verify" not in str(error.value)
    assert all(report.ok for report in example.plant.recover(tmp_path / "new"))
    assert Plant(tmp_path / "new").month(MONTH).sources[0].total_lb_per_ton == approx(LB_PER_TON)


def test_a_clock_that_jumps_by_years_stops_the_job_until_it_is_confirmed(example, mail):
    example.top["alerts"] = mail.settings()
    example.take()
    head = example.plant.verify().head_hash
    with on(date(date.today().year + 10, 1, 1)):
        with pytest.raises(StoreError, match="confirm-clock"):
            example.plant.run()
        assert example.plant.verify().head_hash == head and mail.saying("The computer's clock")
        example.plant.confirm_clock(reason="The plant stood idle")
        example.plant.void("R1", reason="Now it is allowed")


@pytest.mark.parametrize("slip", ["2027-03-01", "2026-01-01"])
def test_after_a_smaller_slip_events_have_the_true_time_and_replay_is_right(example, slip):
    with on("2026-05-01"):
        example.take()
    with on(slip):
        example.plant.void("R1", reason="On a wrong clock")
    with on("2026-05-10"):
        (entry,) = example.plant.void("R2", reason="On the right one")
    with on("2026-05-20"):
        example.plant.void("R3", reason="Later")
        known = [
            example.plant.month(MONTH, as_of=when).sources[0].valid_runs
            for when in ("2026-05-05", "2026-05-15", entry.seq)
        ]
    assert (entry.recorded_at.date(), known) == (date(2026, 5, 10), [3, 1, 1])


def test_duckdb_has_memory_for_each_of_its_threads_on_any_machine(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 16)
    config = runpy.run_path(duckdb_engines.__file__)["_CONFIG"]
    assert int(config["memory_limit"].removesuffix("MB")) >= 125 * config["threads"]


@pytest.mark.parametrize("sql", [ALTERED_EVENT, "DELETE FROM events WHERE seq = 60", "UPDATE events SET actor = 'x'"])
def test_a_process_that_has_found_the_chain_sound_notices_a_later_change_to_it(example, sql):
    example.take()
    example.plant.void("R1", reason="The pump stopped")
    example.plant.reinstate("R1", reason="It did not")
    tamper(example, sql)
    with pytest.raises(StoreError, match="damaged"):
        example.plant.void("R2", reason="The pump stopped")


def test_an_event_that_is_added_after_the_chain_was_found_sound_is_checked_too(example):
    example.take()
    example.plant.void("R1", reason="The pump stopped")
    example.plant.reinstate("R1", reason="It did not")
    last_again = "SELECT * REPLACE (seq + 1 AS seq, hash AS previous_hash) FROM events ORDER BY seq DESC LIMIT 1"
    tamper(example, f"INSERT INTO events {last_again}")
    with pytest.raises(StoreError, match="altered"):
        example.plant.void("R2", reason="The pump stopped")
