"""Acceptance verdicts: asked for by the evaluation, given by Great Expectations, and kept in the log.

A verdict depends only on a suite and one row of facts. Stored under the digest of the two, it lets any
moment of the past be replayed by a command that never imports Great Expectations.
"""

from collections import defaultdict
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from functools import cache

from expectations.suite import Criterion, Suite
from pipeline.base.memo import Memo
from pipeline.base.text import digest
from pipeline.events.facts import ChecksJudged
from pipeline.methods.units import settled
from pipeline.validation.suites import run

Facts = dict[str, float | None]


@dataclass(frozen=True)
class Unjudged:
    suite: Suite
    subject: str
    facts: Facts


class Judge:
    """`stored` has the verdicts that are in the log. No other counts, even if the suite has given it."""

    def __init__(self, memo: Memo, stored: Mapping[str, list[str]]) -> None:
        self._memo = memo
        self._stored = stored
        self._trusting = False
        self._asked: tuple[int, dict[str, Unjudged]] = (memo.revision, {})

    @property
    def unanswered(self) -> dict[str, Unjudged]:
        """Return the questions that have come up since the facts last changed."""
        if self._asked[0] != self._memo.revision:
            self._asked = (self._memo.revision, {})
        return self._asked[1]

    def failures(self, suite: Suite, subject: str, facts: Facts) -> list[Criterion] | None:
        """Return the criteria that these facts fail, or None while the suite has not judged them."""
        facts = {name: None if value is None else settled(value) for name, value in facts.items()}
        key = digest([_definition(suite), facts])[:24]
        if key not in self._stored and self._trusting:
            return []
        if key not in self._stored:
            self._memo.hold_for_this_revision_only()  # so that it is asked again
            self.unanswered.setdefault(key, Unjudged(suite, subject, facts))
            return None
        return [criterion for criterion in suite.criteria if _name(criterion) in self._stored[key]]

    def trusting(self) -> "Judge":
        """Return a judge for a figure that is only tried the other way.

        Facts that were never judged pass, and are not asked about.
        """
        judge = copy(self)
        judge._trusting = True
        return judge

    def answer(self) -> list[ChecksJudged]:
        """Run each suite once, on a frame of all its open questions. Returns the verdicts, to be recorded."""
        by_suite: dict[Suite, list[str]] = defaultdict(list)
        for key, question in self.unanswered.items():
            by_suite[question.suite].append(key)
        verdicts = []
        for suite, keys in by_suite.items():
            questions = [self.unanswered[key] for key in keys]
            results = run(suite, [question.facts for question in questions])
            for row, (key, question) in enumerate(zip(keys, questions, strict=True)):
                failed = [_name(result.criterion) for result in results if row in result.failed_rows]
                verdicts.append(
                    ChecksJudged(
                        key=key, suite=suite.name, subject=question.subject, facts=question.facts, failed=failed
                    )
                )
        return verdicts


def _name(criterion: Criterion) -> str:
    return f"{criterion.check}:{criterion.column}"


@cache
def _definition(suite: Suite) -> str:
    return digest(
        [
            [criterion.check, criterion.column, criterion.test, criterion.low, criterion.high, criterion.other]
            for criterion in suite.criteria
        ]
    )
