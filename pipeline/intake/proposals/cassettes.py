"""Proposes how to read the cassettes of a field sheet, with their leak checks."""

import re
from typing import Any

from pipeline.intake.proposals.drafts import Draft
from pipeline.intake.proposals.evidence import Evidence, Spot, first_of, preferring, spread_names
from pipeline.intake.proposals.naming import cassette_names, run_label_among
from pipeline.intake.proposals.runs import is_a_vacuum, is_of_the_leak_check
from pipeline.intake.tabs.tables import FormTable
from pipeline.intake.values.stated_units import is_of, split_unit
from pipeline.intake.words.vocabulary import terms_in
from pipeline.rules.thresholds import MIN_CASSETTES_PER_ROOM

LARGEST_LEAK_CFM = 0.004  # about a quarter of the least that a cassette draws, so no sampling rate is so small


def propose_cassettes(evidence: Evidence, run: Draft | None) -> Draft | None:
    """Return the draft for a page's cassettes. `run` is that for the runs of the same page."""
    drafts = [draft for table in evidence.tables if (draft := _of_table(table, evidence, run))]
    return max(
        drafts,
        key=lambda draft: ("leak_rate" in draft.columns and _is_in_its_table(draft), len(draft.columns)),
        default=None,
    )


def _is_in_its_table(draft: Draft) -> bool:
    pick = draft.columns["leak_rate"]
    return isinstance(pick, str) or "label" not in pick


def _leaks_among(spots: list[Spot]) -> list[Spot]:
    """Return the leak rates after the test. Those before it, the limit and the sampling rate are not wanted."""
    return preferring(
        [spot for spot in spots if _is_a_leak_rate(spot)],
        lambda spot: spot.numbers or _says_nil(spot),
        lambda spot: not spot.is_called("limit"),
        lambda spot: spot.moment == "end",
    )


def _says_nil(spot: Spot) -> bool:
    if spot.table is None:
        return False
    texts = [record.cells[spot.field.index].text for record in spot.table.data]
    return any(terms_in(text) == {"zero"} for text in texts)


def _is_a_leak_rate(spot: Spot) -> bool:
    if spot.shape not in ("number", "nothing") or not spot.has("leak") or spot.moment == "start":
        return False
    if spot.unit and not spot.is_in("cfm"):
        return False
    if not spot.unit and spot.is_called("vacuum", "id", "position", "count"):
        return False
    is_constant = len(set(spot.numbers)) == 1 and any(spot.numbers)
    if spot.is_called("limit") and (is_constant or not spot.is_called("leak")):
        return False
    return _is_as_small_as_a_leak(spot) or not spot.is_called("flowmeter")


def _is_as_small_as_a_leak(spot: Spot) -> bool:
    return (spot.size("cfm") or 0) < LARGEST_LEAK_CFM


def _of_table(table: FormTable, evidence: Evidence, run: Draft | None) -> Draft | None:
    spots = evidence.spots(table)
    leaks = _leaks_among(spots)
    caption = table.area.caption
    if not leaks and caption and "leak" in terms_in(caption.text):
        figures = [spot for spot in spots if spot.shape in ("number", "nothing") and not spot.is_numbering]
        figures = [spot for spot in figures if (spot.numbers or _says_nil(spot)) and spot.moment != "start"]
        rates = [spot for spot in figures if is_of("cfm", evidence.unit_of(spot, "cfm"))]
        leaks = preferring([spot for spot in rates if _is_as_small_as_a_leak(spot)], lambda spot: spot.moment == "end")
    draft = Draft("cassettes", evidence.page, table)
    numbered = [spot for spot in leaks if any(map(_is_numbered, spot.named.layers[-2:]))]
    identifier, position = cassette_names(spots, evidence)
    are_of_runs = identifier is not None and all(spot.has("run") for spot in numbered)
    is_a_register = run is not None and run.table is table
    if len(numbered) >= MIN_CASSETTES_PER_ROOM and (is_a_register or not are_of_runs):
        _spread_over_cassettes(draft, numbered, spots)
    elif identifier is not None and (leaks or identifier.has("cassette", "position")) and len(table.data) > 1:
        _with_a_row_for_each(draft, leaks, identifier, position)
    else:
        return None
    labels = evidence.labels_outside([table])
    if "leak_rate" not in draft.columns:
        draft.take("leak_rate", first_of(_leaks_among([spot for spot in labels if spot.numbers])))
    _take_vacuum(draft, [*spots, *labels], leaks, evidence)
    draft.columns = _of_its_run(draft, spots, evidence, run) | draft.columns
    return draft


def _is_numbered(header: str) -> bool:
    """Return whether a header has a number, or is a single letter, as the cassettes' positions are."""
    return bool(re.search(r"\d|^[A-Z]$", split_unit(header)[0]))


def _with_a_row_for_each(draft: Draft, leaks: list[Spot], identifier: Spot, position: Spot | None) -> None:
    draft.take("cassette_id", identifier)
    draft.take("sample_type", identifier)
    draft.take("position", position)
    are_of_runs = len(leaks) > 1 and all(spot.has("run") for spot in leaks)
    if are_of_runs:
        draft.spread = spread_names(leaks)
        draft.columns["leak_rate"] = {"spread": "cell"}
        if len(identifier.named.layers) > 1:
            draft.columns["cassette_id"] = draft.columns["sample_type"] = identifier.named.layers[-1]
    elif len(leaks) > 1 and len({spot.unit for spot in leaks}) == 1:
        draft.ask("leak_rate", "Which column has each cassette's leak rate after the test?", leaks)
    else:
        draft.take("leak_rate", first_of(leaks))


def _spread_over_cassettes(draft: Draft, leaks: list[Spot], spots: list[Spot]) -> None:
    """Each run has a row or a column of its own, and in it a leak rate for each cassette."""
    draft.spread = spread_names(leaks)
    is_numbered_within = _is_numbered(leaks[0].named.layers[-1])
    own_name = {"spread": "header" if is_numbered_within else "group"}
    written = leaks[0].named.layers[-1] if is_numbered_within else leaks[0].field.group
    number = re.search(r"\b[A-Za-z]?\d+\b|\d+", written)
    is_only_a_name = number is None or number[0] == written or "*" in written
    position = (
        own_name if number is None or is_only_a_name else own_name | {"part": written.replace(number[0], "{}", 1)}
    )
    codes = [
        spot
        for spot in spots
        if spot.shape == "code"
        and spot.has("cassette", "sample", "position", "filter")
        and re.search(r"\d", spot.named.name)
    ]
    if len(codes) == len(leaks):
        draft.columns["cassette_id"] = one_name_for(codes)
        draft.columns["position"] = position
    else:
        draft.columns["cassette_id"] = position
    draft.columns["leak_rate"] = {"spread": "cell"}


def one_name_for(spots: list[Spot]) -> str:
    names = spread_names(spots)
    return names[0] if len(names) == 1 else spots[0].named.layers[0]


def _take_vacuum(draft: Draft, spots: list[Spot], leaks: list[Spot], evidence: Evidence) -> None:
    vacuums = [spot for spot in spots if is_a_vacuum(spot) and spot.moment != "start"]
    vacuums = [spot for spot in vacuums if is_of_the_leak_check(spot, evidence)]
    vacuums = preferring(vacuums, lambda spot: spot.table, lambda spot: spot.moment == "end")
    if draft.spread and len(vacuums) == len(leaks):
        draft.columns["leak_vacuum"] = one_name_for(vacuums)
    elif vacuums:
        draft.take("leak_vacuum", vacuums[0], repeat=vacuums[0].has_gaps and len(vacuums[0].cells) == 1)
    elif leaks and draft.table and evidence.around("vacuum", draft.table, leaks[0].field):
        draft.columns["leak_vacuum"] = {"around": "vacuum"}


def _may_name_its_run(spot: Spot) -> bool:
    """Return whether a column has sample codes in several parts, such as `L1-R2-C3`."""
    return spot.is_called("cassette", "sample") and spot.share(lambda text: re.search(r"\d\W+\w*\d", text)) > 0.5


def _of_its_run(draft: Draft, spots: list[Spot], evidence: Evidence, run: Draft | None) -> dict[str, Any]:
    """Return the picks that tell which run a cassette hung in."""
    named_alike = [spot for spot in spots if run and spot.name == run.columns["run_label"]]
    references = [spot for spot in spots if spot.shape == "code" and spot.is_called("sample") and spot.groups_the_rows]
    label = run_label_among(spots) or first_of(named_alike or references)
    is_in_the_runs_block = run is not None and (run.table is draft.table or (run.table is None and label is None))
    if run and is_in_the_runs_block and "start" in run.columns:
        start = run.columns["start"]
        day = start[0] if isinstance(start, list) else start
        picks = {"run_label": run.columns["run_label"], "source": run.columns["source"], "start_date": day}
        picks |= {"room": run.columns["room"]} if "room" in run.columns else {}
        repeats = run.table is draft.table and not draft.spread
        return {
            name: {"column": pick, "repeat": True} if repeats and isinstance(pick, str) else pick
            for name, pick in picks.items()
        }
    picks = {
        "run_label": label.pick(repeat=label.has_gaps) if label else {"around": "run"},
        "source": evidence.source_pick(spots),
    }
    day = first_of([spot for spot in spots if spot.shape == "date"])
    is_told = label or day or evidence.around("run", draft.table) or any(map(_may_name_its_run, spots))
    if run is None and not is_told:
        groupings = [spot for spot in spots if spot.groups_the_rows and len(spot.distinct) > 1]
        draft.ask("run_label", "Which column tells the run that each cassette hung in?", groupings)
    return picks | ({"sampled_date": day.pick(repeat=day.has_gaps)} if day else {})
