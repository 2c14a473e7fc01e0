"""A month as it was closed: its form in the store, and the facts that longer periods take from it."""

from dataclasses import replace
from functools import lru_cache

from pipeline.evaluation.determinations.month_facts import (
    MonthFacts,
    MonthFindings,
    MonthState,
    as_counted,
    is_valid,
    pending_finding,
)
from pipeline.evaluation.determinations.stacks import Stacks
from pipeline.evaluation.outcomes import Closing, SourceMonth
from pipeline.events.decisions import MonthFrozen
from pipeline.events.event import Event
from pipeline.events.payload import adapter
from pipeline.rules.pollutants import FLUORIDE

_STATES: dict[str, MonthState] = {"idle": "idle", "not_due": "not_due"}
_ABOUT_THE_TEST = ("month.run_count",)
_ABOUT_AWAITED_RUNS = ("month.run_pending", "run.sheet_missing", "run.unclear")
_ABOUT_THE_STACKS = ("primary.missing", "primary.pending")


def stored_json(result: SourceMonth) -> str:
    return adapter(SourceMonth).dump_json(result).decode()


def from_stored_json(text: str) -> SourceMonth:
    result: SourceMonth = adapter(SourceMonth).validate_json(text)
    return result


@lru_cache(maxsize=2048)
def frozen(event: Event[MonthFrozen]) -> SourceMonth:
    """Return the result that a closing froze."""
    payload = event.payload
    closing = Closing(
        version=payload.version,
        seq=event.seq,
        by=event.actor,
        at=event.at,
        reason=payload.reason,
        head_hash=payload.head_hash,
        settings_seq=payload.settings_seq,
        potwatch_version=payload.potwatch_version,
    )
    return replace(from_stored_json(payload.result), closed=True, closing=closing)


def frozen_facts(live: MonthFacts, closing: Event[MonthFrozen]) -> MonthFacts:
    """Return a month's facts with the runs and figures that were frozen.

    A pollutant that the source did not list at the closing has nothing frozen, and stays as it is now.
    """
    closed = _part_for(frozen(closing), live.source.pollutant)
    if closed is None:
        return live
    detail = closed.detail
    stacks = live.stacks
    if closed.verdict != "idle":
        stacks = Stacks(
            lb_per_ton=closed.primary_lb_per_ton,
            lb_per_hour=detail.primary_lb_per_hour,
            shown=closed.stack_runs,
            counted=tuple(filter(is_valid, closed.stack_runs)),
            furnace_tons_per_hour=detail.furnace_tons_per_hour,
        )
    return replace(
        live,
        state=live.state if closed.limit is None else _STATES.get(closed.verdict, "due"),
        is_closed=True,
        roof_runs=closed.runs,
        counted_runs=as_counted(filter(is_valid, closed.runs)),
        stacks=stacks,
        figure_without_runs=None if live.source.has_runs else closed.figure,
        tons_per_hour=closed.production_tons_per_hour,
        aluminum_tons=live.aluminum_tons if detail.aluminum_tons is None else detail.aluminum_tons,
        basis_tons=detail.aluminum_tons or live.basis_tons,
        findings=_frozen_findings(live, closed),
        steps=(),
    )


def _part_for(result: SourceMonth, pollutant: str) -> SourceMonth | None:
    if pollutant == FLUORIDE:
        return result
    return next((part for part in result.pollutants if part.id == pollutant), None)


def _frozen_findings(live: MonthFacts, closed: SourceMonth) -> MonthFindings:
    """Return the frozen findings by their part. A month with no test froze none, and keeps those that it has now."""
    if closed.verdict in _STATES:
        return live.findings._replace(awaited_runs=pending_finding(closed.runs))
    if not live.takes_roof_runs:
        return MonthFindings(stacks=closed.findings)
    elsewhere = (*_ABOUT_THE_TEST, *_ABOUT_AWAITED_RUNS, *_ABOUT_THE_STACKS)
    return MonthFindings(
        awaited_runs=tuple(found for found in closed.findings if found.check in _ABOUT_AWAITED_RUNS),
        test=tuple(found for found in closed.findings if found.check in _ABOUT_THE_TEST),
        roof=tuple(found for found in closed.findings if found.check not in elsewhere),
        stacks=tuple(found for found in closed.findings if found.check in _ABOUT_THE_STACKS),
    )
