"""The questions of the set-up pages, in plain words, and how their answers go into plant.toml."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any, Literal, NamedTuple
from zoneinfo import available_timezones

import tomlkit
from tomlkit.items import AoT, InlineTable

from pipeline.base.errors import UsageError
from pipeline.base.periods import as_day
from pipeline.methods.units import SENSOR_UNITS
from pipeline.rules.limits import PRODUCTION_BASIS, RULES
from pipeline.rules.pollutants import FLUORIDE
from pipeline.settings.editing import inline

Part = Literal["plant", "sources", "instruments"]
Answers = dict[str, Any]
_LIMIT_KEYS = ("from", "rule", "lb_per_ton", "kg_per_mg")
_FROM_HELP = "The day that the rule or the permit gives. Any day before your first month will do."
INSTRUMENT_KINDS = {
    "anemometer": "Anemometer",
    "temperature": "Temperature sensor",
    "barometer": "Barometer",
    "recorder": "Recorder",
    "gas_meter": "Dry gas meter",
    "flowmeters": "Bank of flowmeters",
}
# A new entry starts with these answers of the last one. A measurement is never among them, since it would look right.
_REMEMBERED = ("kind", "flow_basis", "pollutants", *_LIMIT_KEYS, "source", "unit", "room", "in_service")


class SetupQuestion(NamedTuple):
    key: str
    label: str
    type: Literal["text", "number", "date", "month", "list"] = "text"
    options: Mapping[str, str] | None = None
    required: bool = False
    help: str = ""


def _same(*texts: str) -> dict[str, str]:
    return {text: text for text in texts}


def _of_the_plant() -> list[SetupQuestion]:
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


def _of_a_source(own: Answers, metric: bool) -> list[SetupQuestion]:
    def measure(stem: str, label: str, english: str, other: str) -> SetupQuestion:
        """In the unit that the file already has."""
        unit = next((u for u in (english, other) if f"{stem}_{u}" in own), other if metric else english)
        return SetupQuestion(f"{stem}_{unit}", f"{label} ({unit.replace('2', '²')})", "number")

    kinds = {"potline": "Potline", "potroom_group": "Potroom group", "bake_furnace": "Bake furnace"}
    flows = {"standard": "Corrected to standard conditions", "actual": "As measured, as Eq. 14A-5 is printed"}
    rules = {key: rule.name for key, rule in RULES.items()} | {"permit": "A permit's own figure"}
    permit = next((key for key in _LIMIT_KEYS[2:] if key in own), _LIMIT_KEYS[2 + metric])
    roof = [
        measure("roof_open_area", "Open area of the roof", "ft2", "m2"),
        measure("roof_length", "Length of the roof", "ft", "m"),
        measure("cassette_span", "Span of the cassettes", "ft", "m"),
    ]
    return [
        SetupQuestion("id", "Short name", required=True, help="As your sheets have it, such as L1."),
        SetupQuestion("kind", "What it is", options=kinds, required=True),
        *([] if own.get("rooms") else roof),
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


def _of_an_instrument(sources: list[str]) -> list[SetupQuestion]:
    units = _same(*(unit for own in SENSOR_UNITS.values() for unit in own))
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


class SettingsEditor:
    """One part of plant.toml. All else in the file, its comments too, stays as it is."""

    def __init__(self, text: str, part: Part, number: int | None) -> None:
        self._document: Any = tomlkit.parse(text)
        self._part = part
        self.is_new = part != "plant" and number is None
        if number is not None and number >= len(self._document.get(part, [])):
            raise UsageError("That entry is no longer in the settings.")
        self._table: Any = self._document if part == "plant" else {} if number is None else self._document[part][number]

    def _in_force(self) -> tuple[Answers, Any]:
        """With every dated change laid over it; and the latest of its limits."""
        own = dict(self._table.unwrap()) if self._table else {}
        for change in sorted(own.get("changes", []), key=lambda change: change["from"]):
            own |= {key: value for key, value in change.items() if key != "from"}
        limits = self._holder("limits").get("limits", []) if self._part == "sources" else []
        fluorides = (limit for limit in limits if limit.get("pollutant", FLUORIDE) == FLUORIDE)
        return own, max(fluorides, key=lambda limit: limit["from"], default={})

    def _holder(self, key: str) -> Any:
        """The table whose value of a key is the one in force."""
        changes = [change for change in self._table.get("changes", []) if key in change]
        return max(changes, key=lambda change: change["from"], default=self._table)

    @property
    def answers(self) -> Answers:
        own, limit = self._in_force()
        return own | (limit.unwrap() if limit else {})

    @property
    def last_answers(self) -> Answers:
        """Those of the entry that was added last, as far as the next is likely to share them."""
        count = len(self._document.get(self._part, [])) if self.is_new else 0
        last = SettingsEditor(tomlkit.dumps(self._document), self._part, count - 1).answers if count else {}
        return {key: value for key, value in last.items() if key in _REMEMBERED}

    @property
    def questions(self) -> list[SetupQuestion]:
        if self._part == "sources":
            return _of_a_source(self.answers, self._document.get("display_units") == "kg/Mg")
        sources = [source["id"] for source in self._document.get("sources", [])]
        return _of_the_plant() if self._part == "plant" else _of_an_instrument(sources)

    def edited(self, form: Mapping[str, str], since: date | None) -> str:
        """With `since`, the source itself changed on that day. Without, the old values were wrong."""
        old = self.answers
        given = {question.key: _value(question, form.get(question.key, "")) for question in self.questions}
        changed = {
            key: value for key, value in given.items() if value != old.get(key, [] if key == "pollutants" else None)
        }
        if self._part == "sources":
            limit = {key: given[key] for key in _LIMIT_KEYS if given.get(key) is not None}
            changed = self._with_the_limit(changed, limit, since)
        if self.is_new:
            new = {key: inline(value) for key, value in changed.items() if value is not None}
            _append(self._document, self._part, new)
        elif since and changed:
            if None in changed.values():
                raise UsageError("A change from a date can give new values, but cannot leave one empty.")
            _append(self._table, "changes", {"from": since} | {key: inline(value) for key, value in changed.items()})
        else:
            for key, value in changed.items():
                put(self._holder(key), key, value)
        return tomlkit.dumps(self._document)

    def _with_the_limit(self, changed: Answers, limit: Answers, since: date | None) -> Answers:
        rest = {key: value for key, value in changed.items() if key not in _LIMIT_KEYS}
        if len(rest) == len(changed):
            return rest
        rule = RULES.get(limit.get("rule", ""))
        basis = PRODUCTION_BASIS[rule.subpart if rule else "LL"]
        if not (rule and rule.furnace) and (self.is_new or (rule and basis != self.answers.get("production_basis"))):
            rest["production_basis"] = basis
        if self.is_new:
            return {"primary_devices": []} | rest | {"limits": [limit]}
        if since:
            _append(self._holder("limits"), "limits", limit | {"from": since})
        else:
            for key in _LIMIT_KEYS:
                put(self._in_force()[1], key, limit.get(key))
        return rest


def with_instruments(text: str, instruments: list[dict[str, str]]) -> str:
    document = tomlkit.parse(text)
    for instrument in instruments:
        _append(document, "instruments", dict(instrument))
    return tomlkit.dumps(document)


def with_a_name(text: str, theirs: str, ours: str) -> str:
    """Return the settings with one more entry under [ids]."""
    document = tomlkit.parse(text)
    document.setdefault("ids", tomlkit.table())[theirs] = ours
    return tomlkit.dumps(document)


def put(table: Any, key: str, value: Any) -> None:
    if value is not None:
        table[key] = inline(value)
    elif key in table:
        del table[key]


def _append(table: Any, key: str, entry: Answers) -> None:
    if key not in table:
        table[key] = tomlkit.array() if isinstance(table, InlineTable) else tomlkit.aot()
    table[key].append(tomlkit.item(entry) if isinstance(table[key], AoT) else inline(entry))


def _value(question: SetupQuestion, text: str) -> Any:
    if question.type == "list":
        return [each.strip() for each in text.split(",") if each.strip()]
    if not (text := text.strip()):
        return None
    if question.type == "number":
        try:
            number = float(text)  # a limit keeps the digits with which it was typed
            return tomlkit.value(text) if re.fullmatch(r"(0|[1-9]\d*)(\.\d+)?", text) else number
        except ValueError:
            raise UsageError(f"{question.label}: {text!r} is not a number.") from None
    return as_day(text) if question.type == "date" else text
