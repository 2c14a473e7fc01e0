"""The reports that go to the agency: a PDF, a workbook of live formulas, and one archive of evidence."""

from contextlib import suppress
from pathlib import Path

from pipeline.results.door import HalfYear, Month, View, __version__, digest, replaced, stored_json


def _month_files(view: View, month: Month) -> tuple[list[Path], Path, str]:
    """The report's files; and a marker beside them, with what it holds while they are current."""
    result, folder = view.month(month), view.folder / view.settings.folders.reports / str(month)
    label = f"v{view.versions(month)}" if result.sources and all(each.closed for each in result.sources) else "draft"
    label += "-moved" * (label != "draft" and any(source.since_closing for source in result.sources))
    paths = [folder / f"{month}-{label}{ending}" for ending in (".pdf", ".xlsx", "-evidence.zip")]
    failures = [each.check.record for source in view.settings.sources for each in view.failed_checks_of(source, month)]
    return (
        paths,
        folder / ".key",
        digest([label, __version__, view.signatures(month), failures, *map(stored_json, result.sources)]),
    )


def month_report_is_current(view: View, month: Month) -> bool:
    paths, marker, key = _month_files(view, month)
    return all(path.exists() for path in (marker, *paths)) and marker.read_text() == key


def write_month_report(view: View, month: Month) -> list[Path]:
    """Each closed version keeps its own files. A draft's are replaced, and removed when the month is closed."""
    result, (paths, marker, key) = view.month(month), _month_files(view, month)
    closings, folder = [source.closing for source in result.sources if source.closing], marker.parent
    from dashboards.reports.evidence import write_evidence
    from dashboards.reports.month_pdf import month_document
    from dashboards.reports.workbook import write_workbook

    then = view if paths[0].stem.endswith("draft") else view.at(max(closing.seq for closing in closings))
    head = view.record.head
    with replaced(paths[0]) as draft:
        draft.write_bytes(month_document(then, view, month).pdf())
    with replaced(paths[1]) as draft:
        write_workbook(draft, then.settings, month, result, head)
    with replaced(paths[2]) as draft:
        write_evidence(draft, then, month, result, paths[:2], view.record.scans)
    for superseded in (*folder.glob(f"{month}-draft*"), *folder.glob(f"{month}-v*-moved*")):
        if superseded not in paths:
            _remove(superseded)
    marker.write_text(key)
    return paths


def _remove(superseded: Path) -> None:
    with suppress(OSError):  # it may be open in a viewer, and its name says what it is
        superseded.unlink()


def write_half_year_report(view: View, half: HalfYear) -> list[Path]:
    from dashboards.reports.half_year_pdf import half_year_document

    document = half_year_document(view, half, view.half_year(half))
    folder = view.folder / view.settings.folders.reports / str(half)
    last_closing = max(
        (each.closing.seq for month in half.months for each in view.month(month).sources if each.closing),
        default=0,
    )
    path = folder / (f"{half}-draft.pdf" if document.draft else f"{half}-event-{last_closing}.pdf")
    if not document.draft:
        _remove(folder / f"{half}-draft.pdf")
    with replaced(path) as draft:
        draft.write_bytes(document.pdf())
    return [path]
