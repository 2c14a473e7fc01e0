"""The results of a month. Fields marked internal are for pages and reports, and are not in the JSON."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal, NamedTuple

from pipeline.rules.findings import INTERNAL, Finding
from pipeline.rules.limits import Verdict
from pipeline.rules.pollutants import FLUORIDE, short_name

Status = Literal["valid", "pending", "invalid"]
Method = Literal["14A", "14", "stack"]


class Cited(NamedTuple):
    """Where an input stands in an original file."""

    file: str  # the start of its SHA-256
    sheet: str | None
    cells: str  # such as `D11`, `E11:F14,G3`, or `12:290` for whole rows


class Step(NamedTuple):
    """A line of the working: an input with its origin, or a formula in which `{n}` is the n-th step."""

    symbol: str
    scope: str  # the cassette, sensor, sub-run, room or run that it is of
    name: str
    value: float
    unit: str
    formula: str
    source: str  # a formula's citation, or an input's file and line
    link: str = ""  # the run whose working gives an input
    cited: tuple[Cited, ...] = ()


class CassetteDetail(NamedTuple):
    id: str
    fate: str  # kept, lost or leaking
    particulate_ug: float | None
    gaseous_ug: float | None
    total_ug: float | None
    leak_rate_cfm: float | None


class SensorDetail(NamedTuple):
    id: str
    kind: str
    mean: float | None  # ft/min or °F
    coverage_pct: float
    used: bool
    blocks: tuple[int, ...]


class BatchDetail(NamedTuple):
    id: str
    electrode: bool
    standards: tuple[tuple[float, float], ...]  # true µg/ml, response
    recoveries: tuple[tuple[str, str, float], ...]  # sample, kind, percent


class Judged(NamedTuple):
    """One acceptance criterion, as Great Expectations judged it."""

    subject: str
    says: str
    value: float
    bound: str
    passed: bool


@dataclass(frozen=True)
class RunDetail:
    steps: tuple[Step, ...] = ()
    cassettes: tuple[CassetteDetail, ...] = ()
    sensors: tuple[SensorDetail, ...] = ()
    batches: tuple[BatchDetail, ...] = ()
    judged: tuple[Judged, ...] = ()
    events: tuple[int, ...] = ()
    files: tuple[str, ...] = ()
    gaseous_share: float | None = None
    gaseous_pads: int = 0  # of each cassette, where the lab numbers them


@dataclass(frozen=True)
class Run:
    """A roof run or a stack run. A figure is None while it cannot be computed."""

    id: str
    status: Status
    method: Method
    start: datetime
    end: datetime
    hours: float | None = None
    cassettes_used: int | None = None
    sample_dscf: float | None = None
    concentration_ug_per_dscf: float | None = None
    velocity_ft_per_min: float | None = None
    lb_per_hour: float | None = None
    lb_per_ton: float | None = None
    device: str | None = None
    reported_lb_per_hour: float | None = None
    findings: tuple[Finding, ...] = ()
    detail: RunDetail = field(default=RunDetail(), repr=False, compare=False, metadata=INTERNAL)
    pollutant: str = FLUORIDE

    @property
    def has_a_figure(self) -> bool:
        """A stack's concentration alone is one, for a limit in that unit, and so is its tester's lb/ton."""
        if self.lb_per_hour is not None or self.lb_per_ton is not None:
            return True
        by_concentration = self.method == "stack" and self.pollutant != FLUORIDE
        return by_concentration and self.concentration_ug_per_dscf is not None


def is_of_one_month(period: str, scope: str) -> bool:
    """Return whether a limit is about one month of one source, and so waits for no other month or source."""
    return period == "month" and scope != "plant"


@dataclass(frozen=True)
class LimitResult:
    """A further limit from `extra_limits`, with its own figure and verdict."""

    name: str
    scope: str
    period: str
    unit: str
    limit: float
    figure: float | None
    verdict: Verdict
    open_holds: int = 0
    findings: tuple[Finding, ...] = ()  # those that its month does not show


@dataclass(frozen=True)
class Closing:
    """One version of a closed month. `head_hash` is that of the last event before it."""

    version: int
    seq: int
    by: str
    at: datetime
    reason: str
    head_hash: str
    settings_seq: int
    potwatch_version: str


@dataclass(frozen=True)
class Change:
    """What a closed month would be now, and the events that moved it."""

    verdict: Verdict
    total_lb_per_ton: float | None
    difference_lb_per_ton: float | None
    open_holds: int
    events: tuple[int, ...]
    settings: tuple[str, ...] = ()  # the keys of plant.toml that have been edited


@dataclass(frozen=True)
class MonthDetail:
    steps: tuple[Step, ...] = ()
    events: tuple[int, ...] = ()
    files: tuple[str, ...] = ()
    limit_citation: str = ""
    subpart: str | None = None
    band_top_lb_per_ton: float | None = None
    roof_lb_per_hour: float | None = None
    primary_lb_per_hour: float | None = None
    aluminum_tons: float | None = None  # of the calendar month, if every day has a row
    furnace_tons_per_hour: float | None = None  # of anodes, or under Subpart S of aluminum equivalent
    decisions: tuple[str, ...] = ()
    is_before_the_start: bool = False  # the source does not answer for the month


@dataclass(frozen=True)
class SourceMonth:
    """One source's month. Once closed, these are the frozen figures, and `since_closing` shows any later change."""

    id: str
    verdict: Verdict
    limit_lb_per_ton: float | None
    limit_name: str | None
    valid_runs: int
    open_holds: int
    total_lb_per_ton: float | None = None
    roof_lb_per_ton: float | None = None
    primary_lb_per_ton: float | None = None
    production_tons_per_hour: float | None = None
    findings: tuple[Finding, ...] = ()
    runs: tuple[Run, ...] = ()
    stack_runs: tuple[Run, ...] = ()
    extra_limits: tuple[LimitResult, ...] = ()
    closed: bool = False
    closing: Closing | None = None
    since_closing: Change | None = None
    detail: MonthDetail = field(default=MonthDetail(), repr=False, compare=False, metadata=INTERNAL)
    reported_earlier_lb_per_ton: float | None = None
    pollutants: "tuple[SourceMonth, ...]" = ()  # the others, each with the pollutant for its `id`
    unit: str = "lb/ton"  # of the limit, and of the next two. In any other, the figures per ton are None
    figure: float | None = None
    limit: float | None = None
    deviation: bool = False  # it was closed without all of its data

    def __post_init__(self) -> None:
        if self.unit == "lb/ton":
            vars(self).update(figure=self.total_lb_per_ton, limit=self.limit_lb_per_ton)

    @property
    def parts(self) -> "tuple[SourceMonth, ...]":
        """Fluoride's result, and then each other pollutant's."""
        return (self, *self.pollutants)

    @property
    def every_run(self) -> tuple[Run, ...]:
        return tuple(run for part in self.parts for run in (*part.runs, *part.stack_runs))

    @property
    def own_findings(self) -> tuple[Finding, ...]:
        """Return the findings that are of no run. Another pollutant's begin with its name."""
        others = (
            replace(found, message=f"{short_name(part.id)}: {found.message}")
            for part in self.pollutants
            for found in part.findings
        )
        return (*self.findings, *others)

    @property
    def finding_groups(self) -> list[tuple[Finding, ...]]:
        """Return the month's own findings, and those of each run that counts."""
        return [self.findings, *(run.findings for run in (*self.runs, *self.stack_runs) if run.status == "valid")]

    @property
    def is_incomplete(self) -> bool:
        """Return whether one of the month's own limits lacks data. A longer or wider one may wait for other months."""
        for part in self.parts:
            own_limits = [extra for extra in part.extra_limits if is_of_one_month(extra.period, extra.scope)]
            if "incomplete" in (part.verdict, *(extra.verdict for extra in own_limits)):
                return True
        return False

    @property
    def what_is_missing(self) -> tuple[str, ...]:
        """Return a sentence for each thing that the month and its pending runs lack."""
        missing = [found.statement for found in self.own_findings if found.waits]
        for run in self.every_run:
            if run.status == "pending":
                missing += [f"Run {run.id}: {found.statement}" for found in run.findings if found.waits]
        return tuple(missing)

    @property
    def needs_closing(self) -> bool:
        """Return whether the month's report waits for this source. One that has not started has nothing to close."""
        return not self.closed and (self.is_held or not self.detail.is_before_the_start)

    @property
    def open_holds_in_all(self) -> int:
        """Return the open holds of every pollutant. While any is open, the source's month is not settled."""
        return sum(part.open_holds for part in self.parts)

    @property
    def is_held(self) -> bool:
        return bool(self.open_holds_in_all)

    @property
    def can_be_closed(self) -> bool:
        return not (self.is_incomplete or self.is_held)


@dataclass(frozen=True)
class MonthResult:
    month: str
    sources: tuple[SourceMonth, ...]
    whole_plant_lb_per_ton: float | None = None

    @property
    def is_closed(self) -> bool:
        """Return whether it is closed for every source that answers for it."""
        return any(source_month.closed for source_month in self.sources) and not any(
            source_month.needs_closing for source_month in self.sources
        )


def status_of(findings: tuple[Finding, ...] | list[Finding]) -> Status:
    severities = {finding.severity for finding in findings}
    return "invalid" if "void" in severities else "pending" if "wait" in severities else "valid"
