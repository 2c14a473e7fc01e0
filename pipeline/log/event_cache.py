"""The events and the state that this process last read from a store, so that it need read only what is new."""

from dataclasses import dataclass, field
from pathlib import Path

from pipeline.events.event import AnyEvent, Event
from pipeline.log.duckdb_engines import Connection, rows_of
from pipeline.log.state import State

MOST_KEPT = 3
# A quick sum over every column, which shows whether the events that were read are still those in the store.
_FINGERPRINTS = """
SELECT coalesce(sum(mark) FILTER (seq <= ?), 0), coalesce(sum(mark), 0)
FROM (SELECT seq, hash(events) AS mark FROM events)"""


@dataclass
class CachedEvents:
    events: list[AnyEvent] = field(default_factory=list)
    fingerprint: int = 0
    sound_until_seq: int = 0  # the hashes up to this event have been checked
    _state: State = field(default_factory=State)
    _applied_count: int = 0

    def state(self) -> State:
        """Return a state of all the events, which the caller may go on with."""
        state = self._state.copy()
        if self._applied_count < len(self.events):
            for event in self.events[self._applied_count :]:
                state.apply(event)
            self._state = state.copy()
            self._applied_count = len(self.events)
        return state


_KEPT: dict[Path, CachedEvents] = {}  # the one that was used last comes last


def cached_events(plant: Path, connection: Connection) -> CachedEvents:
    """Return all the events that are in the store now, of which only the new ones are read."""
    cached = _KEPT.pop(plant, CachedEvents())
    last_seq = cached.events[-1].seq if cached.events else 0
    ((of_those_kept, of_all),) = rows_of(connection, _FINGERPRINTS, last_seq)
    if of_those_kept != cached.fingerprint:
        cached = CachedEvents()
    if of_all != cached.fingerprint:
        newer = f"WHERE seq > {last_seq}" if cached.events else ""
        cached.events += [Event(*row) for row in connection.execute(f"FROM events {newer} ORDER BY seq").fetchall()]
        cached.fingerprint = of_all
    _KEPT[plant] = cached
    for other in list(_KEPT)[:-MOST_KEPT]:
        _KEPT.pop(other, None)
    return cached


def has_cached_events(plant: Path) -> bool:
    return plant in _KEPT
