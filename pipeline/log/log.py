"""Reads the log, and appends to it in transactions."""

import getpass
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb

from pipeline.base.errors import StoreError
from pipeline.base.text import canonical_json, printable
from pipeline.events.event import GENESIS_HASH, SIGNED_IN, VERSION, AnyEvent, Event, Q, SignedIn, those
from pipeline.events.facts import ROW_TYPES
from pipeline.log.duckdb_engines import Connection, rows_of
from pipeline.log.event_cache import CachedEvents, cached_events
from pipeline.log.state import State
from pipeline.log.store import READINGS_COLUMNS, connected, mark_the_format

MAX_CLOCK_JUMP_DAYS = 731
_CLOCK_ADJUSTMENT = timedelta(minutes=1)
_EVENTS_PER_INSERT = 5000
_THREAD_LOCKS: dict[Path, "threading.RLock"] = {}


def current_user() -> str:
    try:
        return os.environ.get("POTWATCH_USER") or getpass.getuser()
    except (OSError, KeyError):
        return "unknown"


def without_a_claim_to_be_signed_in(name: str) -> str:
    return re.sub(r"(?i)\W*\bsigned\W*in\b\W*", " ", name).strip()


def _actor_name(actor: str | None) -> str:
    """A name that is only typed cannot pass for one that was signed in."""
    name = without_a_claim_to_be_signed_in(printable(actor or current_user())) or "unknown"
    return name + SIGNED_IN if isinstance(actor, SignedIn) else name


class Log:
    """An open store. A rehearsal keeps what is appended in memory, and stores nothing.

    With `resume`, it goes on from the events that this process has already read.
    """

    def __init__(self, plant: Path, connection: Connection, *, rehearsal: bool = False, resume: bool = False) -> None:
        self.plant = plant
        self.connection = connection
        self.rehearsal = rehearsal
        self.blocks_read: dict[tuple[int, str], Any] = {}  # by id and digest. `standing_readings` fills and uses it
        self.summaries_made: dict[str, str] = {}  # from the readings, as JSON by key
        self._resumes = resume
        self._has_appended = False
        self._tables_found: set[str] = set()
        self.readings_target = "rehearsed_readings" if rehearsal else "readings"
        self.readings_source = "(FROM readings UNION ALL FROM rehearsed_readings)" if rehearsal else "readings"
        if rehearsal:
            connection.execute(f"CREATE TEMP TABLE rehearsed_readings ({READINGS_COLUMNS})")

    @cached_property
    def events(self) -> list[AnyEvent]:
        return list(self.cached.events) if self._resumes else self.select("true")

    @cached_property
    def state(self) -> State:
        if not self._resumes:
            return State.of(self.events)
        state = self.cached.state()
        for event in self.events[len(self.cached.events) :]:
            state.apply(event)
        return state

    @cached_property
    def cached(self) -> CachedEvents:
        return cached_events(self.plant, self.connection)

    def read_again(self) -> None:
        """Take the events from the store alone, and nothing from what this process had kept."""
        self._resumes = False
        vars(self).pop("events", None)
        vars(self).pop("state", None)
        vars(self).pop("_last_event_as_opened", None)

    @property
    def _has_its_events(self) -> bool:
        """Return whether the events are in memory already, so that no query is needed."""
        return "events" in vars(self) or (self._resumes and "cached" in vars(self))

    @property
    def head(self) -> AnyEvent | None:
        """Return the last event, without reading the rest of the log."""
        events = self.events if self._has_its_events else self._last_event_as_opened
        return events[-1] if events else None

    @cached_property
    def _last_event_as_opened(self) -> list[AnyEvent]:
        """A transaction reads all the events first, so this is not used once anything has been appended."""
        return self.select("seq = ?", self.head_seq)

    @property
    def _stored_events_in_memory(self) -> list[AnyEvent] | None:
        """Return the store's events, without any that are rehearsed, if no query is needed for them."""
        if not self.rehearsal:
            return self.events if self._has_its_events else None
        return self.cached.events if self._resumes and "cached" in vars(self) else None

    @property
    def head_seq(self) -> int:
        events = self._stored_events_in_memory
        if events is not None:
            return events[-1].seq if events else 0
        return int(self.rows("SELECT coalesce(max(seq), 0) FROM events")[0][0])

    def rows(self, sql: str, *parameters: object) -> list[Any]:
        return rows_of(self.connection, sql, *parameters)

    def select(self, where: str, *parameters: object) -> list[AnyEvent]:
        rows = self.rows(f"FROM events WHERE {where} ORDER BY seq", *parameters)
        return [Event(*row) for row in rows]

    def hashes_at(self, seq: int) -> list[str]:
        """Return the hash of the event with this number, without reading its content. A damaged log may have none."""
        events = self._stored_events_in_memory or []
        if 0 < seq <= len(events) and events[seq - 1].seq == seq:
            return [events[seq - 1].hash]
        rows = self.rows("SELECT hash FROM events WHERE seq = ?", seq)
        return [found for (found,) in rows]

    def of_type(self, payload: type[Q]) -> list[Event[Q]]:
        """Return the events of one type, without reading the rest of the log."""
        return those(payload, self.select("type = ?", payload.TYPE))

    def has_table(self, name: str) -> bool:
        """A table that was found is not looked for again, since none is dropped while the store is open."""
        if name not in self._tables_found:
            rows = self.rows("SELECT table_name FROM duckdb_tables()")
            self._tables_found = {table for (table,) in rows}
        return name in self._tables_found

    @contextmanager
    def transaction(self, actor: str | None = None, *, trust_the_clock: bool = False) -> Iterator["Transaction"]:
        """All of it is stored, or none. `state` follows each append, and forgets them on a rollback."""
        recorded_at = self._next_time(trust_the_clock)
        transaction = Transaction(self, _actor_name(actor), recorded_at, [])
        try:
            with self.atomically():
                yield transaction
                if not self.rehearsal:
                    self._insert(transaction.events)
        except BaseException:
            if transaction.events:
                del self.state
            raise
        self.events += transaction.events
        self._has_appended |= bool(transaction.events)

    def require_a_believable_clock(self, now: datetime) -> None:
        last = self.head
        if last and abs(now - last.at) > timedelta(MAX_CLOCK_JUMP_DAYS):
            raise StoreError(
                f"The computer's clock says {now:%Y-%m-%d}, and the last event is from {last.at:%Y-%m-%d}. Nothing is "
                "recorded until the clock is set right, or a person confirms it: "
                '`potwatch confirm-clock --reason "why"`.'
            )

    def _next_time(self, trust_the_clock: bool) -> datetime:
        """Return the true time, even after an event that a wrong clock dated later.

        No two transactions in a row share one.
        """
        now = datetime.now(UTC)
        head = self.state.head
        if not trust_the_clock:
            self.require_a_believable_clock(now)
        if head and timedelta() <= head.at - now < _CLOCK_ADJUSTMENT:
            now = head.at + timedelta(microseconds=1)
        return now.replace(tzinfo=None)

    @contextmanager
    def atomically(self) -> Iterator[None]:
        self.connection.begin()
        try:
            yield
            self.connection.commit()
        except BaseException:
            with suppress(duckdb.Error):
                self.connection.rollback()
            raise

    def _insert(self, events: list[AnyEvent]) -> None:
        if events and not self._has_appended:
            mark_the_format(self.connection)
        names = [field.name for field in fields(Event)]
        columns = ", ".join(f"row[{position}]" for position in range(1, len(names) + 1))
        for start in range(0, len(events), _EVENTS_PER_INSERT):
            rows = [[getattr(event, name) for name in names] for event in events[start : start + _EVENTS_PER_INSERT]]
            self.rows(
                f"""INSERT INTO events SELECT {columns} FROM (SELECT unnest(from_json(?, '[["VARCHAR"]]')) AS row)""",
                canonical_json(rows),
            )


@dataclass
class Transaction:
    log: Log
    actor: str
    recorded_at: datetime
    events: list[AnyEvent]

    def append(
        self,
        payload: Q,
        *,
        kind: str | None = None,
        occurred_at: datetime | None = None,
        file_sha256: str | None = None,
        file_row: int | None = None,
    ) -> Event[Q]:
        """`kind` is that of a row's sheet."""
        head = self.log.state.head
        occurred = occurred_at.astimezone(UTC).replace(tzinfo=None) if occurred_at else self.recorded_at
        event = Event[Q](
            seq=head.seq + 1 if head else 1,
            type=ROW_TYPES[kind] if kind else payload.TYPE,
            version=VERSION,
            occurred_at=occurred,
            recorded_at=self.recorded_at,
            actor=self.actor,
            file_sha256=file_sha256,
            file_row=file_row,
            data_json=canonical_json(payload.stored()),
            previous_hash=head.hash if head else GENESIS_HASH,
            hash="",
        )
        event = replace(event, hash=event.true_hash())
        self.events.append(event)
        self.log.state.apply(event)
        return event


@contextmanager
def open_log(plant: Path, *, write: bool = False, rehearsal: bool = False, resume: bool = False) -> Iterator[Log]:
    # What is kept is for one thread at a time, also in a folder where the store's own lock cannot be taken.
    with connected(plant, write=write) as connection, _THREAD_LOCKS.setdefault(plant, threading.RLock()):
        yield Log(plant, connection, rehearsal=rehearsal, resume=resume)
