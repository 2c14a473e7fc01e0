"""A source's months over time."""

from collections.abc import Sequence
from itertools import dropwhile

from dashboards.charts import style
from dashboards.charts.style import Chart, Trace, axis, bars, chart, line, points
from pipeline.results.for_dashboards import (
    OVER_THE_LIMIT,
    Determination,
    Month,
    SourceMonth,
    Units,
    month_words,
    pounds_emitted,
    roof_by_fraction_lb_per_ton,
    verdict_words,
)

Months = Sequence[tuple[Month, SourceMonth]]
Answers = Sequence[tuple[Month, SourceMonth | Determination]]
_BAR_WIDTH_MS = 25 * 86_400_000
_LABEL_HEIGHT_PX = 16
PER_TON = {"per_ton": True}  # the page's unit switch converts these charts


def _middle(month: Month) -> str:
    return f"{month}-16"


def _middles(months: Answers) -> list[str]:
    return [_middle(month) for month, _ in months]


def _month_axis(months: Answers) -> dict[str, object]:
    step = next(step for step in (1, 3, 6, 12, 24, 120) if len(months) <= 6 * step or step == 120)
    span = [str(months[0][0].first_day), str((months[-1][0] + 1).first_day)]
    ticks = [(_middle(month), f"{month.name[:3]} {month.year}") for month, _ in months[::-step]]
    values = [value for value, _ in ticks]
    labels = [label for _, label in ticks]
    return axis("Month", type="date", range=span, tickvals=values, ticktext=labels, hoverformat="%B %Y")


def _month_bars(name: str, months: Answers, values: list[float | None], color: str) -> Trace:
    provisional = ["/" if result.verdict in ("incomplete", "not_due") else "" for _, result in months]
    marker = {"color": color, "pattern": {"shape": provisional, "fgcolor": "white", "bgcolor": color, "size": 6}}
    return bars(name, _middles(months), values, color, marker=marker, width=_BAR_WIDTH_MS)


def _stepped(name: str, months: Answers, values: list[float | None], dash: str, color: str) -> Trace:
    edges = [str(edge.first_day) for month, _ in months for edge in (month, month + 1)]
    doubled = [value for value in values for _ in range(2)]
    return line(name, edges, doubled, {"color": color, "width": 1.6, "dash": dash}, hoverinfo="skip")


def against_the_limit(months: Months, *, rolling: list[float | None] | None = None) -> Chart:
    """Return roof plus stacks against the dated limit. With the rolling mean it is larger, and has the single runs."""
    traces = [*_figure_bars(months), *_limit_lines(months), *_verdict_marks(months)]
    if rolling is not None:
        traces += _single_runs(months)
        if any(rolling):
            traces.append(line("12-month mean", _middles(months), rolling, {"color": style.INK, "width": 2}))
    y = axis("Fluoride (lb/ton)", rangemode="tozero")
    return chart(traces, _month_axis(months), y, height=230 if rolling is None else 360, barmode="stack", meta=PER_TON)


def _figure_bars(months: Months) -> list[Trace]:
    results = [result for _, result in months]
    roofs = [result.roof_lb_per_ton for result in results]
    stacks = [result.primary_lb_per_ton if result.total_lb_per_ton is not None else None for result in results]
    earlier = [result.reported_earlier_lb_per_ton for result in results]
    traces = []
    if any(roofs):
        traces.append(_month_bars("Roof", months, roofs, style.MAIN))
    traces.append(_month_bars("Stacks", months, stacks, style.PALE) | {"hovertext": list(map(month_words, results))})
    if any(earlier):
        traces.append(
            bars("Reported earlier", _middles(months), earlier, style.MUTED, width=_BAR_WIDTH_MS, opacity=0.5)
        )
    return traces


def _limit_lines(months: Months) -> list[Trace]:
    limits = [result.limit_lb_per_ton for _, result in months]
    band_tops = [result.detail.band_top_lb_per_ton for _, result in months]
    traces = [_stepped("Limit", months, limits, "solid", style.ALARM)]
    if any(band_tops):
        traces.append(_stepped("Top of band", months, band_tops, "dash", style.WARN))
    return traces


def _verdict_marks(months: Months) -> list[Trace]:
    over = {month: result.total_lb_per_ton for month, result in months if result.verdict in OVER_THE_LIMIT}
    incomplete = {month: result.total_lb_per_ton for month, result in months if result.verdict == "incomplete"}
    moved = {month: result.since_closing.total_lb_per_ton for month, result in months if result.since_closing}
    traces = []
    for name, symbol, color, heights in (
        ("Over the limit", "triangle-up", style.ALARM, over),
        ("Incomplete", "circle-open", style.MUTED, incomplete),
        ("Moved since closing", "diamond-open", style.INK, moved),
    ):
        if heights:
            middles = [_middle(month) for month in heights]
            marker = {"symbol": symbol, "color": color, "size": 10}
            traces.append(points(name, middles, style.rounded(list(heights.values())), marker, cliponaxis=False))
    return traces


def _single_runs(months: Months) -> list[Trace]:
    runs = [run for _, result in months for run in result.runs if run.status == "valid"]
    if not runs:
        return []
    days = [str(run.start.date()) for run in runs]
    heights = style.rounded([run.lb_per_ton for run in runs])
    marker = {"color": "white", "size": 5, "line": {"color": style.INK, "width": 1}}
    return [points("Single roof runs", days, heights, marker, hovertext=[style.text(run.id) for run in runs])]


def one_limit(answers: Sequence[Determination], units: Units) -> Chart:
    """Return any limit's monthly figures against it. A limit whose unit has changed is drawn in its latest one."""
    unit = answers[-1].unit
    months = [
        (determination.reported_in, determination)
        for determination in answers
        if isinstance(determination.reported_in, Month) and determination.unit == unit
    ]

    def shown(value: float | None) -> float | None:
        return None if value is None else units.value(value, unit)

    words = [verdict_words(determination.verdict, determination.open_holds) for _, determination in months]
    traces = [
        _month_bars("Figure", months, [shown(determination.figure) for _, determination in months], style.MAIN)
        | {"hovertext": words},
        _stepped("Limit", months, [shown(determination.limit) for _, determination in months], "solid", style.ALARM),
    ]
    over = [(month, determination) for month, determination in months if determination.verdict in OVER_THE_LIMIT]
    if over:
        heights = style.rounded([shown(determination.figure) for _, determination in over])
        marker = {"symbol": "triangle-up", "color": style.ALARM, "size": 10}
        traces.append(points("Over the limit", _middles(over), heights, marker, cliponaxis=False))
    return chart(traces, _month_axis(months), axis(units.name(unit), rangemode="tozero"), height=250)


def by_fraction(months: Months) -> Chart | None:
    parts = [roof_by_fraction_lb_per_ton(result) for _, result in months]
    if not any(parts):
        return None
    gaseous = [part and part[0] for part in parts]
    particulate = [part and part[1] for part in parts]
    traces = [
        _month_bars("Gaseous", months, gaseous, style.MAIN),
        _month_bars("Particulate", months, particulate, style.PALE),
    ]
    return chart(traces, _month_axis(months), axis("Roof fluoride (lb/ton)"), height=250, barmode="stack", meta=PER_TON)


def pounds(months: Months, units: Units) -> Chart | None:
    months = list(dropwhile(lambda entry: entry[1].reported_earlier_lb_per_ton, months)) or months
    emitted = [(lb := pounds_emitted(result)) and units.value(lb, "lb") for _, result in months]
    trace = _month_bars("Emitted", months, emitted, style.MAIN)
    return (
        chart([trace], _month_axis(months), axis(f"Fluoride emitted ({units.name('lb')})"), height=250)
        if any(emitted)
        else None
    )


def causes(parts: dict[str, float]) -> Chart:
    """Return a bar for each cause of a change. A label that does not fit in its bar stands beyond the bar's end."""
    trace = bars("Change", list(parts), list(parts.values()), style.MAIN, texttemplate="%{y:+.2g}", textposition="auto")
    trace |= {"cliponaxis": False}
    x = axis("Cause", type="category", ticklabelstandoff=_LABEL_HEIGHT_PX)
    y = axis("Change (lb/ton)", exponentformat="none")
    margin = style.MARGIN_PX | {"t": style.MARGIN_PX["t"] + _LABEL_HEIGHT_PX}
    return chart([trace], x, y, height=260, margin=margin, meta=PER_TON)
