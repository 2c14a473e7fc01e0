"""How a layout's texts meet a form's: labels with or without their units, and patterns with `*` and `{}`."""

import re
from functools import lru_cache

from pipeline.intake.values.spelling import squash

MOST_CHARACTERS = 200  # with few wildcards, this bounds the work of a match
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]\W*$")


def without_unit(label: str) -> str:
    return _BRACKETS.sub("", label).strip(" :")


def unit_in(label: str) -> str:
    found = _BRACKETS.search(label)
    return found[1].strip() if found else ""


def names(wanted: str, cell: str) -> bool:
    """`Meter temp` names `Meter temp (°C):`, and `Meter temp (°F)` does not."""
    return bool(squash(wanted)) and squash(wanted) in (squash(cell), squash(without_unit(cell)))


@lru_cache(maxsize=512)
def _compiled(pattern: str) -> re.Pattern[str]:
    parts = re.split(r"(\*|\{\})", " ".join(pattern.split()))
    return re.compile("".join({"*": ".*", "{}": "(.+)"}.get(part) or re.escape(part) for part in parts), re.IGNORECASE)


def part_of(pattern: str, text: str) -> str | None:
    """What `{}` stands for, or the whole text; None if it does not fit. An earlier wildcard takes all that it can."""
    found = _compiled(pattern).fullmatch(" ".join(text.split())) if len(text) <= MOST_CHARACTERS else None
    return None if found is None else found[1].strip() if found.groups() else text


def fits_any(patterns: tuple[str, ...], text: str) -> bool:
    return any(part_of(pattern, text) is not None for pattern in patterns)
