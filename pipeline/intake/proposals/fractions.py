"""Proposes how to tell a lab's particulate, gaseous and total fluoride apart."""

import re
from typing import Any

from pipeline.intake.layouts.lab_rows import SAMPLE, SUM, type_of_row, usual_terms
from pipeline.intake.proposals.drafts import Draft
from pipeline.intake.proposals.evidence import Evidence, Spot, first_of, preferring
from pipeline.intake.proposals.naming import fraction_named, sample_type_among
from pipeline.intake.words.vocabulary import POLLUTANT_TERMS, terms_in

_BOTH_FRACTIONS = frozenset({"particulate", "gaseous"})
_SUFFIX = re.compile(r".*\d([-_/ ])([^\W\d]{1,11} ?\d?)")


def take_fraction_words(draft: Draft, pick: dict[str, Any], fractions: dict[str, str]) -> None:
    """Pick the fraction by the form's words. Several for one fraction are its pads, and a total checks the rest."""
    has_both = set(fractions.values()) >= _BOTH_FRACTIONS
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
    """Pick each row's fraction from a column, from the sample's code or from a title. Otherwise it is the total."""
    column = _naming_the_fractions(spots, identifier)
    if column and _names_both_fractions(column):
        _take_fraction_column(draft, column, identifier, spots)
    elif _take_fraction_in_the_id(draft, identifier):
        return
    elif column and column.has("analyte"):
        _take_fraction_column(draft, column, identifier, spots)
    elif draft.table and evidence.around("fraction", draft.table, result.field) and not _says_total(result):
        draft.columns["fraction"] = {"around": "fraction"}
    else:
        draft.columns["fraction"] = {"value": "total"}


def _naming_the_fractions(spots: list[Spot], identifier: Spot) -> Spot | None:
    others = [spot for spot in spots if spot is not identifier and not spot.has("remark", "method", "qualifier")]
    worded = [spot for spot in others if spot.is_worded and len(spot.distinct) < 20]
    naming = [spot for spot in worded if any(map(fraction_named, spot.distinct))]
    return first_of(preferring(naming, _names_both_fractions, lambda spot: spot.has("analyte")))


def _names_both_fractions(spot: Spot) -> bool:
    return set(map(fraction_named, spot.distinct)) >= _BOTH_FRACTIONS


def _says_total(result: Spot) -> bool:
    return result.has("total") or result.terms >= _BOTH_FRACTIONS


def _take_fraction_column(draft: Draft, column: Spot, identifier: Spot, spots: list[Spot]) -> None:
    """Pick the fraction from a column, and leave out the rows in which it names another analyte."""
    texts = _of_samples(column, identifier, spots)
    fractions = {text: fraction_named(text) for text in texts if fraction_named(text)}
    take_fraction_words(draft, {"column": column.name}, fractions)
    other_analytes = [text for text in column.distinct if _is_another_analyte(text)]
    if other_analytes:
        draft.leave_out[column.name] = other_analytes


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
    if 3 * len(endings) < 2 * len(identifier.texts) or not set(fractions.values()) >= _BOTH_FRACTIONS:
        return False
    separator = endings[0][1]
    draft.take("cassette_id", identifier, part=f"{{}}{separator}*")
    take_fraction_words(draft, {"column": identifier.name, "part": f"*{separator}{{}}"}, fractions)
    return True
