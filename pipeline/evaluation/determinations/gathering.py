"""What one source's month holds, before any limit: the runs that count, the stacks' share, and what is amiss."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Literal, NamedTuple

from pipeline.base.periods import Month
from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.determinations.siting import flag_siting
from pipeline.evaluation.determinations.stacks import Stacks, stack_share
from pipeline.evaluation.facts.records import required
from pipeline.evaluation.outcomes import Run, SourceMonth, Step
from pipeline.evaluation.runs import production
from pipeline.evaluation.runs.finishing import per_ton
from pipeline.evaluation.runs.orphans import Orphan
from pipeline.evaluation.runs.stack import StackRun
from pipeline.evaluation.runs.without_runs import cos_lb_per_ton, opacity_pct
from pipeline.evaluation.working import Working
from pipeline.events.facts import ReadingsConflict, RowConflict
from pipeline.methods.units import percent_off
from pipeline.rules.citations import FURNACE
from pipeline.rules.findings import Finding, finding
from pipeline.rules.limits import Limit
from pipeline.rules.pollutants import FLUORIDE
from pipeline.rules.spacing import spacing_fault
from pipeline.rules.thresholds import MIN_RUNS, MIN_RUNS_WITH_APPROVAL, RUN_LENGTH_MAX_PCT
from pipeline.settings.source import Source

HAS_RUNS = ("roof_and_stacks", "stacks")
_WITHOUT_RUNS = {"balance": cos_lb_per_ton, "observed": opacity_pct}


class Counted(NamedTuple):
    """A roof run that counts. It has its rate per ton once its month has a production rate."""

    run: Run
    lb_per_hour: float
    lb_per_ton: float | None


class Amiss(NamedTuple):
    """A month's findings, by the part of a figure that they bear on. A longer period takes the parts that it uses."""

    gaps: tuple[Finding, ...] = ()  # runs that may yet count
    test: tuple[Finding, ...] = ()  # the month as a test by itself
    roof: tuple[Finding, ...] = ()
    stacks: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class Tally:
    source: Source  # as it is on the month's first day
    month: Month
    state: Literal["due", "not_due", "idle"]
    runs: tuple[Run, ...]
    counted: tuple[Counted, ...]
    tons_per_hour: float | None
    aluminum_tons: float | None  # of the calendar month, if every day has a row
    stacks: Stacks
    amiss: Amiss
    steps: tuple[Step, ...]
    events: frozenset[int]
    files: frozenset[str]
    awaited: int  # runs that are pending, or that have rows and no sheet
    basis_tons: float | None = None  # what its figure is per, if every day has a row
    whole: float | None = None  # the figure of a pollutant that has no runs
    standard_scale: float = 1  # of its runs' concentrations, which a limit takes at 20 °C or at 0 °C
    earlier: bool = False  # before the plant's first month, and with no whole test of its own
    reported_lb_per_ton: float | None = None  # for such a month, by the plant itself
    closed: SourceMonth | None = None  # where the figures are those that were frozen

    @property
    def limit(self) -> Limit | None:
        """A pollutant that has only further limits is judged by the first of them that is for the source's month."""
        source, day = self.source, self.month.first_day
        further = (e.limit for e in source.further_limits(day) if (e.scope, e.period) == ("total", "month"))
        in_force = source.limit_on(day)
        return in_force.limit if in_force else None if source.pollutant == FLUORIDE else next(further, None)

    @property
    def has_only_further_limits(self) -> bool:
        """As a pollutant may have, whose permit limits only the year."""
        further = self.source.further_limits(self.month.first_day)
        return self.source.pollutant != FLUORIDE and self.limit is None and bool(further)

    @property
    def subpart(self) -> str | None:
        return self.source.subpart_on(self.month.first_day)


def is_valid(run: Run) -> bool:
    return run.status == "valid"


def _counted(runs: Iterable[Run]) -> tuple[Counted, ...]:
    return tuple(Counted(run, required(run.lb_per_hour), run.lb_per_ton) for run in runs)


def as_closed(live: Tally, closed: SourceMonth) -> Tally:
    """The frozen runs and figures. A month with no test froze no findings, so it keeps those that it has now."""
    detail, counted = closed.detail, _counted(filter(is_valid, closed.runs))
    stacks, amiss = live.stacks, live.amiss._replace(gaps=_pending(closed.runs))
    if closed.verdict != "idle":
        valid = tuple(filter(is_valid, closed.stack_runs))
        figures = (closed.primary_lb_per_ton, detail.primary_lb_per_hour)
        stacks = Stacks(*figures, closed.stack_runs, valid, furnace_tons_per_hour=detail.furnace_tons_per_hour)
    if closed.verdict not in ("idle", "not_due"):
        amiss = Amiss(stacks=closed.findings) if not live.source.on_the_roof else Amiss(roof=closed.findings)
    return replace(
        live,
        state="idle" if closed.verdict == "idle" else "not_due" if closed.verdict == "not_due" else "due",
        runs=closed.runs,
        counted=counted,
        tons_per_hour=closed.production_tons_per_hour,
        aluminum_tons=live.aluminum_tons if detail.aluminum_tons is None else detail.aluminum_tons,
        stacks=stacks,
        basis_tons=detail.aluminum_tons or live.basis_tons,
        whole=None if live.source.measured in HAS_RUNS else closed.figure,
        amiss=amiss,
        steps=(),
        closed=closed,
    )


def _pending(runs: Iterable[Run]) -> tuple[Finding, ...]:
    pending = [run.id for run in runs if run.status == "pending"]
    return (finding("month.run_pending", runs=pending),) if pending else ()


@dataclass
class Tallying:
    """`counts` says which runs count. In a `trial`, recent tonnage stands in where the month has no rate."""

    context: Context
    source: Source
    month: Month
    runs: list[Run]
    stack_runs: list[StackRun]  # of all time
    orphans: Sequence[Orphan] = ()
    counts: Callable[[Run], bool] = is_valid
    trial: bool = False

    def tally(self) -> Tally:
        context, source, month = self.context, self.source, self.month
        self._working = working = context.working()
        self._rested: set[int] = set()
        rate = self._rate() if source.on_the_roof else None
        counted = [run for run in self.runs if self.counts(run)]
        if source.on_the_roof and not self.trial:
            flag_siting(context, working, source, month)
            self._flag_the_runs(counted)
        roof = self._part(self.runs)
        stacks, whole = Stacks(None, None, (), ()), None
        if source.measured in HAS_RUNS:
            stacks = stack_share(working, source, month, self.stack_runs, self.counts)
        else:
            whole = _WITHOUT_RUNS[source.measured](context, working, source, month)
        of_stacks = self._part(stacks.shown)
        unsheeted = sum(orphan.on_roof for orphan in self.orphans)
        working.rests_on(row.fact for orphan in self.orphans for row in orphan.rows)
        amiss = Amiss(
            _pending(self.runs) + tuple(orphan.finding for orphan in self.orphans), self._test(counted), roof, of_stacks
        )
        tons, sampled = production.tons_in(context, source, month.days), len(self.runs) + unsheeted
        idle = tons == 0 and not self.runs and not self.orphans and whole is None
        if idle:
            working.rests_on(production.rows_of(context, source)[day] for day in month.days)
        untested = source.roof_testing == "half_yearly" and source.on_the_roof and sampled < MIN_RUNS
        untested |= source.measured == "observed" and whole is None and not of_stacks
        tally = Tally(
            source,
            month,
            "idle" if idle else "not_due" if untested else "due",
            tuple(self.runs),
            _counted(counted),
            rate and float(rate),
            None if source.is_furnace else tons,
            stacks,
            Amiss(*(self._waived(part, len(counted)) for part in amiss)),
            tuple(working.steps),
            frozenset(working.events),
            frozenset(working.files),
            awaited=sum(run.status == "pending" for run in self.runs) + unsheeted,
            basis_tons=production.basis_tons(context, source, month),
            whole=whole,
            standard_scale=context.settings.standard_scale,
        )
        tested = tally.state == "due" and not any(each.waits for part in tally.amiss for each in part)
        due = source.answers_on(month.first_day) and (context.settings.answers_for(month) or tested)
        return tally if due else self._as_earlier(tally)

    def _as_earlier(self, tally: Tally) -> Tally:
        """Nothing is missing from it. Its valid runs still count wherever a longer period uses them."""
        past = self.context.rows.of_month("past_results", self.source.id, self.month)
        past = past if self.source.pollutant == FLUORIDE else None
        self._working.rests_on([past] if past else [])
        holds = tuple(each for each in tally.amiss.roof if each.severity == "hold")
        return replace(
            tally,
            state="not_due",
            counted=tuple(each for each in tally.counted if each.lb_per_ton is not None),
            amiss=Amiss(roof=holds, stacks=tally.amiss.stacks),
            events=frozenset(self._working.events),
            files=frozenset(self._working.files),
            awaited=0,
            earlier=True,
            reported_lb_per_ton=past.values["total_lb_per_ton"] if past else None,
        )

    def _rate(self) -> float | None:
        context, source, days = self.context, self.source, self.month.days
        if source.production_basis == "trailing_30_days":
            last_days = [context.days_of(run.start, run.end)[-1] for run in self.runs if self.counts(run)]
            days = production.trailing_days(max(last_days)) if last_days else []
        rate: float | None = None
        if days:
            rate = production.aluminum_rate(context, self._working, source, days, source.production_basis or "")
        if self.trial:
            rate = rate or production.recent_tons_per_hour(context, source, self.month)
        else:
            production.flag_unusual_days(context, self._working, source, self.month, days)
        origin = f"the tonnage of {days[0]} to {days[-1]}, in the working of {self.month}" if days else ""
        self.runs = [per_ton(context, source, run, rate, origin) for run in self.runs]
        return rate

    def _flag_the_runs(self, counted: list[Run]) -> None:
        if self.source.subpart_on(self.month.first_day) == "S" and any(run.method == "14A" for run in self.runs):
            self._working.flag("site.method_approval")
        hours = {run.id: required(run.hours) for run in counted if run.method == "14"}
        for run_id, own in hours.items():
            if percent_off(own, mean := fmean(hours.values())) > RUN_LENGTH_MAX_PCT:
                self._working.flag(
                    "month.run_lengths", run=run_id, hours=own, mean_hours=mean, max_pct=RUN_LENGTH_MAX_PCT
                )

    def _test(self, counted: list[Run]) -> tuple[Finding, ...]:
        if len(counted) < MIN_RUNS:
            return (finding("month.run_count", valid=len(counted), required=MIN_RUNS),) * self.source.on_the_roof
        why = self.source.subpart_on(self.month.first_day) == "LL" and spacing_fault(
            [(r.start, r.end) for r in counted]
        )
        return (finding("month.run_spacing", runs=[run.id for run in counted], why=why),) if why else ()

    def _part(self, runs: Sequence[Run]) -> tuple[Finding, ...]:
        """The findings raised since the last part, and any conflict over what this part newly rests on."""
        working, known = self._working, self._rested
        for run in runs:
            working.events.update(run.detail.events)
            working.files.update(run.detail.files)
        flag_conflicts(self.context, working, working.events - known, runs)
        self._rested = set(working.events)
        return working.take_findings()

    def _waived(self, findings: tuple[Finding, ...], valid_runs: int) -> tuple[Finding, ...]:
        source, month = self.source, self.month
        two_runs = valid_runs == MIN_RUNS_WITH_APPROVAL and source.subpart_on(month.first_day) != "LL"
        cited = [_for_a_furnace(each) for each in findings] if source.is_furnace else findings
        waived = self.context.waivers.applied(
            cited, source.id, self.context.waivers.period(month), month.days, two_runs=two_runs
        )
        self._working.events.update(each.waiver.seq for each in waived if each.waiver)
        return waived


def _for_a_furnace(found: Finding) -> Finding:
    if found.check.startswith("primary."):
        return replace(found, citation=f"{FURNACE.subpart_ll_testing}; 60.194")
    return replace(found, citation=FURNACE.production) if found.check == "production.missing" else found


def flag_conflicts(context: Context, working: Working, events: Collection[int], runs: Sequence[Run] = ()) -> None:
    """The open conflicts over these events' rows, or over readings that these runs use."""
    state, touching = context.state, []
    for raised in state.open_conflicts():
        if isinstance(offer := raised.payload, ReadingsConflict):
            during = [
                run for run in runs if run.start.timestamp() < offer.last_s and offer.first_s <= run.end.timestamp()
            ]
            blocks = {block.seq for block in state.blocks.get(fold(offer.sensor), [])}
            touches = any(blocks.intersection(run.detail.events) for run in during)
        elif isinstance(offer, RowConflict) and (versions := state.facts[offer.kind].get(offer.key)):
            touches = any(fact.seq in events for fact in versions)
        elif isinstance(offer, RowConflict):  # a row that would be added
            names = {fold(name) for run in runs for name in (run.id, run.device) if name}
            touches = any(fold(offer.values.get(column) or "") in names for column in ("run_id", "device"))
        else:
            touches = raised.file_sha256 in working.files
        touching += [raised.seq] * touches
    if touching:
        working.flag("month.conflict", conflicts=touching)
