"""The log as it stood at a moment of the past, though a wrong clock may have misdated some of it."""

from bisect import bisect_left, bisect_right
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

from pipeline.base.errors import UsageError
from pipeline.base.periods import as_instant
from pipeline.events.event import AnyEvent

AsOf = int | datetime | str


def events_as_of(events: list[AnyEvent], as_of: AsOf, zone: ZoneInfo) -> tuple[list[AnyEvent], datetime]:
    """The log up to a sequence number or a time, and that time. A transaction is known whole or not at all."""
    lasts = [event for event, after in pairwise([*events, None]) if event and (not after or after.at != event.at)]
    now = datetime.now(UTC)
    dated = _rightly_dated([event for event in lasts if event.at <= now + timedelta(1)]) or lasts
    if isinstance(as_of, int) or (isinstance(as_of, str) and as_of.strip().lstrip("-").isdecimal()):
        if not 1 <= int(as_of) <= len(events):
            raise UsageError(f"There is no event {as_of}. The log runs from 1 to {len(events)}.")
        last = lasts[bisect_left(lasts, int(as_of), key=lambda event: event.seq)]
        return events[: last.seq], next((event.at for event in dated if event.seq >= last.seq), now)
    moment = as_instant(as_of, zone, end_of_day=True)
    if moment < dated[0].at:
        raise UsageError(f"Nothing was known at {as_of}: the log starts at {dated[0].at:%Y-%m-%d %H:%M} UTC.")
    last = dated[bisect_right(dated, moment, key=lambda event: event.at) - 1]
    return events if moment >= now else events[: last.seq], moment


def _rightly_dated(lasts: list[AnyEvent]) -> list[AnyEvent]:
    """The most transactions whose times are in order. Any other counts from the next of these."""
    tails: list[int] = []
    before: list[int | None] = []
    for position, event in enumerate(lasts):
        length = bisect_right(tails, event.at, key=lambda tail: lasts[tail].at)
        before.append(tails[length - 1] if length else None)
        tails[length : length + 1] = [position]
    found = []
    at = tails[-1] if tails else None
    while at is not None:
        found.append(lasts[at])
        at = before[at]
    return found[::-1]
