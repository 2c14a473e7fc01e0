import hashlib
import zipfile
from datetime import date

import openpyxl
import pytest
from pypdf import PdfReader
from pytest import approx

from pipeline.base.periods import HalfYear, Month
from potwatch import StoreError
from tests.support.example import LB_PER_TON, MONTH
from tests.support.hostile import HOSTILE, with_hostile_text
from tests.support.spreadsheets import recalculated


def text_of(pdf):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(pdf).pages).replace("\u200b", "").split())


def test_the_pdf_is_a_draft_until_the_month_is_closed(example):
    example.take()
    draft = example.plant.report(MONTH)[0]
    text = text_of(draft)
    for part in (
        "DRAFT",
        "Run 1 Run 2 Run 3 Average",
        "0.410",
        "Sample calculation",
        "Quality control",
        "Calibration status",
    ):
        assert part in text
    assert all(
        part in text
        for part in ("Deviations and waivers", "actual flow", "Signature", example.plant.verify().head_hash)
    )
    example.plant.close(MONTH)
    final = text_of(example.plant.report(MONTH)[0])
    assert "DRAFT" not in final and example.result().closing.head_hash in final and not draft.exists()


def test_a_moved_month_says_so_and_leaves_the_closed_report_alone(example):
    example.take()
    example.plant.close(MONTH)
    closed = example.plant.report(MONTH)[0]
    content = closed.read_bytes()
    example.source["roof_open_area_ft2"] *= 2
    assert "It would now be 0.820" in text_of(example.save_settings().report(MONTH)[0])
    assert closed.read_bytes() == content


def test_libreoffice_gets_every_figure_of_every_method(own_demo, tmp_path):
    month = sorted({entry.data["month"] for entry in own_demo.log(type="month.closed")})[14]  # has the leak correction
    path = own_demo.report(month)[1]
    theirs, ours = recalculated(path, tmp_path), openpyxl.load_workbook(path, data_only=True)
    totals = [source.total_lb_per_ton for whole in own_demo.month(month).sources for source in whole.parts]
    shown = [row[3] for row in theirs["Summary"].iter_rows(4, 3 + len(totals), values_only=True)]
    assert list(filter(None, shown)) == approx(list(filter(None, totals)), rel=1e-12)
    for sheet in ours.worksheets[2:]:
        values = [[cell.value for cell in each["D"][3:]] for each in (theirs[sheet.title], sheet)]
        assert values[0] == approx(values[1], rel=1e-12)


def test_the_workbooks_results_follow_its_inputs(example, tmp_path):
    def double_the_tonnage_and_triple_the_fluoride(book):
        for row in (row for sheet in book.worksheets[2:] for row in sheet.iter_rows(4)):
            if factor := {"Al": 2, "m": 3}.get(row[2].value):
                row[3].value *= factor

    example.take()
    book = recalculated(example.plant.report(MONTH)[1], tmp_path, double_the_tonnage_and_triple_the_fluoride)
    assert book["Summary"]["D4"].value == approx(1.5 * LB_PER_TON)


def test_the_evidence_holds_the_originals_with_their_hashes(example):
    example.take()
    with zipfile.ZipFile(example.plant.report(MONTH)[2]) as archive:
        sums = dict(line.split("  ")[::-1] for line in archive.read("SHA256SUMS").decode().splitlines())
        assert sums == {name: hashlib.sha256(archive.read(name)).hexdigest() for name in archive.namelist()[:-1]}
    assert {hashlib.sha256(path.read_bytes()).hexdigest() for path in example.files()} <= set(sums.values())
    assert {"2026-04-draft.pdf", "2026-04-draft.xlsx", "plant.toml"} <= sums.keys()
    next((example.folder / "store/originals").iterdir()).write_text("altered")
    with pytest.raises(StoreError, match="was altered"):
        example.plant.report(MONTH)


def test_users_text_stays_text(example):
    pdf, workbook, evidence = with_hostile_text(example).report(MONTH)
    assert HOSTILE.replace(" ", "") in text_of(pdf).replace(" ", "")
    cells = [
        cell
        for sheet in openpyxl.load_workbook(workbook)
        for row in sheet.iter_rows()
        for cell in row
        if "1+1" in str(cell.value)
    ]
    assert len(cells) > 5 and {cell.data_type for cell in cells} == {"s"}
    assert not any(".." in name for name in zipfile.ZipFile(evidence).namelist())


def test_the_half_year_report_lists_the_excess_or_says_that_there_was_none(own_demo):
    halves = sorted(
        {f"{e.data['month'][:4]}-H{1 + (e.data['month'][5:] > '06')}" for e in own_demo.log(type="month.closed")}
    )
    said = []
    for half in halves:
        text, result = text_of(own_demo.report(half)[0]), own_demo.half_year(half)
        assert result.conclusion in text and all(f"{excess.figure:.3f}" in text for excess in result.excess_emissions)
        said += [excess.verdict for excess in result.excess_emissions]
    assert said == ["exemplary_band", "exceeds"]


def test_the_first_page_has_the_plants_address_and_trend_and_no_page_is_nearly_empty(own_demo):
    last = Month.of(date.today()) - 1
    for period in (last, last - 4, HalfYear.of(last - 6)):
        pages = [page.extract_text() for page in PdfReader(own_demo.report(str(period))[0]).pages]
        assert "1 Example Road · Permit DEMO-0001" in pages[0] and "The line is the limit" in pages[0]
        assert min(len(page.splitlines()) for page in pages) > 10


def test_a_script_that_no_font_has_gets_a_warning(example, caplog):
    example.top["name"] = "Smelter \u0378"  # it is not assigned, so no computer has a font for it
    example.take()
    assert "U+0378" in PdfReader(example.plant.report(MONTH)[0]).pages[0].extract_text()
    assert "print as boxes" in caplog.text
