"""Finds the run of cassette and lab rows that do not spell its id as the field sheet does. It never guesses.

It tries the run's label, sample ids that both have, and then the source and the date. Rows are joined only where one
run fits. Those that are left over are orphans, and `runs/orphans.py` says which month they keep incomplete.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Generic, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from pipeline.base.text import fold
from pipeline.evaluation.facts.records import Cassette, LabResult, RunSheet
from pipeline.intake.sheets.run_names import run_number
from pipeline.intake.values.plant_names import holds, key_of
from pipeline.rules.thresholds import MIN_RUNS

C = TypeVar("C", Cassette, LabResult)

# Both are decisions. They keep a label such as `Run 1` from reaching the same label in another month.
COLLECTED_WITHIN = timedelta(days=1)  # of the run's end
ANALYZED_WITHIN = timedelta(days=45)
_BY_DATE = "their source and date"


@dataclass(frozen=True)
class _Run:
    key: str
    source: str
    label: str
    first_day: date
    last_day: date

    @property
    def words(self) -> tuple[str, ...]:
        return key_of(self.label)


class _Fit(NamedTuple):
    """These are the runs that a row can be of, and in words what tells that."""

    how: str
    runs: tuple[_Run, ...]


@dataclass(frozen=True, eq=False)
class _Waiting(Generic[C]):
    """These rows have the same id, and fit the same runs."""

    fit: _Fit
    rows: list[C]


_RunsBySample = dict[tuple[str, ...], list[_Run]]


@dataclass
class Joined(Generic[C]):
    """Rows by the folded id of their run. Rows that found no run stay under the id that they gave."""

    by_run: dict[str, list[C]]
    how: dict[str, str] = field(default_factory=dict)  # by run, where it was not by its id
    rivals: dict[str, list[str]] = field(default_factory=dict)  # by the id of rows that several runs fit


class Joiner:
    def __init__(self, sheets: Mapping[str, Sequence[RunSheet]], zone: ZoneInfo) -> None:
        self._sheets = sheets
        self._zone = zone

    def join(self, by_run: dict[str, list[C]], cassettes: Mapping[str, Sequence[Cassette]]) -> Joined[C]:
        joined = Joined({run: rows for run, rows in by_run.items() if run in self._sheets})
        strays = [rows for run, rows in by_run.items() if run not in self._sheets]
        if not strays:
            return joined
        runs = [self._run(key) for key in self._sheets]
        hung_in = _runs_by_sample(runs, cassettes)
        spoken_for = _runs_with_samples_among(by_run, hung_in)
        waiting = []
        for rows in strays:
            by_fit: dict[_Fit, list[C]] = {}
            for row in rows:
                fit = _candidates(row, runs, hung_in)
                if fit.how == _BY_DATE and _is_distinctive(key_of(row.cassette_id)):
                    fit = fit._replace(runs=tuple(run for run in fit.runs if run not in spoken_for))
                by_fit.setdefault(fit, []).append(row)
            waiting += [_Waiting(fit, rows_alike) for fit, rows_alike in by_fit.items()]
        self._settle(joined, waiting)
        return joined

    def _run(self, key: str) -> _Run:
        sheet = self._sheets[key][0]
        return _Run(
            key=key,
            source=fold(sheet.source),
            label=sheet.run_label or sheet.run_id,
            first_day=sheet.start.astimezone(self._zone).date(),
            last_day=sheet.end.astimezone(self._zone).date(),
        )

    def _settle(self, joined: Joined[C], waiting: list[_Waiting[C]]) -> None:
        """Join the rows that one run fits. That run is then taken, which may leave just one for other rows."""
        while True:
            free_runs = {group: _free_runs(group, joined) for group in waiting}
            settled = [group for group in waiting if len(free_runs[group]) == 1 and not _has_a_rival(group, free_runs)]
            if not settled:
                break
            for group in settled:
                (run,) = free_runs[group]
                joined.by_run.setdefault(run.key, []).extend(group.rows)
                joined.how[run.key] = group.fit.how
            waiting = [group for group in waiting if group not in settled]
        for group in waiting:
            given_id = fold(group.rows[0].run_id)
            joined.by_run.setdefault(given_id, []).extend(group.rows)
            if group.fit.runs:
                joined.rivals[given_id] = [self._sheets[run.key][0].run_id for run in group.fit.runs]


def _candidates(row: C, runs: list[_Run], hung_in: _RunsBySample) -> _Fit:
    """Return the runs that fit a row in the surest way in which any does."""
    possible = [run for run in runs if _is_possible(row, run)]
    sample_id = key_of(row.cassette_id)
    sure_ways = {
        "the label that they give it": [run for run in possible if run.key == fold(row.run_label or "")],
        "the sample ids that both have": _with_the_same_sample(row, hung_in),
        "the run's label in their sample ids": [run for run in possible if _is_named_in(sample_id, run)],
    }
    for how, fitting in sure_ways.items():
        if fitting:
            return _Fit(how, tuple(fitting))
    in_time = [run for run in possible if _is_of_its_time(row, run)]
    if row.sampled_date:
        return _Fit(_BY_DATE, tuple(_narrowed_by_label(row, in_time, runs)))
    return _by_label_or_number(row, in_time, runs)


def _with_the_same_sample(row: C, hung_in: _RunsBySample) -> list[_Run]:
    sample_id = key_of(row.cassette_id)
    if not _is_distinctive(sample_id):
        return []
    fitting = [run for run in hung_in.get(sample_id, []) if _is_possible(row, run)]
    if len(fitting) > 1:
        return [run for run in fitting if _is_of_its_time(row, run)]
    return fitting


def _is_named_in(sample_id: tuple[str, ...], run: _Run) -> bool:
    return _is_distinctive(run.words) and holds(sample_id, run.words)


def _narrowed_by_label(row: C, fitting: list[_Run], runs: list[_Run]) -> list[_Run]:
    """Of the runs that fit a row's date, return those with its label, its number or its letter; or else all."""
    label = row.run_label or row.run_id
    number = run_number(label) if row.run_label else None
    labelled = [run for run in fitting if run.words == key_of(label)]
    numbered = [run for run in fitting if number and run_number(run.label) == number]
    lettered = [run for run in fitting if _begins_with_its_letter(label, run, runs)]
    return labelled or numbered or lettered or fitting


def _by_label_or_number(row: C, fitting: list[_Run], runs: list[_Run]) -> _Fit:
    """A label such as `Run 1` comes back every month, so it serves only for a row that is placed in time."""
    label = row.run_label or row.run_id
    is_placed_in_time = bool(row.sampled_month or row.analyzed_date)
    labelled = tuple(run for run in fitting if run.words == key_of(label))
    if labelled and (is_placed_in_time or _is_distinctive(key_of(label))):
        return _Fit("the run's label", labelled)
    number = run_number(label) if row.run_label else None
    if number and is_placed_in_time:
        numbered = tuple(run for run in fitting if _number_of(run, runs) == number)
        return _Fit("their source and run number", numbered)
    return _Fit("", ())


def _runs_by_sample(runs: list[_Run], cassettes: Mapping[str, Sequence[Cassette]]) -> _RunsBySample:
    hung_in: _RunsBySample = {}
    for run in runs:
        for cassette in cassettes.get(run.key, ()):
            hung_in.setdefault(key_of(cassette.cassette_id), []).append(run)
    return hung_in


def _runs_with_samples_among(by_run: dict[str, list[C]], hung_in: _RunsBySample) -> set[_Run]:
    """A run whose own sample ids are among the rows is not one that other sample ids can be of."""
    sample_ids = {key_of(row.cassette_id) for rows in by_run.values() for row in rows}
    return {run for sample_id in filter(_is_distinctive, sample_ids) for run in hung_in.get(sample_id, [])}


def _begins_with_its_letter(label: str, run: _Run, runs: list[_Run]) -> bool:
    """Return whether a label such as `B44` begins with the letter that tells the run's source from the others."""
    letter = run.source[-1]
    is_its_own = all(other.source == run.source or other.source[-1] != letter for other in runs)
    return letter.isalpha() and is_its_own and key_of(label)[:1] == (letter,)


def _number_of(run: _Run, runs: list[_Run]) -> int | None:
    """Return the number on a run's sheet. Without one, it is the run's place in a month that has its three runs."""
    number = run_number(run.label)
    if fold(run.label) != f"{run.source} {run.first_day}" and number and number < 10:
        return number
    month = run.first_day.replace(day=1)
    of_its_source = [other for other in runs if other.source == run.source]
    days = sorted(other.first_day for other in of_its_source if other.first_day.replace(day=1) == month)
    return days.index(run.first_day) + 1 if len(days) >= MIN_RUNS else None


def _is_distinctive(name: tuple[str, ...]) -> bool:
    """Return whether a name says more than `C1` or `Run 2` do."""
    numbers = [word for word in name if word.isdigit()]
    return len("".join(numbers)) >= 3


def _is_possible(row: C, run: _Run) -> bool:
    if row.source and fold(row.source) != run.source:
        return False
    known_day = row.analyzed_date or row.sampled_date
    return known_day is None or run.first_day <= known_day <= run.last_day + ANALYZED_WITHIN


def _is_of_its_time(row: C, run: _Run) -> bool:
    if row.sampled_date:
        return run.first_day <= row.sampled_date <= run.last_day + COLLECTED_WITHIN
    if row.sampled_month and row.sampled_month != f"{run.first_day:%Y-%m}":
        return False
    return row.analyzed_date is None or run.last_day <= row.analyzed_date


def _part(row: Cassette | LabResult) -> tuple[str, ...]:
    """Return which part of a run's sample a row is about, whatever its cassette's spelling."""
    position = key_of(row.position or row.cassette_id)[-2:]
    if isinstance(row, LabResult):
        return (*position, fold(row.room or ""), row.fraction, fold(row.pad or ""))
    return (*position, fold(row.room or ""))


def _repeats(rows: list[C], others: list[C]) -> bool:
    return not set(map(_part, rows)).isdisjoint(map(_part, others))


def _has_a_rival(group: _Waiting[C], free_runs: dict[_Waiting[C], list[_Run]]) -> bool:
    """Return whether other rows that are about the same cassettes can only be of the same run."""
    rivals = [other for other, runs in free_runs.items() if other is not group and runs == free_runs[group]]
    return any(_repeats(group.rows, rival.rows) for rival in rivals)


def _free_runs(group: _Waiting[C], joined: Joined[C]) -> list[_Run]:
    """Return the fitting runs that do not have such rows already."""
    return [run for run in group.fit.runs if not _repeats(group.rows, joined.by_run.get(run.key, []))]
