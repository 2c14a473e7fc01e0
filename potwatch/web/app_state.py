"""What the app's requests share: the plant, its people, and the drawing of a page."""

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast
from urllib.parse import urlencode

from flask import current_app, get_flashed_messages, request
from flask_login import current_user
from flask_wtf.csrf import generate_csrf
from jinja2 import ChoiceLoader, Environment, FileSystemLoader
from markupsafe import Markup

from dashboards.rendering import environment
from pipeline.base.errors import SettingsError
from pipeline.evaluation.outcomes import Cited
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
from potwatch.web.typed_forms import forms_of
from potwatch.web.verbs import ENTRIES, VERBS

ANYONE = "anyone"
FIRST_LINK_FILE = ".accounts/first-link.txt"
TYPED_FILE = "Typed "  # begins the name of the workbook that a typing page makes
TO_DO_FRESH_S = 30  # the list also looks at folders, which change without the log
F = TypeVar("F", bound=Callable[..., Any])


def needs(role: str) -> Callable[[F], F]:
    """A route without this is closed to everyone."""

    def marked(view: F) -> F:
        vars(view)["role"] = role
        return view

    return marked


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


class TemplateHelpers:
    """What templates know as `app`."""

    @property
    def name(self) -> str | None:
        return current_user.account.name if current_user.is_authenticated else None

    def can(self, role: str) -> bool:
        return bool(current_user.is_authenticated and current_user.account.can(role))

    @property
    def has_company_sign_in(self) -> bool:
        return app_state().company is not None

    @property
    def is_official(self) -> bool:
        return bool(current_user.is_authenticated and current_user.account.is_official)

    def about_the_job(self) -> str:
        if app_state().job_runner:
            return "This app tries to run it every few minutes."
        return "This app was told not to run it. Ask whoever looks after the server to check its scheduler."

    def may(self, verb: str) -> bool:
        return self.can(VERBS[verb].role)

    def words(self, verb: str) -> str:
        return VERBS[verb].button

    def decide(self, verb: str, arguments: dict[str, object]) -> str:
        return f"/decide/{verb}?{urlencode(arguments | {'back': request.path})}"

    def entry(self, name: str, known: dict[str, str]) -> tuple[str, str, str]:
        """Return the address, the words and the role of a button that leads to a page for entering something."""
        path, words, role = ENTRIES[name]
        return f"{path}?{urlencode(known)}".rstrip("?"), words.format_map(known), role

    def original(self, cited: Cited, about: str) -> str:
        """Return the address of an original with some cells marked. `about` may name the sensor that they are of."""
        query = {"tab": cited.sheet or "", "cells": cited.cells, "of": about, "back": request.path}
        return f"/sheet/{cited.file}?{urlencode(query)}#marked"

    def was_typed(self, file_name: str) -> bool:
        """Return whether a file was made by a typing page, on which it can be opened again."""
        settings = app_state().settings() if file_name.startswith(TYPED_FILE) else None
        nouns = [form.noun for form in forms_of(settings).values()] if settings else []
        return any(file_name.startswith(f"{TYPED_FILE}{noun}, ") for noun in nouns)

    def token(self) -> Markup:
        return Markup('<input type="hidden" name="csrf_token" value="{}">').format(generate_csrf())

    def messages(self) -> list[str]:
        return [str(message) for message in get_flashed_messages()]


@cache
def _environment() -> Environment:
    base = environment()
    assert base.loader
    return base.overlay(loader=ChoiceLoader([FileSystemLoader(Path(__file__).parent / "templates"), base.loader]))


def page(template: str, title: str, **content: Any) -> str:
    settings = app_state().settings() if current_user.is_authenticated else None
    common = {
        "app": TemplateHelpers(),
        "root": "/",
        "path": request.path,
        "built": datetime.now(UTC),
        "settings": settings,
    }
    return _environment().get_template(template).render(common | {"title": title, "error": None} | content)


def local_path(target: str | None) -> str:
    """An address to go back to, which is never another site's."""
    plain = target and target.startswith("/") and all(c.isalnum() or c in "/-_." for c in target) and "//" not in target
    return target if target and plain else "/index.html"
