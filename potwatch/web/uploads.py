"""Files from the browser: kept aside, shown as they would be read, and taken only when the person confirms."""

import shutil
from dataclasses import replace

from flask import Blueprint, abort, flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_login import current_user

from pipeline.base.errors import PotwatchError, StaleError
from pipeline.base.text import counted
from pipeline.log.archive import refused_folder, sha256_of
from pipeline.recording.file_reports import FileReport
from pipeline.recording.file_versions import hash_it_corrects
from pipeline.recording.layout_lessons import is_only_untaught
from pipeline.recording.previews import Preview
from pipeline.settings.load import current_settings
from potwatch.plant import Plant
from potwatch.web import background_tasks
from potwatch.web.app_state import app_state, plant
from potwatch.web.confirmations import ShownPreview
from potwatch.web.dashboard_pages import download
from potwatch.web.rendering import page
from potwatch.web.route_marks import needs
from potwatch.web.typed_forms import forms_of
from potwatch.web.upload_batches import UploadBatch

routes = Blueprint("uploads", __name__)
MAX_UPLOAD_BYTES = 512 * 2**20  # `application.py` holds each request to this


@routes.get("/bring")
@needs("enter")
def form(error: str | None = None) -> str:
    typed = forms_of(app_state().settings() or abort(404))
    return page("bring.html", "Bring files", most_mb=MAX_UPLOAD_BYTES // 2**20, typed=typed, error=error)


@routes.post("/bring")
@needs("enter")
def upload() -> ResponseReturnValue:
    sent = [file for file in request.files.getlist("files") if file.filename]
    if not sent:
        return form("Choose at least one file."), 400
    batch = UploadBatch.new()
    for file in sent:
        batch.add(file)
    batch.drop_repeats()
    is_for_the_set_up = "instruments" in request.form
    return redirect(f"/setup/from/{batch.name}" if is_for_the_set_up else f"/bring/{batch.name}", 303)


@routes.get("/refused")
@needs("enter")
def refused() -> ResponseReturnValue:
    """Bring a file that the job refused, so that its cause can be seen, or its form be taught."""
    with app_state().view() as view:
        refusals = {event.seq: event.payload for event in view.results.state.unmended_refusals()}
    refusal = refusals.get(request.args.get("seq", 0, int)) or abort(404)
    kept = refused_folder(app_state().folder) / refusal.kept_as
    if not kept.is_file():
        abort(404)
    batch = UploadBatch.new()
    shutil.copyfile(kept, batch.place_for(refusal.name))
    return redirect(f"/bring/{batch.name}", 303)


@routes.get("/bring/<batch>")
@needs("enter")
def look(batch: str, why: PotwatchError | None = None) -> ResponseReturnValue:
    uploaded = UploadBatch.named(batch)
    files = uploaded.files
    settings_text, _ = current_settings(app_state().folder)

    def read(plant: Plant) -> tuple[Preview, dict[str, int]]:
        numbers = {sha256_of(path): number for number, path in enumerate(files)}
        preview = plant.preview("ingest", files=files)
        for position, report in enumerate(preview.result):
            if report.problems and not report.is_a_new_form and report.sha256 in numbers:
                is_new = is_only_untaught(files[numbers[report.sha256]], settings_text)
                preview.result[position] = replace(report, is_a_new_form=is_new)
        return preview, numbers

    def shown(result: tuple[Preview, dict[str, int]]) -> ResponseReturnValue:
        preview, numbers = result
        reports = sorted(preview.result, key=lambda report: not report.problems)
        content = {"batch": batch, "preview": preview, "reports": reports, "numbers": numbers, "scans": uploaded.scans}
        return page("read.html", "How the files were read", error=why and str(why), **content)

    return background_tasks.start("Reading the files", read, shown)


@routes.post("/bring/<batch>")
@needs("enter")
def confirm(batch: str) -> ResponseReturnValue:
    """Take the uploaded files that the person has seen the preview of."""
    uploaded = UploadBatch.named(batch)
    if "discard" in request.form:
        uploaded.discard()
        return redirect("/bring", 303)
    shown = ShownPreview.in_the_form()
    left_out = set(request.form.getlist("refused"))  # by SHA-256
    may_decide = current_user.account.can("decide")

    def take(plant: Plant) -> list[FileReport]:
        wanted = [path for path in uploaded.files if sha256_of(path) not in left_out]
        reports = shown.confirm(
            plant,
            preview=lambda: plant.preview("ingest", files=uploaded.files),
            act=lambda guarded: guarded.ingest(wanted),
        )
        if reports and not reports[0].problems:
            for scan in uploaded.scans:
                plant.attach(scan, to=reports[0].sha256 or "")
        return reports

    def done(reports: list[FileReport]) -> ResponseReturnValue:
        uploaded.discard()
        if may_decide and len(reports) == 1 and reports[0].conflicts and hash_it_corrects(reports[0].name):
            return redirect(f"/decide/accept?file={reports[0].sha256}", 303)
        flash(_what_was_taken(reports, len(left_out)))
        return redirect("/index.html", 303)

    def failed(error: PotwatchError) -> ResponseReturnValue:
        if isinstance(error, StaleError):
            return look(batch, error)
        raise error

    return background_tasks.start("Taking the files", take, done, failed)


def _what_was_taken(reports: list[FileReport], left_out_count: int) -> str:
    message = f"Took {counted(sum(report.outcome == 'taken' for report in reports), 'file')}"
    message += f", and left out {left_out_count}." if left_out_count else "."
    if any(report.conflicts for report in reports):
        message += " Their conflicts are on the to-do list."
    return message


@routes.post("/workbook")
@needs("enter")
def workbook() -> ResponseReturnValue:
    return download(plant().workbook(), "workbook.xlsx", app_state().folder)
