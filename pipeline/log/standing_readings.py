"""A sensor's readings that count: one for each second, from the latest block that has one, in English units."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pipeline.base.text import fold
from pipeline.log.log import Log
from pipeline.log.readings import instant_at, select_rows
from pipeline.log.state import Block
from pipeline.methods.units import TO_ENGLISH

_SMALL_BLOCK_ROWS = 20_000
_MOST_BLOCKS_KEPT = 100
_US_PER_S = 1_000_000


class SensorRows(NamedTuple):
    """These are one sensor's readings in order of time. An invalid value is NaN."""

    stamps_us: NDArray[Any]
    values: NDArray[Any]
    blocks: NDArray[Any]
    lines: NDArray[Any]

    @property
    def stamps_s(self) -> NDArray[Any]:
        return self.stamps_us // _US_PER_S

    def only(self, rows: NDArray[Any] | slice) -> "SensorRows":
        return SensorRows(*(column[rows] for column in self))

    def is_within(self, after_s: int, until_s: int) -> NDArray[Any]:
        """Return, for each reading, whether it lies in a stretch of time. A stamp ends the time that it stands for."""
        return (self.stamps_s > after_s) & (self.stamps_s <= until_s)


NO_ROWS = SensorRows(np.empty(0, np.int64), np.empty(0, np.float64), np.empty(0, np.int32), np.empty(0, np.int32))


def standing_by_sensor(log: Log, blocks: Sequence[Block], first_s: int, last_s: int) -> dict[str, SensorRows]:
    """Return the readings of these blocks from first to last, both included, by folded sensor."""
    rows_by_block = _rows_between(log, blocks, first_s, last_s)
    pieces: dict[str, list[SensorRows]] = {}
    for block in sorted(blocks):
        rows = rows_by_block.get(block.id, NO_ROWS)
        factor, offset = TO_ENGLISH[block.unit]
        pieces.setdefault(fold(block.sensor), []).append(rows._replace(values=rows.values * factor + offset))
    return {sensor: _latest_of_each_second(in_order) for sensor, in_order in pieces.items()}


def standing_readings(log: Log, blocks: Sequence[Block], first_s: int, last_s: int) -> pl.DataFrame:
    """Return the same for the blocks of one sensor, as a frame of `block`, `instant`, `value` and `line`."""
    rows = next(iter(standing_by_sensor(log, blocks, first_s, last_s).values()), NO_ROWS)
    columns = [
        pl.Series("block", rows.blocks),
        pl.Series("instant", rows.stamps_us.view("datetime64[us]")),
        pl.Series("value", rows.values, nan_to_null=True),
        pl.Series("line", rows.lines),
    ]
    return pl.DataFrame(columns)


def _latest_of_each_second(pieces: list[SensorRows]) -> SensorRows:
    """The pieces are in the order of their blocks."""
    rows = SensorRows(*(np.concatenate(columns) for columns in zip(*pieces, strict=True)))
    stamps_s = rows.stamps_s
    by_time = np.argsort(stamps_s, kind="stable")
    is_the_last_of_its_second = np.ones(len(by_time), bool)
    is_the_last_of_its_second[:-1] = np.diff(stamps_s[by_time]) != 0
    return rows.only(by_time[is_the_last_of_its_second])


def _rows_between(log: Log, blocks: Sequence[Block], first_s: int, last_s: int) -> dict[int, SensorRows]:
    if any(block.rows > _SMALL_BLOCK_ROWS for block in blocks):
        return _read(log, blocks, f"instant BETWEEN '{instant_at(first_s)}' AND '{instant_at(last_s)}'")
    by_block = {}
    for block_id, rows in _whole_blocks(log, blocks).items():
        first, beyond = np.searchsorted(rows.stamps_us, [first_s * _US_PER_S, last_s * _US_PER_S + 1])
        by_block[block_id] = rows.only(slice(first, beyond))
    return by_block


def _whole_blocks(log: Log, blocks: Sequence[Block]) -> dict[int, SensorRows]:
    """A query costs more than a small block does, so each is read once for as long as the store stays open."""
    kept = log.blocks_read
    if len(kept) > _MOST_BLOCKS_KEPT:
        kept.clear()
    unread = [block for block in blocks if (block.id, block.digest) not in kept]
    if unread:
        by_block = _read(log, unread, "true")
        kept |= {(block.id, block.digest): by_block.get(block.id, NO_ROWS) for block in unread}
    return {block.id: kept[block.id, block.digest] for block in blocks}


def _read(log: Log, blocks: Sequence[Block], condition: str) -> dict[int, SensorRows]:
    """Return the rows that meet a condition in SQL, by block and in the block's own unit."""
    ids = sorted(block.id for block in blocks)
    among = f"block BETWEEN {ids[0]} AND {ids[-1]} AND block IN ({', '.join(map(str, ids))})"
    frame = select_rows(log, f"{among} AND {condition}")
    by_block = {}
    for (block_id,), of_a_block in frame.partition_by("block", as_dict=True).items():
        rows = SensorRows(
            stamps_us=of_a_block["instant"].to_physical().to_numpy(),
            values=of_a_block["value"].to_numpy(),
            blocks=of_a_block["block"].to_numpy(),
            lines=of_a_block["line"].to_numpy(),
        )
        by_block[block_id] = rows.only(np.argsort(rows.stamps_us, kind="stable"))
    return by_block
