"""Which tests reach which lines, and so which of them are likeliest to see a change."""

import re
from collections import defaultdict
from functools import cache

from tests.proofs.changes import ROOT

NEAR_LINES = 20
ON_IMPORT = ""  # what coverage calls the time outside any test


@cache
def lines_of(path):
    return [line.strip() for line in (ROOT / path).read_text(encoding="utf-8").splitlines()]


class Reach:
    """A line is known by its file and its text, so a trace stays of use after small edits."""

    def __init__(self, traces):
        self.seconds = {test: seconds for durations, _ in traces for test, seconds in durations.items()}
        self.tests = defaultdict(set)
        for _, reached in traces:
            for line, tests in reached.items():
                self.tests[line].update(tests)

    def likeliest_first(self, change, killers_in_its_file):
        """Return the tests that reach a change. Quick ones that reach seldom used lines near it come first."""
        places = self._places_of(change)
        reaching = set().union(*(self._at(*place) for place in places)) - {ON_IMPORT}
        merit = defaultdict(float, killers_in_its_file)
        for path, line in places or [(change.path, change.line)]:
            for other in range(1, len(lines_of(path)) + 1):
                tests = self._at(path, other)
                for test in tests:
                    merit[test] += (5 if abs(other - line) <= NEAR_LINES else 1) / len(tests)
        return sorted(reaching or self.seconds, key=lambda test: (-merit[test] / (self.seconds[test] + 0.2), test))

    def _at(self, path, line):
        return self.tests.get((path, lines_of(path)[line - 1]), set())

    def _places_of(self, change):
        """Return the change's own line or, for a constant that is set on import, the lines that use it."""
        above = range(change.line, 0, -1)
        line = next((line for line in above[:12] if self._at(change.path, line)), change.line)
        if ON_IMPORT not in self._at(change.path, line):
            return [(change.path, line)]
        assignments = (re.match(r"(\w+)(: .*)? = ", lines_of(change.path)[line - 1]) for line in above)
        name = next((found[1] for found in assignments if found), "")
        uses = [(path, text) for path, text in self.tests if name and re.search(rf"\b{name}\b", text)]
        return [(path, lines_of(path).index(text) + 1) for path, text in uses if text in lines_of(path)]
