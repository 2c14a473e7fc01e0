"""A writing command's time with the store: record the settings, append, have the suites judge, and project."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import duckdb

from expectations.suite import SuiteError
from pipeline.base.errors import NotAllowedError, PotwatchError, SettingsError, UsageError
from pipeline.base.periods import Month
from pipeline.base.text import printable
from pipeline.events.decisions import (
    ClockConfirmed,
)
from pipeline.events.event import Event, Q
from pipeline.events.facts import SettingsRecorded
from pipeline.log.archive import index_path, write_index
from pipeline.log.head_note import read_head_note, write_head_note
from pipeline.log.log import Log, Transaction, open_log
from pipeline.recording.accounts import note_unrecorded_accounts
from pipeline.results import projections
from pipeline.results.kept_results import forget_kept_results, kept_results
from pipeline.results.log_entries import LogEntry, entry
from pipeline.results.plant_results import PlantResults
from pipeline.results.projection_warning import read_projection_warning
from pipeline.results.verification import checked_replay, require_a_sound_log
from pipeline.settings.load import checked_settings, current_settings, parse_settings, with_plain_line_ends
from pipeline.settings.plant import Settings

MAX_REASON_CHARACTERS = 2000


@dataclass
class Session:
    log: Log
    settings: Settings
    settings_text: str
    actor: str | None
    _results: PlantResults | None = None
    _replayed_results: PlantResults | None = None
    _checked_months: set[Month] = field(default_factory=set)

    @contextmanager
    def transaction(self) -> Iterator[Transaction]:
        with self.log.transaction(self.actor) as transaction:
            yield transaction

    def append(self, payload: Q) -> Event[Q]:
        with self.transaction() as transaction:
            return transaction.append(payload)

    def configure(self, text: str, reason: str) -> Event[SettingsRecorded]:
        """Put new settings in plant.toml and in the log."""
        from pipeline.settings.editing import save_settings

        text = with_plain_line_ends(text).removesuffix("\n") + "\n"
        self.settings = checked_settings(text)
        self.settings_text = text
        if not self.log.rehearsal:
            save_settings(self.log.plant, text)
        return self.record_settings(reason)

    def record_settings(self, reason: str | None = None) -> Event[SettingsRecorded]:
        """Put the session's settings in the log, once the files that they read otherwise have been read again.

        In that order, a command that is cut short leaves the change for the next one to finish.
        """
        recorded = projections.recorded_text(self.log)
        if recorded is not None and self.log.state.files:
            from pipeline.recording.rereading import Rereader  # which loads the readers of files

            Rereader(self.log, self.actor, self.settings).after_a_change(parse_settings(recorded))
        return self.append(SettingsRecorded(self.settings_text, reason))

    def results(self) -> PlantResults:
        """Return the results at the log's head, once the acceptance suites have judged every run."""
        if self._results is None or self._results.settings is not self.settings:
            self._results = kept_results(self.log, self.settings_text, self.settings)
        results = self._results
        results.follow(self.log)
        for measured_runs in results.evaluator.runs_by_pollutant.listed:
            measured_runs.put_to_the_judge()
        if results.context.judge.unanswered:
            self._record_the_verdicts(results)
            results.follow(self.log)
        return results

    def _record_the_verdicts(self, results: PlantResults) -> None:
        try:
            verdicts = results.context.judge.answer()
        except SuiteError as error:
            raise PotwatchError(f"The runs could not be checked, and stay pending: {error}.") from error
        with self.transaction() as transaction:
            for verdict in verdicts:
                transaction.append(verdict)

    def checked_results(self, months: Collection[Month]) -> PlantResults:
        """Return the results from which months are frozen or printed, once what they rest on has been checked.

        They are replayed from the store, and take nothing from the memo that earlier work has left.
        """
        if self.log.rehearsal:  # it freezes nothing
            return self.results()
        if self._replayed_results is None or not self._checked_months.issuperset(months):
            self.results()  # so that every run has been judged
            self.log.read_again()
            self._replayed_results = checked_replay(self.log, self.settings, months)
            self._checked_months = set(months)
        self._replayed_results.follow(self.log)
        return self._replayed_results

    def project(self, *, afresh: bool = False) -> None:
        if self.log.rehearsal or not self.log.head_seq:
            return
        if afresh or not read_projection_warning(self.log.plant).is_rebuilt:
            projections.create(self.log)
            forget_kept_results(self.log.plant)
            self._results = None
        if not projections.are_current(self.log, self.settings_text):
            projections.refresh(self.results())


@contextmanager
def writing(plant: Path, actor: str | None, *, rehearsal: bool = False, mending: str = "") -> Iterator[Session]:
    """Hold the store for a command that writes. Nothing is written over a damaged log, or by a clock that has jumped.

    `mending` is the text that the command is about to save. With it, a plant.toml that cannot be used is no obstacle.
    """
    if not mending:
        current_settings(plant)  # so that a wrong folder gets no store
    with open_log(plant, write=not rehearsal, rehearsal=rehearsal, resume=True) as log:
        text, settings = _settings_in_force(log, mending)  # only now, since the last holder may have changed them
        require_a_sound_log(log, only_the_new=True)
        log.require_a_believable_clock(datetime.now(UTC))
        seq_before = log.head_seq
        session = Session(log, settings, text, actor)
        recorded = projections.recorded_text(log)
        if recorded is None and not rehearsal:
            projections.create(log)
        is_the_first_text = recorded is None and text == mending  # which the command itself will record
        if recorded != text and not is_the_first_text:
            session.record_settings()
        if not is_the_first_text:
            note_unrecorded_accounts(log)
        try:
            yield session
        finally:
            if not rehearsal:
                _leave_notes(log, seq_before)


def _settings_in_force(log: Log, mending: str) -> tuple[str, Settings]:
    try:
        return current_settings(log.plant)
    except SettingsError:
        if not mending:
            raise
    text = projections.recorded_text(log) or mending
    return text, parse_settings(text)


def _leave_notes(log: Log, seq_before: int) -> None:
    with suppress(duckdb.Error):  # the error that broke the connection is the one to report
        if head := log.head:
            write_head_note(log.plant, read_head_note(log.plant)._replace(seq=head.seq, hash=head.hash))
        if not index_path(log.plant).exists() or log.select("seq > ? AND type LIKE 'file.%'", seq_before):
            write_index(log.plant, (takings[0] for takings in log.state.files.values()))


def confirm_clock(plant: Path, actor: str | None, reason: str) -> LogEntry:
    current_settings(plant)
    with open_log(plant, write=True) as log:
        require_a_sound_log(log)
        if not log.events:
            raise NotAllowedError("The plant has no record yet, so there is no clock to confirm.")
        with log.transaction(actor, trust_the_clock=True) as transaction:
            return entry(log.state, transaction.append(ClockConfirmed(reason)))


def checked_reason(reason: str) -> str:
    if not reason.strip():
        raise UsageError("Give a reason: it goes on the record, for whoever asks later.")
    if len(reason) > MAX_REASON_CHARACTERS:
        raise UsageError(f"A reason may have {MAX_REASON_CHARACTERS:,} characters. Name the document that says more.")
    return printable(reason)
