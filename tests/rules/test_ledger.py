"""Every row that stands is read, is out of every period for a reason, or holds its month."""

from datetime import date

import pytest
from pytest import approx

from pipeline.base.periods import Month
from pipeline.results.plant_results import PlantResults
from pipeline.results.read_only import reading
from tests.support import clock
from tests.support.example import MONTH, raised, rule
from tests.support.pupil import workbook
from tests.support.trains import with_stack_trains

UNREAD = {"month.unread": "hold"}


def test_weights_on_a_train_that_was_for_fluoride_hold_the_month_until_they_are_waived(example):
    with_stack_trains(example)
    example.source["pollutants"] = ["tf", "pm"]
    example.source["limits"].append(rule("permit", "2027-01-01", pollutant="pm", lb_per_ton=1))
    example.others["weights"] = [{"run_id": "T1", "net_mass_mg": 90}]
    result = example.take()
    assert raised(result) == UNREAD and "1 row of train weights in weights.csv, about T1" in result.findings[0].message
    example.plant.waive("month.unread", month=MONTH, reason="Not asked for")
    assert raised(example.result()) == {}
    example.send("more.csv", [{"run_id": "T2", "net_mass_mg": 90}])
    assert raised(example.result()) == UNREAD
    for run in ("T1", "T2"):
        example.plant.void(run, reason="Not ours")
    assert "month.unread" not in raised(example.result())


def test_a_kind_of_row_that_nothing_reads_holds_its_month(example):
    example.take()
    with reading(example.folder) as results:
        (tonnage,) = results.state.facts["production"]["2026-04-09", "l1"]
        results.state.facts["anode_production"]["2026-04-09", "l1"] = [tonnage._replace(seq=10_000)]
        results = PlantResults(results.log, results.state, results.settings, stored_windows={})
        assert raised(results.month(Month(2026, 4)).sources[0]) == UNREAD
        assert "month.unread" not in raised(results.month(Month(2026, 3)).sources[0])


@pytest.mark.parametrize(("closed_first", "holds"), [(False, UNREAD), (True, {})])
def test_the_rows_of_a_deleted_source_hold_the_months_that_it_had_not_closed(example, closed_first, holds):
    example.sources.append(example.source | {"id": "L2"})
    example.add_tonnage(date(2026, 4, 1), 30, source="L2")
    example.take()
    if closed_first:
        example.plant.waive("site.anemometer_count", month=MONTH, source="L2", reason="It was shut down")
        example.plant.close_as_deviation(MONTH, source="L2", reason="It was shut down")
    example.sources.pop()
    example.save_settings()
    assert raised(example.result()) == holds


def test_an_unlisted_pollutants_excess_holds_the_month_and_raises_an_alert(example):
    example.source |= {"pollutants": ["tf", "so2"], "primary_devices": ["S1"]}
    example.source["extra_limits"] = [{"name": "Permit", "pollutant": "so2", "lb_per_hour": 5}]
    example.add_stack_runs("2026-04-05", 0.7, 0.7, 0.7)
    example.add_stack_runs("2026-04-06", 9, 9, 9, pollutant="so2")
    assert example.take().pollutants[0].verdict == "exceeds"
    example.source |= {"pollutants": ["tf"], "extra_limits": []}
    alerts = example.save_settings().run().alerts
    assert raised(example.result()) == UNREAD | {"month.settings_changed": "hold"}
    assert any("“Permit, for SO2” is worse" in alert.what for alert in alerts)


def test_a_past_result_for_a_month_that_potwatch_works_out_holds_nothing(example):
    example.others["past"] = [{"month": MONTH, "source": "L1", "total_lb_per_ton": 0.41}]
    assert raised(example.take()) == {}


@pytest.mark.parametrize(("day", "holds"), [("2026-04-24", {"month.conflict": "hold"}), ("2026-04-25", {})])
def test_an_undecided_conflict_on_a_calibration_holds_the_runs_after_it(example, day, holds):
    example.calibrate(day, "A1", "certificate", measured="pass")
    example.take()
    example.send("corrected.csv", [example.calibrations[-1] | {"measured": "fail"}])
    assert raised(example.result()) == holds


def failed_in_may(example):
    example.take()
    example.calibrations.clear()
    example.calibrate("2026-05-10", "A1", "certificate", measured="fail")
    example.send("failure.csv", example.calibrations)


def states(example):
    return {each.id: (each.state, each.due) for each in example.plant.calibrations("2026-10-01").instruments}


def test_a_failure_keeps_its_set_on_three_months_when_the_instrument_is_deleted(example):
    failed_in_may(example)
    del example.instruments["A1"]
    example.save_settings()
    assert states(example)["A2"] == ("overdue", date(2026, 8, 10)) and "A1" not in states(example)


def test_retracting_a_failure_raises_an_alert_with_the_due_dates_that_move(example):
    with clock.on("2026-10-01"):
        failed_in_may(example)
        example.plant.retract("failure.csv", reason="Another plant's")
        (alert,) = [each for each in example.plant.run().alerts if "taken off the record" in each.title]
    assert "A1 on 2026-05-10" in alert.what and "A2 was due on 2026-08-10, and is now due on 2027-01-12" in alert.what


@pytest.mark.parametrize(
    ("tab", "title", "header", "more", "pollutant"),
    [
        ("POM", None, "lb_per_hour", {}, "pom"),
        ("Results", "Polycyclic organic matter, April", "lb_per_hour", {}, "pom"),
        ("Results", None, "lb_per_hour", {"Analyte": "POM"}, "pom"),
        ("Results", "Printed at 3:45 PM", "lb_per_hour", {}, "tf"),
        ("Fluoride", "Fluoride and POM test", "lb_per_hour", {}, "tf"),
        ("Results", "Particulate and gaseous fluoride", "lb_per_hour", {}, "tf"),
        ("Results", "Fluoride and POM test", "lb_per_hour", {}, None),
        ("POM", None, "fluoride_lb_per_hour", {}, None),
    ],
)
def test_a_results_pollutant_is_read_wherever_the_file_states_it(example, tab, title, header, more, pollutant):
    example.source |= {"pollutants": ["tf", "pom"], "primary_devices": ["S1"]}
    example.save_settings()
    row = {"run_id": "S-1", "source": "L1", "device": "S1", "date": "2026-04-06", header: 1.1} | more
    rows = [[title], []] if title else []
    (report,) = example.plant.ingest(
        [workbook(example.folder / "tester.xlsx", [*rows, list(row), [*row.values()]], tab)]
    )
    runs = [(run.pollutant, run.lb_per_hour) for run in example.result().every_run]
    assert runs == ([(pollutant, approx(1.1))] if pollutant else [])
    assert pollutant or "Add a column `pollutant`" in report.problems[0]


@pytest.mark.parametrize(
    ("title", "is_taken"),
    [
        ("Carbon monoxide stack test", False),
        ("CO emissions, dry scrubber", False),
        ("Lead test results", False),
        ("Benzo(a)pyrene", False),
        ("Nickel stack test", False),
        ("Dioxins and furans", False),
        ("Acme Testing Co. stack test", True),
        ("Fluoride stack test, with CO2 and O2", True),
    ],
)
def test_a_stack_test_whose_title_names_any_other_pollutant_is_not_taken_for_fluoride(example, title, is_taken):
    example.source["primary_devices"] = ["S1"]
    report = example.send("test.csv", f"{title}\n\nrun_id,source,device,date,lb_per_hour\nT1,L1,S1,2026-04-07,1.5\n")
    assert report.ok == is_taken, report.problems
