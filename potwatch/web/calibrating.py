"""A calibration typed into a form. It becomes a small sheet, and is taken and archived like any other."""

import csv
from typing import NamedTuple

from flask import Blueprint, abort, redirect, request
from flask.typing import ResponseReturnValue

from pipeline.base.files import safe_name
from pipeline.rules.calibration import MIN_FLOWMETERS, MIN_POINTS, SIGNAL_RPM, TEMPERATURE_POINTS_C
from pipeline.settings.plant import Instrument, Settings
from potwatch.web.bringing import new_batch
from potwatch.web.house import house, needs, page

routes = Blueprint("calibrating", __name__)
CELLS = ("setting", "reference", "measured")


class Line(NamedTuple):
    check: str
    title: str
    labels: dict[str, str]  # of the cells that it has
    setting: object = ""
    words: tuple[str, ...] = ()  # for `measured`, where it is no number


def _lines(instrument: Instrument, settings: Settings) -> list[Line]:
    compared = {"reference": "Reference", "measured": "Measured"}
    speed = "m/min" if settings.units.metric else "ft/min"
    flowmeters = range(1, (instrument.count or MIN_FLOWMETERS) + 1)
    own = {
        "anemometer": [
            *(Line("signal", "Signal", {"setting": "Speed (rpm)"} | compared, rpm) for rpm, _ in SIGNAL_RPM),
            Line(f"threshold_{speed.replace('/', '_per_')}", "Threshold", {"measured": f"Measured ({speed})"}),
            Line("propeller", "Propeller", {"measured": "Condition"}, words=("ok", "damaged")),
        ],
        "recorder": [Line("point", "Point", {"setting": "Setting"} | compared, n + 1) for n in range(MIN_POINTS)],
        "temperature": [
            Line("point_c", "Point in °C", {"setting": "Setting"} | compared, c) for c in TEMPERATURE_POINTS_C
        ],
        "gas_meter": [Line("y", "Meter factor", {"setting": "Orifice setting", "measured": "Y"})] * MIN_POINTS,
        "flowmeters": [Line("volume", "Flowmeter", {"setting": "Number", "measured": "Volume"}, n) for n in flowmeters],
    }
    states = {"reference": "The Y that it states"} if instrument.kind == "gas_meter" else {}
    return [
        *own.get(instrument.kind, []),
        Line("certificate", "Or a certificate", states | {"measured": "Result"}, words=("pass", "fail")),
    ]


@routes.route("/calibrate", methods=["GET", "POST"])
@needs("enter")
def calibrate() -> ResponseReturnValue:
    settings, form = house().settings() or abort(404), request.form
    instrument = settings.instrument(wanted) if (wanted := request.values.get("instrument")) else None
    lines = _lines(instrument, settings) if instrument else []
    rows = [
        [form["date"], instrument.id, form["stage"], line.check, *(form.get(f"{cell}-{n}", "") for cell in CELLS)]
        for n, line in enumerate(lines)
        if instrument and form.get(f"measured-{n}", "").strip()
    ]
    if instrument and rows:
        (folder := new_batch() / "0000").mkdir()
        with (folder / safe_name(f"Typed calibration of {instrument.id}.csv")).open(
            "w", newline="", encoding="utf-8"
        ) as file:
            text_stays_text = [[f"'{cell}" if cell.startswith(("=", "@")) else cell for cell in row] for row in rows]
            csv.writer(file).writerows([["date", "instrument", "stage", "check", *CELLS], *text_stays_text])
        return redirect(f"/bring/{folder.parent.name}", 303)
    error = "Type at least one result." if request.method == "POST" else None
    today = settings.today()
    return page("calibrate.html", "Enter a calibration", instrument=instrument, lines=lines, today=today, error=error)
