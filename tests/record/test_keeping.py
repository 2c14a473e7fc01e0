"""Backups, exports, formats, the SQL views, and a disk that will not take more."""

import hashlib
import json
import os
import resource
import shutil
import subprocess
from pathlib import Path

import duckdb
import pytest
from pytest import approx

from pipeline.log.store import database_path, locked
from potwatch import NotAllowedError, Plant
from tests.support.command import potwatch, potwatch_from_cold
from tests.support.example import LB_PER_HOUR, LB_PER_TON, MONTH
from tests.support.processes import Forked, environment


def test_a_backup_restores_to_the_same_record(example, tmp_path):
    example.take()
    example.plant.backup(tmp_path / "backup.zip")
    restored = Plant(tmp_path / "restored")
    assert restored.restore(tmp_path / "backup.zip") == example.plant.verify()
    assert restored.month(MONTH) == example.plant.month(MONTH)
    with pytest.raises(NotAllowedError, match="already has a store"):
        example.plant.restore(tmp_path / "backup.zip")


def test_an_export_can_be_checked_without_potwatch(example, tmp_path):
    example.take()
    example.plant.export(tmp_path / "it's here")
    previous = "0" * 64
    for line in (tmp_path / "it's here/events.jsonl").read_text().splitlines():
        *fields, own = json.loads(line).values()
        assert (fields[-1], hashlib.sha256(json.dumps(fields, separators=(",", ":")).encode()).hexdigest()) == (
            previous,
            own,
        )
        previous = own
    assert previous == example.plant.verify().head_hash
    for name, rows in (
        ("readings.parquet", 2592),
        ("readings.jsonl", 2592),
        ("events.parquet", example.plant.verify().events),
    ):
        shutil.copyfile(tmp_path / "it's here" / name, tmp_path / name)
        assert duckdb.sql(f"SELECT count(*) FROM '{tmp_path / name}'").fetchall() == [(rows,)]


def test_the_views(example):
    example.change(example.cassettes, {"run_id": "R2"}, leak_rate_cfm="")
    example.take()
    with duckdb.connect(database_path(example.folder), read_only=True) as db:
        assert db.sql(
            "SELECT month, source, total_lb_per_ton, open_holds FROM months WHERE verdict = 'complies'"
        ).fetchall() == [(MONTH, "L1", approx(LB_PER_TON), 1)]
        assert db.sql("SELECT count(*), avg(lb_per_hour) FROM runs").fetchall() == [(3, approx(LB_PER_HOUR))]
        assert db.sql("SELECT run_id, check_id FROM findings WHERE severity = 'hold'").fetchall() == [
            ("R2", "leak.unchecked")
        ]
        assert db.sql("SELECT count(*) FROM files WHERE outcome = 'taken'").fetchall() == [(7,)]


def test_dropped_projections_change_no_answer_and_come_back(example):
    before = example.take()
    with duckdb.connect(database_path(example.folder)) as connection:
        connection.execute("DROP TABLE month_results; DROP TABLE sensor_windows; DROP VIEW runs")
    assert example.result() == before
    example.plant.ingest([])
    assert example.plant.verify().ok


def test_the_wait_for_the_lock_is_bounded(example):
    example.take()
    with locked(example.folder):
        assert "Another potwatch command" in potwatch(
            example.folder, "verify", exit=1, env={"POTWATCH_LOCK_WAIT_S": "0.2"}
        )


def in_the_inbox(example):
    example.send("first.csv", example.production)
    (example.folder / "inbox").mkdir()
    return Path(shutil.copy(example.file("roof.csv", example.readings), example.folder / "inbox"))


@pytest.mark.parametrize("room_bytes", [1000, 40_000])
def test_a_full_disk_is_a_clear_error_and_the_inbox_file_stays(example, room_bytes):
    """No file may grow past the limit: the first stops the archiving, and the second the commit."""
    path = in_the_inbox(example)
    limit = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, room_bytes))}
    assert "The disk is full" in potwatch_from_cold(example.folder, "ingest", exit=1, **limit)
    assert path.exists() and example.plant.verify().ok
    assert example.plant.ingest()[0].tables[0].new == 2592


def test_a_read_only_folder_can_be_read_and_says_why_it_cannot_be_written(example):
    path = in_the_inbox(example)
    as_a_user = ("setpriv", "--bounding-set", "-dac_override") if os.geteuid() == 0 else ()
    subprocess.run(["chmod", "-R", "a-w", example.folder], check=True)
    try:
        assert "read-only" in potwatch_from_cold(example.folder, "ingest", exit=1, prefix=as_a_user)
        assert potwatch_from_cold(example.folder, "verify", "--json", prefix=as_a_user)["ok"]
    finally:
        subprocess.run(["chmod", "-R", "u+w", example.folder], check=True)
    assert path.exists()


def test_eight_processes_at_once_lose_and_double_nothing(example, tmp_path):
    files = [str(path) for path in example.files()]
    (example.folder / "inbox").mkdir()
    for path in files[3:]:
        shutil.copy(path, example.folder / "inbox")
    example.plant.ingest(files[:1])
    commands = [
        ["ingest", *files[:5]],
        ["ingest", *files[::-1]],
        ["ingest"],
        ["run"],
        ["run"],
        ["month", MONTH],
        ["verify"],
    ]
    commands.append(["backup", str(tmp_path / "busy.zip")])
    running = [Forked("potwatch", *each, env=environment(example.folder)) for each in commands]
    assert [process.finish()[0] for process in running] == [0] * 8
    assert len(example.plant.log(type="file.taken")) == 7 and len(example.plant.log(type="lab_result")) == 24
    assert (example.result().total_lb_per_ton, example.plant.readings().instruments[0].valid) == (
        approx(LB_PER_TON),
        864,
    )
    assert example.plant.verify().ok and Plant(tmp_path / "restored").restore(tmp_path / "busy.zip").ok


def test_a_backup_and_the_settings_are_on_the_disk_before_they_get_their_names(example, tmp_path, monkeypatch):
    example.take()
    flushed, fsync = [], os.fsync
    monkeypatch.setattr(os, "fsync", lambda file: flushed.append(os.fstat(file).st_ino) or fsync(file))
    example.plant.backup(tmp_path / "backup.zip")
    example.plant.configure(example.settings() + 'address = "1 Smelter Road"', reason="Moved")
    written = (tmp_path / "backup.zip", tmp_path, example.folder / "plant.toml", example.folder)
    assert {path.stat().st_ino for path in written} <= set(flushed)
