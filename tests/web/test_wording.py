"""Pages speak to the person who is looking."""

import ast
import re
from datetime import UTC, date, datetime
from html import unescape
from pathlib import Path

import time_machine
from pypdf import PdfReader

from dashboards.browser_words import for_the_browser
from tests.support.example import MONTH

OF_A_TERMINAL = re.compile(
    r"`potwatch|potwatch (run|waive|close|void|verify|log|month|accept)\b|\binbox\b|plant\.toml|\[ids\]"
)
ROOT = Path(__file__).parents[2]
ADVISERS = (
    "pipeline/rules/checks.py",
    "pipeline/results/todo",
    "pipeline/intake",
    "pipeline/validation",
    "expectations",
)


def words(page):
    main = re.sub(r"(?s)<script.*?</script>", "", page.text.partition("<main")[2])
    return unescape(re.sub(r"<[^>]+>", " ", main))


def pdf_text(example):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(example.plant.report(MONTH)[0]).pages).split())


def test_no_message_in_the_source_keeps_a_command_the_inbox_or_the_settings_file():
    left = []
    for path in (path for name in ADVISERS for path in [*(ROOT / name).rglob("*.py"), ROOT / name] if path.is_file()):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        texts = [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and node not in docstrings]
        left += [
            text
            for text in texts
            if isinstance(text, str) and " " in text and OF_A_TERMINAL.search(for_the_browser(text))
        ]
    assert left == []


def test_no_page_of_a_troubled_plant_names_them(example, signed_in):
    example.change(example.cassettes, {"run_id": "R1"}, leak_vacuum_inhg="")
    example.drop(example.runs, run_id="R2")
    example.drop(example.lab, run_id="R3")
    example.take()
    example.send("odd.csv", "a,b\n1,2\n")
    example.send("more.csv", [example.production[40] | {"aluminum_short_tons": 100}])
    example.plant.run()
    person = signed_in("administer")
    seen, waiting = set(), ["/index.html", "/bring", "/setup", f"/decide/close?month={MONTH}"]
    while waiting:
        page = person.get(path := waiting.pop())
        seen.add(path)
        assert page.status_code < 500 and not OF_A_TERMINAL.search(words(page)), path
        links = re.findall(r'href="(?:\.\.)?/?((?:\w+/)?[\w-]+\.html|type/[\w-]+|refused\?[^"]+)', page.text)
        waiting += {f"/{each}" for each in links if "months/" not in each or MONTH in each} - seen - set(waiting)
    assert len(seen) > 15


def test_one_cause_is_one_row_and_the_count_agrees(example, signed_in):
    example.qc.clear()
    example.take()
    page = signed_in("view").get(f"/months/{MONTH}.html")
    assert words(page).count("Open hold") == words(page).count("Lab QC missing.") == 1 and "1 open hold," in page.text
    assert pdf_text(example).count("Lab QC missing") == 1


def test_days_are_the_plants_and_a_restatement_says_what_moved(example, signed_in):
    with time_machine.travel(datetime(2026, 5, 6, 2, 30, tzinfo=UTC)):
        example.take()
        example.plant.close(MONTH)
        example.plant.sign(MONTH, role="reviewer")
        assert "closed by tester on 2026-05-05" in pdf_text(example) and "2026-05-05 21:30 CDT" in pdf_text(example)
        person = signed_in("decide")
        assert "by tester on 5 May 2026" in person.get(f"/months/{MONTH}.html").text
        example.send("again.csv", [example.lab[0] | {"fluoride_ug": 3375}])
        example.plant.accept(file="again.csv", reason="Reissued")
        shown = words(person.get(f"/decide/restate?month={MONTH}"))
    assert "Total: from 0.41017 lb/ton to 0.54689 lb/ton" in shown and "is 3375 here, and the record had 375" in shown
    assert "Run R1: from" in shown and "Run R2" not in shown


def test_a_failed_calibration_shows_in_its_month_and_a_hand_read_barometer_is_no_sensor(example, signed_in):
    example.add_instrument("BARO", "barometer", unit="inHg")
    example.calibrate(date.fromisoformat(f"{MONTH}-28"), "A1", "certificate", measured="fail")
    example.take()
    page = signed_in("view").get(f"/months/{MONTH}.html")
    assert re.search(r"Failed calibrations.*A1, 28 \w+ 2026.*R1, R2, R3", words(page), re.DOTALL)
    assert "BARO" not in page.text and re.search(rf"Failed calibrations .* A1 {MONTH}-28", pdf_text(example))
