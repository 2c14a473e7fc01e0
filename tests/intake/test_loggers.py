"""Loggers' and historians' files. The plant is in Chicago, so 06:00 in January is 12:00 UTC."""

from datetime import datetime, timedelta

import duckdb
import pytest
from pytest import approx

from pipeline.intake.tables import text as text_table
from pipeline.log.store import database_path
from tests.support.forms import workbook

TOA5 = '"TOA5","roof","CR1000"\n"TIMESTAMP","RECORD","A1"\n"TS","RN","ft/min"\n"","","Avg"\n'
TOA5_ROWS = '"2026-01-13 06:00:00",7,250.5\n"2026-01-13 06:15:00",7,"NAN"\n'


def stored(example, sensor="A1"):
    with duckdb.connect(database_path(example.folder), read_only=True) as connection:
        query = "SELECT strftime(instant, '%m-%d %H:%M'), value FROM sensor_readings WHERE sensor = ? ORDER BY instant"
        return connection.execute(query, [sensor]).fetchall()


def series(*rows, header="timestamp,A1"):
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize(
    "content",
    [
        TOA5 + TOA5_ROWS,
        TOA5.partition("\n")[2] + TOA5_ROWS,
        TOA5 + TOA5_ROWS + TOA5 + TOA5_ROWS,
        (TOA5.replace('"', "") + "1/13/2026 6:00,7,250.5\n1/13/2026 6:15,8,NAN\n").replace(",", "\t").encode("utf-16"),
        '"Plot Title: roof"\n"#","Date Time, GMT-04:00","A1, ft/min (LGR S/N: 1)"\n'
        "1,01/13/26 08:00:00 AM,250.5\n2,01/13/26 08:15:00 AM,\n",
        series(
            "2026-01-13T12:15:00Z,a1,I/O Timeout",
            "2026-01-13T13:00+01:00,A1,250.5",
            "2026-01-13 06:00,X9,1",
            header="DateTime,Tag,Value",
        ),
        series("13.01.2026;06:00;250,5", "13.01.2026;06:15;-7999", header="Date;Time;A1 (ft/min)"),
        series("20260113,600,250.5", "20260113,615,+INF", header="date,time,A1"),
        series("46035.25,250.5", "46035.26042,6001"),
        series("2026-01-13 06:00,A1,250.5,192", "2026-01-13 06:15,A1,251,24", header="timestamp,sensor,value,quality"),
        series("2026-01-13 06:00,250.5,Good", "2026-01-13 06:15,251,Bad", header="timestamp,A1,A1 quality"),
        workbook(
            {"Log": [["timestamp", "A1"], [datetime(2026, 1, 13, 6), 250.5], [datetime(2026, 1, 13, 6, 15), "-888.88"]]}
        ),
    ],
)
def test_each_form_gives_the_same_readings(example, content):
    assert example.send("roof.dat", content).ok
    assert stored(example) == [("01-13 12:00", 250.5), ("01-13 12:15", None)]


def test_error_codes_are_screened_before_conversion_and_999_can_be_real(example):
    example.instruments["A2"]["unit"] = "m/min"
    example.send("a.csv", series("2026-01-13 06:00,999,999", "2026-01-13 06:15,-999,80", header="timestamp,A1,A2"))
    assert [value for sensor in ("A1", "A2") for _, value in stored(example, sensor)] == [999, None, None, 80]


@pytest.mark.parametrize(
    ("kind", "unit", "low", "high"),
    [("anemometer", "ft/min", -6000, 6000), ("temperature", "degC", -50, 150), ("barometer", "inHg", 18, 33)],
)
def test_each_range_on_both_sides(example, kind, unit, low, high):
    example.add_instrument("X", kind, unit=unit)
    rows = (f"2026-01-13 0{hour}:00,{value}" for hour, value in enumerate((low - 0.01, low, high, high + 0.01)))
    example.send("a.csv", series(*rows, header="timestamp,X"))
    assert [value for _, value in stored(example, "X")] == [None, low, high, None]


def test_the_quality_convention_is_a_setting(example):
    content = series("2026-01-13 06:00,A1,250,0", "2026-01-13 06:15,A1,251,1", header="DateTime,TagName,Value,Quality")
    assert "wonderware" in example.send("a.csv", content).problems[0]
    example.top["quality"] = "wonderware"
    example.send("a.csv", content)
    assert [value for _, value in stored(example)] == [250, None]


LCD = "STATION,DATE,REPORT_TYPE,HourlyStationPressure,REPORT_TYPE"


def test_noaa_lcd_is_on_standard_time_and_its_first_valid_report_stands(example):
    example.add_instrument("P", "barometer", unit="inHg", column="HourlyStationPressure")
    example.top["elevation_ft"] = 2500
    rows = [
        f"1,2026-07-01T{clock}:00,FM,{value},FM"
        for clock, value in (("06:00", "28.34s"), ("07:00", ""), ("07:00", 29.9), ("07:00", 29.8))
    ]
    report = example.send("lcd.csv", series(*rows, header=LCD))
    assert report.ok and "sea-level" in report.tables[0].notices[-1]
    assert stored(example, "P") == [("07-01 12:00", None), ("07-01 13:00", 29.9)]
    assert (
        "would fit hPa" in example.send("new.csv", series("1,2026-07-02T06:00:00,FM,981.2,FM", header=LCD)).problems[0]
    )


@pytest.mark.parametrize(
    ("content", "mentions"),
    [
        (TOA5.replace("ft/min", "meters/second") + TOA5_ROWS, "is not the unit of A1"),
        (series("2026-01-13 06:00,1.2", header="timestamp,A1 (m/s)"), "is not the unit of A1"),
        (series("2026-01-13 06:00,A1,1.2,m/s", header="timestamp,sensor,value,unit"), "is not the unit of A1"),
        (TOA5 + TOA5_ROWS + TOA5.replace("A1", "BattV") + TOA5_ROWS, "second header"),
        (series("2026-03-08 01:45,250", "2026-03-08 02:15,250"), "`clock`"),
        (series("1/2/2026 6:00,250"), "date_order"),
        (series("30/11/2025 6:00,250", "31/11/2025 6:00,250"), "does not exist"),
        (series("03/11/2026 6:00,1", "03/12/2026 6:00,1", "13/03/2026 6:00,1"), "two date orders"),
        (series(*(f"2026-01-13 0{hour}:00,250,5" for hour in range(5))), "beyond the last column"),
        (series('2026-01-13 06:00,"1,234"'), "decimal_mark"),
        (series("2026-01-13 06:00,1,2", header='timestamp,"A1, left","A1, right"'), "all fit A1"),
        (series("2026-01-13 06:00,1", header="timestamp,WS"), "a sensor's column (A1, A2, T1)"),
    ],
)
def test_what_could_be_misread_is_refused(example, content, mentions):
    assert mentions in example.send("a.csv", content).problems[0]
    assert stored(example) == []


AUTUMN = ["00:30", "01:00", "01:30", "01:00", "01:30", "02:00"]


@pytest.mark.parametrize("order", [list, reversed, lambda rows: sorted(rows, key=lambda row: row[:16])])
@pytest.mark.parametrize("piece_bytes", [30, 10_000])
def test_the_autumn_hour_is_kept_twice_by_row_order(example, monkeypatch, order, piece_bytes):
    monkeypatch.setattr(text_table, "FRAME_PIECE_BYTES", piece_bytes)
    assert example.send("a.csv", series(*order([f"2025-11-02 {clock},{n}" for n, clock in enumerate(AUTUMN)]))).ok
    assert [value for _, value in stored(example)] == [0, 1, 2, 3, 4, 5]


def test_a_logger_on_standard_time(example):
    content = series("2025-11-02 00:30,1", "2025-11-02 01:30,2", "2025-11-02 02:30,3")
    assert "`clock`" in example.plant.ingest([example.file("a.csv", content)], dry_run=True)[0].tables[0].notices[0]
    example.instruments["A1"]["clock"] = "Etc/GMT+6"
    example.send("a.csv", content + "2025-11-02 24:00:00,4\n")
    assert [stamp for stamp, _ in stored(example)] == ["11-02 06:30", "11-02 07:30", "11-02 08:30", "11-03 06:00"]


def test_resets_future_stamps_and_a_cut_line_are_set_aside(example):
    rows = [f"{datetime(2026, 1, 13) + timedelta(minutes=n)},250.{n % 10}" for n in range(30)]
    rows[10:10] = ["2000-01-01 00:01:00,1.0", "2099-01-01 00:00:00,1.0", "\x01garbled"]
    report = example.send("a.csv", series(*rows) + "2026-01-13 00:30:00,25")
    assert report.ok and (len(stored(example)), report.tables[0].set_aside) == (30, 4)
    assert all(
        word in " ".join(report.tables[0].notices) for word in ("reset", "future", "cut short", "no readable stamp")
    )


def test_years_of_curtailment_are_no_clock_reset(example):
    assert example.send("a.csv", series("2019-05-01 06:00,250", "2026-01-13 06:00,250")).tables[0].new == 2


def test_overlaps_count_once_the_first_value_stands_and_a_valid_one_fills_in(example):
    example.send("a.csv", series("2026-01-13 06:00,250", "2026-01-13 06:15,NAN", "2026-01-13 06:30,252"))
    report = example.send(
        "b.csv",
        series(
            "2026-01-13 06:45,9",
            "2026-01-13 06:30,",
            "2026-01-13 06:15,251",
            "2026-01-13 06:00,16.35",
            "2026-01-13 06:45,8",
        ),
    )
    assert [value for _, value in stored(example)] == [250, 251, 252, 9]
    assert all(text in report.conflicts[0] for text in ("b.csv", "2026-01-13 06:00", "16.35", "250", "2 readings"))
    a1 = example.plant.readings().instruments[0]
    assert (a1.valid, a1.invalid, a1.mean) == (4, 0, approx(190.5))


def test_two_loggers_with_one_column_name_are_told_apart_by_file(example):
    content = series("2026-01-13 06:00,250", header="timestamp,WS")
    example.instruments["A1"]["column"] = example.instruments["A2"]["column"] = "WS"
    assert "`files`" in example.send("roof2.csv", content).problems[0]
    example.instruments["A1"]["files"], example.instruments["A2"]["files"] = "roof1*", "roof2*"
    example.send("ROOF2.csv", content)
    assert (stored(example, "A1"), len(stored(example, "A2"))) == ([], 1)


def test_a_known_file_is_read_again_for_a_sensor_added_since(example):
    content = series("2026-01-13 06:00,250,260", header="timestamp,A1,A3")
    assert [example.send("a.csv", content).outcome for _ in range(2)] == ["taken", "known"]
    example.add_instrument("A3", "anemometer", unit="ft/min")
    assert [example.send("a.csv", content).outcome for _ in range(2)] == ["taken", "known"]
    assert (len(stored(example, "A1")), len(stored(example, "A3"))) == (1, 1)


def test_three_decimals_are_no_thousands_in_a_unit_that_has_none(example):
    rows = [f"2026-01-13 06:{minute:02};1,{minute:03}" for minute in range(10)]
    assert "decimal_mark" in example.send("a.csv", series(*rows, header="timestamp;A1")).problems[0]
    assert example.send("b.csv", series(*rows, header="timestamp;T1")).ok
    assert stored(example, "T1")[-1][1] == 1.009


CHANNELS = "".join(f"Channel:\t{number}\nSlope:\t0.76\nOffset:\t0.35\n\n" for number in range(150))


@pytest.mark.parametrize(
    "content",
    [
        f"{CHANNELS}Data\nTimestamp\tA1\n2026-02-01 06:00\t250.5\n2026-02-01 06:15\tNaN\n",
        "Server,PI01\n\nTag,A1,X\nDescriptor,Roof east,Wind\nUnits,ft/min,mph\n"
        "2026-02-01 06:00,250.5,3\n2026-02-01 06:15,Bad,3\n",
        "Name,Roof east,Wind\nTag,A1,X\n2026-02-01 06:00,250.5,3\n2026-02-01 06:15,Bad,3\n",
        "Date and time (dd/mm/yyyy hh:mm),A1\n01/02/2026 06:00,250.5\n01/02/2026 06:15,\n",
        "Date,Time,X,Sts_00,A1,Sts_01\n2026-02-01,06:00,1,E,250.5,\n2026-02-01,06:15,1,,0,E\n",
        "Jour;Heure;A1;Statut\n1 février 2026;6 h 00;250,5;Bon\n1 février 2026;6 h 15;0;Mauvais\n",
        "Horodatage;Repère;Valeur\n" + "2026-02-01 06:00;A1;250,5\n2026-02-01 06:15;A1;\n" * 3,
    ],
    ids=["long preamble", "tag", "tags below", "order in header", "numbered status", "French", "French long"],
)
def test_a_header_is_found_by_the_shapes_below_it(example, content):
    assert example.send("roof.txt", content).ok
    assert stored(example) == [("02-01 12:00", 250.5), ("02-01 12:15", None)]


def test_a_list_of_instruments_by_date_is_not_taken_for_readings(example):
    assert example.send("a.csv", "Date,Instrument,Reading\n2026-02-01,A1,250\n").outcome == "refused"
