"""What can be known of each column and labelled value of a page, for telling which fact it holds."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import Any

from pipeline.intake.layouts import finding
from pipeline.intake.layouts.around import AROUND, units_around
from pipeline.intake.layouts.form import Form, FormTab, Place, Position, place_of
from pipeline.intake.layouts.picking import unit_field_for
from pipeline.intake.problems import RefusedError
from pipeline.intake.tabs.cells import Cell, Shape, count_up, usual_shape
from pipeline.intake.tabs.labels import Label
from pipeline.intake.tabs.names import LAYER_MARK, Named, best_named
from pipeline.intake.tabs.tables import Field, FormTable
from pipeline.intake.tabs.tables_across import columns_for_each_record
from pipeline.intake.values.numbers import rough_number
from pipeline.intake.values.plant_names import designations
from pipeline.intake.values.spelling import BARE_TONS, FAMILIES
from pipeline.intake.values.stated_units import as_unit, split_number, split_unit
from pipeline.intake.words.vocabulary import Terms, terms_in, words_in

Document = dict[str, Any]  # a piece of a layout, as it stands in plant.toml
MOST_CELLS_LOOKED_AT = 400
MOST_NUMBERED_ITEMS = 45  # a form that is read across may number its rows, and has no more than these
_LAST_WORDS = {"on": "start", "du": "start", "off": "end", "to": "end", "au": "end"}


@dataclass(eq=False)
class Spot:
    """A column of a table, or a label with its value in each block of the page."""

    named: Named
    cells: list[Cell]
    page: FormTab
    table: FormTable | None = None

    @property
    def field(self) -> Field:
        assert isinstance(self.named, Field), "only a table's spot is asked for its field"
        return self.named

    @property
    def terms(self) -> Terms:
        return self.named.terms

    def has(self, *terms: str) -> bool:
        """Return whether any layer of its name has one of these terms."""
        return not self.named.terms.isdisjoint(terms)

    def is_called(self, *terms: str) -> bool:
        """Return whether its own name has one of these terms. A heading that it stands under does not count."""
        is_under_a_heading = self.table is None or self.field.under_a_heading
        layers = self.named.layers[1:] if is_under_a_heading and len(self.named.layers) > 1 else self.named.layers
        return any(not terms_in(split_unit(layer)[0]).isdisjoint(terms) for layer in layers)

    @cached_property
    def texts(self) -> list[str]:
        return [cell.text for cell in self.cells]

    @cached_property
    def distinct(self) -> list[str]:
        return list(dict.fromkeys(self.texts))

    @cached_property
    def shape(self) -> Shape:
        """Return the shape of most of its values. A test's number such as `26-2-28` only looks like a date."""
        shape = usual_shape(self.cells)
        is_called_a_number = "id" in self.named.own_terms and not self.has("date", "time", "month", "due")
        is_in_short_figures = all(re.fullmatch(r"\d\d?\W\d\d?\W\d\d", text) for text in self.distinct)
        return "code" if shape == "date" and is_called_a_number and is_in_short_figures else shape

    @cached_property
    def numbers(self) -> list[float]:
        found = (rough_number(cell.text) for cell in self.cells if cell.shape == "number")
        return [number for number in found if number is not None]

    @property
    def is_worded(self) -> bool:
        return self.shape in ("word", "code")

    @property
    def is_numbering(self) -> bool:
        return self.shape == "number" and count_up(self.cells)

    @cached_property
    def units(self) -> list[str]:
        """Return its units as the form writes them, the commonest first: in its name, beside its values, or in them."""
        written = Counter(unit for text in self.texts if (unit := split_number(text)[1]))
        unit_field = unit_field_for(self.table, self.field) if self.table and self.shape == "number" else None
        if self.named.unit:
            return [self.named.unit]
        if self.table and unit_field:
            rows = [record for record in self.table.data if record.cells[self.field.index].shape == "number"]
            written.update(record.cells[unit_field.index].text for record in rows[:MOST_CELLS_LOOKED_AT])
        return [unit for unit, _ in written.most_common() if unit]

    @property
    def unit(self) -> str:
        return self.units[0] if self.units else ""

    def is_in(self, *families: str) -> bool:
        return any(as_unit(self.unit) in FAMILIES[family] for family in families)

    def size(self, family: str) -> float | None:
        """Return its median in the unit of a family, or None if it has no figures in such a unit."""
        if not self.numbers or not self.is_in(family):
            return None
        conversion = FAMILIES[family][as_unit(self.unit)]
        factor, offset = (1, 0) if conversion == BARE_TONS else conversion
        return median(self.numbers) * factor + offset

    def share(self, fits: Callable[[str], object]) -> float:
        """Return the share of its values that pass a test."""
        verdicts = {text: bool(fits(text)) for text in self.distinct}
        return sum(verdicts[text] for text in self.texts) / len(self.texts) if self.texts else 0.0

    @cached_property
    def moment(self) -> str:
        """`start` or `end`, by the innermost layer of its name that says one of them; else ''."""
        for pair in (("start", "end"), ("before", "after")):
            for layer in reversed(self.named.layers):
                bare = split_unit(layer)[0]
                said = [moment for moment, term in zip(("start", "end"), pair, strict=True) if term in terms_in(bare)]
                said = said or [_LAST_WORDS[word] for word in words_in(bare)[-1:] if word in _LAST_WORDS]
                if len(said) == 1:
                    return said[0]
        return ""

    @property
    def address(self) -> str:
        return self.named.header[-1].address

    @cached_property
    def name(self) -> str:
        """Return the shortest text that names it and nothing else."""
        for name in names_of(self.named):
            if self.table and best_named(name, self.table.fields) == [self.named]:
                return name
            if not self.table and {label.value for label in finding.labels_named(name, self.page)} <= self._values:
                return name
        return self.named.name

    @cached_property
    def _values(self) -> set[Cell]:
        labels = (*self.page.tab.labels, *self.page.tab.labels_in_tables)
        return {label.value for label in labels if _sameness(label) == _sameness(self.named)}

    def pick(self, summary: str = "", **more: Any) -> Any:
        """Return its pick: its column in each record, its label, or with `summary` a figure of its whole column."""
        more = {key: value for key, value in more.items() if value}
        if self.table is None:
            return {"label": self.name} | more
        if summary:
            return {summary: self.name} | more
        return {"column": self.name} | more if more else self.name

    @property
    def groups_the_rows(self) -> bool:
        """Return whether it gives one value for a whole set of cassettes, in each row or only in the first."""
        return self.table is not None and 4 * len(self.distinct) <= len(self.table.data)

    @property
    def has_gaps(self) -> bool:
        """Return whether it is filled in only where it changes, as a form does for the first row of each group."""
        if self.table is None or not self.table.data:
            return False
        cells = [record.cells[self.field.index] for record in self.table.data if len(record.filled) > 1]
        return bool(cells and cells[0].text) and 3 * sum(not cell.text for cell in cells) >= len(cells)


def names_of(named: Named) -> list[str]:
    """Return the texts that could name something in a layout, the shortest first."""
    bare = [split_unit(layer)[0] or layer for layer in named.layers]
    names = [bare[-1]]
    names += [LAYER_MARK.join(bare[start:]) for start in reversed(range(len(bare) - 1))]
    with_unit = f"{bare[-1]} ({named.unit})" if as_unit(named.unit) else named.layers[-1]
    names += [with_unit, LAYER_MARK.join([*bare[:-1], with_unit]), f"> {LAYER_MARK.join(bare)}"]
    return [name for name in dict.fromkeys(names) if len(name) <= 200]


def _sameness(label: Named) -> tuple[str, ...]:
    """Return what a label shares with its repeats in other blocks, whose headings differ only by their numbers."""
    return (*(re.sub(r"\d+", "9", layer) for layer in label.layers[:-1]), label.layers[-1])


class Evidence:
    def __init__(self, form: Form, page: FormTab) -> None:
        self.form = form
        self.page = page
        self.names = form.names
        self.settings = form.settings
        self._spots: dict[FormTable, list[Spot]] = {}

    @cached_property
    def tables(self) -> list[FormTable]:
        """Return each table in each direction, with the longest first."""
        tables = [table for table in self.page.tab.tables if table.data and not self._is_read_the_wrong_way(table)]
        return sorted(tables, key=lambda table: -len(table.area.body))

    def _is_read_the_wrong_way(self, table: FormTable) -> bool:
        """Return whether a table is read across, though its rows are numbered or its columns differ in their units."""
        for down in self.page.tab.tables_down if table.across else ():
            if place_of(down) == place_of(table) and columns_for_each_record(down.area) == 1:
                has_numbered_rows = down.shape(down.fields[0]) == "number" and len(down.data) > MOST_NUMBERED_ITEMS
                return has_numbered_rows or len({as_unit(field.unit) for field in down.fields} - {""}) > 1
        return False

    def spots(self, table: FormTable) -> list[Spot]:
        if table not in self._spots:
            cells = (table.values(field)[:MOST_CELLS_LOOKED_AT] for field in table.fields)
            self._spots[table] = [
                Spot(field, values, self.page, table) for field, values in zip(table.fields, cells, strict=True)
            ]
        return self._spots[table]

    @cached_property
    def labels(self) -> list[Spot]:
        return self._label_spots(self.page.tab.labels)

    def labels_outside(self, tables: Iterable[FormTable]) -> list[Spot]:
        """Return the labels, and after them those that look like part of a table, though of none of these."""
        lines = {line.number for table in tables for line in (*table.area.header, *table.area.body)}
        in_tables = [label for label in self.page.tab.labels_in_tables if label.line not in lines]
        once = {label.value: label for label in reversed(in_tables)}
        return self.labels + self._label_spots(list(reversed(once.values())))

    def _label_spots(self, labels: list[Label]) -> list[Spot]:
        groups: dict[tuple[str, ...], list[Label]] = {}
        for label in labels:
            groups.setdefault(_sameness(label), []).append(label)
        spots = []
        for alike in groups.values():
            cells = [twin.value._replace(text=twin.text) for twin in alike if twin.value.shape != "nothing"]
            spots.append(Spot(next((twin for twin in alike if twin.unit), alike[0]), cells, self.page))
        return spots

    def at(self, table: FormTable) -> Position:
        """Return the position of a table's first record, from which to look around."""
        names = [field.layers[-1] for field in table.fields]
        alike = [other for other in self.page.tab.tables if [field.layers[-1] for field in other.fields] == names]
        return Position(
            page=self.page,
            anchor=place_of(table),
            anchors=tuple(map(place_of, alike)),
            table=table,
            record=table.data[0],
        )

    def around(self, what: str, table: FormTable | None, field: Field | None = None) -> str:
        """Return what the texts around a table say, or '' if they say nothing or contradict each other."""
        top = Place(0, 0)
        try:
            return AROUND[what](self.at(table) if table else Position(self.page, top, (top,)), field, self.form).text
        except RefusedError:
            return ""

    def unit_of(self, spot: Spot, *families: str) -> str:
        """Return a column's unit, or else the one of these families that the texts around it state."""
        if spot.unit or spot.table is None:
            return spot.unit
        around = units_around(
            self.at(spot.table), spot.field, lambda unit: any(as_unit(unit) in FAMILIES[family] for family in families)
        )
        return next((picked.unit for picked in around), "")

    @cached_property
    def terms(self) -> Terms:
        """Return the terms of the page's name, titles and labels."""
        tab = self.page.tab
        texts = [self.page.name or "", *(cell.text for cell in tab.titles)]
        texts += [label.text for label in tab.labels if not label.value.is_value]
        return frozenset(term for text in texts for term in terms_in(text))

    def source_among(self, spots: Iterable[Spot]) -> Spot | None:
        """Return the spot whose values name the plant's sources, or that says that it names a line."""
        spots = [spot for spot in spots if _may_name_something(spot)]
        called_so = [spot for spot in spots if _is_called_a_line(spot)]
        named_and_known = [spot for spot in called_so if self.names_sources(spot)]
        only_known = [spot for spot in spots if _has_few_words(spot) and self.names_sources(spot)]
        only_named = [spot for spot in called_so if spot.is_called("line") and spot.named.own_terms <= {"line", "id"}]
        return first_of(named_and_known or sorted(only_known, key=_mean_length) or only_named)

    def names_sources(self, spot: Spot) -> bool:
        return spot.share(self.names.source) > 0.4

    def source_pick(self, spots: Iterable[Spot]) -> Any:
        spot = self.source_among(spots)
        return spot.pick(repeat=spot.has_gaps) if spot else {"around": "source"}


def _may_name_something(spot: Spot) -> bool:
    return bool(spot.cells) and not spot.has("remark") and spot.shape not in ("date", "time")


def _is_called_a_line(spot: Spot) -> bool:
    """Return whether its name says `Potline` or `Location`, and nothing that would make it something else."""
    terms = spot.named.own_terms
    if spot.unit or not spot.is_called("line", "place") or not terms & {"line", "place"}:
        return False
    if not terms <= {"line", "place", "room", "id", "sampled"}:
        return False
    return spot.shape != "number" or _numbers_lines(spot)


def _has_few_words(spot: Spot) -> bool:
    return spot.table is not None and spot.shape != "number" and len(spot.distinct) <= 12


def _numbers_lines(spot: Spot) -> bool:
    """Return whether a column says `1` or `2` for a line, and is not the figures of one."""
    return spot.share(lambda text: text.isdigit() and len(text) < 3) > 0.8 and not designations(spot.named.name)


def _mean_length(spot: Spot) -> float:
    return sum(map(len, spot.distinct)) / len(spot.distinct)


def preferring(spots: list[Spot], *tests: Callable[[Spot], object]) -> list[Spot]:
    """Return the spots that pass each test in turn, where any does."""
    for test in tests:
        spots = [spot for spot in spots if test(spot)] or spots
    return spots


def of_shape(spots: Iterable[Spot], *shapes: Shape) -> list[Spot]:
    return [spot for spot in spots if spot.shape in shapes]


def first_of(spots: list[Spot]) -> Spot | None:
    return spots[0] if spots else None


def spread_names(chosen: list[Spot]) -> list[str]:
    """Return the fewest names that give just these columns of a table, so that next month's are found too."""
    table = chosen[0].table
    assert table, "only a table's columns are spread"
    wanted = {spot.field for spot in chosen}
    names: list[str] = []
    for spot in chosen:
        if any(spot.field in finding.fields_named(name, table) for name in names):
            continue
        numbered = [re.sub(r"\d+", "*", text) for text in (spot.named.layers[-1], spot.named.name)]
        patterns = [text for text in numbered if 0 < text.count("*") <= 3 and len(text) > 1]
        patterns = [text for text in patterns if len(finding.fields_named(text, table)) > 1]
        candidates = [*patterns, *names_of(spot.named)]
        fitting = (
            name
            for name in candidates
            if spot.field in (fields := finding.fields_named(name, table)) and wanted >= set(fields)
        )
        names.append(next(fitting, spot.name))
    return names
