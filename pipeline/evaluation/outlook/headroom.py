"""For a month under way: what the remaining runs may be, and by when they must start."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from statistics import median_high
from typing import NamedTuple

from expectations.acceptance import CASSETTE_RUN_MIN_HOURS, MANIFOLD_RUN_MIN_HOURS
from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import listed
from pipeline.evaluation.determinations.determine import doubts_of
from pipeline.evaluation.determinations.doubts import ways
from pipeline.evaluation.determinations.evaluator import Evaluator
from pipeline.evaluation.determinations.figures import figure_of
from pipeline.evaluation.determinations.gathering import Counted, Tally
from pipeline.evaluation.determinations.obligations import Question, asked
from pipeline.evaluation.determinations.viewpoints import Basis
from pipeline.evaluation.outcomes import Run
from pipeline.evaluation.runs import production
from pipeline.methods.units import settled
from pipeline.rules.limits import Limit
from pipeline.rules.plausibility import NEIGHBORING_RUNS
from pipeline.rules.spacing import latest_starts
from pipeline.rules.thresholds import MIN_RUNS
from pipeline.settings.source import Source

_USUAL_START = time(8)


class SoFar(NamedTuple):
    """The provisional figure under the limit that it comes nearest to."""

    figure: float
    limit: Limit
    unit: str


@dataclass(frozen=True)
class Headroom:
    """Early warning, never a verdict. Where a month lacks its tonnage, the latest days' stands in."""

    runs_to_come: int  # not yet valid: those that await data, and those still to start
    start_by: tuple[date, ...]  # the last day for each of those still to start
    so_far: SoFar | None
    highest_mean_lb_per_ton: float | None  # of the runs to come, roof only, under the tightest limit
    limit_name: str | None
    if_doubted: tuple[float, str] | None  # the same with what was left out, where that is lower; and what that is
    estimated: bool


@dataclass(frozen=True)
class _Ahead(Basis):
    """Missing tonnage is estimated, and one source's month has more runs, all at one rate per ton."""

    source_id: str = ""
    more_runs: int = 0
    more_lb_per_ton: float = 0

    def tally(self, source_id: str, month: Month) -> Tally:
        tally = super().tally(source_id, month)
        rate = tally.tons_per_hour or production.recent_tons_per_hour(self.tallies.context, tally.source, month)
        if rate is None:
            return tally
        counted = [each._replace(lb_per_ton=each.lb_per_hour / rate) for each in tally.counted]
        if (source_id, month) == (self.source_id, self.reopened):
            noon = datetime.combine(month.last_day, time(12))
            run = Run("to come", "valid", "14A", noon, noon)
            counted += [Counted(run, self.more_lb_per_ton * rate, self.more_lb_per_ton)] * self.more_runs
        tons = 24 * len(month.days) * rate if tally.aluminum_tons is None else tally.aluminum_tons
        return replace(tally, counted=tuple(counted), aluminum_tons=tons, basis_tons=tons)

    def figure(self, question: Question) -> float | None:
        return figure_of(self.tallies.context.working(), question, question.tallies(self)).value

    def questions(self, month: Month) -> list[Question]:
        """Every limit that the month's runs answer to. While another line has no figure, a group's is this line's."""
        found = [
            *asked(self, self.source_id, month).values(),
            *asked(self, self.source_id, HalfYear.of(month)).values(),
        ]
        alone = found[0].subject
        found = [q for q in found if q.period.rule != "by_tonnage" or self.figure(q) is not None or q.subject == alone]
        found = [q if self.figure(q) is not None else replace(q, subject=alone) for q in found]
        return [q for q in found if q.limit and q.period.rule != "each_month"]

    def highest(self, month: Month) -> tuple[float, str] | None:
        """Each figure is a straight line in the rate of the runs to come, so two points give the answer."""
        found = []
        for question in self.questions(month):
            at_zero, at_one = (replace(self, more_lb_per_ton=rate).figure(question) for rate in (0, 1))
            if question.unit not in ("lb/ton", "lb/h"):  # a stack's concentration does not turn on the roof
                continue
            if at_zero is None or at_one is None or at_one <= at_zero or question.limit is None:
                return None
            found.append(((question.limit.value - at_zero) / (at_one - at_zero), question.limit.name))
        return min(found, key=lambda pair: settled(pair[0]), default=None)


def headroom(evaluator: Evaluator, source: Source, month: Month) -> Headroom:
    tally = evaluator.tallies.live(source.id, month)
    to_start = max(MIN_RUNS - len(tally.counted) - tally.awaited, 0) if source.on_the_roof else 0
    now = _Ahead(evaluator.tallies, month, source_id=source.id)
    ahead = replace(now, more_runs=tally.awaited + to_start)
    highest = ahead.highest(month) if ahead.more_runs else None
    return Headroom(
        ahead.more_runs,
        _start_by(evaluator, tally, to_start),
        _so_far(now, month) if tally.counted or not source.on_the_roof else None,
        highest and highest[0],
        highest and highest[1],
        highest and _if_doubted(ahead, month, highest[0]),
        estimated=tally.tons_per_hour is None,
    )


def _so_far(now: _Ahead, month: Month) -> SoFar | None:
    """Without any stack test yet, the roof alone is what is known."""
    found = []
    for question in now.questions(month):
        figure = figure_of(now.tallies.context.working(), question, question.tallies(now))
        if (value := figure.roof if figure.value is None else figure.value) is not None and question.limit:
            found.append(SoFar(value, question.limit, question.unit))
    return max(found, key=lambda each: settled(each.figure / each.limit.value), default=None)


def _if_doubted(ahead: _Ahead, month: Month, highest: float) -> tuple[float, str] | None:
    doubts = dict.fromkeys(doubt for question in ahead.questions(month) for doubt in doubts_of(ahead, question)[0])
    tried = ((replace(ahead, way=way).highest(month), way) for _, way in ways(list(doubts)))
    lower = [(other[0], listed(d.words for d in sorted(way))) for other, way in tried if other and other[0] < highest]
    return min(lower) if lower and round(min(lower)[0], 2) < round(highest, 2) else None


def _start_by(evaluator: Evaluator, tally: Tally, count: int) -> tuple[date, ...]:
    month, source = tally.month, tally.source
    earlier = [run for run in evaluator.survey.field_runs(source) if run.start.date() <= month.last_day]
    lengths = [run.end - run.start for run in earlier[-NEIGHBORING_RUNS:]]
    shortest = MANIFOLD_RUN_MIN_HOURS if source.roof_method == "14" else CASSETTE_RUN_MIN_HOURS
    length = (
        median_high(lengths) if lengths else timedelta(hours=max(shortest, source.operating_cycle_hours or shortest))
    )
    made = [(run.start, run.end) for run in tally.runs if run.status != "invalid"]
    last_start = datetime.combine(month.last_day, _USUAL_START, evaluator.context.settings.zone)
    return tuple(start.date() for start in latest_starts(made, count, last_start, length, spaced=tally.subpart == "LL"))
