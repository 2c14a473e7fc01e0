"""The job, whole for cron and in stages for Airflow: ingest, validate, evaluate, publish, alert."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from pathlib import Path

from pipeline import __version__
from pipeline.alerts import job_failures
from pipeline.alerts.delivery import Delivery, deliver
from pipeline.alerts.lifecycle import alert_records, alerts_on, raise_and_resolve
from pipeline.alerts.signs_of_life import Outbox, read_outbox, send_notices, send_the_heartbeat
from pipeline.alerts.weekly_check import check_the_record
from pipeline.base.errors import DamageError, FileHeldError, PotwatchError, SettingsError, UsageError
from pipeline.base.periods import Month
from pipeline.base.text import digest, printable
from pipeline.events.alerts import AlertUndelivered
from pipeline.intake.inbox import Signature, files_under, is_clutter, ready_files
from pipeline.log.job_note import read_job_note, update_job_note
from pipeline.log.log import open_log
from pipeline.log.store import storage_errors
from pipeline.recording.file_reports import FileReport, Progress
from pipeline.recording.previews import PreviewGuard
from pipeline.recording.session import Session, writing
from pipeline.results.alerts import Alert, alert_of, delivery_warnings
from pipeline.results.plant_view import PlantView
from pipeline.results.todo.action_items import action_items
from pipeline.settings.load import current_settings
from pipeline.settings.plant import Settings
from potwatch import job_log

_Inbox = tuple[dict[Path, Signature], list[Path]]  # the files that are ready, and those still being copied
_NO_FILES: _Inbox = ({}, [])


@dataclass(frozen=True)
class JobResult:
    """`month` is the one before `on`. `alerts` are those that are not resolved. `warnings` did not stop the job."""

    on: date
    month: str
    files: tuple[FileReport, ...]
    alerts: tuple[Alert, ...]
    deliveries: tuple[Delivery, ...]
    page: Path
    warnings: tuple[str, ...] = ()


@dataclass
class Job:
    folder: Path
    actor: str | None
    progress: Progress | None
    is_the_web_apps: bool = False
    _warnings: list[str] = field(default_factory=list)

    def ingest(
        self, files: list[Path] | None, guard: PreviewGuard, redraw: Callable[[Session], None], *, dry_run: bool
    ) -> list[FileReport]:
        """Take the files and folders that are named, or else the inbox."""
        from pipeline.recording.ingest import Ingest

        inbox = self._inbox() if files is None else _NO_FILES
        paths = _files_among(files or [])
        rehearsal = dry_run or guard.rehearsal
        with writing(self.folder, self.actor, rehearsal=rehearsal) as session, guard.over(session):
            ingest = Ingest(session.log, session.settings, self.actor, self.progress)
            reports = [report for path in paths for report in ingest.named_file(path)]
            reports += self._take(session, inbox)
            session.project()
            if any(report.outcome == "taken" for report in reports):
                redraw(session)
        return reports

    def run(self, on: date | None) -> JobResult:
        """Do the whole job. For a day other than today, the alerts are only shown."""
        with self._alerting_on_failure():
            self._make_the_inbox()
            inbox = self._inbox()
            with writing(self.folder, self.actor) as session:
                settings = session.settings
                today = settings.today()
                day = on or today
                check_the_record(session, today)
                files = self._take(session, inbox)
                session.project()
                if day == today:
                    self._publish_if_anything_changed(session, today, has_new_files=bool(files))
                else:
                    alerts = self._try_out(session, day)
                outbox = read_outbox(session.log)
            deliveries: list[Delivery] = []
            if day == today:
                deliveries, alerts = self._alert(settings, outbox, today)
                self._note_the_command()
        return JobResult(
            on=day,
            month=str(Month.of(day) - 1),
            files=tuple(files),
            alerts=alerts,
            deliveries=tuple(deliveries),
            page=self.folder / settings.folders.site / "index.html",
            warnings=tuple(dict.fromkeys(self._warnings)),
        )

    def _publish_if_anything_changed(self, session: Session, today: date, *, has_new_files: bool) -> None:
        from dashboards.site import confirm_site

        job_failures.resolve_failure(session.log, "run", self.actor)
        if has_new_files or not confirm_site(self.folder, self._all_that_it_rests_on(session, today)):
            self._publish(session, today, None, today)
            self._note_the_site(session, today)

    def _note_the_command(self) -> None:
        if not self.is_the_web_apps:
            last_time = read_job_note(self.folder).commands_at[-1:]
            update_job_note(self.folder, commands_at=(*last_time, datetime.now(UTC)))

    def _all_that_it_rests_on(self, session: Session, today: date) -> str:
        """While this stays the same, a run has the same to-do list, alerts, pages and report as the last."""
        folder_names = session.settings.folders
        folders = [self.folder / name for name in (folder_names.inbox, folder_names.refused, folder_names.reports)]
        listings = [sorted(map(str, folder.rglob("*"))) if folder.is_dir() else None for folder in folders]
        return digest([__version__, session.log.head and session.log.head.hash, today, listings])

    def _note_the_site(self, session: Session, today: date) -> None:
        from dashboards.site import note_site

        if not self._warnings:
            note_site(self.folder, self._all_that_it_rests_on(session, today))

    def _try_out(self, session: Session, day: date) -> tuple[Alert, ...]:
        """Another day's pages and alerts. No alert is recorded, resolved or sent."""
        found = action_items(session.results(), day)
        self._draw(session, PlantView(session.results(), day, found), None, day)
        self._warnings.append(f"{day} is not today, so no alert was recorded or sent. The next run redraws the pages.")
        return tuple(alerts_on(session.results(), found, day))

    def stage(self, name: str, month: Month | None, at: datetime | None) -> bool:
        try:
            return self._stage(name, month, at)
        except (SettingsError, DamageError):
            # A broken plant's ingest task has reported this. "pending" is asked whenever any plant has new facts.
            if name == "pending":
                return False
            raise

    def _stage(self, name: str, month: Month | None, at: datetime | None) -> bool:
        """Do a stage, or answer one of a scheduler's questions. `Plant.stage` says what each returns."""
        settings = current_settings(self.folder)[1]
        today = settings.today()
        scheduled_for = at.astimezone(settings.zone).date() if at else today
        if name == "due":
            return scheduled_for.day == settings.monthly_run_day
        if name == "delivered":
            return not self._undelivered(settings)
        update_job_note(self.folder, airflow_seen_at=datetime.now(UTC))

        inbox = self._inbox() if name == "ingest" else _NO_FILES
        if name == "ingest" and self._undelivered(settings):
            job_log.note_deliveries(deliver(self.folder, settings, today, self.actor))
        if name == "alert":
            with writing(self.folder, self.actor) as session:
                outbox = read_outbox(session.log)
            self._alert(settings, outbox, today)

        with writing(self.folder, self.actor) as session:
            self._take(session, inbox)
            if name == "validate":
                job_log.note_judgements(session.results())
            elif name == "evaluate":
                check_the_record(session, today)
                session.project()
                raise_and_resolve(session.results(), today, self.actor)
                job_log.note_conclusions(session.results(), today)
            elif name == "publish":
                self._publish(session, today, month, scheduled_for)
            job_failures.resolve_failure(session.log, name, self.actor)
            job_log.note_warnings(self._warnings)
            return name not in ("ingest", "pending") or self._is_unpublished(session)

    def _undelivered(self, settings: Settings) -> list[Alert]:
        with open_log(self.folder) as log:
            records = alert_records(log).values()
        alerts = [alert_of(record, settings, settings.today()) for record in records]
        return [alert for alert in alerts if alert.undelivered]

    def _is_unpublished(self, session: Session) -> bool:
        """One more failed delivery is no news, or a mail server that is down would start every task at each poll."""
        from dashboards.site import published_seq

        published = published_seq(self.folder)
        if published is None or published > session.log.head_seq:
            return True
        return bool(session.log.select("seq > ? AND type != ?", published, AlertUndelivered.TYPE))

    @contextmanager
    def _alerting_on_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            with suppress(PotwatchError):
                job_failures.report_failure(self.folder, "run", str(error) or repr(error), self.actor)
            raise

    def _make_the_inbox(self) -> None:
        """One outside the plant is never made, since its share may only be out of reach. That raises an alert."""
        inbox = Path(current_settings(self.folder)[1].folders.inbox)
        if not inbox.is_absolute():
            with storage_errors(self.folder):
                (self.folder / inbox).mkdir(parents=True, exist_ok=True)

    def _inbox(self) -> _Inbox:
        """Looked at before the store is locked, since a file that has just arrived is watched for a moment."""
        inbox = self.folder / current_settings(self.folder)[1].folders.inbox
        with storage_errors(inbox):
            return ready_files(inbox)

    def _take(self, session: Session, inbox: _Inbox) -> list[FileReport]:
        ready, busy = inbox
        reports = []
        if ready:
            from pipeline.recording.ingest import Ingest  # which loads the readers of files

            ingest = Ingest(session.log, session.settings, self.actor, self.progress)
            for path in sorted(ready, key=lambda path: (ready[path][1], path)):  # the oldest first
                reports += ingest.inbox_file(path, ready[path])
        reports += [FileReport(printable(path.name), "waiting") for path in busy]
        job_log.note_files(reports)
        return reports

    def _publish(self, session: Session, today: date, month: Month | None, scheduled_for: date) -> None:
        results = session.results()
        self._draw(
            session, PlantView(results, today, raise_and_resolve(results, today, self.actor)), month, scheduled_for
        )

    def _draw(self, session: Session, view: PlantView, month: Month | None, scheduled_for: date) -> None:
        """Draw the site, and from the plant's monthly day on, the report of the month before."""
        from dashboards.reports import month_report_is_current
        from dashboards.site import publish_site
        from potwatch.reporting import report_on_a_month

        last_month = Month.of(scheduled_for) - 1
        if not month and scheduled_for.day >= session.settings.monthly_run_day and last_month in view.recorded:
            month = last_month
        if month and not month_report_is_current(view, month):
            try:
                job_log.note_report(report_on_a_month(session, view.today, month))
                view = PlantView(session.results(), view.today, view.action_items)  # with the report among its files
            except FileHeldError as error:
                self._warnings.append(f"{error} The next run tries again.")
        self._warnings += publish_site(view, self.progress)
        job_log.note_pages(session.log.head_seq)

    def _alert(self, settings: Settings, outbox: Outbox, today: date) -> tuple[list[Delivery], tuple[Alert, ...]]:
        """Deliver, and then show on the site what came of it."""
        from dashboards.site import publish_site, published_seq

        deliveries = []
        records = outbox.alerts
        moved_on = False
        if outbox.has_anything_to_send(self.folder, settings, today):
            deliveries = deliver(self.folder, settings, today, self.actor)
            job_log.note_deliveries(deliveries)
            self._warnings += send_notices(self.folder, settings, today, self.actor)
            with open_log(self.folder) as log:
                records = alert_records(log)
                moved_on = outbox.head_seq != log.head_seq != published_seq(self.folder)
        if moved_on:
            with writing(self.folder, self.actor) as session:
                session.project()
                to_do = raise_and_resolve(session.results(), today, self.actor)
                self._warnings += publish_site(PlantView(session.results(), today, to_do), self.progress)
                records = alert_records(session.log)
        alerts = [alert_of(record, settings, today) for record in records.values()]
        self._warnings += delivery_warnings(settings, alerts) + send_the_heartbeat(settings, alerts)
        undelivered_count = sum(bool(alert.undelivered) for alert in alerts)
        update_job_note(self.folder, finished_at=datetime.now(UTC), failure="", undelivered_count=undelivered_count)
        return deliveries, tuple(alert for alert in alerts if alert.state != "resolved")


def _files_among(paths: list[Path]) -> list[Path]:
    """Return the files, and the files under the folders, without lock files and the like."""
    absent = [str(path) for path in paths if not path.exists()]
    if absent:
        raise UsageError(f"There is no file {printable(', '.join(absent))}. Nothing was taken.")
    files = []
    for path in paths:
        files += files_under(path) if path.is_dir() else [path]
    return [file for file in files if not is_clutter(file)]
