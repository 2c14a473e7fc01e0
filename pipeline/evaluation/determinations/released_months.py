"""Converts between a month's flat determinations and the shape that the JSON and the closed months have.

In that shape fluoride's main result is the source's result. It carries its further limits in `extra_limits`, and the
other pollutants in `pollutants`, each with the pollutant for its `id`.
"""

from collections.abc import Iterable
from dataclasses import replace
from statistics import fmean

from pipeline.base.periods import Month
from pipeline.evaluation.determinations.determination import Determination, count_holds
from pipeline.evaluation.determinations.figures import weighted_mean
from pipeline.evaluation.determinations.interpretations import interpretations_applied
from pipeline.evaluation.determinations.month_facts import MonthFacts
from pipeline.evaluation.facts.records import required
from pipeline.evaluation.outcomes import LimitResult, MonthDetail, Run, SourceMonth
from pipeline.rules.checks import DOUBTS_OF_A_VERDICT
from pipeline.rules.citations import PERMIT
from pipeline.rules.findings import Finding
from pipeline.rules.pollutants import FLUORIDE
from pipeline.rules.thresholds import ALUMINUM_TONS_PER_ANODE_TON


def source_month(by_pollutant: list[tuple[MonthFacts, list[Determination]]]) -> SourceMonth:
    """Return a source's month from each pollutant's facts and determinations. Fluoride's come first."""
    fluoride, *others = parts = [_of_one_pollutant(facts, answers) for facts, answers in by_pollutant]
    if not others:
        return fluoride
    detail = replace(
        fluoride.detail,
        events=tuple(sorted({seq for part in parts for seq in part.detail.events})),
        files=tuple(sorted({sha256 for part in parts for sha256 in part.detail.files})),
    )
    return replace(fluoride, pollutants=tuple(others), detail=detail)


def determinations_in(result: SourceMonth, month: Month) -> list[Determination]:
    """Return the flat determinations of a source's month, whether it is open or was frozen by any release."""
    found = []
    for part in result.parts:
        main = Determination(
            reported_under=result.id,
            reported_in=month,
            pollutant=FLUORIDE if part is result else part.id,
            is_main=True,
            scope="total",
            period="month",
            limit_name=part.limit_name,
            limit=part.limit,
            unit=part.unit,
            citation=part.detail.limit_citation,
            subpart=part.detail.subpart,
            verdict=part.verdict,
            figure=part.figure,
            open_holds=part.open_holds,
            findings=tuple(finding for group in part.finding_groups for finding in group),
        )
        found.append(main)
        # The month shows the doubts about all of its limits together, so each further limit is given them all.
        doubts = tuple(finding for finding in part.findings if finding.check in DOUBTS_OF_A_VERDICT)
        for extra in part.extra_limits:
            further = replace(
                main,
                is_main=False,
                scope=extra.scope,
                period=extra.period,
                limit_name=extra.name,
                limit=extra.limit,
                unit=extra.unit,
                citation=PERMIT,
                subpart=None,
                verdict=extra.verdict,
                figure=extra.figure,
                open_holds=extra.open_holds,
                findings=extra.findings + doubts,
            )
            found.append(further)
    return found


def _of_one_pollutant(facts: MonthFacts, answers: list[Determination]) -> SourceMonth:
    """Return one pollutant's month in the shape that the JSON and the closings have."""
    main, *further = answers
    findings = _findings_of_the_month(answers)
    is_per_ton = main.unit == "lb/ton"
    of_runs = [found for answer in answers if answer.is_one_month for found in answer.findings if found.of]

    result = SourceMonth(
        id=facts.source.id if main.pollutant == FLUORIDE else main.pollutant,
        verdict=main.verdict,
        limit_lb_per_ton=main.limit if is_per_ton else None,
        limit_name=main.limit_name,
        valid_runs=0,
        open_holds=count_holds([*findings, *of_runs]),
        findings=findings,
        stack_runs=_stack_runs_shown(facts, main, further),
        extra_limits=tuple(_limit_result(answer, findings) for answer in further),
        reported_earlier_lb_per_ton=facts.reported_lb_per_ton,
        detail=_what_it_rests_on(facts, findings, further),
        unit=main.unit,
        limit=main.limit,
    )
    return result if main.verdict == "idle" else _with_figures(result, facts, main)


def _stack_runs_shown(facts: MonthFacts, main: Determination, further: list[Determination]) -> tuple[Run, ...]:
    """Return the month's own stack runs, and after them any others that its further limits count."""
    runs = {}
    if main.verdict != "idle":
        runs = {run.id: run for run in facts.stacks.shown}
    for answer in further:
        if answer.is_one_month and answer.verdict != "idle":
            for run in answer.counted_runs:
                if run.method == "stack":
                    runs.setdefault(run.id, run)
    return tuple(runs.values())


def _what_it_rests_on(facts: MonthFacts, findings: Iterable[Finding], further: list[Determination]) -> MonthDetail:
    """Return the events and the files behind a month, with its waivers and the runs of its further limits."""
    events = set(facts.events) | {found.waiver.seq for found in findings if found.waiver}
    files = set(facts.files)
    for answer in further:
        if answer.is_one_month:
            for run in answer.counted_runs:
                events.update(run.detail.events)
                files.update(run.detail.files)
    return MonthDetail(events=tuple(sorted(events)), files=tuple(sorted(files)), aluminum_tons=0)


def _with_figures(result: SourceMonth, facts: MonthFacts, main: Determination) -> SourceMonth:
    stacks = facts.stacks
    roof_rates = [counted_run.lb_per_hour for counted_run in facts.counted_runs]
    detail = replace(
        result.detail,
        steps=main.steps,
        limit_citation=main.citation,
        subpart=facts.subpart,
        band_top_lb_per_ton=facts.main_limit.band_top if facts.main_limit else None,
        roof_lb_per_hour=fmean(roof_rates) if roof_rates else None,
        primary_lb_per_hour=stacks.lb_per_hour,
        aluminum_tons=facts.aluminum_tons,
        furnace_tons_per_hour=stacks.furnace_tons_per_hour,
        decisions=interpretations_applied(facts.source, facts.roof_runs, stacks.shown, result.findings),
        is_before_the_start=facts.is_before_the_start,
    )
    return replace(
        result,
        valid_runs=len(facts.counted_runs if facts.takes_roof_runs else stacks.counted),
        figure=main.figure,
        total_lb_per_ton=main.figure if main.unit == "lb/ton" else None,
        roof_lb_per_ton=main.roof,
        primary_lb_per_ton=stacks.lb_per_ton and float(stacks.lb_per_ton),
        production_tons_per_hour=facts.tons_per_hour,
        runs=facts.roof_runs,
        detail=detail,
    )


def _findings_of_the_month(answers: list[Determination]) -> tuple[Finding, ...]:
    """Return the findings of the month's own limits, and the holds on the verdicts of its longer and wider ones."""
    shown: dict[tuple[str, str], Finding] = {}
    for answer in answers:
        for found in answer.findings if answer.is_one_month else answer.verdict_holds:
            if not found.of:
                shown.setdefault((found.check, found.basis), found)
    return tuple(sorted(shown.values(), key=lambda found: found.rank))


def _limit_result(answer: Determination, of_the_month: tuple[Finding, ...]) -> LimitResult:
    shown = {(found.check, found.basis) for found in of_the_month}
    others = [found for found in answer.findings if (found.check, found.basis) not in shown]
    return LimitResult(
        name=answer.limit_name or "",
        scope=answer.scope,
        period=answer.period,
        unit=answer.unit,
        limit=required(answer.limit),
        figure=answer.figure,
        verdict=answer.verdict,
        open_holds=answer.open_holds,
        findings=() if answer.is_one_month else tuple(others),
    )


def whole_plant_lb_per_ton(results: list[SourceMonth]) -> float | None:
    """Return, for information, the potlines per ton of aluminum plus the furnaces per ton of aluminum equivalent.

    That is how the 1974 proposal defined it. It is None unless every source that ran has a verdict on its total.
    """
    running = [result for result in results if result.verdict != "idle"]
    if any(result.verdict in ("incomplete", "not_due") for result in running):
        return None
    lines = []
    furnaces = []
    for result in running:
        if result.production_tons_per_hour:
            lines.append((result.total_lb_per_ton, result.production_tons_per_hour))
        if result.detail.furnace_tons_per_hour:
            factor = 1 if result.detail.subpart == "S" else ALUMINUM_TONS_PER_ANODE_TON
            furnaces.append((required(result.total_lb_per_ton) / factor, result.detail.furnace_tons_per_hour * factor))
    of_lines = weighted_mean(lines)
    if of_lines is None:
        return None
    return of_lines + (weighted_mean(furnaces) or 0)
