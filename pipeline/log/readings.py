"""The readings table: blocks of one sensor's readings, each covered by a digest in an event."""

import hashlib
from collections.abc import Sequence
from datetime import UTC, datetime

import polars as pl

from pipeline.log.duckdb_engines import use_several_threads
from pipeline.log.log import Log
from pipeline.log.state import Block

_SCHEMA = pl.Schema({"block": pl.Int32(), "instant": pl.Datetime("us"), "value": pl.Float64(), "line": pl.Int32()})
_COLUMNS = _SCHEMA.names()[1:]
_ROW_GROUP = 122_880  # DuckDB's; batches of this size are compressed in parallel


def instant_at(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None)


def seconds_at(instant: datetime) -> int:
    return int(instant.replace(tzinfo=UTC).timestamp())


def block_digest(frame: pl.DataFrame) -> str:
    """SHA-256 of the instants (int64 µs), values (float64, NaN if invalid) and lines (int32), all little-endian."""
    sha256 = hashlib.sha256()
    for series, layout in ((frame["instant"].to_physical(), "<i8"), (frame["value"], "<f8"), (frame["line"], "<i4")):
        for chunk in series.get_chunks():
            sha256.update(chunk.to_numpy().astype(layout, copy=False).data)
    return sha256.hexdigest()


def insert_blocks(log: Log, blocks: Sequence[tuple[Block, pl.DataFrame]]) -> None:
    import pyarrow as pa

    frames = [
        pl.DataFrame([pl.Series("block", [block.id], pl.Int32).new_from_index(0, block.rows), *frame[_COLUMNS]])
        for block, frame in blocks
    ]
    batches = pl.concat(frames, rechunk=True).to_arrow().to_batches(_ROW_GROUP)
    if len(batches) > 1:
        use_several_threads(log.connection)
    # Not through `register`, which would keep every frame in memory until the transaction ends.
    log.connection.from_arrow(pa.Table.from_batches(batches)).insert_into(log.readings_target)


def select_rows(log: Log, where: str) -> pl.DataFrame:
    query = f"SELECT block, instant, value, file_row AS line FROM {log.readings_source} WHERE {where}"
    return pl.DataFrame(log.connection.sql(query)).cast(_SCHEMA)
