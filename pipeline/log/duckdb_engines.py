"""Opens a DuckDB file in an engine that is already running, since starting one takes eight times as long.

An engine serves one file at a time. It keeps nothing of that file afterwards, not even its lock.
It works on one thread until it meets many readings, since handing a small query to another takes longer than the query.
"""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

DUCKDB_STORAGE = "v1.4.0"
_THREADS = min(os.cpu_count() or 1, 4)  # DuckDB would take every core, and needs memory for each
_MEMORY_PER_THREAD_MB = 200
_LARGE_FILE_BYTES = 20_000_000
_CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "storage_compatibility_version": DUCKDB_STORAGE,
    "autoinstall_known_extensions": False,
    "threads": 1,
    "memory_limit": f"{max(_THREADS, 2) * _MEMORY_PER_THREAD_MB}MB",
}

Connection = duckdb.DuckDBPyConnection

_IDLE_BY_PROCESS: dict[int, list[Connection]] = defaultdict(list)  # a forked process cannot use its parent's
_PARSED: dict[str, list[duckdb.Statement]] = {}
_MOST_PARSED = 200


def in_memory() -> Connection:
    """Return a new engine that has no file."""
    return duckdb.connect(config=_CONFIG)


@contextmanager
def opened(path: Path, *, read_only: bool) -> Iterator[Connection]:
    """Open a database file. Whatever the connection has not committed at the end is dropped."""
    engine = _idle_engine()
    try:
        engine.execute(
            f"SET temp_directory = {_quoted(f'{path}.tmp')};"
            f"ATTACH {_quoted(str(path))} AS store (READ_ONLY {read_only})"
        )
        if path.stat().st_size > _LARGE_FILE_BYTES:
            use_several_threads(engine)
        with engine.cursor() as connection:
            rows_of(connection, "USE store; SET enable_progress_bar = false")
            yield connection
    except BaseException:
        engine.close()  # an error may have left it unfit for another file
        raise
    _release(engine)


def rows_of(connection: Connection, sql: str, *parameters: object) -> list[Any]:
    """Run some statements, and return the rows of the last. Each text is parsed only once, to save time."""
    statements = _PARSED.get(sql)
    if statements is None:
        statements = connection.extract_statements(sql)
        if len(_PARSED) < _MOST_PARSED:
            _PARSED[sql] = statements
    for statement in statements:
        connection.execute(statement, parameters)
    return connection.fetchall()


def use_several_threads(connection: Connection) -> None:
    """Have the engine share its work among the cores until its file is closed."""
    connection.execute(f"SET threads = {_THREADS}")


def _idle_engine() -> Connection:
    try:
        return _IDLE_BY_PROCESS[os.getpid()].pop()
    except IndexError:
        return in_memory()


def _release(engine: Connection) -> None:
    """Close the engine's file. If that fails, as on a full disk, what was committed is in the write-ahead log."""
    try:
        rows_of(engine, "DETACH store")
        rows_of(engine, "SET threads = 1; SET temp_directory = ''")  # refused by an engine that has spilled to the disk
    except duckdb.Error:
        engine.close()
    else:
        _IDLE_BY_PROCESS[os.getpid()].append(engine)


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
