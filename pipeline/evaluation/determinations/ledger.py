"""Accounts for every row that stands.

A row is read by a determination or the calibration schedule, or it is out of every period for a reason that is
stated here, or it holds its month. What was read is taken from the evaluation itself, so a new kind of row that
nothing reads holds its month until someone gives it a use or a reason.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from pipeline.base.memo import remembered, remembered_table
from pipeline.base.periods import Month
from pipeline.base.text import counted, fold, listed
from pipeline.evaluation.determinations.month_facts import MonthFacts
from pipeline.evaluation.determinations.month_store import MonthStore
from pipeline.evaluation.determinations.obligations import obligations_for
from pipeline.evaluation.determinations.viewpoints import Viewpoint
from pipeline.intake.sheets.kinds import KINDS
from pipeline.log.state import Fact
from pipeline.rules.findings import Finding, Said, finding
from pipeline.rules.pollutants import FLUORIDE

ANY_SOURCE = ""  # the place of a row that names none of the plant's sources


class LedgerRow(NamedTuple):
    kind: str
    fact: Fact
    source: str  # folded
    run: str = ""  # folded


class Ledger:
    def __init__(self, store: MonthStore) -> None:
        self._store = store
        self._context = store.context
        self.memo = store.memo
        self._rows: dict[int, LedgerRow] = {}  # by event

    def holds(self, source_id: str, month: Month) -> list[Finding]:
        """Return a hold for each kind of row in a source's month that nothing read."""
        by_kind: dict[str, list[LedgerRow]] = defaultdict(list)
        for row in self.unread(source_id, month):
            by_kind[row.kind].append(row)
        return [self._hold(kind, rows) for kind, rows in sorted(by_kind.items())]

    def unread(self, source_id: str, month: Month) -> list[LedgerRow]:
        if not self._context.settings.answers_for(month):
            return []  # the rows are from before the plant's first month
        rows = [row for source in (fold(source_id), ANY_SOURCE) for row in self._rows_in(source, month)]
        if not rows:
            return []
        gathered = self._gathered(source_id, month)
        read = frozenset[int]().union(*(facts.events_read for facts in gathered))
        return [row for row in rows if row.fact.seq not in read and not self._is_rightly_out(row, month, gathered)]

    def _gathered(self, source_id: str, month: Month) -> list[MonthFacts]:
        """Return the month as each of the source's obligations reads it."""
        viewpoint = Viewpoint(self._store, reopened=month)
        gathered = []
        for pollutant in self._context.plant_settings.source(source_id).pollutants_ever:
            for obligation in obligations_for(viewpoint, source_id, pollutant, month):
                gathered.append(viewpoint.facts(source_id, pollutant, month, obligation.schedule))
        return gathered

    def _is_rightly_out(self, row: LedgerRow, month: Month, gathered: list[MonthFacts]) -> bool:
        """Return whether there is a reason for a row that was not read to be out of every period."""
        state = self._context.state
        fluoride = gathered[0]
        its_run_is_voided = row.run in state.voided
        its_source_has_left = not self._context.settings.find_source(row.source)
        was_closed_before_it_left = its_source_has_left and (str(month), row.source) in state.closings
        is_a_past_result = KINDS[row.kind].is_history and row.source == fold(fluoride.source.id)
        is_worked_out_anew = is_a_past_result and fluoride.state == "due"
        runs = [run for facts in gathered for run in (*facts.roof_runs, *facts.stacks.shown)]
        its_run_has_a_finding = any(fold(run.id) == row.run and run.status != "valid" for run in runs)
        return its_run_is_voided or was_closed_before_it_left or is_worked_out_anew or its_run_has_a_finding

    def _hold(self, kind: str, rows: list[LedgerRow]) -> Finding:
        state = self._context.state
        files = sorted({state.name_of(row.fact.origin) for row in rows})
        about = {row.fact.values.get(column) for row in rows for column in ("source", "run_id")}
        what = f"{counted(len(rows), 'row')} of {KINDS[kind].title.lower()} in {listed(files, 3)}"
        if about - {None}:
            what += f", about {listed(sorted(filter(None, about)), 4)}"
        keys = sorted(row.fact.origin.payload.key for row in rows)
        return finding("month.unread", what=Said(what), kind=kind, keys=keys)

    def _rows_in(self, source: str, month: Month) -> Iterator[LedgerRow]:
        for kind in self._kinds_with_rows():
            yield from self._placed_rows(kind).get((source, month), [])

    @remembered
    def _kinds_with_rows(self) -> list[str]:
        return [kind for kind, rows in self._context.state.facts.items() if rows]

    @remembered_table
    def _placed_rows(self, kind: str) -> dict[tuple[str, Month], list[LedgerRow]]:
        """Return every row of a kind that the calibration schedule did not read, by its source and its month."""
        context = self._context
        on_the_schedule = self._on_the_schedule(kind)
        sources = {fold(source.id) for source in context.settings.sources}
        is_lab_qc = KINDS[kind].is_lab_qc
        is_of_runs = is_lab_qc or KINDS[kind].column("run_id") is not None
        places_of_runs = self._places_of_runs().whole() if is_of_runs else {}
        runs_of_rows = self._runs_of_rows().whole() if is_of_runs else {}
        placed: dict[tuple[str, Month], list[LedgerRow]] = {}
        for versions in context.state.facts[kind].values():
            fact = versions[-1]
            joined_run = runs_of_rows.get(fact.seq)
            run = joined_run or fold(fact.values.get("run_id") or "")
            place = places_of_runs.get(run)
            # A row that waits for its run's sheet has the finding `run.sheet_missing`. A batch waits for results.
            is_waiting = place is None and (joined_run or is_lab_qc)
            if not is_waiting and fact.seq not in on_the_schedule:
                source, month = place or self._place_of(fact)
                row = self._row(kind, fact, source, run)
                placed.setdefault((source if source in sources else ANY_SOURCE, month), []).append(row)
        return placed

    def _row(self, kind: str, fact: Fact, source: str, run: str) -> LedgerRow:
        """A row that has not changed stays the same object, which the memo can then compare at a glance."""
        row = self._rows.get(fact.seq)
        if row is None or row.fact is not fact or row.source != source or row.run != run:
            row = self._rows[fact.seq] = LedgerRow(kind, fact, source, run)
        return row

    @remembered
    def _on_the_schedule(self, kind: str) -> set[int]:
        of_the_kind = {versions[-1].seq for versions in self._context.state.facts[kind].values()}
        return of_the_kind & self._context.calibrations.events_read

    def _place_of(self, fact: Fact) -> tuple[str, Month]:
        """Return a row's folded source, and its month. One that has no date goes by when it was recorded."""
        month = self._context.month_of(fact) or Month.of(self._context.local(fact.origin.at))
        return fold(fact.values.get("source") or ""), month

    @remembered_table
    def _places_of_runs(self) -> dict[str, tuple[str, Month]]:
        """Return the place of the row that dates each run, by the run's folded id."""
        rows = self._context.rows
        sheets = {run: result.fact for run, result in rows.stack_results.items()}
        sheets |= {run: samples[0].fact for run, samples in rows.gas_samples.items()}
        sheets |= {run: min(trains, key=lambda train: train.start).fact for run, trains in rows.trains.items()}
        sheets |= {
            run: min(run_sheets, key=lambda sheet: sheet.start).fact for run, run_sheets in rows.run_sheets.items()
        }
        return {run: self._place_of(sheet) for run, sheet in sheets.items()}

    @remembered_table
    def _runs_of_rows(self) -> dict[int, str]:
        """Return the folded id of the run that each row was joined to, by the row's event."""
        rows = self._context.rows
        runs = {result.fact.seq: run for run, result in rows.stack_results.items()}
        for by_run in (rows.cassettes, rows.lab_results, rows.traverses, rows.train_labs):
            runs |= {row.fact.seq: run for run, run_rows in by_run.items() for row in run_rows}
        # A batch's quality control goes with a fluoride run that has results in it.
        for run, results in sorted(rows.lab_results.items()):
            if any(sheet.pollutant == FLUORIDE for sheet in rows.run_sheets.get(run, [])):
                for batch in {fold(result.batch_id) for result in results}:
                    runs |= {sample.fact.seq: run for sample in rows.qc.get(batch, [])}
        return runs
