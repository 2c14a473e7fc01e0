"""Carries out what a person has confirmed, as long as it still does what they were shown."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from flask import request

from pipeline.base.errors import StaleError
from pipeline.recording.previews import Preview
from potwatch.plant import Plant

T = TypeVar("T")


@dataclass(frozen=True)
class ShownPreview:
    """The facts that a preview was made from, and the outcome that it showed."""

    basis: str
    outcome: str

    @classmethod
    def in_the_form(cls) -> "ShownPreview":
        return cls(request.form["basis"], request.form.get("outcome", ""))

    def confirm(self, plant: Plant, *, preview: Callable[[], Preview], act: Callable[[Plant], T]) -> T:
        """Act on the facts that were shown, or on newer ones that give the same outcome."""
        try:
            return act(plant.as_seen(self.basis))
        except StaleError:
            now = preview()
            if now.outcome != self.outcome:
                raise
        return act(plant.as_seen(now.basis))
