"""### The daily calibration watch

Each day, with or without new files: works out the calibration schedule and the deadlines, rebuilds the site,
and sends what is due soon, overdue, or still unacknowledged.
"""

from airflow.sdk import DAG, task_group

from dags import wiring


@task_group
def plant(folder: str) -> None:
    wiring.evaluate(folder) >> wiring.publish(folder) >> wiring.alert(folder)


with DAG("potwatch_calibration_watch", schedule=wiring.DAILY, doc_md=__doc__, **wiring.COMMON) as dag:
    plant.expand(folder=wiring.plants())
