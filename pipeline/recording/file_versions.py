"""Tells a new version of a file from a new file, and finds the rows that the new version no longer has."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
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


@dataclass
class Revision:
    """A revision is what a file changes in the `earlier` files of which it is a new version.

    `withheld` are the new rows that take the place of the `removed`. Both wait for one decision.
    """

    earlier: list[str] = field(default_factory=list)
    removed: list[tuple[Kind, Fact]] = field(default_factory=list)
    withheld: set[tuple[str, Key]] = field(default_factory=set)
    added: int = 0
    changed: int = 0

    def summary(self) -> list[str]:
        if not self.earlier:
            return []
        counts = f"{self.added} added, {self.changed} changed and {len(self.removed)} removed"
        return [f"It is a new version of {listed(self.earlier)}, with rows {counts}."]


def as_a_correction(stem: str, sha256: str) -> str:
    """Return a name, without its suffix, which says that a file takes the whole place of another."""
    return f"{stem} (corrects {sha256[:12]})"


def hash_it_corrects(name: str) -> str | None:
    """Return the start of the SHA-256 of the file that this one says it corrects."""
    found = _CORRECTS.search(PurePath(name).stem)
    return found[1] if found else None


def earlier_versions(state: State, name: str) -> list[str]:
    """Return the SHA-256 of the file that this one corrects, of the file which that one corrects, and so on."""
    found: list[str] = []
    while start := hash_it_corrects(name):
        sha256 = next(
            (known for known in state.file_names if known.startswith(start) and known not in found),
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
    found.withheld = fresh if found.removed else set()
    found.added = len(fresh)
    found.changed = sum(bool(differing(standing[row].values, new[row])) for row in new.keys() - fresh)
    return found


def revision_of(state: State, name: str, sheets: list[Sheet]) -> Revision:
    """Return what a file's sheets change in earlier files. For a file that is simply new, that is nothing."""
    new = _rows_in(sheets)
    corrected = earlier_versions(state, name)
    if new and corrected:
        return _correction(state, corrected, new)

    by_file = _standing_rows_by_file(state, dict.fromkeys(kind for kind, _ in new))
    standing = {row: values for rows in by_file.values() for row, values in rows.items()}
    fresh = {row: values for row, values in new.items() if row not in standing}
    revision = Revision(added=len(fresh))
    for sha256, old in by_file.items():
        old_name = state.file_names[sha256]
        is_named_alike = _stem(old_name) == _stem(name)
        shared_count = len(old.keys() & new.keys())
        shares_most = 2 * shared_count > len(old)
        if not (is_named_alike or shares_most):
            continue
        gone = _gone(state, old, new, fresh, mostly_kept=is_named_alike and shares_most)
        revision.removed += [(KINDS[kind], state.facts[kind][key][-1]) for kind, key in gone]
        if (gone or shared_count) and old_name not in revision.earlier:
            revision.earlier.append(old_name)
    revision.withheld = _replacements(fresh, revision.removed)
    revision.changed = sum(bool(differing(standing[row], new[row])) for row in new.keys() & standing.keys())
    return revision


def _rows_in(sheets: list[Sheet]) -> _Rows:
    rows: _Rows = {}
    for sheet in sheets:
        kind = sheet.matched.kind
        rows |= {(kind.name, key_of(kind, row.values)): row.values for row in sheet.rows}
    return rows


def _standing_rows_by_file(state: State, kinds: Iterable[str]) -> dict[str, _Rows]:
    by_file: dict[str, _Rows] = defaultdict(dict)
    for kind in kinds:
        for key, versions in state.facts[kind].items():
            by_file[versions[-1].origin.file_sha256 or ""][kind, key] = versions[-1].values
    return by_file


def _replacements(fresh: _Rows, removed: list[tuple[Kind, Fact]]) -> set[tuple[str, Key]]:
    """Return the fresh rows that take the place of removed ones, with all the rows of a run that does."""
    groups = {_group(kind.name, fact.values) for kind, fact in removed}
    replacing = {row for row, values in fresh.items() if _group(row[0], values) in groups}
    runs = {_run_of(fresh[kind, key]) for kind, key in replacing if KINDS[kind].defines_a_run}
    return replacing | {row for row, values in fresh.items() if _run_of(values) in runs}


def _run_of(values: Values) -> str:
    return fold(values.get("run_id") or "")


def _stem(name: str) -> str:
    return _VERSION_MARK.sub("", fold(PurePath(name).stem))


def _day(values: Values) -> str:
    return str(values.get("date") or values.get("start") or values.get("month") or values.get("timestamp") or "")[:10]


def _group(kind: str, values: Values) -> tuple[str, ...]:
    """Return the rows that a file gives together: a run's cassettes, a batch's QC, or what one thing had on one day."""
    if _day(values):
        return kind, fold(values.get("source") or values.get("instrument") or ""), _day(values)
    return kind, fold(values.get("run_id") or values.get("batch_id") or ""), values.get("fraction") or ""


def _gone(state: State, old: _Rows, new: _Rows, fresh: _Rows, *, mostly_kept: bool) -> list[tuple[str, Key]]:
    """Return the rows of an old file that its new version has dropped.

    Only what the new version covers counts, so a workbook that is cleared for the next month removes nothing.
    """
    absent = {row: values for row, values in old.items() if row not in new}
    dated = {row: values for row, values in absent.items() if _day(values)}
    undated = {row: values for row, values in absent.items() if row not in dated}
    gone = _renamed_runs(dated, fresh) | _dropped_from_a_group(state, undated, old, new, mostly_kept=mostly_kept)
    if mostly_kept:
        gone |= _within_the_days_of(dated, new)

    runs_gone = {_run_of(absent[kind, key]) for kind, key in gone if KINDS[kind].defines_a_run}
    runs_gone -= {_run_of(values) for values in new.values()}
    return [row for row, values in absent.items() if row in gone or _run_of(values) in runs_gone]


def _renamed_runs(absent: _Rows, fresh: _Rows) -> set[tuple[str, Key]]:
    """Return the absent runs that the new version has under another id, and with nothing else changed."""
    fresh_groups = {_group(kind, values) for (kind, _), values in fresh.items()}
    renamed = set()
    for (kind, key), values in absent.items():
        has_a_successor = "start" in values and _group(kind, values) in fresh_groups
        if has_a_successor and any(_is_alike(values, other) for other in fresh.values()):
            renamed.add((kind, key))
    return renamed


def _within_the_days_of(absent: _Rows, new: _Rows) -> set[tuple[str, Key]]:
    """Return the absent rows that lie between the new version's first and last day for their source or instrument."""
    days_by_subject = defaultdict(list)
    for (kind, _), values in new.items():
        _, subject, day = _group(kind, values)
        days_by_subject[kind, subject].append(day)
    within = set()
    for (kind, key), values in absent.items():
        _, subject, day = _group(kind, values)
        days = days_by_subject[kind, subject]
        if days and min(days) <= day <= max(days):
            within.add((kind, key))
    return within


def _dropped_from_a_group(
    state: State, absent: _Rows, old: _Rows, new: _Rows, *, mostly_kept: bool
) -> set[tuple[str, Key]]:
    """Return the absent rows of a run or a batch that the new version gives again for the most part."""
    old_sizes = Counter(_group(kind, values) for (kind, _), values in old.items())
    new_sizes = Counter(_group(kind, values) for (kind, _), values in new.items())
    dropped = set()
    for (kind, key), values in absent.items():
        group = _group(kind, values)
        is_covered = 2 * new_sizes[group] > old_sizes[group]  # a few results that are issued again are no new version
        if is_covered and (mostly_kept or _too_many_cassettes(state, group, old | new)):
            dropped.add((kind, key))
    return dropped


def _is_alike(old: Values, new: Values) -> bool:
    return old.keys() == new.keys() and differing(old, new) == ["run_id"]


def _too_many_cassettes(state: State, group: tuple[str, ...], rows: _Rows) -> bool:
    """Return whether two files together hold more cassettes than the run had.

    If they share no id, the cassettes were then renamed.
    """
    ids = {
        (values.get("room"), fold(values.get("cassette_id") or ""))
        for (kind, _), values in rows.items()
        if _group(kind, values) == group
    }
    hung = [facts[-1].values["cassette_count"] for key, facts in state.facts["runs"].items() if key[0] == group[1]]
    return bool(hung) and None not in hung and len(ids) > sum(hung)
