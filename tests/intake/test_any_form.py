"""Seeded: random mixes of forms give the clean result, and damaged files never crash or half-write."""

import random
from contextlib import suppress
from datetime import date
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from pipeline.intake.problems import CellError
from pipeline.intake.values.dates import DateReader, split_stamp
from pipeline.intake.values.lab_notation import read_result
from pipeline.intake.values.numbers import NumberReader
from tests.support.example import LB_PER_TON, csv_text
from tests.support.forms import random_form
from tests.support.seeds import seeds
from tests.support.trains import with_stack_trains


@pytest.mark.parametrize("seed", seeds(12))
def test_any_mix_of_forms_gives_the_clean_result(example, seed):
    chance = random.Random(seed)
    for name, rows in example.tables().items():
        suffix, content = random_form(rows, chance)
        report = example.send(f"{name}.{suffix}", content)
        if not report.ok:  # only 1,234 with nothing else to go by is a true ambiguity in these tables
            assert all("decimal_mark" in problem for problem in report.problems), report.problems
            assert example.send(f"{name}.csv", rows).ok
    result = example.result()
    assert (result.verdict, result.open_holds, result.total_lb_per_ton) == ("complies", 0, approx(LB_PER_TON, rel=1e-9))


SHRAPNEL = [
    '"',
    ",",
    ";",
    "\n",
    "\r",
    "\x00",
    "-",
    ".",
    "/",
    ":",
    "<",
    "1e999",
    "nan",
    "0",
    "9" * 30,
    "ND",
    "é",
    "\ufeff",
    "24:00",
    "²",
    "٣",
    " ",
    "1e-320",
]


def damaged(content, chance):
    content = bytearray(content)
    for _ in range(chance.choice([1, 1, 2, 6])):
        at = chance.randrange(len(content) + 1)
        piece = chance.choice(
            [chance.choice(SHRAPNEL).encode(), chance.randbytes(2), b"", content[max(at - 40, 0) : at]]
        )
        content[at : at + chance.choice([0, 1, 5])] = piece
    return bytes(content[: chance.choice([None, None, None, chance.randrange(len(content) + 1)])])


@pytest.mark.parametrize("seed", seeds(4))
def test_damaged_files_are_taken_or_refused_and_never_half_written(example, seed):
    chance, paths = random.Random(seed), []
    with_stack_trains(example)
    tables = example.tables() | {
        "long": [{"timestamp": r["timestamp"], "sensor": "A1", "value": r["A1"]} for r in example.readings]
    }
    for number in range(40):
        rows = chance.choice(list(tables.values()))[:12]
        content = random_form(rows, chance)[1] if chance.random() < 0.5 else csv_text(rows).encode()
        paths.append(example.file(f"{number}.csv", damaged(content, chance)))
    reports = example.plant.ingest(paths)
    assert not any("could not be checked" in problem for report in reports for problem in report.problems)
    refused = {report.sha256 for report in reports if report.outcome == "refused"}
    assert {entry.type for entry in example.plant.log() if entry.file_sha256 in refused} == {"file.refused"}
    example.plant.ingest(example.files())
    assert example.plant.run("2026-05-02").page.exists()
    assert example.plant.verify().ok


@settings(max_examples=1500)
@given(
    st.lists(
        st.sampled_from([*SHRAPNEL, "2026", "03", "13", "Mar", "PM", "Z", "+01:00", "U", "46083", "T"]), max_size=7
    ).map("".join)
)
def test_a_cell_is_read_or_refused_with_a_reason(text):
    dates, found = DateReader(None, date(1899, 12, 30), ZoneInfo("UTC")), []
    day, clock = split_stamp(text)
    dates.learn([day])
    for read in (
        lambda: dates.day(day),
        lambda: dates.clock(clock or text),
        lambda: read_result(text, NumberReader(None, ",")),
    ):
        with suppress(CellError):
            found.append(read())
    assert "nan" not in repr(found) and "inf" not in repr(found)
