"""The page on which the recipients of alerts and their mail server are named, and a test mail is sent."""

import re
from collections.abc import Mapping
from typing import get_args

import tomlkit
from flask import Blueprint, flash, redirect, request
from flask.typing import ResponseReturnValue

from pipeline.alerts.delivery import send_test
from pipeline.base.errors import UsageError
from pipeline.base.text import digest, listed
from pipeline.results.alerts import channels
from pipeline.settings.load import FILE_NAME, checked_settings, parse_settings
from pipeline.settings.plant import Alerts, Weekday
from potwatch.web.app_state import app_state
from potwatch.web.rendering import page
from potwatch.web.route_marks import needs
from potwatch.web.settings_editor import put
from potwatch.web.setup_pages import mend_a_fault_first, propose_edit, settings_text
from potwatch.web.setup_questions import SetupQuestion

routes = Blueprint("alert_settings", __name__)
routes.before_request(mend_a_fault_first)
_WEEKDAYS = {day: day.capitalize() for day in get_args(Weekday)}
_SECURITIES = {"starttls": "STARTTLS", "ssl": "TLS from the start", "none": "None, inside the company's network"}
_OF_THE_MAIL = [
    SetupQuestion("mail_to", "Send alerts to", "list", help="Give mail addresses, with commas between them."),
    SetupQuestion("escalate_to", "If no one acknowledges an alert, also to", "list"),
    SetupQuestion(
        "weekly_digest",
        "Send a summary each week, on",
        options=_WEEKDAYS,
        help="It comes even when all is well, so you notice if potwatch has stopped.",
    ),
    SetupQuestion("mail_from", "Send them from", help="Give an address that the mail server accepts."),
    SetupQuestion("dashboard_url", "The address that mails link to"),
]
_OF_THE_SERVER = [
    SetupQuestion(
        "smtp_host", "Mail server", help="Ask IT for a relay, which takes mail from this computer with no login."
    ),
    SetupQuestion("smtp_port", "Its port", "number", help="A relay's is mostly 25."),
    SetupQuestion("smtp_security", "Its encryption", options=_SECURITIES, required=True),
]


def _is_set_on_the_server(alerts: Alerts) -> bool:
    return bool(alerts.smtp_host and alerts.smtp_login)


def _questions(alerts: Alerts) -> list[SetupQuestion]:
    return _OF_THE_MAIL if _is_set_on_the_server(alerts) else _OF_THE_MAIL + _OF_THE_SERVER


def _shown(error: str | None = None) -> ResponseReturnValue:
    alerts = parse_settings(settings_text()).alerts
    saved = {"dashboard_url": app_state().address, "smtp_port": "" if alerts.smtp_host else 25}
    saved |= alerts.model_dump(exclude_none=True)
    text = page(
        "alerts.html",
        "Alerts",
        questions=_questions(alerts),
        answers=request.form if "seen" in request.form else saved,
        fixed_server=alerts.smtp_host if _is_set_on_the_server(alerts) else None,
        recipients=channels(alerts, escalated=True),
        seen=digest(settings_text()),
        error=error and _with_labels(error),
    )
    return text, 400 if error else 200


def _with_labels(error: str) -> str:
    """Return an error with each setting called as this page calls it."""
    for question in _OF_THE_MAIL + _OF_THE_SERVER:
        error = re.sub(rf"`?\b(alerts[.,:] ?)?{question.key}\b`?", f"“{question.label}”", error)
    return error.removeprefix("alerts: ")


def _edited(form: Mapping[str, str]) -> str:
    document = tomlkit.parse(settings_text())
    alerts = parse_settings(settings_text()).alerts
    table = document.setdefault("alerts", tomlkit.table())
    for question in _questions(alerts):
        put(table, question.key, _answer(question, form.get(question.key, "").strip()))
    if not _is_set_on_the_server(alerts):
        put(table, "smtp_login", False if "smtp_host" in table else None)
    return tomlkit.dumps(document)


def _answer(question: SetupQuestion, text: str) -> object:
    if not text:
        return None
    if question.type == "list":  # Outlook copies an address as "Name <address>;"
        in_brackets = re.findall(r"<([^<>]+)>", text)
        return in_brackets if in_brackets and len(in_brackets) == text.count("@") else re.findall(r"[^,;\s]+", text)
    if question.type == "number":
        if not text.isdecimal():
            raise UsageError(f"The port must be a whole number, such as 25, and {text!r} is none.")
        return int(text)
    return text


@routes.route("/setup/alerts", methods=["GET", "POST"])
@needs("administer")
def edit() -> ResponseReturnValue:
    if not settings_text():
        return redirect("/setup/plant", 303)
    if request.method == "GET":
        return _shown()
    if "test" in request.form:
        return _send_a_test()
    return propose_edit(lambda: _edited(request.form), _shown, "/setup/alerts")


def _send_a_test() -> ResponseReturnValue:
    """Test what the form holds, whether or not it has been saved."""
    try:
        settings = checked_settings(_edited(request.form))
    except UsageError as error:
        return _shown(str(error).replace(f"{FILE_NAME}: ", ""))
    deliveries = send_test(app_state().folder, settings)
    failures = [
        f"The test did not reach {delivery.channel}: {delivery.error}." for delivery in deliveries if delivery.error
    ]
    if failures or not deliveries:
        return _shown("\n".join(failures) or "Name a recipient first.")
    message = f"A test was sent to {listed(delivery.channel for delivery in deliveries)}. Check that it arrives."
    if settings.alerts != parse_settings(settings_text()).alerts:
        message += " Your changes are not saved until you choose Save."
    flash(message)
    return _shown()
