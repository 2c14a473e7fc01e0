"""What one sensor read during one run."""

from collections.abc import Sequence
from typing import NamedTuple


class Summary(NamedTuple):
    """Of a sensor's valid readings with start < stamp ≤ end, dead zeros aside, in English units."""

    readings: int = 0
    mean: float | None = None
    positive_mean: float | None = None
    negatives: int = 0
    filled_slots: int = 0
    flat: bool = False
    uneven: bool = False
    lines: Sequence[Sequence[int]] = ()  # block, first line, last line
