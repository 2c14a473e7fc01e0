"""Action items about instruments: checks that are due, overdue or failed, and failures that were retracted."""

from collections.abc import Iterator
from datetime import date

from pipeline.base.text import listed
from pipeline.evaluation.calibration.history import Calibrations
from pipeline.evaluation.determinations.scenarios import with_retractions_undone
from pipeline.evaluation.outlook.instruments import InstrumentState, schedule_on
from pipeline.intake.sheets.kinds import CALIBRATION_KINDS
from pipeline.results.plant_results import PlantResults
from pipeline.results.todo.action_item import ActionItem, Button
from pipeline.rules.calibration import CITATIONS
from pipeline.rules.schedule import AFTER_FAILURE_MONTHS, FAILURES, Standing

_TITLES = {
    "due_soon": "is due for calibration",
    "overdue": "is overdue for calibration",
    "never": "has no passing calibration",
    "failed": "failed its calibration",
}
_OF_SEVERAL = {
    "due_soon": "{count} instruments are due for calibration",
    "overdue": "{count} instruments are overdue for calibration",
    "never": "{count} instruments have no passing calibration",
}


def calibration_items(results: PlantResults, today: date) -> Iterator[ActionItem]:
    """Yield an item for each instrument that needs a check, and one for each group whose interval was shortened."""
    shortened: dict[tuple[str, date], list[str]] = {}
    for instrument in schedule_on(results.context, today).instruments:
        if instrument.state in _TITLES:
            yield _check_needed(instrument)
        fell_on = results.context.calibrations.standing(instrument.id, today).fell_on
        if fell_on:
            shortened.setdefault((instrument.source, fell_on), []).append(instrument.id)
    for (source_id, day), instrument_ids in shortened.items():
        yield ActionItem(
            key=f"interval/{source_id}/{day}",
            title=f"{source_id}: checks are now due every {AFTER_FAILURE_MONTHS} months",
            what=f"After the failure or repair on {day}, {listed(instrument_ids, 20)} must be checked every "
            f"{AFTER_FAILURE_MONTHS} months.",
            action="Plan the extra checks. When the agency approves another interval, enter it as a calibration.",
            rule="Method 14 §10.4",
            about=day,
            page="calibrations",
        )


def _check_needed(instrument: InstrumentState) -> ActionItem:
    name = f"{instrument.id} ({instrument.kind.replace('_', ' ')}, {instrument.source})"
    what = {
        "due_soon": f"{name} is due on {instrument.due}. Its interval is {instrument.interval}.",
        "overdue": f"{name} was due on {instrument.due}, and runs since then are held. "
        f"The method's interval for it is now {instrument.interval}.",
        "never": f"{name} has never passed a check, so its runs are held.",
        "failed": f"{name} is out of calibration. {' '.join(instrument.remarks)}",
    }
    first_steps = "Repair or replace it, check it" if instrument.state == "failed" else "Check it"
    return ActionItem(
        key=f"calibration/{instrument.id}/{instrument.state}/{instrument.due or instrument.last_passed}",
        title=f"{instrument.id} {_TITLES[instrument.state]}",
        what=what[instrument.state],
        action=f"{first_steps}, and drop the calibration sheet in the inbox.",
        rule=CITATIONS[instrument.kind],
        due=instrument.due,
        urgent=instrument.state != "due_soon",
        page="calibrations",
        entry_buttons=(Button("calibrate", {"instrument": instrument.id}),),
        together=_OF_SEVERAL.get(instrument.state, ""),
        subject=instrument.id,
    )


def retracted_failure_items(results: PlantResults, today: date) -> Iterator[ActionItem]:
    """Yield an item for each retraction that took a failed check off the record, with the due dates that it moves."""
    state = results.state
    for retraction in state.retractions:
        retracted_seqs = {
            fact.seq for (kind, _), fact in state.unreplaced(retraction).items() if kind in CALIBRATION_KINDS
        }
        if not retracted_seqs:
            continue
        undone = with_retractions_undone(state, {retraction.event.seq})
        before = Calibrations(results.settings, undone, results.context.settings_history)
        failures = _failures_among(before, retracted_seqs)
        if not failures:
            continue
        moves = _moved_due_dates(results, before, today)
        name = state.file_names[retraction.sha256]
        yield ActionItem(
            key=f"failure-retracted/{retraction.event.seq}",
            title="A failed calibration was taken off the record",
            what=f"{retraction.event.actor} took back {name}, with the failure or repair of {listed(failures)}. "
            + (" ".join(moves) or "No due date moves."),
            action="If the failure was real, bring the file again. Otherwise acknowledge this.",
            rule="Method 14 §10.4",
            about=results.context.local(retraction.event.at).date(),
            urgent=bool(moves),
            page="calibrations",
        )


def _failures_among(calibrations: Calibrations, seqs: set[int]) -> list[str]:
    failures = []
    for entries in calibrations.entries.values():
        for entry in entries:
            if entry.record.action in FAILURES and any(fact.seq in seqs for fact in entry.facts):
                failures.append(f"{entry.record.instrument} on {entry.record.day}")
    return failures


def _moved_due_dates(results: PlantResults, before: Calibrations, today: date) -> list[str]:
    moves = []
    for instrument in results.settings.instruments:
        then = _due_words(before.standing(instrument.id, today))
        now = _due_words(results.context.calibrations.standing(instrument.id, today))
        if then != now:
            moves.append(f"{instrument.id} was {then}, and is now {now}.")
    return moves


def _due_words(standing: Standing) -> str:
    if standing.due is None:
        return "out of calibration" if standing.failed else "without a passing check"
    return f"due on {standing.due}"
