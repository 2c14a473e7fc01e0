"""A closed month beside what it would be now: whether it has moved, and what moved it."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from pipeline import __version__
from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.determinations.determination import Determination, worse_than
from pipeline.evaluation.determinations.released_months import determinations_in
from pipeline.evaluation.outcomes import Change, Closing, LimitResult, SourceMonth
from pipeline.log.state import State
from pipeline.methods.units import settled
from pipeline.settings.bearing import differences
from pipeline.settings.load import parse_settings


def with_change(
    context: Context, closed: SourceMonth, live: SourceMonth, month: Month, then: Callable[[], SourceMonth]
) -> SourceMonth:
    """Return a closed month, with a note of what it would be now if that differs.

    `then` gives the month as today's potwatch finds it in the log as it stood at the closing.
    """
    assert closed.closing
    if _reported(live) == _reported(closed):
        return closed
    edited_keys, edits = _settings_edits(context, closed.id, month, closed.closing)
    causes = sorted({*_causes(context.state, closed, live, closed.closing), *edits})

    # A check that potwatch has learned since, or that only later runs have let it make, moves nothing.
    is_by_an_older_version = closed.closing.potwatch_version != __version__
    has_the_same_figures = _figures(live) == _figures(closed)
    is_only_checked_more = has_the_same_figures or (is_by_an_older_version and live.is_incomplete)
    if is_only_checked_more and not now_worse(closed, live, month):
        has_no_cause = not causes and not edited_keys
        has_the_same_facts = has_no_cause or (is_by_an_older_version and _reported(live) == _reported(then()))
        if has_the_same_facts:
            return closed

    difference = None
    if live.total_lb_per_ton is not None and closed.total_lb_per_ton is not None:
        difference = live.total_lb_per_ton - closed.total_lb_per_ton
    change = Change(
        verdict=live.verdict,
        total_lb_per_ton=live.total_lb_per_ton,
        difference_lb_per_ton=difference,
        open_holds=live.open_holds,
        events=tuple(causes),
        settings=tuple(sorted(edited_keys)),
    )
    return replace(closed, since_closing=change)


def now_worse(closed: SourceMonth, live: SourceMonth, month: Month) -> list[Determination]:
    return worse_than(determinations_in(live, month), determinations_in(closed, month))


def _further(result: SourceMonth) -> list[LimitResult]:
    """Return a month's further limits in an order that plant.toml does not decide."""
    return sorted(result.extra_limits, key=lambda extra: (extra.name, extra.limit))


def _figures(result: SourceMonth) -> list[float | None]:
    stated = [result.limit_lb_per_ton, result.total_lb_per_ton, result.roof_lb_per_ton, result.primary_lb_per_ton]
    stated += [result.production_tons_per_hour, *(run.lb_per_ton for run in (*result.runs, *result.stack_runs))]
    stated += [value for extra in _further(result) for value in (extra.limit, extra.figure)]
    stated += [value for part in _due(result) for value in (part.limit, part.figure, *_figures(part))]
    return [value and settled(value) for value in stated]


def _due(result: SourceMonth) -> list[SourceMonth]:
    """A pollutant that was listed later moves nothing in a month that did not ask for it."""
    due = [
        part for part in result.pollutants if part.verdict not in ("not_due", "idle") or part.runs or part.extra_limits
    ]
    return sorted(due, key=lambda part: part.id)


def _reported(result: SourceMonth) -> list[object]:
    """Return what a report states. A conflict has an alert of its own, and moves nothing until it is accepted."""
    holds = [
        sorted({found.check for found in group if found.holds} - {"month.conflict"}) for group in result.finding_groups
    ]
    others = [(part.id, _reported(part)) for part in _due(result)]
    statuses = [(fold(run.id), run.status) for run in (*result.runs, *result.stack_runs)]
    return [result.verdict, holds, statuses, [extra.verdict for extra in _further(result)], _figures(result), others]


def _causes(state: State, closed: SourceMonth, live: SourceMonth, closing: Closing) -> list[int]:
    """Later events that the month now rests on, and those that took away what it rested on."""
    gone = set(closed.detail.events) - set(live.detail.events)
    arrived = [seq for seq in live.detail.events if seq > closing.seq]
    retracted = [
        retraction.event.seq
        for retraction in state.retractions
        if retraction.event.seq > closing.seq and retraction.sha256 in closed.detail.files
    ]
    return arrived + retracted + [event.seq for event in state.withdrawals if event.payload.decision in gone]


def _settings_edits(context: Context, source_id: str, month: Month, closing: Closing) -> tuple[set[str], list[int]]:
    """Return the keys that bear on the month and differ from the closing's, and the events that edited them.

    An edit of plant.toml has no event until the next writing command records it.
    """
    recorded = [event for event in context.state.settings if event.seq >= closing.settings_seq]
    versions = [parse_settings(event.payload.text) for event in recorded]
    keys = set(differences(versions[0], context.plant_settings, source_id, month))
    edits = []
    for event, (before, after) in zip(recorded[1:], pairwise(versions), strict=True):
        if keys.intersection(differences(before, after, source_id, month)):
            edits.append(event.seq)
    return keys, edits
