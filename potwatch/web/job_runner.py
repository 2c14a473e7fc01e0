"""Runs the job inside the web app, unless Airflow or a scheduler is running it."""

import gc
import logging
import os
import threading
import time
from pathlib import Path

from pipeline.base.errors import PotwatchError, UsageError
from pipeline.log.job_note import read_job_note
from pipeline.settings.load import FILE_NAME
from potwatch import job_log
from potwatch.job import Job

ACTOR = "potwatch"
DEFAULT_POLL_S = 300
QUIET_S = 10  # after a change, the job waits until people have stopped clicking, since it holds the store
_LOOK_EVERY_S = 0.5


class JobRunner:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._poll_s = _poll_s()
        self._next_poll_s = time.monotonic()
        self._last_request_s = 0.0
        self._has_news = False
        self._left_to: str | None = None

    def start(self) -> None:
        threading.Thread(target=self._keep_running, name="job", daemon=True).start()

    def note_a_request(self, *, may_change_something: bool) -> None:
        self._last_request_s = time.monotonic()
        if may_change_something:
            self._has_news = True

    def _keep_running(self) -> None:
        while True:
            if self._is_due():
                self._has_news = False
                self._run_once()
                gc.collect()  # replays leave much behind, and no one is waiting now
                self._next_poll_s = time.monotonic() + self._poll_s
            time.sleep(_LOOK_EVERY_S)

    def _is_due(self) -> bool:
        now_s = time.monotonic()
        return now_s >= self._next_poll_s or (self._has_news and now_s - self._last_request_s >= QUIET_S)

    def _run_once(self) -> None:
        """Nothing that goes wrong ends the thread. The job has alerted on it, and the overview shows it."""
        try:
            if self._is_set_up() and not self._is_left_to_a_scheduler():
                Job(self._folder, ACTOR, progress=None, is_the_web_apps=True).run(None)
        except PotwatchError as error:
            job_log.note(f"The job failed: {error}")
        except Exception:
            logging.getLogger("potwatch").exception("The job failed.")

    def _is_set_up(self) -> bool:
        return (self._folder / FILE_NAME).exists() or (self._folder / "store").exists()

    def _is_left_to_a_scheduler(self) -> bool:
        scheduler = read_job_note(self._folder).scheduler
        if scheduler != self._left_to:
            job_log.note(f"The job is left to {scheduler}." if scheduler else "The web app runs the job again.")
        self._left_to = scheduler
        return scheduler is not None


def _poll_s() -> int:
    text = os.environ.get("POTWATCH_POLL_SECONDS", str(DEFAULT_POLL_S))
    if not text.isdecimal() or int(text) == 0:
        raise UsageError("POTWATCH_POLL_SECONDS must be a whole number of seconds, such as 300.")
    return int(text)
