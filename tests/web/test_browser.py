"""The whole month in real Chromium, with no terminal after the start."""

import socket
from datetime import date
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader
from pytest import approx

from potwatch import Plant
from potwatch.web.accounts import Accounts
from tests.support.example import MONTH, csv_text
from tests.support.journey import bring, set_up, teach_every_form
from tests.support.own_files import OCTOBER_ROOF, OWN, STACKS
from tests.support.processes import Forked
from tests.support.pupil import workbook
from tests.support.servers import wait_for
from tests.support.visitor import Visitor
from tests.support.web import PASSWORD, served
from tests.web.test_settings_pages import LINE


def test_from_an_empty_folder_to_a_closed_and_signed_month(browser, tmp_path):
    manager, official = Visitor(browser), Visitor(browser)
    with served(tmp_path / "plant") as (_, link):
        address = link.partition("/join")[0]
        assert set_up(manager, link, OWN / "plant.toml", sorted((OWN / "files").iterdir())) < 40
        manager.look("new-forms")
        assert list(teach_every_form(manager).values()) == [1] * 6
        manager.look("read")
        manager.press("Confirm", "Took 10 files.")
        manager.look("overview")

        manager.page.goto(f"{address}/calibrate?instrument=AN-3")
        manager.fill(date="2026-12-07", **{"measured-5": "pass"})
        manager.look("calibration")
        manager.press("Show whether it passes", "Passed on 2026-12-07.")
        expect(manager.page.locator("main")).to_contain_text("next due on 2027-12-07")
        manager.press("Confirm", "Took 1 file.")

        manager.page.goto(f"{address}/months/2026-10.html")
        manager.look("checklist")
        for _ in range(2):
            manager.press("Waive", "What it would do", "#checklist")
            manager.fill(reason="Agreed with the agency")
            manager.look("decision")
            manager.press("Waive", "Checklist")
        manager.press("Close the month", "What it would do")
        manager.press("Close the month", "Sign as reviewer")

        manager.press("People", "Add a person")
        manager.fill(name="Official", role="decide")
        manager.page.get_by_label("May sign as responsible official").last.check()
        manager.press("Make their link", "It works once")
        manager.look("people")
        official.page.goto(manager.page.inner_text("#link"))
        official.fill(password=PASSWORD, again=PASSWORD)
        official.press("Save and sign in", "To do")
        official.page.goto(f"{address}/months/2026-10.html")
        official.press("Sign as responsible official", "What it would do")
        official.press("Sign", "Signed as responsible official by Official (signed in)")
        official.press("Write the report", "ready to download")
        official.look("signed")
        with official.page.expect_download() as download:
            official.page.get_by_role("link", name="2026-10-v1.pdf").click()
        assert "Official (signed in)" in PdfReader(download.value.path()).pages[0].extract_text()

        official.press("L1-2610-R1", "The working")
        official.look("run")
        for name in ("trends", "months", "calibrations", "deadlines", "data"):
            official.page.goto(f"{address}/{name}.html")
            official.look(name)
    plant = Plant(tmp_path / "plant")
    (october,) = plant.month("2026-10").sources
    assert (october.closed, october.total_lb_per_ton) == (True, approx(OCTOBER_ROOF + STACKS, rel=1e-5))
    assert {entry.by for entry in plant.log() if not entry.authenticated} == {"potwatch"} and plant.verify().ok


def test_a_plant_that_is_set_up_in_the_browser_is_mailed_about_an_overdue_calibration(browser, mail, tmp_path):
    manager = Visitor(browser)
    with served(tmp_path / "plant", job=True) as (_, link):
        address = link.partition("/join")[0]
        manager.page.goto(link)
        manager.fill(name="Manager", password=PASSWORD, again=PASSWORD)
        manager.press("Save and sign in", "Name of the plant")
        manager.fill(name="North Works", timezone="UTC")
        manager.press("Save", "Lines and furnaces")
        manager.press("Add a line", "Short name")
        manager.fill(**LINE)
        manager.press("Save", "The settings are saved")
        manager.press("Add an instrument", "Tag")
        manager.fill(id="FT/101", kind="anemometer", source="L1", unit="ft/min")
        manager.press("Save", "No one is sent them yet")

        manager.press("Set up alerts", "Send alerts to")
        manager.fill(mail_to="ehs@example.com", mail_from="potwatch@example.com", smtp_host="127.0.0.1")
        manager.fill(smtp_port=str(mail.port), smtp_security="none")
        manager.press("Save", "Alerts go to ehs@example.com")
        manager.press("Send a test", "A test was sent")
        manager.look("alerts")

        manager.page.goto(f"{address}/calibrate")
        manager.press("FT/101", "Or a certificate")
        manager.fill(date="2020-03-02", **{"measured-5": "pass"})
        manager.press("Show whether it passes", "Passed on 2020-03-02.")
        manager.press("Confirm", "Took 1 file.")
        (message,) = wait_for("the mail", lambda: mail.saying("FT/101 is overdue"), seconds=120)
        assert address in message.get_content() and "2021-03-02" in message.get_content()
        wait_for("health", lambda: manager.page.request.get(f"{address}/health").ok, seconds=120)
        manager.press("Overview", "The job last finished on")
        manager.look("job")


@pytest.fixture
def two_people(example):
    example.take()
    accounts = Accounts(example.folder)
    accounts.add_first("One", PASSWORD)
    accounts.invite("Two", "decide")
    accounts.set_password("Two", PASSWORD)


def test_two_people_act_at_once_while_the_job_runs(browser, example, two_people, tmp_path):
    with served(example.folder) as (_, address):
        people = {run: Visitor(browser) for run in ("R1", "R2")}
        for (run, person), name in zip(people.items(), ("One", "Two"), strict=True):
            person.sign_in(address, name)
            person.page.goto(f"{address}/decide/void?run={run}")
            person.fill(reason=f"By {name}")
        job = Forked("potwatch", "run", "--plant", example.folder)
        for person in people.values():
            person.page.evaluate("document.querySelector('button.main').click()")
        for person in people.values():
            expect(person.page.locator("main > .banner.good, [role=alert]:visible").first).to_be_visible()
        refused = [person for person in people.values() if "has changed since" in person.page.inner_text("main")]
        assert job.finish()[0] == 0 and len(refused) == len(example.plant.log(type="run.voided")) == 1
        refused[0].press("Void the run", "Voided run")
    assert {(e.by, e.data["run_id"]) for e in example.plant.log(type="run.voided")} == {("One", "R1"), ("Two", "R2")}
    assert example.plant.verify().ok


def test_a_server_killed_during_an_upload_leaves_nothing_half_taken(browser, example, two_people, tmp_path):
    rows = [{"date": f"2026-06-{day:02}", "aluminum_short_tons": 168} for day in range(1, 31)]
    person, events = Visitor(browser), len(example.plant.log())
    with served(example.folder) as (server, address):
        person.sign_in(address, "One")
        (cookie,), place = person.page.context.cookies(), urlsplit(address)
        head = f"POST /bring HTTP/1.1\r\nHost: {place.netloc}\r\nCookie: {cookie['name']}={cookie['value']}\r\n"
        head += "Content-Type: multipart/form-data; boundary=b\r\nContent-Length: 9000000\r\n\r\n--b\r\n"
        head += 'Content-Disposition: form-data; name="files"; filename="june.csv"\r\n\r\n'
        with socket.create_connection((place.hostname, place.port)) as upload:
            upload.sendall((head + csv_text(rows) * 8000).encode())
            server.kill()
    assert len(example.plant.log()) == events and example.plant.verify().ok
    with served(example.folder) as (_, address):
        person.sign_in(address, "One")
        person.press("Bring files", "Drop files here")
        drop = """text => { const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([text], "june.csv"));
            document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true })); }"""
        person.page.evaluate(drop, csv_text(rows))
        expect(person.page.locator("main")).to_contain_text("30 new")
        person.press("Confirm", "Took 1 file.")


def test_a_form_is_taught_by_mouse_and_keyboard_and_a_range_is_pasted(browser, example, two_people, tmp_path):
    rows = [
        ["Tagesbericht"],
        [],
        ["Tag", "Öfen", "Gewicht"],
        *([date(2026, 6, day), 230, 150 + day] for day in (1, 2, 3)),
    ]
    person = Visitor(browser)
    with served(example.folder) as (_, address):
        person.sign_in(address, "One")
        bring(person, workbook(tmp_path / "Juni.xlsx", rows))
        person.press("Teach this form", "What kind of form is this?")
        person.look("kind")
        person.press("Production report", "Where is each day's aluminum?")
        person.page.click("[data-at=C5]")
        person.look("pointing")
        person.press("That is it", "Where is the day")
        person.page.focus(".sheet")
        for key in (*["ArrowDown"] * 3, "Enter"):
            person.page.keyboard.press(key)
        expect(person.page.locator("#question")).to_contain_text("which unit is '151' in?")
        person.look("unit")
        person.press("short tons", "3 days, 456 tons")
        person.press("Yes, save the form", "3 new")
        person.press("Confirm", "Took 1 file.")

        person.page.goto(f"{address}/type/field-sheet")
        person.paste("meter_temp", [[66], [70], [68]])
        pasted = [person.page.locator(f"[name={name}]").input_value() for name in ("meter_temp", "barometer")]
        assert pasted == ["66; 70; 68", ""]

        person.page.goto(f"{address}/type/tonnage?month=2026-06")
        person.paste("tonnage-29-date", [["2026-06-30", "170.125"], ["2026-07-01", "171"]])
        person.look("tonnage")
        person.press("Check it", "1 day, 170.12 tons")
        person.look("typed")
        person.press("Confirm", "Took 1 file.")
        for name in ("field-sheet", "lab-report", "stack-test", "past-results"):
            person.page.goto(f"{address}/type/{name}")
            person.look(name)
        person.page.goto(f"{address}/months/{MONTH}.html")
        person.press("R2", "The working")
        person.press("runs.csv, cell H3", "which is marked")
        person.look("original")
    assert [entry.data["values"]["aluminum_short_tons"] for entry in example.plant.log(type="production")[-5:]] == [
        151,
        152,
        153,
        170.125,
        171,
    ]
