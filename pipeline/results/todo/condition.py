"""One thing that needs doing."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from pipeline.rules.limits import OVER_THE_LIMIT

TASK = "task/"  # a broken task's alert is resolved by that task's next success, not by the day's conditions


class Offer(NamedTuple):
    """A decision that would settle it: a method of `Plant`, and its arguments but the reason."""

    verb: str
    arguments: dict[str, str]


@dataclass(frozen=True)
class Condition:
    key: str  # stable while the cause lasts: one alert is raised for it, and resolved when it is gone
    title: str
    what: str
    action: str
    rule: str
    due: date | None = None  # None is "now"
    about: date | None = None  # the past day that it concerns; None for a state of today
    urgent: bool = False
    page: str = ""  # "calibrations", "deadlines", "data", or a month
    source: str = ""
    offers: tuple[Offer, ...] = ()

    @property
    def is_a_verdict(self) -> bool:
        return self.key.startswith(OVER_THE_LIMIT)


def can_be_put_right(key: str) -> bool:
    """What has happened and cannot be undone is acknowledged for good. Anything else is only paused."""
    return not key.startswith((*OVER_THE_LIMIT, "provisional-", "no-time/", "interval/"))


def urgency(key: str, urgent: bool, due: date | None) -> tuple[int, bool, date]:
    """Sorts the gravest first: a job that does not run, then a figure over its limit, then by date."""
    gravest = (TASK, "exceeds", "moved", "exemplary_band", "provisional-over")
    return (
        next((rank for rank, start in enumerate(gravest) if key.startswith(start)), len(gravest)),
        not urgent,
        due or date.min,
    )
