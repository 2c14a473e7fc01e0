"""A local Airflow, and DAG files for any other."""
