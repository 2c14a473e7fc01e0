"""Whether two results are the same in every part. `==` is not enough, since it leaves out a result's working."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from datetime import datetime
from functools import cache
from operator import is_
from typing import Any

_PLAIN = (str, int, float, set, frozenset)


def are_the_same(first: Any, second: Any) -> bool:
    if first is second:
        return True
    if type(first) is not type(second):
        return False
    if isinstance(first, _PLAIN):
        return bool(first == second)
    if isinstance(first, tuple | list):
        return _have_the_same_items(first, second)
    if isinstance(first, dict):
        return list(first) == list(second) and _have_the_same_items(first.values(), second.values())
    if isinstance(first, datetime):
        return bool(first == second and first.utcoffset() == second.utcoffset())
    values_of = _reader_of_fields(first.__class__)
    if values_of:
        return _have_the_same_items(values_of(first), values_of(second))
    return bool(first == second)


def _have_the_same_items(first: Any, second: Any) -> bool:
    if len(first) != len(second):
        return False
    return all(map(is_, first, second)) or all(map(are_the_same, first, second))


@cache
def _reader_of_fields(of_type: type) -> Callable[[Any], list[Any]] | None:
    """Return None for a type that is no dataclass, or that is equal only to itself."""
    if not is_dataclass(of_type) or of_type.__eq__ is object.__eq__:
        return None
    names = [field.name for field in fields(of_type)]
    return lambda record: [getattr(record, name) for name in names]
