"""Each report of a closed month is kept as it was written, and a restore gives back a working plant."""

import hashlib
import shutil

from potwatch import Plant
from potwatch.web.accounts import Accounts
from tests.support.example import MONTH
from tests.support.web import PASSWORD


def closed(example):
    example.take()
    example.plant.close(MONTH)
    return example.plant


def hashes_on_record(plant):
    return [entry.file_sha256 for entry in plant.log(type="report.kept")]


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def test_a_report_is_printed_again_only_for_a_change_and_the_earlier_one_stays(example, monkeypatch):
    plant = closed(example)
    first = [path.read_bytes() for path in plant.report(MONTH)]
    monkeypatch.setattr("dashboards.reports.__version__", "9.0.0")
    assert [path.read_bytes() for path in plant.report(MONTH)] == first
    plant.sign(MONTH, role="reviewer")
    second = [path.read_bytes() for path in plant.report(MONTH)]
    assert {path.read_bytes() for path in (example.folder / f"reports/{MONTH}/earlier").iterdir()} == set(first)
    assert hashes_on_record(plant) == [sha256(content) for content in (*first, *second)]
    shutil.rmtree(example.folder / "reports")
    (copy,) = (example.folder / "store/originals").glob(f"{sha256(first[0])}*")
    assert copy.read_bytes() == first[0] and plant.verify().ok
    copy.write_bytes(b"another")
    assert f"{MONTH}-v1.pdf" in plant.verify().faults[0]


def test_a_report_of_an_earlier_release_is_kept_before_it_is_replaced_and_a_draft_is_not(example):
    example.take()
    example.plant.report(MONTH)
    example.plant.close(MONTH)
    assert hashes_on_record(example.plant) == []
    (example.folder / f"reports/{MONTH}/{MONTH}-v1.pdf").write_bytes(b"As the agency has it")
    example.plant.report(MONTH)
    (earlier,) = (example.folder / f"reports/{MONTH}/earlier").iterdir()
    assert earlier.read_bytes() == b"As the agency has it" and example.plant.log(type="report")[0].data["was_found"]


def test_a_final_half_years_report_is_kept_too(example):
    example.top["first_month"] = MONTH
    plant = closed(example)
    for month in ("2026-05", "2026-06"):
        plant.close_as_deviation(month, reason="No runs were made")
    printed = [sha256(plant.report("2026-H1")[0].read_bytes()) for _ in range(2)]
    assert hashes_on_record(plant) == printed and len(list(example.folder.glob("reports/2026-H1/earlier/*"))) == 1


def test_a_restore_gives_back_the_reports_the_refused_files_the_inbox_and_if_asked_the_accounts(example, tmp_path):
    example.top["folders"] = {"reports": "agency"}
    report = closed(example).report(MONTH)[0]
    example.send("bad.csv", "nothing,known\n1,2\n")
    (example.folder / "inbox/lab").mkdir(parents=True)
    (example.folder / "inbox/lab/late.csv").write_text("date,source,aluminum_short_tons\n2026-06-01,L1,168\n")
    Accounts(example.folder).add_first("Manager", PASSWORD)
    for name, with_accounts in (("plain", False), ("whole", True)):
        example.plant.backup(tmp_path / f"{name}.zip", with_accounts=with_accounts)
        restored = Plant(tmp_path / name)
        assert restored.restore(tmp_path / f"{name}.zip").ok
        assert bool(Accounts(restored.folder).verified("Manager", PASSWORD)) == with_accounts
    assert (restored.folder / "agency" / MONTH / report.name).read_bytes() == report.read_bytes()
    assert (restored.folder / "refused/bad.csv").exists() and [each.name for each in restored.ingest()] == ["late.csv"]


def test_a_restore_writes_nothing_to_a_share(example, tmp_path, caplog):
    example.top["folders"] = {"reports": str(tmp_path / "share")}
    closed(example).report(MONTH)
    example.plant.backup(tmp_path / "backup.zip")
    shutil.rmtree(tmp_path / "share")
    Plant(tmp_path / "restored").restore(tmp_path / "backup.zip")
    assert (
        not (tmp_path / "share").exists() and (tmp_path / f"restored/restored-reports/{MONTH}/{MONTH}-v1.pdf").exists()
    )
    assert "restored-reports" in caplog.text and (tmp_path / "restored/inbox").is_dir()


def test_a_restore_says_so_if_the_settings_that_stay_are_not_the_backups(example, tmp_path, caplog):
    example.take()
    example.plant.backup(tmp_path / "backup.zip")
    example.source["roof_open_area_ft2"] = 18000
    example.save_settings()
    (example.folder / "store").rename(tmp_path / "aside")
    example.plant.restore(tmp_path / "backup.zip")
    assert (
        "differs from the backup's" in caplog.text and "17400" in (example.folder / "restored-plant.toml").read_text()
    )
