"""Writes a plant's static site in place, page by page, so that its folder may be a share and keeps its permissions."""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from dashboards.calendar import due_dates, due_dates_ics
from dashboards.pages import months, overview, record_pages
from dashboards.pages.charts_of_readings import with_charts_drawn
from dashboards.pages.page import Page
from pipeline.results.for_dashboards import (
    FileHeldError,
    PlantView,
    __version__,
    digest,
    folders_of,
    replaced,
    standing_words,
)

MANIFEST = "assets/site.json"
BUILT = "assets/built.js"
CALENDAR = "calendar.ics"
_TOP_PAGES = {
    "index.html": overview.content,
    "trends.html": months.trends_content,
    "months.html": months.list_content,
    "calibrations.html": record_pages.calibrations_content,
    "deadlines.html": record_pages.deadlines_content,
    "data.html": record_pages.data_content,
}


def site_folder(plant: Path) -> Path:
    return plant / folders_of(plant).site


def read_manifest(plant: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((site_folder(plant) / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return manifest if isinstance(manifest, dict) else {}


def published_seq(plant: Path) -> int | None:
    return read_manifest(plant).get("seq")


def publish_site(
    view: PlantView, progress: Callable[[str, float], None] | None, *, by_the_job: bool = True
) -> list[str]:
    """Write the pages that have changed. Return a warning for each file that another program holds open.

    The caller holds the store's lock. Pages that are redrawn after a decision leave the job its work, which is the
    alerts and the report.
    """
    writer = _SiteWriter(view, progress)
    old = read_manifest(view.folder)
    design = digest([__version__, view.record.settings_text])
    item_keys = [item.key for item in view.action_items]
    key = digest([design, view.record.head.hash, view.today, item_keys, view.reports])

    manifest = old
    if old.get("key") != key or not _is_whole(writer.folder, old):
        old_page_keys = _whole_pages(writer.folder, old) if old.get("design") == design else {}
        has_its_calendar = _has_its_size(writer.folder, CALENDAR, old)
        calendar_key = writer.write_the_calendar(old.get("calendar") if has_its_calendar else None)
        page_keys = writer.write_pages(key, old_page_keys)
        writer.remove_pages(old.get("pages", {}).keys() - page_keys.keys())
        manifest = {
            "design": design,
            "summary": _summary(view),
            "calendar": calendar_key,
            "pages": page_keys,
            "sizes_bytes": {path: _size_bytes(writer.folder / path) for path in (*page_keys, CALENDAR)},
        }
        if not writer.warnings:
            manifest["key"] = key
    if by_the_job and not writer.warnings:
        manifest["seq"] = view.record.head.seq

    built = writer.now.isoformat(timespec="seconds") if by_the_job else old.get("built")
    for name, content in _stamps(manifest | {"built": built}):
        writer.write(name, content)
    return writer.warnings


def _whole_pages(site: Path, manifest: dict[str, Any]) -> dict[str, str]:
    """Return the key of each page that is still there, with the size that it was written at."""
    pages = manifest.get("pages", {})
    return {path: key for path, key in pages.items() if _has_its_size(site, path, manifest)}


def _is_whole(site: Path, manifest: dict[str, Any]) -> bool:
    return all(_has_its_size(site, path, manifest) for path in (*manifest["pages"], CALENDAR))


def _has_its_size(site: Path, path: str, manifest: dict[str, Any]) -> bool:
    return bool(0 < _size_bytes(site / path) == manifest.get("sizes_bytes", {}).get(path))


def _size_bytes(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0


class _SiteWriter:
    def __init__(self, view: PlantView, progress: Callable[[str, float], None] | None) -> None:
        self.folder = view.folder / view.settings.folders.site
        self.now = datetime.now(UTC)
        self.warnings: list[str] = []
        self._view = view
        self._progress = progress

    def write(self, name: str, content: bytes) -> bool:
        """Return False if another program holds the file, which is then written the next time."""
        try:
            with replaced(self.folder / name) as draft:
                draft.write_bytes(content)
        except FileHeldError as error:
            self.warnings.append(str(error))
            return False
        return True

    def write_pages(self, site_key: str, old_keys: dict[str, str]) -> dict[str, str]:
        """Draw each page whose key has changed, and return the keys of the pages as they now are."""
        self._write_the_assets(again=not old_keys)
        pages = list(all_pages(self._view, site_key))
        keys = {}
        for done, page in enumerate(reversed(pages)):  # the overview last, once all that it links to is there
            key = page.key()
            is_current = old_keys.get(page.path) == key
            is_in_place = is_current or self._draw(page, over_an_old_one=page.path in old_keys)
            keys[page.path] = key if is_in_place else ""
            if self._progress:
                self._progress("Drawing pages", done / len(pages))
        return keys

    def _write_the_assets(self, *, again: bool) -> None:
        from dashboards.rendering import static_files

        for name, source in static_files(charts=True).items():
            if again or not (self.folder / name).exists():
                self.write(name, source.read_bytes())

    def write_the_calendar(self, old_key: str | None) -> str:
        """Write the calendar if a due date has changed, and return its key as it now is."""
        key = digest([self._view.settings.name, due_dates(self._view)])
        is_in_place = key == old_key or self.write(CALENDAR, due_dates_ics(self._view, self.now))
        return key if is_in_place else ""

    def _draw(self, page: Page, *, over_an_old_one: bool) -> bool:
        old_html = ""
        if over_an_old_one:
            with suppress(OSError, ValueError):
                old_html = (self.folder / page.path).read_text(encoding="utf-8")
        html = render(self._view, page, self.now, old_html=old_html, **_links(self._view, page))
        return self.write(page.path, html.encode())

    def remove_pages(self, names: Iterable[str]) -> None:
        for name in names:
            path = self.folder / name
            with suppress(OSError):
                if path.suffix == ".html" and path.resolve().is_relative_to(self.folder.resolve()):
                    path.unlink()


def _stamps(manifest: dict[str, Any]) -> Iterator[tuple[str, bytes]]:
    """Every page reads the build time from one small file, so that an unchanged page need not be written again."""
    yield BUILT, f'window.POTWATCH_BUILT = "{manifest["built"]}";\n'.encode()
    yield MANIFEST, json.dumps(manifest).encode()


def note_site(plant: Path, rests_on: str) -> None:
    """Marks the site as drawn from this, and as looked at now."""
    manifest = read_manifest(plant) | {"rests_on": rests_on, "built": datetime.now(UTC).isoformat(timespec="seconds")}
    for name, content in _stamps(manifest):
        with suppress(FileHeldError), replaced(site_folder(plant) / name) as draft:
            draft.write_bytes(content)


def confirm_site(plant: Path, rests_on: str) -> bool:
    """Return whether the site is whole, and was drawn from this. Its build time is then brought up to date."""
    manifest = read_manifest(plant)
    if manifest.get("rests_on") != rests_on or not _is_whole(site_folder(plant), manifest):
        return False
    note_site(plant, rests_on)
    return True


def all_pages(view: PlantView, key: str) -> Iterator[Page]:
    yield from (Page(name, name, lambda: key, partial(content, view)) for name, content in _TOP_PAGES.items())
    yield from months.pages(view)
    yield from record_pages.file_pages(view)


def render(view: PlantView, page: Page, now: datetime, *, old_html: str = "", **more: Any) -> str:
    """Return a page's HTML. `old_html` is the page as it was last drawn under the same settings."""
    from dashboards.rendering import environment

    common = {
        "settings": view.settings,
        "today": view.today,
        "built": now,
        "path": page.path,
        "root": "../" * page.path.count("/"),
        "units": view.settings.units,
    }
    content = with_charts_drawn(page.content(), old_html)
    return environment().get_template(page.template).render(common | more | content)


def _links(view: PlantView, page: Page) -> dict[str, str | None]:
    """Return the links from a page to the reports, and to the originals, which a site outside the plant's folder cannot
    reach.
    """
    folders = view.settings.folders
    root = "../" * page.path.count("/")
    site = view.folder / folders.site
    originals = root + link(view.folder / "store" / "originals", site) if site.is_relative_to(view.folder) else None
    reports = link(view.folder / folders.reports, site)
    return {"originals_at": originals, "reports_at": reports if ":" in reports else root + reports}


def link(target: Path, folder: Path) -> str:
    try:
        return quote(Path(os.path.relpath(target, folder)).as_posix())
    except ValueError:  # on another drive
        return target.as_uri()


def _summary(view: PlantView) -> dict[str, Any]:
    """Return what the page across several plants shows of this one."""
    last = view.current - 1
    to_do = view.to_do
    names = ("id", "verdict", "open_holds", "open_holds_in_all", "total_lb_per_ton", "limit_lb_per_ton")
    results = view.month(last).sources
    sources = [
        {name: getattr(source_month, name) for name in names} | {"standing": standing_words(source_month)}
        for source_month in results
    ]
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
        "urgent": [item.title for item in to_do if item.urgent][:5],
    }
