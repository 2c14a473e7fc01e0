"""What each typing page asks for. A field is named as the column of potwatch's sheet that it fills."""

from dataclasses import dataclass, field
from typing import Literal

from pipeline.rules.pollutants import short_name
from pipeline.rules.thresholds import MIN_CASSETTES_PER_ROOM
from pipeline.settings.plant import Settings

# The units that each quantity may be typed in. The first is offered in English units, and the second in metric.
UNITS = {
    "Gas volume": ("ft³", "m³", "L"),
    "Temperature": ("°F", "°C"),
    "Barometer": ("inHg", "kPa", "hPa", "mmHg"),
    "Vacuum": ("inHg", "kPa", "mmHg"),
    "Leak rate": ("cfm", "L/min", "mL/min"),
    "Results": ("µg", "µg", "mg", "µg/ml"),
    "QC values": ("µg/ml", "µg/ml", "µg"),
    "Tonnage": ("short tons", "tonnes", "lb", "kg"),
    "Emission rate": ("lb/h", "kg/h", "g/s"),
    "Production rate": ("short tons/h", "tonnes/h", "short tons/day", "tonnes/day"),
    "Result": ("lb/ton", "kg/Mg"),
}


@dataclass(frozen=True)
class TypedField:
    """`quantity` is a key of UNITS, and `unit` is for a figure that has only one. A `result` may be `<5` or `lost`."""

    name: str
    label: str
    type: Literal["text", "number", "result", "date", "time", "month"] = "text"
    quantity: str = ""
    unit: str = ""
    options: dict[str, str] | None = None
    required: bool = False
    is_printed: bool = False  # it may be filled in beforehand, so a row with nothing else is a spare one
    takes_several: bool = False  # a range that is pasted into it stays in it, as readings to be averaged
    help: str = ""


@dataclass(frozen=True)
class Section:
    """One tab of the workbook that is kept. `fields` are asked once, and `columns` for each row."""

    key: str
    title: str
    fields: tuple[TypedField, ...] = ()
    columns: tuple[TypedField, ...] = ()
    carried: tuple[str, ...] = ()  # the fields of earlier sections that its rows repeat
    fixed: dict[str, str] = field(default_factory=dict)
    row_count: int = 0
    keeps_empty_columns: bool = False  # its kind of sheet is known by columns that may have no value
    is_optional: bool = False
    help: str = ""


@dataclass(frozen=True)
class TypedForm:
    noun: str
    sections: tuple[Section, ...]

    @property
    def quantities(self) -> list[str]:
        fields = (typed_field for section in self.sections for typed_field in (*section.fields, *section.columns))
        return list(dict.fromkeys(typed_field.quantity for typed_field in fields if typed_field.quantity))


def forms_of(settings: Settings) -> dict[str, TypedForm]:
    """Return the plant's typing pages, by the last part of their addresses."""
    forms = {
        "field-sheet": _field_sheet(settings),
        "lab-report": _lab_report(settings),
        "tonnage": _tonnage(settings),
        "stack-test": _stack_test(settings),
        "past-results": _past_results(settings),
    }
    if any(source.is_furnace for source in settings.sources):
        forms["anode-tonnage"] = _anode_tonnage(settings)
    return forms


def _choice(name: str, label: str, ids: list[str], *, required: bool = True) -> TypedField:
    return TypedField(name, label, options={identifier: identifier for identifier in ids}, required=required)


def _lines(settings: Settings) -> TypedField:
    return _choice("source", "Line", [source.id for source in settings.sources if not source.is_furnace])


def _rooms(settings: Settings) -> tuple[TypedField, ...]:
    rooms = [room.id for source in settings.sources for room in source.rooms_ever if room.sampled]
    return (_choice("room", "Room", rooms, required=False),) if rooms else ()


def _pollutants(settings: Settings) -> tuple[TypedField, ...]:
    names = {pollutant: short_name(pollutant) for pollutant in settings.pollutants}
    return (TypedField("pollutant", "Pollutant, if not fluoride", options=names),) if len(names) > 1 else ()


def _own_meter(settings: Settings, meters: list[str]) -> tuple[TypedField, ...]:
    """Return the columns for a cassette's own gas meter, if some line has enough meters for one to each cassette."""
    counts = [len(settings.instruments_of(source.id, "gas_meter")) for source in settings.sources]
    if max(counts, default=0) < MIN_CASSETTES_PER_ROOM:
        return ()
    return (
        _choice("own_meter_id", "Its own meter", meters, required=False),
        TypedField("own_meter_start", "Its first reading", "number", "Gas volume"),
        TypedField("own_meter_end", "Its last reading", "number", "Gas volume"),
    )


def _field_sheet(settings: Settings) -> TypedForm:
    meters = [instrument.id for instrument in settings.instruments if instrument.kind == "gas_meter"]
    own_meter = _own_meter(settings, meters)
    hint = "If each cassette has its own meter, leave the meter and its readings empty here." if own_meter else ""
    run = (
        _lines(settings),
        *_rooms(settings),
        TypedField("run_id", "The run's name", help="Leave it empty to have it named by its line and its first day."),
        TypedField("start", "Start", "time", required=True),
        TypedField("end", "End", "time", required=True),
        _choice("meter_id", "Gas meter", meters, required=not own_meter),
        TypedField("meter_start", "Meter's first reading", "number", "Gas volume", required=not own_meter, help=hint),
        TypedField("meter_end", "Meter's last reading", "number", "Gas volume", required=not own_meter),
        TypedField(
            "meter_temp",
            "Meter's temperature",
            "number",
            "Temperature",
            required=True,
            takes_several=True,
            help="For the mean of several readings, paste them, or put a semicolon between them.",
        ),
        TypedField("barometer", "Barometer", "number", "Barometer", help="Leave it empty if a logger records it."),
        TypedField("max_vacuum", "Highest vacuum of the run", "number", "Vacuum"),
        TypedField("downtime", "Pump stopped for", "number", unit="min"),
    )
    cassettes = (
        TypedField("cassette_id", "Cassette", required=True, is_printed=True),
        TypedField("leak_rate", "Leak rate after the run", "result", "Leak rate"),
        TypedField("leak_vacuum", "Vacuum of the leak check", "number", "Vacuum"),
        *own_meter,
    )
    return TypedForm(
        "field sheet",
        (
            Section("run", "The run", fields=run),
            Section(
                "cassettes",
                "Its cassettes",
                columns=cassettes,
                carried=("run_id", "room"),
                row_count=8,
                help="Name each as the lab will. Leave a leak check empty if the sheet gives no figure. "
                "If it gives one for the whole train, type an equal share of it for each cassette.",
                keeps_empty_columns=True,
            ),
        ),
    )


def _lab_report(settings: Settings) -> TypedForm:
    results = (
        TypedField("run_id", "Run", required=True, is_printed=True),
        *(TypedField("room", "Room", is_printed=True) for _ in _rooms(settings)),
        TypedField("cassette_id", "Cassette", required=True, is_printed=True),
        TypedField("particulate", "Particulate", "result", "Results"),
        TypedField("gaseous", "Gaseous", "result", "Results"),
        TypedField("total", "Or the total", "result", "Results"),
    )
    batch = (
        TypedField("batch_id", "The lab's report or batch", required=True),
        TypedField("extract", "Volume of each extract", "number", unit="ml", help="Only for results in µg/ml."),
    )
    technique = {"automated": "Automated analyzer", "electrode": "Ion electrode"}
    curve = (
        TypedField("technique", "Technique", options=technique),
        TypedField("standard_count", "Number of standards", "number"),
        TypedField("correlation", "Correlation coefficient, r", "number"),
    )
    sorts = {"audit": "Audit sample", "check": "Check standard", "blank": "Lab blank"}
    quality = (
        TypedField("sample_id", "Sample", required=True, is_printed=True),
        TypedField("kind", "What it is", options=sorts, required=True, is_printed=True),
        TypedField("true", "True value", "number", "QC values"),
        TypedField("found", "Found", "result", "QC values"),
        TypedField("recovery", "Or its recovery", "number", unit="%"),
    )
    return TypedForm(
        "lab report",
        (
            Section(
                "results",
                "Results",
                batch,
                results,
                row_count=8,
                is_optional=True,
                help="Give the two fractions, or the total. Write a non-detect with its limit, as in <5.",
            ),
            Section(
                "curve",
                "The lab's curve",
                curve,
                carried=("batch_id",),
                fixed={"sample_id": "Curve", "kind": "curve"},
                is_optional=True,
                help="Leave this and the next empty if the batch's QC is already in.",
            ),
            Section(
                "QC",
                "Quality control",
                columns=quality,
                carried=("batch_id", "technique"),
                row_count=5,
                is_optional=True,
            ),
        ),
    )


_DAY = TypedField("date", "Day", "date", required=True, is_printed=True)


def _tonnage(settings: Settings) -> TypedForm:
    columns = (_DAY, TypedField("aluminum", "Aluminum", "number", "Tonnage", required=True))
    words = "Type 0 for a day with no production. A day that is left empty stays missing."
    return TypedForm(
        "tonnage", (Section("tonnage", "Each day's metal", (_lines(settings),), columns, row_count=31, help=words),)
    )


def _anode_tonnage(settings: Settings) -> TypedForm:
    furnace = _choice("source", "Furnace", [source.id for source in settings.sources if source.is_furnace])
    columns = (
        _DAY,
        TypedField("green_anode", "Green anodes", "number", "Tonnage", required=True),
        TypedField("operating_hours", "Hours of operation", "number", required=True),
    )
    return TypedForm("anode tonnage", (Section("anodes", "Each day's anodes", (furnace,), columns, row_count=31),))


def _stack_test(settings: Settings) -> TypedForm:
    devices = [device for source in settings.sources for device in source.devices_ever]
    fields = (
        _choice("source", "Line or furnace", [source.id for source in settings.sources]),
        _choice("device", "Scrubber stack", devices),
        *_pollutants(settings),
    )
    columns = (
        TypedField("run_id", "Run", required=True, is_printed=True),
        TypedField("date", "Date", "date", required=True),
        TypedField("fluoride", "Emission rate", "number", "Emission rate", required=True),
        TypedField("production", "Production during the run", "number", "Production rate"),
    )
    return TypedForm("stack test", (Section("stack runs", "The tester's runs", fields, columns, row_count=3),))


def _past_results(settings: Settings) -> TypedForm:
    source = _choice("source", "Line or furnace", [source.id for source in settings.sources])
    columns = (
        TypedField("month", "Month", "month", required=True, is_printed=True),
        TypedField("total", "Total fluoride, as reported", "number", "Result", required=True),
    )
    words = "These count only for the months before the plant's first month."
    return TypedForm(
        "past results", (Section("results", "Each month's result", (source,), columns, row_count=12, help=words),)
    )
