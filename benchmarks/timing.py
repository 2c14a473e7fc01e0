"""Whole-process time and peak memory of commands."""

import os
import statistics
import subprocess
import sys
from collections.abc import Callable
from typing import NamedTuple

# Run by a small parent of its own, since a child's peak memory starts from its parent's.
TIMER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6))
sys.exit(bool(status))
"""


class Work(NamedTuple):
    python_arguments: list
    prepare: Callable = lambda: None


class Cost(NamedTuple):
    seconds: float
    peak_gb: float | None


START_UP = Work(["-c", "import duckdb, polars"])


def once(work):
    work.prepare()
    os.sync()
    command = [sys.executable, "-c", TIMER, sys.executable, *map(str, work.python_arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, (work, done.stderr)
    return Cost(*map(float, done.stdout.split()))


def measure(*works, times=1):
    """Each one's median time and highest peak. They take turns, so that a machine's slow spell falls on all alike."""
    rounds = [[once(work) for work in works] for _ in range(times)]
    return [
        Cost(statistics.median(cost.seconds for cost in costs), max(cost.peak_gb for cost in costs))
        for costs in zip(*rounds, strict=True)
    ]


def report(work, cost, against="", reference=None, target=None):
    ratio = cost.seconds / reference.seconds if reference else None
    compared = f"{ratio:.2f} × {against} ({reference.seconds:.2f} s)" if ratio else ""
    verdict = f"{target:g} ×: {'met' if ratio <= target else 'missed'}" if target else ""
    peak = "" if cost.peak_gb is None else f"{cost.peak_gb:.2f}"
    print(f"| {work} | {cost.seconds:.2f} | {peak} | {compared} | {verdict} |", flush=True)
