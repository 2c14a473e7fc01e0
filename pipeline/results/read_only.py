"""A reading command's time with the store. It records nothing, and never runs a suite."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.base.errors import UsageError
from pipeline.base.periods import Month
from pipeline.evaluation.determinations.frozen import frozen
from pipeline.evaluation.outcomes import MonthResult
from pipeline.events.decisions import ConflictAccepted
from pipeline.events.facts import ROW_TYPES, ConflictRaised, SettingsRecorded
from pipeline.events.files import FileRetracted
from pipeline.intake.sheets.kinds import CALIBRATION_KINDS, FIELD_SHEET_KINDS
from pipeline.log.as_of import AsOf, events_as_of
from pipeline.log.log import Log, open_log
from pipeline.log.state import State
from pipeline.results import projections
from pipeline.results.kept_results import kept_results
from pipeline.results.plant_results import PlantResults, month_result
from pipeline.settings.load import current_settings, parse_settings, read_settings_text

_FOR_THE_SCHEDULE = (
    *(ROW_TYPES[kind] for kind in (*CALIBRATION_KINDS, *FIELD_SHEET_KINDS)),
    *(payload.TYPE for payload in (FileRetracted, ConflictRaised, ConflictAccepted, SettingsRecorded)),
)


def results_of(log: Log, as_of: AsOf | None) -> PlantResults:
    if as_of is not None:
        if not log.events:
            raise UsageError("The log is empty, so there is nothing to replay.")
        events, moment = events_as_of(log.events, as_of, parse_settings(log.state.settings[-1].payload.text).zone)
        results = PlantResults.replayed(log, events, projections.stored_windows(log), log.state.judgements)
        results.known_until = moment
        return results
    text, settings = current_settings(log.plant)
    if log.state.settings and log.state.settings[-1].payload.text != text:
        logging.getLogger("potwatch").warning(
            "plant.toml has changed since it was last recorded, and is used as it is now. `potwatch run` records it."
        )
    return kept_results(log, text, settings)


@contextmanager
def reading(plant: Path, as_of: AsOf | None = None) -> Iterator[PlantResults]:
    """Give the present results under today's plant.toml, or those of a past moment under its own."""
    read_settings_text(plant)
    with open_log(plant, resume=True) as log:
        yield results_of(log, as_of)


@contextmanager
def reading_the_schedule(plant: Path, as_of: AsOf | None) -> Iterator[PlantResults]:
    """Give results that know only the calibrations, the runs and their meters, which spares replaying a long log."""
    if as_of is not None:
        with open_log(plant, resume=True) as log:
            yield results_of(log, as_of)
        return
    _, settings = current_settings(plant)
    with open_log(plant, resume=True) as log:
        names_its_own_meter = f"type = '{ROW_TYPES['cassettes']}' AND contains(data, 'own_meter_id')"
        state = State.of(log.select(f"type IN {_FOR_THE_SCHEDULE} OR ({names_its_own_meter})"))
        yield PlantResults(log, state, settings, {})


def read_month(plant: Path, month: Month, as_of: AsOf | None) -> MonthResult:
    text = current_settings(plant)[0] if as_of is None else read_settings_text(plant)
    with open_log(plant, resume=True) as log:
        stored = as_of is None and projections.are_current(log, text) and projections.stored_month(log, month)
        return stored or results_of(log, as_of).month(month)


def closed_versions(results: PlantResults, month: Month) -> list[MonthResult]:
    """Return the month as each closing or restatement left it, oldest first, with the sources closed by then."""
    by_source = [closings for (closed, _), closings in results.state.closings.items() if closed == str(month)]
    in_order = sorted((event for closings in by_source for event in closings), key=lambda event: event.seq)
    last_seq_by_transaction = {event.recorded_at: event.seq for event in in_order}
    versions = []
    for last_seq in last_seq_by_transaction.values():
        source_months = []
        for closings in by_source:
            by_then = [event for event in closings if event.seq <= last_seq]
            if by_then:
                source_months.append(frozen(by_then[-1]))
        versions.append(month_result(month, source_months))
    return versions
