"""Runs the real command in a process of its own."""

import json
import os
import subprocess
import sys

COMMAND = [sys.executable, "-m", "potwatch"]


def environment(plant=None, **more):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("POTWATCH_", "AIRFLOW"))}
    return inherited | ({"POTWATCH_PLANT": str(plant)} if plant else {}) | more


def potwatch(plant, *arguments, exit=0, prefix=(), env=None, **more):
    command = [*prefix, *COMMAND, *map(str, arguments)]
    done = subprocess.run(
        command, env=environment(plant, **env or {}), capture_output=True, text=True, timeout=600, **more
    )
    output = done.stdout + done.stderr
    assert "Traceback" not in output, output
    assert done.returncode == exit, output
    return json.loads(done.stdout) if "--json" in arguments else output
