"""Runs the real command in a process of its own."""

import json
import subprocess
import sys
from tempfile import NamedTemporaryFile

from tests.support.processes import Forked, environment

COMMAND = [sys.executable, "-m", "potwatch"]


def potwatch(plant, *arguments, exit=0, env=None, cwd=None):
    """Return what the command prints, or its JSON. It is started from the fork server."""
    with NamedTemporaryFile("r", encoding="utf-8") as errors:
        variables = environment(plant, **env or {})
        code, output = Forked("potwatch", *arguments, env=variables, cwd=cwd, errors=errors.name).finish()
        return _checked(subprocess.CompletedProcess(arguments, code, output, errors.read()), exit)


def potwatch_from_cold(plant, *arguments, exit=0, prefix=(), env=None, **more):
    """Do the same in a new interpreter, for a test of its imports, its rights or its input."""
    command = [*prefix, *COMMAND, *map(str, arguments)]
    done = subprocess.run(
        command, env=environment(plant, **env or {}), capture_output=True, text=True, timeout=600, **more
    )
    return _checked(done, exit)


def _checked(done, exit):
    output = done.stdout + done.stderr
    assert "Traceback" not in output, output
    assert done.returncode == exit, output
    return json.loads(done.stdout) if "--json" in done.args else output
