"""The figure that a question asks for, from its tallies."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from pipeline.evaluation.determinations.questions import Question
from pipeline.evaluation.determinations.tally import Tally
from pipeline.evaluation.working import Term, Working

_RUN_MEAN = "Method 14A §8.2; 40 CFR 63.848(a)"


class Figure(NamedTuple):
    """In the question's unit. Each is None while it cannot be computed."""

    value: float | None = None
    roof: float | None = None
    stacks: float | None = None


def figure_of(working: Working, question: Question, tallies: list[list[Tally]]) -> Figure:
    if len(tallies) == 1:
        figure = _of_source(working, question, tallies[0])
        return Figure(*(None if value is None else float(value) for value in figure))
    lines = [own for own in tallies if any(tally.state != "idle" for tally in own)]
    return Figure(pooled([(_of_source(working, question, own).value, aluminum_tons(own)) for own in lines]))


def pooled(parts: Sequence[tuple[float | None, float | None]]) -> float | None:
    """Total emissions over total production, from each part's rate per ton and its tons."""
    known = [(per_ton, tons) for per_ton, tons in parts if per_ton is not None and tons is not None]
    if len(known) < len(parts) or not any(tons for _, tons in known):
        return None
    return fmean([per_ton for per_ton, _ in known], [tons for _, tons in known])


def aluminum_tons(tallies: list[Tally]) -> float | None:
    known = [tally.aluminum_tons for tally in tallies if tally.aluminum_tons is not None]
    return sum(known) if len(known) == len(tallies) else None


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
    if stacks is None or (roof is None and not last.source.is_furnace):
        return Figure(None, roof, stacks)
    if not (question.is_one_month and isinstance(stacks, Term)):  # a month's working goes on from its tally's
        stacks = working.given("Ep", "Stacks", stacks, unit, f"the working of {last.month}")
    terms = [stacks] if roof is None else [roof, stacks]
    total = working.total("Et", "Total", terms, unit, question.period.citation or last.source.citations.total)
    return Figure(total, roof, stacks)
