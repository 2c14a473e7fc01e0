"""Teaches a logger's or a historian's file. Its layout only says what each header and each tag means."""

import re
from pathlib import PurePath

from pipeline.base.text import fold
from pipeline.intake.layouts.form import Form, FormTab
from pipeline.intake.loggers.headers import is_logger_column, names_of
from pipeline.intake.loggers.logger_contents import LoggerContents, Signal, first_table, signals_in
from pipeline.intake.problems import quoted
from pipeline.intake.tables.addresses import ranges_in
from pipeline.intake.tabs.tables import Field
from pipeline.intake.teaching.lesson import Ask, Lesson, TaughtTable, TeachingError
from pipeline.intake.teaching.pointing import hits_in
from pipeline.intake.values.marks import IGNORE
from pipeline.intake.values.plant_names import PlantNames, holds, key_of
from pipeline.intake.values.spelling import squash
from pipeline.intake.values.stated_units import split_unit
from pipeline.intake.values.zones import split_zone
from pipeline.methods.units import SENSOR_UNITS
from pipeline.settings.plant import Instrument, Settings

THE_REST = "*"  # among the signals that were passed over: every one that is still open
_ROLES = {"timestamp": ("timestamp", "date", "time"), "sensor": ("sensor",), "value": ("value",), "status": ("status",)}


class ReadingsLesson:
    def __init__(self, lesson: Lesson, form: Form) -> None:
        self.lesson = lesson
        self.form = form
        self.taught: TaughtTable = lesson.tables[0]
        self.page: FormTab = form.pages[self.taught.tab or 0]
        contents = first_table(self.page)
        if contents is None:
            raise TeachingError("No table of readings can be made out near the top of this file.")
        self.contents: LoggerContents = contents
        self.headers: dict[str, str] = lesson.keys.setdefault("headers", {})

    def fields_with(self, fact_name: str) -> list[Field]:
        """Return the columns that have a role: as they were pointed at, or else as they look."""
        table = self.contents.table
        said = [
            field for field in table.fields if self.headers.get(self.contents.header_of(field)) in _ROLES[fact_name]
        ]
        if said or fact_name in self.taught.passed_over:
            return said
        tags = self.contents.tag_field
        values = self.contents.value_fields
        named = [field for field in values if is_logger_column(self.contents.header_of(field))]
        dates = [field for field in table.fields if table.shape(field) == "date"]
        times = [field for field in table.fields if table.shape(field) == "time"]
        by_their_looks = {
            "timestamp": [*dates[:1], *times[:1]] if dates else [],
            "sensor": [tags] if tags else [],
            "value": (named or values)[:1] if tags and len(named or values) == 1 else [],
        }
        return by_their_looks.get(fact_name, [])

    def point(self, fact_name: str, cells: str) -> None:
        """Give the columns that were pointed at a role, or a sensor."""
        hits = hits_in(self.contents.table, ranges_in(cells))
        fields = sorted({hit.field for hit in hits}, key=lambda field: self.contents.table.shape(field) != "date")
        if not fields or len(fields) > 1 + (fact_name == "timestamp"):
            raise TeachingError("Click one cell of the column, among the file's first rows.")
        roles = _ROLES.get(fact_name, (fact_name,))
        self.clear(fact_name)
        for field, role in zip(fields, roles[1:] if len(fields) > 1 else roles, strict=False):
            self.headers[self.contents.header_of(field)] = role

    def clear(self, fact_name: str) -> None:
        for header in [header for header, role in self.headers.items() if role in _ROLES.get(fact_name, (fact_name,))]:
            del self.headers[header]

    def name(self, signal_name: str, sensor_id: str) -> None:
        """Say which sensor a column or a tag is. With no sensor, it is left out."""
        mapping = self.lesson.keys.setdefault("ids", {}) if self.fields_with("sensor") else self.headers
        mapping.pop(signal_name, None)
        if sensor_id:
            mapping[signal_name] = sensor_id
        elif signal_name != THE_REST and mapping is self.headers:
            mapping[signal_name] = IGNORE
        self.taught.passed_over.append(signal_name)

    @property
    def signals(self) -> list[Signal]:
        return signals_in(self.page, self.contents, next(iter(self.fields_with("sensor")), None))

    def sensor_of(self, signal: Signal) -> Instrument | None:
        spellings = {fold(signal.name), fold(split_unit(signal.name)[0]), fold(signal.name.partition("(")[0])}
        settings = self.form.settings
        if self.headers.get(signal.name) == IGNORE:
            return None
        return next((sensor for sensor in settings.sensors if spellings & names_of(sensor, settings)), None)

    def settle(self) -> None:
        """Take the tags that stand in the headers, and work out what tells this file from another logger's."""
        self._name_signals_by_their_tags()
        self._map_the_stamps()
        if self.fields_with("sensor"):
            for name in ("sensor", "value"):
                for field in self.fields_with(name):
                    self.headers.setdefault(self.contents.header_of(field), name)
        if not self.taught.has_a_fixed_when:
            self._tell_it_apart()

    def _name_signals_by_their_tags(self) -> None:
        """A signal is a sensor's if it has that sensor's tag and no other, and no other signal has that tag."""
        open_signals = [signal for signal in self.signals if not self.sensor_of(signal)]
        for signal in open_signals:
            if signal.name in self.taught.passed_over:
                continue
            tags = [sensor.id for sensor in self.form.settings.sensors if holds(key_of(signal.name), key_of(sensor.id))]
            if len(tags) == 1 and sum(holds(key_of(other.name), key_of(tags[0])) for other in self.signals) == 1:
                self.name(signal.name, tags[0])

    def _map_the_stamps(self) -> None:
        stamps = [self.contents.header_of(field) for field in self.fields_with("timestamp")]
        are_known = all(is_logger_column(split_zone(header)[0].rpartition(" ")[2]) for header in stamps)
        if all(stamps) and not are_known:
            names = ("date", "time") if len(stamps) > 1 else ("timestamp",)
            self.headers.update(zip(stamps, names, strict=False))

    def _tell_it_apart(self) -> None:
        """Two lines' loggers may have the same headers, so a line's name in a title or the file's name must stay."""
        header = next(row for row in self.page.head if row.line == self.contents.heading.row.line)
        texts = [*filter(None, header.cells), *(signal.name for signal in self.signals[:1])]
        names = self.form.names
        titles = [word for title in self.contents.titles for word in _naming_words(title, names)][:1]
        self.taught.document["when"] = [
            text[:200] for text in dict.fromkeys([*titles, *texts]) if self.page.has(text) and squash(text)
        ][:12]
        are_named = all(
            names.sources_in(signal.name).sources or names.instrument(signal.name) for signal in self.signals
        )
        if len(self.form.settings.sources) > 1 and not (titles or are_named):
            self.lesson.keys["files"] = file_pattern(PurePath(self.form.file_name).stem, self.form.settings)

    def question(self) -> Ask | None:
        """Return the question about the next column or tag that is no sensor's yet, while a sensor lacks one."""
        sensors = {signal: self.sensor_of(signal) for signal in self.signals}
        free = [sensor for sensor in self.form.settings.sensors if sensor not in sensors.values()]
        if not self.taught.is_asked_about or THE_REST in self.taught.passed_over:
            return None
        for signal in (
            sensor for sensor in sensors if not sensors[sensor] and sensor.name not in self.taught.passed_over
        ):
            fitting = [sensor for sensor in free if signal.unit in (None, *SENSOR_UNITS[sensor.kind])]
            if fitting:
                return self.ask_about(signal, fitting)
        return None

    def ask_about(self, signal: Signal, sensors: list[Instrument]) -> Ask:
        answers = {f"{sensor.id} ({sensor.kind}, {sensor.source})": (signal.name, sensor.id) for sensor in sensors}
        answers["None of these"] = (signal.name, "")
        answers["None, and nor are the rest"] = (THE_REST, "")
        choices = tuple(
            (words, {"do": "signal", "name": name, "sensor": sensor_id}) for words, (name, sensor_id) in answers.items()
        )
        return Ask(
            text=f"Which sensor is {quoted(signal.name)}?",
            tab=self.taught.tab or 0,
            pointing=None,
            choices=choices,
            cells=(signal.address,),
        )


def file_pattern(stem: str, settings: Settings) -> str:
    """Return a pattern for the names of one logger's files: the line's name in it, or else all before its date."""
    before_the_date = re.split(r"\d{4}|(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", stem)[0]
    lasting = next(iter(_naming_words(stem, PlantNames(settings))), before_the_date)
    return "*" + re.sub(r"[][?*]", "?", lasting) + "*"


def _naming_words(text: str, names: PlantNames) -> list[str]:
    """Return the shortest stretch of a text's words that names one of the plant's lines, if any does."""
    words = list(re.finditer(r"[^\W_]+", text))
    for count in (1, 2, 3):
        for first, last in zip(words, words[count - 1 :], strict=False):
            if len(names.sources_in(text[first.start() : last.end()]).sources) == 1:
                return [text[first.start() : last.end()]]
    return []
