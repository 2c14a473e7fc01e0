"""Reads what a person typed. No setting for files bears on it, and a point is always the decimal mark."""

import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from statistics import fmean

from pipeline.intake.problems import AmbiguousCellError, CellError
from pipeline.intake.tables.table import EXCEL_EPOCH
from pipeline.intake.values.dates import DateReader, month_named_in, split_stamp
from pipeline.intake.values.lab_notation import LOST, says_lost
from pipeline.intake.values.numbers import NumberReader
from pipeline.settings.plant import Settings
from potwatch.web.typed_forms import TypedField

MOST_CHARACTERS = 100
_AVERAGED = ("meter_temp", "barometer")
# What must be asked before some figures can be read: the question, and its answers.
DOUBTS = {
    "comma": ("A comma in these figures", {",": "Is the decimal mark", ".": "Parts the thousands"}),
    "order": ("These dates begin with", {"dmy": "The day", "mdy": "The month"}),
}


class Mean(float):
    """The mean of several readings. It keeps them, so that they can be held against the paper later."""

    readings: str

    def __new__(cls, readings: list[float]) -> "Mean":
        mean = super().__new__(cls, fmean(readings))
        mean.readings = "; ".join(f"{reading:.15g}" for reading in readings)
        return mean


class DoubtError(CellError):
    """A text can be read in two ways. `doubt` is the key of the question that settles it."""

    def __init__(self, cause: str, doubt: str) -> None:
        super().__init__(cause)
        self.doubt = doubt


@dataclass
class TypedReader:
    """`answers` are to the questions of DOUBTS."""

    settings: Settings
    answers: dict[str, str]

    def __post_init__(self) -> None:
        order = self.answers.get("order")
        self._dates = DateReader(order if order in DOUBTS["order"][1] else None, EXCEL_EPOCH, self.settings.zone)

    def learn_dates(self, texts: list[str]) -> None:
        self._dates.learn(split_stamp(text)[0] for text in texts)

    def value(self, field: TypedField, text: str) -> str | float:
        """Return what goes into the workbook's cell: a number, or a text that can be read in only one way."""
        if len(text) > MOST_CHARACTERS:
            raise CellError(f"is longer than {MOST_CHARACTERS} characters")
        if field.options is not None:
            return _chosen(field.options, text)
        if field.type == "result":
            return self._result(text)
        if field.type == "number":
            parts = text.split(";") if field.name in _AVERAGED else [text]
            readings = [self.number(part) for part in parts]
            return Mean(readings) if len(readings) > 1 else readings[0]
        if field.type == "month":
            return self._month(text)
        return text if field.type == "text" else self._moment(text, with_its_time=field.type == "time")

    def number(self, text: str) -> float:
        has_only_a_point = "," not in text
        mark = "." if has_only_a_point else self.answers.get("comma")
        try:
            return NumberReader(mark if mark in (".", ",") else None, None).number(text)
        except AmbiguousCellError:
            raise DoubtError("has a comma that could be a decimal mark. Say below which it is", "comma") from None

    def _result(self, text: str) -> str | float:
        if says_lost(text):
            return LOST
        if text.startswith("<"):
            return f"<{self.number(text[1:]):.9f}"  # with so many decimals, no convention takes them for thousands
        return self.number(text)

    def _month(self, text: str) -> str:
        year, month = month_named_in(text)
        if year and month:
            return f"{year}-{month:02}"
        return self._moment(text, with_its_time=False)[:7]

    def _moment(self, text: str, *, with_its_time: bool) -> str:
        day_text, clock = split_stamp(text)
        try:
            day = self._dates.day(day_text)[0]
        except AmbiguousCellError:
            if re.fullmatch(r"\d\d?\W\d\d?\W\d{2,4}", day_text) and not self.answers.get("order"):
                raise DoubtError("could begin with the day or with the month. Say below which", "order") from None
            raise
        if not with_its_time:
            return day.isoformat()
        if not clock:
            raise CellError("has no time of day. Add it, as in 08:00")
        seconds, offset_s = self._dates.clock(clock)
        if offset_s is not None:
            return f"{day} {clock}"
        return f"{datetime.combine(day, time()) + timedelta(seconds=seconds):%Y-%m-%d %H:%M}"


def _chosen(options: dict[str, str], text: str) -> str:
    for value, words in options.items():
        if text.casefold() in (value.casefold(), words.casefold()):
            return value
    raise CellError(f"is not one of: {', '.join(options.values()) or 'none are set up'}")
