"""A year's tons of each pollutant, as emission inventories ask for them."""

from dataclasses import dataclass

from pipeline.base.periods import Month
from pipeline.evaluation.determinations.evaluator import Evaluator
from pipeline.evaluation.determinations.figures import month_lb_per_ton, short_half_years
from pipeline.evaluation.determinations.month_facts import MonthFacts
from pipeline.evaluation.determinations.starts import has_started
from pipeline.evaluation.determinations.viewpoints import Viewpoint
from pipeline.methods.units import LB_PER_TON, TONS_PER_TONNE
from pipeline.rules.findings import Finding
from pipeline.rules.pollutants import pollutant_named
from pipeline.settings.source import Source


@dataclass(frozen=True)
class Emitted:
    """The tons are None while any month is missing. `known_short_tons` is the sum of the other months.

    The holds are those of the year's months. A check counts once, however many months it touches.
    """

    source: str
    pollutant: str
    short_tons: float | None
    tonnes: float | None
    known_short_tons: float
    missing_months: tuple[str, ...]
    open_holds: int = 0
    waived_holds: int = 0


def inventory(evaluator: Evaluator, year: int) -> list[Emitted]:
    months = Month(year, 1).through(Month(year, 12))
    found = []
    for source in evaluator.context.settings.sources:
        for pollutant in source.pollutants_ever:
            if pollutant_named(pollutant).measured != "observed":
                found.append(_emitted(evaluator, source, pollutant, months))
    return found


def _emitted(evaluator: Evaluator, source: Source, pollutant: str, months: list[Month]) -> Emitted:
    viewpoint = Viewpoint(evaluator.store)
    year = [viewpoint.facts(source.id, pollutant, month) for month in months]
    pounds = _pounds_by_month(evaluator, year)
    known_tons = sum(lb for lb in pounds.values() if lb is not None) / LB_PER_TON
    missing = tuple(str(month) for month, lb in pounds.items() if lb is None)
    findings = _findings_under(evaluator, source, pollutant, year)
    return Emitted(
        source=source.id,
        pollutant=pollutant,
        short_tons=None if missing else known_tons,
        tonnes=None if missing else known_tons / TONS_PER_TONNE,
        known_short_tons=known_tons,
        missing_months=missing,
        open_holds=len({found.check for found in findings if found.holds}),
        waived_holds=len({found.check for found in findings if found.waiver}),
    )


def _pounds_by_month(evaluator: Evaluator, year: list[MonthFacts]) -> dict[Month, float | None]:
    short_of_runs = {month for half in short_half_years(year) for month in half.months}
    pounds: dict[Month, float | None] = {}
    for facts in year:
        if _is_before_it_was_built(evaluator, facts):
            pounds[facts.month] = 0
        elif facts.month in short_of_runs:
            pounds[facts.month] = None
        else:
            pounds[facts.month] = _pounds(facts, year)
    return pounds


def _is_before_it_was_built(evaluator: Evaluator, facts: MonthFacts) -> bool:
    context = evaluator.context
    if has_started(context, facts.source.id, facts.month) or facts.basis_tons:
        return False
    return facts.is_before_the_start and context.settings.answers_for(facts.month)


def _findings_under(evaluator: Evaluator, source: Source, pollutant: str, year: list[MonthFacts]) -> list[Finding]:
    findings: list[Finding] = []
    for facts in year:
        if facts.counted_runs:
            findings += facts.findings.roof
        for answer in evaluator.determinations(source, facts.month):
            if answer.pollutant == pollutant and answer.is_main:
                findings += answer.findings
    return findings


def _pounds(facts: MonthFacts, year: list[MonthFacts]) -> float | None:
    if facts.state == "idle":
        return 0
    lb_per_ton = month_lb_per_ton(facts, year)
    if facts.is_incomplete or lb_per_ton is None or facts.basis_tons is None:
        return None
    return lb_per_ton * facts.basis_tons
