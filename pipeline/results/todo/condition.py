"""One thing that needs doing."""

from dataclasses import dataclass
from datetime import date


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
