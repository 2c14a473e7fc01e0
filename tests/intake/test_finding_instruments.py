"""The instruments that a plant's files name are offered, each once."""

from datetime import date, datetime, timedelta

import pytest

from pipeline.intake.layouts.form import Form
from pipeline.intake.proposals.instruments import instruments_in
from pipeline.intake.proposals.pairing import new_instruments
from pipeline.intake.tables.opening import open_tables
from pipeline.settings.load import parse_settings
from tests.support.form_maker import PLANT
from tests.support.pupil import workbook

STAMPS = [datetime(2026, 9, 1) + timedelta(minutes=15 * step) for step in range(40)]
CHECKED = [("FE-7", "Line 1 anemometer, south"), ("FE-8", "Line 1 anemometer, north"), ("TC-21", "Line 2 thermocouple")]
CHECKED += [("DGM-1", "Dry gas meter"), ("W-3", "Balance")]
SIGNALS = [("Line 1 velocity north", "m/s"), ("Line 1 velocity south", "m/s"), ("Roof.TC21.PV", "°C")]
LOGGERS = {
    "wide": [
        ["Time", *(name for name, _ in SIGNALS)],
        [None, *(unit for _, unit in SIGNALS)],
        *([each, 1.5, 1.6, 30.5] for each in STAMPS),
    ],
    "long": [["Time", "Tag", "Value", "Unit"], *([each, name, 1.5, unit] for name, unit in SIGNALS for each in STAMPS)],
}


@pytest.mark.parametrize("shape", LOGGERS)
def test_a_loggers_columns_are_paired_with_the_tags_of_the_calibrations(tmp_path, shape):
    register = [
        ["Tag", "Description", "Calibrated on", "Result"],
        *([*each, date(2026, 3, 2), "Pass"] for each in CHECKED),
    ]
    settings = parse_settings(PLANT)
    found = []
    for name, rows in (("logger.xlsx", LOGGERS[shape]), ("register.xlsx", register)):
        with open_tables(workbook(tmp_path / name, rows), None) as tables:
            found += instruments_in(Form(name, tables, settings))
    offered = [
        (each.id, each.kind, each.source, each.unit, each.column, each.is_a_guess)
        for each in new_instruments(found, settings)
    ]
    assert offered == [
        ("FE-7", "anemometer", "L1", "m/s", "Line 1 velocity south", True),
        ("FE-8", "anemometer", "L1", "m/s", "Line 1 velocity north", True),
        ("TC-21", "temperature", "L2", "degC", "Roof.TC21.PV", False),
        ("W-3", "", "", "", "", False),
    ]
