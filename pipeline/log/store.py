"""Opens a plant's DuckDB file: briefly, behind one lock with a bounded wait, and only in a known format."""

import errno
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from pipeline.base.errors import BusyError, DamageError, StoreError, UsageError
from pipeline.log.duckdb_engines import Connection, in_memory, opened, rows_of
from pipeline.log.head_note import sign_of_a_record

# Any new type of event, or new field in one, needs a new format, so that an older release refuses the store.
FORMAT = 2
DEFAULT_LOCK_WAIT_S = 300
# Naming each column's compression spares DuckDB from trying the others.
READINGS_COLUMNS = """block INTEGER USING COMPRESSION rle, instant TIMESTAMP USING COMPRESSION bitpacking,
    value DOUBLE USING COMPRESSION alp, file_row INTEGER USING COMPRESSION bitpacking"""
_SCHEMA = f"""
CREATE TABLE store_format AS SELECT {FORMAT} AS version;
CREATE TABLE events (
    seq BIGINT NOT NULL, type VARCHAR NOT NULL, version INTEGER NOT NULL,
    occurred_at TIMESTAMP NOT NULL, recorded_at TIMESTAMP NOT NULL, actor VARCHAR NOT NULL,
    file_sha256 VARCHAR, file_row INTEGER, data VARCHAR NOT NULL,
    previous_hash VARCHAR NOT NULL, hash VARCHAR NOT NULL);
CREATE TABLE readings ({READINGS_COLUMNS});
"""
WAY_BACK = (
    "`potwatch restore BACKUP.zip NEW_FOLDER` brings a backup back. Without one, "
    "`potwatch recover NEW_FOLDER` starts again from the archived originals."
)
_CANNOT_WRITE = (errno.EACCES, errno.EPERM, errno.EROFS)


def store_folder(plant: Path) -> Path:
    return plant / "store"


def database_path(plant: Path) -> Path:
    return store_folder(plant) / "potwatch.duckdb"


@contextmanager
def storage_errors(plant: Path) -> Iterator[None]:
    """A full disk, a read-only folder or a damaged file becomes a StoreError that says so."""
    try:
        yield
    except (OSError, duckdb.Error) as error:
        text = str(error).splitlines()[0]
        if any(words in text for words in ("No space left", "File too large", "quota", "not enough space")):
            advice = "The disk is full. Free some space and run the command again; nothing is lost."
        elif any(words in text for words in ("Permission denied", "Read-only file system", "Access is denied")):
            advice = "The folder is read-only for this user. Allow writing and run the command again; nothing is lost."
        elif "lock" in text.lower().replace("block", "") or "another process" in text or "handle conflict" in text:
            advice = "Another program has the store open. Close it, and query a backup or an export instead."
        elif "Out of Memory" in text:
            advice = "The computer ran out of memory. Close other programs and try again; the store is not harmed."
        elif isinstance(error, OSError):
            advice = "Check that its disk or share can be reached, and run the command again; nothing is lost."
        else:
            raise DamageError(f"The store of {plant} is damaged: {text}. {WAY_BACK}") from error
        raise StoreError(f"Cannot use {plant}: {text}. {advice}") from error


@contextmanager
def locked(plant: Path, name: str = "store", *, optional: bool = False) -> Iterator[None]:
    """Hold one of the plant's locks. An optional one is skipped in a folder that this user cannot write to."""
    try:
        wait_s = float(os.environ.get("POTWATCH_LOCK_WAIT_S", DEFAULT_LOCK_WAIT_S))
    except ValueError:
        raise UsageError("POTWATCH_LOCK_WAIT_S must be a number of seconds.") from None
    with ExitStack() as stack:
        try:
            store_folder(plant).mkdir(exist_ok=True)
            stack.enter_context(FileLock(store_folder(plant) / f"{name}.lock", timeout=wait_s))
        except Timeout:
            raise BusyError(
                f"Another potwatch command has been using {plant} for over {wait_s:g} s. Try again when it is done."
            ) from None
        except OSError as error:
            if not (optional and error.errno in _CANNOT_WRITE):
                raise
        yield


def is_busy(plant: Path, wait_s: float) -> bool:
    """Return whether another command keeps the store for longer than that."""
    if not database_path(plant).exists():
        return False
    try:
        with FileLock(store_folder(plant) / "store.lock", timeout=wait_s):
            return False
    except OSError as error:
        return isinstance(error, Timeout)


@contextmanager
def connected(plant: Path, *, write: bool) -> Iterator[Connection]:
    """Open the store. Reading a plant that has none gives an empty one in memory, and leaves the folder as it is."""
    path = database_path(plant)
    if "?" in str(path):
        raise UsageError(f"The store cannot be kept under {plant}, since that path has a question mark. Rename it.")
    with storage_errors(plant):
        if not path.exists() and any((store_folder(plant) / "originals").glob("*")):
            raise DamageError(f"{path} is missing, though its archived files are there. {WAY_BACK}")
        if not path.exists() and (sign := sign_of_a_record(plant)):
            raise DamageError(
                f"{path} is missing, though this plant has had a record. If its disk is not connected, connect it. "
                f"Otherwise `potwatch restore BACKUP.zip NEW_FOLDER` brings a backup back. "
                f"To start an empty record instead, delete {sign}."
            )
        if not write and not path.exists():
            with in_memory() as empty:
                yield empty.execute(_SCHEMA)
            return
        with locked(plant, optional=not write):
            if not path.exists():
                _create(path)
            with opened(path, read_only=True) as connection:
                _require_known_format(connection, path)
                if not write:
                    yield connection
                    return
            with opened(path, read_only=False) as connection:
                yield connection


def _create(path: Path) -> None:
    """Built under another name, so that a crash never leaves a store without its tables."""
    for leftover in path.parent.glob("new.duckdb*"):
        leftover.unlink()
    fresh = path.with_name("new.duckdb")
    with opened(fresh, read_only=False) as connection:
        rows_of(connection, _SCHEMA + "CHECKPOINT")
    fresh.replace(path)


def _require_known_format(connection: Connection, path: Path) -> None:
    found = rows_of(connection, "SELECT max(version) FROM store_format")[0][0]
    if found not in range(1, FORMAT + 1):
        raise StoreError(
            f"{path} has store format {found}, and this potwatch reads formats up to {FORMAT}. "
            "It was written by a newer potwatch and is left untouched: upgrade potwatch."
        )


def mark_the_format(connection: Connection) -> None:
    """Give an older store this release's format, in the transaction that first adds an event to it.

    Nothing else changes, since each format so far only adds to the one before.
    """
    rows_of(connection, "UPDATE store_format SET version = $1 WHERE version < $1", FORMAT)
