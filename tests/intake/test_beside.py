"""What stands beside a value is read, or refuses the file. It never gives another number."""

import io
import random
import subprocess
import zipfile
from datetime import UTC, date, datetime

import pytest
import xlsxwriter
from pytest import approx

from tests.support.example import csv_text
from tests.support.forms import workbook
from tests.support.programs import program
from tests.support.seeds import seeds

IDS = "batch_id,run_id,cassette_id"
LAB = f"{IDS},fraction"


def recorded(example, kind, *names):
    return [tuple(entry.data["values"][name] for name in names) for entry in example.plant.log(type=f"{kind}.recorded")]


def masses(example):
    return recorded(example, "lab_result", "fluoride_ug", "qualifier")


def drawn(draw, **options):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True} | options) as book:
        draw(book)
    return content.getvalue()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{LAB},Result (mg/L),Extract Vol (mL),Dil. Factor\nB,R,C1,total,6,50,1:10", [(3000, None)]),
        (f"{LAB},Result,Units,Extract (mL)\nB,R,C1,total,3,mg,\nB,R,C2,total,6,mg/L,50", [(3000, None), (300, None)]),
        (f"{LAB},Result,,RL\nB,R,C1,total,ND,mg,0.005", [(5, "<")]),
        (f"{LAB},Result\n,,,,(mg)\nB,R,C1,total,3", [(3000, None)]),
        (f"Results in mg\n{LAB},Result\nB,R,C1,total,3", [(3000, None)]),
        (f"{LAB},Parameter,Result (ug)\nB,R,C1,total,Fluoride,7\nB,R,C2,total,Sulfate,40", [(7, None)]),
        (f"{LAB},fluoride_ug,detect_flag\nB,R,C1,total,5,N\nB,R,C2,total,9,Y", [(5, "<"), (9, None)]),
        (f"{LAB},Sample Type,fluoride_ug\nB,R,C1,total,Duplicate,5\nB,R,C1,total,Sample,9", [(9, None)]),
        (f"{LAB},fluoride_ug,Valid\nB,R,C1,total,5,0\nB,R,C2,total,9,1", [(9, None)]),
        (f"{IDS},Particulate F (ug),Gaseous F (mg)\nB,R,C1,100,0.275", [(100, None), (275, None)]),
        (f"{LAB},fluoride_ug,Comments,Crew\nB,R,C1,total,5,mg,C", [(5, None)]),
    ],
)
def test_a_labs_marks_are_read(example, text, expected):
    report = example.send("lab.csv", text + "\n")
    assert report.ok and masses(example) == expected, report


@pytest.mark.parametrize(
    ("text", "words", "settled"),
    [
        (f"{LAB},fluoride_ug,Units\nB,R,C1,total,3,mg", "is not the unit of", {"columns": {"Units": "ignore"}}),
        (f"{LAB},fluoride_ug,Status\nB,R,C1,total,3,V", '"V" = "good"', {"codes": {"Status": {"V": "good"}}}),
        (f"{LAB},fluoride_ug,Multiplier\nB,R,C1,total,3,10", "would change", {"columns": {"Multiplier": "dilution"}}),
        (
            "date,source,tonnes,Crucible\n2026-04-01,L1,80,1\n2026-04-01,L1,80,2",
            "add them up",
            {"columns": {"Crucible": "shift"}},
        ),
        (
            "date,line,Output\n2026-04-01,L1,80",
            "Production, which also needs: aluminum_short_tons",
            {"columns": {"Output": "aluminum_short_tons"}},
        ),
        ("station,valid,A1\nX,2026-07-14 10:00,250", '"valid" = "timestamp"', {"columns": {"valid": "timestamp"}}),
        ("timestamp,A1,A1 flag\n2026-07-14 10:00,250,1", "convention", {"quality": "one_is_good"}),
        (
            "timestamp,A1,Zone\n2026-07-14 10:00,250,EST",
            "no zone of the plant's",
            {"codes": {"Zone": {"EST": "-05:00"}}},
        ),
        ('#,"Date Time, GMT-06:00",T1\n1,14/03/26 01:00:00 PM,95', "date_order", {"date_order": "dmy"}),
    ],
)
def test_a_refusals_advice_works_when_followed(example, text, words, settled):
    assert words in " ".join(example.send("file.csv", text + "\n").problems)
    example.top |= settled
    assert example.send("file.csv", text + "\n").ok


def test_a_data_row_is_never_quoted_as_the_header(example):
    assert "Found: 'Datum', 'Menge'." in example.send("p.csv", "Datum,Menge\n2026-04-01,80,x\n").problems[0]


@pytest.mark.parametrize(
    "text",
    [
        "date,Shift,source,aluminum_short_tons\n2026-04-01,A,L1,84\n2026-04-01,B,L1,84\n2026-04-01,Total,L1,168",
        "date,aluminum_short_tons\n2026-04-01 06:00,84\n2026-04-01 18:00,84",
        "date,source,aluminum_short_tons\n2026-04-01,L1,168\n2026-04-01,L1,168",
        "date,source,Production,Unit\n2026-04-01,L1,336000,lb",
        "date,source,Type,aluminum_short_tons\n2026-04-01,L1,Budget,220\n2026-04-01,L1,Actual,168",
        "-----\n|Date|Time|Line|Short tons|\n|-----|\n"
        "|14.04.2026|06:00|L1|170,5|\n|14.04.2026|07:00|L1|2,5-|\n|*| | |168|",
    ],
)
def test_a_days_tonnage(example, text):
    assert example.send("p.csv", text + "\n").ok and recorded(example, "production", "aluminum_short_tons") == [(168,)]


@pytest.mark.parametrize(
    "text",
    [
        "Date-Time (CST),A1\n2026-07-14 09:00,250",
        "timestamp,A1\nUTC,ft/min\n2026-07-14 15:00,250",
        "timestamp,A1\n2026-07-14 10:00 CDT,250",
        "Time zone: UTC\ntimestamp,A1\n2026-07-14 15:00,250",
        "timestamp,tz,A1\n2026-07-14 17:00,Europe/Oslo,250",
        "date,time,,A1\n2026-07-14,3:00,PM,250".replace("time,", "time (UTC),"),
        "date,time,A1\n2026-07-14,10.00,+ 250",
        "timestamp,A1\n2026-07-14 1000,250",
        "timestamp,A1\n1784041200,250",
        "T1 time,T1,A1 time,A1\n2026-07-14 08:00,95,2026-07-14 10:00,250\n2026-07-14 09:00,95,,",
        "timestamp,A1,Status,A2,Status\n2026-07-14 10:00,250,Good,1,Bad\n2026-07-14 10:15,1,Bad,1,Good",
        "timestamp,tag,value,IsValid\n2026-07-14 10:00,A1,250,True\n2026-07-14 10:15,A1,0,False",
    ],
)
def test_one_valid_reading_at_ten_in_chicago(example, text):
    report = example.send("roof.csv", text + "\n")
    held = example.plant.readings().instruments[0]
    assert (held.valid, held.mean, held.last) == (1, 250, datetime(2026, 7, 14, 15, tzinfo=UTC)), report


def test_midnight_under_the_old_date_ignored_columns_and_a_column_that_is_all_invalid(example):
    text = "timestamp,A1,A2,Battery\n2026-03-14 23:45,1,NAN,12\n2026-03-14 00:00,1,NAN,12\n"
    notices = " ".join(example.send("roof.csv", text).tables[0].notices)
    assert example.plant.readings().instruments[0].last == datetime(2026, 3, 15, 5, tzinfo=UTC)
    assert "'Battery'" in notices and "every value of A2 is invalid: they are NAN or error codes" in notices


def test_sheets_and_loggers_agree_on_a_zones_rules(example):
    example.top["timezone"] = "America/Vancouver"
    example.send("runs.csv", [example.runs[0] | {"start": "2026-11-20 08:00", "end": "2026-11-21 08:00"}])
    example.send("roof.csv", "timestamp,A1\n2026-11-20 08:00,250\n")
    assert recorded(example, "run", "start") == [(example.plant.readings().instruments[0].first.isoformat(),)]


def marked_book(book):
    """Merged headers and a merged dilution, a struck row, a hidden row, a hidden tab and a summary."""
    sheet = book.add_worksheet("R1")
    for column, name in enumerate(("batch_id", "cassette_id", "Extract (mL)", "DF")):
        sheet.merge_range(0, column, 1, column, name)
    sheet.merge_range(0, 4, 0, 5, "Fluoride")
    sheet.write_row(1, 4, ["Particulate (mg/L)", "Gaseous (mg/L)"])
    for row in (2, 3, 4):
        sheet.write_row(row, 0, ["B", f"C{row}", 50, None, 1, row], book.add_format({"font_strikeout": row == 4}))
    sheet.merge_range(2, 3, 4, 3, 10, book.add_format())
    sheet.set_row(3, None, None, {"hidden": True})
    budget = book.add_worksheet("Sheet2")
    budget.write_row(0, 0, ["date", "source", "tonnes"])
    budget.write_row(1, 0, ["2026-04-01", "L1", 220])
    budget.hide()
    book.add_worksheet("Summary").write_row(0, 0, ["Month", "source", "tonnes"])


@pytest.mark.parametrize("form", ["xlsx", "xls", "ods"])
def test_a_workbooks_marks_in_every_format(example, tmp_path, form):
    path = example.file("lab.xlsx", drawn(marked_book))
    if form != "xlsx":
        command = [program("soffice"), f"-env:UserInstallation={(tmp_path / 'office').as_uri()}", "--headless"]
        subprocess.run([*command, "--convert-to", form, "--outdir", path.parent, path], check=True, capture_output=True)
    (report,) = example.plant.ingest([path.with_suffix(f".{form}")])
    assert [mass for mass, _ in masses(example)] == [500, 1000, 500, 1500], report
    told = " ".join([*report.notices, *report.tables[0].notices])
    assert all(words in told for words in ("hidden tab", "struck", "hidden, as by a filter", "'Summary'"))
    assert not example.plant.log(type="production")


def test_a_formula_without_a_result_refuses_only_where_it_is_read(example):
    def book(tons):
        return workbook(
            {"L1": [["date", "tonnes"], [date(2026, 4, 1), tons], ["Total", "=SUM(B2)"]]}, strings_to_formulas=True
        )

    assert "formula" in example.send("a.xlsx", book("=80*2")).problems[0] and example.send("b.xlsx", book(160)).ok


def test_each_file_of_a_zip_is_taken_by_itself(example):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("../April/runs.csv", csv_text(example.runs))
        archive.writestr("note.pdf", "%PDF-1.7")
    reports = example.plant.ingest([example.file("month.zip", content.getvalue())])
    assert [(r.name, r.outcome) for r in reports] == [
        ("runs.csv", "taken"),
        ("note.pdf", "refused"),
        ("month.zip", "taken"),
    ]
    assert (example.folder / "refused" / "note.pdf").exists() and example.plant.verify().ok


def moved_meanings(chance):
    """Two results of 3,000 µg, with each part of their meaning in a place of the seed's choosing."""
    header = ["batch_id", "run_id", "cassette_id", "fraction", "Result", "extract_ml"]
    rows, units, title, tab, merged = [["B", "R1", name, "total", 6, 50] for name in ("C1", "C2")], {}, [], "Lab", []

    def column(names, value):
        position = chance.randint(0, len(header))
        header.insert(position, chance.choice(names))
        for row in rows:
            row.insert(position, value)

    unit = chance.choice(["mg/L", "ug/ml", "mg/ml"])
    for row in rows:
        row[4] = 0.006 if unit == "mg/ml" else 6
    match chance.choice(["header", "column", "row", "title"]):
        case "header":
            header[4] = f"Result ({unit})"
        case "column":
            column(["Units", "UOM", "Result unit", "", "Einheit"], unit)
        case "row":
            units = {"Result": unit}
        case "title":
            title = [f"All results in {unit}"]
    match chance.choice(["column", "merge", "tab", "title"]):
        case "tab":
            tab = chance.choice(["DF 10", "Dilution 10", "Lab x10"])
        case "title":
            title.append("Dilution factor: 10")
        case where:
            column(["DF", "Dil. Factor", "dilution_factor", "Diln", "Sample dilution", "Multiplier"], 10)
            merged = [name for name in header if any(row[header.index(name)] == 10 for row in rows)] * (
                where == "merge"
            )
    if chance.random() < 0.6:
        names, good, bad = chance.choice(
            [
                (["Analyte", "Parameter", "Test"], "Fluoride", "Sulfate"),
                (["Sample Type", "Type", "QC"], "Sample", "Blank"),
                (["Status", "Validity", "Gültig"], "Valid", "Invalid"),
            ]
        )
        column(names, good)
        rows.append([{good: bad, "C2": "C3"}.get(cell, cell) for cell in rows[-1]])

    def draw(book):
        sheet, lines = book.add_worksheet(tab), [*([text] for text in title), header]
        lines += [[units.get(name) for name in header]] * bool(units)
        for number, line in enumerate([*lines, *rows]):
            sheet.write_row(number, 0, line)
        for position in map(header.index, merged):
            sheet.merge_range(len(lines), position, len(lines) + len(rows) - 1, position, 10, book.add_format())

    return drawn(draw)


@pytest.mark.parametrize("seed", seeds(25))
def test_a_meaning_that_is_moved_gives_the_same_number_or_a_refusal(example, seed):
    report = example.send("lab.xlsx", moved_meanings(random.Random(seed)))
    assert [mass for mass, _ in masses(example)] == ([] if report.problems else approx([3000, 3000])), report
