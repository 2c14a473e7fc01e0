"""The pages on calibrations, on half-years and deadlines, and on the data and its history."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from dashboards.charts import instruments
from dashboards.pages.charts_of_readings import coverage_chart
from dashboards.pages.page import Page
from pipeline.results.for_dashboards import Arrival, HalfYear, PlantView, digest

COVERAGE_DAYS = 60
FILES_ON_A_PAGE = 100
MOST_ROWS = 200


def calibrations_content(view: PlantView) -> dict[str, Any]:
    sections = []
    for source in view.settings.sources:
        of_the_source = [instrument for instrument in view.instruments if instrument.source == source.id]
        section = {
            "source": source,
            "instruments": of_the_source,
            "timeline": instruments.timeline(view.calibrations, of_the_source, view.today),
            "drift": instruments.drift(view.calibrations, of_the_source, view.today),
            "failures": view.failed_checks(source)[:MOST_ROWS],
        }
        if of_the_source:
            sections.append(section)
    return {"title": "Calibrations", "sections": sections}


def deadlines_content(view: PlantView) -> dict[str, Any]:
    oldest = view.today - timedelta(view.settings.alerts.look_back_days)
    halves = sorted({HalfYear.of(month) for month in view.recorded if month <= view.current}, reverse=True)
    unsent = [deadline for deadline in view.deadlines if not deadline.submitted]
    shown = [deadline for deadline in unsent if deadline.due >= oldest or deadline.is_a_test]
    return {
        "title": "Half-years and deadlines",
        "deadlines": shown,
        "older": len(unsent) - len(shown),
        "sent": [deadline for deadline in reversed(view.deadlines) if deadline.submitted][:20],
        "year": view.today.year - 1,
        "emitted": view.inventory(view.today.year - 1) if view.settings.pollutants[1:] else [],
        "halves": [(half, view.half_year(half)) for half in halves],
        "reports": view.reports,
    }


def data_content(view: PlantView) -> dict[str, Any]:
    record = view.record
    last_s = max((block.last_s for block in record.blocks), default=0)
    day_of_the_last_reading = datetime.fromtimestamp(last_s, view.settings.zone).date()
    last_day = min(day_of_the_last_reading, view.today) - timedelta(1)  # the last whole one
    first_day = last_day - timedelta(COVERAGE_DAYS - 1)
    files = view.record.arrivals
    alerts = sorted(record.alerts, key=lambda alert: (alert.state == "resolved", -alert.id))

    return _files_content(view, files[-20:]) | {
        "title": "Data and history",
        "alerts": alerts[:MOST_ROWS],
        "conflicts": sorted(record.conflicts, key=lambda conflict: (conflict.status != "open", -conflict.id))[
            :MOST_ROWS
        ],
        "restatements": record.restatements(MOST_ROWS),
        "account_changes": record.account_changes(MOST_ROWS),
        "decisions": record.corrections(MOST_ROWS),
        "coverage": coverage_chart(view, first_day, last_day),
        "file_pages": [(number, piece[0].at, piece[-1].at) for number, piece in _in_pages(files)],
        "stands": record.stands,
        "head": view.record.head,
    }


def _in_pages(files: list[Arrival]) -> list[tuple[int, list[Arrival]]]:
    return list(
        enumerate((files[start : start + FILES_ON_A_PAGE] for start in range(0, len(files), FILES_ON_A_PAGE)), 1)
    )


def _files_content(view: PlantView, files: list[Arrival]) -> dict[str, Any]:
    return {"title": "Files", "files": files[::-1], "originals": view.record.originals, "scans": view.record.scans}


def file_pages(view: PlantView) -> Iterator[Page]:
    for number, piece in _in_pages(view.record.arrivals):
        key = partial(_files_key, view, piece)
        yield Page(f"files/{number}.html", "files.html", key, partial(_files_content, view, piece))


def _files_key(view: PlantView, files: list[Arrival]) -> str:
    return digest([(file.seq, file.sha256, file.outcome, view.record.scans.get(file.sha256 or "")) for file in files])
