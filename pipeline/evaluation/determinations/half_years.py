"""Answers a half-year's obligations, and lists its excess emissions and its deviations.

Under Subpart LL a source's figure is the mean of all the half-year's valid roof runs, plus its stacks' figure as of
the last month. `evidence.py` picks the months, and `figures.py` does that arithmetic.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

from pipeline.base.periods import HalfYear, Month
from pipeline.evaluation.determinations.coverage import coverage
from pipeline.evaluation.determinations.determination import Determination
from pipeline.evaluation.determinations.evaluator import Evaluator
from pipeline.evaluation.determinations.evidence import evidence_for
from pipeline.evaluation.determinations.figures import past_result_for, sum_if_known
from pipeline.evaluation.determinations.obligation import Obligation
from pipeline.evaluation.determinations.obligations import obligations_for, obligations_of
from pipeline.evaluation.determinations.released_half_years import (
    Deviation,
    Excess,
    GroupHalfYear,
    HalfYearResult,
    SourceHalfYear,
)
from pipeline.evaluation.determinations.viewpoints import Viewpoint
from pipeline.evaluation.facts.records import required
from pipeline.rules.limits import BLENDED, OVER_THE_LIMIT
from pipeline.rules.pollutants import FLUORIDE
from pipeline.settings.source import Source


def evaluate_half_year(evaluator: Evaluator, half: HalfYear, today: date) -> HalfYearResult:
    settings = evaluator.context.settings
    group_answers: dict[tuple[str, str], Determination] = {}
    present = [
        _HalfYearOfSource(evaluator=evaluator, source=source, half=half, today=today, group_answers=group_answers)
        for source in settings.sources
    ]
    # What a source that has left the settings emitted is still listed.
    departed = [
        _HalfYearOfSource(evaluator=then, source=source, half=half, today=today, group_answers={})
        for source, then in evaluator.departed
    ]
    everyone = present + [source_half for source_half in departed if source_half.has_records]

    sources = tuple(source_half.released() for source_half in present)
    groups = {group.key: source_half.released_group(group) for source_half in present for group in source_half.groups}
    excesses = [_excess(answer) for answer in group_answers.values() if answer.verdict in OVER_THE_LIMIT]
    excesses += [excess for source_half in everyone for excess in source_half.excesses()]
    return HalfYearResult(
        half_year=str(half),
        complete=all(source_half.is_complete for source_half in present),
        sources=sources,
        groups=tuple(groups.values()),
        excess_emissions=tuple(dict.fromkeys(excesses)),
        coverage=coverage(settings.sources, half.months[-1].first_day),
        deviations=tuple(deviation for source_half in everyone for deviation in source_half.deviations()),
    )


def _excess(answer: Determination, decided_by: str | None = None) -> Excess:
    return Excess(
        source=answer.subject,
        period=str(answer.reported_in),
        verdict=answer.verdict,
        limit_name=answer.limit_name or "",
        limit=required(answer.limit),
        figure=required(answer.figure),
        unit=answer.unit,
        decided_by=decided_by,
        pollutant=answer.pollutant,
    )


@dataclass
class _HalfYearOfSource:
    """`group_answers` is shared among the sources, so that a group is determined once."""

    evaluator: Evaluator
    source: Source
    half: HalfYear
    today: date
    group_answers: dict[tuple[str, str], Determination]

    def __post_init__(self) -> None:
        self._viewpoint = Viewpoint(self.evaluator.store)
        obligations = obligations_of(self._viewpoint, self.source.id, self.half)
        self._main = {obligation.pollutant: obligation for obligation in obligations if obligation.is_main}
        self.groups = [obligation for obligation in obligations if not obligation.is_main]
        self._answers = {pollutant: self._determine(obligation) for pollutant, obligation in self._main.items()}
        for group in self.groups:
            if group.key not in self.group_answers:
                self.group_answers[group.key] = self._determine(group)

    def _determine(self, obligation: Obligation) -> Determination:
        return self.evaluator.determiner.determine(self._viewpoint, obligation, self.today)

    @property
    def has_records(self) -> bool:
        with_runs = set()
        for measured_runs, seen in self.evaluator.runs_by_pollutant.of_source(self.source):
            with_runs |= measured_runs.months_with_runs(seen)
        store = self.evaluator.store
        return any(month in with_runs or store.closing(self.source.id, month) for month in self.half.months)

    @property
    def is_complete(self) -> bool:
        """Return whether every limit has its answer. Subpart LL asks for no test in a single month."""
        answers = [*self._answers.values(), *(self.group_answers[group.key] for group in self.groups)]
        for month in self.half.months:
            answers += [
                determination
                for determination in self.evaluator.determinations(self.source, month)
                if determination.subpart != "LL"
            ]
        return all(answer.verdict != "incomplete" for answer in answers)

    def excesses(self) -> Iterator[Excess]:
        for pollutant, answer in self._answers.items():
            obligation = self._main[pollutant]
            if obligation.period.averaging == "mean_of_runs" and answer.verdict in OVER_THE_LIMIT:
                group = self._group_over(pollutant, obligation.period.months)
                yield _excess(answer, group and f"the group {group}")
        for month in self.half.months:
            is_a_deviation = self.evaluator.standing(self.source, month).deviation
            for answer in self.evaluator.determinations(self.source, month):
                is_listed = answer.verdict in OVER_THE_LIMIT or (is_a_deviation and answer.verdict == "incomplete")
                if is_listed and answer.is_over_its_limit:
                    yield _excess(answer, self._decided_by(answer, month))
            yield from self._past_results_over(month)

    def _decided_by(self, answer: Determination, month: Month) -> str | None:
        """Return what gives the federal verdict in place of a month under Subpart LL, which is only a warning."""
        obligation = self._main.get(answer.pollutant)
        if answer.subpart != "LL" or obligation is None or obligation.period.averaging != "mean_of_runs":
            return None
        group = self._group_over(answer.pollutant, (month,))
        if group:
            return f"the group {group}"
        return "the half-year" if self._viewpoint.facts(self.source.id, answer.pollutant, month).counted_runs else None

    def _group_over(self, pollutant: str, months: tuple[Month, ...]) -> str | None:
        """Return the id of an averaging group that covers the source in all of these months."""
        for group in self.groups:
            if group.pollutant == pollutant and set(months) <= set(group.period.months):
                return group.subject_id
        return None

    def _past_results_over(self, month: Month) -> Iterator[Excess]:
        facts = self._viewpoint.facts(self.source.id, FLUORIDE, month)
        if facts.reported_lb_per_ton is None:
            return
        for obligation in obligations_for(self._viewpoint, self.source.id, FLUORIDE, month):
            reported = past_result_for(obligation, facts)
            if reported is None or obligation.limit is None or not obligation.is_one_month:
                continue
            verdict = obligation.limit.verdict(reported, rounded=obligation.is_rounded)
            if verdict in OVER_THE_LIMIT:
                yield Excess(
                    source=self.source.id,
                    period=str(month),
                    verdict=verdict,
                    limit_name=obligation.limit.name,
                    limit=obligation.limit.value,
                    figure=reported,
                    reported_earlier=True,
                )

    def deviations(self) -> Iterator[Deviation]:
        for month in self.half.months:
            result = self.evaluator.standing(self.source, month)
            if result.deviation and result.closing:
                yield Deviation(
                    source=result.id,
                    month=str(month),
                    by=result.closing.by,
                    reason=result.closing.reason,
                    missing=result.what_is_missing,
                )

    def released(self) -> SourceHalfYear:
        fluoride, *others = (self._released(pollutant) for pollutant in self._main)
        return replace(fluoride, pollutants=tuple(replace(other, id=other.pollutant) for other in others))

    def _released(self, pollutant: str) -> SourceHalfYear:
        obligation = self._main[pollutant]
        answer = self._answers[pollutant]
        (months,) = evidence_for(self._viewpoint, obligation)
        is_per_ton = answer.unit == "lb/ton"
        takes_roof_runs = months[-1].takes_roof_runs
        return SourceHalfYear(
            id=self.source.id,
            basis="months" if obligation.period.averaging == "each_month" else "half_year",
            verdict=answer.verdict,
            limit_lb_per_ton=answer.limit if is_per_ton else None,
            limit_name=answer.limit_name,
            valid_runs=sum((run.method != "stack") == takes_roof_runs for run in answer.counted_runs),
            open_holds=answer.open_holds,
            total_lb_per_ton=answer.figure if is_per_ton else None,
            roof_lb_per_ton=answer.roof if is_per_ton else None,
            primary_lb_per_ton=answer.stacks if is_per_ton else None,
            aluminum_tons=sum_if_known([facts.aluminum_tons for facts in months]),
            group=self._group_over(pollutant, obligation.period.months),
            findings=answer.findings,
            steps=answer.steps,
            citation=BLENDED if answer.citation == BLENDED else obligation.period.citation,
            unit=answer.unit,
            figure=answer.figure,
            limit=answer.limit,
            pollutant=pollutant,
        )

    def released_group(self, group: Obligation) -> GroupHalfYear:
        answer = self.group_answers[group.key]
        return GroupHalfYear(
            id=group.subject_id,
            sources=group.source_ids,
            verdict=answer.verdict,
            limit_lb_per_ton=required(answer.limit),
            limit_name=answer.limit_name or "",
            total_lb_per_ton=answer.figure,
            open_holds=answer.open_holds,
            findings=answer.findings,
            pollutant=group.pollutant,
        )
