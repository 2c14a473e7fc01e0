"""The figure that a question asks for, from its tallies."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from pipeline.base.periods import HalfYear
from pipeline.evaluation.determinations.gathering import HAS_RUNS, Tally
from pipeline.evaluation.determinations.obligations import Question
from pipeline.evaluation.working import Term, Working
from pipeline.methods.pollutants import FROM_UG_PER_DSCF
from pipeline.rules.thresholds import MIN_RUNS

_RUN_MEAN = "Method 14A §8.2; 40 CFR 63.848(a)"


class Figure(NamedTuple):
    """In the question's unit. Each is None while it cannot be computed."""

    value: float | None = None
    roof: float | None = None
    stacks: float | None = None


def figure_of(working: Working, question: Question, tallies: list[list[Tally]]) -> Figure:
    if question.period.rule == "by_tonnage":
        return _by_tonnage(question, tallies)
    if len(tallies) == 1:
        figure = _of_source(working, question, tallies[0])
        return Figure(*(None if value is None else float(value) for value in figure))
    lines = [own for own in tallies if any(tally.state != "idle" for tally in own)]
    return Figure(
        pooled([(_of_source(working, question, own).value, _sum([t.basis_tons for t in own])) for own in lines])
    )


def pooled(parts: Sequence[tuple[float | None, float | None]]) -> float | None:
    """Total emissions over total production, from each part's rate per ton and its tons."""
    known = [(per_ton, tons) for per_ton, tons in parts if per_ton is not None and tons is not None]
    if len(known) < len(parts) or not any(tons for _, tons in known):
        return None
    return fmean([per_ton for per_ton, _ in known], [tons for _, tons in known])


def aluminum_tons(tallies: list[Tally]) -> float | None:
    return _sum([tally.aluminum_tons for tally in tallies])


def _sum(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) if len(known) == len(values) else None


def emitted_lb(tally: Tally, around: list[Tally], scope: str = "total") -> float | None:
    """In one month. A roof that was not tested in it takes the mean of the runs of its half-year that are `around`."""
    if tally.state == "idle":
        return 0
    per_ton = tally.reported_lb_per_ton or (
        tally.whole if tally.source.measured == "balance" else tally.stacks.lb_per_ton
    )
    if tally.source.on_the_roof and not tally.reported_lb_per_ton:
        of_half = (
            each for other in around if HalfYear.of(other.month) == HalfYear.of(tally.month) for each in other.counted
        )
        runs = [each.lb_per_ton for each in tally.counted or (of_half if tally.state == "not_due" else ())]
        roof = _sum(runs) if runs else None
        per_ton = _sum([roof and roof / len(runs), 0 if scope == "roof" else per_ton])
    return None if per_ton is None or tally.basis_tons is None else per_ton * tally.basis_tons


def short_half_years(tallies: list[Tally]) -> dict[HalfYear, int]:
    """Those whose mean stands in for an untested month, and that have too few runs for it; with their count."""
    halves = {HalfYear.of(t.month) for t in tallies if t.state == "not_due" and t.source.on_the_roof and not t.earlier}
    counts = {half: sum(len(t.counted) for t in tallies if HalfYear.of(t.month) == half) for half in sorted(halves)}
    return {half: count for half, count in counts.items() if count < MIN_RUNS}


def _by_tonnage(question: Question, tallies: list[list[Tally]]) -> Figure:
    """A furnace adds its emissions to the plant's, and no aluminum. A month before the start counts if it is known."""
    months = [(tally, emitted_lb(tally, own, question.scope)) for own in tallies for tally in own]
    months = [(tally, lb) for tally, lb in months if lb is not None or not tally.earlier]
    lb = _sum([lb for _, lb in months])
    tons = _sum([tally.basis_tons for tally, _ in months if question.scope != "plant" or not tally.source.is_furnace])
    return Figure(lb / tons if lb is not None and tons else None)


def reported(question: Question, tally: Tally) -> float | None:
    """A result from before the plant's first month, which is taken as it was reported."""
    return tally.reported_lb_per_ton if (question.scope, question.unit) == ("total", "lb/ton") else None


def _of_source(working: Working, question: Question, tallies: list[Tally]) -> Figure:
    if question.period.rule != "mean_of_months":
        return _of_runs(working, question, tallies)
    months = [
        reported(question, tally) or _of_runs(working, question, [tally]).value
        for tally in tallies
        if tally.state != "idle"
    ]
    known = [value for value in months if value is not None]
    return Figure(fmean(known) if known else None)


def _of_runs(working: Working, question: Question, tallies: list[Tally]) -> Figure:
    """The mean of the roof runs, each at its own month's production rate, plus the stacks of the last month."""
    last, unit, per_ton = tallies[-1], question.unit, question.unit == "lb/ton"
    if last.source.measured not in HAS_RUNS:
        known = [tally.whole for tally in tallies if tally.whole is not None]
        return Figure((fmean if per_ton else max)(known) if known else None)
    if unit in FROM_UG_PER_DSCF:
        return Figure(_concentration(working, question, last))
    runs = [
        working.given("Re", "Roof run", value, unit, "the run's working", of=each.run.id, link=each.run.id)
        for tally in tallies
        for each in tally.counted
        if (value := each.lb_per_ton if per_ton else each.lb_per_hour) is not None
    ]
    roof = working.mean("Es", "Roof", runs, unit, question.period.citation or _RUN_MEAN) if runs else None
    stacks = last.stacks.lb_per_ton if per_ton else last.stacks.lb_per_hour
    if question.scope == "roof":
        return Figure(roof, roof, stacks)
    if stacks is None or (roof is None and last.source.on_the_roof):
        return Figure(None, roof, stacks)
    if not (question.is_one_month and isinstance(stacks, Term)):  # a month's working goes on from its tally's
        stacks = working.given("Ep", "Stacks", stacks, unit, f"the working of {last.month}")
    terms = [stacks] if roof is None else [roof, stacks]
    total = working.total("Et", "Total", terms, unit, question.period.citation or last.source.citations.total)
    return Figure(total, roof, stacks)


def _concentration(working: Working, question: Question, tally: Tally) -> Term | None:
    """That of the stack with the highest mean."""
    unit, means = question.unit, []
    factor = FROM_UG_PER_DSCF[unit] * tally.standard_scale
    for device in tally.source.primary_devices:
        runs = [run for run in tally.stacks.counted if run.device == device]
        terms = [
            working.given(
                "Ci", "Stack run", factor * run.concentration_ug_per_dscf, unit, "the run's working", of=run.id
            )
            for run in runs
            if run.concentration_ug_per_dscf is not None
        ]
        if not runs or len(terms) < len(runs):
            return None
        means.append(
            working.mean("Cd", "Mean of the device's runs", terms, unit, tally.source.citations.stack_mean, of=device)
        )
    return max(means, default=None)
