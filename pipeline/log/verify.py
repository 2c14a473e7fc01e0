"""Checks the chain, the readings and the archive, and names the first thing that is wrong with each."""

from collections.abc import Collection, Iterator
from itertools import pairwise

from pipeline.events.event import GENESIS_HASH, AnyEvent, Event, those
from pipeline.events.facts import ReadingsRecorded
from pipeline.events.files import FileEvent, FileTaken, ReportKept, ScanAttached
from pipeline.log.archive import original_of, sha256_of
from pipeline.log.event_cache import has_cached_events
from pipeline.log.head_note import HEAD_NOTE_FILE, read_head_note
from pipeline.log.log import Log
from pipeline.log.state import Block, blocks_of

MIN_HASH_CHARACTERS = 12
_ROWS_PER_QUERY = 3_000_000


# `Event.true_hash` in SQL, for speed. Python looks again at what this suspects, as it does a name with an accent.
# It is also given the long events, such as closings, which it hashes several times faster.
_SUSPECT = r"""
CASE WHEN strlen(data) > 5000 THEN true ELSE hash IS DISTINCT FROM sha256(concat(
    '[', seq, ',"', type, '",', version, ',"', strftime(occurred_at, '%Y-%m-%dT%H:%M:%S.%f'), '","',
    strftime(recorded_at, '%Y-%m-%dT%H:%M:%S.%f'), '",', to_json(actor), ',',
    coalesce('"' || file_sha256 || '"', 'null'), ',', coalesce(file_row::VARCHAR, 'null'), ',"',
    replace(replace(data, '\', '\\'), '"', '\"'), '","', previous_hash, '"]')) END"""
_UNLINKED = f"""
SELECT count(*) FROM (
    SELECT seq != row_number() OVER log OR previous_hash != lag(hash, 1, '{GENESIS_HASH}') OVER log AS bad
    FROM events WINDOW log AS (ORDER BY seq)) WHERE bad"""


def head_note_fault(log: Log) -> str | None:
    seq, head_hash, _ = read_head_note(log.plant)
    if not seq or log.hashes_at(seq) == [head_hash]:
        return None
    return (
        f"The log no longer has event {seq} as it was written: it was cut short, or an older copy has taken its place. "
        f"If that is meant, delete {log.plant / HEAD_NOTE_FILE}."
    )


def chain_fault(log: Log, *, only_the_new: bool = False) -> str | None:
    """Return the first event that is missing, altered or out of order, in words, or None if the chain is whole.

    With `only_the_new`, events that this process has found sound are not hashed again, unless one of them has changed.
    """
    if not (only_the_new and has_cached_events(log.plant)):
        return None if _is_whole(log) else _first_fault(log)
    cached = log.cached
    if cached.sound_until_seq:
        is_whole = _each_follows_the_last(cached.events[cached.sound_until_seq - 1 :])
    else:
        is_whole = _is_whole(log)
    if not is_whole:
        return _first_fault(log)
    cached.sound_until_seq = len(cached.events)
    return None


def _is_whole(log: Log) -> bool:
    is_linked = log.rows(_UNLINKED) == [(0,)]
    return is_linked and all(event.true_hash() == event.hash for event in log.select(_SUSPECT))


def _each_follows_the_last(events: list[AnyEvent]) -> bool:
    for last, event in pairwise(events):
        if (event.seq, event.previous_hash, event.hash) != (last.seq + 1, last.hash, event.true_hash()):
            return False
    return True


def _first_fault(log: Log) -> str | None:
    previous_hash = GENESIS_HASH
    present = {event.previous_hash for event in log.events}
    for expected, event in enumerate(log.events, 1):
        if event.seq != expected:
            return (
                f"Event {expected} was removed or renumbered."
                if event.seq > expected
                else f"Event {event.seq} is doubled."
            )
        if event.previous_hash != previous_hash and previous_hash in present:
            return f"Event {event.seq} ({event.type}) is out of order: it does not follow event {expected - 1}."
        if event.true_hash() != event.hash:
            return f"Event {event.seq} ({event.type}) was altered: its hash does not fit its content."
        if event.previous_hash != previous_hash:
            return f"Event {expected - 1} was rewritten or replaced: event {event.seq} is chained to another."
        previous_hash = event.hash
    return None


def require_known_events(log: Log) -> None:
    """Raise a StoreError if an event is of a type or a version that this release does not know."""
    for event in log.select("seq IN (SELECT min(seq) FROM events GROUP BY type, version)"):
        _ = event.payload


def head_fault(log: Log, head_hash: str) -> str | None:
    if any(event.hash.startswith(head_hash) for event in log.events):
        return None
    return f"No event has the hash {head_hash}: the log was truncated or rewritten since, or is another plant's."


def readings_fault(log: Log, only: Collection[int] | None = None) -> str | None:
    """Return the first fault in any block of readings, or in those with these ids."""
    from pipeline.log.readings import block_digest, select_rows

    blocks = [block for event in those(ReadingsRecorded, log.events) for block in blocks_of(event)]
    for group in _groups([block for block in blocks if only is None or block.id in only]):
        ids = ", ".join(str(block.id) for block in group)
        rows = select_rows(log, f"block BETWEEN {group[0].id} AND {group[-1].id} AND block IN ({ids})")
        found = rows.partition_by("block", as_dict=True)
        for block in group:
            frame = found.get((block.id,), rows.clear()).sort("instant", "line")
            name = f"Block {block.id} of readings ({block.sensor}, event {block.seq})"
            if frame.height != block.rows:
                return f"{name} has {frame.height:,} rows, and {block.rows:,} were recorded."
            stamped = not (frame["instant"].has_nulls() or frame["line"].has_nulls())
            if not stamped or frame["value"].count() != block.valid or block_digest(frame) != block.digest:
                return f"{name} was altered: its digest does not fit its rows."
    stored = log.connection.execute("SELECT count(*) FROM readings").fetchall()[0][0]
    if extra := stored - sum(block.rows for block in blocks):
        return f"The readings table has {extra:,} rows that no event covers."
    return None


def _groups(blocks: list[Block]) -> Iterator[list[Block]]:
    group: list[Block] = []
    rows = 0
    for block in sorted(blocks):
        group.append(block)
        rows += block.rows
        if rows >= _ROWS_PER_QUERY:
            yield group
            group = []
            rows = 0
    if group:
        yield group


def archive_fault(log: Log, only: Collection[str] | None = None) -> str | None:
    reports = [event for event in those(ReportKept, log.events) if event.payload.is_archived]
    kept: list[Event[FileEvent]] = [*reports, *those(ScanAttached, log.events), *those(FileTaken, reversed(log.events))]
    takings = {original_of(log.plant, event): event for event in kept}
    takings = {path: event for path, event in takings.items() if only is None or event.file_sha256 in only}
    for path, event in reversed(takings.items()):
        name = f"The archived file {event.payload.name} (event {event.seq}, {path.name})"
        if not path.is_file():
            return f"{name} is missing."
        if sha256_of(path) != event.file_sha256:
            return f"{name} was altered: its SHA-256 has changed."
    return None
