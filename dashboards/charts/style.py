"""The one look of every chart."""

from collections.abc import Sequence
from html import escape
from typing import Any

Chart = dict[str, Any]
Trace = dict[str, Any]

INK = "#1c2630"
MUTED = "#5b6772"
RULE = "#e2e7eb"
MAIN = "#2a6591"
PALE = "#a9c3d6"
ALARM = "#b3261e"
WARN = "#b26a00"
GOOD = "#26734d"
SERIES = ("#2a6591", "#c77c1e", "#3f8f74", "#8a5fa8", "#5b6772", "#b5546a")
DASHES = ("solid", "dot", "dash")
MARGIN_PX = {"l": 8, "r": 8, "t": 8, "b": 8}


def text(user_text: str) -> str:
    """Plotly reads tags in its labels, so an id or a reason is escaped to stay text."""
    return escape(user_text, quote=False)


def rounded(values: Sequence[float | None]) -> list[float | None]:
    return [None if value is None else float(f"{value:.6g}") for value in values]


def axis(title: str, **more: Any) -> dict[str, Any]:
    base = {"gridcolor": RULE, "linecolor": RULE, "zerolinecolor": MUTED, "automargin": True}
    return base | {"title": {"text": title, "standoff": 8, "font": {"size": 12, "color": MUTED}}} | more


def chart(traces: list[Trace], x: dict[str, Any], y: dict[str, Any], *, height: int = 300, **layout: Any) -> Chart:
    base = {
        "height": height,
        "margin": MARGIN_PX,
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "xaxis": {"showgrid": False} | x,
        "yaxis": y,
        "dragmode": False,
    }
    return {"data": traces, "layout": base | layout}


def bars(name: str, x: Sequence[object], y: Sequence[float | None], color: str, **more: Any) -> Trace:
    return {"type": "bar", "name": name, "x": list(x), "y": rounded(y), "marker": {"color": color}} | more


def line(name: str, x: Sequence[object], y: Sequence[float | None], style: dict[str, Any], **more: Any) -> Trace:
    return {"type": "scatter", "mode": "lines", "name": name, "x": list(x), "y": rounded(y), "line": style} | more


def points(name: str, x: Sequence[object], y: Sequence[Any], marker: dict[str, Any], **more: Any) -> Trace:
    return {"type": "scatter", "mode": "markers", "name": name, "x": list(x), "y": list(y), "marker": marker} | more
