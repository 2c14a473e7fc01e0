"""Builds a plant's static site beside the old one, reusing unchanged pages, and swaps it in whole."""

import json
import os
import shutil
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from dashboards.pages import months, overview, records
from dashboards.pages.page import Page
from pipeline.results.door import View, __version__, digest, replaced, standing_words

MANIFEST = "assets/site.json"
BUILT = "assets/built.js"
CALENDAR = "calendar.ics"
_TOP_PAGES = {
    "index.html": overview.content,
    "trends.html": months.trends_content,
    "months.html": months.list_content,
    "calibrations.html": records.calibrations_content,
    "deadlines.html": records.deadlines_content,
    "data.html": records.data_content,
}


def read_manifest(plant: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((plant / "site" / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return manifest if isinstance(manifest, dict) else {}


def published_seq(plant: Path) -> int | None:
    return read_manifest(plant).get("seq")


def publish_site(view: View, progress: Callable[[str, float], None] | None) -> Path:
    """Needs the store's lock, which keeps two builds apart."""
    plant, now = view.folder, datetime.now(UTC)
    site, old = plant / "site", read_manifest(plant)
    design = digest([__version__, view.record.settings_text])
    key = digest([design, view.record.head.hash, view.today, [c.key for c in view.conditions], view.reports])
    if old.get("key") == key and all((site / path).exists() for path in old["pages"]):
        _stamp(site, old, now)
        return site / "index.html"
    draft = plant / ".site-new"
    shutil.rmtree(draft, ignore_errors=True)
    pages = {page.path: page for page in _pages(view, key)}
    reusable = old["pages"] if old.get("design") == design else {}
    for done, page in enumerate(pages.values()):
        (draft / page.path).parent.mkdir(parents=True, exist_ok=True)
        if not (reusable.get(page.path) == page.key and _reuse(site / page.path, draft / page.path)):
            (draft / page.path).write_text(_render(view, page, now), encoding="utf-8")
        if progress:
            progress("Drawing pages", done / len(pages))
    _write_the_rest(view, draft, now)
    manifest = {"key": key, "design": design, "seq": view.record.head.seq, "summary": _summary(view)}
    _stamp(draft, manifest | {"pages": {path: page.key for path, page in pages.items()}}, now)
    _swap(draft, site)
    return site / "index.html"


def _pages(view: View, key: str) -> Iterator[Page]:
    yield from (Page(name, name, key, partial(content, view)) for name, content in _TOP_PAGES.items())
    yield from months.pages(view)
    yield from records.file_pages(view)


def _render(view: View, page: Page, now: datetime) -> str:
    from dashboards.rendering import environment

    common = {"settings": view.settings, "today": view.today, "built": now, "path": page.path}
    return (
        environment()
        .get_template(page.template)
        .render(common | {"root": "../" * page.path.count("/")} | page.content())
    )


def _write_the_rest(view: View, draft: Path, now: datetime) -> None:
    from dashboards.calendar import due_dates_ics
    from dashboards.rendering import copy_static, static_files

    copy_static(static_files(charts=True), draft)
    (draft / CALENDAR).write_bytes(due_dates_ics(view, now))


def _reuse(existing: Path, target: Path) -> bool:
    for carry_over in (os.link, shutil.copy2):
        try:
            carry_over(existing, target)
        except OSError:
            continue
        return True
    return False


def _summary(view: View) -> dict[str, Any]:
    """What the page across several plants shows of this one."""
    last, to_do = view.current - 1, view.to_do
    names = ("id", "verdict", "total_lb_per_ton", "limit_lb_per_ton")
    results = view.month(last).sources
    sources = [{name: getattr(each, name) for name in names} | {"standing": standing_words(each)} for each in results]
    settings = view.settings
    about = {
        "name": settings.name,
        "made_up": settings.made_up,
        "headline": view.headline._asdict(),
        "month": last.name,
    }
    return about | {
        "sources": sources,
        "to_do": len(to_do),
        "urgent": [each.title for each in to_do if each.urgent][:5],
    }


def _stamp(site: Path, manifest: dict[str, Any], now: datetime) -> None:
    """Every page reads the build time from one small file, so that an unchanged page need not be written again."""
    built = now.isoformat(timespec="seconds")
    for name, text in (
        (BUILT, f'window.POTWATCH_BUILT = "{built}";\n'),
        (MANIFEST, json.dumps(manifest | {"built": built})),
    ):
        with replaced(site / name) as draft:
            draft.write_text(text, encoding="utf-8")


def _swap(draft: Path, site: Path) -> None:
    retired = site.with_name(".site-old")
    shutil.rmtree(retired, ignore_errors=True)
    try:
        if site.exists():
            site.rename(retired)
    except PermissionError:  # Windows cannot rename a folder that someone has open
        for path in sorted(
            (path for path in draft.rglob("*") if path.is_file()), key=lambda path: path.name == "site.json"
        ):
            target = site / path.relative_to(draft)
            target.parent.mkdir(exist_ok=True)
            if not (target.exists() and target.samefile(path)):
                path.replace(target)
        shutil.rmtree(draft, ignore_errors=True)
        return
    draft.rename(site)
    shutil.rmtree(retired, ignore_errors=True)
