"""A sheet's row, read with what stands beside its values."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

from pipeline.events.facts import Values
from pipeline.intake.problems import CellError, quoted
from pipeline.intake.sheets.extra_columns import SAY_WHICH_TONS, with_tons
from pipeline.intake.sheets.headers import Placed, SheetColumns
from pipeline.intake.sheets.kinds import Column
from pipeline.intake.tables.table import Row, unmistakable
from pipeline.intake.values.marks import (
    Role,
    decoded,
    dilution_figure,
    how_to_ignore,
    is_a_sample,
    is_fluoride,
    is_good,
    number_code,
    sign_of,
)
from pipeline.intake.values.spelling import BARE_TONS, FAMILIES, SENSOR_UNIT_SPELLINGS, Conversion, readable, squash
from pipeline.intake.values.zones import Clock, clock_named
from pipeline.settings.plant import Settings

T = TypeVar("T")
_CALIBRATION_UNITS = {
    "threshold_ft_per_min": ("ft/min",),
    "threshold_m_per_min": ("m/min",),
    "point_c": ("degC",),
    "point_f": ("degF",),
}


class MarkError(Exception):
    def __init__(self, at: Placed, row: Row, cause: object) -> None:
        self.header = at.header
        self.text = at.text(row)
        self.cause = str(cause)


@dataclass
class MarkedRow:
    matched: SheetColumns
    row: Row
    settings: Settings

    def _read(self, at: Placed, reader: Callable[[str, str], T]) -> T:
        try:
            return reader(decoded(at.text(self.row), at.header, self.settings), at.header)
        except CellError as error:
            raise MarkError(at, self.row, error) from None

    def _is_good(self, text: str, header: str) -> bool:
        is_a_failed_check = self.matched.kind.has_checks and re.fullmatch(r"(?i)fail(ed)?|bad", text)
        return bool(is_a_failed_check) or is_good(text, header, self.settings.quality)

    def why_left_out(self) -> str | None:
        if self.row.struck & self.matched.read_indexes:
            return "a row that is struck through"
        tests: dict[Role, Callable[[str, str], bool]] = {
            "analyte": is_fluoride,
            "sample_type": is_a_sample,
            "status": self._is_good,
        }
        for role, counts in tests.items():
            places = self.matched.marks.get(role, [])
            results = [self._read(at, counts) for at in (places[:1] if role == "analyte" else places)]
            if not all(results):
                at = places[results.index(False)]
                return f"a row with {quoted(at.text(self.row))} in {at.header if at.index < 0 else quoted(at.header)}"
        return None

    def require_understood(self, values: Values) -> None:
        marks = self.matched.marks
        kind = self.matched.kind
        for at in (*marks.get("multiplier", ()), *marks.get("dilution", ())):
            same = kind.column("dilution") and number_code(dilution_figure(at.text(self.row))) == values["dilution"]
            if at.text(self.row) and number_code(at.text(self.row)) != 1 and not same:
                raise MarkError(
                    at, self.row, f"would change the figure. Work it into the value, and {how_to_ignore(at.header)}"
                )
        for at in marks.get("unit", ()):  # of a calibration, whose checks name their unit
            unit = SENSOR_UNIT_SPELLINGS.get(squash(at.text(self.row)))
            wanted = _CALIBRATION_UNITS.get(values["check"])
            if wanted and at.text(self.row) and unit not in wanted:
                raise MarkError(
                    at, self.row, f"is not the unit of the check {values['check']}. Name the check for its unit"
                )
        for at in marks.get("analyte", [])[:1] if kind.column("fraction") else ():
            named = re.search(r"(?i)particulate|gaseous", at.text(self.row))
            if named and named[0].lower() != values["fraction"]:
                raise MarkError(at, self.row, f"is not the row's fraction, {values['fraction']}. Correct one of them")

    def cells(self, column: Column, places: list[Placed]) -> list[tuple[Placed, str]]:
        """Return each of a column's cells, in the unit of this row, and with any sign, AM or PM that stands
        beside it.
        """
        found = []
        for at in places:
            text = at.text(self.row)
            extra_columns = self.matched.extra_columns
            if (sign := extra_columns.get(("sign", at.index))) and (written := self._read(sign, sign_of)):
                text = _with_its_sign(text, written)
            if (half := extra_columns.get(("am_pm", at.index))) and text:
                text = f"{text} {half.text(self.row)}".strip()
            unit = extra_columns.get(("unit", at.index))
            if resolved := self._in_its_unit(column, at, unit) if unit and column.unit and text else at:
                found.append((resolved, dilution_figure(text) if column.name == "dilution" else text))
        return found

    def _in_its_unit(self, column: Column, at: Placed, unit: Placed) -> Placed | None:
        """Return the cell in the unit that its row gives, or None if that is the unit of the column's twin."""
        name = squash(decoded(unit.text(self.row), unit.header, self.settings)) or at.unit
        family = FAMILIES[column.unit or ""]
        if name not in family and self._is_the_twins_unit(name, column, at):
            return None
        if at.unit:
            if not _agrees_with_the_header(name, family, at):
                cause = f"is not the unit of {quoted(at.header)}, {readable(at.unit)}. Correct the one that is wrong"
                raise MarkError(unit, self.row, cause)
            if at.conversion != BARE_TONS:
                return at
        if name not in family:
            cause = f"is not a unit that {quoted(at.header)} can be in. Give one such as {readable(next(iter(family)))}"
            raise MarkError(unit, self.row, cause)

        resolved = replace(at, unit=name, conversion=family[name])
        if family[name] != BARE_TONS:
            return resolved
        if self.settings.tons is None:
            raise MarkError(unit, self.row, SAY_WHICH_TONS)
        return with_tons(column, resolved, self.settings)

    def _is_the_twins_unit(self, unit_name: str, column: Column, at: Placed) -> bool:
        """A column's twin holds the same fact in another kind of unit, as a concentration does beside a mass."""
        for twin in self.matched.kind.columns:
            if twin.stem == column.stem and unit_name in FAMILIES[twin.unit or ""]:
                return not at.unit or bool(self.matched.placed.get(twin.name))
        return False

    def clock(self, places: list[Placed]) -> Clock | None:
        zones = [zone for at in places if (zone := self.matched.extra_columns.get(("zone", at.index)))]
        return self._read(zones[0], lambda text, _: clock_named(text, self.settings.zone)) if zones else None


def _with_its_sign(text: str, sign: str) -> str:
    """Return a result with the sign from its own column. A `<` beside an empty cell is a non-detect."""
    if text.startswith(sign):
        return text
    if text:
        return sign + unmistakable(text)
    return "ND" if sign == "<" else ""


def _agrees_with_the_header(unit_name: str, family: dict[str, Conversion], at: Placed) -> bool:
    """Return whether a row's unit is that of its header. A bare `tons` on either side agrees with any ton."""
    conversion = family.get(unit_name)
    if at.conversion == BARE_TONS:
        return conversion in (BARE_TONS, (1, 0), family.get("tonnes"))
    header_is_a_ton = at.unit[0] in "stmu"  # short tons, tonnes, metric tons, US tons
    return conversion == at.conversion or (conversion == BARE_TONS and header_is_a_ton)
