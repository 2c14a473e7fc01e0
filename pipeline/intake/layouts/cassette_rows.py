"""Brings the cassettes of a plant's own field sheet into the form of potwatch's sheet.

A cassette that is void or struck through stays among them, marked as discarded. It drew its share of the metered air,
and without its row that air would be given to the others, whose fluoride would then seem thinner.
"""

from pipeline.intake.layouts.form import NOTHING, Picked, PickedRow
from pipeline.intake.layouts.picking import Picker
from pipeline.intake.tabs.cells import Cell, shape_of
from pipeline.intake.words.vocabulary import terms_in

_NAMING = ("run_id", "run_label", "source", "start_date", "room", "cassette_id", "sample_type", "position")
_MOST_CHARACTERS = 200


def says_void(status: Picked) -> bool:
    return bool(terms_in(status.text) & {"void", "bad"}) or status.text == "bad"


def as_a_warning(cells: list[Cell]) -> Picked:
    return Picked("; ".join(cell.text[:_MOST_CHARACTERS] for cell in cells), "remark", tuple(cells))


def shape_cassettes(rows: list[PickedRow], picker: Picker) -> list[PickedRow]:
    kept = []
    for row in rows:
        if shape_of(row.text("leak_rate")) == "nothing" and "zero" not in terms_in(row.text("leak_rate")):
            row.clear("leak_rate")
        naming = row.values.keys() & {"run_id", "start_date"} or {"run_label"}
        if not row.text("leak_rate") and not all(map(row.text, naming)):
            continue
        if "sample_type" in row.values and terms_in(row.text("leak_rate")) & {"passed"}:
            row.put("leak_rate", "")  # a tick is no leak rate
        if terms_in(row.text("leak_rate")) == {"zero"}:
            row.put("leak_rate", "0")
        row.drop_the_sign_of("leak_vacuum")
        _keep_its_warning(row)
        _mark_if_discarded(row)
        kept.append(row)
    return _without_those_never_hung(kept, picker)


def _keep_its_warning(row: PickedRow) -> None:
    """Keep a word against a cassette from its own row, even from a column that the layout ignores."""
    if row.at.record is None or row.at.spread or "warning" in row.values:
        return
    read = {cell for picked in row.values.values() for cell in picked.cells}
    unread = [cell for cell in row.at.record.filled if cell not in read]
    warnings = [cell for cell in unread if terms_in(cell.text) & {"void", "bad", "failed", "lost", "harmed"}]
    if warnings:
        row.values["warning"] = as_a_warning(warnings)


def _mark_if_discarded(row: PickedRow) -> None:
    """A discarded cassette keeps only what names it and its run."""
    status = row.values.get("status", NOTHING)
    if says_void(status):
        why = status.cells[0].text if status.cells else status.text
    elif row.values.get("cassette_id", NOTHING).cell.struck:
        why = "struck through"
    else:
        return
    row.values = {name: _not_struck(picked) for name, picked in row.values.items() if name in _NAMING}
    row.values["discarded"] = Picked(why[:_MOST_CHARACTERS], status.label)


def _not_struck(picked: Picked) -> Picked:
    return picked._replace(cells=tuple(cell._replace(struck=False) for cell in picked.cells))


def _without_those_never_hung(rows: list[PickedRow], picker: Picker) -> list[PickedRow]:
    """Leave out a discarded row that was written again in another, and the rows of a run that is void as a whole."""
    standing = [row for row in rows if not row.text("discarded")]
    kept = []
    for row in rows:
        if row.text("discarded"):
            others = [other for other in standing if _run_of(other) == _run_of(row)]
            if not others or any(_is_the_same_cassette(row, other) for other in others):
                line = row.values.get("cassette_id", NOTHING).cell.line
                picker.page.notices.add("left out a row that is void or struck through", [line])
                continue
        kept.append(row)
    return kept


def _run_of(row: PickedRow) -> list[str]:
    return [row.text(name) for name in ("run_id", "run_label", "source", "start_date", "room")]


def _is_the_same_cassette(row: PickedRow, other: PickedRow) -> bool:
    return any(row.text(name) and row.text(name) == other.text(name) for name in ("cassette_id", "position"))
