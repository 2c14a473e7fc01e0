"""SIGKILL at seeded moments of ingest and close. `make crash-proof` runs 200."""

import os
import random
import shutil
import time
from collections import Counter

import pytest

from potwatch import to_json_data
from tests.support.example import MONTH, Example
from tests.support.processes import Forked
from tests.support.seeds import seeds


def start(folder):
    example = Example(folder)
    (folder / "inbox").mkdir(parents=True)
    for path in example.files():
        os.utime(shutil.copy(path, folder / "inbox"), (0, 0))
    writer = Forked("tests.support.writer", folder)
    assert writer.stdout.readline() == "ready\n"
    return example, writer


def events_by_file(plant):
    return Counter(entry.file for entry in plant.log() if entry.file)


def outcome(plant):
    month = to_json_data(plant.month(MONTH))
    del month["sources"][0]["closing"]  # its time and hash differ from one plant to the next
    return month, plant.readings(), Counter(entry.type for entry in plant.log())


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    example, writer = start(tmp_path_factory.mktemp("whole"))
    marks = [time.monotonic(), *(time.monotonic() for _ in writer.stdout)]
    assert writer.finish() == (0, "")
    return example.plant, marks[1] - marks[0], marks[2] - marks[1]


@pytest.mark.parametrize("seed", seeds(6))
def test_a_killed_writer_loses_nothing(tmp_path, uninterrupted, seed):
    whole, ingest_s, close_s = uninterrupted
    example, writer = start(tmp_path)
    in_close = seed % 3 == 2
    if in_close:
        writer.stdout.readline()
    time.sleep(random.Random(seed).uniform(0, close_s if in_close else ingest_s))
    writer.kill()
    plant, expected = example.plant, events_by_file(whole)
    assert plant.verify().ok
    held, waiting = events_by_file(plant), {path.name for path in (tmp_path / "inbox").iterdir()}
    assert held.items() <= expected.items() and held.keys() | waiting == expected.keys()
    plant.ingest()
    plant.close(MONTH)
    assert outcome(plant) == outcome(whole) and plant.verify().ok
