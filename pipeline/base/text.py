"""Small helpers for ids, numbers in messages, and content digests."""

import hashlib
import json
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any


@lru_cache(maxsize=2**16)
def fold(identifier: str) -> str:
    """Return the form in which ids are compared: case and stray spaces do not count."""
    return " ".join(identifier.split()).casefold()


def match_id(wanted: str, candidates: Iterable[str]) -> str | None:
    """Return the candidate that `wanted` names: itself, or the only one that differs just by leading zeros."""
    known = {fold(candidate): candidate for candidate in candidates}
    if fold(wanted) in known:
        return known[fold(wanted)]
    fits = [candidate for folded, candidate in known.items() if _unpadded(folded) == _unpadded(fold(wanted))]
    return fits[0] if len(fits) == 1 else None


def _unpadded(identifier: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", identifier)


def figure(value: float, digits: int = 6) -> str:
    """Return a number for reading: significant digits, with no exponent in the everyday range."""
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value + 0.0:.{digits}g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listed(items: Iterable[object], most: int = 6) -> str:
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def canonical_json(value: Any) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=str, allow_nan=False)


def digest(value: Any) -> str:
    return hashlib.sha256(canonical_json(value).encode()).hexdigest()


def printable(text: str) -> str:
    """Return one line that is safe on a terminal and in any encoding: control characters and stray bytes become `?`."""
    return "".join(character if character.isprintable() else "?" for character in " ".join(text.split()))


def command(*words: object) -> str:
    """Return a command to paste, quoted for cmd, PowerShell and sh alike. A name that a shell might run is left out."""
    texts = ["NAME" if re.search(r'["`$%\\!]', str(word)) else str(word) for word in words]
    quoted = [text if re.fullmatch(r"[A-Za-z0-9_./-]+", text) else f'"{text}"' for text in texts]
    return f"`potwatch {' '.join(quoted)}`"


def slug(identifier: str) -> str:
    """Return an id as a file name or an anchor that is safe on every system."""
    return f"{re.sub('[^a-z0-9]+', '-', fold(identifier))[:40].strip('-')}-{digest(fold(identifier))[:6]}"
