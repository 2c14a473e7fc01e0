"""Logger stamps to UTC: their spelling, their clock, the hours that daylight saving doubles or drops, and resets."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from typing import TypeVar

import numpy as np
import polars as pl

from pipeline.intake.problems import AmbiguousCellError, CellError
from pipeline.intake.values.dates import DAY_S, EPOCH, LOOSE_STAMP, STAMP, DateReader
from pipeline.intake.values.zones import Clock, clock_changes, offset_at_s

MOST_MINUTES_IN_THE_FIRST_HOUR = 4  # of a time column that never reaches 0100
RESET_GAP_DAYS = 365
RESET_EPOCH_GAP_DAYS = 5 * 365
_ISO_FORMATS = {(19, " "): "%Y-%m-%d %H:%M:%S", (19, "T"): "%Y-%m-%dT%H:%M:%S", (16, " "): "%Y-%m-%d %H:%M"}
_UNIX_EPOCH = date(1970, 1, 1)
T = TypeVar("T")


class StampError(Exception):
    def __init__(self, value: str, cause: str) -> None:
        self.value = value
        self.cause = cause


def read_stamps(texts: pl.Series, dates: DateReader, clocks: pl.Series | None = None) -> pl.DataFrame:
    """`local`, as written, and `offset_s` where one is written. `local` is null for what is not a stamp."""
    if clocks is not None:
        return _with_days_carried_down(texts, dates, clocks)
    sample = texts.drop_nulls().head(1).to_list() or [""]
    local = pl.Series("local", [None], pl.Datetime("us")).new_from_index(0, len(texts))
    if re.fullmatch(EPOCH, sample[0].strip()):
        seconds = texts.str.strip_chars().str.head(10).cast(pl.Int64, strict=False)
        local = (
            pl.from_epoch(seconds, "s")
            .cast(pl.Datetime("us"))
            .zip_with(texts.str.strip_chars().str.contains(EPOCH).fill_null(False), local)
        )
        return (
            local.alias("local")
            .to_frame()
            .with_columns(offset_s=pl.when(pl.col("local").is_not_null()).then(pl.lit(0, pl.Int64)))
        )
    if form := _ISO_FORMATS.get((len(sample[0]), sample[0][10:11])):
        quick = texts.str.to_datetime(form, time_unit="us", strict=False, cache=False)
        fits = (texts.str.len_bytes() == len(sample[0])) & (quick >= datetime(1900, 1, 1))
        local = quick.alias("local").zip_with(fits.fill_null(False), local)
    stamps = local.to_frame().with_columns(offset_s=pl.lit(None, pl.Int64))
    rest = (local.is_null() & texts.is_not_null()).arg_true()
    if rest.is_empty():
        return stamps
    spelled = _spelled_out(texts.gather(rest), dates)
    return pl.DataFrame([stamps[name].clone().scatter(rest, spelled[name]) for name in stamps.columns])


def _with_days_carried_down(days: pl.Series, dates: DateReader, clocks: pl.Series) -> pl.DataFrame:
    """A printed log may give the date only in each day's first row. It holds for as long as the times go forward."""
    is_blank = days.str.strip_chars().fill_null("") == ""
    if not is_blank.any():
        return _spelled_out(days, dates, clocks)
    stamps = _spelled_out(days.set(is_blank, None).forward_fill(), dates, clocks)
    stamps = stamps.with_columns(is_blank=is_blank, day=(~is_blank).cum_sum())
    local = pl.col("local")
    has_gone_back = (local <= local.shift()).fill_null(False) & pl.col("is_blank")
    is_trusted = has_gone_back.cum_sum().over("day") == 0
    return stamps.select(pl.when(is_trusted).then(local).alias("local"), "offset_s")


def _tidied(texts: pl.Series) -> pl.Series:
    return texts.str.strip_chars(" \t\"'\u00a0\ufeff\r").str.replace_all(r"\s+", " ")


def _spelled_out(texts: pl.Series, dates: DateReader, times: pl.Series | None = None) -> pl.DataFrame:
    """Read stamps in any spelling.

    A file has few different days and times, so each is read once, by the sheets' own reader.
    """
    texts = _tidied(texts).str.replace(LOOSE_STAMP, "${1} ${2}:${3}${4}")
    parts = texts.str.extract_groups(STAMP).struct.rename_fields(["day", "clock"]).struct.unnest()
    parts = parts.with_columns(pl.col("day").fill_null(texts), pl.col("clock").fill_null(""))
    if times is not None:
        times = _tidied(times).str.replace(r"^\S*\d[ T](\d+:\d\d)", "$1")
        if times.drop_nulls().str.contains(r"^\d\d?$").all() and times.n_unique() > MOST_MINUTES_IN_THE_FIRST_HOUR:
            raise StampError(times.drop_nulls()[-1], "could be an hour or a minute. Write the times as HH:MM")
        parts = parts.with_columns(clock=times.zip_with(~times.str.contains(r"^\d\d?$"), times.str.zfill(4)))
    day_texts = parts["day"].drop_nulls().unique(maintain_order=True).to_list()
    try:
        dates.learn(day_texts)
        dates.require_one_order(day_texts)
    except CellError as error:
        raise StampError(day_texts[-1], f"is in a column that {error}") from None
    days = _each(day_texts, dates.day)
    clock_texts = parts["clock"].drop_nulls().unique().to_list()
    dates.learn_clocks(clock_texts)
    clocks = _each(clock_texts, lambda text: dates.clock(text) if text else (0, None))

    def mapped(column: str, mapping: dict[str, int | None]) -> pl.Expr:
        return pl.col(column).replace_strict(mapping, default=None, return_dtype=pl.Int64)

    into_day_s = {text: 0 if seconds is None or times is not None else seconds for text, (_, seconds) in days.items()}
    day_s = mapped(
        "day", {text: (day - _UNIX_EPOCH).days * DAY_S + into_day_s[text] for text, (day, _) in days.items()}
    )
    clock_s = mapped("clock", {text: seconds for text, (seconds, _) in clocks.items()})
    return parts.select(
        local=((day_s + clock_s) * 1_000_000).cast(pl.Datetime("us")),
        offset_s=mapped("clock", {text: offset for text, (_, offset) in clocks.items()}),
    )


def with_midnights_moved(local: pl.Series, before: datetime | None) -> tuple[pl.Series, int]:
    """Some loggers write midnight under the day that is ending. Also returns how many were."""
    whole = pl.concat([pl.Series(local.name, [before], local.dtype), local])
    if whole.drop_nulls().is_sorted():
        return local, 0
    stamp = pl.col("local")
    day = timedelta(1)
    previous = stamp.shift()
    following = stamp.shift(-1)

    def that_evening(other: pl.Expr) -> pl.Expr:
        return (other - stamp).is_between(timedelta(hours=18), day, "left").fill_null(False)

    def that_day(other: pl.Expr) -> pl.Expr:
        return (other - stamp).is_between(timedelta(), day, "none").fill_null(False)

    in_order = that_evening(previous) & ~that_day(following)
    newest_first = that_evening(following) & ~that_day(previous) & ~(stamp.shift(-2) > following).fill_null(True)
    moves = (stamp == stamp.dt.truncate("1d")) & (in_order | newest_first)
    frame = (
        whole.alias("local").to_frame().select(local=pl.when(moves).then(stamp + day).otherwise(stamp), moved=moves)[1:]
    )
    return frame["local"], int(frame["moved"].sum())


def _each(texts: Sequence[str], read: Callable[[str], T]) -> dict[str, T]:
    known = {}
    for text in texts:
        try:
            known[text] = read(text)
        except AmbiguousCellError as error:
            raise StampError(text, str(error)) from None
        except CellError:
            continue
    return known


def in_utc(stamps: pl.DataFrame, clock: Clock) -> pl.DataFrame:
    """Return two columns for the stamps. An offset that a stamp itself has goes before the clock's.

    `instant` is in UTC, and is null in the hour that daylight saving skips in spring. `repeat_s` is 0, except in the
    hour that comes twice in autumn. There it says how much later the second pass is.
    """

    def by_offset(seconds: pl.Expr | pl.Series | int) -> pl.Expr:
        return pl.col("local").dt.epoch("us") - seconds * 1_000_000

    offsets_s = (clock, clock) if isinstance(clock, int) else _offsets_s(stamps["local"], clock)
    first, second = map(by_offset, offsets_s)
    written = by_offset(pl.col("offset_s"))
    both = stamps.select(first=pl.coalesce(written, first), second=pl.coalesce(written, second))
    return both.select(
        instant=pl.col("first").cast(pl.Datetime("us")),
        repeat_s=((pl.col("second") - pl.col("first")) // 1_000_000).cast(pl.Int16),
    )


def _offsets_s(local: pl.Series, zone: str) -> tuple[pl.Series | int, pl.Series | int]:
    """Return each stamp's earlier and later offset, by the rules of `zoneinfo`, since Polars' own copy
    of them differs.
    """
    low = local.min()
    high = local.max()
    if not (isinstance(low, datetime) and isinstance(high, datetime)):
        return 0, 0
    low_s, high_s = (int(moment.replace(tzinfo=UTC).timestamp()) for moment in (low, high))
    years = range(max(low.year - 1, 1900), min(high.year + 2, 2201))
    changes = [
        change for year in years for change in clock_changes(zone, year) if low_s - DAY_S <= change[0] <= high_s + DAY_S
    ]
    if not changes:
        return (offset_at_s(zone, low_s),) * 2
    at_s, before, after = np.array(changes).T
    seconds = local.to_physical().fill_null(0).to_numpy() // 1_000_000
    offsets = np.append(before[:1], after)
    # Between a change's time by the smaller offset and by the larger, a local time is skipped or comes twice.
    # The first pass keeps the old offset until the later of the two, and the second takes the new one from the earlier.
    first = offsets[np.searchsorted(at_s + np.maximum(before, after), seconds, "right")]
    second = offsets[np.searchsorted(at_s + np.minimum(before, after), seconds, "right")]
    skipped_rows = np.flatnonzero(first < second)
    return pl.Series(first, dtype=pl.Int64).scatter(skipped_rows, None), pl.Series(second, dtype=pl.Int64)


def settle_autumn_hour(frame: pl.DataFrame) -> tuple[pl.DataFrame, list[int]]:
    """Move one sensor's second pass through the repeated hour, told by row order.

    Also returns a line for each such hour that the readings cross only once, as a clock without summer time does.
    """
    doubled = frame.with_row_index().filter(pl.col("repeat_s") > 0)
    newest_first = bool(frame["instant"][0] > frame["instant"][-1]) and doubled.height < frame.height
    second_rows = []
    crossed_once = []
    for _, hour in doubled.group_by(pl.col("instant").dt.year()):
        hour = hour.reverse() if newest_first else hour
        instants: list[datetime] = hour["instant"].to_list()
        near = frame["instant"].filter((frame["instant"] - instants[0]).abs() < timedelta(hours=4))
        before = (near < min(instants)).any()
        after = (near > max(instants)).any()
        second = _second_pass(instants)
        if not any(second) and after:
            # A lone pass that begins the file is the second. One that the file runs through is taken for the first.
            second = [not before for _ in instants]
            if before:
                crossed_once.append(hour["line"][0])
        second_rows += hour["index"].filter(pl.Series(second)).to_list()
    moved = pl.col("instant") + pl.duration(seconds="repeat_s")
    is_second = pl.int_range(pl.len()).is_in(second_rows)
    return frame.with_columns(instant=pl.when(is_second).then(moved).otherwise("instant")), crossed_once


def _second_pass(instants: list[datetime]) -> list[bool]:
    steps_back = [index for index, (earlier, later) in enumerate(pairwise(instants), 1) if later < earlier]
    if len(steps_back) == 1:
        return [index >= steps_back[0] for index in range(len(instants))]
    if not steps_back and min(Counter(instants).values()) < 2:
        return [False] * len(instants)
    seen: Counter[datetime] = Counter()  # hourly, sorted or pasted together: every other time that a stamp comes
    second = []
    for instant in instants:
        second.append(seen[instant] % 2 == 1)
        seen[instant] += 1
    return second


def reset_days(local: pl.Series, latest_before: date | None) -> list[tuple[date, date]]:
    """Return the stretches of days that come from a reset clock rather than from an earlier year's readings.

    Such a stretch lies over a year before the rest, and either sits amid later rows or starts on a clock's day one.
    """
    days = local.dt.date()
    distinct: list[date] = sorted({*days.drop_nulls().rle().struct.field("value").unique(), latest_before} - {None})
    starts = [0] + [
        position
        for position, (earlier, later) in enumerate(pairwise(distinct), 1)
        if (later - earlier).days > RESET_GAP_DAYS
    ]
    resets = []
    for start, stop in pairwise(starts):
        first = distinct[start]
        last = distinct[stop - 1]
        following = distinct[stop]
        rows = days.is_between(first, last).arg_true()
        later = (days > last).arg_true()
        if rows.is_empty():
            continue
        amid = not later.is_empty() and later[0] < rows[0] and rows[-1] < later[-1]
        brief = (last - first).days < RESET_GAP_DAYS and 2 * len(rows) < len(local)
        day_one = (first + timedelta(1)).timetuple().tm_yday <= 7 and (following - last).days > RESET_EPOCH_GAP_DAYS
        if (amid and brief) or day_one:
            resets.append((first, last))
    return resets
