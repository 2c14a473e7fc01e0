"""A form that is sent after its session has ended waits in memory, until its sender has signed in again."""

import io
import secrets
import threading
import time
from dataclasses import dataclass
from typing import IO, Any
from urllib.parse import quote

from flask import Blueprint, abort, current_app, redirect, request, session
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import FileStorage, MultiDict
from werkzeug.formparser import parse_form_data

from potwatch.web.app_state import app_state
from potwatch.web.rendering import page
from potwatch.web.route_marks import needs

routes = Blueprint("kept_forms", __name__)
RETURN_TO = "return_to"  # in the session's cookie
KEPT_S = 86_400
MOST_KEPT = 50
MOST_CHARACTERS = 2**20
_LONGEST_ADDRESS = 2000
_HAS_A_PASSWORD_OR_NOTHING = ("sign_in.login", "sign_in.logout", "sign_in.join", "sign_in.password")
_KEEPING = threading.Lock()


@dataclass(frozen=True)
class KeptForm:
    action: str
    sent_from: str
    fields: list[tuple[str, str]]
    file_fields: list[str]  # whose files were not kept
    since_s: float


class _Nowhere(io.BytesIO):
    """Takes the files of someone who is not signed in."""

    def write(self, content: Any) -> int:
        return len(content)


def _nowhere(*_: Any, **__: Any) -> IO[bytes]:
    return _Nowhere()


def ask_to_sign_in() -> ResponseReturnValue:
    """Go to the page for signing in, and remember what the person was doing."""
    come_back_to = keep_the_form() if request.method == "POST" else _own_address()
    if come_back_to and len(come_back_to) < _LONGEST_ADDRESS:
        session[RETURN_TO] = come_back_to
    return redirect("/login", 303)


def keep_the_form() -> str | None:
    """Return the address at which the request's form waits. One that another site's page sent is not kept."""
    if request.endpoint in _HAS_A_PASSWORD_OR_NOTHING or request.origin != request.host_url.rstrip("/"):
        return None
    form = _read_the_form()
    if sum(len(name) + len(value) for name, value in form.fields) > MOST_CHARACTERS:
        return None
    key = secrets.token_urlsafe(16)
    kept: dict[str, KeptForm] = app_state().kept_forms
    with _KEEPING:
        kept[key] = form
        for old_key in list(kept)[:-MOST_KEPT]:
            del kept[old_key]
    return f"/kept/{key}"


def _read_the_form() -> KeptForm:
    fields: MultiDict[str, str]
    files: MultiDict[str, FileStorage]
    if "form" in vars(request):  # it has been read already
        fields = request.form
        files = request.files
    else:
        _, fields, files = parse_form_data(
            request.environ,
            stream_factory=_nowhere,
            max_form_memory_size=MOST_CHARACTERS,
            max_content_length=request.max_content_length,
            max_form_parts=current_app.config["MAX_FORM_PARTS"],
        )
    return KeptForm(
        action=_own_address(),
        sent_from=request.referrer if (request.referrer or "").startswith(request.host_url) else "/",
        fields=[(name, value) for name, value in fields.items(multi=True) if name != "csrf_token"],
        file_fields=[name for name, file in files.items() if file.filename],
        since_s=time.time(),
    )


def _own_address() -> str:
    query = quote(request.query_string, safe="=&%+")
    return f"{quote(request.path)}?{query}".removesuffix("?")


@routes.get("/kept/<key>")
@needs("view")
def shown(key: str) -> ResponseReturnValue:
    form: KeptForm | None = app_state().kept_forms.get(key)
    if form is None or time.time() - form.since_s > KEPT_S:
        abort(404)
    return page("kept.html", "Your form has not been sent yet", kept=form)
