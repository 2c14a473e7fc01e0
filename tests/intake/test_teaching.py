"""Whatever stops a form becomes a question, and all that a layout can say can be said by an answer."""

from datetime import date, datetime, timedelta

import openpyxl
import pytest
from pytest import approx

from pipeline.intake.teaching.lesson import TeachingError
from pipeline.intake.teaching.parts import pattern_for
from pipeline.recording.layout_trials import problems_in_a_plain_file
from pipeline.settings.editing import with_layout, without_layout
from pipeline.settings.load import parse_settings
from potwatch import Plant
from tests.support.example import LB_PER_TON
from tests.support.form_maker import PLANT, facts_in
from tests.support.pupil import teaching, workbook

DAYS = [date(2026, 9, day) for day in (1, 2, 3)]
SENSORS = "".join(
    f'[[instruments]]\nid = "{tag}"\nkind = "anemometer"\nsource = "{line}"\nunit = "m/s"\n'
    for tag, line in (("AN-1", "L1"), ("AN-2", "L1"), ("AN-3", "L2"))
)
TONNAGE = "Production report"


def tons(line, *figures):
    return {(line, str(day)): each for day, each in zip(DAYS, figures, strict=False)}


def daily(header, *columns):
    return [header, *([day, *cells] for day, *cells in zip(DAYS, *columns, strict=False))]


def test_a_form_in_an_unknown_language_takes_six_answers(tmp_path):
    rows = [["Tagesbericht Ofenhaus Nord"], [], *daily(["Tag", "Öfen", "Gewicht"], [230] * 3, [400, 410, 420])]
    path = workbook(tmp_path / "a.xlsx", rows)
    with teaching(path, PLANT) as pupil:
        pupil.choose("What kind of form", TONNAGE)
        pupil.point("each day's aluminum", "C5")
        pupil.point("the day of each", "A")
        pupil.choose("which unit", "tonnes")
        pupil.point("which line", "A1", part="Nord")
        pupil.choose("Which line is 'Nord'", "L2")
        settings = pupil.settings
    assert facts_in(path, settings)["production"] == approx(tons("L2", 440.925, 451.948, 462.971), rel=1e-5)
    rows[0] = ["Tagesbericht Ofenhaus Süd"]
    assert "'Süd' is not a potline" in str(problems_in_a_plain_file(workbook(path, rows), settings)[0])


@pytest.mark.parametrize(("choice", "names"), [("They are parts, to be added up", 0), ("Each is another line", 2)])
def test_several_columns_are_parts_or_lines(tmp_path, choice, names):
    path = workbook(tmp_path / "a.xlsx", daily(["Tag", "Ost (short tons)", "West (short tons)"], [100] * 3, [50] * 3))
    with teaching(path, PLANT, TONNAGE) as pupil:
        pupil.point("aluminum", "B2, C2")
        pupil.choose("several columns", choice)
        pupil.point("the day", "A2")
        if names:
            pupil.choose("'Ost'", "L1")
            pupil.choose("'West'", "L2")
        else:
            pupil.choose("which line", "Always L1")
        read = facts_in(path, pupil.settings)["production"]
    assert read == (tons("L1", 100, 100, 100) | tons("L2", 50, 50, 50) if names else tons("L1", 150, 150, 150))


def test_the_forms_conventions_are_asked_once_and_hold_for_it_alone(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("Line 1\n\nDay;Metal (tons)\n01/09/2026;400,125\n02/09/2026;410,250\n")
    with teaching(path, PLANT, TONNAGE) as pupil:
        pupil.point("aluminum", "B4")
        pupil.point("the day", "A4")
        answers = {
            "day or with the month": "The day",
            "decimal mark": "A comma",
            "Which tons": "Short tons of 2,000 lb",
        }
        while ask := pupil.ask:
            asked = next(words for words in answers if words in ask.text)
            pupil.choose(asked, answers.pop(asked))
        settings = pupil.settings
    assert not answers and facts_in(path, settings)["production"] == tons("L1", 400.125, 410.25)
    assert (settings.date_order, settings.decimal_mark, settings.tons) == (None, None, None)


def test_rows_are_left_out_and_a_table_is_ended_by_pointing(tmp_path):
    rows = [["Line 1"], [], ["Day", "Sort", "Metal (short tons)"], [DAYS[0], "ist", 400], [DAYS[0], "soll", 390]]
    rows += [[DAYS[1], "ist", 410], ["Vorschau"], [DAYS[2], "ist", 999]]
    path = workbook(tmp_path / "a.xlsx", rows)
    with teaching(path, PLANT, TONNAGE) as pupil:
        pupil.point("aluminum", "C4")
        pupil.point("the day", "A4")
        pupil.use("Leave rows out", cells="B5")
        pupil.use("End a table", cells="A7")
        assert facts_in(path, pupil.settings)["production"] == tons("L1", 400, 410)


def test_what_potwatch_would_not_ask_can_be_said_all_the_same(tmp_path):
    path = tmp_path / "North 2026.csv"
    path.write_text("Daily metal for Line 1\n\nDate,Metal (short tons)\n01/09/2026,400\n02/09/2026,410\n")
    with teaching(path, f'date_order = "mdy"\n{PLANT}', TONNAGE) as pupil:
        pupil.point("aluminum", "B4")
        pupil.point("the day", "A4")
        pupil.use("Dates and numbers", "Dates begin with the day")
        pupil.use("Explain a name", cells="A1", part="Line 1")
        pupil.choose("'Line 1'", "L2")
        pupil.use("Tell it from other forms", cells="A1", part="Daily metal")
        pupil.use("Tell it from other forms", "Also by “North” in the file's name")
        settings = pupil.settings
    assert facts_in(path, settings)["production"] == tons("L2", 400, 410)
    assert (settings.layouts[0].when, settings.layouts[0].files) == (("Daily metal",), "*North*")


def test_a_column_and_a_tab_are_left_out_by_pointing(tmp_path):
    rows = [["Sample", "Fluoride (µg)", "Dilution"], *([f"L1-2609-R1-C{n}", 100, 2] for n in (1, 2))]
    book = openpyxl.load_workbook(workbook(tmp_path / "a.xlsx", rows))
    book.copy_worksheet(book.active).title = "First try"
    book["First try"]["B2"] = 999
    book.save(tmp_path / "a.xlsx")
    with teaching(tmp_path / "a.xlsx", PLANT, "Lab report") as pupil:
        pupil.point("the fluoride", "B2")
        pupil.point("name for each cassette", "A2")
        pupil.choose("which run", "It is not on the form")
        pupil.use("Leave a tab out", "This tab is not wanted", tab=1)
        pupil.use("Leave a column out", cells="C2")
        assert list(facts_in(tmp_path / "a.xlsx", pupil.settings)["lab_results"].values()) == [100, 100]


def test_a_labs_codes_are_cut_and_its_words_explained(tmp_path):
    samples = [
        [f"L1-2609-R1-C{n}/{end}", "Probe", 100 * n + more] for n in (1, 2) for end, more in (("FI", 0), ("GA", 7))
    ]
    path = workbook(tmp_path / "a.xlsx", [["Nummer", "Art", "Masse (µg)"], *samples, ["X-1/FI", "Leerwert", 1]])
    with teaching(path, PLANT, "Lab report") as pupil:
        pupil.point("the fluoride", "C2")
        pupil.point("name for each cassette", "A2", part="L1-2609-R1-C1")
        pupil.choose("which run", "It is not on the form")
        pupil.do(do="point", table=0, fact="fraction", tab=0, cells="A2", part="FI")
        pupil.do(do="point", table=0, fact="sample_type", tab=0, cells="B2")
        pupil.choose("'Probe'", "One of our cassettes")
        pupil.choose("'Leerwert'", "Something else, which is not wanted")
        pupil.choose("'FI'", "Particulate")
        pupil.choose("'GA'", "Gaseous")
        read = facts_in(path, pupil.settings)["lab_results"]
    assert (len(read), read["L1-2609-R1-C2", "gaseous"], read["L1-2609-R1-C1", "particulate"]) == (4, 207, 100)


def field_sheet(shift=0):
    rows = [["Messprotokoll Line 1"], *[["Entwurf"]] * shift, ["Beginn:", "2026-09-01", None, "Uhrzeit:", "08:00"], []]
    rows += [["Ende"], [], [datetime(2026, 9, 3, 9)], [], ["Nr", "Stand (ft3)", "Ein (°F)", "Aus (°F)"]]
    rows += [[1, 100, 60, 70], [2, 350, 62, 72], [3, 600, 64, 74], []]
    return [*rows, ["Kassette", "Leck (cfm)"], *([f"K{n}", n / 10000] for n in range(1, 9))]


def test_a_run_is_taught_from_labels_a_lone_cell_and_columns_of_readings(tmp_path):
    path = workbook(tmp_path / "a.xlsx", field_sheet())
    with teaching(path, PLANT, "Field sheet") as pupil:
        pupil.point("start", "E2, B2")
        pupil.point("end", "A6")
        pupil.point("first reading", "B9")
        pupil.point("last reading", "B11")
        pupil.point("temperature", "C9, D10")
        for asked in ("barometric", "vacuum", "run's name"):
            pupil.choose(asked, "It is not on the form")
        pupil.point("leak rate", "B14")
        pupil.point("each cassette", "A14")
        pupil.choose("vacuum", "It is not on the form")
        (tmp_path / "plant.toml").write_text(pupil.text)
    plant = Plant(tmp_path)
    assert plant.ingest([workbook(path, field_sheet(shift=2))])[0].ok
    run = plant.log(type="run.recorded")[0].data["values"]
    assert (run["start"], run["end"]) == ("2026-09-01T13:00:00+00:00", "2026-09-03T14:00:00+00:00")
    assert (run["meter_end_ft3"] - run["meter_start_ft3"], run["meter_temp_f"]) == (500, 67)
    assert {entry.data["values"]["run_id"] for entry in plant.log(type="cassette")} == {"L1 2026-09-01"}


def test_a_saved_form_that_has_changed_asks_only_for_what_is_gone(tmp_path):
    path = workbook(tmp_path / "a.xlsx", [["Line 1 daily report"], [], *daily(["Date", "Metal (lb)"], [8e5] * 3)])
    with teaching(path, PLANT) as pupil:
        text = pupil.text.replace('"Metal"]', '"Date"]')
    workbook(path, [["Line 1 daily report"], [], *daily(["Date", "Poured (lb)"], [8e5] * 3)])
    with teaching(path, text) as pupil:
        assert "used to be at 'Metal'" in pupil.ask.hint
        pupil.point("aluminum", "B4")
        assert len(pupil.settings.layouts) == 1 and facts_in(path, pupil.settings)["production"] == tons(
            "L1", 400, 400, 400
        )


def test_a_wrong_total_is_shown_and_has_no_answer(tmp_path):
    path = workbook(tmp_path / "a.xlsx", [["Line 1"], [], *daily(["Date", "Metal (lb)"], [8e5] * 3), ["Total", 9e6]])
    with teaching(path, PLANT) as pupil:
        assert (pupil.ask.is_a_problem, pupil.ask.cells, pupil.ask.choices) == (True, ("B7",), ())


def test_an_empty_cell_is_no_answer(tmp_path):
    path = workbook(tmp_path / "a.xlsx", daily(["Tag", "Gewicht"], [400] * 3))
    with teaching(path, PLANT, TONNAGE) as pupil, pytest.raises(TeachingError, match="nothing there"):
        pupil.point("aluminum", "H20")


def stamps():
    return [datetime(2026, 9, 1) + timedelta(minutes=15 * step) for step in range(1, 41)]


def means(folder, text, path):
    (folder / "plant.toml").write_text(text)
    plant = Plant(folder)
    (report,) = plant.ingest([path])
    return report, {each.id: (each.valid, each.mean) for each in plant.readings().instruments if each.valid}


def test_a_loggers_columns_are_named_and_another_lines_logger_is_not_mistaken_for_it(tmp_path):
    text = "Tag,Zeit,Kanal A,Kanal B,Akku\n" + "".join(f"{each:%Y-%m-%d,%H:%M},1.5,2.5,12.1\n" for each in stamps())
    path = tmp_path / "Line 1 Sep.csv"
    path.write_text(text)
    with teaching(path, PLANT + SENSORS) as pupil:
        pupil.choose("'Kanal A'", "AN-2 (anemometer, L1)")
        pupil.choose("'Kanal B'", "AN-1 (anemometer, L1)")
        pupil.choose("'Akku'", "None of these")
        settings_text = pupil.text
    assert means(tmp_path, settings_text, path)[1] == {"AN-1": (40, 2.5), "AN-2": (40, 1.5)}
    (tmp_path / "Line 2 Sep.csv").write_text(text.replace("1.5", "1.7"))
    assert means(tmp_path, settings_text, tmp_path / "Line 2 Sep.csv")[0].is_a_new_form


def test_a_historians_tags_are_named_and_its_bad_rows_left_out(tmp_path):
    rows = [
        f"{each},{tag},{value},{'X9' if each.hour == 0 else 'A1'}\n"
        for each in stamps()
        for tag, value in (("P.7", 1.5), ("P.8", 2.5))
    ]
    path = tmp_path / "Line 1.csv"
    path.write_text("Zeitpunkt,Messstelle,Wert,Guete\n" + "".join(rows))
    with teaching(path, PLANT + SENSORS) as pupil:
        pupil.choose("'P.7'", "AN-1 (anemometer, L1)")
        pupil.choose("'P.8'", "None, and nor are the rest")
        pupil.do(do="leave_out", tab=0, cells="D2")
        pupil.choose("'A1'", "It means good")
        assert means(tmp_path, pupil.text, path)[1] == {"AN-1": (37, 1.5)}


@pytest.mark.parametrize(
    ("text", "wanted", "pattern"),
    [("L1-R2-C03", "L1-R2", "{}-*"), ("L1-R2-C03", "C03", "*-{}"), ("L1-R2-C03", "R2", "*-{}-*"), ("C12", "12", "C{}")],
)
def test_a_pattern_is_worked_out_from_one_part(text, wanted, pattern):
    assert pattern_for(text, wanted, [text]) == pattern


def test_a_layout_is_replaced_or_removed_and_the_comments_stay():
    first, second = (f'[[layouts]]\nname = "{name}"\nwhen = "x"\n' for name in "AB")
    text = f"{PLANT}\n{first}\n# About B\n{second}\n# About alerts\n[alerts]\nlab_days = 9\n"
    replaced = with_layout(text, first.replace('"x"', '"y"'))
    assert [each.when for each in parse_settings(replaced).layouts] == [("x",), ("y",)] and "# About B" in replaced
    emptied = without_layout(without_layout(text, "A"), "B")
    assert parse_settings(with_layout(emptied, first)).alerts.lab_days == 9 and "# About alerts" in emptied


def test_a_historian_with_a_time_and_a_confidence_for_each_tag(tmp_path):
    rows = [["AN1.PV", None, None, "AN2.PV"], ["Timestamp", "Value", "Confidence"] * 2]
    path = workbook(
        tmp_path / "a.xlsx",
        rows + [[each, 1.5, 100, each + timedelta(minutes=5), 2.5, 0 if each.hour else 100] for each in stamps()],
    )
    with teaching(path, PLANT + SENSORS) as pupil:
        for right in ("Otherwise: 100 is good", "Otherwise: 100 is good", "Otherwise: 0 is bad"):
            pupil.choose("What do the codes under", right)
        assert means(tmp_path, pupil.text, path)[1] == {"AN-1": (40, 1.5), "AN-2": (3, 2.5)}
    assert [each.first.minute for each in Plant(tmp_path).readings().instruments[:2]] == [15, 20]


def test_a_stack_test_in_pounds_per_ton_with_a_column_for_each_run_counts_without_tonnage(example, tmp_path):
    example.source |= {"primary_devices": ["S1"], "uncontrolled": False}
    header = ["Source", "Test date", "Run 1 lb/ton", "Run 2 lb/ton", "Run 3 lb/ton", "Avg lb/ton"]
    rows = [["Dry scrubber compliance test"], [], header, ["L1", date(2026, 1, 9), 0.13, 0.15, 0.17, 0.15]]
    path = workbook(tmp_path / "a.xlsx", rows)
    with teaching(path, example.settings()) as pupil:
        pupil.choose("What kind of form", "Stack test")
        pupil.point("emission rate", "C4:E4")
        pupil.point("date of each run", "B4")
        pupil.choose("production rate", "It is not on the form")
        layouts = pupil.settings.layouts
    example.top["layouts"] = [layout.model_dump(exclude_defaults=True, mode="json") for layout in layouts]
    example.take()
    assert example.plant.ingest([path])[0].ok
    result = example.result()
    assert (result.total_lb_per_ton, result.verdict) == (approx(LB_PER_TON + 0.15), "complies")
    assert example.plant.report("2026-04") and example.plant.run().page.exists()
    example.source["extra_limits"] = [{"name": "Hourly", "lb_per_hour": 9}]
    example.save_settings()
    assert [limit.verdict for limit in example.result().extra_limits] == ["incomplete"]
