"""For a month under way: what the remaining runs may be, and by when. And why a month differs from the last."""

from dataclasses import dataclass
from datetime import date, timedelta
from math import isclose, log, prod
from statistics import fmean

from pipeline.base.periods import Month
from pipeline.evaluation.context import Context
from pipeline.evaluation.outcomes import SourceMonth
from pipeline.evaluation.runs import production
from pipeline.rules.thresholds import MIN_RUNS, TRAILING_DAYS
from pipeline.settings.source import Source


@dataclass(frozen=True)
class Outlook:
    """Early warning, never a verdict. While the month lacks a production rate, the latest days' stands in."""

    runs_to_come: int  # not yet valid: those that await data, and those still to start
    runs_to_start: int
    next_start_by: date | None  # so that one-day runs, back to back, all start in the month
    last_start_by: date | None
    total_so_far_lb_per_ton: float | None
    highest_mean_lb_per_ton: float | None  # of the runs to come, roof only
    estimated: bool


def outlook(context: Context, source: Source, month: Month, result: SourceMonth) -> Outlook:
    valid = [run for run in result.runs if run.status == "valid"]
    pending = sum(run.status == "pending" for run in result.runs)
    to_start = 0 if source.is_furnace else max(MIN_RUNS - len(valid) - pending, 0)
    rate = result.production_tons_per_hour or _recent_rate(context, source, month)
    roofs = [(run.lb_per_hour or 0) / rate for run in valid] if rate else []
    stacks, limit, to_come = result.primary_lb_per_ton, result.limit_lb_per_ton, pending + to_start
    highest = None
    if to_come and stacks is not None and limit is not None and len(roofs) == len(valid):
        highest = ((limit - stacks) * (len(valid) + to_come) - sum(roofs)) / to_come
    return Outlook(
        to_come,
        to_start,
        month.last_day - timedelta(to_start - 1) if to_start else None,
        month.last_day if to_start else None,
        fmean(roofs) + (stacks or 0) if roofs else result.total_lb_per_ton,
        highest,
        estimated=bool(roofs) and result.production_tons_per_hour is None,
    )


def _recent_rate(context: Context, source: Source, month: Month) -> float | None:
    rows = production.rows_of(context, source)
    days = sorted(day for day in rows if (month - 2).first_day <= day <= month.last_day)[-TRAILING_DAYS:]
    return fmean(rows[day].values[production.TONS] for day in days) / 24 if days and not source.is_furnace else None


def change_by_cause(before: SourceMonth, after: SourceMonth) -> dict[str, float] | None:
    """The change in total lb/ton, split so that the parts add up to it.

    The roof is concentration × air flow ÷ production, and its change is shared by the logarithmic mean.
    """
    first, second = _factors(before), _factors(after)
    if first is None or second is None or before.primary_lb_per_ton is None or after.primary_lb_per_ton is None:
        return None
    old, new = prod(first), prod(second)
    weight = old if isclose(old, new) else (new - old) / log(new / old)
    parts = [weight * log(b / a) for a, b in zip(first, second, strict=True)]
    stacks = after.primary_lb_per_ton - before.primary_lb_per_ton
    return dict(zip(("Concentration", "Air flow", "Production", "Stacks"), (*parts, stacks), strict=True))


def _factors(result: SourceMonth) -> tuple[float, float, float] | None:
    concentrations = [run.concentration_ug_per_dscf or 0 for run in result.runs if run.status == "valid"]
    lb_per_hour, rate = result.detail.roof_lb_per_hour, result.production_tons_per_hour
    if not (rate and lb_per_hour and lb_per_hour > 0 and any(concentrations)):
        return None
    return fmean(concentrations), lb_per_hour / fmean(concentrations), 1 / rate


def pounds_emitted(result: SourceMonth) -> float | None:
    tons = result.detail.aluminum_tons
    return None if tons is None or result.total_lb_per_ton is None else tons * result.total_lb_per_ton


def rolling_mean_lb_per_ton(last_twelve: list[SourceMonth]) -> float | None:
    """Of the months that have a total; None while any is incomplete."""
    totals = [result.total_lb_per_ton for result in last_twelve if result.total_lb_per_ton is not None]
    return fmean(totals) if totals and all(result.verdict != "incomplete" for result in last_twelve) else None


def roof_by_fraction_lb_per_ton(result: SourceMonth) -> tuple[float, float] | None:
    """Gaseous and particulate, where the lab reported the two apart for every valid run."""
    runs = [run for run in result.runs if run.status == "valid"]
    if result.roof_lb_per_ton is None or any(run.detail.gaseous_share is None for run in runs):
        return None
    gaseous = fmean((run.lb_per_ton or 0) * (run.detail.gaseous_share or 0) for run in runs)
    return gaseous, result.roof_lb_per_ton - gaseous


def margin_pct(result: SourceMonth) -> float | None:
    """How far the total is under its limit; negative if it is over."""
    total, limit = result.total_lb_per_ton, result.limit_lb_per_ton
    return None if total is None or limit is None else 100 * (limit - total) / limit
