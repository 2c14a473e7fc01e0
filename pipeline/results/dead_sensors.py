"""Finds the sensors whose latest readings show that they have stopped working."""

from collections import defaultdict
from collections.abc import Sequence

from pipeline.base.memo import remembered
from pipeline.base.text import fold
from pipeline.evaluation.facts.windows import Window
from pipeline.log.state import Block
from pipeline.results.plant_results import PlantResults
from pipeline.results.readings_sql import query_readings
from pipeline.rules.thresholds import STUCK_HOURS
from pipeline.settings.plant import Instrument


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
    for name, stamp_s, value in query_readings(results.log, blocks, select):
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


def _within(blocks: Sequence[Block], after_s: int, until_s: int) -> str:
    """Return a condition in SQL for a stretch of time. Naming the blocks lets DuckDB skip the rest of the table."""
    in_the_blocks = f"block BETWEEN {min(blocks).id} AND {max(blocks).id}"
    return f"{in_the_blocks} AND instant > epoch_ms({after_s * 1000}) AND instant <= epoch_ms({until_s * 1000})"
