"""The state as the evaluation reads it. Every read of it is noted in the memo, so none can be forgotten."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any

from pipeline.base.memo import Memo, remembered, remembered_table
from pipeline.events.event import Event, Q
from pipeline.events.facts import ROW_TYPES, ConflictRaised, Key
from pipeline.log.state import Fact, State

_PLAIN_STATE = State()


class TrackedState(State):
    """It has each field of `State`, as the plain state of the memo's latest revision has it."""

    __hash__ = object.__hash__
    __eq__ = object.__eq__
    __repr__ = object.__repr__

    def __init__(self, memo: Memo, make_plain: Callable[[], State]) -> None:
        self.memo = memo
        self._make_plain = make_plain
        self._plain = _PLAIN_STATE
        self._plain_is_of_revision = -1
        dictionaries = [name for name, value in vars(_PLAIN_STATE).items() if isinstance(value, dict)]
        self._tables: dict[str, Any] = {name: self._field_by_key(name) for name in dictionaries}
        self._tables["facts"] = {kind: self._rows_of_kind(kind) for kind in ROW_TYPES}

    def changed(self, change: Callable[[State], State]) -> "TrackedState":
        """Return a state that follows this one, with a change that is only tried."""
        return TrackedState(self.memo, lambda: change(self._latest()))

    def _latest(self) -> State:
        self.memo.hold_for_this_revision_only()
        if self._plain_is_of_revision != self.memo.revision:
            self._plain = self._make_plain()
            self._plain_is_of_revision = self.memo.revision
        return self._plain

    @remembered
    def _whole_field(self, name: str) -> Any:
        return getattr(self._latest(), name)

    @remembered_table
    def _field_by_key(self, name: str) -> dict[Any, Any]:
        return dict(getattr(self._latest(), name))

    @remembered_table
    def _rows_of_kind(self, kind: str) -> dict[Key, list[Fact]]:
        return self._latest().facts.get(kind, {})

    def _field(self, name: str) -> Any:
        return self._tables[name] if name in self._tables else self._whole_field(name)

    @remembered
    def decided(self, payload: type[Q]) -> list[Event[Q]]:
        return super().decided(payload)

    @remembered
    def open_conflicts(self) -> list[Event[ConflictRaised]]:
        return super().open_conflicts()


for _field in fields(State):
    setattr(TrackedState, _field.name, property(partial(TrackedState._field, name=_field.name)))
