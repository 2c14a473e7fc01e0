"""Matches a run's lab results to its cassettes, and adds fractions and pads up to each one's mass."""

from collections import defaultdict
from dataclasses import dataclass

from pipeline.base.text import fold, match_id
from pipeline.evaluation.facts.rows import Cassette, LabResult
from pipeline.intake.results import LOST, NON_DETECT

COMBINED = "all"
FRACTIONS = ("particulate", "gaseous")
NON_DETECT_SHARE = {"limit": 1.0, "half": 0.5, "zero": 0.0}


@dataclass
class Lab:
    by_cassette: dict[str, list[LabResult]]  # by the field sheet's id, or COMBINED
    unmatched: list[str]

    @classmethod
    def of(cls, cassettes: list[Cassette], results: list[LabResult]) -> "Lab":
        """`007` and `7` are one cassette where only one fits, on both sides."""
        exact = {fold(cassette.cassette_id): cassette.cassette_id for cassette in cassettes}
        lab, parts = cls(defaultdict(list), []), set()
        for result in sorted(results, key=lambda result: fold(result.cassette_id) not in exact):
            name = fold(result.cassette_id)
            owner = exact.get(name) or (COMBINED if name == COMBINED else match_id(name, exact.values()))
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
        """A fraction's results: the whole, or else its pads. Empty unless it has as many pads as any other has."""
        rows = [row for row in self.by_cassette.get(cassette_id, []) if row.fraction == fraction]
        if whole := [row for row in rows if not row.pad and row.fluoride_ug is not None]:
            return whole
        pads = [row for row in rows if row.pad]
        complete = pads and len(pads) >= self.most_pads(fraction) and all(r.fluoride_ug is not None for r in pads)
        return pads if complete else []

    def most_pads(self, fraction: str) -> int:
        counts = (sum(bool(r.pad) and r.fraction == fraction for r in rows) for rows in self.by_cassette.values())
        return max(counts, default=0)

    def results_for(self, cassette_id: str) -> list[LabResult] | None:
        """What makes up a cassette's own mass, or None while a part is missing. A combined part is not its own."""
        if self.part(COMBINED, "total"):
            return []
        if not self.combined and (total := self.part(cassette_id, "total")):
            return total
        parts = [self.part(cassette_id, fraction) for fraction in FRACTIONS if not self.part(COMBINED, fraction)]
        return [result for part in parts for result in part] if all(parts) else None

    def combined_results(self) -> list[LabResult]:
        return self.part(COMBINED, "total") or [r for fraction in FRACTIONS for r in self.part(COMBINED, fraction)]


def counted_ug(results: list[LabResult], non_detect: str) -> float:
    share = NON_DETECT_SHARE[non_detect]
    return sum((result.fluoride_ug or 0) * (share if result.qualifier == NON_DETECT else 1) for result in results)
