"""What the store holds for each sensor."""

import json
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any

from pipeline.base.text import fold
from pipeline.log.log import Log
from pipeline.log.state import Block
from pipeline.methods.units import from_english, to_english
from pipeline.results.book import Book
from pipeline.results.views import STANDING_READINGS
from pipeline.rules.thresholds import SLOT_MIN

_BLOCKS = """WITH blocks AS (
    SELECT b[1]::INTEGER AS block, b[2] AS sensor, b[3] AS unit, b[4] AS role
    FROM (SELECT unnest(from_json(?, '[["VARCHAR"]]')) AS b))"""
_DAY_S = 86_400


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


def readings_held(book: Book) -> Readings:
    rows = _query(
        book.log,
        [block for blocks in book.state.blocks.values() for block in blocks],
        """SELECT sensor, unit, count(value), count(*) - count(value), favg(value),
           min(instant) FILTER (value IS NOT NULL), max(instant) FILTER (value IS NOT NULL)
           FROM standing GROUP BY ALL""",
    )
    held = []
    for sensor in book.settings.sensors:
        own, unit = [row[1:] for row in rows if row[0] == fold(sensor.id)], sensor.unit or ""
        parts = [(n, m if u == unit else from_english(to_english(m, u), unit), a, z) for u, n, _, m, a, z in own if n]
        valid = sum(count for count, *_ in parts)
        mean = sum(count / valid * part_mean for count, part_mean, *_ in parts) if valid else None
        stamps = [stamp.replace(tzinfo=UTC) for part in parts for stamp in (part[2], part[3])]
        first, last = min(stamps, default=None), max(stamps, default=None)
        held.append(SensorReadings(sensor.id, unit, valid, sum(row[2] for row in own), mean, first, last))
    return Readings(tuple(held))


def daily_coverage_pct(book: Book, first_day: date, last_day: date) -> dict[str, dict[date, float]]:
    """By sensor, the share of each UTC day's slots that hold a valid reading."""
    first_s, last_s = ((day - date(1970, 1, 1)).days * _DAY_S for day in (first_day, last_day))
    coverage: dict[str, dict[date, float]] = {sensor.id: {} for sensor in book.settings.sensors}
    for slot_min in set(SLOT_MIN.values()):
        sensors = {fold(sensor.id): sensor.id for sensor in book.settings.sensors if SLOT_MIN[sensor.kind] == slot_min}
        blocks = [
            b for name in sensors for b in book.state.blocks.get(name, []) if b.overlaps(first_s, last_s + _DAY_S)
        ]
        if not blocks:
            continue
        slots = _DAY_S // (60 * slot_min)
        select = f"""SELECT sensor, slot // {slots}, count(*) FROM (
            SELECT DISTINCT sensor, (epoch_ms(instant) - 1) // {60_000 * slot_min} AS slot FROM standing
            WHERE value IS NOT NULL AND block BETWEEN {min(blocks).id} AND {max(blocks).id}
            AND instant > '{first_day}' AND instant <= '{last_day + timedelta(1)}') GROUP BY ALL"""
        for sensor, day, filled in _query(book.log, blocks, select):
            coverage[sensors[sensor]][date.fromordinal(date(1970, 1, 1).toordinal() + day)] = 100 * filled / slots
    return coverage
