"""One run: its cassettes, its sensors' traces and its lab batch."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np
import polars as pl

from dashboards.charts import style
from dashboards.charts.style import Chart, axis, bars, chart, line, points
from pipeline.results.for_dashboards import (
    AUDIT_RECOVERY_PCT,
    CHECK_STANDARD_PCT,
    SLOT_MIN,
    BatchDetail,
    CassetteDetail,
    Run,
    SensorDetail,
    Units,
    fold,
)

BUCKETS = 300
MOST_POINTS_ON_A_CHART = 24_000
_UNITS = {"anemometer": ("Velocity", "ft/min"), "temperature": ("Temperature", "°F")}


def cassettes(details: Sequence[CassetteDetail]) -> Chart | None:
    names = [style.text(c.id) + ("" if c.fate == "kept" else f" ({c.fate})") for c in details]
    split = [c.gaseous_ug is not None or c.particulate_ug is not None for c in details]
    series = (
        ("Gaseous", [c.gaseous_ug for c in details], style.MAIN),
        ("Particulate", [c.particulate_ug for c in details], style.PALE),
        ("Total", [None if is_split else c.total_ug for c, is_split in zip(details, split, strict=True)], style.MUTED),
    )
    traces = [bars(name, names, values, color) for name, values, color in series if any(values)]
    return chart(traces, axis("Cassette", type="category"), axis("Mass (µg)"), barmode="stack") if traces else None


def thinned(
    readings: pl.DataFrame, start_s: int, end_s: int, slot_s: int, buckets: int
) -> tuple[pl.DataFrame, list[tuple[int, int]]]:
    """One sensor's lowest and highest reading in each bucket, with a null in each gap; and the gaps."""
    every = readings["value"].to_numpy()
    stamps_s = readings["instant"].to_numpy().astype("datetime64[s]").astype(np.int64)[~np.isnan(every)]
    values = every[~np.isnan(every)]
    edges = np.concatenate([[start_s], stamps_s, [end_s + 1]])
    gaps = [(int(edges[n]), int(min(edges[n + 1], end_s))) for n in np.flatnonzero(np.diff(edges) > slot_s + 60)]
    bucket = (stamps_s - start_s) * buckets // (end_s - start_s + 1)
    order = np.lexsort((values, bucket))
    firsts = np.flatnonzero(np.diff(bucket, prepend=-1))
    kept = np.unique(order[np.concatenate([firsts, firsts - 1])])  # before each bucket's lowest is another's highest
    times_s = np.concatenate([stamps_s[kept], np.array([(first + last) // 2 for first, last in gaps], np.int64)])
    by_time = np.argsort(times_s, kind="stable")
    shown = np.concatenate([values[kept], np.full(len(gaps), np.nan)])
    return pl.DataFrame({"value": shown[by_time], "t_s": times_s[by_time]}, nan_to_null=True), gaps


def traces(run: Run, sensors: Sequence[SensorDetail], readings: pl.DataFrame, units: Units) -> Chart | None:
    """Sensors of one kind, on the clock of the run's start. A gap is a break in the line and a bar below it."""
    if not sensors:
        return None
    start_s = int(run.start.timestamp())
    end_s = int(run.end.timestamp())
    kind = sensors[0].kind
    offset = run.start.utcoffset()
    (quantity, unit) = _UNITS[kind]

    def clock(seconds: Sequence[int | None]) -> list[str | None]:
        moments = (np.array(seconds, "datetime64[s]") + np.timedelta64(offset or timedelta())).astype(np.datetime64)
        return [
            None if text == "NaT" else text.replace("T", " ") for text in np.datetime_as_string(moments, "m").tolist()
        ]

    by_sensor = readings.partition_by("sensor", as_dict=True)
    lines = []
    gaps = list[int | None]()
    labels = list[str | None]()
    buckets = min(BUCKETS, MOST_POINTS_ON_A_CHART // (2 * len(sensors)))
    for position, sensor in enumerate(sensors):
        own, own_gaps = thinned(
            by_sensor.get((fold(sensor.id),), readings.clear()), start_s, end_s, 60 * SLOT_MIN[kind], buckets
        )
        look = {"color": style.SERIES[position % 6], "dash": style.DASHES[position // 6 % 3], "width": 1.1}
        name = style.text(sensor.id) + " (not used)" * (not sensor.used)
        values = [None if value is None else units.value(value, unit) for value in own["value"].to_list()]
        known = np.array([False, *(value is not None for value in values), False])
        alone = known[1:-1] & ~known[:-2] & ~known[2:]
        dots = {"mode": "lines+markers", "marker": {"size": (4 * alone).tolist()}} if alone.any() else {}
        lines.append(line(name, clock(own["t_s"].to_list()), values, look, **dots))
        gaps += [edge for first, last in own_gaps for edge in (first, last, None)]
        labels += [f"No readings of {style.text(sensor.id)}"] * (3 * len(own_gaps))
    if gaps:
        heights: list[float | None] = [None if edge is None else 0.02 for edge in gaps]
        look = {"color": style.ALARM, "width": 6}
        lines.append(line("Gap", clock(gaps), heights, look, yaxis="y2", hovertext=labels, hoverinfo="text"))
    ticks = {"tickangle": 0, "nticks": 6, "tickformat": "%H:%M\n%-d %b"}
    x = axis(f"Plant time ({run.start.tzname()})", type="date", range=clock([start_s, end_s]), **ticks)
    gap_axis = {"overlaying": "y", "range": [0, 1], "visible": False}
    return chart(lines, x, axis(f"{quantity} ({units.name(unit)})"), yaxis2=gap_axis, showlegend=True)


def curve(batch: BatchDetail) -> Chart | None:
    if not batch.standards:
        return None
    levels, responses = zip(*batch.standards, strict=True)
    trace = line(
        "Standards",
        levels,
        responses,
        {"color": style.PALE},
        mode="lines+markers",
        marker={"color": style.MAIN, "size": 8},
    )
    x = axis("True concentration (µg/ml)", type="log" if batch.electrode else "linear")
    return chart([trace], x, axis("Response (mV)" if batch.electrode else "Response (instrument units)"), height=260)


def recoveries(batch: BatchDetail) -> Chart | None:
    found = []
    shapes = []
    for kind, name, symbol, dash, bounds in (
        ("audit", "Audits", "circle", "dash", AUDIT_RECOVERY_PCT),
        ("check", "Check standard", "square", "dot", CHECK_STANDARD_PCT),
    ):
        if own := [(style.text(sample), pct) for sample, of, pct in batch.recoveries if of == kind]:
            marker = {"color": style.MAIN, "size": 10, "symbol": symbol}
            label = f"{name}: {bounds[0]} to {bounds[1]}%"
            found.append(points(label, [sample for sample, _ in own], style.rounded([pct for _, pct in own]), marker))
            rule = {
                "type": "line",
                "xref": "paper",
                "x0": 0,
                "x1": 1,
                "line": {"color": style.MUTED, "dash": dash, "width": 1},
            }
            shapes += [rule | {"y0": bound, "y1": bound} for bound in bounds]
    x = axis("Sample", type="category")
    return chart(found, x, axis("Recovery (%)"), height=260, shapes=shapes, showlegend=True) if found else None
