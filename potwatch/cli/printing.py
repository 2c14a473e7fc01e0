"""Results as text for a terminal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from pipeline.base.text import command, counted, figure, listed
from pipeline.results.wording import (
    EXCESS_COLUMNS,
    all_findings,
    determination_row,
    deviation_words,
    edit_words,
    excess_row,
    finding_line,
    further_words,
    month_words,
    subject_words,
    verdict_words,
)
from pipeline.settings.plant import Settings
from potwatch.cli.app import print_table, say

if TYPE_CHECKING:
    from pipeline.events.files import TableReport
    from pipeline.methods.display import Units
    from potwatch import Alert, FileReport, HalfYearResult, MonthResult, Plan, Proposal, SourceMonth, Status

MOST_ROWS_SHOWN = 10
_RUN_FIGURES = {
    "hours": "Hours",
    "sample_dscf": "dscf",
    "concentration_ug_per_dscf": "µg/dscf",
    "velocity_ft_per_min": "ft/min",
    "lb_per_hour": "lb/h",
    "lb_per_ton": "lb/ton",
}
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


def number(value: float | None, digits: int = 5) -> str | None:
    return None if value is None else figure(value, digits)


def print_files(reports: Sequence[FileReport], *, dry_run: bool) -> None:
    outcomes = {
        "taken": "would be taken" if dry_run else "taken",
        "known": "already taken, nothing new",
        "refused": "would be refused" if dry_run else "refused, and nothing of it was taken",
        "waiting": "still being copied, so left for the next time",
    }
    for report in reports:
        say(f"{report.name}: {outcomes[report.outcome]}")
        for table in report.tables:
            _print_table_report(table, in_full=dry_run)
        for line in (*(f"{report.name}: {problem}" for problem in report.problems), *report.conflicts, *report.notices):
            say(f"  {line}")
    for report in (report for report in reports if report.conflicts and not dry_run):
        accept, reject = (command(verb, "--file", report.name, "--reason", "why") for verb in ("accept", "reject"))
        say(f"The old values stand until you decide: {accept} or {reject}.")
    if not reports:
        say("There are no files to take.")
    if dry_run:
        say("Dry run: nothing was stored.")


def _print_table_report(table: TableReport, *, in_full: bool) -> None:
    kind = table.kind.replace("_", " ") + (f" ({table.form})" if table.form != "sheet" else "")
    counts = f"{table.new:,} new, {table.known:,} known, {table.conflicting:,} in conflict"
    if table.invalid:
        counts += f"; {table.invalid:,} invalid"
    if table.set_aside:
        counts += f"; {counted(table.set_aside, 'row')} set aside"
    say(f"  {f'sheet {table.sheet}: ' if table.sheet else ''}{kind}: {counts}")
    how = {
        "encoding": table.encoding or "xlsx",
        "separator": _SEPARATORS.get(table.separator or ""),
        "date order": table.date_order or "not in doubt",
        "decimal mark": table.decimal_mark and f"'{table.decimal_mark}'",
        "zone": table.zone,
        "units": ", ".join(f"{column} in {unit}" for column, unit in table.units.items()),
    }
    for line in [f"{name}: {value}" for name, value in how.items() if value and in_full] + list(table.notices):
        say(f"    {line}")


def print_month(result: MonthResult, settings: Settings, *, brief: bool = False) -> None:
    units = settings.units
    per_ton = units.name("lb/ton")
    for source in result.sources:
        limit = source.limit_lb_per_ton
        say(f"{source.id}, {result.month}: {month_words(source)}")
        if source.verdict != "idle":
            provisional = " (provisional)" * (
                source.verdict in ("incomplete", "not_due") and source.total_lb_per_ton is not None
            )
            roof = f"roof {units.emission(source.roof_lb_per_ton)} + " * (source.detail.furnace_tons_per_hour is None)
            say(
                f"  Total {units.emission(source.total_lb_per_ton, limit)} {per_ton}{provisional} = {roof}"
                f"stacks {units.emission(source.primary_lb_per_ton)}. "
                f"Limit {units.number(limit, 'lb/ton', 5) if limit else 'none'}. "
                f"{counted(source.valid_runs, 'valid run')}."
            )
        if source.reported_earlier_lb_per_ton:
            say(f"  Reported earlier: {units.emission(source.reported_earlier_lb_per_ton)} {per_ton}.")
        for line in further_words(source, units):
            say(f"  {line}")
        if change := source.since_closing:
            by = change.difference_lb_per_ton
            difference = "" if by is None else f" ({units.value(by, 'lb/ton'):+.4g})"
            say(
                f"  Since closing it has moved to {units.emission(change.total_lb_per_ton, limit)} {per_ton}"
                f"{difference}: {verdict_words(change.verdict, change.open_holds)}, "
                f"{counted(change.open_holds, 'open hold')}. "
                f"Caused by events {listed(change.events, 12)}. {edit_words(change)}".rstrip()
            )
        if not brief:
            _print_details(source, units, settings.zone)
        elif waits := {
            finding.title: None for finding in source.own_findings if finding.severity == "wait" and finding.open
        }:
            say(f"  {'. '.join(waits)}. See `potwatch month {result.month}`.")
    if result.whole_plant_lb_per_ton is not None and len(result.sources) > 1:
        say(f"Whole plant, for information: {units.emission(result.whole_plant_lb_per_ton)} {per_ton}")


def _print_details(source: SourceMonth, units: Units, zone: ZoneInfo) -> None:
    if closing := source.closing:
        say(
            f"  Version {closing.version}, closed by {closing.by} on {closing.at.astimezone(zone):%Y-%m-%d} in event "
            f"{closing.seq}: {closing.reason}"
        )
    runs = source.every_run
    rows = [
        (
            r.id,
            subject_words(r.device or "roof", r.pollutant),
            r.start.date(),
            r.status,
            *(units.number(getattr(r, name), unit) for name, unit in _RUN_FIGURES.items()),
        )
        for r in runs
    ]
    print_table(("Run", "Of", "Start", "Status", *map(units.name, _RUN_FIGURES.values())), rows, "  ")
    for run in runs:
        if run.hours and run.reported_lb_per_hour is not None:
            say(f"  {run.id}: the contractor reports {units.quantity(run.reported_lb_per_hour, 'lb/h', 5)}")
    for part in source.parts:
        for owner, finding in all_findings(part):
            say(f"  {f'{part.id}: ' * (part is not source)}{f'{owner}: ' * bool(owner)}{finding_line(finding, units)}")
    say()


def print_half_year(result: HalfYearResult, units: Units) -> None:
    rows = [determination_row(determination, units) for determination in result.determinations]
    say(f"Half-year {result.half_year}")
    print_table(("Source", "Verdict", "Holds", units.name("lb/ton"), "Limit", "Decided by"), rows)
    for source in result.determinations:
        for finding in source.findings:
            say(f"{subject_words(source.id, source.pollutant)}: {finding_line(finding, units)}")
    say(f"\n{result.conclusion} {result.coverage}")
    print_table(EXCESS_COLUMNS, (excess_row(excess, units) for excess in result.excess_emissions))
    for deviation in result.deviations:
        say(deviation_words(deviation, units))


def print_alerts(alerts: Sequence[Alert], *, brief: bool = False) -> None:
    say(f"\n{counted(len(alerts), 'alert')}{':' * bool(alerts)}".lstrip("" if brief else "\n"))
    for alert in alerts:
        state = (
            f"paused until {alert.paused_until}" if alert.paused_until and alert.state != "resolved" else alert.state
        )
        say(f"  {alert.id} ({state}): {alert.title}" if alert.id else f"  {alert.title}")
        if not brief:
            say(f"    {alert.what}\n    By {alert.due or 'now'}, under {alert.rule}. {alert.action}")
            for channel, error in alert.undelivered.items():
                say(f"    Not delivered to {channel}, and will be tried again: {error}")


def print_plan(plan: Plan, units: Units) -> None:
    def say(text: str) -> None:
        print(units.text(text))

    say(f"{plan.source}, {plan.month}")
    if plan.concentration_ug_per_ft3 is None:
        say("  To size the sample, give --lb-per-ton, --tons-per-hour and --velocity-ft-per-min: there is no history.")
    else:
        say(
            f"  Typical: {number(plan.lb_per_ton, 3)} lb/ton, {number(plan.production_tons_per_hour, 3)} ton/h and "
            f"{number(plan.velocity_ft_per_min, 3)} ft/min (as typed, or else from {counted(plan.history_runs, 'run')})"
        )
        say(f"  Expected concentration: {number(plan.concentration_ug_per_ft3)} µg/ft³ (Eq. 14A-2)")
    if plan.total_volume_ft3:
        say(
            f"  Volume for {figure(plan.mass_per_cassette_ug)} µg on each of {plan.cassettes} cassettes: "
            f"{number(plan.total_volume_ft3)} ft³ (Eq. 14A-1)"
        )
        say(
            f"  Each cassette: {number(plan.volume_per_cassette_ft3)} ft³, at "
            f"{number(plan.flow_per_cassette_cfm, 3)} cfm for {figure(plan.hours)} hours"
        )
    for roof in plan.roofs:
        duct = f"; duct velocity {number(roof.duct_velocity_m_per_s, 3)} m/s (Eq. 14-1)" * bool(
            roof.duct_velocity_m_per_s
        )
        say(
            f"  {f'Room {roof.room}' if roof.room else 'Roof'}: {roof.anemometers_required} anemometers; a span "
            f"of {figure(roof.span_required_ft, 4)} ft or more{duct}"
        )
    if plan.traverse_points_in:
        say(
            "  Traverse points from the duct's wall: "
            f"{', '.join(f'{inches:.2f}' for inches in plan.traverse_points_in)} in"
        )
    if plan.run_starts:
        say(f"  Start runs on: {', '.join(f'{start:%a %Y-%m-%d %H:%M}' for start in plan.run_starts)}")


def print_status(status: Status) -> None:
    say(status.headline)
    for position, task in enumerate(status.to_do, 1):
        when = "Now" if task.urgent else f"By {task.due}" if task.due and task.due > status.on else "This week"
        say(f"\n{position}. {when}: {task.title}\n   {task.what}\n   {task.action}")
    say("".join(f"\nWarning: {warning}" for warning in status.warnings) + "\nNothing is due." * (not status.to_do))


def print_proposal(proposal: Proposal) -> None:
    if proposal.text:
        print(proposal.text)
    elif not proposal.unknown:
        print("This file needs no layout: potwatch reads it as it is.")
    for table in proposal.tables:
        say(f"{table.title}{f', from the tab {table.sheet}' * bool(table.sheet)}: {counted(len(table.rows), 'row')}")
        print_table(table.header, table.rows[:MOST_ROWS_SHOWN], "  ")
        say()
    for line in proposal.unknown:
        say(f"Still unknown: {line}")
