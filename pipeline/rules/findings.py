"""A finding, and how one is raised from the catalogue."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import get_args

from pipeline.base.text import digest, figure, listed
from pipeline.methods.units import settled
from pipeline.rules.checks import CHECKS, Severity

INTERNAL = {"internal": True}  # marks a field that is neither in the JSON output nor part of the public API


@dataclass(frozen=True)
class Waiver:
    """Who waived a finding, and why. `seq` is the event that did it."""

    seq: int
    by: str
    at: datetime
    reason: str
    standing: bool


@dataclass(frozen=True)
class Finding:
    """The result of one check that did not pass."""

    check: str
    severity: Severity
    message: str
    citation: str
    waiver: Waiver | None = None
    basis: str = field(default="", metadata=INTERNAL)

    @property
    def title(self) -> str:
        return CHECKS[self.check].title

    @property
    def rank(self) -> int:
        """Sorts the gravest first."""
        return get_args(Severity).index(self.severity)

    @property
    def open(self) -> bool:
        return self.waiver is None


def finding(check: str, severity: Severity | None = None, /, **facts: object) -> Finding:
    """Raise a check with the facts that its message quotes.

    The facts are also the finding's `basis`: a waiver stores it, and lapses when it changes. So the names
    of a hold's facts are part of the store format, while its wording is not.
    """
    entry = CHECKS[check]
    basis = digest({name: settled(fact) if isinstance(fact, float) else fact for name, fact in facts.items()})
    message = entry.message.format(**{name: _shown(fact) for name, fact in facts.items()})
    return Finding(check, severity or entry.severity, message, entry.citation, basis=basis[:16])


def _shown(fact: object) -> str:
    if isinstance(fact, list):
        return listed(fact)
    return figure(fact, 4) if isinstance(fact, float) else str(fact)
