"""The job never goes quiet: the web app runs it, and the overview, `status` and a monitor say how it stands."""

import re
import time

import pytest
import time_machine
from icalendar import Calendar

from pipeline.log.job_note import read_job_note
from potwatch import SettingsError
from potwatch.web.job_runner import JobRunner
from tests.support import clock
from tests.support.command import potwatch
from tests.support.web import PASSWORD, Person

HOUR_S = 3600


def later(hours):
    return time_machine.travel(time.time() + hours * HOUR_S)


def health(person):
    answer = Person(person.client.application).client.get("/health", headers={"Host": "127.0.0.2"})
    assert (answer.status_code == 200) == answer.json["ok"] == (not answer.json["problems"])
    return answer.json["problems"]


def test_the_overview_status_and_health_say_when_the_job_last_finished(example, signed_in, mail):
    example.top["alerts"] = mail.settings()
    example.take()
    person = signed_in("view")
    assert "The job has never finished" in person.get("/").text and health(person) == ["job_late"]
    assert example.plant.status().warnings == ("The job has never finished. Until it runs, no alert is sent.",)

    example.plant.run("2026-05-01")
    assert health(person) == ["job_late"]
    example.plant.run()
    assert "The job last finished on" in person.get("/").text and health(person) == []
    assert "The job last finished on" in potwatch(example.folder, "status") and example.plant.status().warnings == ()
    with later(27):
        assert (
            "too long ago" in signed_in("view").get("/").text and "too long ago" in example.plant.status().warnings[0]
        )
        assert health(person) == ["job_late"]


def test_health_tells_of_a_failure_an_undelivered_alert_and_no_recipient(example, signed_in, mail):
    example.take()
    person = signed_in("view")
    example.plant.run()
    assert health(person) == ["no_recipients"]
    mail.stop()
    example.top["alerts"] = mail.settings()
    example.save_settings().run()
    assert health(person) == ["alerts_undelivered"]

    mail.start()
    (example.folder / "plant.toml").write_text("name = ")
    with pytest.raises(SettingsError):
        example.plant.run()
    assert {"settings_unusable", "job_failed"} <= set(health(person))
    example.save_settings()
    assert "Its last run failed" in person.get("/").text
    example.plant.run()
    assert health(person) == []


def runs_the_job(example):
    before = read_job_note(example.folder).finished_at
    JobRunner(example.folder)._run_once()
    return read_job_note(example.folder).finished_at != before


def test_the_web_app_leaves_the_job_to_a_scheduler_until_that_misses_a_turn(example):
    example.save_settings().run()
    assert runs_the_job(example)
    with later(1):
        example.plant.run()
    with later(2.5):
        assert not runs_the_job(example)
    with later(3.5):
        assert runs_the_job(example) and runs_the_job(example)


def test_the_web_app_leaves_the_job_to_airflow_only_while_that_finishes_it(example):
    example.save_settings().stage("ingest")
    example.plant.stage("alert")
    assert not runs_the_job(example)
    with later(3):
        assert runs_the_job(example)
    with later(30):
        example.plant.stage("ingest")
        assert runs_the_job(example)


def test_recipients_are_named_as_outlook_copies_them_and_a_failed_test_says_why(example, signed_in, mail):
    example.save_settings().ingest([])
    admin = signed_in("administer")
    fields = {"mail_to": "Lab, The <lab@example.com>; Works <works@example.com>", "smtp_security": "none"}
    refused = admin.send("/setup/alerts", **fields)
    assert refused.status_code == 400 and "“Mail server”" in refused.text and "lab@example.com" in refused.text
    assert admin.send("/setup/alerts", mail_to="no address", smtp_security="none").status_code == 400
    fields |= {"smtp_host": "127.0.0.1", "smtp_port": mail.port, "mail_from": "potwatch@example.com", "test": "yes"}
    tested = admin.send("/setup/alerts", **fields)
    assert "are not saved until" in tested.text and f'value="{mail.port}"' in tested.text
    assert [message["To"] for message in mail.messages] == ["lab@example.com", "works@example.com"]
    assert "does not offer the encryption" in admin.send("/setup/alerts", **fields | {"smtp_security": "starttls"}).text
    mail.stop()
    assert "refused the connection. Ask IT" in admin.send("/setup/alerts", **fields).text


def test_health_tells_of_a_store_that_is_gone(example, signed_in, mail):
    example.top["alerts"] = mail.settings()
    example.take()
    person = signed_in("view")
    example.plant.run()
    (example.folder / "store").rename(example.folder / "elsewhere")
    assert health(person) == ["store_missing"]
    JobRunner(example.folder)._run_once()
    assert health(person) == ["store_missing", "job_failed"] and "empty record" not in person.get("/").text


def test_each_outage_is_known_and_mailed_though_nothing_can_be_written(example, signed_in, mail, monkeypatch):
    example.top["alerts"] = mail.settings()
    example.take()
    person = signed_in("view")

    def refuse(*_, **__):
        raise PermissionError(13, "Permission denied")

    for outages in (1, 2):
        JobRunner(example.folder)._run_once()
        assert health(person) == []
        with monkeypatch.context() as patch:
            patch.setattr("pipeline.log.job_note.replaced", refuse)
            patch.setattr("pipeline.log.store.FileLock", refuse)
            JobRunner(example.folder)._run_once()
            JobRunner(example.folder)._run_once()
            assert health(person) == ["job_failed"] and len(mail.saying("The job failed")) == outages


def test_the_plants_own_inbox_is_made_again_and_one_on_a_lost_share_is_a_problem(example, signed_in, mail, tmp_path):
    example.top["alerts"] = mail.settings()
    example.save_settings().run()
    assert (example.folder / "inbox").is_dir()
    example.top["folders"] = {"inbox": str(tmp_path / "share")}
    example.save_settings().run()
    assert health(signed_in("view")) == ["inbox_unreachable"]


def test_an_alert_that_is_acknowledged_before_it_has_reached_someone_is_still_sent_to_them_once(example, mail):
    example.top["alerts"] = mail.settings()
    example.take()
    mail.stop()
    example.plant.acknowledge([alert.id for alert in example.plant.run().alerts])
    mail.start()
    example.plant.run()
    example.plant.run()
    assert len(mail.saying("tester has acknowledged it")) == len(mail.messages) == 1


def test_a_mail_server_that_gets_the_login_cannot_be_changed_in_the_browser(example, signed_in, mail):
    example.top["alerts"] = mail.settings()
    example.save_settings().ingest([])
    signed_in("administer").send("/setup/alerts", mail_to="new@example.com", mail_from="a@example.com", smtp_host="x")
    assert [delivery.error for delivery in example.plant.send_test_alert()] == [None]
    assert mail.saying("reach you", to="new@example.com")


def test_a_calendar_address_needs_no_sign_in_until_it_is_revoked_or_replaced(example, signed_in):
    example.take()
    person = signed_in("view")
    outlook = Person(person.client.application).client

    def new_address():
        return re.search(r"/calendar/[\w-]+\.ics", person.send("/calendar").text)[0]

    first = new_address()
    assert "Calibrate A1" in [event["summary"] for event in Calendar.from_ical(outlook.get(first).data).events]
    second = new_address()
    assert [outlook.get(address).status_code for address in (first, second)] == [404, 200]
    person.send("/calendar", revoke="yes")
    assert outlook.get(second).status_code == 404
    third = new_address()
    signed_in("administer").send("/people", do="disable", name="view")
    assert outlook.get(third).status_code == 404


def test_a_server_that_runs_past_midnight_shows_what_is_overdue_on_the_new_day(example, signed_in):
    with clock.on("2026-05-28"):  # the gas meter's last day
        example.take()
        person = signed_in("view")
        assert "DGM is overdue" not in person.get("/index.html").text
    with clock.on("2026-05-29"):
        person.send("/login", name="view", password=PASSWORD)
        assert "DGM is overdue" in person.get("/index.html").text
