"""Tells which columns name a run, a cassette, a sample, a fraction and a batch."""

import re

from pipeline.intake.layouts.lab_rows import SAMPLE, type_named
from pipeline.intake.proposals.evidence import Evidence, Spot, first_of, preferring
from pipeline.intake.values.stated_units import split_unit
from pipeline.intake.words.vocabulary import POLLUTANT_TERMS, terms_in
from pipeline.rules.thresholds import MIN_CASSETTES_PER_ROOM


def run_label_among(spots: list[Spot]) -> Spot | None:
    """Return the spot that numbers or names the runs. One with a code of its own goes before `Run 1`."""
    spots = [spot for spot in spots if spot.shape in ("code", "number") and not spot.unit]
    spots = [spot for spot in spots if spot.table or not spot.named.layers[-1][-1:].isdigit()]
    called_so = [
        spot
        for spot in spots
        if "run" in spot.named.own_terms
        and spot.named.own_terms <= {"run", "id", "sampled", "sample", "client", "month"}
    ]
    saying_so = [
        spot
        for spot in spots
        if spot.table and spot.share(lambda text: "run" in terms_in(text) and len(text) < 24) > 0.6
    ]
    return first_of(preferring(called_so, lambda spot: spot.shape == "code") or saying_so)


_NOT_A_CASSETTE = (
    *("flowmeter", "meter", "remark", "person", "run", "line", "batch"),
    *("job", "count", "lab", "analyte", "type", "temperature"),
)


def _may_name_cassettes(spot: Spot) -> bool:
    if spot.unit or spot.shape not in ("code", "number", "word"):
        return False
    is_called_so = spot.is_called("cassette", "position") and not spot.is_called("count", "flowmeter")
    if spot.is_called(*_NOT_A_CASSETTE) and not is_called_so:
        return False
    if not len(spot.distinct) >= min(MIN_CASSETTES_PER_ROOM, len(spot.texts)) > 1:
        return False
    if spot.share(lambda text: "fluoride" in terms_in(text) and len(text) > 4) > 0.3:
        return False
    has_no_decimals = not any("." in text for text in spot.distinct)
    is_named = spot.is_called("cassette", "position", "sample") and has_no_decimals
    return spot.shape == "code" or spot.is_numbering or is_named


def cassette_names(spots: list[Spot]) -> tuple[Spot | None, Spot | None]:
    """Return the column that names each cassette, and another that gives its position."""
    naming = [spot for spot in spots if _may_name_cassettes(spot)]
    called_so = [
        spot
        for spot in naming
        if spot.is_called("cassette", "sample", "filter", "client", "id") and not spot.is_called("position")
    ]
    codes = preferring(
        called_so,
        lambda spot: not spot.is_numbering,
        lambda spot: spot.is_called("client"),
        lambda spot: spot.is_called("cassette"),
        lambda spot: spot.shape == "code",
        lambda spot: spot.is_called("sample"),
    )
    short = [spot for spot in naming if spot.share(lambda text: len(text) <= 11) > 0.7 and spot not in codes[:1]]
    positions = [
        spot
        for spot in short
        if spot.is_called("position", "cassette")
        or (spot.is_numbering and max(spot.numbers) <= 24)
        or (spot is spots[0] and not codes)
    ]
    position = first_of(preferring(positions, lambda spot: spot.is_numbering, lambda spot: spot.is_called("position")))
    return (codes[0], position) if codes else (position, None)


def sample_names(spots: list[Spot], evidence: Evidence) -> tuple[Spot | None, Spot | None]:
    """Return the column with the plant's own name for each sample, and not the lab's, and that with its position."""
    identifier, position = cassette_names(spots)
    with_a_line = _most_varied([spot for spot in spots if _has_codes_that_name_a_line(spot, evidence)])
    if with_a_line is None:
        return identifier or _most_varied([spot for spot in spots if _may_hold_sample_codes(spot)]), position

    is_the_plants_own = identifier and identifier.is_called("cassette", "client")
    if identifier and is_the_plants_own and len(identifier.distinct) >= len(with_a_line.distinct):
        return identifier, position

    others = [spot for spot in (identifier, position) if spot and spot is not with_a_line]
    positions = [spot for spot in others if spot.is_called("position", "cassette")]
    if positions and _names_only_the_runs(with_a_line):
        return identifier, position
    return with_a_line, first_of(positions)


def _names_only_the_runs(spot: Spot) -> bool:
    repeats = len(spot.distinct) * 4 <= len(spot.texts)
    return repeats and not spot.is_called("sample", "cassette")


def _most_varied(spots: list[Spot]) -> Spot | None:
    return max(spots, key=lambda spot: len(spot.distinct), default=None)


def _has_codes_that_name_a_line(spot: Spot, evidence: Evidence) -> bool:
    if spot.shape != "code" or len(spot.distinct) < 4 or spot.is_called("run", "remark", "batch"):
        return False
    return spot.share(lambda text: evidence.names.sources_in(text).sources) > 0.3


def _may_hold_sample_codes(spot: Spot) -> bool:
    is_of_something_else = spot.is_called("run", "batch", "lab", "job", "method")
    return spot.shape == "code" and len(spot.distinct) > 1 and not is_of_something_else


def sample_type_among(spots: list[Spot], identifier: Spot) -> Spot | None:
    worded = [spot for spot in spots if spot is not identifier and spot.is_worded and len(spot.distinct) < 15]
    worded = [
        spot
        for spot in worded
        if not spot.has("remark", "analyte", "method", "unit") and not spot.share(fraction_named) > 0.5
    ]
    called_so = [spot for spot in worded if spot.is_called("type")]
    sorting = [spot for spot in worded if len({type_named(text) for text in spot.distinct} - {None}) > 1]
    return first_of(preferring(called_so, lambda spot: spot in sorting) or sorting)


def usual_type(kind: Spot) -> dict[str, str]:
    """Return the lab's own word for a sample, where potwatch does not know it: the one that most rows have."""
    usual = max(kind.distinct, key=kind.texts.count)
    return {usual: SAMPLE} if type_named(usual) is None else {}


def batch_among(spots: list[Spot]) -> Spot | None:
    named = [spot for spot in spots if spot.shape in ("code", "number") and spot.cells and not spot.unit]
    named = [
        spot
        for spot in named
        if not spot.is_called("count", "date", "filter", "cassette", "client", "limit", "correlation")
    ]
    batches = [spot for spot in named if spot.is_called("batch")]
    jobs = [spot for spot in named if spot.is_called("job") and spot.share(lambda text: len(text.split()) <= 2) == 1]
    return first_of(
        batches
        or preferring(jobs, lambda spot: "project" not in spot.name.lower() and "purchase" not in spot.name.lower())
    )


_LETTERS = {"p": "particulate", "g": "gaseous", "t": "total"}


def fraction_named(text: str) -> str:
    """Return the fraction of fluoride that a header or an analyte names, or '' if it names none."""
    terms = terms_in(split_unit(text)[0])
    if terms & (POLLUTANT_TERMS - {"fluoride"}) and not terms & {"fluoride"}:
        return ""
    gaseous = bool(terms & {"gaseous", "pad", "gas"})
    particulate = bool(terms & {"particulate", "pm"}) or ("filter" in terms and not gaseous and "total" not in terms)
    if gaseous != particulate:
        return "gaseous" if gaseous else "particulate"
    return "total" if gaseous or terms & {"total", "fluoride"} else _LETTERS.get(text.lower(), "")


def pattern_for_its_number(header: str) -> str | None:
    """Return the pattern that takes a cassette's number from a header, such as `Leak {} (cfm)`, if it has one."""
    number = re.search(r"\b[A-Za-z]?\d+\b|\d+", split_unit(header)[0])
    if number is None or number[0] == header or "*" in header:
        return None
    return header.replace(number[0], "{}", 1)
