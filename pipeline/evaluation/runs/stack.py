"""A stack run, from a contractor's reported rate, from field and lab sheets, or from both."""

from dataclasses import dataclass, replace
from datetime import datetime, time

from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.rows import StackResult, Train
from pipeline.evaluation.outcomes import Run
from pipeline.evaluation.runs import production
from pipeline.evaluation.runs.finishing import finished_run
from pipeline.evaluation.runs.trains import all_of, evaluate_trains
from pipeline.evaluation.working import Term, Working
from pipeline.methods import stack
from pipeline.methods.units import percent_off
from pipeline.rules.findings import Finding
from pipeline.rules.thresholds import REPORTED_RATE_TOLERANCE_PCT
from pipeline.settings.source import Source


@dataclass(frozen=True)
class StackRun:
    run: Run
    month: Month
    all_stacks_lb_per_hour: float | None
    tons_per_hour: float | None
    production_findings: list[Finding]  # raised on each month that uses the run


def stack_runs(context: Context, source: Source) -> list[StackRun]:
    """Those of the source's primary devices, in order of time."""
    records, devices = context.records, {fold(device): device for device in source.primary_devices}

    def is_own(row: Train | StackResult) -> bool:
        return fold(row.source) == fold(source.id) and fold(row.device or "") in devices

    runs = []
    for run_id in records.trains.keys() | records.stack_results.keys():
        trains = [train for train in records.trains.get(run_id, []) if is_own(train)]
        reported = next((row for row in [records.stack_results.get(run_id)] if row and is_own(row)), None)
        if first := trains[0] if trains else reported:
            runs.append(_evaluate(context, source, devices[fold(first.device or "")], first, trains, reported))
    return sorted(runs, key=lambda each: (each.run.start, fold(each.run.id)))


def _evaluate(
    context: Context,
    source: Source,
    device: str,
    first: Train | StackResult,
    trains: list[Train],
    reported: StackResult | None,
) -> StackRun:
    working, rate = context.working(), None
    if isinstance(first, Train):
        start, end = context.local(min(t.start for t in trains)), context.local(max(t.end for t in trains))
        run, rate = _from_sheets(context, working, source, Run(first.run_id, "pending", "stack", start, end), trains)
    else:
        noon = context.local(datetime.combine(first.date, time(12), context.settings.zone))
        run = Run(first.run_id, "pending", "stack", noon, noon)
    if reported:
        stated = working.given(
            "Er" if trains else "E", "Reported emission rate", reported.fluoride_lb_per_hour, "lb/h", reported.fact
        )
        rate = rate if trains else stated
        if (
            rate is not None
            and rate != stated
            and (not rate or percent_off(stated, rate) > REPORTED_RATE_TOLERANCE_PCT)
        ):
            working.flag("stack.disagrees", computed=rate, reported=stated, max_pct=REPORTED_RATE_TOLERANCE_PCT)
        run = replace(run, reported_lb_per_hour=reported.fluoride_lb_per_hour)
    rows: list[Train | StackResult] = [*trains, *filter(None, [reported])]
    most = max(rows, key=lambda row: row.stacks_represented)
    stacks = working.given("n", "Stacks represented", most.stacks_represented, "", most.fact)
    own_findings = len(working.findings)
    tons_per_hour = _production_rate(context, working, source, Month.of(run.start), rows)
    production_findings, working.findings = working.findings[own_findings:], working.findings[:own_findings]
    if rate is not None and tons_per_hour:
        formula = f"{rate} * {stacks} / {tons_per_hour}"
        per_ton = working.step(
            "Re", "Emission per ton", rate * stacks / tons_per_hour, "lb/ton", formula, "40 CFR 63.847(e)(1)"
        )
        run = replace(run, lb_per_ton=float(per_ton))
    run = replace(run, device=device, lb_per_hour=None if rate is None else float(rate))
    all_stacks = None if rate is None else rate * stacks
    run = finished_run(context, working, source, run)
    return StackRun(run, Month.of(run.start), all_stacks, tons_per_hour and float(tons_per_hour), production_findings)


def _from_sheets(
    context: Context, working: Working, source: Source, run: Run, trains: list[Train]
) -> tuple[Run, Term | None]:
    results, sample = evaluate_trains(context, working, source, trains)
    concentration, flows = sample.concentration_ug_per_dscf, all_of([result.flow_dscf_per_hour for result in results])
    velocities = all_of([result.velocity_ft_per_s for result in results])
    run = replace(
        run,
        hours=sample.hours,
        sample_dscf=sample.dscf and float(sample.dscf),
        concentration_ug_per_dscf=None if concentration is None else float(concentration),
        velocity_ft_per_min=60 * sum(velocities) / len(velocities) if velocities else None,
    )
    if concentration is None or not flows:
        return run, None
    flow = flows[0] if len(flows) == 1 else working.mean("Qsd", "Stack flow", flows, "dscf/h", "Method 2")
    value = stack.emission_lb_per_hour(concentration_mg_per_dscf=concentration / 1000, flow_dscf_per_hour=flow)
    formula = f"({concentration} / 1000) * {flow} / {stack.MG_PER_LB}"
    return run, working.step("E", "Emission rate", value, "lb/h", formula, "Methods 13A and 13B; 40 CFR 60.195")


def _production_rate(
    context: Context, working: Working, source: Source, month: Month, rows: list[Train | StackResult]
) -> Term | None:
    """The test's own, or else that of its calendar month."""
    own = None
    if row := next((row for row in rows if row.production_short_tons_per_hour), None):
        own = working.given(
            "P", "Production rate of the test", row.production_short_tons_per_hour or 0, "ton/h", row.fact
        )
    if not source.is_furnace:
        return own or production.aluminum_rate(context, working, source, month.days, "calendar_month")
    if source.subpart_on(month.first_day) == "S":
        return production.aluminum_equivalent_rate(working, source, own)
    return own or production.anode_rate(context, working, source, month)
