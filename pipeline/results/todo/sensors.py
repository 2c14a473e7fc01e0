"""Sensors that have gone silent, or that report nothing but zeros and errors."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

from pipeline.base.periods import Month
from pipeline.base.text import fold, listed
from pipeline.results.dead_sensors import dead_sensors
from pipeline.results.plant_results import PlantResults
from pipeline.results.todo.action_item import BRING, ActionItem
from pipeline.rules.pollutants import FLUORIDE
from pipeline.rules.thresholds import STUCK_HOURS
from pipeline.settings.plant import Instrument

_RULE = "Method 14 §8.1.2, §8.2"


def sensor_items(results: PlantResults, today: date) -> Iterator[ActionItem]:
    """Yield the silent sensors, and the dead ones. Those that stopped on one day are one logger, and one item."""
    settings = results.settings
    silent_by_day: dict[date | None, list[Instrument]] = {}
    reporting_by_stamp: dict[int, list[Instrument]] = {}
    for sensor in _sensors_in_use(results, today):
        last_s = _last_stamp_s(results, sensor, today)
        if last_s is None:
            if _should_have_readings(results, sensor):
                silent_by_day.setdefault(None, []).append(sensor)
            continue
        last_day = datetime.fromtimestamp(last_s, settings.zone).date()
        if (today - last_day).days > settings.alerts.silent_after_days:
            silent_by_day.setdefault(last_day, []).append(sensor)
        else:
            reporting_by_stamp.setdefault(last_s, []).append(sensor)

    for day, sensors in silent_by_day.items():
        yield _silent(sensors, day)
    for last_s, sensors in reporting_by_stamp.items():
        dead = dead_sensors(results, tuple(sensors), last_s)
        if dead:
            yield _dead(dead)


def _sensors_in_use(results: PlantResults, today: date) -> Iterator[Instrument]:
    for sensor in results.settings.sensors:
        last_month = results.evaluator.month(results.settings.source(sensor.source), Month.of(today) - 1)
        if last_month.verdict != "idle" and sensor.serves(today, today):
            yield sensor


def _last_stamp_s(results: PlantResults, sensor: Instrument, today: date) -> int | None:
    day_end_s = int(datetime.combine(today + timedelta(1), time(), results.settings.zone).timestamp())
    blocks = results.state.blocks.get(fold(sensor.id), [])
    return max((min(block.last_s, day_end_s) for block in blocks if block.first_s <= day_end_s), default=None)


def _should_have_readings(results: PlantResults, sensor: Instrument) -> bool:
    """A barometer may be read by hand, and a line that has made no run needs no readings yet."""
    runs = results.evaluator.runs_by_pollutant.of(FLUORIDE).field_runs(results.settings.source(sensor.source))
    return sensor.kind != "barometer" and bool(runs)


def _silent(sensors: list[Instrument], last_day: date | None) -> ActionItem:
    return ActionItem(
        key=f"silent/{sensors[0].id}/{last_day}",
        title=f"{_names(sensors)} {'is' if len(sensors) == 1 else 'are'} silent",
        what=f"The last reading is from {last_day}." if last_day else "No reading has ever been taken.",
        action="Download the logger and drop the file in the inbox. Check each sensor's `column` in plant.toml.",
        rule=_RULE,
        page="data",
        entry_buttons=(BRING,),
    )


def _dead(sensors: list[Instrument]) -> ActionItem:
    return ActionItem(
        key=f"dead/{','.join(sensor.id for sensor in sensors)}",
        title=f"{_names(sensors)} {'looks' if len(sensors) == 1 else 'look'} dead",
        what=f"The last {STUCK_HOURS} hours or more hold nothing but zeros or invalid readings.",
        action="Inspect the wiring before the next run.",
        rule=_RULE,
        urgent=True,
        page="data",
    )


def _names(sensors: list[Instrument]) -> str:
    return listed((sensor.id for sensor in sensors), 8)
