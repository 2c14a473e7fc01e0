"""What a run asks about calibrations. Each answer is remembered, so a new check leaves the old runs as they are."""

from datetime import date
from typing import NamedTuple

from pipeline.base.memo import remembered
from pipeline.evaluation.calibration.history import Calibrations, HistoryEntry
from pipeline.evaluation.facts.settings_history import SettingsHistory
from pipeline.evaluation.facts.tracked_state import TrackedState
from pipeline.log.state import Fact
from pipeline.rules import schedule
from pipeline.settings.plant import Settings


class Lapse(NamedTuple):
    instrument_id: str
    day: date
    state: schedule.State
    causes: list[Fact]  # the checks of the day on which that state began


class CalibrationLookups:
    def __init__(self, settings: Settings, state: TrackedState, history: SettingsHistory) -> None:
        self.memo = state.memo
        self._settings = settings
        self._state = state
        self._history = history

    @remembered
    def calibrations(self) -> Calibrations:
        return Calibrations(self._settings, self._state, self._history)

    @remembered
    def meter_calibrations(self, meter_id: str, day: date) -> tuple[HistoryEntry | None, HistoryEntry | None]:
        return self.calibrations().meter_calibrations(meter_id, day)

    @remembered
    def lapses(self, instrument_ids: tuple[str, ...], days: tuple[date, ...]) -> list[Lapse]:
        """Return the first lapse of each instrument that has one on these days."""
        calibrations = self.calibrations()
        lapses = []
        for instrument_id in instrument_ids:
            first = calibrations.first_lapse(instrument_id, list(days))
            if first:
                day, state = first
                cause_day = calibrations.standing(instrument_id, day).since
                entries = [entry for of_one_instrument in calibrations.entries.values() for entry in of_one_instrument]
                causes = [fact for entry in entries if entry.record.day == cause_day for fact in entry.facts]
                lapses.append(Lapse(instrument_id, day, state, causes))
        return lapses
