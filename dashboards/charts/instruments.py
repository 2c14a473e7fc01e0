"""Instruments over time: the calibration timeline, as-found drift, and the coverage of their readings."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from itertools import pairwise

from dashboards.charts import style
from dashboards.charts.style import Chart, Trace, axis, chart, line, points
from pipeline.results.for_dashboards import AFTER_FAILURE_MONTHS, Calibrations, InstrumentState

_MARKS = {
    "Passed": (("pass", "changeout"), "circle", style.GOOD, 7),
    "Failed or repaired": (("fail", "repair", "replace"), "x", style.ALARM, 12),
    "Incomplete check": (("incomplete",), "circle-open", style.MUTED, 9),
    "Agency's approval": (("approval",), "star", style.MAIN, 12),
}


def _stretches(calibrations: Calibrations, instruments: Sequence[InstrumentState], today: date) -> list[Trace]:
    """Return one line for each interval that has applied, from a record to the next, and on to what is due."""
    by_interval: dict[str, tuple[list[str | None], list[str | None]]] = {}
    for instrument in instruments:
        standings = [
            standing
            for standing in calibrations.timelines[instrument.id]
            if standing.last_passed and standing.since <= today
        ]
        ends = [following.since for _, following in pairwise(standings)] + [instrument.due or today]
        for standing, end in zip(standings, ends, strict=False):
            days, names = by_interval.setdefault(standing.interval, ([], []))
            days += [str(standing.since), str(min(end, standing.due or end)), None]
            names += [style.text(instrument.id)] * 2 + [None]
    traces = []
    for interval, (days, names) in by_interval.items():
        short = interval == f"{AFTER_FAILURE_MONTHS} months"
        look = {"color": "#e3b566" if short else style.PALE, "width": 12 if short else 2 if "days" in interval else 6}
        traces.append(line(f"Every {interval}", days, [], look, hoverinfo="skip") | {"y": names})
    return traces


def timeline(calibrations: Calibrations, instruments: Sequence[InstrumentState], today: date) -> Chart | None:
    entries = [entry for instrument in instruments for entry in calibrations.entries[instrument.id]]
    records = [entry.record for entry in entries if entry.record.day <= today]
    if not records:
        return None
    traces = _stretches(calibrations, instruments, today)
    for name, (actions, symbol, color, size) in _MARKS.items():
        marked = [(record.day, record.instrument) for record in records if record.action in actions]
        traces += _marks(name, marked, {"symbol": symbol, "color": color, "size": size})
    traces += _due_dates(instruments)

    names = [style.text(instrument.id) for instrument in instruments]
    x = axis("Date (the dotted line is today)", type="date", showgrid=True)
    y = axis("Instrument", type="category", categoryarray=names, range=[len(names) - 0.5, -0.5], dtick=1)
    todays_line = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "x0": str(today), "x1": str(today)}
    todays_line["line"] = {"color": style.MUTED, "width": 1, "dash": "dot"}
    return chart(traces, x, y, height=150 + 28 * len(names), shapes=[todays_line])


def _due_dates(instruments: Sequence[InstrumentState]) -> list[Trace]:
    due = []
    overdue = []
    for instrument in instruments:
        if instrument.due and instrument.state == "overdue":
            overdue.append((instrument.due, instrument.id))
        elif instrument.due:
            due.append((instrument.due, instrument.id))
    return [
        *_marks("Due", due, {"symbol": "diamond-open", "color": style.INK, "size": 11}),
        *_marks("Overdue", overdue, {"symbol": "diamond", "color": style.ALARM, "size": 11}),
    ]


def _marks(name: str, marked: list[tuple[date, str]], marker: dict[str, object]) -> list[Trace]:
    """Return a trace with a mark for each day and instrument, or no trace if there are none."""
    if not marked:
        return []
    return [points(name, [str(day) for day, _ in marked], [style.text(tag) for _, tag in marked], marker)]


def drift(calibrations: Calibrations, instruments: Sequence[InstrumentState], today: date) -> Chart | None:
    traces = []
    for position, instrument in enumerate(instruments):
        found = [
            entry
            for entry in calibrations.entries[instrument.id]
            if not entry.record.as_left and entry.record.day <= today
        ]
        errors = [(str(entry.record.day), entry.outcome.error_pct_of_tolerance) for entry in found if entry.outcome]
        if known := [(day, pct) for day, pct in errors if pct is not None]:
            look = {"color": style.SERIES[position % 6], "dash": style.DASHES[position // 6 % 3], "width": 1.2}
            days, shares = zip(*known, strict=True)
            traces.append(line(style.text(instrument.id), days, shares, look, mode="lines+markers", marker={"size": 5}))
    bound = {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "y0": 100,
        "y1": 100,
        "line": {"color": style.ALARM, "width": 1.4},
    }
    y = axis("Worst error (% of tolerance)", rangemode="tozero")
    return chart(traces, axis("Date", type="date"), y, height=260, shapes=[bound], showlegend=True) if traces else None


def coverage(by_sensor: Mapping[str, Mapping[date, float]], first_day: date, last_day: date) -> Chart | None:
    if not any(by_sensor.values()):
        return None
    days = [first_day + timedelta(offset_days) for offset_days in range((last_day - first_day).days + 1)]
    trace = {
        "type": "heatmap",
        "x": [str(day) for day in days],
        "y": [style.text(sensor) for sensor in by_sensor],
        "z": [[int(pct_by_day.get(day, 0)) for day in days] for pct_by_day in by_sensor.values()],
        "zmin": 0,
        "zmax": 100,
        "colorscale": [[0, "#6b1510"], [0.89, "#e8a866"], [0.99, "#f3e3c8"], [1, "#dbe7f0"]],
        "xgap": 1,
        "ygap": 2,
        "colorbar": {"title": {"text": "Covered (%)", "side": "right"}, "thickness": 10, "outlinewidth": 0},
        "hovertemplate": "%{y}, %{x}: %{z}% covered<extra></extra>",
    }
    y = axis("Sensor", type="category", autorange="reversed", dtick=1, showgrid=False)
    return chart([trace], axis("Day", type="date"), y, height=110 + 20 * len(by_sensor))
