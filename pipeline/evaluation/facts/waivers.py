"""Marks the findings that a person has waived."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import partial

from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import fold
from pipeline.events.decisions import ApprovalRecorded, HoldWaived, Waiving
from pipeline.events.event import Event, carries
from pipeline.log.state import State
from pipeline.rules.findings import Finding, Waiver
from pipeline.rules.pollutants import FLUORIDE

RUN_COUNT = "month.run_count"  # the one `wait` that the agency can approve away


def run_subject(run_id: str) -> str:
    return f"run {fold(run_id)}"


def period_subject(period: Month | HalfYear, pollutant: str = FLUORIDE) -> str:
    return f"{'month' if isinstance(period, Month) else 'half-year'} {period}" + f" for {pollutant}" * (
        pollutant != FLUORIDE
    )


class Waivers:
    def __init__(self, state: State, pollutant: str) -> None:
        self.period = partial(period_subject, pollutant=pollutant)
        self._by_check: dict[tuple[str, str], list[Event[Waiving]]] = defaultdict(list)
        for event in (*state.decided(ApprovalRecorded), *state.decided(HoldWaived)):
            self._by_check[fold(event.payload.source), event.payload.check].append(event)

    def applied(
        self, findings: Iterable[Finding], source_id: str, subject: str, days: list[date], *, two_runs: bool = False
    ) -> tuple[Finding, ...]:
        """A waiver covers the facts that it was given for. A standing approval covers subjects wholly in its dates."""
        marked = []
        for finding in findings:
            waivable = finding.holds or (finding.check == RUN_COUNT and two_runs)
            events = self._by_check.get((fold(source_id), finding.check), []) if waivable else []
            events = [event for event in events if _concerns(event, subject, days)]
            fitting = [e for e in events if e.payload.bases is None or finding.basis in e.payload.bases]
            if fitting:
                last = fitting[-1]
                standing = carries(last, ApprovalRecorded)
                finding = replace(finding, waiver=Waiver(last.seq, last.actor, last.at, last.payload.reason, standing))
            elif events and not finding.of:
                lapsed = f" The waiver in event {events[-1].seq} has lapsed: it was given for other facts."
                finding = replace(finding, message=finding.message + lapsed)
            marked.append(finding)
        return tuple(marked)


def _concerns(event: Event[Waiving], subject: str, days: list[date]) -> bool:
    given = event.payload
    if isinstance(given, ApprovalRecorded):
        return given.since <= days[0] and days[-1] <= given.until
    return isinstance(given, HoldWaived) and given.subject == subject
