"""The working as a person reads it: each equation, its numbers, its citation, and where each input came from."""

import re
from collections.abc import Callable, Sequence

from pipeline.base.errors import UsageError
from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import figure
from pipeline.evaluation.determinations.released_half_years import SourceHalfYear
from pipeline.evaluation.outcomes import Judged, Run, SourceMonth, Step
from pipeline.methods.display import ENGLISH, Units
from pipeline.results.plant_results import PlantResults
from pipeline.results.wording import (
    finding_line,
    holds_words,
    limit_words,
    month_words,
    named_parts,
    subject_words,
    verdict_words,
)
from pipeline.settings.source import Source

DIGITS = 7
_SIGNS = {" * ": " × ", " / ": " ÷ ", " - ": " − ", " ^ 2": "²", "SQRT": "√", "MIN": "min", "MAX": "max"}


def filled(formula: str, term: Callable[[int], str]) -> str:
    return re.sub(r"\{(\d+)\}", lambda match: term(int(match[1])), formula)


def _typeset(formula: str) -> str:
    for plain, sign in _SIGNS.items():
        formula = formula.replace(plain, sign)
    return formula.replace("3.141592653589793", "π")


def in_symbols(step: Step, steps: Sequence[Step]) -> str:
    """A sum over like terms is written once, as `Σ m`."""
    text = filled(_typeset(step.formula), lambda index: steps[index].symbol)
    return re.sub(r"((?:√\()?[^\s()]+\)?)(?: \+ \1)+", r"Σ \1", text) if text.count(" + ") else text


def in_numbers(step: Step, steps: Sequence[Step]) -> str:
    def number(index: int) -> str:
        text = figure(steps[index].value, DIGITS)
        return f"({text})" if text.startswith("-") else text

    return filled(_typeset(step.formula), number)


def label(step: Step) -> str:
    return f"{step.name} ({step.scope})" if step.scope else step.name


def quantity(step: Step, units: Units) -> str:
    """The methods' equations take English units, so a metric value has the one that they use beside it."""
    english = ENGLISH.quantity(step.value, step.unit, DIGITS)
    if units.name(step.unit) == step.unit:
        return english
    return f"{units.quantity(step.value, step.unit, DIGITS)} ({english})"


def found(judged: Judged) -> str:
    return f"{judged.says[0].upper()}{judged.says[1:]}: {figure(judged.value, 5)}"


def working_lines(steps: Sequence[Step], units: Units) -> list[str]:
    """Return a line for each input, and for each equation its symbols, its numbers and its result."""
    lines = []
    for step in steps:
        if not step.formula:
            given = f"{step.symbol} = {quantity(step, units)}"
            lines.append(f"  {given:<26} {label(step)}: {step.source}")
            continue
        indent = " " * len(step.symbol)
        lines.append(f"  {label(step)} [{step.source}]")
        lines.append(f"    {step.symbol} = {in_symbols(step, steps)}")
        numbers = in_numbers(step, steps)
        if numbers != figure(step.value, DIGITS):
            lines.append(f"    {indent} = {numbers}")
        lines += [f"    {indent} = {quantity(step, units)}", ""]
    return lines


def explain_run(source_id: str, run: Run, units: Units) -> list[str]:
    how = f"stack {run.device}" if run.method == "stack" else f"Method {run.method}"
    lines = [f"Run {run.id} of {source_id}, {how}, {run.start:%Y-%m-%d}: {run.status}", ""]
    lines += working_lines(run.detail.steps, units)
    if run.detail.judged:
        lines.append("  Acceptance criteria, as Great Expectations judged them")
    for criterion in run.detail.judged:
        outcome = "pass" if criterion.passed else "FAIL"
        lines.append(f"    {outcome}  {found(criterion)}; required: {criterion.bound} ({criterion.subject})")
    lines += [f"  {finding_line(finding, units)}" for finding in run.findings]
    return [*lines, ""]


def explain_month(month: str, result: SourceMonth, units: Units) -> list[str]:
    lines = [f"{result.id}, {month}: {month_words(result)}", ""]
    for run in (*result.runs, *result.stack_runs):
        lines += explain_run(result.id, run, units)
    lines += [f"The month of {result.id}", "", *working_lines(result.detail.steps, units)]
    if result.limit is not None:
        limit = f"{units.quantity(result.limit, result.unit, 6)}, {result.limit_name}"
        limit += f" [{result.detail.limit_citation}]"
        lines.append(f"  Limit: {limit}. Verdict: {month_words(result)}")
    lines += [f"  {limit_words(extra, units)}" for extra in result.extra_limits]
    lines += [f"  {finding_line(finding, units)}" for finding in result.findings]
    return [*lines, *(f"  Decision: {units.text(decision)}" for decision in result.detail.decisions), ""]


def explain(results: PlantResults, subject: str, source_id: str | None) -> str:
    """Return the working of a run, a month or a half-year.

    A run's id is tried first, since a plant may name a run as a month is written.
    """
    source_id = results.settings.source(source_id).id if source_id else None
    try:
        source, run = results.find_run(subject)
    except UsageError:
        if not re.fullmatch(r"\d{4}-?[Hh\d]\d?", subject.strip()):
            raise
    else:
        return "\n".join(_of_a_run(results, source, run))
    if HalfYear.fits(subject):
        return "\n".join(_of_a_half_year(results, HalfYear.parse(subject), source_id))
    return "\n".join(_of_a_month(results, Month.parse(subject), source_id))


def _of_a_run(results: PlantResults, source: Source, run: Run) -> list[str]:
    lines = explain_run(source.id, run, results.settings.units)
    month = Month.of(run.start)
    if results.source_month(source, month).since_closing:
        return [f"This is the run as it stands now. `potwatch explain {month}` gives it as it was closed.", "", *lines]
    return lines


def _of_a_month(results: PlantResults, month: Month, source_id: str | None) -> list[str]:
    lines = []
    for source_month in results.month(month).sources:
        if source_id in (None, source_month.id):
            for part in named_parts(source_month):
                lines += explain_month(str(month), part, results.settings.units)
    return lines


def _of_a_half_year(results: PlantResults, half: HalfYear, source_id: str | None) -> list[str]:
    units = results.settings.units
    lines = []
    for answer in results.half_year(half).determinations:
        if not isinstance(answer, SourceHalfYear) or source_id not in (None, answer.id):
            continue
        verdict = verdict_words(answer.verdict, answer.open_holds)
        holds = holds_words(answer.open_holds, answer.findings)
        lines += [f"{subject_words(answer.id, answer.pollutant)}, {half}: {verdict} ({holds})", ""]
        lines += working_lines(answer.steps, units)
        lines += [f"  {finding_line(finding, units)}" for finding in answer.findings]
        lines.append("")
    return lines
