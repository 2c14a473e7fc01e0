"""How much of each day a sensor has readings for."""

from datetime import date, datetime, time, timedelta
from typing import Any

from pipeline.base.memo import remembered
from pipeline.base.periods import days_from
from pipeline.base.text import digest, fold
from pipeline.log.state import Block
from pipeline.results.plant_results import PlantResults
from pipeline.results.readings_sql import query_readings, within
from pipeline.rules.thresholds import SLOT_MIN
from pipeline.settings.plant import Instrument


def daily_coverage_pct(results: PlantResults, first_day: date, last_day: date) -> dict[str, dict[date, float]]:
    """Return, by sensor, the share of each of the plant's days that has valid readings."""
    days = days_from(first_day, last_day)
    midnights_s = _midnights_s(results, first_day, last_day)
    logged = _logged_sensors(results)
    coverage: dict[str, dict[date, float]] = {sensor.id: {} for sensor in logged}
    for slot_min in set(SLOT_MIN.values()):
        sensors = [sensor for sensor in logged if SLOT_MIN[sensor.kind] == slot_min]
        ids = {fold(sensor.id): sensor.id for sensor in sensors}
        blocks = _blocks_between(results, sensors, midnights_s)
        for sensor, position, filled in _slots_filled(results, blocks, midnights_s, slot_min):
            day_min = (midnights_s[position + 1] - midnights_s[position]) / 60
            coverage[ids[sensor]][days[position]] = min(100 * filled * slot_min / day_min, 100)
    return coverage


def key_of_coverage(results: PlantResults, first_day: date, last_day: date) -> str:
    """Return a digest that changes whenever the coverage of these days would."""
    midnights_s = _midnights_s(results, first_day, last_day)
    logged = _logged_sensors(results)
    return digest([midnights_s, [sensor.id for sensor in logged], _blocks_between(results, logged, midnights_s)])


def _midnights_s(results: PlantResults, first_day: date, last_day: date) -> tuple[int, ...]:
    """Return the start of each day, and the end of the last."""
    days = days_from(first_day, last_day + timedelta(1))
    return tuple(int(datetime.combine(day, time(), results.settings.zone).timestamp()) for day in days)


def _logged_sensors(results: PlantResults) -> list[Instrument]:
    """A barometer that has never been logged is read by hand, and is left out."""
    blocks = results.state.blocks
    return [sensor for sensor in results.settings.sensors if sensor.kind != "barometer" or blocks.get(fold(sensor.id))]


def _blocks_between(
    results: PlantResults, sensors: list[Instrument], midnights_s: tuple[int, ...]
) -> tuple[Block, ...]:
    blocks = [block for sensor in sensors for block in results.state.blocks.get(fold(sensor.id), [])]
    return tuple(block for block in blocks if block.overlaps(midnights_s[0], midnights_s[-1]))


@remembered
def _slots_filled(
    results: PlantResults, blocks: tuple[Block, ...], midnights_s: tuple[int, ...], slot_min: int
) -> list[Any]:
    """Return rows of a sensor, a day's position, and how many of that day's slots hold a valid reading."""
    if not blocks:
        return []
    first_s = midnights_s[0]
    slot_s = 60 * slot_min
    # Not every day has 24 hours, so a slot's day is found from the midnight that is nearest to it.
    select = f"""SELECT sensor, nearest - (start_s < {list(midnights_s)}[nearest + 1])::INTEGER AS position, count(*)
        FROM (SELECT sensor, start_s, (start_s - {first_s} + 43200) // 86400 AS nearest
            FROM (SELECT DISTINCT sensor,
                    {first_s} + (epoch_ms(instant) - {first_s * 1000} - 1) // {1000 * slot_s} * {slot_s} AS start_s
                FROM standing WHERE value IS NOT NULL AND {within(blocks, first_s, midnights_s[-1])}))
        GROUP BY ALL"""
    return query_readings(results.log, list(blocks), select)
