"""The pages in real Chromium, with the network blocked."""

import re
import shutil
from datetime import UTC, datetime, timedelta
from html import unescape
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
from plotly import graph_objects

from dashboards.charts import trends
from dashboards.charts.sensor_traces import thinned
from pipeline.base.periods import Month
from potwatch import Plant, publish_fleet
from tests.support.command import potwatch
from tests.support.hostile import HOSTILE, with_hostile_text


@pytest.fixture
def visit(browser):
    """Opens a file. Any console error, dialog or request to the network fails the test."""
    context, trouble = browser.new_context(offline=True), []
    page = context.new_page()
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("dialog", lambda dialog: (trouble.append("a dialog"), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url))

    def go(path, width=1280):
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(Path(path).as_uri())
        page.wait_for_function(
            "[...document.querySelectorAll('.chart')].every(chart => chart.querySelector('.trace, .hm'))"
        )
        return page

    go.page = page
    yield go
    context.close()
    assert trouble == []


CLIPPED_LABELS = """[...document.querySelectorAll('.chart text')].filter(label => {
    const own = label.getBoundingClientRect(), chart = label.closest('.chart').getBoundingClientRect();
    return own.width && (own.left < chart.left - 1 || own.right > chart.right + 1
        || own.top < chart.top - 1 || own.bottom > chart.bottom + 1);
}).map(label => label.textContent)"""
KINDS_OF_PAGE = {
    "index.html": 4,
    "trends.html": 16,
    "months.html": 0,
    "calibrations.html": 6,
    "deadlines.html": 0,
    "data.html": 1,
    "files/1.html": 0,
    "months/{last}.html": 1,
    "runs/l1-l1-{last}-2-*": 5,
    "runs/l2-l2-{last}-1-*": 5,
    "runs/g3-g3-{last}-1-*": 2,
    "runs/l1-l1-scrubber-*": 0,
}


def last_month(plant):
    return Month.of(plant.calibrations().on) - 1


@pytest.mark.parametrize("pattern", KINDS_OF_PAGE)
def test_every_kind_of_page_draws_its_charts_and_fits_a_phone(demo, visit, pattern):
    path = next((demo.folder / "site").glob(pattern.format(last=last_month(demo))))
    page = visit(path, width=375)
    assert (
        page.locator(".chart .main-svg .xtitle").count()
        == page.locator(".chart .ytitle").count()
        == KINDS_OF_PAGE[pattern]
    )
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert page.evaluate(CLIPPED_LABELS) == []
    assert page.evaluate("'Plotly' in window") == bool(KINDS_OF_PAGE[pattern])
    assert page.locator("#stale").is_hidden() and "made up" in page.inner_text("header")
    for figure in page.locator("script[type='application/json']").evaluate_all(
        "found => found.map(each => JSON.parse(each.textContent))"
    ):
        graph_objects.Figure(figure)  # raises on anything that Plotly does not know


def test_the_pages_show_the_commands_figures_in_either_unit(demo, visit):
    last = last_month(demo)
    totals = [source["total_lb_per_ton"] for source in potwatch(demo.folder, "month", last, "--json")["sources"]]
    assert all(
        f"{total:.3f}" in visit(demo.folder / f"site/months/{last}.html").inner_text("main") for total in totals[:3]
    )
    page = visit(demo.folder / "site/index.html")
    for unit, factor in (("lb/ton", 1), ("kg/Mg", 0.5)):
        page.click(f"button[value='{unit}']")
        assert page.locator(".big").first.inner_text() == f"{factor * totals[0]:.3f} {unit}"
        drawn = page.evaluate("document.querySelector('.chart').data.slice(0, 2).map(trace => trace.y.at(-2))")
        assert (
            sum(drawn) == pytest.approx(factor * totals[0], rel=1e-5)
            and unit in page.locator(".ytitle").first.text_content()
        )
    assert "L2-FM is overdue" in page.inner_text("#to-do")


def dead_links(site):
    found = []
    for page in site.rglob("*.html"):
        for link in re.findall(r'(?:href|src)="([^"]+)"', page.read_text(encoding="utf-8")):
            path, _, anchor = unescape(link).partition("#")
            target = page.parent / unquote(path) if path else page
            if not link.startswith("data:") and not (
                target.is_file() and (not anchor or f'id="{anchor}"' in target.read_text(encoding="utf-8"))
            ):
                found.append((page.name, link))
    return found


def test_no_link_is_dead(demo):
    assert dead_links(demo.folder / "site") == []


def test_an_old_page_says_so(demo, visit):
    visit.page.clock.install(time=datetime.now(UTC) + timedelta(days=5, hours=1))
    assert "5 days old" in visit(demo.folder / "site/index.html").inner_text("#stale")


def test_an_empty_plant_is_helped_and_never_shown_as_complying(tmp_path, visit):
    Plant(tmp_path).init()
    site = Plant(tmp_path).run().page.parent
    assert all(
        text in visit(site / "index.html").inner_text("main")
        for text in ("compliance cannot be shown", "workbook.xlsx")
    )
    assert not any("Complies" in visit(path).inner_text("main") for path in site.rglob("*.html"))
    assert dead_links(site) == []


def test_a_closed_month_that_would_now_exceed_leads_the_overview(example, visit):
    example.take()
    example.plant.close("2026-04")
    example.source["roof_open_area_ft2"] *= 10
    site = example.save_settings().run("2026-05-02").page.parent
    assert "L1 is over the limit" in visit(site / "index.html").inner_text("h1")
    assert "It would now be 4.102" in visit(site / "months/2026-04.html").inner_text("main")
    example.plant.retract("runs.csv", reason="All wrong")
    assert dead_links(example.plant.run("2026-05-02").page.parent) == []


def test_users_text_stays_text(example, visit):
    site = with_hostile_text(example).run("2026-05-02").page.parent
    labels = []
    for path in (*site.rglob("*.html"), publish_fleet([example.folder], example.folder / "all")):
        page = visit(path)
        assert page.locator("main img, main b, .chart a").count() == 0
        if path == site / "months/2026-04.html":
            assert HOSTILE in page.inner_text("main")
        if path.parent.name == "runs":
            labels += page.locator(".chart text").all_text_contents()
    assert (site / "months/2026-04.html").exists()
    assert HOSTILE in labels and dead_links(site) == []


def test_one_page_across_plants_shows_the_one_that_never_ran(demo, tmp_path, visit):
    text = visit(publish_fleet([demo.folder, tmp_path / "silent"], tmp_path / "all"), width=375).inner_text("main")
    assert text.index("No results") < text.index("Not settled") and dead_links(tmp_path / "all") == []


def test_thinning_keeps_spikes_and_gaps():
    minutes = [minute for minute in range(1, 40_001) if not 20_000 < minute <= 20_030]
    values = [{777: 5000.0, 30_001: -900.0}.get(minute, 250.0 + minute % 7) for minute in minutes]
    kept = thinned(np.array(minutes) * 60, np.array(values), (0, 40_000 * 60), 900, buckets=300)
    known = [value for value in kept.values if value is not None]
    assert (max(known), min(known), kept.values.count(None)) == (5000, -900, 1)
    assert len(kept.values) <= 601 and kept.gaps_s == [(20_000 * 60, 20_031 * 60)]


@pytest.mark.parametrize("pattern", ["index.html", "trends.html", "calibrations.html", "data.html", "runs/l1-l1-2*"])
def test_no_label_of_a_chart_is_clipped_on_a_wide_screen(demo, visit, pattern):
    assert visit(min((demo.folder / "site").glob(pattern))).evaluate(CLIPPED_LABELS) == []


def test_a_month_with_no_figure_is_not_drawn_at_zero(example):
    example.take()
    months = [(Month.parse(text), example.plant.month(text).sources[0]) for text in ("2026-03", "2026-04", "2026-05")]
    for trace in trends.against_the_limit(months, rolling=[None] * 3)["data"]:
        assert trace["name"] == "Stacks" or 0 not in trace["y"]
        if trace["type"] == "bar":
            assert (trace["y"][0], trace["y"][2]) == (None, None)


def charts_on(site):
    pages = (*site.glob("runs/*"), site / "months/2026-04.html", site / "data.html")
    return {page.name: re.findall('application/json">(.*?)</script>', page.read_text("utf-8")) for page in pages}


def test_a_redrawn_site_has_the_charts_and_due_dates_of_one_drawn_from_nothing(example):
    later_readings = example.readings[100:200]
    del example.readings[100:200]
    example.plant.ingest(example.files())
    site = example.plant.run().page.parent
    example.calibrate("2026-06-01", "A1", "certificate", measured="pass")
    for change in (
        lambda: example.send("later.csv", later_readings),
        lambda: example.plant.exclude("A1", "2026-04-11 10:00", "2026-04-12 10:00", reason="Iced"),
        lambda: example.plant.retract("later.csv", reason="The wrong logger"),
        lambda: example.send("checks.csv", example.calibrations),
    ):
        change()
        example.plant.run()
        redrawn = charts_on(site), re.findall("DTSTART.*", (site / "calendar.ics").read_text("utf-8"))
        shutil.rmtree(site)
        example.plant.run()
        assert redrawn == (charts_on(site), re.findall("DTSTART.*", (site / "calendar.ics").read_text("utf-8")))


def test_a_file_that_is_taken_by_hand_redraws_the_site_and_a_damaged_page_is_drawn_again(example):
    lab, example.lab = example.lab, []
    example.take()
    page = example.plant.run().page.parent / "months/2026-04.html"
    example.send("lab.csv", lab)
    assert "0.410" in page.read_text("utf-8")
    example.plant.run()
    for damaged, text in ((page, "0.410"), (page.parents[1] / "calendar.ics", "END:VCALENDAR")):
        damaged.write_text("Cut short")
        example.plant.run()
        assert text in damaged.read_text("utf-8")
