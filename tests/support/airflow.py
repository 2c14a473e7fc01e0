"""Talks to a running Airflow through its own REST API, on loopback."""

import json
import os
import shutil
import urllib.request


class Airflow:
    def __init__(self, port, home):
        self.address, self.token = f"http://127.0.0.1:{port}", None
        password = json.loads((home / "passwords.json").read_text())["admin"]
        self.token = self.call("/auth/token", {"username": "admin", "password": password})["access_token"]

    def call(self, path, body=None):
        headers = {"Content-Type": "application/json"} | (
            {"Authorization": f"Bearer {self.token}"} if self.token else {}
        )
        request = urllib.request.Request(self.address + path, body and json.dumps(body).encode(), headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=120) as response:
            return json.load(response)

    def runs(self, dag_id, *states):
        runs = self.call(f"/api/v2/dags/{dag_id}/dagRuns?limit=100&order_by=-id")["dag_runs"]
        return [run for run in runs if not states or run["state"] in states]

    def tasks(self, dag_id):
        found, path = [], f"/api/v2/dags/{dag_id}/dagRuns/~/taskInstances?limit=100&order_by=id"
        while more := self.call(f"{path}&offset={len(found)}")["task_instances"]:
            found += more
        return found


def drop_in_the_inbox(example):
    """All of the example's files at once, so that one poll takes them together."""
    for path in example.files():
        os.utime(path, (0, 0))
    shutil.move(example.folder / "files", example.folder / "inbox")
