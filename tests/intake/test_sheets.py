"""Field, lab and production sheets as plants deliver them."""

import re
from datetime import date, datetime
from pathlib import Path

import pytest
from pytest import approx

import pipeline
from pipeline.intake.problems import Notices
from pipeline.intake.sheets.kinds import KINDS
from tests.support.example import DSCF, csv_text, raised
from tests.support.forms import workbook

HEAD = "date,source,aluminum_short_tons\n"
LAB = "batch_id,run_id,cassette_id,fraction,"


def values(example, kind, *names):
    found = [
        tuple(entry.data["values"][name] for name in names) for entry in example.plant.log(type=f"{kind}.recorded")
    ]
    return found if len(names) > 1 else [value for (value,) in found]


def tonnage(example):
    return values(example, "production", "date", "aluminum_short_tons")


def refusal(example, content, name="sheet.csv"):
    report = example.send(name, content)
    assert report.outcome == "refused"
    assert {entry.type for entry in example.plant.log()} == {"settings.recorded", "file.refused"}
    return " ".join(report.problems)


@pytest.mark.parametrize(
    "content",
    [
        "Datum;Line;Al (short tons)\r\n02.03.2026;l1;1.234,5\r\n13.03.2026; L1 ;170\r\n".replace(
            "Datum", "Date"
        ).encode("utf-16"),
        'sep=,\nPotline,Date,Aluminium (short tons)\nL1,3/2/2026,"1,234.5"\nL1,3/13/2026,170\n',
        "Daily tonnage\n\ndate\tsource\taluminum_short_tons\t\t\n2-Mar-26\tL1\t1 "
        "234,5\n\n20260313\tL1\t170\nTotal\t\t1404,5\n",
        HEAD + "46083,L1,1234.5\n46094,L1,170\n,,1404.5\n",
        "date,source,aluminum (lb)\n2026-03-02,L1,2469000\n2026-03-13,L1,340000",
        "date,source,aluminum\n,,short tons\n2026-03-02,L1,1234.5\n2026-03-13,L1,170\n",
        HEAD + "2026-03-02,Ｌ１,１２３４．５\n2026-03-13,L1,170 short tons\n",
        "date,source,aluminum (lb)\n,,lb\n2026-03-02,L1,2469000\n2026-03-13,L1,340000lb\n",
        "date,L1 (short tons),Notes\n2026-03-02,1234.5,Café\n2026-03-13,170,\n2026-03-14,,\n".encode("cp1252"),
        workbook(
            {"Tons": [HEAD.strip().split(","), [date(2026, 3, 2), "L1", 1234.5], [44632, "L1", "170"]]}, date_1904=True
        ),
    ],
)
def test_ordinary_forms_give_the_clean_result(example, content):
    assert example.send("anything.bin", content).ok
    assert tonnage(example) == [("2026-03-02", approx(1234.5)), ("2026-03-13", approx(170))]


def test_one_stray_byte_does_not_garble_a_utf8_file(example):
    example.top["ids"] = {"Série électrolyse": "L1"}
    text = f"{HEAD.strip()},note\n2026-03-02,Série électrolyse,170,"
    assert example.send("a.csv", text.encode() + b"20 \xb0C\n").ok and tonnage(example) == [("2026-03-02", 170)]


def test_skipped_rows_are_reported(example):
    (table,) = example.send("a.csv", f"Tonnage for March\n{HEAD}2026-03-02,L1,170\nTotal,,170\n").tables
    assert table.notices == ("line 1: skipped above the header.", "line 4: skipped a totals row.")


@pytest.mark.parametrize(
    ("content", "mentions", "setting", "result"),
    [
        (HEAD + "3/2/2026,L1,170\n", "date_order", {"date_order": "dmy"}, ("2026-02-03", 170)),
        (HEAD + '2026-03-02,L1,"1,234"\n', "decimal_mark", {"decimal_mark": "."}, ("2026-03-02", 1234)),
        (HEAD.replace(",", ";") + "2026-03-02;L1;1.234\n", "decimal_mark", {"decimal_mark": ","}, ("2026-03-02", 1234)),
        ("date,source,aluminum_tons\n2026-03-02,L1,170\n", "tons =", {"tons": "short"}, ("2026-03-02", 170)),
        ("date,L1\n2026-03-02,90.718474\n", "tons =", {"tons": "metric"}, ("2026-03-02", 100)),
        (
            (HEAD + "2026-03-02,Серия 1,170\n").encode("cp1251"),
            "code_page",
            {"code_page": "cp1251", "ids": {"Серия 1": "L1"}},
            ("2026-03-02", 170),
        ),
        (HEAD + "2026-03-02,North,170\n", "[ids]", {"ids": {"north": "L1"}}, ("2026-03-02", 170)),
        (
            "date,source,Made\n2026-03-02,L1,170\n",
            "aluminum_short_tons",
            {"columns": {"made": "aluminum_short_tons"}},
            ("2026-03-02", 170),
        ),
    ],
)
def test_an_ambiguous_file_is_refused_with_the_setting_that_settles_it(example, content, mentions, setting, result):
    assert mentions in refusal(example, content)
    example.top |= setting
    assert example.send("sheet.csv", content).ok
    assert tonnage(example) == [(result[0], approx(result[1]))]


def days(*texts):
    return HEAD + "".join(f"{text},L1,170\n" for text in texts)


@pytest.mark.parametrize(
    ("content", "mentions"),
    [
        (days("31/11/2025"), "does not exist"),
        (days("13/03/2026", "03/14/2026"), "month first"),
        (days("03/10/2026", "03/11/2026", "03/12/2026", "13/03/2026"), "two date orders"),
        (days("2026-11-03", "2026-12-03", "13/03/2026"), "two date orders"),
        (days("26/03/02", "26/03/03"), "year first or last"),
        (HEAD + "2026-03-02,L1,170,5\n", "beyond the last column"),
        (HEAD + "2026-03-02,L1,-1\n", "line 2, column 'aluminum_short_tons': '-1' must be from 0"),
        (HEAD + "2026-03-02,L1,inf\n", "not a number"),
        (HEAD + "2026-03-02,L1,170 tonnes\n", "not a number"),
        (HEAD + "2026-03-02,L1,170\n2026-03-03,L1", "cut short"),
        (HEAD.strip() + ',note\n2026-03-02,L1,170,"6 in\n2026-03-03,L1,170,\n', "quote"),
        (HEAD.strip() + ",aluminum_tonnes\n2026-03-02,L1,170,170\n", "disagrees"),
        ("run_id,source,start,notes\nR1,L1,2026-03-02 08:00,\n", "Found: 'run_id', 'source', 'start', 'notes'"),
        (HEAD, "no rows"),
        ("", "empty"),
        (b"%PDF-1.7 ...", "PDF"),
        (b"PK\x03\x04 broken", "not a readable workbook"),
        (bytes(range(256)) * 20, "not a text table"),
        (LAB + "fluoride_ug\nB,R,C,total,ND\n", "detection limit"),
        (LAB + "fluoride_ug\nB,R,C,total,<0\n", "detection limit"),
        (LAB + "fluoride_ug\nB,R,C,total,>2000\n", "dilute"),
        (LAB + "fluoride_ug_per_ml\nB,R,C,total,2\n", "extract_ml"),
        (LAB + "fluoride_ug,flag\nB,R,C,total,2,R\n", "qualifier"),
        ("date,instrument,check,setting,reference,measured\n2026-03-02,T1,signal,60,16,16\n", "point_c"),
        ("date,instrument,check,setting,reference,measured\n2026-03-02,A9,repair,,,\n", "'A9' is not an instrument"),
        ("run_id,source,device,date,fluoride_lb_per_hour\nS,L1,S9,2026-03-02,1\n", "'S9' is not a primary device"),
    ],
)
def test_a_bad_file_is_refused_whole_and_says_why(example, content, mentions):
    assert mentions in refusal(example, content)


@pytest.mark.parametrize(
    ("cells", "mentions"),
    [
        ({"meter_end_ft3": "nine"}, "line 2, column 'meter_end_ft3': 'nine' is not a number"),
        ({"meter_end_ft3": 900}, "rolls_over_at"),
        ({"end": "2026-04-01 08:00"}, "after the start"),
        ({"start": "2026-04-02"}, "no time of day"),
        ({"start": "2026-03-08 02:30"}, "clocks changed"),
        ({"barometer_inhg": 1013}, "from 18 to 33"),
        ({"downtime_min": 4320}, "no sampling time"),
        ({"downtime": 5}, "Name the column downtime_min"),
        ({"meter_id": "A1"}, "not a gas meter"),
        ({"meter_temp_f": ""}, "must not be blank"),
    ],
)
def test_bad_run_rows(example, cells, mentions):
    assert mentions in refusal(example, [example.runs[0] | cells, example.runs[1]])


def test_a_thousand_like_errors_are_one_message(example):
    (message,) = example.send("a.csv", HEAD + "2026-03-02,L1,many\n" * 1000).problems
    assert "1,000 rows" in message


@pytest.mark.parametrize("clock", ["8:05 PM", "20:05:00", "2005", "0.836805556", "1899-12-30 20:05"])
def test_run_times_in_two_columns_and_a_meter_that_rolled_over(example, clock):
    example.instruments["DGM"]["rolls_over_at"] = 10000
    row = {name: value for name, value in example.runs[0].items() if name not in ("start", "end")}
    row |= {"Start date": "4/13/2026", "Start time": clock, "End date": "4/15/2026", "End time": "24:00"}
    assert example.send("a.csv", [row | {"meter_start_ft3": 9800, "meter_end_ft3": 400}]).ok
    assert values(example, "run", "start", "end", "meter_end_ft3") == [
        ("2026-04-14T01:05:00+00:00", "2026-04-16T05:00:00+00:00", 10400)
    ]


@pytest.mark.parametrize(
    ("columns", "cells", "expected"),
    [
        *(("fluoride_ug", text, (5, "<")) for text in ("<5", "< 5", "ND<5", "5 U", "ND (5)")),
        ("fluoride_ug,qualifier", "5,<", (5, "<")),
        ("fluoride_ug,MDL", "ND,5", (5, "<")),
        ("fluoride_mg,Detection limit", "ND,0.005", (5, "<")),
        ("fluoride_ug_per_ml,extract_ml,dilution", "1.5,50,2", (150, None)),
        ("fluoride_ug_per_ml,extract_ml,limit", "ND,50,0.1", (5, "<")),
        ("fluoride_ug", "Lost", (None, "lost")),
        ("fluoride_ug", "", (None, None)),
    ],
)
def test_a_labs_ways_of_writing_a_result(example, columns, cells, expected):
    assert example.send("a.csv", f"{LAB}{columns}\nB,R,C,total,{cells}\n").ok
    assert values(example, "lab_result", "fluoride_ug", "qualifier") == [expected]


def test_a_leak_rate_below_a_bound_is_taken_at_the_bound(example):
    example.send("a.csv", [example.cassettes[0] | {"leak_rate_cfm": "<0.0005"}])
    assert values(example, "cassette", "leak_rate_cfm") == [0.0005]


def test_pads_are_summed_and_a_missing_one_is_missed(example):
    parts = (("particulate", "", 175), ("gaseous", 1, 150), ("gaseous", 2, 50))
    example.lab = [row | {"fraction": f, "pad": pad, "fluoride_ug": ug} for row in example.lab for f, pad, ug in parts]
    example.drop(example.lab, run_id="R2", cassette_id="C3", pad=2)
    first, second, _ = example.take().runs
    assert (first.concentration_ug_per_dscf, raised(second)) == (approx(3000 / DSCF), {"lab.missing": "wait"})


def test_cassette_007_is_the_labs_7_and_strays_are_named_on_both_sides(example):
    for rows, form in ((example.cassettes, "00{}"), (example.lab, "{}")):
        for row in rows:
            row["cassette_id"] = form.format(row["cassette_id"][1])
    example.change(example.lab, {"run_id": "R2", "cassette_id": "8"}, cassette_id="18")
    first, second, _ = example.take().runs
    assert first.status == "valid"
    assert "cassette 008" in second.findings[0].message and "reports 18" in second.findings[0].message


def test_a_growing_workbook_adds_new_rows_and_raises_changed_ones(example):
    def week(*tons):
        rows = [[datetime(2026, 4, day), "L1", each] for day, each in enumerate(tons, 1)]
        return example.send("book.xlsx", workbook({"Tons": [HEAD.strip().split(","), *rows]}))

    week(170, 171)
    report = week(170, 1.234, 172)
    assert (report.tables[0].new, report.tables[0].known, report.tables[0].conflicting) == (1, 1, 1)
    assert all(text in report.conflicts[0] for text in ("book.xlsx", "2026-04-02", "1.234", "171"))


def test_a_blank_result_is_filled_in_later_without_conflict(example):
    example.send("blank.csv", [example.lab[0] | {"fluoride_ug": ""}])
    assert example.take().verdict == "complies"
    assert example.send("again.csv", csv_text([example.lab[0] | {"fluoride_ug": "pending"}])).tables[0].known == 1


def test_a_placeholder_where_a_figure_is_needed_is_said_to_count_as_blank(example):
    example.change(example.qc, {"sample_id": "A2"}, true_ug_per_ml="n/a")
    assert "'n/a' counts as blank. Give the value" in example.send("qc.csv", example.qc).problems[0]


def test_the_shared_readers_ask_a_kind_for_its_traits_and_never_for_its_name():
    names = "|".join(KINDS)
    compares_a_name = re.compile(rf"""(==|!=| in) [({{]?"({names})"|"({names})" (not )?in """)
    package = Path(pipeline.__file__).parent
    paths = [
        path for folder in ("intake/sheets", "intake/layouts", "recording") for path in (package / folder).rglob("*.py")
    ]
    assert len(paths) > 40
    assert [path.name for path in paths if compares_a_name.search(path.read_text(encoding="utf-8"))] == []


def test_a_line_that_two_tables_leave_out_is_named_once():
    notices = Notices()
    notices.add("left out", [32])
    notices.add("left out", [32, 33])
    assert notices.messages() == ("lines 32, 33: left out.",)
