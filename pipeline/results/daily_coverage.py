"""How much of each day a sensor has readings for."""

from datetime import date, datetime, time, timedelta

from pipeline.base.memo import remembered
from pipeline.base.periods import days_from
from pipeline.base.text import digest, fold
from pipeline.log.state import Block
from pipeline.results.plant_results import PlantResults
from pipeline.settings.plant import Instrument


def daily_coverage_pct(results: PlantResults, first_day: date, last_day: date) -> dict[str, dict[date, float]]:
    """Return, by sensor, the share of each of the plant's days that has valid readings."""
    days = days_from(first_day, last_day)
    midnights_s = _midnights_s(results, first_day, last_day)
    logged = _logged_sensors(results)
    by_sensor = _coverage_pct(results, tuple(logged), _blocks_between(results, logged, midnights_s), midnights_s)
    coverage = {}
    for sensor in logged:
        coverage[sensor.id] = {day: pct for day, pct in zip(days, by_sensor[sensor.id], strict=True) if pct}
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
def _coverage_pct(
    results: PlantResults, sensors: tuple[Instrument, ...], blocks: tuple[Block, ...], midnights_s: tuple[int, ...]
) -> dict[str, list[float]]:
    """Return, by sensor, the share of each day's slots that hold a valid reading."""
    if not blocks:
        return {sensor.id: [0.0] * (len(midnights_s) - 1) for sensor in sensors}
    from pipeline.evaluation.facts.streams import daily_pct  # these two load NumPy and Polars
    from pipeline.log.standing_readings import NO_ROWS, standing_by_sensor

    rows = standing_by_sensor(results.log, blocks, midnights_s[0] + 1, midnights_s[-1])
    return {sensor.id: daily_pct(rows.get(fold(sensor.id), NO_ROWS), sensor.kind, midnights_s) for sensor in sensors}
