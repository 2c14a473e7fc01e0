"""A note beside the store of when the job last ran, and of what runs it. It is no part of the record."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from pydantic import AwareDatetime, BaseModel

from pipeline.base.errors import FileHeldError
from pipeline.base.files import replaced
from pipeline.log.head_note import sign_of_a_record

NOTE_FILE = ".potwatch-job"
LATE_AFTER = timedelta(hours=26)  # the job runs at least daily
_LONGEST_PAUSE = timedelta(hours=2)  # of a scheduler that the web app leaves the job to


class JobNote(BaseModel):
    finished_at: AwareDatetime | None = None
    failure: str = ""  # of the last run, if that did not finish
    undelivered_count: int = 0
    airflow_seen_at: AwareDatetime | None = None
    commands_at: tuple[AwareDatetime, ...] = ()  # the last two times that `potwatch run` finished

    @property
    def is_late(self) -> bool:
        """A time far ahead is late too, since only a wrong clock can have written it."""
        return self.finished_at is None or _age(self.finished_at) > LATE_AFTER

    @property
    def scheduler(self) -> str | None:
        """The name of whatever is running the job now, apart from the web app."""
        if self.is_late:
            return None
        if self.airflow_seen_at and _age(self.airflow_seen_at) < _LONGEST_PAUSE:
            return "Airflow"
        if len(self.commands_at) == 2:
            earlier, last = self.commands_at
            interval = last - earlier
            if interval <= _LONGEST_PAUSE and _age(last) < 2 * interval:
                return "a scheduler"
        return None


def _age(moment: datetime) -> timedelta:
    return abs(datetime.now(UTC) - moment)


_UNWRITTEN: dict[Path, JobNote] = {}  # so that the web app still knows of a failure in a folder that is read-only


def read_job_note(plant: Path) -> JobNote:
    try:
        written = JobNote.model_validate_json((plant / NOTE_FILE).read_bytes())
    except (OSError, ValueError):
        written = JobNote()
    unwritten = _UNWRITTEN.get(plant)
    has_finished_since = written.finished_at is not None and unwritten and written.finished_at != unwritten.finished_at
    return unwritten if unwritten and not has_finished_since else written


def update_job_note(plant: Path, **changes: Any) -> None:
    note = read_job_note(plant).model_copy(update=changes)
    if not ((plant / "store").is_dir() or sign_of_a_record(plant)):  # a wrong folder gets no note
        return
    try:
        with replaced(plant / NOTE_FILE) as draft:
            draft.write_text(note.model_dump_json() + "\n", encoding="utf-8")
    except (OSError, FileHeldError):
        _UNWRITTEN[plant] = note
    else:
        _UNWRITTEN.pop(plant, None)
