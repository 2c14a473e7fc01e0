"""The demo plant's calibrations: one anemometer fails, the three-month checks follow, and one bank is overdue."""

from datetime import date, timedelta

from pipeline.base.periods import add_months, days_from
from pipeline.settings.plant import Instrument
from potwatch.demo.story import Rows, Story

FAILS = "L1-A2"
OVERDUE = "L2-FM"
WET_TESTED = "G3-DGM"


def calibration_rows(story: Story) -> tuple[Rows, Rows]:
    """Return the calibration sheet, and the raw wet tests of one meter."""
    rows: Rows = []
    wet_tests: Rows = []
    for instrument in story.settings.instruments:
        for day in _days(story, instrument):
            if instrument.id == WET_TESTED:
                wet_tests += [_wet_test(story, day, setting) for setting in (0.5, 1.0, 2.0)]
            elif (instrument.id, day) == (FAILS, story.failure_day):
                rows += _check(story, instrument, day, "as_found", bias=0.92)
                rows += [_row(day, instrument, "as_found", "repair"), *_check(story, instrument, day, "as_left")]
            else:
                rows += _check(story, instrument, day, "as_found")
    return rows, wet_tests


def _days(story: Story, instrument: Instrument) -> list[date]:
    if instrument.kind == "gas_meter":
        return days_from(story.first_day, story.today - timedelta(3))[::-28][::-1]
    latest = story.failure_day
    if instrument.id == OVERDUE:
        latest = add_months(story.today - timedelta(3), -12)
    elif instrument.source != "L1":
        latest = story.failure_day + timedelta(60)
    days = [add_months(latest, -12 * years) for years in (2, 1, 0)]
    while instrument.source == "L1" and instrument.kind != "flowmeters" and days[-1] + timedelta(84) < story.today:
        days.append(days[-1] + timedelta(84))
    return days


def _row(day: date, instrument: Instrument, stage: str, check: str, *cells: object) -> dict[str, object]:
    setting, reference, measured = cells or ("", "", "")
    named = {"date": day, "instrument": instrument.id, "stage": stage, "check": check}
    return named | {"setting": setting, "reference": reference, "measured": measured}


def _check(story: Story, instrument: Instrument, day: date, stage: str, bias: float = 1) -> Rows:
    near = story.near
    cells: list[tuple[str, object, object, object]]
    if instrument.kind == "anemometer":
        cells = [("signal", rpm, ref, near(ref * bias, 0.025)) for rpm, ref in ((60, 16.6), (900, 250), (1800, 500))]
        cells += [("threshold_ft_per_min", "", "", near(36, 0.15, 0)), ("propeller", "", "", "ok")]
    elif instrument.kind == "temperature":
        cells = [("point_c", point, point, round(point + near(1, 1.5, 1), 1)) for point in (0, 100, 150)]
    elif instrument.kind == "gas_meter":
        cells = [("y", setting, "", near(0.998, 0.008, 3)) for setting in (0.5, 1.0, 2.0)]
    else:
        cells = [("volume", number + 1, "", near(0.17, 0.015, 4)) for number in range(instrument.count or 0)]
    return [_row(day, instrument, stage, *row) for row in cells]


def _wet_test(story: Story, day: date, setting: float) -> dict[str, object]:
    named = {"date": day, "instrument": WET_TESTED, "orifice_dh_inh2o": setting, "wet_volume_ft3": 5}
    return named | {
        "meter_volume_ft3": story.near(5.01, 0.006, 3),
        "wet_temp_f": 68,
        "meter_temp_f": 71,
        "barometer_inhg": 29.4,
    }
