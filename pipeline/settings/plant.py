"""The whole of plant.toml."""

from datetime import date, datetime
from functools import cached_property
from pathlib import PurePath
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, StringConstraints, model_validator

from pipeline.base.encoding import CodePage
from pipeline.base.errors import UsageError
from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.methods.display import Units
from pipeline.methods.gas import standard_scale
from pipeline.methods.units import SENSOR_UNITS
from pipeline.rules.limits import GROUP_SIZES, RULES, group_table
from pipeline.rules.pollutants import FLUORIDE
from pipeline.settings.base import Id, Positive, SettingsTable, Written, ZoneName, require
from pipeline.settings.layout import Layout
from pipeline.settings.limits import PollutantId
from pipeline.settings.source import Source

DateOrder = Literal["dmy", "mdy", "ymd"]
Quality = Literal["opc", "wonderware", "one_is_good"]
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
Address = Annotated[str, StringConstraints(pattern=r"^[^\s@,;<>\"]+@[^\s@,;<>\"]+$")]
VariableName = Annotated[str, StringConstraints(pattern=r"^[A-Z_][A-Z0-9_]*$")]

_ONLY_FOR = {
    "count": ("flowmeters",),
    "rolls_over_at": ("gas_meter",),
    "interval_months": ("barometer",),
    "rise_to_sampling_point_ft": ("barometer",),
    "unit": tuple(SENSOR_UNITS),
}


class Instrument(SettingsTable):
    id: Id
    kind: Literal["anemometer", "temperature", "barometer", "recorder", "gas_meter", "flowmeters"]
    source: Id
    room: Id | None = None
    unit: str | None = None
    column: Id | None = None
    files: str = "*"
    clock: ZoneName | None = None
    date_order: DateOrder | None = None
    quality: Quality | None = None
    in_service: date = date.min
    retired: date = date.max
    position_ft: float | None = None
    rise_to_sampling_point_ft: float = Field(0, ge=-10_000, le=10_000)
    interval_months: int | None = Field(None, ge=1, le=120)
    count: int | None = Field(None, ge=2)
    rolls_over_at: Positive | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        for key, kinds in _ONLY_FOR.items():
            if key in self.model_fields_set and self.kind not in kinds:
                raise ValueError(f"{key} applies only to: {', '.join(kinds)}")
        if self.is_sensor and self.unit not in SENSOR_UNITS[self.kind]:
            raise ValueError(f"unit must be one of: {', '.join(SENSOR_UNITS[self.kind])}")
        if self.retired < self.in_service:
            raise ValueError("retired is before in_service")
        return self

    @property
    def is_sensor(self) -> bool:
        return self.kind in SENSOR_UNITS

    @property
    def is_scheduled(self) -> bool:
        return self.kind != "barometer" or self.interval_months is not None

    def serves(self, first_day: date, last_day: date) -> bool:
        return self.in_service <= first_day and last_day <= self.retired


class AveragingGroup(SettingsTable):
    id: Id
    sources: tuple[Id, ...] = Field(min_length=GROUP_SIZES[0], max_length=GROUP_SIZES[-1])
    rule: str
    pollutant: PollutantId = FLUORIDE
    lb_per_ton: Written | None = None
    since: date = Field(date.min, alias="from")
    until: date = date.max

    @model_validator(mode="after")
    def _may_be_averaged(self) -> Self:
        allowed = [rule_id for rule_id, rule in RULES.items() if rule.group_lb_per_ton]
        if self.rule not in allowed:
            raise ValueError(f"rule must be one that allows averaging: {', '.join(allowed)}")
        table = group_table(self.rule, self.pollutant)
        furnaces = RULES[self.rule].furnace
        if bool(self.lb_per_ton) != (self.pollutant == "pm" and not furnaces) or not (table or self.lb_per_ton):
            raise ValueError("tf, pm and pom can be averaged, and lb_per_ton is given for pm of potlines alone")
        if table and len(self.sources) > len(table) + 1:
            raise ValueError(f"the rule has limits for groups of at most {len(table) + 1}")
        return self


class Alerts(SettingsTable):
    mail_to: tuple[Address, ...] = ()
    escalate_to: tuple[Address, ...] = ()
    mail_from: Address | None = None
    smtp_host: Annotated[str, StringConstraints(pattern=r"^[\w.:-]+$")] | None = None
    smtp_port: int | None = Field(None, ge=1, le=65535)
    smtp_security: Literal["starttls", "ssl", "none"] = "starttls"
    smtp_login: bool = True  # false for a server that was named in the browser, which is never sent the login
    webhooks: tuple[VariableName, ...] = ()
    escalate_webhooks: tuple[VariableName, ...] = ()
    repeat_days: int = Field(3, ge=1)
    escalate_after_days: int = Field(7, ge=1)
    warning_share: float = Field(0.9, gt=0, le=1)
    silent_after_days: int = Field(3, ge=1, le=3650)
    lab_days: int = Field(14, ge=0, le=3650)
    look_back_days: int = Field(90, ge=1, le=3650)
    pause_days: int = Field(14, ge=1, le=365)
    weekly_digest: Weekday | None = None
    heartbeat: VariableName | None = None
    dashboard_url: Annotated[str, StringConstraints(max_length=500)] | None = None

    @model_validator(mode="after")
    def _can_send(self) -> Self:
        if self.mail_to or self.escalate_to:
            require(self, "smtp_host", "mail_from", why="to send mail")
        return self


class Folders(SettingsTable):
    """Each is in the plant's folder, unless it is a full path. The store always is."""

    inbox: str = Field("inbox", min_length=1)
    refused: str = Field("refused", min_length=1)
    site: str = Field("site", min_length=1)
    reports: str = Field("reports", min_length=1)

    @model_validator(mode="after")
    def _are_apart(self) -> Self:
        inbox, *others = (PurePath(path) for path in (self.inbox, self.refused, self.site, self.reports, "store"))
        if any(path.is_relative_to(inbox) or inbox.is_relative_to(path) for path in others):
            raise ValueError("the inbox must be a folder of its own, since every file in it is taken away")
        return self


class Settings(SettingsTable):
    name: Id
    timezone: ZoneName
    first_month: Annotated[str, StringConstraints(pattern=r"^(19|2[01])\d\d-(0[1-9]|1[0-2])$")] | None = None
    address: Annotated[str, StringConstraints(max_length=300)] | None = None
    permit_number: Id | None = None
    sources: tuple[Source, ...] = ()
    instruments: tuple[Instrument, ...] = ()
    averaging_groups: tuple[AveragingGroup, ...] = ()
    alerts: Alerts = Field(default_factory=lambda: Alerts.model_validate({}))
    folders: Folders = Field(default_factory=lambda: Folders.model_validate({}))
    columns: dict[str, str] = Field(default_factory=dict)
    ids: dict[str, str] = Field(default_factory=dict)
    codes: dict[str, dict[str, str]] = Field(default_factory=dict)
    layouts: tuple[Layout, ...] = ()
    date_order: DateOrder | None = None
    decimal_mark: Literal[".", ","] | None = None
    code_page: CodePage | None = None
    tons: Literal["short", "metric"] | None = None
    quality: Quality | None = None
    elevation_ft: float | None = Field(None, ge=-1500, le=15_000)
    standard_temperature_c: Literal[20, 25] = 20
    display_units: Literal["lb/ton", "kg/Mg"] = "lb/ton"
    monthly_run_day: int = Field(5, ge=1, le=28)
    made_up: bool = False

    @model_validator(mode="after")
    def _ids_agree(self) -> Self:
        _require_unique("source", [source.id for source in self.sources])
        _require_unique("instrument", [instrument.id for instrument in self.instruments])
        sources = {source.id: source for source in self.sources}
        for instrument in self.instruments:
            _require_its_place(instrument, sources)
        for source in self.sources:
            _require_its_pollutants(source)
            self._require_the_manifolds_anemometers(source)
        for group in self.averaging_groups:
            _require_its_sources(group, sources)
        return self

    def _require_the_manifolds_anemometers(self, source: Source) -> None:
        for room in (room for version in source.versions for room in version.roofs):
            anemometers = [anemometer.id for anemometer in self.instruments_of(source.id, "anemometer", room.id)]
            if room.manifold and room.manifold.anemometer not in anemometers:
                raise ValueError(f"the manifold anemometer of {source.id} must be one of its roof's anemometers")

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    def today(self) -> date:
        return datetime.now(self.zone).date()

    @cached_property
    def pollutants(self) -> list[str]:
        return list(dict.fromkeys([FLUORIDE, *(name for source in self.sources for name in source.pollutants_ever)]))

    @cached_property
    def _by_pollutant(self) -> dict[str, "Settings"]:
        """Each copy shares it, and so finds the others."""
        return {"": self}

    def for_pollutant(self, pollutant_id: str) -> "Settings":
        """Return the plant as one pollutant sees it: with that one's limits and groups."""
        if pollutant_id not in self._by_pollutant:
            whole = self._by_pollutant[""]
            groups = tuple(group for group in whole.averaging_groups if group.pollutant == pollutant_id)
            sources = tuple(
                source if pollutant_id == FLUORIDE else source.for_pollutant(pollutant_id) for source in whole.sources
            )
            self._by_pollutant[pollutant_id] = whole.model_copy(update={"sources": sources, "averaging_groups": groups})
        return self._by_pollutant[pollutant_id]

    def with_those_of(self, layout: Layout) -> "Settings":
        """Return the settings as they are for a file of one layout, which may have names and conventions of its own."""
        changes: dict[str, object] = {
            "columns": layout.headers | {name: to for name, to in self.columns.items() if name not in layout.headers},
            "ids": self.ids | layout.ids,
            "codes": layout.codes | {name: to for name, to in self.codes.items() if name not in layout.codes},
            "tons": layout.tons or self.tons,
            "quality": layout.quality or self.quality,
        }
        if not layout.tables:
            changes["date_order"] = layout.date_order or self.date_order
            changes["decimal_mark"] = layout.decimal_mark or self.decimal_mark
        return self.model_copy(update=changes)

    def answers_for(self, month: Month) -> bool:
        return str(month) >= (self.first_month or "")

    @property
    def units(self) -> Units:
        return Units(metric=self.display_units == "kg/Mg")

    @property
    def standard_scale(self) -> float:
        return standard_scale(self.standard_temperature_c)

    @property
    def sensors(self) -> list[Instrument]:
        return [instrument for instrument in self.instruments if instrument.is_sensor]

    def instruments_of(self, source_id: str, kind: str, room_id: str = "") -> list[Instrument]:
        return [
            instrument
            for instrument in self.instruments
            if (instrument.source, instrument.kind) == (source_id, kind) and room_id in ("", instrument.room)
        ]

    def group_start(self, group: AveragingGroup) -> date:
        """Without `from`, a group starts once each of its lines is under its rule."""
        if group.since > date.min:
            return group.since
        lines = [
            [limit for version in self.source(source_id).versions for limit in version.own_limits]
            for source_id in group.sources
        ]
        return max(
            min((limit.since for limit in dated_limits if limit.rule == group.rule), default=date.min)
            for dated_limits in lines
        )

    def find_source(self, wanted: str) -> Source | None:
        return next((source for source in self.sources if fold(source.id) == fold(wanted)), None)

    def source(self, wanted: str) -> Source:
        if source := self.find_source(wanted):
            return source
        raise UsageError(
            f"There is no source {wanted!r}. plant.toml has: {', '.join(source.id for source in self.sources)}."
        )

    def instrument(self, wanted: str) -> Instrument:
        for instrument in self.instruments:
            if fold(instrument.id) == fold(wanted):
                return instrument
        known = ", ".join(instrument.id for instrument in self.instruments)
        raise UsageError(f"There is no instrument {wanted!r}. plant.toml has: {known}.")


def _require_unique(what: str, ids: list[str]) -> None:
    folded = [fold(identifier) for identifier in ids]
    for identifier in ids:
        if folded.count(fold(identifier)) > 1:
            raise ValueError(f"the {what} id {identifier!r} is used twice")


def _require_its_place(instrument: Instrument, sources: dict[str, Source]) -> None:
    if instrument.source not in sources:
        raise ValueError(
            f"the instrument {instrument.id} has source = {instrument.source!r}, "
            f"and the sources are: {', '.join(sources) or 'none'}"
        )
    source = sources[instrument.source]
    rooms = [room.id for room in source.rooms_ever]
    is_always_in_rooms = all(version.rooms for version in source.versions)
    needs_a_room = is_always_in_rooms and instrument.kind in ("anemometer", "temperature")
    if (needs_a_room or instrument.room) and instrument.room not in rooms:
        raise ValueError(f"the room of {instrument.id} must be one of: {', '.join(rooms) or 'none'}")


def _require_its_pollutants(source: Source) -> None:
    limited: set[str] = set()
    for version in source.versions:
        limited.update(limit.pollutant for limit in version.limits)
        limited.update(limit.pollutant for limit in version.extra_limits)
    unlisted = limited - set(source.pollutants_ever)
    if unlisted:
        raise ValueError(f"{source.id} has a limit for {min(unlisted)}, and must list it under pollutants")


def _require_its_sources(group: AveragingGroup, sources: dict[str, Source]) -> None:
    kind = "bake_furnace" if RULES[group.rule].furnace else "potline"
    members = {name for name in group.sources if name in sources and sources[name].kind == kind}
    if any(group.pollutant not in sources[name].pollutants_ever for name in members):
        raise ValueError(f"each source of the averaging group {group.id} must list {group.pollutant}")
    if len(members) < len(group.sources):
        raise ValueError(
            f"the sources of the averaging group {group.id} must be {kind.replace('_', ' ')}s, each named once"
        )
