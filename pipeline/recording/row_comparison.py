"""Tells whether two rows are about the same thing, and whether they say the same of it."""

from math import isclose

from pipeline.base.text import figure, fold
from pipeline.events.facts import Key, Values
from pipeline.intake.sheets.kinds import Kind

SAME_VALUE_TOLERANCE = 1e-9


def key_of(kind: Kind, values: Values) -> Key:
    return tuple(_key_part(values[column]) for column in kind.key)


def _key_part(value: object) -> str:
    return figure(value, 9) if isinstance(value, float) else fold(str(value or ""))


def _same(old: object, new: object) -> bool:
    if isinstance(old, str) and isinstance(new, str):
        return fold(old) == fold(new)
    if isinstance(old, int | float) and isinstance(new, int | float):
        return isclose(old, new, rel_tol=SAME_VALUE_TOLERANCE, abs_tol=1e-12)
    return old == new


def differing(old: Values, new: Values) -> list[str]:
    return [name for name in new | old if not _same(old.get(name), new.get(name))]


def is_within(kind: Kind, whole: Values, part: Values) -> bool:
    """Return whether `part` says nothing that `whole` does not: it is the same, or the same with its result still
    blank.
    """
    blank = all(part.get(name) is None for name in kind.may_follow)
    return not set(differing(whole, part)) - set(kind.may_follow if blank else ())


def adds_to(kind: Kind, old: Values, new: Values) -> bool:
    return is_within(kind, new, old) and not is_within(kind, old, new)
