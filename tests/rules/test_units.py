"""Figures in either system of units. The metric values are from NIST's table of conversion factors."""

import pytest
from pytest import approx

from pipeline.methods import units
from pipeline.methods.display import ENGLISH, METRIC
from pipeline.rules.pollutants import short_name

TEN_OF_EACH = {
    "lb/ton": (5, "kg/Mg"),
    "lb/h": (4.535924, "kg/h"),
    "lb": (4.535924, "kg"),
    "ton/h": (9.071847, "t/h"),
    "tons": (9.071847, "t"),
    "ft/min": (0.0508, "m/s"),
    "ft/s": (3.048, "m/s"),
    "ft": (3.048, "m"),
    "ft²": (0.9290304, "m²"),
    "ft³": (0.2831685, "m³"),
    "scf": (0.2831685, "scm"),
    "dscf": (0.2831685, "dscm"),
    "dscf/h": (0.2831685, "dscm/h"),
    "dscfm": (0.2831685, "dscm/min"),
    "acfm": (0.2831685, "m³/min"),
    "cfm": (283.1685, "L/min"),
    "µg/dscf": (353.1467, "µg/dscm"),
    "µg/ft³": (353.1467, "µg/m³"),
    "inHg": (33.86389, "kPa"),
    "inH2O": (254, "mmH2O"),
    "in": (254, "mm"),
    "°F": (-12.22222, "°C"),
    "%": (10, "%"),
}


def test_each_unit_is_shown_in_its_metric_one_only_where_that_is_asked_for():
    for unit, (value, name) in TEN_OF_EACH.items():
        assert (METRIC.value(10, unit), METRIC.name(unit)) == (approx(value, rel=1e-6), name)
        assert (ENGLISH.value(10, unit), ENGLISH.name(unit)) == (10, unit)


def test_a_sensors_reading_goes_into_english_units_and_back():
    tens = {"ft/min": 10, "m/min": 32.8084, "m/s": 1968.504, "mph": 880, "degF": 10, "degC": 50, "inHg": 10}
    tens |= {"mmHg": 0.3937008, "hPa": 0.2952998, "kPa": 2.952998}
    for unit, english in tens.items():
        assert (units.to_english(10, unit), units.from_english(english, unit)) == approx((english, 10), rel=1e-6)
    assert approx((453_592.37 / 7000, 2000)) == (units.MG_PER_GRAIN, units.LB_PER_TON)


def test_a_value_on_a_bound_is_on_it_but_for_dust():
    assert (units.settled(0.1 + 0.2), units.settled(1 + 4e-11), units.settled(1 + 1e-10)) == (0.3, 1, 1.0000000001)
    assert (units.percent_off(1.05, 1), units.percent_off(0.9, 1), units.percent_off(-3, -2)) == (5, 10, 50)


@pytest.mark.parametrize(
    ("figure", "limit", "shown"),
    [
        (None, 1.9, "–"),
        (0, None, "0.000"),
        (0.1, None, "0.100"),
        (0.09994, None, "0.0999"),
        (1.9, 1.9, "1.900"),
        (1.8999999, 1.9, "1.900"),
        (1.9006, 1.9, "1.901"),
        (1.9004, 1.9, "1.9004"),
        (1.900000001, 1.9, "1.900000001"),
        (1.9000000001, 1.9, "1.900"),
    ],
)
def test_a_figure_over_its_limit_never_looks_equal_to_it(figure, limit, shown):
    assert ENGLISH.emission(figure, limit) == shown


def test_numbers_and_messages_are_shown_in_the_readers_units():
    message = "It drew 1,200 dscf at 68 °F in 3 runs, for 1.9 lb/ton."
    assert METRIC.text(message) == "It drew 33.98 dscm at 20 °C in 3 runs, for 0.95 kg/Mg."
    assert ENGLISH.text(message) == message and METRIC.emission(3.8008, 3.8) == "1.9004"
    assert (ENGLISH.number(None, "lb"), ENGLISH.number(1 / 3, "lb")) == ("–", "0.3333")
    assert (METRIC.quantity(1, "lb"), METRIC.quantity(1, "lb", 2)) == ("0.4536 kg", "0.45 kg")


def test_a_pollutants_short_name():
    names = {"tf": "Fluoride", "hg": "Mercury", "nox": "NOx", "pm": "PM", "h2so4": "H2SO4", "nickel": "Nickel"}
    assert {name: short_name(name) for name in names} == names
