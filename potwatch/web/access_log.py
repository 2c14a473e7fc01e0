"""The log of sign-ins and requests: one line of JSON for each, in a file for each month under `logs/`."""

import json
import logging
import re
import threading
from datetime import UTC, datetime
from pathlib import Path

from flask import Response, g, request
from flask_login import current_user

from potwatch.web.app_state import app_state

_NOT_LOGGED = ("dashboard_pages.asset", "monitoring.health")
_SECRET_IN_A_PATH = re.compile(r"^/(join|calendar)/[^/]+")
_LONGEST_PATH = 300
_WRITING = threading.Lock()


def note_what_happened(what: str, name: str | None) -> None:
    """Add to the line of this request, for instance that someone signed in."""
    g.happened = {"what": what, "name": name}


def log_the_request(response: Response) -> Response:
    if request.endpoint not in _NOT_LOGGED:
        now = datetime.now(UTC)
        line = {
            "at": now.isoformat(timespec="seconds"),
            "address": request.remote_addr,
            "name": current_user.account.name if current_user.is_authenticated else None,
            "method": request.method[:20],
            "path": _SECRET_IN_A_PATH.sub(r"/\1/TOKEN", request.path)[:_LONGEST_PATH],
            "status": response.status_code,
        }
        _append(app_state().folder / "logs" / f"web-{now:%Y-%m}.log", json.dumps(line | g.get("happened", {})))
    return response


def _append(path: Path, line: str) -> None:
    """A line that cannot be written goes to the server's output, and the request is answered all the same."""
    try:
        path.parent.mkdir(exist_ok=True)
        with _WRITING, path.open("a", encoding="utf-8") as file:
            file.write(line + "\n")
    except OSError as error:
        logging.getLogger("potwatch").warning("%s cannot be written: %s. %s", path, error.strerror, line)
