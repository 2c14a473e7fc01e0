"""The page on which an administrator manages the accounts."""

from flask import Blueprint, abort, flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_login import current_user

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.log.accounts_file import ROLES
from potwatch.web.accounts import Accounts
from potwatch.web.app_state import app_state
from potwatch.web.rendering import page
from potwatch.web.route_marks import needs
from potwatch.web.sign_in import accounts_as

routes = Blueprint("people_page", __name__)
# Each button that needs only a name has its method, and the words for what it did.
_BUTTONS = {
    "remove": (Accounts.remove, "was removed"),
    "disable": (Accounts.disable, "is disabled"),
    "enable": (Accounts.enable, "is enabled"),
    "unlock": (Accounts.unlock, "is unlocked"),
    "revoke": (Accounts.revoke_calendar_token, "has no calendar address any more"),
}


@routes.route("/people", methods=["GET", "POST"])
@needs("administer")
def everyone() -> ResponseReturnValue:
    if request.method == "GET":
        return _list_of_people()
    try:
        return _carry_out(request.form["do"], request.form["name"])
    except (UsageError, NotAllowedError) as error:
        return _list_of_people(error=str(error))


def _carry_out(button: str, name: str) -> ResponseReturnValue:
    accounts = accounts_as(current_user.account.name)
    is_official = "official" in request.form
    if button == "invite":
        return _list_of_people(token=accounts.invite(name, request.form["role"], is_official=is_official))
    if button == "invite-again":
        return _list_of_people(token=accounts.invite_again(name))

    if button == "role":
        accounts.set_role(name, request.form["role"], is_official=is_official)
        flash(f"The account of {name} was changed.")
    else:
        method, words = _BUTTONS.get(button) or abort(400)
        method(accounts, name)
        flash(f"The account of {name} {words}.")
    if button == "disable":
        app_state().sessions.end_all_of(name)
    return redirect("/people", 303)


def _list_of_people(*, token: str | None = None, error: str | None = None) -> str:
    people = app_state().accounts.all().values()
    locked = [account.name for account in people if app_state().throttle.is_locked(account.name)]
    link = token and f"{app_state().address}/join/{token}"
    return page("people.html", "People", people=people, locked=locked, roles=ROLES, link=link, error=error)
