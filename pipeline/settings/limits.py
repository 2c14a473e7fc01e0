"""A source's limits in plant.toml."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from pipeline.base.text import fold
from pipeline.methods.units import LB_PER_KG, LB_PER_TON_PER_KG_PER_MG
from pipeline.rules.citations import PERMIT
from pipeline.rules.limits import RULES, Limit, federal_limit
from pipeline.rules.pollutants import FLUORIDE, pollutant_named
from pipeline.settings.base import Id, SettingsTable, Written, exactly_one

PollutantId = Annotated[Id, AfterValidator(fold)]
# A permit's figure by its key: the unit in which it is judged, and the factor into that.
_FIGURES = {
    "lb_per_ton": ("lb/ton", 1),
    "kg_per_mg": ("lb/ton", LB_PER_TON_PER_KG_PER_MG),
    "lb_per_hour": ("lb/h", 1),
    "kg_per_hour": ("lb/h", LB_PER_KG),
    "mg_per_nm3": ("mg/Nm³", 1),
    "opacity_pct": ("%", 1),
}


class _Figured(SettingsTable):
    pollutant: PollutantId = FLUORIDE
    lb_per_ton: Written | None = None
    kg_per_mg: Written | None = None
    lb_per_hour: Written | None = None
    kg_per_hour: Written | None = None
    mg_per_nm3: Written | None = None
    opacity_pct: Written | None = None
    # How often this limit is tested, where that is not as the source states it.
    roof_testing: Literal["monthly", "half_yearly"] | None = None
    primary_testing: Literal["monthly", "yearly"] | None = None

    def _require_a_figure(self, *, of_any_unit: bool) -> None:
        measured = pollutant_named(self.pollutant).measured
        keys = list(_FIGURES)[: 5 if of_any_unit and measured != "balance" else 2]
        keys = ["opacity_pct"] if measured == "observed" else keys
        exactly_one(self, *keys)
        exactly_one(self, *_FIGURES)

    def _permit(self, name: str) -> Limit:
        key, (unit, factor) = next(pair for pair in _FIGURES.items() if getattr(self, pair[0]) is not None)
        limit = Limit(name, PERMIT, getattr(self, key), factor, unit=unit)
        return replace(limit, must_be_below=pollutant_named(self.pollutant).must_be_below)


class DatedLimit(_Figured):
    since: date = Field(alias="from")
    rule: str
    modified_share: Decimal | None = Field(None, ge=0, le=1)

    @model_validator(mode="after")
    def _fits_its_rule(self) -> Self:
        if self.rule == "permit":
            self._require_a_figure(of_any_unit=pollutant_named(self.pollutant).measured == "stacks")
        elif self.rule not in RULES:
            raise ValueError(f"unknown rule {self.rule!r}. Use one of: {', '.join(RULES)}, permit")
        elif any(getattr(self, key) for key in _FIGURES):
            raise ValueError(f'{self.rule} has its own figure. For another, use rule = "permit" or extra_limits')
        elif self.pollutant != FLUORIDE and self.rule not in pollutant_named(self.pollutant).limits:
            raise ValueError(f'{self.rule} has no limit for {self.pollutant}. Use rule = "permit"')
        if self.rule != "permit" and (self.roof_testing or self.primary_testing):
            raise ValueError("only a permit's limit states its own testing. Give this on the source")
        blends = self.rule in RULES and RULES[self.rule].blends_with and self.pollutant == FLUORIDE
        if self.modified_share is not None and not blends:
            raise ValueError("modified_share applies only to Subpart LL's CWPB2, CWPB3 and VSS2 lines")
        return self

    @cached_property
    def limit(self) -> Limit:
        return (
            self._permit("Permit")
            if self.rule == "permit"
            else federal_limit(self.rule, self.modified_share, self.pollutant)
        )

    def carried_to(self, pollutant_id: str) -> "DatedLimit | None":
        """Fluoride's rule settles another pollutant's, unless it is for a new source: that goes by another year."""
        pollutant = pollutant_named(pollutant_id)
        if self.rule not in pollutant.limits or (
            self.rule.endswith("_new") and self.rule not in pollutant.new_with_fluoride
        ):
            return None
        since = max(self.since, pollutant.applies_from.get(self.rule, date.min))
        return DatedLimit.model_validate({"from": since, "rule": self.rule, "pollutant": pollutant_id})


class ExtraLimit(_Figured):
    name: Id
    since: date = Field(date.min, alias="from")
    until: date = date.max
    scope: Literal["roof", "total", "plant"] = "total"
    period: Literal["month", "rolling_12", "calendar_year"] = "month"

    @model_validator(mode="after")
    def _has_one_figure(self) -> Self:
        self._require_a_figure(of_any_unit=self.scope != "plant" and self.period != "calendar_year")
        if self.unit in ("mg/Nm³", "%") and (self.scope, self.period) != ("total", "month"):
            raise ValueError("a limit of concentration or opacity takes no scope and no period")
        if self.scope == "roof" and pollutant_named(self.pollutant).measured != "roof_and_stacks":
            raise ValueError(f"{self.pollutant} is not measured on the roof")
        return self

    @property
    def unit(self) -> str:
        return self.limit.unit

    @cached_property
    def limit(self) -> Limit:
        return self._permit(self.name)


StatedLimit = DatedLimit | ExtraLimit
