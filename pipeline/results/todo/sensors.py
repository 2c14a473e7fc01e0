"""Sensors that have gone silent, or that report nothing but zeros and errors."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

from pipeline.base.periods import Month
from pipeline.base.text import fold, listed
from pipeline.results.plant_results import PlantResults
from pipeline.results.sensors import dead_sensors
from pipeline.results.todo.action_item import BRING, ActionItem
from pipeline.rules.pollutants import FLUORIDE
from pipeline.rules.thresholds import STUCK_HOURS
from pipeline.settings.plant import Instrument

_RULE = "Method 14 §8.1.2, §8.2"


def sensor_items(results: PlantResults, today: date) -> Iterator[ActionItem]:
    settings = results.settings
    by_last_stamp = dict[int, list[Instrument]]()
    silent: dict[date | None, list[Instrument]] = {}
    day_end_s = int(datetime.combine(today + timedelta(1), time(), settings.zone).timestamp())
    for sensor in settings.sensors:
        source = settings.source(sensor.source)
        idle = results.evaluator.month(source, Month.of(today) - 1).verdict == "idle"
        if idle or not sensor.serves(today, today):
            continue
        stamps = [
            min(b.last_s, day_end_s) for b in results.state.blocks.get(fold(sensor.id), []) if b.first_s <= day_end_s
        ]
        last_day = datetime.fromtimestamp(max(stamps), settings.zone).date() if stamps else None
        if last_day and (today - last_day).days <= settings.alerts.silent_after_days:
            by_last_stamp.setdefault(max(stamps), []).append(sensor)
        elif last_day or (
            sensor.kind != "barometer" and results.evaluator.runs_by_pollutant.of(FLUORIDE).field_runs(source)
        ):
            silent.setdefault(last_day, []).append(sensor)
    for day, sensors in silent.items():  # sensors that stopped on one day are one logger, and one alert
        what = f"The last reading is from {day}." if day else "No reading has ever been taken."
        action = "Download the logger and drop the file in the inbox. Check each sensor's `column` in plant.toml."
        title = f"{_names(sensors)} {'is' if len(sensors) == 1 else 'are'} silent"
        yield ActionItem(
            key=f"silent/{sensors[0].id}/{day}",
            title=title,
            what=what,
            action=action,
            rule=_RULE,
            page="data",
            entry_buttons=(BRING,),
        )
    for last_s, sensors in by_last_stamp.items():
        if dead := dead_sensors(results, tuple(sensors), last_s):
            what = f"The last {STUCK_HOURS} hours or more hold nothing but zeros or invalid readings."
            title = f"{_names(dead)} look{'s' * (len(dead) == 1)} dead"
            action = "Inspect the wiring before the next run."
            yield ActionItem(
                key=f"dead/{','.join(s.id for s in dead)}",
                title=title,
                what=what,
                action=action,
                rule=_RULE,
                urgent=True,
                page="data",
            )


def _names(sensors: list[Instrument]) -> str:
    return listed((sensor.id for sensor in sensors), 8)
