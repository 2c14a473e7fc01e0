"""How much of each day a sensor has readings for."""

from datetime import date, datetime, time, timedelta
from typing import Any

from pipeline.base.memo import remembered
from pipeline.base.text import fold
from pipeline.log.state import Block
from pipeline.results.plant_results import PlantResults
from pipeline.results.readings_sql import query_readings, within
from pipeline.rules.thresholds import SLOT_MIN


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
            FROM standing WHERE value IS NOT NULL AND {within(blocks, first_s, midnights_s[-1])})
        GROUP BY ALL"""
    return query_readings(results.log, list(blocks), select)
