"""The words and figures that the terminal, the pages, the reports and the alerts all use."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from pipeline.base.text import command, counted, listed
from pipeline.rules.checks import CHECKS
from pipeline.rules.pollutants import FLUORIDE, short_name

if TYPE_CHECKING:
    from pipeline.evaluation.determinations.determination import Determination
    from pipeline.evaluation.determinations.released_half_years import Deviation, Excess, GroupHalfYear, SourceHalfYear
    from pipeline.evaluation.outcomes import Change, LimitResult, SourceMonth
    from pipeline.evaluation.outlook.inventory import Emitted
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
_PERIOD_WORDS = {"rolling_12": ", over 12 months", "calendar_year": ", over the year so far"}
EXCESS_COLUMNS = ("Source", "Period", "Figure", "Limit", "Unit", "Under", "Verdict")


def verdict_words(verdict: str, open_holds: int) -> str:
    """Return a verdict as it is shown. With an open hold it is not settled, and says that first."""
    if not open_holds or verdict == "incomplete":
        return VERDICT_WORDS[verdict]
    words = "complies on its figures" if verdict == "complies" else VERDICT_WORDS[verdict].lower()
    return f"Not settled: {words}"


def month_words(result: SourceMonth) -> str:
    """Return a month's verdict with its holds, and whether it is closed."""
    return f"{verdict_words(result.verdict, result.open_holds_in_all)} ({standing_words(result)})"


def now_over_words(answer: Determination, units: Units) -> str:
    figure = f"{units.emission(answer.figure, answer.limit, answer.unit)} {units.name(answer.unit)}"
    limit = units.number(answer.limit, answer.unit, 6)
    return f"{short_name(answer.pollutant)} would be {figure}, over the limit of {limit} ({answer.limit_name})."


def owned(owner: str, findings: Iterable[Finding]) -> list[tuple[str, Finding]]:
    return [(owner, finding) for finding in findings]


def all_findings(result: SourceMonth) -> list[tuple[str, Finding]]:
    """Return the month's own findings, then its runs', each with the run that it is of."""
    of_runs = (pair for run in (*result.runs, *result.stack_runs) for pair in owned(run.id, run.findings))
    of_limits = (pair for extra in result.extra_limits for pair in owned(extra.name, extra.findings))
    return [*owned("", result.findings), *of_runs, *of_limits]


def standing_words(result: SourceMonth) -> str:
    """A verdict is never shown without its holds, open and waived, and whether the month is closed."""
    closed = "not closed"
    if result.closed:
        closed = "closed as a deviation" if result.deviation else "closed"
    if result.since_closing:
        closed += ", and has moved since"
    groups = [group for part in result.parts for group in part.finding_groups]
    return f"{holds_words(result.open_holds_in_all, *groups)}, {closed}"


def hold_counts(open_holds: int, *groups: Iterable[Finding]) -> tuple[int, int]:
    """Return how many holds are open and how many are waived. A check counts once, however many runs it touches."""
    findings = [finding for group in groups for finding in group]
    still_open = {finding.check for finding in findings if finding.holds}
    waived = {finding.check for finding in findings if finding.waiver}
    return len(still_open) or open_holds, len(waived)


def counts_words(open_count: int, waived_count: int) -> str:
    words = counted(open_count, "open hold")
    return f"{words}, {waived_count} waived" if waived_count else words


def holds_words(open_holds: int, *groups: Iterable[Finding]) -> str:
    return counts_words(*hold_counts(open_holds, *groups))


def inventory_holds_words(emitted: Emitted) -> str:
    """Return the holds under a year's tons, or an empty text if there are none."""
    counts = counts_words(emitted.open_holds, emitted.waived_holds)
    if emitted.open_holds:
        return f"Not settled, with {counts}"
    return counts if emitted.waived_holds else ""


def limit_words(further: LimitResult, units: Units) -> str:
    """Return a further limit's verdict, its holds, and its figure against the limit, as one line."""
    verdict = verdict_words(further.verdict, further.open_holds).lower()
    if further.verdict == "not_due" and further.period == "calendar_year":
        verdict = "decided in December"
    holds = holds_words(further.open_holds, further.findings)
    figure = units.emission(further.figure, further.limit, further.unit)
    words = f"{further.name}: {verdict} ({holds}), {figure} against {units.quantity(further.limit, further.unit, 6)}"
    if further.scope == "plant":
        words += ", for the whole plant"
    return words + _PERIOD_WORDS.get(further.period, "")


def further_words(result: SourceMonth, units: Units) -> list[str]:
    """Return a line for each verdict of the month but its own."""
    lines = [limit_words(extra, units) for extra in result.extra_limits]
    for part in result.pollutants:
        lines += [
            pollutant_words(part, units),
            *(f"{short_name(part.id)}, {line}" for line in further_words(part, units)),
        ]
    return lines


def pollutant_words(part: SourceMonth, units: Units) -> str:
    words = f"{short_name(part.id)}: {verdict_words(part.verdict, part.open_holds).lower()}"
    if part.verdict not in ("not_due", "idle") or part.open_holds:
        words += f" ({holds_words(part.open_holds, *part.finding_groups)})"
    if part.figure is None or part.limit is None:
        return words
    figure = units.emission(part.figure, part.limit, part.unit)
    return f"{words}, {figure} against {units.quantity(part.limit, part.unit, 6)}"


def named_parts(result: SourceMonth) -> list[SourceMonth]:
    """Return a source's month for fluoride, and then for each other pollutant under a name such as `L2 (PM)`."""
    others = [replace(part, id=subject_words(result.id, part.id), closed=result.closed) for part in result.pollutants]
    return [result, *others]


def subject_words(subject_id: str, pollutant: str) -> str:
    return subject_id if pollutant == FLUORIDE else f"{subject_id} ({short_name(pollutant)})"


def excess_row(excess: Excess, units: Units) -> tuple[str, ...]:
    verdict = "Provisional, in a deviation" if excess.verdict == "incomplete" else VERDICT_WORDS[excess.verdict]
    if excess.reported_earlier:
        verdict += ", as reported earlier"
    if excess.decided_by:
        verdict += f"; {excess.decided_by} decides"
    figures = units.emission(excess.figure, excess.limit, excess.unit), units.number(excess.limit, excess.unit, 6)
    return (
        subject_words(excess.source, excess.pollutant),
        excess.period,
        *figures,
        units.name(excess.unit),
        excess.limit_name,
        verdict,
    )


def deviation_words(deviation: Deviation, units: Units) -> str:
    closed = f"{deviation.source}, {deviation.month}, was closed as a deviation by {deviation.by}"
    return f"{closed} ({deviation.reason}). {units.text(' '.join(deviation.missing))}"


def determination_row(determination: SourceHalfYear | GroupHalfYear, units: Units) -> tuple[str, ...]:
    """A figure has its unit beside it only where that is not per ton."""
    unit = (
        "" if determination.unit == "lb/ton" or determination.figure is None else f" {units.name(determination.unit)}"
    )
    figure = units.emission(determination.figure, determination.limit, determination.unit) + unit
    if getattr(determination, "basis", "") == "months" and determination.figure is not None:
        figure += ", for information"
    figures = figure, units.number(determination.limit, determination.unit, 6)
    holds = holds_words(determination.open_holds, determination.findings)
    return (
        subject_words(determination.id, determination.pollutant),
        verdict_words(determination.verdict, determination.open_holds),
        holds,
        *figures,
        determination.decided_by,
    )


def in_units(finding: Finding, units: Units, *, with_advice: bool = True) -> str:
    """A message that quotes a person's reason stays as it was written."""
    text = finding.message if with_advice else finding.statement
    return text if "{reason}" in CHECKS[finding.check].statement else units.text(text)


def void_runs_in_words(result: SourceMonth, units: Units) -> list[str]:
    """Return a sentence for each run that the method voids. One that a person voided needs no telling."""
    lines = []
    for run in result.every_run:
        voiding = [found for found in run.findings if found.severity == "void"]
        if voiding and all(found.check != "run.voided" for found in voiding):
            lines.append(f"Run {run.id} does not count. {in_units(voiding[0], units, with_advice=False)}")
    return lines


def finding_line(finding: Finding, units: Units) -> str:
    waiver = finding.waiver
    waived = f" Waived by {waiver.by} in event {waiver.seq}: {waiver.reason}" if waiver else ""
    return f"{finding.severity} {finding.check}: {in_units(finding, units)} [{finding.citation}]{waived}"


def edit_words(change: Change) -> str:
    """Return which keys of plant.toml have moved a closed month, and how to keep them from reaching back."""
    if not change.settings:
        return ""
    return (
        f"The edit of {listed(change.settings)} in plant.toml reaches back to it. If the plant itself changed, put "
        "the old value back and date the new one: under [[sources.changes]] with `from`, or for an instrument with "
        "`in_service` and `retired`."
    )


def waive_command(check: str, period: object, source_id: str) -> str:
    return command("waive", check, "--month", period, "--source", source_id, "--reason", "why")


def deviation_command(month: object, source_id: str) -> str:
    return command("close", month, "--source", source_id, "--deviation", "--reason", "why")
