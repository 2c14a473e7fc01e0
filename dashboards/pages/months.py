"""The trends, the list of months, and a page for each month and each run."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from datetime import datetime, time, timedelta
from functools import cache, partial
from typing import Any

from dashboards.charts import runs, trends
from dashboards.charts.style import Chart
from dashboards.pages.charts_of_readings import coverage_chart, trace_charts
from dashboards.pages.page import Page, month_path, run_path
from dashboards.reports import month_report_is_current
from pipeline.results.for_dashboards import (
    FLUORIDE,
    YEARLY_WINDOW_MONTHS,
    Month,
    PlantView,
    Run,
    Source,
    SourceMonth,
    change_by_cause,
    digest,
    short_name,
)


def trends_content(view: PlantView) -> dict[str, Any]:
    sections = []
    for source in view.settings.sources:
        if not (history := view.history(source)):
            continue
        decided = [
            (month, result) for month, result in history if result.verdict not in ("incomplete", "idle", "not_due")
        ]
        parts = change_by_cause(decided[-2][1], decided[-1][1]) if len(decided) > 1 else None
        section = {
            "source": source,
            "main": trends.against_the_limit(history, rolling=_rolling_means(view, source, history)),
            "fractions": trends.by_fraction(history),
            "pounds": trends.pounds(history, view.settings.units),
            "causes": parts and trends.causes(parts),
            "compared": [month for month, _ in decided[-2:]],
            "limits": _other_limits(view, source),
        }
        sections.append(section)
    return {"title": "Trends", "sections": sections}


def _rolling_means(view: PlantView, source: Source, history: list[tuple[Month, SourceMonth]]) -> list[float | None]:
    """Return the 12-month mean for each month of a history. A month with too few before it has none."""
    return [
        view.rolling_mean_lb_per_ton(source, month) if count >= YEARLY_WINDOW_MONTHS else None
        for count, (month, _) in enumerate(history, start=1)
    ]


def _other_limits(view: PlantView, source: Source) -> list[tuple[str, Chart]]:
    """Return a title and a chart for each of a source's limits but fluoride's main one, which has the large chart."""
    charts = []
    for answers in view.limit_histories(source):
        last = answers[-1]
        if not (last.is_main and last.pollutant == FLUORIDE):
            title = f"{short_name(last.pollutant)} against {last.limit_name}"
            charts.append((title, trends.one_limit(answers, view.settings.units)))
    return charts


def list_content(view: PlantView) -> dict[str, Any]:
    return {"title": "Months", "months": [(month, view.month(month)) for month in reversed(view.months)]}


def pages(view: PlantView) -> Iterator[Page]:
    """Yield the page of each month, and of each of its runs."""
    blocks_by_month = cache(partial(_blocks_by_month, view))
    for month in view.months:
        key = partial(_month_key, view, month, blocks_by_month)
        yield Page(month_path(month), "month.html", key, partial(_month_content, view, month))
        for source in view.settings.sources:
            for run in view.runs(source, month):
                key = partial(_run_key, view, source, month)
                yield Page(
                    run_path(source.id, run.id), "run.html", key, partial(_run_content, view, source, month, run)
                )


def _month_key(view: PlantView, month: Month, blocks_by_month: Callable[[], dict[Month, list[int]]]) -> str:
    sources = view.settings.sources
    failures = [failed for source in sources for failed in view.failed_checks_of(source, month)]
    shown = [
        [view.digest_of_month(source, month) for source in sources],
        [(result.closing, result.since_closing) for result in view.month(month).sources],
        [(failed.check.record, failed.runs) for failed in failures],
        blocks_by_month().get(month),
        view.reports.get(str(month)),
        view.signatures(month),
        len(view.record.printings(str(month))),
    ]
    return digest(shown)


def _run_key(view: PlantView, source: Source, month: Month) -> str:
    return digest([view.digest_of_month(source, month), _has_moved(view, source, month)])


def _has_moved(view: PlantView, source: Source, month: Month) -> bool:
    return view.standing(source, month).since_closing is not None


def _blocks_by_month(view: PlantView) -> dict[Month, list[int]]:
    starts = [datetime.combine(month.first_day, time(), view.settings.zone).timestamp() for month in view.months]
    found: dict[Month, list[int]] = {}
    for block in view.record.blocks:
        for position in range(max(bisect_left(starts, block.first_s) - 1, 0), bisect_left(starts, block.last_s)):
            found.setdefault(view.months[position], []).append(block.id)
    return found


def _month_content(view: PlantView, month: Month) -> dict[str, Any]:
    live_runs = {(source.id, run_id) for source in view.settings.sources for run_id in view.run_ids(source)}
    yesterday = view.today - timedelta(1)
    last_day_shown = min(month.last_day, max(yesterday, month.first_day))
    return {
        "title": month.name,
        "month": month,
        "result": view.month(month),
        "moves": {source.id: view.what_moved(source, month) for source in view.settings.sources},
        "failed_checks": {source.id: view.failed_checks_of(source, month) for source in view.settings.sources},
        "live_runs": live_runs,
        "signatures": view.signatures(month),
        "report_is_current": partial(month_report_is_current, view, month),
        "chores": partial(view.chores, month),
        "coverage": coverage_chart(view, month.first_day, last_day_shown),
        "reports": view.reports.get(str(month), []),
        "printings": view.record.printings(str(month)),
        "originals": view.record.originals,
    }


def _run_content(view: PlantView, source: Source, month: Month, run: Run) -> dict[str, Any]:
    return {
        "title": f"Run {run.id}",
        "source": source,
        "month": month,
        "run": run,
        "moved": _has_moved(view, source, month),
        "cassettes": runs.cassettes(run.detail.cassettes),
        **trace_charts(view, run),
        "batches": [(batch, runs.curve(batch), runs.recoveries(batch)) for batch in run.detail.batches],
        "originals": view.record.originals,
    }
