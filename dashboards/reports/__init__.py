"""The reports that go to the agency: a PDF, a workbook of live formulas, and one archive of evidence."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from pipeline.results.for_dashboards import HalfYear, Month, PlantView, __version__, digest, replaced, slug, stored_json


def _stem(month: Month, source_id: str | None) -> str:
    return f"{month}-for-{slug(source_id)}" if source_id else str(month)


def _month_files(view: PlantView, month: Month, source_id: str | None) -> tuple[list[Path], Path, str]:
    """Return the report's files, a marker beside them, and what the marker holds while they are current."""
    result = view.report_on(month, source_id)
    folder = view.folder / view.settings.folders.reports / str(month)
    label = f"v{view.versions(month, source_id)}" if result.is_closed else "draft"
    if result.is_closed and any(source.since_closing for source in result.sources):
        label += "-moved"
    paths = [folder / f"{_stem(month, source_id)}-{label}{ending}" for ending in (".pdf", ".xlsx", "-evidence.zip")]
    sources = [source for source in view.settings.sources if source_id in (None, source.id)]
    failures = [failure.check.record for source in sources for failure in view.failed_checks_of(source, month)]
    release = None if result.is_closed else __version__  # an upgrade alone prints no closed month again
    key = digest([label, release, view.signatures(month, source_id), failures, *map(stored_json, result.sources)])
    return paths, folder / (f".key-{slug(source_id)}" if source_id else ".key"), key


def month_report_is_current(view: PlantView, month: Month, source_id: str | None = None) -> bool:
    paths, marker, key = _month_files(view, month, source_id)
    return all(path.exists() for path in (marker, *paths)) and marker.read_text() == key


def month_report_paths(view: PlantView, month: Month, source_id: str | None) -> list[Path]:
    return _month_files(view, month, source_id)[0]


def superseded_files(view: PlantView, month: Month, source_id: str | None) -> list[Path]:
    """Return the files that writing a month's report would replace or remove."""
    paths = month_report_paths(view, month, source_id)
    folder = paths[0].parent
    stem = _stem(month, source_id)
    found = [*filter(Path.exists, paths), *folder.glob(f"{stem}-draft*"), *folder.glob(f"{stem}-v*-moved*")]
    return list(dict.fromkeys(found))


def is_a_draft(path: Path) -> bool:
    return path.stem.removesuffix("-evidence").endswith("-draft")


def write_month_report(view: PlantView, month: Month, source_id: str | None = None) -> list[Path]:
    """Write a month's report, for every source or for one.

    Each closed version keeps its own files. A draft's are replaced, and are removed when the month is closed.
    """
    from dashboards.reports.evidence import write_evidence
    from dashboards.reports.month_pdf import month_document
    from dashboards.reports.workbook import write_workbook

    result = view.report_on(month, source_id)
    paths, marker, key = _month_files(view, month, source_id)
    closings = [source.closing for source in result.sources if source.closing]
    then = view.at(max(closing.seq for closing in closings)) if result.is_closed else view
    with replaced(paths[0]) as draft:
        draft.write_bytes(month_document(then, view, month, source_id).pdf())
    with replaced(paths[1]) as draft:
        write_workbook(draft, then.settings, month, result, view.record.head)
    with replaced(paths[2]) as draft:
        write_evidence(draft, then, month, result, paths[:2], view.record.scans)
    for superseded in superseded_files(view, month, source_id):
        if superseded not in paths:
            _remove(superseded)
    marker.write_text(key)
    return paths


def _remove(superseded: Path) -> None:
    with suppress(OSError):  # it may be open in a viewer, and its name says what it is
        superseded.unlink()


def write_half_year_report(view: PlantView, half: HalfYear, before_replacing: Callable[[Path], None]) -> list[Path]:
    from dashboards.reports.half_year_pdf import half_year_document

    document = half_year_document(view, half, view.half_year(half))
    folder = view.folder / view.settings.folders.reports / str(half)
    source_months = [source_month for month in half.months for source_month in view.month(month).sources]
    closings = [source_month.closing.seq for source_month in source_months if source_month.closing]
    last_closing = max(closings, default=0)
    path = folder / (f"{half}-draft.pdf" if document.draft else f"{half}-event-{last_closing}.pdf")
    if not document.draft:
        _remove(folder / f"{half}-draft.pdf")
    if path.exists():
        before_replacing(path)
    with replaced(path) as draft:
        draft.write_bytes(document.pdf())
    return [path]
