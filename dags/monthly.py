"""### The monthly compliance run

For each plant: Great Expectations judges the runs, the months are evaluated, the site and the report are
written, and alerts are sent. An exceedance is a result and an alert, not a failure.
An alert that cannot be delivered fails its task.

It runs for a plant when new facts arrive, and on the plant's `monthly_run_day`, when it reports on the month
before, in plant time. Trigger it with a `month` to report on that one. Retries and backfills are harmless.
"""

from typing import Any

from airflow.sdk import DAG, AssetOrTimeSchedule, Param, get_current_context, task_group

from dags import wiring

MONTH = Param(
    None, type=["null", "string"], pattern=r"^\d{4}-(0[1-9]|1[0-2])$", description="YYYY-MM. Default: last month."
)


@wiring.plant_task
def validate(folder: str) -> None:
    context: Any = get_current_context()
    run_type = context["dag_run"].run_type
    if run_type == "asset_triggered":
        # The plant is asked, since a run that had to wait is handed only the first of the events that queued for it.
        if not wiring.call_stage(folder, "pending"):
            raise wiring.skip(folder, "Nothing is new at this plant.")
    elif run_type != "manual" and not wiring.call_stage(folder, "due", at=context.get("logical_date")):
        raise wiring.skip(folder, "It is not this plant's monthly day.")
    wiring.call_stage(folder, "validate")


@task_group
def plant(folder: str) -> None:
    validate(folder) >> wiring.evaluate(folder) >> wiring.publish(folder) >> wiring.alert(folder)


with DAG(
    "potwatch_monthly",
    schedule=AssetOrTimeSchedule(timetable=wiring.DAILY, assets=wiring.NEW_FACTS),
    params={"month": MONTH},
    doc_md=__doc__,
    **wiring.COMMON,
) as dag:
    plant.expand(folder=wiring.plants())
