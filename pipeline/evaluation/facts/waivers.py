"""Marks the findings that a person has waived."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import partial

from pipeline.base.memo import remembered_table
from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import fold
from pipeline.evaluation.facts.tracked_state import TrackedState
from pipeline.events.decisions import ApprovalRecorded, HoldWaived, Waiving
from pipeline.events.event import Event, carries
from pipeline.rules.findings import Finding, Waiver
from pipeline.rules.pollutants import FLUORIDE

RUN_COUNT = "month.run_count"  # the one `wait` that the agency can approve away


def run_subject(run_id: str) -> str:
    return f"run {fold(run_id)}"


def period_subject(period: Month | HalfYear, pollutant: str = FLUORIDE) -> str:
    subject = f"month {period}" if isinstance(period, Month) else f"half-year {period}"
    return subject if pollutant == FLUORIDE else f"{subject} for {pollutant}"


class Waivers:
    def __init__(self, state: TrackedState, pollutant: str) -> None:
        self.memo = state.memo
        self.period = partial(period_subject, pollutant=pollutant)
        self._state = state

    @remembered_table
    def _by_subject(self) -> dict[tuple[str, str, str], list[Event[Waiving]]]:
        """Return the waivers by folded source, check and subject. A standing approval has no subject."""
        found: dict[tuple[str, str, str], list[Event[Waiving]]] = {}
        for approval in self._state.decided(ApprovalRecorded):
            found.setdefault((fold(approval.payload.source), approval.payload.check, ""), []).append(approval)
        for waiver in self._state.decided(HoldWaived):
            given = waiver.payload
            found.setdefault((fold(given.source), given.check, given.subject), []).append(waiver)
        return found

    def _given_for(self, source_id: str, check: str, subject: str, days: list[date]) -> list[Event[Waiving]]:
        approvals = self._by_subject().get((fold(source_id), check, ""), [])
        waivers = self._by_subject().get((fold(source_id), check, subject), [])
        return [approval for approval in approvals if _covers(approval, days)] + waivers

    def applied(
        self, findings: Iterable[Finding], source_id: str, subject: str, days: list[date], *, two_runs: bool = False
    ) -> tuple[Finding, ...]:
        """A waiver covers the facts that it was given for. A standing approval covers subjects wholly in its dates."""
        marked = []
        for finding in findings:
            waivable = finding.holds or (finding.check == RUN_COUNT and two_runs)
            events = self._given_for(source_id, finding.check, subject, days) if waivable else []
            fitting = [event for event in events if event.payload.bases is None or finding.basis in event.payload.bases]
            if fitting:
                last = fitting[-1]
                standing = carries(last, ApprovalRecorded)
                finding = replace(
                    finding,
                    waiver=Waiver(
                        seq=last.seq, by=last.actor, at=last.at, reason=last.payload.reason, standing=standing
                    ),
                )
            elif events and not finding.of:
                lapsed = f" The waiver in event {events[-1].seq} has lapsed: it was given for other facts."
                finding = replace(finding, message=finding.message + lapsed)
            marked.append(finding)
        return tuple(marked)


def _covers(approval: Event[Waiving], days: list[date]) -> bool:
    given = approval.payload
    return isinstance(given, ApprovalRecorded) and given.since <= days[0] and days[-1] <= given.until
