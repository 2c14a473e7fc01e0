"""The DAGs, through real Airflow."""

import json
import os
import re
import signal
import sqlite3
import subprocess
import sys
import urllib.error
import zipfile
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil
import pytest
import time_machine
from pytest import approx

from pipeline.base.periods import Month
from potwatch import UsageError
from potwatch.airflow.local import airflow_environment
from potwatch.airflow.tidying import tidy
from tests.support.airflow import Airflow, drop_in_the_inbox
from tests.support.command import COMMAND, potwatch
from tests.support.example import LB_PER_TON, Example
from tests.support.processes import environment
from tests.support.servers import free_port, wait_for

PARSE = """
import json, sys
from airflow.dag_processing.dagbag import DagBag
bag = DagBag()
heavy = [name for name in ("great_expectations", "polars", "duckdb") if name in sys.modules]
dags = {name: {task.task_id: sorted(task.upstream_task_ids) for task in dag.tasks} for name, dag in bag.dags.items()}
print(json.dumps([dags, heavy, bag.import_errors]))
"""


@pytest.mark.parametrize("copied", [None, "dags-1.0.0.zip", "release-1.1.0.zip"])
def test_the_dags_parse_without_heavy_imports_or_a_store(example, tmp_path, copied):
    example.save_settings()
    env = airflow_environment(str(example.folder), tmp_path / "airflow", free_port())
    if copied:  # as release 1.0.0 told users to, or as 1.1.0 exported them
        with zipfile.ZipFile(Path(__file__).parents[1] / "fixtures" / copied) as old:
            old.extractall(tmp_path / "copied")
        env["AIRFLOW__CORE__DAGS_FOLDER"] = str(tmp_path / "copied")
    printed = subprocess.run([sys.executable, "-c", PARSE], env=env, capture_output=True, text=True, check=True).stdout
    dags, heavy, errors = json.loads(printed.splitlines()[-1])
    stages = ["plant.evaluate", "plant.publish", "plant.alert"]
    assert {name: list(tasks) for name, tasks in dags.items()} == {
        "potwatch_ingest": ["plants", "ingest"],
        "potwatch_monthly": ["plants", "plant.validate", *stages],
        "potwatch_calibration_watch": ["plants", *stages],
    }
    assert "plant.validate" in dags["potwatch_monthly"]["plant.evaluate"]
    assert (heavy, errors, (example.folder / "store").exists()) == ([], {}, False)


HOST = """
import importlib.abc, sys
class NoPotwatch(importlib.abc.MetaPathFinder):
    def find_spec(self, name, *_):
        if name.partition(".")[0] in ("potwatch", "dashboards", "expectations"):
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, NoPotwatch())
from airflow.dag_processing.dagbag import DagBag
bag = DagBag()
import dags, pipeline
assert (dags.OWNER, pipeline.OWNER, bag.import_errors, len(bag.dags)) == ("host", "host", {}, 3), bag.import_errors
assert bag.dags["potwatch_ingest"].test().state == "success"
"""


def test_exported_dags_run_in_a_host_with_its_own_modules_and_no_potwatch(example, tmp_path):
    host = tmp_path / "host"
    potwatch(None, "airflow", "--export", host)
    for name in ("dags", "pipeline"):
        (host / f"{name}.py").write_text('OWNER = "host"')
    drop_in_the_inbox(example)
    env = airflow_environment(str(example.folder), tmp_path, free_port())
    env |= {"AIRFLOW__CORE__DAGS_FOLDER": str(host), "PYTHONPATH": str(host)}
    for command in (["-m", "airflow", "db", "migrate"], ["-c", HOST]):
        done = subprocess.run([sys.executable, *command], env=env, cwd=host, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    assert len(example.plant.log(type="file.taken")) == 7
    old_log = tmp_path / "logs/dag_id=x/run_id=y/1.log"
    old_log.parent.mkdir(parents=True)
    old_log.touch()
    (tmp_path / "scheduler.log").write_bytes(b"x" * 3 * 2**20)
    tidy(env, timedelta())
    assert not (tmp_path / "logs/dag_id=x").exists() and (tmp_path / "scheduler.log").stat().st_size == 0
    with closing(sqlite3.connect(tmp_path / "airflow.db")) as database:
        assert database.execute("SELECT count(*) FROM dag_run").fetchall() == [(0,)]


def test_the_monthly_day_and_the_month_before_are_in_plant_time(example):
    example.top |= {"timezone": "Pacific/Auckland", "monthly_run_day": 1}
    example.instruments["A1"]["clock"] = example.instruments["A2"]["clock"] = example.instruments["T1"]["clock"] = (
        "Etc/GMT-12"
    )
    example.take()
    noon_utc = datetime(2026, 4, 30, 12, tzinfo=UTC)  # midnight of 1 May there
    assert [example.plant.stage("due", at=noon_utc.replace(hour=hour)) for hour in (11, 12)] == [False, True]
    example.plant.stage("publish", at=noon_utc)
    head, report = example.plant.verify().head_hash, example.folder / "reports/2026-04/2026-04-draft.pdf"
    written = report.stat().st_mtime_ns
    assert not example.plant.stage("ingest")
    for stage in ("validate", "evaluate", "publish", "alert"):
        example.plant.stage(stage, at=noon_utc)
    assert (example.plant.verify().head_hash, report.stat().st_mtime_ns) == (head, written)


def test_a_plant_has_work_pending_until_its_new_facts_are_published(example):
    """So neither a retried ingest nor an asset event that went astray leaves facts unjudged."""
    drop_in_the_inbox(example)
    assert [example.plant.stage(name) for name in ("ingest", "ingest", "pending")] == [True, True, True]
    for stage in ("validate", "evaluate"):
        example.plant.stage(stage)
    assert example.plant.stage("pending")
    for stage in ("publish", "alert"):
        example.plant.stage(stage)
    assert not example.plant.stage("pending")
    june = example.file("june.csv", [{"date": "2026-06-01", "source": "L1", "aluminum_short_tons": 1}])
    late = june.rename(example.folder / "inbox" / june.name)
    assert not example.plant.stage("pending") and late.exists()
    assert example.plant.stage("ingest") and example.plant.stage("pending")


def test_each_stage_says_what_it_took_refused_concluded_and_sent(example, mail):
    example.top["alerts"] = mail.settings()
    example.save_settings()
    example.file("odd.csv", "nothing,known\n1,2\n")
    drop_in_the_inbox(example)
    os.utime(example.folder / "inbox/odd.csv", (0, 0))
    said = {name: potwatch(example.folder, "stage", name) for name in ("ingest", "evaluate", "alert")}
    assert "- Took runs.csv, with 3 new rows." in said["ingest"] and "- Refused odd.csv." in said["ingest"]
    assert re.search(r"- L1, \w+ \d+: Incomplete.*stands: [^\n]*odd.csv", said["evaluate"], re.DOTALL)
    assert re.search(r"- Sent \d+ alerts to ehs@example.com", said["alert"])


def test_each_poll_tries_an_undelivered_alert_again_and_starts_nothing_else(example, mail):
    example.top["alerts"] = mail.settings()
    example.take()
    mail.stop()
    for stage in ("evaluate", "publish", "alert"):
        example.plant.stage(stage)
    assert [example.plant.stage(name) for name in ("delivered", "ingest", "pending")] == [False, False, False]
    with time_machine.travel(datetime.now(UTC) + timedelta(minutes=61)):  # so that the failure is recorded again
        assert not example.plant.stage("ingest")
        mail.start()
        assert example.plant.stage("ingest") and example.plant.stage("delivered") and len(mail.messages) == 1


def test_a_broken_plant_toml_at_the_start_is_mailed(example, mail):
    example.top["alerts"] = mail.settings()
    example.save_settings().ingest([])
    (example.folder / "plant.toml").write_text("name = ")
    for _ in range(2):
        potwatch(example.folder, "airflow", "--port", free_port(), exit=2)
    assert len(mail.saying("plant.toml")) == 1


def test_an_unknown_stage_is_refused(example):
    with pytest.raises(UsageError, match="There is no stage 'publsh'"):
        example.save_settings().stage("publsh")


def test_a_live_scheduler_takes_files_judges_publishes_and_mails_once(tmp_path, mail):
    """Two plants, one of them broken. Nothing is triggered by hand until the last step."""
    fleet, port = tmp_path / "fleet", free_port()
    example, broken = Example(fleet / "good", str(Month.of(datetime.now()) - 1)), Example(fleet / "broken")
    example.top |= {"timezone": "UTC", "alerts": mail.settings()}
    example.change(example.calibrations, {"instrument": "T1"}, date="2020-01-01")
    example.save_settings()
    broken.top["alerts"] = mail.settings(mail_to=["it@example.com"])
    broken.save_settings().ingest([])
    (broken.folder / "plant.toml").write_text("name = ")
    mail.stop()
    command = [*COMMAND, "airflow", "--port", str(port)]
    server = subprocess.Popen(
        command, env=environment(fleet, POTWATCH_POLL_SECONDS="15"), stdout=subprocess.PIPE, text=True
    )
    try:
        assert any(f"http://127.0.0.1:{port}" in line for line in server.stdout)
        airflow = Airflow(port, fleet / ".airflow")
        wait_for("the daily watch", lambda: any(alert.undelivered for alert in example.plant.alerts()))
        drop_in_the_inbox(example)

        def overdue():
            return next((alert for alert in example.plant.alerts() if "T1 is overdue" in alert.title), None)

        wait_for("a failed delivery", lambda: overdue() and overdue().undelivered)
        wait_for("the pages", lambda: "0.410" in (example.folder / "site/index.html").read_text(encoding="utf-8"))
        assert (example.result().verdict, example.result().total_lb_per_ton) == ("complies", approx(LB_PER_TON))
        mail.start()
        wait_for("the mail", lambda: overdue().delivered_to and mail.saying("task failed", "it@example.com"))

        wait_for("the daily watch", lambda: airflow.runs("potwatch_calibration_watch", "failed"))
        tasks = airflow.tasks("potwatch_calibration_watch")
        watched = {(task["rendered_map_index"], task["task_id"], task["state"]) for task in tasks}
        assert {("good", "plant.publish", "success"), ("broken", "plant.evaluate", "failed")} <= watched
        assert ("good", "plant.alert", "failed") in watched
        assert not any("task failed" in alert.title for alert in example.plant.alerts())
        logs = "".join(path.read_text(encoding="utf-8") for path in (fleet / ".airflow/logs").rglob("attempt=*.log"))
        assert "Took runs.csv" in logs and "Could not send" in logs
        assert "asset_triggered" in {run["run_type"] for run in airflow.runs("potwatch_monthly")}
        airflow.call("/api/v2/dags/potwatch_monthly/dagRuns", {"logical_date": None, "conf": {"month": "2026-01"}})
        wait_for("the month asked for", (example.folder / "reports/2026-01/2026-01-draft-evidence.zip").exists)
        assert len(mail.saying("T1 is overdue")) == 1
        assert "Example" in (fleet / "fleet-site/index.html").read_text(encoding="utf-8")

        airflow.token = None
        with pytest.raises(urllib.error.HTTPError, match="401"):
            airflow.runs("potwatch_ingest")
        family = psutil.Process(server.pid).children(recursive=True)
        ours = [
            c for c in psutil.net_connections() if c.pid in {process.pid for process in family} and c.status == "LISTEN"
        ]
        assert {connection.laddr.ip for connection in ours} == {"127.0.0.1"}
    finally:
        server.send_signal(signal.SIGINT)
        server.communicate(timeout=120)
    _, alive = psutil.wait_procs(family, timeout=20)
    assert (server.returncode, [process for process in alive if process.status() != "zombie"]) == (0, [])
    assert example.plant.verify().ok
