"""Picks the months that an obligation is judged on, and says whether they hold anything to judge."""

from dataclasses import replace

from pipeline.base.periods import Month
from pipeline.evaluation.determinations.month_facts import CountedRun, MonthFacts
from pipeline.evaluation.determinations.obligation import Obligation
from pipeline.evaluation.determinations.viewpoints import Viewpoint
from pipeline.rules.findings import Finding, finding
from pipeline.rules.limits import Verdict
from pipeline.rules.thresholds import MIN_RUNS, YEARLY_WINDOW_MONTHS

Evidence = list[list[MonthFacts]]  # by source, and then by month


def evidence_for(viewpoint: Viewpoint, obligation: Obligation) -> Evidence:
    evidence = []
    for source_id in obligation.source_ids:
        months = obligation.period.months
        evidence.append(
            [viewpoint.facts(source_id, obligation.pollutant, month, obligation.schedule) for month in months]
        )
    if obligation.is_one_month:
        return [[_within_the_limits_dates(obligation, evidence[0][0])]]
    if obligation.is_one_month_of_the_plant and _is_a_test_month([months[0] for months in evidence]):
        return [[_with_its_latest_test(viewpoint, obligation, months[0])] for months in evidence]
    if obligation.period.averaging == "by_tonnage":
        return [[_weighed_if_possible(viewpoint, facts) for facts in months] for months in evidence]
    return evidence


def all_months(evidence: Evidence) -> list[MonthFacts]:
    return [facts for months in evidence for facts in months]


def has_run(months: list[MonthFacts]) -> bool:
    """Return whether a source takes part in a period. It does not if it was idle or had not started."""
    for facts in months:
        has_a_figure = bool(facts.counted_runs) or facts.reported_lb_per_ton is not None
        if facts.state != "idle" and (has_a_figure or not facts.is_before_the_start):
            return True
    return False


def nothing_to_judge(obligation: Obligation, evidence: Evidence) -> Verdict | None:
    """Return `idle` or `not_due` if the schedule asks for no test in the period and no whole test was made."""
    months = all_months(evidence)
    answered = [facts for facts in months if not facts.is_before_the_start]
    if answered and all(facts.state == "idle" for facts in answered) and not any(map(has_run, evidence)):
        return "idle"
    if not answered or not obligation.period.is_over or not obligation.needs_a_limit:
        return "not_due"
    if obligation.is_one_month_of_the_plant:
        return None if _is_a_test_month(months) else "not_due"
    if obligation.is_one_month or obligation.period.averaging == "each_month":
        return None if any(facts.state == "due" for facts in months) else "not_due"
    return None


def _is_a_test_month(month_of_each_source: list[MonthFacts]) -> bool:
    """Return whether any source was due or was tested. A furnace's yearly figure does not make the lines due."""
    lines = [facts for facts in month_of_each_source if facts.takes_roof_runs]
    return any(facts.state == "due" for facts in lines or month_of_each_source)


def _weighed_if_possible(viewpoint: Viewpoint, facts: MonthFacts) -> MonthFacts:
    """Return a month that was tested before the plant's first as one before the start, if its tonnage is unknown."""
    if facts.basis_tons is None and not viewpoint.settings.answers_for(facts.month):
        return replace(facts, state="not_due", is_before_the_start=True)
    return facts


def _within_the_limits_dates(obligation: Obligation, facts: MonthFacts) -> MonthFacts:
    """Return a month with only the runs that started while a further limit was in force."""
    extra = obligation.extra_limit
    if extra is None or not obligation.covers_part_of_its_month or not facts.source.has_runs:
        return facts
    made = facts.roof_runs if facts.takes_roof_runs else facts.stack_runs_made
    made_within = {run.id for run in made if extra.since <= run.start.date() <= extra.until}
    if not made_within and (facts.takes_roof_runs or extra.since > facts.month.first_day):
        return replace(facts, state="not_due", counted_runs=())
    return replace(
        facts,
        counted_runs=tuple(counted_run for counted_run in facts.counted_runs if counted_run.run.id in made_within),
    )


def _with_its_latest_test(viewpoint: Viewpoint, obligation: Obligation, facts: MonthFacts) -> MonthFacts:
    """Return a line's month with its latest three runs, if the line had no test in a month in which others did."""
    if not _may_bring_an_earlier_test(viewpoint, facts):
        return facts
    runs: list[CountedRun] = list(facts.counted_runs)
    roof_findings = list(facts.findings.roof)
    for months_back in range(1, YEARLY_WINDOW_MONTHS):
        earlier = viewpoint.facts(facts.source.id, obligation.pollutant, facts.month - months_back, obligation.schedule)
        if earlier.counted_runs:
            runs = [*earlier.counted_runs, *runs]
            roof_findings += earlier.findings.roof
        if len(runs) >= MIN_RUNS:
            findings = facts.findings._replace(test=(), roof=tuple(roof_findings))
            return replace(facts, state="due", counted_runs=tuple(runs), findings=findings)
    return replace(facts, state="due")


def _may_bring_an_earlier_test(viewpoint: Viewpoint, facts: MonthFacts) -> bool:
    if not facts.takes_roof_runs or facts.is_before_the_start or facts.state == "idle":
        return False
    if facts.state == "not_due":
        return True
    under_its_own_limit = viewpoint.facts(facts.source.id, facts.source.pollutant, facts.month)
    owes_a_test = under_its_own_limit.state == "due" and under_its_own_limit.main_limit is not None
    return not (facts.roof_runs or facts.awaited_run_count or owes_a_test)


def earlier_tests_held(obligation: Obligation, evidence: Evidence) -> list[Finding]:
    """Return a hold for each line that is tested monthly, and yet brings an earlier month's test to the plant's."""
    if not obligation.is_one_month_of_the_plant:
        return []
    holds = []
    for facts in all_months(evidence):
        if facts.schedule.roof == "monthly" and facts.counted_runs and not facts.roof_runs:
            tested_in = Month.of(facts.counted_runs[-1].run.start)
            holds.append(finding("plant.earlier_test", source=facts.source.id, month=str(tested_in)))
    return holds
