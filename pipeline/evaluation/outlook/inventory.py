"""A year's tons of each pollutant, as emission inventories ask for them."""

from dataclasses import dataclass

from pipeline.base.periods import Month
from pipeline.evaluation.determinations.evaluator import Evaluator
from pipeline.evaluation.determinations.figures import emitted_lb, short_half_years
from pipeline.methods.units import LB_PER_TON, TONS_PER_TONNE


@dataclass(frozen=True)
class Emitted:
    """The tons are None while any month is missing. `known_short_tons` is the sum of the other months."""

    source: str
    pollutant: str
    short_tons: float | None
    tonnes: float | None
    known_short_tons: float
    missing_months: tuple[str, ...]


def inventory(evaluator: Evaluator, year: int) -> list[Emitted]:
    found, months = [], Month(year, 1).through(Month(year, 12))
    for source in evaluator.context.settings.sources:
        for own, seen in (pair for pair in evaluator.answering(source) if pair[1].measured != "observed"):
            tallies = [own.tallies.standing(source.id, month) for month in months]
            unsure = {month for half in short_half_years(tallies) for month in half.months}
            unsure |= {month for month in months if own.standing(seen, month).verdict == "incomplete"}
            pounds = {tally.month: None if tally.month in unsure else emitted_lb(tally, tallies) for tally in tallies}
            known = sum(lb for lb in pounds.values() if lb is not None) / LB_PER_TON
            missing = tuple(str(month) for month, lb in pounds.items() if lb is None)
            tons = None if missing else known
            found.append(Emitted(source.id, seen.pollutant, tons, tons and tons / TONS_PER_TONNE, known, missing))
    return found
