"""A calibration typed into a form. It becomes a small sheet, and is taken and archived like any other."""

from typing import NamedTuple

from flask import Blueprint, abort, redirect, request
from flask.typing import ResponseReturnValue

from pipeline.intake.problems import CellError
from pipeline.rules.calibration import MIN_FLOWMETERS, MIN_POINTS, SIGNAL_RPM, TEMPERATURE_POINTS_C
from pipeline.settings.plant import Instrument, Settings
from potwatch.web.app_state import app_state
from potwatch.web.rendering import TYPED_FILE, page
from potwatch.web.route_marks import needs
from potwatch.web.typed_values import TypedReader
from potwatch.web.typed_workbooks import Cells, write_workbook
from potwatch.web.upload_batches import UploadBatch

routes = Blueprint("calibration_form", __name__)
CELLS = ("setting", "reference", "measured")


class CheckRow(NamedTuple):
    check: str
    title: str
    labels: dict[str, str]  # of the cells that it has
    setting: object = ""
    words: tuple[str, ...] = ()  # for `measured`, where it is no number


def _lines(instrument: Instrument, settings: Settings) -> list[CheckRow]:
    compared = {"reference": "Reference", "measured": "Measured"}
    speed = "m/min" if settings.units.metric else "ft/min"
    flowmeters = range(1, (instrument.count or MIN_FLOWMETERS) + 1)
    by_kind = {
        "anemometer": [
            *(CheckRow("signal", "Signal", {"setting": "Speed (rpm)"} | compared, rpm) for rpm, _ in SIGNAL_RPM),
            CheckRow(f"threshold_{speed.replace('/', '_per_')}", "Threshold", {"measured": f"Measured ({speed})"}),
            CheckRow("propeller", "Propeller", {"measured": "Condition"}, words=("ok", "damaged")),
        ],
        "recorder": [
            CheckRow("point", "Point", {"setting": "Setting"} | compared, number + 1) for number in range(MIN_POINTS)
        ],
        "temperature": [
            CheckRow("point_c", "Point in °C", {"setting": "Setting"} | compared, point_c)
            for point_c in TEMPERATURE_POINTS_C
        ],
        "gas_meter": [CheckRow("y", "Meter factor", {"setting": "Orifice setting", "measured": "Y"})] * MIN_POINTS,
        "flowmeters": [
            CheckRow("volume", "Flowmeter", {"setting": "Number", "measured": "Volume"}, number)
            for number in flowmeters
        ],
    }
    states = {"reference": "The Y that it states"} if instrument.kind == "gas_meter" else {}
    return [
        *by_kind.get(instrument.kind, []),
        CheckRow("certificate", "Or a certificate", states | {"measured": "Result"}, words=("pass", "fail")),
    ]


@routes.route("/calibrate", methods=["GET", "POST"])
@needs("enter")
def calibrate() -> ResponseReturnValue:
    settings = app_state().settings() or abort(404)
    wanted = request.values.get("instrument")
    instrument = settings.instrument(wanted) if wanted else None
    lines = _lines(instrument, settings) if instrument else []
    filled = {number: line for number, line in enumerate(lines) if request.form.get(f"measured-{number}", "").strip()}
    if instrument and filled:
        shared: Cells = {"date": request.form["date"], "instrument": instrument.id, "stage": request.form["stage"]}
        rows = [shared | {"check": line.check} | _cells(number, settings) for number, line in filled.items()]
        batch = UploadBatch.new()
        write_workbook(batch.place_for(f"{TYPED_FILE}calibration of {instrument.id}.xlsx"), {"checks": rows})
        return redirect(f"/bring/{batch.name}", 303)
    error = "Type at least one result." if request.method == "POST" else None
    today = settings.today()
    return page("calibrate.html", "Enter a calibration", instrument=instrument, lines=lines, today=today, error=error)


def _cells(number: int, settings: Settings) -> Cells:
    """Return what was typed for one line. A text that is no number is kept, for the gate to judge."""
    cells: Cells = {}
    for name in CELLS:
        text = request.form.get(f"{name}-{number}", "").strip()
        try:
            cells[name] = TypedReader(settings, {}).number(text)
        except CellError:
            cells[name] = text
    return cells
