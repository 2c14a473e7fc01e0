"""The one sentence at the top of the dashboard: the gravest thing that the latest determinations say."""

from datetime import date
from typing import NamedTuple

from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import counted, listed
from pipeline.evaluation.determinations.determination import Determination
from pipeline.evaluation.determinations.released_half_years import HalfYearResult
from pipeline.results.plant_results import PlantResults
from pipeline.results.wording import counts_words, hold_counts, subject_words
from pipeline.rules.checks import DOUBTS_OF_A_VERDICT

_OVER = (("exceeds", "over the limit"), ("exemplary_band", "over the limit, in the exemplary band"))


class Headline(NamedTuple):
    status: str  # a verdict, or "hold" where the figures comply and holds are open
    text: str
    detail: str = ""


def headline(results: PlantResults, today: date) -> Headline:
    """Return the first of these that applies: an excess, missing data, an open hold, compliance, or no test due."""
    current = Month.of(today)
    last = current - 1
    recorded = results.recorded_months()
    if not recorded:
        return Headline("incomplete", "No data yet, so compliance cannot be shown")
    ended = HalfYear.of(HalfYear.of(current).months[0] - 1)  # the last half-year that has a federal verdict
    half = results.half_year(ended, today) if any(month in ended.months for month in recorded) else None

    gravest = (
        _over_the_limit(results, current, ended, half)
        or _incomplete(results, last, ended, half)
        or _held(results, last, ended, half)
        or _complied(results, last)
    )
    if gravest:
        return gravest._replace(detail=_detail(results, last))
    if not results.settings.answers_for(last):
        return Headline("not_due", f"No verdict yet: the first month is {results.settings.first_month}")
    return Headline("not_due", f"{last.name}: no test was due", _detail(results, last))


def _detail(results: PlantResults, month: Month) -> str:
    closed = "closed" if results.month(month).is_closed else "not closed"
    detail = f"{month.name} has {counts_words(*_holds(results, month))}, and is {closed}."
    moved = []
    for recorded in results.recorded_months():
        if any(source_month.since_closing for source_month in results.month(recorded).sources):
            moved.append(recorded.name)
    return f"{detail} Closed figures have moved: {listed(moved, 3)}." if moved else detail


def _untested(results: PlantResults, month: Month) -> set[tuple[str, str]]:
    """Return the sources and pollutants that had no test in a month. Those stand on their half-year."""
    answers = [answer for answer in results.determinations(month) if answer.is_main and answer.verdict == "not_due"]
    return {(answer.reported_under, answer.pollutant) for answer in answers}


def _incomplete(results: PlantResults, month: Month, ended: HalfYear, half: HalfYearResult | None) -> Headline | None:
    short = [answer for answer in results.determinations(month) if answer.verdict == "incomplete"]
    if short:
        text = f"{month.name}: compliance cannot be shown yet, as {_are(_names(short))} incomplete"
        return Headline("incomplete", text)
    untested = _untested(results, month)
    if half:
        for answer in half.determinations:
            if answer.verdict == "incomplete" and (answer.id, answer.pollutant) in untested:
                subject = subject_words(answer.id, answer.pollutant)
                return Headline("incomplete", f"{ended.name}: compliance cannot be shown, as {subject} is incomplete")
    return None


def _held(results: PlantResults, month: Month, ended: HalfYear, half: HalfYearResult | None) -> Headline | None:
    """A half-year's holds count for a source that stands on it. A doubt about any of its verdicts counts too."""
    month_holds, _ = _holds(results, month)
    if month_holds:
        return Headline("hold", f"Not settled: {month.name} has {counted(month_holds, 'open hold')}")
    untested = _untested(results, month)
    half_year_holds = 0
    if half:
        for answer in half.determinations:
            stands_on_it = (answer.id, answer.pollutant) in untested
            findings = [found for found in answer.findings if stands_on_it or found.check in DOUBTS_OF_A_VERDICT]
            half_year_holds += hold_counts(0, findings)[0]
    if half_year_holds:
        return Headline("hold", f"Not settled: {ended.name} has {counted(half_year_holds, 'open hold')}")
    return None


def _complied(results: PlantResults, month: Month) -> Headline | None:
    answers = [answer for answer in results.determinations(month) if answer.verdict == "complies"]
    sources = list(dict.fromkeys(answer.reported_under for answer in answers))
    if not sources:
        return None
    who = "every source" if len(sources) == len(results.month(month).sources) > 1 else listed(sources)
    return Headline("complies", f"{month.name}: {who} complied")


def _over_the_limit(
    results: PlantResults, current: Month, ended: HalfYear, half: HalfYearResult | None
) -> Headline | None:
    """Return the gravest excess of this month, the last month, or the half-year that has ended."""
    for verdict, words in _OVER:
        for month in (current, current - 1):
            answers = results.determinations(month)
            for source in results.settings.sources:
                answers += results.worse_since_closing(source, month)
            over = [answer for answer in answers if answer.verdict == verdict]
            if over:
                lead = "Not settled. " if all(answer.open_holds for answer in over) else ""
                return Headline(verdict, f"{lead}{month.name}: {_are(_names(over))} {words}")
        excesses = [excess for excess in half.excess_emissions if excess.period == str(ended)] if half else []
        names = [
            subject_words(excess.source, excess.pollutant)
            for excess in excesses
            if excess.verdict == verdict and not excess.decided_by
        ]
        if names:
            return Headline(verdict, f"{ended.name}: {_are(names)} {words}")
    return None


def _holds(results: PlantResults, month: Month) -> tuple[int, int]:
    """Return the month's open and waived holds. A check counts once for each source and pollutant."""
    by_subject: dict[tuple[str, str], list[Determination]] = {}
    for answer in results.determinations(month):
        by_subject.setdefault((answer.reported_under, answer.pollutant), []).append(answer)
    counts = [hold_counts(0, *(answer.findings for answer in answers)) for answers in by_subject.values()]
    since_closing = [result.since_closing.open_holds for result in results.month(month).sources if result.since_closing]
    return sum(open_count for open_count, _ in counts) + sum(since_closing), sum(waived for _, waived in counts)


def _names(answers: list[Determination]) -> list[str]:
    return list(dict.fromkeys(subject_words(answer.reported_under, answer.pollutant) for answer in answers))


def _are(names: list[str]) -> str:
    return f"{listed(names)} {'is' if len(names) == 1 else 'are'}"
