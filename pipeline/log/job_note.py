"""A note beside the store of when the job last ran, and of what runs it. It is no part of the record."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from pydantic import AwareDatetime, BaseModel

from pipeline.base.errors import FileHeldError
from pipeline.base.files import replaced
from pipeline.log.witness import sign_of_a_record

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


def read_job_note(plant: Path) -> JobNote:
    try:
        return JobNote.model_validate_json((plant / NOTE_FILE).read_bytes())
    except (OSError, ValueError):
        return JobNote()


def update_job_note(plant: Path, **changes: Any) -> None:
    """A note that cannot be written makes the job look late, which is the safe side."""
    note = read_job_note(plant).model_copy(update=changes)
    if (plant / "store").is_dir() or sign_of_a_record(plant):  # a wrong folder gets no note, and a lost store does
        with suppress(OSError, FileHeldError), replaced(plant / NOTE_FILE) as draft:
            draft.write_text(note.model_dump_json() + "\n", encoding="utf-8")
