"""The stacks' share of a month: for each device, the mean of its runs in the schedule's window."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from statistics import fmean

from pipeline.base.periods import Month
from pipeline.evaluation.determinations.schedules import StackWindow
from pipeline.evaluation.facts.records import required
from pipeline.evaluation.outcomes import Run
from pipeline.evaluation.runs.stack import StackRun
from pipeline.evaluation.working import Term, Working
from pipeline.rules.findings import Finding
from pipeline.rules.pollutants import FLUORIDE, pollutant_named
from pipeline.rules.thresholds import MIN_RUNS, STACK_TEST_GAP_DAYS, YEARLY_WINDOW_MONTHS
from pipeline.settings.source import Source


@dataclass(frozen=True, kw_only=True)
class Stacks:
    lb_per_ton: float | None = None
    lb_per_hour: float | None = None
    shown: tuple[Run, ...] = ()  # those that count, and the window's invalid and pending runs too
    counted: tuple[Run, ...] = ()
    passed_over: tuple[Run, ...] = ()  # those that would be in the figure if they counted
    furnace_tons_per_hour: float | None = None
    first_recorded_seq: int | None = None


@dataclass(frozen=True, kw_only=True)
class _DeviceRuns:
    """These are the runs on which one device's figure stands."""

    taken: list[StackRun]
    passed_over: list[Run]
    count_in_the_window: int
    carried_from: Month | None  # its last test, if that is older than the window


NO_STACKS = Stacks()


def stack_share(
    working: Working,
    source: Source,
    month: Month,
    window: StackWindow,
    all_runs: list[StackRun],
    counts: Callable[[Run], bool],
) -> Stacks:
    """Return the stacks' figures. A device with no run in the window carries forward its last test."""
    first_month = month if window == "this_month" else month - (YEARLY_WINDOW_MONTHS - 1)
    runs_so_far = [stack_run for stack_run in all_runs if stack_run.month <= month]
    unlisted = _unlisted_runs(working, source, runs_so_far, first_month, month)

    devices = {}
    for device in source.primary_devices:
        runs_of_the_device = [stack_run for stack_run in runs_so_far if stack_run.run.device == device]
        devices[device] = _device_runs(runs_of_the_device, first_month, window, counts)
    _flag_the_devices(working, source, devices)

    by_device = {device: runs.taken for device, runs in devices.items()}
    counted: list[StackRun] = []
    passed_over: list[Run] = []
    for runs in devices.values():
        counted += runs.taken
        passed_over += runs.passed_over
    for stack_run in counted:
        working.add_findings(_production_findings(stack_run, month))
    counted_runs = tuple(stack_run.run for stack_run in counted)
    shown_ids = {run.id for run in (*counted_runs, *passed_over)}
    return Stacks(
        lb_per_ton=_lb_per_ton(working, source, by_device),
        lb_per_hour=_lb_per_hour(source, by_device),
        shown=tuple(stack_run.run for stack_run in runs_so_far if stack_run.run.id in shown_ids),
        counted=counted_runs,
        passed_over=tuple(passed_over),
        furnace_tons_per_hour=_anode_tons_per_hour(counted) if source.is_furnace else None,
        first_recorded_seq=min((stack_run.recorded_seq for stack_run in counted + unlisted), default=None),
    )


def _production_findings(stack_run: StackRun, month: Month) -> list[Finding]:
    """Return what is wrong with a run's tonnage. If the run is of an earlier month, each says why that matters now."""
    if stack_run.month == month:
        return list(stack_run.production_findings)
    why = f"The stack test of {stack_run.month.name} is divided by the production of that month."
    return [replace(finding, message=f"{why} {finding.message}") for finding in stack_run.production_findings]


def _unlisted_runs(
    working: Working, source: Source, runs: list[StackRun], first_month: Month, month: Month
) -> list[StackRun]:
    """Return the window's runs on devices that the source does not list, and flag those of this month."""
    in_the_window = [stack_run for stack_run in runs if stack_run.month >= first_month]
    unlisted = [stack_run for stack_run in in_the_window if stack_run.run.device not in source.primary_devices]
    of_this_month = [stack_run.run.id for stack_run in unlisted if stack_run.month == month]
    if of_this_month:
        working.flag("stack.unlisted", runs=of_this_month)
    return unlisted


def _device_runs(
    runs: list[StackRun], first_month: Month, window: StackWindow, counts: Callable[[Run], bool]
) -> _DeviceRuns:
    valid = [stack_run for stack_run in runs if counts(stack_run.run)]
    since = min(first_month, valid[-1].month) if valid else first_month
    is_carried = since < first_month
    taken = [stack_run for stack_run in valid if stack_run.month >= since]
    count_in_the_window = len(taken)
    if taken and window == "latest_test" and not is_carried:
        taken = _latest_test(taken)
        since = taken[0].month
    return _DeviceRuns(
        taken=taken,
        passed_over=[stack_run.run for stack_run in runs if stack_run.month >= since and not counts(stack_run.run)],
        count_in_the_window=count_in_the_window,
        carried_from=since if is_carried else None,
    )


def _flag_the_devices(working: Working, source: Source, devices: dict[str, _DeviceRuns]) -> None:
    pending = []
    carried_forward = []
    for device, runs in devices.items():
        pending += [run.id for run in runs.passed_over if run.status == "pending"]
        if not runs.taken:
            working.flag("primary.missing", device=device)
        elif runs.carried_from:
            last_tested = f"{device} was last tested in {runs.carried_from}"
            carried_forward.append(f"{last_tested}, and those runs are carried forward")
    if pending:
        working.flag("primary.pending", runs=pending)
    if devices and all(runs.taken for runs in devices.values()):
        run_count = sum(runs.count_in_the_window for runs in devices.values())
        _flag_too_old_or_few(working, source, carried_forward, run_count)


def _anode_tons_per_hour(runs: list[StackRun]) -> float | None:
    rates = [stack_run.tons_per_hour for stack_run in runs if stack_run.tons_per_hour]
    return fmean(rates) if rates else None


def _latest_test(runs: list[StackRun]) -> list[StackRun]:
    """Return the runs of a device's last test month, and those just before it if the test began in the month before."""
    test = [stack_run for stack_run in runs if stack_run.month == runs[-1].month]
    for earlier in reversed(runs[: -len(test)]):
        if len(test) >= MIN_RUNS or test[0].run.start - earlier.run.start > timedelta(STACK_TEST_GAP_DAYS):
            break
        test.insert(0, earlier)
    return test


def _lb_per_hour(source: Source, by_device: dict[str, list[StackRun]]) -> float | None:
    total = 0.0
    for runs in by_device.values():
        if not runs or any(stack_run.all_stacks_lb_per_hour is None for stack_run in runs):
            return None
        if source.needs_tonnage and any(stack_run.run.lb_per_ton is None for stack_run in runs):
            return None
        total += fmean(required(stack_run.all_stacks_lb_per_hour) for stack_run in runs)
    return total


def _lb_per_ton(working: Working, source: Source, by_device: dict[str, list[StackRun]]) -> Term | None:
    for runs in by_device.values():
        if not runs or any(stack_run.run.lb_per_ton is None for stack_run in runs):
            return None
    citation = source.citations.stack_mean
    device_means = []
    for device, runs in by_device.items():
        terms = []
        for run in (stack_run.run for stack_run in runs):
            rate = required(run.lb_per_ton)
            terms.append(working.given("Re", "Stack run", rate, "lb/ton", "the run's working", of=run.id, link=run.id))
        device_means.append(working.mean("Ed", "Mean of the device's runs", terms, "lb/ton", citation, of=device))
    return working.total("Ep", "Stacks", device_means, "lb/ton", citation)


def _flag_too_old_or_few(working: Working, source: Source, carried_forward: list[str], run_count: int) -> None:
    has_federal_limits = source.pollutant == FLUORIDE or bool(pollutant_named(source.pollutant).limits)
    if source.is_furnace and has_federal_limits and (carried_forward or run_count < MIN_RUNS):
        # A furnace has no other figure to stand on, so its month is incomplete.
        valid = 0 if carried_forward else run_count
        working.flag("furnace.run_count", device=source.id, valid=valid, required=MIN_RUNS)
    elif carried_forward:
        working.flag("primary.stale", why="; ".join(carried_forward))
    elif run_count < MIN_RUNS:
        working.flag("primary.stale", why=f"The test period holds {run_count} of the {MIN_RUNS} stack runs required")
