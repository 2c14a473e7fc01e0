"""Takes a plant from an empty folder to a signed report, by clicking and typing alone.

The plant's own plant.toml is only the person's crib: it says what to type, and what the instruments are.
"""

import re
import tomllib
from pathlib import Path

from playwright.sync_api import expect
from pypdf import PdfReader

from tests.support.web import PASSWORD

OF_A_LINE = re.compile(r"id|kind|flow_basis|roof_\w+|cassette_span_\w+")


def set_up(manager, link, crib_path, files):
    """Return how many fields it took. `files` name the instruments."""
    crib = tomllib.loads(crib_path.read_text(encoding="utf-8"))
    manager.page.goto(link)
    manager.fill(name="Manager", password=PASSWORD, again=PASSWORD)
    manager.look("first-account")
    manager.press("Save and sign in", "Name of the plant")
    manager.fields_filled = 0
    manager.fill(
        **{key: crib[key] for key in ("name", "timezone", "display_units", "tons", "first_month") if key in crib}
    )
    manager.look("plant")
    manager.press("Save", "Lines and furnaces")
    for source in crib["sources"]:
        manager.press("Add a line", "Short name")
        answers = {key: value for key, value in source.items() if OF_A_LINE.fullmatch(key)} | source["limits"][0]
        answers["primary_devices"] = ", ".join(source["primary_devices"])
        manager.fill(**{key: str(value) for key, value in answers.items()})
        manager.look("line")
        manager.press("Save", "The settings are saved")
    manager.page.set_input_files("[name=files]", files)
    manager.press("Find the instruments", "Your files name")
    _confirm_instruments(manager, {each["id"]: each for each in crib["instruments"]})
    manager.look("instruments")
    manager.press("Add the ticked instruments", "Nothing is stored until")
    return manager.fields_filled


def _confirm_instruments(manager, wanted):
    rows = manager.page.locator("table.instruments tbody tr").all()
    offered = [row.locator("[name^=id-]").input_value() for row in rows]
    assert set(wanted) <= set(offered), offered
    for number, tag in enumerate(offered):
        tick = manager.page.locator(f"[name=take-{number}]")
        manager.fields_filled += tick.is_checked() != (tag in wanted)
        tick.set_checked(tag in wanted)
        own = wanted.get(tag, {})
        manager.fill(**{f"{key}-{number}": own[key] for key in ("kind", "source", "unit", "column") if key in own})


def bring(manager, files):
    manager.press("Bring files", "Drop files here")
    manager.page.set_input_files("[name=files]", files)
    manager.press("Read them", "Nothing is stored until")


def teach_every_form(manager, answer=None):
    """Return the answers that each file needed, its saving among them. `answer` gives one to a question."""
    counts = {}
    while (new := manager.page.locator(".file", has_text="Teach this form")).count():
        name = new.first.locator("h2").inner_text()
        manager.press("Teach this form", "What is read")
        counts[name] = 1
        while (question := manager.page.inner_text("#question h2")) != "Is this what your form says?":
            manager.look(f"form-{len(counts)}-question-{counts[name]}")
            assert answer, (name, manager.page.inner_text("#question"))
            answer(question)
            expect(manager.page.locator("#question")).to_be_visible()
            counts[name] += 1
        manager.look(f"form-{len(counts)}")
        manager.press("Yes, save the form", "Nothing is stored until")
    return counts


def close_and_sign(manager, month):
    """Return the text of the report's first page."""
    manager.press("People", "Add a person")
    manager.page.get_by_label("May sign as responsible official").first.check()
    manager.press("Save", "was changed")
    manager.page.goto(manager.page.url.rpartition("/")[0] + f"/months/{month}.html")
    manager.look("checklist")
    manager.press("Close the month", "What it would do")
    manager.press("Close the month", "Sign as reviewer")
    manager.press("Sign as responsible official", "What it would do")
    manager.press("Sign", "Signed as responsible official")
    manager.press("Write the report", "ready to download")
    manager.look("signed")
    with manager.page.expect_download() as download:
        manager.page.get_by_role("link", name=f"{month}-v1.pdf").click()
    if manager.pictures:
        download.value.save_as(Path(manager.pictures, "report.pdf"))
    return " ".join(page.extract_text() for page in PdfReader(download.value.path()).pages[:2])
