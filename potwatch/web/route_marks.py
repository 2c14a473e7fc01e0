"""Marks each route with the least role that it needs. `application._admit` enforces the marks."""

from collections.abc import Callable
from typing import Any, TypeVar

ANYONE = "anyone"


F = TypeVar("F", bound=Callable[..., Any])


def needs(role: str) -> Callable[[F], F]:
    """A route without this is closed to everyone."""

    def marked(view: F) -> F:
        vars(view)["role"] = role
        return view

    return marked
