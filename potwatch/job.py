"""The job, whole for cron and in stages for Airflow: ingest, validate, evaluate, publish, alert."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

from pipeline.alerts import failures
from pipeline.alerts.delivery import Delivery, deliver
from pipeline.alerts.ledger import alert_records, raise_and_resolve
from pipeline.base.errors import PotwatchError, UsageError
from pipeline.base.periods import Month
from pipeline.base.text import printable
from pipeline.intake.inbox import Signature, files_under, is_clutter, ready_files
from pipeline.log.store import storage_errors
from pipeline.recording.ingest import Ingest, Progress
from pipeline.recording.receipts import FileReport
from pipeline.recording.session import Session, writing
from pipeline.results.alerts import Alert, alert_of
from pipeline.results.view import View
from pipeline.settings.load import current_settings

_Inbox = tuple[dict[Path, Signature], list[Path]]


@dataclass(frozen=True)
class JobResult:
    """`month` is the one before `on`. `alerts` are those that are not resolved."""

    on: date
    month: str
    files: tuple[FileReport, ...]
    alerts: tuple[Alert, ...]
    deliveries: tuple[Delivery, ...]
    page: Path


@dataclass
class Job:
    folder: Path
    actor: str | None
    progress: Progress | None

    def ingest(self, files: list[Path] | None, *, dry_run: bool) -> list[FileReport]:
        if absent := [str(file) for file in files or [] if not file.exists()]:
            raise UsageError(f"There is no file {printable(', '.join(absent))}. Nothing was taken.")
        inbox = self._inbox() if files is None else ({}, [])
        named = [each for file in files or [] for each in (files_under(file) if file.is_dir() else [file])]
        with writing(self.folder, self.actor, rehearsal=dry_run) as session:
            ingest = Ingest(session.log, session.settings, self.actor, self.progress)
            reports = [r for file in named if not is_clutter(file) for r in ingest.named_file(file)]
            reports += self._take(session, inbox)
            if not dry_run:
                session.project()
        return reports

    def run(self, on: date | None) -> JobResult:
        with self._alerting_on_failure():
            inbox = self._inbox()
            with writing(self.folder, self.actor) as session:
                files = self._take(session, inbox)
                session.project()
                today = on or session.book().today()
                page = self._publish(session, today, None, today)
                if failures.resolve_failure(session.log, "run", self.actor):
                    self._publish(session, today, None, today)
            deliveries, alerts = self._alert(today)
        return JobResult(today, str(Month.of(today) - 1), tuple(files), alerts, tuple(deliveries), page)

    def stage(self, name: str, month: Month | None, at: datetime | None) -> bool:
        from dashboards.site import published_seq

        settings = current_settings(self.folder)[1]
        today, day = (
            moment.astimezone(settings.zone).date() for moment in (datetime.now(UTC), at or datetime.now(UTC))
        )
        if name == "due":
            return day.day == settings.monthly_run_day
        inbox = self._inbox() if name == "ingest" else ({}, [])
        if name == "alert":
            self._alert(today)
        with writing(self.folder, self.actor) as session:
            self._take(session, inbox)
            if name == "validate":
                session.book()
            elif name == "evaluate":
                session.project()
                raise_and_resolve(session.book(), today, self.actor)
            elif name == "publish":
                self._publish(session, today, month, day)
            failures.resolve_failure(session.log, name, self.actor)
            if name not in ("ingest", "pending"):
                return True
            undelivered = any(alert_of(record).undelivered for record in alert_records(session.log).values())
            return undelivered or published_seq(self.folder) != session.log.head_seq

    @contextmanager
    def _alerting_on_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            with suppress(PotwatchError):
                failures.report_failure(self.folder, "run", str(error) or repr(error), self.actor)
            raise

    def _inbox(self) -> _Inbox:
        """Looked at before the store is locked, since a file that has just arrived is watched for a moment."""
        current_settings(self.folder)
        with storage_errors(self.folder):
            return ready_files(self.folder / "inbox")

    def _take(self, session: Session, inbox: _Inbox) -> list[FileReport]:
        ingest, (ready, busy) = Ingest(session.log, session.settings, self.actor, self.progress), inbox
        oldest_first = sorted(ready, key=lambda path: (ready[path][1], path))
        reports = [report for path in oldest_first for report in ingest.inbox_file(path, ready[path])]
        return reports + [FileReport(printable(path.name), "waiting") for path in busy]

    def _publish(self, session: Session, today: date, month: Month | None, scheduled_for: date) -> Path:
        """The site, and from the plant's monthly day on, the report of the month before."""
        from dashboards.reports import write_month_report
        from dashboards.site import publish_site

        book = session.book()
        to_do = raise_and_resolve(book, today, self.actor)
        last_month = Month.of(scheduled_for) - 1
        if not month and scheduled_for.day >= session.settings.monthly_run_day and last_month in book.recorded_months():
            month = last_month
        if month:
            write_month_report(View(book, today, []), month, only_if_changed=True)
        return publish_site(View(book, today, to_do), self.progress)

    def _alert(self, today: date) -> tuple[list[Delivery], tuple[Alert, ...]]:
        """Deliver, and then show on the site what came of it."""
        from dashboards.site import publish_site, published_seq

        deliveries = deliver(self.folder, current_settings(self.folder)[1], today, self.actor)
        with writing(self.folder, self.actor) as session:
            if deliveries and published_seq(self.folder) != session.log.head_seq:
                session.project()
                to_do = raise_and_resolve(session.book(), today, self.actor)
                publish_site(View(session.book(), today, to_do), self.progress)
            return deliveries, tuple(
                alert_of(record) for record in alert_records(session.log).values() if not record.resolved
            )
