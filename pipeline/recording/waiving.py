"""A person's decisions about findings and deadlines: waivers, standing approvals, submissions, and taking one back."""

from datetime import date
from difflib import get_close_matches

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import fold
from pipeline.evaluation.determinations.account import is_of_a_run
from pipeline.evaluation.determinations.siting import flag_siting
from pipeline.evaluation.facts.waivers import RUN_COUNT, period_subject, run_subject
from pipeline.evaluation.outlook.deadlines import deadlines
from pipeline.events.decisions import ApprovalRecorded, DecisionWithdrawn, HoldWaived, SubmissionRecorded
from pipeline.events.event import AnyEvent
from pipeline.recording.session import Session
from pipeline.results.book import Book
from pipeline.rules.checks import CHECKS
from pipeline.rules.findings import Finding
from pipeline.rules.thresholds import MIN_RUNS_WITH_APPROVAL
from pipeline.settings.source import Source

# These turn on one month's figures, so no approval can be given for them in advance.
_ONCE_ONLY = (
    *("month.sensitive", "month.voided_run", "month.left_out", "month.settings_changed", "month.moved"),
    *("month.conflict", "value.unusual"),
)


def _require_waivable(check: str) -> None:
    if check not in CHECKS:
        raise UsageError(f"There is no check {check!r}. The nearest is {get_close_matches(check, CHECKS, 1, 0)[0]}.")
    if check != RUN_COUNT and (severity := CHECKS[check].severity) != "hold":
        why = {"void": "a run that breaks the method cannot count", "wait": "it asks for missing data"}
        raise NotAllowedError(f"{check} cannot be waived: {why.get(severity, 'only a hold can, and this is none')}.")


def waive(
    session: Session, check: str, run_id: str | None, period: str | None, source_id: str | None, reason: str
) -> AnyEvent:
    _require_waivable(check)
    if bool(run_id) == bool(period):
        raise UsageError("Name the run, or else the month or half-year, whose hold is waived.")
    book = session.book()
    if run_id:
        source, run = book.find_run(run_id)
        subject, shown_as, found = run_subject(run.id), f"run {run.id}", {source.id: run.findings}
    else:
        subject, found = _findings_of_period(book, period or "", check)
        shown_as = subject
    if source_id:
        found = {name: findings for name, findings in found.items() if fold(name) == _subject_id(book, source_id)}
    raised = {name: own for name, findings in found.items() if (own := [f for f in findings if f.check == check])}
    raised = {name: findings for name, findings in raised.items() if any(finding.open for finding in findings)}
    if not raised:
        raise NotAllowedError(f"{shown_as.capitalize()[0]}{shown_as[1:]} has no open {check} to waive.")
    if len(raised) > 1:
        raise UsageError(f"{', '.join(raised)} each have an open {check}. Name the source.")
    ((name, findings),) = raised.items()
    if check == RUN_COUNT:
        _require_two_runs_allowed(book, book.settings.source(name), period or "")
    of = (run.id, None) if run_id else (None, subject.rpartition(" ")[2])
    return session.append(
        HoldWaived(reason, check, name, list(dict.fromkeys(f.basis for f in findings)), subject, shown_as, *of)
    )


def _findings_of_period(book: Book, period: str, check: str) -> tuple[str, dict[str, tuple[Finding, ...]]]:
    if HalfYear.fits(period):
        half = HalfYear.parse(period)
        whole = book.half_year(half)
        own = {each.id: tuple(f for f in each.findings if not is_of_a_run(f)) for each in whole.sources}
        for group in whole.groups:  # what a group carries from a line is waived on that line
            own[group.id] = tuple(each for each in group.findings if not each.of)
            for line in group.sources:
                own[line] += tuple(
                    f for f in group.findings if f"{f.of} ".startswith(f"{line} ") and not is_of_a_run(f)
                )
        return period_subject(half), own
    month = Month.parse(period)
    results = [book.evaluator.month(source, month) for source in book.settings.sources]
    on_runs = [
        r.id
        for result in results
        for r in (*result.runs, *result.stack_runs)
        if any(f.check == check and f.open for f in r.findings)
    ]
    if on_runs and not any(finding.check == check for result in results for finding in result.findings):
        raise UsageError(f"{check} is a finding of a run, not of the month. Name the run: {', '.join(on_runs)}.")
    found = {}
    for result in results:  # a month with no test shows none of its findings, but longer periods carry them
        amiss = book.evaluator.tallies.live(result.id, month).amiss if result.verdict == "not_due" else ()
        carried = [each for extra in result.extra_limits for each in extra.findings if not is_of_a_run(each)]
        found[result.id] = (*result.findings, *carried, *(each for part in amiss for each in part))
    return period_subject(month), found


def _subject_id(book: Book, wanted: str) -> str:
    groups = [fold(group.id) for group in book.settings.averaging_groups]
    return fold(wanted if fold(wanted) in groups else book.settings.source(wanted).id)


def _require_two_runs_allowed(book: Book, source: Source, period: str) -> None:
    result = None if HalfYear.fits(period) else book.evaluator.month(source, Month.parse(period))
    if result is None or result.detail.subpart == "LL":
        raise NotAllowedError("Subpart LL allows no test of fewer than three runs.")
    if result.valid_runs != MIN_RUNS_WITH_APPROVAL:
        raise NotAllowedError(
            f"The agency can approve two valid runs (40 CFR 60.8(f)), and there are {result.valid_runs}."
        )


def approve(session: Session, check: str, source_id: str, first: date, last: date | None, reason: str) -> AnyEvent:
    """A standing approval of siting is for the siting as it is, and lapses if that changes."""
    _require_waivable(check)
    if check in (RUN_COUNT, *_ONCE_ONLY):
        raise NotAllowedError(f"{check} can be waived only for one run or month at a time.")
    if last and last < first:
        raise UsageError("The approval's last day is before its first.")
    book, source, bases = session.book(), session.settings.source(source_id), None
    if check.startswith("site."):
        working = book.context.working()
        for month in Month.of(first).through(Month.of(max(first, min(last or date.max, book.today())))):
            flag_siting(book.context, working, source.on(month.first_day), month)
        bases = [finding.basis for finding in working.findings if finding.check == check]
        if not bases:
            raise NotAllowedError(f"{source.id} has no {check} in those dates, so there is nothing to approve.")
    return session.append(ApprovalRecorded(reason, check, source.id, bases, first, last or date.max))


def record_submission(session: Session, deadline_id: str, day: date | None, reason: str) -> AnyEvent:
    book = session.book()
    deadline = next((d for d in deadlines(book.evaluator, book.today()) if fold(d.id) == fold(deadline_id)), None)
    if deadline is None:
        raise UsageError(f"There is no deadline {deadline_id!r}. `potwatch deadlines` lists them.")
    if deadline.submitted:
        raise NotAllowedError(f"{deadline.id} was recorded as sent on {deadline.submitted}.")
    if day and day > book.today():
        raise UsageError(f"{day} is in the future. Record a submission once it is sent.")
    return session.append(SubmissionRecorded(reason, deadline.id, day or book.today()))


def withdraw(session: Session, seq: int, reason: str) -> AnyEvent:
    if seq not in session.log.state.decisions:
        raise UsageError(f"Event {seq} is not a waiver, approval, exclusion or submission that stands.")
    return session.append(DecisionWithdrawn(reason, seq))
