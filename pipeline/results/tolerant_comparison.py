"""Compares a stored result with one that was worked out again, perhaps by another version of Python."""

import json
import math
import re
from typing import Any

RELATIVE_TOLERANCE = 1e-9  # sums and correlations differ in their last digits from Python 3.12 on
ABSOLUTE_TOLERANCE = 1e-12
# A message quotes rounded figures, and a finding's basis is a digest of them. The figures themselves are compared.
_FROM_A_FIGURE = re.compile(r"\b[0-9a-f]{16}\b|\d+\.\d+")


def say_the_same(stored_json: str, computed_json: str) -> bool:
    """Return whether two texts have the same verdicts and words, and the same figures but for their last digits."""
    try:
        return stored_json == computed_json or _are_alike(json.loads(stored_json), json.loads(computed_json))
    except ValueError:
        return False


def _are_alike(stored: Any, computed: Any) -> bool:
    if isinstance(stored, dict) and isinstance(computed, dict):
        return stored.keys() == computed.keys() and all(_are_alike(stored[key], computed[key]) for key in stored)
    if isinstance(stored, list) and isinstance(computed, list):
        return len(stored) == len(computed) and all(map(_are_alike, stored, computed))
    if isinstance(stored, str) and isinstance(computed, str):
        return _FROM_A_FIGURE.sub("", stored) == _FROM_A_FIGURE.sub("", computed)
    if isinstance(stored, int | float) and isinstance(computed, int | float):
        return math.isclose(stored, computed, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)
    return stored is None and computed is None
