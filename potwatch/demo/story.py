"""The demo plant's story: its months, what goes wrong in which of them, and the scatter of its made-up figures."""

import random
from datetime import date

from pipeline.base.periods import Month
from pipeline.settings.plant import Settings

Rows = list[dict[str, object]]


class Story:
    def __init__(self, settings: Settings, today: date) -> None:
        self.settings = settings
        self.today = today
        self.random = random.Random(14)
        last = Month.of(today) - 1
        self.months = (last - 23).through(last)
        self.band_month = last - 15
        self.audit_month = last - 12
        self.corrected_month = last - 10
        self.leak_month = last - 9
        self.short_run_month = last - 6
        self.exceedance_month = last - 4
        self.late_lab_month = last - 1
        self.failure_day = (last - 7).days[8]
        self.first_day = (self.months[0] - 1).first_day

    @staticmethod
    def run_id(source: str, month: Month, number: int) -> str:
        return f"{source}-{month}-{number}"

    def near(self, value: float, share: float, digits: int = 2) -> float:
        return round(value * (1 + self.random.uniform(-share, share)), digits)
