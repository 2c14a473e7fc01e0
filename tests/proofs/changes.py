"""The small changes that can be made to the methods, the rules and the evaluation.

They are mutmut's, with `min` for `max` and `any` for `all` besides. Those that only reword a text, or that put None
where a value is needed, are left out, since the first say nothing of a figure and the second crash at once.
"""

import hashlib
from collections import Counter
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import libcst
from libcst.metadata import MetadataWrapper, PositionProvider
from mutmut.mutation.mutators import mutation_operators

ROOT = Path(__file__).parents[2]


PACKAGES = ("methods", "rules", "evaluation")


LEFT_OUT = ("string", "argument", "lambda")


OPPOSITES = {"min": "max", "max": "min", "any": "all", "all": "any"}


class Change(NamedTuple):
    path: str
    line: int
    number: int  # among its file's changes
    before: str
    after: str
    name: str  # has no line's number, so that it outlasts an edit elsewhere in the file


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
        lines = module.code.splitlines()
        times_seen = Counter()
        for number, (line, old, new) in enumerate(found):
            before, after = _what_differs(module.code_for_node(old), module.code_for_node(new))
            name = f"{path}: {lines[line - 1].strip()}: {before} → {after}"
            times_seen[name] += 1
            changes.append(Change(path, line, number, before, after, f"{name} ({times_seen[name]})"))
    return changes


def _what_differs(before, after):
    """Return two pieces of code on one line each, cut to the place where they part."""
    before, after = " ".join(before.split()), " ".join(after.split())
    alike = takewhile(lambda pair: pair[0] == pair[1], zip(before, after, strict=False))
    start = max(len(list(alike)) - 50, 0)
    return before[start : start + 120], after[start : start + 120]


def sample_of(changes, size, seed):
    """Return a seeded sample. A change keeps its place in it when code is added or removed elsewhere."""
    return sorted(changes, key=lambda change: hashlib.sha256(f"{seed} {change.name}".encode()).digest())[:size]
