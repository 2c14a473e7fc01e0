"""The picks that follow from those that were pointed at, so that they need not be asked for."""

from pipeline.intake.layouts.lab_rows import SAMPLE, SUM
from pipeline.intake.proposals.evidence import Document, Evidence, Spot
from pipeline.intake.proposals.naming import fraction_named, pattern_for_its_number
from pipeline.intake.sheets.run_names import run_number
from pipeline.intake.teaching.lesson import Example, TaughtTable
from pipeline.intake.values.dates import month_named_in
from pipeline.intake.values.stated_units import split_unit
from pipeline.rules.thresholds import MIN_CASSETTES_PER_ROOM

# What a table of each kind starts with, before anything is pointed at.
FIRST_PICKS: dict[str, Document] = {
    "runs": {"run_label": {"around": "run"}, "source": {"around": "source"}},
    "cassettes": {"run_label": {"around": "run"}, "source": {"around": "source"}},
    "lab_results": {"run_label": {"around": "run"}, "fraction": {"value": "total"}},
    "lab_qc": {"technique": {"around": "technique"}},
    "calibrations": {"check": {"value": "certificate"}},
}
ADDED_UP_OR_NOT = ("production", "anode_production", "past_results", "stack_results")


def are_named_apart(spots: list[Spot], evidence: Evidence) -> bool:
    """Return whether each column's header names a line, a stack, a month or a year of its own."""
    names = evidence.names
    subjects = {
        (*names.sources_in(name).sources, *names.devices_in(name), *filter(None, month_named_in(name)))
        for name in (spot.named.name for spot in spots)
    }
    return len(subjects) == len(spots) and () not in subjects


def is_spread(kind_name: str, spots: list[Spot], example: Example, evidence: Evidence) -> bool:
    """Return whether each of the columns of a table's chief figure gives rows of its own."""
    if len(spots) < 2 or example.how in ("sum", "mean"):
        return False
    if kind_name == "stack_results" and _are_runs(spots):
        return True
    return kind_name not in ADDED_UP_OR_NOT or example.how == "each" or are_named_apart(spots, evidence)


def _are_runs(spots: list[Spot]) -> bool:
    """Return whether the headers are such as `Run 1` and `Run 2`."""
    numbers = {run_number(split_unit(spot.named.name)[0]) for spot in spots if "run" in spot.named.own_terms}
    return len(numbers - {None}) == len(spots)


def add_companions(taught: TaughtTable, spots: list[Spot], evidence: Evidence, *, is_spread: bool) -> None:
    """Give a table what the headers of its chief figure tell: the line, the cassette or the fraction."""
    if not spots:
        return
    picks = _told_by_the_headers(taught.kind, spots, evidence) if is_spread else _told_by_one_header(taught, spots)
    for name, pick in picks.items():
        if name in taught.examples:
            continue
        old = next(iter(taught.picks(name)), {})
        if "words" in old and "spread" in old:  # what a person has said of a header is kept
            taught.put(name, pick | {"words": pick.get("words", {}) | old["words"]})
        else:
            taught.put(name, dict(pick))


def _told_by_one_header(taught: TaughtTable, spots: list[Spot]) -> Document:
    is_still_open = "value" in taught.columns.get("fraction", {"value": ""})
    if taught.kind != "lab_results" or not is_still_open:
        return {}
    fraction = fraction_named(spots[0].named.name) if len(spots) == 1 else ""
    return {"fraction": {"value": fraction or "total"}}


def _told_by_the_headers(kind_name: str, spots: list[Spot], evidence: Evidence) -> Document:
    """Return the picks of what differs among the columns over which a table is spread."""
    written = [spot.named.layers[-1] for spot in spots]
    header = {"spread": "header"}
    if len(set(written)) < len(spots):
        written = [spot.field.group for spot in spots]
        header = {"spread": "group"}
    names = [split_unit(text)[0] for text in written]
    fractions = {name: fraction_named(name) for name in names}

    if kind_name == "cassettes":
        return {"cassette_id": _cassette_in(header, written[0])}
    if kind_name == "lab_qc":
        return {"kind": header, "sample_id": header}
    if kind_name == "lab_results":
        if len(spots) >= MIN_CASSETTES_PER_ROOM and not all(fractions.values()):
            return {"cassette_id": _cassette_in(header, written[0]), "sample_type": {"value": SAMPLE}}
        return _fraction_picks(header, fractions)
    if are_named_apart(spots, evidence):
        return {}
    if kind_name == "stack_results" and _are_runs(spots):
        return {"run_label": _name_in(header, written[0])}
    return {"device" if kind_name == "stack_results" else "source": _name_in(header, written[0])}


def _name_in(header: Document, written: str) -> Document:
    """Return the pick of a header without its unit."""
    name = split_unit(written)[0]
    return header if name == written else header | {"part": written.replace(name, "{}", 1)}


def _cassette_in(header: Document, written: str) -> Document:
    """Return the pick of the number in a header, or of its whole name if it has none."""
    if pattern := pattern_for_its_number(written):
        return header | {"part": pattern}
    return _name_in(header, written)


def _fraction_picks(header: Document, fractions: dict[str, str]) -> Document:
    has_parts = len(set(fractions.values())) > 1
    words = {
        name: SUM if fraction == "total" and has_parts and len(fractions) > 2 else fraction
        for name, fraction in fractions.items()
        if fraction
    }
    picks = {"fraction": header | {"words": words}}
    pads = [name for name, fraction in fractions.items() if fraction == "gaseous"]
    if len(pads) > 1:
        picks["pad"] = header | {"words": {name: str(number) for number, name in enumerate(pads, 1)} | {"*": ""}}
    return picks


def add_what_is_implied(taught: TaughtTable) -> None:
    """A sample's name also tells a cassette from a blank, and a QC sample's sort will do for its name."""
    for name, like in (("sample_type", "cassette_id"), ("sample_id", "kind")):
        applies = taught.kind == "lab_qc" if like == "kind" else taught.kind in ("cassettes", "lab_results")
        if applies and like in taught.examples and not taught.name_of(name):
            whole = {key: value for key, value in taught.picks(like)[0].items() if key not in ("part", "words")}
            if "spread" not in whole:
                taught.put(name, whole)
            elif taught.kind == "lab_results":
                taught.put(name, {"value": SAMPLE})


def tie_to_its_run(cassettes: TaughtTable, runs: TaughtTable, *, share_their_rows: bool) -> None:
    """Tell a tab's cassettes which run they hung in, by the picks with which that tab's runs are told apart."""
    repeats = share_their_rows and not cassettes.document.get("spread")
    for name, like in (("run_label", "run_label"), ("source", "source"), ("start_date", "start"), ("room", "room")):
        picks = runs.picks(like)[:1]
        if picks and name not in cassettes.examples:
            more = {"repeat": True} if repeats and "column" in picks[0] else {}
            cassettes.put(name, picks[0] | more)
