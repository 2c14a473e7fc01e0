"""The stacks' share of a month: for each device, the mean of its runs in the window."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean

from pipeline.base.periods import Month
from pipeline.evaluation.outcomes import Run
from pipeline.evaluation.runs.stack import StackRun
from pipeline.evaluation.working import Term, Working
from pipeline.rules.thresholds import MIN_RUNS, YEARLY_WINDOW_MONTHS
from pipeline.settings.source import Source

_CITATION = "40 CFR 63.847(d)(3); 60.195(b)"


@dataclass(frozen=True)
class Primary:
    lb_per_ton: Term | None
    lb_per_hour: float | None
    counted: list[StackRun]
    shown: list[Run]  # the window's invalid and pending runs too


def is_valid(run: Run) -> bool:
    return run.status == "valid"


def primary_share(
    working: Working, source: Source, month: Month, runs: list[StackRun], counts: Callable[[Run], bool] = is_valid
) -> Primary:
    first = month if source.tests_stacks_monthly(month.first_day) else month - (YEARLY_WINDOW_MONTHS - 1)
    in_window = [each for each in runs if first <= each.month <= month]
    by_device, carried = {}, []
    for device in source.primary_devices:
        own = [each for each in runs if each.run.device == device and each.month <= month and counts(each.run)]
        by_device[device] = [each for each in own if each.month >= first] or [
            e for e in own if e.month == own[-1].month
        ]
        if not own:
            working.flag("primary.missing", device=device)
        elif own[-1].month < first:
            carried.append(f"{device} was last tested in {own[-1].month}, and those runs are carried forward")
    counted = [each for own in by_device.values() for each in own]
    if pending := [each.run.id for each in in_window if each.run.status == "pending"]:
        working.flag("primary.pending", runs=pending)
    if by_device and all(by_device.values()):
        _flag_stale(working, source, carried, len(counted))
    working.add_findings(finding for each in counted for finding in each.production_findings)
    shown = [each.run for each in runs if any(each is other for other in (*counted, *in_window))]
    if not all(by_device.values()) or any(each.run.lb_per_ton is None for each in counted):
        return Primary(None, None, counted, shown)
    means = []
    for device, own in by_device.items():
        terms = [
            working.given("Re", "Stack run", run.lb_per_ton or 0, "lb/ton", "the run's working", of=run.id, link=run.id)
            for run in (each.run for each in own)
        ]
        means.append(working.mean("Ed", "Mean of the device's runs", terms, "lb/ton", _CITATION, of=device))
    lb_per_hour = sum(fmean(each.all_stacks_lb_per_hour or 0 for each in own) for own in by_device.values())
    return Primary(working.total("Ep", "Stacks", means, "lb/ton", _CITATION), lb_per_hour, counted, shown)


def _flag_stale(working: Working, source: Source, carried: list[str], run_count: int) -> None:
    if source.is_furnace and (carried or run_count < MIN_RUNS):  # it has no other figure to stand on
        working.flag("furnace.run_count", device=source.id, valid=0 if carried else run_count, required=MIN_RUNS)
    elif carried:
        working.flag("primary.stale", why="; ".join(carried))
    elif run_count < MIN_RUNS:
        working.flag("primary.stale", why=f"The test period holds {run_count} of the {MIN_RUNS} stack runs required")
