"""A person's decisions about findings and deadlines: waivers, standing approvals, submissions, and taking one back."""

from collections.abc import Iterator, Sequence
from datetime import date
from difflib import get_close_matches
from typing import NamedTuple

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.base.periods import HalfYear, Month, as_period
from pipeline.base.text import fold
from pipeline.evaluation.determinations.carried import is_of_a_run
from pipeline.evaluation.determinations.siting import flag_siting
from pipeline.evaluation.facts.waivers import RUN_COUNT, period_subject, run_subject
from pipeline.evaluation.outcomes import Run
from pipeline.evaluation.outlook.deadlines import deadlines
from pipeline.events.decisions import ApprovalRecorded, DecisionWithdrawn, HoldWaived, SubmissionRecorded
from pipeline.events.event import AnyEvent
from pipeline.recording.session import Session
from pipeline.results.plant_results import PlantResults
from pipeline.rules.checks import CHECKS, DOUBTS_OF_A_VERDICT
from pipeline.rules.findings import Finding
from pipeline.rules.thresholds import MIN_RUNS_WITH_APPROVAL
from pipeline.settings.source import Source

# These turn on one month's figures, so no approval can be given for them in advance.
_ONCE_ONLY = (*DOUBTS_OF_A_VERDICT, "month.sensitive", "month.conflict", "value.unusual", "opacity.broken_set")


def _require_waivable(check: str) -> None:
    if check not in CHECKS:
        raise UsageError(f"There is no check {check!r}. The nearest is {get_close_matches(check, CHECKS, 1, 0)[0]}.")
    if check != RUN_COUNT and (severity := CHECKS[check].severity) != "hold":
        why = {"void": "a run that breaks the method cannot count", "wait": "it asks for missing data"}
        raise NotAllowedError(f"{check} cannot be waived: {why.get(severity, 'only a hold can, and this is none')}.")


class _Place(NamedTuple):
    """What a hold is on."""

    source_id: str
    subject: str
    shown_as: str
    findings: Sequence[Finding]
    run_id: str | None = None
    period: str | None = None


def waive(
    session: Session, check: str, run_id: str | None, period: str | None, source_id: str | None, reason: str
) -> list[AnyEvent]:
    """On a month, that is the month's own hold and that of each of its runs. Each gets a waiver for its own facts."""
    _require_waivable(check)
    if bool(run_id) == bool(period):
        raise UsageError("Name the run, or else the month or half-year, whose hold is waived.")
    results = session.results()
    if run_id:
        source, run = results.find_run(run_id)
        places = [_on_run(source.id, run)]
        name = f"Run {run.id}"
    else:
        parsed = as_period(period or "")
        places = list(_on_half_year(results, parsed) if isinstance(parsed, HalfYear) else _on_month(results, parsed))
        name = period_subject(parsed).capitalize().replace("-h", "-H")
    wanted = source_id and _subject_id(results, source_id)
    places = [
        place
        for place in places
        if fold(place.source_id) == (wanted or fold(place.source_id))
        if any(finding.check == check and finding.open for finding in place.findings)
    ]
    if not (sources := list(dict.fromkeys(place.source_id for place in places))):
        raise NotAllowedError(f"{name} has no open {check} to waive.")
    if len(sources) > 1:
        raise UsageError(f"{', '.join(sources)} each have an open {check}. Name the source.")
    if check == RUN_COUNT:
        _require_two_runs_allowed(results, results.settings.source(sources[0]), period or "")
    with session.transaction() as transaction:
        return [
            transaction.append(
                HoldWaived(
                    reason=reason,
                    check=check,
                    source=place.source_id,
                    bases=list(dict.fromkeys(finding.basis for finding in place.findings if finding.check == check)),
                    subject=place.subject,
                    shown_as=place.shown_as,
                    run_id=place.run_id,
                    month=place.period,
                )
            )
            for place in places
        ]


def _on_run(source_id: str, run: Run) -> _Place:
    return _Place(
        source_id=source_id, subject=run_subject(run.id), shown_as=f"run {run.id}", findings=run.findings, run_id=run.id
    )


def _on_period(source_id: str, pollutant: str, period: Month | HalfYear, findings: Sequence[Finding]) -> _Place:
    subject = period_subject(period, pollutant)
    return _Place(source_id, subject, subject, findings, period=str(period))


def _on_half_year(results: PlantResults, half: HalfYear) -> Iterator[_Place]:
    whole = results.half_year(half)
    own = {
        (determination.id, determination.pollutant): [f for f in determination.findings if not is_of_a_run(f)]
        for determination in whole.determinations
    }
    for group in whole.groups:  # what a group carries from a line is waived on that line
        own[group.id, group.pollutant] = [finding for finding in group.findings if not finding.of]
        for line in group.sources:
            carried = (f for f in group.findings if f"{f.of} ".startswith(f"{line} ") and not is_of_a_run(f))
            own.setdefault((line, group.pollutant), []).extend(carried)
    return (_on_period(name, pollutant, half, findings) for (name, pollutant), findings in own.items())


def _on_month(results: PlantResults, month: Month) -> Iterator[_Place]:
    evaluator = results.evaluator
    for _, source in (
        pair for each in results.settings.sources for pair in evaluator.runs_by_pollutant.of_source(each)
    ):
        facts = evaluator.facts(source, month)
        answers = evaluator.determiner.of_month(source.id, source.pollutant, month)
        # A month with no test shows none of its findings, but longer periods carry them.
        findings = facts.findings.all if answers[0].verdict == "not_due" else []
        for answer in answers:
            own_findings = answer.verdict_holds if answer.scope == "plant" else answer.findings
            findings += [found for found in own_findings if not is_of_a_run(found)]
        yield _on_period(source.id, source.pollutant, month, findings)
        runs = [*facts.roof_runs, *facts.stacks.shown]
        runs += [run for answer in answers if answer.is_one_month for run in answer.counted_runs]
        yield from (
            _on_run(source.id, run) for run in {run.id: run for run in runs}.values() if run.status != "invalid"
        )


def _subject_id(results: PlantResults, wanted: str) -> str:
    groups = [fold(group.id) for group in results.settings.averaging_groups]
    return fold(wanted if fold(wanted) in groups else results.settings.source(wanted).id)


def _require_two_runs_allowed(results: PlantResults, source: Source, period: str) -> None:
    result = None if HalfYear.fits(period) else results.evaluator.month(source, Month.parse(period))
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
    results = session.results()
    source = session.settings.source(source_id)
    bases = None
    if check.startswith("site."):
        working = results.context.working()
        for month in Month.of(first).through(Month.of(max(first, min(last or date.max, results.today())))):
            flag_siting(results.context, working, source.on(month.first_day), month)
        bases = [finding.basis for finding in working.findings if finding.check == check]
        if not bases:
            raise NotAllowedError(f"{source.id} has no {check} in those dates, so there is nothing to approve.")
    return session.append(
        ApprovalRecorded(reason=reason, check=check, source=source.id, bases=bases, since=first, until=last or date.max)
    )


def record_submission(session: Session, deadline_id: str, day: date | None, reason: str) -> AnyEvent:
    results = session.results()
    deadline = next((d for d in deadlines(results.evaluator, results.today()) if fold(d.id) == fold(deadline_id)), None)
    if deadline is None:
        raise UsageError(f"There is no deadline {deadline_id!r}. `potwatch deadlines` lists them.")
    if deadline.submitted:
        raise NotAllowedError(f"{deadline.id} was recorded as sent on {deadline.submitted}.")
    if day and day > results.today():
        raise UsageError(f"{day} is in the future. Record a submission once it is sent.")
    return session.append(SubmissionRecorded(reason, deadline.id, day or results.today()))


def withdraw(session: Session, seq: int, reason: str) -> AnyEvent:
    if seq not in session.log.state.decisions:
        raise UsageError(f"Event {seq} is not a waiver, approval, exclusion or submission that stands.")
    return session.append(DecisionWithdrawn(reason, seq))
