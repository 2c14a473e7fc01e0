"""The doubts about a month: what was left out of its figure, taken leniently, or edited since its runs came."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from pipeline.base.periods import Month
from pipeline.base.text import fold, match_id
from pipeline.evaluation.context import Context
from pipeline.evaluation.determinations.month_facts import MonthFacts
from pipeline.evaluation.facts.settings_history import SettingsVersion
from pipeline.evaluation.outcomes import Run
from pipeline.evaluation.runs.measured_runs import MeasuredRuns
from pipeline.events.decisions import SensorExcluded
from pipeline.log.state import Fact, Retraction
from pipeline.settings.bearing import differences

DoubtKind = Literal["voided", "invalid", "excluded", "retracted", "lenient", "earlier", "moved"]
# Each lenient setting, with its strict value and the words for that.
STRICT_SETTINGS = {
    "flow_basis": ("standard", "standard flow"),
    "non_detect": ("limit", "non-detects at their limit"),
    "rounding": ("none", "no rounding"),
}
_NEAR_MONTHS = 2  # how far from its date a day's tonnage or a calibration can reach a roof run


class Doubt(NamedTuple):
    kind: DoubtKind
    of: str  # a run's id, an event's number, a key of the settings or a month
    words: str


def doubts_about(measured_runs: MeasuredRuns, facts: MonthFacts) -> list[Doubt]:
    context = measured_runs.context
    return [
        *_runs_left_out(context, facts),
        *_readings_excluded(context, facts),
        *_rows_retracted(context, facts),
        *_lenient_settings(context, facts),
        *_earlier_settings(measured_runs, facts),
    ]


def earlier_settings_doubt(version: SettingsVersion) -> Doubt:
    return Doubt("earlier", str(version.seq), f"plant.toml as it was in event {version.seq}")


def moved_doubt(source_id: str, month: Month) -> Doubt:
    return Doubt("moved", f"{source_id} {month}", f"{month.name} as it would be now")


def _runs_left_out(context: Context, facts: MonthFacts) -> Iterator[Doubt]:
    for run in (*facts.roof_runs, *facts.stacks.passed_over):
        if run.status == "invalid" and run.has_a_figure:
            is_voided = fold(run.id) in context.state.voided
            yield Doubt("voided" if is_voided else "invalid", run.id, f"run {run.id}")


def _readings_excluded(context: Context, facts: MonthFacts) -> Iterator[Doubt]:
    """Yield each exclusion that the month rests on, or would rest on if its sensor had not been edited away."""
    versions = context.other_settings_of(facts.source.id)
    instruments = [instrument for version in versions for instrument in version.settings.instruments]
    earlier_sensors = {fold(instrument.id) for instrument in instruments if instrument.source == facts.source.id}
    for event in context.state.decided(SensorExcluded):
        excluded = event.payload
        is_during_a_run = any(
            excluded.from_s < run.end.timestamp() and run.start.timestamp() < excluded.until_s
            for run in facts.roof_runs
        )
        if event.seq in facts.events or (is_during_a_run and fold(excluded.sensor) in earlier_sensors):
            words = f"the readings of {event.payload.sensor} excluded in event {event.seq}"
            yield Doubt("excluded", str(event.seq), words)


def _rows_retracted(context: Context, facts: MonthFacts) -> Iterator[Doubt]:
    retracted = [
        (retraction, list(context.state.unreplaced(retraction).values())) for retraction in context.state.retractions
    ]
    # Once a run's sheet is gone too, nothing tells which lab rows and readings were its own. Any of them may be.
    has_lost_a_sheet = any(
        "start" in row.values and _could_bear_on(context, row, facts) for _, rows in retracted for row in rows
    )
    for retraction, rows in retracted:
        may_be_of_that_run = bool(retraction.blocks) or any(context.month_of(row) is None for row in rows)
        if (
            (has_lost_a_sheet and may_be_of_that_run)
            or _had_readings_of(retraction, facts)
            or any(_could_bear_on(context, row, facts) for row in rows)
        ):
            file_name = context.state.file_names[retraction.sha256]
            yield Doubt("retracted", str(retraction.event.seq), f"what was taken back of {file_name}")


def _had_readings_of(retraction: Retraction, facts: MonthFacts) -> bool:
    spans = [(run.start.timestamp(), run.end.timestamp()) for run in facts.roof_runs]
    return any(block.overlaps(*span) for block in retraction.blocks for span in spans)


def _could_bear_on(context: Context, row: Fact, facts: MonthFacts) -> bool:
    values = row.values
    if fold(values.get("source", facts.source.id)) != fold(facts.source.id):
        return False
    dated = context.month_of(row)
    if dated is None:
        run_ids = [run.id for run in (*facts.roof_runs, *facts.stacks.shown)]
        return match_id(values.get("run_id", ""), run_ids) is not None
    is_carried_forward = bool(values.get("device"))  # as a stack run is
    return dated - _NEAR_MONTHS <= facts.month and (is_carried_forward or facts.month <= dated + _NEAR_MONTHS)


def _lenient_settings(context: Context, facts: MonthFacts) -> list[Doubt]:
    source = context.settings.source(facts.source.id)
    cassette_runs = [counted_run.run for counted_run in facts.counted_runs if counted_run.run.method == "14A"]
    keys = set()
    if facts.source.rounding != "none":
        keys.add("rounding")
    for run in cassette_runs:
        has_a_non_detect = any(found.check == "lab.non_detect" for found in run.findings)
        if has_a_non_detect and source.on(run.start.date()).non_detect != "limit":
            keys.add("non_detect")
    at_actual_flow = [run for run in cassette_runs if source.on(run.start.date()).flow_basis == "actual"]
    if at_actual_flow and (keys or any(map(_is_higher_at_standard_flow, at_actual_flow))):
        keys.add("flow_basis")
    return [Doubt("lenient", key, words) for key, (_, words) in STRICT_SETTINGS.items() if key in keys]


def _is_higher_at_standard_flow(run: Run) -> bool:
    """Return whether a room's standard flow is above its actual flow, which is seldom so under a warm roof."""
    flows = {(step.symbol, step.scope): step.value for step in run.detail.steps if step.symbol in ("Qa", "Qsd")}
    return any(flow > flows["Qa", room] for (_, room), flow in flows.items())


def _earlier_settings(measured_runs: MeasuredRuns, facts: MonthFacts) -> Iterator[Doubt]:
    """Yield each different version of the settings that was in force since the month's first run was recorded."""
    context = measured_runs.context
    source = facts.source
    versions = context.other_settings_of(source.id)
    if not versions:
        return
    first_seq = _first_recorded_seq(measured_runs, facts) or _first_retracted_seq(context, facts)
    if first_seq is None:
        return
    seen: list[dict[str, Any]] = []
    for version in versions:
        if not version.was_in_force_after(first_seq) or _was_replaced_in_advance(context, version, facts):
            continue
        edited = differences(version.settings, context.settings, source.id, facts.month, source.pollutant)
        if edited and edited not in seen:
            seen.append(edited)
            yield earlier_settings_doubt(version)


def _first_recorded_seq(measured_runs: MeasuredRuns, facts: MonthFacts) -> int | None:
    """Return the event that recorded the first of the rows that the month is judged on."""
    if facts.reported_lb_per_ton is not None:
        past_result = measured_runs.context.rows.of_month("past_results", facts.source.id, facts.month)
        return past_result.origin.seq if past_result else None
    if facts.takes_roof_runs:
        runs = measured_runs.field_runs(facts.source, facts.month)
        return min((sheet.fact.origin.seq for run in runs for sheet in run.sheets), default=None)
    if facts.source.has_runs:
        return facts.stacks.first_recorded_seq
    return min(facts.events, default=None)


def _first_retracted_seq(context: Context, facts: MonthFacts) -> int | None:
    """Return the event that recorded the first of the rows that the month would be judged on, had they stayed."""
    rows = [row for retraction in context.state.retractions for row in context.state.unreplaced(retraction).values()]
    return min((row.origin.seq for row in rows if _could_bear_on(context, row, facts)), default=None)


def _was_replaced_in_advance(context: Context, version: SettingsVersion, facts: MonthFacts) -> bool:
    """Return whether an edit was entered before the month began, and was dated so that it changed nothing past."""
    if version.replaced_by is None:
        return False
    entered_in = Month.of(context.local(version.replaced_by.at))
    if entered_in >= facts.month:
        return False
    source = facts.source
    return not differences(version.settings, context.settings, source.id, entered_in - 1, source.pollutant)
