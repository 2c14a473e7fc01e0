"""A stack run, from a contractor's reported rate, from field and lab sheets, or from both."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from datetime import datetime, time

from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.records import GasSample, OfStack, StackResult, Train, required
from pipeline.evaluation.outcomes import Run
from pipeline.evaluation.runs import production
from pipeline.evaluation.runs.finishing import decided, with_working
from pipeline.evaluation.runs.gas_samples import at_plant_standard, concentration_and_rate
from pipeline.evaluation.runs.neighbors import flag_stack_run
from pipeline.evaluation.runs.trains import all_of, evaluate_trains, flag_rows_without_a_train
from pipeline.evaluation.working import Term, Working
from pipeline.methods import stack
from pipeline.methods.pollutants import FROM_UG_PER_DSCF
from pipeline.methods.units import percent_off
from pipeline.rules.findings import Finding
from pipeline.rules.plausibility import NEIGHBORING_RUNS
from pipeline.rules.pollutants import FLUORIDE
from pipeline.rules.thresholds import REPORTED_RATE_TOLERANCE_PCT
from pipeline.settings.source import Source


@dataclass(frozen=True)
class StackRun:
    run: Run
    month: Month
    all_stacks_lb_per_hour: float | None
    tons_per_hour: float | None
    production_findings: tuple[Finding, ...]  # raised on each month that uses the run
    recorded_seq: int


def stack_runs(context: Context, source: Source, pollutant: str) -> dict[str, StackRun]:
    """Return the runs by id and in order of time, whether or not their devices are listed."""
    rows = context.rows
    devices = {fold(device): device for device in source.devices_ever}

    def is_own(row: Train | OfStack) -> bool:
        return fold(row.source) == fold(source.id) and row.device is not None and row.pollutant == pollutant

    runs = []
    for run_id in rows.trains.keys() | rows.stack_results.keys() | rows.gas_samples.keys():
        trains = [train for train in rows.trains.get(run_id, []) if is_own(train)]
        reported = next((row for row in [rows.stack_results.get(run_id)] if row and is_own(row)), None)
        samples = [sample for sample in rows.gas_samples.get(run_id, []) if is_own(sample) and not trains]
        if first := trains[0] if trains else samples[0] if samples else reported:
            day = context.local(first.start).date() if isinstance(first, Train) else first.date
            device = devices.get(fold(first.device or ""), first.device or "")
            runs.append(
                _evaluate(
                    context=context,
                    source=context.source_on(source, day),
                    device=device,
                    first=first,
                    trains=trains,
                    samples=samples,
                    reported=reported,
                )
            )
    runs.sort(key=lambda stack_run: (stack_run.run.start, fold(stack_run.run.id)))
    standing = [stack_run.run for stack_run in runs if fold(stack_run.run.id) not in context.state.voided]
    return {
        stack_run.run.id: replace(stack_run, run=_among(context, source, stack_run.run, standing)) for stack_run in runs
    }


def _among(context: Context, source: Source, run: Run, standing: list[Run]) -> Run:
    working = context.working()
    others = [each for each in standing if each.device == run.device and each is not run]
    position = bisect_left(others, run.start, key=lambda other: other.start)
    flag_stack_run(working, run, others[max(position - NEIGHBORING_RUNS, 0) : position + NEIGHBORING_RUNS])
    return decided(context, working, source, run)


def _evaluate(
    context: Context,
    source: Source,
    device: str,
    first: Train | OfStack,
    trains: list[Train],
    samples: list[GasSample],
    reported: StackResult | None,
) -> StackRun:
    working = context.working()
    rate = None
    if isinstance(first, Train):
        start = context.local(min(t.start for t in trains))
        end = context.local(max(t.end for t in trains))
        run, rate = _from_sheets(
            context,
            working,
            source,
            Run(id=first.run_id, status="pending", method="stack", start=start, end=end),
            trains,
        )
    else:
        noon = context.local(datetime.combine(first.date, time(12), context.settings.zone))
        run = Run(id=first.run_id, status="pending", method="stack", start=noon, end=noon)
    concentration = None
    if samples:
        concentration, rate = concentration_and_rate(context, working, samples)
    elif reported and reported.concentration_mg_per_nm3 is not None and not trains:
        given = working.given(
            "Cr", "Reported concentration", reported.concentration_mg_per_nm3, "mg/Nm³", reported.fact
        )
        concentration = at_plant_standard(context, working, given, FROM_UG_PER_DSCF["mg/Nm³"])
    if concentration is not None:
        run = replace(run, concentration_ug_per_dscf=float(concentration))
    if reported and reported.fluoride_lb_per_hour is not None:
        computed = bool(trains) or rate is not None
        stated = working.given(
            "Er" if computed else "E", "Reported emission rate", reported.fluoride_lb_per_hour, "lb/h", reported.fact
        )
        rate = rate if computed else stated
        if (
            rate is not None
            and rate != stated
            and (not rate or percent_off(stated, rate) > REPORTED_RATE_TOLERANCE_PCT)
        ):
            working.flag("stack.disagrees", computed=rate, reported=stated, max_pct=REPORTED_RATE_TOLERANCE_PCT)
        run = replace(run, reported_lb_per_hour=reported.fluoride_lb_per_hour)
    rows: list[Train | OfStack] = [*trains, *samples, *filter(None, [reported])]
    most = max(rows, key=lambda row: row.stacks_represented)
    stacks = working.given("n", "Stacks represented", most.stacks_represented, "", most.fact)
    flag_rows_without_a_train(context, working, run.id)
    month = Month.of(run.start)
    own_rate = None
    if row := next((row for row in rows if row.production_short_tons_per_hour), None):
        stated_rate = required(row.production_short_tons_per_hour)
        own_rate = working.given("P", "Production rate of the test", stated_rate, "ton/h", row.fact)
        production.flag_unusual_test_rate(context, working, source, month, stated_rate)
    own_findings = working.take_findings()
    tons_per_hour = _production_rate(context, working, source, month, own_rate)
    production_findings = working.take_findings()
    production_findings = production_findings if source.needs_tonnage else ()
    working.add_findings(own_findings)
    if rate is not None and tons_per_hour:
        formula = f"{rate} * {stacks} / {tons_per_hour}"
        per_ton = working.step(
            "Re", "Emission per ton", rate * stacks / tons_per_hour, "lb/ton", formula, source.citations.total
        )
        run = replace(run, lb_per_ton=float(per_ton))
    run = replace(run, pollutant=source.pollutant, device=device, lb_per_hour=None if rate is None else float(rate))
    all_stacks = None if rate is None else rate * stacks
    recorded_seq = min(row.fact.origin.seq for row in rows)
    plain_rate = tons_per_hour and float(tons_per_hour)
    return StackRun(
        run=with_working(run, working),
        month=month,
        all_stacks_lb_per_hour=all_stacks,
        tons_per_hour=plain_rate,
        production_findings=production_findings,
        recorded_seq=recorded_seq,
    )


def _from_sheets(
    context: Context, working: Working, source: Source, run: Run, trains: list[Train]
) -> tuple[Run, Term | None]:
    results, sample = evaluate_trains(context, working, source, trains)
    concentration = sample.concentration_ug_per_dscf
    flows = all_of([result.flow_dscf_per_hour for result in results])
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
    citation = "Methods 13A and 13B; 40 CFR 60.195" if source.pollutant == FLUORIDE else "40 CFR 63.847(e)(1)"
    return run, working.step("E", "Emission rate", value, "lb/h", formula, citation)


def _production_rate(
    context: Context, working: Working, source: Source, month: Month, term: Term | None
) -> Term | None:
    """Return the test's own production rate, or else that of its calendar month."""
    if source.is_furnace and source.subpart_on(month.first_day) == "S":
        return production.aluminum_equivalent_rate(working, source, term)
    if term:
        return term
    production.flag_unusual_days(context, working, source, month, month.days)
    if source.is_furnace:
        return production.anode_rate(context, working, source, month)
    return production.aluminum_rate(context, working, source, month.days, "calendar_month")
