"""Everything that an evaluation reads: the settings and the facts of one moment."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property

from pipeline.base.memo import remembered
from pipeline.base.periods import Month, days_from, last_day_of_run
from pipeline.base.text import fold
from pipeline.evaluation.calibration.history import Calibrations
from pipeline.evaluation.calibration.lookups import CalibrationLookups
from pipeline.evaluation.facts.rows import Rows
from pipeline.evaluation.facts.settings_history import SettingsHistory, SettingsVersion
from pipeline.evaluation.facts.tracked_state import TrackedState
from pipeline.evaluation.facts.waivers import Waivers
from pipeline.evaluation.facts.windows import Windows
from pipeline.evaluation.working import Working
from pipeline.log.state import Fact
from pipeline.rules.pollutants import FLUORIDE
from pipeline.settings.bearing import may_differ
from pipeline.settings.plant import Instrument, Settings
from pipeline.settings.source import Source
from pipeline.validation.judge import Judge


@dataclass(eq=False)
class Context:
    """It lasts while the facts change, so whatever is worked out from them is `remembered`, and kept nowhere else."""

    settings: Settings
    state: TrackedState
    windows: Windows
    judge: Judge
    overrides: Mapping[str, str] = field(default_factory=dict)  # keys of every source, tried another way
    pollutant: str = FLUORIDE

    def __post_init__(self) -> None:
        self.plant_settings = self.settings.for_pollutant(FLUORIDE)
        self.settings = self.settings.for_pollutant(self.pollutant)
        self.memo = self.state.memo

    def of_pollutant(self, pollutant: str) -> "Context":
        other = replace(self, pollutant=pollutant)
        other.rows = self.rows
        other.calibration_lookups = self.calibration_lookups
        other.settings_history = self.settings_history
        return other

    @cached_property
    def settings_history(self) -> SettingsHistory:
        return SettingsHistory(self.state)

    @remembered
    def other_settings_of(self, source_id: str) -> list[SettingsVersion]:
        """Return the recorded versions of the settings that have a source, and have it otherwise than these do."""
        having_it = [version for version in self.settings_history.versions if version.settings.find_source(source_id)]
        return [version for version in having_it if may_differ(version.settings, self.plant_settings, source_id)]

    @cached_property
    def rows(self) -> Rows:
        return Rows(self.state, self.settings.zone)

    @cached_property
    def calibration_lookups(self) -> CalibrationLookups:
        return CalibrationLookups(self.settings, self.state, self.settings_history)

    @property
    def calibrations(self) -> Calibrations:
        return self.calibration_lookups.calibrations()

    @cached_property
    def waivers(self) -> Waivers:
        return Waivers(self.state, self.pollutant)

    @cached_property
    def instruments(self) -> dict[str, Instrument]:
        """Return the instruments by folded id."""
        return {fold(instrument.id): instrument for instrument in self.settings.instruments}

    def source_on(self, source: Source, day: date) -> Source:
        return source.on(day).model_copy(update=self.overrides) if self.overrides else source.on(day)

    def working(self) -> Working:
        return Working(self.state, self.judge)

    def local(self, instant: datetime) -> datetime:
        """Return an instant in plant time, with a fixed offset, so that differences are true elapsed times."""
        return datetime.fromisoformat(instant.astimezone(self.settings.zone).isoformat())

    def month_of(self, row: Fact) -> Month | None:
        """Return the month of a row's own date. A row that is dated only by its run's sheet has none."""
        instant = row.values.get("start") or row.values.get("timestamp")
        if instant:
            return Month.of(self.local(datetime.fromisoformat(instant)))
        day = row.values.get("date") or row.values.get("month")
        return Month.parse(day[:7]) if day else None

    def days_of(self, start: datetime, end: datetime) -> list[date]:
        first = start.astimezone(self.settings.zone).date()
        return days_from(first, max(first, last_day_of_run(end, self.settings.zone)))
