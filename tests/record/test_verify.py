import random

import duckdb
import pytest

from pipeline.log.head_note import HEAD_NOTE_FILE
from pipeline.log.log import open_log
from pipeline.log.store import database_path
from tests.support.example import MONTH
from tests.support.seeds import seeds


def tamper(example, sql):
    with duckdb.connect(database_path(example.folder)) as connection:
        connection.execute(sql)


@pytest.mark.parametrize(
    ("sql", "names"),
    [
        (
            "UPDATE events SET data = replace(data, '168', '169') WHERE seq IN (30, 40)",
            "Event 30 (production.recorded) was altered",
        ),
        ("DELETE FROM events WHERE seq = 30", "Event 30 was removed"),
        ("UPDATE events SET seq = 61 - seq WHERE seq IN (30, 31)", "Event 30 (production.recorded) is out of order"),
        ("DELETE FROM events WHERE seq > 100", "Event 101 and those after it"),
        ("UPDATE readings SET value = 95.0001 WHERE block = 3 AND file_row = 9", "Block 3 of readings (T1"),
        ("UPDATE readings SET instant = instant + INTERVAL 1 SECOND WHERE block = 2 AND file_row = 9", "Block 2"),
        ("UPDATE readings SET value = NULL WHERE block = 1 AND file_row = 9", "Block 1"),
        ("DELETE FROM readings WHERE block = 2 AND file_row = 9", "has 863 rows"),
        ("INSERT INTO readings VALUES (99, '2026-04-03', 1, 1)", "no event covers"),
        (
            "UPDATE month_results SET data = replace(data, 'complies', 'exceeds')",
            "projection month_results was altered: its row 2026-04",
        ),
        ("UPDATE sensor_windows SET data = replace(data, '250', '25')", "projection sensor_windows"),
        ("DELETE FROM live_blocks", "projection live_blocks"),
        ("DROP TABLE month_results", "projection month_results was removed"),
        ("UPDATE projected SET potwatch_version = '0'; DELETE FROM events WHERE seq > 100", "Event 101"),
    ],
)
def test_verify_names_the_first_fault(example, sql, names):
    example.take()
    assert example.plant.verify().ok
    tamper(example, sql)
    assert any(names in fault for fault in example.plant.verify().faults), example.plant.verify().faults


def test_an_archived_file_that_is_altered_or_removed(example):
    example.take()
    path = next(path for path in (example.folder / "store/originals").iterdir() if b"meter_id" in path.read_bytes())
    path.write_bytes(path.read_bytes() + b" ")
    assert "runs.csv" in example.plant.verify().faults[0]
    path.unlink()
    assert "is missing" in example.plant.verify().faults[0]
    example.take()
    assert example.plant.verify().ok


def test_an_old_head_hash_exposes_a_log_that_was_cut_and_made_whole_again(example):
    example.take()
    example.plant.close(MONTH)
    head = example.plant.verify()
    example.plant.void("R1", reason="Later")
    assert example.plant.verify(head.head_hash).ok
    tamper(example, f"DELETE FROM events WHERE seq >= {head.events}")
    tamper(example, "DROP TABLE projected")
    (example.folder / HEAD_NOTE_FILE).unlink()
    example.plant.rebuild()
    assert example.plant.verify().ok
    assert "truncated or rewritten" in example.plant.verify(head.head_hash).faults[0]


CHANGES = (
    "type = 'run.voided'",
    "version = 2",
    "occurred_at = occurred_at + INTERVAL 1 MICROSECOND",
    "recorded_at = recorded_at - INTERVAL 1 DAY",
    "actor = 'someone else'",
    "file_sha256 = 'x'",
    "file_row = coalesce(file_row, 0) + 1",
    "data = data || ' '",
    "data = 'not JSON'",
    "previous_hash = 'x'",
    "hash = 'x'",
)


@pytest.mark.parametrize("seed", seeds(2))
def test_altering_any_field_of_any_event_is_detected(example, seed):
    example.take()
    chance, path = random.Random(seed), database_path(example.folder)
    whole = path.read_bytes()
    with open_log(example.folder) as log:
        count = len(log.events)
    for change in CHANGES:
        seq = chance.choice([1, count, *chance.sample(range(1, count), 4)])
        tamper(example, f"UPDATE events SET {change} WHERE seq = {seq}")
        assert example.plant.verify().faults[0].startswith(f"Event {seq} "), change
        path.write_bytes(whole)
