"""Signing in and out, joining by an invitation, and changing one's password."""

import secrets

from flask import Blueprint, abort, redirect, request, session
from flask.typing import ResponseReturnValue
from flask_login import current_user, login_user

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.base.text import fold
from pipeline.events.event import SignedIn
from pipeline.log.accounts_file import Account
from potwatch.web.access_log import note_what_happened
from potwatch.web.accounts import Accounts
from potwatch.web.app_state import app_state
from potwatch.web.kept_forms import RETURN_TO
from potwatch.web.rendering import page
from potwatch.web.route_marks import ANYONE, needs
from potwatch.web.sign_in_sessions import THROTTLE_S

routes = Blueprint("sign_in", __name__)


def sign_in(account: Account) -> ResponseReturnValue:
    """Start a session, and go to the page that was asked for."""
    if account.is_disabled:
        note_what_happened("refused: the account is disabled", account.name)
        raise NotAllowedError("This account is disabled. Ask someone who administers the plant.")
    asked_for = session.get(RETURN_TO, "/")
    session.clear()
    login_user(app_state().sessions.start(account))
    note_what_happened("signed in", account.name)
    return redirect(asked_for, 303)


def accounts_as(name: str) -> Accounts:
    return Accounts(app_state().folder, by=SignedIn(name))


def login_page(error: str | None = None) -> str:
    is_nobody = not app_state().accounts.all()
    if is_nobody:
        app_state().write_the_first_link()
    has_a_form = session.get(RETURN_TO, "").startswith("/kept/")
    return page("login.html", "Sign in", error=error, nobody=is_nobody, has_a_form=has_a_form)


def _verified(name: str, password: str) -> Account:
    known = app_state().accounts.all().get(fold(name))
    name_to_log = known.name if known else None  # an unknown one may be a password in the wrong box
    if not app_state().throttle.admits(name, request.remote_addr or ""):
        note_what_happened("refused: locked out", name_to_log)
        raise NotAllowedError(
            f"There were too many wrong tries. Wait {THROTTLE_S // 60} minutes, or have an administrator unlock it."
        )
    account = app_state().accounts.verified(name, password)
    if account is None:
        note_what_happened("refused: wrong name or password", name_to_log)
        raise NotAllowedError("The name or the password is wrong.")
    app_state().throttle.succeeded(name)
    return account


def _new_password() -> str:
    if request.form["password"] != request.form["again"]:
        raise UsageError("The two passwords differ. Type the same one twice.")
    return request.form["password"]


@routes.route("/login", methods=["GET", "POST"])
@needs(ANYONE)
def login() -> ResponseReturnValue:
    if request.method == "GET":
        return login_page()
    try:
        return sign_in(_verified(request.form["name"], request.form["password"]))
    except NotAllowedError as error:
        return login_page(str(error)), 401


@routes.post("/logout")
@needs("view")
def logout() -> ResponseReturnValue:
    note_what_happened("signed out", current_user.account.name)
    app_state().sessions.end(current_user.token)
    session.clear()
    return redirect("/login", 303)


@routes.route("/join/<token>", methods=["GET", "POST"])
@needs(ANYONE)
def join(token: str) -> ResponseReturnValue:
    invited = app_state().accounts.invited(token)
    is_the_first = not app_state().accounts.all() and secrets.compare_digest(
        token.encode(), app_state().first_token.encode()
    )
    if not (invited or is_the_first):
        abort(404)
    if invited and app_state().company:  # a password would go around the company's second factor
        return page("join_by_company.html", f"Welcome, {invited.name}", token=token)

    error = None
    if request.method == "POST":
        try:
            return sign_in(_joined(invited))
        except UsageError as caught:
            error = str(caught)
    title = f"Welcome, {invited.name}" if invited else "Make the first account"
    return page("password.html", title, ask="" if invited else "name", error=error, name=request.form.get("name", ""))


def _joined(invited: Account | None) -> Account:
    if invited:
        return accounts_as(invited.name).set_password(invited.name, _new_password())
    name = request.form["name"]
    account = accounts_as(name).add_first(name, _new_password())
    app_state().retire_the_first_link()
    return account


@routes.route("/password", methods=["GET", "POST"])
@needs("view")
def password() -> ResponseReturnValue:
    error = None
    if request.method == "POST":
        try:
            return _with_a_new_way_to_sign_in(_verified(current_user.account.name, request.form["old"]))
        except (UsageError, NotAllowedError) as caught:
            error = str(caught)
    return page("account.html", "Your account", account=current_user.account, error=error)


def _with_a_new_way_to_sign_in(account: Account) -> ResponseReturnValue:
    accounts = accounts_as(account.name)
    if "switch" in request.form and app_state().company:
        return redirect(f"/join/{accounts.invite_to_switch(account.name)}", 303)
    return sign_in(accounts.set_password(account.name, _new_password()))
