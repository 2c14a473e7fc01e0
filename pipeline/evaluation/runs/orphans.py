"""Rows whose run has no field sheet, and the month that each leaves incomplete."""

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
    """`places` is empty while the plant has no run at all."""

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
    rows = context.rows
    if not (strays := {run: own for run, own in rows.without_a_sheet().items() if run not in context.state.voided}):
        return []
    sheets: list[tuple[str, Metered]] = [
        (run, own[0]) for by in (rows.run_sheets, rows.trains) for run, own in by.items()
    ]
    places = {run: (fold(sheet.source), Month.of(context.local(sheet.start))) for run, sheet in sheets}
    parts: list[Mapping[str, Sequence[OfRun]]] = [rows.cassettes, rows.lab_results, rows.traverses, rows.train_labs]
    by_mark: dict[str | None, set[Place]] = {}
    for run, own_rows in ((run, own) for part in parts for run, own in part.items() if run in places):
        for mark in {*map(_batch, own_rows), *map(_file, own_rows)} - {None}:
            by_mark.setdefault(mark, set()).add(places[run])
    found = []
    rivals = rows.joined_cassettes.rivals | rows.joined_lab_results.rivals
    for run, own_rows in strays.items():
        near = [{place for row in own_rows for place in by_mark.get(mark(row), ())} for mark in (_batch, _file)]
        placed = _of_its_retracted_sheet(context, own_rows[0].run_id)
        placed = (
            placed or {places[fold(rival)] for rival in rivals.get(run, [])} or _as_its_form_says(context, own_rows[0])
        )
        placed = placed or _latest(context, own_rows[0].run_id, near[0] or near[1] or set(places.values()))
        on_roof = isinstance(own_rows[0], OfCassette)
        found.append(
            Orphan(
                run_id=own_rows[0].run_id,
                rows=own_rows,
                places=frozenset(placed),
                on_roof=on_roof,
                runs_that_fit=rivals.get(run, ()),
            )
        )
    return found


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
            if kind in ("runs", "trains") and match_id(run_id, key[:1]):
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
