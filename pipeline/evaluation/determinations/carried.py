"""The account behind a figure: what is missing from it, and the holds on what it uses."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from pipeline.base.periods import HalfYear, Month
from pipeline.evaluation.context import Context
from pipeline.evaluation.determinations.figures import reported, short_half_years
from pipeline.evaluation.determinations.gathering import Tally, flag_conflicts
from pipeline.evaluation.determinations.obligations import Question
from pipeline.evaluation.outcomes import Run
from pipeline.evaluation.runs import production
from pipeline.rules.findings import Finding, finding
from pipeline.rules.limits import Verdict
from pipeline.rules.spacing import spacing_fault
from pipeline.rules.thresholds import MIN_RUNS

MonthStanding = Callable[[Tally], tuple[Verdict, tuple[Finding, ...]]]  # its verdict, and the holds on that verdict


def account(context: Context, question: Question, tallies: list[list[Tally]], standing: MonthStanding) -> list[Finding]:
    found: list[Finding] = []
    for own in (own for own in tallies if any(tally.state != "idle" for tally in own)):
        if question.is_one_month:
            found += _of_one_month(own[0])
        else:
            carried = [*_LongerPeriod(context, question, own, standing).findings()]
            found += [_from(own[0].source.id, each) for each in carried] if len(tallies) > 1 else carried
    return found


def _from(origin: str, found: Finding) -> Finding:
    return replace(
        found, of=f"{origin} {found.of}".strip(), message=f"{origin[0].upper()}{origin[1:]}: {found.message}"
    )


def _holds_of(runs: Iterable[Run]) -> list[Finding]:
    return [_from(f"run {run.id}", each) for run in runs for each in run.findings if each.severity == "hold"]


def is_of_a_run(found: Finding) -> bool:
    return "run " in found.of


def _of_one_month(tally: Tally) -> list[Finding]:
    of_runs = _holds_of(each.run for each in tally.counted)
    if tally.state == "not_due":
        return of_runs
    return [*(each for part in tally.amiss for each in part), *of_runs, *_holds_of(tally.stacks.counted)]


@dataclass
class _LongerPeriod:
    """One source's part in a period of several months."""

    context: Context
    question: Question
    tallies: list[Tally]
    standing: MonthStanding

    def findings(self) -> Iterator[Finding]:
        period, seen = self.question.period, set()
        incomplete = []
        for tally in self.tallies:
            if period.rule != "mean_of_runs" and tally.state == "due" and self.standing(tally)[0] == "incomplete":
                incomplete.append(str(tally.month))
            for each in self._used(tally):
                wanted = each.severity == "hold" or (each.waits and str(tally.month) not in incomplete)
                if wanted and (mark := (each.of, each.check, each.basis, each.open)) not in seen:
                    seen.add(mark)
                    yield each if each.of else self._waived(_from(str(tally.month), each), tally.month)
        earlier = [str(tally.month) for tally in self.tallies if reported(self.question, tally)]
        if earlier and period.rule in ("mean_of_months", "by_tonnage"):
            yield finding("month.reported_earlier", months=earlier)
        for half, count in short_half_years(self.tallies).items() if period.rule == "by_tonnage" else ():
            yield _from(str(half), finding("month.run_count", valid=count, required=MIN_RUNS))
        if incomplete:
            yield replace(finding("half_year.month", months=incomplete), citation=period.citation)
        if period.rule == "mean_of_runs" and self.tallies[-1].source.on_the_roof:
            own = self._of_the_runs(spacing_carried=any(check == "month.run_spacing" for _, check, _, _ in seen))
            yield from self.context.waivers.applied(
                own, self._source_id, self.context.waivers.period(period.reported_in), period.days
            )

    @property
    def _source_id(self) -> str:
        return self.tallies[0].source.id

    def _waived(self, carried: Finding, month: Month) -> Finding:
        """Besides on its own month, it can be waived on that month's half-year, or on the period that carries it."""
        for period in (HalfYear.of(month), self.question.period.reported_in):
            (carried,) = self.context.waivers.applied(
                [carried], self._source_id, self.context.waivers.period(period), month.days
            )
        return carried

    def _used(self, tally: Tally) -> Iterator[Finding]:
        question, amiss = self.question, tally.amiss
        by_months = question.period.rule != "mean_of_runs"
        roof = bool(tally.counted) or (by_months and tally.state == "due")
        by_tonnage = question.period.rule == "by_tonnage" and not tally.earlier
        stacks = roof or by_tonnage if by_months else tally is self.tallies[-1]
        yield from amiss.gaps
        if roof:
            yield from (*amiss.roof, *(each for each in amiss.test if each.severity == "hold"))
            yield from _holds_of(each.run for each in tally.counted)
        if stacks and (question.scope != "roof" or tally.state == "due"):
            yield from (*amiss.stacks, *_holds_of(tally.stacks.counted))
        if tally.state == "due" and (roof or stacks):
            yield from self.standing(tally)[1]
        if (len(question.subject.source_ids) > 1 or question.period.rule == "by_tonnage") and not tally.earlier:
            yield from self._of_the_tonnage(tally)
        unrated = any(each.lb_per_ton is None for each in tally.counted)
        if tally.closed and (
            unrated
            or (stacks and question.scope != "roof" and tally.source.on_the_roof and tally.stacks.lb_per_ton is None)
        ):
            yield finding("month.closed_short", what="its tonnage" if unrated else "a stack test")

    def _of_the_tonnage(self, tally: Tally) -> tuple[Finding, ...]:
        """Lines are weighed by all of their aluminum, in months without a run too."""
        context, working, source, days = self.context, self.context.working(), tally.source, tally.month.days
        if tally.basis_tons is None:
            working.flag("production.missing", what=f"The tonnage of {source.id} is needed for every day")
        if not tally.counted:
            production.flag_unusual_days(context, working, source, tally.month, days)
            rows = production.rows_of(context, source)
            flag_conflicts(context, working, {rows[day].seq for day in days if day in rows})
        return context.waivers.applied(working.findings, source.id, self.context.waivers.period(tally.month), days)

    def _of_the_runs(self, *, spacing_carried: bool) -> Iterator[Finding]:
        by_month = [[each.run for each in tally.counted] for tally in self.tallies]
        runs = [run for own in by_month for run in own]
        if len(runs) < MIN_RUNS:
            yield finding("month.run_count", valid=len(runs), required=MIN_RUNS)
            return
        spread = any(len(own) >= MIN_RUNS and not spacing_fault([(r.start, r.end) for r in own]) for own in by_month)
        if any(tally.subpart == "LL" for tally in self.tallies if tally.counted) and not (spread or spacing_carried):
            why = "no month has three that are rightly spread"
            yield finding("month.run_spacing", runs=[run.id for run in runs], why=why)
