"""Writes reports. A draft's files are simply replaced, and those of a closed period are kept."""

from datetime import date
from pathlib import Path

from dashboards import reports
from pipeline.base.periods import HalfYear, Month
from pipeline.recording.kept_reports import are_as_written, record_reports, set_aside
from pipeline.recording.session import Session
from pipeline.results.plant_view import PlantView
from pipeline.results.verification import months_under


def report_on_a_month(session: Session, today: date, month: Month, source_id: str | None = None) -> list[Path]:
    """Return the report's files. A closed month's are written again only if they would say something else."""
    view = PlantView(session.checked_results(months_under(session.settings, month)), today, [])
    paths = reports.month_report_paths(view, month, source_id)
    if reports.month_report_is_current(view, month, source_id) and are_as_written(session, paths):
        return paths
    set_aside(session, _without_drafts(reports.superseded_files(view, month, source_id)))
    reports.write_month_report(view, month, source_id)
    record_reports(session, _without_drafts(paths))
    return paths


def report_on_a_half_year(session: Session, today: date, half: HalfYear) -> list[Path]:
    view = PlantView(session.checked_results(months_under(session.settings, half)), today, [])
    paths = reports.write_half_year_report(view, half, lambda old: set_aside(session, _without_drafts([old])))
    record_reports(session, _without_drafts(paths))
    return paths


def _without_drafts(paths: list[Path]) -> list[Path]:
    return [path for path in paths if not reports.is_a_draft(path)]
