"""Evaluates runs and months on demand, each once."""

from dataclasses import replace
from statistics import fmean

from pipeline.base.periods import Month
from pipeline.evaluation.context import Context
from pipeline.evaluation.determinations.months import MonthEvaluation
from pipeline.evaluation.outcomes import LimitResult, Run, SourceMonth
from pipeline.evaluation.runs import production
from pipeline.evaluation.runs.roof import FieldRun, evaluate_roof_run, field_runs
from pipeline.evaluation.runs.stack import StackRun, stack_runs
from pipeline.rules.limits import Verdict
from pipeline.rules.thresholds import ALUMINUM_TONS_PER_ANODE_TON, YEARLY_WINDOW_MONTHS
from pipeline.settings.source import ExtraLimit, Source


class Evaluator:
    def __init__(self, context: Context) -> None:
        self.context = context
        self._field_runs: dict[str, tuple[list[FieldRun], dict[Month, list[int]]]] = {}
        self._roof_runs: dict[tuple[str, int], Run] = {}
        self._stack_runs: dict[str, list[StackRun]] = {}
        self._months: dict[tuple[str, Month], SourceMonth] = {}

    def field_runs(self, source: Source) -> tuple[list[FieldRun], dict[Month, list[int]]]:
        """The source's runs in order, and each month's positions among them."""
        if source.id not in self._field_runs:
            runs, positions = field_runs(self.context, source), dict[Month, list[int]]()
            for position, run in enumerate(runs):
                positions.setdefault(Month.of(self.context.local(run.start)), []).append(position)
            self._field_runs[source.id] = runs, positions
        return self._field_runs[source.id]

    def roof_runs(self, source: Source, month: Month) -> list[Run]:
        runs, positions = self.field_runs(source)
        for position in positions.get(month, []):
            if (source.id, position) not in self._roof_runs:
                self._roof_runs[source.id, position] = evaluate_roof_run(self.context, source, runs, position)
        return [self._roof_runs[source.id, position] for position in positions.get(month, [])]

    def stack_runs(self, source: Source) -> list[StackRun]:
        if source.id not in self._stack_runs:
            self._stack_runs[source.id] = stack_runs(self.context, source)
        return self._stack_runs[source.id]

    def forget_unjudged(self) -> None:
        """After the acceptance suites have run, evaluate again what was waiting for them."""
        waiting = [
            key for key, run in self._roof_runs.items() if any(f.check == "checks.not_run" for f in run.findings)
        ]
        for key in waiting:
            del self._roof_runs[key]
        self._stack_runs.clear()
        self._months.clear()

    def recorded_months(self, source: Source) -> list[Month]:
        """The months in which the source has a run or tonnage."""
        with_tonnage = {(day.year, day.month) for day in production.rows_of(self.context, source)}
        with_stack_runs = {each.month for each in self.stack_runs(source)}
        return sorted({Month(*month) for month in with_tonnage} | with_stack_runs | self.field_runs(source)[1].keys())

    def _bare_month(self, source: Source, month: Month) -> SourceMonth:
        if (source.id, month) not in self._months:
            runs = [] if source.is_furnace else self.roof_runs(source, month)
            self._months[source.id, month] = MonthEvaluation(
                self.context, source, month, runs, self.stack_runs(source)
            ).result()
        return self._months[source.id, month]

    def month(self, source: Source, month: Month) -> SourceMonth:
        in_force = [extra for extra in source.extra_limits if extra.since <= month.first_day <= extra.until]
        extras = tuple(self._extra_limit(source, month, extra) for extra in in_force)
        result = self._bare_month(source, month)
        return replace(result, extra_limits=extras) if extras else result

    def _extra_limit(self, source: Source, month: Month, extra: ExtraLimit) -> LimitResult:
        """A rolling figure is the mean of the months that have one. Idle and untested months are passed over."""
        first = month - (YEARLY_WINDOW_MONTHS - 1) if extra.period == "rolling_12" else month
        results = [self._bare_month(source, each) for each in first.through(month)]
        figures = [_figure(result, extra) for result in results]
        known = [figure for figure in figures if figure is not None]
        verdict: Verdict
        if any(r.verdict == "incomplete" for r in results):
            verdict = "incomplete"
        elif not known or (len(results) == 1 and results[0].verdict == "not_due"):
            verdict = "idle" if all(result.verdict == "idle" for result in results) else "not_due"
        else:
            verdict = extra.limit.verdict(fmean(known), rounded=source.rounding == "limit_digits")
        figure = fmean(known) if known else None
        return LimitResult(extra.name, extra.scope, extra.period, extra.unit, extra.limit.value, figure, verdict)


def _figure(result: SourceMonth, extra: ExtraLimit) -> float | None:
    if extra.unit == "lb/ton":
        return result.roof_lb_per_ton if extra.scope == "roof" else result.total_lb_per_ton
    roof, stacks = result.detail.roof_lb_per_hour, result.detail.primary_lb_per_hour
    if extra.scope == "roof":
        return roof
    is_furnace = result.detail.furnace_tons_per_hour is not None
    return None if stacks is None or (roof is None and not is_furnace) else (roof or 0) + stacks


def whole_plant_lb_per_ton(results: list[SourceMonth]) -> float | None:
    """For information: potlines per ton of aluminum, plus bake furnaces per ton of aluminum equivalent.

    That is how the 1974 proposal defined it. It is None unless every source that ran has a verdict on its total.
    """
    running = [result for result in results if result.verdict != "idle"]
    if any(result.verdict in ("incomplete", "not_due") for result in running):
        return None
    lines = [(r.total_lb_per_ton or 0, r.production_tons_per_hour) for r in running if r.production_tons_per_hour]
    furnaces = []
    for result in running:
        if tons_per_hour := result.detail.furnace_tons_per_hour:
            equivalent = 1 if result.detail.subpart == "S" else ALUMINUM_TONS_PER_ANODE_TON
            furnaces.append(((result.total_lb_per_ton or 0) / equivalent, tons_per_hour * equivalent))
    if not lines:
        return None
    return sum(
        fmean([figure for figure, _ in part], [weight for _, weight in part]) for part in (lines, furnaces) if part
    )
