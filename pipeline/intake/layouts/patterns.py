"""A layout's patterns, in which `*` is any text and `{}` is the text that is wanted."""

import re
from functools import lru_cache

from pipeline.settings.layout import MOST_WILDCARDS

MOST_CHARACTERS = 200  # with few wildcards, this bounds the work of a match


@lru_cache(maxsize=512)
def _compiled(pattern: str) -> re.Pattern[str]:
    parts = re.split(r"(\*|\{\})", " ".join(pattern.split()))
    return re.compile("".join({"*": ".*", "{}": "(.+)"}.get(part) or re.escape(part) for part in parts), re.IGNORECASE)


def part_of(pattern: str, text: str) -> str | None:
    """Return what `{}` stands for, or else the whole text, or None if the pattern does not fit."""
    if len(text) > MOST_CHARACTERS or pattern.count("*") > MOST_WILDCARDS:
        return text if pattern == "*" else None
    found = _compiled(pattern).fullmatch(" ".join(text.split()))
    if found is None:
        return None
    return found[1].strip() if found.groups() else text


def fits_any(patterns: tuple[str, ...], text: str) -> bool:
    return any(part_of(pattern, text) is not None for pattern in patterns)
