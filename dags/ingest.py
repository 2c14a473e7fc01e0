"""### Ingest

Polls each plant's inbox, and takes what is in it. A refused file is a result, and raises an alert.

It also tries again any alert that could not be delivered. A plant with anything new updates the asset
`potwatch_new_facts`, which starts `potwatch_monthly`. With nothing new, its task is skipped.
"""

from airflow.sdk import DAG

from dags import wiring


@wiring.plant_task
def ingest(folder: str) -> None:
    if not wiring.call_stage(folder, "ingest"):
        raise wiring.skip(folder, "Nothing is new.")


with DAG("potwatch_ingest", schedule=wiring.POLL, doc_md=__doc__, **wiring.COMMON) as dag:
    ingest.override(outlets=[wiring.NEW_FACTS]).expand(folder=wiring.plants())
