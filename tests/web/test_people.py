"""Accounts are on the record, sign-ins are in a log, and nothing that a person sent is dropped."""

import json
import re
import time

import pytest
import time_machine
from pypdf import PdfReader

from potwatch import NotAllowedError, Plant
from potwatch.web.accounts import Accounts
from potwatch.web.application import create_app
from potwatch.web.network_settings import NetworkSettings
from tests.support.example import MONTH
from tests.support.web import PASSWORD, Person

SIGN = f"/decide/sign?month={MONTH}&role="


@pytest.fixture
def app(example):
    example.take()
    accounts = Accounts(example.folder)
    accounts.add_first("Admin", PASSWORD)
    accounts.invite("Clerk", "decide")
    accounts.set_password("Clerk", PASSWORD)
    return create_app(example.folder, NetworkSettings())[0]


def link_in(page):
    return re.search(r"/join/[\w-]+", page.text)[0]


def try_to_sign_in(app, name, password=PASSWORD):
    return Person(app).send("/login", name=name, password=password)


def test_an_account_that_is_made_used_and_removed_leaves_a_trace(app, example):
    example.plant.close(MONTH)
    admin, ghost = Person(app, "Admin"), Person(app)
    link = link_in(admin.send("/people", do="invite", name="Ghost", role="decide", official="on"))
    ghost.send(link, password=PASSWORD, again=PASSWORD)
    ghost.send(SIGN + "official", reason="Signed")
    admin.send("/people", do="remove", name="Ghost")
    rights = "It may decide, and is a responsible official"
    assert [(entry.by, entry.summary) for entry in example.plant.log(type="account")[-3:]] == [
        ("Admin", f"The account of Ghost was made. {rights}"),
        ("Ghost", f"The account of Ghost was given its password. {rights}"),
        ("Admin", "The account of Ghost was removed"),
    ]
    assert "The account of Ghost was removed" in admin.get("/data.html").text


def test_an_account_of_an_earlier_release_or_an_edit_of_the_file_is_recorded_by_the_next_command(example):
    example.take()
    path = example.folder / ".accounts/accounts.json"
    path.parent.mkdir()
    old = {"name": "Old", "role": "view", "password_hash": "x", "invitation_sha256": "", "invited_until_s": 0}
    for accounts in ([old], [old], [old | {"role": "administer"}], []):
        path.write_text(json.dumps(accounts))
        example.plant.ingest([])
    assert [entry.data["role"] for entry in example.plant.log(type="account")] == ["view", "administer", None]


def test_only_a_named_account_signs_as_the_official_and_a_report_says_if_one_person_signed_twice(app, example):
    example.plant.close(MONTH)
    admin = Person(app, "Admin")
    assert "Admin is not named as a responsible official" in admin.get(SIGN + "official").text
    admin.send("/people", do="role", name="Admin", role="administer", official="on")
    with pytest.raises(NotAllowedError, match="That is Admin"):
        Plant(example.folder, by="Clerk").sign(MONTH, role="official")

    def report():
        return " ".join(
            " ".join(page.extract_text() for page in PdfReader(example.plant.report(MONTH)[0]).pages).split()
        )

    admin.send(SIGN + "official", reason="Signed")
    Person(app, "Clerk").send(SIGN + "reviewer", reason="Checked")
    assert "signed both" not in report()
    Plant(example.folder, by="admin").sign(MONTH, role="reviewer")
    assert "One person, admin, signed both as reviewer and as responsible official." in report()


def test_an_administrator_disables_enables_and_invites_again(app):
    admin, clerk = Person(app, "Admin"), Person(app, "Clerk")
    admin.send("/people", do="disable", name="Clerk")
    assert "is disabled" in try_to_sign_in(app, "Clerk").text
    admin.send("/people", do="enable", name="Clerk")
    assert clerk.get("/").request.path == "/login" and try_to_sign_in(app, "Clerk").request.path == "/index.html"

    link = link_in(admin.send("/people", do="invite-again", name="Clerk"))
    assert "is wrong" in try_to_sign_in(app, "Clerk").text
    assert Person(app).send(link, password=PASSWORD, again=PASSWORD).request.path == "/index.html"
    assert "must keep one person" in admin.send("/people", do="disable", name="Admin").text


@pytest.mark.parametrize("by_a_reset", [False, True])
def test_a_lockout_is_ended_by_an_administrator_or_a_new_password(app, example, by_a_reset):
    admin = Person(app, "Admin")
    for _ in range(5):
        try_to_sign_in(app, "Clerk", "a guess")
    assert "too many" in try_to_sign_in(app, "Clerk").text and "Clerk (locked out)" in admin.get("/people").text
    if by_a_reset:
        Accounts(example.folder).set_password("Clerk", PASSWORD)
    else:
        admin.send("/people", do="unlock", name="Clerk")
    assert try_to_sign_in(app, "Clerk").request.path == "/index.html"


def test_sign_ins_and_requests_are_logged_without_secrets(app, example):
    try_to_sign_in(app, PASSWORD, "typed in the wrong box")
    try_to_sign_in(app, "clerk", "a guess")
    admin = Person(app, "Admin")
    link = link_in(admin.send("/people", do="invite", name="New", role="view"))
    Person(app).get(link)
    (path,) = (example.folder / "logs").iterdir()
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    assert [(line["what"], line["name"]) for line in lines if "what" in line] == [
        ("refused: wrong name or password", None),
        ("refused: wrong name or password", "Clerk"),
        ("signed in", "Admin"),
    ]
    assert [(line["name"], line["method"], line["path"]) for line in lines[-2:]] == [
        ("Admin", "POST", "/people"),
        (None, "GET", "/join/TOKEN"),
    ]
    assert PASSWORD not in path.read_text()


@pytest.mark.parametrize("content", ["", "{", '[{"name": "Admin", "role": "king"}]', '[{"name": 1}]', "[1]"])
def test_a_damaged_file_of_accounts_is_named_and_stops_no_job(app, example, content):
    admin = Person(app, "Admin")
    (example.folder / ".accounts/accounts.json").write_text(content)
    answer = admin.get("/index.html")
    assert answer.status_code == 503 and "accounts.json in the plant&#39;s folder cannot be read" in answer.text
    assert "accounts_unreadable" in admin.client.get("/health").json["problems"]
    assert example.plant.run() and example.plant.log(type="account")[-1].data["role"] == "decide"


def test_signing_in_returns_to_the_page_that_was_asked_for(app):
    person = Person(app)
    shown = person.send(person.get("/decide/void?run=R2"), name="Clerk", password=PASSWORD)
    assert "What it would do" in shown.text and 'value="R2"' in shown.text


@pytest.mark.parametrize("by_a_restart", [False, True])
def test_a_form_that_is_sent_after_its_session_ended_is_kept(app, example, by_a_restart):
    person = Person(app, "Clerk")
    form = person.get("/decide/void?run=R2")
    if by_a_restart:
        person.client.application = create_app(example.folder, NetworkSettings())[0]
    with time_machine.travel(time.time() + (0 if by_a_restart else 3 * 3600)):
        asked = person.send(form, reason="A long <reason>")
        assert "It is kept" in asked.text
        kept = person.send(asked, name="Clerk", password=PASSWORD)
        assert "A long &lt;reason&gt;" in kept.text and not example.plant.log(type="run.voided")
        person.send(kept)
    assert [entry.data["reason"] for entry in example.plant.log(type="run.voided")] == ["A long <reason>"]


def test_a_form_from_another_site_is_not_kept(app):
    person = Person(app)
    asked = person.post("/decide/void", {"run": "R2", "reason": "Theirs"}, origin="https://other.example")
    assert person.send(asked, name="Clerk", password=PASSWORD).request.path == "/index.html"
