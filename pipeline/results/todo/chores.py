"""The to-do list: everything that alerts cover, and the chores that are too ordinary for one."""

from collections.abc import Iterator
from datetime import date

from pipeline.base.periods import Month
from pipeline.base.text import counted, listed
from pipeline.results.book import Book
from pipeline.results.todo.condition import Condition
from pipeline.results.todo.conditions import is_recent


def to_do(book: Book, conditions: list[Condition], today: date) -> list[Condition]:
    """By date."""
    alerted = {record.raised.payload.key for record in book.state.alerts.values() if not record.resolved}
    chores = [c for month in book.recorded_months() for c in _chores(book, month, today) if is_recent(c, book, today)]
    shown = [c for c in conditions if c.key in alerted or is_recent(c, book, today)] + chores
    return sorted(shown, key=lambda each: (max(each.due or today, today), not each.urgent))


def _chores(book: Book, month: Month, today: date) -> Iterator[Condition]:
    unclosed = [result for result in book.month(month).sources if not result.closed]
    for result in unclosed:
        if result.open_holds:
            titles = dict.fromkeys(f.title for findings in result.finding_groups for f in findings if f.holds)
            title = f"{result.id}, {month.name}: decide {counted(result.open_holds, 'open hold')}"
            action = "Correct the data, waive the hold with a reason, or void the run."
            yield Condition("", title, f"{listed(titles)}.", action, "", about=month.last_day, page=str(month))
    if unclosed and month < Month.of(today) and all(r.verdict != "incomplete" and not r.open_holds for r in unclosed):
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
