"""Gathers one month of a source: the runs that count, the stacks' share, the tonnage, and what is amiss."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from pipeline.base.periods import Month
from pipeline.evaluation.context import Context
from pipeline.evaluation.determinations.conflicts import flag_conflicts
from pipeline.evaluation.determinations.month_facts import (
    MonthFacts,
    MonthFindings,
    MonthState,
    as_counted,
    is_valid,
    pending_finding,
)
from pipeline.evaluation.determinations.schedules import TestingSchedule
from pipeline.evaluation.determinations.siting import flag_siting
from pipeline.evaluation.determinations.stacks import NO_STACKS, Stacks, stack_share
from pipeline.evaluation.determinations.starts import has_started
from pipeline.evaluation.facts.records import required
from pipeline.evaluation.outcomes import Run
from pipeline.evaluation.runs import production
from pipeline.evaluation.runs.cos import cos_lb_per_ton
from pipeline.evaluation.runs.finishing import per_ton
from pipeline.evaluation.runs.opacity import opacity_pct
from pipeline.evaluation.runs.orphans import Orphan
from pipeline.evaluation.runs.stack import StackRun
from pipeline.methods.units import percent_off
from pipeline.rules.citations import FURNACE
from pipeline.rules.findings import Finding, finding
from pipeline.rules.pollutants import FLUORIDE
from pipeline.rules.spacing import spacing_fault
from pipeline.rules.thresholds import MIN_RUNS, MIN_RUNS_WITH_APPROVAL, RUN_LENGTH_MAX_PCT
from pipeline.settings.source import Source


@dataclass(kw_only=True)
class MonthGatherer:
    """`counts` says which runs count. In a trial, recent tonnage stands in where the month has no rate."""

    context: Context
    source: Source
    month: Month
    schedule: TestingSchedule
    roof_runs: list[Run]
    stack_runs: list[StackRun]  # up to the end of the month
    orphans: Sequence[Orphan] = ()
    counts: Callable[[Run], bool] = is_valid
    is_a_trial: bool = False

    def __post_init__(self) -> None:
        self._working = self.context.working()
        self._events_checked: set[int] = set()
        self._days = self.schedule.days_of(self.month)
        self.stack_runs = [
            stack_run
            for stack_run in self.stack_runs
            if stack_run.month != self.month or stack_run.run.start.date() in self._days
        ]
        self._stack_runs_made = [stack_run.run for stack_run in self.stack_runs if stack_run.month == self.month]

    def gather(self) -> MonthFacts:
        """Return the month's facts: its runs at their production rate, its stacks, and what was found in each."""
        context = self.context
        source = self.source
        month = self.month

        tons_per_hour = self._apply_the_production_rate() if self.schedule.roof else None
        counted = [run for run in self.roof_runs if self.counts(run)]
        if self.schedule.roof and not self.is_a_trial:
            flag_siting(context, self._working, source, month)
            self._flag_the_method_and_lengths(counted)
        roof_findings = self._take_findings(self.roof_runs)

        stacks, figure_without_runs = self._stacks_or_other_figure()
        stack_findings = self._take_findings(stacks.shown)

        self._working.rests_on(row.fact for orphan in self.orphans for row in orphan.rows)
        awaited_findings = pending_finding(self.roof_runs) + tuple(orphan.finding for orphan in self.orphans)
        findings = MonthFindings(
            awaited_runs=self._with_waivers(awaited_findings, len(counted)),
            test=self._with_waivers(self._test_findings(counted), len(counted)),
            roof=self._with_waivers(roof_findings, len(counted)),
            stacks=self._with_waivers(stack_findings, len(counted)),
        )

        tons = production.tons_in(context, source, month.days)
        state = self._state(tons, figure_without_runs, stack_findings)
        if state == "idle":
            self._working.rests_on(production.rows_of(context, source)[day] for day in month.days)

        facts = MonthFacts(
            source=source,
            month=month,
            schedule=self.schedule,
            state=state,
            roof_runs=tuple(self.roof_runs),
            counted_runs=as_counted(counted),
            awaited_run_count=sum(run.status == "pending" for run in self.roof_runs) + self._runs_without_a_sheet,
            stacks=stacks,
            figure_without_runs=figure_without_runs,
            standard_scale=context.settings.standard_scale,
            tons_per_hour=tons_per_hour and float(tons_per_hour),
            aluminum_tons=None if source.is_furnace else tons,
            basis_tons=production.basis_tons(context, source, month),
            findings=findings,
            steps=tuple(self._working.steps),
            events=frozenset(self._working.events),
            files=frozenset(self._working.files),
            events_read=self._events_read(),
        )
        return facts if self._is_answered_for(facts) else self._as_before_the_start(facts)

    @property
    def _runs_without_a_sheet(self) -> int:
        return sum(orphan.on_roof for orphan in self.orphans)

    def _apply_the_production_rate(self) -> float | None:
        """Return the month's tons per hour, and give each roof run its pounds per ton at that rate."""
        context = self.context
        source = self.source
        days = self.month.days
        if source.production_basis == "trailing_30_days":
            last_days = [context.days_of(run.start, run.end)[-1] for run in self.roof_runs if self.counts(run)]
            days = production.trailing_days(max(last_days)) if last_days else []

        tons_per_hour: float | None = None
        origin = ""
        if days:
            tons_per_hour = production.aluminum_rate(
                context, self._working, source, days, source.production_basis or ""
            )
            origin = f"the tonnage of {days[0]} to {days[-1]}, in the working of {self.month}"
        if self.is_a_trial:
            tons_per_hour = tons_per_hour or production.recent_tons_per_hour(context, source, self.month)
        else:
            production.flag_unusual_days(context, self._working, source, self.month, days)

        self.roof_runs = [per_ton(context, source, run, tons_per_hour, origin) for run in self.roof_runs]
        return tons_per_hour

    def _flag_the_method_and_lengths(self, counted: list[Run]) -> None:
        is_under_subpart_s = self.source.subpart_on(self.month.first_day) == "S"
        if is_under_subpart_s and any(run.method == "14A" for run in self.roof_runs):
            self._working.flag("site.method_approval")
        manifold_hours = {run.id: required(run.hours) for run in counted if run.method == "14"}
        for run_id, hours in manifold_hours.items():
            mean_hours = fmean(manifold_hours.values())
            if percent_off(hours, mean_hours) > RUN_LENGTH_MAX_PCT:
                self._working.flag(
                    "month.run_lengths", run=run_id, hours=hours, mean_hours=mean_hours, max_pct=RUN_LENGTH_MAX_PCT
                )

    def _stacks_or_other_figure(self) -> tuple[Stacks, float | None]:
        if self.source.measured == "balance":
            return NO_STACKS, cos_lb_per_ton(self.context, self._working, self.source, self.month)
        if self.source.measured == "observed":
            return NO_STACKS, opacity_pct(self.context, self._working, self.source, self._days)
        return stack_share(
            self._working, self.source, self.month, self.schedule.stacks, self.stack_runs, self.counts
        ), None

    def _test_findings(self, counted: list[Run]) -> tuple[Finding, ...]:
        """Return what keeps the month's roof runs from being a test by themselves."""
        if not self.schedule.roof:
            return ()
        if len(counted) < MIN_RUNS:
            return (finding("month.run_count", valid=len(counted), required=MIN_RUNS),)
        if self.source.subpart_on(self.month.first_day) == "LL":
            why = spacing_fault([(run.start, run.end) for run in counted])
            if why:
                return (finding("month.run_spacing", runs=[run.id for run in counted], why=why),)
        return ()

    def _take_findings(self, runs: Sequence[Run]) -> tuple[Finding, ...]:
        """Return the findings raised since the last call, with any conflict over what has been read since then."""
        working = self._working
        for run in runs:
            working.events.update(run.detail.events)
            working.files.update(run.detail.files)
        flag_conflicts(self.context, working, self.source.id, working.events - self._events_checked, runs)
        self._events_checked = set(working.events)
        return working.take_findings()

    def _with_waivers(self, findings: tuple[Finding, ...], valid_run_count: int) -> tuple[Finding, ...]:
        source = self.source
        month = self.month
        waivers = self.context.waivers
        if source.is_furnace:
            findings = tuple(map(_cited_for_a_furnace, findings))
        may_have_two_runs = valid_run_count == MIN_RUNS_WITH_APPROVAL and source.subpart_on(month.first_day) != "LL"
        marked = waivers.applied(findings, source.id, waivers.period(month), month.days, two_runs=may_have_two_runs)
        self._working.events.update(found.waiver.seq for found in marked if found.waiver)
        return marked

    def _was_measured(self, figure_without_runs: float | None) -> bool:
        if self.schedule.roof:
            return bool(self.roof_runs)
        return bool(self._stack_runs_made) or figure_without_runs is not None

    def _state(
        self, tons: float | None, figure_without_runs: float | None, findings: tuple[Finding, ...]
    ) -> MonthState:
        """Return whether the schedule has anything to judge in this month.

        `due` means that the month must have a verdict. A line that is tested each half-year needs no test in any one
        month, so its month is `not_due` unless it happens to hold a whole test, which is then judged.
        """
        was_measured = self._was_measured(figure_without_runs)
        if self.source.measured == "observed" and findings:
            return "due"
        if tons == 0 and not was_measured and not self.orphans:
            return "idle"
        if self.schedule.roof == "half_yearly" and len(self.roof_runs) + self._runs_without_a_sheet < MIN_RUNS:
            return "not_due"
        if self.source.measured == "observed" and not was_measured:
            return "not_due"
        return "due"

    def _events_read(self) -> frozenset[int]:
        tonnage = production.rows_of(self.context, self.source)
        events = {tonnage[day].seq for day in self.month.days if day in tonnage}
        for run in self._stack_runs_made:
            events.update(run.detail.events)
        return frozenset(events | self._working.events)

    def _is_answered_for(self, facts: MonthFacts) -> bool:
        """Return whether the month is judged. A whole test is judged even before the plant's first month."""
        if not self.source.answers_on(self.month.first_day):
            return False
        was_measured = self._was_measured(facts.figure_without_runs)
        if was_measured and facts.state == "due" and not facts.is_incomplete:
            return True
        if not self.context.settings.answers_for(self.month):
            return False
        return was_measured or bool(self.orphans) or has_started(self.context, self.source.id, self.month)

    def _as_before_the_start(self, facts: MonthFacts) -> MonthFacts:
        """Return the month with nothing missing from it. Its valid runs still count in any longer period."""
        past_result = None
        if self.source.pollutant == FLUORIDE:
            past_result = self.context.rows.of_month("past_results", self.source.id, self.month)
        if past_result:
            self._working.rests_on([past_result])
        roof_holds = tuple(found for found in facts.findings.roof if found.severity == "hold")
        return replace(
            facts,
            state="not_due",
            is_before_the_start=True,
            counted_runs=tuple(counted_run for counted_run in facts.counted_runs if counted_run.lb_per_ton is not None),
            awaited_run_count=0,
            reported_lb_per_ton=past_result.values["total_lb_per_ton"] if past_result else None,
            findings=MonthFindings(roof=roof_holds, stacks=facts.findings.stacks),
            events=frozenset(self._working.events),
            files=frozenset(self._working.files),
            events_read=self._events_read(),
        )


def _cited_for_a_furnace(found: Finding) -> Finding:
    if found.check.startswith("primary."):
        return replace(found, citation=f"{FURNACE.subpart_ll_testing}; 60.194")
    if found.check == "production.missing":
        return replace(found, citation=FURNACE.production)
    return found
