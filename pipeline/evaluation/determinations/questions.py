"""What is to be determined: a subject, a pollutant, a period and a limit. The settings say which are asked."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from pipeline.base.periods import HalfYear, Month, days_from
from pipeline.evaluation.determinations.tallies import Basis
from pipeline.evaluation.determinations.tally import Tally
from pipeline.rules.citations import GROUP, PERMIT, SUBPART_S_MONTHS
from pipeline.rules.limits import GROUP_SIZES, Limit, group_limit
from pipeline.rules.thresholds import YEARLY_WINDOW_MONTHS

OWN = ""  # the key of the limit that is in force from `limits`


@dataclass(frozen=True)
class Subject:
    """One source, or several whose emissions are pooled over their aluminum, as a group's or a plant's are."""

    id: str
    source_ids: tuple[str, ...]


@dataclass(frozen=True)
class Period:
    """`rule` says how its months make a verdict: by their runs' mean, their figures' mean, or each alone."""

    reported_in: Month | HalfYear
    months: tuple[Month, ...]
    rule: Literal["mean_of_runs", "mean_of_months", "each_month"] = "mean_of_runs"
    citation: str = ""

    @property
    def days(self) -> list[date]:
        return days_from(self.months[0].first_day, self.months[-1].last_day)


@dataclass(frozen=True)
class Question:
    subject: Subject
    pollutant: str
    period: Period
    limit: Limit | None
    scope: Literal["roof", "total"] = "total"
    unit: Literal["lb/ton", "lb/h"] = "lb/ton"
    rounded: bool = False
    key: str = OWN  # finds the same question again under other settings

    @property
    def is_one_month(self) -> bool:
        return isinstance(self.period.reported_in, Month) and self.period.rule == "mean_of_runs"

    def tallies(self, basis: Basis) -> list[list[Tally]]:
        """By source, then by month."""
        return [
            [basis.tally(source_id, month) for month in self.period.months] for source_id in self.subject.source_ids
        ]


def rolling_period(month: Month) -> Period:
    return Period(month, tuple((month - (YEARLY_WINDOW_MONTHS - 1)).through(month)), "mean_of_months", PERMIT)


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
        names.append(extra.name)
        over = rolling_period(month) if extra.period == "rolling_12" else period
        key = f"limit {extra.name} {names.count(extra.name)}"
        yield replace(own, period=over, limit=extra.limit, scope=extra.scope, unit=extra.unit, key=key)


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
    by_mean = groups or any(each.subpart == "LL" or each.source.roof_testing == "half_yearly" for each in tallies)
    source = tallies[-1].source
    period = Period(half, months, "each_month", SUBPART_S_MONTHS)
    if by_mean:
        period = Period(half, months, citation=source.citations.half_year)
    rounded = all(each.source.rounding == "limit_digits" for each in tallies if each.counted or each is tallies[-1])
    yield Question(Subject(source_id, (source_id,)), pollutant, period, _strictest(tallies), rounded=rounded)
    for group in groups:
        running = sum(any(basis.tally(line, month).state != "idle" for month in months) for line in group.sources)
        limit = group_limit(group.rule, max(running, GROUP_SIZES[0]))
        subject, key = Subject(group.id, group.sources), f"group {group.id}"
        yield Question(subject, pollutant, Period(half, months, citation=GROUP), limit, key=key)


def _strictest(tallies: list[Tally]) -> Limit | None:
    """Of the limits in force in a month with a counted run."""

    def tested(tally: Tally) -> bool:
        own_stack_runs = [run for run in tally.stacks.counted if Month.of(run.start) == tally.month]
        return bool(own_stack_runs if tally.source.is_furnace else tally.counted)

    limits = [each.limit for each in tallies if each.limit and tested(each)]
    limits = limits or [each.limit for each in tallies if each.limit]
    return min(limits, key=lambda limit: (limit.value, limit.band_top or limit.value), default=None)
