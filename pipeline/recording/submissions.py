"""Records that a notice or a report was sent to the agency."""

from datetime import date

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.base.text import fold
from pipeline.evaluation.outlook.deadlines import deadlines
from pipeline.events.decisions import SubmissionRecorded
from pipeline.events.event import AnyEvent
from pipeline.recording.session import Session


def record_submission(session: Session, deadline_id: str, day: date | None, reason: str) -> AnyEvent:
    results = session.results()
    by_id = {fold(deadline.id): deadline for deadline in deadlines(results.evaluator, results.today())}
    deadline = by_id.get(fold(deadline_id))
    if deadline is None:
        raise UsageError(f"There is no deadline {deadline_id!r}. `potwatch deadlines` lists them.")
    if deadline.submitted:
        raise NotAllowedError(f"{deadline.id} was recorded as sent on {deadline.submitted}.")
    if day and day > results.today():
        raise UsageError(f"{day} is in the future. Record a submission once it is sent.")
    return session.append(SubmissionRecorded(reason, deadline.id, day or results.today()))
