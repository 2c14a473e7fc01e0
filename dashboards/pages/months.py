"""The trends, the list of months, and a page for each month and each run."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta
from functools import partial
from typing import Any

from dashboards.figures import instruments, trends
from dashboards.pages.page import Page, month_path, run_path
from dashboards.pages.view import View
from pipeline.base.periods import Month
from pipeline.base.text import digest
from pipeline.evaluation.outcomes import MonthResult, Run
from pipeline.evaluation.outlook.headroom import change_by_cause
from pipeline.results.history import describe
from pipeline.results.sensors import daily_coverage_pct
from pipeline.results.serial import stored_json
from pipeline.settings.source import Source

MOST_CAUSES = 30


def trends_content(view: View) -> dict[str, Any]:
    sections = []
    for source in view.book.settings.sources:
        if not (history := view.history(source)):
            continue
        decided = [
            (month, result) for month, result in history if result.verdict not in ("incomplete", "idle", "not_due")
        ]
        parts = change_by_cause(decided[-2][1], decided[-1][1]) if len(decided) > 1 else None
        section = {
            "source": source,
            "main": trends.against_the_limit(history, in_full=True),
            "fractions": trends.by_fraction(history),
            "pounds": trends.pounds(history),
            "causes": parts and trends.causes(parts),
            "compared": [month for month, _ in decided[-2:]],
        }
        sections.append(section)
    return {"title": "Trends", "sections": sections}


def list_content(view: View) -> dict[str, Any]:
    return {"title": "Months", "months": [(month, view.book.month(month)) for month in reversed(view.months)]}


def pages(view: View) -> Iterator[Page]:
    book, blocks = view.book, _blocks_by_month(view)
    for month in view.months:
        result = book.month(month)
        live = {source: book.evaluator.month(source, month) for source in book.settings.sources}
        keys = {source: digest(stored_json(each)) for source, each in live.items()}
        closings = [(each.closing, each.since_closing) for each in result.sources]
        own_runs = {
            source: [*each.runs, *(s.run for s in book.evaluator.stack_runs(source) if s.month == month)]
            for source, each in live.items()
        }
        key = digest([*keys.values(), closings, blocks.get(month), view.reports.get(str(month))])
        yield Page(month_path(month), "month.html", key, partial(_month_content, view, month, result))
        for source, runs in own_runs.items():
            moved = bool(book.source_month(source, month).since_closing)
            for run in runs:
                key = digest([keys[source], moved])
                yield Page(
                    run_path(source.id, run.id), "run.html", key, partial(_run_content, view, source, month, run, moved)
                )


def _blocks_by_month(view: View) -> dict[Month, list[int]]:
    starts = [datetime.combine(month.first_day, time(), UTC).timestamp() for month in view.months]
    found: dict[Month, list[int]] = {}
    for block in (block for blocks in view.book.state.blocks.values() for block in blocks):
        for position in range(max(bisect_left(starts, block.first_s) - 1, 0), bisect_left(starts, block.last_s)):
            found.setdefault(view.months[position], []).append(block.id)
    return found


def _month_content(view: View, month: Month, result: MonthResult) -> dict[str, Any]:
    book = view.book
    causes = {seq for each in result.sources if each.since_closing for seq in each.since_closing.events[:MOST_CAUSES]}
    live_runs = {
        (source.id, run.id)
        for source in book.settings.sources
        for run in (*book.evaluator.roof_runs(source, month), *(each.run for each in book.evaluator.stack_runs(source)))
    }
    covered = daily_coverage_pct(book, month.first_day, month.last_day)
    return {
        "title": month.name,
        "month": month,
        "result": result,
        "causes": {seq: describe(book.log.events[seq - 1]) for seq in causes},
        "live_runs": live_runs,
        "coverage": instruments.coverage(
            covered, month.first_day, min(month.last_day, max(view.today - timedelta(1), month.first_day))
        ),
        "reports": view.reports.get(str(month), []),
        "originals": view.originals,
    }


def _run_content(view: View, source: Source, month: Month, run: Run, moved: bool) -> dict[str, Any]:
    from dashboards.figures import runs

    context, sensors = view.book.context, run.detail.sensors
    readings = context.windows.readings(
        [context.settings.instrument(sensor.id) for sensor in sensors], run.start, run.end
    )
    return {
        "title": f"Run {run.id}",
        "source": source,
        "month": month,
        "run": run,
        "moved": moved,
        "cassettes": runs.cassettes(run.detail.cassettes),
        "velocity": runs.traces(run, [sensor for sensor in sensors if sensor.kind == "anemometer"], readings),
        "temperature": runs.traces(run, [sensor for sensor in sensors if sensor.kind == "temperature"], readings),
        "batches": [(batch, runs.curve(batch), runs.recoveries(batch)) for batch in run.detail.batches],
        "originals": view.originals,
    }
