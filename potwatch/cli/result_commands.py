"""Commands that show results. None of them changes the record."""

from datetime import date, timedelta
from typing import Annotated

import typer

from pipeline.base.errors import UsageError
from pipeline.base.text import listed
from pipeline.results.wording import inventory_holds_words, subject_words
from potwatch.cli.app import (
    AsOf,
    Folder,
    Json,
    MonthArgument,
    Source,
    app,
    plant_at,
    print_json,
    print_table,
    say,
    settings_of,
    units_of,
)
from potwatch.cli.printing import number, print_half_year, print_month, print_plan, print_status

PANEL = "Results"
RECENT_DAYS = 90


@app.command(rich_help_panel=PANEL)
def status(folder: Folder = None, json: Json = False) -> None:
    """Show what to do today, most urgent first."""
    from pipeline.results.job_status import job_status

    plant = plant_at(folder)
    result = plant.status()
    if json:
        print_json(result)
        return
    print_status(result)
    job = job_status(plant.folder, settings_of(plant).zone)
    if not job.is_a_warning:
        print(job.words)


@app.command(rich_help_panel=PANEL)
def month(
    month: MonthArgument,
    as_of: AsOf = None,
    version: Annotated[
        int | None, typer.Option(min=1, help="The month as its first, second ... closing left it.")
    ] = None,
    folder: Folder = None,
    json: Json = False,
) -> None:
    """Show the month for each source."""
    if version is None:
        result = plant_at(folder).month(month, as_of=as_of)
    elif as_of is not None:
        raise UsageError("Give --version or --as-of, not both.")
    elif version > len(versions := plant_at(folder).versions(month)):
        raise UsageError(f"There is no version {version} of {month}: it has {len(versions)}.")
    else:
        result = versions[version - 1]
    print_json(result) if json else print_month(result, settings_of(plant_at(folder)))


@app.command("half-year", rich_help_panel=PANEL)
def half_year(
    half_year: Annotated[str, typer.Argument(metavar="YYYY-H1")],
    as_of: AsOf = None,
    folder: Folder = None,
    json: Json = False,
) -> None:
    """Show the half-year's determinations, and its excess emissions."""
    result = plant_at(folder).half_year(half_year, as_of=as_of)
    print_json(result) if json else print_half_year(result, units_of(plant_at(folder)))


@app.command(rich_help_panel=PANEL)
def inventory(year: Annotated[int, typer.Argument(metavar="YYYY")], folder: Folder = None, json: Json = False) -> None:
    """Show the year's tons of each pollutant, for an emission inventory."""
    found = plant_at(folder).inventory(year)
    if json:
        return print_json({"year": year, "emitted": found})
    rows = [
        (
            entry.source,
            entry.pollutant,
            number(entry.short_tons),
            number(entry.tonnes),
            listed(entry.missing_months, 12),
        )
        for entry in found
    ]
    print_table(("Source", "Pollutant", "Short tons", "Tonnes", "Months missing"), rows)
    for emitted in found:
        if holds := inventory_holds_words(emitted):
            say(f"{subject_words(emitted.source, emitted.pollutant)}: {holds}.")
    return None


@app.command(rich_help_panel=PANEL)
def calibrations(
    on: Annotated[str | None, typer.Option(metavar="DATE", help="Default: today.")] = None,
    as_of: AsOf = None,
    folder: Folder = None,
    json: Json = False,
) -> None:
    """Show the calibration schedule on a day."""
    schedule = plant_at(folder).calibrations(on, as_of=as_of)
    if json:
        return print_json(schedule)
    print(f"Calibrations on {schedule.on}")
    rows = [
        (
            instrument.id,
            instrument.kind,
            instrument.source,
            instrument.state.replace("_", " "),
            instrument.last_passed,
            instrument.due,
            instrument.interval,
        )
        for instrument in schedule.instruments
    ]
    print_table(("Instrument", "Kind", "Source", "State", "Last passed", "Due", "Interval"), rows)
    for instrument in schedule.instruments:
        for remark in instrument.remarks:
            say(f"{instrument.id}: {units_of(plant_at(folder)).text(remark)}")
        if instrument.state == "failed" and instrument.runs_since_last_pass:
            runs = ", ".join(instrument.runs_since_last_pass)
            print(f"{instrument.id}: runs since its last pass, for information: {runs}")
    return None


@app.command(rich_help_panel=PANEL)
def readings(folder: Folder = None, json: Json = False) -> None:
    """Show what the store holds for each sensor."""
    held = plant_at(folder).readings()
    if json:
        return print_json(held)
    rows = []
    for sensor in held.instruments:
        first = sensor.first and f"{sensor.first:%Y-%m-%d %H:%M}"
        last = sensor.last and f"{sensor.last:%Y-%m-%d %H:%M}"
        rows.append(
            (sensor.id, f"{sensor.valid:,}", f"{sensor.invalid:,}", number(sensor.mean), sensor.unit, first, last)
        )
    return print_table(("Sensor", "Valid", "Invalid", "Mean", "Unit", "First (UTC)", "Last (UTC)"), rows)


@app.command(rich_help_panel=PANEL)
def explain(
    subject: Annotated[str, typer.Argument(metavar="RUN|YYYY-MM|YYYY-H1")],
    source: Source = None,
    as_of: AsOf = None,
    folder: Folder = None,
) -> None:
    """Show each equation with its numbers, its citation, and the file and line of each input."""
    print(plant_at(folder).explain(subject, source=source, as_of=as_of))


@app.command(rich_help_panel=PANEL)
def deadlines(
    everything: Annotated[bool, typer.Option("--all", help="Also those sent, and those over 90 days old.")] = False,
    folder: Folder = None,
    json: Json = False,
) -> None:
    """Notices, results, reports and stack tests that are due."""
    found = plant_at(folder).deadlines()
    oldest = date.today() - timedelta(RECENT_DAYS)
    unsent = [deadline for deadline in found if not deadline.submitted]
    shown = found if everything else [deadline for deadline in unsent if deadline.due >= oldest or deadline.is_a_test]
    if json:
        print_json({"deadlines": shown})
        return
    rows = [(deadline.due, deadline.id, deadline.title, deadline.citation, deadline.submitted) for deadline in shown]
    print_table(("Due", "Id", "What", "Rule", "Sent"), rows)
    if not everything and len(unsent) > len(shown):
        print(f"{len(unsent) - len(shown)} older ones are not recorded as sent: see --all.")
    else:
        print("" if shown else "Nothing is due.")


@app.command(rich_help_panel=PANEL)
def plan(
    source: Source = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="Default: next month.")] = None,
    lb_per_ton: Annotated[float | None, typer.Option(help="Typical roof emission.")] = None,
    tons_per_hour: Annotated[float | None, typer.Option(help="Typical production, in short tons.")] = None,
    velocity_ft_per_min: Annotated[float | None, typer.Option(help="Typical roof velocity.")] = None,
    area_ft2: Annotated[float | None, typer.Option(help="Default: the source's open area.")] = None,
    mass_ug: Annotated[float | None, typer.Option(help="Fluoride wanted on each cassette. Default: 1,500.")] = None,
    cassettes: Annotated[int | None, typer.Option(help="Default: the method's minimum.")] = None,
    hours: Annotated[float | None, typer.Option(help="Default: the last run's, or 24.")] = None,
    duct_diameter_in: Annotated[float | None, typer.Option(help="Of a round duct to traverse.")] = None,
    points: Annotated[int | None, typer.Option(help="Traverse points on a diameter. Default: 6.")] = None,
    folder: Folder = None,
    json: Json = False,
) -> None:
    """Size and schedule a test, from the plant's last runs or from typed values."""
    plans = plant_at(folder).plan(
        source,
        month=month,
        lb_per_ton=lb_per_ton,
        production_tons_per_hour=tons_per_hour,
        velocity_ft_per_min=velocity_ft_per_min,
        area_ft2=area_ft2,
        mass_per_cassette_ug=mass_ug,
        cassettes=cassettes,
        hours=hours,
        duct_diameter_in=duct_diameter_in,
        points_per_diameter=points,
    )
    if json:
        print_json({"plans": plans})
        return
    for source_plan in plans:
        print_plan(source_plan, units_of(plant_at(folder)))
