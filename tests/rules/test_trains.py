"""Stack runs from field and lab sheets, and Method 14 manifold runs."""

import pytest
from pytest import approx

from tests.support import trains
from tests.support.example import raised, rule
from tests.support.trains import add_train, with_manifold, with_stack_trains


def value(run, symbol):
    return [step.value for step in run.detail.steps if step.symbol == symbol][-1]


def test_a_stack_run_from_its_sheets(example):
    with_stack_trains(example)
    result = example.take()
    run = result.stack_runs[0]
    expected = (
        trains.DSCF,
        trains.FT_PER_S,
        trains.ISOKINETIC_PCT,
        trains.DSCF_PER_HOUR,
        trains.MG,
        trains.LB_PER_HOUR,
    )
    assert [value(run, symbol) for symbol in ("Vstd", "vs", "I", "Qsd", "Ft", "E")] == approx(expected)
    assert (result.primary_lb_per_ton, result.open_holds) == (approx(trains.LB_PER_HOUR / 7), 0)


def test_a_metric_train_at_25_c_gives_the_published_figures(example):
    """Algoritmos, Chile, 2016, run 1. Its Δp is not published, so this one is chosen to give its 14.75 m/s."""
    example.top["standard_temperature_c"] = 25
    example.source |= {"primary_devices": ["S1"], "limits": [rule("permit", lb_per_ton=5)]}
    row = {"run_id": "T", "source": "L1", "device": "S1", "start": "2026-04-07 08:00", "end": "2026-04-07 08:48"}
    row |= {
        "meter_factor": 0.963,
        "meter_start_m3": 0,
        "meter_end_m3": 0.749,
        "meter_temp_c": 17.55,
        "orifice_dh_mmh2o": 26.67,
    }
    row |= {
        "barometer_mmhg": 750,
        "static_pressure_mmh2o": 4.08,
        "nozzle_diameter_mm": 6.11124,
        "pitot_coefficient": 0.84,
    }
    row |= {"duct_area_m2": 0.43665, "traverse_points": 1, "o2_pct": 14, "co2_pct": 3.83, "water_condensed_ml": 102}
    example.others["trains"] = [row | {"silica_gel_g": 8.1, "leak_rate_l_per_min": 0}]
    head_mmh2o = (14.75 / (34.97 * 0.84)) ** 2 * 750.3 * 27.28 / 400.3
    example.others["points"] = [{"run_id": "T", "point": 1, "velocity_head_mmh2o": head_mmh2o, "stack_temp_c": 127.15}]
    lab = {"run_id": "T", "method": "13A", "sample_ml": 1000, "aliquot_ml": 100, "distillate_ml": 250}
    example.others["train_lab"] = [lab | {"distillate_aliquot_ml": 50, "curve_ug": 30}]
    (run,) = example.take().stack_runs
    assert (run.sample_dscf * 0.3048**3, value(run, "Qsd") * 0.3048**3, value(run, "I")) == approx(
        (0.732, 14_163, 96.2), rel=2e-3
    )
    assert run.lb_per_hour == approx(1.5 / 0.732 * 14_163 / 453_600, rel=2e-3)


def nozzle_for(isokinetic_pct):
    return {"nozzle_diameter_in": 0.265 * (trains.ISOKINETIC_PCT / isokinetic_pct) ** 0.5}


def volume_of(dscf):
    return {"meter_end_ft3": 400 * dscf / trains.DSCF, "nozzle_diameter_in": 0.205}


@pytest.mark.parametrize(
    ("change", "found"),
    [
        (nozzle_for(90), {}),
        (nozzle_for(89.9), {"train.isokinetic": "hold"}),
        (nozzle_for(110), {}),
        (nozzle_for(110.1), {"train.isokinetic": "hold"}),
        ({"downtime_min": 1}, {"train.duration": "void"}),
        (volume_of(240), {}),
        (volume_of(239.9), {"train.volume": "void"}),
        ({"traverse_points": 3}, {"train.traverse_missing": "wait"}),
        ({"leak_rate_cfm": ""}, {"leak.unchecked": "hold"}),
        ({"post_test_meter_factor": 0.95}, {}),
        ({"post_test_meter_factor": 0.949}, {"meter.drift": "hold"}),
    ],
)
def test_each_train_check_on_both_sides(example, change, found):
    with_stack_trains(example, **change)
    assert raised(example.take().stack_runs[0]) == found


@pytest.mark.parametrize(("leak_cfm", "lost_ft3"), [(0.02, 0), (0.03, 4.8)])
def test_a_trains_leak_is_taken_off_above_0_02_cfm(example, leak_cfm, lost_ft3):
    with_stack_trains(example, leak_rate_cfm=leak_cfm)
    assert example.take().stack_runs[0].sample_dscf == approx(trains.DSCF * (400 - lost_ft3) / 400)


def test_a_stack_run_that_awaits_the_lab_keeps_the_month_incomplete(example):
    with_stack_trains(example)
    example.drop(example.others["train_lab"], run_id="T1")
    result = example.take()
    assert (result.verdict, raised(result)["primary.pending"]) == ("incomplete", "wait")


@pytest.mark.parametrize(("share", "found"), [(1.02, {}), (0.979, {"stack.disagrees": "hold"})])
def test_a_contractors_figure_is_shown_beside_ours(example, share, found):
    with_stack_trains(example)
    example.add_stack_runs("2026-04-06", share * trains.LB_PER_HOUR, run_id="t1")
    result = example.take()
    run = result.stack_runs[0]
    assert (run.lb_per_hour, run.reported_lb_per_hour) == approx((trains.LB_PER_HOUR, share * trains.LB_PER_HOUR))
    assert (raised(run), result.open_holds, len(result.stack_runs)) == (found, len(found), 3)


ROOF_DSCFM = 250 * 17400 * (1 - trains.BWS) * 17.64 * 29.82 / 555
ROOF_LB_PER_HOUR = trains.MG / trains.DSCF * ROOF_DSCFM * 60 / 453_600


def test_a_manifold_run(example):
    with_manifold(example)
    result = example.take()
    run = result.runs[0]
    assert (value(run, "vd"), value(run, "F"), run.lb_per_hour) == approx((12.85875, 1, ROOF_LB_PER_HOUR))
    assert (result.total_lb_per_ton, result.open_holds) == (approx(ROOF_LB_PER_HOUR / 7), 0)


def test_a_duct_above_120_percent_raises_the_rate(example):
    with_manifold(example, nozzle_diameter_m=0.4)
    ratio_pct = 100 * 0.3048 * trains.FT_PER_S / (8 * 76.2 / 60)  # 126.2
    run = example.take().runs[0]
    assert run.lb_per_hour == approx(ROOF_LB_PER_HOUR * (1 + (ratio_pct - 120) / 200))
    assert raised(run, notes=True) == {"manifold.factor": "note"}


def replace_m1(example, *sub_runs):
    for rows in example.others.values():
        example.drop(rows, run_id="M1")
    for number, (start, hours, more) in enumerate(sub_runs, 1):
        add_train(example, "M1", f"2026-04-02 {start}", hours, number, **more)


def test_sub_runs_are_pooled_by_mass_and_volume_and_their_ratios_averaged(example):
    with_manifold(example)
    replace_m1(example, ("08:00", 2, {"molarity": 0.0003}), ("10:00", 6, {"molarity": 0.0001}))
    for row in example.readings[:8]:
        row["A1"] = 200
    run = example.take().runs[0]
    assert (run.hours, run.concentration_ug_per_dscf) == approx((8, 2000 * trains.MG / trains.DSCF))
    ratio_pct = 100 * 0.3048 * trains.FT_PER_S / 12.85875
    assert (value(run, "Im"), value(run, "F")) == approx((ratio_pct * (1.25 + 1) / 2, 1))


@pytest.mark.parametrize(("area_ratio", "found"), [(1.02 / 0.98, {}), (1.021 / 0.979, {"train.nozzle_area": "hold"})])
def test_sub_run_nozzles_agree_within_two_percent(example, area_ratio, found):
    with_manifold(example)
    replace_m1(example, ("08:00", 4, {}), ("12:00", 4, {"nozzle_diameter_in": 0.265 * area_ratio**0.5}))
    assert raised(example.take().runs[0]) == found


@pytest.mark.parametrize(("hours", "found"), [(9.25, {}), (9.5, {"month.run_lengths": "hold"})])
def test_manifold_runs_are_within_ten_percent_of_their_mean_length(example, hours, found):
    with_manifold(example)
    replace_m1(example, ("08:00", hours, {}))
    assert raised(example.take()) == found


def test_a_manifold_run_needs_eight_hours_and_its_anemometer(example):
    with_manifold(example)
    example.source["limits"] = [rule("permit", lb_per_ton=5)]
    replace_m1(example, ("08:00", 7.75, {}))
    example.change(example.readings[288:], {}, A1="")
    first, second, _ = example.take().runs
    assert (raised(first), raised(second)["manifold.velocity"]) == ({"train.duration": "void"}, "wait")


@pytest.mark.parametrize(
    ("facts", "check"),
    [
        ({"nozzle_diameter_m": 0.5, "duct_diameter_m": 0.3}, None),
        ({"nozzle_diameter_m": 0.51}, "site.manifold"),
        ({"nozzle_diameter_m": 0.39}, "site.manifold"),
        ({"duct_diameter_m": 0.29}, "site.manifold"),
        ({"duct_diameter_m": 0.41}, "site.manifold"),
        ({"length_m": 34.9}, "site.manifold"),
        ({"diameters_after_disturbance": 10, "diameters_before_disturbance": 3, "inspected": True}, None),
        ({"diameters_after_disturbance": 9.9}, "site.manifold"),
        ({"diameters_before_disturbance": 2.9}, "site.manifold"),
        ({"material": "other"}, "site.manifold"),
        ({"inspected": False}, "site.manifold"),
        ({"nozzle_velocity_heads": [1.2, 0.8] + [1] * 6}, None),
        ({"nozzle_velocity_heads": [1.21, 0.79] + [1] * 6}, "site.nozzle_balance"),
    ],
)
def test_the_siting_of_field_data_sheet_14a(example, facts, check):
    with_manifold(example, **facts)
    example.save_settings()
    assert raised(example.result()) == {"month.run_count": "wait"} | ({check: "hold"} if check else {})
