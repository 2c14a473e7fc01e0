"""Alerts for verdicts that rest on something left out, so that an excess cannot leave the alerts in silence."""

from collections.abc import Iterable, Iterator
from datetime import date

from pipeline.base.periods import HalfYear, Month
from pipeline.results.plant_results import PlantResults
from pipeline.results.todo.action_item import ActionItem, Button
from pipeline.results.wording import waive_command
from pipeline.rules.checks import DOUBTS_OF_A_VERDICT
from pipeline.rules.findings import Finding


def doubt_items(results: PlantResults, today: date) -> Iterator[ActionItem]:
    """Yield one for each open doubt of any age, in months before the plant's first too, since that can be edited."""
    months = results.recorded_months()
    for month in months:
        for result in results.month(month).sources:
            if not result.closed:
                yield from _of_period(result.id, month, result.own_findings)
    for half in sorted({HalfYear.of(month) for month in months}):
        by_subject: dict[str, list[Finding]] = {}
        for determination in results.half_year(half, today).determinations:
            by_subject.setdefault(determination.id, []).extend(determination.findings)
        for subject_id, findings in by_subject.items():
            yield from _of_period(subject_id, half, findings)


def _of_period(subject_id: str, period: Month | HalfYear, findings: Iterable[Finding]) -> Iterator[ActionItem]:
    by_check: dict[str, list[Finding]] = {}
    for found in findings:
        if found.holds and not found.of and found.check in DOUBTS_OF_A_VERDICT:
            by_check.setdefault(found.check, []).append(found)
    for check, holds in by_check.items():
        waive = waive_command(check, period, subject_id)
        yield ActionItem(
            key=f"doubt-{check}/{subject_id}/{period}",
            title=f"{subject_id}, {period.name}: not settled, with the hold “{holds[0].title}”",
            what=" ".join([*(hold.statement for hold in holds[:-1]), holds[-1].message]),
            action=f"To waive it: {waive}.",
            rule=holds[0].citation,
            urgent=True,
            page=str(period) if isinstance(period, Month) else "deadlines",
            decision_buttons=(Button("waive", {"check": check, "month": str(period), "source": subject_id}),),
        )
