"""The log as pages and reports show it: its head, its files, and its decisions."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

from pipeline.base.errors import StoreError
from pipeline.base.periods import Month
from pipeline.evaluation.outcomes import MonthResult
from pipeline.events.accounts import AccountChanged
from pipeline.events.decisions import (
    ConflictDecided,
    DecisionWithdrawn,
    MonthRestated,
    RunDecided,
    SubmissionRecorded,
    Withdrawable,
)
from pipeline.events.event import Event, those
from pipeline.events.files import FileEvent, FileRetracted, FileTaken, TableReport
from pipeline.events.payload import PAYLOADS, Payload
from pipeline.log.archive import original_of, sha256_of
from pipeline.log.state import Block
from pipeline.results.alerts import Alert, alert_of
from pipeline.results.conflicts import Conflict, conflicts
from pipeline.results.log_entries import LogEntry, entry
from pipeline.results.plant_results import PlantResults

Outcome = Literal["taken", "refused", "dismissed", "retracted"]
_CORRECTIONS = (RunDecided, Withdrawable, FileRetracted, ConflictDecided, DecisionWithdrawn)


class Head(NamedTuple):
    seq: int
    hash: str


class Original(NamedTuple):
    name: str
    path: Path
    sha256: str


@dataclass(frozen=True)
class Arrival:
    """A file that was taken or refused."""

    seq: int
    at: datetime
    by: str
    name: str
    sha256: str | None
    outcome: Outcome
    messages: tuple[str, ...]
    tables: tuple[TableReport, ...]


class LogView:
    def __init__(self, results: PlantResults) -> None:
        self._results = results
        self._state = results.state

    @property
    def head(self) -> Head:
        assert self._state.head, "a log starts with its settings"
        return Head(self._state.head.seq, self._state.head.hash)

    @property
    def settings_text(self) -> str:
        return self._state.settings[-1].payload.text

    def _latest(self, most: int, *payloads: type[Payload]) -> list[LogEntry]:
        """Return the newest events of some types. Submissions are left out, since the page of deadlines lists them."""
        newest_first = (event for event in reversed(self._results.log.events) if event.type != SubmissionRecorded.TYPE)
        wanted = (event for event in newest_first if issubclass(PAYLOADS[event.type], payloads))
        return [entry(self._state, event) for event in islice(wanted, most)]

    def corrections(self, most: int) -> list[LogEntry]:
        return self._latest(most, *_CORRECTIONS)

    def stands(self, seq: int) -> bool:
        """Return whether an event is a decision that can still be withdrawn."""
        return seq in self._state.decisions

    def restatements(self, most: int) -> list[LogEntry]:
        return self._latest(most, MonthRestated)

    def account_changes(self, most: int) -> list[LogEntry]:
        return self._latest(most, AccountChanged)

    @property
    def alerts(self) -> list[Alert]:
        return [
            alert_of(record, self._results.settings, self._results.today()) for record in self._state.alerts.values()
        ]

    @property
    def conflicts(self) -> list[Conflict]:
        return conflicts(self._state)

    @cached_property
    def blocks(self) -> list[Block]:
        return [block for blocks in self._state.blocks.values() for block in blocks]

    @cached_property
    def arrivals(self) -> list[Arrival]:
        standing = {event.seq for takings in self._state.files.values() for event in takings}

        def arrival(
            event: Event[FileEvent], outcome: Outcome, messages: tuple[str, ...], *tables: TableReport
        ) -> Arrival:
            return Arrival(
                seq=event.seq,
                at=event.at,
                by=event.actor,
                name=event.payload.name,
                sha256=event.file_sha256,
                outcome=outcome,
                messages=messages,
                tables=tables,
            )

        dismissed = {event.payload.name: event.seq for event in self._state.dismissals}
        found = []
        for refusal in self._state.refusals:
            is_dismissed = refusal.seq < dismissed.get(refusal.payload.name, 0)
            found.append(arrival(refusal, "dismissed" if is_dismissed else "refused", refusal.payload.problems))
        for event in those(FileTaken, self._state.takings):
            outcome: Outcome = "taken" if event.seq in standing else "retracted"
            found.append(arrival(event, outcome, event.payload.notices, *event.payload.tables))
        return sorted(found, key=lambda arrived: arrived.seq)

    @cached_property
    def originals(self) -> dict[str, Original]:
        """Return the archived files by SHA-256."""
        reports = [event for event in self._state.reports if event.payload.is_archived]
        kept: list[Event[FileEvent]] = [*self._state.takings, *self._state.scans, *reports]
        return {event.file_sha256 or "": self._original(event) for event in reversed(kept)}

    def printings(self, period: str) -> list[LogEntry]:
        """Return the event of each PDF that was ever written for a closed period, the latest first."""
        kept = [event for event in reversed(self._state.reports) if event.payload.period == period]
        return [entry(self._state, event) for event in kept if event.payload.name.endswith(".pdf")]

    @cached_property
    def scans(self) -> dict[str, list[Original]]:
        """Return the scans, by the SHA-256 of the file that they go with."""
        found: dict[str, list[Original]] = {}
        for event in self._state.scans:
            found.setdefault(event.payload.of, []).append(self._original(event))
        return found

    def _original(self, event: Event[FileEvent]) -> Original:
        return Original(event.payload.name, original_of(self._results.log.plant, event), event.file_sha256 or "")

    def evidence(self, month: Month, result: MonthResult, scans: dict[str, list[Original]]) -> list[Original]:
        """Return the files that a month rests on, with those behind each instrument's standing in it.

        Each is checked.
        """
        wanted = {sha for source_month in result.sources for sha in source_month.detail.files}
        calibrations = self._results.context.calibrations
        for instrument_id, entries in calibrations.entries.items():
            since = calibrations.standing(instrument_id, month.first_day).last_passed or month.first_day
            checks = (calibration for calibration in entries if since <= calibration.record.day <= month.last_day)
            wanted |= {fact.origin.file_sha256 or "" for check in checks for fact in check.facts}
        found = [original for sha256, original in self.originals.items() if sha256 in wanted]
        found += [scan for original in found for scan in scans.get(original.sha256, [])]
        for name, path, sha256 in found:
            if not path.is_file() or sha256_of(path) != sha256:
                raise StoreError(f"The archived copy of {name} is missing or altered. Run `potwatch verify`.")
        return found
