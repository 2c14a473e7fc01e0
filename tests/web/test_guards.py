"""The web app lets no one in where they do not belong."""

import io
import re
import time
import zipfile

import pytest
import time_machine

from pipeline.log.accounts_file import ROLES
from pipeline.log.store import locked
from potwatch import Plant
from potwatch.web import dashboard_pages
from potwatch.web.accounts import Accounts
from potwatch.web.application import create_app
from potwatch.web.network_settings import NetworkSettings
from tests.support.command import potwatch_from_cold
from tests.support.example import MONTH, csv_text
from tests.support.web import PASSWORD, Person

# The lowest role for each route, written out apart from the routes' own marks.
LOWEST = {
    None: "sign_in.login sign_in.join dashboard_pages.asset company_sign_in.start company_sign_in.come_back "
    "monitoring.health monitoring.subscribed",
    "view": "sign_in.logout sign_in.password dashboard_pages.home dashboard_pages.shown "
    "dashboard_pages.calendar dashboard_pages.original dashboard_pages.report_file "
    "background_tasks.progress originals.shown kept_forms.shown monitoring.subscribe",
    "enter": "dashboard_pages.report uploads.form uploads.upload uploads.look uploads.confirm "
    "uploads.workbook uploads.refused layout_editor.shown layout_editor.answer "
    "calibration_form.calibrate originals.attach typing_pages.typed typing_pages.lost "
    "typing_pages.correct typing_pages.retype",
    "decide": "decision_pages.decide",
    "administer": "people_page.everyone setup_pages.overview setup_pages.edit setup_pages.as_text setup_pages.save "
    "setup_pages.remove_form setup_pages.name_a_run layout_editor.saved instrument_setup.offer "
    "alert_settings.edit",
}


@pytest.fixture
def app(example):
    example.change(example.cassettes, {"run_id": "R1"}, leak_vacuum_inhg="")
    example.take()
    accounts = Accounts(example.folder)
    accounts.add_first("administer", PASSWORD)
    for role in list(ROLES)[:-1]:
        accounts.invite(role, role)
        accounts.set_password(role, PASSWORD)
    return create_app(example.folder, NetworkSettings())[0]


WAIVE = f"/decide/waive?check=leak.vacuum&month={MONTH}"


def test_every_route_for_each_role_and_for_nobody(app):
    lowest = {endpoint: role for role, endpoints in LOWEST.items() for endpoint in endpoints.split()}
    assert set(lowest) == set(app.view_functions)
    order, app.config["WTF_CSRF_ENABLED"] = [None, *ROLES], False
    values = {"name": "void", "token": "x", "key": "x", "batch": "x", "number": 0, "period": "x", "part": "sources"}
    values["sha256"] = "x"
    for role in order:
        person = Person(app, role)
        for rule in sorted(app.url_map.iter_rules(), key=lambda rule: rule.endpoint == "sign_in.logout"):
            path = rule.build({name: values[name] for name in rule.arguments})[1]
            for method in rule.methods & {"GET", "POST"}:
                response = person.client.open(path, method=method)
                to_login = response.location == "/login" and (role is None or rule.endpoint != "sign_in.logout")
                allowed = order.index(role) >= order.index(lowest[rule.endpoint])
                assert (response.status_code != 403 and not to_login) == allowed, (role, method, path)
                assert response.status_code < 500 or path == "/health"
                assert "script-src 'self'" in response.headers["Content-Security-Policy"]


def test_no_form_is_taken_without_its_token_and_no_other_host_is_answered(app, example):
    person = Person(app, "decide")
    assert person.post(WAIVE, {"reason": "Why"}, origin="https://other.example").status_code == 400
    assert "has not been sent" in person.send(WAIVE, reason="Why", csrf_token="x").text
    assert example.result().open_holds == 1
    assert person.client.get("/login", headers={"Host": "other.example"}).status_code == 400
    assert person.send(WAIVE, reason="Why", back="//other.example/").request.path == "/index.html"


def test_the_signed_in_name_is_on_the_event_and_cannot_be_typed(app, example):
    Person(app, "decide").send(WAIVE, reason="<b>Agreed</b>")
    Plant(example.folder, by="decide (signed in)").void("R2", reason="Typed")
    entries = [*example.plant.log(type="hold"), *example.plant.log(type="run.voided")]
    assert [(entry.by, entry.authenticated) for entry in entries] == [("decide", True), ("decide", False)]
    assert "&lt;b&gt;Agreed" in Person(app, "view").get("/data.html").text


def test_a_decision_shows_its_effect_stores_nothing_yet_and_is_refused_once_stale(app, example):
    person, events = Person(app, "decide"), len(example.plant.log())
    shown = person.get("/decide/void?run=R2")
    assert (
        re.search(r"complies on its figures, 0.41017 lb/ton.*Incomplete", shown.text)
        and len(example.plant.log()) == events
    )
    example.plant.void("R3", reason="Meanwhile")
    refused = person.send(shown, reason="Mine")
    assert refused.status_code == 409 and "has changed since you looked" in refused.text and ">Mine<" in refused.text
    assert len(example.plant.log(type="run.voided")) == 1
    assert person.send(refused, reason="Mine").status_code == 200 and len(example.plant.log(type="run.voided")) == 2


def test_a_pending_decision_survives_a_fact_that_does_not_change_its_effect(app, example):
    person = Person(app, "decide")
    shown = person.get(WAIVE)
    example.send("tons.csv", [{"date": "2026-08-01", "source": "L1", "aluminum_short_tons": 168}])
    assert person.send(shown, reason="Agreed").status_code == 200 and example.result().open_holds == 0


def test_wrong_passwords_are_throttled(app):
    person = Person(app)
    for _ in range(5):
        assert "is wrong" in person.send("/login", name="view", password="a guess").text
    assert "too many" in person.send("/login", name="VIEW", password=PASSWORD).text


def test_a_session_ends_with_time_sign_out_a_reset_and_its_account(app, example):
    idle, reset, removed, gone = (Person(app, role) for role in ("view", "enter", "decide", "administer"))
    potwatch_from_cold(
        example.folder, "reset-password", "enter", input="another four good words\n" * 2, start_new_session=True
    )
    Accounts(example.folder).remove("decide")
    (cookie,) = gone.client._cookies.values()
    gone.send("/index.html", "/logout")
    gone.client.set_cookie(cookie.key, cookie.value)
    assert [each.get("/").request.path for each in (idle, reset, removed, gone)] == ["/index.html", *["/login"] * 3]
    with time_machine.travel(time.time() + 3 * 3600):
        assert idle.get("/").request.path == "/login"


def test_a_link_works_once_and_the_last_administrator_stays(app):
    admin = Person(app, "administer")
    link = re.search(r"/join/[\w-]+", admin.send("/people", do="invite", name="New", role="view").text)[0]
    assert Person(app).send(link, password=PASSWORD, again=PASSWORD).request.path == "/index.html"
    assert Person(app).get(link).status_code == 404
    assert Person(app).get(f"/join/{app.extensions['potwatch'].first_token}").status_code == 404
    assert "must keep one person" in admin.send("/people", do="remove", name="administer").text


def test_files_are_downloads_from_inside_the_plant_and_hold_no_password_hash(app, example, tmp_path):
    person = Person(app, "enter")
    original = re.search(r'/originals/[^"]+', person.get("/data.html").text)[0]
    assert person.get(original).headers["Content-Disposition"].startswith("attachment")
    for path in (
        "/originals/..%2F..%2Fplant.toml",
        "/reports/../plant.toml",
        "/reports/..%2F.accounts/accounts.json",
        "/assets/..%2Fsite.py",
    ):
        assert person.get(path).status_code == 404
    example.plant.backup(tmp_path / "backup.zip")
    kept = [path.read_bytes() for path in example.plant.export(tmp_path / "export")]
    for archive in map(zipfile.ZipFile, (tmp_path / "backup.zip", example.plant.report(MONTH)[2])):
        kept += map(archive.read, archive.namelist())
    assert b"$argon2id$" in (example.folder / ".accounts/accounts.json").read_bytes()
    assert not any(b"argon2" in content for content in kept)


def test_an_upload_stays_in_its_folder_and_has_a_limit(app, example, monkeypatch):
    person, rows = (
        Person(app, "enter"),
        [{"date": "2026-06-01", "aluminum_short_tons": 1}, {"date": "2026-06-02", "aluminum_short_tons": "x"}],
    )
    shown = person.send("/bring", "/bring", files=(io.BytesIO(csv_text(rows).encode()), "../../plant.toml"))
    assert "<mark>✕ x</mark>" in shown.text and (example.folder / "plant.toml").read_text() == example.settings()
    monkeypatch.setattr("potwatch.web.uploads.MAX_UPLOAD_BYTES", 1000)
    assert person.send("/bring", "/bring", files=(io.BytesIO(b"x" * 2000), "big.csv")).status_code == 413


def test_the_browser_cannot_point_the_plant_elsewhere(app, example):
    refused = Person(app, "administer").send("/setup/text", text=example.settings() + 'folders = {site = "/elsewhere"}')
    assert refused.status_code == 400 and "only on the server itself" in refused.text


def test_a_busy_store_is_a_wait(app, example, monkeypatch):
    monkeypatch.setattr(dashboard_pages, "BUSY_AFTER_S", 0.1)
    monkeypatch.setenv("POTWATCH_LOCK_WAIT_S", "0.2")
    person = Person(app, "decide")
    with locked(example.folder):
        assert "as soon as it is free" in person.get("/index.html").text
        waiting = person.client.get(WAIVE, follow_redirects=True)
        assert waiting.status_code == 200 and "waits its turn" in waiting.text
    assert "What it would do" in person.waited(waiting).text


def test_a_confirmation_outlasts_the_page_that_waits_for_the_record(app, example, monkeypatch):
    person = Person(app, "decide")
    with person.client.session_transaction() as session:
        session["_flashes"] = [("message", "Voided run R1")]
    monkeypatch.setattr(dashboard_pages, "BUSY_AFTER_S", 0.05)
    with locked(example.folder):
        assert "The record is in use" in person.client.get("/index.html").text
    assert "✓ Voided run R1" in person.get("/index.html").text
