"""Results as text for a terminal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pipeline.base.text import counted, figure, listed
from pipeline.results.wording import (
    EXCESS_COLUMNS,
    VERDICT_WORDS,
    all_findings,
    excess_row,
    finding_line,
    holds_words,
    lb_per_ton,
    limit_words,
    standing_words,
)
from potwatch.cli.app import print_table

if TYPE_CHECKING:
    from pipeline.events.files import TableReport
    from potwatch import Alert, FileReport, HalfYearResult, MonthResult, Plan, SourceMonth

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
        print(f"{report.name}: {outcomes[report.outcome]}")
        for table in report.tables:
            _print_table_report(table, in_full=dry_run)
        for line in (*(f"{report.name}: {problem}" for problem in report.problems), *report.conflicts, *report.notices):
            print(f"  {line}")
    if any(report.conflicts for report in reports) and not dry_run:
        print("The old values stand until you `potwatch accept` or `potwatch reject` the new ones, with a --reason.")
    if not reports:
        print("There are no files to take.")
    if dry_run:
        print("Dry run: nothing was stored.")


def _print_table_report(table: TableReport, *, in_full: bool) -> None:
    kind = table.kind.replace("_", " ") + (f" ({table.form})" if table.form != "sheet" else "")
    counts = f"{table.new:,} new, {table.known:,} known, {table.conflicting:,} in conflict"
    if table.invalid:
        counts += f"; {table.invalid:,} invalid"
    if table.set_aside:
        counts += f"; {counted(table.set_aside, 'row')} set aside"
    print(f"  {f'sheet {table.sheet}: ' if table.sheet else ''}{kind}: {counts}")
    how = {
        "encoding": table.encoding or "xlsx",
        "separator": _SEPARATORS.get(table.separator or ""),
        "date order": table.date_order or "not in doubt",
        "decimal mark": table.decimal_mark and f"'{table.decimal_mark}'",
        "zone": table.zone,
        "units": ", ".join(f"{column} in {unit}" for column, unit in table.units.items()),
    }
    for line in [f"{name}: {value}" for name, value in how.items() if value and in_full] + list(table.notices):
        print(f"    {line}")


def print_month(result: MonthResult, *, brief: bool = False) -> None:
    for source in result.sources:
        limit = source.limit_lb_per_ton
        print(f"{source.id}, {result.month}: {VERDICT_WORDS[source.verdict]} ({standing_words(source)})")
        if source.verdict != "idle":
            provisional = " (provisional)" * (
                source.verdict in ("incomplete", "not_due") and source.total_lb_per_ton is not None
            )
            roof = f"roof {lb_per_ton(source.roof_lb_per_ton)} + " * (source.detail.furnace_tons_per_hour is None)
            print(
                f"  Total {lb_per_ton(source.total_lb_per_ton, limit)} lb/ton{provisional} = {roof}stacks "
                f"{lb_per_ton(source.primary_lb_per_ton)}. Limit {number(limit) or 'none'}. "
                f"{counted(source.valid_runs, 'valid run')}."
            )
        for extra in source.extra_limits:
            print(f"  {limit_words(extra)}")
        if change := source.since_closing:
            difference = "" if change.difference_lb_per_ton is None else f" ({change.difference_lb_per_ton:+.4g})"
            print(
                f"  Since closing it has moved to {lb_per_ton(change.total_lb_per_ton, limit)} lb/ton{difference}: "
                f"{VERDICT_WORDS[change.verdict]}, {counted(change.open_holds, 'open hold')}. Caused by events "
                f"{listed(change.events, 12)}."
            )
        if not brief:
            _print_details(source)
        elif waits := {
            finding.title: None for finding in source.findings if finding.severity == "wait" and finding.open
        }:
            print(f"  {'. '.join(waits)}. See `potwatch month {result.month}`.")
    if result.whole_plant_lb_per_ton is not None and len(result.sources) > 1:
        print(f"Whole plant, for information: {lb_per_ton(result.whole_plant_lb_per_ton)} lb/ton")


def _print_details(source: SourceMonth) -> None:
    if closing := source.closing:
        print(
            f"  Version {closing.version}, closed by {closing.by} on {closing.at:%Y-%m-%d} in event "
            f"{closing.seq}: {closing.reason}"
        )
    runs = (*source.runs, *source.stack_runs)
    figures = ("hours", "sample_dscf", "concentration_ug_per_dscf", "velocity_ft_per_min", "lb_per_hour", "lb_per_ton")
    rows = [
        (r.id, r.device or "roof", r.start.date(), r.status, *(number(getattr(r, name), 4) for name in figures))
        for r in runs
    ]
    print_table(("Run", "Of", "Start", "Status", "Hours", "dscf", "µg/dscf", "ft/min", "lb/h", "lb/ton"), rows, "  ")
    for run in runs:
        if run.hours and run.reported_lb_per_hour is not None:
            print(f"  {run.id}: the contractor reports {number(run.reported_lb_per_hour)} lb/h")
    for owner, finding in all_findings(source):
        print(f"  {f'{owner}: ' if owner else ''}{finding_line(finding)}")
    print()


def print_half_year(result: HalfYearResult) -> None:
    rows = [
        (
            each.id,
            VERDICT_WORDS[each.verdict],
            holds_words(each.open_holds, each.findings),
            lb_per_ton(each.total_lb_per_ton, each.limit_lb_per_ton),
            number(each.limit_lb_per_ton),
            each.decided_by,
        )
        for each in result.determinations
    ]
    print(f"Half-year {result.half_year}")
    print_table(("Source", "Verdict", "Holds", "lb/ton", "Limit", "Decided by"), rows)
    for source in result.determinations:
        for finding in source.findings:
            print(f"{source.id}: {finding_line(finding)}")
    print(f"\n{result.conclusion}")
    print_table(EXCESS_COLUMNS, map(excess_row, result.excess_emissions))


def print_alerts(alerts: Sequence[Alert], *, brief: bool = False) -> None:
    print(f"\n{counted(len(alerts), 'alert')}{':' * bool(alerts)}".lstrip("" if brief else "\n"))
    for alert in alerts:
        state = (
            f"paused until {alert.paused_until}" if alert.paused_until and alert.state != "resolved" else alert.state
        )
        print(f"  {alert.id} ({state}): {alert.title}" if alert.id else f"  {alert.title}")
        if not brief:
            print(f"    {alert.what}\n    By {alert.due or 'now'}, under {alert.rule}. {alert.action}")
            for channel, error in alert.undelivered.items():
                print(f"    Not delivered to {channel}, and will be tried again: {error}")


def print_plan(plan: Plan) -> None:
    print(f"{plan.source}, {plan.month}")
    if plan.concentration_ug_per_ft3 is None:
        print(
            "  To size the sample, give --lb-per-ton, --tons-per-hour and --velocity-ft-per-min: there is no history."
        )
    else:
        print(
            f"  Typical: {number(plan.lb_per_ton, 3)} lb/ton, {number(plan.production_tons_per_hour, 3)} ton/h and "
            f"{number(plan.velocity_ft_per_min, 3)} ft/min (as typed, or else from {counted(plan.history_runs, 'run')})"
        )
        print(f"  Expected concentration: {number(plan.concentration_ug_per_ft3)} µg/ft³ (Eq. 14A-2)")
    if plan.total_volume_ft3:
        print(
            f"  Volume for {figure(plan.mass_per_cassette_ug)} µg on each of {plan.cassettes} cassettes: "
            f"{number(plan.total_volume_ft3)} ft³ (Eq. 14A-1)"
        )
        print(
            f"  Each cassette: {number(plan.volume_per_cassette_ft3)} ft³, at "
            f"{number(plan.flow_per_cassette_cfm, 3)} cfm for {figure(plan.hours)} hours"
        )
    for roof in plan.roofs:
        duct = f"; duct velocity {number(roof.duct_velocity_m_per_s, 3)} m/s (Eq. 14-1)" * bool(
            roof.duct_velocity_m_per_s
        )
        print(
            f"  {f'Room {roof.room}' if roof.room else 'Roof'}: {roof.anemometers_required} anemometers; a span "
            f"of {figure(roof.span_required_ft, 4)} ft or more{duct}"
        )
    if plan.traverse_points_in:
        print(
            "  Traverse points from the duct's wall: "
            f"{', '.join(f'{inches:.2f}' for inches in plan.traverse_points_in)} in"
        )
    if plan.run_starts:
        print(f"  Start runs on: {', '.join(f'{start:%a %Y-%m-%d %H:%M}' for start in plan.run_starts)}")
