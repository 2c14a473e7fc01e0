"""Ten plants on two Celery workers, one of which is killed. `make fleet-proof` runs it, all on loopback."""

import json
import os
import shutil
import subprocess
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path

import psutil

from pipeline.base.periods import Month
from potwatch import to_json_data
from potwatch.airflow.local import airflow_environment, is_listening, running
from tests.support.airflow import Airflow, drop_in_the_inbox
from tests.support.example import Example
from tests.support.servers import free_port, wait_for

PLANTS = 10
LAST_MONTH = str(Month.of(datetime.now()) - 1)


def plants_in(folder):
    """From 0.3 to 3.0 lb/ton, so that every verdict is among them."""
    examples = [Example(folder / f"plant-{number}", LAST_MONTH) for number in range(PLANTS)]
    for number, example in enumerate(examples):
        example.top["timezone"] = "UTC"
        example.scale_to(0.3 * (number + 1))
        drop_in_the_inbox(example)
    return examples


def outcome(plant):
    month = to_json_data(plant.month(LAST_MONTH))
    facts = Counter(entry.type for entry in plant.log() if not entry.type.startswith("alert."))
    alerts = sorted(alert.title for alert in plant.alerts() if alert.state != "resolved")
    return month, plant.calibrations(), plant.readings(), facts, alerts, plant.verify().ok


@contextmanager
def serving(command, port, **options):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options) as process:
        try:
            wait_for(command[0], lambda: is_listening(port), 60)
            yield
        finally:
            process.terminate()


@contextmanager
def postgresql():
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    programs, port = Path(initdb).resolve().parent, free_port()
    with tempfile.TemporaryDirectory() as data:
        user = {"cwd": data} | ({"user": "postgres"} if os.geteuid() == 0 else {})  # it refuses to run as root
        if "user" in user:
            shutil.chown(data, "postgres")
        subprocess.run(
            [initdb, "-D", data, "-U", "airflow", "-A", "trust", "-E", "UTF8"], check=True, capture_output=True, **user
        )
        with serving([programs / "postgres", "-D", data, "-p", str(port), "-h", "127.0.0.1", "-k", data], port, **user):
            yield f"postgresql+psycopg://airflow@127.0.0.1:{port}/postgres"


@contextmanager
def redis():
    port = free_port()
    with serving(["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""], port):
        yield f"redis://127.0.0.1:{port}/0"


def is_taking_files(worker):
    """One of its tasks has a plant's store open."""
    for process in psutil.Process(worker.pid).children(recursive=True):
        with suppress(psutil.Error):
            if any(file.path.endswith("potwatch.duckdb") for file in process.open_files()):
                return True
    return False


def kill(worker):
    for process in (psutil.Process(worker.pid), *psutil.Process(worker.pid).children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            process.kill()


def test_a_fleet_that_loses_a_worker_gives_the_results_of_one_machine(tmp_path):
    alone, fleet = plants_in(tmp_path / "alone"), plants_in(tmp_path / "fleet")
    for example in alone:
        example.plant.run()
    home, port = tmp_path / "airflow", free_port()
    home.mkdir()
    (home / "passwords.json").write_text(json.dumps({"admin": "only for this proof"}))
    with ExitStack() as stack:
        database, broker = stack.enter_context(postgresql()), stack.enter_context(redis())
        env = airflow_environment(str(tmp_path / "fleet"), home, port) | {
            "POTWATCH_POLL_SECONDS": "3600",
            "AIRFLOW__CORE__EXECUTOR": "CeleryExecutor",
            "AIRFLOW__CORE__PARALLELISM": "2",
            "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": database,
            "AIRFLOW__CELERY__RESULT_BACKEND": f"db+{database}",
            "AIRFLOW__CELERY__BROKER_URL": broker,
            "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT": "45",
            "AIRFLOW__SCHEDULER__TASK_QUEUED_TIMEOUT": "120",
        }

        def start(*command):
            return stack.enter_context(running(command, env))

        assert start("db", "migrate").wait() == 0
        start("api-server")
        wait_for("the API server", lambda: is_listening(port))
        airflow, started_s = Airflow(port, home), time.monotonic()
        worker = ("celery", "worker", "--skip-serve-logs", "--concurrency", "1")
        doomed, survivor = (start(*worker, "-H", name, "--pid", str(home / f"{name}.pid")) for name in ("one", "two"))
        lasting = [survivor, start("dag-processor"), start("scheduler", "--skip-serve-logs")]

        def taken():
            assert [part.args for part in lasting if part.poll() is not None] == [], f"see the logs in {home}"
            return sum(not any((example.folder / "inbox").iterdir()) for example in fleet)

        wait_for("three plants' files to be taken", lambda: taken() >= 3, 900)
        wait_for("the first worker to hold a store", lambda: is_taking_files(doomed))
        kill(doomed)
        taken_at_the_kill = taken()

        def at_rest():
            dags = ("potwatch_ingest", "potwatch_calibration_watch", "potwatch_monthly")
            asset_runs = [run for run in airflow.runs(dags[2], "success") if run["run_type"] == "asset_triggered"]
            busy = any(airflow.runs(dag, "queued", "running") for dag in dags)
            return asset_runs and not busy and not airflow.call("/api/v2/assets/1/queuedEvents")["total_entries"]

        wait_for("every DAG run to end", lambda: taken() == PLANTS and at_rest(), 2400)
        tasks = [
            task for dag in ("ingest", "monthly", "calibration_watch") for task in airflow.tasks(f"potwatch_{dag}")
        ]
        retried = [task for task in tasks if task["try_number"] > 1]
        assert retried and {task["state"] for task in tasks} <= {"success", "skipped"}
    assert taken_at_the_kill < PLANTS
    assert [outcome(example.plant) for example in fleet] == [outcome(example.plant) for example in alone]
    verdicts = Counter(example.result().verdict for example in fleet)
    assert verdicts == {"complies": 6, "exemplary_band": 2, "exceeds": 2}
    assert (tmp_path / "fleet/fleet-site/index.html").exists()
    print(
        f"\nKilled a worker with {taken_at_the_kill} of {PLANTS} inboxes taken. Tasks tried again: {len(retried)}. "
        f"After {time.monotonic() - started_s:.0f} s, every plant verifies and equals its run on one machine."
    )
