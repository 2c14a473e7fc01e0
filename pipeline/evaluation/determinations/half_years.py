"""The half-year: the federal verdict under Subpart LL, averaging groups, and the list of excess emissions."""

from dataclasses import dataclass, field
from datetime import date
from statistics import fmean

from pipeline.base.periods import HalfYear, Month, days_from
from pipeline.evaluation.determinations.evaluator import Evaluator
from pipeline.evaluation.determinations.siting import flag_site
from pipeline.evaluation.determinations.stacks import primary_share
from pipeline.evaluation.outcomes import Run, SourceMonth, Step, count_holds, only_voided_by_a_person
from pipeline.evaluation.runs import production
from pipeline.evaluation.working import Term, Working
from pipeline.rules.findings import INTERNAL, Finding
from pipeline.rules.limits import OVER_THE_LIMIT, Limit, Verdict, group_limit, is_worse
from pipeline.rules.thresholds import MIN_RUNS
from pipeline.settings.plant import AveragingGroup
from pipeline.settings.source import Source

_CITATION = "40 CFR 63.847(d)(1)"


@dataclass(frozen=True)
class SourceHalfYear:
    """`basis` says what the verdict rests on: the half-year's own mean, or the verdicts of its months."""

    id: str
    basis: str
    verdict: Verdict
    limit_lb_per_ton: float | None
    limit_name: str | None
    valid_runs: int
    open_holds: int
    total_lb_per_ton: float | None
    roof_lb_per_ton: float | None
    primary_lb_per_ton: float | None
    aluminum_tons: float | None
    group: str | None
    findings: tuple[Finding, ...]
    steps: tuple[Step, ...] = field(default=(), repr=False, compare=False, metadata=INTERNAL)

    @property
    def decided_by(self) -> str:
        return f"Its group, {self.group}" if self.group else "Its months" if self.basis == "months" else "Its mean"


@dataclass(frozen=True)
class GroupHalfYear:
    id: str
    sources: tuple[str, ...]
    verdict: Verdict
    limit_lb_per_ton: float
    limit_name: str
    total_lb_per_ton: float | None
    open_holds: int

    @property
    def decided_by(self) -> str:
        return f"The mean of {', '.join(self.sources)}"


@dataclass(frozen=True)
class Excess:
    source: str
    period: str
    verdict: Verdict
    limit_name: str
    limit: float
    figure: float
    unit: str = "lb/ton"


@dataclass(frozen=True)
class HalfYearResult:
    """An empty `excess_emissions` means that there were none only if `complete` is true."""

    half_year: str
    complete: bool
    sources: tuple[SourceHalfYear, ...]
    groups: tuple[GroupHalfYear, ...]
    excess_emissions: tuple[Excess, ...]

    @property
    def determinations(self) -> list[SourceHalfYear | GroupHalfYear]:
        return [*self.sources, *self.groups]

    @property
    def conclusion(self) -> str:
        if not self.complete:
            known = (
                "These are the excess emissions known so far"
                if self.excess_emissions
                else "No excess emission is known so far"
            )
            return (
                f"{known}. The half-year's record is incomplete, so there may be "
                f"{'more' if self.excess_emissions else 'some'}."
            )
        return "There were these excess emissions." if self.excess_emissions else "There were no excess emissions."


def half_year_subject(half: HalfYear) -> str:
    return f"half-year {half}"


def evaluate_half_year(evaluator: Evaluator, half: HalfYear, today: date) -> HalfYearResult:
    settings = evaluator.context.settings
    groups = [group for group in settings.averaging_groups if group.since <= half.months[0].first_day]
    group_of = {source_id: group.id for group in groups for source_id in group.sources}
    sources = {s.id: _HalfYearOf(evaluator, s, half, today).result(group_of.get(s.id)) for s in settings.sources}
    group_results = tuple(_group(group, [sources[source_id] for source_id in group.sources]) for group in groups)
    determinations: list[SourceHalfYear | GroupHalfYear] = [*group_results]
    determinations += [result for result in sources.values() if result.basis == "half_year" and not result.group]
    excess = [
        Excess(d.id, str(half), d.verdict, d.limit_name or "", d.limit_lb_per_ton or 0, d.total_lb_per_ton or 0)
        for d in determinations
        if d.verdict in OVER_THE_LIMIT
    ]
    complete = "incomplete" not in [result.verdict for result in sources.values()] + [g.verdict for g in group_results]
    for source in settings.sources:
        for month in half.months:
            result = evaluator.month(source, month)
            binding = result.detail.subpart != "LL"
            excess += _monthly_excess(result, month, binding=binding)
            verdicts = [extra.verdict for extra in result.extra_limits] + [result.verdict] * binding
            complete &= "incomplete" not in verdicts
    return HalfYearResult(str(half), complete, tuple(sources.values()), group_results, tuple(excess))


def _monthly_excess(result: SourceMonth, month: Month, *, binding: bool) -> list[Excess]:
    """Under Subpart LL a month's own verdict is early warning, and no excess."""
    own = (result.verdict, result.limit_name, result.limit_lb_per_ton, result.total_lb_per_ton, "lb/ton")
    judged = [own] * binding + [(e.verdict, e.name, e.limit, e.figure, e.unit) for e in result.extra_limits]
    return [
        Excess(result.id, str(month), verdict, name or "", limit or 0, figure or 0, unit)
        for verdict, name, limit, figure, unit in judged
        if verdict in OVER_THE_LIMIT
    ]


def _group(group: AveragingGroup, lines: list[SourceHalfYear]) -> GroupHalfYear:
    """Total emissions over total aluminum (40 CFR 63.846). The limit is that for the lines that ran."""
    running = [line for line in lines if line.verdict != "idle"]
    limit = group_limit(group.rule, max(len(running), 2))
    tons, total = sum(line.aluminum_tons or 0 for line in running), None
    if tons and all(line.total_lb_per_ton is not None and line.aluminum_tons is not None for line in running):
        total = sum((line.total_lb_per_ton or 0) * (line.aluminum_tons or 0) for line in running) / tons
    verdict: Verdict = "incomplete" if running else "idle"
    if total is not None and all(line.verdict != "incomplete" for line in running):
        verdict = limit.verdict(total)
    holds = sum(line.open_holds for line in lines)
    return GroupHalfYear(group.id, group.sources, verdict, limit.value, limit.name, total, holds)


@dataclass
class _HalfYearOf:
    evaluator: Evaluator
    source: Source
    half: HalfYear
    today: date

    def result(self, group: str | None) -> SourceHalfYear:
        context, source, months = self.evaluator.context, self.source, self.half.months
        working, days = context.working(), days_from(months[0].first_day, months[-1].last_day)
        results = [self.evaluator.month(source, month) for month in months]
        in_force = next(filter(None, (source.limit_on(month.first_day) for month in months)), None)
        limit = in_force.limit if in_force else None
        by_mean = source.roof_testing == "half_yearly" or (limit is not None and limit.subpart == "LL") or bool(group)
        idle = all(result.verdict == "idle" for result in results)
        runs = [run for result in results for run in result.runs]
        valid = [run for run in runs if run.status == "valid"]
        roof = self._roof(working, results, valid)
        primary = primary_share(working, source, months[-1], self.evaluator.stack_runs(source))
        total = None
        if primary.lb_per_ton is not None and (roof is not None or source.is_furnace):
            terms = [term for term in (roof, primary.lb_per_ton) if term is not None]
            total = float(working.total("Et", "Total", terms, "lb/ton", _CITATION))
        tons = None if source.is_furnace else production.tons_in(context, source, days)
        if by_mean:
            self._flag_for_the_mean(working, runs, limit, total, needs_tons=bool(group) and tons is None)
        else:
            working.findings.clear()
            if incomplete := [str(m) for m, r in zip(months, results, strict=True) if r.verdict == "incomplete"]:
                working.flag("half_year.month", months=incomplete)
        if self.today <= days[-1]:
            working.flag("half_year.open", day=days[-1])
        findings = (
            () if idle else context.waivers.applied(working.findings, source.id, half_year_subject(self.half), days)
        )
        holds = count_holds(findings, *(run.findings for run in (*valid, *(each.run for each in primary.counted))))
        return SourceHalfYear(
            source.id,
            "half_year" if by_mean else "months",
            "idle" if idle else self._verdict(findings, limit, total) if by_mean else _worst_month(findings, results),
            limit.value if limit else None,
            limit.name if limit else None,
            len(primary.counted if source.is_furnace else valid),
            holds if by_mean and not idle else sum(result.open_holds for result in results),
            None if idle else total,
            None if roof is None else float(roof),
            None if primary.lb_per_ton is None else float(primary.lb_per_ton),
            tons,
            group,
            findings,
            tuple(working.steps),
        )

    def _roof(self, working: Working, results: list[SourceMonth], valid: list[Run]) -> Term | None:
        """The mean of all valid runs, each at its own month's production rate."""
        months = zip(self.half.months, results, strict=True)
        if unrated := [str(month) for month, r in months if r.valid_runs and r.runs and r.roof_lb_per_ton is None]:
            working.flag("production.missing", what=f"{self.source.id} has no production rate for {', '.join(unrated)}")
        if not (valid := [run for run in valid if run.lb_per_ton is not None]):
            return None
        terms = [
            working.given("Re", "Roof run", r.lb_per_ton or 0, "lb/ton", "the run's working", of=r.id) for r in valid
        ]
        return working.mean("Es", "Roof", terms, "lb/ton", _CITATION)

    def _flag_for_the_mean(
        self, working: Working, runs: list[Run], limit: Limit | None, total: float | None, *, needs_tons: bool
    ) -> None:
        context, source, months = self.evaluator.context, self.source, self.half.months
        if limit is None:
            working.flag("limit.missing", day=months[0].first_day)
        if needs_tons:
            working.flag("production.missing", what=f"The group needs the tonnage of {source.id} for every day")
        if source.is_furnace:
            return
        valid = [run for run in runs if run.status == "valid"]
        if len(valid) < MIN_RUNS:
            working.flag("month.run_count", valid=len(valid), required=MIN_RUNS)
        if pending := [run.id for run in runs if run.status == "pending"]:
            working.flag("month.run_pending", runs=pending)
        for month in sorted({Month.of(run.start) for run in valid}):  # a month that is not due raises none of these
            flag_site(context, working, source, month)
            production.flag_unusual_days(context, working, source, month, month.days)
        if limit and total is not None and all(run.lb_per_ton is not None for run in valid):
            self._flag_worse_readings(working, runs, valid, limit, total)

    def _flag_worse_readings(
        self, working: Working, runs: list[Run], valid: list[Run], limit: Limit, total: float
    ) -> None:
        rounded = self.source.rounding == "limit_digits"
        verdict, stacks = limit.verdict(total, rounded=rounded), total - fmean(run.lb_per_ton or 0 for run in valid)
        rates = {
            run.id: self.evaluator.month(self.source, Month.of(run.start)).production_tons_per_hour for run in runs
        }
        worst = stacks + fmean((run.detail.worst_case_lb_per_hour or 0) / (rates[run.id] or 1) for run in valid)
        if is_worse(limit.verdict(worst), verdict):
            working.flag("month.sensitive", total=worst)
        if voided := [run for run in runs if only_voided_by_a_person(run)]:
            usual = fmean(rates[run.id] or 1 for run in valid)
            with_them = stacks + fmean((run.lb_per_hour or 0) / (rates[run.id] or usual) for run in (*valid, *voided))
            if is_worse(limit.verdict(with_them, rounded=rounded), verdict):
                working.flag("month.voided_run", runs=[run.id for run in voided], total=with_them)

    def _verdict(self, findings: tuple[Finding, ...], limit: Limit | None, total: float | None) -> Verdict:
        if limit is None or total is None or any(finding.severity == "wait" for finding in findings):
            return "incomplete"
        return limit.verdict(total, rounded=self.source.rounding == "limit_digits")


def _worst_month(findings: tuple[Finding, ...], results: list[SourceMonth]) -> Verdict:
    verdicts = {result.verdict for result in results}
    if "exceeds" in verdicts:
        return "exceeds"
    return "incomplete" if findings else "exemplary_band" if "exemplary_band" in verdicts else "complies"
