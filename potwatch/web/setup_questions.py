"""The questions of the set-up pages, in plain words."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple
from zoneinfo import available_timezones

from pipeline.methods.units import SENSOR_UNITS
from pipeline.rules.limits import RULES

Part = Literal["plant", "sources", "instruments"]
Answers = dict[str, Any]
LIMIT_KEYS = ("from", "rule", "lb_per_ton", "kg_per_mg")
_FROM_HELP = "The day that the rule or the permit gives. Any day before your first month will do."
INSTRUMENT_KINDS = {
    "anemometer": "Anemometer",
    "temperature": "Temperature sensor",
    "barometer": "Barometer",
    "recorder": "Recorder",
    "gas_meter": "Dry gas meter",
    "flowmeters": "Bank of flowmeters",
}


class SetupQuestion(NamedTuple):
    key: str
    label: str
    type: Literal["text", "number", "date", "month", "list"] = "text"
    options: Mapping[str, str] | None = None
    required: bool = False
    help: str = ""


def _same(*texts: str) -> dict[str, str]:
    return {text: text for text in texts}


def plant_questions() -> list[SetupQuestion]:
    zones = sorted(zone for zone in available_timezones() if "/" in zone or zone == "UTC")
    units = {"lb/ton": "English: lb/ton, feet", "kg/Mg": "Metric: kg/Mg (kg per tonne), meters"}
    tons = {"short": "Short tons of 2,000 lb", "metric": "Tonnes of 1,000 kg"}
    return [
        SetupQuestion("name", "Name of the plant", required=True),
        SetupQuestion("timezone", "Time zone", options=_same(*zones), required=True),
        SetupQuestion("display_units", "Units", options=units),
        SetupQuestion("tons", "What “t” or “tons” means in your files", options=tons),
        SetupQuestion("first_month", "First month", "month", help="Nothing before it is missing or raises an alert."),
        SetupQuestion(
            "date_order",
            "Where a file does not show it, dates begin with",
            options={"dmy": "The day", "mdy": "The month", "ymd": "The year"},
        ),
        SetupQuestion(
            "decimal_mark",
            "Where a file does not show it, the decimal mark is",
            options={".": "A point", ",": "A comma"},
        ),
        SetupQuestion("address", "Address"),
        SetupQuestion("permit_number", "Permit number"),
    ]


def source_questions(answers: Answers, metric: bool) -> list[SetupQuestion]:
    """Return the questions about a source, in the units that its answers so far are in."""

    def measure(stem: str, label: str, english: str, other: str) -> SetupQuestion:
        """Return a question in the unit that the file already has."""
        unit = next((unit for unit in (english, other) if f"{stem}_{unit}" in answers), other if metric else english)
        return SetupQuestion(f"{stem}_{unit}", f"{label} ({unit.replace('2', '²')})", "number")

    kinds = {"potline": "Potline", "potroom_group": "Potroom group", "bake_furnace": "Bake furnace"}
    flows = {"standard": "Corrected to standard conditions", "actual": "As measured, as Eq. 14A-5 is printed"}
    rules = {key: rule.name for key, rule in RULES.items()} | {"permit": "A permit's own figure"}
    permit = next((key for key in LIMIT_KEYS[2:] if key in answers), LIMIT_KEYS[2 + metric])
    roof = [
        measure("roof_open_area", "Open area of the roof", "ft2", "m2"),
        measure("roof_length", "Length of the roof", "ft", "m"),
        measure("cassette_span", "Span of the cassettes", "ft", "m"),
    ]
    return [
        SetupQuestion("id", "Short name", required=True, help="As your sheets have it, such as L1."),
        SetupQuestion("kind", "What it is", options=kinds, required=True),
        *([] if answers.get("rooms") else roof),
        SetupQuestion(
            "flow_basis", "Roof flow", options=flows, help="They differ by about 10%. A furnace has no roof."
        ),
        SetupQuestion("primary_devices", "Scrubber stacks", "list", help="Their names, with commas between them."),
        SetupQuestion(
            "pollutants",
            "Other pollutants",
            "list",
            help="Such as pm, pom, cos. Leave it empty for fluoride (tf) alone.",
        ),
        SetupQuestion("rule", "Limit for fluoride", options=rules, required=True),
        SetupQuestion(
            permit,
            f"The permit's figure ({'kg/Mg' if 'kg' in permit else 'lb/ton'})",
            "number",
            help="Only for a permit.",
        ),
        SetupQuestion("from", "The limit applies from", "date", required=True, help=_FROM_HELP),
    ]


def instrument_questions(sources: list[str]) -> list[SetupQuestion]:
    units = _same(*(unit for units in SENSOR_UNITS.values() for unit in units))
    return [
        SetupQuestion("id", "Tag", required=True),
        SetupQuestion("kind", "What it is", options=INSTRUMENT_KINDS, required=True),
        SetupQuestion("source", "Line", options=_same(*sources), required=True),
        SetupQuestion("unit", "Unit of its readings", options=units, help="Only for a sensor that a logger records."),
        SetupQuestion("column", "Its column in the logger's file", help="Leave it empty if that is the tag."),
        SetupQuestion("room", "Room", help="Only if the line is divided into rooms."),
        SetupQuestion("in_service", "In service from", "date"),
        SetupQuestion(
            "retired", "Last day in service", "date", help="To replace an instrument, retire it and add the new one."
        ),
    ]
