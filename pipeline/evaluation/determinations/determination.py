"""The one flat result: the answer to one obligation, whatever its pollutant, subject and period."""

from collections.abc import Iterable
from dataclasses import dataclass

from pipeline.base.periods import HalfYear, Month
from pipeline.evaluation.outcomes import Run, Step, is_of_one_month
from pipeline.methods.units import settled
from pipeline.rules.findings import Finding
from pipeline.rules.limits import BEST_TO_WORST, OVER_THE_LIMIT, Verdict, is_worse

WHOLE_PLANT = "Whole plant"


@dataclass(frozen=True, kw_only=True)
class Determination:
    reported_under: str  # a source's id, or an averaging group's
    reported_in: Month | HalfYear
    pollutant: str
    is_main: bool  # it is the answer to the source's main limit for the pollutant
    scope: str  # roof, total or plant
    period: str  # month, rolling_12, calendar_year or half_year

    limit_name: str | None
    limit: float | None
    unit: str  # of the limit and the figures
    citation: str
    subpart: str | None

    verdict: Verdict
    figure: float | None  # provisional unless there is a verdict on it
    open_holds: int
    findings: tuple[Finding, ...]  # with those of the runs and months that it uses, each marked with its origin

    # A closed month keeps these in its own form, so they are given only for a determination that was just made.
    roof: float | None = None
    stacks: float | None = None
    counted_runs: tuple[Run, ...] = ()
    verdict_holds: tuple[Finding, ...] = ()  # those of the findings that doubt the verdict itself
    steps: tuple[Step, ...] = ()

    @property
    def subject(self) -> str:
        return WHOLE_PLANT if self.scope == "plant" else self.reported_under

    @property
    def is_one_month(self) -> bool:
        return is_of_one_month(self.period, self.scope)

    @property
    def is_over_its_limit(self) -> bool:
        """Return whether its verdict says so, or it has no verdict and its provisional figure is over."""
        if self.verdict in BEST_TO_WORST:
            return self.verdict in OVER_THE_LIMIT
        return self.figure is not None and self.limit is not None and settled(self.figure) > self.limit

    @property
    def key(self) -> tuple[str, str | None, str, str]:
        """Return what finds the answer to the same limit in another version of the month."""
        return self.pollutant, None if self.is_main else self.limit_name, self.scope, self.period


def count_holds(findings: Iterable[Finding]) -> int:
    """Return the number of open holds. A check counts once on each run, month or period."""
    return len({(found.of, found.check) for found in findings if found.holds})


def worse_than(now: Iterable[Determination], before: Iterable[Determination]) -> list[Determination]:
    """Return the answers that are over their limits now, and were not before, or were less so."""
    verdicts_before = {answer.key: answer.verdict for answer in before}
    worse = []
    for answer in now:
        verdict_before = verdicts_before.get(answer.key, "complies")
        if answer.verdict in OVER_THE_LIMIT and (
            verdict_before not in OVER_THE_LIMIT or is_worse(answer.verdict, verdict_before)
        ):
            worse.append(answer)
    return worse
