"""Rows whose run has no field sheet, and the month that each leaves incomplete.

Such rows are an orphan. They are what is left once `facts/joins.py` has tried every way to find their run. Their month
stays incomplete until the sheet comes, or a person disowns them by voiding the run.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from pipeline.base.periods import Month
from pipeline.base.text import command, fold, match_id
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.records import (
    Cassette,
    LabResult,
    Metered,
    OfCassette,
    OfRun,
    Titration,
    TrainLab,
    TrainWeight,
    TraversePoint,
)
from pipeline.intake.sheets.kinds import FIELD_SHEET_KINDS
from pipeline.intake.sheets.run_names import source_by_initial
from pipeline.rules.findings import Finding, Said, finding

_KINDS = {
    Cassette: "cassette",
    LabResult: "lab",
    TraversePoint: "traverse",
    TrainLab: "lab",
    TrainWeight: "lab",
    Titration: "lab",
}
Place = tuple[str, Month]  # a source's id, folded, and a month


@dataclass(frozen=True)
class Orphan:
    """An orphan is the rows of one run that has no field sheet. `places` is empty while the plant has no run."""

    run_id: str
    rows: Sequence[OfRun]
    places: frozenset[Place]
    on_roof: bool
    runs_that_fit: Sequence[str] = ()

    @property
    def finding(self) -> Finding:
        if self.runs_that_fit:
            example = Said(f'"{self.run_id}" = "{self.runs_that_fit[0]}"')
            void = Said(command("void", self.run_id, "--reason", "why"))
            return finding(
                "run.unclear", run=self.run_id, runs=" or ".join(self.runs_that_fit), example=example, void=void
            )
        return sheet_missing(self.rows, f"run {self.run_id}")


def sheet_missing(rows: Sequence[OfRun], what: str) -> Finding:
    kinds = " and ".join(sorted({_KINDS[type(row)] for row in rows}))
    void = Said(command("void", rows[0].run_id, "--reason", "why"))
    return finding("run.sheet_missing", rows=f"{kinds.capitalize()} rows", what=what, run=rows[0].run_id, void=void)


def orphans(context: Context) -> list[Orphan]:
    """Return the rows without a run that no one has disowned by voiding the run."""
    rows_by_run = {run: rows for run, rows in context.rows.without_a_sheet().items() if run not in context.state.voided}
    if not rows_by_run:
        return []
    places = _places_of_runs(context)
    places_by_mark = _places_by_batch_and_file(context, places)
    rivals = context.rows.joined_cassettes.rivals | context.rows.joined_lab_results.rivals
    found = []
    for run, rows in rows_by_run.items():
        first = rows[0]
        near = _places_near(rows, places_by_mark) or set(places.values())
        its_places = (
            _of_its_retracted_sheet(context, first.run_id)
            or {places[fold(rival)] for rival in rivals.get(run, [])}
            or _as_its_form_says(context, first)
            or _latest(context, first.run_id, near)
        )
        found.append(
            Orphan(
                run_id=first.run_id,
                rows=rows,
                places=frozenset(its_places),
                on_roof=isinstance(first, OfCassette),
                runs_that_fit=rivals.get(run, ()),
            )
        )
    return found


def _places_of_runs(context: Context) -> dict[str, Place]:
    """Return the place of each run that has a field sheet, by its folded id."""
    sheets_by_run: dict[str, Sequence[Metered]] = {**context.rows.run_sheets, **context.rows.trains}
    places = {}
    for run, sheets in sheets_by_run.items():
        places[run] = (fold(sheets[0].source), Month.of(context.local(sheets[0].start)))
    return places


def _places_by_batch_and_file(context: Context, places: dict[str, Place]) -> dict[str | None, set[Place]]:
    """Return the places of the runs that have rows in each lab batch, and in each file."""
    recorded = context.rows
    tables: list[Mapping[str, Sequence[OfRun]]] = [
        recorded.cassettes,
        recorded.lab_results,
        recorded.traverses,
        recorded.train_labs,
    ]
    by_mark: dict[str | None, set[Place]] = {}
    for table in tables:
        for run in table.keys() & places.keys():
            for mark in {*map(_batch, table[run]), *map(_file, table[run])} - {None}:
                by_mark.setdefault(mark, set()).add(places[run])
    return by_mark


def _places_near(rows: Sequence[OfRun], places_by_mark: dict[str | None, set[Place]]) -> set[Place]:
    """Return the places of the runs that share a lab batch with these rows, or else a file."""
    by_batch = {place for row in rows for place in places_by_mark.get(_batch(row), ())}
    return by_batch or {place for row in rows for place in places_by_mark.get(_file(row), ())}


def _as_its_form_says(context: Context, row: OfRun) -> set[Place]:
    if not isinstance(row, OfCassette) or not (row.sampled_date or row.sampled_month):
        return set()
    month = Month.of(row.sampled_date) if row.sampled_date else Month.parse(row.sampled_month or "")
    named = row.source or source_by_initial(row.run_id, context.settings)
    source_ids = [named] if named else [source.id for source in context.settings.sources if source.roofs]
    return {(fold(source_id), month) for source_id in source_ids}


def _batch(row: OfRun) -> str | None:
    return f"batch {fold(row.batch_id)}" if isinstance(row, LabResult) else None


def _file(row: OfRun) -> str | None:
    return row.fact.origin.file_sha256


def _of_its_retracted_sheet(context: Context, run_id: str) -> set[Place]:
    for retraction in reversed(context.state.retractions):
        for (kind, key), fact in retraction.facts.items():
            if kind in FIELD_SHEET_KINDS and match_id(run_id, key[:1]):
                start = context.local(datetime.fromisoformat(fact.values["start"]))
                return {(fold(fact.values["source"]), Month.of(start))}
    return set()


def _latest(context: Context, run_id: str, candidates: set[Place]) -> set[Place]:
    """Return each source of the latest month, unless the run's id begins with the id of one."""
    month = max((month for _, month in candidates), default=None)
    ids = [fold(source.id) for source in context.settings.sources]
    named = [source for source in ids if re.match(rf"{re.escape(source)}[-_ ]", fold(run_id))]
    if month and len(named) == 1:
        return {(named[0], month)}
    return {place for place in candidates if place[1] == month}
