"""Everything that an evaluation reads: the settings and the facts of one moment."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property

from pipeline.base.periods import Month, days_from, last_day_of_run
from pipeline.base.text import fold
from pipeline.evaluation.calibration.history import Calibrations
from pipeline.evaluation.facts.rows import Rows
from pipeline.evaluation.facts.settings_history import SettingsHistory, SettingsVersion
from pipeline.evaluation.facts.waivers import Waivers
from pipeline.evaluation.facts.windows import Windows
from pipeline.evaluation.working import Working
from pipeline.log.state import Fact, State
from pipeline.rules.pollutants import FLUORIDE
from pipeline.settings.bearing import may_differ
from pipeline.settings.plant import Instrument, Settings
from pipeline.settings.source import Source
from pipeline.validation.judge import Judge


@dataclass
class Context:
    settings: Settings
    state: State
    windows: Windows
    judge: Judge
    overrides: Mapping[str, str] = field(default_factory=dict)  # keys of every source, tried another way
    pollutant: str = FLUORIDE

    def __post_init__(self) -> None:
        self.plant_settings = self.settings.for_pollutant(FLUORIDE)
        self.settings = self.settings.for_pollutant(self.pollutant)
        self._other_settings: dict[str, list[SettingsVersion]] = {}

    def of_pollutant(self, pollutant: str) -> "Context":
        other = replace(self, pollutant=pollutant)
        other.rows = self.rows
        other.calibrations = self.calibrations
        other.settings_history = self.settings_history
        return other

    @cached_property
    def settings_history(self) -> SettingsHistory:
        return SettingsHistory(self.state)

    def other_settings_of(self, source_id: str) -> list[SettingsVersion]:
        """Return the recorded versions of the settings that have a source, and have it otherwise than these do."""
        if source_id not in self._other_settings:
            self._other_settings[source_id] = [
                version
                for version in self.settings_history.versions
                if version.settings.find_source(source_id)
                and may_differ(version.settings, self.plant_settings, source_id)
            ]
        return self._other_settings[source_id]

    @cached_property
    def rows(self) -> Rows:
        return Rows(self.state, self.settings.zone)

    @cached_property
    def calibrations(self) -> Calibrations:
        return Calibrations(self.settings, self.state, self.settings_history)

    @cached_property
    def waivers(self) -> Waivers:
        return Waivers(self.state, self.pollutant)

    @cached_property
    def instruments(self) -> dict[str, Instrument]:
        """By folded id."""
        return {fold(instrument.id): instrument for instrument in self.settings.instruments}

    def source_on(self, source: Source, day: date) -> Source:
        return source.on(day).model_copy(update=self.overrides) if self.overrides else source.on(day)

    def working(self) -> Working:
        return Working(self.state, self.judge)

    def local(self, instant: datetime) -> datetime:
        """In plant time, with a fixed offset, so that differences are true elapsed times."""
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
