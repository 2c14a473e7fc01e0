"""What the sensors read during one run."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from math import isnan
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dashboards.charts import style
from dashboards.charts.style import Chart, Trace, axis, chart, line
from pipeline.results.for_dashboards import (
    SLOT_MIN,
    Run,
    SensorDetail,
    Units,
    fold,
)

if TYPE_CHECKING:
    from pipeline.results.for_dashboards import SensorRows

BUCKETS = 300
MOST_POINTS_ON_A_CHART = 24_000
_UNITS = {"anemometer": ("Velocity", "ft/min"), "temperature": ("Temperature", "°F")}


class Thinned(NamedTuple):
    times_s: list[int]
    values: list[float | None]  # with None in the middle of each gap
    gaps_s: list[tuple[int, int]]


def thinned(
    all_stamps_s: NDArray[Any], all_values: NDArray[Any], span_s: tuple[int, int], slot_s: int, buckets: int
) -> Thinned:
    """Return one sensor's lowest and highest reading in each bucket of time, and the gaps in its readings."""
    start_s, end_s = span_s
    is_valid = ~np.isnan(all_values)
    values = all_values[is_valid]
    stamps_s = all_stamps_s[is_valid]

    edges_s = np.concatenate([[start_s], stamps_s, [end_s + 1]])
    before_gaps = np.flatnonzero(np.diff(edges_s) > slot_s + 60)
    gaps = [(int(edges_s[at]), int(min(edges_s[at + 1], end_s))) for at in before_gaps]
    gap_middles_s = np.array([(first + last) // 2 for first, last in gaps], np.int64)

    bucket = (stamps_s - start_s) * buckets // (end_s - start_s + 1)
    by_bucket_and_value = np.lexsort((values, bucket))
    lowest = np.flatnonzero(np.diff(bucket, prepend=-1))
    highest = lowest - 1  # before each bucket's lowest stands another's highest
    kept = np.unique(by_bucket_and_value[np.concatenate([lowest, highest])])

    times_s = np.concatenate([stamps_s[kept], gap_middles_s])
    shown = np.concatenate([values[kept], np.full(len(gaps), np.nan)])
    by_time = np.argsort(times_s, kind="stable")
    values_or_none = [None if isnan(value) else value for value in shown[by_time].tolist()]
    return Thinned(times_s[by_time].tolist(), values_or_none, gaps)


def traces(run: Run, sensors: Sequence[SensorDetail], readings: "Mapping[str, SensorRows]", units: Units) -> Chart:
    """Return a chart of sensors of one kind. A gap is a break in the line and a bar below it."""
    start_s = int(run.start.timestamp())
    end_s = int(run.end.timestamp())
    kind = sensors[0].kind
    quantity, unit = _UNITS[kind]
    buckets = min(BUCKETS, MOST_POINTS_ON_A_CHART // (2 * len(sensors)))

    lines = []
    gaps = []
    for position, sensor in enumerate(sensors):
        rows = readings[fold(sensor.id)]
        shown = thinned(rows.stamps_s, rows.values, (start_s, end_s), 60 * SLOT_MIN[kind], buckets)
        values = shown.values
        if units.metric:
            values = [None if value is None else units.value(value, unit) for value in values]
        lines.append(_sensor_line(sensor, position, _on_the_clock(run, shown.times_s), values))
        gaps += [(sensor.id, first_s, last_s) for first_s, last_s in shown.gaps_s]
    if gaps:
        lines.append(_gap_bars(run, gaps))

    ticks = {"tickangle": 0, "nticks": 6, "tickformat": "%H:%M\n%-d %b"}
    x = axis(f"Plant time ({run.start.tzname()})", type="date", range=_on_the_clock(run, [start_s, end_s]), **ticks)
    gap_axis = {"overlaying": "y", "range": [0, 1], "visible": False}
    return chart(lines, x, axis(f"{quantity} ({units.name(unit)})"), yaxis2=gap_axis, showlegend=True)


def _on_the_clock(run: Run, stamps_s: Sequence[int | None]) -> list[str | None]:
    """Return stamps as text, by the plant's clock as it stood at the run's start."""
    offset_s = int((run.start.utcoffset() or timedelta()).total_seconds())
    return [None if stamp_s is None else _as_text(stamp_s + offset_s) for stamp_s in stamps_s]


@lru_cache(maxsize=MOST_POINTS_ON_A_CHART)
def _as_text(clock_s: int) -> str:
    """A run's sensors mostly share their stamps, so each is written once."""
    return datetime.fromtimestamp(clock_s, UTC).isoformat(" ")[: len("YYYY-MM-DD HH:MM")]


def _sensor_line(sensor: SensorDetail, position: int, times: list[str | None], values: list[float | None]) -> Trace:
    name = style.text(sensor.id) if sensor.used else f"{style.text(sensor.id)} (not used)"
    look = {"color": style.SERIES[position % 6], "dash": style.DASHES[position // 6 % 3], "width": 1.1}
    is_known = np.array([False, *(value is not None for value in values), False])
    is_alone = is_known[1:-1] & ~is_known[:-2] & ~is_known[2:]  # a line cannot show a reading between two gaps
    if is_alone.any():
        return line(name, times, values, look, mode="lines+markers", marker={"size": np.where(is_alone, 4, 0).tolist()})
    return line(name, times, values, look)


def _gap_bars(run: Run, gaps: list[tuple[str, int, int]]) -> Trace:
    edges_s: list[int | None] = []
    heights: list[float | None] = []
    labels = []
    for sensor_id, first_s, last_s in gaps:
        edges_s += [first_s, last_s, None]
        heights += [0.02, 0.02, None]
        labels += [f"No readings of {style.text(sensor_id)}"] * 3
    look = {"color": style.ALARM, "width": 6}
    return line("Gap", _on_the_clock(run, edges_s), heights, look, yaxis="y2", hovertext=labels, hoverinfo="text")
