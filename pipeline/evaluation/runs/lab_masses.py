"""Matches a run's lab results to its cassettes, and adds fractions and pads up to each one's mass.

A result goes to the cassette with its id, or else to the only one that fits another spelling or its position. One that
fits none, or repeats a part that a cassette already has, is `unmatched` and is not used. Which run a result is of has
been settled before, in `facts/joins.py`.
"""

import operator
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from pipeline.base.text import figure, fold, match_id
from pipeline.evaluation.facts.records import Cassette, LabResult, required
from pipeline.evaluation.working import Working
from pipeline.intake.values.lab_notation import LOST, NON_DETECT
from pipeline.intake.values.plant_names import key_of
from pipeline.intake.words.vocabulary import Phrase
from pipeline.methods.units import settled
from pipeline.rules.plausibility import times_the_usual
from pipeline.rules.thresholds import LAB_SUM_TOLERANCE_PCT

COMBINED = "all"
FRACTIONS = ("particulate", "gaseous")
_FIRST_PADS = ("1", "01", "a")
NON_DETECT_SHARE = {"limit": 1.0, "half": 0.5, "zero": 0.0}


@dataclass
class Lab:
    by_cassette: dict[str, list[LabResult]]  # by the field sheet's id, or COMBINED
    unmatched: list[str]

    @classmethod
    def of(cls, cassettes: list[Cassette], results: list[LabResult]) -> "Lab":
        """Match each result to a cassette. Results that spell a cassette's id exactly are matched first."""
        exact = {fold(cassette.cassette_id): cassette.cassette_id for cassette in cassettes}
        lab = cls(defaultdict(list), [])
        parts = set()
        for result in sorted(results, key=lambda result: fold(result.cassette_id) not in exact):
            name = fold(result.cassette_id)
            owner = exact.get(name) or (COMBINED if name == COMBINED else match_id(name, exact.values()))
            owner = owner or _cassette_meant(result, cassettes)
            part = (owner, result.fraction, fold(result.pad or ""))
            if owner and part not in parts:
                lab.by_cassette[owner].append(result)
                parts.add(part)
            elif result.cassette_id not in lab.unmatched:
                lab.unmatched.append(result.cassette_id)
        return lab

    @property
    def combined(self) -> bool:
        return bool(self.by_cassette.get(COMBINED))

    def is_lost(self, cassette_id: str) -> bool:
        """Nothing can be taken out of a combined sample, so there a loss is everyone's."""
        names = self.by_cassette if self.combined else [cassette_id]
        return any(result.qualifier == LOST for name in names for result in self.by_cassette.get(name, []))

    def part(self, cassette_id: str, fraction: str) -> list[LabResult]:
        """Return a fraction's results, whole or by pad. There are none unless it has as many pads as any other has."""
        return self._parts.get((cassette_id, fraction), [])

    @cached_property
    def _parts(self) -> dict[tuple[str, str], list[LabResult]]:
        by_cassette_and_fraction: dict[tuple[str, str], list[LabResult]] = {}
        for cassette_id, rows in self.by_cassette.items():
            for row in rows:
                by_cassette_and_fraction.setdefault((cassette_id, row.fraction), []).append(row)
        return {key: self._whole_or_pads(rows) for key, rows in by_cassette_and_fraction.items()}

    def _whole_or_pads(self, rows: list[LabResult]) -> list[LabResult]:
        """The rows are of one cassette and one fraction."""
        whole = [row for row in rows if not row.pad and row.fluoride_ug is not None]
        if whole:
            return whole
        pads = [row for row in rows if row.pad]
        has_every_pad = len(pads) >= self.most_pads(rows[0].fraction)
        return pads if has_every_pad and all(pad.fluoride_ug is not None for pad in pads) else []

    def most_pads(self, fraction: str) -> int:
        counts = (
            sum(bool(result.pad) and result.fraction == fraction for result in rows)
            for rows in self.by_cassette.values()
        )
        return max(counts, default=0)

    def results_for(self, cassette_id: str) -> list[LabResult] | None:
        """Return what makes up a cassette's own mass, or None while a part is missing.

        A combined part is not its own.
        """
        if self.part(COMBINED, "total"):
            return []
        if not self.combined and (total := self.part(cassette_id, "total")):
            return total
        parts = [self.part(cassette_id, fraction) for fraction in FRACTIONS if not self.part(COMBINED, fraction)]
        return [result for part in parts for result in part] if all(parts) else None

    def ambiguity(self, cassette_id: str) -> str | None:
        """Return why a cassette's rows, or the combined sample's, can be added up in another way to another mass."""
        rows = [row for row in self.by_cassette.get(cassette_id, []) if row.fluoride_ug is not None]
        if not rows:
            return None
        used = self.combined_results() if cassette_id == COMBINED else self.results_for(cassette_id)
        slack_ug = counted_ug(used or [], "limit") * LAB_SUM_TOLERANCE_PCT / 100
        if _pads_contradict_a_whole(rows, slack_ug):
            return "numbered pads stand beside an unnumbered one"

        total = self.part(cassette_id, "total")
        fractions = [self.part(cassette_id, fraction) for fraction in FRACTIONS]
        parts = [row for fraction in fractions for row in fraction]
        if _differ(total, parts, slack_ug, has_every_part=all(fractions)):
            return "a total stands beside its fractions"

        if cassette_id == COMBINED:
            singly = Lab({name: results for name, results in self.by_cassette.items() if name != COMBINED}, [])
            parts = [row for name in singly.by_cassette for row in singly.results_for(name) or []]
            if _differ(total, parts, slack_ug, has_every_part=False):
                return "a combined result stands beside those of single cassettes"
        return None

    def combined_results(self) -> list[LabResult]:
        return self.part(COMBINED, "total") or [
            result for fraction in FRACTIONS for result in self.part(COMBINED, fraction)
        ]


def _pads_contradict_a_whole(rows: list[LabResult], slack_ug: float) -> bool:
    for fraction in {row.fraction for row in rows if row.pad}:
        whole = [row for row in rows if row.fraction == fraction and not row.pad]
        pads = [row for row in rows if row.fraction == fraction and row.pad]
        the_whole_is_the_first_pad = len(pads) == 1 and fold(pads[0].pad or "") not in _FIRST_PADS
        if the_whole_is_the_first_pad:
            if whole and _exceeds(pads, [], slack_ug):
                return True
        elif _differ(whole, pads, slack_ug, has_every_part=True):
            return True
    return False


def _differ(whole: list[LabResult], parts: list[LabResult], slack_ug: float, *, has_every_part: bool) -> bool:
    """Parts may never be more than their whole. They may be less only while one of them is missing."""
    if not whole or not parts:
        return False
    return _exceeds(parts, whole, slack_ug) or (has_every_part and _exceeds(whole, parts, slack_ug))


def _exceeds(some: list[LabResult], others: list[LabResult], slack_ug: float) -> bool:
    """Return whether some results add up to more than others, whatever their non-detects really were."""
    return settled(counted_ug(some, "zero")) > settled(counted_ug(others, "limit") + slack_ug)


def _cassette_meant(result: LabResult, cassettes: list[Cassette]) -> str | None:
    """Return the one cassette that a lab's other spelling fits: as the end of a longer code, or by its position."""
    theirs = [key_of(name) for name in (result.cassette_id, result.position) if name]
    ours = {
        cassette.cassette_id: [key_of(name) for name in (cassette.cassette_id, cassette.position) if name]
        for cassette in cassettes
    }
    tests: list[Callable[[Phrase, Phrase], bool]] = [operator.eq, _one_ends_the_other]
    if result.run_label or result.sampled_date:
        tests.append(_end_in_one_position)
    for fits in tests:
        fitting = [name for name, spellings in ours.items() if any(fits(*pair) for pair in product(spellings, theirs))]
        if len(fitting) == 1:
            return fitting[0]
    return None


def _one_ends_the_other(first: Phrase, second: Phrase) -> bool:
    shorter, longer = sorted((first, second), key=len)
    return bool(shorter) and longer[-len(shorter) :] == shorter


def _end_in_one_position(first: Phrase, second: Phrase) -> bool:
    return first[-1:] == second[-1:] and "".join(first[-1:]).isdigit() and len(first[-1]) <= 2


def counted_ug(results: list[LabResult], non_detect: str) -> float:
    share = NON_DETECT_SHARE[non_detect]
    return sum(required(result.fluoride_ug) * (share if result.qualifier == NON_DETECT else 1) for result in results)


def flag_low_masses(working: Working, results_by_cassette: Mapping[str, list[LabResult] | None]) -> None:
    """Hold a cassette whose mass is far below that of the others in its run.

    A non-detect is not judged. Nor is a high mass, which a fuming pot below the cassette can truly give.
    """
    masses_ug = {}
    for name, results in results_by_cassette.items():
        if results and not any(result.qualifier == NON_DETECT for result in results):
            masses_ug[name] = sum(required(result.fluoride_ug) for result in results)
    for name, mass_ug in masses_ug.items():
        ratio = times_the_usual(mass_ug, [other_ug for other, other_ug in masses_ug.items() if other != name])
        if ratio is not None and ratio < 1:
            why = f"{figure(ratio, 2)} times that of the run's other cassettes, as when a digit is lost"
            working.flag_unusual(f"The mass on cassette {name}", mass_ug, "µg", why)
