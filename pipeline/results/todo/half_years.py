"""Action items about a half-year: a mean that is over its limit, and too few runs as its end comes near."""

from collections.abc import Iterator
from datetime import date

from pipeline.base.periods import HalfYear
from pipeline.evaluation.determinations.released_half_years import Excess, SourceHalfYear
from pipeline.methods.display import Units
from pipeline.results.plant_results import PlantResults
from pipeline.results.todo.action_item import REPORT_THE_EXCESS, ActionItem
from pipeline.results.wording import VERDICT_WORDS, subject_words
from pipeline.rules.citations import POTLINE

HALF_YEAR_NOTICE_DAYS = 45


def half_year_items(results: PlantResults, half: HalfYear, today: date) -> Iterator[ActionItem]:
    half_year = results.half_year(half, today)
    citations = {answer.id: answer.citation for answer in half_year.determinations}
    for excess in half_year.excess_emissions:
        if excess.period == str(half) and not excess.decided_by:
            yield _over_the_limit(excess, half, results.settings.units, citations.get(excess.source, POTLINE.half_year))
    if (half.months[-1].last_day - today).days <= HALF_YEAR_NOTICE_DAYS:
        for answer in half_year.determinations:
            if isinstance(answer, SourceHalfYear):
                yield from _too_few_runs(answer, half, today)


def _over_the_limit(excess: Excess, half: HalfYear, units: Units, citation: str) -> ActionItem:
    subject = subject_words(excess.source, excess.pollutant)
    figure = units.quantity(excess.figure, excess.unit)
    limit = units.number(excess.limit, excess.unit, 6)
    return ActionItem(
        key=f"{excess.verdict}/{subject}/{half}",
        title=f"{subject}, {half}: {VERDICT_WORDS[excess.verdict].lower()}",
        what=f"The half-year's total is {figure}, against a limit of {limit}.",
        action=REPORT_THE_EXCESS.format(half),
        rule=citation,
        about=half.months[-1].last_day,
        urgent=True,
        page="deadlines",
    )


def _too_few_runs(answer: SourceHalfYear, half: HalfYear, today: date) -> Iterator[ActionItem]:
    shortfall = next((finding for finding in answer.findings if finding.check == "month.run_count"), None)
    if shortfall is None:
        return
    subject = subject_words(answer.id, answer.pollutant)
    last_day = half.months[-1].last_day
    action = "Make the half-year's other runs, or send their sheets."
    if today > last_day:
        action = "Send the sheets of any other runs that were made. Otherwise report the shortfall to the agency."
    yield ActionItem(
        key=f"run-count/{subject}/{half}",
        title=f"{subject}, {half}: fewer than three valid runs",
        what=shortfall.statement,
        action=action,
        rule=shortfall.citation,
        due=last_day,
        about=last_day,
        urgent=True,
        page="deadlines",
    )
