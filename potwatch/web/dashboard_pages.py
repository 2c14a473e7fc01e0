"""The site's own pages, drawn as the record is now, and the files that they link to."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

from flask import Blueprint, Response, abort, flash, redirect, request, send_file
from flask.typing import ResponseReturnValue
from flask_login import current_user

from dashboards.calendar import due_dates_ics
from dashboards.rendering import static_files
from dashboards.site import all_pages, render
from pipeline.base.files import safe_name
from pipeline.base.periods import HalfYear
from pipeline.log.store import is_busy
from pipeline.settings.load import FILE_NAME
from potwatch.web import background_tasks
from potwatch.web.app_state import app_state
from potwatch.web.rendering import TemplateHelpers, page
from potwatch.web.route_marks import ANYONE, needs

routes = Blueprint("dashboard_pages", __name__)
BUSY_AFTER_S = 2


@cache
def _assets() -> dict[str, Path]:
    return static_files(charts=True) | {
        f"assets/{path.name}": path for path in (Path(__file__).parent / "static").iterdir()
    }


@routes.get("/assets/<name>")
@needs(ANYONE)
def asset(name: str) -> ResponseReturnValue:
    path = _assets().get(f"assets/{name}") or abort(404)
    # Windows takes these types from its registry, which often has them wrong.
    return send_file(path, "text/css" if path.suffix == ".css" else "text/javascript", max_age=3600)


@routes.get("/")
@needs("view")
def home() -> ResponseReturnValue:
    return redirect("/index.html")


@routes.get("/<path:name>.html")
@needs("view")
def shown(name: str) -> ResponseReturnValue:
    if not (app_state().folder / FILE_NAME).exists():
        return redirect("/setup") if current_user.account.can("administer") else abort(404)
    if is_busy(app_state().folder, BUSY_AFTER_S):
        return page("waiting.html", "The record is in use", what="This page opens as soon as it is free.", share=None)
    with app_state().view() as view:
        view = replace(view) if name.startswith(("months/", "deadlines")) else view  # a report may have been written
        pages = (candidate for candidate in all_pages(view, "") if candidate.path == f"{name}.html")
        found = next(pages, None) or abort(404)
        return render(
            view, found, datetime.now(UTC), app=TemplateHelpers(), originals_at="/originals", reports_at="/reports"
        )


@routes.get("/calendar.ics")
@needs("view")
def calendar() -> ResponseReturnValue:
    with app_state().view() as view:
        return Response(due_dates_ics(view, datetime.now(UTC)), mimetype="text/calendar")


def download(path: Path, name: str, within: Path) -> ResponseReturnValue:
    """Never shown in the browser, and never from beyond its folder, even through a link."""
    if not (path.is_file() and path.resolve().is_relative_to(within.resolve())):
        abort(404)
    return send_file(path, "application/octet-stream", as_attachment=True, download_name=safe_name(name))


@routes.get("/originals/<name>")
@needs("view")
def original(name: str) -> ResponseReturnValue:
    with app_state().view() as view:
        by_name = {archived.path.name: archived for archived in view.record.originals.values()}
    found = by_name.get(name) or abort(404)
    return download(found.path, found.name, app_state().folder / "store")


@routes.get("/reports/<period>/<name>")
@needs("view")
def report_file(period: str, name: str) -> ResponseReturnValue:
    with app_state().view() as view:
        known = replace(view).reports.get(period, [])
        folder = view.folder / view.settings.folders.reports
    return download(folder / period / name, name, folder) if name in known and name.startswith(period) else abort(404)


@routes.post("/report/<period>")
@needs("enter")
def report(period: str) -> ResponseReturnValue:
    def written(paths: list[Path]) -> ResponseReturnValue:
        flash("The report is written, and is ready to download.")
        return redirect("/deadlines.html" if HalfYear.fits(period) else f"/months/{paths[0].parent.name}.html", 303)

    source = request.form.get("source") or None
    return background_tasks.start("Writing the report", lambda plant: plant.report(period, source=source), written)
