"""The gate for readings: the suite decides which values can be real.

A value out of range becomes invalid. A sensor that has no value in range may show a wrong unit, and then its file is
refused. A wrong unit whose values stay in range is left to `evaluation/runs/neighbors.py`, which holds an odd run.
"""

from collections import Counter
from collections.abc import Sequence

import polars as pl

from expectations.readings import RANGES, READINGS
from pipeline.base.text import figure
from pipeline.events.files import CheckResult
from pipeline.intake.loggers.reader import SensorBatch
from pipeline.intake.problems import RefusedError
from pipeline.methods.units import SENSOR_UNITS, to_english
from pipeline.settings.plant import Instrument
from pipeline.validation.suites import run

READINGS_TO_SUSPECT_A_UNIT = 10


class RangeGate:
    """Judges one file's readings, piece by piece.

    A range is an interval, so every reading between two accepted values is accepted too. The suite is
    therefore given each sensor's extremes first, and all its distinct values only if one of those fails.
    """

    def __init__(self) -> None:
        self._accepted: dict[Instrument, tuple[float, float]] = {}
        self._rejected: dict[Instrument, list[float]] = {}
        self._rejected_counts: Counter[Instrument] = Counter()

    def judged(self, batches: Sequence[SensorBatch]) -> list[SensorBatch]:
        """Return the batches, with every value that is out of range made invalid."""
        extremes = {batch.sensor: [batch.frame["value"].min(), batch.frame["value"].max()] for batch in batches}
        failed = self._judge({sensor: pl.Series(values, dtype=pl.Float64) for sensor, values in extremes.items()})
        failed = self._judge(
            {batch.sensor: batch.frame["value"].unique() for batch in batches if batch.sensor in failed}
        )
        return [self._without(batch, failed[batch.sensor]) if batch.sensor in failed else batch for batch in batches]

    def _judge(self, values: dict[Instrument, pl.Series]) -> dict[Instrument, list[float]]:
        cells = [(sensor, value) for sensor, series in values.items() for value in self._undecided(sensor, series)]
        if not cells:
            return {}
        rows = [dict.fromkeys(RANGES) | {sensor.kind: _in_english(value, sensor.unit or "")} for sensor, value in cells]
        failed_rows = {row for result in run(READINGS, rows) for row in result.failed_rows}
        failed: dict[Instrument, list[float]] = {}
        for row, (sensor, value) in enumerate(cells):
            if row in failed_rows:
                failed.setdefault(sensor, []).append(value)
            else:
                low, high = self._accepted.get(sensor, (value, value))
                self._accepted[sensor] = min(low, value), max(high, value)
        return failed

    def _undecided(self, sensor: Instrument, values: pl.Series) -> list[float]:
        values = values.drop_nulls()
        if sensor in self._accepted:
            values = values.filter(~values.is_between(*self._accepted[sensor]))
        return values.to_list()

    def _without(self, batch: SensorBatch, failed: list[float]) -> SensorBatch:
        values = batch.frame["value"]
        outside = values.is_in(failed).fill_null(False)
        seen = [*self._rejected.get(batch.sensor, []), *failed]
        self._rejected[batch.sensor] = [min(seen), max(seen)]
        self._rejected_counts[batch.sensor] += int(outside.sum())
        return SensorBatch(batch.sensor, batch.frame.with_columns(values.set(outside, None)))

    def require_right_units(self) -> None:
        """Refuse a file that is wholly out of range, or a sensor that is, but would be in range in another unit."""
        for sensor, (low, high) in self._rejected.items():
            if sensor in self._accepted:
                continue
            units = [unit for unit in SENSOR_UNITS[sensor.kind] if _passes(sensor.kind, unit, low, high)]
            may_be_alive = low != high or sensor.kind == "barometer"  # only the pressure can stay the same for long
            has_enough_readings = self._rejected_counts[sensor] >= READINGS_TO_SUSPECT_A_UNIT
            looks_like_another_unit = bool(units) and may_be_alive and has_enough_readings
            if looks_like_another_unit or not self._accepted:
                raise RefusedError(
                    f"every reading of {sensor.id} ({figure(low)} to {figure(high)}) is out of range in {sensor.unit}, "
                    f"so the unit is wrong{f': they would fit {units[0]}' if units else ''}. "
                    "Correct its `unit` in plant.toml, or export the file in that unit"
                )

    def results(self) -> list[CheckResult]:
        says = {criterion.column: criterion.says for criterion in READINGS.criteria}
        sensors = sorted({*self._accepted, *self._rejected}, key=lambda sensor: sensor.id)
        return [CheckResult(sensor.id, says[sensor.kind], self._rejected_counts[sensor]) for sensor in sensors]


def _in_english(value: float, unit: str) -> float:
    return to_english(max(-1e100, min(value, 1e100)), unit)


def _passes(kind: str, unit: str, *values: float) -> bool:
    results = run(READINGS, [dict.fromkeys(RANGES) | {kind: _in_english(value, unit)} for value in values])
    return not any(result.failed_rows for result in results)
