"""The half-year: the federal verdict under Subpart LL, averaging groups, and the list of excess emissions."""

from dataclasses import dataclass, field, replace
from datetime import date

from pipeline.base.periods import HalfYear, Month
from pipeline.evaluation.determinations.coverage import coverage
from pipeline.evaluation.determinations.determine import Determination
from pipeline.evaluation.determinations.evaluator import Evaluator
from pipeline.evaluation.determinations.figures import Figure, aluminum_tons
from pipeline.evaluation.determinations.obligations import asked
from pipeline.evaluation.determinations.viewpoints import Basis
from pipeline.evaluation.facts.records import required
from pipeline.evaluation.outcomes import SourceMonth, Step
from pipeline.rules.citations import GROUP
from pipeline.rules.findings import INTERNAL, Finding
from pipeline.rules.limits import BLENDED, OVER_THE_LIMIT, Verdict
from pipeline.rules.pollutants import FLUORIDE
from pipeline.settings.source import Source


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
    citation: str = field(default="", metadata=INTERNAL)
    pollutants: "tuple[SourceHalfYear, ...]" = ()  # the others, each with the pollutant for its `id`
    unit: str = "lb/ton"  # of the limit, and of the next two
    figure: float | None = None
    limit: float | None = None
    pollutant: str = FLUORIDE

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
    findings: tuple[Finding, ...] = ()
    citation: str = field(default=GROUP, metadata=INTERNAL)
    pollutant: str = FLUORIDE
    unit = "lb/ton"

    @property
    def figure(self) -> float | None:
        return self.total_lb_per_ton

    @property
    def limit(self) -> float:
        return self.limit_lb_per_ton

    @property
    def decided_by(self) -> str:
        return f"The mean of {', '.join(self.sources)}"


@dataclass(frozen=True)
class Excess:
    """`decided_by` names the federal determination that stands in its place, if there is one."""

    source: str
    period: str
    verdict: Verdict
    limit_name: str
    limit: float
    figure: float
    unit: str = "lb/ton"
    decided_by: str | None = None
    pollutant: str = FLUORIDE


@dataclass(frozen=True)
class HalfYearResult:
    """An empty `excess_emissions` means that there were none only if `complete` is true."""

    half_year: str
    complete: bool
    sources: tuple[SourceHalfYear, ...]
    groups: tuple[GroupHalfYear, ...]
    excess_emissions: tuple[Excess, ...]
    coverage: str = ""  # which pollutants the conclusion covers, and what of the rules it does not

    @property
    def determinations(self) -> list[SourceHalfYear | GroupHalfYear]:
        """Of every pollutant, each under its source's or its group's id."""
        parts = (replace(part, id=each.id) for each in self.sources for part in (each, *each.pollutants))
        return [*parts, *self.groups]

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
        if any(not each.decided_by for each in self.excess_emissions):
            return "There were these excess emissions."
        if self.excess_emissions:
            return (
                "These figures were over their limits. In each case a longer or wider mean gives the federal verdict."
            )
        if any(each.open_holds for each in self.determinations):
            return "The figures show no excess emission, but holds are open, so that is not yet settled."
        return "There were no excess emissions."


def evaluate_half_year(evaluator: Evaluator, half: HalfYear, today: date) -> HalfYearResult:
    own, *others = (_of_pollutant(each, half, today) for each in evaluator.every)

    def parts(source_id: str) -> tuple[SourceHalfYear, ...]:
        return tuple(replace(s, id=s.pollutant) for other in others for s in other.sources if s.id == source_id)

    return HalfYearResult(
        str(half),
        all(each.complete for each in (own, *others)),
        tuple(replace(source, pollutants=parts(source.id)) for source in own.sources),
        tuple(group for each in (own, *others) for group in each.groups),
        tuple(excess for each in (own, *others) for excess in each.excess_emissions),
        coverage(evaluator.context.settings, half.months[-1].first_day),
    )


def _of_pollutant(evaluator: Evaluator, half: HalfYear, today: date) -> HalfYearResult:
    sources, groups, excess, complete = [], dict[str, GroupHalfYear](), list[Excess](), True
    pollutant, every = evaluator.context.pollutant, evaluator.context.settings.sources
    for source in (
        s for s in every if any(pollutant in (FLUORIDE, *s.on(m.first_day).pollutants) for m in half.months)
    ):
        result, own_groups = _of_source(evaluator, source, half, today, groups)
        sources.append(result)
        groups |= own_groups
        months = {month: evaluator.standing(source, month) for month in half.months}
        excess += _excess_of(result, half, months)
        verdicts = [extra.verdict for each in months.values() for extra in each.extra_limits]
        verdicts += [each.verdict for each in months.values() if each.detail.subpart != "LL" and pollutant == FLUORIDE]
        complete &= "incomplete" not in (result.verdict, *verdicts)
    for source, then in evaluator.departed if pollutant == FLUORIDE else ():
        recorded = then.survey.months_with_runs(source)
        months = {month: then.standing(source, month) for month in half.months}
        if any(month in recorded or result.closed for month, result in months.items()):
            excess += _excess_of(_of_source(then, source, half, today, {})[0], half, months)
    excess[:0] = [each for group in groups.values() for each in _if_over(group, half)]
    complete &= all(group.verdict != "incomplete" for group in groups.values())
    return HalfYearResult(
        str(half),
        complete,
        tuple(sources),
        tuple(groups.values()),
        tuple(replace(each, pollutant=pollutant) for each in excess),
    )


def _of_source(
    evaluator: Evaluator, source: Source, half: HalfYear, today: date, known: dict[str, GroupHalfYear]
) -> tuple[SourceHalfYear, dict[str, GroupHalfYear]]:
    """The source's own result, and those of its groups."""
    basis, groups = Basis(evaluator.tallies), {}
    own_question, *of_groups = asked(basis, source.id, half).values()
    for question in of_groups:
        name = question.subject.id
        groups[name] = known.get(name) or _group(evaluator.determiner.determine(basis, question, today))
    own, limit = evaluator.determiner.determine(basis, own_question, today), own_question.limit
    per_ton = own_question.unit == "lb/ton"
    result = SourceHalfYear(
        source.id,
        "months" if own_question.period.rule == "each_month" else "half_year",
        own.verdict,
        limit.value if limit and per_ton else None,
        limit.name if limit else None,
        sum((run.method == "stack") != source.on_the_roof for run in own.counted),
        own.open_holds,
        *(own.figure if per_ton else Figure()),
        aluminum_tons(own_question.tallies(basis)[0]),
        next(iter(groups), None),
        own.findings,
        own.steps,
        limit.citation if limit and limit.citation == BLENDED else own_question.period.citation,
        unit=own_question.unit,
        figure=own.figure.value,
        limit=limit.value if limit else None,
        pollutant=source.pollutant,
    )
    return result, groups


def _group(group: Determination) -> GroupHalfYear:
    subject, limit = group.question.subject, group.question.limit
    assert limit, "a group's rule always has a limit"
    figures = (limit.value, limit.name, group.figure.value, group.open_holds)
    return GroupHalfYear(
        subject.id, subject.source_ids, group.verdict, *figures, group.findings, pollutant=group.question.pollutant
    )


def _if_over(
    result: SourceHalfYear | GroupHalfYear | SourceMonth, period: Month | HalfYear, decided_by: str | None = None
) -> list[Excess]:
    if result.verdict not in OVER_THE_LIMIT:
        return []
    figures = (required(result.limit), required(result.figure), result.unit)
    return [Excess(result.id, str(period), result.verdict, result.limit_name or "", *figures, decided_by=decided_by)]


def _excess_of(own: SourceHalfYear, half: HalfYear, months: dict[Month, SourceMonth]) -> list[Excess]:
    group = own.group and f"the group {own.group}"
    found = _if_over(own, half, group) if own.basis == "half_year" else []
    for month, result in months.items():
        is_a_warning = own.basis == "half_year" and (result.detail.subpart == "LL" or own.pollutant != FLUORIDE)
        is_a_warning &= bool(group) or (
            result.detail.furnace_tons_per_hour is None and result.roof_lb_per_ton is not None
        )
        found += _if_over(result, month, (group or "the half-year") if is_a_warning else None)
        found += [
            Excess(
                "Whole plant" if extra.scope == "plant" else own.id,
                str(month),
                extra.verdict,
                extra.name,
                extra.limit,
                required(extra.figure),
                extra.unit,
            )
            for extra in result.extra_limits
            if extra.verdict in OVER_THE_LIMIT
        ]
    return found
