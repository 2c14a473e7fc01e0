"""Puts the app together, with the guards that stand before every route."""

import secrets
from pathlib import Path

from flask import Flask, Response, abort, current_app, redirect, request
from flask.typing import ResponseReturnValue
from flask_login import LoginManager, current_user
from flask_wtf.csrf import CSRFError, CSRFProtect
from werkzeug.exceptions import HTTPException, SecurityError
from werkzeug.middleware.proxy_fix import ProxyFix

from pipeline.base.errors import PotwatchError, SettingsError, StoreError
from pipeline.base.text import digest
from potwatch.web import (
    bringing,
    calibrating,
    deciding,
    finding_instruments,
    originals,
    people,
    setting_up,
    site,
    tasks,
    teaching,
    typing_in,
)
from potwatch.web.house import ANYONE, House, page
from potwatch.web.server import Exposure

MAX_FORM_BYTES = 4 << 20
MAX_FORM_FIELDS = 10_000
_TAKE_FILES = ("bringing.upload", "originals.attach", "typing_in.typed")
_POLICY = (  # Plotly sets styles inline, and draws a heat map as an image
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
)
_WORDS = {
    403: ("Not allowed", "Your role does not allow this. Ask someone who administers the plant."),
    404: ("Not found", "There is no such page, or the link has been used or is too old."),
    413: (
        "Too large",
        f"At most {bringing.MAX_UPLOAD_BYTES >> 20} MB can be sent at once. Send them in several lots.",
    ),
    500: ("Something went wrong", "The fault is potwatch's, and the server's output has the details."),
}


def create_app(folder: Path, exposure: Exposure) -> tuple[Flask, House]:
    app = Flask(__name__, static_folder=None)
    house = app.extensions["potwatch"] = House(folder, exposure.address)
    app.config.update(
        SECRET_KEY=secrets.token_bytes(32),
        TRUSTED_HOSTS=exposure.host_names,
        MAX_CONTENT_LENGTH=MAX_FORM_BYTES,
        MAX_FORM_PARTS=MAX_FORM_FIELDS,
        MAX_FORM_MEMORY_SIZE=MAX_FORM_BYTES,
        SESSION_COOKIE_NAME=f"potwatch-{digest(str(folder))[:8]}",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=exposure.is_secure,
        WTF_CSRF_TIME_LIMIT=None,  # a token lasts as long as its session
        PROXY=exposure.proxy,
    )
    if exposure.proxy:
        vars(app)["wsgi_app"] = ProxyFix(app.wsgi_app, x_for=1, x_proto=1)
    LoginManager(app).user_loader(house.sessions.visitor)
    app.before_request(_admit)
    CSRFProtect(app)
    app.after_request(_with_policies)
    entering = (bringing, teaching, typing_in, calibrating)
    for module in (people, site, originals, tasks, deciding, *entering, setting_up, finding_instruments):
        app.register_blueprint(module.routes)
    app.register_error_handler(HTTPException, _refused)
    app.register_error_handler(PotwatchError, _not_done)
    return app, house


def _admit() -> ResponseReturnValue | None:
    peer = request.environ.get("werkzeug.proxy_fix.orig", {}).get("REMOTE_ADDR")
    if current_app.config["PROXY"] not in (None, peer):
        raise SecurityError
    if request.routing_exception:
        raise request.routing_exception
    role = vars(current_app.view_functions[request.endpoint or ""]).get("role")
    if role == ANYONE:
        return None
    if not current_user.is_authenticated:
        return redirect("/login", 303)
    if role is None or not current_user.account.can(role):
        abort(403)
    if request.endpoint in _TAKE_FILES:
        request.max_content_length = bringing.MAX_UPLOAD_BYTES
    return None


def _with_policies(response: Response) -> Response:
    response.headers.update(
        {"Content-Security-Policy": _POLICY, "X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin"}
    )
    if request.endpoint != "site.asset":
        response.headers["Cache-Control"] = "no-store"
    if current_app.config["SESSION_COOKIE_SECURE"]:
        response.headers["Strict-Transport-Security"] = "max-age=31536000"
    return response


def _refused(error: HTTPException) -> ResponseReturnValue:
    if isinstance(error, SecurityError):
        return "This app does not answer at that address.", 400
    title, text = _WORDS.get(error.code or 500, ("That did not work", "Go back, and try again."))
    if isinstance(error, CSRFError):
        title, text = "The form is too old", "Nothing was done. Go back, load the page again, and send the form anew."
    return page("problem.html", title, text=text), error.code or 500


def _not_done(error: PotwatchError) -> ResponseReturnValue:
    is_of_the_settings = isinstance(error, SettingsError)
    shown = page("problem.html", "That could not be done", text=str(error), is_of_the_settings=is_of_the_settings)
    return shown, 503 if isinstance(error, StoreError) else 409
