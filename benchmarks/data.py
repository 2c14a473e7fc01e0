"""Made-up input: 12 anemometers at one-minute intervals, and three runs a month, up to two days ago."""

from datetime import date, datetime, timedelta

import duckdb

from pipeline.base.periods import Month
from tests.support.example import Example, csv_text

SENSORS = [f"A{number}" for number in range(1, 13)]
LAST_DAY = date.today() - timedelta(2)
# Noise to two decimals, with one error code in 50,000 readings.
VALUE = "if(hash(i, {0}) % 50000 = 0, -7999, 200 + hash(i, {0}, 1) % 10000 / 100)"


def _minutes(first_day, days):
    return f"(SELECT i, TIMESTAMP '{first_day}' + INTERVAL (i) MINUTE AS stamp FROM range({days * 1440}) r(i))"


def write_long(path, first_day, days):
    rows = f"(SELECT i // 12 AS minute, i % 12 AS n, i FROM range({days * 1440 * 12}) r(i))"
    columns = f"TIMESTAMP '{first_day}' + INTERVAL (minute) MINUTE AS timestamp, 'A' || (n + 1) AS sensor"
    duckdb.sql(f"COPY (SELECT {columns}, {VALUE.format(0)} AS value FROM {rows}) TO '{path}'")


def write_toa5(path, first_day, days):
    lines = (
        ["TOA5", "roof", "CR1000X"],
        ["TIMESTAMP", "RECORD", *SENSORS],
        ["TS", "RN", *["ft/min"] * 12],
        ["", "", *["Avg"] * 12],
    )
    header = "".join(",".join(f'"{cell}"' for cell in line) + "\n" for line in lines)
    values = ", ".join(VALUE.format(number) for number in range(12))
    options = f"HEADER false, FORCE_QUOTE (stamp), PREFIX '{header}', SUFFIX '\n'"
    duckdb.sql(f"COPY (SELECT stamp, i, {values} FROM {_minutes(first_day, days)}) TO '{path}' ({options})")


def plant_with_sheets(folder, years):
    """A plant, and the files of all its sheets and of its temperature sensor. Nothing is taken yet."""
    first = Month.of(LAST_DAY) - 12 * years
    example = Example(folder, str(first + 1))
    example.source["roof_length_ft"], example.source["cassette_span_ft"] = 3300, 270
    example.runs, example.cassettes, example.lab, example.qc, example.production, example.calibrations = (
        [],
        [],
        [],
        [],
        [],
        [],
    )
    example.add_readings = lambda *_: None
    for name in SENSORS:
        example.instruments[name] = example.instruments["A1"] | {"id": name, "clock": "Etc/GMT+6"}
    example.instruments["T1"]["clock"] = "Etc/GMT+6"
    days = (LAST_DAY - first.first_day).days + 1
    example.add_tonnage(first.first_day, days)
    for day in (first.first_day + timedelta(n) for n in range(0, days, 28)):
        example.calibrate_meter(day, 1)
    for number, month in enumerate(first.through(Month.of(LAST_DAY))):
        for name in [*SENSORS, "T1"] if number % 11 == 0 else []:
            example.calibrate(month.first_day, name, "certificate", measured="pass")
        for day in (2, 11, 21) if number else ():
            if month.days[day + 2] < LAST_DAY:
                example.add_run(f"R-{month}-{day}", f"{month}-{day:02} 08:00", each_ug=375 + number)
    start = datetime.combine(first.first_day, datetime.min.time())
    hourly = [{"timestamp": start + timedelta(hours=n), "T1": 90 + n % 11} for n in range(24 * days)]
    example.readings = []
    return example, [*example.files(), example.file("temperature.csv", csv_text(hourly))]
