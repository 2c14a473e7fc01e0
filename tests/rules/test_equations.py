"""Each equation against EPA's printed numbers, published test reports, or a calculation in metric units by hand."""

from math import pi, sqrt

import pytest
from pytest import approx

from pipeline.methods import cassette, gas, manifold, stack

FT = 0.3048
FT3 = FT**3


def fahrenheit(kelvin):
    return kelvin * 1.8 - 459.67


def test_eqs_14a_2_and_14a_3_give_the_typical_concentration():
    found = cassette.typical_concentration_ug_per_ft3(
        lb_per_ton=1.0, production_tons_per_min=0.1, area_ft2=8700, velocity_ft_per_min=250
    )
    assert found == approx(20.855, abs=5e-4)


def test_eqs_14a_1_and_14a_4_give_the_volume_to_sample():
    found = cassette.sample_volume_ft3(mass_per_cassette_ug=1500, cassettes=8, concentration_ug_per_ft3=20.855)
    assert (found, found / 8) == approx((575.40, 71.925), abs=5e-3)


def test_eqs_14a_5_to_14a_7_give_0_41_lb_per_ton():
    concentration = cassette.concentration_ug_per_dscf(fluoride_ug=3000, sample_dscf=8 * 75)
    rate = cassette.emission_lb_per_hour(concentration_ug_per_ft3=concentration, flow_cfm=250 * 17400)
    assert concentration == 5
    assert round(cassette.emission_lb_per_ton(lb_per_hour=rate, production_tons_per_hour=0.116 * 60), 2) == 0.41


def test_pfs_teco_published_sample_volume():
    found = gas.standard_volume_dscf(
        metered_ft3=53.507, meter_factor=0.999, barometer_inhg=29.99, orifice_inh2o=2.19, meter_temp_f=98.3
    )
    assert found == approx(50.912, rel=5e-4)


def test_algoritmos_published_run_at_25_c():
    dscf = gas.standard_volume_dscf(
        metered_ft3=0.749 / FT3,
        meter_factor=0.963,
        barometer_inhg=750 / 25.4,
        orifice_inh2o=26.67 / 25.4,
        meter_temp_f=fahrenheit(290.7),
    )
    moisture = stack.moisture_fraction(
        vapor_scf=stack.water_vapor_scf(condensed_ml=102, silica_gel_g=8.1), sample_dscf=dscf
    )
    dry = stack.dry_molecular_weight(co2_pct=3.83, o2_pct=14)
    stream = {
        "velocity_ft_per_s": 14.75 / FT,
        "temp_f": fahrenheit(400.3),
        "pressure_inhg": 750.3 / 25.4,
        "moisture": moisture,
    }
    flow = stack.flow_dscf_per_hour(area_ft2=0.43665 / FT**2, **stream)
    nozzle = stack.flow_dscf_per_hour(area_ft2=stack.circle_area_ft2(0.2406), **stream)
    assert dscf * FT3 * gas.standard_scale(25) == approx(0.732, abs=1e-3)
    assert moisture == approx(0.169, abs=1e-3)
    assert dry == approx(29.173, abs=1e-3)
    assert stack.wet_molecular_weight(dry_weight=dry, moisture=moisture) == approx(27.280, abs=0.01)
    assert flow * FT3 * gas.standard_scale(25) == approx(14_163, rel=2e-3)
    assert stack.isokinetic_pct(sample_dscf=dscf, duration_min=48, nozzle_dscf_per_hour=nozzle) == approx(96.2, abs=0.2)


def test_sample_volume_in_both_unit_systems():
    english = {"metered_ft3": 100, "barometer_inhg": 29.0, "orifice_inh2o": 1.36, "meter_temp_f": 80}
    assert gas.standard_volume_dscf(meter_factor=0.98, **english) == approx(93.1588)
    metric = {
        "metered_ft3": 3 / FT3,
        "barometer_inhg": 740 / 25.4,
        "orifice_inh2o": 34 / 25.4,
        "meter_temp_f": fahrenheit(300),
    }
    assert gas.standard_volume_dscf(meter_factor=1, **metric) * FT3 == approx(0.3858 * 3 * 742.5 / 300, rel=1e-3)


def test_leak_correction_in_both_unit_systems():
    assert gas.allowed_leak_cfm(volume_ft3=75, duration_min=1500) == approx(0.002)
    assert gas.allowed_leak_cfm(volume_ft3=400, duration_min=480) == 0.02
    assert gas.allowed_leak_cfm(volume_ft3=12 / FT3, duration_min=480) * FT3 == approx(0.00057, abs=5e-6)
    assert gas.leak_corrected_ft3(volume_ft3=75, leak_cfm=0.005, allowed_cfm=0.002, duration_min=1500) == approx(70.5)
    assert gas.leak_corrected_ft3(volume_ft3=75, leak_cfm=0.001, allowed_cfm=0.002, duration_min=1500) == 75
    metric = gas.leak_corrected_ft3(volume_ft3=12 / FT3, leak_cfm=0.001 / FT3, allowed_cfm=0.02, duration_min=480)
    assert metric * FT3 == approx(12 - (0.001 - 0.000566) * 480, rel=1e-4)


def test_eq_14_5_in_both_unit_systems():
    assert gas.roof_flow_dscfm(actual_cfm=1e6, temp_f=100, pressure_inhg=28, moisture_fraction=0.02) == approx(864_360)
    found = gas.roof_flow_dscfm(
        actual_cfm=80 * 1500 / FT3, temp_f=fahrenheit(310), pressure_inhg=745 / 25.4, moisture_fraction=0.01
    )
    assert found * FT3 == approx(0.3858 * 80 * 0.99 * 745 * 1500 / 310, rel=1e-3)


def test_stack_velocity_in_both_unit_systems():
    english = {"mean_root_inh2o": stack.mean_root([0.25, 1.0]), "temp_f": 140, "pressure_inhg": 30}
    assert stack.velocity_ft_per_s(pitot_coefficient=0.84, wet_weight=28.8, **english) == approx(44.88225)
    metric = {"mean_root_inh2o": stack.mean_root([16 / 25.4]), "temp_f": fahrenheit(400), "pressure_inhg": 750 / 25.4}
    found = stack.velocity_ft_per_s(pitot_coefficient=0.84, wet_weight=28, **metric)
    assert found * FT == approx(34.97 * 0.84 * 4 * sqrt(400 / (750 * 28)), rel=1e-3)


def test_moisture_and_molecular_weight_in_both_unit_systems():
    vapor = stack.water_vapor_scf(condensed_ml=100, silica_gel_g=20)
    assert vapor == approx(5.65)
    assert vapor * FT3 == approx(0.001333 * 100 + 0.001335 * 20, rel=1e-3)
    assert stack.moisture_fraction(vapor_scf=5, sample_dscf=95) == 0.05
    assert stack.dry_molecular_weight(co2_pct=10, o2_pct=10) == approx(30)
    assert stack.wet_molecular_weight(dry_weight=30, moisture=0.1) == approx(28.8)


def test_stack_flow_and_isokinetic_rate_in_english_units():
    stream = {"velocity_ft_per_s": 50, "temp_f": 200, "pressure_inhg": 29.92, "moisture": 0.1}
    assert stack.flow_dscf_per_hour(area_ft2=10, **stream) == approx(1_296_000)
    nozzle = stack.flow_dscf_per_hour(area_ft2=stack.circle_area_ft2(0.24), **stream)
    expected = 100 * 660 * 40 * 29.92 / (60 * 528 * 50 * 60 * pi * 1e-4 * 29.92 * 0.9)
    assert stack.isokinetic_pct(sample_dscf=40, duration_min=60, nozzle_dscf_per_hour=nozzle) == approx(expected)


def test_stack_emission_rate_in_both_unit_systems():
    assert stack.emission_lb_per_hour(concentration_mg_per_dscf=0.05, flow_dscf_per_hour=9_072_000) == approx(1)
    found = stack.emission_lb_per_hour(concentration_mg_per_dscf=2 * FT3, flow_dscf_per_hour=500_000 / FT3)
    assert found * 0.45359237 == approx(1, rel=1e-4)  # 2 mg/m³ in 500,000 m³/h is 1 kg/h


def test_wet_test_factor_in_both_unit_systems():
    english = {"barometer_inhg": 29.9, "orifice_inh2o": 1.36, "wet_temp_f": 68, "meter_temp_f": 80}
    assert gas.wet_test_factor(wet_ft3=5, metered_ft3=5.1, **english) == approx(5 * 29.9 * 540 / (5.1 * 30 * 528))
    metric = {
        "barometer_inhg": 750 / 25.4,
        "orifice_inh2o": 27.2 / 25.4,
        "wet_temp_f": fahrenheit(293),
        "meter_temp_f": fahrenheit(298),
    }
    found = gas.wet_test_factor(wet_ft3=0.15 / FT3, metered_ft3=0.152 / FT3, **metric)
    assert found == approx(0.15 * 750 * 298 / (0.152 * 752 * 293), rel=1e-4)


def test_fluoride_by_methods_13a_and_13b():
    volumes = {"sample_ml": 1000, "aliquot_ml": 100, "distillate_ml": 250}
    assert stack.fluoride_13a_mg(**volumes, distillate_aliquot_ml=50, curve_ug=30) == approx(1.5)
    assert stack.fluoride_13b_mg(**volumes, molarity=1e-4) == approx(4.75)


def test_six_traverse_points_lie_where_method_1_puts_them():
    assert stack.traverse_points_pct(6) == approx([4.4, 14.6, 29.6, 70.4, 85.4, 95.6], abs=0.05)


def test_eq_14_1_in_both_unit_systems():
    sizes = {"nozzle_diameter_m": 0.45, "duct_diameter_m": 0.36}
    assert manifold.desired_duct_velocity_m_per_s(**sizes, roof_velocity_m_per_min=72) == approx(15)
    in_feet = manifold.desired_duct_velocity_m_per_s(
        nozzle_diameter_m=1.5 * FT, duct_diameter_m=1.2 * FT, roof_velocity_m_per_min=240 * FT
    )
    assert in_feet / FT == approx(50)


@pytest.mark.parametrize(("ratio_pct", "factor"), [(80, 1), (120, 1), (121, 1.005), (140, 1.1)])
def test_eq_14_2_applies_only_above_120_percent(ratio_pct, factor):
    assert manifold.isokinetic_factor(ratio_pct) == approx(factor)


@pytest.mark.parametrize(("length_m", "required"), [(40, 2), (212.4, 2), (212.5, 3), (297.4, 3), (297.5, 4)])
def test_anemometers_are_one_for_85_m_rounded_half_up_and_at_least_two(length_m, required):
    assert manifold.anemometers_required(length_m / FT) == required


def test_pressure_falls_a_tenth_of_an_inch_in_100_ft():
    assert gas.pressure_aloft_inhg(barometer_inhg=29.5, rise_ft=300) == approx(29.2)
    assert gas.pressure_aloft_inhg(barometer_inhg=750 / 25.4, rise_ft=30 / FT) * 25.4 == approx(747.5, abs=0.01)


def test_an_electrode_is_linear_in_log_concentration():
    assert cassette.linearity([1, 10, 100], [120, 62, 4], electrode=True) == approx(1)
    assert cassette.linearity([1, 2, 3], [1, 3, 2], electrode=False) == approx(0.5)
    assert cassette.linearity([1, 2, 3], [5, 5, 5], electrode=False) == 0
