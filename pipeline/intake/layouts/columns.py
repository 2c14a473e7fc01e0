"""Tells what a name in a layout's `columns` means: a column of a sheet, or something that is read with one."""

from functools import cache
from typing import NamedTuple

from pipeline.intake.sheets.headers import column_spelled
from pipeline.intake.sheets.kinds import KINDS, Column
from pipeline.intake.values.spelling import FAMILIES, Conversion, squash
from pipeline.intake.values.stated_units import as_unit

# Any kind has these beside its own `helpers`.
HELPERS_OF_ANY_KIND = ("status",)
_HELPERS_UNITS = {"net_volume": "ft3"}


class Target(NamedTuple):
    """`stem` is the column's name without a unit. Its `columns` are twins, such as a mass and a concentration."""

    stem: str
    columns: tuple[Column, ...]
    unit: str = ""  # where the name has one, as `fluoride_ug` does

    @property
    def families(self) -> list[str]:
        """Return the kinds of unit that its value can be in."""
        if self.stem in _HELPERS_UNITS:
            return [_HELPERS_UNITS[self.stem]]
        return [column.unit for column in self.columns if column.unit]

    @property
    def is_a_figure(self) -> bool:
        return bool(self.families) or any(column.type in ("number", "result") for column in self.columns)

    def conversion(self, unit: str) -> tuple[str, Conversion] | None:
        """Return the family of a unit as written, and its conversion; or None if the value cannot be in it."""
        known = as_unit(unit)
        return next(((family, FAMILIES[family][known]) for family in self.families if known in FAMILIES[family]), None)


@cache
def target_of(kind_name: str, name: str) -> Target | None:
    """Return what a name in a layout means for a kind of sheet, or None if it means nothing."""
    kind = KINDS[kind_name]
    if name in (*HELPERS_OF_ANY_KIND, *kind.helpers):
        return Target(name, ())
    unit = ""
    stems = [column.stem for column in kind.columns if squash(column.stem) == squash(name)]
    if not stems and (spelled := column_spelled(kind_name, name)):
        stems = [spelled[0].stem]
        unit = spelled[1]
    stems = stems or [column.stem for column in kind.columns if squash(name) in column.spellings]
    if not stems:
        return None
    return Target(stems[0], tuple(column for column in kind.columns if column.stem == stems[0]), unit)


def names_for(kind_name: str) -> list[str]:
    """Return every name that a layout's table of a kind may have."""
    stems = dict.fromkeys(column.stem for column in KINDS[kind_name].columns)
    return [*stems, *KINDS[kind_name].helpers, *HELPERS_OF_ANY_KIND]
