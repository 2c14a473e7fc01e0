"""What the store holds for each sensor."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from pipeline.base.text import fold
from pipeline.methods.units import from_english, to_english
from pipeline.results.plant_results import PlantResults
from pipeline.results.readings_sql import query_readings
from pipeline.settings.plant import Instrument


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


def readings_held(results: PlantResults) -> Readings:
    blocks = [block for of_a_sensor in results.state.blocks.values() for block in of_a_sensor]
    select = """SELECT sensor, unit, count(value), count(*) - count(value), favg(value),
        min(instant) FILTER (value IS NOT NULL), max(instant) FILTER (value IS NOT NULL)
        FROM standing GROUP BY ALL"""
    by_sensor = defaultdict(list)
    for name, *figures in query_readings(results.log, blocks, select):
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
