"""The pages on calibrations, on half-years and deadlines, and on the data and its history."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

from dashboards.figures import instruments
from dashboards.pages.page import Page
from dashboards.pages.view import View
from pipeline.alerts.ledger import alert_of
from pipeline.base.periods import HalfYear
from pipeline.base.text import digest
from pipeline.evaluation.determinations.half_years import evaluate_half_year
from pipeline.evaluation.outlook.instruments import run_days, runs_between
from pipeline.events.event import Event, Type
from pipeline.recording.corrections import conflicts
from pipeline.results.history import entry
from pipeline.results.sensors import daily_coverage_pct

COVERAGE_DAYS = 60
FILES_ON_A_PAGE = 100
MOST_ROWS = 200
_DECISIONS = (
    *(Type.RUN_VOIDED, Type.RUN_REINSTATED, Type.SENSOR_EXCLUDED, Type.HOLD_WAIVED, Type.APPROVAL_RECORDED),
    *(Type.FILE_RETRACTED, Type.CONFLICT_ACCEPTED, Type.CONFLICT_REJECTED, Type.DECISION_WITHDRAWN),
)


def calibrations_content(view: View) -> dict[str, Any]:
    context, sections = view.book.context, []
    for source in context.settings.sources:
        own, runs, failures = [i for i in view.instruments if i.source == source.id], run_days(context, source.id), []
        for instrument in (context.settings.instrument(each.id) for each in own):
            for check in context.calibrations.entries[instrument.id]:
                day = check.record.day
                if check.outcome and check.record.action != "pass" and day <= view.today:
                    passed = context.calibrations.standing(instrument.id, day - timedelta(1)).last_passed
                    failures.append((check, runs_between(instrument, runs, passed, day)))
        section = {
            "source": source,
            "instruments": own,
            "timeline": instruments.timeline(context.calibrations, own, view.today),
            "drift": instruments.drift(context.calibrations, own, view.today),
            "failures": sorted(failures, key=lambda failure: failure[0].record.day, reverse=True)[:MOST_ROWS],
        }
        sections += [section] * bool(own)
    return {"title": "Calibrations", "sections": sections}


def deadlines_content(view: View) -> dict[str, Any]:
    book = view.book
    oldest = view.today - timedelta(book.settings.alerts.look_back_days)
    halves = sorted({HalfYear.of(month) for month in view.recorded if month <= view.current}, reverse=True)
    unsent = [deadline for deadline in view.deadlines if not deadline.submitted]
    shown = [deadline for deadline in unsent if deadline.due >= oldest or deadline.is_a_test]
    return {
        "title": "Half-years and deadlines",
        "deadlines": shown,
        "older": len(unsent) - len(shown),
        "sent": [deadline for deadline in reversed(view.deadlines) if deadline.submitted][:20],
        "halves": [evaluate_half_year(book.evaluator, half, view.today) for half in halves],
        "reports": view.reports,
    }


def _file_events(view: View) -> list[Event]:
    state = view.book.state
    return sorted(
        (*(e for e in state.takings if e.type == Type.FILE_TAKEN), *state.refusals), key=lambda event: event.seq
    )


def data_content(view: View) -> dict[str, Any]:
    book, state = view.book, view.book.state
    last_s = max((block.last_s for blocks in state.blocks.values() for block in blocks), default=0)
    last_day = min(datetime.fromtimestamp(last_s, UTC).date(), view.today) - timedelta(1)  # the last whole one
    first_day, files = last_day - timedelta(COVERAGE_DAYS - 1), _file_events(view)
    alerts = sorted(map(alert_of, state.alerts.values()), key=lambda alert: (alert.state == "resolved", -alert.id))

    def latest(*types: Type) -> list[object]:
        return [entry(state, event) for event in [e for e in reversed(book.log.events) if e.type in types][:MOST_ROWS]]

    return _files_content(view, files[-20:]) | {
        "title": "Data and history",
        "alerts": alerts[:MOST_ROWS],
        "has_channels": bool(book.settings.alerts.mail_to or book.settings.alerts.webhooks),
        "conflicts": sorted(conflicts(state), key=lambda conflict: (conflict.status != "open", -conflict.id))[
            :MOST_ROWS
        ],
        "restatements": latest(Type.MONTH_RESTATED),
        "decisions": latest(*_DECISIONS),
        "coverage": instruments.coverage(daily_coverage_pct(book, first_day, last_day), first_day, last_day),
        "file_pages": [(number, piece[0].at, piece[-1].at) for number, piece in _in_pages(files)],
        "head": book.log.events[-1],
    }


def _in_pages(files: list[Event]) -> list[tuple[int, list[Event]]]:
    return list(
        enumerate((files[start : start + FILES_ON_A_PAGE] for start in range(0, len(files), FILES_ON_A_PAGE)), 1)
    )


def _files_content(view: View, files: list[Event]) -> dict[str, Any]:
    standing = {event.seq for takings in view.book.state.files.values() for event in takings}
    return {"title": "Files", "files": files[::-1], "standing": standing, "originals": view.originals}


def file_pages(view: View) -> Iterator[Page]:
    retractions = len(view.book.state.retractions)
    for number, piece in _in_pages(_file_events(view)):
        yield Page(
            f"files/{number}.html",
            "files.html",
            digest([piece[-1].hash, retractions]),
            partial(_files_content, view, piece),
        )
