"""Puts the app together, with the guards that stand before every route."""

import secrets
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import urlsplit
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Flask, Response, abort, current_app, redirect, request
from flask.typing import ResponseReturnValue
from flask_login import LoginManager, current_user
from flask_wtf.csrf import CSRFError, CSRFProtect
from werkzeug.exceptions import HTTPException
from werkzeug.middleware.proxy_fix import ProxyFix

from pipeline.base.errors import PotwatchError, SettingsError, StoreError
from pipeline.base.text import digest
from potwatch.web import (
    alert_settings,
    background_tasks,
    calibration_form,
    company_sign_in,
    dashboard_pages,
    decision_pages,
    instrument_setup,
    kept_forms,
    layout_editor,
    monitoring,
    originals,
    people_page,
    setup_pages,
    sign_in,
    typing_pages,
    uploads,
)
from potwatch.web.access_log import log_the_request
from potwatch.web.app_state import AppState
from potwatch.web.network_settings import NetworkSettings
from potwatch.web.rendering import page
from potwatch.web.route_marks import ANYONE

_MODULES_WITH_ROUTES = (
    *(sign_in, company_sign_in, kept_forms, people_page, monitoring),
    *(dashboard_pages, originals, background_tasks, decision_pages),
    *(uploads, layout_editor, typing_pages, calibration_form),
    *(setup_pages, instrument_setup, alert_settings),
)
MAX_FORM_BYTES = 4 * 2**20
MAX_FORM_FIELDS = 10_000
_TAKE_FILES = ("uploads.upload", "originals.attach", "typing_pages.typed")
_POLICY = (  # Plotly sets styles inline, and draws a heat map as an image
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
)
_WORDS = {
    403: ("Not allowed", "Your role does not allow this. Ask someone who administers the plant."),
    404: ("Not found", "There is no such page, or the link has been used or is too old."),
    413: (
        "Too large",
        f"At most {uploads.MAX_UPLOAD_BYTES // 2**20} MB of files, or {MAX_FORM_BYTES // 2**20} MB of typed text, "
        "can be sent at once. Send it in several lots.",
    ),
    500: ("Something went wrong", "The fault is potwatch's, and the server's output has the details."),
}


def create_app(folder: Path, network: NetworkSettings) -> tuple[Flask, AppState]:
    app = Flask(__name__, static_folder=None)
    app_state = AppState(folder, network)
    app.extensions["potwatch"] = app_state
    app.config.update(
        SECRET_KEY=secrets.token_bytes(32),
        MAX_CONTENT_LENGTH=MAX_FORM_BYTES,
        MAX_FORM_PARTS=MAX_FORM_FIELDS,
        MAX_FORM_MEMORY_SIZE=MAX_FORM_BYTES,
        SESSION_COOKIE_NAME=f"potwatch-{digest(str(folder))[:8]}",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=network.is_secure,
        WTF_CSRF_TIME_LIMIT=None,  # a token lasts as long as its session
    )
    vars(app)["wsgi_app"] = _only_at_its_own_address(app.wsgi_app, network)
    if network.provider:
        company_sign_in.connect_to(network.provider, app)
    LoginManager(app).user_loader(app_state.sessions.visitor)
    app.before_request(_admit)
    CSRFProtect(app)
    app.after_request(_with_policies)
    app.after_request(log_the_request)
    for module in _MODULES_WITH_ROUTES:
        app.register_blueprint(module.routes)
    app.register_error_handler(HTTPException, _refused)
    app.register_error_handler(PotwatchError, _not_done)
    return app, app_state


def _only_at_its_own_address(inner: WSGIApplication, network: NetworkSettings) -> WSGIApplication:
    """Answer only the proxy, if there is one, and only under the app's own name. A monitor may use any name."""
    if network.proxy:
        inner = ProxyFix(inner, x_for=1, x_proto=1)

    def guarded(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        is_the_right_peer = network.proxy in (None, environ.get("REMOTE_ADDR"))
        is_the_right_name = network.answers_at(environ.get("HTTP_HOST", "")) or environ.get("PATH_INFO") == "/health"
        if not (is_the_right_peer and is_the_right_name):
            refusal = Response("This app does not answer at that address.", 400, mimetype="text/plain")
            return refusal(environ, start_response)
        if network.url:
            environ["HTTP_HOST"] = urlsplit(network.url).netloc.lower()  # with the port that a proxy may have dropped
        return inner(environ, start_response)

    return guarded


def _admit() -> ResponseReturnValue | None:
    """Let a request in if its sender has the page's role, and allow a large one only on the pages that take files."""
    if request.routing_exception:
        raise request.routing_exception
    role = vars(current_app.view_functions[request.endpoint or ""]).get("role")
    if role == ANYONE:
        return None
    if request.endpoint in _TAKE_FILES:
        request.max_content_length = uploads.MAX_UPLOAD_BYTES
    if not current_user.is_authenticated:
        return kept_forms.ask_to_sign_in()
    if role is None or not current_user.account.can(role):
        abort(403)
    job_runner = current_app.extensions["potwatch"].job_runner
    if job_runner:
        job_runner.note_a_request(may_change_something=request.method == "POST")
    return None


def _with_policies(response: Response) -> Response:
    response.headers.update(
        {"Content-Security-Policy": _POLICY, "X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin"}
    )
    if request.endpoint != "dashboard_pages.asset":
        response.headers["Cache-Control"] = "no-store"
    if current_app.config["SESSION_COOKIE_SECURE"]:
        response.headers["Strict-Transport-Security"] = "max-age=31536000"
    return response


def _refused(error: HTTPException) -> ResponseReturnValue:
    if isinstance(error, CSRFError):  # as when the person has signed in again, in another tab
        kept_at = kept_forms.keep_the_form()
        if kept_at:
            return redirect(kept_at, 303)
    title, text = _WORDS.get(error.code or 500, ("That did not work", "Go back, and try again."))
    if isinstance(error, CSRFError):
        title = "The form is too old"
        text = "Nothing was done. Go back, load the page again, and send the form anew."
    return page("problem.html", title, text=text), error.code or 500


def _not_done(error: PotwatchError) -> ResponseReturnValue:
    is_of_the_settings = isinstance(error, SettingsError)
    shown = page("problem.html", "That could not be done", text=str(error), is_of_the_settings=is_of_the_settings)
    return shown, 503 if isinstance(error, StoreError) else 409
