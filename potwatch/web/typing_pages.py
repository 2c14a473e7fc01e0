"""The pages on which a paper sheet or a PDF is typed in, or a range is pasted from Excel."""

from pathlib import Path

from flask import Blueprint, abort, redirect, request
from flask.typing import ResponseReturnValue

from pipeline.base.errors import NotAllowedError
from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.intake.values.lab_notation import LOST
from pipeline.recording.attached_scans import require_a_scan
from pipeline.recording.file_versions import as_a_correction, hash_it_corrects
from pipeline.settings.plant import Settings
from potwatch.web.app_state import app_state
from potwatch.web.originals import original_starting
from potwatch.web.rendering import TYPED_FILE, page
from potwatch.web.route_marks import needs
from potwatch.web.typed_forms import UNITS, TypedForm, forms_of
from potwatch.web.typed_values import DOUBTS
from potwatch.web.typed_workbooks import Transcript, TypedEntry, read_back
from potwatch.web.upload_batches import UploadBatch

routes = Blueprint("typing_pages", __name__)
MONTHS_OFFERED = 4
PAST_MONTHS = 12
_USUAL_QC = (("Audit 1", "audit"), ("Audit 2", "audit"), ("Audit 3", "audit"), ("Check", "check"), ("Blank", "blank"))


@routes.route("/type/<name>", methods=["GET", "POST"])
@needs("enter")
def typed(name: str) -> ResponseReturnValue:
    settings = app_state().settings() or abort(404)
    form = forms_of(settings).get(name) or abort(404)
    if request.method == "GET":
        return _page(name, form, _started(name, settings), settings)
    entry = TypedEntry.of(request.form)
    return _keep(name, form, entry, settings)


@routes.post("/lost")
@needs("enter")
def lost() -> ResponseReturnValue:
    """Record that a cassette never gave a result, as a lab report of one row."""
    settings = app_state().settings() or abort(404)
    rows = _awaited(request.form["run_id"])
    of_the_cassette = [row for row in rows if f"{row['room']} {row['cassette_id']}".strip() == request.form["cassette"]]
    if not of_the_cassette:
        raise NotAllowedError("That cassette has a result by now. Open its run again.")
    entry = TypedEntry({"batch_id": "none"}, {"results": [of_the_cassette[0] | {"total": LOST}]})
    return _keep("lab-report", forms_of(settings)["lab-report"], entry, settings)


@routes.get("/correct/<sha256>")
@needs("enter")
def correct(sha256: str) -> ResponseReturnValue:
    original = original_starting(sha256)
    return _again(original.path, original.name, corrects=original.sha256)


@routes.get("/retype/<batch>")
@needs("enter")
def retype(batch: str) -> ResponseReturnValue:
    path = UploadBatch.named(batch).file(0)
    return _again(path, path.name, corrects=hash_it_corrects(path.name) or "")


def _again(path: Path, file_name: str, corrects: str) -> ResponseReturnValue:
    settings = app_state().settings() or abort(404)
    forms = forms_of(settings)
    name = next((name for name, form in forms.items() if file_name.startswith(TYPED_FILE + form.noun)), None) or abort(
        404
    )
    entry = read_back(path, forms[name])
    entry.once["corrects"] = corrects
    if name == "lab-report":
        entry.rows.setdefault("QC", _usual_qc())
    return _page(name, forms[name], entry, settings)


def _keep(name: str, form: TypedForm, entry: TypedEntry, settings: Settings) -> ResponseReturnValue:
    """Put an entry in a batch, to be confirmed as a file is; or show it again with its errors."""
    transcript = Transcript(form, entry, settings)
    batch = UploadBatch.new()
    if not transcript.errors:
        transcript.write(batch.place_for(_file_name(form, transcript, entry.once.get("corrects", ""))))
    for sent in (sent for sent in request.files.getlist("scan") if sent.filename):
        try:
            require_a_scan(batch.add_scan(sent))
        except NotAllowedError as error:
            transcript.errors["scan"] = str(error)
    if transcript.errors:
        batch.discard()
        return _page(name, form, entry, settings, transcript), 400
    return redirect(f"/bring/{batch.name}", 303)


def _file_name(form: TypedForm, transcript: Transcript, corrects: str) -> str:
    first_row = next(iter(transcript.tabs.values()))[0]
    names = ("run_id",) if "run_id" in first_row else ("source", "date", "month", "batch_id")
    about = " ".join(str(first_row[name]) for name in names if name in first_row)
    stem = f"{TYPED_FILE}{form.noun}, {about[:60]}"
    return f"{as_a_correction(stem, corrects) if corrects else stem}.xlsx"


def _page(
    name: str, form: TypedForm, entry: TypedEntry, settings: Settings, transcript: Transcript | None = None
) -> str:
    is_fresh = request.method == "GET" and "corrects" not in entry.once
    return page(
        "type.html",
        f"{'Correct' if entry.once.get('corrects') else 'Type'} the {form.noun}",
        name=name,
        form=form,
        entry=entry,
        units={quantity: {unit: unit for unit in UNITS[quantity]} for quantity in form.quantities},
        errors=transcript.errors if transcript else {},
        doubts={key: DOUBTS[key] for key in (transcript.doubts if transcript else ())},
        starts=_starts(name, settings) if is_fresh else {},
    )


def _starts(name: str, settings: Settings) -> dict[str, dict[str, str]]:
    """Return the other ways in which a page can be filled in beforehand: each link's words, and its query."""
    if name == "lab-report":
        runs = dict.fromkeys(row["run_id"] for row in _awaited(""))
        return {f"Only run {run}": {"run_id": run} for run in runs} if len(runs) > 1 else {}
    if name.endswith("tonnage"):
        months = [Month.of(settings.today()) - count for count in reversed(range(MONTHS_OFFERED))]
        return {month.name: request.args.to_dict() | {"month": str(month)} for month in months}
    return {}


def _started(name: str, settings: Settings) -> TypedEntry:
    """Return an entry with what is known beforehand, such as a month's days or a run's cassettes."""
    asked = request.args
    entry = TypedEntry({"source": asked.get("source", "")})
    last_month = Month.of(settings.today()) - 1
    if name.endswith("tonnage"):
        month = Month.parse(asked["month"]) if asked.get("month") else last_month
        key = forms_of(settings)[name].sections[0].key
        entry.rows[key] = [{"date": str(day)} for day in month.days]
    elif name == "lab-report":
        entry.rows["results"] = _awaited(asked.get("run_id", ""))
        entry.rows["QC"] = _usual_qc()
        entry.once["batch_id"] = _batch_of(asked.get("run_id", "")) if not entry.rows["results"] else ""
    elif name == "stack-test":
        entry.rows["stack runs"] = [{"run_id": str(number)} for number in (1, 2, 3)]
    elif name == "past-results":
        first = Month.parse(settings.first_month) if settings.first_month else last_month
        entry.rows["results"] = [{"month": str(first - count)} for count in range(PAST_MONTHS, 0, -1)]
    return entry


def _usual_qc() -> list[dict[str, str]]:
    return [{"sample_id": sample, "kind": kind} for sample, kind in _USUAL_QC]


def _awaited(run_id: str) -> list[dict[str, str]]:
    """Return a row for each cassette that has no result yet: of one run, or of every run of a month that is open."""
    with app_state().view() as view:
        runs = [run for month in view.recorded for source in view.month(month).sources for run in source.runs]
        waiting = [run for run in runs if run.status == "pending" and fold(run_id) in ("", fold(run.id))]
        cassettes = view.results.context.rows.cassettes
    rows = []
    for run in waiting:
        unanswered = {
            cassette.id for cassette in run.detail.cassettes if cassette.fate == "kept" and cassette.total_ug is None
        }
        for cassette in cassettes.get(fold(run.id), []):
            if f"{cassette.room or ''} {cassette.cassette_id}".strip() in unanswered:
                rows.append({"run_id": run.id, "room": cassette.room or "", "cassette_id": cassette.cassette_id})
    return rows


def _batch_of(run_id: str) -> str:
    with app_state().view() as view:
        results = view.results.context.rows.lab_results.get(fold(run_id), [])
    return results[0].batch_id if results else ""
