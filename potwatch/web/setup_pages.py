"""The set-up pages. An edit is first shown with the months that it would move, and then saved with a reason."""

from collections.abc import Callable
from contextlib import suppress

from flask import Blueprint, abort, flash, redirect, request
from flask.typing import ResponseReturnValue

from pipeline.base.errors import NotAllowedError, PotwatchError, SettingsError, StaleError, UsageError
from pipeline.base.periods import as_day
from pipeline.base.text import digest
from pipeline.log.log import open_log
from pipeline.recording.previews import Preview
from pipeline.recording.settings_edits import EDITED_MEANWHILE
from pipeline.results.projections import recorded_text
from pipeline.settings.editing import without_layout
from pipeline.settings.load import (
    FILE_NAME,
    checked_settings,
    parse_settings,
    text_or_nothing,
    with_plain_line_ends,
)
from pipeline.settings.plant import Settings
from potwatch.plant import Plant
from potwatch.web import background_tasks
from potwatch.web.app_state import app_state
from potwatch.web.confirmations import ShownPreview
from potwatch.web.rendering import local_path, page
from potwatch.web.route_marks import needs
from potwatch.web.settings_editor import SettingsEditor, with_a_name
from potwatch.web.setup_questions import Part

routes = Blueprint("setup_pages", __name__)
_TITLES = {"plant": "The plant", "sources": "A line or furnace", "instruments": "An instrument"}


def settings_text() -> str:
    return text_or_nothing(app_state().folder)


def _of_the_computer(settings: Settings) -> object:
    """Return what reaches beyond the plant: folders, and where the mail login and the hooks' addresses go."""
    alerts = settings.alerts
    gets_the_login = alerts.smtp_host and alerts.smtp_login
    mail_server = (alerts.smtp_host, alerts.smtp_port, alerts.smtp_security) if gets_the_login else None
    return settings.folders, mail_server, alerts.webhooks, alerts.escalate_webhooks, alerts.heartbeat


def _last_usable_settings(text: str) -> Settings:
    """Return the settings of plant.toml's text, or while that has a fault, those that were recorded last."""
    with suppress(SettingsError):
        return parse_settings(text)
    with open_log(app_state().folder) as log:
        return parse_settings(recorded_text(log) or 'name = "New"\ntimezone = "UTC"')


def _text_to_be_replaced(new_text: str) -> str:
    """Return plant.toml's text, if it is what the person saw and the browser may make this change to it."""
    old_text = settings_text()
    if request.form["seen"] != digest(old_text):
        raise NotAllowedError(EDITED_MEANWHILE)
    if _of_the_computer(checked_settings(new_text)) != _of_the_computer(_last_usable_settings(old_text)):
        raise NotAllowedError(
            "Folders, webhooks and a mail server that has a login can be changed only on the server itself."
        )
    return old_text


def _saved(then: str) -> ResponseReturnValue:
    flash("The settings are saved.")
    return redirect(then, 303)


def _what_would_move(text: str, seen: str, then: str, why: PotwatchError | None = None) -> ResponseReturnValue:
    def shown(preview: Preview) -> ResponseReturnValue:
        content = {"preview": preview, "text": text, "seen": seen, "then": then, "error": why and str(why)}
        return page("moves.html", "Before the settings are saved", **content)

    return background_tasks.start(
        "Working out what would move", lambda plant: plant.preview("configure", text=text), shown
    )


def propose_edit(
    edit: Callable[[], str], again: Callable[[str], ResponseReturnValue], then: str
) -> ResponseReturnValue:
    try:
        if request.form["seen"] != digest(settings_text()):
            raise NotAllowedError(EDITED_MEANWHILE)
        text = with_plain_line_ends(edit())
        old_text = _text_to_be_replaced(text)
    except PotwatchError as error:
        return again(str(error).replace(f"{FILE_NAME}: ", ""))
    if any((app_state().folder / "store" / "originals").glob("*")):
        return _what_would_move(text, digest(old_text), then)
    return background_tasks.start(  # with no data, nothing can move
        "Saving the settings",
        lambda plant: plant.configure(text, reason="Set up", replacing=old_text),
        lambda _: _saved(then),
    )


@routes.before_request
def mend_a_fault_first() -> ResponseReturnValue | None:
    """Lead to the settings' text while that has a fault, since no other page can be drawn from it."""
    is_the_text = request.endpoint in ("setup_pages.as_text", "setup_pages.save")
    return redirect("/setup/text", 303) if _fault() and not is_the_text else None


def _fault() -> str | None:
    text = settings_text()
    try:
        if text:
            checked_settings(text)
    except SettingsError as error:
        return str(error)
    return None


@routes.get("/setup")
@needs("administer")
def overview() -> ResponseReturnValue:
    text = settings_text()
    return (
        page("setup.html", "Set up", plant=parse_settings(text), seen=digest(text))
        if text
        else redirect("/setup/plant")
    )


@routes.route("/setup/<any(plant, sources, instruments):part>", methods=["GET", "POST"])
@routes.route("/setup/<any(sources, instruments):part>/<int:number>", methods=["GET", "POST"])
@needs("administer")
def edit(part: Part, number: int | None = None) -> ResponseReturnValue:
    if part != "plant" and not settings_text():
        abort(404)
    editor = SettingsEditor(settings_text(), part, number)
    form = request.form
    dated = part == "sources" and not editor.is_new

    def shown(error: str | None = None) -> ResponseReturnValue:
        fresh = SettingsEditor(settings_text(), part, number)
        content = {
            "questions": fresh.questions,
            "answers": form or fresh.answers or fresh.last_answers,
            "dated": dated,
            "is_new": fresh.is_new,
        }
        return page(
            "edit.html", _TITLES[part], seen=form.get("seen") or digest(settings_text()), error=error, **content
        ), 400 if error else 200

    def edited() -> str:
        if dated and form.get("how") not in ("correction", "change"):
            raise UsageError("Say whether this is a correction, or a change from a date.")
        return editor.edited(form, as_day(form.get("since", "")) if dated and form["how"] == "change" else None)

    return (
        shown()
        if request.method == "GET"
        else propose_edit(edited, shown, request.path if "another" in form else "/setup")
    )


@routes.post("/setup/forms/<int:number>/remove")
@needs("administer")
def remove_form(number: int) -> ResponseReturnValue:
    layouts = parse_settings(settings_text()).layouts
    name = layouts[number].name if number < len(layouts) else abort(404)
    return propose_edit(lambda: without_layout(settings_text(), name), _not_saved, "/setup")


@routes.route("/setup/name", methods=["GET", "POST"])
@needs("administer")
def name_a_run() -> ResponseReturnValue:
    """Say which run the rows under another name belong to."""
    theirs = request.values["theirs"]
    ours = request.values["ours"]
    if request.method == "GET":
        return page("name.html", "Say which run is meant", theirs=theirs, ours=ours, seen=digest(settings_text()))
    return propose_edit(lambda: with_a_name(settings_text(), theirs, ours), _not_saved, "/index.html")


def _not_saved(why: str) -> ResponseReturnValue:
    raise NotAllowedError(why)


@routes.route("/setup/text", methods=["GET", "POST"])
@needs("administer")
def as_text() -> ResponseReturnValue:
    def shown(error: str | None, status: int = 400) -> ResponseReturnValue:
        text = request.form.get("text", settings_text())
        seen = request.form.get("seen") or digest(settings_text())
        return page("text.html", "All settings, as text", text=text, seen=seen, error=error), status

    if request.method == "GET":
        return shown(_fault(), status=200)
    return propose_edit(lambda: request.form["text"], shown, "/setup")


@routes.post("/setup/save")
@needs("administer")
def save() -> ResponseReturnValue:
    text = with_plain_line_ends(request.form["text"])
    old_text = _text_to_be_replaced(text)
    then = local_path(request.form["then"])
    reason = request.form["reason"]
    shown = ShownPreview.in_the_form()

    def work(plant: Plant) -> object:
        return shown.confirm(
            plant,
            preview=lambda: plant.preview("configure", text=text),
            act=lambda guarded: guarded.configure(text, reason=reason, replacing=old_text),
        )

    def failed(error: PotwatchError) -> ResponseReturnValue:
        if isinstance(error, StaleError) and settings_text() == old_text:
            return _what_would_move(text, digest(old_text), then, error)
        raise error

    return background_tasks.start("Saving the settings", work, lambda _: _saved(then), failed)
