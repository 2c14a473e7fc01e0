"""Appends a logger file's readings as blocks: each reading once, and other values as a conflict."""

import hashlib
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import polars as pl

from pipeline.base.text import counted, figure, fold
from pipeline.events.event import AnyEvent, those
from pipeline.events.facts import READINGS, BlockRecorded, ReadingsConflict, ReadingsRecorded, Role
from pipeline.intake.loggers.reader import Batch
from pipeline.log.log import Transaction
from pipeline.log.readings import block_digest, insert_blocks, seconds_at, select_rows, standing_readings
from pipeline.log.state import Block, blocks_of
from pipeline.methods.units import TO_ENGLISH, from_english
from pipeline.recording.receipts import Counts
from pipeline.recording.sheet_rows import SAME_VALUE_TOLERANCE, conflict_line
from pipeline.settings.plant import Instrument

EXAMPLES = 3
ROWS_PER_INSERT = 1_400_000  # enough row groups for DuckDB to compress in parallel


@dataclass
class _Dispute:
    blocks: list[Block] = field(default_factory=list)
    examples: list[tuple[datetime, float, int, float]] = field(default_factory=list)
    identity: "hashlib._Hash" = field(default_factory=hashlib.sha256)


class BlockWriter:
    """Writes one table's readings inside a transaction. `finish` appends the events that cover them."""

    def __init__(self, transaction: Transaction, sha256: str, *, first_report_stands: bool = False) -> None:
        self._transaction, self._log, self._sha256 = transaction, transaction.log, sha256
        self._first_report_stands = first_report_stands
        self._blocks: list[Block] = []
        self._unwritten: list[tuple[Block, pl.DataFrame]] = []
        self._disputes: dict[Instrument, _Dispute] = {}
        self.tally = Counts()
        self.span_s: list[int] = []

    def add(self, batch: Batch) -> None:
        self.tally.invalid += batch.frame["value"].null_count()
        firsts, repeats = _one_for_each_instant(batch.frame)
        self._merge(batch.sensor, firsts)
        if self._first_report_stands:
            self.tally.known += repeats.height
        elif repeats.height:
            self._merge(batch.sensor, repeats)
        if sum(block.rows for block, _ in self._unwritten) >= ROWS_PER_INSERT:
            self._flush()

    def _merge(self, sensor: Instrument, frame: pl.DataFrame) -> None:
        first_s, last_s = seconds_at(frame["instant"][0]), seconds_at(frame["instant"][-1])
        self.span_s = [min([first_s, *self.span_s]), max([last_s, *self.span_s])]
        own = [block for block in self._blocks if block.sensor == sensor.id and block.role != "disputed"]
        overlapping = [b for b in (*self._log.state.blocks[fold(sensor.id)], *own) if b.overlaps(first_s, last_s)]
        if not overlapping:
            self.tally.new += self._block(sensor, "new", frame)
            return
        if any(block in overlapping for block, _ in self._unwritten):
            self._flush()
        old = standing_readings(self._log, overlapping, first_s, last_s).select("instant", "block", old="value")
        joined = frame.join(old, on="instant", how="left", maintain_order="left")
        factor, offset = TO_ENGLISH[sensor.unit or ""]
        same = (pl.col("value") * factor + offset).is_close(pl.col("old"), rel_tol=SAME_VALUE_TOLERANCE, abs_tol=1e-9)
        fills = pl.col("block").is_not_null() & pl.col("old").is_null() & pl.col("value").is_not_null()
        new = self._block(sensor, "new", joined.filter(pl.col("block").is_null()))
        new += self._block(sensor, "replaces", joined.filter(fills))
        disputed = joined.filter(~same)
        if self._block(sensor, "disputed", disputed):
            dispute = self._disputes.setdefault(sensor, _Dispute())
            dispute.blocks.append(self._blocks[-1])
            dispute.examples += disputed.select("instant", "value", "line", "old").head(EXAMPLES).rows()
            dispute.identity.update(block_digest(disputed.with_columns(line=pl.lit(0, pl.Int32))).encode())
        self.tally.new += new
        self.tally.known += frame.height - new - disputed.height

    def _block(self, sensor: Instrument, role: Role, frame: pl.DataFrame) -> int:
        if frame.height:
            self._append(Block(0, sensor.id, sensor.unit or "", sensor.clock, role, 0, 0, 0, 0, ""), frame)
        return frame.height

    def _append(self, like: Block, frame: pl.DataFrame) -> None:
        block = like._replace(
            id=self._log.state.last_block_id + len(self._blocks) + 1,
            rows=frame.height,
            valid=frame["value"].count(),
            first_s=seconds_at(frame["instant"][0]),
            last_s=seconds_at(frame["instant"][-1]),
            digest=block_digest(frame),
        )
        self._blocks.append(block)
        self._unwritten.append((block, frame))

    def _flush(self) -> None:
        if self._unwritten:
            insert_blocks(self._log, self._unwritten)
            self._unwritten = []

    def accept(self, offer: ReadingsConflict) -> None:
        """Append a conflict's disputed readings again, as the ones that stand."""
        (recorded,) = those(ReadingsRecorded, [self._log.events[offer.readings_event - 1]])
        for block in blocks_of(recorded):
            if block.role == "disputed" and block.sensor == offer.sensor:
                frame = select_rows(self._log, f"block = {block.id}").sort("instant", "line")
                self._append(block._replace(role="replaces"), frame.unique("instant", keep="last", maintain_order=True))
        self._cover()

    def _cover(self) -> AnyEvent:
        self._flush()
        stored = [name for name in Block._fields if name not in Block._field_defaults]
        blocks = tuple(BlockRecorded(*(getattr(block, name) for name in stored)) for block in self._blocks)
        last = datetime.fromtimestamp(max(block.last_s for block in self._blocks), UTC)
        return self._transaction.append(ReadingsRecorded(blocks), occurred_at=last, file_sha256=self._sha256)

    def finish(self, name: str, clocks: dict[str, str | int]) -> Counts:
        if not self._blocks:
            return self.tally
        recorded = self._cover()
        conflicts = {
            offer.identity: conflict
            for conflict in reversed(self._log.state.conflicts.values())
            if conflict.status in ("open", "rejected")
            and isinstance(offer := conflict.raised.payload, ReadingsConflict)
        }
        for sensor, dispute in self._disputes.items():
            count, identity = sum(block.rows for block in dispute.blocks), f"{sensor.id} {dispute.identity.hexdigest()}"
            earlier = conflicts.get(identity)
            if earlier and earlier.status == "rejected":
                self.tally.known += count
                continue
            message = _message(name, sensor, count, dispute, _zone(clocks[sensor.id]))
            first_s, last_s = min(b.first_s for b in dispute.blocks), max(b.last_s for b in dispute.blocks)
            payload = ReadingsConflict(READINGS, message, sensor.id, identity, recorded.seq, first_s, last_s)
            line = dispute.examples[0][2]
            raised = earlier.raised if earlier else None
            raised = raised or self._transaction.append(payload, file_sha256=self._sha256, file_row=line)
            self.tally.conflicting += count
            self.tally.conflicts.append(conflict_line(raised))
        return self.tally


def _one_for_each_instant(frame: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """In time order: each instant's first valid reading, or else its first; and the rest."""
    instants = frame["instant"].to_physical()
    if (instants.tail(-1) > instants.head(-1)).all():
        return frame, frame.clear()
    ordered = frame.sort("instant", pl.col("value").is_null(), "line")
    first = ordered["instant"].is_first_distinct()
    return ordered.filter(first), ordered.filter(~first).sort("instant", "line")


def _zone(clock: str | int) -> tzinfo:
    return timezone(timedelta(seconds=clock)) if isinstance(clock, int) else ZoneInfo(clock)


def _message(name: str, sensor: Instrument, count: int, dispute: _Dispute, zone: tzinfo) -> str:
    examples = "; ".join(
        f"{instant.replace(tzinfo=UTC).astimezone(zone):%Y-%m-%d %H:%M:%S} (line {line}) is {figure(value, 10)} here, "
        f"and the record had {figure(from_english(old, sensor.unit or ''), 10)}"
        for instant, value, line, old in dispute.examples[:EXAMPLES]
    )
    return f"{name}: {counted(count, 'reading')} of {sensor.id}: {examples}{'; and so on' * (count > EXAMPLES)}."
