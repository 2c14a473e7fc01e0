"""Appends a logger file's readings as blocks: each reading once, and other values as a conflict."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo

import polars as pl

from pipeline.base.text import counted, figure, fold
from pipeline.events.event import AnyEvent, those
from pipeline.events.facts import READINGS, BlockRecorded, BlockRole, ReadingsConflict, ReadingsRecorded
from pipeline.intake.loggers.reader import SensorBatch
from pipeline.intake.values.zones import as_tzinfo
from pipeline.log.log import Transaction
from pipeline.log.readings import block_digest, insert_blocks, seconds_at, select_rows
from pipeline.log.standing_readings import standing_readings
from pipeline.log.state import Block, ConflictRecord, blocks_of
from pipeline.methods.units import TO_ENGLISH, from_english
from pipeline.recording.file_reports import RowCounts
from pipeline.recording.row_comparison import SAME_VALUE_TOLERANCE
from pipeline.recording.sheet_rows import conflict_line
from pipeline.settings.plant import Instrument

EXAMPLES = 3
ROWS_PER_INSERT = 1_400_000  # enough row groups for DuckDB to compress in parallel


@dataclass
class _Dispute:
    blocks: list[Block] = field(default_factory=list)
    examples: list[tuple[datetime, float | None, int, float | None]] = field(default_factory=list)
    identity: "hashlib._Hash" = field(default_factory=hashlib.sha256)


class BlockWriter:
    """Writes one table's readings inside a transaction. `finish` appends the events that cover them."""

    def __init__(self, transaction: Transaction, sha256: str, *, first_report_stands: bool = False) -> None:
        self._transaction = transaction
        self._log = transaction.log
        self._sha256 = sha256
        self._first_report_stands = first_report_stands
        self._blocks: list[Block] = []
        self._unwritten: list[tuple[Block, pl.DataFrame]] = []
        self._disputes: dict[Instrument, _Dispute] = {}
        self.counts = RowCounts()
        self.span_s: list[int] = []

    def add(self, batch: SensorBatch) -> None:
        self.counts.invalid += batch.frame["value"].null_count()
        firsts, repeats = _one_for_each_instant(batch.frame)
        self._merge(batch.sensor, firsts)
        if self._first_report_stands:
            self.counts.known += repeats.height
        elif repeats.height:
            self._merge(batch.sensor, repeats)
        if sum(block.rows for block, _ in self._unwritten) >= ROWS_PER_INSERT:
            self._flush()

    def _merge(self, sensor: Instrument, frame: pl.DataFrame) -> None:
        first_s = seconds_at(frame["instant"][0])
        last_s = seconds_at(frame["instant"][-1])
        self.span_s = [min([first_s, *self.span_s]), max([last_s, *self.span_s])]
        of_this_file = [block for block in self._blocks if block.sensor == sensor.id and block.role != "disputed"]
        overlapping = [
            block
            for block in (*self._log.state.blocks[fold(sensor.id)], *of_this_file)
            if block.overlaps(first_s, last_s)
        ]
        if not overlapping:
            self.counts.new += self._block(sensor, "new", frame)
            return
        if any(block in overlapping for block, _ in self._unwritten):
            self._flush()
        old = standing_readings(self._log, overlapping, first_s, last_s).select("instant", "block", old="value")
        joined = frame.join(old, on="instant", how="left", maintain_order="left")
        fills = pl.col("block").is_not_null() & pl.col("old").is_null() & pl.col("value").is_not_null()
        new = self._block(sensor, "new", joined.filter(pl.col("block").is_null()))
        new += self._block(sensor, "replaces", joined.filter(fills))
        disputed = joined.filter(~_same(sensor))
        self._dispute(sensor, disputed)
        self.counts.new += new
        self.counts.known += frame.height - new - disputed.height

    def _dispute(self, sensor: Instrument, disputed: pl.DataFrame) -> None:
        if self._block(sensor, "disputed", disputed):
            dispute = self._disputes.setdefault(sensor, _Dispute())
            dispute.blocks.append(self._blocks[-1])
            dispute.examples += disputed.select("instant", "value", "line", "old").head(EXAMPLES).rows()
            dispute.identity.update(block_digest(disputed.with_columns(line=pl.lit(0, pl.Int32))).encode())

    def _block(self, sensor: Instrument, role: BlockRole, frame: pl.DataFrame) -> int:
        if frame.height:
            self._append(
                Block(
                    id=0,
                    sensor=sensor.id,
                    unit=sensor.unit or "",
                    clock=sensor.clock,
                    role=role,
                    rows=0,
                    valid=0,
                    first_s=0,
                    last_s=0,
                    digest="",
                ),
                frame,
            )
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
                if frame["value"].has_nulls():  # it makes invalid only what still stands from its own file
                    standing = self._standing(block.sensor, block.first_s, block.last_s)
                    standing_instants = standing.filter("is_from_this_file")["instant"]
                    frame = frame.filter(
                        pl.col("value").is_not_null() | pl.col("instant").is_in(standing_instants.implode())
                    )
                if frame.height:
                    self._append(
                        block._replace(role="replaces"), frame.unique("instant", keep="last", maintain_order=True)
                    )
        if self._blocks:
            self._cover()

    def _standing(self, sensor_id: str, first_s: int, last_s: int) -> pl.DataFrame:
        """Return the readings that stand, with `old`, the value in English units, and `is_from_this_file`."""
        blocks = [block for block in self._log.state.blocks[fold(sensor_id)] if block.overlaps(first_s, last_s)]
        is_from_this_file = pl.col("block").is_in([block.id for block in blocks if block.file_sha256 == self._sha256])
        return standing_readings(self._log, blocks, first_s, last_s).select(
            "instant", "line", old="value", is_from_this_file=is_from_this_file
        )

    def _cover(self) -> AnyEvent:
        self._flush()
        stored = [name for name in Block._fields if name not in Block._field_defaults]
        blocks = tuple(BlockRecorded(*(getattr(block, name) for name in stored)) for block in self._blocks)
        last = datetime.fromtimestamp(max(block.last_s for block in self._blocks), UTC)
        return self._transaction.append(ReadingsRecorded(blocks), occurred_at=last, file_sha256=self._sha256)

    def finish(self, name: str, clocks: dict[str, str | int]) -> RowCounts:
        """Append the event that covers the blocks, and a conflict for each sensor that has disputed readings."""
        if not self._blocks:
            return self.counts
        recorded = self._cover()
        for sensor, dispute in self._disputes.items():
            count = sum(block.rows for block in dispute.blocks)
            identity = f"{sensor.id} {dispute.identity.hexdigest()}"
            earlier = self._earlier_conflict(identity)
            if earlier and earlier.status == "rejected":
                self.counts.known += count
                continue
            offer = ReadingsConflict(
                kind=READINGS,
                message=_message(name, sensor, count, dispute, as_tzinfo(clocks[sensor.id])),
                sensor=sensor.id,
                identity=identity,
                readings_event=recorded.seq,
                first_s=min(block.first_s for block in dispute.blocks),
                last_s=max(block.last_s for block in dispute.blocks),
            )
            _, _, line, _ = dispute.examples[0]
            raised = (
                earlier.raised if earlier else self._transaction.append(offer, file_sha256=self._sha256, file_row=line)
            )
            self.counts.conflicting += count
            self.counts.conflicts.append(conflict_line(raised))
        return self.counts

    def _earlier_conflict(self, identity: str) -> ConflictRecord | None:
        """Return the conflict, open or rejected, in which these very readings were offered before."""
        for conflict in self._log.state.conflicts.values():
            offer = conflict.raised.payload
            if isinstance(offer, ReadingsConflict) and offer.identity == identity and conflict.is_open_or_rejected:
                return conflict
        return None


class DifferenceWriter(BlockWriter):
    """For a file that is read again: every reading that now differs is disputed, and none is taken."""

    def __init__(self, transaction: Transaction, sha256: str, *, first_report_stands: bool = False) -> None:
        super().__init__(transaction, sha256, first_report_stands=True)
        self._seen: dict[str, list[pl.Series]] = defaultdict(list)
        taken_seq = self._log.state.files[sha256][0].seq
        recorded = (
            event for event in those(ReadingsRecorded, self._log.events[:taken_seq]) if event.file_sha256 == sha256
        )
        self._disputed_then = [block for event in recorded for block in blocks_of(event) if block.role == "disputed"]

    def _merge(self, sensor: Instrument, frame: pl.DataFrame) -> None:
        self._seen[sensor.id].append(frame["instant"])
        first_s = seconds_at(frame["instant"][0])
        last_s = seconds_at(frame["instant"][-1])
        joined = frame.join(
            self._standing(sensor.id, first_s, last_s).drop("line"), on="instant", how="left", maintain_order="left"
        )
        valid = pl.col("value").is_not_null()
        was_valid = pl.col("old").is_not_null()
        differing = joined.filter(
            (valid & ~_same(sensor).fill_null(False)) | (~valid & was_valid & pl.col("is_from_this_file"))
        )
        for block in (block for block in self._disputed_then if block.sensor == sensor.id):  # a person has had these
            differing = differing.join(
                select_rows(self._log, f"block = {block.id}"), on="instant", how="anti", maintain_order="left"
            )
        self._dispute(sensor, differing)
        self.counts.known += frame.height - differing.height

    def offer_what_is_gone(self, sensors: list[Instrument]) -> None:
        """Readings at instants that the file no longer has, as when its zone is now read, would become invalid."""
        for sensor in sensors:
            seen = pl.concat(self._seen[sensor.id] or [pl.Series("instant", [], pl.Datetime("us"))]).to_frame()
            spans = {
                (block.first_s, block.last_s)
                for block in self._log.state.blocks[fold(sensor.id)]
                if block.file_sha256 == self._sha256
            }
            standing = (
                self._standing(sensor.id, *span).filter("is_from_this_file").drop_nulls("old") for span in sorted(spans)
            )
            if gone := [frame.join(seen, on="instant", how="anti") for frame in standing]:
                self._dispute(
                    sensor,
                    pl.concat(gone).unique("instant").sort("instant").with_columns(value=pl.lit(None, pl.Float64)),
                )


def _same(sensor: Instrument) -> pl.Expr:
    factor, offset = TO_ENGLISH[sensor.unit or ""]
    return (pl.col("value") * factor + offset).is_close(pl.col("old"), rel_tol=SAME_VALUE_TOLERANCE, abs_tol=1e-9)


def _one_for_each_instant(frame: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return each instant's first valid reading, or else its first; and then all the others. Both are in time order."""
    instants = frame["instant"].to_physical()
    if (instants.tail(-1) > instants.head(-1)).all():
        return frame, frame.clear()
    ordered = frame.sort("instant", pl.col("value").is_null(), "line")
    first = ordered["instant"].is_first_distinct()
    return ordered.filter(first), ordered.filter(~first).sort("instant", "line")


def _message(name: str, sensor: Instrument, count: int, dispute: _Dispute, zone: tzinfo) -> str:
    examples = []
    for instant, value, line, old_value in dispute.examples[:EXAMPLES]:
        stamp = f"{instant.replace(tzinfo=UTC).astimezone(zone):%Y-%m-%d %H:%M:%S}"
        new = "not a valid reading" if value is None else figure(value, 10)
        old = "none" if old_value is None else figure(from_english(old_value, sensor.unit or ""), 10)
        examples.append(f"{stamp} (line {line}) is {new} here, and the record had {old}")
    if count > EXAMPLES:
        examples.append("and so on")
    return f"{name}: {counted(count, 'reading')} of {sensor.id}: {'; '.join(examples)}."
