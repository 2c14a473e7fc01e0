"""What every kind of run ends with: a person's decisions, its status, and its rate per ton."""

from dataclasses import replace

from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.waivers import run_subject
from pipeline.evaluation.outcomes import Run, Step, status_of
from pipeline.evaluation.working import Working
from pipeline.methods.cassette import emission_lb_per_ton
from pipeline.settings.source import Source

PRODUCTION_LINK = "production"  # a run's P comes from its month's working


def finished_run(context: Context, working: Working, source: Source, run: Run) -> Run:
    if voided := context.state.voided.get(fold(run.id)):
        working.flag("run.voided", by=voided.actor, reason=voided.data["reason"])
    if decision := voided or context.state.reinstated.get(fold(run.id)):
        working.rests_on_event(decision)
    ordered = sorted(working.findings, key=lambda finding: finding.rank)
    findings = context.waivers.applied(ordered, source.id, run_subject(run.id), context.days_of(run.start, run.end))
    status = status_of(findings)
    assert status != "valid" or run.lb_per_hour is not None, f"{run.id} has no rate and no finding that says why"
    detail = replace(
        run.detail,
        steps=tuple(working.steps),
        judged=tuple(working.judged),
        events=tuple(sorted(working.events | {f.waiver.seq for f in findings if f.waiver})),
        files=tuple(sorted(working.files)),
    )
    return replace(run, status=status, findings=findings, detail=detail)


def per_ton(run: Run, tons_per_hour: float | None, origin: str) -> Run:
    """A roof run at its month's production rate."""
    if run.lb_per_hour is None or tons_per_hour is None:
        return run
    steps = run.detail.steps
    rate = max(index for index, step in enumerate(steps) if step.symbol == "E")
    value = emission_lb_per_ton(lb_per_hour=run.lb_per_hour, production_tons_per_hour=tons_per_hour)
    steps += (
        Step("P", "", "Production rate", float(tons_per_hour), "ton/h", "", origin, PRODUCTION_LINK),
        Step("Re", "", "Emission per ton", value, "lb/ton", f"{{{rate}}} / {{{len(steps)}}}", "Method 14A, Eq. 14A-5"),
    )
    return replace(run, lb_per_ton=value, detail=replace(run.detail, steps=steps))
