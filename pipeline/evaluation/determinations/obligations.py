"""What is to be determined: a subject, a pollutant, a period and a limit. The settings say which are asked."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from pipeline.base.periods import HalfYear, Month, days_from
from pipeline.evaluation.determinations.gathering import HAS_RUNS, Tally
from pipeline.evaluation.determinations.viewpoints import Basis
from pipeline.rules.citations import GROUP, PERMIT, SUBPART_S_MONTHS
from pipeline.rules.limits import GROUP_SIZES, Limit, group_limit
from pipeline.rules.pollutants import FLUORIDE, pollutant_named
from pipeline.rules.thresholds import YEARLY_WINDOW_MONTHS
from pipeline.settings.limits import ExtraLimit

OWN = ""  # the key of the limit that is in force from `limits`


@dataclass(frozen=True)
class Subject:
    """One source, or several whose emissions are pooled over their aluminum, as a group's or a plant's are."""

    id: str
    source_ids: tuple[str, ...]


@dataclass(frozen=True)
class Period:
    """`rule` says how its months make a verdict: by their runs' mean, their figures' mean, each alone, or
    as all of their emissions over all of their aluminum."""

    reported_in: Month | HalfYear
    months: tuple[Month, ...]
    rule: Literal["mean_of_runs", "mean_of_months", "each_month", "by_tonnage"] = "mean_of_runs"
    citation: str = ""
    name: str = "month"
    is_over: bool = True  # a calendar year has no verdict before December

    @property
    def days(self) -> list[date]:
        return days_from(self.months[0].first_day, self.months[-1].last_day)


@dataclass(frozen=True)
class Question:
    subject: Subject
    pollutant: str
    period: Period
    limit: Limit | None
    scope: Literal["roof", "total", "plant"] = "total"
    rounded: bool = False
    key: str = OWN  # finds the same question again under other settings

    @property
    def unit(self) -> str:
        return self.limit.unit if self.limit else pollutant_named(self.pollutant).unit

    @property
    def is_one_month(self) -> bool:
        return isinstance(self.period.reported_in, Month) and self.period.rule == "mean_of_runs"

    def tallies(self, basis: Basis) -> list[list[Tally]]:
        """By source, then by month."""
        return [
            [basis.tally(source_id, month) for month in self.period.months] for source_id in self.subject.source_ids
        ]


def rolling_period(month: Month) -> Period:
    return Period(
        month, tuple((month - (YEARLY_WINDOW_MONTHS - 1)).through(month)), "mean_of_months", PERMIT, "rolling_12"
    )


def asked(basis: Basis, source_id: str, period: Month | HalfYear) -> dict[str, Question]:
    """Every question about a source that is reported in a period, by key, with its own limit's first."""
    found = _of_month(basis, source_id, period) if isinstance(period, Month) else _of_half(basis, source_id, period)
    return {question.key: question for question in found}


def _of_month(basis: Basis, source_id: str, month: Month) -> Iterator[Question]:
    tally, subject = basis.tally(source_id, month), Subject(source_id, (source_id,))
    period, rounded = Period(month, (month,)), tally.source.rounding == "limit_digits"
    yield (own := Question(subject, basis.tallies.survey.pollutant, period, tally.limit, rounded=rounded))
    names = []
    for extra in tally.source.further_limits(month.first_day):
        if extra.limit is tally.limit:
            continue
        names.append(extra.name)
        key = f"limit {extra.name} {names.count(extra.name)}"
        yield replace(
            own,
            subject=_under(basis, extra, tally),
            period=_period(extra, month),
            limit=extra.limit,
            scope=extra.scope,
            key=key,
        )


def _period(extra: ExtraLimit, month: Month) -> Period:
    if extra.period == "calendar_year":
        months = tuple(Month(month.year, 1).through(month))
        return Period(month, months, "by_tonnage", PERMIT, extra.period, is_over=month.number == 12)
    period = rolling_period(month) if extra.period == "rolling_12" else Period(month, (month,))
    return replace(period, rule="by_tonnage", citation=PERMIT) if extra.scope == "plant" else period


def _under(basis: Basis, extra: ExtraLimit, own: Tally) -> Subject:
    """A limit for the whole plant stands on one source, and takes in every other that answers for its pollutant."""
    everyone = (s for s in basis.tallies.context.settings.sources if extra.scope == "plant" and s.id != own.source.id)
    return Subject(own.source.id, (own.source.id, *(s.id for s in everyone if extra.pollutant in s.pollutants_ever)))


def _of_half(basis: Basis, source_id: str, half: HalfYear) -> Iterator[Question]:
    settings, months, pollutant = basis.settings, tuple(half.months), basis.tallies.survey.pollutant
    months = tuple(m for m in months if not (own := basis.tally(source_id, m)).earlier or own.counted) or months
    tallies = [basis.tally(source_id, month) for month in months]
    groups = [
        group
        for group in settings.averaging_groups
        if source_id in group.sources and settings.group_start(group) <= half.months[0].first_day <= group.until
        if all(basis.tallies.context.settings.find_source(line) for line in group.sources)
    ]
    source = tallies[-1].source
    half_yearly = any(each.source.roof_testing == "half_yearly" for each in tallies) and source.on_the_roof
    by_mean = source.measured in HAS_RUNS and (groups or half_yearly or any(each.subpart == "LL" for each in tallies))
    limit = _strictest(tallies)
    cited = SUBPART_S_MONTHS if pollutant == FLUORIDE else limit.citation if limit else PERMIT
    period = Period(half, months, "each_month", cited)
    if by_mean:
        period = Period(half, months, citation=source.citations.half_year)
    rounded = all(each.source.rounding == "limit_digits" for each in tallies if each.counted or each is tallies[-1])
    yield Question(Subject(source_id, (source_id,)), pollutant, period, limit, rounded=rounded)
    for group in groups:
        running = sum(any(basis.tally(line, month).state != "idle" for month in months) for line in group.sources)
        limit = group_limit(group.rule, max(running, GROUP_SIZES[0]), pollutant, group.lb_per_ton)
        subject, key = Subject(group.id, group.sources), f"group {group.id}"
        yield Question(subject, pollutant, Period(half, months, citation=GROUP), limit, key=key)


def _strictest(tallies: list[Tally]) -> Limit | None:
    """Of the limits in force in a month with a counted run."""

    def tested(tally: Tally) -> bool:
        own_stack_runs = [run for run in tally.stacks.counted if Month.of(run.start) == tally.month]
        return bool(tally.counted if tally.source.on_the_roof else own_stack_runs)

    limits = [each.limit for each in tallies if each.limit and tested(each)]
    limits = limits or [each.limit for each in tallies if each.limit]
    return min(limits, key=lambda limit: (limit.value, limit.band_top or limit.value), default=None)
