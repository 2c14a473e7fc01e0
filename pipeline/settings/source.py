"""A source in plant.toml: a potline, a potroom group or a bake furnace, with its rooms and limits."""

from datetime import date
from functools import cached_property
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from pipeline.base.text import fold
from pipeline.methods.manifold import NOZZLES
from pipeline.rules.citations import FURNACE, POTLINE, Citations
from pipeline.rules.limits import RULES
from pipeline.rules.pollutants import FLUORIDE, POLLUTANTS, pollutant_named
from pipeline.settings.base import Id, Positive, SettingsTable, require
from pipeline.settings.limits import DatedLimit, ExtraLimit, PollutantId


class Manifold(SettingsTable):
    """The facts of Field Data Sheet 14a."""

    anemometer: Id
    nozzle_diameter_m: Positive
    duct_diameter_m: Positive
    length_ft: Positive
    diameters_after_disturbance: Positive | None = None
    diameters_before_disturbance: Positive | None = None
    nozzle_velocity_heads: tuple[Positive, ...] | None = Field(None, min_length=NOZZLES, max_length=NOZZLES)
    material: Literal["stainless_steel", "conditioned_aluminum", "other"] | None = None
    inspected: bool | None = None


class Roof(SettingsTable):
    roof_open_area_ft2: Positive | None = None
    roof_length_ft: Positive | None = None
    cassette_span_ft: Positive | None = None
    sampler_center_ft: float | None = None
    manifold: Manifold | None = None


class Room(Roof):
    id: str  # empty for the one roof of a source without rooms

    @property
    def area_ft2(self) -> float:
        assert self.roof_open_area_ft2, "a source requires it of each roof"
        return self.roof_open_area_ft2

    @property
    def length_ft(self) -> float:
        assert self.roof_length_ft, "a source requires it of each roof"
        return self.roof_length_ft

    @property
    def sampled(self) -> bool:
        return self.cassette_span_ft is not None or self.manifold is not None


class DatedChange(SettingsTable):
    """The source as it is from a day on."""

    since: date = Field(alias="from")
    source: "Source"


class Source(Roof):
    id: Id
    kind: Literal["potline", "potroom_group", "bake_furnace"]
    primary_devices: tuple[Id, ...]
    limits: tuple[DatedLimit, ...]
    pollutants: tuple[PollutantId, ...] = (FLUORIDE,)
    flow_basis: Literal["standard", "actual"] | None = None
    production_basis: Literal["trailing_30_days", "calendar_month"] | None = None
    roof_method: Literal["14A", "14"] = "14A"
    rooms: tuple[Room, ...] = ()
    extra_limits: tuple[ExtraLimit, ...] = ()
    moisture_fraction: float = Field(0, ge=0, lt=1)
    leak_policy: Literal["correct", "void"] = "correct"
    non_detect: Literal["limit", "half", "zero"] = "limit"
    min_coverage_pct: float = Field(90, gt=0, le=100)
    failure_scope: Literal["source", "instrument"] = "source"
    rounding: Literal["none", "limit_digits"] = "none"
    roof_testing: Literal["monthly", "half_yearly"] = "monthly"
    primary_testing: Literal["monthly", "yearly"] | None = None
    uncontrolled: bool = False
    first_test: date | None = None
    planned_tests: tuple[date, ...] = ()
    extra_deadlines: tuple[Literal["results", "excess_report"], ...] = ()
    quarterly_reports_from: date | None = None
    operating_cycle_hours: Positive | None = None
    audit_range_ug_per_ml: tuple[float, Positive] | None = None
    oven_cycle_hours: Positive | None = None
    oven_cycle_anode_short_tons: Positive | None = None
    capacity_short_tons_per_day: Positive | None = None
    test_notice_days: int | None = Field(None, ge=1, le=365)
    changes: tuple[DatedChange, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _each_change_on_the_last(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not (changes := given.get("changes")):
            return given
        if not (
            isinstance(changes, list)
            and all(isinstance(change, dict) and type(change.get("from")) is date for change in changes)
        ):
            raise ValueError("each of [[sources.changes]] needs a date, such as from = 2026-04-01")
        keys = cls.known_keys_in_one_unit(given) | {"changes": ()}
        versions = []
        for change in sorted(changes, key=lambda change: change["from"]):
            changed = cls.known_keys_in_one_unit({key: value for key, value in change.items() if key != "from"})
            if fixed := changed.keys() & {"id", "kind", "changes"}:
                raise ValueError(f"a change cannot give {', '.join(sorted(fixed))}")
            dropped = Roof.model_fields if changed.get("rooms") else ()  # a roof that is divided into rooms
            keys = {key: value for key, value in keys.items() if key not in dropped} | changed
            versions.append({"from": change["from"], "source": keys})
        return given | {"changes": versions}

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if len({(limit.since, limit.pollutant) for limit in self.limits}) < len(self.limits):
            raise ValueError("two limits start on one day. Put the second one under extra_limits")
        for limit in self.limits:
            if limit.rule in RULES and RULES[limit.rule].furnace != self.is_furnace:
                raise ValueError(f"the rule {limit.rule} does not apply to a {self.kind}")
        self._require_its_pollutants()
        if len({fold(device) for device in self.primary_devices}) < len(self.primary_devices):
            raise ValueError("primary_devices names a device twice")
        if self.audit_range_ug_per_ml and self.audit_range_ug_per_ml[0] >= self.audit_range_ug_per_ml[1]:
            raise ValueError("audit_range_ug_per_ml must be [lowest, highest]")
        if self.is_furnace:
            self._require_furnace_facts()
        else:
            self._require_roof_facts()
        return self

    def _require_its_pollutants(self) -> None:
        limited = {dated_limit.pollutant for dated_limit in self.limits} | {
            limit.pollutant for limit in self.extra_limits
        }
        if unknown := set(self.pollutants) - POLLUTANTS.keys() - limited:
            raise ValueError(f"{min(unknown)} is none of {', '.join(POLLUTANTS)}, and no limit names it")
        for name in (name for name in self.pollutants if name != FLUORIDE):
            measured = pollutant_named(name).measured
            if (measured == "stacks" and not self.primary_devices) or (measured == "balance" and self.is_furnace):
                raise ValueError(f"{name} needs {'primary_devices' if measured == 'stacks' else 'a potline'}")

    def _require_furnace_facts(self) -> None:
        if not self.primary_devices:
            raise ValueError("primary_devices must name the furnace's stack")
        if any(limit.limit.subpart == "S" for limit in self.limits if limit.pollutant == FLUORIDE):
            require(self, "oven_cycle_hours", "oven_cycle_anode_short_tons", why="for a bake plant under Subpart S")

    def _require_roof_facts(self) -> None:
        require(self, "production_basis", why="as trailing_30_days (Subpart S) or calendar_month (Subpart LL)")
        if self.roof_method == "14A":
            require(
                self, "flow_basis", why='as "standard" or "actual". They differ by about 10%, so there is no default'
            )
        if self.rooms and any(getattr(self, key) is not None for key in Roof.model_fields):
            raise ValueError("a source with rooms gives its areas, lengths, spans and manifolds on the rooms alone")
        if len({fold(room.id) for room in self.rooms} - {""}) < len(self.rooms):
            raise ValueError("each room needs an id of its own")
        for room in self.roofs:
            require(room, "roof_open_area_ft2", "roof_length_ft", why="(or in m2 and m) for each roof")
        sampler = "manifold" if self.roof_method == "14" else "cassette_span_ft"
        if not any(getattr(room, sampler) for room in self.roofs):
            raise ValueError(f"{sampler} must be given for roof_method {self.roof_method}")

    @property
    def is_furnace(self) -> bool:
        return self.kind == "bake_furnace"

    @cached_property
    def pollutant(self) -> str:
        """That whose limits and schedule this copy of the source gives."""
        return FLUORIDE

    def for_pollutant(self, pollutant_id: str) -> "Source":
        """Return the source as one pollutant sees it, which is with that pollutant's limits."""
        changes = tuple(
            change.model_copy(update={"source": change.source.for_pollutant(pollutant_id)}) for change in self.changes
        )
        copy = self.model_copy(update={"pollutant": pollutant_id, "changes": changes})
        vars(copy).pop("own_limits", None)
        return copy

    @property
    def pollutants_ever(self) -> list[str]:
        return list(dict.fromkeys([FLUORIDE, *(name for version in self.versions for name in version.pollutants)]))

    @property
    def measured(self) -> str:
        measured = pollutant_named(self.pollutant).measured
        return "stacks" if self.is_furnace and measured == "roof_and_stacks" else measured

    @property
    def on_the_roof(self) -> bool:
        return self.measured == "roof_and_stacks"

    @property
    def has_runs(self) -> bool:
        """Return whether its pollutant is sampled in runs, and is not balanced or observed."""
        return self.measured in ("roof_and_stacks", "stacks")

    @property
    def needs_tonnage(self) -> bool:
        limits = [dated_limit.limit for dated_limit in self.own_limits]
        limits += [limit.limit for limit in self.extra_limits if limit.pollutant == self.pollutant]
        return self.pollutant == FLUORIDE or self.on_the_roof or any(limit.unit == "lb/ton" for limit in limits)

    def answers_on(self, day: date) -> bool:
        """Return whether it lists its pollutant, and the day from which it must comply has come."""
        source = self.on(day)
        first = min((limit.since for limit in source.own_limits), default=date.min)
        return self.pollutant == FLUORIDE or (
            self.pollutant in source.pollutants and (first <= day or bool(source.further_limits(day)))
        )

    @cached_property
    def own_limits(self) -> list[DatedLimit]:
        """Return the limits that name its pollutant, and before those, the ones inherited from fluoride's rule."""
        named = [limit for limit in self.limits if limit.pollutant == self.pollutant]
        first = min((limit.since for limit in named), default=date.max)
        carried = (limit.carried_to(self.pollutant) for limit in self.limits if limit.pollutant == FLUORIDE)
        return named + [limit for limit in carried if limit and limit.since < first]

    @cached_property
    def roofs(self) -> tuple[Room, ...]:
        """Return the rooms; a source without rooms has one roof with an empty id, and a furnace has none."""
        if self.rooms or self.is_furnace:
            return self.rooms
        return (Room.model_construct(id="", **{key: getattr(self, key) for key in Roof.model_fields}),)

    @property
    def citations(self) -> Citations:
        return FURNACE if self.is_furnace else POTLINE

    @property
    def versions(self) -> list["Source"]:
        return [self, *(change.source for change in self.changes)]

    @property
    def devices_ever(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(device for version in self.versions for device in version.primary_devices))

    @property
    def rooms_ever(self) -> list[Room]:
        return [room for version in self.versions for room in version.rooms]

    def __hash__(self) -> int:
        return hash(self.id)

    def on(self, day: date) -> "Source":
        """Return the source with the changes dated up to that day.

        A run goes by its first day, and a month by its own.
        """
        return next((change.source for change in reversed(self.changes) if change.since <= day), self)

    def limit_on(self, day: date) -> DatedLimit | None:
        """Return the source's main limit on a day, which is the latest that has come into force.

        A limit that is only inherited from fluoride's rule ends when fluoride comes under another federal rule, as
        when the line has been rebuilt and counts as new.
        """
        source = self.on(day)
        latest = _latest(source.own_limits, day)
        is_inherited = latest not in source.limits
        if latest and is_inherited:
            for_fluoride = _latest([limit for limit in source.limits if limit.pollutant == FLUORIDE], day)
            if for_fluoride and for_fluoride.rule not in (latest.rule, "permit"):
                return None
        return latest

    def further_limits(self, day: date) -> list[ExtraLimit]:
        return [
            extra
            for extra in self.extra_limits
            if extra.since <= day <= extra.until and extra.pollutant == self.pollutant
        ]

    def subpart_on(self, day: date) -> str | None:
        in_force = self.limit_on(day)
        return in_force.limit.subpart if in_force else None

    def tests_stacks_monthly(self, day: date) -> bool:
        """Subpart S allows less than monthly only on petition (40 CFR 60.194)."""
        return self.primary_testing == "monthly" if self.primary_testing else self.subpart_on(day) == "S"


def _latest(limits: list[DatedLimit], day: date) -> DatedLimit | None:
    return max((limit for limit in limits if limit.since <= day), key=lambda limit: limit.since, default=None)
