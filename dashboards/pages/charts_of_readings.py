"""Charts of readings are slow to draw and seldom change, so a page that is drawn again takes over its old ones."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from typing import Any

from dashboards.charts import instruments
from dashboards.charts.style import Chart
from pipeline.results.for_dashboards import PlantView, Run, SensorDetail, digest

_CHART_IN_A_PAGE = re.compile(r'<script type="application/json">(.*?)</script>')
_KEY = "rests_on"


@dataclass(frozen=True)
class ChartOfReadings:
    """This is a chart that is still to be drawn. Its key changes whenever the chart would."""

    key: str
    draw: Callable[[], Chart | None]


def coverage_chart(view: PlantView, first_day: date, last_day: date) -> ChartOfReadings:
    def draw() -> Chart | None:
        return instruments.coverage(view.coverage_pct(first_day, last_day), first_day, last_day)

    return ChartOfReadings(view.key_of_coverage(first_day, last_day), draw)


def trace_charts(view: PlantView, run: Run) -> dict[str, ChartOfReadings | None]:
    """Return the charts of a run's velocity and temperature. There is none for a kind of sensor that it lacks."""
    readings = cache(partial(view.readings, run))
    key_of_readings = view.key_of_readings(run)

    def draw(sensors: list[SensorDetail]) -> Chart | None:
        from dashboards.charts.sensor_traces import traces  # which loads NumPy and Polars

        return traces(run, sensors, readings(), view.settings.units)

    def chart_of(kind: str) -> ChartOfReadings | None:
        sensors = [sensor for sensor in run.detail.sensors if sensor.kind == kind]
        if not sensors:
            return None
        return ChartOfReadings(digest([key_of_readings, sensors]), partial(draw, sensors))

    return {"velocity": chart_of("anemometer"), "temperature": chart_of("temperature")}


def with_charts_drawn(content: dict[str, Any], old_html: str) -> dict[str, Any]:
    """Return a page's content with each chart of readings in it, from the page's old text if that has it."""
    old_charts = _charts_by_key(old_html)
    drawn = dict(content)
    for name, value in content.items():
        if isinstance(value, ChartOfReadings):
            chart = old_charts.get(value.key) or value.draw()
            drawn[name] = chart | {_KEY: value.key} if chart else None
    return drawn


def _charts_by_key(html: str) -> dict[str, Chart]:
    try:
        charts = [json.loads(text) for text in _CHART_IN_A_PAGE.findall(html)]
    except ValueError:  # the page was damaged
        return {}
    return {chart[_KEY]: chart for chart in charts if _KEY in chart}
