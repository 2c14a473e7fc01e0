"""Airflow DAGs: schedules and wiring only."""
