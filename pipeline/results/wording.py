"""The words and figures that the terminal, the pages, the reports and the alerts all use."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from pipeline.base.text import counted, listed
from pipeline.rules.checks import CHECKS

if TYPE_CHECKING:
    from pipeline.evaluation.determinations.half_years import Excess
    from pipeline.evaluation.outcomes import Change, LimitResult, SourceMonth
    from pipeline.methods.display import Units
    from pipeline.rules.findings import Finding

VERDICT_WORDS = {
    "complies": "Complies",
    "exemplary_band": "In the exemplary band",
    "exceeds": "Exceeds the limit",
    "incomplete": "Incomplete",
    "idle": "Idle",
    "not_due": "No test due",
}
STATE_WORDS = {
    "ok": "In date",
    "due_soon": "Due soon",
    "overdue": "Overdue",
    "failed": "Failed",
    "never": "Never passed",
}
EXCESS_COLUMNS = ("Source", "Period", "Figure", "Limit", "Unit", "Under", "Verdict")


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


def limit_words(further: LimitResult, units: Units) -> str:
    over, unit = ", over 12 months" * (further.period != "month"), further.unit
    against = f"{units.emission(further.figure, further.limit, unit)} against {units.quantity(further.limit, unit, 6)}"
    holds = holds_words(further.open_holds, further.findings)
    return f"{further.name}: {VERDICT_WORDS[further.verdict].lower()} ({holds}), {against}{over}"


def further_words(result: SourceMonth, units: Units) -> list[str]:
    """A line for each verdict of the month but its own."""
    return [limit_words(extra, units) for extra in result.extra_limits]


def excess_row(excess: Excess, units: Units) -> tuple[str, ...]:
    verdict = VERDICT_WORDS[excess.verdict] + (f"; {excess.decided_by} decides" if excess.decided_by else "")
    figures = units.emission(excess.figure, excess.limit, excess.unit), units.number(excess.limit, excess.unit, 6)
    return (excess.source, excess.period, *figures, units.name(excess.unit), excess.limit_name, verdict)


def in_units(finding: Finding, units: Units, *, with_advice: bool = True) -> str:
    """A message that quotes a person's reason stays as it was written."""
    text = finding.message if with_advice else finding.statement
    return text if "{reason}" in CHECKS[finding.check].statement else units.text(text)


def finding_line(finding: Finding, units: Units) -> str:
    waiver = finding.waiver
    waived = f" Waived by {waiver.by} in event {waiver.seq}: {waiver.reason}" if waiver else ""
    return f"{finding.severity} {finding.check}: {in_units(finding, units)} [{finding.citation}]{waived}"


def edit_words(change: Change) -> str:
    """Which keys of plant.toml have moved a closed month, and how to keep them from reaching back."""
    if not change.settings:
        return ""
    return (
        f"The edit of {listed(change.settings)} in plant.toml reaches back to it. If the plant itself changed, put "
        "the old value back and date the new one: under [[sources.changes]] with `from`, or for an instrument with "
        "`in_service` and `retired`."
    )
