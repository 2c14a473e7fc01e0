"""The readings table: blocks of one sensor's readings, each covered by a digest in an event."""

import hashlib
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
import polars as pl

from pipeline.base.text import fold
from pipeline.log.log import Log
from pipeline.log.state import Block
from pipeline.methods.units import TO_ENGLISH

_SCHEMA = pl.Schema({"block": pl.Int32(), "instant": pl.Datetime("us"), "value": pl.Float64(), "line": pl.Int32()})
_COLUMNS = _SCHEMA.names()[1:]
_SMALL_BLOCK_ROWS = 20_000
_MOST_BLOCKS_KEPT = 100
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
    # Not through `register`, which would keep every frame in memory until the transaction ends.
    log.connection.from_arrow(pa.Table.from_batches(batches)).insert_into(log.readings_target)


def select_rows(log: Log, where: str) -> pl.DataFrame:
    query = f"SELECT block, instant, value, file_row AS line FROM {log.readings_source} WHERE {where}"
    return pl.DataFrame(log.connection.sql(query)).cast(_SCHEMA)


def _rows_between(log: Log, blocks: Sequence[Block], first_s: int, last_s: int) -> pl.DataFrame:
    if not blocks:
        return pl.DataFrame(schema=_SCHEMA)
    if any(block.rows > _SMALL_BLOCK_ROWS for block in blocks):
        between = f"instant BETWEEN '{instant_at(first_s)}' AND '{instant_at(last_s)}'"
        return select_rows(log, f"{_among(blocks)} AND {between}")
    pieces = []
    for rows, stamps_us in _whole_blocks(log, blocks):
        first, beyond = np.searchsorted(stamps_us, [first_s * 10**6, last_s * 10**6 + 1]).tolist()
        pieces.append(rows.slice(first, beyond - first))
    return pl.concat(pieces, rechunk=True)


def _among(blocks: Sequence[Block]) -> str:
    ids = sorted(block.id for block in blocks)
    return f"block BETWEEN {ids[0]} AND {ids[-1]} AND block IN ({', '.join(map(str, ids))})"


def _whole_blocks(log: Log, blocks: Sequence[Block]) -> list[tuple[pl.DataFrame, Any]]:
    """Return each block's rows in order of time, with their stamps.

    A query costs more than a small block does, so each is read once for as long as the store stays open.
    """
    read = log.blocks_read
    if len(read) > _MOST_BLOCKS_KEPT:
        read.clear()
    unread = [block for block in blocks if (block.id, block.digest) not in read]
    if unread:
        by_id = select_rows(log, _among(unread)).partition_by("block", as_dict=True)
        for block in unread:
            rows = by_id.get((block.id,), pl.DataFrame(schema=_SCHEMA)).sort("instant", maintain_order=True)
            read[block.id, block.digest] = rows, rows["instant"].to_physical().to_numpy()
    return [read[block.id, block.digest] for block in blocks]


def standing_readings(log: Log, blocks: Sequence[Block], first_s: int, last_s: int) -> pl.DataFrame:
    """Return the readings of these blocks from first to last, both included, one for each sensor and instant.

    The columns are `sensor`, `instant`, `value` in English units, `block` and `line`, sorted by the first two.
    """
    blocks = sorted(blocks)
    rows = _rows_between(log, blocks, first_s, last_s)
    sensor_names = sorted({fold(block.sensor) for block in blocks})
    sensor_of_block = np.array([sensor_names.index(fold(block.sensor)) for block in blocks], np.int64)
    block_of_row = np.searchsorted([block.id for block in blocks], rows["block"].to_numpy())

    # A row's sensor, second and block are made into one number, which sorts many times faster than three columns.
    seconds = rows["instant"].to_physical().to_numpy() // 10**6 - first_s
    sensor_and_second = sensor_of_block[block_of_row] * (last_s - first_s + 1) + seconds
    order = np.argsort(sensor_and_second * len(blocks) + block_of_row, kind="stable")
    is_the_latest = np.diff(sensor_and_second[order], append=-1) != 0  # of the readings that share a stamp
    kept_rows = order[is_the_latest]
    kept_blocks = block_of_row[kept_rows]

    factors = np.array([TO_ENGLISH[block.unit][0] for block in blocks], float)
    offsets = np.array([TO_ENGLISH[block.unit][1] for block in blocks], float)
    values = rows["value"].to_numpy()[kept_rows] * factors[kept_blocks] + offsets[kept_blocks]
    columns = [
        pl.Series("block", rows["block"].to_numpy()[kept_rows]),
        pl.Series("instant", rows["instant"].to_numpy()[kept_rows]),
        pl.Series("value", values, nan_to_null=True),
        pl.Series("line", rows["line"].to_numpy()[kept_rows]),
        pl.Series("sensor", sensor_names, pl.String)[sensor_of_block[kept_blocks]],
    ]
    return pl.DataFrame(columns)
