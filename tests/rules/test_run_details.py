"""What a run shows beside its figure: its cassettes, its sensors, its lab batch, and what each finding states."""

from datetime import date

import pytest
from pytest import approx

from tests.support import trains
from tests.support.example import DSCF, LB_PER_HOUR, LB_PER_TON, raised, rule, said, values_of
from tests.support.trains import add_train, with_manifold, with_stack_trains

R1 = {"run_id": "R1"}


def of_r1(name):
    return R1 | {"cassette_id": name}


def test_a_run_lists_its_sensors_its_batch_and_each_criterion_with_its_bound(example):
    example.source["operating_cycle_hours"] = 48
    example.change(example.qc, {"batch_id": "BR1", "sample_id": "A2"}, found_ug_per_ml=2.12)
    (check,) = example.of(example.qc, batch_id="BR1", kind="check")
    example.qc += [
        check | {"sample_id": "LOW", "found_ug_per_ml": 9.6},
        check | {"sample_id": "HIGH", "found_ug_per_ml": 10.3},
    ]
    example.readings[0]["A2"] = ""
    run = example.take().runs[0]
    assert (run.hours, run.cassettes_used, run.method, run.detail.gaseous_share, run.detail.gaseous_pads) == (
        72,
        8,
        "14A",
        None,
        0,
    )
    assert [sensor[:5] for sensor in run.detail.sensors] == [
        ("A1", "anemometer", approx(250), 100, True),
        ("A2", "anemometer", approx(250 + 10 / 287), approx(100 * 287 / 288), True),
        ("T1", "temperature", 95, 100, True),
    ]
    assert said(run, "readings.gap") == ["A2 has no valid reading in 1 of 288 slots."]
    (batch,) = run.detail.batches
    assert (batch.id, batch.electrode, batch.standards[0], len(batch.standards)) == ("BR1", False, (1, 0.04), 5)
    assert [(each.says, each.value, each.bound, each.passed) for each in run.detail.judged] == [
        ("hours sampled", 72, "at least 24", True),
        ("hours sampled, against the operating cycle", 72, "at least 48", True),
        ("cassettes kept", 8, "at least 8", True),
        ("audits", 3, "at least 3", True),
        ("standards", 5, "at least 5", True),
        ("check standards", 3, "at least 1", True),
        ("mean audit recovery (%)", approx(102), "90 to 110", True),
        ("correlation of the standards", approx(1), "at least 0.99", True),
        ("check standard recovery (%)", approx(96), "95 to 105", True),
        ("highest blank (µg/ml)", 0, "at most 0", True),
        ("usable anemometers", 2, "at least 2", True),
        ("usable temperature sensors", 1, "at least 1", True),
    ]
    assert {each.subject for each in run.detail.judged} == {"R1", "BR1"}
    velocity = next(step for step in run.detail.steps if step.symbol == "Vi")
    assert (velocity.scope, velocity.source, velocity.cited[0].cells) == ("A1", "readings.csv, lines 2 to 289", "2:289")
    mass = next(step for step in run.detail.steps if step.symbol == "m")
    assert (mass.scope, mass.name, mass.source, len(mass.cited[0].file)) == (
        "C1 total",
        "Fluoride",
        "lab.csv, cell E2",
        16,
    )
    assert values_of(run.detail.steps, "N", "v", "ΔH", "P", "Re") == approx(
        (8, 75, 0, 7, LB_PER_TON * (1 + 5 / 287 / 250))
    )
    names = {step.symbol: step.name for step in run.detail.steps}
    assert (names["N"], names["Tm"], "k" in names) == ("Cassettes hung", "Meter temperature", False)


def test_each_cassette_shows_its_fate_and_its_fractions(example):
    example.drop_run("R1")
    example.add_run("R1", "2026-04-02 08:00", count=10)
    totals = example.of(example.lab, **R1)
    example.drop(example.lab, **R1)
    for row in totals:
        example.lab += [
            row | {"fraction": "particulate", "fluoride_ug": 100},
            row | {"fraction": "gaseous", "pad": 1, "fluoride_ug": 300},
        ]
    example.change(example.lab, of_r1("C1"), fluoride_ug="lost")
    example.change(example.lab, of_r1("C2") | {"fraction": "gaseous"}, fluoride_ug=900)
    example.change(example.lab, of_r1("C3") | {"fraction": "particulate"}, fluoride_ug="<100")
    example.lab.append(totals[0] | {"cassette_id": "Spare"})
    example.change(example.cassettes, of_r1("C2"), leak_rate_cfm=0.003)
    example.change(example.cassettes, of_r1("C4"), leak_vacuum_inhg=5)
    run = example.take().runs[0]
    by_id = {each.id: each[1:] for each in run.detail.cassettes}
    assert [by_id[name] for name in ("C1", "C2", "C3")] == [
        ("lost", None, None, None, 0),
        ("leaking", 100, 900, 1000, 0.003),
        ("kept", 100, 300, 400, 0),
    ]
    assert (len(by_id), run.cassettes_used, run.detail.gaseous_share, run.detail.gaseous_pads) == (10, 8, 0.75, 1)
    assert {found.check: found.statement for found in run.findings} == {
        "leak.vacuum": "The leak check of C4 was not above the run's highest vacuum, 6 inHg.",
        "cassette.lost": "The lab or the field sheet gives C1 as lost or void. "
        "It is left out, with its share of the volume.",
        "leak.rate": "Cassette C2 leaked 0.003 cfm, and 0.0005556 cfm is allowed. "
        "It is discarded, as enough others remain.",
        "lab.unmatched": "The lab reports Spare, which the field sheet does not list, or which has its result "
        "already. They are not used.",
        "lab.single_pad": "The gaseous fraction is reported by pad, with one for each cassette.",
        "lab.non_detect": "C3 had a non-detect, counted at the detection limit.",
    }
    masses = {step.scope: step.name for step in run.detail.steps if step.symbol == "m"}
    assert (masses["C3 particulate"], masses["C3 gaseous pad 1"]) == ("Detection limit, for a non-detect", "Fluoride")


def test_a_combined_sample_is_listed_beside_its_cassettes(example):
    example.drop(example.lab, **R1)
    example.lab.append(R1 | {"batch_id": "BR1", "cassette_id": "ALL", "fraction": "total", "fluoride_ug": 3000})
    example.change(example.cassettes, of_r1("C1"), volume_ft3=500)  # one recorded volume alone is no share
    run = example.take().runs[0]
    assert (run.detail.cassettes[-1], len(run.detail.cassettes)) == (("all", "kept", None, None, 3000, None), 9)
    assert (run.lb_per_hour, raised(run)) == (approx(LB_PER_HOUR), {})


def test_a_leak_is_allowed_by_the_cassettes_own_share_and_uneven_shares_are_no_fault(example):
    """C1 drew 3/10 of 600 ft³, so 4% of its rate is 0.001667 cfm. For the others it is 0.000556."""
    example.change(example.cassettes, R1, volume_ft3=10)
    example.change(example.cassettes, of_r1("C1"), volume_ft3=30, leak_rate_cfm=0.0016)
    example.change(example.cassettes, of_r1("C2"), leak_rate_cfm=0.001)
    run = example.take().runs[0]
    assert said(run, "leak.rate") == [
        "Cassette C2 leaked 0.001 cfm, and 0.0005556 cfm is allowed. Its volume is corrected."
    ]
    assert (run.sample_dscf, raised(run)) == (approx(DSCF * (600 - 4.32 + 2.4) / 600), {})


def test_what_a_pending_run_lacks_is_named_and_it_has_no_figure(example):
    example.drop(example.cassettes, **of_r1("C8"))
    example.change(example.lab, {"run_id": "R2", "cassette_id": "C3"}, cassette_id="X9")
    example.drop(example.lab, run_id="R3", cassette_id="C4")
    first, second, third = example.take().runs
    assert said(first, "cassette.missing") == ["The run sheet says 8 cassettes, and the cassette sheet has 7."]
    assert (first.cassettes_used, first.sample_dscf, second.sample_dscf, second.lb_per_hour) == (
        None,
        None,
        approx(DSCF),
        None,
    )
    lacking = "There is no complete lab result for cassette"
    assert said(second, "lab.missing") == [f"{lacking} C3. The lab reports X9, which the field sheet does not have."]
    assert said(third, "lab.missing") == [f"{lacking} C4."]


def test_a_run_with_fewer_pads_than_its_neighbors_is_held(example):
    totals, example.lab = example.lab, []
    for row in totals:
        pads = (1,) if row["run_id"] == "R1" else (1, 2)
        example.lab.append(row | {"fraction": "particulate", "fluoride_ug": 175})
        example.lab += [row | {"fraction": "gaseous", "pad": pad, "fluoride_ug": 100} for pad in pads]
    first, second, _ = example.take().runs
    assert said(first, "lab.fewer_pads") == ["The gaseous fraction has 1 of the 2 pads that the neighboring runs have."]
    assert raised(second, notes=True) == {}


def with_a_curve(example, technique, levels, responses):
    example.change(example.qc, {"batch_id": "BR1"}, technique=technique)
    example.drop(example.qc, batch_id="BR1", kind="standard")
    for number, (level, response) in enumerate(zip(levels, responses, strict=True)):
        row = {"batch_id": "BR1", "technique": technique, "sample_id": f"S{number}", "kind": "standard"}
        example.qc.append(row | {"true_ug_per_ml": level, "response": response})


@pytest.mark.parametrize(
    ("technique", "levels", "criterion", "count"),
    [
        ("electrode", (0.01, 0.03, 0.1, 0.2, 0.48), "correlation at low level", 5),
        ("electrode", (0, 0.01, 0.03, 0.1, 0.2, 0.48), "correlation at low level", 5),
        ("electrode", (0.009, 0.03, 0.1, 0.2, 0.48), "correlation of the standards", 5),
        ("automated", (0.01, 0.03, 0.1, 0.2, 0.48), "correlation of the standards", 5),
        ("automated", (0, 1), "correlation of the standards", 2),
    ],
)
def test_the_low_level_bound_is_for_an_electrode_whose_standards_are_all_low(
    example, technique, levels, criterion, count
):
    with_a_curve(example, technique, levels, range(len(levels)))
    run = example.take().runs[0]
    judged = {each.says: each.value for each in run.detail.judged}
    assert ([says for says in judged if says.startswith("correlation")], judged["standards"]) == ([criterion], count)
    assert ("check standards" in judged, run.detail.batches[0].electrode) == (
        technique == "automated",
        technique == "electrode",
    )
    assert "lab.as_stated" not in raised(run, notes=True)


def test_what_a_batch_lacks_or_fails_is_stated_with_its_figures(example):
    example.source["audit_range_ug_per_ml"] = [2, 20]  # whose thirds end at 8 and at 14
    example.change(example.qc, {"batch_id": "BR1", "sample_id": "A8"}, true_ug_per_ml=7.9, found_ug_per_ml=7.9)
    (blank,) = example.of(example.qc, batch_id="BR2", kind="blank")
    example.qc.append(blank | {"sample_id": "BL2", "found_ug_per_ml": 0.02})
    example.change(example.qc, {"batch_id": "BR2", "sample_id": "A16"}, true_ug_per_ml=25, found_ug_per_ml=25)
    example.change(example.qc, {"batch_id": "BR2", "sample_id": "A2"}, true_ug_per_ml=1, found_ug_per_ml=1)
    example.drop(example.qc, batch_id="BR3")
    statements = [[found.statement for found in run.findings] for run in example.take().runs]
    assert statements == [
        ["The audits of batch BR1 fall in 2 of the 3 thirds of the plant's audit range."],
        ["A blank of batch BR2 read 0.02 µg/ml."],
        [
            "The report of batch BR3 shows 0 audits, and needs 3.",
            "The report of batch BR3 shows 0 standards, and needs 5.",
        ],
    ]


@pytest.mark.parametrize(("stated", "factor"), [([1.01], 1.01), ([1.01, 1.03], 1.02)])
def test_a_meters_factor_may_come_from_its_certificates(example, stated, factor):
    example.drop(example.calibrations, instrument="DGM")
    for number, reference in enumerate(stated):
        example.calibrate("2026-03-31", "DGM", "certificate", number, reference, "pass")
    example.calibrate("2026-03-31", "DGM", "y", 1, measured=0.9)
    assert values_of(example.take().runs[0].detail.steps, "Y", "Vstd") == approx((factor, factor * DSCF))


def test_a_run_takes_the_meters_last_factor_up_to_its_first_day_and_is_held_against_the_next(example):
    example.calibrate_meter(date(2026, 4, 11), 1.04)
    example.calibrate_meter(date(2026, 4, 12), 1.1)
    example.calibrate_meter(date(2026, 4, 28), 1.1)
    runs = example.take().runs
    assert [run.sample_dscf for run in runs] == approx([DSCF, 1.04 * DSCF, 1.1 * DSCF])
    assert [said(run, "meter.drift") for run in runs] == [
        [],
        ["The meter's Y went from 1.04 to 1.1, more than 5%. The smaller one is used."],
        [],
    ]


def test_a_lapse_is_stated_with_its_first_day_and_a_run_rests_on_its_cause(example):
    example.add_instrument("FM", "flowmeters")
    example.add_instrument("OTHER", "gas_meter")
    example.drop(example.calibrations, instrument="OTHER")
    example.change(example.calibrations, {"instrument": "FM"}, date="2025-04-22")
    example.calibrate("2026-04-12", "T1", "certificate", measured="fail")
    example.calibrate("2026-04-15", "T1", "certificate", measured="pass")
    first, second, third = example.take().runs
    assert [said(run, "calibration.lapsed") for run in (first, second, third)] == [
        [],
        ["T1 was out of calibration on 2026-04-12."],
        ["FM was overdue on 2026-04-23."],
    ]
    (failure,) = [entry.seq for entry in example.plant.log(type="calibration") if "fail" in str(entry.data)]
    assert (failure in first.detail.events, failure in second.detail.events) == (False, True)


def test_a_manifold_run_uses_no_flowmeters_and_a_run_by_the_other_method_counts(example):
    with_manifold(example)
    example.add_instrument("FM", "flowmeters")
    example.drop(example.calibrations, instrument="FM")
    example.add_run("R4", "2026-04-26 08:00")
    example.source |= {"cassette_span_ft": 60, "flow_basis": "actual"}
    result = example.take()
    assert (raised(result.runs[0], notes=True), result.runs[0].cassettes_used, result.valid_runs) == ({}, None, 4)
    assert raised(result.runs[3], notes=True) == {"calibration.lapsed": "hold", "run.method": "note"}
    assert said(result.runs[3], "calibration.lapsed") == ["FM was not yet calibrated on 2026-04-26."]


def test_a_sensor_that_is_silent_or_suspect_is_named_with_why(example):
    example.add_instrument("A3", "anemometer", unit="ft/min")
    example.change(example.readings[:288], {}, A3=100, T1="")
    example.change(example.readings[288:576], {}, A1="", A2="", A3="")
    example.change(example.readings[576:], {}, A3=-1)
    first, second, third = example.take().runs
    assert said(first, "velocity.suspect") == ["A3 averaged 100 ft/min, under half the median of the others."]
    assert said(first, "readings.missing") == ["No temperature sensor has a valid reading in the run."]
    assert said(second, "readings.missing") == ["No anemometer has a valid reading in the run."]
    assert said(third, "velocity.suspect") == ["A3 averaged -1 ft/min, which is no outflow."]
    assert [sensor.used for sensor in second.detail.sensors] == [False, False, False, True]


def test_an_exclusion_takes_out_its_own_sensors_readings_and_is_noted_on_the_runs_that_it_touches(example):
    example.change(example.readings[:2], {}, A1=9000)
    example.take()
    example.plant.exclude("a1", "2026-04-01 00:00", "2026-04-02 08:30", reason="Iced")
    example.plant.exclude("A2", "2026-04-05 08:00", "2026-04-11 08:00", reason="Between the runs")
    first, second, _ = example.result().runs
    assert said(first, "readings.excluded") == ["A1 was excluded for part or all of the run by tester: Iced"]
    assert (first.velocity_ft_per_min, first.detail.sensors[1].coverage_pct, second.findings) == (approx(250), 100, ())


def test_a_changed_unit_is_stated_with_its_clock(example):
    example.take()
    example.instruments["T1"]["unit"] = "degC"
    example.save_settings().ingest([])
    expected = "T1 was read as degF on plant time, and plant.toml now says degC on plant time."
    assert said(example.result().runs[0], "readings.settings") == [expected]


def test_a_slip_is_stated_with_its_ratio_and_its_likely_cause(example):
    example.change(example.lab, R1, fluoride_ug=3750)
    example.change(example.readings[288:576], {}, A1=50, A2=50)
    first, second, _ = example.take().runs
    around = "times that of the runs around it, as when"
    assert said(first, "value.unusual") == [
        f"The concentration is 50 µg/dscf, 10 {around} a dilution is applied twice."
    ]
    assert said(second, "value.unusual") == [
        f"The roof's velocity is 50 ft/min, 0.2 {around} m/s or m/min is read as ft/min."
    ]


@pytest.mark.parametrize(
    ("temp_f", "third_start", "is_held"),
    [(28, "2026-05-03 08:00", True), (29, "2026-05-03 08:00", False), (28, "2026-05-03 08:15", False)],
)
def test_a_meter_temperature_far_from_those_of_the_runs_around_it_is_held(example, temp_f, third_start, is_held):
    example.drop_run("R3")
    example.add_run("R3", third_start)
    example.change(example.runs, R1, meter_temp_f=temp_f)
    first, second = example.take().runs
    assert (["°C is read as °F" in text for text in said(first, "value.unusual")], second.findings) == (
        [True] * is_held,
        (),
    )


def test_what_the_sheet_does_not_give_cites_no_cell(example):
    for row in example.runs:
        del row["cassette_count"]
    steps = {step.symbol: step for step in example.take().runs[0].detail.steps}
    assert [(steps[symbol].source, steps[symbol].cited) for symbol in ("td", "N")] == [
        ("the sheet gives none", ()),
        ("the rows of the run's cassettes", ()),
    ]


def test_a_voided_run_is_no_neighbor_and_overlaps_nothing(example):
    example.add_run("R4", "2026-04-03 08:00")
    assert said(example.take().runs[0], "run.overlap") == ["The run overlaps R4 in time."]
    (voiding,) = example.plant.void("R4", reason="A repeat")
    first, voided = example.result().runs[:2]
    assert (first.findings, said(voided, "run.voided"), voiding.seq in voided.detail.events) == (
        (),
        ["Voided by tester: A repeat"],
        True,
    )


@pytest.mark.parametrize(("lb_per_ton", "holds"), [(0.05, {}), (0.0499, {"value.unusual": "hold"})])
def test_a_roof_under_a_twentieth_of_a_pound_is_held_and_stays_valid(example, lb_per_ton, holds):
    example.scale_to(lb_per_ton)
    run = example.take().runs[0]
    assert (raised(run), run.status, run.lb_per_ton) == (holds, "valid", approx(lb_per_ton))


def test_a_stack_run_shows_its_hours_volume_concentration_and_velocity(example):
    with_stack_trains(example, duct_area_ft2="", duct_diameter_in=24, stacks_represented=2)
    run, other, _ = example.take().stack_runs
    assert (run.hours, run.sample_dscf, run.velocity_ft_per_min) == approx((8, trains.DSCF, 60 * trains.FT_PER_S))
    assert (run.concentration_ug_per_dscf, run.device) == (approx(1000 * trains.MG / trains.DSCF), "S1")
    assert (run.lb_per_hour, run.lb_per_ton) == approx((0.03141593 * other.lb_per_hour, 2 * run.lb_per_hour / 7))
    assert {step.scope for step in run.detail.steps if step.symbol in ("Vstd", "Qsd")} == {""}
    assert [step.symbol for step in run.detail.steps].count("Vstd") == 1


def test_a_stack_run_in_sub_runs_pools_its_samples_and_averages_its_flows(example):
    example.source |= {"primary_devices": ["S1"], "limits": [rule("permit", lb_per_ton=5)], "operating_cycle_hours": 9}
    add_train(example, "T", "2026-04-07 12:00", 2, "2", device="S1", duct_area_ft2=300, barometer_inhg=29.82)
    add_train(example, "T", "2026-04-07 08:00", 2, "1", device="S1")
    (run,) = example.take().stack_runs
    assert (run.start.hour, run.end.hour, run.hours, raised(run)) == (8, 14, 4, {})
    assert (run.lb_per_hour, run.velocity_ft_per_min) == approx((4 * 2 * trains.LB_PER_HOUR, 60 * trains.FT_PER_S))
    assert [step.scope for step in run.detail.steps if step.symbol == "Vstd"] == ["sub-run 1", "sub-run 2", ""]


@pytest.mark.parametrize(
    ("policy", "leak_cfm", "outcome", "status"),
    [
        ("correct", 0.02, None, "valid"),
        ("correct", 0.03, "The volume is corrected.", "valid"),
        ("void", 0.03, "The run is void.", "invalid"),
        ("correct", 0.02 + 400 / 480, "The run is void.", "invalid"),
    ],
)
def test_a_trains_leak_is_corrected_unless_the_policy_or_its_size_voids_the_run(
    example, policy, leak_cfm, outcome, status
):
    example.source["leak_policy"] = policy
    with_stack_trains(example, leak_rate_cfm=leak_cfm)
    run = example.take().stack_runs[0]
    assert ([text.partition("allowed. ")[2] for text in said(run, "leak.rate")], run.status) == (
        [outcome] if outcome else [],
        status,
    )
    assert (run.sample_dscf is None) == (leak_cfm > 0.8)


def test_a_train_on_the_plants_own_meter_takes_its_factor_and_its_lapse(example):
    with_stack_trains(example, meter_factor="", meter_id="DGM")
    example.drop(example.calibrations, instrument="DGM")
    example.calibrate_meter(date(2026, 3, 6), 1.02)
    example.change(example.others["traverses"], {"run_id": "T2"}, velocity_head_inh2o=0)
    example.change(example.others["traverses"], {"run_id": "T3", "point": "A1"}, velocity_head_inh2o=0)
    first, second, third = example.take().stack_runs
    assert (first.sample_dscf, said(first, "calibration.lapsed")) == (
        approx(1.02 * trains.DSCF),
        ["DGM was overdue on 2026-04-06. The method has a gas meter checked every 30 days."],
    )
    assert (raised(second), third.status) == ({"train.traverse_missing": "wait"}, "valid")


def test_a_reported_run_is_dated_at_noon_and_a_concentration_is_taken_from_0_c(example):
    example.source["primary_devices"] = ["S1"]
    example.top["standard_temperature_c"] = 25
    example.add_stack_runs("2026-04-07", 0.7, device="s1", concentration_mg_per_nm3=1)
    (run,) = example.take().stack_runs
    assert (f"{run.start:%d %H:%M}", run.device, run.reported_lb_per_hour) == ("07 12:00", "S1", 0.7)
    assert run.concentration_ug_per_dscf == approx(28.31685 * 273.15 / 298.15)
    assert values_of(run.detail.steps, "E", "n", "P", "Re") == approx((0.7, 1, 7, 0.1))
