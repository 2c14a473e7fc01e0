"""How a workbook sets a cell. It serves to show a sheet as its owner knows it, and bears on no value."""

import re
from typing import Any, NamedTuple

_PLAIN_NUMBER_FORMAT = re.compile(r"(?P<thousands>#,##)?0(?:\.(?P<decimals>0+))?(?:_\)|_ )?")
_WHITE = "FFFFFF"


class Look(NamedTuple):
    """`number` is a number as its format shows it, and is empty for any other cell."""

    is_bold: bool = False
    is_italic: bool = False
    is_shaded: bool = False
    number: str = ""


Looks = dict[tuple[int, int], Look]  # by a cell's line and column


def look_of(cell: Any) -> Look:
    """Return the look of one of openpyxl's cells."""
    is_solid = getattr(cell.fill, "patternType", None) == "solid"
    return Look(
        is_bold=bool(cell.font and cell.font.b),
        is_italic=bool(cell.font and cell.font.i),
        is_shaded=is_solid and not str(cell.fill.fgColor.rgb).endswith(_WHITE),
        number=_as_formatted(cell.value, cell.number_format),
    )


def _as_formatted(value: object, number_format: str) -> str:
    plain = _PLAIN_NUMBER_FORMAT.fullmatch(number_format.partition(";")[0])
    if plain is None or isinstance(value, bool) or not isinstance(value, int | float):
        return ""
    separator = "," if plain["thousands"] else ""
    return f"{value:{separator}.{len(plain['decimals'] or '')}f}"
