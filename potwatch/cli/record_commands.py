"""Commands that show, check and keep the record."""

from pathlib import Path
from typing import Annotated

import typer

import potwatch
from pipeline.base.text import counted
from potwatch.cli.app import By, Folder, Json, Reason, app, plant_at, plant_with_progress, print_json
from potwatch.cli.printing import print_files

PANEL = "The record"


@app.command(rich_help_panel=PANEL)
def log(
    run: Annotated[str | None, typer.Option(metavar="ID")] = None,
    instrument: Annotated[str | None, typer.Option(metavar="ID")] = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM")] = None,
    file: Annotated[str | None, typer.Option(metavar="NAME|SHA256")] = None,
    event_type: Annotated[
        str | None, typer.Option("--type", metavar="TYPE", help="Or its start, such as `month`.")
    ] = None,
    folder: Folder = None,
    json: Json = False,
) -> None:
    """Show the history: who recorded what, when, and from which file."""
    entries = plant_at(folder).log(run=run, instrument=instrument, month=month, file=file, type=event_type)
    if json:
        print_json({"events": entries})
        return
    for entry in entries:
        origin = f" ({entry.file}, line {entry.row})" if entry.row else ""
        by = f"{entry.by} (signed in)" if entry.authenticated else entry.by
        print(f"{entry.seq:>6}  {entry.recorded_at:%Y-%m-%d %H:%M:%S}Z  {by}  {entry.type}  {entry.summary}{origin}")


@app.command(rich_help_panel=PANEL)
def reread(
    file: Annotated[str | None, typer.Argument(metavar="[NAME|SHA256]")] = None,
    folder: Folder = None,
    by: By = None,
    json: Json = False,
) -> None:
    """Read the archived originals again, and show every value that now differs as a conflict. Nothing changes."""
    with plant_with_progress(folder, by) as plant:
        reports = plant.reread(file)
    differing = [report for report in reports if report.conflicts]
    if json:
        print_json({"files": reports})
        raise typer.Exit(bool(differing))
    for report in differing:
        print(f"{report.name}:", *report.conflicts, sep="\n  ")
        print(f'  To take the new reading: potwatch accept --file {(report.sha256 or "")[:12]} --reason "Read again"')
    print(f"Read {counted(len(reports), 'file')} again. {len(differing)} of them differ from the record.")
    raise typer.Exit(bool(differing))


def _print_verification(result: "potwatch.Verification") -> None:
    if result.ok:
        print(f"Verified: {result.events:,} events, with their readings, archived files and projections.")
        print(f"Head hash: {result.head_hash or 'none yet'}")
    else:
        print("Verification failed.", *result.faults, sep="\n")


@app.command(rich_help_panel=PANEL)
def verify(
    head: Annotated[str | None, typer.Option(metavar="HASH", help="The head hash of an old report.")] = None,
    folder: Folder = None,
    json: Json = False,
) -> None:
    """Check the chain, the readings, the archive and the projections."""
    with plant_with_progress(folder) as plant:
        result = plant.verify(head)
    print_json(result) if json else _print_verification(result)
    raise typer.Exit(not result.ok)


@app.command(rich_help_panel=PANEL)
def rebuild(folder: Folder = None) -> None:
    """Drop every projection, and make it again from the log."""
    with plant_with_progress(folder) as plant:
        plant.rebuild()
    print("The projections are rebuilt.")


@app.command(rich_help_panel=PANEL)
def backup(
    target: Annotated[Path, typer.Argument(metavar="FILE.zip")],
    with_accounts: Annotated[
        bool, typer.Option("--with-accounts", help="Add the web app's accounts, with their password hashes.")
    ] = False,
    folder: Folder = None,
) -> None:
    """Write a consistent copy of the plant, and verify it. The plant may be in use."""
    with plant_with_progress(folder) as plant:
        plant.backup(target, with_accounts=with_accounts)
    print(f"Wrote {target}, and verified it.")


@app.command(rich_help_panel=PANEL)
def restore(
    backup: Annotated[Path, typer.Argument(metavar="FILE.zip")],
    directory: Annotated[Path, typer.Argument(metavar="DIR")],
) -> None:
    """Unpack a backup into a folder that has no store, and verify it."""
    with plant_with_progress(directory) as plant:
        result = plant.restore(backup)
    _print_verification(result)
    raise typer.Exit(not result.ok)


@app.command(rich_help_panel=PANEL)
def recover(
    directory: Annotated[Path, typer.Argument(metavar="NEW_DIR")], folder: Folder = None, by: By = None
) -> None:
    """Start a new plant from the archived originals, if the database is lost and there is no backup."""
    with plant_with_progress(folder, by) as plant:
        reports = plant.recover(directory)
    print_files(reports, dry_run=False)
    print(f"The files are taken again in {directory}. Decisions and closings are not in them: make those again.")
    raise typer.Exit(not all(report.ok for report in reports))


@app.command(rich_help_panel=PANEL)
def confirm_clock(reason: Reason, folder: Folder = None, by: By = None) -> None:
    """Confirm that the computer's clock is right, after a jump of over two years."""
    (entry,) = plant_at(folder, by).confirm_clock(reason=reason)
    print(f"Event {entry.seq}, by {entry.by}: {entry.summary}")


@app.command(rich_help_panel=PANEL)
def export(directory: Annotated[Path, typer.Argument(metavar="DIR")], folder: Folder = None) -> None:
    """Write the whole log as Parquet and as JSON Lines."""
    with plant_with_progress(folder) as plant:
        written = plant.export(directory)
    print(*written, sep="\n")
