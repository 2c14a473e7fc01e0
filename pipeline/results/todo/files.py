"""Action items about files: those that are refused, stuck or in conflict, and rows that belong to no run."""

from collections.abc import Iterator
from pathlib import Path

from pipeline.base.text import command, counted, listed, printable
from pipeline.events.event import Event
from pipeline.events.facts import ConflictRaised
from pipeline.intake.inbox import stuck_files
from pipeline.log.archive import NOTE_SUFFIX, refused_folder
from pipeline.results.plant_results import PlantResults
from pipeline.results.todo.action_item import ActionItem, Button, entry_buttons_for

_RECORDS = "Keeping complete records: 40 CFR 60.7(f); 63.850(e)"


def _inbox_items(results: PlantResults) -> Iterator[ActionItem]:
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


def file_items(results: PlantResults) -> list[ActionItem]:
    return [*_refusal_items(results), *_conflict_items(results), *_orphan_items(results), *_inbox_items(results)]


def _refusal_items(results: PlantResults) -> Iterator[ActionItem]:
    """Yield an item for each refused file, for as long as it or its message lies in the folder of refused ones."""
    for event in results.state.unmended_refusals():
        refusal = event.payload
        kept = refused_folder(results.log.plant) / refusal.kept_as
        has_only_a_message = event.file_sha256 is None and kept.with_name(kept.name + NOTE_SUFFIX).exists()
        if not (kept.exists() or has_only_a_message):
            continue
        dismiss = command("dismiss", refusal.name, "--reason", "why")
        yield ActionItem(
            key=f"refused/{event.seq}",
            title=f"{refusal.name} was refused",
            what=f"Nothing of it was taken: {listed(refusal.problems, 3)}",
            action=f"Mend it and drop it in the inbox again. If it is not needed, dismiss it: {dismiss}.",
            rule=_RECORDS,
            urgent=True,
            page="data",
            decision_buttons=(Button("dismiss", {"file": refusal.name}),),
            entry_buttons=(Button("refused", {"seq": str(event.seq)}),) if kept.exists() else (),
        )


def _conflict_items(results: PlantResults) -> Iterator[ActionItem]:
    by_file: dict[str, list[Event[ConflictRaised]]] = {}
    for raised in results.state.open_conflicts():
        by_file.setdefault(raised.file_sha256 or "", []).append(raised)
    for sha256, conflicts in by_file.items():
        short_hash = sha256[:12]
        accept = command("accept", "--file", short_hash, "--reason", "why")
        reject = command("reject", "--file", short_hash, "--reason", "why")
        yield ActionItem(
            key=f"conflict/{sha256}",
            title=f"{results.state.name_of(conflicts[0])} has {counted(len(conflicts), 'conflict')} with the record",
            what=f"The old values stand until a person decides. {conflicts[0].payload.message}",
            action=f"See `potwatch conflicts`, then {accept} or {reject}.",
            rule=_RECORDS,
            page="data",
            decision_buttons=(Button("accept", {"file": short_hash}), Button("reject", {"file": short_hash})),
        )


def _orphan_items(results: PlantResults) -> Iterator[ActionItem]:
    """Yield one item for all the rows that name a run which no field sheet has."""
    orphans = results.evaluator.runs_by_pollutant.orphans
    if not orphans:
        return
    names = [orphan.run_id for orphan in orphans]
    buttons = list(entry_buttons_for("run.sheet_missing"))
    for orphan in orphans:
        buttons += [Button("name", {"theirs": orphan.run_id, "ours": run}) for run in orphan.runs_that_fit]
    void = command("void", names[0], "--reason", "why")
    yield ActionItem(
        key=f"orphans/{max(names)}",
        title=f"No run sheet for {listed(names, 3)}",
        what=f"Cassette, traverse or lab rows name {listed(names)}, and no run sheet does, so they count nowhere.",
        action=f"Send the run sheet. If the rows are a slip, disown them: {void}.",
        rule=_RECORDS,
        page="data",
        decision_buttons=(Button("void", {"run": names[0]}),),
        entry_buttons=tuple(buttons),
    )
