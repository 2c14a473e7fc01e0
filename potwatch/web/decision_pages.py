"""A decision in two steps: see what it would do, and then confirm it with a reason, on the same facts."""

import inspect
from dataclasses import dataclass

from flask import Blueprint, abort, flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_login import current_user

from pipeline.base.errors import NotAllowedError, PotwatchError, StaleError, UsageError
from pipeline.recording.previews import Preview
from pipeline.results.log_entries import LogEntry
from potwatch.decisions import DECISIONS, DecisionType, with_numbers
from potwatch.plant import Plant
from potwatch.web import background_tasks
from potwatch.web.confirmations import ShownPreview
from potwatch.web.rendering import local_path, page
from potwatch.web.route_marks import needs

routes = Blueprint("decision_pages", __name__)


@routes.route("/decide/<name>", methods=["GET", "POST"])
@needs("enter")  # at the least: each decision names its own role
def decide(name: str) -> ResponseReturnValue:
    decision = DECISIONS.get(name) or abort(404)
    if not current_user.account.can(decision.role):
        abort(403)
    values = request.form if request.method == "POST" else request.args
    pending = _PendingDecision(
        decision=decision,
        arguments=decision.arguments(values),
        reason=values.get("reason", decision.usual_reason),
        back=local_path(values.get("back")),
    )
    if not pending.has_its_arguments:
        return pending.draw(None) if decision.asked else abort(404)
    if request.method == "GET":
        return pending.show_its_effects()
    return pending.record(ShownPreview.in_the_form())


@dataclass(frozen=True)
class _PendingDecision:
    decision: DecisionType
    arguments: dict[str, str]
    reason: str
    back: str  # the page to return to

    @property
    def has_its_arguments(self) -> bool:
        method = getattr(Plant, self.decision.name)
        try:
            inspect.signature(method).bind(None, reason="", **self.arguments)
        except TypeError:
            return False
        return True

    def show_its_effects(self, why_again: PotwatchError | None = None) -> ResponseReturnValue:
        return background_tasks.start(
            "Working out what this would do",
            work=self._preview,
            then=lambda preview: self.draw(preview, why_again),
            failed=lambda error: self.draw(None, NotAllowedError(f"{why_again or ''} {error}".strip())),
        )

    def record(self, shown: ShownPreview) -> ResponseReturnValue:
        def confirm(plant: Plant) -> list[LogEntry]:
            return shown.confirm(plant, preview=lambda: self._preview(plant), act=self._carry_out)

        return background_tasks.start("Recording the decision", work=confirm, then=self._done, failed=self._not_done)

    def draw(self, preview: Preview | None, error: PotwatchError | None = None) -> ResponseReturnValue:
        entries = preview.result if preview else []
        text = page(
            "decide.html",
            self.decision.button,
            name=self.decision.name,
            decision=self.decision,
            arguments=self.arguments,
            back=self.back,
            reason=self.reason,
            preview=preview,
            said=[entry.summary.removesuffix(". Reason: Preview") for entry in entries],
            about=preview.about if preview else (),
            error=str(error) if error else None,
        )
        return text, 409 if error else 200

    def _preview(self, plant: Plant) -> Preview:
        return plant.preview(self.decision.name, **with_numbers(self.arguments))

    def _carry_out(self, plant: Plant) -> list[LogEntry]:
        method = getattr(plant, self.decision.name)
        entries: list[LogEntry] = method(reason=self.reason, **with_numbers(self.arguments))
        return entries

    def _done(self, entries: list[LogEntry]) -> ResponseReturnValue:
        message = entries[0].summary[:300] if entries else "Done."
        if len(entries) > 1:
            message += f" (and {len(entries) - 1} more)"
        flash(message)
        return redirect(self.back, 303)

    def _not_done(self, error: PotwatchError) -> ResponseReturnValue:
        if isinstance(error, StaleError | UsageError):
            return self.show_its_effects(error)
        return self.draw(None, error)
