"""The calibration schedule on a day, as it is shown."""

from dataclasses import dataclass
from datetime import date

from pipeline.base.memo import remembered
from pipeline.evaluation.context import Context
from pipeline.rules.schedule import ROOF_KINDS, State
from pipeline.settings.plant import Instrument


@dataclass(frozen=True)
class InstrumentState:
    """`due` is None while failed or never passed. `remarks` say why it failed, and which records changed nothing."""

    id: str
    kind: str
    source: str
    state: State
    last_passed: date | None
    due: date | None
    interval: str
    remarks: tuple[str, ...]
    runs_since_last_pass: tuple[str, ...]


@dataclass(frozen=True)
class Schedule:
    on: date
    instruments: tuple[InstrumentState, ...]


@remembered
def schedule_on(context: Context, day: date) -> Schedule:
    scheduled = [
        instrument
        for instrument in context.settings.instruments
        if instrument.is_scheduled and instrument.serves(day, day)
    ]
    runs = {source.id: run_days(context, source.id) for source in context.settings.sources}
    return Schedule(day, tuple(_state(context, instrument, day, runs[instrument.source]) for instrument in scheduled))


RunDays = list[tuple[str, date, date, set[str]]]  # id, first day, last day, meters


@remembered
def run_days(context: Context, source_id: str) -> RunDays:
    found = []
    for run in context.rows.field_runs(source_id):
        days = context.days_of(run.start, run.end)
        meters = {meter for sheet in run.sheets for meter in context.rows.meters_of(sheet)}
        found.append((run.id, days[0], days[-1], meters))
    return found


def runs_between(instrument: Instrument, runs: RunDays, since: date | None, until: date) -> tuple[str, ...]:
    """Return the ids of the runs that an instrument served between two days."""
    served = []
    for run_id, first, last, meters in runs:
        is_in_the_period = last >= (since or date.min) and first <= until
        is_another_meter = instrument.kind == "gas_meter" and instrument.id not in meters
        if is_in_the_period and instrument.serves(first, last) and not is_another_meter:
            served.append(run_id)
    return tuple(served)


def _state(context: Context, instrument: Instrument, day: date, runs: RunDays) -> InstrumentState:
    standing = context.calibrations.standing(instrument.id, day)
    remarks = []
    for entry in context.calibrations.entries[instrument.id]:
        record = entry.record
        reasons = "; ".join(entry.outcome.reasons if entry.outcome else ())
        if not (standing.last_passed or date.min) <= record.day <= day:
            continue
        if record.action == "incomplete":
            remarks.append(f"The check of {record.day} changes nothing: {reasons}.")
        elif record.action == "approval" and instrument.kind not in ROOF_KINDS:
            remarks.append(f"The approval of {record.day} changes nothing: this kind keeps its interval.")
        elif standing.failed and record.action in ("fail", "repair", "replace"):
            remarks.append(
                f"It failed on {record.day}: {reasons or f'a {record.action} needs a passing check after it'}."
            )
    return InstrumentState(
        id=instrument.id,
        kind=instrument.kind,
        source=instrument.source,
        state=standing.state(day),
        last_passed=standing.last_passed,
        due=standing.due,
        interval=standing.interval,
        remarks=tuple(remarks),
        runs_since_last_pass=runs_between(instrument, runs, standing.last_passed, day),
    )
