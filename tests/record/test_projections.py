"""A projection is a cache. One that differs is built again, and only another figure or verdict is a fault."""

import math
import statistics

import duckdb
import pytest
from pytest import approx

from pipeline.log.store import database_path
from potwatch import Plant, StoreError
from tests.support.example import LB_PER_TON, MONTH

ALTERED_VERDICT = "UPDATE month_results SET data = replace(data, 'complies', 'exceeds')"
ALTERED_SUMMARY = "UPDATE sensor_windows SET data = replace(data, '250', '125')"


def sql(example, statement):
    with duckdb.connect(database_path(example.folder)) as connection:
        return connection.execute(statement).fetchall()


def altered_alerts(example):
    return [alert for alert in example.plant.run().alerts if "altered" in alert.title or "failed" in alert.title]


def test_figures_that_another_python_worked_out_are_no_damage(example, tmp_path, monkeypatch):
    def a_digit_off(*values):
        return math.nextafter(statistics.fmean(*values), math.inf)

    with monkeypatch.context() as other_python:
        other_python.setattr("pipeline.evaluation.working.fmean", a_digit_off)
        example.take()
        example.plant.close(MONTH)
    stored = sql(example, "FROM month_results ORDER BY key")
    example.plant.backup(tmp_path / "backup.zip")
    assert Plant(tmp_path / "restored").restore(tmp_path / "backup.zip").ok and example.plant.verify().ok
    assert not altered_alerts(example) and example.result().since_closing is None
    assert len(sql(example, "FROM month_results")) == len(stored) and example.plant.verify().ok


@pytest.mark.parametrize("statement", [ALTERED_VERDICT, ALTERED_SUMMARY])
def test_the_job_builds_an_altered_projection_again_alerts_and_goes_on(example, statement):
    example.take()
    sql(example, statement)
    (alert,) = altered_alerts(example)
    assert (example.result().verdict, example.result().total_lb_per_ton) == ("complies", approx(LB_PER_TON))
    assert example.plant.verify().ok and altered_alerts(example) == [alert]


def test_once_verify_has_found_it_no_command_serves_it_and_the_job_still_alerts(example):
    example.take()
    example.plant.run()
    sql(example, ALTERED_VERDICT)
    assert not example.plant.verify().ok and example.result().verdict == "complies" and not example.plant.verify().ok
    example.plant.void("R1", reason="Any decision builds them again")
    assert example.plant.verify().ok and altered_alerts(example)


def test_an_altered_summary_is_never_frozen_and_stops_no_backup(example, tmp_path):
    example.take()
    sql(example, ALTERED_SUMMARY)
    example.plant.backup(tmp_path / "backup.zip")
    with pytest.raises(StoreError, match="altered"):
        example.plant.close(MONTH)
    example.plant.close(MONTH)
    restored = Plant(tmp_path / "restored")
    assert restored.restore(tmp_path / "backup.zip").ok
    assert [plant.month(MONTH).sources[0].total_lb_per_ton for plant in (example.plant, restored)] == approx(
        [LB_PER_TON] * 2
    )


def test_a_closed_month_keeps_its_row_until_it_moves_or_is_restated(example):
    def totals():
        return sql(example, f"SELECT total_lb_per_ton, moved_since_closing FROM months WHERE month = '{MONTH}'")

    example.add_run("R4", f"{MONTH}-26 08:00", each_ug=750)
    example.take()
    example.plant.close(MONTH)
    example.send("june.csv", [{"date": "2026-06-01", "source": "L1", "aluminum_short_tons": 1}])
    assert totals() == [(approx(1.25 * LB_PER_TON), False)]
    example.plant.void("R4", reason="Spoiled")
    assert totals() == [(approx(1.25 * LB_PER_TON), True)]
    example.plant.restate(MONTH, reason="Without R4")
    assert totals() == [(approx(LB_PER_TON), False)] and example.plant.verify().ok
    sql(example, ALTERED_VERDICT)
    assert not example.plant.verify().ok
