"""What must go to the agency by when, and when each stack is next due for its test."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import fold
from pipeline.evaluation.determinations.evaluator import Evaluator
from pipeline.events.event import Type
from pipeline.rules import thresholds
from pipeline.settings.source import Source


@dataclass(frozen=True)
class Deadline:
    """`submitted` is the day that a person recorded. A stack test's deadline moves on when its results arrive."""

    id: str
    source: str
    title: str
    due: date
    citation: str
    submitted: date | None = None

    @property
    def is_a_test(self) -> bool:
        return self.id.startswith("stack-test/")

    @property
    def action(self) -> str:
        if self.is_a_test:
            return "Test the stack, and drop its results in the inbox."
        return f'Send it, then record that: `potwatch submit "{self.id}" --reason "how it was sent"`.'


def deadlines(evaluator: Evaluator, today: date) -> list[Deadline]:
    context = evaluator.context
    sent = {
        fold(e.data["deadline"]): date.fromisoformat(e.data["on"])
        for e in context.state.decided(Type.SUBMISSION_RECORDED)
    }
    found = [deadline for source in context.settings.sources for deadline in _of_source(evaluator, source, today)]
    return sorted((replace(d, submitted=sent.get(fold(d.id))) for d in found), key=lambda d: (d.due, d.id))


def _of_source(evaluator: Evaluator, source: Source, today: date) -> Iterator[Deadline]:
    def deadline(kind: str, of: object, title: str, day: date, days: int, citation: str) -> Deadline:
        return Deadline(f"{kind}/{source.id}/{of}", source.id, f"{source.id}: {title}", day + timedelta(days), citation)

    for day in sorted({*source.planned_tests, *filter(None, [source.first_test])}):
        yield deadline(
            "notice", day, f"notice of the test on {day}", day, -thresholds.TEST_NOTICE_DAYS, "40 CFR 60.194(c)"
        )
    months = evaluator.recorded_months(source)
    for month in months:
        result = evaluator.month(source, month)
        runs = [run for run in (*result.runs, *result.stack_runs) if Month.of(run.start) == month]
        last_day = max((evaluator.context.days_of(run.start, run.end)[-1] for run in runs), default=month.last_day)
        if runs and (result.detail.subpart == "LL" or "results" in source.extra_deadlines):
            yield deadline(
                "results",
                month,
                f"results report for {month.name}",
                last_day,
                thresholds.RESULTS_DAYS,
                "40 CFR 63.850(b)",
            )
        if result.verdict == "exemplary_band":
            title = f"exemplary operation report for {month.name}"
            yield deadline("exemplary", month, title, last_day, thresholds.EXEMPLARY_REPORT_DAYS, "40 CFR 60.192(b)")
    for name, last in _reporting_periods(source, months[0], Month.of(today)) if months else ():
        if source.subpart_on(last.first_day) == "LL" or "excess_report" in source.extra_deadlines:
            title, citation = f"excess emissions report for {name}", "40 CFR 63.10(e)(3); 63.850(d)"
            yield deadline("excess-report", name, title, last.last_day, thresholds.EXCESS_REPORT_DAYS, citation)
    if evaluator.month(source, Month.of(today) - 1).verdict == "idle":
        return
    for device in source.primary_devices:
        tested = [
            each.month
            for each in evaluator.stack_runs(source)
            if each.run.device == device and each.run.status != "invalid"
        ]
        if tested:
            due = max(tested) + (1 if source.tests_stacks_monthly(today) else thresholds.YEARLY_WINDOW_MONTHS)
            citation = "40 CFR 60.194; 63.847(d)(3)"
            yield deadline("stack-test", f"{device}/{due}", f"next stack test of {device}", due.last_day, 0, citation)


def _reporting_periods(source: Source, first: Month, current: Month) -> Iterator[tuple[str, Month]]:
    """Each half-year up to the current one, or each quarter from `quarterly_reports_from`, with its last month."""
    for month in first.through(HalfYear.of(current).months[-1]):
        if month.number % 3 == 0 and month.last_day >= (source.quarterly_reports_from or date.max):
            yield f"{month.year}-Q{month.number // 3}", month
        elif month.number % 6 == 0:
            yield str(HalfYear.of(month)), month
