"""Sets up the plant's instruments from its own files. They are offered, and a person confirms them."""

from contextlib import suppress
from pathlib import PurePath

from flask import Blueprint, abort, request
from flask.typing import ResponseReturnValue

from pipeline.base.errors import UsageError
from pipeline.base.text import digest, fold
from pipeline.intake.layouts.form import Form
from pipeline.intake.problems import RefusedError
from pipeline.intake.proposals.instruments import FoundInstrument, instruments_in
from pipeline.intake.proposals.pairing import new_instruments
from pipeline.intake.tables.opening import open_tables
from pipeline.intake.teaching.readings import file_pattern
from pipeline.methods.units import SENSOR_UNITS
from pipeline.settings.plant import Settings
from potwatch.web.app_state import app_state
from potwatch.web.rendering import page
from potwatch.web.route_marks import needs
from potwatch.web.settings_editor import with_instruments
from potwatch.web.setup_pages import mend_a_fault_first, propose_edit, settings_text
from potwatch.web.setup_questions import INSTRUMENT_KINDS
from potwatch.web.upload_batches import UploadBatch

routes = Blueprint("instrument_setup", __name__)
routes.before_request(mend_a_fault_first)
_ASKED = ("id", "kind", "source", "unit", "column")


@routes.route("/setup/from/<batch>", methods=["GET", "POST"])
@needs("administer")
def offer(batch: str) -> ResponseReturnValue:
    settings = app_state().settings() or abort(404)
    if not settings.sources:
        raise UsageError("Add the plant's lines under Set up first, since each instrument belongs to one.")
    found = _found_in(UploadBatch.named(batch), settings)

    def shown(error: str | None = None) -> ResponseReturnValue:
        options = {
            "kind": INSTRUMENT_KINDS,
            "source": {source.id: source.id for source in settings.sources},
            "unit": {unit: unit for units in SENSOR_UNITS.values() for unit in units},
            "column": {instrument.column: instrument.column for instrument in found if instrument.column},
        }
        seen = request.form.get("seen") or digest(settings_text())
        content = {"found": found, "options": options, "sent": request.form, "seen": seen, "batch": batch}
        return page("instruments.html", "The instruments in your files", error=error, **content), 400 if error else 200

    if request.method == "GET":
        return shown()
    return propose_edit(
        lambda: with_instruments(settings_text(), _confirmed(found, settings)), shown, f"/bring/{batch}"
    )


def _found_in(batch: UploadBatch, settings: Settings) -> list[FoundInstrument]:
    found = []
    for path in batch.files:
        with suppress(RefusedError), open_tables(path, settings.code_page) as tables:
            found += instruments_in(Form(path.name, tables, settings))
    return new_instruments(found, settings)


def _confirmed(found: list[FoundInstrument], settings: Settings) -> list[dict[str, str]]:
    """Return the instruments that were ticked, as plant.toml has them."""
    ticked = [number for number in range(len(found)) if f"take-{number}" in request.form]
    if not ticked:
        raise UsageError("Tick at least one instrument.")
    instruments = [_as_answered(number, found, settings) for number in ticked]
    places = [(instrument["column"], instrument.get("files")) for instrument in instruments if "column" in instrument]
    for column, files in places:
        if places.count((column, files)) > 1:
            raise UsageError(f"Two instruments have {column} in the logger's file. Take the tick from one of them.")
    return instruments


def _as_answered(number: int, found: list[FoundInstrument], settings: Settings) -> dict[str, str]:
    offered = found[number]
    answers = {name: request.form.get(f"{name}-{number}", "").strip() for name in _ASKED}
    logged = next((other for other in (offered, *found) if other.column == answers["column"]), offered)
    is_a_sensor = answers["kind"] in SENSOR_UNITS
    if is_a_sensor:
        answers["unit"] = answers["unit"] or logged.unit
    else:
        answers |= {"unit": "", "column": ""}
    needed = ("id", "kind", "source", "unit") if is_a_sensor else ("id", "kind", "source")
    if not all(answers[name] for name in needed):
        raise UsageError(f"Say what {offered.id} is, its line, and for a sensor its unit. Or take its tick away.")
    with_its_header = [other for other in found if other.column and fold(other.column) == fold(answers["column"])]
    if len(with_its_header) > 1:  # two loggers have this header, and their files' names differ
        answers["files"] = file_pattern(PurePath(logged.file_name).stem, settings)
    return {name: answer for name, answer in answers.items() if answer}
