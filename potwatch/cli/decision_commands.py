"""Commands by which a person decides something. Each appends an event with who and why."""

from typing import Annotated

import typer

import potwatch
from pipeline.base.errors import UsageError
from potwatch.cli.app import By, Folder, Json, MonthArgument, Reason, Source, app, plant_at, print_json, say
from potwatch.cli.printing import print_alerts
from potwatch.decisions import USUAL_CLOSING

PANEL = "Decisions"
Numbers = Annotated[list[int] | None, typer.Argument(metavar="[CONFLICT]...")]
File = Annotated[str | None, typer.Option(metavar="NAME", help="Every open conflict of this file.")]
Run = Annotated[str, typer.Argument(metavar="RUN")]
Check = Annotated[str, typer.Argument(metavar="CHECK", help="Its id, such as lab.blank.")]


def _print_recorded(entries: "list[potwatch.LogEntry]") -> None:
    for entry in entries:
        print(f"Event {entry.seq}, by {entry.by}: {entry.summary}")


@app.command(rich_help_panel=PANEL)
def conflicts(
    everything: Annotated[bool, typer.Option("--all", help="Also those decided.")] = False,
    folder: Folder = None,
    json: Json = False,
) -> None:
    """Values that differ from the ones that stand."""
    found = [conflict for conflict in plant_at(folder).conflicts() if everything or conflict.status == "open"]
    if json:
        print_json({"conflicts": found})
    else:
        print(
            "\n".join(f"Conflict {conflict.id} ({conflict.status}): {conflict.message}" for conflict in found)
            or "There are no open conflicts."
        )


@app.command(rich_help_panel=PANEL)
def accept(reason: Reason, numbers: Numbers = None, file: File = None, folder: Folder = None, by: By = None) -> None:
    """Let a conflict's new value stand."""
    _print_recorded(plant_at(folder, by).accept(numbers or (), file=file, reason=reason))


@app.command(rich_help_panel=PANEL)
def reject(reason: Reason, numbers: Numbers = None, file: File = None, folder: Folder = None, by: By = None) -> None:
    """Keep the old value, and never raise this conflict again."""
    _print_recorded(plant_at(folder, by).reject(numbers or (), file=file, reason=reason))


@app.command(rich_help_panel=PANEL)
def retract(
    file: Annotated[str, typer.Argument(metavar="NAME|SHA256")], reason: Reason, folder: Folder = None, by: By = None
) -> None:
    """Stop counting a file that was wrongly taken."""
    _print_recorded(plant_at(folder, by).retract(file, reason=reason))


@app.command(rich_help_panel=PANEL)
def dismiss(
    file: Annotated[str, typer.Argument(metavar="NAME")], reason: Reason, folder: Folder = None, by: By = None
) -> None:
    """Take a refused file off the to-do list."""
    _print_recorded(plant_at(folder, by).dismiss(file, reason=reason))


@app.command(rich_help_panel=PANEL)
def void(run: Run, reason: Reason, folder: Folder = None, by: By = None) -> None:
    """Leave a run out. It stays visible."""
    _print_recorded(plant_at(folder, by).void(run, reason=reason))


@app.command(rich_help_panel=PANEL)
def reinstate(run: Run, reason: Reason, folder: Folder = None, by: By = None) -> None:
    """Undo `void`."""
    _print_recorded(plant_at(folder, by).reinstate(run, reason=reason))


@app.command(rich_help_panel=PANEL)
def exclude(
    sensor: Annotated[str, typer.Argument(metavar="SENSOR")],
    start: Annotated[str, typer.Option("--from", metavar="TIME", help="In plant time.")],
    end: Annotated[str, typer.Option("--until", metavar="TIME", help="A bare date includes that day.")],
    reason: Reason,
    folder: Folder = None,
    by: By = None,
) -> None:
    """Treat a sensor's readings in a period as missing."""
    _print_recorded(plant_at(folder, by).exclude(sensor, start, end, reason=reason))


@app.command(rich_help_panel=PANEL)
def waive(
    check: Check,
    reason: Reason,
    run: Annotated[str | None, typer.Option(metavar="ID")] = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="Or a half-year.")] = None,
    source: Source = None,
    folder: Folder = None,
    by: By = None,
) -> None:
    """Waive a hold on one run, or on a month and all of its runs. The waiver lapses if the facts under it change."""
    _print_recorded(plant_at(folder, by).waive(check, run=run, month=month, source=source, reason=reason))


@app.command(rich_help_panel=PANEL)
def approve(
    check: Check,
    source: Annotated[str, typer.Option(metavar="ID")],
    start: Annotated[str, typer.Option("--from", metavar="DATE")],
    reason: Reason,
    end: Annotated[str | None, typer.Option("--until", metavar="DATE")] = None,
    folder: Folder = None,
    by: By = None,
) -> None:
    """Record a standing approval, such as of siting or a schedule, which waives a hold between two dates."""
    _print_recorded(plant_at(folder, by).approve(check, source=source, start=start, end=end, reason=reason))


@app.command(rich_help_panel=PANEL)
def submit(
    deadline: Annotated[str, typer.Argument(metavar="DEADLINE", help="Its id in `potwatch deadlines`.")],
    reason: Reason,
    on: Annotated[str | None, typer.Option(metavar="DATE", help="Default: today.")] = None,
    folder: Folder = None,
    by: By = None,
) -> None:
    """Record that a notice or report was sent, which clears its deadline."""
    _print_recorded(plant_at(folder, by).submit(deadline, on=on, reason=reason))


@app.command(rich_help_panel=PANEL)
def withdraw(
    seq: Annotated[int, typer.Argument(metavar="EVENT")], reason: Reason, folder: Folder = None, by: By = None
) -> None:
    """Take back a waiver, an approval, an exclusion or a submission."""
    _print_recorded(plant_at(folder, by).withdraw(seq, reason=reason))


@app.command(rich_help_panel=PANEL)
def close(
    month: MonthArgument,
    source: Source = None,
    deviation: Annotated[
        bool, typer.Option("--deviation", help="Close it without data that cannot be had. It stays incomplete.")
    ] = False,
    reason: Reason = USUAL_CLOSING,
    folder: Folder = None,
    by: By = None,
) -> None:
    """Freeze a month's figures. Refused while it has an open hold, or is incomplete and not called a deviation."""
    plant = plant_at(folder, by)
    if deviation and reason == USUAL_CLOSING:
        raise UsageError("A deviation needs its own reason. Say with --reason why the data cannot be had.")
    close_it = plant.close_as_deviation if deviation else plant.close
    entries = close_it(month, source=source, reason=reason)
    _print_recorded(entries)
    say(f"Next: `potwatch report {month}`." if entries else f"{month} is already closed.")


@app.command(rich_help_panel=PANEL)
def restate(month: MonthArgument, reason: Reason, source: Source = None, folder: Folder = None, by: By = None) -> None:
    """Close a month again with its new figures. Every version stays readable."""
    _print_recorded(plant_at(folder, by).restate(month, source=source, reason=reason))


@app.command(rich_help_panel=PANEL)
def sign(
    month: MonthArgument,
    role: Annotated[
        str, typer.Option("--as", metavar="reviewer|official", help="Official is the responsible official.")
    ],
    source: Source = None,
    reason: Reason = "Signed",
    folder: Folder = None,
    by: By = None,
) -> None:
    """Sign the closed version of a month. The signature is printed in its report."""
    _print_recorded(plant_at(folder, by).sign(month, role=role, source=source, reason=reason))
    say(f"Next: `potwatch report {month}`.")


@app.command(rich_help_panel=PANEL)
def alerts(
    action: Annotated[str, typer.Argument(metavar="[list|ack|test]")] = "list",
    numbers: Annotated[list[int] | None, typer.Argument(metavar="[ALERT]...")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Also list those resolved.")] = False,
    reason: Reason = "Seen",
    folder: Folder = None,
    by: By = None,
    json: Json = False,
) -> None:
    """List alerts, acknowledge some (`alerts ack 12 13`), or send a test (`alerts test`)."""
    plant = plant_at(folder, by)
    if action == "ack" and numbers:
        _print_recorded(plant.acknowledge(numbers, reason=reason))
    elif action == "test":
        if not (deliveries := plant.send_test_alert()):
            raise UsageError("No one is set to get alerts. Add mail_to or webhooks under [alerts] in plant.toml.")
        for delivery in deliveries:
            print(f"{delivery.channel}: {f'not delivered: {delivery.error}' if delivery.error else 'sent'}")
        raise typer.Exit(any(delivery.error for delivery in deliveries))
    elif action == "list":
        found = [alert for alert in plant.alerts() if everything or alert.state != "resolved" or alert.undelivered]
        print_json({"alerts": found}) if json else print_alerts(found)
    else:
        raise UsageError("Use `potwatch alerts`, `potwatch alerts ack NUMBER...` or `potwatch alerts test`.")
