"""What must go to the agency by when, and when each stack is next due for its test.

A results report is due so many days after its month's last sampling, and an excess emissions report after its half-
year or quarter. The days are in `rules/thresholds.py`. What a half-year's report says is in
`determinations/half_years.py`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

from pipeline.base.memo import remembered
from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import command, fold
from pipeline.evaluation.determinations.evaluator import Evaluator
from pipeline.evaluation.determinations.obligations import obligations_for
from pipeline.evaluation.determinations.schedules import main_schedule, schedule_of
from pipeline.evaluation.determinations.viewpoints import Viewpoint
from pipeline.evaluation.runs.measured_runs import MeasuredRuns
from pipeline.events.decisions import SubmissionRecorded
from pipeline.rules import thresholds
from pipeline.rules.citations import PERMIT
from pipeline.rules.limits import BLENDED
from pipeline.rules.pollutants import FLUORIDE, short_name
from pipeline.settings.source import Source

_BLENDED_REPORT = "40 CFR 63.845(f)"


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
        return f"Send it, then record that: {command('submit', self.id, '--reason', 'how it was sent')}."


def deadlines(evaluator: Evaluator, today: date) -> list[Deadline]:
    """Return every deadline in order of its day, with the day on which it was met, if that was recorded."""
    context = evaluator.context
    submissions = [event.payload for event in context.state.decided(SubmissionRecorded)]
    sent_on = {fold(submission.deadline): submission.on for submission in submissions}
    found = []
    for source in context.settings.sources:
        for deadline in _of_source(evaluator, source, today):
            if deadline.is_a_test or context.settings.answers_for(Month.of(deadline.due)):
                found.append(replace(deadline, submitted=sent_on.get(fold(deadline.id))))
    return sorted(found, key=lambda deadline: (deadline.due, deadline.id))


@remembered
def _of_source(evaluator: Evaluator, source: Source, today: date) -> list[Deadline]:
    found = list(_notices(source))
    months = evaluator.months_answered(source)
    for month in months:
        found += _reports_on_a_month(evaluator, source, month)
    for half, last_day in _half_years_in_the_band(evaluator, source, today):
        found.append(_exemplary_report(source, half, str(half), last_day, _BLENDED_REPORT))
    if months:
        found += _excess_reports(source, months[0], Month.of(today))
    is_idle = evaluator.month(source, Month.of(today) - 1).verdict == "idle"
    if not is_idle:
        for measured_runs, for_one_pollutant in evaluator.runs_by_pollutant.of_source(source):
            found += _stack_tests(measured_runs, for_one_pollutant, today)
    return found


def _notices(source: Source) -> Iterator[Deadline]:
    """Yield the notice that must precede each planned test."""
    first_test = next((version.first_test for version in source.versions if version.first_test), None)
    test_days = {day for version in source.versions for day in version.planned_tests}
    if first_test:
        test_days.add(first_test)
    for day in sorted(test_days):
        notice = _notice(source.on(day), day, is_first=day == first_test)
        if notice:
            days_ahead, citation = notice
            yield Deadline(
                id=f"notice/{source.id}/{day}",
                source=source.id,
                title=f"{source.id}: notice of the test on {day}",
                due=day - timedelta(days_ahead),
                citation=citation,
            )


def _reports_on_a_month(evaluator: Evaluator, source: Source, month: Month) -> Iterator[Deadline]:
    """These reports are due so many days after the month's last day of sampling."""
    result = evaluator.month(source, month)
    runs = [run for run in result.every_run if Month.of(run.start) == month]
    last_day = max((evaluator.context.days_of(run.start, run.end)[-1] for run in runs), default=month.last_day)
    if runs and (result.detail.subpart == "LL" or "results" in source.on(month.first_day).extra_deadlines):
        yield Deadline(
            id=f"results/{source.id}/{month}",
            source=source.id,
            title=f"{source.id}: results report for {month.name}",
            due=last_day + timedelta(thresholds.RESULTS_DAYS),
            citation="40 CFR 63.850(b)",
        )
    if "exemplary_band" in (result.verdict, evaluator.standing(source, month).verdict):
        citation = _BLENDED_REPORT if result.detail.limit_citation == BLENDED else "40 CFR 60.192(b)"
        yield _exemplary_report(source, month, month.name, last_day, citation)


def _exemplary_report(source: Source, period: Month | HalfYear, name: str, last_day: date, citation: str) -> Deadline:
    return Deadline(
        id=f"exemplary/{source.id}/{period}",
        source=source.id,
        title=f"{source.id}: exemplary operation report for {name}",
        due=last_day + timedelta(thresholds.EXEMPLARY_REPORT_DAYS),
        citation=citation,
    )


def _excess_reports(source: Source, first: Month, current: Month) -> Iterator[Deadline]:
    for name, last_month in _reporting_periods(source, first, current):
        day = last_month.first_day
        if source.subpart_on(day) == "LL" or "excess_report" in source.on(day).extra_deadlines:
            yield Deadline(
                id=f"excess-report/{source.id}/{name}",
                source=source.id,
                title=f"{source.id}: excess emissions report for {name}",
                due=last_month.last_day + timedelta(thresholds.EXCESS_REPORT_DAYS),
                citation="40 CFR 63.10(e)(3); 63.850(d)",
            )


def _stack_tests(measured_runs: MeasuredRuns, source: Source, today: date) -> Iterator[Deadline]:
    now = source.on(today)
    other = source.pollutant != FLUORIDE
    schedules = [main_schedule(now, today), *(schedule_of(now, today, extra) for extra in now.further_limits(today))]
    is_monthly = any(schedule.stacks == "this_month" for schedule in schedules)
    for device in now.primary_devices:
        tested = [
            stack_run.month
            for stack_run in measured_runs.stack_runs(source)
            if stack_run.run.device == device and stack_run.run.status != "invalid"
        ]
        if tested and source.answers_on(today):
            due = max(tested) + (1 if is_monthly else thresholds.YEARLY_WINDOW_MONTHS)
            cited = {"S": now.citations.subpart_s_testing, "LL": now.citations.subpart_ll_testing}
            citation = cited.get(now.subpart_on(today) or "", PERMIT)
            name = f"stack-test/{source.id}/{device}/{due}"
            title = f"{source.id}: next stack test of {device}"
            if other:
                name += f"/{source.pollutant}"
                title += f" for {short_name(source.pollutant)}"
            yield Deadline(id=name, source=source.id, title=title, due=due.last_day, citation=citation)


def _notice(source: Source, day: date, *, is_first: bool) -> tuple[int, str] | None:
    """Return how many days ahead a test is announced, and under which rule. A first test may precede its limit."""
    coming = min(
        (limit for limit in source.own_limits if limit.since > day), key=lambda limit: limit.since, default=None
    )
    in_force = source.limit_on(day) or coming
    own_days = source.test_notice_days
    subpart = in_force.limit.subpart if in_force else None
    if subpart == "LL":
        days = thresholds.SUBPART_LL_NOTICE_DAYS
        return (own_days or days) if not is_first else max(days, own_days or days), "40 CFR 63.7(b)(1); 63.850(a)(5)"
    if subpart == "S":
        days = thresholds.FIRST_TEST_NOTICE_DAYS if is_first else thresholds.LATER_TEST_NOTICE_DAYS
        return max(days, own_days or days), "40 CFR 60.8(d)" if is_first else "40 CFR 60.194(c)"
    return (own_days, PERMIT) if own_days else None


def _half_years_in_the_band(evaluator: Evaluator, source: Source, today: date) -> Iterator[tuple[HalfYear, date]]:
    """Under a blended limit, each with its last day of sampling, unless a month of it asks for the report."""
    if not any(limit.modified_share for version in source.versions for limit in version.limits):
        return
    viewpoint = Viewpoint(evaluator.store)
    for half in sorted({HalfYear.of(month) for month in evaluator.recorded_months(source)}):
        determination = evaluator.determiner.determine(
            viewpoint, obligations_for(viewpoint, source.id, FLUORIDE, half)[0], today
        )
        if determination.verdict == "exemplary_band" and all(
            evaluator.month(source, month).verdict != determination.verdict for month in half.months
        ):
            yield half, max(run.end.date() for run in determination.counted_runs)


def _reporting_periods(source: Source, first: Month, current: Month) -> Iterator[tuple[str, Month]]:
    """Yield each half-year up to the current one, or each quarter from `quarterly_reports_from`, with
    its last month.
    """
    for month in first.through(HalfYear.of(current).months[-1]):
        quarterly_from = source.on(month.last_day).quarterly_reports_from
        is_quarterly = quarterly_from is not None and month.last_day >= quarterly_from
        if is_quarterly and month.number % 3 == 0:
            yield f"{month.year}-Q{month.number // 3}", month
        elif month.number % 6 == 0:
            yield str(HalfYear.of(month)), month
