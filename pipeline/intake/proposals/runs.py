"""Proposes how to read the field sheets of cassette runs: a form for each run, or a register with a record for each."""

import re
from itertools import pairwise
from statistics import median
from typing import Any

from expectations.readings import PRESSURE_INHG
from pipeline.intake.proposals.drafts import Draft, all_of
from pipeline.intake.proposals.evidence import Evidence, Spot, first_of, preferring
from pipeline.intake.proposals.naming import run_label_among
from pipeline.intake.tabs.cells import Cell, pattern_of
from pipeline.intake.tabs.tables import FormTable
from pipeline.intake.values.dates import split_stamp
from pipeline.intake.words.vocabulary import words_in

# No other unit gives a barometer's reading in these ranges.
_BAROMETER_UNITS = {"inHg": (24, 32), "kPa": (80, 110), "hPa": (880, 1100)}
LEAST_VACUUM_INHG = 0.3
_NOT_OF_THE_RUN = ("calibration", "due", "person", "reported", "received", "analyzed", "lab", "previous")


def propose_run(evidence: Evidence) -> Draft | None:
    """Return the draft for a page's runs, or None if it has no gas meter readings."""
    register = next((table for table in evidence.tables if _is_a_register(table, evidence)), None)
    return _RunProposer(evidence, register).propose()


def _is_a_volume(spot: Spot) -> bool:
    if spot.shape != "number" or spot.is_called("corrected", "temperature", "factor", "leak", "limit", "budget"):
        return False
    if spot.is_called("extract") and (spot.is_in("ml") or not spot.unit) and not spot.is_called("end"):
        return False
    return spot.is_in("ft3") if spot.unit else spot.has("meter") and spot.is_called("reading", "start", "end", "volume")


def _is_a_register(table: FormTable, evidence: Evidence) -> bool:
    """Return whether each record of a table has a run's two meter readings, or its volume, and its dates."""
    spots = evidence.spots(table)
    moments = {spot.moment for spot in spots if _is_a_volume(spot)}
    dates = [spot for spot in spots if spot.shape == "date" and not spot.is_called(*_NOT_OF_THE_RUN)]
    has_its_own_start = any(spot.shape == "date" and spot.moment == "start" for spot in evidence.labels)
    if has_its_own_start and not any(spot.moment == "start" for spot in dates):
        return False
    has_two_dates = {spot.moment for spot in dates} >= {"start", "end"}
    return bool(dates) and (moments >= {"start", "end"} or (bool(moments) and has_two_dates))


class _RunProposer:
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
        self._take_others()
        self.draft.take_status(self.single)
        order = ("run_label", "source", "start", "end", "meter_id")
        self.draft.columns = {
            name: self.draft.columns[name] for name in (*order, *self.draft.columns) if name in self.draft.columns
        }
        return self.draft

    def _take_meter_readings(self) -> bool:
        """Pick the gas meter's first and last readings, or ask for them. Return False if the form has no meter."""
        volumes = [spot for spot in self.single if _is_a_volume(spot)]
        ends = {
            moment: preferring(
                [spot for spot in volumes if spot.moment == moment], lambda spot: spot.has("meter", "reading")
            )
            for moment in ("start", "end")
        }
        series = [spot for spot in self.series if _is_a_volume(spot) and len(spot.numbers) > 1]
        climbing = preferring(
            [spot for spot in series if not spot.moment and _only_climbs(spot)],
            lambda spot: spot.has("reading"),
            lambda spot: spot.has("meter"),
        )
        climbing = [
            spot for spot in climbing if spot.has("reading", "meter") or not _is_of_cassettes(spot, self.evidence)
        ]
        net = first_of(
            preferring([spot for spot in volumes if not spot.moment], lambda spot: spot.has("net", "total", "sampled"))
        )
        pairs = [[spot for spot in series if spot.moment == moment] for moment in ("start", "end")]
        if all(ends.values()) and not (climbing and self._is_a_label_in_a_table(ends["start"][0])):
            self.draft.take("meter_start", ends["start"][0])
            self.draft.take("meter_end", ends["end"][0])
            self._take_net_volume(net, ends["start"][0].numbers[:1], ends["end"][0].numbers[:1])
        elif climbing:
            reading = max(climbing, key=lambda spot: max(spot.numbers))
            self.readings = reading.table
            self.runs_backwards = reading.numbers[0] > reading.numbers[-1]
            self.draft.take("meter_start", reading, self._summary("start"))
            self.draft.take("meter_end", reading, self._summary("end"))
            self._take_net_volume(
                net if net in self.evidence.labels else None, [min(reading.numbers)], [max(reading.numbers)]
            )
        elif all(pairs):
            self._take_pairs_of_readings(pairs[0][0], pairs[1][0])
        elif net and self._is_the_only_volume(net, volumes):
            self.draft.columns["meter_start"] = {"value": "0", "unit": net.unit or "ft3"}
            self.draft.take("meter_end", net)
        elif self._mentions_cassettes() and any(
            spot.moment == "start" and spot.shape == "date" for spot in self.single
        ):
            numbers = [spot for spot in (*self.single, *self.series) if spot.shape == "number"]
            self.draft.ask("meter_start", "Where is the gas meter's first reading?", numbers)
            self.draft.ask("meter_end", "Where is the gas meter's last reading?", numbers)
        else:
            return False
        return True

    def _is_a_label_in_a_table(self, spot: Spot) -> bool:
        return spot.table is None and spot not in self.evidence.labels

    def _is_the_only_volume(self, net: Spot, volumes: list[Spot]) -> bool:
        """Return whether a form gives what the meter measured, and no reading that this could be mistaken for."""
        is_named_so = net.has("meter", "sampled", "net", "total") and not net.has("reading")
        return is_named_so and len(volumes) == 1 and self._mentions_cassettes()

    def _mentions_cassettes(self) -> bool:
        return any(spot.has("leak") for spot in (*self.single, *self.series))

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
        day = self._at_moment(moment, [spot for spot in (*self.single, *self.series) if spot.shape == "date"])
        clock = self._at_moment(moment, [spot for spot in (*self.single, *self.series) if _holds_times(spot)])
        if self.register and (day is None or clock is None):
            day, clock = self._by_their_order(moment) or (day, clock)
        if day is None and moment == "start":
            plain = [
                spot
                for spot in self.single
                if spot.shape == "date" and not spot.has(*_NOT_OF_THE_RUN) and not spot.moment
            ]
            day = first_of(preferring(plain, lambda spot: spot.has("run", "sampled", "sample")))
        has_its_time = day is not None and day.share(lambda text: split_stamp(text)[1] not in ("", "00:00:00")) > 0.5
        if day is None or not (has_its_time or clock):
            self.draft.ask(
                moment, question, [spot for spot in (*self.single, *self.series) if spot.shape in ("date", "time")]
            )
            return
        parts = [day] if has_its_time or clock is None else [day, clock]
        picks = [spot.pick("" if spot in self.single else self._summary(moment)) for spot in parts]
        self.draft.columns[moment] = picks[0] if len(picks) == 1 else picks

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
            if spot in self.series and not spot.moment and not _is_of_cassettes(spot, self.evidence)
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
        spots = [spot for spot in self.single if spot.shape in ("code", "word") and not spot.has("remark")]
        naming = [
            spot for spot in spots if spot.share(lambda text: self.evidence.names.instrument(text) in meters) > 0.5
        ]
        patterns = {pattern_of(Cell(meter)) for meter in meters}
        alike = [spot for spot in spots if spot.has("meter") and pattern_of(spot.cells[0]) in patterns]
        self.draft.take("meter_id", first_of(naming or alike))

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
        return [spot for spot in (*self.single, *self.series) if spot.shape == "number" and not spot.is_called("limit")]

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

    def _take_others(self) -> None:
        of_the_run = [
            spot for spot in self._numbers() if is_a_vacuum(spot) and not is_of_the_leak_check(spot, self.evidence)
        ]
        self._with_all_its_values(
            "max_vacuum",
            preferring(of_the_run, lambda spot: spot in self.series, lambda spot: spot.is_called("highest")),
            "highest",
        )
        self._with_all_its_values(
            "orifice_dh",
            [
                spot
                for spot in self._numbers()
                if spot.is_called("orifice") and spot.is_in("inh2o") and "@" not in spot.name
            ],
            "mean",
        )
        downtimes = [
            spot
            for spot in (*self.single, *self.series)
            if spot.is_called("downtime") and spot.shape in ("number", "nothing")
        ]
        self._with_all_its_values("downtime", [spot for spot in downtimes if spot.unit or spot.cells][:1], "sum")
        if downtimes and not downtimes[0].unit and "minutes" in words_in(downtimes[0].name):
            self.draft.columns["downtime"] = with_unit(self.draft.columns["downtime"], "min")
        rooms = {room.id.lower() for source in self.evidence.settings.sources for room in source.rooms_ever}
        self.draft.take(
            "room", first_of([spot for spot in self.single if spot.share(lambda text: text.lower() in rooms) > 0.5])
        )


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


def is_a_vacuum(spot: Spot) -> bool:
    """Return whether a figure is a vacuum: by its name, or as a pressure that is too low for a barometer's."""
    if spot.shape != "number" or spot.is_called("barometer", "orifice", "limit", "stack"):
        return False
    size = spot.size("inhg")
    if size is None:
        return spot.is_called("vacuum") and not spot.unit
    return spot.is_called("vacuum", "leak") or LEAST_VACUUM_INHG < abs(size) < PRESSURE_INHG[0]


def is_of_the_leak_check(spot: Spot, evidence: Evidence) -> bool:
    """Return whether a vacuum is that of the leak check, and not the pump's during the run."""
    is_of_a_test = bool({"test", "check"} & set(words_in(spot.named.layers[-1]))) and not spot.is_called("highest")
    if spot.is_called("leak", "check") or (is_of_a_test and "during" not in words_in(spot.named.name)):
        return True
    in_its_table = evidence.spots(spot.table) if spot.table else []
    is_the_only_one = sum(map(is_a_vacuum, in_its_table)) == 1 and not any(map(_is_a_volume, in_its_table))
    if is_the_only_one and not spot.is_called("highest") and sum(other.has("leak") for other in in_its_table) > 3:
        return True
    if spot.is_called("highest", "run", "sampled") and not spot.is_called("after"):
        return False
    if spot.has("leak") or spot.is_called("run", "after"):
        return True
    beside = evidence.spots(spot.table) if spot.table and _is_of_cassettes(spot, evidence) else []
    others = [other for other in beside if other is not spot and other.has("vacuum") and other.numbers]
    return any(other.has("leak") for other in beside) and not any(other.has("leak") for other in others)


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


def _is_of_cassettes(spot: Spot, evidence: Evidence) -> bool:
    beside = evidence.spots(spot.table) if spot.table else []
    return any(other.is_called("cassette", "position") and not other.unit for other in beside[:3])
