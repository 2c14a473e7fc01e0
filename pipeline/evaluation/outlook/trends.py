"""What the charts show beside a month's figure, and why a month differs from the last."""

from math import inf, isclose, log, prod
from statistics import fmean

from pipeline.evaluation.facts.records import required
from pipeline.evaluation.outcomes import LimitResult, SourceMonth


def change_by_cause(before: SourceMonth, after: SourceMonth) -> dict[str, float] | None:
    """Return the change in total lb/ton, split so that the parts add up to it.

    The roof is concentration × air flow ÷ production, and its change is shared by the logarithmic mean.
    """
    first = _factors(before)
    second = _factors(after)
    if first is None or second is None or before.primary_lb_per_ton is None or after.primary_lb_per_ton is None:
        return None
    old = prod(first)
    new = prod(second)
    weight = old if isclose(old, new) else (new - old) / log(new / old)
    parts = [weight * log(other / one) for one, other in zip(first, second, strict=True)]
    stacks = after.primary_lb_per_ton - before.primary_lb_per_ton
    return dict(zip(("Concentration", "Air flow", "Production", "Stacks"), (*parts, stacks), strict=True))


def _factors(result: SourceMonth) -> tuple[float, float, float] | None:
    concentrations = [required(run.concentration_ug_per_dscf) for run in result.runs if run.status == "valid"]
    lb_per_hour = result.detail.roof_lb_per_hour
    rate = result.production_tons_per_hour
    if not (rate and lb_per_hour and lb_per_hour > 0 and any(concentrations)):
        return None
    return fmean(concentrations), lb_per_hour / fmean(concentrations), 1 / rate


def pounds_emitted(result: SourceMonth) -> float | None:
    tons = result.detail.aluminum_tons
    return None if tons is None or result.total_lb_per_ton is None else tons * result.total_lb_per_ton


def roof_by_fraction_lb_per_ton(result: SourceMonth) -> tuple[float, float] | None:
    """Gaseous and particulate, where the lab reported the two apart for every valid run."""
    runs = [run for run in result.runs if run.status == "valid"]
    if result.roof_lb_per_ton is None or any(run.detail.gaseous_share is None for run in runs):
        return None
    gaseous = fmean(required(run.lb_per_ton) * required(run.detail.gaseous_share) for run in runs)
    return gaseous, result.roof_lb_per_ton - gaseous


def tightest_limit(result: SourceMonth) -> LimitResult | None:
    """Return the limit that a month's figure comes nearest to, or is furthest over, among its own and its further
    limits.
    """
    limits = list(result.extra_limits)
    if (limit := result.limit_lb_per_ton) is not None:
        limits.insert(
            0,
            LimitResult(
                name="",
                scope="total",
                period="month",
                unit="lb/ton",
                limit=limit,
                figure=result.total_lb_per_ton,
                verdict=result.verdict,
            ),
        )
    return max(
        limits,
        key=lambda candidate: -inf if candidate.figure is None else candidate.figure / candidate.limit,
        default=None,
    )
