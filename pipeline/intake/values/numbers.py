"""Numbers as people write them: decimal commas, thousands separators and typographic minus signs."""

import re
from collections.abc import Iterable

from pipeline.intake.problems import AmbiguousCellError, CellError
from pipeline.intake.tables.table import WorkbookNumber

LARGEST_READABLE = 1e15
SMALLEST_READABLE = 1e-15
_EXPONENT = r"(?:[eE][+-]?\d{1,3})?"
_WHOLE = re.compile(rf"[+-]?\d+{_EXPONENT}", re.ASCII)
EITHER_WAY = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"  # 1,234 or 1.234
_EITHER_WAY = re.compile(EITHER_WAY, re.ASCII)
_WITH_MARK = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{other}]\d\d)*(?:[{other}]\d{{3}})+(?:[{mark}]\d*)?|\d+[{mark}]\d*|[{mark}]\d+)"
        + _EXPONENT,
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_GROUP_SPACE = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_MINUS_SIGNS = str.maketrans("−–", "--")


class NumberReader:
    """Reads one file's numbers. What `1,234` means is settled by the others, or by `decimal_mark`."""

    def __init__(self, setting: str | None, separator: str | None) -> None:
        self._setting = setting
        self._separator = separator
        self._marks_seen: set[str] = set()

    def learn(self, texts: Iterable[str]) -> None:
        for text in texts:
            text = _plain(text) if not isinstance(text, WorkbookNumber) else ""
            if not _EITHER_WAY.fullmatch(text):
                self._marks_seen.update(mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text))

    @property
    def has_evidence(self) -> bool:
        return bool(self._marks_seen)

    @property
    def mark(self) -> str | None:
        return next(iter(self._marks_seen)) if len(self._marks_seen) == 1 else self._setting

    @property
    def point_is_decimal(self) -> bool:
        """Return whether a point is the decimal mark.

        With nothing to go by it is, except among semicolons, which Excel writes where the comma is decimal.
        """
        return self.mark == "." if self.mark else not self._marks_seen and self._separator != ";"

    def number(self, cell: str) -> float:
        value = float(cell if isinstance(cell, WorkbookNumber) else self._with_point(_plain(cell)))
        if not (value == 0 or SMALLEST_READABLE < abs(value) < LARGEST_READABLE):
            raise CellError("is too large or too small to be a measurement. Correct it, or leave the cell empty")
        return value + 0.0

    def _with_point(self, text: str) -> str:
        if _WHOLE.fullmatch(text):
            return text
        if _EITHER_WAY.fullmatch(text):
            mark = "." if "." in text and self.point_is_decimal else self.mark
            if mark is None:
                raise AmbiguousCellError(
                    "could have a decimal mark or a thousands separator, and the rest of the file does not tell. "
                    'Set decimal_mark = "." or "," in plant.toml'
                )
        else:
            mark = next((mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text)), None)
            if mark is None:
                raise CellError("is not a number. Type the figure alone, in digits")
        return text.replace("," if mark == "." else ".", "").replace(",", ".")


def rough_number(cell: str) -> float | None:
    """Return a cell's size, for telling what a column holds. `1,234` may come out either way, so no fact uses this."""
    if isinstance(cell, WorkbookNumber):
        return float(cell)
    found = re.match(r"[^\d.,+-]{0,4}([+-]?[\d.,]*\d(?:[eE][+-]?\d{1,2})?)", _plain(cell))
    if found is None:
        return None
    for mark, pattern in _WITH_MARK.items():
        if pattern.fullmatch(found[1]):
            return float(found[1].replace("," if mark == "." else ".", "").replace(",", "."))
    return float(found[1]) if _WHOLE.fullmatch(found[1]) else None


def _plain(text: str) -> str:
    """Return a number without spaces, and with the sign in front: a recorder writes `+ 1.25`, and an ERP system
    `1,25-`.
    """
    text = _GROUP_SPACE.sub("", text.strip().translate(_MINUS_SIGNS))
    if text[-1:] == "-" and text[:1].isdigit():
        return "-" + text[:-1].rstrip()
    return text[0] + text[1:].lstrip() if text[:1] in ("+", "-") else text
