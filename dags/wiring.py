"""The tasks and settings that the three DAGs share. Each task is one call of the public API."""

import os
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from airflow.sdk import Asset, CronTriggerTimetable, get_current_context, task
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

import potwatch

NEW_FACTS = Asset("potwatch_new_facts")
POLL = timedelta(seconds=int(os.environ.get("POTWATCH_POLL_SECONDS", "300")))
DAILY = CronTriggerTimetable(os.environ.get("POTWATCH_DAILY_CRON", "0 12 * * *"), timezone="UTC")


def _plant(folder: str | Path) -> "potwatch.Plant":
    return potwatch.Plant(folder, by=os.environ.get("POTWATCH_USER", "airflow"))


def alert_on_failure(context: Any) -> None:
    """Called once the retries are spent, also for a task whose worker died."""
    instance, plants = context["ti"], potwatch.find_plants()
    if 0 <= instance.map_index < len(plants):
        error = str(context.get("exception") or "The task was killed or timed out.")
        _plant(plants[instance.map_index]).report_failure(instance.task_id.rpartition(".")[2], error)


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
    """A wrong plant.toml or month is not mended by waiting, so it fails without retries."""
    context: Any = get_current_context()
    context["plant_name"] = Path(folder).name
    try:
        return _plant(folder).stage(name, **arguments)
    except potwatch.UsageError as error:
        raise AirflowFailException(str(error)) from None


def plant_task(function: Callable[[str], None]) -> Any:
    """A task that is mapped over the plants, and shown under each one's name."""
    return task(map_index_template="{{ plant_name }}")(function)


@task
def plants() -> list[str]:
    return [str(folder) for folder in potwatch.find_plants()]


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
    if len(fleet := potwatch.find_plants()) > 1:
        potwatch.publish_fleet(fleet, os.environ.get("POTWATCH_FLEET_SITE") or fleet[0].parent / "fleet-site")


def skip(folder: str, why: str) -> AirflowSkipException:
    context: Any = get_current_context()
    context["plant_name"] = Path(folder).name
    return AirflowSkipException(why)
