"""Starts processes from a fork server. Each is a process of its own, and is spared four seconds of imports."""

import multiprocessing
import os
import runpy
import sys
from pathlib import Path

FORK_SERVER = multiprocessing.get_context("forkserver")
FORK_SERVER.set_forkserver_preload(["tests.support.preloaded"])


def environment(plant=None, **more):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("POTWATCH_", "AIRFLOW"))}
    return inherited | ({"POTWATCH_PLANT": str(plant)} if plant else {}) | more


class Forked:
    """Runs a module as `python -m` would. Its errors go to the file that is named, or else with its output."""

    def __init__(self, module, *arguments, env=None, cwd=None, errors=None):
        reading_end, writing_end = FORK_SERVER.Pipe(duplex=False)
        argv = [module, *map(str, arguments)]
        surroundings = (env or environment(), cwd or Path.cwd(), writing_end, errors)
        self._process = FORK_SERVER.Process(target=_run, args=(argv, *surroundings), daemon=True)
        self._process.start()
        self.pid = self._process.pid
        self.stdout = os.fdopen(os.dup(reading_end.fileno()), encoding="utf-8")
        reading_end.close()
        writing_end.close()

    def kill(self):
        self._process.kill()
        self.finish()

    def finish(self):
        """Wait for the end, and return the exit code and the rest of the output."""
        output = "" if self.stdout.closed else self.stdout.read()
        self.stdout.close()
        self._process.join()
        return self._process.exitcode, output


def _run(argv, env, cwd, output, errors):
    os.environ.clear()
    os.environ.update(env)
    os.chdir(cwd)
    os.dup2(output.fileno(), 1)
    os.dup2(os.open(errors, os.O_WRONLY | os.O_CREAT) if errors else output.fileno(), 2)
    sys.stdout, sys.stderr = (os.fdopen(number, "w", buffering=1, encoding="utf-8") for number in (1, 2))
    sys.argv = argv
    runpy.run_module(argv[0], run_name="__main__")
