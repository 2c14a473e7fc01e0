"""What each sensor read during a run. The summaries are cached by the blocks and exclusions that they rest on."""

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

from pipeline.base.text import digest, fold
from pipeline.evaluation.facts.records import Span
from pipeline.evaluation.facts.summary import Summary
from pipeline.events.decisions import SensorExcluded
from pipeline.events.event import Event
from pipeline.log.log import Log
from pipeline.log.state import Block, State
from pipeline.settings.plant import Instrument

if TYPE_CHECKING:
    import polars as pl


class Window(NamedTuple):
    sensor: Instrument
    summary: Summary
    blocks: list[Block]
    exclusions: list[Event[SensorExcluded]]


class Windows:
    def __init__(self, log: Log, state: State, cache: dict[str, Summary]) -> None:
        self._log, self._state, self._cache = log, state, cache
        self.used: dict[str, Summary] = {}
        self.blocks_read: set[int] = set()
        self._exclusions = state.decided(SensorExcluded)
        self._by_period: dict[str, dict[int, list[Block]]] = {}

    def over(self, state: State) -> "Windows":
        """For another state of the same log. It shares the cache, and adds nothing to what is `used`."""
        return Windows(self._log, state, self._cache)

    def _blocks(self, sensor: Instrument, start_s: int, end_s: int) -> list[Block]:
        """Found through an index by stretches of about 48 days, as ten years of daily files make 3,650 blocks."""
        if sensor.id not in self._by_period:
            index = self._by_period[sensor.id] = {}
            for block in self._state.blocks.get(fold(sensor.id), []):
                for period in range(block.first_s >> 22, (block.last_s >> 22) + 1):
                    index.setdefault(period, []).append(block)
        near = (b for p in range(start_s >> 22, (end_s >> 22) + 1) for b in self._by_period[sensor.id].get(p, []))
        return sorted({block for block in near if block.overlaps(start_s + 1, end_s)})

    def _unread(self, sensor: Instrument, start_s: int, end_s: int) -> Window:
        exclusions = [
            event
            for event in self._exclusions
            if fold(event.payload.sensor) == fold(sensor.id)
            and event.payload.from_s < end_s
            and start_s < event.payload.until_s
        ]
        return Window(sensor, Summary(), self._blocks(sensor, start_s, end_s), exclusions)

    def during(self, sensors: Sequence[Instrument], spans: Sequence[Span]) -> list[Window]:
        spans_s = [(int(start.timestamp()), int(end.timestamp())) for start, end in spans]
        start_s, end_s = spans_s[0][0], spans_s[-1][1]
        windows = [self._unread(sensor, start_s, end_s) for sensor in sensors]
        keys = [
            digest([w.sensor.kind, spans_s, [b.id for b in w.blocks], [e.seq for e in w.exclusions]])[:24]
            for w in windows
        ]
        missing = {key: w for key, w in zip(keys, windows, strict=True) if w.blocks and key not in self._cache}
        if missing:
            from pipeline.evaluation.facts.streams import summarize

            kinds: dict[str, str] = {fold(w.sensor.id): w.sensor.kind for w in missing.values()}
            summaries = summarize(self._read(list(missing.values()), start_s, end_s), kinds, spans_s)
            self._cache |= {key: summaries.get(fold(w.sensor.id), Summary()) for key, w in missing.items()}
        self.used |= {key: self._cache[key] for key in keys if key in self._cache}
        return [w._replace(summary=self._cache.get(key, Summary())) for key, w in zip(keys, windows, strict=True)]

    def readings(self, sensors: Sequence[Instrument], start: datetime, end: datetime) -> "pl.DataFrame":
        start_s, end_s = int(start.timestamp()), int(end.timestamp())
        return self._read([self._unread(sensor, start_s, end_s) for sensor in sensors], start_s, end_s)

    def _read(self, windows: list[Window], start_s: int, end_s: int) -> "pl.DataFrame":
        import polars as pl

        from pipeline.log.readings import standing_readings

        self.blocks_read.update(block.id for window in windows for block in window.blocks)
        frame = standing_readings(self._log, [b for w in windows for b in w.blocks], start_s + 1, end_s)
        for event in (event for window in windows for event in window.exclusions):
            during = pl.col("instant").dt.epoch("s").is_between(event.payload.from_s, event.payload.until_s, "right")
            frame = frame.filter(~(during & (pl.col("sensor") == fold(event.payload.sensor))))
        return frame
