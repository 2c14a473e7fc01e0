"""The whole month in real Chromium, with no terminal after the start."""

import socket
import subprocess
from urllib.parse import urlsplit

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from pypdf import PdfReader
from pytest import approx

from potwatch import Plant
from potwatch.web.accounts import Accounts
from tests.support.command import COMMAND, environment
from tests.support.example import csv_text
from tests.support.own_files import OCTOBER_ROOF, OWN, STACKS
from tests.support.web import PASSWORD, served

expect.set_options(timeout=120_000)


class Visitor:
    def __init__(self, browser, pictures):
        self.page, self.trouble, self.pictures = browser.new_context().new_page(), [], pictures
        self.page.set_default_timeout(120_000)
        self.page.on("pageerror", lambda error: self.trouble.append(str(error)))
        self.page.on("console", lambda said: "Content Security" in said.text and self.trouble.append(said.text))

    def fill(self, **fields):
        for name, value in fields.items():
            field = self.page.locator(f"main [name='{name}']").last
            field.select_option(value) if field.evaluate("e => e.tagName") == "SELECT" else field.fill(value)

    def press(self, words, then, within="body"):
        place = self.page.locator(within)
        with self.page.expect_navigation():
            place.get_by_role("button", name=words, exact=True).or_(
                place.get_by_role("link", name=words, exact=True)
            ).first.click()
        expect(self.page.locator("main")).to_contain_text(then)
        self.page.wait_for_load_state()

    def look(self, name):
        """No serious finding of axe-core, no error, and nothing too wide for a phone. The pictures are for a person."""
        for width in (390, 1280):
            self.page.set_viewport_size({"width": width, "height": 900})
            self.page.screenshot(path=self.pictures / f"{name}-{width}.png", full_page=True)
            assert self.page.evaluate("document.documentElement.scrollWidth") <= width, name
        found = Axe().run(self.page).response["violations"]
        assert [(v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")] == [], name
        assert self.trouble == []

    def sign_in(self, address, name):
        self.page.goto(address)
        self.fill(name=name, password=PASSWORD)
        self.page.keyboard.press("Enter")
        expect(self.page.get_by_role("heading", name="To do")).to_be_visible()


def set_up(manager):
    manager.look("plant")
    manager.fill(
        name="Example smelter",
        timezone="Atlantic/Reykjavik",
        display_units="kg/Mg",
        tons="metric",
        first_month="2026-10",
    )
    manager.press("Save", "Lines and furnaces")
    manager.press("Add a line", "Short name")
    manager.fill(id="L1", kind="potline", roof_open_area_m2="1450", roof_length_m="340", cassette_span_m="30")
    manager.fill(
        flow_basis="standard", primary_devices="L1-scrubber", rule="subpart_ll_cwpb1", **{"from": "2020-01-01"}
    )
    manager.look("line")
    manager.press("Save", "Instruments")
    manager.press("Add an instrument", "Tag")
    sensors = [(f"AN-{n}", "anemometer", "m/s", f"WS_ms_Avg({n})") for n in (1, 2, 3, 4)]
    for tag, kind, unit, column in [
        *sensors,
        ("TC-1", "temperature", "degC", "RoofT_C_Avg"),
        ("DGM-02", "gas_meter", "", ""),
        ("FM", "flowmeters", "", ""),
    ]:
        manager.fill(id=tag, kind=kind, unit=unit, column=column)
        manager.press("Save" if tag == "FM" else "Save and add another", "The settings are saved")
    manager.look("set-up")


def bring_the_files(manager):
    manager.press("Bring files", "Drop files here")
    manager.look("bring")
    manager.page.set_input_files("[name=files]", sorted((OWN / "files").iterdir()))
    manager.press("Read them", "Nothing is stored until")
    manager.look("refused")
    for form in range(6):
        manager.press("Describe this form", "A layout says")
        if form == 0:
            manager.fill(**{"pick-0-orifice_dh": "fixed"})
            manager.fill(**{"value-0-orifice_dh": "0", "unit-0-orifice_dh": "mmH2O"})
            manager.press("Show the rows", "With this layout the file is taken")
            manager.look("layout")
        manager.press("Save the layout", "Nothing is stored until")
    manager.look("read")
    manager.press("Confirm", "Took 10 files.")


def test_from_an_empty_folder_to_a_closed_and_signed_month(browser, tmp_path):
    manager, official = Visitor(browser, tmp_path), Visitor(browser, tmp_path)
    with served(tmp_path / "plant") as (_, link):
        address = link.partition("/join")[0]
        manager.page.goto(link)
        manager.fill(name="Manager", password=PASSWORD, again=PASSWORD)
        manager.look("first-account")
        manager.press("Save and sign in", "Name of the plant")
        set_up(manager)
        bring_the_files(manager)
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
    assert all(entry.authenticated for entry in plant.log()) and plant.verify().ok


@pytest.fixture
def two_people(example):
    example.take()
    accounts = Accounts(example.folder)
    accounts.add_first("One", PASSWORD)
    accounts.invite("Two", "decide")
    accounts.set_password("Two", PASSWORD)


def test_two_people_act_at_once_while_the_job_runs(browser, example, two_people, tmp_path):
    with served(example.folder) as (_, address):
        people = {run: Visitor(browser, tmp_path) for run in ("R1", "R2")}
        for (run, person), name in zip(people.items(), ("One", "Two"), strict=True):
            person.sign_in(address, name)
            person.page.goto(f"{address}/decide/void?run={run}")
            person.fill(reason=f"By {name}")
        job = subprocess.Popen([*COMMAND, "run"], env=environment(example.folder), stdout=subprocess.DEVNULL)
        for person in people.values():
            person.page.evaluate("document.querySelector('button.main').click()")
        for person in people.values():
            expect(person.page.locator("main > .banner.good, [role=alert]:visible").first).to_be_visible()
        refused = [person for person in people.values() if "has changed since" in person.page.inner_text("main")]
        assert job.wait(300) == 0 and len(refused) == len(example.plant.log(type="run.voided")) == 1
        refused[0].press("Void the run", "Voided run")
    assert {(e.by, e.data["run_id"]) for e in example.plant.log(type="run.voided")} == {("One", "R1"), ("Two", "R2")}
    assert example.plant.verify().ok


def test_a_server_killed_during_an_upload_leaves_nothing_half_taken(browser, example, two_people, tmp_path):
    rows = [{"date": f"2026-06-{day:02}", "aluminum_short_tons": 168} for day in range(1, 31)]
    person, events = Visitor(browser, tmp_path), len(example.plant.log())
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
