"""Marks the findings that a person has waived."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from pipeline.base.text import fold
from pipeline.events.event import Event, Type
from pipeline.log.state import State
from pipeline.rules.findings import Finding, Waiver

RUN_COUNT = "month.run_count"  # the one `wait` that the agency can approve away


def run_subject(run_id: str) -> str:
    return f"run {fold(run_id)}"


def month_subject(month: object) -> str:
    return f"month {month}"


class Waivers:
    def __init__(self, state: State) -> None:
        self._by_check: dict[tuple[str, str], list[Event]] = defaultdict(list)
        for event in (*state.decided(Type.APPROVAL_RECORDED), *state.decided(Type.HOLD_WAIVED)):
            self._by_check[fold(event.data["source"]), event.data["check"]].append(event)

    def applied(
        self, findings: Iterable[Finding], source_id: str, subject: str, days: list[date], *, two_runs: bool = False
    ) -> tuple[Finding, ...]:
        """A waiver covers the facts that it was given for. A standing approval covers subjects wholly in its dates."""
        marked = []
        for finding in findings:
            waivable = finding.severity == "hold" or (finding.check == RUN_COUNT and two_runs)
            events = self._by_check.get((fold(source_id), finding.check), []) if waivable else []
            events = [event for event in events if _concerns(event, subject, days)]
            fitting = [e for e in events if e.data["bases"] is None or finding.basis in e.data["bases"]]
            if fitting:
                last = fitting[-1]
                standing = last.type == Type.APPROVAL_RECORDED
                finding = replace(finding, waiver=Waiver(last.seq, last.actor, last.at, last.data["reason"], standing))
            elif events:
                lapsed = f" The waiver in event {events[-1].seq} has lapsed: it was given for other facts."
                finding = replace(finding, message=finding.message + lapsed)
            marked.append(finding)
        return tuple(marked)


def _concerns(event: Event, subject: str, days: list[date]) -> bool:
    if event.type == Type.HOLD_WAIVED:
        return bool(event.data["subject"] == subject)
    return bool(event.data["from"] <= days[0].isoformat() and days[-1].isoformat() <= event.data["until"])
