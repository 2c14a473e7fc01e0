"""Conflicts as a person reads them."""

from dataclasses import dataclass

from pipeline.log.state import State


@dataclass(frozen=True)
class Conflict:
    """A value that differs from the one that stands. For readings, one conflict covers a file's sensor."""

    id: int
    status: str
    kind: str
    file: str
    message: str


def conflicts(state: State) -> list[Conflict]:
    return [
        Conflict(
            id=seq,
            status=conflict.status,
            kind=conflict.raised.payload.kind,
            file=state.name_of(conflict.raised),
            message=conflict.raised.payload.message,
        )
        for seq, conflict in state.conflicts.items()
    ]
