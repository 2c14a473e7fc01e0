"""Runs side by side with their average, in the order of EPA's Summary Sheet 14."""

from collections.abc import Sequence
from statistics import fmean
from textwrap import fill

from dashboards.reports.document import Document
from pipeline.results.for_dashboards import Run, Step, label

RUNS_ACROSS = 4
RUN_ID_CHARACTERS = 18  # on one line, so that long names leave room for the quantities
_TRAIN = "θ Dn Y ΔH Pbar Pg Ps ts CO2 O2 Md Tm Vm Vstd Vlc Vw Bws Cp √Δp vs I"
_SYMBOLS = {
    "14A": "θ Y ΔH Pbar Tm Vm Σv Vstd Σm C V T Bws A Qa Qsd E P Re",
    "14": f"{_TRAIN} Dd Ddn T vm vd Im F V A Qsd Ft C E P Re",
    "stack": f"{_TRAIN} As Qsd Ft C E Er n P Re",
}
_STATUS = {"valid": "valid", "pending": "awaits data", "invalid": "does not count"}


def summary_sheet(document: Document, runs: Sequence[Run]) -> None:
    """The runs are of one method. The average is of the valid ones."""
    symbols = _SYMBOLS[runs[0].method].split()
    steps: list[dict[tuple[str, str], Step]] = [
        {(s.symbol, s.scope): s for s in run.detail.steps if s.symbol in symbols} for run in runs
    ]
    named = {key: step for own in steps for key, step in own.items()}
    keys = sorted(named, key=lambda key: symbols.index(key[0]))
    valid = [own for own, run in zip(steps, runs, strict=True) if run.status == "valid"]
    for first in range(0, len(runs), RUNS_ACROSS):
        shown = slice(first, first + RUNS_ACROSS)
        about = [
            ("Run ID", [fill(run.id, RUN_ID_CHARACTERS) for run in runs]),
            ("Status", [_STATUS[run.status] for run in runs]),
        ]
        about.append(("Test date", [str(run.start.date()) for run in runs]))
        if any(run.hours for run in runs):
            about.append(("Start time", [f"{run.start:%H:%M}" for run in runs]))
            about.append(("Finish", [f"{run.end:%b %d %H:%M}" for run in runs]))
        if runs[0].method == "14A":
            about.append(("Cassettes used", [str(run.cassettes_used or "–") for run in runs]))
        rows: list[list[object]] = [[name, "", *cells[shown], ""] for name, cells in about]
        for key in keys:
            step = named[key]
            average = fmean(own[key].value for own in valid) if valid and all(key in own for own in valid) else None
            values = [own[key].value if key in own else None for own in steps[shown]]
            name = label(step._replace(name="Meter factor" if step.symbol == "Y" else step.name))
            cells = [document.units.number(value, step.unit, 5) for value in (*values, average)]
            rows.append([name + (f", {document.units.name(step.unit)}" if step.unit else ""), step.symbol, *cells])
        header = ["", "", *(f"Run {number + 1}" for number in range(len(runs))[shown]), "Average"]
        document.table(header, rows, "wl" + "r" * (len(header) - 2), bold_last=bool(keys) and keys[-1][0] == "Re")
