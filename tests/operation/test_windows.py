"""Under a stand-in for the rule of Windows that an open file cannot be replaced or removed, nor its folder moved."""

import os
from pathlib import Path

import pytest

from potwatch import StoreError
from tests.support.clock import run_on
from tests.support.example import MONTH


@pytest.fixture
def held(monkeypatch):
    paths = set()

    def guarded(real):
        def call(*arguments, **more):
            named = [Path(each).resolve() for each in arguments if isinstance(each, str | os.PathLike)]
            if any(path.is_relative_to(each) for path in paths for each in named):
                raise PermissionError(13, "Access is denied")
            return real(*arguments, **more)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    return paths


def change_a_figure(example):
    example.source["roof_open_area_ft2"] *= 2
    example.save_settings()


def test_a_report_in_a_viewer_and_a_page_in_a_scanner_stop_nothing(example, held):
    example.take()
    page = run_on(example.plant, "2026-05-06").page
    held |= {example.folder / "reports/2026-04/2026-04-draft.pdf", page.with_name("months.html")}
    change_a_figure(example)
    warnings = run_on(example.plant, "2026-05-06").warnings
    assert sum("is open in another program" in warning for warning in warnings) == 2
    assert "0.820" in page.read_text(encoding="utf-8")
    with pytest.raises(StoreError, match="is open in another program"):
        example.plant.report(MONTH)
    held.clear()
    assert len(run_on(example.plant, "2026-05-06").warnings) == 1  # that no one is sent alerts
    assert "0.820" in page.with_name("months.html").read_text(encoding="utf-8")


def test_a_site_that_links_to_a_share_stays_a_link_with_its_permissions(example, tmp_path):
    example.take()
    (share := tmp_path / "share").mkdir(0o750)
    (example.folder / "site").symlink_to(share)
    example.plant.run().page.chmod(0o640)
    change_a_figure(example)
    example.plant.run()
    assert "0.820" in (share / "months.html").read_text(encoding="utf-8") and (example.folder / "site").is_symlink()
    assert [path.stat().st_mode & 0o777 for path in (share, share / "index.html")] == [0o750, 0o640]


def test_the_inbox_the_site_and_the_reports_on_a_share(example, tmp_path):
    share = tmp_path / "share"
    example.top["folders"] = {name: str(share / name) for name in ("inbox", "site", "reports")}
    assert "The inbox cannot be reached" in [alert.title for alert in example.save_settings().run().alerts]
    for path in example.files():
        os.utime(path, (0, 0))
    (example.folder / "files").rename(share / "inbox")
    result = run_on(example.plant, "2026-05-06")
    assert (len(result.files), result.page) == (7, share / "site/index.html")
    assert 'href="../../reports/2026-04/2026-04-draft.pdf"' in (share / "site/months/2026-04.html").read_text(
        encoding="utf-8"
    )
    assert not {"inbox", "site", "reports"} & {path.name for path in example.folder.iterdir()}


def test_a_file_that_stays_open_in_the_inbox_raises_an_alert(example):
    (example.save_settings().folder / "inbox").mkdir()
    with (example.folder / "inbox/lab.csv").open("w") as file:
        os.utime(file.name, (0, 0))
        assert "lab.csv is stuck in the inbox" in [alert.title for alert in example.plant.run().alerts]
