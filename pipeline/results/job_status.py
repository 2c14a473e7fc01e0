"""Whether the job is doing its work, in words for the overview and for `status`."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from pipeline.log.job_note import read_job_note

_WHAT_IS_AT_STAKE = "Until it runs, no alert is sent."


@dataclass(frozen=True)
class JobStatus:
    finished_at: datetime | None
    words: str
    is_a_warning: bool


def job_status(plant: Path, zone: ZoneInfo) -> JobStatus:
    note = read_job_note(plant)
    if note.finished_at is None:
        words = "The job has never finished."
    else:
        words = f"The job last finished on {note.finished_at.astimezone(zone):%Y-%m-%d at %H:%M %Z}."

    if note.failure:
        words += f" Its last run failed: {note.failure}"
    elif note.finished_at is None:
        words += f" {_WHAT_IS_AT_STAKE}"
    elif note.is_late:
        words += f" That is too long ago. {_WHAT_IS_AT_STAKE}"
    return JobStatus(note.finished_at, words, is_a_warning=note.is_late or bool(note.failure))
