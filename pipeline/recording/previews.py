"""What an action would do, found by rehearsing it; and the guard that it is then done on the same facts."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pipeline.base.errors import StaleError
from pipeline.base.periods import HalfYear
from pipeline.base.text import digest
from pipeline.evaluation.outlook.instruments import schedule_on
from pipeline.events.event import BYSTANDERS
from pipeline.events.facts import ChecksJudged, SettingsRecorded
from pipeline.recording.file_reports import FileReport
from pipeline.recording.session import Session
from pipeline.results.json_data import to_json_data
from pipeline.results.log_entries import LogEntry
from pipeline.results.month_differences import what_moved
from pipeline.results.plant_results import PlantResults
from pipeline.results.todo.chores import open_holds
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
        """A digest of all that the action would do. Facts that do not bear on the action leave it the same."""
        done = [_without_its_place_in_the_log(each) for each in self.result]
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
    """Stands around an action's session. It rehearses, or holds the action to a basis, or does neither."""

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
        before = _standings(session.results())
        holds_before = _holds(session.results())
        unsettled_before = _unsettled(session.results(), holds_before)
        yield
        holds = _holds(session.results())
        unsettled = set(_unsettled(session.results(), holds))
        self.new_holds = tuple(line for line in holds if line not in holds_before)
        self.about = tuple(line for line in unsettled_before if line not in unsettled)
        after = _standings(session.results())
        pairs = {subject: (before.get(subject, "–"), after.get(subject, "–")) for subject in after | before}
        self.effects = tuple(Effect(subject, *pair) for subject, pair in pairs.items() if pair[0] != pair[1])


def _holds(results: PlantResults) -> list[str]:
    """Return a line for each void run and each open hold.

    The void runs come first, then the implausible values, and within each the latest month.
    """
    ranks: dict[str, int] = {}
    for month in reversed(results.recorded_months()):
        for result in results.month(month).sources:
            for line in void_runs_in_words(result, results.settings.units):
                ranks[line] = 0
            for run, finding in open_holds(result):
                if finding.check != "month.conflict":
                    owner = run or f"{result.id}, {month.name}"
                    statement = in_units(finding, results.settings.units, with_advice=False)
                    ranks[f"{owner}: {statement}"] = 1 if finding.check == "value.unusual" else 2
    return sorted(ranks, key=ranks.__getitem__)


def _unsettled(results: PlantResults, holds: list[str]) -> list[str]:
    moves = [
        f"{source.id}, {month.name}. {line}"
        for month in results.recorded_months()
        for source in results.settings.sources
        for line in what_moved(results, source, month)
    ]
    return [*(raised.payload.message for raised in results.state.open_conflicts()), *holds, *moves]


def _standings(results: PlantResults) -> dict[str, str]:
    units = results.settings.units
    found = {}

    def figure(value: float | None, unit: str = "lb/ton") -> str:
        return "no figure" if value is None else units.quantity(value, unit, 5)

    months = results.recorded_months()
    for month in reversed(months):
        for source_month in results.month(month).sources:
            verdict = verdict_words(source_month.verdict, source_month.open_holds)
            words = [f"{verdict}, {figure(source_month.total_lb_per_ton)} ({standing_words(source_month)})"]
            words += [f"limit {figure(source_month.limit_lb_per_ton)}"] * bool(source_month.limit_lb_per_ton)
            if now := source_month.since_closing:
                verdict = verdict_words(now.verdict, now.open_holds)
                words.append(f"it would now be {figure(now.total_lb_per_ton)} ({verdict.lower()})")
            found[f"{source_month.id}, {month.name}"] = "; ".join([*words, *further_words(source_month, units)])
    for half in sorted({HalfYear.of(month) for month in months}, reverse=True):
        for determination in results.half_year(half).determinations:
            holds = holds_words(determination.open_holds, determination.findings)
            said = f"{verdict_words(determination.verdict, determination.open_holds)}, {figure(determination.figure, determination.unit)} ({holds})"
            found[f"{subject_words(determination.id, determination.pollutant)}, {half.name}"] = said
    for state in schedule_on(results.context, results.today()).instruments:
        checks = [entry for entry in results.context.calibrations.entries[state.id] if entry.outcome]
        words = [f"{STATE_WORDS[state.state]}{f', next due on {state.due}' * bool(state.due)}."]
        if checks and (outcome := checks[-1].outcome):
            why = f": {units.text('; '.join(outcome.reasons))}" * bool(outcome.reasons)
            words.insert(0, f"{_OUTCOMES[outcome.result]} on {checks[-1].record.day}{why}.")
        found[state.id] = " ".join(words)
    return found
