"""Tells a field sheet's figures apart: the gas meter's volumes, the pump's vacuum and the vacuum of the leak check."""

from expectations.readings import PRESSURE_INHG
from pipeline.intake.proposals.evidence import Evidence, Spot
from pipeline.intake.words.vocabulary import words_in

LEAST_VACUUM_INHG = 0.3


def is_a_volume(spot: Spot) -> bool:
    if spot.shape != "number" or spot.is_called("corrected", "temperature", "factor", "leak", "limit", "budget"):
        return False
    if spot.is_called("extract") and (spot.is_in("ml") or not spot.unit) and not spot.is_called("end"):
        return False
    if spot.unit:
        return spot.is_in("ft3")
    return spot.has("meter") and spot.is_called("reading", "start", "end", "volume")


def is_a_vacuum(spot: Spot) -> bool:
    """Return whether a figure is a vacuum: by its name, or as a pressure that is too low for a barometer's."""
    if spot.shape != "number" or spot.is_called("barometer", "orifice", "limit", "stack"):
        return False
    size_inhg = spot.size("inhg")
    if size_inhg is None:
        return spot.is_called("vacuum") and not spot.unit
    return spot.is_called("vacuum", "leak") or LEAST_VACUUM_INHG < abs(size_inhg) < PRESSURE_INHG[0]


def is_of_the_leak_check(vacuum: Spot, evidence: Evidence) -> bool:
    """Return whether a vacuum is that of the leak check, and not the pump's during the run."""
    if _is_called_a_check(vacuum) or _is_alone_among_leak_rates(vacuum, evidence):
        return True
    if vacuum.is_called("highest", "run", "sampled") and not vacuum.is_called("after"):
        return False
    if vacuum.has("leak") or vacuum.is_called("run", "after"):
        return True
    if not is_of_cassettes(vacuum, evidence):
        return False
    about_leaks = [spot for spot in _columns_beside(vacuum, evidence) if spot.has("leak")]
    has_another_vacuum = any(spot.has("vacuum") and spot.numbers for spot in about_leaks)
    return bool(about_leaks) and not has_another_vacuum


def is_of_cassettes(spot: Spot, evidence: Evidence) -> bool:
    """Return whether a column is in a table that has a row for each cassette."""
    first_columns = _columns_beside(spot, evidence)[:3]
    return any(column.is_called("cassette", "position") and not column.unit for column in first_columns)


def _is_called_a_check(vacuum: Spot) -> bool:
    if vacuum.is_called("leak", "check"):
        return True
    says_test = bool({"test", "check"} & set(words_in(vacuum.named.layers[-1])))
    return says_test and not vacuum.is_called("highest") and "during" not in words_in(vacuum.named.name)


def _is_alone_among_leak_rates(vacuum: Spot, evidence: Evidence) -> bool:
    columns = _columns_beside(vacuum, evidence)
    is_the_only_one = sum(map(is_a_vacuum, columns)) == 1 and not any(map(is_a_volume, columns))
    leak_rate_count = sum(column.has("leak") for column in columns)
    return is_the_only_one and leak_rate_count > 3 and not vacuum.is_called("highest")


def _columns_beside(spot: Spot, evidence: Evidence) -> list[Spot]:
    """Return all the columns of a spot's table, with the spot itself. A label has none."""
    return evidence.spots(spot.table) if spot.table else []
