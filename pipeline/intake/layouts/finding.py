"""Finds on a page the columns and labels that a layout names. A name that fits twice is an error."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from pipeline.base.text import fold, listed
from pipeline.intake.layouts.form import FormTab, Place, Position
from pipeline.intake.layouts.patterns import part_of
from pipeline.intake.problems import Problem, RefusedError, quoted
from pipeline.intake.tabs.cells import Line
from pipeline.intake.tabs.labels import Label
from pipeline.intake.tabs.names import N, all_named, best_named
from pipeline.intake.tabs.tables import Field, FormTable
from pipeline.intake.values.spelling import squash
from pipeline.intake.values.stated_units import split_unit
from pipeline.intake.words.vocabulary import words_in

T = TypeVar("T")


def fields_named(wanted: str, table: FormTable) -> list[Field]:
    """Return every field that a spread's entry names. One with a `*` is a pattern for the last layer of a name."""
    return _by_pattern(wanted, table) or all_named(wanted, table.fields)


def _by_pattern(wanted: str, table: FormTable) -> list[Field]:
    if "*" not in wanted:
        return []
    return [field for field in table.fields if any(part_of(wanted, name) for name in (field.layers[-1], field.name))]


def field_named(wanted: str, table: FormTable, page: FormTab, beside: Field | None = None) -> Field:
    """Return the one field of a name. Of several, the one in the group of `beside`, or with its number, is meant."""
    fitting = _by_pattern(wanted, table) or best_named(wanted, table.fields)
    if len(fitting) > 1 and beside:
        in_its_group = [field for field in fitting if len(field.header) > 1 and field.header[:1] == beside.header[:1]]
        with_its_number = [field for field in fitting if _numbers_in(field) == _numbers_in(beside)]
        fitting = next((fields for fields in (in_its_group, with_its_number) if len(fields) == 1), fitting)
    if len(fitting) > 1:
        raise fits_twice(wanted, fitting, page)
    return fitting[0]


def _numbers_in(field: Field) -> list[str]:
    return [word for layer in field.layers[-2:] for word in words_in(split_unit(layer)[0]) if word.isdigit()][-1:]


def fits_twice(wanted: str, fitting: Sequence[N], page: FormTab) -> RefusedError:
    addresses = tuple(candidate.header[-1].address for candidate in fitting)
    places = listed(
        f"{quoted(candidate.name)} in {address}" for candidate, address in zip(fitting, addresses, strict=True)
    )
    cause = f"{quoted(wanted)} fits more than one place: {places}. Give the whole name of the one that is meant"
    return RefusedError(Problem(cause, sheet=page.name, cells=addresses))


def lacks(table: FormTable, headers: Sequence[str], spread: Sequence[str]) -> list[str]:
    """Return the headers that a table does not have. It needs at least one of those that are spread."""
    lacking = [wanted for wanted in headers if not fields_named(wanted, table)]
    if spread and not any(fields_named(wanted, table) for wanted in spread):
        lacking += spread
    return lacking


def tables_with(headers: Sequence[str], spread: Sequence[str], page: FormTab, *, across: bool) -> list[FormTable]:
    """Return each table of a page that has these headers, read in whichever direction has them."""
    tab = page.tab
    found: list[FormTable] = []
    for table in (*tab.tables_across, *tab.tables_down) if across else tab.tables:
        if not lacks(table, headers, spread) and not any(_overlap(table, other) for other in found):
            found.append(table)
    if not found:
        found = _under_lines_with(headers or spread, page)
    return sorted((table for table in found if not lacks(table, headers, spread)), key=_reading_order)


def _under_lines_with(headers: Sequence[str], page: FormTab) -> list[FormTable]:
    """Return the tables under the lines that have these headers, for a form whose rows are blank or only words."""
    start = squash(headers[0].rpartition(">")[2])
    lines = [line for line in page.tab.lines if any(squash(cell.text).startswith(start) for cell in line.within())]
    tables = [page.tab.table_under(line) for line in lines[:20] if not any(cell.is_value for cell in line.within())]
    return [table for table in tables if len(table.fields) > 1]


def _overlap(first: FormTable, second: FormTable) -> bool:
    share_lines = first.area.first_line <= second.area.last_line and second.area.first_line <= first.area.last_line
    return share_lines and not set(first.area.columns).isdisjoint(second.area.columns)


def _reading_order(table: FormTable) -> tuple[int, int]:
    return table.area.first_line, table.area.columns.start


def labels_named(wanted: str, page: FormTab, offset: tuple[int, int] | None = None) -> list[Label]:
    """Return each place at which a label stands. One with a colon goes before others, and a table's come last."""
    tab = page.tab
    if offset:
        return _labels_at_a_distance(wanted, page, offset)
    with_a_colon = [label for label in tab.labels if label.header[-1].ends_in_a_colon]
    for labels in (with_a_colon, tab.labels):
        if fitting := _as_labels(wanted, labels):
            return fitting
    in_tables = _as_labels(wanted, tab.labels_in_tables)
    return list({label.value: label for label in in_tables}.values())


def _labels_at_a_distance(wanted: str, page: FormTab, offset: tuple[int, int]) -> list[Label]:
    """Return a label for each cell with a text, whose value is so many rows down and columns to the right."""
    lines = {line.number: line for line in page.tab.lines}
    found = []
    for cell in dict.fromkeys(cell for line in page.tab.lines for cell in line.within() if not cell.is_value):
        name, unit = split_unit(cell.text)
        if squash(wanted) in (squash(name), squash(cell.text)):
            number = cell.line + offset[0]
            found.append(Label((cell,), unit, lines.get(number, Line(number, {})).at(cell.column + offset[1])))
    return found


def _as_labels(wanted: str, labels: list[Label]) -> list[Label]:
    return [label for label in best_named(wanted, labels) if label.closeness(wanted) > 1]


def label_at(wanted: str, at: Position, offset: tuple[int, int] | None = None) -> Label | None:
    """Return the label that belongs to a position's block, or None if only other blocks have it."""
    labels = in_its_block(labels_named(wanted, at.page, offset), lambda label: Place(label.line, label.column), at)
    if len({fold(label.text) for label in labels}) > 1:
        addresses = tuple(label.value.address for label in labels)
        cause = f"the label {quoted(wanted)} has several values, in {listed(addresses)}. Give its whole name"
        raise RefusedError(Problem(cause, sheet=at.page.name, cells=addresses))
    return labels[0] if labels else None


def in_its_block(things: list[T], place: Callable[[T], Place], at: Position) -> list[T]:
    """Return those of like things that belong to a position's block, where a page repeats its blocks.

    What stands above the first block belongs to each block below it, up to the next of its like. Otherwise a thing
    belongs to the block that it follows.
    """
    things = _in_its_column(things, place, at)
    lines = sorted({anchor.line for anchor in at.anchors})
    if len(lines) < 2 or not things:
        return things
    position = lines.index(at.anchor.line)
    if min(place(thing).line for thing in things) > lines[0]:
        end = lines[position + 1] if position + 1 < len(lines) else float("inf")
        is_a_footer = len(things) == 1 and at.table is not None and place(things[0]).line > lines[-1]
        return [thing for thing in things if is_a_footer or at.anchor.line <= place(thing).line < end]
    start = lines[position - 1] if position else 0
    above = [thing for thing in things if place(thing).line <= at.anchor.line]
    return [thing for thing in above if place(thing).line > start] or above[-1:]


def _in_its_column(things: list[T], place: Callable[[T], Place], at: Position) -> list[T]:
    """Return the things that go with a block that stands beside others, by their order from the left."""
    blocks = sorted(anchor.column for anchor in at.anchors if anchor.line == at.anchor.line)
    columns = sorted({place(thing).column for thing in things})
    if len(blocks) < 2 or len(columns) < 2:
        return things
    if len(columns) == len(blocks):
        return [thing for thing in things if place(thing).column == columns[blocks.index(at.anchor.column)]]
    end = next((column for column in blocks if column > at.anchor.column), float("inf"))
    start = at.anchor.column if at.anchor.column > blocks[0] else 0
    return [thing for thing in things if start <= place(thing).column < end]
