"""Runs side by side with their average, in the order of EPA's Summary Sheet 14."""

from collections.abc import Sequence
from statistics import fmean
from textwrap import fill
from typing import NamedTuple

from dashboards.reports.document import Document
from pipeline.results.for_dashboards import Run, Step, Units, label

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
    """Add tables of runs that were made by one method. The average is of the valid ones."""
    facts = _facts_of(runs)
    quantities = _quantities_of(runs, document.units)
    ends_with_the_result = bool(quantities) and quantities[-1].symbol == "Re"
    for first in range(0, len(runs), RUNS_ACROSS):
        shown = slice(first, first + RUNS_ACROSS)
        numbers = range(1, len(runs) + 1)[shown]
        header = ["", "", *(f"Run {number}" for number in numbers), "Average"]
        rows = [[row.name, row.symbol, *row.by_run[shown], row.average] for row in (*facts, *quantities)]
        document.table(header, rows, "wl" + "r" * (len(header) - 2), bold_last=ends_with_the_result)


class _Row(NamedTuple):
    name: str
    by_run: list[str]
    symbol: str = ""
    average: str = ""


def _facts_of(runs: Sequence[Run]) -> list[_Row]:
    rows = [
        _Row("Run ID", [fill(run.id, RUN_ID_CHARACTERS) for run in runs]),
        _Row("Status", [_STATUS[run.status] for run in runs]),
        _Row("Test date", [str(run.start.date()) for run in runs]),
    ]
    if any(run.hours for run in runs):
        rows.append(_Row("Start time", [f"{run.start:%H:%M}" for run in runs]))
        rows.append(_Row("Finish", [f"{run.end:%b %d %H:%M}" for run in runs]))
    if runs[0].method == "14A":
        rows.append(_Row("Cassettes used", [str(run.cassettes_used or "–") for run in runs]))
    return rows


def _quantities_of(runs: Sequence[Run], units: Units) -> list[_Row]:
    symbols = _SYMBOLS[runs[0].method].split()
    steps_by_quantity: dict[tuple[str, str], dict[int, Step]] = {}  # by symbol and scope, and then by run
    for position, run in enumerate(runs):
        for step in run.detail.steps:
            if step.symbol in symbols:
                steps_by_quantity.setdefault((step.symbol, step.scope), {})[position] = step
    in_order = sorted(steps_by_quantity, key=lambda quantity: symbols.index(quantity[0]))
    return [_quantity_row(steps_by_quantity[quantity], runs, units) for quantity in in_order]


def _quantity_row(steps: dict[int, Step], runs: Sequence[Run], units: Units) -> _Row:
    step = list(steps.values())[-1]
    name = label(step._replace(name="Meter factor") if step.symbol == "Y" else step)
    if step.unit:
        name += f", {units.name(step.unit)}"
    valid = [position for position, run in enumerate(runs) if run.status == "valid"]
    average = None
    if valid and all(position in steps for position in valid):
        average = fmean(steps[position].value for position in valid)
    values = [steps[position].value if position in steps else None for position in range(len(runs))]
    return _Row(
        name=name,
        by_run=[units.number(value, step.unit, 5) for value in values],
        symbol=step.symbol,
        average=units.number(average, step.unit, 5),
    )
