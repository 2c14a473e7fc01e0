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
    OfRun,
    Titration,
    TrainLab,
    TrainWeight,
    TraversePoint,
)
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

    @property
    def finding(self) -> Finding:
        return sheet_missing(self.rows, f"run {self.run_id}")


def sheet_missing(rows: Sequence[OfRun], what: str) -> Finding:
    kinds = " and ".join(sorted({_KINDS[type(row)] for row in rows}))
    void = Said(command("void", rows[0].run_id, "--reason", "why"))
    return finding("run.sheet_missing", rows=f"{kinds.capitalize()} rows", what=what, run=rows[0].run_id, void=void)


def orphans(context: Context) -> list[Orphan]:
    """Those that no one has disowned by voiding the run."""
    rows = context.rows
    if not (strays := {run: own for run, own in rows.without_a_sheet().items() if run not in context.state.voided}):
        return []
    sheets: list[tuple[str, Metered]] = [
        (run, own[0]) for by in (rows.run_sheets, rows.trains) for run, own in by.items()
    ]
    places = {run: (fold(sheet.source), Month.of(context.local(sheet.start))) for run, sheet in sheets}
    parts: list[Mapping[str, Sequence[OfRun]]] = [rows.cassettes, rows.lab_results, rows.traverses, rows.train_labs]
    by_mark: dict[str | None, set[Place]] = {}
    for run, own in ((run, own) for part in parts for run, own in part.items() if run in places):
        for mark in {*map(_batch, own), *map(_file, own)} - {None}:
            by_mark.setdefault(mark, set()).add(places[run])
    found = []
    for own in strays.values():
        near = [{place for row in own for place in by_mark.get(mark(row), ())} for mark in (_batch, _file)]
        retracted = _of_its_retracted_sheet(context, own[0].run_id)
        placed = retracted or _latest(context, own[0].run_id, near[0] or near[1] or set(places.values()))
        found.append(Orphan(own[0].run_id, own, frozenset(placed), isinstance(own[0], Cassette | LabResult)))
    return found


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
    """Each source of the latest month, unless the run's id begins with the id of one."""
    month = max((month for _, month in candidates), default=None)
    ids = [fold(source.id) for source in context.settings.sources]
    named = [source for source in ids if re.match(rf"{re.escape(source)}[-_ ]", fold(run_id))]
    if month and len(named) == 1:
        return {(named[0], month)}
    return {place for place in candidates if place[1] == month}
