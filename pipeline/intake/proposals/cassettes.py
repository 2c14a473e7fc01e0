"""Proposes how to read the cassettes of a field sheet, with their leak checks."""

import re
from typing import Any

from pipeline.intake.proposals.drafts import Draft
from pipeline.intake.proposals.evidence import Evidence, Spot, first_of, of_shape, preferring, spread_names
from pipeline.intake.proposals.gauges import is_a_vacuum, is_of_the_leak_check
from pipeline.intake.proposals.naming import cassette_names, pattern_for_its_number, run_label_among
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
    """Return the draft for a table of cassettes, which has a column or a row for each. Any other table has none."""
    spots = evidence.spots(table)
    leaks = _leaks_among(spots) or _leaks_under_a_caption(table, evidence)
    numbered = [spot for spot in leaks if any(map(_is_numbered, spot.named.layers[-2:]))]
    identifier, position = cassette_names(spots)
    is_a_register = run is not None and run.table is table
    are_of_runs = identifier is not None and not is_a_register and all(spot.has("run") for spot in numbered)

    draft = Draft("cassettes", evidence.page, table)
    if len(numbered) >= MIN_CASSETTES_PER_ROOM and not are_of_runs:
        _spread_over_cassettes(draft, numbered, spots)
    elif identifier and _lists_cassettes(table, identifier, leaks):
        _with_a_row_for_each(draft, leaks, identifier, position)
    else:
        return None

    labels = evidence.labels_outside([table])
    if "leak_rate" not in draft.columns:
        draft.take("leak_rate", first_of(_leaks_among([spot for spot in labels if spot.numbers])))
    _take_vacuum(draft, [*spots, *labels], leaks, evidence)
    draft.columns = _of_its_run(draft, spots, evidence, run) | draft.columns
    return draft


def _lists_cassettes(table: FormTable, identifier: Spot, leaks: list[Spot]) -> bool:
    return len(table.data) > 1 and (bool(leaks) or identifier.has("cassette", "position"))


def _leaks_under_a_caption(table: FormTable, evidence: Evidence) -> list[Spot]:
    """Return the small flows in a table whose caption alone says that it is about the leak check."""
    caption = table.area.caption
    if not caption or "leak" not in terms_in(caption.text):
        return []
    figures = [spot for spot in evidence.spots(table) if _has_figures(spot) and spot.moment != "start"]
    flows = [spot for spot in figures if is_of("cfm", evidence.unit_of(spot, "cfm"))]
    leaks = [spot for spot in flows if _is_as_small_as_a_leak(spot)]
    return preferring(leaks, lambda spot: spot.moment == "end")


def _has_figures(spot: Spot) -> bool:
    if spot.shape not in ("number", "nothing") or spot.is_numbering:
        return False
    return bool(spot.numbers) or _says_nil(spot)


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
    """Pick from a table in which each run has a row or a column, with a leak rate for each cassette."""
    draft.spread = spread_names(leaks)
    position = _position_in_the_header(leaks[0])
    codes = [spot for spot in spots if _holds_one_positions_codes(spot)]
    if len(codes) == len(leaks):
        draft.columns["cassette_id"] = one_name_for(codes)
        draft.columns["position"] = position
    else:
        draft.columns["cassette_id"] = position
    draft.columns["leak_rate"] = {"spread": "cell"}


def _position_in_the_header(leak: Spot) -> dict[str, str]:
    """Return the pick of a cassette's position from the header of its leak rate, as the 3 of `Leak 3 (cfm)`."""
    if _is_numbered(leak.named.layers[-1]):
        pick = {"spread": "header"}
        written = leak.named.layers[-1]
    else:
        pick = {"spread": "group"}
        written = leak.field.group
    if pattern := pattern_for_its_number(written):
        pick["part"] = pattern
    return pick


def _holds_one_positions_codes(spot: Spot) -> bool:
    is_numbered = bool(re.search(r"\d", spot.named.name))
    return spot.shape == "code" and spot.has("cassette", "sample", "position", "filter") and is_numbered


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
    label = _run_label_of(spots, run)
    if run and "start" in run.columns:
        share_a_table = run.table is draft.table
        is_on_the_runs_form = run.table is None and label is None
        if share_a_table or is_on_the_runs_form:
            return _picks_of_the_run(run, repeat=share_a_table and not draft.spread)

    picks = {
        "run_label": label.pick(repeat=label.has_gaps) if label else {"around": "run"},
        "source": evidence.source_pick(spots),
    }
    day = first_of(of_shape(spots, "date"))
    if day:
        picks["sampled_date"] = day.pick(repeat=day.has_gaps)
    elif run is None and label is None:
        _ask_for_the_run(draft, spots, evidence)
    return picks


def _run_label_of(spots: list[Spot], run: Draft | None) -> Spot | None:
    """Return the column that names the run. It is called so, is headed as the run's own label is, or groups samples."""
    headed_alike = [spot for spot in spots if run and spot.name == run.columns["run_label"]]
    references = [spot for spot in of_shape(spots, "code") if spot.is_called("sample") and spot.groups_the_rows]
    return run_label_among(spots) or first_of(headed_alike or references)


def _picks_of_the_run(run: Draft, *, repeat: bool) -> dict[str, Any]:
    """Return the run's own picks, for its cassettes. With `repeat`, a blank cell takes the value above it."""
    start = run.columns["start"]
    day = start[0] if isinstance(start, list) else start
    picks = {"run_label": run.columns["run_label"], "source": run.columns["source"], "start_date": day}
    if "room" in run.columns:
        picks["room"] = run.columns["room"]
    for name, pick in picks.items():
        if repeat and isinstance(pick, str):
            picks[name] = {"column": pick, "repeat": True}
    return picks


def _ask_for_the_run(draft: Draft, spots: list[Spot], evidence: Evidence) -> None:
    """Ask which column tells the run, unless a title or the cassettes' own codes may tell it."""
    if evidence.around("run", draft.table) or any(map(_may_name_its_run, spots)):
        return
    groupings = [spot for spot in spots if spot.groups_the_rows and len(spot.distinct) > 1]
    draft.ask("run_label", "Which column tells the run that each cassette hung in?", groupings)
