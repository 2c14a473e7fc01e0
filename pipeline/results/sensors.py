"""What the store holds for each sensor."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, NamedTuple

from pipeline.base.memo import remembered
from pipeline.base.text import fold
from pipeline.evaluation.facts.windows import Window
from pipeline.log.log import Log
from pipeline.log.state import Block
from pipeline.methods.units import from_english, to_english
from pipeline.results.plant_results import PlantResults
from pipeline.results.sql_views import STANDING_READINGS
from pipeline.rules.thresholds import SLOT_MIN, STUCK_HOURS
from pipeline.settings.plant import Instrument

_BLOCKS = """WITH blocks AS (
    SELECT b[1]::INTEGER AS block, b[2] AS sensor, b[3] AS unit, b[4] AS role
    FROM (SELECT unnest(from_json(?, '[["VARCHAR"]]')) AS b))"""


@dataclass(frozen=True)
class SensorReadings:
    """The mean is of valid readings, in the sensor's unit. `first` and `last` are of valid readings, in UTC."""

    id: str
    unit: str
    valid: int
    invalid: int
    mean: float | None
    first: datetime | None
    last: datetime | None


@dataclass(frozen=True)
class Readings:
    instruments: tuple[SensorReadings, ...]


def _query(log: Log, blocks: list[Block], select: str) -> list[Any]:
    rows = json.dumps([(block.id, fold(block.sensor), block.unit, block.role) for block in blocks])
    return log.connection.execute(f"{_BLOCKS}, standing AS ({STANDING_READINGS}) {select}", [rows]).fetchall()


def readings_held(results: PlantResults) -> Readings:
    blocks = [block for of_a_sensor in results.state.blocks.values() for block in of_a_sensor]
    select = """SELECT sensor, unit, count(value), count(*) - count(value), favg(value),
        min(instant) FILTER (value IS NOT NULL), max(instant) FILTER (value IS NOT NULL)
        FROM standing GROUP BY ALL"""
    by_sensor = defaultdict(list)
    for name, *figures in _query(results.log, blocks, select):
        by_sensor[name].append(_InOneUnit(*figures))
    return Readings(tuple(_held_for(sensor, by_sensor[fold(sensor.id)]) for sensor in results.settings.sensors))


class _InOneUnit(NamedTuple):
    """A sensor has several of these if its unit has changed."""

    unit: str
    valid: int
    invalid: int
    mean: float
    first: datetime
    last: datetime


def _held_for(sensor: Instrument, parts: list[_InOneUnit]) -> SensorReadings:
    unit = sensor.unit or ""
    valid_parts = [part for part in parts if part.valid]
    valid = sum(part.valid for part in valid_parts)
    mean = 0.0
    for part in valid_parts:
        part_mean = part.mean if part.unit == unit else from_english(to_english(part.mean, part.unit), unit)
        mean += part.valid / valid * part_mean
    return SensorReadings(
        id=sensor.id,
        unit=unit,
        valid=valid,
        invalid=sum(part.invalid for part in parts),
        mean=mean if valid else None,
        first=min((part.first.replace(tzinfo=UTC) for part in valid_parts), default=None),
        last=max((part.last.replace(tzinfo=UTC) for part in valid_parts), default=None),
    )


def daily_coverage_pct(results: PlantResults, first_day: date, last_day: date) -> dict[str, dict[date, float]]:
    """Return, by sensor, the share of each of the plant's days that has valid readings.

    A barometer that has never been logged is read by hand, and is left out.
    """
    days = [first_day + timedelta(count) for count in range((last_day - first_day).days + 2)]
    midnights_s = [int(datetime.combine(day, time(), results.settings.zone).timestamp()) for day in days]
    logged = [
        instrument
        for instrument in results.settings.sensors
        if instrument.kind != "barometer" or results.state.blocks.get(fold(instrument.id))
    ]
    coverage: dict[str, dict[date, float]] = {sensor.id: {} for sensor in logged}
    if first_day <= last_day:
        for slot_min in set(SLOT_MIN.values()):
            sensors = {fold(sensor.id): sensor.id for sensor in logged if SLOT_MIN[sensor.kind] == slot_min}
            blocks = [block for name in sensors for block in results.state.blocks.get(name, [])]
            blocks = [block for block in blocks if block.overlaps(midnights_s[0], midnights_s[-1])]
            for sensor, position, filled in _slots_filled(results, tuple(blocks), tuple(midnights_s), slot_min):
                day_min = (midnights_s[position + 1] - midnights_s[position]) / 60
                coverage[sensors[sensor]][days[position]] = min(100 * filled * slot_min / day_min, 100)
    return coverage


@remembered
def _slots_filled(
    results: PlantResults, blocks: tuple[Block, ...], midnights_s: tuple[int, ...], slot_min: int
) -> list[Any]:
    """Return rows of a sensor, a day's position, and how many of that day's slots hold a valid reading."""
    if not blocks:
        return []
    first_s = midnights_s[0]
    slot_s = 60 * slot_min
    select = f"""SELECT sensor, len(list_filter({list(midnights_s[1:])}, lambda end_s: end_s <= start_s)) AS position,
            count(*)
        FROM (SELECT DISTINCT sensor,
                {first_s} + (epoch_ms(instant) - {first_s * 1000} - 1) // {1000 * slot_s} * {slot_s} AS start_s
            FROM standing WHERE value IS NOT NULL AND {_within(blocks, first_s, midnights_s[-1])})
        GROUP BY ALL"""
    return _query(results.log, list(blocks), select)


def _within(blocks: Sequence[Block], after_s: int, until_s: int) -> str:
    """Return a condition in SQL for a stretch of time. Naming the blocks lets DuckDB skip the rest of the table."""
    in_the_blocks = f"block BETWEEN {min(blocks).id} AND {max(blocks).id}"
    return f"{in_the_blocks} AND instant > epoch_ms({after_s * 1000}) AND instant <= epoch_ms({until_s * 1000})"


@remembered
def dead_sensors(results: PlantResults, sensors: tuple[Instrument, ...], last_s: int) -> list[Instrument]:
    """Return the sensors whose last hours, up to that moment, hold only invalid readings or an anemometer's zeros."""
    stuck_s = 3600 * STUCK_HOURS
    first_s = last_s - 2 * stuck_s
    windows = [results.context.windows.unsummarized(sensor, first_s, last_s) for sensor in sensors]
    blocks = [block for window in windows for block in window.blocks]
    if not blocks:
        return []
    select = f"""SELECT sensor, epoch(instant), value FROM standing
        WHERE {_within(blocks, first_s, last_s)} ORDER BY instant DESC"""
    newest_first = defaultdict(list)
    for name, stamp_s, value in _query(results.log, blocks, select):
        newest_first[name].append((stamp_s, value))
    return [window.sensor for window in windows if _dead_s(window, newest_first[fold(window.sensor.id)]) >= stuck_s]


def _dead_s(window: Window, newest_first: list[tuple[float, float | None]]) -> float:
    """Return the time from the first to the last of the dead readings with which a sensor's readings end."""
    dead_values = (None, 0) if window.sensor.kind == "anemometer" else (None,)
    stamps_s = []
    for stamp_s, value in newest_first:
        if any(event.payload.from_s < stamp_s <= event.payload.until_s for event in window.exclusions):
            continue
        if value not in dead_values:
            break
        stamps_s.append(stamp_s)
    return stamps_s[0] - stamps_s[-1] if stamps_s else 0
