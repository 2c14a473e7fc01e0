"""Proposes how to read the results of a lab's report."""

import re
from typing import Any

from pipeline.intake.layouts.lab_rows import SAMPLE, type_named, usual_terms
from pipeline.intake.problems import CellError
from pipeline.intake.proposals.drafts import Draft
from pipeline.intake.proposals.evidence import Evidence, Spot, first_of, preferring, spread_names
from pipeline.intake.proposals.fractions import take_fraction_by_row, take_fraction_words
from pipeline.intake.proposals.naming import (
    batch_among,
    fraction_named,
    run_label_among,
    sample_names,
    sample_type_among,
    usual_type,
)
from pipeline.intake.tabs.cells import shape_of
from pipeline.intake.tabs.tables import FormTable
from pipeline.intake.values.lab_notation import read_qualifier
from pipeline.intake.values.stated_units import is_of, split_unit
from pipeline.intake.words.vocabulary import POLLUTANT_TERMS, words_in
from pipeline.rules.thresholds import MIN_CASSETTES_PER_ROOM

_NOT_A_RESULT = (
    "detection_limit",
    "true",
    "recovery",
    "uncertainty",
    "limit",
    "dilution",
    "response",
    "blank",
    "field_blank",
    "mean",
)


def propose_results(evidence: Evidence) -> list[Draft]:
    return [draft for table in evidence.tables if (draft := _of_table(table, evidence))]


def results_among(spots: list[Spot], evidence: Evidence) -> list[Spot]:
    """Return the columns that may hold fluoride found: masses, or failing those, concentrations."""
    numbers = [spot for spot in spots if _may_be_a_result(spot)]
    may_take_a_unit = [spot for spot in numbers if spot.unit or spot.has("run") or _is_named_as_a_result(spot)]
    for family in ("ug", "ug_per_ml"):
        fitting = [spot for spot in may_take_a_unit if _is_in(family, spot, evidence)]
        if fitting:
            return preferring(fitting, _says_that_it_is_a_result)
    return [spot for spot in numbers if _is_fluoride_with_no_unit(spot)]


def _may_be_a_result(spot: Spot) -> bool:
    if spot.shape != "number" or spot.is_called(*_NOT_A_RESULT) or spot.is_numbering:
        return False
    is_of_another_pollutant = spot.has(*POLLUTANT_TERMS) and not spot.has("fluoride")
    if is_of_another_pollutant or not _may_be_a_sample(spot.named.layers[-1]):
        return False
    is_an_id = spot.is_called("id") and not spot.named.unit and not _is_one_cassettes(spot)
    return not is_an_id


def _may_be_a_sample(text: str) -> bool:
    return type_named(text) in (None, SAMPLE)


def _is_named_as_a_result(spot: Spot) -> bool:
    return spot.has("result", "fluoride", "found") or bool(fraction_named(spot.named.name))


def _is_in(family: str, spot: Spot, evidence: Evidence) -> bool:
    """Return whether a column is in a unit of a family. `Mg` is a tonne, and no lab's milligram."""
    return is_of(family, evidence.unit_of(spot, "ug", "ug_per_ml")) and spot.unit != "Mg"


def _is_fluoride_with_no_unit(spot: Spot) -> bool:
    runs_across = spot.table is not None and spot.table.across
    return not runs_across and not spot.unit and "fluor" in spot.named.layers[-1].lower()


def _says_that_it_is_a_result(spot: Spot) -> bool:
    return bool(spot.named.unit) or _is_named_as_a_result(spot) or (_is_one_cassettes(spot) and not spot.is_numbering)


def _of_table(table: FormTable, evidence: Evidence) -> Draft | None:
    """Return the draft for a table of samples' results, or None if it has none or holds only QC."""
    spots = evidence.spots(table)
    results = results_among(spots, evidence)
    identifier, position = sample_names([spot for spot in spots if spot not in results], evidence)
    if not results or identifier is None:
        return None
    sample_type = sample_type_among(spots, identifier)
    if not _names_samples(identifier, sample_type) or _has_figures_of_qc(spots, identifier, results):
        return None

    labels = evidence.labels_outside([table])
    draft = Draft("lab_results", evidence.page, table)
    draft.take("batch_id", batch_among([*spots, *labels]))
    _take_its_run(draft, [spot for spot in spots if spot is not identifier], labels, evidence)
    of_cassettes = [spot for spot in results if _is_one_cassettes(spot)]
    if len(of_cassettes) >= MIN_CASSETTES_PER_ROOM:
        _take_a_column_for_each_cassette(draft, of_cassettes, spots, identifier, evidence)
    else:
        _take_the_samples_names(draft, identifier, position, sample_type)
        _take_results(draft, results, spots, identifier, evidence)
        _take_what_is_beside(draft, results, [*spots, *labels])
    return draft


def _names_samples(identifier: Spot, sample_type: Spot | None) -> bool:
    """Return whether a fair share of a table's rows are named as samples are, and not as QC."""
    usual = usual_terms(identifier.texts)
    if identifier.share(lambda text: type_named(text, usual) in (None, SAMPLE)) < 0.2:
        return False
    return sample_type is None or sample_type.share(_may_be_a_sample) > 0


def _has_figures_of_qc(spots: list[Spot], identifier: Spot, results: list[Spot]) -> bool:
    """Return whether nearly every row has a true value, a recovery or an electrode's response."""
    of_qc = [spot for spot in spots if spot.has("true", "recovery")]
    has_masses = any(result.is_in("ug") for result in results)
    if not has_masses and not identifier.is_called("cassette", "client", "position"):
        of_qc += [spot for spot in spots if _is_a_response(spot)]
    return any(len(spot.cells) >= len(identifier.cells) * 0.8 for spot in of_qc)


def _take_the_samples_names(draft: Draft, identifier: Spot, position: Spot | None, sample_type: Spot | None) -> None:
    ends_in_a_date = identifier.share(lambda text: " " in text and shape_of(text.rpartition(" ")[2]) == "date") == 1
    draft.take("cassette_id", identifier, repeat=identifier.has_gaps, part="{} *" if ends_in_a_date else "")
    draft.take("position", position)
    if sample_type:
        draft.take("sample_type", sample_type, words=usual_type(sample_type))
    else:
        draft.columns["sample_type"] = draft.columns["cassette_id"]


def _is_a_response(spot: Spot) -> bool:
    return spot.has("response") or spot.unit == "mV"


def _is_one_cassettes(spot: Spot) -> bool:
    """Return whether a column holds the results of the cassette in one position, as `Cassette no. > 3` or `C3` does."""
    name = split_unit(spot.named.layers[-1])[0]
    is_numbered = bool(re.fullmatch(r"\D*\d\d?", name)) and not fraction_named(name)
    return is_numbered and not spot.has("run", "pad", "line", "batch")


def _take_a_column_for_each_cassette(
    draft: Draft, results: list[Spot], spots: list[Spot], identifier: Spot, evidence: Evidence
) -> None:
    """Pick from a table whose rows are runs, or their fractions. What looked like the sample's id names the run."""
    draft.spread = spread_names(results)
    if isinstance(draft.columns["run_label"], dict) and "around" in draft.columns["run_label"]:
        draft.take("run_label", identifier, repeat=identifier.has_gaps)
    draft.columns["cassette_id"] = {"spread": "header"}
    draft.columns["sample_type"] = {"value": SAMPLE}
    draft.columns["fluoride"] = {"spread": "cell"}
    take_fraction_by_row(draft, results[0], spots, identifier, evidence)
    _take_what_is_beside(draft, results, spots)


def _is_the_plants_reference(label: Spot) -> bool:
    terms = label.named.own_terms
    return label.shape == "code" and terms >= {"client", "id"} and bool(terms & {"sample", "sampled"})


def _take_its_run(draft: Draft, spots: list[Spot], labels: list[Spot], evidence: Evidence) -> None:
    """Pick all that tells which run a result is of: a label, a source and dates."""
    label = run_label_among([*spots, *labels]) or first_of(_references_among(spots, labels))
    draft.columns["run_label"] = label.pick(repeat=label.has_gaps) if label else {"around": "run"}
    source = evidence.source_among(spot for spot in spots if spot is not label)
    if source and evidence.names_sources(source):
        draft.take("source", source, repeat=source.has_gaps)
    elif draft.table and evidence.names.source(evidence.around("source", draft.table)):
        draft.columns["source"] = {"around": "source"}

    dates = list(filter(_holds_whole_dates, [*spots, *labels]))
    sampled = list(filter(_is_a_sampling_date, dates))
    if label not in labels:  # then the form may have several runs, and one date above the table is not theirs
        sampled = [spot for spot in sampled if spot.table or len(spot.distinct) > 1]
    _take_when_sampled(draft, first_of(sampled), evidence)
    _take_when_analyzed(draft, [spot for spot in dates if spot not in sampled])


def _references_among(spots: list[Spot], labels: list[Spot]) -> list[Spot]:
    """Return what may be the plant's own name for a group of samples."""
    groupings = [spot for spot in spots if spot.shape == "code" and spot.groups_the_rows]
    references = [spot for spot in groupings if spot.is_called("client")]
    references += [spot for spot in groupings if spot.has("sample", "sampled") and not spot.has("type", "lab", "place")]
    return references + list(filter(_is_the_plants_reference, labels))


def _holds_whole_dates(spot: Spot) -> bool:
    return spot.shape == "date" and spot.share(lambda text: len(words_in(text)) > 2) > 0.5


def _is_a_sampling_date(spot: Spot) -> bool:
    is_the_samples = spot.is_called("sample") and not spot.is_called("received", "analyzed")
    return is_the_samples or spot.is_called("sampled", "run", "start", "end")


def _take_when_sampled(draft: Draft, sampled: Spot | None, evidence: Evidence) -> None:
    if sampled:
        span = re.fullmatch(r"\S+( [^\W\d]+ | ?[-–] )\S+", sampled.texts[0])  # such as `5.10.2026 to 7.10.2026`
        draft.take("sampled_date", sampled, repeat=sampled.has_gaps, part=span and f"{{}}{span[1]}*")
    elif draft.table and evidence.around("month", draft.table):
        draft.columns["sampled_month"] = {"around": "month"}


def _take_when_analyzed(draft: Draft, dates: list[Spot]) -> None:
    later = preferring(
        [spot for spot in dates if not spot.is_called("due", "sampled", "calibration")],
        lambda spot: spot.is_called("analyzed"),
        lambda spot: spot.is_called("received"),
        lambda spot: spot.table,
    )
    analyzed = first_of(later)
    draft.take("analyzed_date", analyzed)
    if analyzed and analyzed.is_called("analyzed"):
        draft.other_batches.append(analyzed.pick())


def _take_results(draft: Draft, results: list[Spot], spots: list[Spot], identifier: Spot, evidence: Evidence) -> None:
    if len(results) == 1:
        draft.take("fluoride", results[0])
        take_fraction_by_row(draft, results[0], spots, identifier, evidence)
        return
    results = preferring(results, lambda spot: fraction_named(spot.named.name) or spot.has("run"))
    telling = {depth: len({fraction_named(spot.named.layers[depth]) for spot in results} - {""}) for depth in (-1, 0)}
    layer = max(telling, key=telling.__getitem__) if max(telling.values()) > 1 else None
    if layer is None and len(
        {spot.named.name for spot in results if spot.has("run") or re.search(r"\d", spot.name)}
    ) < len(results):
        draft.ask("fluoride", "Which column has the fluoride that was found in each sample?", results)
        return
    draft.spread = spread_names(results)
    draft.columns["fluoride"] = {"spread": "cell"}
    if layer is None:
        take_fraction_by_row(draft, results[0], spots, identifier, evidence)
    else:
        names = [split_unit(spot.named.layers[-1] if layer else spot.field.group)[0] for spot in results]
        take_fraction_words(
            draft, {"spread": "header" if layer else "group"}, {name: fraction_named(name) for name in names}
        )


def _take_what_is_beside(draft: Draft, results: list[Spot], spots: list[Spot]) -> None:
    numbers = [spot for spot in spots if spot.shape == "number"]
    in_the_table = [spot for spot in spots if spot.table]
    if results[0].is_in("ug_per_ml") or any(is_of("ug_per_ml", unit) for unit in results[0].units[:1]):
        _take_the_extract(draft, numbers, in_the_table)
    _take_the_detection_limit(draft, results, numbers)
    _take_the_qualifier(draft, results, in_the_table)
    draft.take_status(in_the_table)


def _take_the_extract(draft: Draft, numbers: list[Spot], in_the_table: list[Spot]) -> None:
    """Pick the volume and the dilution that make a mass of a concentration."""
    volumes = [spot for spot in numbers if spot.is_in("ml")]
    volumes = preferring(volumes, lambda spot: spot.has("extract"), lambda spot: spot.table)
    if volumes:
        draft.columns["extract"] = _beside(volumes, draft)
    else:
        draft.ask("extract", "The results are concentrations. Where is the volume of each sample's extract?", numbers)
    dilutions = [spot for spot in in_the_table if spot.is_called("dilution") and spot.cells]
    if dilutions:
        draft.columns["dilution"] = _beside(dilutions, draft)


def _take_the_detection_limit(draft: Draft, results: list[Spot], numbers: list[Spot]) -> None:
    """Beside several results it is picked only if one of them needs it, as `ND` does."""
    limits = [spot for spot in numbers if spot.is_called("detection_limit") and spot.table and spot.unit]
    has_bare_words = any(spot.share(lambda text: not any(map(str.isdigit, text))) for spot in results)
    if limits and (has_bare_words or len(results) == 1):
        draft.columns["detection_limit"] = _beside(preferring(limits, lambda spot: "rl" in words_in(spot.name)), draft)


def _take_the_qualifier(draft: Draft, results: list[Spot], in_the_table: list[Spot]) -> None:
    worded = [spot for spot in in_the_table if spot.shape in ("word", "nothing")]
    qualifiers = [spot for spot in worded if spot.named.own_terms - {"result", "lab"} == {"qualifier"}]
    if len(qualifiers) not in (1, len(results)):
        return
    pick = _beside(qualifiers, draft)
    footnotes = {text: "" for spot in qualifiers for text in spot.distinct if not _is_a_qualifier(text)}
    draft.columns["qualifier"] = {"column": pick, "words": footnotes} if footnotes else pick


def _beside(spots: list[Spot], draft: Draft) -> Any:
    """Return the pick of a column, or of the like columns that stand beside each result that is spread."""
    if draft.spread and len(spots) > 1 and spots[0].table:
        return split_unit(spots[0].named.layers[-1])[0]
    return spots[0].pick()


def _is_a_qualifier(text: str) -> bool:
    """Return whether a mark says something of the result. A footnote's number does not."""
    try:
        read_qualifier(text)
    except CellError:
        return not re.fullmatch(r"\(?\d\)?|\*+|[a-z]\)?|NR|L", text)
    return True
