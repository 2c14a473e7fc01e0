"""Tables that save reading commands from replaying the log. Each can be dropped, and is then rebuilt."""

import hashlib
import json
from collections import Counter
from collections.abc import Container

from pipeline import __version__
from pipeline.base.memo import remembered
from pipeline.base.periods import Month
from pipeline.evaluation.determinations.frozen import from_stored_json, stored_json
from pipeline.evaluation.outcomes import MonthResult, SourceMonth
from pipeline.events.event import BYSTANDERS, those
from pipeline.events.facts import ChecksJudged, SettingsRecorded
from pipeline.log.log import Log
from pipeline.results.plant_results import PlantResults, month_result
from pipeline.results.projection_warning import distrust_projections, read_projection_warning, write_projection_warning
from pipeline.results.sql_views import VIEWS
from pipeline.results.tolerant_comparison import say_the_same

Projection = dict[str, str]  # a projection is JSON text by key
TABLES = ("month_results", "sensor_windows", "live_blocks")
_IT_IS_A_CACHE = "It is only a cache, and is no longer used. `potwatch rebuild` or the job makes it again from the log."
_BEFORE_THE_MARK = " #"
_NO_EFFECT = f"type IN {tuple(BYSTANDERS)}"


def create(log: Log) -> None:
    """Create empty projections, in place of any that exist."""
    with log.atomically():
        for table in TABLES:
            log.rows(f"CREATE OR REPLACE TABLE {table} (key VARCHAR NOT NULL, data VARCHAR NOT NULL)")
        log.rows("CREATE OR REPLACE TABLE projected (seq BIGINT, hash VARCHAR, potwatch_version VARCHAR)")
        log.rows("INSERT INTO projected VALUES (0, '', ?)", __version__)
        log.rows(VIEWS)
    write_projection_warning(log.plant, read_projection_warning(log.plant)._replace(is_rebuilt=True))


def _missing_tables(log: Log) -> list[str]:
    return [table for table in (*TABLES, "projected") if not log.has_table(table)]


def position(log: Log) -> tuple[int, str] | None:
    """Return the event that the projections were built up to, or None if they are not to be used."""
    return _built_up_to(log) if read_projection_warning(log.plant).is_rebuilt else None


def _built_up_to(log: Log) -> tuple[int, str] | None:
    """Return None if another version of potwatch built them, or a table of them is gone."""
    if _missing_tables(log):
        return None
    query = "SELECT seq, hash FROM projected WHERE potwatch_version = ?"
    rows = log.rows(query, __version__)
    return (rows[0][0], rows[0][1]) if rows else None


def are_current(log: Log, settings_text: str) -> bool:
    if (at := position(log)) is None:
        return False
    query = f"""SELECT count(*) FILTER (seq > $1 AND NOT {_NO_EFFECT}), any_value(hash) FILTER (seq = $1)
                FROM events WHERE seq >= $1"""
    return log.rows(query, at[0]) == [(0, at[1])] and recorded_text(log) == settings_text


def recorded_text(log: Log) -> str | None:
    """Return plant.toml as it was last recorded."""
    events = log.of_type(SettingsRecorded)
    return events[-1].payload.text if events else None


def stored_month(log: Log, month: Month) -> MonthResult | None:
    query = "SELECT data FROM month_results WHERE starts_with(key, ?) ORDER BY key"
    source_months = [from_stored_json(text) for (text,) in log.rows(query, f"{month} ")]
    return month_result(month, source_months) if source_months else None


def stored_windows(log: Log) -> Projection:
    return _stored(log, "sensor_windows") if position(log) else {}


def fingerprint_of_windows(log: Log) -> int | None:
    """Return a quick sum that changes whenever `stored_windows` would."""
    return log.rows("SELECT sum(hash(key, data)) FROM sensor_windows")[0][0] if position(log) else None


def _stored(log: Log, table: str) -> Projection:
    return dict(log.rows(f"SELECT key, data FROM {table}"))


def live_blocks(results: PlantResults) -> Projection:
    """Return one row for each readings event: those of its blocks that count."""
    by_event: dict[int, list[object]] = {}
    for block in sorted(block for blocks in results.state.blocks.values() for block in blocks):
        by_event.setdefault(block.seq, []).append((block.id, block.sensor, block.unit, block.role))
    return {str(seq): json.dumps(blocks) for seq, blocks in by_event.items()}


@remembered
def _months_by_key(results: PlantResults, month: Month) -> dict[str, SourceMonth]:
    """Return a month's results. Each key ends in a mark that changes with its result, so that keys alone are compared.

    For a result that stands as it was closed, the mark is the number of that event. For any other it is a digest.
    """
    by_key = {}
    for number, result in enumerate(results.month(month).sources):
        if result.closing and not result.since_closing:
            mark = f"event {result.closing.seq}"
        else:
            mark = hashlib.sha256(stored_json(result).encode()).hexdigest()[:32]
        by_key[f"{month} {number:03}{_BEFORE_THE_MARK}{mark}"] = result
    return by_key


def _computed(results: PlantResults, stored_keys: Container[str] = ()) -> dict[str, Projection]:
    """A month whose key is among `stored_keys` is given as an empty text, since it need not be written again."""
    months: Projection = {}
    for month in results.recorded_months():
        for key, result in _months_by_key(results, month).items():
            months[key] = "" if key in stored_keys else stored_json(result)
    windows = {key: window.summary_json for key, window in results.context.windows.in_use().items()}
    return {"month_results": months, "sensor_windows": windows, "live_blocks": live_blocks(results)}


def refresh(results: PlantResults) -> None:
    """Bring the projections to the log's head, writing only the rows that differ."""
    log = results.log
    if position(log) is None:
        create(log)
    stored_months = {key: "" for (key,) in log.rows("SELECT key FROM month_results")}
    computed = _computed(results, stored_months)
    with log.atomically():
        for table, rows in computed.items():
            stored = stored_months if table == "month_results" else _stored(log, table)
            if stale := [key for key, text in stored.items() if rows.get(key) != text]:
                query = f"""DELETE FROM {table} WHERE key IN (SELECT unnest(from_json(?, '["VARCHAR"]')))"""
                log.rows(query, json.dumps(stale))
            if fresh := [(key, text) for key, text in rows.items() if stored.get(key) != text]:
                rows_sql = """(SELECT unnest(from_json(?, '[["VARCHAR"]]')) AS row)"""
                log.rows(f"INSERT INTO {table} SELECT row[1], row[2] FROM {rows_sql}", json.dumps(fresh))
        head = log.events[-1]
        log.rows("UPDATE projected SET seq = ?, hash = ?", head.seq, head.hash)


def truncation_fault(log: Log) -> str | None:
    """The projections remember the event that they were built up to, and so notice a log cut short by accident."""
    rows = [] if "projected" in _missing_tables(log) else log.rows("FROM projected")
    for seq, head_hash, _ in rows:
        if seq > log.head_seq:
            return f"Event {log.head_seq + 1} and those after it, up to {seq}, were removed from the end of the log."
        if seq and log.hashes_at(seq) != [head_hash]:
            return f"The projections were built on another event {seq} than the log has: the log was rewritten."
    return None


def projection_fault(log: Log) -> str | None:
    """Replay the log with no cache, and return what is wrong with a figure or a verdict in the projections.

    Projections that differ in any way are distrusted from now on, and the next writing command builds them again.
    """
    missing = _missing_tables(log) if log.events else []
    if missing:
        return f"The projection {missing[0]} was removed. {_IT_IS_A_CACHE}"
    built_up_to = _built_up_to(log)
    if built_up_to is None:
        return None
    events = log.events[: built_up_to[0]]
    judgements = {event.payload.key: event.payload.failed for event in those(ChecksJudged, events)}
    computed = (
        _computed(PlantResults.replayed(log, events, {}, judgements)) if events else dict.fromkeys(TABLES, Projection())
    )
    for table, rows in computed.items():
        stored = log.rows(f"SELECT key, data FROM {table}")
        if sorted(stored) == sorted(rows.items()):
            continue
        key = _first_altered_row(stored, rows, may_lack_rows=table == "sensor_windows")
        fault = key and f"The projection {table} was altered: its row {key} is not what the log gives. {_IT_IS_A_CACHE}"
        distrust_projections(log.plant, fault or "")
        if fault:
            return fault
    return None


def _first_altered_row(stored: list[tuple[str, str]], computed: Projection, *, may_lack_rows: bool) -> str | None:
    """`may_lack_rows` is for a table from which a row is taken only if it is there, and only if it is asked for."""
    # A digest in a key differs with the last digit of a figure, which another Python may give.
    stored = [(key.partition(_BEFORE_THE_MARK)[0], text) for key, text in stored]
    computed = {key.partition(_BEFORE_THE_MARK)[0]: text for key, text in computed.items()}
    altered = {key for key, text in stored if key in computed and not say_the_same(text, computed[key])}
    if not may_lack_rows:
        times_stored = Counter(key for key, _ in stored)
        altered |= {key for key in times_stored.keys() | computed.keys() if times_stored[key] != (key in computed)}
    return min(altered, default=None)
