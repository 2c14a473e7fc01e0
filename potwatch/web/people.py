"""Signing in and out, passwords, and the list of people."""

import secrets

from flask import Blueprint, abort, flash, redirect, request, session
from flask.typing import ResponseReturnValue
from flask_login import current_user, login_user

from pipeline.base.errors import NotAllowedError, UsageError
from potwatch.web.accounts import ROLES, Account
from potwatch.web.house import ANYONE, house, needs, page
from potwatch.web.sessions import THROTTLE_S

routes = Blueprint("people", __name__)


def _signed_in(account: Account) -> ResponseReturnValue:
    session.clear()
    login_user(house().sessions.start(account))
    return redirect("/", 303)


def _verified(name: str, password: str) -> Account:
    throttle, address = house().throttle, request.remote_addr or ""
    if not throttle.admits(name, address):
        raise NotAllowedError(f"There were too many wrong tries. Wait {THROTTLE_S // 60} minutes, and try again.")
    if (account := house().accounts.verified(name, password)) is None:
        raise NotAllowedError("The name or the password is wrong.")
    throttle.succeeded(name, address)
    return account


def _new_password() -> str:
    if request.form["password"] != request.form["again"]:
        raise UsageError("The two passwords differ.")
    return request.form["password"]


@routes.route("/login", methods=["GET", "POST"])
@needs(ANYONE)
def login() -> ResponseReturnValue:
    try:
        if request.method == "POST":
            return _signed_in(_verified(request.form["name"], request.form["password"]))
    except NotAllowedError as error:
        return page("login.html", "Sign in", error=str(error), nobody=False), 401
    return page("login.html", "Sign in", nobody=not house().accounts.all())


@routes.post("/logout")
@needs("view")
def logout() -> ResponseReturnValue:
    house().sessions.end(current_user.token)
    session.clear()
    return redirect("/login", 303)


@routes.route("/join/<token>", methods=["GET", "POST"])
@needs(ANYONE)
def join(token: str) -> ResponseReturnValue:
    accounts = house().accounts
    invited, error = accounts.invited(token), None
    if not invited and (accounts.all() or not secrets.compare_digest(token.encode(), house().first_token.encode())):
        abort(404)
    try:
        if request.method == "POST" and invited:
            return _signed_in(accounts.set_password(invited.name, _new_password()))
        if request.method == "POST":
            account = accounts.add_first(request.form["name"], _new_password())
            house().first_token = secrets.token_urlsafe(24)
            return _signed_in(account)
    except UsageError as caught:
        error = str(caught)
    title = f"Welcome, {invited.name}" if invited else "Make the first account"
    return page("password.html", title, ask="" if invited else "name", error=error, name=request.form.get("name", ""))


@routes.route("/password", methods=["GET", "POST"])
@needs("view")
def password() -> ResponseReturnValue:
    try:
        if request.method == "POST":
            account = _verified(current_user.account.name, request.form["old"])
            return _signed_in(house().accounts.set_password(account.name, _new_password()))
    except (UsageError, NotAllowedError) as error:
        return page("password.html", "Change your password", ask="old", error=str(error))
    return page("password.html", "Change your password", ask="old")


@routes.route("/people", methods=["GET", "POST"])
@needs("administer")
def everyone() -> ResponseReturnValue:
    accounts, form, link, error = house().accounts, request.form, None, None
    try:
        if form.get("do") == "invite":
            link = f"{house().address}/join/{accounts.invite(form['name'], form['role'])}"
        elif request.method == "POST":
            if form.get("do") == "remove":
                accounts.remove(form["name"])
            else:
                accounts.set_role(form["name"], form["role"])
            flash(f"The account of {form['name']} was {'removed' if form.get('do') == 'remove' else 'changed'}.")
            return redirect("/people", 303)
    except (UsageError, NotAllowedError) as caught:
        error = str(caught)
    return page("people.html", "People", people=accounts.all().values(), roles=ROLES, link=link, error=error)
