"""The two addresses that programs call without signing in: a monitor's, and a subscribed calendar's."""

from datetime import UTC, datetime
from pathlib import Path

from flask import Blueprint, Response, abort, flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_login import current_user

from dashboards.calendar import due_dates_ics
from pipeline.base.errors import StoreError
from pipeline.log.head_note import sign_of_a_record
from pipeline.log.job_note import JobNote, read_job_note
from pipeline.log.store import database_path
from pipeline.results.alerts import channels
from potwatch.web.access_log import note_what_happened
from potwatch.web.app_state import app_state
from potwatch.web.rendering import page
from potwatch.web.route_marks import ANYONE, needs
from potwatch.web.sign_in import accounts_as

routes = Blueprint("monitoring", __name__)


@routes.get("/health")
@needs(ANYONE)
def health() -> ResponseReturnValue:
    """Answer 200 while alerts would reach someone, and 503 otherwise. It tells nothing of the plant's results."""
    note = read_job_note(app_state().folder)
    problems = _problems(note)
    finished_at = note.finished_at and note.finished_at.isoformat(timespec="seconds")
    return {"ok": not problems, "job_finished_at": finished_at, "problems": problems}, 503 if problems else 200


def _problems(note: JobNote) -> list[str]:
    folder = app_state().folder
    settings = app_state().settings()
    inbox = Path(settings.folders.inbox if settings else "")
    is_wrong = {
        "store_missing": not database_path(folder).exists() and sign_of_a_record(folder) is not None,
        "inbox_unreachable": inbox.is_absolute() and not inbox.is_dir(),
        "settings_unusable": settings is None,
        "accounts_unreadable": not _can_read_the_accounts(),
        "job_late": note.is_late,
        "job_failed": bool(note.failure),
        "no_recipients": settings is not None and not channels(settings.alerts, escalated=False),
        "alerts_undelivered": note.undelivered_count > 0,
    }
    return [problem for problem, found in is_wrong.items() if found]


def _can_read_the_accounts() -> bool:
    try:
        app_state().accounts.all()
    except StoreError:
        return False
    return True


@routes.route("/calendar", methods=["GET", "POST"])
@needs("view")
def subscribe() -> ResponseReturnValue:
    account = current_user.account
    if "revoke" in request.form:
        accounts_as(account.name).revoke_calendar_token(account.name)
        flash("Your calendar address no longer works.")
        return redirect("/calendar", 303)
    link = None
    if request.method == "POST":
        token = accounts_as(account.name).new_calendar_token(account.name)
        link = f"{app_state().address}/calendar/{token}.ics"
    return page("calendar.html", "The due dates in your calendar", link=link, has_one=link or account.calendar_sha256)


@routes.get("/calendar/<token>.ics")
@needs(ANYONE)
def subscribed(token: str) -> ResponseReturnValue:
    account = app_state().accounts.of_calendar_token(token) or abort(404)
    note_what_happened("fetched the calendar", account.name)
    with app_state().view() as view:
        return Response(due_dates_ics(view, datetime.now(UTC)), mimetype="text/calendar")
