"""The lines in which the job says what it took, refused, concluded and sent, for a task's log or a service's."""

import logging
from collections.abc import Iterable
from datetime import date
from pathlib import Path

from pipeline.alerts.delivery import Delivery
from pipeline.base.periods import Month
from pipeline.base.text import counted, listed, printable
from pipeline.recording.file_reports import FileReport
from pipeline.results.plant_results import PlantResults
from pipeline.results.wording import month_words

_LOGGER = logging.getLogger("potwatch.job")
_OUTCOMES = {"taken": "Took", "known": "Had already taken", "refused": "Refused", "waiting": "Is still waiting for"}


def show_the_lines(line_format: str) -> None:
    """Write the job's lines to standard error, from now on."""
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter(line_format))
    _LOGGER.handlers = [handler]
    _LOGGER.propagate = False
    _LOGGER.setLevel(logging.INFO)


def note(line: str) -> None:
    _LOGGER.info("%s", printable(line))


def note_files(reports: Iterable[FileReport]) -> None:
    for report in reports:
        new_count = sum(table.new for table in report.tables)
        rows = f", with {counted(new_count, 'new row')}" if report.outcome == "taken" else ""
        note(f"{_OUTCOMES[report.outcome]} {report.name}{rows}.")
        for line in (*report.problems, *report.conflicts):
            note(f"{report.name}: {line}")


def note_judgements(results: PlantResults) -> None:
    failures = results.state.judgements.values()
    note(f"The suites have given {counted(len(failures), 'verdict')}, and {sum(map(bool, failures))} found a fault.")


def note_conclusions(results: PlantResults, today: date) -> None:
    last_month = Month.of(today) - 1
    for result in results.month(last_month).sources:
        note(f"{result.id}, {last_month.name}: {month_words(result)}.")
    for seq, record in results.state.alerts.items():
        if not record.resolved:
            note(f"Alert {seq} stands: {record.raised.payload.title}")


def note_report(paths: list[Path]) -> None:
    note(f"Wrote the report {listed(path.name for path in paths)}.")


def note_pages(head_seq: int) -> None:
    note(f"The pages show the record up to event {head_seq}.")


def note_deliveries(deliveries: list[Delivery]) -> None:
    for delivery in deliveries:
        alerts = counted(len(delivery.alerts), "alert")
        if delivery.error:
            note(f"Could not send {alerts} to {delivery.channel}: {delivery.error}")
        else:
            note(f"Sent {alerts} to {delivery.channel}.")


def note_warnings(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        note(f"Warning: {warning}")
