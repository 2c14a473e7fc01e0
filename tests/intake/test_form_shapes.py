"""Small forms of the shapes that plants, labs and testers use, each with the rows that its proposal must give."""

from itertools import product

import openpyxl
import pytest
from openpyxl.styles import Font

from potwatch import Plant
from tests.support.form_maker import PLANT

ANEMOMETER = '[[instruments]]\nid = "AN-1"\nkind = "anemometer"\nsource = "L1"\nunit = "m/s"\n'


@pytest.fixture
def plant(tmp_path):
    (tmp_path / "plant.toml").write_text(PLANT + ANEMOMETER)
    return Plant(tmp_path)


def workbook(plant, grid):
    """Write a grid whose cells are parted by bars."""
    book = openpyxl.Workbook()
    for line in grid.strip("\n").splitlines():
        book.active.append([cell.strip() or None for cell in line.split("|")])
    book.save(plant.folder / "form.xlsx")
    return plant.folder / "form.xlsx"


def proposed(plant, grid, *columns, title=None):
    """Return these columns of each row that the proposal gives. It must leave nothing unknown."""
    proposal = plant.layout(workbook(plant, grid))
    assert not proposal.unknown
    found = []
    for table in (each for each in proposal.tables if title in (None, each.title)):
        names = [name.partition(" (")[0] for name in table.header]
        found += [tuple(row[names.index(column)] for column in columns) for row in table.rows]
    return found


def test_a_form_that_is_of_no_known_kind_is_called_so(plant):
    proposal = plant.layout(workbook(plant, "Canteen menu\nDish | Price\nSoup | 3.5\nPie | 4.25"))
    assert not proposal.text
    assert "does not recognize this form" in proposal.unknown[0]


def test_two_columns_that_could_be_the_days_metal_become_a_question_with_their_cells(plant):
    days = "\n".join(f"2026-09-0{day} | 40{day} | 39{day}" for day in (1, 3, 2))
    grid = f"Line 1\nDate | Metal, scale A (tonnes) | Metal, scale B (tonnes)\n{days}"
    (question,) = plant.layout(workbook(plant, grid)).questions
    assert (question.column, question.cells) == ("aluminum", ("B2", "C2"))


def test_a_code_beside_a_column_of_units_is_not_taken_for_the_tonnage(plant):
    grid = """
Posting date | Work center | Movement | Quantity | Unit
2026-09-01   | LINE1       | 101      | 402.5    | TO
2026-09-02   | LINE1       | 101      | 398.25   | TO
2026-09-03   | LINE1       | 101      | 405.75   | TO
"""
    assert proposed(plant, grid, "aluminum") == [("402.5",), ("398.25",), ("405.75",)]


def test_a_financial_years_january_is_in_its_second_year(plant):
    months = "Jul | Aug | Sep | Oct | Nov | Dec | Jan | Feb | Mar | Apr | May | Jun"
    figures = " | ".join(f"0.{number}1" for number in (4, 5, 4, 5, 4, 5, 6, 5, 4, 5, 4, 5))
    grid = f"Line 1 total fluoride, kg/Mg\n\nYear | {months}\n2024/25 | {figures}\n2025/26 | {figures}"
    rows = dict(proposed(plant, grid, "month", "total"))
    assert (rows["December 2024"], rows["January 2025"], rows["January 2026"]) == ("0.51", "0.61", "0.61")
    assert "January 2024" not in rows


def test_a_run_may_have_a_column_for_its_start_and_one_for_its_end(plant):
    grid = """
Line 1 roof sampling

Item              | Unit | Run 1      |            | Run 2      |
                  |      | Start      | End        | Start      | End
Date              |      | 2026-09-01 | 2026-09-03 | 2026-09-08 | 2026-09-10
Time              |      | 08:00      | 08:30      | 09:00      | 09:30
Meter reading     | m3   | 100.5      | 117.5      | 118.5      | 134.5
Meter temperature | °C   | 20.5       | 22.5       | 18.5       | 19.5
Barometer         | kPa  | 100.1      | 100.3      | 99.5       | 99.7
"""
    (runs,) = plant.layout(workbook(plant, grid)).tables
    picked = [dict(zip(runs.header, row, strict=True)) for row in runs.rows]
    assert [(run["end"], run["meter_end (m3)"], run["meter_temp (°C)"]) for run in picked] == [
        ("2026-09-03 08:30", "117.5", "21.5"),
        ("2026-09-10 09:30", "134.5", "19"),
    ]


def test_a_bare_non_detect_takes_the_limit_that_a_remark_states(plant):
    samples = "\n".join(f"L1-2609-R1-C{number} | {'BDL' if number == 2 else 300 + number}" for number in range(1, 9))
    grid = f"Lab report\n\nSample | Total fluoride (µg)\n{samples}\n\nBDL: below the detection limit (10 µg)"
    assert proposed(plant, grid, "fluoride", title="Lab results")[:2] == [("301",), ("<10",)]


def test_a_fraction_that_happens_to_equal_the_mean_is_no_totals_row(plant):
    grid = """
Sample        | Fraction    | Fluoride (µg)
L1-2609-R1-C1 | Particulate | 300
              | Gaseous     | 500
L1-2609-R1-C2 | Particulate | 400
              | Gaseous     | 400
L1-2609-R1-C3 | Particulate | 310
              | Gaseous     | 520
"""
    assert ("L1-2609-R1-C2", "gaseous", "400") in proposed(plant, grid, "cassette_id", "fraction", "fluoride")


def test_each_gas_meter_may_head_its_own_columns_of_a_register(plant):
    grid = """
Monthly checks

Date       | DGM-1  |         | DGM-2  |
           | Factor | Outcome | Factor | Outcome
2026-08-07 | 1.014  | Pass    | 0.995  | Pass
2026-09-04 | 1.016  | Pass    | 0.991  | Pass
"""
    expected = {("DGM-1", "1.014"), ("DGM-1", "1.016"), ("DGM-2", "0.995"), ("DGM-2", "0.991")}
    assert set(proposed(plant, grid, "instrument", "reference")) == expected


def test_earlier_checks_with_no_result_are_asked_about(plant):
    grid = """
Tag  | Previous cal | Last cal   | Result
AN-1 | 2025-07-02   | 2026-07-01 | Pass
AN-1 | 2024-07-02   | 2025-07-02 | Pass
"""
    assert "'Previous cal' has earlier checks" in plant.layout(workbook(plant, grid)).unknown[0]


def test_a_report_that_is_lined_up_with_spaces_is_read_by_its_columns(plant):
    days = [f"09/{day}/26        148        35{day % 7},180" for day in range(13, 19)]
    lines = ["PRD410    HOT METAL    PAGE 1", "", "POTLINE 2", "", "  DATE         POTS    NET LBS TAPPED", *days]
    (plant.folder / "report.txt").write_text("\n".join(lines))
    proposal = plant.layout(plant.folder / "report.txt")
    assert proposal.tables[0].rows[0] == ("09/13/26", "L2", "356,180")


def test_a_loggers_date_holds_for_the_rows_below_it_while_the_time_goes_forward(plant):
    rows = ["2026-09-01,22:00,1.0", ",23:00,2.0", ",00:00,9.0", "2026-09-02,01:00,3.0", ",02:00,4.0"]
    (plant.folder / "log.csv").write_text("\n".join(["Date,Time,AN-1", *rows]))
    assert plant.ingest([plant.folder / "log.csv"])[0].ok
    (sensor,) = plant.readings().instruments
    assert (sensor.valid, sensor.mean) == (4, 2.5)


def test_cassettes_may_be_lettered_though_some_letters_are_units(plant):
    leaks = " | ".join(["0.0001"] * 8)
    grid = f"""
Line 1
Run | Start | End | Meter start (ft3) | Meter end (ft3) | Meter temp (°F) | Barometer (inHg) | Leak rate (cfm)
| | | | | | | A | B | C | D | E | F | G | H
1 | 2026-09-01 08:00 | 2026-09-03 08:00 | 10.5 | 510.5 | 70 | 29.9 | {leaks}
2 | 2026-09-08 08:00 | 2026-09-10 08:00 | 511.5 | 990.5 | 71 | 29.8 | {leaks}
"""
    assert proposed(plant, grid, "cassette_id", title="Cassettes") == [(letter,) for letter in "ABCDEFGH" * 2]


def test_a_pivot_tables_month_above_its_days_is_a_total(plant):
    grid = """
Sum of tapped metal (kg)
Row labels | Line 1  | Line 2
Sep        | 1200600 | 1170600
2026-09-01 | 400100  | 390300
2026-09-02 | 400300  | 390100
2026-09-03 | 400200  | 390200
"""
    assert len(proposed(plant, grid, "aluminum")) == 6


OWN_METERS = """
Method 14A field sheet
Potline: | Line 1 | | Run No.: | 1
Start: | 2026-09-05 08:30 | | Barometer (inHg): | 29.33
End: | 2026-09-08 08:45

Cassette | Meter ID | Meter start (ft3) | Meter end (ft3) | Meter temp (°F) | Post leak (cfm)
K-101 | M1 | 6469.3 | 6512.6 | 65 | 0.0001
K-102 | M2 | 2734.0 | 2775.2 | 61 | 0.0002
K-103 | M3 | 5795.7 | 5841.2 | 58 | 0.0001
K-104 | M4 | 1278.7 | 1323.5 | 70 | 0.0003
"""


@pytest.fixture
def with_four_meters(plant):
    meters = "".join(f'[[instruments]]\nid = "M{n}"\nkind = "gas_meter"\nsource = "L1"\n' for n in range(1, 5))
    (plant.folder / "plant.toml").write_text(PLANT + meters)
    text = plant.layout(workbook(plant, OWN_METERS)).text
    (plant.folder / "plant.toml").write_text(PLANT + meters + text)
    return plant


def test_each_cassette_gets_the_meter_and_the_readings_of_its_row(with_four_meters):
    plant = with_four_meters
    assert plant.ingest([workbook(plant, OWN_METERS)])[0].ok
    stored = [entry.data["values"] for entry in plant.log(type="cassette")]
    found = [(values["own_meter_id"], round(values["volume_ft3"], 6)) for values in stored]
    assert found == [("M1", 43.3), ("M2", 41.2), ("M3", 45.5), ("M4", 44.8)]


@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        ("M3 | | 5841.2", "Fill it in"),
        ("M3 | 5795.7 | ", "Fill it in"),
        (" | 5795.7 | 5841.2", "Fill it in"),
        ("M3 | 5841.2 | 5795.7", "must be above its row's first reading"),
    ],
)
def test_a_slip_in_one_row_of_summed_readings_refuses_the_sheet(with_four_meters, slip, cause):
    plant = with_four_meters
    (report,) = plant.ingest([workbook(plant, OWN_METERS.replace("M3 | 5795.7 | 5841.2", slip))])
    assert cause in report.problems[0] and "line 9" in report.problems[0]


def test_a_conflict_and_a_range_are_given_in_the_units_of_the_form(with_four_meters):
    plant = with_four_meters
    metric = OWN_METERS.replace("(inHg): | 29.33", "(hPa): | 993").replace("(°F)", "(°C)")
    assert plant.ingest([workbook(plant, metric)])[0].ok
    (conflict,) = plant.ingest([workbook(plant, metric.replace("| 993", "| 998"))])[0].conflicts
    assert "is 998 here, and the record had 993" in conflict
    (problem,) = plant.ingest([workbook(plant, metric.replace("| 993", "| 99"))])[0].problems
    assert "must be from 18 to 33 inHg, which is 609.5 to 1118 hPa" in problem


def test_each_days_qc_goes_with_that_days_results_and_a_column_of_r_is_read(plant):
    days = ("2026-09-11", "2026-09-18")
    results = [f"K{11 + n} | Cassette | {days[n // 4]} | {900 + 7 * n}" for n in range(8)]
    qc = [f"{day} | {row}" for day in days for row in ("Audit low | 1 | 0.97 |", "Calibration (5 std) | | | 0.9994")]
    grid = "\n".join(
        [
            "Certificate of analysis\nReport no.: | EL-1188\n",
            "Client sample ID | Sample type | Analysed | Total F (µg)",
            *results,
            "\n\nQuality control\nDate | QC sample | True (mg/L) | Found (mg/L) | r",
            *qc,
        ]
    )
    assert proposed(plant, grid, "batch_id", title="Lab results") == [
        (f"EL-1188 {day}",) for day in days for _ in range(4)
    ]
    expected = [(f"EL-1188 {day}", stated) for day in days for stated in ("", "0.9994")]
    assert proposed(plant, grid, "batch_id", "correlation", title="Lab QC") == expected


def test_a_word_against_a_cassette_in_an_ignored_column_holds_its_run(with_four_meters):
    plant = with_four_meters
    remarked = OWN_METERS.replace("(cfm)", "(cfm) | Remarks").replace("0.0002", "0.0002 | Found on floor - void")
    assert plant.ingest([workbook(plant, remarked.replace("0.0003", "0.0003 | New tubing"))])[0].ok
    (run,) = plant.month("2026-09").sources[0].runs
    (hold,) = [finding for finding in run.findings if finding.check == "run.remark"]
    assert hold.statement == "The field sheet says “found on floor - void” of cassette K-102, which counts in full."


ONE_METER = """
Method 14A field sheet
Potline: | Line 1 | | Run No.: | 1
Start: | 2026-09-05 08:30 | | Barometer (inHg): | 29.33
End: | 2026-09-08 08:45 | | Meter temp (°F): | 65
Meter start (ft3): | 1000 | | Meter end (ft3): | 1600

Cassette | Post leak (cfm) | Status
K-101 | 0.0001 | OK
K-102 | 0.0002 | OK
K-103 | 0.0001 | OK
K-104 | 0.0003 | OK

Notes: | Dry weather
"""


def taken_by_its_proposal(plant, changed, more_picks=""):
    text = plant.layout(workbook(plant, ONE_METER)).text
    (plant.folder / "plant.toml").write_text(PLANT + text + more_picks)
    (report,) = plant.ingest([changed(workbook(plant, ONE_METER))])
    assert report.ok, report.problems
    return plant.month("2026-09").sources[0].runs[0]


def with_cells(**texts):
    def change(path):
        book = openpyxl.load_workbook(path)
        for address, text in texts.items():
            if text is None:
                book.active[address].font = Font(strike=True)
            else:
                book.active[address] = text
        book.save(path)
        return path

    return change


@pytest.mark.parametrize("change", [with_cells(C9="Void"), with_cells(A9=None, B9=None)])
def test_a_void_cassette_takes_its_share_of_the_air_with_it(plant, change):
    run = taken_by_its_proposal(plant, change, 'status = "Status"\n')
    assert [(cassette.id, cassette.fate) for cassette in run.detail.cassettes if cassette.fate != "kept"] == [
        ("K-102", "lost")
    ]
    assert [step.value for step in run.detail.steps if step.symbol == "Σv"] == [450]


def test_a_struck_row_that_is_written_again_was_no_cassette(plant):
    run = taken_by_its_proposal(plant, with_cells(A9=None, B9=None, A10="K-102"))
    assert [(cassette.id, cassette.fate) for cassette in run.detail.cassettes] == [
        (f"K-10{n}", "kept") for n in (1, 2, 4)
    ]


@pytest.mark.parametrize(
    ("remark", "is_held"), [("Pump tripped, off about 9 hrs", True), ("No downtime", False), ("Rain", False)]
)
def test_a_remark_that_the_pump_stopped_holds_a_run_that_gives_no_downtime(plant, remark, is_held):
    run = taken_by_its_proposal(plant, with_cells(B13=remark))
    assert any(finding.check == "run.remark" for finding in run.findings) == is_held


@pytest.mark.parametrize(
    ("leak_cfm", "is_held", "volume_ft3"),
    # 600 ft³ in 4,335 minutes allow 0.005536 cfm, or 0.001384 for each cassette. 0.01 cfm is 43.35 ft³, less the 4%.
    [(0.001, False, 600), (0.004, True, 600), (0.01, True, 600 - (43.35 - 24))],
)
def test_one_leak_rate_for_all_the_cassettes_is_the_whole_trains(plant, leak_cfm, is_held, volume_ft3):
    heading = ONE_METER.partition("\n\nCassette")[0]
    cassettes = "".join(f"\n{number} | K-10{number} | Bay {4 * number}" for number in range(1, 5))
    grid = f"{heading}\nPost leak (cfm): | {{}}\n\nPosition | Cassette | Location{cassettes}"
    text = plant.layout(workbook(plant, grid.format(0.0001))).text
    (plant.folder / "plant.toml").write_text(PLANT + text)
    assert plant.ingest([workbook(plant, grid.format(leak_cfm))])[0].ok
    (run,) = plant.month("2026-09").sources[0].runs
    assert any(finding.check == "leak.shared" for finding in run.findings) == is_held
    assert [step.value for step in run.detail.steps if step.symbol == "Σv"] == [pytest.approx(volume_ft3)]


def test_a_stoppage_in_one_of_a_registers_rows_is_told_of_its_one_run(plant):
    header = "Line | Date on | Date off | DGM initial (ft3) | DGM final (ft3) | DGM temp (°F) | Cassette"
    rows = [f"{header} | Post leak (cfm) | Remarks"]
    for day, number in product((15, 22), range(1, 5)):
        run = f"Line 1 | 2026-09-{day} 08:30 | 2026-09-{day + 3} 08:45 | {day}00 | {day + 6}00 | 65"
        remark = "Pump tripped" if (day, number) == (15, 3) else ""
        rows.append(f"{run} | K-{day}0{number} | 0.000{number} | {remark}")
    assert proposed(plant, "\n".join(rows), "warning", title="Runs") == [("Pump tripped",), ("",)]
