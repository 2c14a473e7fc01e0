"""One run: its cassettes and its lab batch."""

from collections.abc import Sequence

from dashboards.charts import style
from dashboards.charts.style import Chart, axis, bars, chart, line, points
from pipeline.results.for_dashboards import (
    AUDIT_RECOVERY_PCT,
    CHECK_STANDARD_PCT,
    BatchDetail,
    CassetteDetail,
)


def cassettes(details: Sequence[CassetteDetail]) -> Chart | None:
    names = [
        style.text(cassette.id) + ("" if cassette.fate == "kept" else f" ({cassette.fate})") for cassette in details
    ]
    split = [cassette.gaseous_ug is not None or cassette.particulate_ug is not None for cassette in details]
    series = (
        ("Gaseous", [cassette.gaseous_ug for cassette in details], style.MAIN),
        ("Particulate", [cassette.particulate_ug for cassette in details], style.PALE),
        (
            "Total",
            [None if is_split else cassette.total_ug for cassette, is_split in zip(details, split, strict=True)],
            style.MUTED,
        ),
    )
    traces = [bars(name, names, values, color) for name, values, color in series if any(values)]
    return chart(traces, axis("Cassette", type="category"), axis("Mass (µg)"), barmode="stack") if traces else None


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
        if of_the_kind := [(style.text(sample), pct) for sample, of, pct in batch.recoveries if of == kind]:
            marker = {"color": style.MAIN, "size": 10, "symbol": symbol}
            label = f"{name}: {bounds[0]} to {bounds[1]}%"
            found.append(
                points(
                    label, [sample for sample, _ in of_the_kind], style.rounded([pct for _, pct in of_the_kind]), marker
                )
            )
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
