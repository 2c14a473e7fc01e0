"""Files from the browser: kept aside, shown as they would be read, and taken only when the person confirms."""

import re
import secrets
import shutil
import time
from pathlib import Path

from flask import Blueprint, abort, flash, redirect, request
from flask.typing import ResponseReturnValue

from pipeline.base.errors import PotwatchError, StaleError
from pipeline.base.files import replaced, safe_name
from pipeline.base.text import counted
from pipeline.recording.previews import Preview
from pipeline.recording.receipts import FileReport
from potwatch.web import tasks
from potwatch.web.house import house, needs, page, plant
from potwatch.web.site import download

routes = Blueprint("bringing", __name__)
MAX_UPLOAD_BYTES = 512 << 20
KEPT_S = 86_400


def _uploads() -> Path:
    return house().folder / ".uploads"


def new_batch() -> Path:
    """Those that no one confirmed, or that a stopped server left, are cleared after a day."""
    for old in _uploads().glob("*"):
        if time.time() - old.stat().st_mtime > KEPT_S:
            shutil.rmtree(old, ignore_errors=True)
    (folder := _uploads() / secrets.token_hex(16)).mkdir(parents=True)
    return folder


def files_of(batch: str) -> list[Path]:
    files = sorted((_uploads() / batch).glob("*/[!.]*")) if re.fullmatch("[0-9a-f]{32}", batch) else []
    return files or abort(404)


@routes.get("/bring")
@needs("enter")
def form() -> ResponseReturnValue:
    return page("bring.html", "Bring files", most_mb=MAX_UPLOAD_BYTES >> 20)


@routes.post("/bring")
@needs("enter")
def upload() -> ResponseReturnValue:
    if not (sent := [file for file in request.files.getlist("files") if file.filename]):
        return page("bring.html", "Bring files", most_mb=MAX_UPLOAD_BYTES >> 20, error="Choose at least one file."), 400
    folder = new_batch()
    for number, file in enumerate(sent):  # a folder for each, since two may have one name
        name = safe_name(re.split(r"[/\\]", file.filename or "")[-1]).strip(". ") or "file"
        is_a_device = re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", name)  # to Windows
        with replaced(folder / f"{number:04}" / f"{'_' * bool(is_a_device)}{name}") as draft:
            file.save(draft)
    return redirect(f"/bring/{folder.name}", 303)


@routes.get("/bring/<batch>")
@needs("enter")
def look(batch: str, why: PotwatchError | None = None) -> ResponseReturnValue:
    files = files_of(batch)

    def shown(preview: Preview) -> ResponseReturnValue:
        numbers = {path.name: number for number, path in enumerate(files)}
        return page(
            "read.html",
            "How the files were read",
            batch=batch,
            preview=preview,
            numbers=numbers,
            error=why and str(why),
        )

    return tasks.start("Reading the files", lambda plant: plant.preview("ingest", files=files), shown)


@routes.post("/bring/<batch>")
@needs("enter")
def confirm(batch: str) -> ResponseReturnValue:
    files, basis = files_of(batch), request.form["basis"]
    refused_names = request.form.getlist("refused")
    wanted = [path for path in files if path.name not in refused_names or [p.name for p in files].count(path.name) > 1]
    if "discard" in request.form:
        shutil.rmtree(files[0].parents[1], ignore_errors=True)
        return redirect("/bring", 303)

    def done(reports: list[FileReport]) -> ResponseReturnValue:
        shutil.rmtree(files[0].parents[1], ignore_errors=True)
        taken, refused = sum(report.outcome == "taken" for report in reports), len(refused_names)
        conflicts = " Their conflicts are on the to-do list." * any(report.conflicts for report in reports)
        flash(f"Took {counted(taken, 'file')}{f', and left out {refused}' * bool(refused)}.{conflicts}")
        return redirect("/index.html", 303)

    def failed(error: PotwatchError) -> ResponseReturnValue:
        if isinstance(error, StaleError):
            return look(batch, error)
        raise error

    return tasks.start("Taking the files", lambda plant: plant.as_seen(basis).ingest(wanted), done, failed)


@routes.post("/workbook")
@needs("enter")
def workbook() -> ResponseReturnValue:
    return download(plant().workbook(), "workbook.xlsx", house().folder)
