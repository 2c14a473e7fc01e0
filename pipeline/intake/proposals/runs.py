"""Proposes how to read the field sheets of cassette runs: a form for each run, or a register with a record for each."""

import re
from itertools import pairwise
from statistics import median
from typing import Any

from expectations.readings import PRESSURE_INHG
from pipeline.intake.proposals.drafts import Draft, all_of
from pipeline.intake.proposals.evidence import Evidence, Spot, first_of, of_shape, preferring
from pipeline.intake.proposals.gauges import is_a_vacuum, is_a_volume, is_of_cassettes, is_of_the_leak_check
from pipeline.intake.proposals.naming import run_label_among
from pipeline.intake.tabs.cells import Cell, pattern_of
from pipeline.intake.tabs.tables import FormTable
from pipeline.intake.values.dates import split_stamp
from pipeline.intake.words.vocabulary import words_in

# No other unit gives a barometer's reading in these ranges.
_BAROMETER_UNITS = {"inHg": (24, 32), "kPa": (80, 110), "hPa": (880, 1100)}
_NOT_OF_THE_RUN = ("calibration", "due", "person", "reported", "received", "analyzed", "lab", "previous")


def propose_run(evidence: Evidence) -> Draft | None:
    """Return the draft for a page's runs, or None if it has no gas meter readings."""
    register = next((table for table in evidence.tables if _is_a_register(table, evidence)), None)
    return _RunProposer(evidence, register).propose()


def _is_a_register(table: FormTable, evidence: Evidence) -> bool:
    """Return whether each record of a table has a run's two meter readings, or its volume, and its dates."""
    spots = evidence.spots(table)
    moments = {spot.moment for spot in spots if is_a_volume(spot)}
    dates = [spot for spot in spots if spot.shape == "date" and not spot.is_called(*_NOT_OF_THE_RUN)]
    has_its_own_start = any(spot.shape == "date" and spot.moment == "start" for spot in evidence.labels)
    if has_its_own_start and not any(spot.moment == "start" for spot in dates):
        return False
    has_two_dates = {spot.moment for spot in dates} >= {"start", "end"}
    return bool(dates) and (moments >= {"start", "end"} or (bool(moments) and has_two_dates))


def _at(moment: str, spots: list[Spot]) -> list[Spot]:
    """Return the spots that are named for the `start` or the `end`, or with '' those that are named for neither."""
    return [spot for spot in spots if spot.moment == moment]


def _reading_at(moment: str, volumes: list[Spot]) -> Spot | None:
    return first_of(preferring(_at(moment, volumes), lambda spot: spot.has("meter", "reading")))


def _net_volume_among(volumes: list[Spot]) -> Spot | None:
    return first_of(preferring(_at("", volumes), lambda spot: spot.has("net", "total", "sampled")))


def _has_a_time_of_day(text: str) -> bool:
    return split_stamp(text)[1] not in ("", "00:00:00")


class _RunProposer:
    """Chooses a run's facts among spots. `single` spots have one value for a run, and `series` have several."""

    def __init__(self, evidence: Evidence, register: FormTable | None) -> None:
        self.evidence = evidence
        self.register = register
        self.draft = Draft("runs", evidence.page, register)
        tables = [table for table in evidence.tables if len(table.data) > 1 and register is None]
        self.single = [
            *(evidence.spots(register) if register else []),
            *evidence.labels_outside([register] if register else []),
        ]
        self.series = [spot for table in tables for spot in evidence.spots(table) if spot.cells]
        self.readings: FormTable | None = None  # the table of the meter's readings, where there is one
        self.runs_backwards = False  # its last reading stands first

    @property
    def every(self) -> list[Spot]:
        return [*self.single, *self.series]

    def propose(self) -> Draft | None:
        if not self._take_meter_readings():
            return None
        if self.readings:
            lines = {line.number for line in self.readings.area.body}
            self.single = [
                spot
                for spot in self.single
                if not spot.cells or spot.cells[0].line not in lines or spot in self.evidence.labels
            ]
        self._take_label()
        self.draft.columns["source"] = self.evidence.source_pick(self.single)
        self._take_time("start", "When did the run start?")
        self._take_time("end", "When did the run end?")
        self._take_meter_id()
        self._take_meter_temperature()
        self._take_barometer()
        self._take_highest_vacuum()
        self._take_orifice_pressure()
        self._take_downtime()
        self._take_room()
        self.draft.take_status(self.single)
        order = ("run_label", "source", "start", "end", "meter_id")
        self.draft.columns = {
            name: self.draft.columns[name] for name in (*order, *self.draft.columns) if name in self.draft.columns
        }
        return self.draft

    def _take_meter_readings(self) -> bool:
        """Pick the gas meter's first and last readings, or ask for them. Return False if the form has no meter."""
        volumes = [spot for spot in self.single if is_a_volume(spot)]
        first = _reading_at("start", volumes)
        last = _reading_at("end", volumes)
        net = _net_volume_among(volumes)

        columns = [spot for spot in self.series if is_a_volume(spot) and len(spot.numbers) > 1]
        log = self._log_of_readings(columns)
        firsts = first_of(_at("start", columns))
        lasts = first_of(_at("end", columns))

        if first and last and not (log and self._is_a_label_in_a_table(first)):
            self.draft.take("meter_start", first)
            self.draft.take("meter_end", last)
            self._take_net_volume(net, first.numbers[:1], last.numbers[:1])
        elif log:
            self._take_log_of_readings(log, net)
        elif firsts and lasts:
            self._take_pairs_of_readings(firsts, lasts)
        elif net and self._is_the_only_volume(net, volumes):
            self.draft.columns["meter_start"] = {"value": "0", "unit": net.unit or "ft3"}
            self.draft.take("meter_end", net)
        elif self._mentions_cassettes() and _at("start", of_shape(self.single, "date")):
            numbers = of_shape(self.every, "number")
            self.draft.ask("meter_start", "Where is the gas meter's first reading?", numbers)
            self.draft.ask("meter_end", "Where is the gas meter's last reading?", numbers)
        else:
            return False
        return True

    def _log_of_readings(self, columns: list[Spot]) -> Spot | None:
        """Return the column in which the meter was read time after time, if there is one."""
        climbing = [spot for spot in _at("", columns) if _only_climbs(spot)]
        climbing = preferring(climbing, lambda spot: spot.has("reading"), lambda spot: spot.has("meter"))
        logs = [spot for spot in climbing if spot.has("reading", "meter") or not is_of_cassettes(spot, self.evidence)]
        return max(logs, key=lambda spot: max(spot.numbers), default=None)

    def _take_log_of_readings(self, log: Spot, net: Spot | None) -> None:
        self.readings = log.table
        self.runs_backwards = log.numbers[0] > log.numbers[-1]
        self.draft.take("meter_start", log, self._summary("start"))
        self.draft.take("meter_end", log, self._summary("end"))
        if net in self.evidence.labels:
            self._take_net_volume(net, [min(log.numbers)], [max(log.numbers)])

    def _is_a_label_in_a_table(self, spot: Spot) -> bool:
        return spot.table is None and spot not in self.evidence.labels

    def _is_the_only_volume(self, net: Spot, volumes: list[Spot]) -> bool:
        """Return whether a form gives what the meter measured, and no reading that this could be mistaken for."""
        is_named_so = net.has("meter", "sampled", "net", "total") and not net.has("reading")
        return is_named_so and len(volumes) == 1 and self._mentions_cassettes()

    def _mentions_cassettes(self) -> bool:
        return any(spot.has("leak") for spot in self.every)

    def _take_pairs_of_readings(self, start: Spot, end: Spot) -> None:
        """Rows with a first and a last reading each are one meter's shifts, or the cassettes' own meters."""
        self.readings = start.table
        are_shifts = all(
            abs(first - last) <= 0.01 * abs(last - before)
            for before, last, first in zip(start.numbers, end.numbers, start.numbers[1:], strict=False)
        )
        is_one_meter = are_shifts or len(start.distinct) == 1
        self.draft.take("meter_start", start, "first" if is_one_meter else "sum")
        self.draft.take("meter_end", end, "last" if is_one_meter else "sum")

    def _take_net_volume(self, net: Spot | None, start: list[float], end: list[float]) -> None:
        """Pick the form's own difference as a check, if it is one."""
        if net and net.numbers and start and end and abs(net.numbers[0] - (end[0] - start[0])) < 0.002 * net.numbers[0]:
            self.draft.take("net_volume", net)

    def _summary(self, moment: str) -> str:
        return "first" if (moment == "start") != self.runs_backwards else "last"

    def _take_label(self) -> None:
        codes = [
            spot
            for spot in self.single
            if spot.is_called("sample", "sampled") and not spot.is_called("person", "meter", "position")
        ]
        codes = [spot for spot in codes if spot.shape == "code" and len(spot.distinct) == len(spot.texts)]
        codes = [
            spot
            for spot in codes
            if sum(map(str.isdigit, spot.texts[0])) > 2 and not spot.is_called("cassette", "blank", "field_blank")
        ]
        label = run_label_among(self.single)
        if len(codes) == 1 and not (label and sum(map(str.isdigit, label.texts[0])) > 2):
            label = codes[0]
        if label is None and self.register:
            label = first_of([spot for spot in self.evidence.spots(self.register) if self._is_a_runs_own_code(spot)])
        self.draft.columns["run_label"] = label.pick(repeat=label.has_gaps) if label else {"around": "run"}

    def _is_a_runs_own_code(self, spot: Spot) -> bool:
        is_unique = len(spot.distinct) == len(spot.texts) == len(self.register.data if self.register else ()) > 1
        is_of_something_else = spot.share(self.evidence.names.instrument) or spot.terms - {"id"}
        return spot.shape == "code" and is_unique and not is_of_something_else

    def _take_time(self, moment: str, question: str) -> None:
        """Pick a date and a time of day: labelled for this moment, or else the first or the last of the readings'."""
        day, clock = self._day_and_clock(moment)
        if day and day.share(_has_a_time_of_day) > 0.5:
            self.draft.columns[moment] = self._pick_at(moment, day)
        elif day and clock:
            self.draft.columns[moment] = [self._pick_at(moment, day), self._pick_at(moment, clock)]
        else:
            self.draft.ask(moment, question, of_shape(self.every, "date", "time"))

    def _day_and_clock(self, moment: str) -> tuple[Spot | None, Spot | None]:
        day = self._at_moment(moment, of_shape(self.every, "date"))
        clock = self._at_moment(moment, [spot for spot in self.every if _holds_times(spot)])
        if self.register and (day is None or clock is None):
            day, clock = self._by_their_order(moment) or (day, clock)
        if day is None and moment == "start":
            plain_dates = _at("", of_shape(self.single, "date"))
            of_the_run = [spot for spot in plain_dates if not spot.has(*_NOT_OF_THE_RUN)]
            day = first_of(preferring(of_the_run, lambda spot: spot.has("run", "sampled", "sample")))
        return day, clock

    def _pick_at(self, moment: str, spot: Spot) -> Any:
        return spot.pick() if spot in self.single else spot.pick(self._summary(moment))

    def _by_their_order(self, moment: str) -> tuple[Spot, Spot | None] | None:
        """Return a register's date and time for a moment, where it has just two dates and one is always the later."""
        spots = self.evidence.spots(self.register) if self.register else []
        days = [spot for spot in spots if spot.shape == "date" and not spot.is_called(*_NOT_OF_THE_RUN)]
        if len(days) != 2 or not all(re.match(r"\d{4}-", text) for spot in days for text in spot.texts):
            return None
        if not all(first < second for first, second in zip(days[0].texts, days[1].texts, strict=False)):
            return None
        day = days[0] if moment == "start" else days[1]
        following = spots[day.field.index + 1 : day.field.index + 2]
        return day, first_of([spot for spot in following if _holds_times(spot)])

    def _at_moment(self, moment: str, spots: list[Spot]) -> Spot | None:
        spots = [spot for spot in spots if not spot.is_called(*_NOT_OF_THE_RUN, "leak", "duration", "downtime")]
        labelled = [spot for spot in spots if spot.moment == moment]
        in_series = [
            spot
            for spot in spots
            if spot in self.series and not spot.moment and not is_of_cassettes(spot, self.evidence)
        ]
        in_series = preferring(in_series, lambda spot: spot.table is self.readings)
        return first_of(
            preferring(
                labelled, lambda spot: spot in self.single, lambda spot: spot.has("run", "sampled", "date", "time")
            )
            or in_series
        )

    def _take_meter_id(self) -> None:
        meters = [instrument.id for instrument in self.evidence.settings.instruments if instrument.kind == "gas_meter"]
        spots = [spot for spot in self.single if spot.is_worded and not spot.has("remark")]
        patterns = {pattern_of(Cell(meter)) for meter in meters}
        alike = [spot for spot in spots if spot.has("meter") and pattern_of(spot.cells[0]) in patterns]
        self.draft.take("meter_id", first_of(self._naming(meters, spots) or alike))
        if "meter_id" not in self.draft.columns:
            # A column may name the meter of each row. `layouts/own_meters.py` reads its other rows.
            columns = [spot for spot in self.series if spot.table is self.readings and spot.is_worded]
            self.draft.take("meter_id", first_of(self._naming(meters, columns)), "first")

    def _naming(self, meters: list[str], spots: list[Spot]) -> list[Spot]:
        """Return the spots whose texts are mostly the names of these gas meters."""
        names = self.evidence.names
        return [spot for spot in spots if spot.share(lambda text: names.instrument(text) in meters) > 0.5]

    def _with_all_its_values(self, name: str, spots: list[Spot], how: str) -> None:
        """Pick the mean or the highest of several readings. The form's own is used only where they are not there."""
        spots = preferring(
            spots,
            lambda spot: not spot.is_called("mean"),
            lambda spot: spot in self.series or spot in self.evidence.labels or spot.table,
        )
        if spots:
            self.draft.columns[name] = all_of(spots, how, self.register)

    def _numbers(self) -> list[Spot]:
        return [spot for spot in self.every if spot.shape == "number" and not spot.is_called("limit")]

    def _take_meter_temperature(self) -> None:
        spots = [
            spot for spot in self._numbers() if spot.is_in("f") or (spot.is_called("temperature") and not spot.unit)
        ]
        of_the_meter = [spot for spot in spots if _may_be_at_the_meter(spot)]
        of_the_meter = preferring(
            of_the_meter,
            lambda spot: spot.is_called("meter"),
            lambda spot: spot.has("meter") or (spot.table and spot.table is self.readings),
        )
        if of_the_meter:
            self._with_all_its_values("meter_temp", of_the_meter, "mean")
        else:
            self.draft.ask("meter_temp", "Where is the gas meter's temperature?", spots or self._numbers())

    def _take_barometer(self) -> None:
        low, high = PRESSURE_INHG
        spots = [spot for spot in self._numbers() if not spot.is_called("vacuum", "leak", "standard", "orifice")]
        in_range = [spot for spot in spots if low <= (spot.size("inhg") or 0) <= high]
        called_so = [spot for spot in spots if spot.is_called("barometer") and spot.numbers]
        chosen = preferring(in_range, lambda spot: spot.has("barometer")) or called_so
        self._with_all_its_values("barometer", chosen, "mean")
        if chosen and not chosen[0].unit:
            size = median(chosen[0].numbers)
            unit = next((unit for unit, (low, high) in _BAROMETER_UNITS.items() if low <= size <= high), "")
            self.draft.columns["barometer"] = with_unit(self.draft.columns["barometer"], unit)

    def _take_highest_vacuum(self) -> None:
        vacuums = [spot for spot in self._numbers() if is_a_vacuum(spot)]
        of_the_run = [spot for spot in vacuums if not is_of_the_leak_check(spot, self.evidence)]
        chosen = preferring(of_the_run, lambda spot: spot in self.series, lambda spot: spot.is_called("highest"))
        self._with_all_its_values("max_vacuum", chosen, "highest")

    def _take_orifice_pressure(self) -> None:
        """`ΔH@` is the orifice's constant, and no reading."""
        pressures = [spot for spot in self._numbers() if spot.is_called("orifice") and spot.is_in("inh2o")]
        readings = [spot for spot in pressures if "@" not in spot.name]
        self._with_all_its_values("orifice_dh", readings, "mean")

    def _take_downtime(self) -> None:
        downtimes = [spot for spot in of_shape(self.every, "number", "nothing") if spot.is_called("downtime")]
        usable = [spot for spot in downtimes if spot.unit or spot.cells]
        if not usable:
            return
        self._with_all_its_values("downtime", usable[:1], "sum")
        if not downtimes[0].unit and "minutes" in words_in(downtimes[0].name):
            self.draft.columns["downtime"] = with_unit(self.draft.columns["downtime"], "min")

    def _take_room(self) -> None:
        rooms = {room.id.lower() for source in self.evidence.settings.sources for room in source.rooms_ever}
        naming = [spot for spot in self.single if spot.share(lambda text: text.lower() in rooms) > 0.5]
        self.draft.take("room", first_of(naming))


def _may_be_at_the_meter(temperature: Spot) -> bool:
    if temperature.is_called("ambient"):
        return False
    if temperature.is_called("meter"):
        return True
    is_of_a_stack = temperature.is_called("stack") and not temperature.is_called("outlet")
    return not (is_of_a_stack or temperature.is_called("roof", "corrected", "standard"))


def with_unit(pick: Any, unit: str) -> Any:
    as_a_table = {"column": pick} if isinstance(pick, str) else pick
    return as_a_table | {"unit": unit} if unit else pick


def _holds_times(spot: Spot) -> bool:
    in_figures = spot.share(lambda text: text.replace(".", "").replace(",", "").isdigit() and 3 <= len(text) <= 5) > 0.8
    return spot.shape == "time" or (
        spot.is_called("time")
        and in_figures
        and not spot.is_called("total", "net")
        and (bool(spot.moment) or not spot.is_in("min"))
    )


def _only_climbs(spot: Spot) -> bool:
    steps = [later - earlier for earlier, later in pairwise(spot.numbers)]
    return all(step > 0 for step in steps) or all(step < 0 for step in steps)
