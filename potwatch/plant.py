"""`Plant`: all that can be done with a plant's folder, by the command line, the web app, the DAGs or a program."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from pipeline.base.errors import UsageError
from pipeline.base.periods import HalfYear, Month, as_day, as_period
from pipeline.evaluation.outcomes import MonthResult
from pipeline.evaluation.outlook.deadlines import Deadline, deadlines
from pipeline.evaluation.outlook.instruments import Schedule, schedule_on
from pipeline.evaluation.outlook.inventory import Emitted, inventory
from pipeline.events.event import AnyEvent, SignedIn
from pipeline.log.log import open_log
from pipeline.log.store import storage_errors
from pipeline.recording import corrections, month_closing, submissions, waivers
from pipeline.recording.previews import Preview, PreviewGuard
from pipeline.recording.session import Session, checked_reason, confirm_clock, writing
from pipeline.results import explain, log_entries, log_filters, read_only
from pipeline.results.conflicts import Conflict, conflicts
from pipeline.results.log_entries import LogEntry
from pipeline.results.verification import Verification, verify_backup, verify_store
from pipeline.settings.load import checked_settings, read_settings_text
from potwatch.decisions import DECISIONS, USUAL_CLOSING

if TYPE_CHECKING:
    from pipeline.alerts.delivery import Delivery
    from pipeline.evaluation.determinations.released_half_years import HalfYearResult
    from pipeline.evaluation.outlook.planning import Plan
    from pipeline.recording.file_reports import FileReport
    from pipeline.recording.layout_proposals import Proposal
    from pipeline.results.alerts import Alert
    from pipeline.results.sensors import Readings
    from pipeline.results.status import Status
    from potwatch.job import JobResult

PathLike = str | os.PathLike[str]
Day = date | str
When = int | datetime | str
Stage = Literal["ingest", "pending", "due", "validate", "evaluate", "publish", "alert", "delivered"]

_PREVIEWABLE = (*DECISIONS, "configure", "ingest")


class Plant:
    """A plant's folder. It holds nothing open between calls, so any number of processes may share the plant.

    `folder` is by default `POTWATCH_PLANT`, or else the current folder. `by` goes on every event, and is by
    default `POTWATCH_USER`, or else the login name. `progress` is told what is being done and the share done,
    perhaps from another thread. Months are "YYYY-MM". `as_of` is a sequence number or a time.
    Errors are `PotwatchError`s.
    """

    def __init__(
        self,
        folder: PathLike | None = None,
        *,
        by: str | None = None,
        progress: Callable[[str, float], None] | None = None,
    ) -> None:
        self.folder = Path(folder or os.environ.get("POTWATCH_PLANT") or ".").expanduser().resolve()
        self._by = by if isinstance(by, SignedIn) else (by or "").strip() or None
        self._progress = progress
        self._guard = PreviewGuard()

    def __repr__(self) -> str:
        return f"Plant({str(self.folder)!r})"

    # The job

    def init(self) -> list[Path]:
        """Write whichever of plant.toml, the inbox and the blank sheets is missing. Returns what was written."""
        from potwatch.starter import write_starter

        with storage_errors(self.folder):
            return write_starter(self.folder)

    def workbook(self) -> Path:
        """Write a fresh blank workbook under `sheets/`, for the settings as they are now. None is overwritten."""
        from potwatch.blank_workbook import write_fresh_workbook

        with storage_errors(self.folder):
            return write_fresh_workbook(self.folder)

    def layout(self, file: PathLike, *, text: str | None = None, save: bool = False) -> Proposal:
        """Return the layout that plant.toml has for a file, or a proposed one, or `text`; with the rows
        that it gives.
        """
        from pipeline.recording.layout_proposals import proposal_for
        from pipeline.settings.editing import with_layout

        with storage_errors(Path(file)):
            proposal = proposal_for(self.folder, Path(file), text)
        if save and proposal.text and not proposal.saved:
            self._decide(
                "Saved a layout",
                lambda session, why: session.configure(with_layout(session.settings_text, proposal.text), why),
            )
            return replace(proposal, saved=True)
        return proposal

    def ingest(self, files: Iterable[PathLike] | None = None, *, dry_run: bool = False) -> list[FileReport]:
        """Take the files, which are left where they are; or, with none named, the inbox."""
        from potwatch.job import Job

        named = [files] if isinstance(files, str | os.PathLike) else files
        paths = None if named is None else [Path(file) for file in named]
        return Job(self.folder, self._by, self._progress).ingest(paths, self._guard, self._redraw, dry_run=dry_run)

    def attach(self, scan: PathLike, *, to: str) -> list[LogEntry]:
        """Keep a PDF or a picture with a file that was taken, given by its name or the start of its SHA-256."""
        from pipeline.recording.attached_scans import attach_scan

        return self._decide("Attached a scan", lambda session, _: attach_scan(session, Path(scan), to))

    def reread(self, file: str | None = None) -> list[FileReport]:
        """Read the archived originals again, or one. Each value that now differs becomes a conflict; none changes."""
        from pipeline.recording.rereading import Rereader

        with writing(self.folder, self._by) as session:
            reports = Rereader(session.log, session.actor, session.settings).on_request(file, self._progress)
            session.project()
        return reports

    def run(self, on: Day | None = None) -> JobResult:
        """Do the whole job: ingest, evaluate, alert and publish. For another day, its alerts are only shown."""
        from potwatch.job import Job

        return Job(self.folder, self._by, self._progress).run(None if on is None else as_day(on))

    def stage(self, name: Stage, *, month: str | None = None, at: datetime | None = None) -> bool:
        """Do one stage of the job, for a scheduler. Each may be repeated without harm.

        Returns whether the later stages have work: for "pending" and after "ingest", whether anything is still
        to be published, and for "due", whether `at` is the plant's monthly day. "delivered" returns whether every
        alert has reached its recipients, and "ingest" tries again those that have not.
        "publish" reports on `month`, or on the one before `at`.
        """
        from potwatch.job import Job

        if name not in get_args(Stage):
            raise UsageError(f"There is no stage {name!r}. The stages are: {', '.join(get_args(Stage))}.")
        return Job(self.folder, self._by, self._progress).stage(name, Month.parse(month) if month else None, at)

    def report_failure(self, stage: str, error: str) -> list[Delivery]:
        """Alert that a stage broke. The alert resolves when that stage next succeeds."""
        from pipeline.alerts.job_failures import report_failure

        return report_failure(self.folder, stage, error, self._by)

    def report(self, period: str, *, source: str | None = None) -> list[Path]:
        """Write a month's PDF, workbook and evidence archive, or a half-year's PDF, under `reports/`.

        A month's report may be for one source alone.
        """
        from potwatch.reporting import report_on_a_half_year, report_on_a_month

        parsed = as_period(period)
        if source and isinstance(parsed, HalfYear):
            raise UsageError("A half-year's report covers every source. Only a month's can be written for one.")
        with writing(self.folder, self._by) as session:
            session.project()
            today = session.settings.today()
            if isinstance(parsed, HalfYear):
                return report_on_a_half_year(session, today, parsed)
            return report_on_a_month(session, today, parsed, source and session.settings.source(source).id)

    # Results

    def status(self) -> Status:
        """Return what to do today, most urgent first."""
        from pipeline.results.plant_view import PlantView
        from pipeline.results.status import status_of

        with read_only.reading(self.folder) as results:
            return status_of(PlantView.of_today(results))

    def month(self, month: str, *, as_of: When | None = None) -> MonthResult:
        return read_only.read_month(self.folder, Month.parse(month), as_of)

    def versions(self, month: str) -> list[MonthResult]:
        """Return every closed version of a month, oldest first."""
        with read_only.reading(self.folder) as results:
            return read_only.closed_versions(results, Month.parse(month))

    def half_year(self, half_year: str, *, as_of: When | None = None) -> HalfYearResult:
        with read_only.reading(self.folder, as_of) as results:
            return results.half_year(HalfYear.parse(half_year))

    def calibrations(self, on: Day | None = None, *, as_of: When | None = None) -> Schedule:
        with read_only.reading_the_schedule(self.folder, as_of) as results:
            return schedule_on(results.context, results.today() if on is None else as_day(on))

    def inventory(self, year: int) -> list[Emitted]:
        """Return the year's tons of each pollutant from each source."""
        with read_only.reading(self.folder) as results:
            return inventory(results.evaluator, Month.parse(f"{year}-01").year)

    def readings(self) -> Readings:
        from pipeline.results.sensors import readings_held

        with read_only.reading(self.folder) as results:
            return readings_held(results)

    def deadlines(self) -> list[Deadline]:
        with read_only.reading(self.folder) as results:
            return deadlines(results.evaluator, results.today())

    def explain(self, subject: str, *, source: str | None = None, as_of: When | None = None) -> str:
        """Return the working of a run, a month or a half-year, as text for a person."""
        with read_only.reading(self.folder, as_of) as results:
            return explain.explain(results, subject, source)

    def plan(
        self,
        source: str | None = None,
        *,
        month: str | None = None,
        lb_per_ton: float | None = None,
        production_tons_per_hour: float | None = None,
        velocity_ft_per_min: float | None = None,
        area_ft2: float | None = None,
        mass_per_cassette_ug: float | None = None,
        cassettes: int | None = None,
        hours: float | None = None,
        duct_diameter_in: float | None = None,
        points_per_diameter: int | None = None,
    ) -> list[Plan]:
        """Plan next month's test, or `month`'s, from the plant's history and any values given in its place."""
        from pipeline.evaluation.outlook.planning import PlanInputs, plan

        typical = (lb_per_ton, production_tons_per_hour, velocity_ft_per_min, area_ft2)
        typed = PlanInputs(*typical, mass_per_cassette_ug, cassettes, hours, duct_diameter_in, points_per_diameter)
        with read_only.reading(self.folder) as results:
            with_a_roof = [plant_source for plant_source in results.settings.sources if plant_source.roofs]
            sources = [results.settings.source(source)] if source else with_a_roof
            planned = Month.parse(month) if month else Month.of(results.today()) + 1
            return [plan(results.evaluator, one_source, planned, typed) for one_source in sources]

    def log(
        self,
        *,
        run: str | None = None,
        instrument: str | None = None,
        month: str | None = None,
        file: str | None = None,
        type: str | None = None,
    ) -> list[LogEntry]:
        """Return the events that pass every filter given. `type` may be the start of one, such as "alert"."""
        with read_only.reading(self.folder) as results:
            of_month = Month.parse(month) if month else None
            return log_filters.history(
                results, run=run, instrument=instrument, month=of_month, file=file, event_type=type
            )

    # Decisions. Each appends events with who and why, and returns them.

    def _decide(
        self, reason: str, action: Callable[[Session, str], AnyEvent | list[AnyEvent]], mending: str = ""
    ) -> list[LogEntry]:
        reason = checked_reason(reason)
        rehearsal = self._guard.rehearsal
        with writing(self.folder, self._by, rehearsal=rehearsal, mending=mending) as session, self._guard.over(session):
            try:
                appended = action(session, reason)
            finally:
                session.project()
            self._redraw(session)
            events = appended if isinstance(appended, list) else [appended]
            return [log_entries.entry(session.log.state, event) for event in events]

    def _redraw(self, session: Session) -> None:
        from potwatch.redrawing import redraw

        redraw(session)

    def preview(self, action: str, **arguments: Any) -> Preview:
        """Return what a decision, or `ingest`, would do to figures, verdicts and calibrations. Nothing is stored."""
        if action not in _PREVIEWABLE:
            raise UsageError(f"{action!r} cannot be previewed. These can: {', '.join(_PREVIEWABLE)}.")
        if action != "ingest":
            arguments.setdefault("reason", "Preview")
        guard = PreviewGuard(rehearsal=True)
        rehearsing = copy(self)
        rehearsing._guard = guard
        result = getattr(rehearsing, action)(**arguments)
        return Preview(
            basis=guard.basis or "", effects=guard.effects, result=result, about=guard.about, new_holds=guard.new_holds
        )

    def as_seen(self, basis: str) -> Plant:
        """Return this plant, but refusing to decide or ingest if its facts are no longer those of a preview."""
        guarded = copy(self)
        guarded._guard = PreviewGuard(basis=basis)
        return guarded

    def configure(self, text: str, *, reason: str, replacing: str | None = None) -> list[LogEntry]:
        """Check a new plant.toml, save it and record it. In an empty folder this starts the plant.

        With `replacing`, it is refused unless that is still the file's text, so that no other edit is lost.
        """
        from pipeline.recording.settings_edits import configure

        checked_settings(text)
        if not self._guard.rehearsal:
            with storage_errors(self.folder):
                self.folder.mkdir(parents=True, exist_ok=True)
        return self._decide(reason, lambda session, why: configure(session, text, why, replacing), mending=text)

    def conflicts(self) -> list[Conflict]:
        with read_only.reading(self.folder) as results:
            return conflicts(results.state)

    def accept(self, conflicts: Sequence[int] = (), *, file: str | None = None, reason: str) -> list[LogEntry]:
        """Let the new values stand, of the conflicts numbered or of all in a file."""
        return self._decide(
            reason, lambda session, why: corrections.decide_conflicts(session, conflicts, file, why, accept=True)
        )

    def reject(self, conflicts: Sequence[int] = (), *, file: str | None = None, reason: str) -> list[LogEntry]:
        return self._decide(
            reason, lambda session, why: corrections.decide_conflicts(session, conflicts, file, why, accept=False)
        )

    def retract(self, file: str, *, reason: str) -> list[LogEntry]:
        """Stop counting a file, given by its name or the start of its SHA-256. Its original stays archived."""
        return self._decide(reason, lambda session, why: corrections.retract_file(session, file, why))

    def dismiss(self, file: str, *, reason: str) -> list[LogEntry]:
        """Take a refused file off the to-do list, by its name. Its copy stays in `refused/`."""
        return self._decide(reason, lambda session, why: corrections.dismiss_file(session, file, why))

    def void(self, run: str, *, reason: str) -> list[LogEntry]:
        return self._decide(reason, lambda session, why: corrections.void_run(session, run, why, undo=False))

    def reinstate(self, run: str, *, reason: str) -> list[LogEntry]:
        return self._decide(reason, lambda session, why: corrections.void_run(session, run, why, undo=True))

    def exclude(self, sensor: str, start: datetime | str, end: datetime | str, *, reason: str) -> list[LogEntry]:
        """Treat a sensor's readings with start < stamp ≤ end as missing. A bare end date includes that day."""
        return self._decide(reason, lambda session, why: corrections.exclude_sensor(session, sensor, start, end, why))

    def waive(
        self, check: str, *, run: str | None = None, month: str | None = None, source: str | None = None, reason: str
    ) -> list[LogEntry]:
        """Waive a hold on a run, a month with its runs, or a half-year, for as long as its facts stay the same."""
        return self._decide(reason, lambda session, why: waivers.waive(session, check, run, month, source, why))

    def approve(self, check: str, *, source: str, start: Day, end: Day | None = None, reason: str) -> list[LogEntry]:
        """Waive a hold on every run and month of a source that lies wholly between two days."""
        first = as_day(start)
        last = None if end is None else as_day(end)
        return self._decide(reason, lambda session, why: waivers.approve(session, check, source, first, last, why))

    def submit(self, deadline: str, *, on: Day | None = None, reason: str) -> list[LogEntry]:
        day = None if on is None else as_day(on)
        return self._decide(reason, lambda session, why: submissions.record_submission(session, deadline, day, why))

    def withdraw(self, seq: int, *, reason: str) -> list[LogEntry]:
        """Take back a waiver, an approval, an exclusion or a submission."""
        return self._decide(reason, lambda session, why: corrections.withdraw(session, seq, why))

    def close(self, month: str, *, source: str | None = None, reason: str = USUAL_CLOSING) -> list[LogEntry]:
        """Freeze a month. Returns nothing where it is already closed and has not moved."""
        return self._decide(
            reason, lambda session, why: month_closing.close_month(session, Month.parse(month), source, why)
        )

    def close_as_deviation(self, month: str, *, source: str | None = None, reason: str) -> list[LogEntry]:
        """Freeze a month that is over, for the sources whose missing data cannot be had. They stay incomplete."""
        return self._decide(
            reason, lambda session, why: month_closing.close_as_deviation(session, Month.parse(month), source, why)
        )

    def restate(self, month: str, *, source: str | None = None, reason: str) -> list[LogEntry]:
        return self._decide(
            reason, lambda session, why: month_closing.restate_month(session, Month.parse(month), source, why)
        )

    def sign(self, month: str, *, role: str, source: str | None = None, reason: str = "Signed") -> list[LogEntry]:
        """Sign the closed version that stands, as "reviewer" or as the responsible "official"."""
        return self._decide(
            reason, lambda session, why: month_closing.sign_month(session, Month.parse(month), source, role, why)
        )

    # Alerts

    def alerts(self) -> list[Alert]:
        from pipeline.results.alerts import alert_of

        with read_only.reading(self.folder) as results:
            return [alert_of(record, results.settings, results.today()) for record in results.state.alerts.values()]

    def acknowledge(self, alerts: Sequence[int], *, reason: str = "Seen") -> list[LogEntry]:
        from pipeline.alerts.lifecycle import acknowledge

        return self._decide(
            reason, lambda session, why: acknowledge(session.log, session.settings, alerts, why, session.actor)
        )

    def send_test_alert(self) -> list[Delivery]:
        from pipeline.alerts.delivery import send_test

        with read_only.reading(self.folder) as results:
            settings = results.settings
        return send_test(self.folder, settings)

    # Keeping the record

    def verify(self, head_hash: str | None = None) -> Verification:
        """Check the store. With the head hash of an old report, also check that the log still holds that event."""
        read_settings_text(self.folder)
        with open_log(self.folder) as log:
            return verify_store(log, head_hash)

    def rebuild(self) -> None:
        """Drop every projection, and make it again from the log."""
        with writing(self.folder, self._by) as session:
            session.project(afresh=True)

    def backup(self, target: PathLike, *, with_accounts: bool = False) -> None:
        """Write the settings, the store, the reports, the refused files and the inbox to one verified file.

        `with_accounts` adds the web app's accounts, which hold the hashes of the passwords.
        """
        from pipeline.log.backup import write_backup

        read_settings_text(self.folder)
        with storage_errors(Path(target)):
            write_backup(self.folder, Path(target), verify_backup, with_accounts=with_accounts)

    def restore(self, backup: PathLike) -> Verification:
        """Unpack a backup into this folder, which must have no store, and verify it."""
        from potwatch.restoring import restore_into

        restore_into(self.folder, Path(backup))
        return self.verify()

    def recover(self, folder: PathLike) -> list[FileReport]:
        """Start a new plant in `folder` from this one's plant.toml and archived originals, without its decisions."""
        from potwatch.restoring import originals_to_take_again

        new = Plant(folder, by=self._by, progress=self._progress)
        with originals_to_take_again(self.folder, new.folder) as copies:
            return new.ingest(copies)

    def confirm_clock(self, *, reason: str) -> list[LogEntry]:
        """Let recording go on, though the computer's clock is over two years from the last event."""
        return [confirm_clock(self.folder, self._by, checked_reason(reason))]

    def export(self, folder: PathLike) -> list[Path]:
        """Write the whole log as Parquet and as JSON Lines."""
        from pipeline.log.export import export_log

        read_settings_text(self.folder)
        with open_log(self.folder) as log:
            return export_log(log, Path(folder))
