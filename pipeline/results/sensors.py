"""What the store holds for each sensor."""

import json
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from pipeline.base.memo import remembered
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
    """Return, by sensor, the share of each of the plant's days that has valid readings.

    A barometer that has never been logged is read by hand, and is left out.
    """
    days = [first_day + timedelta(count) for count in range((last_day - first_day).days + 2)]
    midnights_s = [int(datetime.combine(day, time(), book.settings.zone).timestamp()) for day in days]
    logged = [
        each for each in book.settings.sensors if each.kind != "barometer" or book.state.blocks.get(fold(each.id))
    ]
    coverage: dict[str, dict[date, float]] = {sensor.id: {} for sensor in logged}
    for slot_min in set(SLOT_MIN.values()) if first_day <= last_day else ():
        sensors = {fold(sensor.id): sensor.id for sensor in logged if SLOT_MIN[sensor.kind] == slot_min}
        blocks = [block for name in sensors for block in book.state.blocks.get(name, [])]
        blocks = [block for block in blocks if block.overlaps(midnights_s[0], midnights_s[-1])]
        for sensor, position, filled in _slots_filled(book, tuple(blocks), tuple(midnights_s), slot_min):
            day_min = (midnights_s[position + 1] - midnights_s[position]) / 60
            coverage[sensors[sensor]][days[position]] = min(100 * filled * slot_min / day_min, 100)
    return coverage


@remembered
def _slots_filled(book: Book, blocks: tuple[Block, ...], midnights_s: tuple[int, ...], slot_min: int) -> list[Any]:
    """Return rows of a sensor, a day's position, and how many of that day's slots hold a valid reading."""
    if not blocks:
        return []
    first_s = midnights_s[0]
    select = f"""SELECT sensor, position - 1, count(*) FROM (
            SELECT DISTINCT sensor, (epoch_ms(instant) - {first_s * 1000} - 1) // {60_000 * slot_min} AS slot
            FROM standing WHERE value IS NOT NULL AND block BETWEEN {min(blocks).id} AND {max(blocks).id}
            AND instant > epoch_ms({first_s * 1000}) AND instant <= epoch_ms({midnights_s[-1] * 1000}))
        ASOF JOIN (SELECT * FROM unnest({list(midnights_s)}) WITH ORDINALITY AS days(start_s, position))
        ON {first_s} + slot * {60 * slot_min} >= start_s GROUP BY ALL"""
    return _query(book.log, list(blocks), select)
