"""Proposes how to tell a lab's particulate, gaseous and total fluoride apart."""

import re
from typing import Any

from pipeline.intake.layouts.lab_rows import SAMPLE, SUM, type_of_row, usual_terms
from pipeline.intake.proposals.drafts import Draft
from pipeline.intake.proposals.evidence import Evidence, Spot, preferring
from pipeline.intake.proposals.naming import (
    fraction_named,
    sample_type_among,
)
from pipeline.intake.words.vocabulary import POLLUTANT_TERMS, terms_in

_SUFFIX = re.compile(r".*\d([-_/ ])([^\W\d]{1,11} ?\d?)")


def take_fraction_words(draft: Draft, pick: dict[str, Any], fractions: dict[str, str]) -> None:
    """Pick the fraction by the form's words. Several for one fraction are its pads, and a total checks the rest."""
    has_both = {"particulate", "gaseous"} <= set(fractions.values())
    words = {text: SUM if fraction == "total" and has_both else fraction for text, fraction in fractions.items()}
    unsure = [text for text, fraction in fractions.items() if fraction == "total" and "total" not in terms_in(text)]
    if not has_both and len(set(fractions.values())) > 1 and unsure:
        draft.ask("fraction", f"Is '{unsure[0]}' the particulate, the gaseous or the total fluoride?")
    draft.columns["fraction"] = pick | {"words": words}
    gaseous = [text for text, fraction in fractions.items() if fraction == "gaseous"]
    pads = [text for text in gaseous if not ("total" in terms_in(text) and len(gaseous) > 2)]
    if len(gaseous) > 1:
        draft.columns["pad"] = pick | {"words": {text: str(number) for number, text in enumerate(pads, 1)} | {"*": ""}}


def take_fraction_by_row(draft: Draft, result: Spot, spots: list[Spot], identifier: Spot, evidence: Evidence) -> None:
    worded = [
        spot
        for spot in spots
        if spot.shape in ("word", "code") and spot is not identifier and not spot.has("remark", "method", "qualifier")
    ]
    naming = [spot for spot in worded if any(map(fraction_named, spot.distinct)) and len(spot.distinct) < 20]
    naming = preferring(
        naming,
        lambda spot: {"particulate", "gaseous"} <= set(map(fraction_named, spot.distinct)),
        lambda spot: spot.has("analyte"),
    )
    has_both = bool(naming) and {"particulate", "gaseous"} <= set(map(fraction_named, naming[0].distinct))
    if not has_both and _take_fraction_in_the_id(draft, identifier):
        return
    if naming and (has_both or naming[0].has("analyte")):
        of_samples = _of_samples(naming[0], identifier, spots)
        fractions = {text: fraction for text in of_samples if (fraction := fraction_named(text))}
        take_fraction_words(draft, {"column": naming[0].name}, fractions)
        others = [text for text in naming[0].distinct if _is_another_analyte(text)]
        draft.leave_out |= {naming[0].name: others} if others else {}
    elif (
        draft.table
        and evidence.around("fraction", draft.table, result.field)
        and not {"particulate", "gaseous"} <= result.terms
        and not result.has("total")
    ):
        draft.columns["fraction"] = {"around": "fraction"}
    else:
        draft.columns["fraction"] = {"value": "total"}


def _is_another_analyte(text: str) -> bool:
    return bool(terms_in(text) & POLLUTANT_TERMS) and not fraction_named(text)


def _of_samples(spot: Spot, identifier: Spot, spots: list[Spot]) -> list[str]:
    """Return the different texts that a column has in the rows of samples, and not in those of QC."""
    telling = [naming.field.index for naming in (identifier, sample_type_among(spots, identifier)) if naming]
    usual = usual_terms(identifier.texts)
    records = spot.table.data if spot.table else []
    samples = [
        record
        for record in records
        if type_of_row((record.cells[index].text for index in telling), usual) in (None, SAMPLE)
    ]
    return list(dict.fromkeys(record.cells[spot.field.index].text for record in samples))


def _take_fraction_in_the_id(draft: Draft, identifier: Spot) -> bool:
    """Pick the fraction from the end of a sample's code, as in `L1-R2-C3-P`, if the codes have it there."""
    endings = [found for text in identifier.texts if (found := _SUFFIX.fullmatch(text))]
    fractions = {found[2]: fraction_named(found[2]) for found in endings if fraction_named(found[2])}
    if 3 * len(endings) < 2 * len(identifier.texts) or not {"particulate", "gaseous"} <= set(fractions.values()):
        return False
    separator = endings[0][1]
    draft.take("cassette_id", identifier, part=f"{{}}{separator}*")
    take_fraction_words(draft, {"column": identifier.name, "part": f"*{separator}{{}}"}, fractions)
    return True
