"""Calibration rows to checks, checks to the schedule, and the schedule to an instrument's state on a day."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from typing import cast

from pipeline.base.text import fold
from pipeline.evaluation.facts.settings_history import SettingsHistory
from pipeline.intake.sheets.kinds import CALIBRATION_KINDS
from pipeline.log.state import Fact, State
from pipeline.methods.gas import wet_test_factor
from pipeline.rules import schedule
from pipeline.rules.calibration import ACTIONS, Measurement, Outcome, judge_check
from pipeline.rules.schedule import Action, CalibrationRecord, Member, Standing
from pipeline.settings.plant import Instrument, Settings


@dataclass(frozen=True)
class HistoryEntry:
    """An entry is a calibration, or an action such as a repair, in an instrument's history."""

    record: CalibrationRecord
    facts: tuple[Fact, ...]
    measurements: tuple[Measurement, ...] = ()
    outcome: Outcome | None = None


class Calibrations:
    """An instrument that was deleted from the settings keeps its history, since its failure binds its neighbors."""

    def __init__(self, settings: Settings, state: State, history: SettingsHistory) -> None:
        rows: dict[tuple[str, ...], list[Fact]] = defaultdict(list)
        for kind in CALIBRATION_KINDS:
            for key, versions in sorted(state.facts[kind].items()):
                day, instrument_id, stage = key[:3]
                rows[day, instrument_id, stage].append(versions[-1])

        listed_in = {fold(instrument.id): (instrument, settings) for instrument in settings.instruments}
        for deleted_id in sorted({instrument_id for _, instrument_id, _ in rows} - listed_in.keys()):
            last_listed = history.last_with_instrument(deleted_id)
            if last_listed:
                listed_in[deleted_id] = last_listed

        self.entries: dict[str, list[HistoryEntry]] = {instrument.id: [] for instrument, _ in listed_in.values()}
        for (day, instrument_id, stage), facts in rows.items():
            if instrument_id in listed_in:
                instrument, last_settings = listed_in[instrument_id]
                checked = date.fromisoformat(day)
                alone = last_settings.source(instrument.source).on(checked).failure_scope == "instrument"
                record = CalibrationRecord(checked, instrument.id, "incomplete", stage == "as_left", alone=alone)
                self.entries[instrument.id] += _entries(instrument, record, facts)
        for entries in self.entries.values():
            entries.sort(key=lambda entry: entry.record.order)

        every_entry = [entry for entries in self.entries.values() for entry in entries]
        members = [_member(instrument, last_settings) for instrument, last_settings in listed_in.values()]
        self.timelines = schedule.timelines(members, (entry.record for entry in every_entry))
        self.events_read = {fact.seq for entry in every_entry for fact in entry.facts}

    def standing(self, instrument_id: str, day: date) -> Standing:
        return schedule.standing_on(self.timelines[instrument_id], day)

    def first_lapse(self, instrument_id: str, days: list[date]) -> tuple[date, schedule.State] | None:
        states = ((day, self.standing(instrument_id, day).state(day)) for day in days)
        return next(((day, state) for day, state in states if state in schedule.LAPSED), None)

    def meter_calibrations(self, meter_id: str, day: date) -> tuple[HistoryEntry | None, HistoryEntry | None]:
        """Return the meter's last passing calibration on or before a day, and its next passing one."""
        passes = [entry for entry in self.entries.get(meter_id, []) if entry.outcome and entry.outcome.meter_factor]
        before = [entry for entry in passes if entry.record.day <= day]
        after = [entry for entry in passes if entry.record.day > day]
        last = before[-1] if before else None
        following = after[0] if after else None
        return last, following


def _member(instrument: Instrument, settings: Settings) -> Member:
    source = settings.source(instrument.source)
    first_test = next((version.first_test for version in source.versions if version.first_test), date.min)
    return Member(
        instrument.id,
        instrument.kind,
        source.id if instrument.kind in schedule.ROOF_KINDS else None,
        instrument.interval_months or schedule.YEARLY_MONTHS,
        failures_count_from=max(first_test, instrument.in_service),
        failures_count_until=instrument.retired,
    )


def _entries(instrument: Instrument, blank: CalibrationRecord, facts: list[Fact]) -> list[HistoryEntry]:
    entries = []
    for fact in facts:
        if (action := fact.values.get("check")) in ACTIONS:
            months = fact.values["measured"] if action == "approval" else None
            record = replace(blank, action=cast(Action, action), approved_months=int(months or schedule.YEARLY_MONTHS))
            entries.append(HistoryEntry(record, (fact,)))
    if measured := tuple(fact for fact in facts if fact.values.get("check") not in ACTIONS):
        # Wet tests come last, so a Y computed from raw data takes the place of a typed one at its setting.
        rows = tuple({(row.check, row.setting): row for row in map(_measurement, measured)}.values())
        outcome = judge_check(instrument.kind, rows, instrument.count)
        entries.append(HistoryEntry(replace(blank, action=outcome.result), measured, rows, outcome))
    return entries


def _measurement(fact: Fact) -> Measurement:
    row = fact.values
    if "check" in row:
        stated = {"error_pct": row.get("error_pct"), "error_c": row.get("error_delta_c")}
        return Measurement(row["check"], row["setting"], row["reference"], row["measured"], **stated)
    factor = wet_test_factor(
        wet_ft3=row["wet_volume_ft3"],
        metered_ft3=row["meter_volume_ft3"],
        barometer_inhg=row["barometer_inhg"],
        orifice_inh2o=row["orifice_dh_inh2o"],
        wet_temp_f=row["wet_temp_f"],
        meter_temp_f=row["meter_temp_f"],
    )
    return Measurement("y", row["orifice_dh_inh2o"], None, factor)
