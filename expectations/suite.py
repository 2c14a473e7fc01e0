"""What a suite is made of, and what running one gives."""

from dataclasses import dataclass
from typing import Literal

MUST_NOT_BE_BLANK = "must not be blank"


class SuiteError(Exception):
    """A suite could not run. That is never a pass."""


@dataclass(frozen=True)
class Criterion:
    """One expectation on one column. Only `given` objects to an empty cell: the others leave it to that one."""

    column: str
    test: Literal["given", "between", "one_of", "above", "at_least"]
    says: str  # what must hold, in a technician's words
    low: float | None = None
    high: float | None = None
    low_is_outside: bool = False
    allowed: tuple[str, ...] = ()
    other: str | None = None  # the column that `above` and `at_least` compare with
    when: tuple[str, tuple[str, ...]] | None = None  # only on rows where this column has one of these values
    check: str | None = None  # the finding that a failure raises


@dataclass(frozen=True)
class Suite:
    name: str
    criteria: tuple[Criterion, ...]


@dataclass(frozen=True)
class Result:
    criterion: Criterion
    failed_rows: tuple[int, ...]


When = tuple[str, tuple[str, ...]] | None


def given(*columns: str, when: When = None) -> tuple[Criterion, ...]:
    return tuple(Criterion(column, "given", MUST_NOT_BE_BLANK, when=when) for column in columns)


def between(column: str, low: float, high: float, unit: str = "", *, when: When = None) -> Criterion:
    return Criterion(
        column=column,
        test="between",
        says=f"must be from {low:,g} to {high:,.10g} {unit}".strip(),
        low=low,
        high=high,
        when=when,
    )


def positive(column: str, high: float, unit: str = "", *, when: When = None) -> Criterion:
    says = f"must be above 0 and at most {high:,.10g} {unit}".strip()
    return Criterion(column=column, test="between", says=says, low=0, high=high, low_is_outside=True, when=when)


def one_of(column: str, allowed: tuple[str, ...], *, says: str = "", when: When = None) -> Criterion:
    return Criterion(column, "one_of", says or f"must be one of: {', '.join(allowed)}", allowed=allowed, when=when)


def above(column: str, other: str, says: str) -> Criterion:
    return Criterion(column, "above", says, other=other)
