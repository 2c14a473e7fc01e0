"""Checks of the record: the whole of `potwatch verify`, and the parts that writing, closing and backups ask for."""

import re
import tempfile
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path

from pipeline.base.errors import DamageError, StoreError, UsageError
from pipeline.base.periods import HalfYear, Month
from pipeline.evaluation.determinations.obligation import Period
from pipeline.log import verify
from pipeline.log.backup import unpack_the_store
from pipeline.log.log import Log, open_log
from pipeline.log.store import WAY_BACK
from pipeline.results.plant_results import PlantResults
from pipeline.results.projection_warning import distrust_projections
from pipeline.results.projections import projection_fault, stored_windows, truncation_fault
from pipeline.results.tolerant_comparison import say_the_same
from pipeline.settings.plant import Settings

_LONGEST_RUN = timedelta(days=15)


@dataclass(frozen=True)
class Verification:
    """`faults` holds the first fault of each part: the chain, the readings, the archive and the projections."""

    ok: bool
    events: int
    head_hash: str | None
    faults: tuple[str, ...]


def log_fault(log: Log, *, only_the_new: bool = False) -> str | None:
    return verify.chain_fault(log, only_the_new=only_the_new) or truncation_fault(log) or verify.head_note_fault(log)


def require_a_sound_log(log: Log, *, only_the_new: bool = False) -> None:
    if fault := log_fault(log, only_the_new=only_the_new):
        raise DamageError(
            f"The record is damaged, and nothing was written. {fault} Keep this store as evidence. {WAY_BACK}"
        )


def months_under(settings: Settings, period: Month | HalfYear) -> list[Month]:
    """Return the months whose runs are in the period's figures."""
    if isinstance(period, HalfYear):
        return period.months
    rolls = any(
        extra.period != "month" for source in settings.sources for extra in source.on(period.first_day).extra_limits
    )
    return list(Period.rolling(period).months) if rolls else [period]


def checked_replay(log: Log, settings: Settings, months: Collection[Month]) -> PlantResults:
    """Return new results, in which these months are worked out from readings and files that have been checked."""
    require_a_sound_log(log)
    stored = stored_windows(log)
    results = PlantResults(log, log.state, settings, stored)
    results.context.windows.checked_s = [_stretch_of_its_runs_s(month, settings) for month in months]
    files = _files_under(results, months)  # which works the months out, and so puts their windows in use
    windows = {key: window for key, window in results.context.windows.in_use().items() if window.is_checked}
    block_ids = {block.id for window in windows.values() for block in window.blocks}

    fault = verify.readings_fault(log, block_ids) or verify.archive_fault(log, files)
    if fault:
        raise DamageError(
            f"The record is damaged, and nothing was written. {fault} "
            f"Drop a missing file in the inbox again. Otherwise: {WAY_BACK}"
        )
    if not all(say_the_same(stored[key], windows[key].summary_json) for key in stored.keys() & windows.keys()):
        altered = "The stored summaries of the readings were altered."
        distrust_projections(log.plant, altered)
        raise StoreError(f"{altered} They are only a cache, and are no longer used. Look at the figures again.")
    return results


def _files_under(results: PlantResults, months: Collection[Month]) -> set[str]:
    """Return the SHA-256 of each file that the months, or any run made in them, rest on."""
    runs = []
    for measured_runs in results.evaluator.runs_by_pollutant.listed:
        for source in measured_runs.context.settings.sources:
            runs += [run for month in months for run in measured_runs.roof_runs(source, month)]
            runs += [stack.run for stack in measured_runs.stack_runs(source) if stack.month in months]
    files = {sha256 for run in runs for sha256 in run.detail.files}
    for month in months:
        for source_month in results.month(month).sources:
            files.update(source_month.detail.files)
    return files


def _stretch_of_its_runs_s(month: Month, settings: Settings) -> tuple[float, float]:
    """A run belongs to the month in which it starts, and its last sub-run may start in the next."""
    start = datetime.combine(month.first_day, time(), settings.zone)
    end = datetime.combine(month.last_day + _LONGEST_RUN, time(), settings.zone)
    return start.timestamp(), end.timestamp()


def verify_backup(backup: Path, head_hash: str | None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        unpack_the_store(backup, Path(folder))
        with open_log(Path(folder)) as log:
            faults = verify_store(log, head_hash, with_projections=False).faults
    if faults:
        raise DamageError(
            f"No backup was written, because the store does not verify. {' '.join(faults)} Keep the earlier backups."
        )


def verify_store(log: Log, head_hash: str | None, *, with_projections: bool = True) -> Verification:
    wanted = "".join((head_hash or "").split()).lower()
    if head_hash is not None and not re.fullmatch(f"[0-9a-f]{{{verify.MIN_HASH_CHARACTERS},64}}", wanted):
        raise UsageError(
            f"A head hash is {verify.MIN_HASH_CHARACTERS} to 64 hexadecimal characters, as a report prints it."
        )
    faults = [log_fault(log)]
    if not any(faults):  # the other parts are checked against the events, so those must hold first
        verify.require_known_events(log)
        faults = [verify.readings_fault(log), verify.archive_fault(log)]
        faults.append(projection_fault(log) if with_projections and not faults[0] else None)
    faults.append(verify.head_fault(log, wanted) if wanted else None)
    head = log.events[-1].hash if log.events else None
    return Verification(not any(faults), len(log.events), head, tuple(filter(None, faults)))
