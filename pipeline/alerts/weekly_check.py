"""The job's check of the whole record."""

from datetime import date, timedelta

from pipeline.alerts import job_failures
from pipeline.base.errors import DamageError
from pipeline.log.head_note import read_head_note, write_head_note
from pipeline.log.verify import archive_fault, chain_fault, readings_fault
from pipeline.recording.session import Session
from pipeline.results.projection_warning import ProjectionWarning, read_projection_warning, write_projection_warning
from pipeline.results.projections import projection_fault

CHECK_EVERY = timedelta(days=7)
_PROJECTIONS = "projections"
_AFTER_A_REBUILD = (
    "The stored figures have been made again from the log, which is sound. Find out who could write to the store, "
    "and check any figure that was taken from a page or from SQL in the last week."
)


def check_the_record(session: Session, today: date) -> None:
    """Check everything each week, and at each run once that has failed.

    Damaged readings stop the job. A lost original only alerts, and projections that differ are built again.
    """
    log = session.log
    head_note = read_head_note(log.plant)
    if not head_note.verified_on or abs(today - date.fromisoformat(head_note.verified_on)) >= CHECK_EVERY:
        damage = chain_fault(log) or readings_fault(log)
        if damage:
            raise DamageError(f"The record is damaged, and the job has stopped. {damage}")
        if not projection_fault(log):
            job_failures.resolve_failure(log, _PROJECTIONS, session.actor)
        lost = archive_fault(log)
        if lost:
            job_failures.record_failure(
                log, "verify", f"{lost} Drop the file in the inbox again.", today, session.actor
            )
        else:
            job_failures.resolve_failure(log, "verify", session.actor)
            write_head_note(log.plant, head_note._replace(verified_on=today.isoformat()))
    _rebuild_distrusted_projections(session, today)


def _rebuild_distrusted_projections(session: Session, today: date) -> None:
    warning = read_projection_warning(session.log.plant)
    if not warning.is_rebuilt:
        session.project(afresh=True)
    if warning.fault:
        what = warning.fault.partition(" It is only")[0]
        failure = job_failures.failure_of(
            _PROJECTIONS, what, title="A stored figure was altered", action=_AFTER_A_REBUILD
        )
        job_failures.raise_once(session.log, failure, today, session.actor)
        write_projection_warning(session.log.plant, ProjectionWarning())
