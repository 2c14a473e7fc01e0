"""The one way to a verdict. A question goes in; the figure, the verdict, and the account of both come out."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from statistics import median

from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import listed
from pipeline.evaluation.determinations.carried import account
from pipeline.evaluation.determinations.doubts import Doubt, Way, everything_left_out, settings_under, ways
from pipeline.evaluation.determinations.figures import Figure, figure_of
from pipeline.evaluation.determinations.gathering import Tally
from pipeline.evaluation.determinations.obligations import OWN, Period, Question, asked
from pipeline.evaluation.determinations.viewpoints import Basis, Tallies
from pipeline.evaluation.outcomes import Run, Step
from pipeline.methods.units import settled
from pipeline.rules.findings import Finding, Said, finding
from pipeline.rules.limits import BEST_TO_WORST, Verdict, is_worse
from pipeline.rules.plausibility import MIN_NEIGHBORS, NEIGHBORING_MONTHS, UNUSUAL_RATIO
from pipeline.settings.bearing import differences


@dataclass(frozen=True)
class Determination:
    question: Question
    verdict: Verdict
    figure: Figure
    counted: tuple[Run, ...]
    left_out: tuple[Run, ...]  # each one's findings say why
    findings: tuple[Finding, ...]  # those of the runs and months that it uses too, each marked with its origin
    doubts: tuple[Finding, ...]  # the holds among them that are on this verdict itself
    steps: tuple[Step, ...]

    @property
    def open_holds(self) -> int:
        return count_holds(self.findings)


def count_holds(findings: Iterable[Finding]) -> int:
    """Once a check on each run, month or period."""
    return len({(each.of, each.check) for each in findings if each.holds})


class Determiner:
    def __init__(self, tallies: Tallies) -> None:
        self.tallies, self.context = tallies, tallies.context
        self._months: dict[tuple[str, Month], Determination] = {}
        self._totals: dict[tuple[str, Month], float | None] = {}

    def own_limit(self, source_id: str, month: Month) -> Determination:
        """A month as it is now, against the limit in force."""
        if (source_id, month) not in self._months:
            basis = Basis(self.tallies, month)
            self._months[source_id, month] = self.determine(basis, asked(basis, source_id, month)[OWN])
        return self._months[source_id, month]

    def determine(self, basis: Basis, question: Question, today: date = date.max) -> Determination:
        tallies, working, period = question.tallies(basis), self.context.working(), question.period
        flat = [tally for own in tallies for tally in own]
        working.steps += flat[0].steps if question.is_one_month else ()
        figure = figure_of(working, question, tallies)
        findings = account(self.context, question, tallies, self._standing)
        untested = self._untested(question, flat, figure, findings)
        if untested and (period.rule == "by_tonnage" or all(tally.earlier for tally in flat)):
            findings = [
                each
                for each in findings
                if each.severity == "note" or (each.severity == "hold" and question.is_one_month)
            ]
        if question.limit is None and not untested and period.rule != "each_month":
            findings.append(finding("limit.missing", day=period.months[0].first_day))
        if (
            isinstance(period.reported_in, HalfYear)
            and today <= (last_day := period.months[-1].last_day)
            and not untested
        ):
            findings.append(replace(finding("half_year.open", day=last_day), citation=period.citation))
        if (
            figure.value is None
            and question.limit
            and not (untested or period.rule == "each_month" or any(f.waits for f in findings))
        ):
            findings.append(finding("figure.missing", unit=question.unit, limit=question.limit.name))
        verdict = untested or self._verdict(question, flat, figure, findings)
        doubts: tuple[Finding, ...] = ()
        if period.rule != "each_month" and verdict not in ("incomplete", "idle"):
            raised = [*self._unusually_low(question, verdict, figure), *self._worse_ways(basis, question, verdict)]
            carried = {(each.check, each.basis) for each in findings}
            raised = [each for each in raised if (each.check, each.basis) not in carried]
            subject = self.context.waivers.period(period.reported_in)
            doubts = self.context.waivers.applied(raised, question.subject.id, subject, period.days)
        stacks = [own[-1].stacks for own in tallies] if period.rule == "mean_of_runs" else [t.stacks for t in flat]
        counted = {
            run.id: run for run in (*(c.run for t in flat for c in t.counted), *(r for s in stacks for r in s.counted))
        }
        shown = {run.id: run for run in (*(r for t in flat for r in t.runs), *(r for s in stacks for r in s.shown))}
        return Determination(
            question,
            verdict,
            Figure() if verdict == "idle" else figure,
            tuple(counted.values()),
            tuple(run for run in shown.values() if run.id not in counted),
            tuple(sorted((*findings, *doubts), key=lambda each: each.rank)),
            doubts,
            tuple(working.steps),
        )

    def figure_if_complete(self, basis: Basis, question: Question) -> float | None:
        """For a figure that is shown without a limit, as the rolling mean of a chart is."""
        tallies = question.tallies(basis)
        missing = any(each.waits for each in account(self.context, question, tallies, self._standing))
        return None if missing else figure_of(self.context.working(), question, tallies).value

    def _standing(self, tally: Tally) -> tuple[Verdict, tuple[Finding, ...]]:
        if tally.closed:
            return tally.closed.verdict, ()  # its tally has every finding that was frozen
        month = self.own_limit(tally.source.id, tally.month)
        return month.verdict, month.doubts

    @staticmethod
    def _untested(question: Question, tallies: list[Tally], figure: Figure, findings: list[Finding]) -> Verdict | None:
        if all(tally.state == "idle" for tally in tallies):
            return "idle"
        if question.limit is None and all(tally.has_only_further_limits for tally in tallies):
            return "not_due"
        period, untested = question.period, [tally.state != "due" for tally in tallies]
        if (
            all(tally.earlier for tally in tallies)
            or not period.is_over
            or (period.rule == "each_month" and all(untested))
        ):
            return "not_due"
        if period.rule == "by_tonnage" and len(period.months) == 1 and any(t.state == "not_due" for t in tallies):
            return "not_due"
        if question.is_one_month:
            return "not_due" if tallies[0].state == "not_due" else None
        empty = question.period.rule == "mean_of_months" and figure.value is None
        return "not_due" if empty and not any(each.waits for each in findings) else None

    def _verdict(self, question: Question, tallies: list[Tally], figure: Figure, findings: list[Finding]) -> Verdict:
        missing = any(each.waits for each in findings)
        if question.period.rule == "each_month":
            verdicts = {self._standing(tally)[0] for tally in tallies}
            if "exceeds" in verdicts or missing:
                return "exceeds" if "exceeds" in verdicts else "incomplete"
            return "exemplary_band" if "exemplary_band" in verdicts else "complies"
        if missing or question.limit is None or figure.value is None:
            return "incomplete"
        return question.limit.verdict(figure.value, rounded=question.rounded)

    def _unusually_low(self, question: Question, verdict: Verdict, figure: Figure) -> list[Finding]:
        if question.unit == "%" or not (
            question.is_one_month and question.key == OWN and verdict in BEST_TO_WORST and figure.value is not None
        ):
            return []
        month, working = question.period.months[0], self.context.working()
        totals = (self._total(question, month - back) for back in range(1, NEIGHBORING_MONTHS + 1))
        usual = [total for total in totals if total is not None]
        if len(usual) >= MIN_NEIGHBORS and settled(UNUSUAL_RATIO * figure.value) < settled(median(usual)):
            why = "under a fifth of the last twelve months' median, as when every run has one slip of unit or dilution"
            working.flag_unusual("The month's total", figure.value, question.unit, why)
        return working.findings

    def _total(self, like: Question, month: Month) -> float | None:
        if (key := (like.subject.id, month)) not in self._totals:
            tally, question = self.tallies.standing(*key), replace(like, period=Period(month, (month,)))
            working = self.context.working()
            own = None if tally.state == "idle" else figure_of(working, question, [[tally]]).value
            self._totals[key] = tally.reported_lb_per_ton or own
        return self._totals[key]

    def _worse_ways(self, basis: Basis, question: Question, verdict: Verdict) -> Iterator[Finding]:
        """For each check, the first way of taking the doubts that makes a verdict worse."""
        doubts, throughout = doubts_of(basis, question)
        raised: set[str] = set()
        for check, way in ways(doubts):
            tried = replace(basis, way=way, throughout=way & throughout)
            if check not in raised and (worse := self._worse(basis, tried, question, verdict, check)):
                raised.add(check)
                yield worse
        if not raised & {"month.voided_run", "month.left_out"} and (way_of_all := everything_left_out(doubts)):
            yield from filter(
                None, [self._worse(basis, replace(basis, way=way_of_all), question, verdict, "month.left_out")]
            )

    def _worse(self, basis: Basis, tried: Basis, question: Question, verdict: Verdict, check: str) -> Finding | None:
        source_id, period = question.subject.source_ids[0], question.period.reported_in
        again = asked(tried, source_id, period)
        pairs = [(again[question.key], verdict)] if question.key in again and verdict in BEST_TO_WORST else []
        if question.key == OWN and check == "month.settings_changed":  # a limit or a group that has been taken out
            pairs += [(again[key], "complies") for key in sorted(again.keys() - asked(basis, source_id, period).keys())]
        for other, than in pairs:
            total = figure_of(self.context.working(), other, other.tallies(tried)).value
            if total is not None and other.limit and is_worse(other.limit.verdict(total, rounded=other.rounded), than):
                return self._doubted(check, tried.way, other, total)
        return None

    def _doubted(self, check: str, way: Way, question: Question, total: float) -> Finding:
        doubts, limit = sorted(way), question.limit.name if question.limit else ""
        words = listed(doubt.words for doubt in doubts)
        if check == "month.settings_changed":
            then, now = settings_under(self.context, way), self.context.settings
            edits = (
                differences(then, now, s, month, question.pollutant)
                for s in question.subject.source_ids
                for month in question.period.months
            )
            words += f", before the edit of {listed(sorted({key for edit in edits for key in edit}))},"
        facts: dict[str, object] = {"what": Said(words), "unit": Said(question.unit), "limit": Said(f"“{limit}”")}
        if check != "month.sensitive":
            facts["runs" if check == "month.voided_run" else "of"] = [doubt.of for doubt in doubts]
        return finding(check, total=total, **facts)


def doubts_of(basis: Basis, question: Question) -> tuple[list[Doubt], Way]:
    """Those of every month that it uses; and the edits among them that reach its first run, and so all of it."""
    found: dict[Doubt, None] = {}
    throughout: set[Doubt] = set()
    for tallies in question.tallies(basis):
        first = next((tally for tally in tallies if tally.runs), None)
        for tally in tallies:
            own = basis.doubts(tally.source.id, tally.month)
            found |= dict.fromkeys(own)
            throughout |= {doubt for doubt in own if doubt.kind == "earlier" and tally is first}
    return list(found), frozenset(throughout)
