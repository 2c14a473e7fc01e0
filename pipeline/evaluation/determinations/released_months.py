"""A month's determinations, as the result that is shown, stored and frozen."""

from dataclasses import replace
from statistics import fmean

from pipeline.base.periods import Month
from pipeline.evaluation.determinations.determine import Determination, Determiner, count_holds
from pipeline.evaluation.determinations.figures import pooled
from pipeline.evaluation.determinations.interpretations import interpretations_applied
from pipeline.evaluation.determinations.obligations import OWN, asked
from pipeline.evaluation.determinations.viewpoints import Basis
from pipeline.evaluation.facts.records import required
from pipeline.evaluation.outcomes import LimitResult, MonthDetail, SourceMonth
from pipeline.rules.findings import Finding
from pipeline.rules.thresholds import ALUMINUM_TONS_PER_ANODE_TON


def source_month(determiner: Determiner, source_id: str, month: Month) -> SourceMonth:
    basis, own = Basis(determiner.tallies, month), determiner.own_limit(source_id, month)
    tally, limit = basis.tally(source_id, month), own.question.limit
    further = [determiner.determine(basis, q) for key, q in asked(basis, source_id, month).items() if key != OWN]
    per_ton = own.question.unit == "lb/ton"
    shown = {(each.check, each.basis): each for each in own.findings if not each.of}
    for each in (doubt for determination in further for doubt in determination.doubts):
        shown.setdefault((each.check, each.basis), each)
    findings = tuple(sorted(shown.values(), key=lambda each: each.rank))
    events = tally.events | {each.waiver.seq for each in findings if each.waiver}
    detail = MonthDetail(events=tuple(sorted(events)), files=tuple(sorted(tally.files)), aluminum_tons=0)
    result = SourceMonth(
        source_id,
        own.verdict,
        limit.value if limit and per_ton else None,
        limit.name if limit else None,
        valid_runs=0,
        open_holds=count_holds([*own.findings, *findings]),
        findings=findings,
        extra_limits=tuple(_limit_result(each, findings) for each in further),
        reported_earlier_lb_per_ton=tally.reported_lb_per_ton,
        detail=detail,
        unit=own.question.unit,
        limit=limit.value if limit else None,
    )
    if own.verdict == "idle":
        return result
    stacks = tally.stacks
    return replace(
        result,
        valid_runs=len(tally.counted if tally.source.on_the_roof else stacks.counted),
        figure=own.figure.value,
        total_lb_per_ton=own.figure.value if per_ton else None,
        roof_lb_per_ton=own.figure.roof,
        primary_lb_per_ton=stacks.lb_per_ton and float(stacks.lb_per_ton),
        production_tons_per_hour=tally.tons_per_hour,
        runs=tally.runs,
        stack_runs=stacks.shown,
        detail=replace(
            detail,
            steps=own.steps,
            limit_citation=limit.citation if limit else "",
            subpart=tally.subpart,
            band_top_lb_per_ton=limit.band_top if limit else None,
            roof_lb_per_hour=fmean(each.lb_per_hour for each in tally.counted) if tally.counted else None,
            primary_lb_per_hour=stacks.lb_per_hour,
            aluminum_tons=tally.aluminum_tons,
            furnace_tons_per_hour=stacks.furnace_tons_per_hour,
            decisions=interpretations_applied(tally.source, tally.runs, stacks.shown, findings),
        ),
    )


def _limit_result(further: Determination, of_month: tuple[Finding, ...]) -> LimitResult:
    question, shown = further.question, {(each.check, each.basis) for each in of_month}
    assert question.limit, "a further limit is asked about only while it is in force"
    others = () if question.is_one_month else tuple(f for f in further.findings if (f.check, f.basis) not in shown)
    return LimitResult(
        question.limit.name,
        question.scope,
        question.period.name,
        question.unit,
        question.limit.value,
        further.figure.value,
        further.verdict,
        further.open_holds,
        others,
    )


def whole_plant_lb_per_ton(results: list[SourceMonth]) -> float | None:
    """For information: potlines per ton of aluminum, plus bake furnaces per ton of aluminum equivalent.

    That is how the 1974 proposal defined it. It is None unless every source that ran has a verdict on its total.
    """
    running = [result for result in results if result.verdict != "idle"]
    if any(result.verdict in ("incomplete", "not_due") for result in running):
        return None
    lines = pooled([(r.total_lb_per_ton, r.production_tons_per_hour) for r in running if r.production_tons_per_hour])
    furnaces = []
    for result in running:
        if tons_per_hour := result.detail.furnace_tons_per_hour:
            equivalent = 1 if result.detail.subpart == "S" else ALUMINUM_TONS_PER_ANODE_TON
            furnaces.append((required(result.total_lb_per_ton) / equivalent, tons_per_hour * equivalent))
    return None if lines is None else lines + (required(pooled(furnaces)) if furnaces else 0)
