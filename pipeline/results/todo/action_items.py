"""Everything that needs doing on a day. Alerts, the overview page and the calendar are all drawn from this."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from pipeline.base.periods import Month
from pipeline.base.text import command, counted, listed, printable
from pipeline.evaluation.calibration.history import Calibrations
from pipeline.evaluation.determinations.scenarios import with_retractions_undone
from pipeline.evaluation.outlook.deadlines import deadlines
from pipeline.evaluation.outlook.instruments import schedule_on
from pipeline.events.event import Event
from pipeline.events.facts import ConflictRaised
from pipeline.intake.inbox import stuck_files
from pipeline.intake.sheets.kinds import CALIBRATION_KINDS
from pipeline.log.archive import NOTE_SUFFIX, refused_folder
from pipeline.results.plant_results import PlantResults
from pipeline.results.todo.action_item import ActionItem, Button, entry_buttons_for, urgency
from pipeline.results.todo.doubts import doubt_items
from pipeline.results.todo.months import month_items
from pipeline.results.todo.sensors import sensor_items
from pipeline.rules.calibration import CITATIONS
from pipeline.rules.schedule import AFTER_FAILURE_MONTHS, FAILURES, Standing

DEADLINE_NOTICE_DAYS = 14
_OF_SEVERAL = {
    "due_soon": "{count} instruments are due for calibration",
    "overdue": "{count} instruments are overdue for calibration",
    "never": "{count} instruments have no passing calibration",
}
_RECORDS = "Keeping complete records: 40 CFR 60.7(f); 63.850(e)"


def action_items(results: PlantResults, today: date) -> list[ActionItem]:
    """Old ones too, so that an alert stays open for as long as its cause does."""
    found = [
        *month_items(results, today),
        *doubt_items(results, today),
        *_calibrations(results, today),
        *_retracted_failures(results, today),
        *sensor_items(results, today),
        *_deadlines(results, today),
        *_files(results),
        *_inbox(results),
    ]
    settings = results.settings
    found = [
        replace(item, what=settings.units.text(item.what))
        for item in found
        if item.about is None or settings.answers_for(Month.of(item.about))
    ]
    return sorted(found, key=lambda item: (urgency(item.key, item.urgent, item.due), item.key))


def is_recent(about: date | None, results: PlantResults, today: date) -> bool:
    """What history brings in about the distant past is on the pages of its month, and raises no alert."""
    return about is None or about >= today - timedelta(results.settings.alerts.look_back_days)


def _calibrations(results: PlantResults, today: date) -> Iterator[ActionItem]:
    falls: dict[tuple[str, date], list[str]] = {}
    for instrument in schedule_on(results.context, today).instruments:
        standing = results.context.calibrations.standing(instrument.id, today)
        name = f"{instrument.id} ({instrument.kind.replace('_', ' ')}, {instrument.source})"
        if standing.fell_on:
            falls.setdefault((instrument.source, standing.fell_on), []).append(instrument.id)
        texts = {
            "due_soon": (
                "is due for calibration",
                f"{name} is due on {instrument.due}. Its interval is {instrument.interval}.",
            ),
            "overdue": (
                "is overdue for calibration",
                f"{name} was due on {instrument.due}, and runs since then are held. "
                f"The method's interval for it is now {instrument.interval}.",
            ),
            "never": ("has no passing calibration", f"{name} has never passed a check, so its runs are held."),
            "failed": ("failed its calibration", f"{name} is out of calibration. {' '.join(instrument.remarks)}"),
        }
        if instrument.state in texts:
            yield ActionItem(
                key=f"calibration/{instrument.id}/{instrument.state}/{instrument.due or instrument.last_passed}",
                title=f"{instrument.id} {texts[instrument.state][0]}",
                what=texts[instrument.state][1],
                action=f"{'Repair or replace it, check' if instrument.state == 'failed' else 'Check'} it, and drop the "
                "calibration sheet in the inbox.",
                rule=CITATIONS[instrument.kind],
                due=instrument.due,
                urgent=instrument.state != "due_soon",
                page="calibrations",
                entry_buttons=(Button("calibrate", {"instrument": instrument.id}),),
                together=_OF_SEVERAL.get(instrument.state, ""),
                subject=instrument.id,
            )
    for (source_id, day), members in falls.items():
        yield ActionItem(
            key=f"interval/{source_id}/{day}",
            title=f"{source_id}: checks are now due every {AFTER_FAILURE_MONTHS} months",
            what=f"After the failure or repair on {day}, {listed(members, 20)} must be checked every "
            f"{AFTER_FAILURE_MONTHS} months.",
            action="Plan the extra checks. When the agency approves another interval, enter it as a calibration.",
            rule="Method 14 §10.4",
            about=day,
            page="calibrations",
        )


def _retracted_failures(results: PlantResults, today: date) -> Iterator[ActionItem]:
    """Yield an alert for each retraction that took a failed check off the record, with the due dates that it moves."""
    context = results.context
    for retraction in results.state.retractions:
        rows = results.state.unreplaced(retraction)
        retracted = {fact.seq for (kind, _), fact in rows.items() if kind in CALIBRATION_KINDS}
        if not retracted:
            continue
        state = with_retractions_undone(results.state, {retraction.event.seq})
        before = Calibrations(results.settings, state, context.settings_history)
        failures = []
        for entry in (entry for entries in before.entries.values() for entry in entries):
            if entry.record.action in FAILURES and any(fact.seq in retracted for fact in entry.facts):
                failures.append(f"{entry.record.instrument} on {entry.record.day}")
        if not failures:
            continue
        moves = []
        for instrument in results.settings.instruments:
            then = _due_words(before.standing(instrument.id, today))
            now = _due_words(context.calibrations.standing(instrument.id, today))
            if then != now:
                moves.append(f"{instrument.id} was {then}, and is now {now}.")
        name = results.state.file_names[retraction.sha256]
        yield ActionItem(
            key=f"failure-retracted/{retraction.event.seq}",
            title="A failed calibration was taken off the record",
            what=f"{retraction.event.actor} took back {name}, with the failure or repair of {listed(failures)}. "
            + (" ".join(moves) or "No due date moves."),
            action="If the failure was real, bring the file again. Otherwise acknowledge this.",
            rule="Method 14 §10.4",
            about=context.local(retraction.event.at).date(),
            urgent=bool(moves),
            page="calibrations",
        )


def _due_words(standing: Standing) -> str:
    if standing.due is None:
        return "out of calibration" if standing.failed else "without a passing check"
    return f"due on {standing.due}"


def _deadlines(results: PlantResults, today: date) -> Iterator[ActionItem]:
    for deadline in deadlines(results.evaluator, today):
        if not deadline.submitted and (deadline.due - today).days <= DEADLINE_NOTICE_DAYS:
            late = deadline.due < today
            yield ActionItem(
                key=f"deadline/{deadline.id}/{'overdue' if late else 'due'}",
                title=f"{deadline.title} is {'overdue' if late else 'due'}",
                what=f"It {'was' if late else 'is'} due on {deadline.due}.",
                action=deadline.action,
                rule=deadline.citation,
                due=deadline.due,
                about=None if deadline.is_a_test else deadline.due,
                urgent=late,
                page="deadlines",
                decision_buttons=() if deadline.is_a_test else (Button("submit", {"deadline": deadline.id}),),
                entry_buttons=entry_buttons_for("primary.missing") if deadline.is_a_test else (),
            )


def _inbox(results: PlantResults) -> Iterator[ActionItem]:
    name = results.settings.folders.inbox
    if Path(name).is_absolute() and not Path(name).is_dir():
        what = f"{name} is not there, so no file is being taken."
        action = "Connect its share, or correct [folders]."
        yield ActionItem(
            key="inbox/missing",
            title="The inbox cannot be reached",
            what=what,
            action=action,
            rule=_RECORDS,
            urgent=True,
            page="data",
        )
    for path in stuck_files(results.log.plant / name):
        yield ActionItem(
            key=f"inbox/{printable(path.name)}",
            title=f"{printable(path.name)} is stuck in the inbox",
            what="It has not changed for over an hour, but it is still open in a program, or may not be read.",
            action="Close it, or give the account that runs potwatch the right to read it.",
            rule=_RECORDS,
            urgent=True,
            page="data",
        )


def _files(results: PlantResults) -> Iterator[ActionItem]:
    state = results.state
    for event in state.unmended_refusals():
        kept = refused_folder(results.log.plant) / event.payload.kept_as
        if kept.exists() or (event.file_sha256 is None and kept.with_name(kept.name + NOTE_SUFFIX).exists()):
            dismiss = command("dismiss", event.payload.name, "--reason", "why")
            yield ActionItem(
                key=f"refused/{event.seq}",
                title=f"{event.payload.name} was refused",
                what=f"Nothing of it was taken: {listed(event.payload.problems, 3)}",
                action=f"Mend it and drop it in the inbox again. If it is not needed, dismiss it: {dismiss}.",
                rule=_RECORDS,
                urgent=True,
                page="data",
                decision_buttons=(Button("dismiss", {"file": event.payload.name}),),
                entry_buttons=(Button("refused", {"seq": str(event.seq)}),) if kept.exists() else (),
            )
    by_file: dict[str | None, list[Event[ConflictRaised]]] = {}
    for raised in state.open_conflicts():
        by_file.setdefault(raised.file_sha256, []).append(raised)
    for sha256, raised_events in by_file.items():
        first = raised_events[0]
        own = ("--file", (sha256 or "")[:12], "--reason", "why")
        yield ActionItem(
            key=f"conflict/{sha256}",
            title=f"{state.name_of(first)} has {counted(len(raised_events), 'conflict')} with the record",
            what=f"The old values stand until a person decides. {first.payload.message}",
            action=f"See `potwatch conflicts`, then {command('accept', *own)} or {command('reject', *own)}.",
            rule=_RECORDS,
            page="data",
            decision_buttons=tuple(Button(verb, {"file": own[1]}) for verb in ("accept", "reject")),
        )
    if orphans := results.evaluator.runs_by_pollutant.orphans:
        names = [orphan.run_id for orphan in orphans]
        namings = [
            Button("name", {"theirs": orphan.run_id, "ours": run}) for orphan in orphans for run in orphan.runs_that_fit
        ]
        yield ActionItem(
            key=f"orphans/{max(names)}",
            title=f"No run sheet for {listed(names, 3)}",
            what=f"Cassette, traverse or lab rows name {listed(names)}, and no run sheet does, so they count nowhere.",
            action=f"Send the run sheet. If the rows are a slip, disown them: {command('void', names[0], '--reason', 'why')}.",
            rule=_RECORDS,
            page="data",
            decision_buttons=(Button("void", {"run": names[0]}),),
            entry_buttons=(*entry_buttons_for("run.sheet_missing"), *namings),
        )
