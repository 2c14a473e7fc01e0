"""Who has signed the version of a month that stands."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.events.decisions import SourceMonthSigned
from pipeline.events.event import SIGNED_IN
from pipeline.log.state import State

CAPACITIES = {"reviewer": "reviewer", "official": "responsible official"}


@dataclass(frozen=True)
class Signature:
    """`by` ends in "(signed in)" if the person had signed in to the web app."""

    seq: int
    by: str
    at: datetime
    role: str
    version: int
    reason: str
    source: str | None = None  # None if it is for the whole month

    @property
    def capacity(self) -> str:
        return f"{self.role} for {self.source}" if self.source else self.role


def last_closing(state: State, month: Month, source_id: str | None = None) -> int | None:
    """Return the last event that froze a month for one source, or for any."""
    seqs = []
    for (closed_month, closed_source), versions in state.closings.items():
        if closed_month == str(month) and (source_id is None or closed_source == fold(source_id)):
            seqs.append(versions[-1].seq)
    return max(seqs, default=None)


def signatures(state: State, month: Month, source_id: str | None = None) -> list[Signature]:
    """Return the signatures that stand for a month, or for one source in it.

    A signature for the whole month goes on covering a source for as long as that source is not restated.
    """
    standing = []
    for event in state.signatures:
        signed = event.payload
        signed_for = signed.source if isinstance(signed, SourceMonthSigned) else None
        if signed.month != str(month) or (source_id and signed_for and fold(signed_for) != fold(source_id)):
            continue
        closing = last_closing(state, month, signed_for or source_id)
        if closing is not None and closing <= signed.closing:
            standing.append(
                Signature(
                    seq=event.seq,
                    by=event.actor,
                    at=event.at,
                    role=signed.role,
                    version=signed.version,
                    reason=signed.reason,
                    source=signed_for,
                )
            )
    return standing


def signed_in_both_capacities(signed: Sequence[Signature]) -> list[str]:
    """Return a sentence for each person who signed both as reviewer and as responsible official."""
    roles_of: dict[str, set[str]] = {}
    names = {}
    for signature in signed:
        name = signature.by.removesuffix(SIGNED_IN)
        names[fold(name)] = name
        roles_of.setdefault(fold(name), set()).add(signature.role)
    both = [names[person] for person, roles in roles_of.items() if len(roles) > 1]
    return [f"One person, {name}, signed both as reviewer and as responsible official." for name in both]
