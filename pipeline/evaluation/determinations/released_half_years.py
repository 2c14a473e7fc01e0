"""The shapes that a half-year has in the JSON. Fluoride's result for a source carries the other pollutants'."""

from dataclasses import dataclass, field, replace

from pipeline.evaluation.outcomes import Step
from pipeline.rules.citations import GROUP
from pipeline.rules.findings import INTERNAL, Finding
from pipeline.rules.limits import Verdict
from pipeline.rules.pollutants import FLUORIDE


@dataclass(frozen=True)
class SourceHalfYear:
    """`basis` says what the verdict rests on: the half-year's own mean, or the verdicts of its months."""

    id: str
    basis: str
    verdict: Verdict
    limit_lb_per_ton: float | None
    limit_name: str | None
    valid_runs: int
    open_holds: int
    total_lb_per_ton: float | None
    roof_lb_per_ton: float | None
    primary_lb_per_ton: float | None
    aluminum_tons: float | None
    group: str | None
    findings: tuple[Finding, ...]
    steps: tuple[Step, ...] = field(default=(), repr=False, compare=False, metadata=INTERNAL)
    citation: str = field(default="", metadata=INTERNAL)
    pollutants: "tuple[SourceHalfYear, ...]" = ()  # the others, each with the pollutant for its `id`
    unit: str = "lb/ton"  # of the limit, and of the next two
    figure: float | None = None
    limit: float | None = None
    pollutant: str = FLUORIDE

    @property
    def decided_by(self) -> str:
        return f"Its group, {self.group}" if self.group else "Its months" if self.basis == "months" else "Its mean"


@dataclass(frozen=True)
class GroupHalfYear:
    id: str
    sources: tuple[str, ...]
    verdict: Verdict
    limit_lb_per_ton: float
    limit_name: str
    total_lb_per_ton: float | None
    open_holds: int
    findings: tuple[Finding, ...] = ()
    citation: str = field(default=GROUP, metadata=INTERNAL)
    pollutant: str = FLUORIDE
    unit = "lb/ton"

    @property
    def figure(self) -> float | None:
        return self.total_lb_per_ton

    @property
    def limit(self) -> float:
        return self.limit_lb_per_ton

    @property
    def decided_by(self) -> str:
        return f"The mean of {', '.join(self.sources)}"


@dataclass(frozen=True)
class Excess:
    """A figure over its limit. Its verdict is `incomplete` if it is the provisional figure of a deviation.

    `decided_by` names the federal determination that stands in its place, if there is one.
    """

    source: str
    period: str
    verdict: Verdict
    limit_name: str
    limit: float
    figure: float
    unit: str = "lb/ton"
    decided_by: str | None = None
    pollutant: str = FLUORIDE
    reported_earlier: bool = False  # it is a past result, which potwatch has not recomputed


@dataclass(frozen=True)
class Deviation:
    """A month that was closed without all of its data. `missing` has a sentence for each thing that it lacked."""

    source: str
    month: str
    by: str
    reason: str
    missing: tuple[str, ...]


@dataclass(frozen=True)
class HalfYearResult:
    """An empty `excess_emissions` means that there were none only if `complete` is true."""

    half_year: str
    complete: bool
    sources: tuple[SourceHalfYear, ...]
    groups: tuple[GroupHalfYear, ...]
    excess_emissions: tuple[Excess, ...]
    coverage: str = ""  # which pollutants the conclusion covers, and what of the rules it does not
    deviations: tuple[Deviation, ...] = ()

    @property
    def determinations(self) -> list[SourceHalfYear | GroupHalfYear]:
        """Return the determinations of every pollutant, each under its source's or its group's id."""
        parts = (
            replace(part, id=determination.id)
            for determination in self.sources
            for part in (determination, *determination.pollutants)
        )
        return [*parts, *self.groups]

    @property
    def conclusion(self) -> str:
        is_held = any(determination.open_holds for determination in self.determinations)
        if not self.complete and self.excess_emissions:
            return (
                "These are the excess emissions known so far. "
                "The half-year's record is incomplete, so there may be more."
            )
        if not self.complete:
            return "No excess emission is known so far. The half-year's record is incomplete, so there may be some."
        if self.excess_emissions:
            if all(excess.decided_by for excess in self.excess_emissions):
                said = "These figures were over their limits. "
                said += "In each case a longer or wider mean gives the federal verdict."
            else:
                said = "There were these excess emissions."
            return f"{said} Holds are open, so the list is not yet settled." if is_held else said
        if is_held:
            return "The figures show no excess emission, but holds are open, so that is not yet settled."
        return "There were no excess emissions."
