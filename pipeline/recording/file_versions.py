"""Tells a new version of a file from a new file, and finds the rows that the new version no longer has."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import PurePath

from pipeline.base.text import fold, listed
from pipeline.events.facts import Key, Values
from pipeline.intake.sheets.kinds import KINDS, Kind
from pipeline.intake.sheets.sheet import Sheet
from pipeline.log.state import Fact, State
from pipeline.recording.row_comparison import differing, key_of

_Rows = dict[tuple[str, Key], Values]  # by kind and key
_VERSION_MARK = re.compile(r"(?:[ _.-]*(?:\(\d+\)|\brev\w*|_rev\w*|v\d+|copy|final|corrected|new))+$")
_CORRECTS = re.compile(r" \(corrects ([0-9a-f]{12})\)$")
_RUN_SHEETS = ("runs", "trains", "stack_results")


@dataclass
class Revision:
    """`held` are the new rows that take the place of the `removed`. Both wait for one decision."""

    earlier: list[str] = field(default_factory=list)
    removed: list[tuple[Kind, Fact]] = field(default_factory=list)
    held: set[tuple[str, Key]] = field(default_factory=set)
    added: int = 0
    changed: int = 0

    def summary(self) -> list[str]:
        counts = f"{self.added} added, {self.changed} changed and {len(self.removed)} removed"
        return [f"It is a new version of {listed(self.earlier)}, with rows {counts}."] * bool(self.earlier)


def as_a_correction(stem: str, sha256: str) -> str:
    """Return a name, without its suffix, which says that a file takes the whole place of another."""
    return f"{stem} (corrects {sha256[:12]})"


def corrected_by(name: str) -> str | None:
    """Return the start of the SHA-256 of the file that this one says it corrects."""
    found = _CORRECTS.search(PurePath(name).stem)
    return found[1] if found else None


def earlier_versions(state: State, name: str) -> list[str]:
    """Return the SHA-256 of the file that this one corrects, of the file which that one corrects, and so on."""
    found: list[str] = []
    while start := corrected_by(name):
        sha256 = next(
            (file_name for file_name in state.file_names if file_name.startswith(start) and file_name not in found),
            None,
        )
        if sha256 is None:
            break
        found.append(sha256)
        name = state.file_names[sha256]
    return found


def _correction(state: State, earlier: list[str], new: _Rows) -> Revision:
    """Return what a correction does. Every row that it lacks goes, and its new rows wait for the same decision."""
    found = Revision(earlier=[state.file_names[earlier[0]]])
    standing = {(kind, key): versions[-1] for kind, by_key in state.facts.items() for key, versions in by_key.items()}
    for (kind, key), fact in standing.items():
        if fact.origin.file_sha256 in earlier and (kind, key) not in new:
            found.removed.append((KINDS[kind], fact))
    fresh = new.keys() - standing.keys()
    found.held = fresh if found.removed else set()
    found.added = len(fresh)
    found.changed = sum(bool(differing(standing[row].values, new[row])) for row in new.keys() - fresh)
    return found


def revision_of(state: State, name: str, sheets: list[Sheet]) -> Revision:
    new: _Rows = {(s.matched.kind.name, key_of(s.matched.kind, r.values)): r.values for s in sheets for r in s.rows}
    if new and (earlier := earlier_versions(state, name)):
        return _correction(state, earlier, new)
    by_file: dict[str, _Rows] = defaultdict(dict)
    for kind in dict.fromkeys(kind for kind, _ in new):
        for key, versions in state.facts[kind].items():
            by_file[versions[-1].origin.file_sha256 or ""][kind, key] = versions[-1].values
    found = Revision()
    standing = {row: values for rows in by_file.values() for row, values in rows.items()}
    fresh = {row: values for row, values in new.items() if row not in standing}
    for sha256, old in by_file.items():
        named_alike = _stem(state.file_names[sha256]) == _stem(name)
        shared = len(old.keys() & new.keys())
        if named_alike or 2 * shared > len(old):
            gone = _gone(state, old, new, fresh, mostly_kept=named_alike and 2 * shared > len(old))
            found.removed += [(KINDS[kind], state.facts[kind][key][-1]) for kind, key in gone]
            found.earlier += [state.file_names[sha256]] * bool(gone or shared)
    replaced = {_group(kind.name, fact.values) for kind, fact in found.removed}
    runs = {
        fold(values["run_id"])
        for (kind, _), values in fresh.items()
        if kind in _RUN_SHEETS and _group(kind, values) in replaced
    }
    found.held = {
        row
        for row, values in fresh.items()
        if _group(row[0], values) in replaced or fold(values.get("run_id") or "") in runs
    }
    found.earlier = list(dict.fromkeys(found.earlier))
    found.added = len(fresh)
    found.changed = sum(bool(differing(standing[row], values)) for row, values in new.items() if row in standing)
    return found


def _stem(name: str) -> str:
    return _VERSION_MARK.sub("", fold(PurePath(name).stem))


def _day(values: Values) -> str:
    return str(values.get("date") or values.get("start") or values.get("month") or values.get("timestamp") or "")[:10]


def _group(kind: str, values: Values) -> tuple[str, ...]:
    """The rows that a file gives together: a run's cassettes, a batch's QC, or what one thing had on one day."""
    if _day(values):
        return kind, fold(values.get("source") or values.get("instrument") or ""), _day(values)
    return kind, fold(values.get("run_id") or values.get("batch_id") or ""), values.get("fraction") or ""


def _gone(state: State, old: _Rows, new: _Rows, fresh: _Rows, *, mostly_kept: bool) -> list[tuple[str, Key]]:
    """Only within what the new file covers: a workbook that is cleared for the next month removes nothing."""
    sizes = [Counter(_group(kind, values) for (kind, _), values in rows.items()) for rows in (old, new)]
    added = {_group(kind, values) for (kind, _), values in fresh.items()}
    days: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for group in sizes[1]:
        days[group[:2]].append(group[2])

    def is_gone(kind: str, values: Values) -> bool:
        group = _group(kind, values)
        if _day(values):
            renamed = "start" in values and group in added and any(_is_alike(values, row) for row in fresh.values())
            return renamed or (mostly_kept and min(days[group[:2]], default="9") <= group[2] <= max(days[group[:2]]))
        covered = 2 * sizes[1][group] > sizes[0][group]  # a few results that are issued again are no new version
        return covered and (mostly_kept or _too_many_cassettes(state, group, old | new))

    left = {row: values for row, values in old.items() if row not in new}
    gone = {row for row, values in left.items() if is_gone(row[0], values)}
    runs = {fold(left[row]["run_id"]) for row in gone if row[0] in _RUN_SHEETS}
    runs -= {fold(values.get("run_id") or "") for values in new.values()}
    return [row for row, values in left.items() if row in gone or fold(values.get("run_id") or "") in runs]


def _is_alike(old: Values, new: Values) -> bool:
    return old.keys() == new.keys() and differing(old, new) == ["run_id"]


def _too_many_cassettes(state: State, group: tuple[str, ...], rows: _Rows) -> bool:
    """With no id in common, they were renamed if the run did not have as many as both files hold together."""
    ids = {
        (values.get("room"), fold(values.get("cassette_id") or ""))
        for (kind, _), values in rows.items()
        if _group(kind, values) == group
    }
    hung = [facts[-1].values["cassette_count"] for key, facts in state.facts["runs"].items() if key[0] == group[1]]
    return bool(hung) and None not in hung and len(ids) > sum(hung)
