"""Reads a file of readings in pieces, as one frame of instant, value and line for each sensor."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import polars as pl

from pipeline.base.text import fold, listed
from pipeline.intake.loggers.headers import LoggerColumns, names_of, require_unit, shared_column
from pipeline.intake.loggers.rows import RowScreen
from pipeline.intake.loggers.stamps import StampError, in_utc, read_stamps, reset_days, settle_autumn_hour
from pipeline.intake.loggers.values import ValueCellError, good_quality, learn_numbers, read_values, screened
from pipeline.intake.problems import Notices, Problem, RefusedError, quoted
from pipeline.intake.tables.table import Table
from pipeline.intake.values.dates import DateReader
from pipeline.intake.values.numbers import NumberReader
from pipeline.settings.plant import Instrument, Settings

FUTURE_SLACK = timedelta(hours=2)  # a logger's clock may run ahead, or on the other side of summer time
FUTURE = "set aside, because the stamp is in the future. Check the logger's clock"
_CLOCK_HELP = 'If the logger stays on standard time, set its `clock` in plant.toml, as in "Etc/GMT+6" for UTC−6'


@dataclass(frozen=True)
class Batch:
    sensor: Instrument
    frame: pl.DataFrame  # instant (UTC), value (in the sensor's unit, null if invalid) and line


class LoggerReader:
    def __init__(
        self, table: Table, matched: LoggerColumns, settings: Settings, notices: Notices, now: datetime
    ) -> None:
        self.table, self.matched, self._settings, self.notices = table, matched, settings, notices
        self._latest_allowed = (now + FUTURE_SLACK).replace(tzinfo=None)
        orders = {sensor.date_order for sensor in matched.sensors} - {None}
        self.dates = DateReader(orders.pop() if len(orders) == 1 else settings.date_order, table.epoch)
        self.numbers = NumberReader(settings.decimal_mark, table.separator)
        self.rows = RowScreen(table, matched, notices)
        self.clocks = {sensor.id: self._clock(sensor, now) for sensor in matched.sensors}
        self.has_future_rows = False
        self.stamps_have_offsets = False
        self._conventions = {sensor.id: self._convention(sensor) for sensor in matched.sensors}
        self._latest_day: date | None = None
        self._unknown_tags: set[str] = set()

    @property
    def date_order(self) -> str | None:
        return self.dates.order

    @property
    def decimal_mark(self) -> str | None:
        return self.numbers.mark

    def _clock(self, sensor: Instrument, now: datetime) -> str | int:
        """A zone's name, or seconds east of UTC."""
        if self.matched.offset_s is not None:
            return self.matched.offset_s
        if sensor.clock is None and self.matched.form == "NOAA LCD":  # local standard time all year
            local = now.astimezone(self._settings.zone)
            return int(((local.utcoffset() or timedelta()) - (local.dst() or timedelta())).total_seconds())
        return sensor.clock or self._settings.timezone

    def _convention(self, sensor: Instrument) -> str | None:
        header = self.matched.header.cell(self.matched.qualities.get(sensor.id, len(self.matched.header.cells)))
        return "opc" if "opc" in header.lower() else sensor.quality or self._settings.quality

    def pieces(self) -> Iterator[list[Batch]]:
        held = None
        for frame in self.table.frames(self.matched.header_rows[-1].last_line, self.matched.indexes):
            frame = self.rows.whole_rows(frame)
            frame = self._stamped(frame) if held is None else pl.concat([held, self._stamped(frame)])
            # An autumn hour is told apart by row order, so it must not be split between two pieces.
            doubled = pl.any_horizontal(pl.col("^repeat_s .*$") > 0).fill_null(False)
            keep = frame.height
            if keep and frame.tail(1).select(doubled).item():
                keep = frame.select((~doubled).arg_true().max() + 1).item() or 0
            held = frame.slice(keep) if keep < frame.height else None
            yield self._batches(frame.head(keep))
        if held is not None:
            yield self._batches(held)
        self.rows.require_mostly_readable()
        if self._unknown_tags:
            self.notices.add(f"ignored sensors that plant.toml does not have: {listed(sorted(self._unknown_tags))}")

    def _refusal(self, frame: pl.DataFrame, index: int, value: str, cause: str) -> RefusedError:
        rows = frame.filter(pl.col(str(index)).str.to_lowercase().str.contains(value.lower(), literal=True))
        line, value = rows.select("line", str(index)).row(0) if rows.height else (None, value)
        return RefusedError(Problem(cause, line, self.matched.header.cell(index), value, self.table.sheet))

    def _stamped(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The rows that have a believable stamp, with `instant` and `repeat_s` for each clock."""
        texts = frame[str(self.matched.stamp[0])]
        if len(self.matched.stamp) == 2:
            day, clock = (pl.col(str(index)).str.strip_chars() for index in self.matched.stamp)
            clock = clock.str.replace(r"^\S*\d[ T](\d+:\d\d)", "$1")
            texts = frame.select(_with_clock(day.str.replace(r"[ T]0?0:00(:00)?$", ""), clock)).to_series()
        # In the long form a stamp stands once for each sensor, and is read once.
        spread = texts.rle_id() if self.matched.form == "long" else None
        if spread is not None:
            texts = texts.filter(spread.diff().fill_null(1) > 0)
        try:
            stamps = read_stamps(texts, self.dates)
        except StampError as error:
            raise self._refusal(frame, self.matched.stamp[0], error.value, error.cause) from None
        self.stamps_have_offsets |= stamps["offset_s"].count() > 0
        resets = reset_days(stamps["local"], self._latest_day)
        columns = [stamps["local"]]
        for clock_name in set(self.clocks.values()):
            columns += in_utc(stamps, clock_name).rename(lambda name, c=clock_name: f"{name} {c}").get_columns()  # type: ignore[misc]
        stamped = pl.DataFrame(columns)
        frame = self.rows.stamped_rows(frame.hstack(stamped if spread is None else stamped[spread]))
        for first, last in resets:
            reset = pl.col("local").dt.date().is_between(first, last)
            frame = self.rows.set_aside(frame, reset, f"set aside, because the clock was reset to {first}")
        future = pl.all_horizontal(pl.col("^instant .*$") > self._latest_allowed).fill_null(False)
        believable = self.rows.set_aside(frame, future, FUTURE)
        self.has_future_rows |= believable.height < frame.height
        if isinstance(latest := believable["local"].max(), datetime):
            self._latest_day = latest.date()
        return believable.drop("local")

    def _batches(self, frame: pl.DataFrame) -> list[Batch]:
        if frame.is_empty():
            return []
        indexes = sorted(set(self.matched.columns.values()))
        if not self.numbers.has_evidence:
            for index in indexes:
                sensors = [sensor for sensor in self.matched.sensors if self.matched.columns[sensor.id] == index]
                learn_numbers(frame[str(index)], self.numbers, sensors)
        for index in indexes:
            try:
                frame = frame.with_columns(read_values(frame[str(index)], self.numbers).alias(f"value {index}"))
            except ValueCellError as error:
                raise self._refusal(frame, index, error.value, error.cause) from None
        for index in set(self.matched.qualities.values()):
            self._settle_convention(frame, index)
        if self.matched.sensor_column is None:
            return [self._batch(sensor, frame) for sensor in self.matched.sensors]
        return [self._batch(sensor, rows) for sensor, rows in self._by_sensor(frame)]

    def _settle_convention(self, frame: pl.DataFrame, index: int) -> None:
        """One sensor may be bad throughout, so the convention is learned from every quality cell of the file."""
        unsettled = [s for s, i in self.matched.qualities.items() if i == index and not self._conventions[s]]
        if unsettled:
            cells = pl.concat([frame[str(i)].unique().alias("") for i in set(self.matched.qualities.values())])
            try:
                self._conventions |= dict.fromkeys(unsettled, good_quality(cells, None)[1])
            except ValueCellError as error:
                raise self._refusal(frame, index, error.value, error.cause) from None

    def _by_sensor(self, frame: pl.DataFrame) -> Iterator[tuple[Instrument, pl.DataFrame]]:
        index = self.matched.sensor_column or 0
        found: dict[Instrument, list[pl.DataFrame]] = {}
        texts = {str(i) for i in (*self.matched.stamp, *self.matched.columns.values())}
        tags = frame[str(index)].fill_null("")
        known = {tag: sensor for tag in tags.unique() if (sensor := self._sensor_named(tag, frame))}
        rows = frame.drop(texts)
        rows = rows.filter(tags.is_in(list(known))) if self._unknown_tags else rows
        for (tag,), part in rows.partition_by(str(index), as_dict=True, include_key=False).items():
            found.setdefault(known[str(tag)], []).append(part)
        for sensor, parts in found.items():
            yield sensor, parts[0] if len(parts) == 1 else pl.concat(parts).sort("line")

    def _sensor_named(self, tag: str, frame: pl.DataFrame) -> Instrument | None:
        name = fold(tag.strip(" \"'"))
        fits = [sensor for sensor in self.matched.sensors if name in names_of(sensor, self._settings)]
        fits = [sensor for sensor in fits if fold(sensor.column or sensor.id) == name] or fits
        if len(fits) > 1:
            cause = re.sub("^it ", "", shared_column(fits[0].id, fits[1].id))
            raise self._refusal(frame, self.matched.sensor_column or 0, tag, cause)
        if not fits and len(self._unknown_tags) < 1000:
            self._unknown_tags.add(quoted(tag))
        return fits[0] if fits else None

    def _batch(self, sensor: Instrument, rows: pl.DataFrame) -> Batch:
        clock, matched = self.clocks[sensor.id], self.matched
        if matched.unit_column is not None:
            column = str(matched.unit_column)
            for stated, line in rows.select(column, "line").drop_nulls().unique(column, keep="first").rows():
                require_unit(sensor, stated, line, matched.header.cell(matched.unit_column), self.table.sheet)
        values = screened(rows[f"value {matched.columns[sensor.id]}"], sensor)
        if sensor.id in matched.qualities:
            good, _ = good_quality(rows[str(matched.qualities[sensor.id])], self._conventions[sensor.id])
            values = values.set(~good, None)
        frame = pl.DataFrame(
            {"instant": rows[f"instant {clock}"], "value": values, "line": rows["line"]}
            | {"repeat_s": rows[f"repeat_s {clock}"]}
        )
        if frame["instant"].has_nulls():
            line = frame.filter(pl.col("instant").is_null())["line"][0]
            cause = f"the stamp lies in the hour that {clock} skips in spring. {_CLOCK_HELP}"
            raise RefusedError(Problem(cause, line, matched.header.cell(matched.stamp[0]), sheet=self.table.sheet))
        if frame["repeat_s"].max():
            frame, crossed_once = settle_autumn_hour(frame)
            if crossed_once:
                self.notices.add(
                    f"{sensor.id} does not repeat the hour that {clock} repeats. {_CLOCK_HELP}", crossed_once
                )
        return Batch(sensor, frame[["instant", "value", "line"]])


def _with_clock(day: pl.Expr, clock: pl.Expr) -> pl.Expr:
    """A date and a time column as one stamp. The time may be `0815` or a spreadsheet's fraction of a day."""
    seconds = (clock.str.replace(",", ".").cast(pl.Float64, strict=False) * 86_400).round().cast(pl.Int64, strict=False)
    two = [part.cast(pl.String).str.zfill(2) for part in (seconds // 3600, seconds // 60 % 60, seconds % 60)]
    padded = clock.str.zfill(4)
    spelled = (
        pl.when(clock.str.contains(r"^0?[.,]\d+(e-\d+)?$"))
        .then(pl.concat_str(two, separator=":"))
        .when(clock.str.contains(r"^\d{1,4}$"))
        .then(padded.str.head(2) + ":" + padded.str.tail(2))
        .otherwise(clock)
    )
    return day + " " + spelled
