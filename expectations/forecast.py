"""What a suite will say of a frame, without the seconds that importing Great Expectations takes.

This serves a layout that is only being tried. A file is taken, or refused, by Great Expectations' own verdict.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from expectations.suite import Criterion, Result, Suite


def forecast_suite(suite: Suite, columns: Mapping[str, Sequence[Any]]) -> list[Result]:
    results = []
    for criterion in suite.criteria:
        rows: Sequence[int] = range(len(columns[criterion.column]))
        if criterion.when:
            rows = [row for row in rows if columns[criterion.when[0]][row] in criterion.when[1]]
        others = columns[criterion.other or criterion.column]
        failed = [row for row in rows if not _passes(criterion, columns[criterion.column][row], others[row])]
        results.append(Result(criterion, tuple(failed)))
    return results


def _passes(criterion: Criterion, cell: Any, other: Any) -> bool:
    if cell is None or other is None:
        return criterion.test != "given"
    match criterion.test:
        case "one_of":
            return cell in criterion.allowed
        case "above":
            return bool(cell > other)
        case "at_least":
            return bool(cell >= other)
        case "between":
            is_on_the_low_bound = criterion.low_is_outside and cell == criterion.low
            is_too_low = criterion.low is not None and cell < criterion.low
            is_too_high = criterion.high is not None and cell > criterion.high
            return not (is_on_the_low_bound or is_too_low or is_too_high)
    return True
