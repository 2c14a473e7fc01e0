import ssl
from datetime import date, timedelta

import pytest
import trustme
from aiosmtpd.smtp import AuthResult
from icalendar import Calendar

from potwatch import SettingsError, StoreError
from tests.support.clock import on, run_on
from tests.support.example import MONTH
from tests.support.servers import WebServer

MAY_1 = date(2026, 5, 1)


@pytest.fixture
def quiet(example):
    """The example on 1 May, when nothing needs doing."""
    example.top["alerts"] = {"silent_after_days": 60, "look_back_days": 15}
    return example


def titles(example, day=MAY_1):
    with on(max(day, MAY_1)):
        example.plant.ingest(example.files())
    return [alert.title for alert in run_on(example.plant, day).alerts]


def overdue(example):
    example.change(example.calibrations, {"instrument": "T1"}, date="2025-04-28")


def moved(example):
    example.take()
    example.plant.close(MONTH)
    example.source["roof_open_area_ft2"] += 100


def provisional(total):
    return lambda e: (e.scale_to(total), e.drop_run("R3"))


CASES = {
    "nothing": (lambda e: None, []),
    "due soon": (
        lambda e: e.change(e.calibrations, {"instrument": "T1"}, date="2025-05-20"),
        ["T1 is due for calibration"],
    ),
    "overdue": (overdue, ["T1 is overdue"]),
    "failed": (
        lambda e: e.calibrate("2026-04-28", "A1", "propeller", measured="damaged"),
        ["A1 failed", "every 3 months"],
    ),
    "exceeds": (lambda e: e.scale_to(3), ["April 2026: exceeds the limit"]),
    "band": (lambda e: e.scale_to(2), ["exemplary band"]),
    "provisional over": (provisional(2), ["provisional figure is over"]),
    "provisional near": (provisional(1.72), ["provisional figure is near"]),
    "provisional at the share": (provisional(1.71), []),
    "lab": (lambda e: e.drop(e.lab, run_id="R1"), ["run R1: lab results missing"]),
    "silent": (lambda e: e.top["alerts"].pop("silent_after_days"), ["A1, A2, T1 are silent"]),
    "dead": (lambda e: e.change(e.readings[-25:], {}, A2=0), ["A2 looks dead"]),
    "refused": (lambda e: e.send("scan.pdf", b"%PDF"), ["scan.pdf was refused"]),
    "conflict": (
        lambda e: e.others.update(fix=[e.production[20] | {"aluminum_short_tons": 1}]),
        ["fix.csv has 1 conflict"],
    ),
    "no run sheet": (lambda e: e.lab.append(e.lab[0] | {"run_id": "R9"}), ["No run sheet for R9"]),
    "moved": (moved, ["the closed month has moved"]),
    "deadline": (
        lambda e: e.source.update(planned_tests=[date(2026, 5, 20)]),
        ["notice of the test on 2026-05-20 is due"],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_what_raises_an_alert(quiet, case):
    change, expected = CASES[case]
    change(quiet)
    found = titles(quiet)
    assert len(found) == len(expected) and all(any(text in title for title in found) for text in expected), found


def test_too_few_days_for_three_runs_and_then_the_missing_runs_and_tonnage(quiet):
    quiet.drop_run("R2")
    quiet.drop_run("R3")
    quiet.drop(quiet.production, date="2026-04-01")
    assert titles(quiet, date(2026, 4, 19)) == []
    assert "L1, April 2026: few days are left for three runs" in titles(quiet, date(2026, 4, 20))
    assert "L1, April 2026: too few days are left for three runs" in titles(quiet, date(2026, 4, 30))
    assert titles(quiet, date(2026, 5, 5)) == [
        "L1, April 2026: fewer than three valid runs",
        "L1, April 2026: tonnage missing",
    ]


def test_history_sends_no_flood_but_an_alert_outlives_the_look_back(quiet):
    quiet.scale_to(3)
    assert not any("April" in title for title in titles(quiet, date(2026, 10, 1)))
    assert any("April" in title for title in titles(quiet))
    assert any("April" in title for title in titles(quiet, date(2026, 10, 1)))


def test_an_alert_is_sent_repeats_escalates_is_acknowledged_and_resolves(quiet, mail):
    quiet.top["alerts"] |= mail.settings(escalate_to=["boss@example.com"])
    overdue(quiet)
    quiet.scale_to(3)
    quiet.take()

    def sent_by(day):
        run_on(quiet.plant, MAY_1 + timedelta(day))
        return len(mail.saying("T1 is overdue")), len(mail.saying("T1 is overdue", "boss@example.com"))

    assert [sent_by(day) for day in (0, 0, 2, 3, 7)] == [(1, 0), (1, 0), (1, 0), (2, 0), (3, 1)]
    digest = mail.messages[0].get_content()
    assert all(
        text in digest
        for text in ("exceeds the limit", "By when: 2026-04-28", "Method 14 §10.3.3", "What to do: Check it")
    )
    alert = next(alert for alert in quiet.plant.alerts() if "T1" in alert.title)
    with on("2026-05-08"):
        quiet.plant.acknowledge([each.id for each in quiet.plant.alerts()])
    assert [sent_by(day) for day in (20, 21)] == [(3, 1), (4, 2)]  # the pause is over
    assert "exceeds" in mail.messages[0]["Subject"] and "exceeds" not in mail.messages[-1].get_content()
    assert f"The dashboard: {quiet.folder / 'site/index.html'}" in digest and alert.paused_until is None
    quiet.calibrate("2026-05-13", "T1", "certificate", measured="pass")
    assert "T1 is overdue for calibration" not in titles(quiet, date(2026, 5, 23))
    kinds = {entry.type for entry in quiet.plant.log(type="alert")}
    assert kinds == {"alert.raised", "alert.delivered", "alert.acknowledged", "alert.resolved", "alert.history_noted"}


def test_a_failed_delivery_is_shown_and_retried_even_once_resolved(quiet, mail):
    quiet.top["alerts"] |= mail.settings()
    overdue(quiet)
    mail.stop()
    titles(quiet)
    assert "refused" in quiet.plant.alerts()[0].undelivered["ehs@example.com"]
    assert "Not delivered" in (quiet.folder / "site/data.html").read_text(encoding="utf-8")
    quiet.calibrate("2026-05-01", "T1", "certificate", measured="pass")
    titles(quiet)
    mail.start()
    titles(quiet)
    titles(quiet)
    assert len(mail.saying("resolved itself")) == len(mail.messages) == 1


@pytest.mark.parametrize("address", ["http://127.0.0.1:{}/hook?key=SECRET", "workflows://127.0.0.1:{}/SECRET/SECRET"])
def test_a_webhook_gets_the_digest_and_its_address_is_never_stored(quiet, monkeypatch, tmp_path, address):
    server = WebServer()
    if address.startswith("workflows"):  # Teams is always https
        certificate, context = tls(tmp_path)
        server.socket = context.wrap_socket(server.socket, server_side=True)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
    quiet.top["alerts"]["webhooks"] = ["HOOK"]
    monkeypatch.setenv("HOOK", address.format(server.server_port))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    overdue(quiet)
    for server.status, words in ((500, "500: its server failed"), (302, "302: it redirects")):
        titles(quiet)
        assert words in quiet.plant.alerts()[0].undelivered["HOOK"]
    server.status = 200
    titles(quiet)
    server.shutdown()
    assert all("SECRET" in path for path in server.paths)
    assert "T1 is overdue" in str(server.posts[-1]) and quiet.plant.alerts()[0].delivered_to == ("HOOK",)
    assert not any(b"SECRET" in path.read_bytes() for path in quiet.folder.rglob("*.html")) and "SECRET" not in str(
        quiet.plant.log()
    )


def test_a_verdict_that_worsens_after_the_first_load_alerts_however_old_it_is(quiet):
    quiet.scale_to(3)
    late, quiet.lab = quiet.lab, []
    assert not any("exceeds" in title for title in titles(quiet, date(2026, 8, 1)))
    quiet.lab = late
    assert "L1, April 2026: exceeds the limit" in titles(quiet, date(2026, 8, 5))


def test_another_day_is_shown_and_neither_recorded_nor_sent(quiet, mail):
    quiet.top["alerts"] |= mail.settings()
    overdue(quiet)
    titles(quiet)
    head = quiet.plant.verify().head_hash
    with on(MAY_1):
        assert not any("overdue" in alert.title for alert in quiet.plant.run("2026-04-25").alerts)
        assert "A1 is overdue for calibration" in [alert.title for alert in quiet.plant.run("2027-03-01").alerts]
    assert (quiet.plant.verify().head_hash, len(mail.messages)) == (head, 1)


def test_a_recipient_who_is_removed_is_told_once_and_having_none_shows(quiet, mail):
    quiet.top["alerts"] |= mail.settings()
    titles(quiet)
    quiet.top["alerts"] = {"silent_after_days": 60, "look_back_days": 15}
    titles(quiet)
    result = run_on(quiet.plant, MAY_1)
    assert len(mail.saying("no longer names you")) == len(mail.messages) == 1
    assert "No one is sent alerts" in result.warnings[0] and "No one is sent" in result.page.read_text(encoding="utf-8")


def test_the_weekly_digest_and_the_heartbeat(quiet, mail, monkeypatch):
    server = WebServer()
    monkeypatch.setenv("BEAT", f"http://127.0.0.1:{server.server_port}/ping")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    quiet.top["alerts"] |= mail.settings(weekly_digest="sunday", heartbeat="BEAT")
    for day in (1, 2, 3):
        titles(quiet, date(2026, 5, day))
    server.shutdown()
    assert [message["Subject"] for message in mail.messages] == ["[potwatch] Example, this week: all is well"] * 2
    assert server.paths == ["/ping"] * 3


def test_a_slow_webhook_is_delivered(quiet, monkeypatch):
    server = WebServer()
    server.delay_s, quiet.top["alerts"]["webhooks"] = 4.5, ["HOOK"]
    monkeypatch.setenv("HOOK", f"json://127.0.0.1:{server.server_port}/")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    assert quiet.save_settings().send_test_alert()[0].error is None
    server.shutdown()


def tls(folder):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(folder / "authority.pem")
    return folder / "authority.pem", context


def test_mail_over_starttls_with_a_login_from_the_environment(quiet, mail, monkeypatch, tmp_path):
    certificate, context = tls(tmp_path)
    mail.stop()
    mail.start(
        tls_context=context,
        auth_required=True,
        authenticator=lambda *call: AuthResult(success=call[-1].password == b"sesame", handled=False),
    )
    quiet.top["alerts"] |= mail.settings(smtp_security="starttls")
    monkeypatch.setenv("POTWATCH_SMTP_USER", "potwatch")
    monkeypatch.setenv("POTWATCH_SMTP_PASSWORD", "sesame")
    assert "does not trust" in quiet.save_settings().send_test_alert()[0].error
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    assert quiet.plant.send_test_alert()[0].error is None and mail.saying("Test message")


def test_a_name_cannot_add_a_mail_header(quiet, mail):
    quiet.top |= {"name": "Plant\r\nBcc: other@example.com", "alerts": mail.settings()}
    quiet.save_settings().send_test_alert()
    assert mail.messages[0]["Bcc"] is None and "Bcc: other" in mail.messages[0]["Subject"]


def test_a_broken_job_alerts_even_when_the_settings_or_the_store_are_what_broke(quiet, mail, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    quiet.top["alerts"] |= mail.settings()
    quiet.take()
    (quiet.folder / "plant.toml").write_text("name = ")
    for _ in range(2):
        with pytest.raises(SettingsError) as error:
            quiet.plant.run()
    assert len(mail.saying("The job failed")) == 1
    assert not quiet.plant.stage("pending") and not quiet.plant.report_failure("evaluate", str(error.value))
    assert titles(quiet) == []
    (quiet.folder / "store/potwatch.duckdb").write_bytes(b"garbage" * 9999)
    for _ in range(2):
        with pytest.raises(StoreError):
            quiet.plant.run()
    assert len(mail.saying("The job failed")) == 2


def test_a_calendar_entry_keeps_its_id_when_its_date_moves(quiet):
    def entries():
        titles(quiet)
        calendar = Calendar.from_ical((quiet.folder / "site/calendar.ics").read_bytes())
        return {str(event["summary"]): (event["uid"], event["dtstart"].dt) for event in calendar.events}

    quiet.source["planned_tests"] = [date(2026, 6, 20)]
    before = entries()
    quiet.calibrate("2026-04-29", "A1", "certificate", measured="pass")
    assert entries()["Calibrate A1"] == (before["Calibrate A1"][0], date(2027, 4, 29))
    assert before["L1: notice of the test on 2026-06-20"][1] == date(2026, 6, 5)
