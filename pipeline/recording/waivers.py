"""Waives a hold, either for the facts as they are or by a standing approval."""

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
from pipeline.events.decisions import ApprovalRecorded, HoldWaived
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
    """A place is a run or a period that a hold can be on."""

    source_id: str
    subject: str
    shown_as: str
    findings: Sequence[Finding]
    run_id: str | None = None
    period: str | None = None

    def is_held_by(self, check: str) -> bool:
        return any(found.check == check and found.open for found in self.findings)

    def waiver(self, check: str, reason: str) -> HoldWaived:
        bases = dict.fromkeys(found.basis for found in self.findings if found.check == check)
        return HoldWaived(
            reason=reason,
            check=check,
            source=self.source_id,
            bases=list(bases),
            subject=self.subject,
            shown_as=self.shown_as,
            run_id=self.run_id,
            month=self.period,
        )


def waive(
    session: Session, check: str, run_id: str | None, period: str | None, source_id: str | None, reason: str
) -> list[AnyEvent]:
    """Waive a hold on a run, or on a period and each of its runs. Each gets a waiver for its own facts."""
    _require_waivable(check)
    results = session.results()
    name, places = _places_in(results, run_id, period)
    if source_id:
        wanted = _subject_id(results, source_id)
        places = [place for place in places if fold(place.source_id) == wanted]
    places = [place for place in places if place.is_held_by(check)]

    sources = list(dict.fromkeys(place.source_id for place in places))
    if not sources:
        raise NotAllowedError(f"{name} has no open {check} to waive. `potwatch status` lists the holds that are open.")
    if len(sources) > 1:
        raise UsageError(f"{', '.join(sources)} each have an open {check}. Name the source.")
    if check == RUN_COUNT:
        _require_two_runs_allowed(results, results.settings.source(sources[0]), period or "")
    with session.transaction() as transaction:
        return [transaction.append(place.waiver(check, reason)) for place in places]


def _places_in(results: PlantResults, run_id: str | None, period: str | None) -> tuple[str, list[_Place]]:
    """Return the name of a run or a period, and all that a hold can be on in it."""
    if run_id and not period:
        source, run = results.find_run(run_id)
        return f"Run {run.id}", [_on_run(source.id, run)]
    if period and not run_id:
        parsed = as_period(period)
        places = _on_half_year(results, parsed) if isinstance(parsed, HalfYear) else _on_month(results, parsed)
        return period_subject(parsed).capitalize().replace("-h", "-H"), list(places)
    raise UsageError("Name the run, or else the month or half-year, whose hold is waived.")


def _on_run(source_id: str, run: Run) -> _Place:
    return _Place(
        source_id=source_id, subject=run_subject(run.id), shown_as=f"run {run.id}", findings=run.findings, run_id=run.id
    )


def _on_period(source_id: str, pollutant: str, period: Month | HalfYear, findings: Sequence[Finding]) -> _Place:
    subject = period_subject(period, pollutant)
    return _Place(source_id, subject, subject, findings, period=str(period))


def _on_half_year(results: PlantResults, half: HalfYear) -> Iterator[_Place]:
    half_year = results.half_year(half)
    by_subject = {}
    for answer in half_year.determinations:
        by_subject[answer.id, answer.pollutant] = [found for found in answer.findings if not is_of_a_run(found)]
    for group in half_year.groups:  # what a group carries from a line is waived on that line
        by_subject[group.id, group.pollutant] = [found for found in group.findings if not found.of]
        for line in group.sources:
            of_the_line = [found for found in group.findings if f"{found.of} ".startswith(f"{line} ")]
            carried = [found for found in of_the_line if not is_of_a_run(found)]
            by_subject.setdefault((line, group.pollutant), []).extend(carried)
    for (subject_id, pollutant), findings in by_subject.items():
        yield _on_period(subject_id, pollutant, half, findings)


def _on_month(results: PlantResults, month: Month) -> Iterator[_Place]:
    for source in results.settings.sources:
        for _, for_one_pollutant in results.evaluator.runs_by_pollutant.of_source(source):
            yield from _on_a_pollutants_month(results, for_one_pollutant, month)


def _on_a_pollutants_month(results: PlantResults, source: Source, month: Month) -> Iterator[_Place]:
    facts = results.evaluator.facts(source, month)
    answers = results.evaluator.determiner.of_month(source.id, source.pollutant, month)
    # A month with no test shows none of its findings, but longer periods carry them.
    findings = list(facts.findings.all) if answers[0].verdict == "not_due" else []
    runs = [*facts.roof_runs, *facts.stacks.shown]
    for answer in answers:
        of_the_limit = answer.verdict_holds if answer.scope == "plant" else answer.findings
        findings += [found for found in of_the_limit if not is_of_a_run(found)]
        if answer.is_one_month:
            runs += answer.counted_runs
    yield _on_period(source.id, source.pollutant, month, findings)
    for run in {run.id: run for run in runs}.values():
        if run.status != "invalid":
            yield _on_run(source.id, run)


def _subject_id(results: PlantResults, wanted: str) -> str:
    groups = [fold(group.id) for group in results.settings.averaging_groups]
    return fold(wanted if fold(wanted) in groups else results.settings.source(wanted).id)


def _require_two_runs_allowed(results: PlantResults, source: Source, period: str) -> None:
    result = None if HalfYear.fits(period) else results.evaluator.month(source, Month.parse(period))
    if result is None or result.detail.subpart == "LL":
        raise NotAllowedError(
            "Subpart LL allows no test of fewer than three runs. Make another run, or close the month as a deviation."
        )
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
        raise UsageError("The approval's last day is before its first. Correct one of the two dates.")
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
