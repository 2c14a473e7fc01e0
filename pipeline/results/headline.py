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
    current = Month.of(today)
    last = current - 1
    recorded = results.recorded_months()
    if not recorded:
        return Headline("incomplete", "No data yet, so compliance cannot be shown")

    answers = results.determinations(last)
    ended = HalfYear.of(HalfYear.of(current).months[0] - 1)  # the federal verdict in hand
    half = results.half_year(ended, today) if any(month in ended.months for month in recorded) else None
    open_holds, waived_holds = _holds(results, last)
    source_months = results.month(last).sources
    closed = "closed" if results.month(last).is_closed else "not closed"
    detail = f"{last.name} has {counts_words(open_holds, waived_holds)}, and is {closed}."
    moved = [month.name for month in recorded if any(result.since_closing for result in results.month(month).sources)]
    if moved:
        detail += f" Closed figures have moved: {listed(moved, 3)}."

    over = _over_the_limit(results, current, ended, half)
    if over:
        return over._replace(detail=detail)
    short = [answer for answer in answers if answer.verdict == "incomplete"]
    if short:
        text = f"{last.name}: compliance cannot be shown yet, as {_are(_names(short))} incomplete"
        return Headline("incomplete", text, detail)

    # A line that had no test in the month stands on its half-year. A doubt about any verdict of that half-year counts.
    untested = {
        (answer.reported_under, answer.pollutant)
        for answer in answers
        if answer.is_main and answer.verdict == "not_due"
    }
    half_year_holds = 0
    for determination in half.determinations if half else ():
        stands_on_it = (determination.id, determination.pollutant) in untested
        if stands_on_it and determination.verdict == "incomplete":
            text = f"{ended.name}: compliance cannot be shown, as {subject_words(determination.id, determination.pollutant)} is incomplete"
            return Headline("incomplete", text, detail)
        findings = [found for found in determination.findings if stands_on_it or found.check in DOUBTS_OF_A_VERDICT]
        half_year_holds += hold_counts(0, findings)[0]
    for name, count in ((last.name, open_holds), (ended.name, half_year_holds)):
        if count:
            return Headline("hold", f"Not settled: {name} has {counted(count, 'open hold')}", detail)

    complying = list(dict.fromkeys(answer.reported_under for answer in answers if answer.verdict == "complies"))
    if complying:
        who = "every source" if len(complying) == len(source_months) > 1 else listed(complying)
        return Headline("complies", f"{last.name}: {who} complied", detail)
    if not results.settings.answers_for(last):
        return Headline("not_due", f"No verdict yet: the first month is {results.settings.first_month}")
    return Headline("not_due", f"{last.name}: no test was due", detail)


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
