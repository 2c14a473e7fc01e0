"""Dates and times as people and spreadsheets write them. Day or month first is never guessed."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

from pipeline.intake.problems import AmbiguousCellError, CellError
from pipeline.intake.values.zones import clock_named
from pipeline.intake.words.vocabulary import vocabulary, words_in

# A stamp is a day, then perhaps a time. Polars splits logger stamps by the same pattern.
STAMP = r"^(.*?\d\.?)(?:[T_]|,? +)(?:à |at |@ ?)?(\d{1,2}:\d\d.*|\d{1,2} ?[AaPp][Mm]|\d{1,2} ?h ?\d\d)$"
_STAMP = re.compile(STAMP, re.ASCII)
# After a date in figures, the time may be 7.30 or 0730. The groups are the day, the hour, the minute and the rest.
LOOSE_STAMP = r"^(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4})[ T](\d{1,2})\.?(\d\d)((?: ?[A-Za-z+-].*)?)$"
EPOCH = r"^1\d{9}(?:\d{3}|\.\d+)?$"  # seconds or milliseconds since 1970, from 2001 to 2033
_FRACTION = re.compile(r"0?[.,]\d+(?:e-\d+)?", re.ASCII | re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.] ?(\d{1,2})[-/.] ?(\d{1,2})\.?", re.ASCII)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[T _]?(\d\d)(\d\d)(\d\d)?)?", re.ASCII)
_EITHER_ORDER = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)\.?", re.ASCII)
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?", re.ASCII)
_LEADING_WORD = re.compile(r"([^\W\d]+)\.?,? +(.*)")
_ORDER_IN_A_HEADER = re.compile(
    r"(?<![a-z])(dd?|jj?|mm?|yy(?:yy)?|aa(?:aa)?)[-/. ](dd?|jj?|mm?)[-/. ][dyja]{1,4}(?![a-z])"
)
_TIME = re.compile(
    r"(\d{1,2})(?:[:h.](\d\d)(?:[:.](\d\d)(?:[.,]\d+)?)?|(?=\s*[ap]))\s*(?:([ap])\.? ?m\.?)?\s*"
    r"(z|[a-z]{3,4}|(?:utc|gmt)? ?[+-]\d{1,2}(?::?\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_SERIALS = (20_000, 80_000)  # 1954 to 2119
_NOT_A_DATE = "is not a date. Write it as YYYY-MM-DD"
_WRITE_ISO = "Write the dates as YYYY-MM-DD"
DAY_S = 86_400

_Shape = tuple[str, int]  # the separator, and the digits of the year
_Parts = tuple[int, int, int]


def split_stamp(text: str) -> tuple[str, str]:
    match = _STAMP.match(re.sub(LOOSE_STAMP, r"\1 \2:\3\4", " ".join(text.split())))
    return (match[1], match[2]) if match else (text, "")


def time_of_day(text: str, zone: ZoneInfo) -> tuple[int, int | None]:
    """Seconds since midnight, where 24:00 is the next one, and the offset from UTC if one is written."""
    text = re.sub(r"(?i)^(\d{1,2}) ?h ?(\d\d)?$", lambda found: f"{found[1]}:{found[2] or '00'}", text.strip())
    text = re.sub(r"(?i) ?(h|hrs?)$", "", text)
    text = re.sub(r"^(\d{1,2}),?(\d\d)(?= |$)", r"\1:\2", "0:00" if text == "0" else text)
    match = _TIME.fullmatch(" ".join(text.split()))
    if not match:
        raise CellError("is not a time of day. Write it as HH:MM")
    hour, minute, second = (int(part or "0") for part in match.group(1, 2, 3))
    if match[4] and hour <= 12:
        hour = hour % 12 + (12 if match[4].lower() == "p" else 0)
    seconds = hour * 3600 + minute * 60 + second
    if minute > 59 or second > 59 or seconds > DAY_S:
        raise CellError("is not a time of day. Write it as HH:MM")
    clock = clock_named(match[5] or "", zone)
    return seconds, clock if isinstance(clock, int) else None


class DateReader:
    """Reads one file's dates, once it has been shown all of them."""

    def __init__(self, setting: str | None, epoch: date, zone: ZoneInfo, *, in_a_workbook: bool = False) -> None:
        self._setting = setting
        self._epoch = epoch
        self.zone = zone
        self._fractions = in_a_workbook
        self.year_may_lead = False  # as in a HOBO file
        self._seen: dict[_Shape, set[_Parts]] = defaultdict(set)
        self._orders: dict[_Shape, str] = {}

    @property
    def order(self) -> str | None:
        return ", ".join(sorted(set(self._orders.values()))) or None

    def learn(self, day_texts: Iterable[str]) -> None:
        for text in day_texts:
            if shaped := _either_order(text):
                self._seen[shaped[0]].add(shaped[1])
        used = self._orders
        self._orders = {}
        for shape, order in used.items():
            if self._order_of(shape) != order:
                raise AmbiguousCellError(f"changes between day first and month first part way. {_WRITE_ISO}")

    def learn_if_unsettled(self, day_texts: Iterable[str]) -> None:
        """Learn from a file's other dates, but only for a spelling whose order the dates that are read leave open."""
        unsettled = {
            shape for shape, seen in self._seen.items() if all(max(first, second) <= 12 for first, second, _ in seen)
        }
        self.learn(text for text in day_texts if (shaped := _either_order(text)) and shaped[0] in unsettled)

    def learn_clocks(self, texts: Iterable[str]) -> None:
        """In a text file 0.15 is a quarter past midnight, unless a longer fraction of a day stands with it."""
        self._fractions |= any(_FRACTION.fullmatch(text) and len(text) > len("0.15") for text in texts)

    def clock(self, text: str) -> tuple[int, int | None]:
        if self._fractions and _FRACTION.fullmatch(text):
            return round(float(text.replace(",", ".")) * DAY_S), None
        return time_of_day(text, self.zone)

    def day(self, text: str) -> tuple[date, int | None]:
        """Return the day, and the seconds into it where the same token holds them, as an Excel serial does."""
        text = _without_weekday(text)
        if match := _YEAR_FIRST.fullmatch(text):
            return _existing(int(match[1]), int(match[2]), int(match[3])), None
        if match := _COMPACT.fullmatch(text):
            seconds = time_of_day(f"{match[4]}:{match[5]}:{match[6] or '00'}", self.zone)[0] if match[4] else None
            return _existing(int(match[1]), int(match[2]), int(match[3])), seconds
        if shaped := _either_order(text):
            return _existing(*_arranged(shaped[1], self._order_of(shaped[0]))), None
        if _SERIAL.fullmatch(text) and _SERIALS[0] < (serial := float(text.replace(",", "."))) < _SERIALS[1]:
            days, seconds = divmod(round(serial * DAY_S), DAY_S)
            if len(text) < len("46000.1234567") and min(seconds % 60, -seconds % 60) <= 4:
                days, seconds = divmod(round(serial * 1440) * 60, DAY_S)  # too few decimals to tell seconds
            return self._epoch + timedelta(days), seconds
        return _with_month_name(text, year_first=self._setting == "ymd"), None

    def require_one_order(self, column: Sequence[str]) -> None:
        """Refuse a column of which a spreadsheet in another locale has swapped the days up to the 12th."""
        days = {}
        for text in dict.fromkeys(column):
            try:
                days[text] = self.day(text)[0]
            except CellError:
                continue
        if _look_swapped([text for text in column if text in days], days):
            raise AmbiguousCellError(
                f"seems to mix two date orders: day and month look swapped up to the 12th. {_WRITE_ISO}"
            )

    def _order_of(self, shape: _Shape) -> str:
        if shape not in self._orders:
            self._orders[shape] = self._settled(shape)
        return self._orders[shape]

    def _settled(self, shape: _Shape) -> str:
        """Return the order of the dates of one shape, from the dates themselves or else from the setting."""
        seen = self._seen[shape]
        year_first = _span_days(seen, "ymd") if shape[1] == 2 else None
        if year_first is not None and self._setting == "ymd":
            return "ymd"
        order = _order_shown_by(seen)
        if order is None:
            if self._setting in ("dmy", "mdy"):
                return self._setting
            if any(first != second for first, second, _ in seen if first <= 12):
                raise AmbiguousCellError(
                    "could have the day or the month first, and the rest of the file does not tell. "
                    'Set date_order = "dmy" or "mdy" in plant.toml'
                )
            order = "dmy"  # both orders give the same days
        if not self._setting and year_first is not None and self._as_likely_year_first(seen, order, year_first):
            raise AmbiguousCellError('could have the year first or last. Set date_order = "ymd", "dmy" or "mdy"')
        return order

    def _as_likely_year_first(self, seen: set[_Parts], order: str, year_first_days: int) -> bool:
        """Return whether the year is as likely to come first: the dates lie closer together that way, or as close in a
        later year that is not still to come.
        """
        span_days = _span_days(seen, order)
        if span_days is None or year_first_days != span_days:
            return span_days is not None and year_first_days < span_days
        first, last = (max(_arranged(parts, tried) for parts in seen) for tried in ("ymd", order))
        return first != last and first[0] <= date.today().year and (self.year_may_lead or first[0] > last[0])


def _either_order(text: str) -> tuple[_Shape, _Parts] | None:
    match = _EITHER_ORDER.fullmatch(_without_weekday(text))
    return ((match[2], len(match[4])), (int(match[1]), int(match[3]), int(match[4]))) if match else None


def _arranged(parts: _Parts, order: str) -> _Parts:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    return _full_year(year), month, day


def _full_year(year: int) -> int:
    return year if year >= 100 else year + (2000 if year < 69 else 1900)


def _existing(year: int, month: int, day: int) -> date:
    if not 1900 <= year < 2200:
        raise CellError("is in a year that no record can be from. Correct the year")
    try:
        return date(year, month, day)
    except ValueError:
        raise AmbiguousCellError("is a day that does not exist. Correct it") from None


def _span_days(seen: set[_Parts], order: str) -> int | None:
    try:
        days = [_existing(*_arranged(parts, order)) for parts in seen]
    except CellError:
        return None
    return (max(days) - min(days)).days if days else None


def _swapped(day: date) -> date:
    return date(day.year, day.day, day.month)


def _path_days(days: Sequence[date]) -> int:
    return sum(abs((later - earlier).days) for earlier, later in pairwise(days))


def order_named_in(header: str) -> str | None:
    """Return the date order that a header spells out, as `Date (dd/mm/yyyy)` does."""
    found = _ORDER_IN_A_HEADER.search(header.lower())
    return {"d": "dmy", "j": "dmy", "m": "mdy"}.get(found[1][0], "ymd") if found else None


def month_named_in(text: str) -> tuple[int | None, int | None]:
    """Return the year and the month of `Sep-26`, `09/2026` or a title with `octobre 2026`. Either may be None."""
    words = words_in(text)
    months = {vocabulary().months[word] for word in words if word in vocabulary().months}
    years = {int(word) for word in words if re.fullmatch(r"(19|20)\d\d", word)}
    if in_figures := re.search(r"(?<![\d./-])((19|20)\d\d[-/.](\d\d?)|(\d\d?)[-/.](19|20)\d\d)(?![-/.]?\d)", text):
        months.add(int(in_figures[3] or in_figures[4]))
    if not years and (short := re.search(r"([^\W\d]+)\.?(?:[-'’]| (?=\d\d$)|)(\d\d)(?![\w/-])", text)):
        years = {_full_year(int(short[2]))} if words_in(short[1])[0] in vocabulary().months else set()
    year = years.pop() if len(years) == 1 else None
    month = months.pop() if len(months) == 1 else None
    return year, month if month and month <= 12 else None


def _without_weekday(text: str) -> str:
    found = _LEADING_WORD.fullmatch(text.strip())
    if found is None or words_in(found[1])[0] not in vocabulary().weekdays:
        return text.strip()
    is_march = found[1].lower() == "mar" and len(words_in(found[2])) < 3  # and not the French for Tuesday
    return text.strip() if is_march else found[2]


def _with_month_name(text: str, *, year_first: bool) -> date:
    tokens = words_in(re.sub(r"(?i)(?<=\d)(st|nd|rd|th|er)\b", "", text[:40]))
    words = [token for token in tokens if token.isalpha()]
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    months = [vocabulary().months[word] for word in words if word in vocabulary().months]
    if len(words) != 1 or len(numbers) != 2 or not months:
        raise CellError(_NOT_A_DATE)
    year_leads = len(numbers[0]) == 4 or (year_first and len(numbers[1]) < 4 and tokens[0] == numbers[0])
    year, day = numbers if year_leads else reversed(numbers)
    if len(year) not in (2, 4) or len(day) > 2:
        raise CellError(_NOT_A_DATE)
    return _existing(_full_year(int(year)), months[0], int(day))


def _look_swapped(column: list[str], days: dict[str, date]) -> bool:
    """Return whether a column's dates would follow each other more closely with the day and the month swapped.

    A spreadsheet converts the dates that it can read in its own order, and leaves those after the 12th as text.
    """
    left_as_text = [day.day for text, day in days.items() if _either_order(text)]
    converted = [day.day for text, day in days.items() if not _either_order(text)]
    swappable = {text for text, day in days.items() if day.day <= 12 and day.day != day.month}
    if not swappable or max(left_as_text, default=0) <= 12:
        return False
    as_read_days = _path_days([days[text] for text in column])
    swapped_days = _path_days([_swapped(days[text]) if text in swappable else days[text] for text in column])
    is_split_at_the_12th = bool(converted) and max(converted) <= 12 < min(left_as_text)
    if is_split_at_the_12th and swapped_days <= as_read_days:
        return True
    return len(swappable) > 1 and 3 * swapped_days < as_read_days


def orders_shown_by(pairs: Iterable[tuple[int, int]]) -> set[str]:
    """Return the orders that the first two numbers of some dates show, since only a day can be over 12."""
    orders = set()
    for first, second in pairs:
        if first > 12 >= second:
            orders.add("dmy")
        elif second > 12 >= first:
            orders.add("mdy")
    return orders


def _order_shown_by(dates: Iterable[tuple[int, int, int]]) -> str | None:
    """Return the one order that the dates show, or None if none of them shows any."""
    orders = orders_shown_by((first, second) for first, second, _ in dates)
    if len(orders) > 1:
        raise AmbiguousCellError(f"is among dates with the day first and dates with the month first. {_WRITE_ISO}")
    return orders.pop() if orders else None
