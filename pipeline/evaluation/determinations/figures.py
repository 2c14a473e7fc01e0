"""Works out the figure that an obligation is judged on."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from pipeline.base.periods import HalfYear
from pipeline.evaluation.determinations.evidence import Evidence, has_run
from pipeline.evaluation.determinations.month_facts import MonthFacts
from pipeline.evaluation.determinations.obligation import Obligation, Scope
from pipeline.evaluation.working import Term, Working
from pipeline.methods.pollutants import FROM_UG_PER_DSCF
from pipeline.rules.thresholds import MIN_RUNS

_RUN_MEAN = "Method 14A §8.2; 40 CFR 63.848(a)"


class Figure(NamedTuple):
    """Each part is in the obligation's unit, and is None while it cannot be computed."""

    value: float | None = None
    roof: float | None = None
    stacks: float | None = None


def figure_of(working: Working, obligation: Obligation, evidence: Evidence) -> Figure:
    if obligation.period.averaging == "by_tonnage":
        return Figure(_emissions_over_aluminum(obligation, evidence))
    if obligation.period.averaging == "mean_of_months":
        return Figure(_mean_of_months(working, obligation, evidence[0]))
    if len(evidence) > 1:
        return Figure(_mean_of_a_group(working, obligation, evidence))
    parts = _mean_of_runs(working, obligation, evidence[0])
    return Figure(*(None if part is None else float(part) for part in parts))


def sum_if_known(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) if len(known) == len(values) else None


def weighted_mean(rates_and_tons: Sequence[tuple[float | None, float | None]]) -> float | None:
    """Return total emissions over total production, from each part's rate per ton and its tons."""
    known = [(rate, tons) for rate, tons in rates_and_tons if rate is not None and tons is not None]
    if len(known) < len(rates_and_tons) or not any(tons for _, tons in known):
        return None
    return fmean([rate for rate, _ in known], weights=[tons for _, tons in known])


def past_result_for(obligation: Obligation, facts: MonthFacts) -> float | None:
    """Return a result from before the start. It is a total per ton, so it counts in no limit on the roof alone."""
    if obligation.scope == "roof" or obligation.unit != "lb/ton":
        return None
    return facts.reported_lb_per_ton


def _mean_of_runs(working: Working, obligation: Obligation, months: list[MonthFacts]) -> Figure:
    """Return the mean of the roof runs, each at its own month's production rate, plus the last month's stacks."""
    last = months[-1]
    unit = obligation.unit
    is_per_ton = unit == "lb/ton"
    if not last.source.has_runs:
        known = [facts.figure_without_runs for facts in months if facts.figure_without_runs is not None]
        if not known:
            return Figure()
        return Figure(fmean(known) if is_per_ton else max(known))
    if unit in FROM_UG_PER_DSCF:
        return Figure(_highest_concentration(working, unit, last))

    roof = _roof_mean(working, obligation, months)
    stacks = last.stacks.lb_per_ton if is_per_ton else last.stacks.lb_per_hour
    if obligation.scope == "roof":
        return Figure(roof, roof, stacks)
    if stacks is None or (roof is None and last.takes_roof_runs):
        return Figure(None, roof, stacks)

    # A month's working goes on from that of its facts, which has the stacks' step already.
    if not (obligation.is_one_month and isinstance(stacks, Term)):
        stacks = working.given("Ep", "Stacks", stacks, unit, f"the working of {last.month}")
    terms = [stacks] if roof is None else [roof, stacks]
    citation = obligation.period.citation or last.source.citations.total
    return Figure(working.total("Et", "Total", terms, unit, citation), roof, stacks)


def _roof_mean(working: Working, obligation: Obligation, months: list[MonthFacts]) -> Term | None:
    unit = obligation.unit
    terms = []
    for facts in months:
        for run, lb_per_hour, lb_per_ton in facts.counted_runs:
            rate = lb_per_ton if unit == "lb/ton" else lb_per_hour
            if rate is not None:
                terms.append(working.given("Re", "Roof run", rate, unit, "the run's working", of=run.id, link=run.id))
    return working.mean("Es", "Roof", terms, unit, obligation.period.citation or _RUN_MEAN) if terms else None


def _highest_concentration(working: Working, unit: str, facts: MonthFacts) -> Term | None:
    """Return the mean concentration of the stack whose mean is highest."""
    factor = FROM_UG_PER_DSCF[unit] * facts.standard_scale
    citation = facts.source.citations.stack_mean
    means = []
    for device in facts.source.primary_devices:
        terms = []
        for run in facts.stacks.counted:
            if run.device != device:
                continue
            if run.concentration_ug_per_dscf is None:
                return None
            concentration = factor * run.concentration_ug_per_dscf
            terms.append(working.given("Ci", "Stack run", concentration, unit, "the run's working", of=run.id))
        if not terms:
            return None
        means.append(working.mean("Cd", "Mean of the device's runs", terms, unit, citation, of=device))
    return max(means, default=None)


def _mean_of_months(working: Working, obligation: Obligation, months: list[MonthFacts]) -> float | None:
    figures = []
    for facts in months:
        figure = past_result_for(obligation, facts)
        if figure is None and facts.state != "idle":
            figure = _mean_of_runs(working, obligation, [facts]).value
        if figure is not None:
            figures.append(figure)
    return fmean(figures) if figures else None


def _mean_of_a_group(working: Working, obligation: Obligation, evidence: Evidence) -> float | None:
    """Return the lines' emissions over their aluminum. A line brings no tonnage that is unknown before its start."""
    rates_and_tons = []
    for months in filter(has_run, evidence):
        tons = [facts.basis_tons for facts in months if facts.basis_tons is not None or not facts.is_before_the_start]
        rates_and_tons.append((_mean_of_runs(working, obligation, months).value, sum_if_known(tons)))
    return weighted_mean(rates_and_tons)


def month_lb_per_ton(facts: MonthFacts, months_around: list[MonthFacts], scope: Scope = "total") -> float | None:
    """Return one month's rate. A roof that was not due in it takes the mean of its half-year's runs."""
    if facts.reported_lb_per_ton is not None and scope != "roof":
        return facts.reported_lb_per_ton
    if not facts.source.has_runs:
        return facts.figure_without_runs
    if not facts.takes_roof_runs:
        return facts.stacks.lb_per_ton

    runs = list(facts.counted_runs)
    if not runs and facts.state == "not_due" and not facts.is_before_the_start:
        half = HalfYear.of(facts.month)
        runs = [run for other in months_around if HalfYear.of(other.month) == half for run in other.counted_runs]
    total = sum_if_known([run.lb_per_ton for run in runs])
    if not runs or total is None:
        return None
    roof = total / len(runs)
    return roof if scope == "roof" else sum_if_known([roof, facts.stacks.lb_per_ton])


def short_half_years(months: list[MonthFacts]) -> dict[HalfYear, int]:
    """Return the half-years whose mean stands in for an untested month and has too few runs, each with its count."""
    standing_in = set()
    for facts in months:
        if facts.state == "not_due" and facts.takes_roof_runs and not facts.is_before_the_start:
            standing_in.add(HalfYear.of(facts.month))
    short = {}
    for half in sorted(standing_in):
        count = sum(len(facts.counted_runs) for facts in months if HalfYear.of(facts.month) == half)
        if count < MIN_RUNS:
            short[half] = count
    return short


def _emissions_over_aluminum(obligation: Obligation, evidence: Evidence) -> float | None:
    """Return a year's or the plant's figure. A furnace adds its emissions to the plant's, and no aluminum."""
    total_lb = 0.0
    total_tons = 0.0
    for months in evidence:
        for facts in months:
            if facts.state == "idle":
                continue
            rate = month_lb_per_ton(facts, months, obligation.scope)
            tons = facts.basis_tons
            if tons is None and past_result_for(obligation, facts) is not None:
                tons = _tons_by_days(facts, months)
            if rate is None or tons is None:
                if facts.is_before_the_start:
                    continue
                return None
            total_lb += rate * tons
            if not (obligation.scope == "plant" and facts.source.is_furnace):
                total_tons += tons
    return total_lb / total_tons if total_tons else None


def _tons_by_days(facts: MonthFacts, months: list[MonthFacts]) -> float:
    """Return the weight of a past result whose tonnage is unknown: its days, at the mean daily tons of the others."""
    known = [other for other in months if other.basis_tons]
    known_days = sum(other.month.last_day.day for other in known)
    tons_per_day = sum(other.basis_tons or 0 for other in known) / known_days if known else 1
    return facts.month.last_day.day * tons_per_day
