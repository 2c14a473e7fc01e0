"""The reports that go to the agency: a PDF, a workbook of live formulas, and one archive of evidence."""

from pathlib import Path

from pipeline import __version__
from pipeline.base.files import replaced
from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import digest
from pipeline.evaluation.determinations.half_years import evaluate_half_year
from pipeline.events.event import Event
from pipeline.results.book import Book
from pipeline.results.reading import closed_versions
from pipeline.results.serial import stored_json


def write_month_report(book: Book, month: Month, *, only_if_changed: bool = False) -> list[Path]:
    """Each closed version keeps its own files. A draft's are replaced, and removed when the month is closed."""
    result, folder = book.month(month), book.log.plant / "reports" / str(month)
    closings = [source.closing for source in result.sources if source.closing]
    label = f"v{len(closed_versions(book, month))}" if closings and len(closings) == len(result.sources) else "draft"
    label += "-moved" * (label != "draft" and any(source.since_closing for source in result.sources))
    paths = [folder / f"{month}-{label}{ending}" for ending in (".pdf", ".xlsx", "-evidence.zip")]
    marker, key = folder / ".key", digest([label, __version__, *map(stored_json, result.sources)])
    if only_if_changed and all(path.exists() for path in (marker, *paths)) and marker.read_text() == key:
        return paths

    from dashboards.reports.evidence import write_evidence
    from dashboards.reports.month_pdf import month_document
    from dashboards.reports.workbook import write_workbook

    then = book if label == "draft" else _as_closed(book, book.log.events[: max(closing.seq for closing in closings)])
    head = book.log.events[-1]
    with replaced(paths[0]) as draft:
        draft.write_bytes(month_document(then, month, result, head).pdf())
    with replaced(paths[1]) as draft:
        write_workbook(draft, then.settings, month, result, head)
    with replaced(paths[2]) as draft:
        write_evidence(draft, then, month, result, paths[:2])
    for superseded in (*folder.glob(f"{month}-draft*"), *folder.glob(f"{month}-v*-moved*")):
        if superseded not in paths:
            superseded.unlink()
    marker.write_text(key)
    return paths


def _as_closed(book: Book, events: list[Event]) -> Book:
    return Book.replayed(book.log, events, book.context.windows.used, book.state.judgements)


def write_half_year_report(book: Book, half: HalfYear) -> list[Path]:
    from dashboards.reports.half_year_pdf import half_year_document

    document = half_year_document(book, half, evaluate_half_year(book.evaluator, half, book.today()))
    folder = book.log.plant / "reports" / str(half)
    last_closing = max(
        (e.seq for (of, _), events in book.state.closings.items() for e in events if Month.parse(of) in half.months),
        default=0,
    )
    path = folder / (f"{half}-draft.pdf" if document.draft else f"{half}-event-{last_closing}.pdf")
    (folder / f"{half}-draft.pdf").unlink(missing_ok=True)
    with replaced(path) as draft:
        draft.write_bytes(document.pdf())
    return [path]
