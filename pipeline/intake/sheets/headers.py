"""Matches a header to a kind of sheet."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from itertools import product

from pipeline.base.text import fold
from pipeline.intake.heading import TAB, Heading
from pipeline.intake.sheets.kinds import KINDS, Column, Kind
from pipeline.intake.tables.table import Row
from pipeline.intake.values.marks import IGNORE, Role, mapped_name, mark_by_header, words_of
from pipeline.intake.values.spelling import ANY_UNIT, FAMILIES, Conversion, squash
from pipeline.intake.values.zones import split_zone
from pipeline.settings.plant import Settings

TONNAGE = "aluminum_short_tons"
_SAID_BY_A_TAB = {
    "fraction": r"\b(particulate|gaseous|total)",
    "pad": r"\bpad ?(\w+)$",
    "stage": r"\b(as (?:found|left))\b",
}
_A_LINE = re.compile(r"(?i)\b(l|pl|line|pot ?line|furnace|bf) ?-?\d+\b")
_NO_RUN = re.compile(r"(?i)\D*|(sheet|tabelle|feuil|hoja|blad|ark|table|page|data|results?) ?\d+")


@dataclass(frozen=True)
class Placed:
    """Where a column is in a table, and in which unit. With no unit of its own, it needs one beside it."""

    index: int
    header: str
    unit: str = ""
    conversion: Conversion = (1, 0)
    part: str = ""  # "date" or "time" where a stamp takes two columns; else the potline or fraction that it is of
    constant: str | None = None  # where a tab's name, a title or a units row gives it for every row

    def text(self, row: Row) -> str:
        return row.cell(self.index) if self.constant is None else self.constant


def everywhere(text: str, where: str) -> Placed:
    return Placed(-1, where, constant=text)


@dataclass
class SheetColumns:
    kind: Kind
    header: Row
    placed: dict[str, list[Placed]] = field(default_factory=lambda: defaultdict(list))
    unplaced: list[tuple[int, str]] = field(default_factory=list)
    spread: str | None = None  # the column whose values each have a column of their own: source or fraction
    marks: dict[Role, list[Placed]] = field(default_factory=lambda: defaultdict(list))  # about the whole row
    extra_columns: dict[tuple[Role, int], Placed] = field(default_factory=dict)  # about the column at an index
    problems: list[tuple[str, str]] = field(default_factory=list)  # a header, and what is wrong with it

    def has(self, name: str) -> bool:
        return bool(self.placed.get(name)) or name == self.spread

    @property
    def missing(self) -> list[str]:
        either = self.kind.needs_one_of
        lacks_either = bool(either) and not any(self.has(name) for name in either)
        needed = [column.name for column in self.kind.columns if not column.optional]
        needed = [name for name in needed if name not in self.kind.may_lack]
        lacking = [name for name in needed if not self.has(name)]
        if lacks_either:
            lacking.append(" or ".join(either))
        return lacking

    @property
    def found(self) -> int:
        return len({at.index for places in self.placed.values() for at in places if at.constant is None})

    @property
    def read_indexes(self) -> set[int]:
        groups = (*self.placed.values(), *self.marks.values(), self.extra_columns.values())
        return {at.index for places in groups for at in places if at.constant is None}


def own_ids(settings: Settings) -> dict[str, str]:
    return {fold(theirs): ours for theirs, ours in settings.ids.items()}


def is_column_name(squashed: str) -> bool:
    return squashed in _by_fraction() or any(squashed in _spellings(kind) for kind in KINDS)


def column_spelled(kind_name: str, header: str) -> tuple[Column, str] | None:
    """Return the column that a header such as `fluoride_ug` names, and its unit."""
    found = _spellings(kind_name).get(squash(header))
    return found and (found[0], found[1])


def match_header(
    kind: Kind, heading: Heading, settings: Settings, picked: SheetColumns | None = None, indexes: range | None = None
) -> SheetColumns:
    """Return which of a kind's columns a header has.

    A layout gives the columns that it has `picked`, and the `indexes` of the others.
    """
    last_line = max(heading.row.last_line, heading.units.last_line if heading.units else 0)
    matched = picked or SheetColumns(kind, replace(heading.row, last_line=last_line))
    picked_stems = {column.stem for column in kind.columns if matched.has(column.name)}
    if indexes is None:
        indexes = range(len(heading.row.cells))
    for index in indexes:
        _place_by_its_name(matched, heading, index, picked_stems, settings)
    for place in (_place_potline, _place_fraction, _place_unitless):
        left = [(index, text) for index, text in matched.unplaced if not place(matched, index, text, settings)]
        matched.unplaced = left
    _place_constants(matched, heading.sheet or "", settings)
    _place_totals_as_a_fraction(matched)
    return matched


def _place_by_its_name(
    matched: SheetColumns, heading: Heading, index: int, picked_stems: set[str], settings: Settings
) -> None:
    """Place a column whose header is a spelling of one of ours, or else leave it among the unplaced."""
    spellings = _spellings(matched.kind.name)
    header = heading.row.cell(index)
    ours = mapped_name(header, settings)
    bare, zone = split_zone(ours)
    if zone and squash(bare) in spellings and spellings[squash(bare)][0].type == "time":
        names = [squash(bare)]
        matched.extra_columns["zone", index] = everywhere(zone, header)
    else:
        names = [squash(ours), squash(ours) + squash(heading.unit(index))]
        if ours != IGNORE and not mark_by_header(ours):
            names.append(squash(header))

    name = next((name for name in names if name in spellings), None)
    if name:
        column, unit, part = spellings[name]
        if column.stem not in picked_stems:
            _place(matched, index, header, column, unit, part)
    elif ours != IGNORE and (header or heading.sample(index)):
        matched.unplaced.append((index, header))


@cache
def _spellings(kind_name: str) -> dict[str, tuple[Column, str, str]]:
    spellings = {}
    for column in (column for column in KINDS[kind_name].columns if not column.by_layout):
        for stem in column.spellings:
            for unit in FAMILIES[column.unit] if column.unit else [""]:
                spellings[stem + unit] = spellings[unit + stem] = (column, unit, "")
            if column.type == "time":
                for part in ("date", "time"):
                    spellings[stem + part] = spellings[part + stem] = (column, "", part)
        if column.name in (TONNAGE, "fluoride_lb_per_hour", "concentration_mg_per_nm3"):  # its unit alone names it
            spellings |= {unit: (column, unit, "") for unit in FAMILIES[column.unit or ""] if len(unit) > 3}
    return spellings


@cache
def _by_fraction() -> dict[str, list[tuple[Column, str, str]]]:
    """Return the headers such as `Gaseous F (µg)`. One with no unit may be a mass or a concentration."""
    words_by_fraction = {
        "particulate": ("particulate", "particulates", "part"),
        "gaseous": ("gaseous", "gas", "hf"),
        "total": ("total",),
    }
    columns = [column for column in KINDS["lab_results"].columns if column.stem == "fluoride"]
    found = defaultdict(list)
    for fraction, words in words_by_fraction.items():
        names = set()
        for word, subject in product(words, ("", "f", "fluoride", "result")):
            names |= {word + subject, subject + word}
        for column in columns:
            for name, unit in product(names, ["", *FAMILIES[column.unit or ""]]):
                found[name + unit].append((column, unit, fraction))
    return dict(found)


def _place(matched: SheetColumns, index: int, header: str, column: Column, unit: str, part: str = "") -> None:
    conversion = FAMILIES[column.unit].get(unit, (1, 0)) if column.unit else (1, 0)
    matched.placed[column.name].append(Placed(index=index, header=header, unit=unit, conversion=conversion, part=part))


def _place_potline(matched: SheetColumns, index: int, header: str, settings: Settings) -> bool:
    """Place a header that names a potline, such as `L1`, `L1 (tonnes)` or `aluminum_short_tons_L1`."""
    if matched.kind.may_spread_over != "source":
        return False
    if not matched.spread and (matched.has("source") or matched.has(TONNAGE)):
        return False
    names = {squash(source.id): source.id for source in settings.sources}
    names |= {squash(theirs): names[squash(ours)] for theirs, ours in settings.ids.items() if squash(ours) in names}
    column = matched.kind.columns[-1]
    units = _after_a_potlines_name()
    text = squash(mapped_name(header, settings))
    for name, source_id in names.items():
        for rest in (text.removeprefix(name), text.removesuffix(name)):
            if rest != text and rest in units:
                matched.spread = "source"
                _place(matched, index, header, column, units[rest], source_id)
                return True
    return False


@cache
def _after_a_potlines_name() -> dict[str, str]:
    """Return each text that may follow a potline's name in a header of tonnage, with its unit."""
    units = {"": ""} | {unit: unit for unit in FAMILIES["short_tons"]}
    return units | {
        text: unit for text, (column, unit, _) in _spellings("production").items() if column.name == TONNAGE
    }


def _place_fraction(matched: SheetColumns, index: int, header: str, settings: Settings) -> bool:
    if matched.kind.may_spread_over != "fraction" or matched.placed.get("fraction"):
        return False
    fits = _by_fraction().get(squash(mapped_name(header, settings)), [])
    for column, unit, fraction in fits:
        matched.spread = "fraction"
        _place(matched, index, header, column, unit, fraction)
    return bool(fits)


def _place_unitless(matched: SheetColumns, index: int, header: str, settings: Settings) -> bool:
    """A known column with no unit, or a foreign one, must not pass as a column to ignore."""
    fits = _unitless_fits(matched.kind.name, mapped_name(header, settings))
    fits = [
        fit
        for fit in fits
        if not any(matched.has(column.name) for column in matched.kind.columns if column.stem == fit[0].stem)
    ]
    for column, unit in (fit for fit in fits if fit[0].stem == fits[0][0].stem):
        _place(matched, index, header, column, unit)
    return bool(fits)


@lru_cache(maxsize=2**14)
def _unitless_fits(kind_name: str, header: str) -> list[tuple[Column, str]]:
    """Return the columns with a unit that a header begins with the name of, each with the rest of the header."""
    text = squash(header)
    before_brackets = squash(re.split(r"[(\[]", header)[0])
    fits = []
    for column in KINDS[kind_name].columns:
        if not column.unit or column.by_layout or column.stem == "recovery":  # a bare recovery only repeats the others
            continue
        rests = {text.removeprefix(name) for name in column.spellings if len(name) > 1 and text.startswith(name)}
        unit = next((rest for rest in sorted(rests) if rest in ANY_UNIT or not rest), None)
        if unit is None and before_brackets in column.spellings and len(before_brackets) > 2:
            unit = text.removeprefix(before_brackets)
        if unit is not None:
            fits.append((column, unit))
    return fits


def _place_constants(matched: SheetColumns, tab: str, settings: Settings) -> None:
    """Fill in what a table leaves out because its tab is named for it, or because the plant has only one."""
    kind = matched.kind

    def give(name: str, text: str | None, where: str = TAB) -> None:
        column = kind.column(name)
        if text and column and not column.by_layout and not matched.has(name):
            matched.placed[name].append(everywhere(text, where))

    give("source", _source_named_in(tab, settings))
    give("source", kind.only_source_in(settings), "plant.toml")
    is_told_otherwise = any(matched.has(column.name) for column in kind.columns if column.by_layout)
    if _is_a_runs_name(tab) and not is_told_otherwise:
        give("run_id", tab)
    for name, pattern in _SAID_BY_A_TAB.items():
        found = re.search(pattern, words_of(tab))
        if found:
            give(name, found[1])


def _source_named_in(tab: str, settings: Settings) -> str | None:
    """Return the one source that a tab's name mentions, or else whatever in it looks like the name of a line."""
    ours_by_theirs = {source.id: source.id for source in settings.sources} | settings.ids
    named = set()
    for theirs, ours in ours_by_theirs.items():
        if re.search(rf"\b{re.escape(words_of(theirs))}\b", words_of(tab)):
            named.add(ours)
    named &= {source.id for source in settings.sources}
    if len(named) == 1:
        return named.pop()
    line = _A_LINE.search(tab)
    return line[0] if line else None


def _is_a_runs_name(tab: str) -> bool:
    return any(character.isdigit() for character in tab) and not _NO_RUN.fullmatch(tab)


def _place_totals_as_a_fraction(matched: SheetColumns) -> None:
    """A result that is headed `Total fluoride`, in a table with no column for the fraction, is the total."""
    if matched.kind.may_spread_over != "fraction" or matched.placed.get("fraction"):
        return
    results = matched.kind.needs_one_of
    headers = [at.header for name in results for at in matched.placed.get(name, []) if not at.part]
    if headers and all("total" in squash(header) for header in headers):
        matched.spread = "fraction"
        for name in results:
            matched.placed[name] = [replace(at, part=at.part or "total") for at in matched.placed[name]]
