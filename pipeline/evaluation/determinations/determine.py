"""The one way to a verdict. An obligation goes in, and its determination comes out."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from statistics import median

from pipeline.base.memo import remembered
from pipeline.base.periods import HalfYear, Month
from pipeline.evaluation.determinations import carried
from pipeline.evaluation.determinations.determination import Determination, count_holds, worse_than
from pipeline.evaluation.determinations.doubt_holds import doubt_finding, holds_for_removed_limits, holds_from_doubts
from pipeline.evaluation.determinations.doubts import moved_doubt
from pipeline.evaluation.determinations.evidence import (
    Evidence,
    all_months,
    earlier_tests_held,
    evidence_for,
    nothing_to_judge,
)
from pipeline.evaluation.determinations.figures import Figure, figure_of
from pipeline.evaluation.determinations.frozen import frozen
from pipeline.evaluation.determinations.ledger import Ledger
from pipeline.evaluation.determinations.month_facts import MonthFacts
from pipeline.evaluation.determinations.month_store import MonthStore
from pipeline.evaluation.determinations.obligation import Obligation, Period
from pipeline.evaluation.determinations.obligations import obligations_for
from pipeline.evaluation.determinations.released_months import determinations_in
from pipeline.evaluation.determinations.removed_sources import RemovedSources
from pipeline.evaluation.determinations.viewpoints import Viewpoint
from pipeline.evaluation.facts.records import required
from pipeline.evaluation.outcomes import Run
from pipeline.methods.units import settled
from pipeline.rules.findings import Finding, finding
from pipeline.rules.limits import BEST_TO_WORST, Verdict
from pipeline.rules.plausibility import MIN_NEIGHBORS, NEIGHBORING_MONTHS, UNUSUAL_RATIO
from pipeline.rules.pollutants import FLUORIDE

_MonthOf = tuple[str, str, Month]  # a source's id, a pollutant and a month
_ANY_MONTH = Period.of_month(Month(2000, 1))


class Determiner:
    def __init__(self, store: MonthStore) -> None:
        self.store = store
        self._removed_sources = RemovedSources(store)
        self.ledger = Ledger(store)
        self.memo = store.memo

    @remembered
    def main(self, source_id: str, pollutant: str, month: Month) -> Determination:
        """Return the answer to a pollutant's main limit in a month, as it is now."""
        viewpoint = Viewpoint(self.store, reopened=month)
        return self.determine(viewpoint, obligations_for(viewpoint, source_id, pollutant, month)[0])

    @remembered
    def of_month(self, source_id: str, pollutant: str, month: Month) -> list[Determination]:
        """Return the answers to all of a pollutant's limits in a month, as they are now, with the main one first."""
        viewpoint = Viewpoint(self.store, reopened=month)
        further = obligations_for(viewpoint, source_id, pollutant, month)[1:]
        return [
            self.main(source_id, pollutant, month),
            *(self.determine(viewpoint, obligation) for obligation in further),
        ]

    def determine(self, viewpoint: Viewpoint, obligation: Obligation, today: date = date.max) -> Determination:
        """Return the answer to one obligation: its figure, its verdict, and the findings that bear on them."""
        context = viewpoint.context(obligation.pollutant)
        evidence = evidence_for(viewpoint, obligation)
        working = context.working()
        if obligation.is_one_month:
            working.steps += evidence[0][0].steps
        figure = figure_of(working, obligation, evidence)
        findings = carried.findings_behind(context, obligation, evidence)

        verdict = nothing_to_judge(obligation, evidence) or _has_no_figure_yet(obligation, figure, findings)
        if verdict:
            findings = _kept_without_a_test(obligation, evidence, findings)
        else:
            findings += _what_else_is_missing(obligation, figure, findings, today)
            verdict = self._verdict(obligation, evidence, figure, findings)

        findings = carried.without_repeats([*findings, *self._holds_on_its_months(viewpoint, obligation, evidence)])
        verdict_holds = self._holds_on_the_verdict(viewpoint, obligation, evidence, verdict, figure, findings)
        findings = sorted([*findings, *verdict_holds], key=lambda found: found.rank)
        if verdict == "idle":
            figure = Figure()
        limit = obligation.limit
        return Determination(
            reported_under=obligation.subject_id,
            reported_in=obligation.period.reported_in,
            pollutant=obligation.pollutant,
            is_main=obligation.is_main,
            scope=obligation.scope,
            period=obligation.period.name,
            limit_name=limit.name if limit else None,
            limit=limit.value if limit else None,
            unit=obligation.unit,
            citation=limit.citation if limit else "",
            subpart=limit.subpart if limit else None,
            verdict=verdict,
            figure=figure.value,
            open_holds=count_holds(findings),
            findings=tuple(findings),
            roof=figure.roof,
            stacks=figure.stacks,
            counted_runs=_counted_runs(obligation, evidence),
            verdict_holds=verdict_holds,
            steps=tuple(working.steps),
        )

    def figure_if_complete(self, obligation: Obligation) -> float | None:
        """Return a figure that is shown without a limit, as the rolling mean of a chart is."""
        viewpoint = Viewpoint(self.store)
        context = viewpoint.context(obligation.pollutant)
        evidence = evidence_for(viewpoint, obligation)
        if any(found.waits for found in carried.findings_behind(context, obligation, evidence)):
            return None
        return figure_of(context.working(), obligation, evidence).value

    def _verdict(self, obligation: Obligation, evidence: Evidence, figure: Figure, findings: list[Finding]) -> Verdict:
        is_incomplete = any(found.waits for found in findings)
        if obligation.period.averaging == "each_month":
            verdicts = {self._standing_verdict(facts) for facts in all_months(evidence)}
            if "exceeds" in verdicts:
                return "exceeds"
            if is_incomplete or "incomplete" in verdicts:
                return "incomplete"
            return "exemplary_band" if "exemplary_band" in verdicts else "complies"
        if is_incomplete or obligation.limit is None or figure.value is None:
            return "incomplete"
        return obligation.limit.verdict(figure.value, rounded=obligation.is_rounded)

    def _standing_verdict(self, facts: MonthFacts) -> Verdict:
        as_closed = self._as_closed(facts)
        return as_closed[0].verdict if as_closed else self.main(*_month_of(facts)).verdict

    def _as_closed(self, facts: MonthFacts) -> list[Determination]:
        """Return the frozen answers for a month's pollutant, which are none while the month is open."""
        closing = self.store.closing(facts.source.id, facts.month)
        answers = determinations_in(frozen(closing), facts.month) if closing else []
        return [answer for answer in answers if answer.pollutant == facts.source.pollutant]

    def _holds_on_its_months(
        self, viewpoint: Viewpoint, obligation: Obligation, evidence: Evidence
    ) -> Iterator[Finding]:
        """Yield the holds on the verdicts of a longer period's months. A half-year takes those of all their limits."""
        if obligation.is_one_month:
            return
        context = viewpoint.context(obligation.pollutant)
        period = obligation.period.reported_in
        months = all_months(evidence)
        if isinstance(period, HalfYear) and obligation.is_main:
            months = [viewpoint.facts(obligation.subject_id, obligation.pollutant, month) for month in period.months]
        for facts in months:
            if isinstance(period, HalfYear):
                answers = self.of_month(*_month_of(facts))
                holds = [*(hold for answer in answers for hold in answer.verdict_holds), *self._moves(facts, answers)]
            else:
                holds = list(self.main(*_month_of(facts)).verdict_holds)
            for hold in holds:
                found = carried.carried_from_a_month(context, obligation, facts, hold)
                yield carried.with_its_source(obligation, facts.source.id, found)

    def _moves(self, facts: MonthFacts, answers_now: list[Determination]) -> Iterator[Finding]:
        """Yield a hold for each limit under which a closed month would now have a worse verdict."""
        if not self.store.closing(facts.source.id, facts.month):
            return
        scenario = frozenset([moved_doubt(facts.source.id, facts.month)])
        for now in worse_than(answers_now, self._as_closed(facts)):
            yield doubt_finding("month.moved", scenario, now.limit_name or "", required(now.figure), now.unit)

    def _holds_on_the_verdict(
        self,
        viewpoint: Viewpoint,
        obligation: Obligation,
        evidence: Evidence,
        verdict: Verdict,
        figure: Figure,
        findings: list[Finding],
    ) -> tuple[Finding, ...]:
        """Return the holds that doubt the verdict itself, less any that the period has from one of its months."""
        period = obligation.period
        holds = []
        if verdict != "incomplete":
            holds += self._unusually_low(obligation, verdict, figure)
            holds += holds_from_doubts(viewpoint, obligation, verdict)
            holds += earlier_tests_held(obligation, evidence)
        if obligation.is_main:
            holds += holds_for_removed_limits(viewpoint, obligation)
        # A row that nothing read does not say its pollutant. Every source has a result for fluoride, so it goes there.
        if obligation.is_main and obligation.pollutant == FLUORIDE:
            if isinstance(period.reported_in, Month):
                holds += self.ledger.holds(obligation.subject_id, period.reported_in)
            holds += self._removed_sources.holds(period.reported_in)
        if not holds:
            return ()
        known = {(found.check, found.basis) for found in findings}
        holds = [hold for hold in holds if (hold.check, hold.basis) not in known]
        waivers = viewpoint.context(obligation.pollutant).waivers
        return waivers.applied(holds, obligation.subject_id, waivers.period(period.reported_in), period.days)

    def _unusually_low(self, obligation: Obligation, verdict: Verdict, figure: Figure) -> list[Finding]:
        """Return a hold if a month's figure is under a fifth of the median of the twelve before it."""
        is_judged = obligation.is_one_month and obligation.is_main and verdict in BEST_TO_WORST
        if not is_judged or figure.value is None or obligation.unit == "%":
            return []
        month = obligation.period.months[0]
        like = replace(obligation, period=_ANY_MONTH)
        totals = [self._total(like, month - back) for back in range(1, NEIGHBORING_MONTHS + 1)]
        known = [total for total in totals if total is not None]
        working = self.store.context.working()
        if len(known) >= MIN_NEIGHBORS and settled(UNUSUAL_RATIO * figure.value) < settled(median(known)):
            why = "under a fifth of the last twelve months' median, as when every run has one slip of unit or dilution"
            working.flag_unusual("The month's total", figure.value, obligation.unit, why)
        return working.findings

    @remembered
    def _total(self, like: Obligation, month: Month) -> float | None:
        """Return another month's figure in an obligation's unit, or the result that the plant reported for it."""
        facts = Viewpoint(self.store).facts(like.subject_id, like.pollutant, month)
        if facts.reported_lb_per_ton is not None or facts.state == "idle":
            return facts.reported_lb_per_ton
        obligation = replace(like, period=Period.of_month(month))
        return figure_of(self.store.context.working(), obligation, [[facts]]).value


def _month_of(facts: MonthFacts) -> _MonthOf:
    return facts.source.id, facts.source.pollutant, facts.month


def _has_no_figure_yet(obligation: Obligation, figure: Figure, findings: list[Finding]) -> Verdict | None:
    """Return `not_due` for a mean of months in which no test was made and none is missing."""
    is_empty = obligation.period.averaging == "mean_of_months" and figure.value is None
    return "not_due" if is_empty and not any(found.waits for found in findings) else None


def _kept_without_a_test(obligation: Obligation, evidence: Evidence, findings: list[Finding]) -> list[Finding]:
    """Return the findings that a period keeps when it has nothing to judge."""
    is_before_the_start = all(facts.is_before_the_start for facts in all_months(evidence))
    if obligation.period.averaging == "by_tonnage" or (is_before_the_start and not obligation.is_one_month):
        return [found for found in findings if found.severity == "note"]
    if is_before_the_start or not obligation.needs_a_limit:
        return [found for found in findings if found.severity != "wait"]
    return findings


def _what_else_is_missing(
    obligation: Obligation, figure: Figure, findings: list[Finding], today: date
) -> list[Finding]:
    """Return what keeps an obligation from a verdict, beyond what its months lack."""
    period = obligation.period
    has_its_own_figure = period.averaging != "each_month"
    missing = []
    if obligation.limit is None and has_its_own_figure:
        missing.append(finding("limit.missing", day=period.months[0].first_day))
    last_day = period.months[-1].last_day
    if isinstance(period.reported_in, HalfYear) and today <= last_day:
        missing.append(replace(finding("half_year.open", day=last_day), citation=period.citation))
    is_explained = bool(missing) or any(found.waits for found in findings)
    if obligation.limit and figure.value is None and has_its_own_figure and not is_explained:
        missing.append(finding("figure.missing", unit=obligation.unit, limit=obligation.limit.name))
    return missing


def _counted_runs(obligation: Obligation, evidence: Evidence) -> tuple[Run, ...]:
    runs = {counted_run.run.id: counted_run.run for facts in all_months(evidence) for counted_run in facts.counted_runs}
    for months in evidence:
        for facts in months[-1:] if obligation.period.averaging == "mean_of_runs" else months:
            runs |= {run.id: run for run in facts.stacks.counted}
    return tuple(runs.values())
