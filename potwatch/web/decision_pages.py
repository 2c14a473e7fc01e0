"""A decision in two steps: see what it would do, and then confirm it with a reason, on the same facts."""

import inspect

from flask import Blueprint, abort, flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_login import current_user

from pipeline.base.errors import NotAllowedError, PotwatchError, StaleError, UsageError
from pipeline.recording.previews import Preview
from pipeline.results.log_entries import LogEntry
from potwatch.decisions import VERBS, typed
from potwatch.plant import Plant
from potwatch.web import background_tasks
from potwatch.web.confirmations import ShownPreview
from potwatch.web.rendering import local_path, page
from potwatch.web.roles import needs

routes = Blueprint("decision_pages", __name__)


@routes.route("/decide/<name>", methods=["GET", "POST"])
@needs("enter")
def decide(name: str) -> ResponseReturnValue:
    verb = VERBS.get(name) or abort(404)
    if not current_user.account.can(verb.role):
        abort(403)
    values = request.form if request.method == "POST" else request.args
    arguments = verb.arguments(values)
    back = local_path(values.get("back"))
    reason = values.get("reason", verb.reason)

    def shown(preview: Preview | None, error: PotwatchError | None = None) -> ResponseReturnValue:
        content = {"name": name, "verb": verb, "arguments": arguments, "back": back, "reason": reason}
        said = preview and [entry.summary.removesuffix(". Reason: Preview") for entry in preview.result]
        text = page(
            "decide.html",
            verb.button,
            preview=preview,
            said=said,
            about=preview and preview.about,
            error=error and str(error),
            **content,
        )
        return text, 409 if error else 200

    def look(why: PotwatchError | None = None) -> ResponseReturnValue:
        return background_tasks.start(
            "Working out what this would do",
            lambda plant: plant.preview(name, **typed(arguments)),
            lambda preview: shown(preview, why),
            lambda error: shown(None, NotAllowedError(f"{why or ''} {error}".strip())),
        )

    def done(entries: list[LogEntry]) -> ResponseReturnValue:
        flash(entries[0].summary[:300] + f" (and {len(entries) - 1} more)" * (len(entries) > 1) if entries else "Done.")
        return redirect(back, 303)

    try:
        inspect.signature(getattr(Plant, name)).bind(None, reason="", **arguments)
    except TypeError:
        return shown(None) if verb.asked else abort(404)
    if request.method == "GET":
        return look()
    confirmed = ShownPreview.in_the_form()

    def record(plant: Plant) -> list[LogEntry]:
        return confirmed.confirm(
            plant,
            preview=lambda: plant.preview(name, **typed(arguments)),
            act=lambda guarded: getattr(guarded, name)(reason=reason, **typed(arguments)),
        )

    return background_tasks.start(
        "Recording the decision",
        record,
        done,
        lambda error: look(error) if isinstance(error, StaleError | UsageError) else shown(None, error),
    )
