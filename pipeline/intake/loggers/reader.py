"""Reads a file of readings in pieces, as one frame of instant, value and line for each sensor."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from pipeline.base.text import fold, listed
from pipeline.intake.loggers.columns import LoggerColumns
from pipeline.intake.loggers.headers import names_of, require_unit, shared_column
from pipeline.intake.loggers.rows import RowScreen
from pipeline.intake.loggers.stamps import (
    StampError,
    in_utc,
    read_stamps,
    reset_days,
    settle_autumn_hour,
    with_midnights_moved,
)
from pipeline.intake.loggers.values import ValueCellError, good_rows, learn_numbers, read_values, screened, shows_opc
from pipeline.intake.problems import CellError, Notices, Problem, RefusedError, quoted
from pipeline.intake.tables.table import Table
from pipeline.intake.values.dates import DateReader
from pipeline.intake.values.marks import Role, decoded, how_to_ignore, number_code
from pipeline.intake.values.numbers import NumberReader
from pipeline.intake.values.spelling import SENSOR_UNIT_SPELLINGS, squash
from pipeline.intake.values.zones import Clock, clock_named, standard_offset_s
from pipeline.settings.plant import Instrument, Settings

FUTURE_SLACK = timedelta(hours=2)  # a logger's clock may run ahead, or on the other side of summer time
FUTURE = "set aside, because the stamp is in the future. Check the logger's clock"
_CLOCK_HELP = 'If the logger stays on standard time, set its `clock` in plant.toml, as in "Etc/GMT+6" for UTC−6'


@dataclass(frozen=True)
class SensorBatch:
    sensor: Instrument
    frame: pl.DataFrame  # instant (UTC), value (in the sensor's unit, null if invalid) and line


def _without_repeats(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """Return the rows that differ from the one above, and for each row of the whole its place among those."""
    one_column = rows.to_series() if rows.width == 1 else rows.to_struct()
    lengths = one_column.rle().struct.field("len").to_numpy()
    first_rows = np.cumsum(lengths) - lengths
    places = np.repeat(np.arange(len(lengths), dtype=np.uint32), lengths)
    return rows[first_rows], pl.Series(places)


class LoggerReader:
    def __init__(
        self, table: Table, matched: LoggerColumns, settings: Settings, notices: Notices, now: datetime
    ) -> None:
        self.table = table
        self.matched = matched
        self._settings = settings
        self.notices = notices
        self._latest_allowed = (now + FUTURE_SLACK).replace(tzinfo=None)
        orders = {sensor.date_order for sensor in matched.sensors} - {None}
        order = matched.date_order or (orders.pop() if len(orders) == 1 else settings.date_order)
        self.dates = DateReader(order, table.epoch, settings.zone, in_a_workbook=table.separator is None)
        self.dates.year_may_lead = matched.form == "HOBO"
        self.numbers = NumberReader(settings.decimal_mark, table.separator)
        self.rows = RowScreen(table, matched, notices)
        self.clocks = {sensor.id: self._clock(sensor, now) for sensor in matched.sensors}
        self.has_future_rows = False
        self.stamps_have_offsets = False
        self._shows_opc = False
        self._last_stamp: datetime | None = None
        self.invalid_causes: dict[str, set[str]] = defaultdict(set)
        self._latest_day: date | None = None
        self._unknown_tags: set[str] = set()

    @property
    def date_order(self) -> str | None:
        return self.dates.order

    @property
    def decimal_mark(self) -> str | None:
        return self.numbers.mark

    def _clock(self, sensor: Instrument, now: datetime) -> Clock:
        """Return the zone of stamps that have no offset: the file's own, or else the sensor's, or else the plant's."""
        if self.matched.clock is not None:
            return self.matched.clock
        if sensor.clock is None and self.matched.form == "NOAA LCD":  # local standard time all year
            return standard_offset_s(self._settings.zone, now)
        return sensor.clock or self._settings.timezone

    def pieces(self) -> Iterator[list[SensorBatch]]:
        """Yield the file piece by piece, each as one batch of readings for each sensor."""
        held = None
        for frame in self.table.frames(self.matched.header_rows[-1].last_line, self.matched.indexes, self.notices):
            frame = self.rows.whole_rows(frame)
            frame = self._stamped(frame) if held is None else pl.concat([held, self._stamped(frame)])
            # An autumn hour is told apart by row order, so it must not be split between two pieces.
            doubled = pl.any_horizontal(pl.col("^repeat_s .*$") > 0).fill_null(False)
            keep = frame.height
            if keep and frame.tail(1).select(doubled).item():
                keep = frame.select(((~doubled).arg_true().max() + 1).fill_null(0)).item()
            held = frame.slice(keep) if keep < frame.height else None
            yield self._batches(frame.head(keep))
        if held is not None:
            yield self._batches(held)
        self.rows.require_mostly_readable()
        if self.matched.ignored:
            self.notices.add(f"ignored the columns {listed(map(quoted, self.matched.ignored), 12)}")
        if self._unknown_tags:
            self.notices.add(f"ignored sensors that plant.toml does not have: {listed(sorted(self._unknown_tags))}")

    def _refusal(self, frame: pl.DataFrame, index: int, value: str, cause: str) -> RefusedError:
        texts = pl.col(str(index)).str.to_lowercase()
        rows = frame.filter(texts == value.lower())
        if rows.is_empty():
            rows = frame.filter(texts.str.contains(value.lower(), literal=True))
        line, value = rows.select("line", str(index)).row(0) if rows.height else (None, value)
        return RefusedError(
            Problem(cause=cause, line=line, column=self.matched.header.cell(index), value=value, sheet=self.table.sheet)
        )

    def _stamped(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Return the rows that have a believable stamp, with `instant` and `repeat_s` for each clock."""
        matched = self.matched
        if frame[str(matched.stamp[-1])].has_nulls():  # as below the end of one sensor's own time column
            read_columns = map(str, (matched.stamp[-1], *matched.columns.values()))
            frame = frame.filter(pl.any_horizontal(pl.col(list(dict.fromkeys(read_columns))).is_not_null()))
        parts = frame.select(*map(str, (*matched.stamp, *matched.marks("am_pm")[:1], *matched.marks("zone")[:1])))
        # In the long form a stamp stands once for each sensor, and is read once.
        spread = None
        if matched.form == "long":
            parts, spread = _without_repeats(parts)
        stamps = self._read_stamps(frame, parts)
        self.stamps_have_offsets |= stamps["offset_s"].count() > 0
        resets = reset_days(stamps["local"], self._latest_day)
        columns = [stamps["local"]]
        for clock_name in set(self.clocks.values()):
            for column in in_utc(stamps, clock_name):
                columns.append(column.alias(f"{column.name} {clock_name}"))  # such as `instant UTC`
        stamped = pl.DataFrame(columns)
        row_count = frame.height
        frame = self.rows.stamped_rows(frame.hstack(stamped if spread is None else stamped[spread]))
        for first, last in resets:
            reset = pl.col("local").dt.date().is_between(first, last)
            frame = self.rows.set_aside(frame, reset, f"set aside, because the clock was reset to {first}")
        future = pl.all_horizontal(pl.col("^instant .*$") > self._latest_allowed).fill_null(False)
        if stamped.select(future.any()).item():
            believable = self.rows.set_aside(frame, future, FUTURE)
            self.has_future_rows |= believable.height < frame.height
            frame = believable
        believed = stamped if frame.height == row_count else frame  # the former has each stamp only once
        if isinstance(latest := believed["local"].max(), datetime):
            self._latest_day = latest.date()
        return frame[[name for name in frame.columns if name != "local"]]

    def _read_stamps(self, frame: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
        matched = self.matched
        texts = [parts[str(index)] for index in self.matched.stamp]
        for index in matched.marks("am_pm")[:1]:
            texts[-1] = texts[-1] + " " + parts[str(index)].fill_null("")
        try:
            stamps = read_stamps(texts[0], self.dates, texts[1] if len(texts) > 1 else None)
        except StampError as error:
            raise self._refusal(frame, matched.stamp[0], error.value, error.cause) from None
        for index in matched.marks("zone")[:1]:
            zones = parts[str(index)].zip_with(stamps["local"].is_not_null(), parts[str(index)].clear(parts.height))
            offsets = {text: self._offset_s(frame, index, text) for text in zones.drop_nulls().unique()}
            stated_offsets = zones.replace_strict(offsets, default=None, return_dtype=pl.Int64)
            stamps = stamps.with_columns(pl.col("offset_s").fill_null(stated_offsets))
        local, moved = with_midnights_moved(stamps["local"], self._last_stamp)
        self._last_stamp = local[-1] if len(local) else self._last_stamp
        if moved:
            self.notices.add("read midnight, written under the day that was ending, as that day's end")
        return stamps.with_columns(local)

    def _offset_s(self, frame: pl.DataFrame, index: int, text: str) -> int | None:
        try:
            clock = clock_named(decoded(text, self.matched.header.cell(index), self._settings), self._settings.zone)
            if isinstance(clock, str) and set(self.clocks.values()) != {clock}:
                raise CellError("is not the zone of the rows above it. Split the file there")
        except CellError as error:
            raise self._refusal(frame, index, text, str(error)) from None
        return clock if isinstance(clock, int) else None

    def _good(self, sensor: Instrument, rows: pl.DataFrame, index: int) -> pl.Series:
        header = self.matched.header.cell(index)
        convention = "opc" if "opc" in header.lower() else sensor.quality or self._settings.quality
        try:
            return good_rows(
                rows[str(index)], header, convention or ("opc" if self._shows_opc else None), self._settings
            )
        except ValueCellError as error:
            raise self._refusal(rows, index, error.value, error.cause) from None

    def _require_values_as_set_up(self, sensor: Instrument, rows: pl.DataFrame) -> None:
        """Refuse a file in which a column beside the values gives them another unit, a multiplier or several meanings.

        A unit in a header is checked in `headers.py`.
        """
        roles: tuple[Role, ...] = ("unit", "multiplier", "analyte")
        for role in roles:
            for index in self.matched.marks(role, sensor.id):
                self._require_a_harmless_column(sensor, rows, role, index)

    def _require_a_harmless_column(self, sensor: Instrument, rows: pl.DataFrame, role: Role, index: int) -> None:
        header = self.matched.header.cell(index)
        cells = rows.select(str(index), "line").drop_nulls().unique(str(index), keep="first", maintain_order=True)
        for position, (text, line) in enumerate(cells.rows()):
            stated = decoded(text, header, self._settings)
            if role == "unit":
                require_unit(sensor, stated, line, header, self.table.sheet)
                is_harmless = squash(stated) in ("", *SENSOR_UNIT_SPELLINGS)
            elif role == "multiplier":
                is_harmless = number_code(stated) == 1
            else:
                is_harmless = position == 0  # a sensor measures one thing, whatever the file calls it
            if not is_harmless:
                cause = f"may change what {sensor.id}'s value means. Export it without, or {how_to_ignore(header)}"
                raise RefusedError(Problem(cause=cause, line=line, column=header, value=text, sheet=self.table.sheet))

    def _batches(self, frame: pl.DataFrame) -> list[SensorBatch]:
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
        # One sensor may be bad throughout, so the convention is learned from every status cell of the file.
        statuses = {
            position
            for (role, _), extra in self.matched.extra_columns.items()
            if role == "status"
            for position in extra
        }
        self._shows_opc = self._shows_opc or any(shows_opc(frame[str(index)].unique()) for index in statuses)
        if self.matched.sensor_column is None:
            return [self._batch(sensor, frame) for sensor in self.matched.sensors]
        return [self._batch(sensor, rows) for sensor, rows in self._by_sensor(frame, self.matched.sensor_column)]

    def _by_sensor(self, frame: pl.DataFrame, index: int) -> Iterator[tuple[Instrument, pl.DataFrame]]:
        found: dict[Instrument, list[pl.DataFrame]] = {}
        texts = {str(position) for position in (*self.matched.stamp, *self.matched.columns.values())}
        tags = frame[str(index)].fill_null("")
        known = {tag: sensor for tag in tags.unique() if (sensor := self._sensor_named(tag, frame, index))}
        known_tags = tags.cast(pl.Enum(list(known)), strict=False)  # rows are parted twice as fast by this as by text
        others = [frame[name] for name in frame.columns if name not in texts and name != tags.name]
        rows = pl.DataFrame([known_tags, *others]).rechunk()
        if known_tags.has_nulls():
            rows = rows.drop_nulls(tags.name)
        for (tag,), part in rows.partition_by(str(index), as_dict=True, include_key=False).items():
            found.setdefault(known[str(tag)], []).append(part)
        for sensor, parts in found.items():
            yield sensor, parts[0] if len(parts) == 1 else pl.concat(parts).sort("line")

    def _sensor_named(self, tag: str, frame: pl.DataFrame, index: int) -> Instrument | None:
        name = fold(tag.strip(" \"'"))
        fits = [sensor for sensor in self.matched.sensors if name in names_of(sensor, self._settings)]
        fits = [sensor for sensor in fits if fold(sensor.column or sensor.id) == name] or fits
        if len(fits) > 1:
            cause = re.sub("^it ", "", shared_column(fits[0].id, fits[1].id))
            raise self._refusal(frame, index, tag, cause)
        if not fits and len(self._unknown_tags) < 1000:
            self._unknown_tags.add(quoted(tag))
        return fits[0] if fits else None

    def _batch(self, sensor: Instrument, rows: pl.DataFrame) -> SensorBatch:
        clock = self.clocks[sensor.id]
        matched = self.matched
        self._require_values_as_set_up(sensor, rows)
        read = rows[f"value {matched.columns[sensor.id]}"]
        values = screened(read, sensor)
        causes = self.invalid_causes[sensor.id]
        if read.has_nulls():
            causes.add("blank or not a number")
        if values.count() < read.count():
            causes.add("NAN or error codes")
        for index in matched.marks("status", sensor.id):
            good = self._good(sensor, rows, index)
            values = values.set(~good, None)
            if not good.all():
                causes.add(f"marked bad in {quoted(matched.header.cell(index))}")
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
        return SensorBatch(sensor, frame[["instant", "value", "line"]])
