"""What every kind of run ends with: its working, a person's decisions, its status, and its rate per ton."""

from dataclasses import replace

from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.waivers import run_subject
from pipeline.evaluation.outcomes import Run, Step, status_of
from pipeline.evaluation.working import Working
from pipeline.methods.cassette import emission_lb_per_ton
from pipeline.methods.units import settled
from pipeline.rules.plausibility import ROOF_MIN_LB_PER_TON
from pipeline.settings.source import Source

PRODUCTION_LINK = "production"  # a run's P comes from its month's working


def with_working(run: Run, working: Working) -> Run:
    """Return the run with what a working adds to it."""
    detail = replace(
        run.detail,
        steps=(*run.detail.steps, *working.steps),
        judged=(*run.detail.judged, *working.judged),
        events=tuple(sorted({*run.detail.events, *working.events})),
        files=tuple(sorted({*run.detail.files, *working.files})),
    )
    findings = tuple(sorted((*run.findings, *working.findings), key=lambda finding: finding.rank))
    return replace(run, status=status_of(findings), findings=findings, detail=detail)


def _waived(context: Context, working: Working, source: Source, run: Run) -> Run:
    days = context.days_of(run.start, run.end)
    working.findings = [
        *context.waivers.applied([*run.findings, *working.findings], source.id, run_subject(run.id), days)
    ]
    working.events.update(finding.waiver.seq for finding in working.findings if finding.waiver)
    return with_working(replace(run, findings=()), working)


def decided(context: Context, working: Working, source: Source, run: Run) -> Run:
    """Return the run with its last findings, and with a person's voiding and waivers."""
    if voided := context.state.voided.get(fold(run.id)):
        working.flag("run.voided", by=voided.actor, reason=voided.payload.reason)
    if decision := voided or context.state.reinstated.get(fold(run.id)):
        working.rests_on_event(decision)
    run = _waived(context, working, source, run)
    assert run.status != "valid" or run.has_a_figure, f"{run.id} has no figure and no finding that says why"
    return run


def per_ton(context: Context, source: Source, run: Run, tons_per_hour: float | None, origin: str) -> Run:
    """Return a roof run at its month's production rate."""
    if run.lb_per_hour is None or tons_per_hour is None:
        return run
    steps = run.detail.steps
    emission_step = max(index for index, step in enumerate(steps) if step.symbol == "E")
    production_step = len(steps)
    lb_per_ton = emission_lb_per_ton(lb_per_hour=run.lb_per_hour, production_tons_per_hour=tons_per_hour)
    steps += (
        Step(
            symbol="P",
            scope="",
            name="Production rate",
            value=float(tons_per_hour),
            unit="ton/h",
            formula="",
            source=origin,
            link=PRODUCTION_LINK,
        ),
        Step(
            symbol="Re",
            scope="",
            name="Emission per ton",
            value=lb_per_ton,
            unit="lb/ton",
            formula=f"{{{emission_step}}} / {{{production_step}}}",  # as in "{7} / {8}", by the steps' positions
            source="Method 14A, Eq. 14A-5",
        ),
    )
    if settled(lb_per_ton) < ROOF_MIN_LB_PER_TON and source.pollutant != "pom":  # a prebake roof may have almost none
        working = context.working()
        why = f"under {ROOF_MIN_LB_PER_TON} lb/ton, as when results in mg are read as µg, or tonnage in kg as tons"
        working.flag_unusual("The roof's emission", lb_per_ton, "lb/ton", why)
        low = _waived(context, working, source, replace(run, findings=()))
        run = replace(
            low, status=run.status, findings=tuple(sorted((*run.findings, *low.findings), key=lambda found: found.rank))
        )
    return replace(run, lb_per_ton=lb_per_ton, detail=replace(run.detail, steps=steps))
