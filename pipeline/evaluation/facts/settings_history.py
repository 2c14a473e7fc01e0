"""The versions of plant.toml that the log has recorded."""

from itertools import zip_longest
from typing import NamedTuple

from pipeline.base.memo import remembered
from pipeline.base.text import fold
from pipeline.evaluation.facts.tracked_state import TrackedState
from pipeline.events.event import Event
from pipeline.events.facts import SettingsRecorded
from pipeline.settings.load import parse_settings
from pipeline.settings.plant import Instrument, Settings
from pipeline.settings.source import Source


class SettingsVersion(NamedTuple):
    """`replaced_by` is None for the version that was recorded last."""

    seq: int
    settings: Settings
    replaced_by: Event[SettingsRecorded] | None

    def was_in_force_after(self, seq: int) -> bool:
        return self.replaced_by is None or self.replaced_by.seq > seq


class SettingsHistory:
    def __init__(self, state: TrackedState) -> None:
        self.memo = state.memo
        self._state = state

    @property
    @remembered
    def versions(self) -> list[SettingsVersion]:
        """Return every version, the oldest first."""
        events = self._state.settings
        return [
            SettingsVersion(event.seq, parse_settings(event.payload.text), successor)
            for event, successor in zip_longest(events, events[1:])
        ]

    def recorded_in(self, seq: int) -> Settings:
        return next(version.settings for version in self.versions if version.seq == seq)

    def first_seq_with(self, source_id: str) -> int | None:
        return next((version.seq for version in self.versions if version.settings.find_source(source_id)), None)

    def removed_sources(self, present: Settings) -> list[tuple[Source, SettingsVersion]]:
        """Return each source that is not in the present settings, with the last version that had it."""
        removed: dict[str, tuple[Source, SettingsVersion]] = {}
        for version in reversed(self.versions):
            for source in version.settings.sources:
                if not present.find_source(source.id):
                    removed.setdefault(fold(source.id), (source, version))
        return list(removed.values())

    def last_with_instrument(self, instrument_id: str) -> tuple[Instrument, Settings] | None:
        """Return an instrument as it was last listed, and the settings that listed it."""
        for version in reversed(self.versions):
            for instrument in version.settings.instruments:
                if fold(instrument.id) == fold(instrument_id):
                    return instrument, version.settings
        return None
