"""The one sentence at the top of the dashboard: the gravest thing that the latest determinations say."""

from datetime import date
from typing import NamedTuple

from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import counted, listed
from pipeline.evaluation.outcomes import SourceMonth
from pipeline.results.book import Book
from pipeline.results.wording import counts_words, hold_counts, subject_words
from pipeline.rules.pollutants import FLUORIDE

_OVER = (("exceeds", "over the limit"), ("exemplary_band", "over the limit, in the exemplary band"))


class Headline(NamedTuple):
    status: str  # a verdict, or "hold" where the figures comply and holds are open
    text: str
    detail: str = ""


def headline(book: Book, today: date) -> Headline:
    current, recorded = Month.of(today), book.recorded_months()
    last = current - 1
    if not recorded:
        return Headline("incomplete", "No data yet, so compliance cannot be shown")
    if not book.settings.answers_for(last) and not any(result.runs for result in book.month(current).sources):
        return Headline("not_due", f"No verdict yet: the first month is {book.settings.first_month}")
    results = book.month(last).sources
    holds = sum(max(_holds(result)) for result in results)
    closed = "closed" if all(result.closed for result in results) else "not closed"
    waived = sum(hold_counts(0, *part.finding_groups)[1] for result in results for part in result.parts)
    detail = f"{last.name} has {counts_words(holds, waived)}, and is {closed}."
    if moved := [month.name for month in recorded if any(r.since_closing for r in book.month(month).sources)]:
        detail += f" Closed figures have moved: {listed(moved, 3)}."
    ended = HalfYear.of(HalfYear.of(current).months[0] - 1)  # the federal verdict in hand
    half = book.half_year(ended, today) if any(month in ended.months for month in recorded) else None
    federal = [e for e in half.excess_emissions if e.period == str(ended) and not e.decided_by] if half else []
    for verdict, words in _OVER:
        for month in (current, last):
            if over := [name for result in book.month(month).sources for name in _with(result, verdict)]:
                return Headline(verdict, f"{month.name}: {_are(over)} {words}", detail)
        if over := [subject_words(excess.source, excess.pollutant) for excess in federal if excess.verdict == verdict]:
            return Headline(verdict, f"{ended.name}: {_are(over)} {words}", detail)
    if short := [name for result in results for name in _with(result, "incomplete")]:
        return Headline(
            "incomplete", f"{last.name}: compliance cannot be shown yet, as {_are(short)} incomplete", detail
        )
    untested = {(r.id, FLUORIDE if p is r else p.id) for r in results for p in r.parts if p.verdict == "not_due"}
    if half and untested:
        own = [each for each in half.determinations if (each.id, each.pollutant) in untested]
        if short := [subject_words(each.id, each.pollutant) for each in own if each.verdict == "incomplete"]:
            return Headline(
                "incomplete", f"{ended.name}: compliance cannot be shown, as {_are(short)} incomplete", detail
            )
        holds += sum(hold_counts(each.open_holds, each.findings)[0] for each in own)
    if holds:
        return Headline("hold", f"{last.name}: compliance is not settled, with {counted(holds, 'open hold')}", detail)
    if not (complying := [result.id for result in results if result.verdict == "complies"]):
        return Headline("not_due", f"{last.name}: no test was due", detail)
    who = "every source" if len(complying) == len(results) > 1 else listed(complying)
    return Headline("complies", f"{last.name}: {who} complied", detail)


def _holds(result: SourceMonth) -> list[int]:
    moved = [result.since_closing.open_holds] if result.since_closing else []
    own = sum(hold_counts(part.open_holds, *part.finding_groups)[0] for part in result.parts)
    further = [hold_counts(extra.open_holds, extra.findings)[0] for extra in result.extra_limits]
    return [own, *moved, *further]


def _with(result: SourceMonth, verdict: str) -> list[str]:
    """The source, once for each pollutant that has this verdict under any limit."""
    moved = result.since_closing and result.since_closing.verdict == verdict
    parts = (
        p
        for p in result.parts
        if verdict in (p.verdict, *(e.verdict for e in p.extra_limits)) or (moved and p is result)
    )
    return [subject_words(result.id, FLUORIDE if part is result else part.id) for part in parts]


def _are(ids: list[str]) -> str:
    return f"{listed(ids)} {'is' if len(ids) == 1 else 'are'}"
