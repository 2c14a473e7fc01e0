"""A store of any earlier release opens whole, and no release uses one that it cannot understand."""

import dataclasses
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import duckdb
import pytest
from pytest import approx

from pipeline.base.text import canonical_json
from pipeline.evaluation import outcomes
from pipeline.events.facts import FileConflict, ReadingsConflict, RowConflict
from pipeline.events.files import TableReport
from pipeline.events.payload import PAYLOADS
from pipeline.intake.sheets.kinds import KINDS
from pipeline.log.head_note import HEAD_NOTE_FILE
from pipeline.log.log import open_log
from pipeline.log.store import FORMAT, database_path
from pipeline.rules.findings import Waiver
from potwatch import Plant, StoreError
from potwatch.web.accounts import Accounts
from tests.support.example import LB_PER_HOUR, LB_PER_TON, MONTH

FORMAT_1 = Path(__file__).parent.parent / "fixtures" / "format-1.zip"


def test_a_format_1_store_opens_whole(tmp_path):
    """The worked example, closed, corrected and restated, with every kind of decision and an alert."""
    plant = Plant(tmp_path)
    assert plant.restore(FORMAT_1).ok
    assert [each.sources[0].roof_lb_per_ton for each in plant.versions(MONTH)] == approx(
        [LB_PER_TON, LB_PER_HOUR / 7.1]
    )
    plant.run("2026-05-02")
    (result,) = plant.month(MONTH).sources
    assert (result.verdict, result.closed, result.since_closing, result.open_holds) == ("complies", True, None, 0)
    assert result.runs[0].findings[0].waiver and plant.verify().ok


def test_a_plant_of_release_1_1_0_opens_whole_with_its_layouts_accounts_and_signatures(tmp_path):
    """Release 1.1.0 took the plant's own forms, and closed and signed October. Its figures are kept beside it."""
    with zipfile.ZipFile(FORMAT_1.with_name("release-1.1.0.zip")) as archive:
        archive.extractall(tmp_path)
    plant = Plant(tmp_path / "plant")
    assert plant.verify().ok
    plant.run()
    for month, then in json.loads((tmp_path / "as-1.1.0-gave-them.json").read_text()).items():
        (result,) = plant.month(month).sources
        assert {name: getattr(result, name) for name in then} == approx(then)
        assert result.since_closing is None
    assert [report.conflicts for report in plant.reread()] == [()] * 10
    assert [entry.authenticated for entry in plant.log(type="month.signed")] == [True, True]
    assert Accounts(plant.folder).verified("manager", "a long made-up password").role == "administer"
    assert len(plant.report("2026-10")) == 3 and plant.verify().ok


def test_every_payload_is_stored_as_format_1_stored_it(tmp_path):
    Plant(tmp_path).restore(FORMAT_1)
    with open_log(tmp_path) as log:
        assert [canonical_json(event.payload.stored()) for event in log.events] == [e.data_json for e in log.events]


def test_a_newer_format_is_refused_untouched(example):
    example.take()
    with duckdb.connect(database_path(example.folder)) as connection:
        connection.execute("UPDATE store_format SET version = version + 1")
    before = database_path(example.folder).read_bytes()
    for call in (example.take, example.result, example.plant.verify, example.plant.run):
        with pytest.raises(StoreError, match="upgrade potwatch"):
            call()
    assert database_path(example.folder).read_bytes() == before


def format_of(folder):
    with duckdb.connect(database_path(folder), read_only=True) as store:
        return store.execute("FROM store_format").fetchone()[0]


def test_an_old_store_keeps_its_format_until_an_event_is_added(tmp_path):
    plant = Plant(tmp_path)
    plant.restore(FORMAT_1)
    plant.rebuild()
    assert format_of(tmp_path) == 1
    plant.sign(MONTH, role="reviewer")
    assert format_of(tmp_path) == FORMAT and plant.verify().ok


def test_an_event_of_an_unknown_type_is_never_called_verified(example):
    example.take()
    example.plant.void("R1", reason="From a later release")
    with open_log(example.folder, write=True) as log:
        later = replace(log.head, type="run.archived")
        log.connection.execute(
            "UPDATE events SET type = ?, hash = ? WHERE seq = ?", [later.type, later.true_hash(), later.seq]
        )
        log.connection.execute("UPDATE projected SET seq = 0, hash = ''")
    (example.folder / HEAD_NOTE_FILE).unlink()
    with pytest.raises(StoreError, match="Upgrade potwatch"):
        example.plant.verify()


def stored_fields():
    """Return the fields of each type of event, of each kind of row, and of a closed month."""
    fields = {name: [field.name for field in dataclasses.fields(payload)] for name, payload in PAYLOADS.items()}
    fields |= {f"row of {kind.name}": [column.name for column in kind.columns] for kind in KINDS.values()}
    for part in (*vars(outcomes).values(), Waiver, RowConflict, ReadingsConflict, FileConflict, TableReport):
        if dataclasses.is_dataclass(part):
            fields[part.__name__] = [field.name for field in dataclasses.fields(part)]
        elif hasattr(part, "_fields"):
            fields[part.__name__] = list(part._fields)
    return {name: " ".join(own) for name, own in fields.items()}


def test_what_is_stored_changes_only_with_the_format():
    """When this fails after a release, raise FORMAT and add its file. The file of a released format never changes."""
    listed = FORMAT_1.with_name(f"format-{FORMAT}-fields.json")
    assert stored_fields() == json.loads(listed.read_text(encoding="utf-8"))
