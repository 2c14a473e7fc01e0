"""The set-up pages. An edit is first shown with the months that it would move, and then saved with a reason."""

from collections.abc import Callable

from flask import Blueprint, abort, flash, redirect, request
from flask.typing import ResponseReturnValue

from pipeline.base.errors import NotAllowedError, PotwatchError, UsageError
from pipeline.base.periods import as_day
from pipeline.base.text import digest
from pipeline.recording.previews import Preview
from pipeline.settings.editing import without_layout
from pipeline.settings.load import FILE_NAME, checked_settings, parse_settings, read_settings_text
from pipeline.settings.plant import Settings
from potwatch.web import tasks
from potwatch.web.house import house, inside, needs, page
from potwatch.web.questions import Editor, Part, with_a_name

routes = Blueprint("setting_up", __name__)
_TITLES = {"plant": "The plant", "sources": "A line or furnace", "instruments": "An instrument"}
_STALE = "Someone has changed the settings since you opened this page, so nothing was saved. Open it again."


def settings_text() -> str:
    return read_settings_text(house().folder) if (house().folder / FILE_NAME).exists() else ""


def _of_the_computer(settings: Settings) -> object:
    """What reaches beyond the plant: folders, and where the mail server's password and the hooks' addresses go."""
    alerts = settings.alerts
    return (
        settings.folders,
        alerts.smtp_host,
        alerts.smtp_port,
        alerts.smtp_security,
        alerts.webhooks,
        alerts.escalate_webhooks,
        alerts.heartbeat,
    )


def _require_allowed(text: str) -> None:
    old = parse_settings(settings_text() or 'name = "New"\ntimezone = "UTC"')
    if _of_the_computer(checked_settings(text)) != _of_the_computer(old):
        raise NotAllowedError("Folders, the mail server and webhooks can be changed only on the server itself.")


def _save(text: str, reason: str, basis: str | None, then: str) -> ResponseReturnValue:
    def done(_: object) -> ResponseReturnValue:
        flash("The settings are saved.")
        return redirect(then, 303)

    return tasks.start(
        "Saving the settings",
        lambda plant: (plant.as_seen(basis) if basis else plant).configure(text, reason=reason),
        done,
    )


def propose_edit(
    edit: Callable[[], str], again: Callable[[str], ResponseReturnValue], then: str
) -> ResponseReturnValue:
    try:
        if request.form["seen"] != digest(settings_text()):
            raise NotAllowedError(_STALE)
        _require_allowed(text := edit())
    except PotwatchError as error:
        return again(str(error).replace(f"{FILE_NAME}: ", ""))
    if not any((house().folder / "store" / "originals").glob("*")):  # with no data, nothing can move
        return _save(text, "Set up", None, then)

    def shown(preview: Preview) -> ResponseReturnValue:
        return page("moves.html", "Before the settings are saved", preview=preview, text=text, then=then)

    return tasks.start("Working out what would move", lambda plant: plant.preview("configure", text=text), shown)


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
    editor, form = Editor(settings_text(), part, number), request.form
    dated = part == "sources" and not editor.is_new

    def shown(error: str | None = None) -> ResponseReturnValue:
        fresh = Editor(settings_text(), part, number)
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
    def shown(error: str | None = None) -> ResponseReturnValue:
        text, seen = request.form.get("text", settings_text()), request.form.get("seen") or digest(settings_text())
        return page("text.html", "All settings, as text", text=text, seen=seen, error=error), 400 if error else 200

    return shown() if request.method == "GET" else propose_edit(lambda: request.form["text"], shown, "/setup")


@routes.post("/setup/save")
@needs("administer")
def save() -> ResponseReturnValue:
    form = request.form
    _require_allowed(form["text"])
    return _save(form["text"], form["reason"], form["basis"] or "none", inside(form["then"]))
