"""A stack run, from a contractor's reported rate, from field and lab sheets, or from both.

A rate that is worked out from the sheets goes before a reported one, and the run is held if the two differ. Its lb/ton
is at the test's own production rate, or else at its month's. A tester's own lb/ton counts only for a run that has no
rate. `determinations/stacks.py` picks the runs that count.
"""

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


@dataclass(frozen=True)
class _RunRows:
    """A stack run has trains or gas samples, or what a tester reported, or both."""

    trains: list[Train]
    samples: list[GasSample]
    reported: StackResult | None

    @property
    def every_row(self) -> list[Train | OfStack]:
        rows: list[Train | OfStack] = [*self.trains, *self.samples]
        return [*rows, self.reported] if self.reported else rows


def stack_runs(context: Context, source: Source, pollutant: str) -> dict[str, StackRun]:
    """Return the runs by id and in order of time, whether or not their devices are listed."""
    recorded = context.rows
    runs = []
    for run_id in recorded.trains.keys() | recorded.stack_results.keys() | recorded.gas_samples.keys():
        rows = _rows_of(context, source, pollutant, run_id)
        if rows.every_row:
            runs.append(_evaluate(context, source, rows))
    runs.sort(key=lambda stack_run: (stack_run.run.start, fold(stack_run.run.id)))
    standing = [stack_run.run for stack_run in runs if fold(stack_run.run.id) not in context.state.voided]
    by_id = {}
    for stack_run in runs:
        by_id[stack_run.run.id] = replace(stack_run, run=_among(context, source, stack_run.run, standing))
    return by_id


def _rows_of(context: Context, source: Source, pollutant: str, run_id: str) -> _RunRows:
    def is_of_its_stack(row: Train | OfStack) -> bool:
        return fold(row.source) == fold(source.id) and row.device is not None and row.pollutant == pollutant

    recorded = context.rows
    trains = [train for train in recorded.trains.get(run_id, []) if is_of_its_stack(train)]
    samples = [sample for sample in recorded.gas_samples.get(run_id, []) if is_of_its_stack(sample)]
    reported = recorded.stack_results.get(run_id)
    return _RunRows(
        trains=trains,
        samples=[] if trains else samples,
        reported=reported if reported and is_of_its_stack(reported) else None,
    )


def _among(context: Context, source: Source, run: Run, standing: list[Run]) -> Run:
    working = context.working()
    others = [other for other in standing if other.device == run.device and other is not run]
    position = bisect_left(others, run.start, key=lambda other: other.start)
    flag_stack_run(working, run, others[max(position - NEIGHBORING_RUNS, 0) : position + NEIGHBORING_RUNS])
    return decided(context, working, source, run)


def _evaluate(context: Context, whole_source: Source, rows: _RunRows) -> StackRun:
    """Return a run by itself: its lb/h, and its lb/ton at the production rate of its test or its month."""
    first = rows.every_row[0]
    day = context.local(first.start).date() if isinstance(first, Train) else first.date
    source = context.source_on(whole_source, day)
    working = context.working()
    run, rate = _measured(context, working, source, rows, _bare_run(context, whole_source, rows))
    if rows.reported and rows.reported.fluoride_lb_per_hour is not None:
        rate = _beside_the_reported_rate(working, rate, rows.reported, has_trains=bool(rows.trains))
        run = replace(run, reported_lb_per_hour=rows.reported.fluoride_lb_per_hour)

    most = max(rows.every_row, key=lambda row: row.stacks_represented)
    stacks = working.given("n", "Stacks represented", most.stacks_represented, "", most.fact)
    flag_rows_without_a_train(context, working, run.id)
    month = Month.of(run.start)
    rate_of_the_test = _production_rate_of_the_test(context, working, source, month, rows)
    findings_of_the_run = working.take_findings()
    tons_per_hour = _production_rate(context, working, source, month, rate_of_the_test)
    production_findings = working.take_findings()
    working.add_findings(findings_of_the_run)

    if rate is not None and tons_per_hour:
        value = rate * stacks / tons_per_hour
        formula = f"{rate} * {stacks} / {tons_per_hour}"
        per_ton = working.step("Re", "Emission per ton", value, "lb/ton", formula, source.citations.total)
        run = replace(run, lb_per_ton=float(per_ton))
    elif rows.reported and rows.reported.fluoride_lb_per_ton is not None and not rows.trains:
        run = replace(run, lb_per_ton=float(_reported_per_ton(working, source, rows.reported, stacks)))
        production_findings = ()  # the tester has divided by the production already
    run = replace(run, pollutant=source.pollutant, lb_per_hour=None if rate is None else float(rate))
    return StackRun(
        run=with_working(run, working),
        month=month,
        all_stacks_lb_per_hour=None if rate is None else rate * stacks,
        tons_per_hour=tons_per_hour and float(tons_per_hour),
        production_findings=production_findings if source.needs_tonnage else (),
        recorded_seq=min(row.fact.origin.seq for row in rows.every_row),
    )


def _reported_per_ton(working: Working, source: Source, reported: StackResult, stacks: Term) -> Term:
    lb_per_ton = required(reported.fluoride_lb_per_ton)
    stated = working.given("Rr", "Reported emission per ton", lb_per_ton, "lb/ton", reported.fact)
    formula = f"{stated} * {stacks}"
    return working.step("Re", "Emission per ton", stated * stacks, "lb/ton", formula, source.citations.total)


def _bare_run(context: Context, source: Source, rows: _RunRows) -> Run:
    """Return a run with its name, its device and its times. One that has only a date is put at noon."""
    first = rows.every_row[0]
    if isinstance(first, Train):
        start = context.local(min(train.start for train in rows.trains))
        end = context.local(max(train.end for train in rows.trains))
    else:
        start = end = context.local(datetime.combine(first.date, time(12), context.settings.zone))
    listed_names = {fold(device): device for device in source.devices_ever}
    device = listed_names.get(fold(first.device or ""), first.device or "")
    return Run(id=first.run_id, status="pending", method="stack", start=start, end=end, device=device)


def _measured(context: Context, working: Working, source: Source, rows: _RunRows, run: Run) -> tuple[Run, Term | None]:
    """Return the run with its concentration, and the lb/h that its own sheets give."""
    if rows.trains:
        return _from_sheets(context, working, source, run, rows.trains)
    concentration = None
    rate = None
    if rows.samples:
        concentration, rate = concentration_and_rate(context, working, rows.samples)
    elif rows.reported and rows.reported.concentration_mg_per_nm3 is not None:
        mg_per_nm3 = rows.reported.concentration_mg_per_nm3
        given = working.given("Cr", "Reported concentration", mg_per_nm3, "mg/Nm³", rows.reported.fact)
        concentration = at_plant_standard(context, working, given, FROM_UG_PER_DSCF["mg/Nm³"])
    if concentration is not None:
        run = replace(run, concentration_ug_per_dscf=float(concentration))
    return run, rate


def _beside_the_reported_rate(
    working: Working, computed: Term | None, reported: StackResult, *, has_trains: bool
) -> Term | None:
    """Return the lb/h that counts. The tester's counts only for a run that has no sheets to compute it from."""
    lb_per_hour = required(reported.fluoride_lb_per_hour)
    if computed is None and not has_trains:
        return working.given("E", "Reported emission rate", lb_per_hour, "lb/h", reported.fact)
    stated = working.given("Er", "Reported emission rate", lb_per_hour, "lb/h", reported.fact)
    if computed is None or computed == stated:
        return computed
    if not computed or percent_off(stated, computed) > REPORTED_RATE_TOLERANCE_PCT:
        working.flag("stack.disagrees", computed=computed, reported=stated, max_pct=REPORTED_RATE_TOLERANCE_PCT)
    return computed


def _production_rate_of_the_test(
    context: Context, working: Working, source: Source, month: Month, rows: _RunRows
) -> Term | None:
    for row in rows.every_row:
        tons_per_hour = row.production_short_tons_per_hour
        if tons_per_hour:
            production.flag_unusual_test_rate(context, working, source, month, tons_per_hour)
            return working.given("P", "Production rate of the test", tons_per_hour, "ton/h", row.fact)
    return None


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
