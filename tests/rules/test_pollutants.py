"""Pollutants besides fluoride, from their sheets to their verdicts, through fluoride's own safeguards."""

from datetime import date, datetime, timedelta

import openpyxl
import pytest
from pypdf import PdfReader
from pytest import approx

from pipeline.results.wording import month_words
from potwatch import NotAllowedError, SettingsError
from tests.support.example import DSCF, LB_PER_TON, MONTH, Example, raised, rule
from tests.support.spreadsheets import recalculated
from tests.support.trains import DSCF as TRAIN_DSCF
from tests.support.trains import DSCF_PER_HOUR, add_train

HALF = "2026-H1"
ROOF = 3 / DSCF * 250 * 17400 * 60 / 453_600 / 7  # lb/ton, with 375 µg on each cassette
NM3 = 293.15 / 273.15


def under_ll(example, *pollutants, name="subpart_ll_cwpb1"):
    example.source |= {"limits": [rule(name)], "production_basis": "calendar_month", "pollutants": ["tf", *pollutants]}


def add_roof_runs(example, pollutant, *each_mg):
    for day, mass_mg in zip((2, 11, 21), each_mg, strict=False):
        example.add_run(run_id := f"{pollutant}{day}", f"{MONTH}-{day:02} 08:00", pollutant=pollutant)
        example.drop(example.qc, batch_id=f"B{run_id}")
        for row in example.of(example.lab, run_id=run_id):
            example.others.setdefault("weights", []).append({k: row[k] for k in list(row)[:4]} | {"mass_mg": mass_mg})
        example.drop(example.lab, run_id=run_id)


def with_a_stack(example, pollutant, **limit):
    example.source |= {"primary_devices": ["S1"], "uncontrolled": False, "pollutants": ["tf", pollutant]}
    example.source["extra_limits"] = [{"name": "Permit", "pollutant": pollutant, **limit}]
    example.add_stack_runs("2026-04-05", 0.7, 0.7, 0.7)


def thrice(example, sheet, **cells):
    for number in (1, 2, 3):
        names = {"run_id": f"{sheet}{number}", "source": "L1", "device": "S1", "date": "2026-04-06"}
        example.others.setdefault(sheet, []).append(names | cells)


def other(example):
    example.take()
    return example.result().pollutants[0]


def half(example):
    return example.plant.half_year(HALF).sources[0].pollutants[0]


def test_pm_has_its_own_runs_constant_and_half_year_and_leaves_fluoride_alone(example):
    under_ll(example, "pm")
    add_roof_runs(example, "pm", 7.5, 7.5, 7.5)
    pm, fluoride = other(example), example.result()
    assert (fluoride.valid_runs, fluoride.total_lb_per_ton, fluoride.open_holds) == (3, approx(LB_PER_TON), 0)
    assert (pm.id, pm.verdict, pm.total_lb_per_ton, pm.open_holds) == ("pm", "exceeds", approx(20 * ROOF), 0)
    whole = example.plant.half_year(HALF)
    assert [(e.period, e.pollutant, e.decided_by) for e in whole.excess_emissions] == [
        (HALF, "pm", None),
        (MONTH, "pm", "the half-year"),
    ]
    assert "covers total fluorides (L1); particulate matter (L1)" in whole.coverage
    assert "not cover polycyclic organic matter (L1); carbonyl sulfide (L1)" in whole.coverage
    assert "L1 (PM), 2026-H1: exceeds the limit" in [alert.title for alert in example.plant.run("2026-07-02").alerts]
    assert "PM concentration" in example.plant.explain("pm2")


def test_a_listed_pollutant_that_was_never_tested_leaves_the_half_year_incomplete(example):
    under_ll(example, "pom")
    assert other(example).verdict == "not_due"
    assert half(example).verdict == "incomplete" and "There were no" not in example.plant.half_year(HALF).conclusion


def test_a_voided_run_of_another_pollutant_holds_the_verdict_and_a_closed_month_keeps_it(example):
    under_ll(example, "pom")
    add_roof_runs(example, "pom", 0.375, 0.375, 0.375)
    example.add_run("high", f"{MONTH}-25 08:00", each_ug=5000, pollutant="pom")
    example.take()
    example.plant.void("high", reason="Suspect")
    assert raised(example.result().pollutants[0]) == {"month.voided_run": "hold"}
    assert month_words(example.result()) == "Not settled: complies on its figures (1 open hold, not closed)"
    with pytest.raises(NotAllowedError, match="POM: With run high"):
        example.plant.close(MONTH)
    example.plant.waive("month.voided_run", month=MONTH, reason="The filter tore")
    example.plant.close(MONTH)
    example.plant.reinstate("high", reason="It was sound")
    assert example.result().since_closing and half(example).total_lb_per_ton == approx(ROOF)
    assert "month.moved" in raised(half(example)) and example.plant.verify().ok


def test_a_new_line_must_say_whether_it_is_new_for_pm(example):
    under_ll(example, "pm", name="subpart_ll_new")
    add_roof_runs(example, "pm", 5, 5, 5)
    assert raised(other(example)) == {"limit.missing": "wait"}
    example.source["limits"].append(rule("subpart_ll_cwpb1", pollutant="pm"))
    result = example.save_settings().month(MONTH).sources[0]
    assert (result.limit_lb_per_ton, result.pollutants[0].limit_lb_per_ton) == (1.2, 7.4)


def with_coke(example, anodes=3900, sulfur=(2.8, 2.0)):
    under_ll(example, "cos")
    example.change(example.production, {}, aluminum_short_tons=310)
    lots = zip(("K1", "K2"), (2500, 1000), sulfur, strict=True)
    example.others["coke"] = [
        {"date": "2026-04-03", "lot": lot, "coke_short_tons": t, "sulfur_pct": s} for lot, t, s in lots
    ]
    example.others["anodes"] = [{"month": MONTH, "anode_consumed_short_tons": anodes}]


def test_cos_is_weighted_by_the_cokes_tons_and_missing_is_never_zero(example):
    with_coke(example)
    cos = other(example)
    assert (cos.verdict, cos.total_lb_per_ton) == ("complies", approx(2.52332, rel=1e-5))
    assert raised(example.plant.month("2026-03").sources[0].pollutants[0]) == {"cos.missing": "wait"}
    assert example.plant.month("2016-09").sources[0].pollutants[0].verdict == "not_due"
    assert half(example).verdict == "incomplete"


def test_cos_fails_at_its_limit_and_a_fraction_for_a_percentage_is_held(example):
    with_coke(example, anodes=3875, sulfur=(4, 4))  # 234 × 3875 / 9300 × 0.04 is 3.9
    assert other(example).verdict == "exceeds"
    example.send("slip.csv", [row | {"sulfur_pct": 0.04} for row in example.others["coke"]])
    example.plant.accept(file="slip.csv", reason="A slip")
    assert raised(example.result().pollutants[0]) == {"value.unusual": "hold"}


@pytest.mark.parametrize(
    ("readings", "verdict", "figure"),
    [
        ([0] * 12 + [15] * 24 + [0] * 12, "exceeds", 15),
        ([10] * 24, "exceeds", 10),
        ([5] + [10] * 23, "complies", 235 / 24),
        ([0] * 23, "incomplete", 0),
        ([15] * 12, "incomplete", 15),
    ],
)
def test_opacity_from_an_observers_readings(example, readings, verdict, figure):
    example.source["pollutants"], start = ["tf", "opacity"], datetime(2026, 4, 7, 10)
    example.others["opacity"] = [
        {"timestamp": start + timedelta(seconds=15 * n), "opacity_pct": pct} for n, pct in enumerate(readings)
    ]
    opacity = other(example)
    assert (opacity.verdict, opacity.figure, opacity.limit, opacity.total_lb_per_ton) == (
        verdict,
        approx(figure),
        10,
        None,
    )
    assert (
        example.plant.month("2026-03").sources[0].pollutants[0].verdict == "not_due"
        and half(example).verdict == verdict
    )


def test_method_6_from_raw_data_with_replicates_that_must_agree(example):
    with_a_stack(example, "so2", mg_per_nm3=425)
    meter = {
        "meter_volume_m3": 0.020582 * 528 / 17.64 / 29.92,
        "meter_factor": 1,
        "meter_temp_f": 68,
        "barometer_inhg": 29.92,
    }
    thrice(
        example,
        "so2",
        **meter,
        normality=0.01,
        titrant_ml=5.2,
        second_titrant_ml=5.2,
        blank_titrant_ml=0.1,
        solution_ml=100,
        aliquot_ml=20,
    )
    example.others["so2"][0] |= {"titrant_ml": 5.05, "second_titrant_ml": 5.35}
    so2 = other(example)
    assert (so2.verdict, so2.figure, so2.unit) == ("exceeds", approx(396.84 * NM3, rel=2e-5), "mg/Nm³")
    assert [raised(run) for run in so2.stack_runs] == [{"lab.replicates": "hold"}, {}, {}]


def test_method_7_from_raw_data(example):
    with_a_stack(example, "nox", mg_per_nm3=300)
    flask = {"flask": "F1", "flask_volume_ml": 2010, "initial_pressure_mmhg": 70, "initial_temp_k": 293}
    flask |= {"final_pressure_mmhg": 745, "final_temp_k": 295, "absorbance": 0.42, "flow_dscf_per_hour": 1e6}
    thrice(example, "nox", **flask, A1=0.19, A2=0.38, A3=0.57, A4=0.76)
    nox = other(example)
    assert (nox.verdict, nox.figure) == ("complies", approx(252.68 * NM3, rel=2e-5))
    assert nox.stack_runs[0].lb_per_hour == approx(252.68 / 35.31467 * 1e6 / 453_600, rel=2e-5)


WEIGHED = {"filter_gain_mg": 18.2, "rinse_residue_mg": 7.9, "wash_ml": 150, "blank_residue_mg": 0.5, "blank_ml": 200}
TITRATED = {"normality": 0.01, "titrant_ml": 3.1, "blank_titrant_ml": 0.1, "solution_ml": 250, "aliquot_ml": 100}


@pytest.mark.parametrize(
    ("pollutant", "lab", "mg"), [("pm", WEIGHED, 25.725), ("h2so4", TITRATED, 3.678), ("pom", {"mass_mg": 2}, 2)]
)
def test_methods_5_and_8_use_fluorides_train(example, pollutant, lab, mg):
    with_a_stack(example, pollutant, lb_per_hour=99)
    for number in (1, 2, 3):
        add_train(example, f"T{number}", f"2026-04-0{number} 08:00", device="S1", pollutant=pollutant)
    example.others["weighed"] = [{"run_id": row["run_id"]} | lab for row in example.others.pop("train_lab")]
    assert [run.lb_per_hour for run in other(example).stack_runs] == approx(
        [mg / TRAIN_DSCF * DSCF_PER_HOUR / 453_600] * 3
    )


def test_a_testers_result_for_any_pollutant_and_its_yearly_tons(example):
    with_a_stack(example, "nickel", lb_per_hour=0.5)
    thrice(example, "metals", pollutant="Nickel", lb_per_hour=0.7)
    nickel = other(example)
    assert (nickel.verdict, nickel.figure, nickel.unit) == ("exceeds", approx(0.7), "lb/h")
    emitted = example.plant.inventory(2026)[1]
    assert (emitted.short_tons, emitted.known_short_tons) == (None, approx(0.7 * 720 / 2000)) and len(
        emitted.missing_months
    ) == 11
    assert "stack-test/L1/S1/2027-04/nickel" in [deadline.id for deadline in example.plant.deadlines()]


def add_furnace(example, name, lb_per_hour, tons, **more):
    furnace = {"id": name, "kind": "bake_furnace", "primary_devices": [name], "limits": [rule("subpart_ll_bake")]}
    example.sources.append(furnace | more)
    example.add_stack_runs("2026-01-05", *[lb_per_hour] * 3, device=name, source=name)
    days = (date(2026, 1, 1) + timedelta(n) for n in range(181))
    rows = [{"date": day, "source": name, "green_anode_short_tons": tons, "operating_hours": 24} for day in days]
    example.others.setdefault("anodes", []).extend(rows)


def test_mercury_is_a_concentration_from_at_least_4_dscm(example):
    add_furnace(example, "BF", 1, 240, pollutants=["tf", "hg"])
    for number, hours in enumerate((8, 8, 8, 2.8), 1):  # the last drew 3.96 dscm
        add_train(
            example, f"T{number}", f"2026-04-0{number} 08:00", hours, source="BF", device="BF", pollutant="mercury"
        )
    example.others["hg"] = [{"run_id": row["run_id"], "mass_ug": 17} for row in example.others.pop("train_lab")]
    example.take()
    (mercury,) = example.result(1).pollutants
    assert (mercury.verdict, mercury.figure, mercury.unit) == (
        "complies",
        approx(17 / TRAIN_DSCF * 35.31467),
        "µg/dscm",
    )
    assert raised(mercury.stack_runs[3]) == {"train.volume": "void"} and raised(mercury) == {"month.left_out": "hold"}


def test_furnaces_are_averaged_by_their_anodes(example):
    add_furnace(example, "B1", 2, 240)
    add_furnace(example, "B2", 1.5, 720)
    example.top["averaging_groups"] = [{"id": "Bakes", "sources": ["B1", "B2"], "rule": "subpart_ll_bake"}]
    example.take()
    (group,) = example.plant.half_year(HALF).groups
    assert (group.verdict, group.total_lb_per_ton, group.limit_lb_per_ton) == ("complies", approx(3.5 / 40), 0.11)


def test_a_limit_for_the_whole_plant_adds_the_furnaces_emissions_and_not_its_tons(example):
    add_furnace(example, "BF", 1.4, 240)
    example.source["extra_limits"] = [{"name": "Site", "scope": "plant", "kg_per_mg": 0.3}]
    (site,) = example.take().extra_limits
    assert (site.verdict, site.figure) == ("exceeds", approx(LB_PER_TON + 0.2))
    assert [each.source for each in example.plant.half_year(HALF).excess_emissions] == ["Whole plant"]


def test_a_calendar_year_is_its_emissions_over_its_aluminum_and_is_decided_in_december(tmp_path):
    example = Example(tmp_path / "plant", "2025-12")
    example.top["first_month"] = "2025-11"
    example.source |= {"production_basis": "calendar_month", "limits": [rule("permit", lb_per_ton=9)]}
    example.source["extra_limits"] = [{"name": "Year", "period": "calendar_year", "lb_per_ton": 0.54}]
    for row in (row for row in example.production if row["date"] < "2025-12"):
        row["aluminum_short_tons"] = 84
    example.calibrate_meter("2025-11-01", 1)
    for day in (2, 11, 21):
        example.add_run(f"N{day}", f"2025-11-{day:02} 08:00")
    (year,) = example.take().extra_limits
    assert (year.verdict, year.figure) == ("exceeds", approx(LB_PER_TON * 168 * 61 / (84 * 30 + 168 * 31)))
    (so_far,) = example.plant.month("2025-11").sources[0].extra_limits
    assert (so_far.verdict, so_far.figure) == ("not_due", approx(2 * LB_PER_TON))


def test_a_plant_that_lists_only_fluoride_sees_nothing_new(example):
    assert example.take().pollutants == () and "pollutant" not in example.plant.log(type="run.")[0].data["values"]
    book = openpyxl.load_workbook(example.plant.workbook())
    assert "Coke" not in book.sheetnames and "Pollutant" not in [cell.value for cell in book["Runs"][3]]
    assert (
        "is not among the source's pollutants"
        in example.send("pm.csv", [example.runs[0] | {"pollutant": "pm"}]).problems[0]
    )
    coke = [{"date": "2026-04-03", "lot": "K", "coke_short_tons": 1, "sulfur_pct": 2}]
    assert "List cos under" in example.send("coke.csv", coke).problems[0]
    assert "does not cover opacity (L1)" in " ".join(
        PdfReader(example.plant.report(HALF)[0]).pages[0].extract_text().split()
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"pollutants": ["tf", "pn"]}, "no limit names it"),
        ({"extra_limits": [{"name": "x", "pollutant": "pm", "lb_per_ton": 1}]}, "must list it"),
    ],
)
def test_a_pollutant_and_its_limit_go_together(example, keys, message):
    example.source |= keys
    with pytest.raises(SettingsError, match=message):
        example.save_settings().month(MONTH)


def test_libreoffice_gets_the_figures_of_every_other_method(example, tmp_path):
    with_a_stack(example, "so2", mg_per_nm3=425)
    example.source["pollutants"] += ["nox", "pm", "opacity"]
    book = openpyxl.load_workbook(example.save_settings().workbook())
    for title in ("SO2 samples", "NOx flasks", "Opacity", "Train weights"):
        example.others[title] = [{head.value: cell.value for cell, head in zip(*book[title][2:3], strict=True)}]
    example.others["SO2 samples"][0] |= {"Run ID": "S", "Date": "2026-04-06"}
    example.others["NOx flasks"][0] |= {"Run ID": "N", "Date": "2026-04-06"}
    example.others["Opacity"][0]["Timestamp"] = "2026-04-06 10:00:00"
    add_train(example, example.others["Train weights"][0]["Run ID"], "2026-04-06 08:00", device="S1", pollutant="pm")
    del example.others["train_lab"]
    example.take()
    path = example.plant.report(MONTH)[1]
    theirs, ours = recalculated(path, tmp_path), openpyxl.load_workbook(path, data_only=True)
    assert {"Kc", "Vsoln", "Wa", "O"} <= {cell.value for sheet in ours for cell in sheet["C"]}
    for sheet in ours.worksheets[2:]:
        values = [[cell.value for cell in each["D"][3:]] for each in (theirs[sheet.title], sheet)]
        assert values[0] == approx(values[1], rel=1e-8)


@pytest.mark.parametrize(("runs", "verdict"), [(3, "exceeds"), (1, "incomplete")])
def test_a_year_of_a_roof_that_is_tested_by_the_half_year_needs_that_half_years_runs(tmp_path, runs, verdict):
    example = Example(tmp_path / "plant", "2025-11")
    example.top["first_month"] = "2025-11"
    example.source |= {"production_basis": "calendar_month", "pollutants": ["tf", "pm"]}
    example.source["extra_limits"] = [{"name": "Year", "pollutant": "pm", "period": "calendar_year", "lb_per_ton": 0.4}]
    example.source["extra_limits"][0]["roof_testing"] = "half_yearly"
    example.production = []
    example.add_tonnage(date(2025, 11, 1), 61)
    for day in (2, 11, 21)[:runs]:
        example.add_run(f"P{day}", f"2025-11-{day:02} 08:00", pollutant="pm")
    assert other(example).verdict == "not_due"
    (year,) = example.plant.month("2025-12").sources[0].pollutants[0].extra_limits
    assert (year.verdict, year.figure) == (verdict, approx(ROOF))
    assert example.plant.inventory(2025)[1].known_short_tons == approx(ROOF * 168 * 61 / 2000 * (runs == 3))
