"""An action item is one thing that needs doing. It is a row of the to-do list, and most items raise an alert too."""

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from pipeline.rules.findings import INTERNAL
from pipeline.rules.limits import OVER_THE_LIMIT

FAILED_TASK_PREFIX = "task/"  # a broken task's alert is resolved by that task's next success, not by the day's items
REPORT_THE_EXCESS = "Check the working with `potwatch explain {}`, find the cause, and report the excess to the agency."


class Button(NamedTuple):
    """A button offers a decision, or a page on which to enter something. `verb` names which."""

    verb: str
    arguments: dict[str, str]


BRING = Button("bring", {})
# The page on which each thing that a month may lack is typed, by the check that misses it.
_TYPED_ON = {
    "month.run_count": "field-sheet",
    "run.sheet_missing": "field-sheet",
    "lab.missing": "lab-report",
    "lab.qc_missing": "lab-report",
    "production.missing": "tonnage",
    "primary.missing": "stack-test",
}


def entry_buttons_for(check: str, **known: str) -> tuple[Button, ...]:
    """Return the ways to enter what a check finds missing. `known` are answers that the typing page starts with."""
    return (BRING, Button(_TYPED_ON[check], known)) if check in _TYPED_ON else (BRING,)


@dataclass(frozen=True)
class ActionItem:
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
    decision_buttons: tuple[Button, ...] = ()
    # These are for pages. `entry_buttons` lead to the web app's pages on which what is missing can be entered.
    entry_buttons: tuple[Button, ...] = field(default=(), repr=False, compare=False, metadata=INTERNAL)
    # Items with the same `together` share one row. It is that row's title, and `subject` names each in it.
    together: str = field(default="", repr=False, compare=False, metadata=INTERNAL)
    subject: str = field(default="", repr=False, compare=False, metadata=INTERNAL)

    @property
    def is_a_verdict(self) -> bool:
        return self.key.startswith(OVER_THE_LIMIT)


def can_be_put_right(key: str) -> bool:
    """What has happened and cannot be undone is acknowledged for good. Anything else is only paused."""
    return not key.startswith((*OVER_THE_LIMIT, "provisional-", "no-time/", "interval/", "failure-retracted/"))


def urgency(key: str, urgent: bool, due: date | None) -> tuple[int, bool, date]:
    """Sorts the gravest first: a job that does not run, then a figure over its limit, then by date."""
    gravest = (FAILED_TASK_PREFIX, "exceeds", "moved", "doubt-", "exemplary_band", "provisional-over")
    return (
        next((rank for rank, start in enumerate(gravest) if key.startswith(start)), len(gravest)),
        not urgent,
        due or date.min,
    )
