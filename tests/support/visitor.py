"""A person at a real browser, who finds things by their words."""

import os
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.web import PASSWORD

expect.set_options(timeout=120_000)
FITS_ITS_WINDOW = "() => document.documentElement.scrollWidth <= window.innerWidth"
AXE_FINDINGS = """async () => (await axe.run({ resultTypes: ["violations"] })).violations
    .filter(found => ["serious", "critical"].includes(found.impact))
    .map(found => [found.id, found.nodes[0].html])"""


class Visitor:
    """`pictures` is a folder for a picture of each page that is looked at. It is by default `PICTURES`, or none."""

    def __init__(self, browser, pictures=None):
        self.page, self.trouble = browser.new_context().new_page(), []
        self.pictures = pictures or os.environ.get("PICTURES")
        self.fields_filled = 0
        self.page.set_default_timeout(120_000)
        self.page.on("pageerror", lambda error: self.trouble.append(str(error)))
        self.page.on("console", lambda said: "Content Security" in said.text and self.trouble.append(said.text))

    def fill(self, **fields):
        for name, value in fields.items():
            field = self.page.locator(f"main [name='{name}']").last
            if field.input_value() != value:
                field.select_option(value) if field.evaluate("e => e.tagName") == "SELECT" else field.fill(value)
                self.fields_filled += 1

    def press(self, words, then, within="body"):
        place = self.page.locator(within)
        with self.page.expect_navigation():
            place.get_by_role("button", name=words, exact=True).or_(
                place.get_by_role("link", name=words, exact=True)
            ).first.click()
        expect(self.page.locator("main")).to_contain_text(then)
        self.page.wait_for_load_state()

    def paste(self, name, rows):
        """Paste a range into a field, as it comes from Excel."""
        script = """(field, text) => { const clipboardData = new DataTransfer();
            clipboardData.setData("text/plain", text);
            field.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true })); }"""
        text = "".join("\t".join(map(str, row)) + "\r\n" for row in rows)
        self.page.locator(f"[name='{name}']").evaluate(script, text)

    def look(self, name):
        """No serious finding of axe-core, no error, and nothing too wide for a phone."""
        for width in (390, 1280):
            self.page.set_viewport_size({"width": width, "height": 900})
            self.page.wait_for_function(FITS_ITS_WINDOW, timeout=10_000)  # charts take a moment to shrink
            if self.pictures:
                self.page.screenshot(path=Path(self.pictures, f"{name}-{width}.png"), full_page=True)
        self.page.evaluate(Axe().axe_script)
        found = self.page.evaluate(AXE_FINDINGS)
        assert found == [], name
        assert self.trouble == []

    def sign_in(self, address, name):
        self.page.goto(address)
        self.fill(name=name, password=PASSWORD)
        self.page.keyboard.press("Enter")
        expect(self.page.get_by_role("heading", name="To do")).to_be_visible()
