"""What an action would do, found by rehearsing it; and the guard that it is then done on the same facts."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import Any

from pipeline.base.errors import StaleError
from pipeline.base.memo import remembered
from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import digest
from pipeline.evaluation.outcomes import SourceMonth
from pipeline.evaluation.outlook.instruments import InstrumentState, schedule_on
from pipeline.events.event import BYSTANDERS
from pipeline.events.facts import ChecksJudged, SettingsRecorded
from pipeline.methods.display import Units
from pipeline.recording.file_reports import FileReport
from pipeline.recording.session import Session
from pipeline.results.json_data import to_json_data
from pipeline.results.log_entries import LogEntry
from pipeline.results.month_differences import what_moved
from pipeline.results.plant_results import PlantResults
from pipeline.results.todo.chores import comes_every_month, open_holds
from pipeline.results.wording import (
    STATE_WORDS,
    further_words,
    holds_words,
    in_units,
    standing_words,
    subject_words,
    verdict_words,
    void_runs_in_words,
)
from pipeline.settings.source import Source

_NO_NEW_FACT = BYSTANDERS | {ChecksJudged.TYPE, SettingsRecorded.TYPE}
_OUTCOMES = {"pass": "Passed", "fail": "Failed", "incomplete": "Incomplete check"}


@dataclass(frozen=True)
class Effect:
    """A month, a half-year or an instrument that the action would change, in words."""

    subject: str
    before: str
    after: str


@dataclass(frozen=True)
class Preview:
    """`result` is what the method would return. `basis` stands for the facts, and is for `Plant.as_seen`."""

    basis: str
    effects: tuple[Effect, ...]
    result: Any
    about: tuple[str, ...] = ()  # the conflicts or the holds that it settles, or what has moved in a month
    new_holds: tuple[str, ...] = ()  # those that it would raise, with the likely slips of unit or typing first

    @property
    def outcome(self) -> str:
        """Return a digest of all that the action would do. Facts that do not bear on the action leave it the same."""
        done = [_without_its_place_in_the_log(entry) for entry in self.result]
        return digest([to_json_data(self.effects), self.about, self.new_holds, done])[:32]


def _without_its_place_in_the_log(done: LogEntry | FileReport) -> object:
    if isinstance(done, FileReport):
        return done.sha256, done.outcome, done.problems, len(done.conflicts), to_json_data(done.tables)
    return done.type, {name: value for name, value in done.data.items() if name != "head_hash"}


def basis_of(session: Session) -> str:
    last = next((event.hash for event in reversed(session.log.events) if event.type not in _NO_NEW_FACT), "")
    return digest([last, session.settings_text])[:32]


@dataclass
class PreviewGuard:
    """The guard surrounds an action's session.

    In a rehearsal it notes what the action changes. With a `basis`, it refuses the action unless the facts are
    still those of an earlier preview. With neither, it does nothing.
    """

    rehearsal: bool = False
    basis: str | None = None
    effects: tuple[Effect, ...] = ()
    about: tuple[str, ...] = ()
    new_holds: tuple[str, ...] = ()

    @contextmanager
    def over(self, session: Session) -> Iterator[None]:
        if self.basis not in (None, basis_of(session)):
            raise StaleError(
                "The record has changed since you looked, so nothing was done. Look again, and then decide."
            )
        if not self.rehearsal:
            yield
            return
        self.basis = basis_of(session)
        before = _Snapshot.of(session.results())
        yield
        after = _Snapshot.of(session.results())
        self.new_holds = _missing_from(before.holds, after.holds)
        self.about = _missing_from(after.unsettled, before.unsettled)
        self.effects = _effects(before.standings, after.standings)


@dataclass(frozen=True)
class _Snapshot:
    """The plant in words, at one moment."""

    standings: dict[str, str]
    holds: list[str]
    unsettled: list[str]  # the open conflicts, the holds, and what has moved in closed months

    @classmethod
    def of(cls, results: PlantResults) -> "_Snapshot":
        holds = _holds(results)
        conflicts = [raised.payload.message for raised in results.state.open_conflicts()]
        return cls(standings=_standings(results), holds=holds, unsettled=[*conflicts, *holds, *_moves(results)])


def _missing_from(others: list[str], lines: list[str]) -> tuple[str, ...]:
    known = set(others)
    return tuple(line for line in lines if line not in known)


def _effects(before: dict[str, str], after: dict[str, str]) -> tuple[Effect, ...]:
    changed = [subject for subject in after | before if before.get(subject) != after.get(subject)]
    return tuple(Effect(subject, before.get(subject, "–"), after.get(subject, "–")) for subject in changed)


@remembered
def _holds(results: PlantResults) -> list[str]:
    """Return a line for each void run and each open hold.

    The void runs come first, then the implausible values, and last the holds that many runs share. Within each, the
    latest month comes first.
    """
    ranks: dict[str, int] = {}
    for month in reversed(results.recorded_months()):
        ranks |= _ranked_holds_of(results, month)
    return sorted(ranks, key=ranks.__getitem__)


@remembered
def _ranked_holds_of(results: PlantResults, month: Month) -> dict[str, int]:
    ranks = {}
    for result in results.month(month).sources:
        for line in void_runs_in_words(result, results.settings.units):
            ranks[line] = 0
        for run, finding in open_holds(result):
            if finding.check != "month.conflict":
                owner = run or f"{result.id}, {month.name}"
                statement = in_units(finding, results.settings.units, with_advice=False)
                ranks[f"{owner}: {statement}"] = _rank_of(finding.check)
    return ranks


def _rank_of(check: str) -> int:
    if check == "value.unusual":
        return 1
    if check == "calibration.lapsed":
        return 4  # there is a line for each instrument in each run
    return 3 if comes_every_month(check) else 2


def _moves(results: PlantResults) -> list[str]:
    return [
        f"{source.id}, {month.name}. {line}"
        for source, month in _moved_months(results)
        for line in what_moved(results, source, month)
    ]


@remembered
def _moved_months(results: PlantResults) -> list[tuple[Source, Month]]:
    return [
        (source, month)
        for month in results.recorded_months()
        for source in results.settings.sources
        if results.source_month(source, month).since_closing
    ]


def _standings(results: PlantResults) -> dict[str, str]:
    """Return how each month, half-year and instrument stands, in words, by its name. The latest come first."""
    today = results.today()
    instruments = schedule_on(results.context, today).instruments
    of_instruments = {instrument.id: _instrument_standing(results, instrument) for instrument in instruments}
    return _standings_of_periods(results, today) | of_instruments


@remembered
def _standings_of_periods(results: PlantResults, today: date) -> dict[str, str]:
    months = results.recorded_months()
    standings = {}
    for month in reversed(months):
        standings.update(_standings_in_a_month(results, month))
    for half in sorted({HalfYear.of(month) for month in months}, reverse=True):
        standings.update(_standings_in_a_half_year(results, half, today))
    return standings


@remembered
def _standings_in_a_month(results: PlantResults, month: Month) -> dict[str, str]:
    units = results.settings.units
    return {f"{result.id}, {month.name}": _month_standing(result, units) for result in results.month(month).sources}


@remembered
def _standings_in_a_half_year(results: PlantResults, half: HalfYear, today: date) -> dict[str, str]:
    standings = {}
    for answer in results.half_year(half, today).determinations:
        verdict = verdict_words(answer.verdict, answer.open_holds)
        figure = _figure_words(answer.figure, results.settings.units, answer.unit)
        holds = holds_words(answer.open_holds, answer.findings)
        standings[f"{subject_words(answer.id, answer.pollutant)}, {half.name}"] = f"{verdict}, {figure} ({holds})"
    return standings


def _figure_words(value: float | None, units: Units, unit: str = "lb/ton") -> str:
    return "no figure" if value is None else units.quantity(value, unit, 5)


def _month_standing(result: SourceMonth, units: Units) -> str:
    verdict = verdict_words(result.verdict, result.open_holds)
    parts = [f"{verdict}, {_figure_words(result.total_lb_per_ton, units)} ({standing_words(result)})"]
    if result.limit_lb_per_ton:
        parts.append(f"limit {_figure_words(result.limit_lb_per_ton, units)}")
    now = result.since_closing
    if now:
        verdict_now = verdict_words(now.verdict, now.open_holds).lower()
        parts.append(f"it would now be {_figure_words(now.total_lb_per_ton, units)} ({verdict_now})")
    return "; ".join(parts + further_words(result, units))


def _instrument_standing(results: PlantResults, instrument: InstrumentState) -> str:
    state = STATE_WORDS[instrument.state]
    if instrument.due:
        state += f", next due on {instrument.due}"
    checks = [entry for entry in results.context.calibrations.entries[instrument.id] if entry.outcome]
    outcome = checks[-1].outcome if checks else None
    if outcome is None:
        return f"{state}."
    last_check = f"{_OUTCOMES[outcome.result]} on {checks[-1].record.day}"
    if outcome.reasons:
        last_check += f": {results.settings.units.text('; '.join(outcome.reasons))}"
    return f"{last_check}. {state}."
