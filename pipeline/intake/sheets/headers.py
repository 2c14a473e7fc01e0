"""Matches a header row to a kind of sheet."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache

from pipeline.base.text import fold
from pipeline.intake.sheets.kinds import KINDS, Column, Kind
from pipeline.intake.tables.table import Row
from pipeline.intake.values.spelling import ANY_UNIT, BARE_TONS, FAMILIES, Conversion, squash
from pipeline.settings.plant import Settings

TONNAGE = "aluminum_short_tons"
_NEEDS_ONE_OF = {
    "lab_results": ("fluoride_ug", "fluoride_ug_per_ml"),
    "trains": ("meter_id", "meter_factor"),
    "train_lab": ("curve_ug", "molarity"),
}
_BARE_TONS = (
    'does not say short tons or tonnes. Name the unit in the header, or set tons = "short" or "metric" in plant.toml'
)


@dataclass(frozen=True)
class Placed:
    """Where a column is in a table, and in which unit."""

    index: int
    header: str
    unit: str = ""
    conversion: Conversion = (1, 0)
    part: str = ""  # "date" or "time" where a stamp takes two columns; a source's id in a column for each potline


@dataclass
class SheetColumns:
    kind: Kind
    header: Row
    placed: dict[str, list[Placed]] = field(default_factory=lambda: defaultdict(list))
    unit_problems: dict[str, tuple[str, str]] = field(default_factory=dict)  # by column: its header, and the cause
    ignored: list[str] = field(default_factory=list)
    wide: bool = False

    def has(self, name: str) -> bool:
        return bool(self.placed.get(name)) or name in self.unit_problems

    @property
    def missing(self) -> list[str]:
        needed = [c.name for c in self.kind.columns if not c.optional and not (self.wide and c.name == "source")]
        either = _NEEDS_ONE_OF.get(self.kind.name, ())
        lacks_either = bool(either) and not any(self.has(name) for name in either)
        return [name for name in needed if not self.has(name)] + [" or ".join(either)] * lacks_either

    @property
    def found(self) -> int:
        return sum(self.has(column.name) for column in self.kind.columns)


def own_names(settings: Settings) -> dict[str, str]:
    """The plant's headers, and the names that plant.toml gives them, both squashed."""
    return {squash(theirs): squash(ours) for theirs, ours in settings.columns.items()}


def own_ids(settings: Settings) -> dict[str, str]:
    return {fold(theirs): ours for theirs, ours in settings.ids.items()}


def match_header(kind: Kind, header: Row, settings: Settings) -> SheetColumns:
    matched, spellings, mapped = SheetColumns(kind, header), _spellings(kind.name), own_names(settings)
    unplaced = []
    for index, text in enumerate(header.cells):
        name = squash(text) if mapped.get(squash(text)) not in spellings else mapped[squash(text)]
        if name in spellings:
            column, unit, part = spellings[name]
            _place(matched, column, Placed(index, text, unit, part=part), settings)
        elif text:
            unplaced.append((index, text))
    if kind.name == "production" and not matched.has("source") and not matched.has(TONNAGE):
        unplaced = [(index, text) for index, text in unplaced if not _place_potline(matched, index, text, settings)]
    matched.ignored = [text for index, text in unplaced if not _place_unitless(matched, index, text)]
    return matched


def is_column_name(squashed: str) -> bool:
    return any(squashed in _spellings(kind) for kind in KINDS)


def _stems(column: Column) -> list[str]:
    return [squash(column.stem), *column.aliases.split()]


@cache
def _spellings(kind_name: str) -> dict[str, tuple[Column, str, str]]:
    spellings = {}
    for column in KINDS[kind_name].columns:
        for stem in _stems(column):
            for unit in FAMILIES[column.unit] if column.unit else [""]:
                spellings[stem + unit] = spellings[unit + stem] = (column, unit, "")
            if column.type == "time":
                for part in ("date", "time"):
                    spellings[stem + part] = spellings[part + stem] = (column, "", part)
        if column.name == TONNAGE:
            spellings |= {unit: (column, unit, "") for unit in FAMILIES["short_tons"] if len(unit) > 3}
    return spellings


def _place(matched: SheetColumns, column: Column, at: Placed, settings: Settings) -> None:
    conversion = FAMILIES[column.unit][at.unit] if column.unit else (1, 0)
    unit = at.unit
    if conversion == BARE_TONS:
        if settings.tons is None:
            matched.unit_problems[column.name] = at.header, _BARE_TONS
            return
        unit = "shorttons" if settings.tons == "short" else "tonnes"
        conversion = FAMILIES["short_tons"][unit]
    matched.placed[column.name].append(Placed(at.index, at.header, unit, conversion, at.part))


def _place_potline(matched: SheetColumns, index: int, header: str, settings: Settings) -> bool:
    """A header such as `L1`, `L1 (tonnes)` or `aluminum_short_tons_L1`."""
    names = {squash(source.id): source.id for source in settings.sources}
    names |= {squash(theirs): names[squash(ours)] for theirs, ours in settings.ids.items() if squash(ours) in names}
    column = matched.kind.columns[-1]
    units = {"": "tons"} | {unit: unit for unit in FAMILIES["short_tons"]}
    units |= {text: unit for text, (of, unit, _) in _spellings("production").items() if of is column}
    text = own_names(settings).get(squash(header), squash(header))
    for name, source_id in names.items():
        for rest in (text.removeprefix(name), text.removesuffix(name)):
            if rest != text and rest in units:
                matched.wide = True
                _place(matched, column, Placed(index, header, units[rest], part=source_id), settings)
                return True
    return False


def _place_unitless(matched: SheetColumns, index: int, header: str) -> bool:
    """A known column with no unit, or a foreign one, must not pass as a column to ignore."""
    text = squash(header)
    for column in matched.kind.columns:
        rests = {text.removeprefix(stem) for stem in _stems(column) if text.startswith(stem) and len(stem) > 1}
        if not column.unit or matched.has(column.name) or not rests & {"", *ANY_UNIT}:
            continue
        if column.stem == "detection_limit" and "" in rests:  # in the unit of the result
            result = matched.placed.get(f"fluoride_{column.unit}")
            if not result:
                continue
            matched.placed[column.name].append(Placed(index, header, result[0].unit, result[0].conversion))
        elif any(matched.has(other.name) for other in matched.kind.columns if other.stem == column.stem):
            continue
        else:
            matched.unit_problems[column.name] = header, f"has no unit that fits. Name the column {column.name}"
        return True
    return False
