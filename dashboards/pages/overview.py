"""The first page: are we in compliance, what is missing this month, and what must be done this week."""

from typing import Any

from dashboards.charts import trends
from dashboards.pages.page import month_path
from pipeline.results.for_dashboards import OVER_THE_LIMIT, ActionItem, PlantView, Source, counted

CHART_MONTHS = 25
_PAGES = {"calibrations": "calibrations.html", "deadlines": "deadlines.html", "data": "data.html"}


def content(view: PlantView) -> dict[str, Any]:
    return {
        "title": "Overview",
        "headline": view.headline,
        "warnings": view.warnings,
        "job": view.job,
        "empty": not view.recorded,
        "last": view.current - 1,
        "current": view.current,
        "cards": [_card(view, source) for source in view.settings.sources],
        "to_do": _rows(view.to_do),
        "open_alert": view.open_alert,
        "instruments": view.instruments,
    }


def _rows(to_do: list[ActionItem]) -> list[tuple[ActionItem, str, list[ActionItem]]]:
    """Return a row for each cause: its most urgent item, that item's page, and all the items that it has."""
    by_cause: dict[object, list[ActionItem]] = {}
    for position, item in enumerate(to_do):
        by_cause.setdefault(item.together or position, []).append(item)
    return [(items[0], _PAGES.get(items[0].page) or month_path(items[0].page), items) for items in by_cause.values()]


def _card(view: PlantView, source: Source) -> dict[str, Any]:
    history = view.history(source)
    now = view.standing(source, view.current)
    decided = [
        (month, earlier)
        for month, earlier in history
        if earlier.verdict in ("complies", *OVER_THE_LIMIT) and month < view.current - 1
    ]
    waits = [
        found.statement.rstrip(".")
        for found in now.findings
        if found.check in ("primary.missing", "primary.pending", "limit.missing", "run.sheet_missing", "run.unclear")
    ]
    late = view.days_without_tonnage(source)
    if late:
        waits.append(f"The tonnage of {counted(len(late), 'day')}")
    return {
        "source": source,
        "result": view.standing(source, view.current - 1),
        "earlier": decided[-1] if decided else None,
        "now": now,
        "headroom": view.headroom(source),
        "missing": waits,
        "chart": trends.against_the_limit(history[-CHART_MONTHS:]) if history else None,
    }
