"""Commands that set a plant up and run its job."""

from pathlib import Path
from typing import Annotated, Any, cast
from zoneinfo import ZoneInfo

import typer

import potwatch
from pipeline.base.periods import as_instant
from pipeline.base.text import command
from potwatch.cli.app import (
    By,
    Folder,
    Json,
    Source,
    app,
    chosen,
    plant_at,
    plant_with_progress,
    print_json,
    say,
    settings_of,
)
from potwatch.cli.printing import print_alerts, print_files, print_month, print_proposal

PANEL = "The job"


@app.command(rich_help_panel=PANEL)
def init(directory: Annotated[Path | None, typer.Argument(metavar="DIR")] = None, folder: Folder = None) -> None:
    """Start a plant: a commented plant.toml, an inbox and blank sheets. Nothing is overwritten."""
    plant = plant_at(directory or folder)
    written = plant.init()
    print(f"Wrote {len(written)} files in {plant.folder}." if written else f"{plant.folder} already has every file.")
    say("Next: edit plant.toml, copy your files to inbox/, and run `potwatch run`.")
    say("For a blank workbook with the plant's own ids and units, run `potwatch workbook` after any edit.")


@app.command(rich_help_panel=PANEL)
def workbook(folder: Folder = None) -> None:
    """Write a fresh blank workbook under sheets/, with the ids and units that plant.toml has now."""
    print(plant_at(folder).workbook())


@app.command(rich_help_panel=PANEL)
def layout(
    file: Annotated[Path, typer.Argument(metavar="FILE", readable=False)],
    save: Annotated[bool, typer.Option("--save", help="Add the proposed layout to plant.toml.")] = False,
    folder: Folder = None,
    json: Json = False,
) -> None:
    """Propose a layout for one of the plant's own forms, and show the rows that it would give."""
    proposal = plant_at(folder).layout(file, save=save)
    if json:
        return print_json(proposal)
    print_proposal(proposal)
    if proposal.saved:
        advice = " Settle there what is unknown." if proposal.unknown else ""
        say(f"This layout is in plant.toml.{advice}")
    elif proposal.text:
        say(f"To keep it: {command('layout', file.as_posix(), '--save')}.")
    return None


@app.command(rich_help_panel=PANEL)
def demo(directory: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("demo-plant")) -> None:
    """Make a plant of made-up data, and run it to the end."""
    from potwatch.demo import make_demo

    with plant_with_progress(directory, "demo") as plant:
        result = make_demo(plant)
    print("This plant and all of its data are made up.\n")
    print_month(plant.month(result.month), settings_of(plant), brief=True)
    print_alerts(result.alerts, brief=True)
    print(f"\nOpen {result.page}")


@app.command(rich_help_panel=PANEL)
def ingest(
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", readable=False)] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how each file would be read, and store nothing.")
    ] = False,
    folder: Folder = None,
    by: By = None,
    json: Json = False,
) -> None:
    """Take the files, which are left where they are; or else the inbox."""
    with plant_with_progress(folder, by) as plant:
        reports = plant.ingest(files or None, dry_run=dry_run)
    if json:
        print_json({"dry_run": dry_run, "files": reports})
    else:
        print_files(reports, dry_run=dry_run)
    raise typer.Exit(not all(report.ok for report in reports))


@app.command(rich_help_panel=PANEL)
def run(
    on: Annotated[
        str | None, typer.Option(metavar="DATE", help="Show this day's alerts, and record and send none.")
    ] = None,
    folder: Folder = None,
    by: By = None,
) -> None:
    """Do the whole job: ingest, evaluate, alert and publish. This suits cron and Task Scheduler."""
    with plant_with_progress(folder, by) as plant:
        result = plant.run(on)
    print_files(result.files, dry_run=False)
    print()
    print_month(plant.month(result.month), settings_of(plant), brief=True)
    print_alerts(result.alerts, brief=True)
    for delivery in (delivery for delivery in result.deliveries if not delivery.error):
        print(f"Sent alerts to {delivery.channel}.")
    for warning in result.warnings:
        say(f"Warning: {warning}")
    print(f"\nOpen {result.page}")
    raise typer.Exit(not all(report.ok for report in result.files))


@app.command(rich_help_panel=PANEL)
def report(
    period: Annotated[str, typer.Argument(metavar="YYYY-MM|YYYY-H1")], source: Source = None, folder: Folder = None
) -> None:
    """Write a month's PDF, workbook and evidence archive, or a half-year's PDF."""
    with plant_with_progress(folder) as plant:
        written = plant.report(period, source=source)
    print(*written, sep="\n")


@app.command(rich_help_panel=PANEL)
def fleet(
    places: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Plants, or folders of plants.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the page goes.")] = Path("fleet-site"),
) -> None:
    """Write one page across several plants."""
    print(f"Open {potwatch.publish_fleet(potwatch.find_plants(places), out)}")


@app.command(hidden=True, rich_help_panel=PANEL)
def plants() -> None:
    """Print the folders that POTWATCH_PLANT leads to, as JSON for a scheduler."""
    print_json([str(folder) for folder in potwatch.find_plants()])


@app.command(hidden=True, rich_help_panel=PANEL)
def stage(
    name: str,
    month: str | None = None,
    at: str | None = None,
    failed: Annotated[str | None, typer.Option(help="Alert that the stage broke with this error.")] = None,
    folder: Folder = None,
    by: By = None,
) -> None:
    """Do one stage of the job for a scheduler, and print as JSON whether the later stages have work."""
    from potwatch.job_log import show_the_lines

    show_the_lines("- %(message)s")
    plant = plant_at(folder, by)
    if failed is not None:
        print_json(plant.report_failure(name, failed))
    else:
        print_json(plant.stage(cast(Any, name), month=month, at=as_instant(at, ZoneInfo("UTC")) if at else None))


@app.command(rich_help_panel=PANEL)
def airflow(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port of Airflow's pages, on loopback.")] = 8080,
    home: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Airflow's own files. Default: .airflow in the plant.")
    ] = None,
    export: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write DAG files for another Airflow there, and stop.")
    ] = None,
    dags_folder: Annotated[
        bool, typer.Option("--dags-folder", help="Print where the DAG files are, and stop.")
    ] = False,
    folder: Folder = None,
) -> None:
    """Start a local Airflow for a plant, or a folder of plants. Ctrl+C stops it."""
    from potwatch.airflow.dag_files import DAGS_FOLDER, export_dags
    from potwatch.airflow.local import serve

    if dags_folder:
        print(DAGS_FOLDER)
    elif export:
        print(*export_dags(export), sep="\n")
    else:
        serve(chosen(folder), home, port)
