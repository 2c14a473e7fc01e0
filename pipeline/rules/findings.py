"""A finding, and how one is raised from the catalogue."""

import re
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
    of: str = field(default="", metadata=INTERNAL)  # the run or month that a longer period carries it from

    @property
    def statement(self) -> str:
        """Return the message without its advice, as a report to the agency gives it."""
        message = self.message
        for advice in filter(None, (CHECKS[self.check].advice, CHECKS[self.check].former_advice)):
            pattern = re.sub(r"\\\{\w+\\\}", ".*?", re.escape(advice))
            message = re.sub(f" {pattern}", "", message, count=1)
        return message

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

    @property
    def waits(self) -> bool:
        return self.severity == "wait" and self.open

    @property
    def holds(self) -> bool:
        return self.severity == "hold" and self.open


class Said(str):
    """Words for a message that are no fact of the finding, so that changing them lets no waiver lapse."""


def finding(check: str, severity: Severity | None = None, /, **facts: object) -> Finding:
    """Raise a check with the facts that its message quotes.

    The facts are also the finding's `basis`: a waiver stores it, and lapses when it changes. So the names
    of a hold's facts are part of the store format, while its wording is not.
    """
    entry = CHECKS[check]
    basis = {
        name: settled(fact) if isinstance(fact, float) else fact
        for name, fact in facts.items()
        if not isinstance(fact, Said)
    }
    message = f"{entry.statement} {entry.advice}".strip().format(**{name: _shown(fact) for name, fact in facts.items()})
    return Finding(check, severity or entry.severity, message, entry.citation, basis=digest(basis)[:16])


def _shown(fact: object) -> str:
    if isinstance(fact, list):
        return listed(fact)
    return figure(fact, 4) if isinstance(fact, float) else str(fact)
