"""Signing in by a real OpenID Connect provider on loopback."""

import re

import pytest
import requests
from oidc_provider_mock import run_server_in_thread

from potwatch import UsageError
from potwatch.web.accounts import Accounts
from potwatch.web.application import create_app
from potwatch.web.network_settings import NetworkSettings, Provider
from tests.support.servers import free_port
from tests.support.web import PASSWORD, Person


@pytest.fixture(scope="module")
def issuer():
    with pytest.MonkeyPatch.context() as patch, run_server_in_thread() as server:
        patch.setenv("no_proxy", "127.0.0.1,localhost")
        patch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")  # for the provider, which has no TLS on loopback
        yield f"http://localhost:{server.server_port}"


def app_with(issuer, example):
    example.take()
    Accounts(example.folder).add_first("Admin", PASSWORD)
    return create_app(example.folder, NetworkSettings(provider=Provider(issuer, "potwatch", "a secret")))[0]


def through_the_provider(person, start, **answer):
    """Return the app's page after the provider has answered."""
    at_the_provider = person.client.get(start).location
    assert "code_challenge_method=S256" in at_the_provider and "nonce=" in at_the_provider
    back = requests.post(at_the_provider, data=answer, allow_redirects=False, timeout=30).headers["Location"]
    return person.get(back.removeprefix("http://127.0.0.1:8014"))


def test_an_invitation_ties_an_account_to_the_providers_id_of_a_person(issuer, example):
    app = app_with(issuer, example)
    invited = Person(app, "Admin").send("/people", do="invite", name="Clerk", role="decide")
    link = re.search(r"/join/[\w-]+", invited.text)[0]
    assert 'type="password"' not in Person(app).get(link).text
    assert through_the_provider(Person(app), f"{link}/company", sub="id-7").request.path == "/index.html"
    assert Person(app).get(link).status_code == 404

    clerk = Person(app)
    clerk.get("/decide/void?run=R2")
    clerk.send(through_the_provider(clerk, "/login/company", sub="id-7"), reason="Spilled")
    assert [(entry.by, entry.authenticated) for entry in example.plant.log(type="run.voided")] == [("Clerk", True)]

    assert "no account here" in through_the_provider(Person(app), f"{link}/company", sub="Clerk").text
    assert "did not let you in" in through_the_provider(Person(app), "/login/company", action="deny").text
    Accounts(example.folder).disable("Clerk")
    assert "is disabled" in through_the_provider(Person(app), "/login/company", sub="id-7").text


def test_a_password_stops_working_once_its_owner_has_switched(issuer, example):
    app = app_with(issuer, example)
    admin = Person(app, "Admin")
    link = admin.send("/password", old=PASSWORD, switch="yes").request.path
    assert through_the_provider(admin, f"{link}/company", sub="id-1").request.path == "/index.html"
    assert "is wrong" in Person(app).send("/login", name="Admin", password=PASSWORD).text


def test_an_answer_that_another_browser_asked_for_signs_no_one_in(issuer, example):
    app = app_with(issuer, example)
    Accounts(example.folder).set_company_identity("Admin", f"{issuer} id-1")
    at_the_provider = Person(app).client.get("/login/company").location
    back = requests.post(at_the_provider, data={"sub": "id-1"}, allow_redirects=False, timeout=30).headers["Location"]
    assert Person(app).get(back.removeprefix("http://127.0.0.1:8014")).status_code == 401


def test_a_provider_that_is_down_is_said_so_and_passwords_go_on(issuer, example):
    app = app_with(f"http://127.0.0.1:{free_port()}", example)
    assert "did not let you in" in Person(app).get("/login/company").text and Person(app, "Admin")


def test_a_provider_beyond_loopback_needs_tls():
    with pytest.raises(UsageError, match="https"):
        Provider("http://login.example", "potwatch", None)
