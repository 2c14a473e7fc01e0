"""The first page: are we in compliance, what is missing this month, and what must be done this week."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from dashboards.figures import trends
from dashboards.pages.page import month_path
from dashboards.pages.view import View
from pipeline.base.periods import Month
from pipeline.base.text import counted, listed
from pipeline.evaluation.outcomes import SourceMonth
from pipeline.evaluation.outlook.headroom import outlook
from pipeline.evaluation.runs.production import rows_of
from pipeline.results.todo.condition import Condition
from pipeline.results.todo.conditions import is_recent
from pipeline.rules.limits import OVER_THE_LIMIT
from pipeline.settings.source import Source

CHART_MONTHS = 25
_PAGES = {"calibrations": "calibrations.html", "deadlines": "deadlines.html", "data": "data.html"}


def content(view: View) -> dict[str, Any]:
    return {
        "title": "Overview",
        "headline": headline(view),
        "empty": not view.recorded,
        "last": view.current - 1,
        "current": view.current,
        "cards": [_card(view, source) for source in view.book.settings.sources],
        "to_do": [(each, _PAGES.get(each.page) or month_path(each.page)) for each in to_do(view)],
        "instruments": view.instruments,
    }


def headline(view: View) -> dict[str, str]:
    """The gravest thing that is true of last month or this one."""
    book, last = view.book, view.current - 1
    if not view.recorded:
        return {"status": "incomplete", "text": "No data yet, so compliance cannot be shown", "detail": ""}
    results = book.month(last).sources
    holds, unclosed = sum(result.open_holds for result in results), [r.id for r in results if not r.closed]
    detail = f"{last.name} has {counted(holds, 'open hold')} and is {'not closed' if unclosed else 'closed'}."
    if moved := [month.name for month in view.recorded if any(r.since_closing for r in book.month(month).sources)]:
        detail += f" Closed figures have moved: {listed(moved, 3)}."
    for verdict, words in (("exceeds", "over the limit"), ("exemplary_band", "over the limit, in the exemplary band")):
        for month in (view.current, last):
            if over := [result.id for result in book.month(month).sources if verdict in _verdicts(result)]:
                return {"status": verdict, "text": f"{month.name}: {_are(over)} {words}", "detail": detail}
    if short := [result.id for result in results if "incomplete" in _verdicts(result)]:
        text = f"{last.name}: compliance cannot be shown yet, as {_are(short)} incomplete"
        return {"status": "incomplete", "text": text, "detail": detail}
    if federal := [
        c.title
        for c in view.conditions
        if c.page == "deadlines" and c.key.startswith("exceeds") and is_recent(c, book, view.today)
    ]:
        return {"status": "exceeds", "text": federal[0], "detail": detail}
    complying = [result.id for result in results if result.verdict == "complies"]
    if not complying:
        return {"status": "not_due", "text": f"{last.name}: no test was due", "detail": detail}
    who = "every source" if len(complying) == len(results) > 1 else listed(complying)
    return {"status": "complies", "text": f"{last.name}: {who} complied", "detail": detail}


def _verdicts(result: SourceMonth) -> set[str]:
    moved = [result.since_closing.verdict] if result.since_closing else []
    return {
        result.verdict,
        *moved,
        *(extra.verdict for extra in result.extra_limits if extra.verdict in OVER_THE_LIMIT),
    }


def _are(ids: list[str]) -> str:
    return f"{listed(ids)} {'is' if len(ids) == 1 else 'are'}"


def _card(view: View, source: Source) -> dict[str, Any]:
    book, history = view.book, view.history(source)
    now = book.source_month(source, view.current)
    decided = [
        (month, r) for month, r in history if r.verdict in ("complies", *OVER_THE_LIMIT) and month < view.current - 1
    ]
    waits = [
        f.message.split(". ")[0]
        for f in now.findings
        if f.check in ("primary.missing", "primary.pending", "limit.missing")
    ]
    late = [
        day for day in view.current.days if day < view.today - timedelta(1) and day not in rows_of(book.context, source)
    ]
    waits += [f"The tonnage of {counted(len(late), 'day')}"] * bool(late)
    return {
        "source": source,
        "result": book.source_month(source, view.current - 1),
        "earlier": decided[-1] if decided else None,
        "now": now,
        "outlook": outlook(book.context, source, view.current, now),
        "missing": waits,
        "chart": trends.against_the_limit(history[-CHART_MONTHS:], in_full=False) if history else None,
    }


def to_do(view: View) -> list[Condition]:
    """Everything that alerts cover, and the chores that are too ordinary for one, by date."""
    book = view.book
    alerted = {record.raised.data["key"] for record in book.state.alerts.values() if not record.resolved}
    chores = [c for month in view.recorded for c in _chores(view, month) if is_recent(c, book, view.today)]
    shown = [c for c in view.conditions if c.key in alerted or is_recent(c, book, view.today)] + chores
    return sorted(shown, key=lambda each: (max(each.due or view.today, view.today), not each.urgent))


def _chores(view: View, month: Month) -> Iterator[Condition]:
    unclosed = [result for result in view.book.month(month).sources if not result.closed]
    for result in unclosed:
        groups = [
            result.findings,
            *(run.findings for run in (*result.runs, *result.stack_runs) if run.status == "valid"),
        ]
        if result.open_holds:
            titles = dict.fromkeys(f.title for findings in groups for f in findings if f.severity == "hold" and f.open)
            title = f"{result.id}, {month.name}: decide {counted(result.open_holds, 'open hold')}"
            action = "Correct the data, waive the hold with a reason, or void the run."
            yield Condition("", title, f"{listed(titles)}.", action, "", about=month.last_day, page=str(month))
    if unclosed and month < view.current and all(r.verdict != "incomplete" and not r.open_holds for r in unclosed):
        action = f"Review it, then run `potwatch close {month}`."
        yield Condition(
            "",
            f"Close {month.name}",
            "It is complete, with no open hold.",
            action,
            "",
            about=month.last_day,
            page=str(month),
        )
