"""Draws the app's own pages, and gives their templates the person's rights and the addresses of buttons."""

from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from flask import get_flashed_messages, request
from flask_login import current_user
from flask_wtf.csrf import generate_csrf
from jinja2 import ChoiceLoader, Environment, FileSystemLoader
from markupsafe import Markup

from dashboards.rendering import environment
from pipeline.evaluation.outcomes import Cited
from potwatch.decisions import DECISIONS
from potwatch.web.app_state import app_state
from potwatch.web.typed_forms import forms_of

TYPED_FILE = "Typed "  # begins the name of the workbook that a typing page makes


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
        return self.can(DECISIONS[verb].role)

    def words(self, verb: str) -> str:
        return DECISIONS[verb].button

    def decide(self, verb: str, arguments: dict[str, object]) -> str:
        return f"/decide/{verb}?{urlencode(arguments | {'back': request.path})}"

    def entry(self, name: str, known: dict[str, str]) -> tuple[str, str, str]:
        """Return the address, the words and the role of a button that leads to a page for entering something."""
        path, words, role = ENTRY_PAGES[name]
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
    plain = (
        target
        and target.startswith("/")
        and all(character.isalnum() or character in "/-_." for character in target)
        and "//" not in target
    )
    return target if target and plain else "/index.html"


# The pages on which something is entered, each with the words of its button and the role that it needs.
ENTRY_PAGES = {
    "bring": ("/bring", "Bring files", "enter"),
    "calibrate": ("/calibrate", "Enter a calibration", "enter"),
    "field-sheet": ("/type/field-sheet", "Type a field sheet", "enter"),
    "lab-report": ("/type/lab-report", "Type a lab report", "enter"),
    "tonnage": ("/type/tonnage", "Type the tonnage", "enter"),
    "stack-test": ("/type/stack-test", "Type a stack test", "enter"),
    "refused": ("/refused", "Look at the file", "enter"),
    "name": ("/setup/name", "“{theirs}” is run {ours}", "administer"),
}
