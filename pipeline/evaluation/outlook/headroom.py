"""Works out, for a month under way, its figure so far, what the remaining runs may be, and when they must start."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from statistics import median_high
from typing import NamedTuple

from expectations.acceptance import CASSETTE_RUN_MIN_HOURS, MANIFOLD_RUN_MIN_HOURS
from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import listed
from pipeline.evaluation.determinations.doubt_holds import doubts_of
from pipeline.evaluation.determinations.evaluator import Evaluator
from pipeline.evaluation.determinations.evidence import evidence_for
from pipeline.evaluation.determinations.figures import Figure, figure_of
from pipeline.evaluation.determinations.month_facts import CountedRun, MonthFacts
from pipeline.evaluation.determinations.obligation import Obligation
from pipeline.evaluation.determinations.obligations import obligations_for
from pipeline.evaluation.determinations.scenarios import scenarios_to_try
from pipeline.evaluation.determinations.schedules import main_schedule
from pipeline.evaluation.determinations.viewpoints import ScheduleOf, Viewpoint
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


@dataclass(frozen=True, kw_only=True)
class _Ahead(Viewpoint):
    """Missing tonnage is estimated, and one source's month has more runs, all at one rate per ton."""

    source: Source
    month: Month
    more_runs: int = 0
    more_lb_per_ton: float = 0

    def facts(
        self, source_id: str, pollutant: str, month: Month, schedule_of: ScheduleOf = main_schedule
    ) -> MonthFacts:
        facts = super().facts(source_id, pollutant, month, schedule_of)
        rate = facts.tons_per_hour or production.recent_tons_per_hour(self.store.context, facts.source, month)
        if rate is None:
            return facts
        counted = [
            counted_run._replace(lb_per_ton=counted_run.lb_per_hour / rate) for counted_run in facts.counted_runs
        ]
        if (source_id, month) == (self.source.id, self.month) and facts.takes_roof_runs:
            noon = datetime.combine(month.last_day, time(12))
            run = Run(id="to come", status="valid", method="14A", start=noon, end=noon)
            counted += [CountedRun(run, self.more_lb_per_ton * rate, self.more_lb_per_ton)] * self.more_runs
        tons = 24 * len(month.days) * rate if facts.aluminum_tons is None else facts.aluminum_tons
        return replace(facts, counted_runs=tuple(counted), aluminum_tons=tons, basis_tons=tons)

    def figure(self, obligation: Obligation) -> Figure:
        return figure_of(self.store.context.working(), obligation, evidence_for(self, obligation))

    def obligations(self) -> list[Obligation]:
        """Return the limits that the month's runs answer to.

        While another line of its group has no figure, the group's limit is held against this line alone.
        """
        source = self.source
        found = []
        for period in (self.month, HalfYear.of(self.month)):
            for obligation in obligations_for(self, source.id, source.pollutant, period):
                if obligation.limit is None or obligation.period.averaging == "each_month":
                    continue
                if len(obligation.source_ids) == 1 or self.figure(obligation).value is not None:
                    found.append(obligation)
                elif obligation.scope != "plant":
                    found.append(replace(obligation, source_ids=(source.id,)))
        return found

    def highest(self) -> tuple[float, str] | None:
        """Return the highest mean of the runs to come, and the limit that sets it.

        Each figure is a straight line in the rate of those runs, so two points give the answer.
        """
        found = []
        for obligation in self.obligations():
            if obligation.unit not in ("lb/ton", "lb/h"):  # a stack's concentration does not turn on the roof
                continue
            at_zero = replace(self, more_lb_per_ton=0).figure(obligation).value
            at_one = replace(self, more_lb_per_ton=1).figure(obligation).value
            if at_zero is None or at_one is None or at_one <= at_zero or obligation.limit is None:
                return None
            found.append(((obligation.limit.value - at_zero) / (at_one - at_zero), obligation.limit.name))
        return min(found, key=lambda pair: settled(pair[0]), default=None)


def headroom(evaluator: Evaluator, source: Source, month: Month) -> Headroom:
    """Return the headroom under the limits of the pollutant that sees the source."""
    facts = evaluator.facts(source, month)
    to_start = max(MIN_RUNS - len(facts.counted_runs) - facts.awaited_run_count, 0) if facts.takes_roof_runs else 0
    now = _Ahead(store=evaluator.store, reopened=month, source=source, month=month)
    ahead = replace(now, more_runs=facts.awaited_run_count + to_start)
    highest = ahead.highest() if ahead.more_runs else None
    return Headroom(
        runs_to_come=ahead.more_runs,
        start_by=_start_by(evaluator, facts, to_start),
        so_far=_so_far(now) if facts.counted_runs or not facts.takes_roof_runs else None,
        highest_mean_lb_per_ton=highest and highest[0],
        limit_name=highest and highest[1],
        if_doubted=highest and _if_doubted(ahead, highest[0]),
        estimated=facts.tons_per_hour is None,
    )


def _so_far(now: _Ahead) -> SoFar | None:
    """Return the provisional figure that is nearest its limit. With no stack test yet, it is the roof's."""
    found = []
    for obligation in now.obligations():
        figure = now.figure(obligation)
        value = figure.roof if figure.value is None else figure.value
        if value is not None and obligation.limit:
            found.append(SoFar(value, obligation.limit, obligation.unit))
    return max(found, key=lambda so_far: settled(so_far.figure / so_far.limit.value), default=None)


def _if_doubted(ahead: _Ahead, highest: float) -> tuple[float, str] | None:
    doubts = dict.fromkeys(doubt for obligation in ahead.obligations() for doubt in doubts_of(ahead, obligation)[0])
    lower = []
    for _, scenario in scenarios_to_try(list(doubts)):
        tried = replace(ahead, scenario=scenario).highest()
        if tried and round(tried[0], 2) < round(highest, 2):
            lower.append((tried[0], listed(doubt.words for doubt in sorted(scenario))))
    return min(lower, default=None)


def _start_by(evaluator: Evaluator, facts: MonthFacts, count: int) -> tuple[date, ...]:
    month = facts.month
    source = facts.source
    measured_runs = evaluator.runs_by_pollutant.of(source.pollutant)
    earlier = [run for run in measured_runs.field_runs(source) if run.start.date() <= month.last_day]
    lengths = [run.end - run.start for run in earlier[-NEIGHBORING_RUNS:]]
    shortest = MANIFOLD_RUN_MIN_HOURS if source.roof_method == "14" else CASSETTE_RUN_MIN_HOURS
    length = (
        median_high(lengths) if lengths else timedelta(hours=max(shortest, source.operating_cycle_hours or shortest))
    )
    made = [(run.start, run.end) for run in facts.roof_runs if run.status != "invalid"]
    last_start = datetime.combine(month.last_day, _USUAL_START, evaluator.context.settings.zone)
    return tuple(start.date() for start in latest_starts(made, count, last_start, length, spaced=facts.subpart == "LL"))
