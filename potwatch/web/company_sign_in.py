"""Signing in by the company's OpenID Connect provider.

An account is tied to the provider's own id of a person when they open their invitation. No name or mail address is
trusted, since at some providers a person can change those.
"""

import logging

from authlib.common.errors import AuthlibBaseError
from authlib.integrations.flask_client import OAuth
from flask import Blueprint, Flask, abort, current_app, request, session
from flask.typing import ResponseReturnValue
from joserfc.errors import JoseError
from requests import RequestException

from pipeline.base.errors import NotAllowedError
from pipeline.base.text import printable
from pipeline.log.accounts_file import Account
from potwatch.web.access_log import note_what_happened
from potwatch.web.app_state import app_state
from potwatch.web.network_settings import Provider
from potwatch.web.route_marks import ANYONE, needs
from potwatch.web.sign_in import accounts_as, login_page, sign_in

routes = Blueprint("company_sign_in", __name__)
_CLIENT = "potwatch.company"
_INVITATION = "invitation"
_TIMEOUT_S = 20
_PROVIDER_ERRORS = (AuthlibBaseError, JoseError, RequestException, KeyError, ValueError, RuntimeError)


def connect_to(provider: Provider, app: Flask) -> None:
    app.extensions[_CLIENT] = OAuth(app).register(
        "company",
        client_id=provider.client_id,
        client_secret=provider.client_secret,
        server_metadata_url=f"{provider.issuer.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={"scope": "openid", "code_challenge_method": "S256", "default_timeout": _TIMEOUT_S},
    )


@routes.get("/login/company")
@routes.get("/join/<token>/company")
@needs(ANYONE)
def start(token: str = "") -> ResponseReturnValue:
    client = current_app.extensions.get(_CLIENT) or abort(404)
    session[_INVITATION] = token
    try:
        response: ResponseReturnValue = client.authorize_redirect(f"{app_state().address}/login/company/back")
    except _PROVIDER_ERRORS as error:
        return _failed(error)
    return response


@routes.get("/login/company/back")
@needs(ANYONE)
def come_back() -> ResponseReturnValue:
    client = current_app.extensions.get(_CLIENT) or abort(404)
    try:
        claims = client.authorize_access_token()["userinfo"]  # those of the ID token, which Authlib has checked
        identity = f"{claims['iss']} {claims['sub']}"
    except _PROVIDER_ERRORS as error:
        return _failed(error)
    try:
        return sign_in(_account_of(identity, session.pop(_INVITATION, "")))
    except NotAllowedError as error:
        return login_page(str(error)), 401


def _account_of(identity: str, token: str) -> Account:
    known = app_state().accounts.of_company_identity(identity)
    invited = app_state().accounts.invited(token)
    if invited and known and known.name != invited.name:
        note_what_happened("refused: the company sign-in has another account", known.name)
        raise NotAllowedError(f"That company sign-in already belongs to the account of {known.name}.")
    if invited:
        return accounts_as(invited.name).set_company_identity(invited.name, identity)
    if known is None:
        note_what_happened(f"refused: {identity} has no account", None)
        raise NotAllowedError("You have no account here. Ask someone who administers the plant for an invitation.")
    return known


def _failed(error: Exception) -> ResponseReturnValue:
    note_what_happened("refused: the company's sign-in failed", None)
    logging.getLogger("potwatch").warning(
        "The company's sign-in failed at %s: %s", request.endpoint, printable(repr(error))
    )
    return login_page("The company's sign-in did not let you in. Try again, and tell IT if it goes on."), 401
