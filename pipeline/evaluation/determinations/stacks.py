"""The stacks' share of a month: for each device, the mean of its runs in the window."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean

from pipeline.base.periods import Month
from pipeline.evaluation.facts.records import required
from pipeline.evaluation.outcomes import Run
from pipeline.evaluation.runs.stack import StackRun
from pipeline.evaluation.working import Term, Working
from pipeline.rules.pollutants import FLUORIDE, pollutant_named
from pipeline.rules.thresholds import MIN_RUNS, YEARLY_WINDOW_MONTHS
from pipeline.settings.source import Source


@dataclass(frozen=True)
class Stacks:
    lb_per_ton: float | None
    lb_per_hour: float | None
    shown: tuple[Run, ...]  # those that count, and the window's invalid and pending runs too
    counted: tuple[Run, ...]
    passed_over: tuple[Run, ...] = ()  # those that would be in the figure if they counted
    furnace_tons_per_hour: float | None = None
    first_recorded_seq: int | None = None


def stack_share(
    working: Working, source: Source, month: Month, runs: list[StackRun], counts: Callable[[Run], bool]
) -> Stacks:
    first = month if source.tests_stacks_monthly(month.first_day) else month - (YEARLY_WINDOW_MONTHS - 1)
    if unlisted := [e.run.id for e in runs if e.month == month and e.run.device not in source.primary_devices]:
        working.flag("stack.unlisted", runs=unlisted)
    runs = [each for each in runs if each.month <= month and each.run.device in source.primary_devices]
    by_device, carried, passed_over = {}, [], []
    for device in source.primary_devices:
        own = [each for each in runs if each.run.device == device and counts(each.run)]
        since = min(first, own[-1].month) if own else first
        by_device[device] = [each for each in own if each.month >= since]
        passed_over += [e.run for e in runs if e.run.device == device and e.month >= since and not counts(e.run)]
        if not own:
            working.flag("primary.missing", device=device)
        elif since < first:
            carried.append(f"{device} was last tested in {since}, and those runs are carried forward")
    counted = [each for own in by_device.values() for each in own]
    if pending := [run.id for run in passed_over if run.status == "pending"]:
        working.flag("primary.pending", runs=pending)
    if by_device and all(by_device.values()):
        _flag_stale(working, source, carried, len(counted))
    working.add_findings(finding for each in counted for finding in each.production_findings)
    ids = {run.id for run in (*passed_over, *(each.run for each in counted))}
    anode_rates = [each.tons_per_hour for each in counted if each.tons_per_hour and source.is_furnace]
    return Stacks(
        *_figures(working, source, by_device),
        tuple(each.run for each in runs if each.run.id in ids),
        tuple(each.run for each in counted),
        tuple(passed_over),
        fmean(anode_rates) if anode_rates else None,
        min((each.recorded_seq for each in counted), default=None),
    )


def _figures(
    working: Working, source: Source, by_device: dict[str, list[StackRun]]
) -> tuple[Term | None, float | None]:
    if not all(own and all(each.all_stacks_lb_per_hour is not None for each in own) for own in by_device.values()):
        return None, None
    lb_per_hour = sum(fmean(required(each.all_stacks_lb_per_hour) for each in own) for own in by_device.values())
    if any(each.run.lb_per_ton is None for own in by_device.values() for each in own):
        return None, None if source.needs_tonnage else lb_per_hour
    means, citation = [], source.citations.stack_mean
    for device, own in by_device.items():
        terms = [
            working.given("Re", "Stack run", required(r.lb_per_ton), "lb/ton", "the run's working", of=r.id, link=r.id)
            for r in (each.run for each in own)
        ]
        means.append(working.mean("Ed", "Mean of the device's runs", terms, "lb/ton", citation, of=device))
    return working.total("Ep", "Stacks", means, "lb/ton", citation), lb_per_hour


def _flag_stale(working: Working, source: Source, carried: list[str], run_count: int) -> None:
    federal = source.pollutant == FLUORIDE or pollutant_named(source.pollutant).limits
    if source.is_furnace and federal and (carried or run_count < MIN_RUNS):  # it has no other figure to stand on
        working.flag("furnace.run_count", device=source.id, valid=0 if carried else run_count, required=MIN_RUNS)
    elif carried:
        working.flag("primary.stale", why="; ".join(carried))
    elif run_count < MIN_RUNS:
        working.flag("primary.stale", why=f"The test period holds {run_count} of the {MIN_RUNS} stack runs required")
