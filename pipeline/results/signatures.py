"""Who has signed the version of a month that stands."""

from dataclasses import dataclass
from datetime import datetime

from pipeline.base.periods import Month
from pipeline.log.state import State

ROLES = {"reviewer": "reviewer", "official": "responsible official"}


@dataclass(frozen=True)
class Signature:
    """`by` ends in "(signed in)" if the web app checked the person's password."""

    seq: int
    by: str
    at: datetime
    role: str
    version: int
    reason: str


def last_closing(state: State, month: Month) -> int | None:
    return max((own[-1].seq for (of, _), own in state.closings.items() if of == str(month)), default=None)


def signatures(state: State, month: Month) -> list[Signature]:
    closing = last_closing(state, month)
    return [
        Signature(event.seq, event.actor, event.at, event.payload.role, event.payload.version, event.payload.reason)
        for event in state.signatures
        if event.payload.closing == closing
    ]
