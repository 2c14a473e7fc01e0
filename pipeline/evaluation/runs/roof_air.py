"""The air that left a roof during a run: velocity, temperature and pressure from the sensors' readings.

A sensor is usable if its readings fill enough of the run's slots of time, which `facts/streams.py` counts. Too few
usable sensors is a hold, and no reading at all leaves the run pending. No gap is ever filled in.
"""

from dataclasses import dataclass
from datetime import datetime
from statistics import median

from expectations.acceptance import ROOF
from pipeline.base.text import figure, listed
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.records import FieldRun, Metered, Span, required
from pipeline.evaluation.facts.windows import Window
from pipeline.evaluation.outcomes import Cited, SensorDetail
from pipeline.evaluation.working import CITED_HASH_CHARACTERS, SETTINGS, Term, Working
from pipeline.methods import gas
from pipeline.methods.manifold import anemometers_required
from pipeline.methods.units import settled
from pipeline.rules.pressure import sea_level_finding
from pipeline.rules.thresholds import SLOT_MIN, STUCK_HOURS, SUSPECT_SHARE_OF_MEDIAN, SUSPECT_UNDER_POSITIVE_PCT
from pipeline.settings.plant import Instrument
from pipeline.settings.source import Room, Source

_UNITS = {"anemometer": "ft/min", "temperature": "°F", "barometer": "inHg"}


@dataclass(frozen=True)
class RoofAir:
    velocity_ft_per_min: Term | None
    temp_f: Term | None
    sensors: list[SensorDetail]


@dataclass(frozen=True)
class _SensorsOfAKind:
    """These are a room's anemometers, or its temperature sensors, during one run."""

    windows: list[Window]
    coverage_pct: dict[str, float]  # by sensor
    min_coverage_pct: float

    @property
    def with_readings(self) -> list[Window]:
        return [window for window in self.windows if window.summary.readings]

    @property
    def usable(self) -> list[Window]:
        """A sensor is usable if its readings cover enough of the run."""
        least_pct = self.min_coverage_pct
        return [window for window in self.with_readings if settled(self.coverage_pct[window.sensor.id]) >= least_pct]

    @property
    def in_the_mean(self) -> list[Window]:
        return self.usable or self.with_readings

    @property
    def usable_count(self) -> int | None:
        return len(self.usable) if self.with_readings else None

    @property
    def coverage_in_words(self) -> str:
        return listed((f"{sensor} {figure(pct, 3)}%" for sensor, pct in self.coverage_pct.items()), 20)

    @property
    def details(self) -> list[SensorDetail]:
        used_ids = {window.sensor.id for window in self.in_the_mean}
        return [
            SensorDetail(
                id=window.sensor.id,
                kind=window.sensor.kind,
                mean=window.summary.mean,
                coverage_pct=self.coverage_pct[window.sensor.id],
                used=window.sensor.id in used_ids,
                blocks=tuple(block.id for block in window.blocks),
            )
            for window in self.windows
        ]


def in_service(
    context: Context, source: Source, kind: str, room_id: str, start: datetime, end: datetime
) -> list[Instrument]:
    days = context.days_of(start, end)
    return [
        instrument
        for instrument in context.settings.instruments_of(source.id, kind, room_id)
        if instrument.serves(days[0], days[-1])
    ]


def sensor_mean(context: Context, working: Working, window: Window, symbol: str) -> Term:
    """A sensor's mean as an input of the working, with the files and lines that it is of."""
    files = {block.id: block.file_sha256 for block in window.blocks}
    spans: dict[str, tuple[int, int]] = {}  # by each file's SHA-256
    for block_id, first, last in window.summary.lines:
        low, high = spans.get(files[block_id], (first, last))
        spans[files[block_id]] = min(low, first), max(high, last)
    names = context.state.file_names
    origin = "; ".join(f"{names.get(sha256, '')}, lines {first} to {last}" for sha256, (first, last) in spans.items())
    cited = tuple(
        Cited(sha256[:CITED_HASH_CHARACTERS], _tab_with(context, sha256, window.sensor), f"{first}:{last}")
        for sha256, (first, last) in spans.items()
    )
    name = f"Mean of {window.summary.readings:,} readings"
    return working.given(
        symbol,
        name,
        required(window.summary.mean),
        _UNITS[window.sensor.kind],
        origin,
        of=window.sensor.id,
        cited=cited,
    )


def _tab_with(context: Context, sha256: str, sensor: Instrument) -> str | None:
    """Return the tab of a file from which a sensor's readings were taken."""
    tables = (table for taking in context.state.files.get(sha256, []) for table in taking.payload.tables)
    return next((table.sheet for table in tables if sensor.id in table.units), None)


def read(context: Context, working: Working, sensors: list[Instrument], spans: list[Span]) -> list[Window]:
    windows = context.windows.during(sensors, spans)
    for window in windows:
        sensor = window.sensor
        used = {block_id for block_id, _, _ in window.summary.lines}
        for block in (block for block in window.blocks if block.id in used):
            working.events.add(block.seq)
            working.files.add(block.file_sha256)
            if (block.unit, block.clock) != (sensor.unit, sensor.clock):
                then, now = (f"{of.unit} on {of.clock or 'plant time'}" for of in (block, sensor))
                working.flag("readings.settings", sensor=sensor.id, then=then, now=now)
        for exclusion in window.exclusions:
            working.rests_on_event(exclusion)
            working.flag("readings.excluded", sensor=sensor.id, by=exclusion.actor, reason=exclusion.payload.reason)
    return windows


def barometric_pressure(context: Context, working: Working, source: Source, sheet: Metered) -> Term | None:
    """The run sheet's, or else the barometers' mean, each less its rise to the sampling point (Method 14A §6.1.3)."""
    if sheet.barometer_inhg is not None:
        pressure = working.given("Pbar", "Barometric pressure", sheet.barometer_inhg, "inHg", sheet.fact)
    else:
        barometers = in_service(context, source, "barometer", "", sheet.start, sheet.end)
        aloft = []
        for window in (
            window
            for window in read(context, working, barometers, [(sheet.start, sheet.end)])
            if window.summary.readings
        ):
            sensor = window.sensor
            mean = sensor_mean(context, working, window, "Pi")
            rise = working.given(
                "h", "Rise to the sampler", sensor.rise_to_sampling_point_ft, "ft", SETTINGS, of=sensor.id
            )
            value = gas.pressure_aloft_inhg(barometer_inhg=mean, rise_ft=rise)
            formula = f"{mean} - {gas.BAROMETER_INHG_PER_FT} * {rise}"
            aloft.append(
                working.step("Ph", "Pressure aloft", value, "inHg", formula, "Method 14A §6.1.3", of=sensor.id)
            )
        if not aloft:
            working.flag("pressure.missing")
            return None
        pressure = working.mean("Pbar", "Barometric pressure", aloft, "inHg", "Method 14A §6.1.3")
    working.add_findings(sea_level_finding(pressure, context.settings.elevation_ft))
    return pressure


def roof_air(
    context: Context,
    working: Working,
    source: Source,
    room: Room,
    run: FieldRun,
    *,
    with_temperature: bool,
) -> RoofAir:
    """Return the roof's velocity and temperature during a run.

    Each is the mean of the usable sensors' own means. Where none is usable, those with any reading are taken.
    """
    sensors = [
        *in_service(context, source, "anemometer", room.id, run.start, run.end),
        *in_service(context, source, "temperature", room.id, run.start, run.end),
    ]
    windows = read(context, working, sensors, run.spans)
    anemometers = _of_kind(working, source, run, windows, "anemometer")
    thermometers = _of_kind(working, source, run, windows, "temperature")
    velocity = _mean(context, working, anemometers, "V", "Roof velocity", "Method 14 §12.3")
    temperature = _mean(context, working, thermometers, "T", "Roof temperature", "Method 14 §12.4")

    of_the_room = f" of room {room.id}" if room.id else ""
    if velocity is None:
        working.flag("readings.missing", what=f"anemometer{of_the_room}")
    if temperature is None and with_temperature:
        working.flag("readings.missing", what=f"temperature sensor{of_the_room}")
    facts: dict[str, float | None] = {
        "anemometers_usable": anemometers.usable_count,
        "anemometers_needed": min(len(anemometers.windows), anemometers_required(room.length_ft)),
        "temperature_sensors_usable": thermometers.usable_count,
    }
    # The suite raises `velocity.coverage` or `temperature.coverage` if too few sensors have enough readings.
    working.judge(
        ROOF,
        f"{run.id} {room.id}".strip(),
        facts,
        anemometers_usable=anemometers.coverage_in_words,
        temperature_sensors_usable=thermometers.coverage_in_words,
    )
    _flag_anemometers(working, anemometers.windows, anemometers.in_the_mean)
    return RoofAir(velocity, temperature, anemometers.details + thermometers.details)


def _of_kind(working: Working, source: Source, run: FieldRun, windows: list[Window], kind: str) -> _SensorsOfAKind:
    elapsed_min = sum((end - start).total_seconds() for start, end in run.spans) / 60
    of_the_kind = [window for window in windows if window.sensor.kind == kind]
    coverage_pct = {window.sensor.id: _coverage_pct(working, window, elapsed_min) for window in of_the_kind}
    return _SensorsOfAKind(of_the_kind, coverage_pct, source.min_coverage_pct)


def _mean(
    context: Context, working: Working, sensors: _SensorsOfAKind, symbol: str, name: str, citation: str
) -> Term | None:
    windows = sensors.in_the_mean
    if not windows:
        return None
    terms = [sensor_mean(context, working, window, f"{symbol}i") for window in windows]
    return working.mean(symbol, name, terms, _UNITS[windows[0].sensor.kind], citation)


def _coverage_pct(working: Working, window: Window, elapsed_min: float) -> float:
    slots = int(elapsed_min // SLOT_MIN[window.sensor.kind])
    filled = window.summary.filled_slots
    if filled < slots:
        working.flag("readings.gap", sensor=window.sensor.id, empty=slots - filled, slots=slots)
    if not slots:
        return 100.0 if window.summary.readings else 0.0
    return 100 * filled / slots


def _flag_anemometers(working: Working, windows: list[Window], in_the_mean: list[Window]) -> None:
    """A suspect anemometer holds the run, and stays in the mean until a person excludes it."""
    for sensor, summary, *_ in windows:
        if summary.uneven:
            working.flag("readings.uneven", sensor=sensor.id)
        if summary.flat:
            working.flag("velocity.flat", sensor=sensor.id, hours=STUCK_HOURS)
        if summary.negatives:
            working.flag("velocity.reverse", sensor=sensor.id, count=summary.negatives)
    means = {window.sensor.id: required(window.summary.mean) for window in in_the_mean}
    for sensor, summary, *_ in in_the_mean:
        mean = means[sensor.id]
        others = [other for name, other in means.items() if name != sensor.id]
        if round(mean, 9) <= 0:
            why = "which is no outflow"
        elif others and settled(mean) < settled(SUSPECT_SHARE_OF_MEDIAN * median(others)):
            why = "under half the median of the others"
        elif settled(100 * (1 - mean / (summary.positive_mean or mean))) > SUSPECT_UNDER_POSITIVE_PCT:
            why = f"more than {SUSPECT_UNDER_POSITIVE_PCT}% under the mean of its positive readings"
        else:
            continue
        working.flag("velocity.suspect", sensor=sensor.id, mean=mean, why=why)
