"""The tasks and settings that the three DAGs share.

Each task is one call of the `potwatch` command, in its own environment, so Airflow needs nothing of ours installed.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from airflow.sdk import Asset, CronTriggerTimetable, get_current_context, task
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

POTWATCH = [sys.executable, "-P", "-m", "potwatch"]
NEW_FACTS = Asset("potwatch_new_facts")
POLL = timedelta(seconds=int(os.environ.get("POTWATCH_POLL_SECONDS", "300")))
DAILY = CronTriggerTimetable(os.environ.get("POTWATCH_DAILY_CRON", "0 12 * * *"), timezone="UTC")
UNDELIVERED = "An alert has not reached its recipient. Each poll of potwatch_ingest tries it again."


def _potwatch(*arguments: str) -> str:
    """A wrong plant.toml or month exits with 2. Waiting does not mend that, so it fails without retries."""
    environment = {"POTWATCH_USER": "airflow"} | dict(os.environ)
    done = subprocess.run([*POTWATCH, *arguments], env=environment, capture_output=True, encoding="utf-8", check=False)
    other_lines = []
    for line in done.stderr.splitlines():
        if line.startswith("- "):  # what the stage took, refused, concluded or sent
            print(line.removeprefix("- "))
        else:
            other_lines.append(line)
    if done.returncode:
        error = "\n".join(other_lines).strip()[-2000:] or f"potwatch ended with {done.returncode}."
        raise AirflowFailException(error) if done.returncode == 2 else RuntimeError(error)
    return done.stdout


def _find_plants() -> list[str]:
    return list(json.loads(_potwatch("plants")))


def alert_on_failure(context: Any) -> None:
    """Called once the retries are spent, also for a task whose worker died."""
    instance = context["ti"]
    plants = _find_plants()
    error = str(context.get("exception") or "The task was killed or timed out.")
    if 0 <= instance.map_index < len(plants) and error != UNDELIVERED:  # which is on the record already
        stage = instance.task_id.rpartition(".")[2]
        _potwatch("stage", stage, f"--plant={plants[instance.map_index]}", f"--failed={error[:2000]}")


COMMON: dict[str, Any] = {
    "start_date": datetime(2015, 1, 1, tzinfo=UTC),
    "catchup": False,
    "max_active_runs": 1,
    "tags": ["potwatch"],
    "default_args": {
        "retries": 2,
        "retry_delay": timedelta(seconds=30),
        "execution_timeout": timedelta(hours=2),
        "on_failure_callback": alert_on_failure,
    },
}


def call_stage(folder: str, name: Any, **arguments: Any) -> bool:
    context: Any = get_current_context()
    context["plant_name"] = Path(folder).name
    options = [f"--{option}={value}" for option, value in arguments.items() if value]
    return bool(json.loads(_potwatch("stage", name, f"--plant={folder}", *options)))


def plant_task(function: Callable[[str], None]) -> Any:
    """Make a task that is mapped over the plants, and shown under each one's name."""
    return task(map_index_template="{{ plant_name }}", show_return_value_in_logs=False)(function)


@task
def plants() -> list[str]:
    return _find_plants()


@plant_task
def evaluate(folder: str) -> None:
    call_stage(folder, "evaluate")


@plant_task
def publish(folder: str) -> None:
    context = get_current_context()
    month = context["params"].get("month") if "month" in context["params"] else None
    call_stage(folder, "publish", month=month, at=context.get("logical_date"))


@plant_task
def alert(folder: str) -> None:
    call_stage(folder, "alert")
    if len(fleet := _find_plants()) > 1:
        page = os.environ.get("POTWATCH_FLEET_SITE") or Path(fleet[0]).parent / "fleet-site"
        _potwatch("fleet", f"--out={page}", *fleet)
    if not call_stage(folder, "delivered"):
        raise AirflowFailException(UNDELIVERED)


def skip(folder: str, why: str) -> AirflowSkipException:
    context: Any = get_current_context()
    context["plant_name"] = Path(folder).name
    return AirflowSkipException(why)
