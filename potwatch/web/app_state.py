"""What the app's requests share: the plant, its accounts, who is signed in, and the work under way."""

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

from flask import current_app
from flask_login import current_user

from pipeline.base.errors import SettingsError
from pipeline.events.event import SignedIn
from pipeline.log.log import open_log
from pipeline.recording.session import Session
from pipeline.results.plant_view import PlantView
from pipeline.results.read_only import results_of
from pipeline.settings.load import current_settings
from pipeline.settings.plant import Settings
from potwatch.plant import Plant
from potwatch.web.accounts import Accounts
from potwatch.web.job_runner import JobRunner
from potwatch.web.network_settings import NetworkSettings
from potwatch.web.sign_in_sessions import Sessions, Throttle

FIRST_LINK_FILE = ".accounts/first-link.txt"
TO_DO_FRESH_S = 30  # the list also looks at folders, which change without the log


class AppState:
    def __init__(self, folder: Path, network: NetworkSettings) -> None:
        self.folder = folder
        self.address = network.address
        self.company = network.provider
        self.accounts = Accounts(folder)
        self.sessions = Sessions(self.accounts)
        self.throttle = Throttle(self.accounts)
        self.first_token = secrets.token_urlsafe(24)
        self.job_runner: JobRunner | None = None
        self.tasks: dict[str, Any] = {}
        self.kept_forms: dict[str, Any] = {}
        self._kept: tuple[object, float, PlantView] | None = None

    def write_the_first_link(self) -> str:
        """Return the link that makes the first account. It is put in a file too, since a service prints to no one."""
        link = f"{self.address}/join/{self.first_token}"
        with suppress(OSError):
            (self.folder / FIRST_LINK_FILE).parent.mkdir(mode=0o700, exist_ok=True)
            (self.folder / FIRST_LINK_FILE).write_text(link + "\n", encoding="utf-8")
        return link

    def retire_the_first_link(self) -> None:
        self.first_token = secrets.token_urlsafe(24)
        with suppress(OSError):
            (self.folder / FIRST_LINK_FILE).unlink()

    def settings(self) -> Settings | None:
        try:
            return current_settings(self.folder)[1]
        except SettingsError:
            return None

    @contextmanager
    def view(self) -> Iterator[PlantView]:
        """The store is open for this long only. The to-do list is kept for a while, unless the record changes."""
        with open_log(self.folder, resume=True) as log:
            results = results_of(log, None)
            key = (results, log.state.head, results.today())
            kept_key, since_s, view = self._kept or (None, 0, None)
            if view is None or kept_key != key or time.monotonic() - since_s > TO_DO_FRESH_S:
                since_s = time.monotonic()
                view = PlantView.of_today(results)
            self._kept = key, since_s, view
            yield view


def app_state() -> AppState:
    return cast(AppState, current_app.extensions["potwatch"])


class _PlantOfTheApp(Plant):
    def _redraw(self, session: Session) -> None:
        """The app draws its own pages, so no one is kept waiting for the static site. The job redraws that."""


def plant(progress: Callable[[str, float], None] | None = None) -> Plant:
    return _PlantOfTheApp(app_state().folder, by=SignedIn(current_user.account.name), progress=progress)
