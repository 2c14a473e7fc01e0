"""One source's month: the roof's mean, the stacks' share, the limit and the verdict."""

from dataclasses import dataclass
from datetime import date
from statistics import fmean

from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.determinations.interpretations import decisions_applied
from pipeline.evaluation.determinations.siting import flag_site
from pipeline.evaluation.determinations.stacks import Primary, primary_share
from pipeline.evaluation.facts.waivers import month_subject
from pipeline.evaluation.outcomes import MonthDetail, Run, SourceMonth, count_holds, only_voided_by_a_person
from pipeline.evaluation.runs import production
from pipeline.evaluation.runs.finishing import per_ton
from pipeline.evaluation.runs.stack import StackRun
from pipeline.evaluation.working import Term
from pipeline.log.state import READINGS
from pipeline.methods.units import percent_off
from pipeline.rules import thresholds
from pipeline.rules.findings import Finding
from pipeline.rules.limits import Limit, Verdict, is_worse
from pipeline.rules.spacing import spacing_fault
from pipeline.settings.source import Source


@dataclass
class MonthEvaluation:
    context: Context
    source: Source
    month: Month
    runs: list[Run]
    stack_runs: list[StackRun]  # of all time

    def __post_init__(self) -> None:
        self._working = self.context.working()
        in_force = self.source.limit_on(self.month.first_day)
        self._limit = in_force.limit if in_force else None

    def result(self) -> SourceMonth:
        context, working, source, month, limit = self.context, self._working, self.source, self.month, self._limit
        calendar_tons = production.tons_in(context, source, month.days)
        if calendar_tons == 0 and not self.runs:
            working.rests_on(production.rows_of(context, source)[day] for day in month.days)
            detail = MonthDetail(
                events=tuple(sorted(working.events)), files=tuple(sorted(working.files)), aluminum_tons=0
            )
            return SourceMonth(
                source.id, "idle", limit.value if limit else None, limit.name if limit else None, 0, 0, detail=detail
            )
        rate, roof = (None, None) if source.is_furnace else self._roof()
        valid = [run for run in self.runs if run.status == "valid"]
        primary = primary_share(working, source, month, self.stack_runs)
        total = self._total(roof, primary)
        if limit is None:
            working.flag("limit.missing", day=month.first_day)
        for run in (*self.runs, *primary.shown):
            working.events.update(run.detail.events)
            working.files.update(run.detail.files)
        self._flag_conflicts()
        verdict = self._verdict(total, valid, rate, primary)
        findings = () if verdict == "not_due" else self._waived(valid)
        working.events.update(finding.waiver.seq for finding in findings if finding.waiver)
        anode_rates = [each.tons_per_hour or 0 for each in primary.counted if source.is_furnace]
        detail = MonthDetail(
            steps=tuple(working.steps),
            events=tuple(sorted(working.events)),
            files=tuple(sorted(working.files)),
            limit_citation=limit.citation if limit else "",
            subpart=limit.subpart if limit else None,
            band_top_lb_per_ton=limit.band_top if limit else None,
            roof_lb_per_hour=fmean(run.lb_per_hour or 0 for run in valid) if valid else None,
            primary_lb_per_hour=primary.lb_per_hour,
            aluminum_tons=None if source.is_furnace else calendar_tons,
            furnace_tons_per_hour=fmean(anode_rates) if anode_rates else None,
            decisions=decisions_applied(source, self.runs, primary.shown, findings),
        )
        stack_findings = [] if verdict == "not_due" else [each.run.findings for each in primary.counted]
        return SourceMonth(
            source.id,
            verdict,
            limit.value if limit else None,
            limit.name if limit else None,
            valid_runs=len(primary.counted if source.is_furnace else valid),
            open_holds=count_holds(findings, *(run.findings for run in valid), *stack_findings),
            total_lb_per_ton=_plain(total),
            roof_lb_per_ton=_plain(roof),
            primary_lb_per_ton=_plain(primary.lb_per_ton),
            production_tons_per_hour=_plain(rate),
            findings=findings,
            runs=tuple(self.runs),
            stack_runs=tuple(primary.shown),
            detail=detail,
        )

    def _production_days(self, runs: list[Run]) -> list[date]:
        if self.source.production_basis == "calendar_month":
            return self.month.days
        last_days = [self.context.days_of(run.start, run.end)[-1] for run in runs]
        return production.trailing_days(max(last_days)) if runs else []

    def _roof(self) -> tuple[Term | None, Term | None]:
        context, working, source = self.context, self._working, self.source
        days = self._production_days([run for run in self.runs if run.status == "valid"])
        rate = production.aluminum_rate(context, working, source, days, source.production_basis or "") if days else None
        production.flag_unusual_days(context, working, source, self.month, days)
        origin = f"the tonnage of {days[0]} to {days[-1]}, in the working of {self.month}" if days else ""
        self.runs = [per_ton(run, rate, origin) for run in self.runs]
        valid = [run for run in self.runs if run.status == "valid"]
        self._flag_runs(valid)
        flag_site(context, working, source, self.month)
        if not (rate and valid):
            return rate, None
        terms = [
            working.given("Re", "Roof run", run.lb_per_ton or 0, "lb/ton", "the run's working", of=run.id, link=run.id)
            for run in valid
        ]
        return rate, working.mean("Es", "Roof", terms, "lb/ton", "Method 14A §8.2; 40 CFR 63.848(a)")

    def _total(self, roof: Term | None, primary: Primary) -> Term | None:
        if primary.lb_per_ton is None or (roof is None and not self.source.is_furnace):
            return None
        terms = [primary.lb_per_ton] if roof is None else [roof, primary.lb_per_ton]
        return self._working.total("Et", "Total", terms, "lb/ton", "40 CFR 60.195(b)(1); 63.847(e)(1)")

    def _flag_runs(self, valid: list[Run]) -> None:
        working = self._working
        if len(valid) < thresholds.MIN_RUNS:
            working.flag("month.run_count", valid=len(valid), required=thresholds.MIN_RUNS)
        elif self._limit and self._limit.subpart == "LL" and (why := spacing_fault([(r.start, r.end) for r in valid])):
            working.flag("month.run_spacing", runs=[run.id for run in valid], why=why)
        if pending := [run.id for run in self.runs if run.status == "pending"]:
            working.flag("month.run_pending", runs=pending)
        hours = {run.id: run.hours or 0 for run in valid if run.method == "14"}
        for run_id, own in hours.items():
            if percent_off(own, mean := fmean(hours.values())) > thresholds.RUN_LENGTH_MAX_PCT:
                working.flag(
                    "month.run_lengths", run=run_id, hours=own, mean_hours=mean, max_pct=thresholds.RUN_LENGTH_MAX_PCT
                )

    def _flag_conflicts(self) -> None:
        state, touching = self.context.state, []
        for raised in state.open_conflicts():
            data = raised.data
            if data["kind"] == READINGS:
                sensor = self.context.instruments.get(fold(data["sensor"]))
                runs = self.runs if sensor and sensor.source == self.source.id else []
                touches = any(
                    r.start.timestamp() < data["last_s"] and data["first_s"] <= r.end.timestamp() for r in runs
                )
            else:
                touches = any(
                    f.seq in self._working.events for f in state.facts[data["kind"]].get(tuple(data["key"]), [])
                )
            touching += [raised.seq] * touches
        if touching:
            self._working.flag("month.conflict", conflicts=touching)

    def _waived(self, valid: list[Run]) -> tuple[Finding, ...]:
        under_ll = self._limit is not None and self._limit.subpart == "LL"
        two_runs = len(valid) == thresholds.MIN_RUNS_WITH_APPROVAL and not under_ll
        findings = sorted(self._working.findings, key=lambda finding: finding.rank)
        subject = month_subject(self.month)
        return self.context.waivers.applied(findings, self.source.id, subject, self.month.days, two_runs=two_runs)

    def _verdict(self, total: Term | None, valid: list[Run], rate: Term | None, primary: Primary) -> Verdict:
        source, limit = self.source, self._limit
        if source.roof_testing == "half_yearly" and not source.is_furnace and len(self.runs) < thresholds.MIN_RUNS:
            return "not_due"
        if total is None or limit is None or any(f.severity == "wait" and f.open for f in self._waived(valid)):
            return "incomplete"
        verdict = limit.verdict(total, rounded=source.rounding == "limit_digits")
        worst_case = primary.lb_per_ton or 0.0
        if rate:
            worst_case += fmean(run.detail.worst_case_lb_per_hour or 0 for run in valid) / rate
        if is_worse(limit.verdict(worst_case), verdict):
            self._working.flag("month.sensitive", total=float(worst_case))
        self._flag_voided_runs(limit, verdict, valid, rate, primary)
        return verdict

    def _flag_voided_runs(
        self, limit: Limit, verdict: Verdict, valid: list[Run], rate: Term | None, primary: Primary
    ) -> None:
        def counts(run: Run) -> bool:
            return run.status == "valid" or (only_voided_by_a_person(run) and run.lb_per_ton is not None)

        voided = [run for run in (*self.runs, *primary.shown) if run.status != "valid" and counts(run)]
        if not voided:
            return
        total = (
            primary_share(self.context.working(), self.source, self.month, self.stack_runs, counts).lb_per_ton or 0.0
        )
        if rate:
            runs = [run for run in self.runs if counts(run)]
            days = self._production_days(runs)
            tons = production.tons_in(self.context, self.source, days)
            total += fmean(run.lb_per_hour or 0 for run in runs) / (tons / (24 * len(days)) if tons else rate)
        if is_worse(limit.verdict(total, rounded=self.source.rounding == "limit_digits"), verdict):
            self._working.flag("month.voided_run", runs=[run.id for run in voided], total=float(total))


def _plain(term: float | None) -> float | None:
    return None if term is None else float(term)
