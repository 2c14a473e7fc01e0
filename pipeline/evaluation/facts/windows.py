"""What each sensor read during a run. A summary is known by the readings and the exclusions that it rests on."""

import json
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

from pipeline.base.memo import remembered, remembered_table
from pipeline.base.text import digest, fold
from pipeline.evaluation.facts.records import Span
from pipeline.evaluation.facts.summary import Summary
from pipeline.evaluation.facts.tracked_state import TrackedState
from pipeline.events.decisions import SensorExcluded
from pipeline.events.event import Event
from pipeline.log.log import Log
from pipeline.log.state import Block
from pipeline.settings.plant import Instrument

if TYPE_CHECKING:
    from pipeline.log.standing_readings import SensorRows

_STRETCH_S = 2**22  # about 48 days. Blocks are indexed by it, as ten years of daily files make 3,650 for a sensor
_SpansS = tuple[tuple[int, int], ...]


class Window(NamedTuple):
    sensor: Instrument
    summary: Summary
    blocks: list[Block]
    exclusions: list[Event[SensorExcluded]]
    key: str = ""
    summary_json: str = ""  # as the projection stores it
    is_checked: bool = False


class Windows:
    """`stored` has the summaries of the store's projection, as JSON by key.

    A window that begins in one of the stretches of `checked_s` is summarized from its readings all the same.
    """

    def __init__(self, open_log: Callable[[], Log], state: TrackedState, stored: Mapping[str, str]) -> None:
        self.memo = state.memo
        self._open_log = open_log
        self._state = state
        self._stored = stored
        self.checked_s: list[tuple[float, float]] = []

    def over(self, state: TrackedState) -> "Windows":
        """Return the windows of another state of the same log."""
        return Windows(self._open_log, state, self._stored)

    def during(self, sensors: Sequence[Instrument], spans: Sequence[Span]) -> list[Window]:
        spans_s = tuple((int(start.timestamp()), int(end.timestamp())) for start, end in spans)
        return self._summarized(tuple(sensors), spans_s)

    def in_use(self) -> dict[str, Window]:
        """Return the windows that have readings, by key, as far as they have been needed since the facts changed."""
        every_call = self.memo.values_in_use(Windows._summarized, self)
        return {window.key: window for windows in every_call for window in windows if window.blocks}

    def readings(self, sensors: Sequence[Instrument], start: datetime, end: datetime) -> "dict[str, SensorRows]":
        start_s = int(start.timestamp())
        end_s = int(end.timestamp())
        return self._read([self.unsummarized(sensor, start_s, end_s) for sensor in sensors], start_s, end_s)

    def key_of_readings(self, sensors: Sequence[Instrument], start: datetime, end: datetime) -> str:
        """Return a digest of all that `readings` would rest on, without looking at any reading."""
        span_s = (int(start.timestamp()), int(end.timestamp()))
        return digest([_key_of(self.unsummarized(sensor, *span_s), (span_s,)) for sensor in sensors])

    @remembered
    def _summarized(self, sensors: tuple[Instrument, ...], spans_s: _SpansS) -> list[Window]:
        windows = [self.unsummarized(sensor, spans_s[0][0], spans_s[-1][1]) for sensor in sensors]
        windows = [window._replace(key=_key_of(window, spans_s)) for window in windows]
        is_checked = any(first_s <= spans_s[0][0] <= last_s for first_s, last_s in self.checked_s)
        missing = [window for window in windows if window.blocks and (is_checked or window.key not in self._stored)]
        from_the_readings = self._summaries_as_json(missing, spans_s) if missing else {}
        for position, window in enumerate(windows):
            if window.blocks:
                text = from_the_readings.get(window.key) or self._stored[window.key]
                windows[position] = window._replace(
                    summary=Summary(*json.loads(text)), summary_json=text, is_checked=is_checked
                )
        return windows

    def _summaries_as_json(self, windows: list[Window], spans_s: _SpansS) -> dict[str, str]:
        """Readings are summarized once for as long as the store stays open, since no one can change them meanwhile."""
        from pipeline.evaluation.facts.streams import summarize

        made = self._open_log().summaries_made
        unmade = [window for window in windows if window.key not in made]
        if unmade:
            readings = self._read(unmade, spans_s[0][0], spans_s[-1][1])
            kinds: dict[str, str] = {fold(window.sensor.id): window.sensor.kind for window in unmade}
            by_sensor = summarize(readings, kinds, list(spans_s))
            made |= {window.key: json.dumps(by_sensor.get(fold(window.sensor.id), Summary())) for window in unmade}
        return {window.key: made[window.key] for window in windows}

    def unsummarized(self, sensor: Instrument, start_s: int, end_s: int) -> Window:
        """Return a window that has its blocks and its exclusions, without looking at any reading."""
        by_stretch = self._blocks_by_stretch(fold(sensor.id))
        stretches = range(start_s // _STRETCH_S, end_s // _STRETCH_S + 1)
        near = {block for stretch in stretches for block in by_stretch.get(stretch, [])}
        blocks = sorted(block for block in near if block.overlaps(start_s + 1, end_s))
        exclusions = []
        for event in self._exclusions_by_sensor().get(fold(sensor.id), []):
            if event.payload.from_s < end_s and start_s < event.payload.until_s:
                exclusions.append(event)
        return Window(sensor, Summary(), blocks, exclusions)

    @remembered_table
    def _blocks_by_stretch(self, sensor: str) -> dict[int, list[Block]]:
        index: dict[int, list[Block]] = {}
        for block in self._state.blocks.get(sensor, []):
            for stretch in range(block.first_s // _STRETCH_S, block.last_s // _STRETCH_S + 1):
                index.setdefault(stretch, []).append(block)
        return index

    @remembered_table
    def _exclusions_by_sensor(self) -> dict[str, list[Event[SensorExcluded]]]:
        by_sensor: dict[str, list[Event[SensorExcluded]]] = {}
        for event in self._state.decided(SensorExcluded):
            by_sensor.setdefault(fold(event.payload.sensor), []).append(event)
        return by_sensor

    def _read(self, windows: list[Window], start_s: int, end_s: int) -> "dict[str, SensorRows]":
        """Return the readings that no one has excluded, by folded sensor."""
        from pipeline.log.standing_readings import NO_ROWS, standing_by_sensor

        blocks = [block for window in windows for block in window.blocks]
        standing = standing_by_sensor(self._open_log(), blocks, start_s + 1, end_s)
        by_sensor = {}
        for window in windows:
            sensor = fold(window.sensor.id)
            rows = standing.get(sensor, NO_ROWS)
            for event in window.exclusions:
                rows = rows.only(~rows.is_within(event.payload.from_s, event.payload.until_s))
            by_sensor[sensor] = rows
        return by_sensor


def _key_of(window: Window, spans_s: _SpansS) -> str:
    """A block's id alone would not do, since a preview that was abandoned can share it with a later file."""
    blocks = [(block.id, block.digest, block.unit) for block in window.blocks]
    excluded = [(event.payload.from_s, event.payload.until_s) for event in window.exclusions]
    return digest([window.sensor.kind, spans_s, blocks, excluded])[:24]
