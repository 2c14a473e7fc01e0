"""A start and a history, metric units, and what to do today."""

import re
import shlex
from pathlib import Path

import openpyxl
import pytest
import typer.main
from pypdf import PdfReader
from pytest import approx

from pipeline.methods.display import METRIC
from potwatch.cli.commands import app
from tests.support.clock import on
from tests.support.command import potwatch
from tests.support.example import LB_PER_TON, MONTH, raised

ENGLISH_UNITS = r"\d (lb/ton|lb/h|cfm|inHg|ft/min|dscf)(?![\w/]*\))"


def with_history(example, lb_per_ton=1.0):
    example.top["first_month"] = MONTH
    months = [f"2025-{n:02}" for n in range(5, 13)] + [f"2026-{n:02}" for n in range(1, 5)]
    example.others["past"] = [{"month": month, "total (kg/Mg)": lb_per_ton / 2} for month in months]


def test_nothing_before_the_first_month_is_incomplete_or_alerts(example):
    with_history(example)
    with on("2026-05-06"):
        example.take()
        assert [alert.title for alert in example.plant.run().alerts if "March" in alert.title] == []
    (march,) = example.plant.month("2026-03").sources
    assert (march.verdict, march.findings, march.reported_earlier_lb_per_ton) == ("not_due", (), 1)
    assert example.plant.half_year("2025-H2").sources[0].verdict == "not_due"
    assert "Reported earlier" in (example.folder / "site/trends.html").read_text(encoding="utf-8")


def test_past_results_count_in_a_rolling_limit_and_never_stand_in_for_a_later_month(example):
    with_history(example)
    example.source["extra_limits"] = [{"name": "Year", "period": "rolling_12", "lb_per_ton": 0.9}]
    (year,) = example.take().extra_limits
    assert (year.verdict, year.figure) == ("exceeds", approx((11 + LB_PER_TON) / 12))
    assert [each.check for each in year.findings] == ["month.reported_earlier"]
    assert example.result().reported_earlier_lb_per_ton is None


def test_a_later_first_month_hides_no_whole_test(example):
    example.top["first_month"] = "2026-06"
    example.scale_to(3)
    assert example.take().verdict == "exceeds"


def test_a_first_month_for_which_nothing_came_is_missing(example):
    example.top["first_month"] = "2026-02"
    with on("2026-04-28"):
        example.take()
        assert any("February 2026" in alert.title for alert in example.plant.run().alerts)


@pytest.mark.parametrize("cells", [{"reference": 0.98, "measured": "pass"}, {"measured": 0.98}])
def test_a_gas_meters_certificate_states_its_y(example, cells):
    example.drop(example.calibrations, instrument="DGM")
    example.calibrate("2026-03-31", "DGM", "certificate", **cells)
    assert example.take().total_lb_per_ton == approx(LB_PER_TON / 0.98)
    bare = [
        {
            "date": "2026-05-01",
            "instrument": "DGM",
            "check": "certificate",
            "setting": "",
            "reference": "",
            "measured": "pass",
        }
    ]
    assert "must give the Y" in example.send("bare.csv", bare).problems[0]


def test_a_metric_plant_reads_metric_everywhere(example):
    example.top["display_units"] = "kg/Mg"
    example.change(example.cassettes, {"run_id": "R1", "cassette_id": "C1"}, leak_rate_cfm=0.01, leak_vacuum_inhg=2)
    example.take()
    month, working = (potwatch(example.folder, verb, MONTH) for verb in ("month", "explain"))
    assert "kg/Mg" in month and "leaked 0.2832 L/min" in month and "20.32 kPa" in month
    assert "= 16.99011 m³ (600 ft³)" in working
    report = " ".join(page.extract_text() for page in PdfReader(example.plant.report(MONTH)[0]).pages)
    assert "kilograms of total fluorides" in report
    assert not re.search(ENGLISH_UNITS, month + working + report)


def test_only_figures_with_their_unit_are_converted():
    assert METRIC.text("R1 ft 3 in 95 °F, 1,000 tons and 2 lb/ton") == "R1 ft 3 in 35 °C, 907.2 t and 1 kg/Mg"


def test_a_fresh_workbook_has_the_plants_ids_and_units_and_is_taken(example):
    example.top["display_units"] = "kg/Mg"
    first, second = example.save_settings().workbook(), example.plant.workbook()
    book = openpyxl.load_workbook(second)
    assert first != second and book.sheetnames[0] == "Instructions"
    assert [cell.value for cell in book["Production"][3]] == ["Date", "Source", "Aluminum (tonnes)"]
    assert book["Runs"]["F2"].value == "DGM"
    book["Production"].append(["2026-04-01", "L1", 100])
    book.save(second)
    assert example.plant.ingest([second])[0].notices == ()
    assert example.plant.log(type="production")[0].data["values"]["aluminum_short_tons"] == approx(110.2311)


def test_the_commands_that_status_suggests_work_when_pasted_and_the_pages_follow(example):
    for row in example.cassettes:
        row["leak_vacuum_inhg"] = ""
    example.top["alerts"] = {"look_back_days": 3650}
    example.take()
    example.plant.run()
    for verb, shown in (("waive", "1 waived"), ("close", "waived, closed")):
        said = potwatch(None, "status", "--plant", example.folder)
        (pasted,) = [text for text in re.findall(r"`potwatch (.+?)`", said) if f" {verb} " in text and MONTH in text]
        potwatch(None, *shlex.split(pasted))
        assert shown in (example.folder / f"site/months/{MONTH}.html").read_text(encoding="utf-8")


def test_every_command_in_a_message_has_what_it_requires():
    sources = [
        p for name in ("pipeline", "potwatch", "dashboards") for p in (Path(__file__).parents[2] / name).rglob("*.py")
    ]
    lines = [line for path in sources for line in path.read_text(encoding="utf-8").splitlines() if '"""' not in line]
    commands = {text for line in lines for text in re.findall(r"`potwatch ([a-z][^`]*)`", line) if "--help" not in text}
    root = typer.main.get_command(app)
    assert len(commands) > 15
    for text in commands - {"airflow --export"}:
        name, *arguments = shlex.split(re.sub(r"\{.*?\}|NUMBER\.\.\.", "1", text))
        root.commands[name].make_context(name, arguments)


def test_an_edit_that_moves_a_closed_month_is_named_with_how_to_date_it(example):
    assert raised(example.take()) == {}
    example.plant.close(MONTH)
    example.source["roof_open_area_ft2"] = 20000
    (alert,) = [each for each in example.save_settings().run().alerts if "has moved" in each.title]
    assert "The edit of roof_open_area_ft2" in alert.what and "[[sources.changes]]" in alert.what
