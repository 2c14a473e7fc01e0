"""The readings table: blocks of one sensor's readings, each covered by a digest in an event."""

import hashlib
from collections.abc import Sequence
from datetime import UTC, datetime

import polars as pl

from pipeline.log.log import Log
from pipeline.log.state import Block
from pipeline.methods.units import TO_ENGLISH
from pipeline.text import fold

_SCHEMA = pl.Schema({"block": pl.Int32(), "instant": pl.Datetime("us"), "value": pl.Float64(), "line": pl.Int32()})
_ROW_GROUP = 122_880  # DuckDB's; batches of this size are compressed in parallel


def instant_at(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None)


def seconds_at(instant: datetime) -> int:
    return int(instant.replace(tzinfo=UTC).timestamp())


def block_digest(frame: pl.DataFrame) -> str:
    """SHA-256 of the instants (int64 µs), values (float64, NaN if invalid) and lines (int32), all little-endian."""
    sha256 = hashlib.sha256()
    for series, layout in ((frame["instant"].to_physical(), "<i8"), (frame["value"], "<f8"), (frame["line"], "<i4")):
        filled = series.fill_null(float("nan")) if layout == "<f8" else series
        for chunk in filled.get_chunks():
            sha256.update(chunk.to_numpy().astype(layout, copy=False).data)
    return sha256.hexdigest()


def insert_blocks(log: Log, blocks: Sequence[tuple[Block, pl.DataFrame]]) -> None:
    import pyarrow as pa

    frames = [
        frame.select(pl.lit(block.id, pl.Int32).alias("block"), "instant", "value", "line") for block, frame in blocks
    ]
    batches = [batch for frame in frames for batch in frame.to_arrow().to_batches(_ROW_GROUP)]
    log.connection.register("arriving", pa.Table.from_batches(batches))
    log.connection.execute(f"INSERT INTO {log.readings_target} FROM arriving")
    log.connection.unregister("arriving")


def select_rows(log: Log, where: str) -> pl.DataFrame:
    query = f"SELECT block, instant, value, file_row AS line FROM {log.readings_source} WHERE {where}"
    return pl.DataFrame(log.connection.sql(query)).cast(_SCHEMA)


def standing_readings(log: Log, blocks: Sequence[Block], first_s: int, last_s: int) -> pl.DataFrame:
    """The readings of these blocks from first to last, both included, one for each sensor and instant.

    The columns are `sensor`, `instant`, `value` in English units, `block` and `line`, sorted by the first two.
    """
    ids = [block.id for block in blocks]
    rows = pl.DataFrame(schema=_SCHEMA)
    if ids:
        among = f"block BETWEEN {min(ids)} AND {max(ids)} AND block IN ({', '.join(map(str, ids))})"
        rows = select_rows(log, f"{among} AND instant BETWEEN '{instant_at(first_s)}' AND '{instant_at(last_s)}'")
    numbers = {sensor: n for n, sensor in enumerate(sorted({fold(block.sensor) for block in blocks}))}

    def of_block(values: Sequence[float], dtype: type[pl.DataType]) -> pl.Expr:
        return pl.col("block").replace_strict(ids, values, return_dtype=dtype) if ids else pl.lit(0, dtype)

    factor, offset = (of_block([float(TO_ENGLISH[b.unit][part]) for b in blocks], pl.Float64) for part in (0, 1))
    frame = rows.with_columns(
        sensor=of_block([numbers[fold(block.sensor)] for block in blocks], pl.UInt32),
        value=pl.col("value") * factor + offset,
    ).sort("sensor", "instant", "block")
    if any(block.role == "replaces" for block in blocks):
        frame = frame.unique(["sensor", "instant"], keep="last", maintain_order=True)
    names = pl.Series(list(numbers), dtype=pl.String)
    return frame.with_columns(sensor=names.gather(frame["sensor"]))
