"""Work that may take long, or wait for the store. It runs apart from its request, and shows its progress."""

import logging
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from flask import Blueprint, abort, redirect
from flask.typing import ResponseReturnValue
from flask_login import current_user

from pipeline.base.errors import BusyError, PotwatchError
from potwatch.plant import Plant
from potwatch.web.app_state import app_state, plant
from potwatch.web.rendering import page
from potwatch.web.route_marks import needs

routes = Blueprint("background_tasks", __name__)
AT_ONCE_S = 1.5  # what is done by then needs no page of progress
KEPT_S = 3600
T = TypeVar("T")
Failed = Callable[[PotwatchError], ResponseReturnValue]


@dataclass
class BackgroundTask:
    title: str
    owner: str
    then: Callable[[Any], ResponseReturnValue]
    failed: Failed | None
    what: str = "If the scheduled job or another person is using the record, this waits its turn."
    share: float | None = None
    result: Any = None
    error: Exception | None = None
    done: threading.Event = field(default_factory=threading.Event)
    since_s: float = field(default_factory=time.monotonic)

    def note(self, what: str, share: float) -> None:
        self.what = what
        self.share = share

    def run(self, work: Callable[[Plant], Any], acting_plant: Plant) -> None:
        while not self.done.is_set():
            try:
                self.result = work(acting_plant)
            except BusyError:
                continue
            except Exception as error:
                self.error = error
                if not isinstance(error, PotwatchError):
                    logging.getLogger("potwatch").exception(self.title)
            self.done.set()

    def answer(self) -> ResponseReturnValue:
        if self.failed and isinstance(self.error, PotwatchError):
            return self.failed(self.error)
        if self.error:
            raise self.error
        return self.then(self.result)


def start(
    title: str, work: Callable[[Plant], T], then: Callable[[T], ResponseReturnValue], failed: Failed | None = None
) -> ResponseReturnValue:
    """`then` and `failed` may run in a later request, so they must not look at this one."""
    task = BackgroundTask(title, current_user.account.name, then, failed)
    tasks = app_state().tasks
    threading.Thread(target=task.run, args=(work, plant(task.note)), daemon=True).start()
    if task.done.wait(AT_ONCE_S):
        return task.answer()
    for key in [key for key, old in list(tasks.items()) if old.done.is_set() and task.since_s - old.since_s > KEPT_S]:
        tasks.pop(key, None)
    tasks[key := secrets.token_urlsafe(16)] = task
    return redirect(f"/task/{key}", 303)


@routes.get("/task/<key>")
@needs("view")
def progress(key: str) -> ResponseReturnValue:
    task: BackgroundTask | None = app_state().tasks.get(key)
    if task is None or task.owner != current_user.account.name:
        abort(404)
    return task.answer() if task.done.wait(1) else page("waiting.html", task.title, what=task.what, share=task.share)
