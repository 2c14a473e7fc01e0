"""Tests the tests: breaks the methods, the rules and the evaluation in small ways, and counts the breaks that are seen.

Run it with `make mutation-proof`. It needs a system that can fork. The changes are mutmut's, with `min` for `max` and
`any` for `all` besides. Those that only reword a text, or that put None where a value is needed, are left out, since
the first say nothing of a figure and the second crash at once.

Each change is made in memory, in a process of its own, which runs the tests that reach its line until one fails.
Results are kept in `.mutation`, so a proof that is stopped goes on where it was. Delete that folder to start again.
"""

import argparse
import hashlib
import importlib.machinery
import json
import multiprocessing
import os
import pickle
import random
import signal
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import coverage
import libcst
import pytest
from libcst.metadata import MetadataWrapper, PositionProvider
from mutmut.mutation.mutators import mutation_operators

from expectations import adapter

ROOT = Path(__file__).parents[2]
KEPT = ROOT / ".mutation"
PACKAGES = ("methods", "rules", "evaluation")
TESTS = ("tests/rules", *(f"tests/record/test_{name}.py" for name in ("closing", "corrections", "deviations")))
LEAST_SHARE_CAUGHT = 0.9
LONGEST_TEST_S = 180
LEFT_OUT = ("string", "argument", "lambda")
OPPOSITES = {"min": "max", "max": "min", "any": "all", "all": "any"}


class Change(NamedTuple):
    path: str
    line: int
    number: int  # among its file's changes
    before: str
    after: str

    @property
    def name(self):
        return f"{self.path}:{self.line}: {self.before}  →  {self.after}"


class Finder(libcst.CSTVisitor):
    """Collects each node that can be changed, with what it would become."""

    METADATA_DEPENDENCIES = (PositionProvider,)

    def __init__(self):
        self.found = []

    def on_visit(self, node):
        if isinstance(node, libcst.Annotation | libcst.Decorator | libcst.ImportFrom | libcst.Assert):
            return False
        changed = []
        for node_type, name, operator in mutation_operators:
            if isinstance(node, node_type) and not name.startswith(LEFT_OUT) and name != "assignment":
                changed += operator(node)
        if isinstance(node, libcst.Call) and getattr(node.func, "value", None) in list(OPPOSITES):
            changed.append(node.with_changes(func=libcst.Name(OPPOSITES[node.func.value])))
        self.found += [(self.get_metadata(PositionProvider, node).start.line, node, new) for new in changed]
        return True


def parsed(path):
    wrapper = MetadataWrapper(libcst.parse_module((ROOT / path).read_text(encoding="utf-8")))
    finder = Finder()
    wrapper.visit(finder)
    return wrapper.module, finder.found


def every_change():
    changes = []
    for file in sorted(file for package in PACKAGES for file in (ROOT / "pipeline" / package).rglob("*.py")):
        path = file.relative_to(ROOT).as_posix()
        module, found = parsed(path)
        for number, (line, old, new) in enumerate(found):
            before, after = (" ".join(module.code_for_node(node).split())[:140] for node in (old, new))
            changes.append(Change(path, line, number, before, after))
    return changes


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
    with tempfile.TemporaryDirectory() as folder:
        quiet = ["-p", "no:cacheprovider", "-p", "no:terminal", "-p", "no:xdist", "--assert=plain"]
        return pytest.main([*files, *quiet, f"--basetemp={folder}/tests", *flags], plugins=[watcher])


def trace(test_file):
    """Return how long each test of a file takes, and the lines that it reaches."""
    tracer = coverage.Coverage(data_file=None, source=[str(ROOT / "pipeline" / package) for package in PACKAGES])
    watcher = Watcher(tracer=tracer)
    tracer.start()
    status = run_tests([test_file], watcher)
    tracer.stop()
    assert status == 0, f"These fail with nothing changed: {watcher.failed}"
    data = tracer.get_data()
    reached = {Path(file).relative_to(ROOT).as_posix(): data.contexts_by_lineno(file) for file in data.measured_files()}
    return watcher.seconds, reached


def killer_of(job):
    """Return a change with the first test that fails under it, or with None."""
    change, order = job
    module, found = parsed(change.path)
    _, old, new = found[change.number]
    source = module.deep_replace(old, new).code
    get_code = importlib.machinery.SourceFileLoader.get_code

    def changed_code(loader, name):
        is_changed = Path(loader.path) == ROOT / change.path
        return compile(source, loader.path, "exec") if is_changed else get_code(loader, name)

    importlib.machinery.SourceFileLoader.get_code = changed_code
    watcher = Watcher(order)
    files = sorted({name.partition("::")[0] for name in order})
    status = run_tests(files, watcher, "-x") if order else 0
    return change, None if status == 0 else next(iter(watcher.failed), "the import")


class Reach:
    """Which tests reach which lines."""

    def __init__(self, traces):
        self.seconds = {test: seconds for durations, _ in traces for test, seconds in durations.items()}
        self.tests = defaultdict(set)
        for _, reached in traces:
            for path, by_line in reached.items():
                for line, tests in by_line.items():
                    self.tests[path, line].update(tests)

    def likeliest_first(self, change, killers):
        """Return the tests that reach a change. A line that runs on import is reached by all of them."""
        nearest = (self.tests.get((change.path, line)) for line in range(change.line, max(change.line - 12, 0), -1))
        tests = next(filter(None, nearest), set())
        tests = self.seconds.keys() if "" in tests else tests
        return sorted(tests, key=lambda test: (-killers[test] / self.seconds[test], self.seconds[test]))


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--sample", type=int, default=300)
    parser.add_argument("--seed", type=int, default=14)
    arguments = parser.parse_args()
    keep_the_suites_verdicts()
    changes = every_change()
    random.Random(arguments.seed).shuffle(changes)
    sample = changes[: arguments.sample]
    results_path = KEPT / "results.json"
    results = json.loads(results_path.read_text(encoding="utf-8")) if results_path.exists() else {}

    with multiprocessing.get_context("fork").Pool(maxtasksperchild=1) as pool:
        traces_path = KEPT / "traces"
        if not traces_path.exists():
            files = [str(file) for each in TESTS for file in [*(ROOT / each).glob("test_*.py"), ROOT / each]]
            traces_path.write_bytes(pickle.dumps(pool.map(trace, [file for file in files if file.endswith(".py")], 1)))
        reach = Reach(pickle.loads(traces_path.read_bytes()))
        killers = Counter(results.values())
        jobs = [(change, reach.likeliest_first(change, killers)) for change in sample if change.name not in results]
        for change, killer in pool.imap_unordered(killer_of, jobs):
            results[change.name] = killer
            results_path.write_text(json.dumps(results, indent=1), encoding="utf-8")
            if killer is None:
                print(f"Not seen: {change.name}", flush=True)

    caught = sum(results[change.name] is not None for change in sample)
    print(f"The tests caught {caught} of {len(sample)} changes, drawn from {len(changes)} with seed {arguments.seed}.")
    return caught < LEAST_SHARE_CAUGHT * len(sample)


if __name__ == "__main__":
    sys.exit(main())
