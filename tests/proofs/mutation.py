"""Tests the tests: breaks the methods, the rules and the evaluation in small ways, and counts the breaks that are seen.

Run it with `make mutation-proof`. It needs a system that can fork. Each change is made in memory, in a process of its
own. That runs the tests that reach its line, the likeliest first, until one fails or its time is up. A change that
only a later test would have seen counts as not seen, so the share that is caught is never overstated.

Results are kept in `.mutation`. A second run tries further tests on the changes that were not seen, and first those
that were written since. Delete that folder to start again.
"""

import argparse
import hashlib
import importlib.machinery
import json
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate
from pathlib import Path

import coverage
import pytest

from expectations import adapter
from tests.proofs.changes import PACKAGES, ROOT, every_change, parsed, sample_of
from tests.proofs.reach import Reach, lines_of

KEPT = ROOT / ".mutation"
TESTS = (
    "tests/rules/test_*.py",
    *(f"tests/record/test_{name}.py" for name in ("closing", "corrections", "deviations")),
)
LEAST_SHARE_CAUGHT = 0.9
LONGEST_TEST_S = 180
SLOW_TO_IMPORT = ("hypothesis", "playwright.sync_api", "polars", "openpyxl", "jinja2", "tomlkit", "aiosmtpd.controller")
RESULTS = KEPT / "results.json"
TESTS_OF_THE_LAST_RUN = KEPT / "tests.txt"
IN_MEMORY = "/dev/shm"  # spares each test its waits for the disk


def keep_the_suites_verdicts():
    """Great Expectations is not under test, so it judges each different frame once for the whole proof."""
    run_suite = adapter.run_suite
    (KEPT / "verdicts").mkdir(parents=True, exist_ok=True)

    def kept(suite, columns):
        path = KEPT / "verdicts" / hashlib.sha256(repr((suite, columns)).encode()).hexdigest()
        if not path.exists():
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_bytes(pickle.dumps(run_suite(suite, columns)))
            draft.replace(path)
        return pickle.loads(path.read_bytes())

    adapter.run_suite = kept


class Watcher:
    """A plugin that runs tests in a given order, stops one that hangs, and notes how each went."""

    def __init__(self, order=None, tracer=None):
        self.order = order
        self.tracer = tracer
        self.seconds = {}
        self.failed = []

    def pytest_collection_modifyitems(self, items):
        if self.order is not None:
            by_id = {item.nodeid: item for item in items}
            items[:] = [by_id[name] for name in self.order if name in by_id]

    def pytest_runtest_setup(self, item):
        signal.alarm(LONGEST_TEST_S)
        if self.tracer:
            self.tracer.switch_context(item.nodeid)

    def pytest_runtest_logreport(self, report):
        self.seconds[report.nodeid] = self.seconds.get(report.nodeid, 0) + report.duration
        if report.failed:
            self.failed.append(report.nodeid)


def run_tests(files, watcher, *flags):
    def give_up(*_):
        raise TimeoutError

    signal.signal(signal.SIGALRM, give_up)
    multiprocessing.current_process().daemon = False  # or a pool's worker may not start the tests' commands
    with tempfile.TemporaryDirectory(dir=IN_MEMORY if Path(IN_MEMORY).is_dir() else None) as folder:
        quiet = ["-p", "no:cacheprovider", "-p", "no:terminal", "-p", "no:xdist", "--assert=plain"]
        return pytest.main([*files, *quiet, f"--basetemp={folder}/tests", *flags], plugins=[watcher])


def trace(test_file):
    """Return how long each test of a file takes, and the tests that reach each line."""
    kept = KEPT / "traces" / hashlib.sha256(test_file.read_bytes()).hexdigest()
    if kept.exists():
        return pickle.loads(kept.read_bytes())
    tracer = coverage.Coverage(data_file=None, source=[str(ROOT / "pipeline" / package) for package in PACKAGES])
    watcher = Watcher(tracer=tracer)
    tracer.start()
    status = run_tests([str(test_file)], watcher)
    tracer.stop()
    assert status == 0, f"These fail with nothing changed: {watcher.failed}"
    data = tracer.get_data()
    reached = defaultdict(set)
    for file in data.measured_files():
        path = Path(file).relative_to(ROOT).as_posix()
        for line, tests in data.contexts_by_lineno(file).items():
            reached[path, lines_of(path)[line - 1] if line else ""].update(tests)
    kept.parent.mkdir(exist_ok=True)
    kept.write_bytes(pickle.dumps((watcher.seconds, reached)))
    return watcher.seconds, reached


def make_the_change(change):
    """Have the change's file compiled from its changed text whenever this process imports it."""
    module, found = parsed(change.path)
    _, old, new = found[change.number]
    source = module.deep_replace(old, new).code
    get_code = importlib.machinery.SourceFileLoader.get_code

    def changed_code(loader, name):
        is_changed = Path(loader.path) == ROOT / change.path
        return compile(source, loader.path, "exec") if is_changed else get_code(loader, name)

    importlib.machinery.SourceFileLoader.get_code = changed_code


def outcome_of(change, order):
    """Return the first test that fails under a change, if one does, and the tests that passed."""
    make_the_change(change)
    watcher = Watcher(order)
    files = sorted({name.partition("::")[0] for name in order})
    status = run_tests(files, watcher, "-x") if order else 0
    return {"killer": None if status == 0 else next(iter(watcher.failed), "the import"), "passed": order}


def tests_of_the_last_run():
    return set(TESTS_OF_THE_LAST_RUN.read_text(encoding="utf-8").splitlines() if TESTS_OF_THE_LAST_RUN.exists() else ())


def next_tests(change, reach, results, budget_s):
    """Return the likeliest tests that have not been tried on a change, as many as fit in its time."""
    killers = Counter(each["killer"] for name, each in results.items() if name.startswith(f"{change.path}:"))
    tried = set(results.get(change.name, {}).get("passed", ()))
    tests = [test for test in reach.likeliest_first(change, killers) if test not in tried]
    tests.sort(key=tests_of_the_last_run().__contains__)
    starts_s = accumulate((reach.seconds[test] for test in tests), initial=0)
    return [test for test, start_s in zip(tests, starts_s, strict=False) if start_s < budget_s]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--sample", type=int, default=300)
    parser.add_argument("--seed", type=int, default=22)
    parser.add_argument("--seconds", type=float, default=120, help="how much testing each change is given")
    arguments = parser.parse_args()
    keep_the_suites_verdicts()
    for library in SLOW_TO_IMPORT:
        importlib.import_module(library)
    changes = every_change()
    sample = sample_of(changes, arguments.sample, arguments.seed)
    results = json.loads(RESULTS.read_text(encoding="utf-8")) if RESULTS.exists() else {}
    files = [file for pattern in TESTS for file in sorted(ROOT.glob(pattern))]

    with multiprocessing.get_context("fork").Pool(maxtasksperchild=1) as pool:
        reach = Reach(pool.map(trace, files, 1))

        def try_one(change):
            earlier = results.get(change.name, {"killer": None, "passed": []})
            if earlier["killer"]:
                return earlier
            outcome = pool.apply(outcome_of, (change, next_tests(change, reach, dict(results), arguments.seconds)))
            return outcome | {"passed": [] if outcome["killer"] else earlier["passed"] + outcome["passed"]}

        with ThreadPoolExecutor(os.cpu_count()) as threads:
            for change, outcome in zip(sample, threads.map(try_one, sample), strict=True):
                results[change.name] = outcome
                RESULTS.write_text(json.dumps(results, indent=1), encoding="utf-8")
                if not outcome["killer"]:
                    print(f"Not seen: {change.path}:{change.line}: {change.before}  →  {change.after}", flush=True)

    TESTS_OF_THE_LAST_RUN.write_text("\n".join(reach.seconds), encoding="utf-8")
    caught = sum(bool(results[change.name]["killer"]) for change in sample)
    print(f"The tests caught {caught} of {len(sample)} changes, drawn from {len(changes)} with seed {arguments.seed}.")
    return caught < LEAST_SHARE_CAUGHT * len(sample)


if __name__ == "__main__":
    sys.exit(main())
