"""Collects the findings behind a figure: what is missing from it, and the holds on what it uses."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from pipeline.base.periods import HalfYear
from pipeline.evaluation.context import Context
from pipeline.evaluation.determinations.conflicts import flag_conflicts
from pipeline.evaluation.determinations.evidence import Evidence, has_run
from pipeline.evaluation.determinations.figures import past_result_for, short_half_years
from pipeline.evaluation.determinations.month_facts import MonthFacts
from pipeline.evaluation.determinations.obligation import Obligation
from pipeline.evaluation.outcomes import Run
from pipeline.evaluation.runs import production
from pipeline.rules.findings import Finding, finding
from pipeline.rules.spacing import spacing_fault
from pipeline.rules.thresholds import MIN_RUNS


def findings_behind(context: Context, obligation: Obligation, evidence: Evidence) -> list[Finding]:
    if obligation.is_one_month:
        return _of_one_month(evidence[0][0])
    found = []
    for months in filter(has_run, evidence):
        carried = _LongerPeriod(context, obligation, months).findings()
        found += [with_its_source(obligation, months[0].source.id, finding) for finding in carried]
    return found


def carried_from_a_month(context: Context, obligation: Obligation, facts: MonthFacts, found: Finding) -> Finding:
    """Return a month's finding as a longer period shows it.

    Besides on its own month, it can be waived on that month's half-year, or on the period that carries it.
    """
    if found.of:
        return found
    carried = _marked_as_from(str(facts.month), found)
    for period in (HalfYear.of(facts.month), obligation.period.reported_in):
        subject = context.waivers.period(period)
        (carried,) = context.waivers.applied([carried], facts.source.id, subject, facts.month.days)
    return carried


def with_its_source(obligation: Obligation, source_id: str, found: Finding) -> Finding:
    """Return a finding that names its source, if the obligation covers several."""
    return _marked_as_from(source_id, found) if len(obligation.source_ids) > 1 else found


def without_repeats(findings: Iterable[Finding]) -> list[Finding]:
    unique: dict[object, Finding] = {}
    for found in findings:
        unique.setdefault((found.of, found.check, found.basis, found.open), found)
    return list(unique.values())


def is_of_a_run(found: Finding) -> bool:
    return "run " in found.of


def _marked_as_from(origin: str, found: Finding) -> Finding:
    message = f"{origin[0].upper()}{origin[1:]}: {found.message}"
    return replace(found, of=f"{origin} {found.of}".strip(), message=message)


def _holds_of(runs: Iterable[Run]) -> list[Finding]:
    return [
        _marked_as_from(f"run {run.id}", found) for run in runs for found in run.findings if found.severity == "hold"
    ]


def _of_one_month(facts: MonthFacts) -> list[Finding]:
    if facts.state == "idle":
        return []
    of_roof_runs = _holds_of(counted_run.run for counted_run in facts.counted_runs)
    if facts.state == "not_due":
        return of_roof_runs
    return [*facts.findings.all, *of_roof_runs, *_holds_of(facts.stacks.counted)]


@dataclass
class _LongerPeriod:
    """One source's part in a period of several months, or in one that several sources share."""

    context: Context
    obligation: Obligation
    months: list[MonthFacts]

    def findings(self) -> list[Finding]:
        period = self.obligation.period
        # A mean of runs needs no month to be a whole test. The other periods need each month that is due.
        incomplete = []
        if period.averaging != "mean_of_runs":
            incomplete = [facts.month for facts in self.months if facts.is_incomplete]

        found = []
        for facts in self.months:
            for used in self._findings_used(facts):
                if used.severity == "hold" or (used.waits and facts.month not in incomplete):
                    found.append(carried_from_a_month(self.context, self.obligation, facts, used))
        found = without_repeats(self._once_each(found))

        if period.averaging in ("mean_of_months", "by_tonnage"):
            found += self._about_past_results()
        if period.averaging == "by_tonnage":
            for half, count in short_half_years(self.months).items():
                found.append(_marked_as_from(str(half), finding("month.run_count", valid=count, required=MIN_RUNS)))
        if incomplete:
            months = [str(month) for month in incomplete]
            found.append(replace(finding("half_year.month", months=months), citation=period.citation))
        if period.averaging == "mean_of_runs" and self.months[-1].takes_roof_runs:
            found += self._about_the_runs_as_a_test(found)
        return found

    @staticmethod
    def _once_each(findings: list[Finding]) -> Iterator[Finding]:
        """Yield a finding that several months share, as one about a stack test is, for the first of them alone."""
        seen = set()
        for found in findings:
            mark = (found.of if is_of_a_run(found) else "", found.check, found.basis, found.open)
            if mark not in seen:
                seen.add(mark)
                yield found

    def _findings_used(self, facts: MonthFacts) -> Iterator[Finding]:
        """Yield the findings on the parts of a month that the period's figure uses."""
        obligation = self.obligation
        yield from facts.findings.awaited_runs
        if self._uses_the_roof(facts):
            yield from facts.findings.roof
            yield from (found for found in facts.findings.test if found.severity == "hold")
            yield from _holds_of(counted_run.run for counted_run in facts.counted_runs)
        if self._uses_the_stacks(facts) and (obligation.scope != "roof" or facts.state == "due"):
            yield from facts.findings.stacks
            yield from _holds_of(facts.stacks.counted)
        is_of_a_group = len(obligation.source_ids) > 1
        if self._is_weighed(facts) or (is_of_a_group and not facts.is_before_the_start):
            yield from self._about_the_tonnage(facts)
        if facts.is_closed and not facts.is_incomplete:
            yield from self._what_it_was_closed_without(facts)

    def _is_weighed(self, facts: MonthFacts) -> bool:
        return self.obligation.period.averaging == "by_tonnage" and not facts.is_before_the_start

    def _uses_the_roof(self, facts: MonthFacts) -> bool:
        needs_every_month = self.obligation.period.averaging != "mean_of_runs"
        return bool(facts.counted_runs) or (needs_every_month and facts.state == "due")

    def _uses_the_stacks(self, facts: MonthFacts) -> bool:
        """A mean of runs takes the stack tests as they stand in its last month."""
        if self.obligation.period.averaging == "mean_of_runs":
            return facts is self.months[-1]
        return self._uses_the_roof(facts) or (self._is_weighed(facts) and facts.state != "idle")

    def _what_it_was_closed_without(self, facts: MonthFacts) -> Iterator[Finding]:
        needs_the_stacks = self._uses_the_stacks(facts) and self.obligation.scope != "roof" and facts.takes_roof_runs
        if any(counted_run.lb_per_ton is None for counted_run in facts.counted_runs):
            yield finding("month.closed_short", what="its tonnage")
        elif needs_the_stacks and facts.stacks.lb_per_ton is None:
            yield finding("month.closed_short", what="a stack test")

    def _about_the_tonnage(self, facts: MonthFacts) -> tuple[Finding, ...]:
        """Return what is amiss with a month's tonnage, which weighs a line in months without a run too."""
        context = self.context
        source = facts.source
        days = facts.month.days
        working = context.working()
        if facts.basis_tons is None:
            working.flag("production.missing", what=f"The tonnage of {source.id} is needed for every day")
        if not facts.counted_runs:
            production.flag_unusual_days(context, working, source, facts.month, days)
            rows = production.rows_of(context, source)
            flag_conflicts(context, working, source.id, {rows[day].seq for day in days if day in rows})
        return context.waivers.applied(working.findings, source.id, context.waivers.period(facts.month), days)

    def _about_past_results(self) -> list[Finding]:
        months = [str(facts.month) for facts in self.months if past_result_for(self.obligation, facts) is not None]
        return [finding("month.reported_earlier", months=months)] if months else []

    def _about_the_runs_as_a_test(self, carried: list[Finding]) -> tuple[Finding, ...]:
        """Return a finding if the period has too few runs, or under Subpart LL no month with three that are spread."""
        by_month = [[counted_run.run for counted_run in facts.counted_runs] for facts in self.months]
        run_ids = [run.id for runs in by_month for run in runs]
        is_under_subpart_ll = any(facts.subpart == "LL" for facts in self.months if facts.counted_runs)
        is_held_for_spacing = any(found.check == "month.run_spacing" for found in carried)
        if len(run_ids) < MIN_RUNS:
            fault = finding("month.run_count", valid=len(run_ids), required=MIN_RUNS)
        elif is_under_subpart_ll and not is_held_for_spacing and not any(map(_are_spread, by_month)):
            fault = finding("month.run_spacing", runs=run_ids, why="no month has three that are rightly spread")
        else:
            return ()
        period = self.obligation.period
        waivers = self.context.waivers
        return waivers.applied([fault], self.months[0].source.id, waivers.period(period.reported_in), period.days)


def _are_spread(runs: list[Run]) -> bool:
    return len(runs) >= MIN_RUNS and not spacing_fault([(run.start, run.end) for run in runs])
