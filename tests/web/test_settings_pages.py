"""Editing the settings in the browser, and signing."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from pypdf import PdfReader
from pytest import approx

from pipeline.log.store import locked
from pipeline.settings.load import current_settings
from potwatch import NotAllowedError
from potwatch.web.accounts import Accounts
from potwatch.web.application import create_app
from potwatch.web.network_settings import NetworkSettings
from tests.support.command import potwatch
from tests.support.example import LB_PER_TON, MONTH
from tests.support.own_files import own_plant
from tests.support.web import PASSWORD, Person

LINE = {"id": "L1", "kind": "potline", "roof_open_area_ft2": "17400", "roof_length_ft": "560", "cassette_span_ft": "60"}
LINE |= {"flow_basis": "actual", "rule": "subpart_s_prebake", "from": "2010-01-01"}


def administrator(folder):
    Accounts(folder).add_first("Admin", PASSWORD)
    return Person(create_app(folder, NetworkSettings())[0], "Admin")


@pytest.mark.parametrize(("how", "moves", "factor"), [("correction", True, 2), ("change", False, 1)])
def test_an_edit_shows_what_moves_and_is_a_correction_or_a_dated_change(example, how, moves, factor):
    example.take()
    edit = LINE | {"roof_open_area_ft2": "34800", "how": how, "since": "2026-05-01"}
    person = administrator(example.folder)
    shown = person.send("/setup/sources/0", **edit)
    assert ("0.82034 lb/ton" in shown.text) == moves and "34800" not in (example.folder / "plant.toml").read_text()
    person.send(shown, reason="Surveyed again")
    assert example.result().total_lb_per_ton == approx(factor * LB_PER_TON)
    assert 'value="34800"' in person.get("/setup/sources/0").text
    assert example.plant.log(type="settings")[-1].summary == "Recorded plant.toml. Reason: Surveyed again"


def test_a_new_limit_from_a_date_leaves_the_old_one_before_it(example):
    example.take()
    person, edit = administrator(example.folder), {"rule": "permit", "lb_per_ton": "0.30", "since": "2026-05-01"}
    person.send(person.send("/setup/sources/0", **LINE | edit, how="change"), reason="New permit")
    assert [example.plant.month(m).sources[0].limit_lb_per_ton for m in (MONTH, "2026-05")] == [1.9, 0.3]
    assert "0.30" in (example.folder / "plant.toml").read_text()


def test_an_edit_keeps_comments_and_layouts_and_a_stale_one_is_refused(tmp_path):
    plant = own_plant(tmp_path / "plant")
    person, before = administrator(plant.folder), (plant.folder / "plant.toml").read_text()
    stale = person.get("/setup/instruments/6")
    person.send("/setup/instruments", id="AN-5", kind="anemometer", source="L1", unit="m/s")
    after = (plant.folder / "plant.toml").read_text()
    assert set(before.splitlines()) < set(after.splitlines()) and len(plant.calibrations().instruments) == 8
    assert "has changed the settings" in person.send(stale, id="FM2", kind="flowmeters", source="L1").text


def test_signatures_are_printed_and_a_restatement_needs_new_ones(example):
    def report():
        return " ".join(page.extract_text() for page in PdfReader(example.plant.report(MONTH)[0]).pages)

    example.take()
    with pytest.raises(NotAllowedError, match="once it is closed"):
        example.plant.sign(MONTH, role="reviewer")
    example.plant.close(MONTH)
    potwatch(example.folder, "sign", MONTH, "--as", "official", "--by", "the-manager")
    assert "Responsible official the-manager" in report() and "No legal standing" in report()
    example.send("more.csv", [example.production[40] | {"aluminum_short_tons": 100}])
    example.plant.accept(file="more.csv", reason="Corrected")
    with pytest.raises(NotAllowedError, match="has moved"):
        example.plant.sign(MONTH, role="reviewer")
    example.plant.restate(MONTH, reason="Corrected")
    assert "the-manager" not in report() and example.plant.verify().ok


def test_a_typo_in_the_settings_is_shown_with_their_text_and_can_be_mended_there(example, signed_in):
    example.top["folders"] = {"reports": "agency"}
    example.take()
    (example.folder / "plant.toml").write_text(example.settings().replace('"Example"', "Example"))
    administrator = signed_in("administer")
    assert "Mend the settings" in administrator.get("/index.html").text
    for path in ("/setup", "/setup/plant", "/setup/sources/0", "/setup/instruments"):
        shown = administrator.get(path)
        assert (shown.status_code, shown.request.path, "text needs quotes" in shown.text) == (200, "/setup/text", True)
    saved = administrator.send(administrator.send(shown, text=example.settings()), reason="A typo")
    assert "The settings are saved" in saved.text and example.result().verdict == "complies"


def test_a_line_separator_in_a_comment_starts_no_line(example, signed_in):
    example.save_settings()
    hidden = '# A note\u2028folders = {site = "/elsewhere"}'
    assert "are saved" in signed_in("administer").send("/setup/text", text=example.settings() + hidden).text
    assert current_settings(example.folder)[1].folders.site == "site"


@pytest.mark.parametrize("has_data", [False, True])
def test_of_two_edits_that_are_confirmed_together_one_is_saved_and_the_other_is_told(example, signed_in, has_data):
    example.take() if has_data else example.save_settings().ingest([])
    people = [signed_in("administer") for _ in range(2)]
    edits = ['address = "1 Smelter Road"', 'permit_number = "P-1"']
    forms = [{"text": example.settings() + edit} for edit in edits]
    pages = [person.get("/setup/text") for person in people]
    if has_data:
        pages = [person.send(shown, **form) for person, shown, form in zip(people, pages, forms, strict=True)]
        forms = [{"reason": "Mine"}] * 2
    with ThreadPoolExecutor() as threads:
        with locked(example.folder):  # so that both are under way before either can save
            sending = [
                threads.submit(each.send, shown, **form) for each, shown, form in zip(people, pages, forms, strict=True)
            ]
            time.sleep(0.5)
        answers = [each.result().text for each in sending]
    text = (example.folder / "plant.toml").read_text()
    assert ["are saved" in answer for answer in answers] == [edit in text for edit in edits]
    assert sorted("nothing was" in answer for answer in answers) == [False, True]
