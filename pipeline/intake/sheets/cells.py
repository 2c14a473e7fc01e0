"""Reads the cells of one sheet row into values, in English units and UTC."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from math import isclose
from typing import Any

from pipeline.base.encoding import WESTERN, looks_garbled
from pipeline.base.text import fold, match_id
from pipeline.intake.problems import AmbiguousCellError, CellError, quoted
from pipeline.intake.sheets.headers import Placed, own_ids
from pipeline.intake.sheets.kinds import KINDS, SYNONYMS, Column
from pipeline.intake.values.dates import EPOCH, DateReader, month_named_in, split_stamp
from pipeline.intake.values.lab_notation import Reported, read_result
from pipeline.intake.values.marks import is_fluoride
from pipeline.intake.values.numbers import NumberReader
from pipeline.intake.values.plant_names import PlantNames
from pipeline.intake.values.spelling import FAMILIES, squash
from pipeline.intake.values.zones import Clock, as_tzinfo
from pipeline.rules.pollutants import FLUORIDE
from pipeline.settings.plant import Settings

MAX_ID_CHARACTERS = 100
TWIN_TOLERANCE = 0.005  # two columns for one quantity, each rounded in its own unit
# Fewer words than a form's "nothing": `nil` in a column of figures means zero, and must not pass as a blank.
_BLANKS = {"n/a", "na", "#n/a", "null", "none", "nan", "pending"}


def is_blank(text: str, column: Column) -> bool:
    if column.type == "id" and not column.optional:
        return not text
    return text.lower() in _BLANKS or not text.strip("-–—")


def _without_unit(text: str, column: Column, at: Placed) -> str:
    """`812 µg` is 812 in a column of µg. Any other unit stays, and is then no number."""
    typed = re.fullmatch(r"(.*?\d) *((?:[^\W\d]|[%°]).*)", text) if column.unit else None
    return typed[1] if typed and FAMILIES[column.unit or ""].get(squash(typed[2])) == at.conversion else text


@dataclass
class CellReader:
    settings: Settings
    numbers: NumberReader
    dates: DateReader
    encoding: str | None

    def __post_init__(self) -> None:
        sources = self.settings.sources
        instruments = [instrument.id for instrument in self.settings.instruments]
        self._own_ids = own_ids(self.settings)
        self._defined = {
            "source": [source.id for source in sources],
            "device": [device for source in sources for device in source.devices_ever],
            "room": [room.id for source in sources for room in source.rooms_ever],
            "instrument": instruments,
            "meter_id": instruments,
            "own_meter_id": instruments,
        }
        self.names = PlantNames(self.settings)
        self._ids: dict[tuple[str, str], str] = {}

    def value(self, column: Column, cells: Sequence[tuple[Placed, str]], clock: Clock | None = None) -> Any:
        """Return a column's value from the cells that hold it: usually one, but a date and a time, or a metric twin."""
        cells = [(at, text) for at, text in cells if not is_blank(text, column)]
        if not cells:
            return column.default
        if column.type == "time":
            return self._instant([text for _, text in sorted(cells, key=lambda cell: cell[0].part == "time")], clock)
        first, *others = (self._single(column, at, text) for at, text in cells)
        for (at, text), other in zip(cells[1:], others, strict=True):
            a, b = (value.value if isinstance(value, Reported) else value for value in (first, other))
            if a != b and not (isinstance(a, float) and isinstance(b, float) and isclose(a, b, rel_tol=TWIN_TOLERANCE)):
                raise CellError(f"disagrees with {quoted(text)} in column {quoted(at.header)}. Keep one of them")
        return first

    def _single(self, column: Column, at: Placed, text: str) -> Any:
        """Return one cell's value as its column's type has it, in English units."""
        factor, offset = at.conversion
        match column.type:
            case "id":
                return self._id(column.name, text)
            case "word" if column.name == "pollutant":
                return self._pollutant(self._own_ids.get(fold(text), text))
            case "word":
                word = re.sub(r"[\W_]+", "_", self._own_ids.get(fold(text), text).lower()).strip("_")
                return SYNONYMS.get(column.name, {}).get(word, word) or text
            case "date":
                day, time_text = split_stamp(text)
                if time_text:
                    self.dates.clock(time_text)
                return self.dates.day(day)[0].isoformat()
            case "month":
                year, month = month_named_in(re.sub(r"^(\d{4}) (\d\d?)$", r"\1-\2", text))
                if year and month:
                    return f"{year}-{month:02}"
                day = split_stamp(text)[0]
                return f"{self.dates.day(day)[0]:%Y-%m}"
            case "result":
                reported = read_result(_without_unit(text, column, at), self.numbers)
                return Reported(reported.value and reported.value * factor, reported.qualifier)
            case "any":
                try:
                    return self.numbers.number(text)
                except AmbiguousCellError:
                    raise
                except CellError:
                    return fold(text)
        number = self.numbers.number(_without_unit(text, column, at))
        if column.type == "count" and not number.is_integer():
            raise CellError("is not a whole number")
        return int(number) if column.type == "count" else number * factor + offset

    def _id(self, column_name: str, text: str) -> str:
        if (column_name, text) not in self._ids:
            if self.encoding == WESTERN and not self.settings.code_page and looks_garbled(text):
                raise CellError('is garbled. Save the file as UTF-8, or set code_page in plant.toml, as in "cp1251"')
            if len(text) > MAX_ID_CHARACTERS or not " ".join(text.split()).isprintable():
                raise CellError(f"is not an id: keep to {MAX_ID_CHARACTERS} printable characters")
            identifier = " ".join(text.split())
            if defined := self._defined.get(column_name):
                mapped = self._own_ids.get(fold(text), identifier)
                exactly = match_id(mapped, defined) or match_id(identifier, defined)
                identifier = exactly or self._meant_by(column_name, identifier) or mapped
            elif column_name in ("cassette_id", "run_id") and not self._is_reserved(
                ours := self._own_ids.get(fold(text))
            ):
                identifier = ours or identifier
            self._ids[column_name, text] = identifier
        return self._ids[column_name, text]

    def _meant_by(self, column_name: str, text: str) -> str | None:
        """Return the plant's id for a name that is spelled another way, where only one can be meant."""
        if column_name == "source":
            return self.names.source(text)
        if column_name == "device":
            devices = self.names.devices_in(text)
            return devices[0] if len(devices) == 1 else None
        return self.names.instrument(text) if column_name in ("instrument", "meter_id", "own_meter_id") else None

    def _pollutant(self, text: str) -> str:
        listed = {squash(name): name for name in self.settings.pollutants}
        name = listed.get(squash(text)) or SYNONYMS["pollutant"].get("_".join(fold(text).split()))
        return name or (FLUORIDE if is_fluoride(text, "pollutant") else fold(text))

    def _is_reserved(self, ours: str | None) -> bool:
        """`"1" = "L1"` is meant for a potline, and renames no cassette."""
        words = (word for kind in KINDS.values() for column in kind.columns for word in column.words)
        return bool(
            ours and match_id(ours, [*words, *(identifier for ids in self._defined.values() for identifier in ids)])
        )

    def _instant(self, texts: list[str], stated_clock: Clock | None) -> str:
        if re.fullmatch(EPOCH, texts[0]):
            return datetime.fromtimestamp(int(texts[0][:10]), UTC).isoformat()
        day_text, clock = split_stamp(texts[0])
        if len(texts) > 1:
            clock = split_stamp(texts[1])[1] or texts[1]
        day, seconds = self.dates.day(day_text)
        offset_s = None
        if clock:
            seconds, offset_s = self.dates.clock(clock)
        if seconds is None:
            raise CellError("has no time of day. Write it as YYYY-MM-DD HH:MM")
        zone = as_tzinfo(next(given for given in (offset_s, stated_clock, self.settings.timezone) if given is not None))
        moment = (datetime.combine(day, time()) + timedelta(seconds=seconds)).replace(tzinfo=zone)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            example = moment.isoformat(" ", "minutes")
            raise CellError(f"falls in the hour in which the clocks changed. Add its offset, as in {example}")
        return moment.astimezone(UTC).isoformat()
