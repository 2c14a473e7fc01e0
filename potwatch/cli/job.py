"""Commands that set a plant up and run its job."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import potwatch
from potwatch.cli.app import By, Folder, Json, app, chosen, plant_at, plant_with_progress, print_json
from potwatch.cli.printing import print_alerts, print_files, print_month

PANEL = "The job"


@app.command(rich_help_panel=PANEL)
def init(directory: Annotated[Path | None, typer.Argument(metavar="DIR")] = None, folder: Folder = None) -> None:
    """Start a plant: a commented plant.toml, an inbox and blank sheets. Nothing is overwritten."""
    plant = plant_at(directory or folder)
    written = plant.init()
    print(f"Wrote {len(written)} files in {plant.folder}." if written else f"{plant.folder} already has every file.")
    print("Next: edit plant.toml, fill in sheets/workbook.xlsx, copy it and your logger files to inbox/,")
    print("and run `potwatch run` in that folder.")


@app.command(rich_help_panel=PANEL)
def demo(directory: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("demo-plant")) -> None:
    """Make a plant of made-up data, and run it to the end."""
    from potwatch.demo import make_demo

    with plant_with_progress(directory, "demo") as plant:
        result = make_demo(plant)
    print("This plant and all of its data are made up.\n")
    print_month(plant.month(result.month), brief=True)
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
    on: Annotated[str | None, typer.Option(metavar="DATE", help="Take this day as today.")] = None,
    folder: Folder = None,
    by: By = None,
) -> None:
    """The whole job: ingest, evaluate, alert and publish. Suits cron and Task Scheduler."""
    with plant_with_progress(folder, by) as plant:
        result = plant.run(on)
    print_files(result.files, dry_run=False)
    print()
    print_month(plant.month(result.month), brief=True)
    print_alerts(result.alerts, brief=True)
    for delivery in result.deliveries:
        if delivery.error:
            print(f"Not delivered to {delivery.channel}, and will be tried again: {delivery.error}", file=sys.stderr)
        else:
            print(f"Sent alerts to {delivery.channel}.")
    print(f"\nOpen {result.page}")
    raise typer.Exit(not all(report.ok for report in result.files))


@app.command(rich_help_panel=PANEL)
def report(period: Annotated[str, typer.Argument(metavar="YYYY-MM|YYYY-H1")], folder: Folder = None) -> None:
    """Write a month's PDF, workbook and evidence archive, or a half-year's PDF."""
    with plant_with_progress(folder) as plant:
        written = plant.report(period)
    print(*written, sep="\n")


@app.command(rich_help_panel=PANEL)
def fleet(
    places: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Plants, or folders of plants.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the page goes.")] = Path("fleet-site"),
) -> None:
    """Write one page across several plants."""
    print(f"Open {potwatch.publish_fleet(potwatch.find_plants(places), out)}")


@app.command(rich_help_panel=PANEL)
def airflow(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port of Airflow's pages, on loopback.")] = 8080,
    home: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Airflow's own files. Default: .airflow in the plant.")
    ] = None,
    dags_folder: Annotated[
        bool, typer.Option("--dags-folder", help="Print where the DAG files are, and stop.")
    ] = False,
    folder: Folder = None,
) -> None:
    """Start a local Airflow for a plant, or a folder of plants. Ctrl+C stops it."""
    from potwatch.local_airflow import DAGS_FOLDER, serve

    if dags_folder:
        print(DAGS_FOLDER)
    else:
        serve(chosen(folder), home, port)
