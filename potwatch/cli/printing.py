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
from potwatch.cli.app import print_table, say

if TYPE_CHECKING:
    from pipeline.events.files import TableReport
    from pipeline.methods.display import Units
    from pipeline.settings.plant import Settings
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
    for report in reports:
        _print_file(report, dry_run=dry_run)
    if not reports:
        say("There are no files to take.")
    if dry_run:
        say("Dry run: nothing was stored.")
        return
    for report in reports:
        if report.conflicts:
            accept = command("accept", "--file", report.name, "--reason", "why")
            reject = command("reject", "--file", report.name, "--reason", "why")
            say(f"The old values stand until you decide: {accept} or {reject}.")


def _print_file(report: FileReport, *, dry_run: bool) -> None:
    outcomes = {
        "taken": "would be taken" if dry_run else "taken",
        "known": "already taken, nothing new",
        "refused": "would be refused" if dry_run else "refused, and nothing of it was taken",
        "waiting": "still being copied, so left for the next time",
    }
    say(f"{report.name}: {outcomes[report.outcome]}")
    for table in report.tables:
        _print_table_report(table, in_full=dry_run)
    for problem in report.problems:
        say(f"  {report.name}: {problem}")
    for line in (*report.conflicts, *report.notices):
        say(f"  {line}")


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
    for source in result.sources:
        say(f"{source.id}, {result.month}: {month_words(source)}")
        if source.verdict != "idle":
            _print_total(source, units)
        if source.reported_earlier_lb_per_ton:
            say(f"  Reported earlier: {units.emission(source.reported_earlier_lb_per_ton)} {units.name('lb/ton')}.")
        for line in further_words(source, units):
            say(f"  {line}")
        _print_the_move_since_closing(source, units)
        if brief:
            _print_what_is_missing(source, result.month)
        else:
            _print_details(source, units, settings.zone)
    if result.whole_plant_lb_per_ton is not None and len(result.sources) > 1:
        say(f"Whole plant, for information: {units.emission(result.whole_plant_lb_per_ton)} {units.name('lb/ton')}")


def _print_total(source: SourceMonth, units: Units) -> None:
    limit = source.limit_lb_per_ton
    total = f"{units.emission(source.total_lb_per_ton, limit)} {units.name('lb/ton')}"
    if source.verdict in ("incomplete", "not_due") and source.total_lb_per_ton is not None:
        total += " (provisional)"
    parts = f"stacks {units.emission(source.primary_lb_per_ton)}"
    if source.detail.furnace_tons_per_hour is None:
        parts = f"roof {units.emission(source.roof_lb_per_ton)} + {parts}"
    limit_text = units.number(limit, "lb/ton", 5) if limit else "none"
    say(f"  Total {total} = {parts}. Limit {limit_text}. {counted(source.valid_runs, 'valid run')}.")


def _print_the_move_since_closing(source: SourceMonth, units: Units) -> None:
    change = source.since_closing
    if change is None:
        return
    total = f"{units.emission(change.total_lb_per_ton, source.limit_lb_per_ton)} {units.name('lb/ton')}"
    if change.difference_lb_per_ton is not None:
        total += f" ({units.value(change.difference_lb_per_ton, 'lb/ton'):+.4g})"
    standing = f"{verdict_words(change.verdict, change.open_holds)}, {counted(change.open_holds, 'open hold')}"
    sentences = [f"  Since closing it has moved to {total}: {standing}."]
    if change.events:
        sentences.append(f"Caused by events {listed(change.events, 12)}.")
    if change.settings:
        sentences.append(edit_words(change))
    say(" ".join(sentences))


def _print_what_is_missing(source: SourceMonth, month: str) -> None:
    titles = [finding.title for finding in source.own_findings if finding.severity == "wait" and finding.open]
    if titles:
        say(f"  {'. '.join(dict.fromkeys(titles))}. See `potwatch month {month}`.")


def _print_details(source: SourceMonth, units: Units, zone: ZoneInfo) -> None:
    closing = source.closing
    if closing:
        day = f"{closing.at.astimezone(zone):%Y-%m-%d}"
        say(f"  Version {closing.version}, closed by {closing.by} on {day} in event {closing.seq}: {closing.reason}")
    _print_runs(source, units)
    for part in source.parts:
        pollutant = "" if part is source else f"{part.id}: "
        for owner, finding in all_findings(part):
            about = f"{owner}: " if owner else ""
            say(f"  {pollutant}{about}{finding_line(finding, units)}")
    say()


def _print_runs(source: SourceMonth, units: Units) -> None:
    rows = []
    for run in source.every_run:
        figures = [units.number(getattr(run, name), unit) for name, unit in _RUN_FIGURES.items()]
        place = subject_words(run.device or "roof", run.pollutant)
        rows.append((run.id, place, run.start.date(), run.status, *figures))
    print_table(("Run", "Of", "Start", "Status", *map(units.name, _RUN_FIGURES.values())), rows, "  ")
    for run in source.every_run:
        if run.hours and run.reported_lb_per_hour is not None:
            say(f"  {run.id}: the contractor reports {units.quantity(run.reported_lb_per_hour, 'lb/h', 5)}")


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
    if brief:
        say()
    say(counted(len(alerts), "alert") + (":" if alerts else ""))
    for alert in alerts:
        state = alert.state
        if alert.paused_until and state != "resolved":
            state = f"paused until {alert.paused_until}"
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
        duct = ""
        if roof.duct_velocity_m_per_s:
            duct = f"; duct velocity {number(roof.duct_velocity_m_per_s, 3)} m/s (Eq. 14-1)"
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
        when = "This week"
        if task.urgent:
            when = "Now"
        elif task.due and task.due > status.on:
            when = f"By {task.due}"
        say(f"\n{position}. {when}: {task.title}\n   {task.what}\n   {task.action}")
    say()
    for warning in status.warnings:
        say(f"Warning: {warning}")
    if not status.to_do:
        say("Nothing is due.")


def print_proposal(proposal: Proposal) -> None:
    if proposal.text:
        print(proposal.text)
    elif not proposal.unknown:
        print("This file needs no layout: potwatch reads it as it is.")
    for table in proposal.tables:
        tab = f", from the tab {table.sheet}" if table.sheet else ""
        say(f"{table.title}{tab}: {counted(len(table.rows), 'row')}")
        print_table(table.header, table.rows[:MOST_ROWS_SHOWN], "  ")
        say()
    for line in proposal.unknown:
        say(f"Still unknown: {line}")
