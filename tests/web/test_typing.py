"""What is typed passes the same gates as a file, is kept as an original, and can be corrected."""

import io
import re
import zipfile
from html import unescape

import pytest
from pytest import approx

from potwatch.web.typed_workbooks import write_workbook
from tests.support.example import LB_PER_TON, MONTH, raised

SCAN = b"%PDF-1.4 a scan"


def rows(section, names, *lines):
    return {
        f"{section}-{n}-{name}": str(text)
        for n, line in enumerate(lines)
        for name, text in zip(names.split(), line, strict=True)
    }


def as_shown(page):
    """Return the page's fields as a browser would send them."""
    fields = re.findall(r'<input name="([^"]+)"[^>]*? value="([^"]*)"', page.text)
    for name, options in re.findall(r'<select name="([^"]+)"(.*?)</select>', page.text, re.DOTALL):
        fields.append(
            (name, (re.findall(r'value="([^"]*)" selected', options) or re.findall(r'value="([^"]*)"', options))[0])
        )
    return {unescape(name): unescape(value) for name, value in fields}


def typed(person, page, **fields):
    page = person.get(page) if isinstance(page, str) else page
    return person.send(page, **as_shown(page) | fields)


def values(example, event_type):
    return [entry.data["values"] for entry in example.plant.log(type=event_type)]


RUN = {"start": f"{MONTH}-21T08:00", "end": f"{MONTH}-24T08:00", "meter_start": "1000", "meter_end": "1600"}
RUN |= {"meter_temp": "66; 70", "barometer": "29.93", "max_vacuum": "6"}
RUN |= rows("cassettes", "cassette_id leak_rate leak_vacuum", *((f"C{n}", 0, 10) for n in range(1, 9)))
QC = {"technique": "automated", "standard_count": "5", "correlation": "0.999"}
QC |= rows("QC", "true found", (2, 2), (8, 8), (16, 16), (10, 10), ("", "<0.05"))


def test_a_run_and_its_lab_report_are_typed_and_their_scan_is_evidence(example, signed_in):
    example.drop_run("R3")
    example.take()
    person = signed_in("enter")
    person.send(typed(person, "/type/field-sheet", **RUN, scan=(io.BytesIO(SCAN), "paper.pdf")))
    results = rows("results", "particulate gaseous", *[(125, 250)] * 8)
    person.send(typed(person, "/type/lab-report", batch_id="WO-7", **results, **QC))
    result = example.result()
    assert (result.total_lb_per_ton, result.open_holds) == (approx(LB_PER_TON), 0)
    names = zipfile.ZipFile(example.plant.report(MONTH)[2]).namelist()
    assert sum(name.endswith("paper.pdf") or "Typed" in name for name in names) == 3 and example.plant.verify().ok
    next(path for path in (example.folder / "store/originals").iterdir() if path.read_bytes() == SCAN).unlink()
    assert not example.plant.verify().ok


def test_a_typed_number_never_passes_through_a_files_conventions(example, signed_in):
    example.top |= {"decimal_mark": ",", "date_order": "dmy"}
    example.save_settings()
    person = signed_in("enter")
    days = rows("tonnage", "date aluminum", ("2026-06-01", "12.125"), ("6/13/2026", "12,5"))
    person.send(typed(person, "/type/tonnage", **days))
    read = [(row["date"], row["aluminum_short_tons"]) for row in values(example, "production")]
    assert read == [("2026-06-01", 12.125), ("2026-06-13", 12.5)]
    person.send(
        person.send(
            "/calibrate?instrument=DGM",
            date="2026-06-01",
            stage="as_found",
            **{"setting-0": "1", "measured-0": "1.012"},
        )
    )
    assert values(example, "calibration")[0]["measured"] == 1.012


@pytest.mark.parametrize(("mark", "short_tons"), [(",", 1.25), (".", 1250)])
def test_a_comma_that_could_be_either_is_asked_about(example, signed_in, mark, short_tons):
    example.save_settings()
    person = signed_in("enter")
    asked = typed(person, "/type/tonnage?month=2026-06", **{"tonnage-0-aluminum": "1,250"})
    assert asked.status_code == 400 and "A comma in these figures" in asked.text
    person.send(typed(person, asked, comma=mark))
    assert [row["aluminum_short_tons"] for row in values(example, "production")] == [short_tons]


def test_the_gates_verdict_stands_at_its_field_and_nothing_typed_is_lost(example, signed_in):
    example.save_settings()
    shown = typed(signed_in("enter"), "/type/field-sheet", **RUN | {"meter_end": "900", "cassettes-2-leak_rate": "-1"})
    marked = re.findall(r'name="([^"]+)"[^>]*aria-invalid', shown.text)
    assert marked == ["meter_end", "cassettes-2-leak_rate"] and as_shown(shown)["meter_temp"] == "66; 70"


def test_a_correction_changes_adds_and_removes_rows_in_one_decision(example, signed_in):
    example.save_settings()
    person = signed_in("decide")
    days = rows("tonnage", "date aluminum", ("2026-06-01", 100), ("2026-06-02", 200), ("2026-06-03", 300))
    person.send(typed(person, "/type/tonnage", **days, **{"unit-Tonnage": "tonnes"}))
    for changes in ({"tonnage-0-aluminum": "110"}, {"tonnage-1-date": "2026-06-04"}):
        form = person.get(re.findall(r'href="(/correct/\w+)"', person.get("/data.html").text)[0])
        assert as_shown(form)["unit-Tonnage"] == "tonnes"
        person.send(person.send(typed(person, form, **changes)), reason="Misread")
    assert {conflict.status for conflict in example.plant.conflicts()} == {"accepted"}
    with person.client.application.extensions["potwatch"].view() as view:
        standing = {
            key[0]: facts[-1].values["aluminum_short_tons"]
            for key, facts in view.results.state.facts["production"].items()
        }
    assert standing == approx({"2026-06-01": 121.254, "2026-06-03": 330.693, "2026-06-04": 220.462}, rel=1e-5)


def test_a_stack_test_and_past_results_are_typed(example, signed_in):
    example.top["first_month"] = MONTH
    example.source |= {"primary_devices": ["S1"], "uncontrolled": False}
    example.save_settings()
    person = signed_in("enter")
    runs = rows("stack runs", "date fluoride", *[("2026-02-03", 0.5)] * 3)
    person.send(typed(person, "/type/stack-test", **runs, **{"unit-Emission rate": "kg/h"}))
    person.send(typed(person, "/type/past-results", **{"results-11-total": "1.125"}))
    assert [(row["run_id"], row["fluoride_lb_per_hour"]) for row in values(example, "stack")][2] == (
        "S1 2026-02-03 run 3",
        approx(1.10231, rel=1e-5),
    )
    assert [row["total_lb_per_ton"] for row in values(example, "past_result")] == [1.125]


def test_a_lost_cassette_is_a_button(example, signed_in):
    example.drop_run("R3")
    example.add_run("R3", f"{MONTH}-21 08:00", count=9)
    example.drop(example.lab, run_id="R3", cassette_id="C9")
    assert example.take().runs[2].status == "pending"
    person = signed_in("enter")
    page = person.get(re.findall(r'href="\.\.(/runs/[^"]+)">R3', person.get(f"/months/{MONTH}.html").text)[0])
    assert "This cassette was lost" in page.text
    person.send(person.send(page))
    run = example.result().runs[2]
    assert (run.status, run.cassettes_used, raised(run, notes=True).get("cassette.lost"), raised(run)) == (
        "valid",
        8,
        "note",
        {},
    )


def test_cassettes_that_are_typed_with_no_leak_check_are_taken_and_held(example, signed_in):
    example.drop_run("R3")
    example.take()
    person = signed_in("enter")
    unchecked = {name: "" if "leak" in name else text for name, text in RUN.items()}
    person.send(typed(person, "/type/field-sheet", **unchecked))
    results = rows("results", "particulate gaseous", *[(125, 250)] * 8)
    person.send(typed(person, "/type/lab-report", batch_id="WO-7", **results, **QC))
    result = example.result()
    assert (result.total_lb_per_ton, raised(result.runs[2])) == (approx(LB_PER_TON), {"leak.unchecked": "hold"})


def test_a_typed_tab_of_no_known_kind_refuses_its_sheet_and_is_never_left_out(example):
    example.take()
    path = example.folder / "files" / "typed.xlsx"
    tonnage = [{"date": "2026-06-01", "source": "L1", "aluminum (short tons)": 168}]
    write_workbook(path, {"days": tonnage, "cassettes": [{"run_id": "R9", "cassette_id": "C1"}]})
    (report,) = example.plant.ingest([path])
    assert not report.ok and "cassettes" in report.problems[0]


def test_a_slip_of_unit_is_named_before_it_is_confirmed(example, signed_in):
    example.drop(example.lab, run_id="R3")
    example.take()
    in_milligrams = rows("results", "total", *[(0.375,)] * 8)
    shown = typed(signed_in("enter"), "/type/lab-report", batch_id="WO-7", **in_milligrams, **QC)
    doubts = shown.text.partition("It would raise doubts")[2]
    assert "R3: The concentration is" in doubts and example.result().runs[2].status == "pending"


def test_a_run_with_a_meter_for_each_cassette_is_typed_with_no_adding_up(example, signed_in):
    example.drop_run("R3")
    for number in range(1, 9):
        example.add_instrument(f"M{number}", "gas_meter")
    example.take()
    person = signed_in("enter")
    readings = ((f"M{number}", 100 * number, 100 * number + 75) for number in range(1, 9))
    own_meters = rows("cassettes", "own_meter_id own_meter_start own_meter_end", *readings)
    person.send(typed(person, "/type/field-sheet", **RUN | own_meters | {"meter_start": "", "meter_end": ""}))
    results = rows("results", "particulate gaseous", *[(125, 250)] * 8)
    person.send(typed(person, "/type/lab-report", batch_id="WO-7", **results, **QC))
    result = example.result()
    assert (result.total_lb_per_ton, result.open_holds) == (approx(LB_PER_TON), 0)
    assert [row["own_meter_id"] for row in values(example, "cassette")[-8:]] == [f"M{n}" for n in range(1, 9)]
