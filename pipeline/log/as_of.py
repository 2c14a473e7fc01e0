"""The log as it stood at a moment of the past, though a wrong clock may have misdated some of it."""

from bisect import bisect_right
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

from pipeline.base.errors import UsageError
from pipeline.base.periods import as_instant
from pipeline.events.event import AnyEvent

AsOf = int | datetime | str


def events_as_of(events: list[AnyEvent], as_of: AsOf, zone: ZoneInfo) -> tuple[list[AnyEvent], datetime]:
    """Return the log up to a sequence number or a time, and that time. A transaction is known whole or not at all."""
    now = datetime.now(UTC)
    transaction_ends = _transaction_ends(events)
    not_in_the_future = [event for event in transaction_ends if event.at <= now + timedelta(1)]
    dated = _rightly_dated(not_in_the_future) or transaction_ends

    if isinstance(as_of, int) or (isinstance(as_of, str) and as_of.strip().lstrip("-").isdecimal()):
        seq = int(as_of)
        if not 1 <= seq <= len(events):
            raise UsageError(f"There is no event {as_of}. The log runs from 1 to {len(events)}.")
        last = next(event for event in transaction_ends if event.seq >= seq)
        known_at = next((event.at for event in dated if event.seq >= last.seq), now)
        return events[: last.seq], known_at

    moment = as_instant(as_of, zone, end_of_day=True)
    if moment < dated[0].at:
        raise UsageError(
            f"Nothing was known at {as_of}: the log starts at {dated[0].at:%Y-%m-%d %H:%M} UTC. Give a later time."
        )
    if moment >= now:
        return events, moment
    last = dated[bisect_right(dated, moment, key=lambda event: event.at) - 1]
    return events[: last.seq], moment


def _transaction_ends(events: list[AnyEvent]) -> list[AnyEvent]:
    """Return the last event of each transaction. A transaction's events all have the same time."""
    ends = [event for event, following in pairwise(events) if following.at != event.at]
    return ends + events[-1:]


def _rightly_dated(events: list[AnyEvent]) -> list[AnyEvent]:
    """Return the longest sequence among the events whose times are in order. The others had a wrong clock.

    This is the usual search for a longest increasing subsequence.
    """
    best_ends: list[int] = []  # for each length, the position at which the earliest sequence of that length ends
    predecessors: list[int | None] = []
    for position, event in enumerate(events):
        length = bisect_right(best_ends, event.at, key=lambda end: events[end].at)
        predecessors.append(best_ends[length - 1] if length else None)
        if length == len(best_ends):
            best_ends.append(position)
        else:
            best_ends[length] = position

    newest_first = []
    at = best_ends[-1] if best_ends else None
    while at is not None:
        newest_first.append(events[at])
        at = predecessors[at]
    return newest_first[::-1]
