"""The words and figures that the terminal, the pages, the reports and the alerts all use."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from pipeline.base.text import counted, figure
from pipeline.methods.units import LB_PER_TON_PER_KG_PER_MG

if TYPE_CHECKING:
    from pipeline.evaluation.determinations.half_years import Excess
    from pipeline.evaluation.outcomes import LimitResult, SourceMonth
    from pipeline.rules.findings import Finding

VERDICT_WORDS = {
    "complies": "Complies",
    "exemplary_band": "In the exemplary band",
    "exceeds": "Exceeds the limit",
    "incomplete": "Incomplete",
    "idle": "Idle",
    "not_due": "No test due",
}
EXCESS_COLUMNS = ("Source", "Period", "Figure", "Limit", "Unit", "Under", "Verdict")


def lb_per_ton(value: float | None, limit: float | None = None) -> str:
    """Three decimals, or as many more as it takes for a figure over its limit not to look equal to it."""
    if value is None:
        return "–"
    decimals = 3 if abs(value) >= 0.1 or not value else 4
    while limit is not None and decimals < 9 and round(value, 9) > limit >= round(value, decimals):
        decimals += 1
    return f"{value:.{decimals}f}"


def as_kg_per_mg(lb_per_ton_value: float) -> float:
    return lb_per_ton_value / LB_PER_TON_PER_KG_PER_MG


def kg_per_mg(value_lb_per_ton: float, limit_lb_per_ton: float | None = None) -> str:
    return lb_per_ton(as_kg_per_mg(value_lb_per_ton), limit_lb_per_ton and as_kg_per_mg(limit_lb_per_ton))


def owned(owner: str, findings: Iterable[Finding]) -> list[tuple[str, Finding]]:
    return [(owner, finding) for finding in findings]


def all_findings(result: SourceMonth) -> list[tuple[str, Finding]]:
    """The month's own findings, then its runs', each with the run that it is of."""
    of_runs = (pair for run in (*result.runs, *result.stack_runs) for pair in owned(run.id, run.findings))
    of_limits = (pair for extra in result.extra_limits for pair in owned(extra.name, extra.findings))
    return [*owned("", result.findings), *of_runs, *of_limits]


def standing_words(result: SourceMonth) -> str:
    """A verdict is never shown without its holds, open and waived, and whether the month is closed."""
    closed = "not closed" if not result.closed else "closed, and has moved since" if result.since_closing else "closed"
    return f"{holds_words(result.open_holds, *result.finding_groups)}, {closed}"


def holds_words(open_holds: int, *groups: Iterable[Finding]) -> str:
    waived = sum(len({(each.of, each.check) for each in findings if each.waiver}) for findings in groups)
    return counted(open_holds, "open hold") + f", {waived} waived" * bool(waived)


def limit_words(further: LimitResult) -> str:
    over = ", over 12 months" * (further.period != "month")
    against = f"{lb_per_ton(further.figure, further.limit)} against {figure(further.limit)} {further.unit}{over}"
    holds = holds_words(further.open_holds, further.findings)
    return f"{further.name}: {VERDICT_WORDS[further.verdict].lower()} ({holds}), {against}"


def excess_row(excess: Excess) -> tuple[str, ...]:
    verdict = VERDICT_WORDS[excess.verdict] + (f"; {excess.decided_by} decides" if excess.decided_by else "")
    figures = (lb_per_ton(excess.figure, excess.limit), figure(excess.limit), excess.unit)
    return (excess.source, excess.period, *figures, excess.limit_name, verdict)


def finding_line(finding: Finding) -> str:
    waiver = finding.waiver
    waived = f" Waived by {waiver.by} in event {waiver.seq}: {waiver.reason}" if waiver else ""
    return f"{finding.severity} {finding.check}: {finding.message} [{finding.citation}]{waived}"
