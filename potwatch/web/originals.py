"""An original file in the browser, with the cells of one input marked; and the scans that are kept with it."""

from urllib.parse import urlencode

from flask import Blueprint, abort, flash, redirect, request
from flask.typing import ResponseReturnValue

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.base.text import fold
from pipeline.intake.layouts.form import Form, FormTab
from pipeline.intake.loggers.headers import names_of
from pipeline.intake.problems import RefusedError
from pipeline.intake.tables.addresses import Range, ranges_in
from pipeline.intake.tables.opening import open_tables
from pipeline.intake.tabs.tab import Tab
from pipeline.results.log_view import Original
from pipeline.settings.plant import Settings
from potwatch.web import background_tasks
from potwatch.web.app_state import app_state
from potwatch.web.rendering import local_path, page
from potwatch.web.route_marks import needs
from potwatch.web.sheet_view import ROWS_SHOWN, sheet_view
from potwatch.web.upload_batches import UploadBatch

routes = Blueprint("originals", __name__)
ROWS_ABOVE_A_MARK = 5
MOST_HEADER_LINES = 12


def original_starting(sha256: str) -> Original:
    """Return the original whose SHA-256 starts so."""
    with app_state().view() as view:
        fitting = [original for key, original in view.record.originals.items() if key.startswith(sha256)]
    return fitting[0] if len(fitting) == 1 else abort(404)


@routes.get("/sheet/<sha256>")
@needs("view")
def shown(sha256: str) -> ResponseReturnValue:
    original = original_starting(sha256)
    with app_state().view() as view:
        scans = view.record.scans.get(original.sha256, [])
        settings = view.settings
    try:
        with open_tables(original.path, settings.code_page) as tables:
            return _page_of(original, Form(original.name, tables, settings), scans)
    except (RefusedError, OSError):
        raise NotAllowedError(
            f"{original.name} cannot be shown as a sheet. Download it from Data and history."
        ) from None


def _page_of(original: Original, form: Form, scans: list[Original]) -> str:
    query = request.args
    names = [tab.name for tab in form.pages]
    cited_tab = names.index(query["tab"]) if query.get("tab") in names else 0
    tab = min(max(query.get("show", cited_tab, int), 0), len(names) - 1)
    shown_tab = form.pages[tab]
    marked = ranges_in(query.get("cells", "")) if tab == cited_tab else []
    marked = [_in_its_column(cell_range, shown_tab, query.get("of", ""), form.settings) for cell_range in marked]
    top = min((cell_range.lines.start for cell_range in marked), default=1)
    first_line = query.get("line", top - ROWS_ABOVE_A_MARK if top > ROWS_SHOWN / 2 else 1, int)

    def colouring(line: int, column: int) -> tuple[str, str]:
        return ("marked", "The input") if any(cell_range.holds(line, column) for cell_range in marked) else ("", "")

    def link(tab: int, line: int = 1) -> str:
        return f"{request.path}?{urlencode(query.to_dict() | {'show': tab, 'line': line})}"

    view = sheet_view(shown_tab.table, max(first_line, 1), colouring, _header_lines(shown_tab))
    place = query.get("cells", "") if marked else ""
    return page(
        "original.html",
        original.name,
        original=original,
        scans=scans,
        view=view,
        tabs=names,
        tab=tab,
        link=link,
        marked=f"rows {place.replace(':', ' to ')}" if place[:1].isdigit() else place,
        back=local_path(query.get("back")),
    )


def _header_lines(tab: FormTab) -> int:
    """Return the line at which the header of a tab's last table near the top ends, so that it stays in sight."""
    areas = Tab(tab.name, tab.head).areas
    last = areas[-1].header[-1].number if areas else 0
    return last if last <= MOST_HEADER_LINES else 0


def _in_its_column(rows: Range, tab: FormTab, sensor_id: str, settings: Settings) -> Range:
    """Return a sensor's rows cut to the column that it heads, if it heads one."""
    names = {name for sensor in settings.sensors if sensor.id == sensor_id for name in names_of(sensor, settings)}
    if rows.is_whole_rows:
        for row in tab.head[:MOST_HEADER_LINES]:
            columns = [column for column, text in enumerate(row.cells) if fold(text.partition("(")[0]) in names]
            if len(columns) == 1 and row.line < rows.lines.start and not row.cells[0][:1].isdigit():
                return rows._replace(columns=range(columns[0], columns[0] + 1))
    return rows


@routes.route("/scan/<sha256>", methods=["GET", "POST"])
@needs("enter")
def attach(sha256: str) -> ResponseReturnValue:
    original = original_starting(sha256)
    if request.method == "GET":
        return page("scan.html", f"Attach a scan to {original.name}")
    sent = request.files.get("scan")
    if not (sent and sent.filename):
        raise UsageError("Choose the scan. Go back, and try again.")
    batch = UploadBatch.new()
    scan = batch.add_scan(sent)

    def done(_: object) -> ResponseReturnValue:
        batch.discard()
        flash("The scan is attached.")
        return redirect("/data.html", 303)

    return background_tasks.start("Keeping the scan", lambda plant: plant.attach(scan, to=original.sha256), done)
