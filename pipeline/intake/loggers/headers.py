"""Matches a header row to a file of readings: long, wide, Campbell TOA5, HOBO or NOAA LCD."""

import re
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from pipeline.base.text import fold, listed
from pipeline.intake.problems import CellError, Problem, RefusedError, quoted
from pipeline.intake.sheets.headers import own_ids, own_names
from pipeline.intake.tables.table import Row
from pipeline.intake.values.dates import offset_s
from pipeline.intake.values.spelling import SENSOR_UNIT_SPELLINGS, squash
from pipeline.settings.plant import Instrument, Settings

_ROLES = {
    "stamp": ("timestamp", "datetime", "tmstamp", "datepertime", "dateandtime", "datetimestamp", "localtime"),
    "date": ("date", "day"),
    "time": ("time", "timeofday"),
    "sensor": ("sensor", "sensorid", "tag", "tagname", "instrument", "instrumentid", "channel"),
    "value": ("value", "reading"),
    "unit": ("unit", "units", "uom", "engunits"),
    "quality": ("opcquality", "quality", "qualitycode", "dataquality"),
}
_ZONE = re.compile(r"(?<![a-z])(?:gmt|utc) ?(?:[+-]\d{1,2}(?::?\d\d)?)?(?![a-z])", re.IGNORECASE)
_PROCESSING = {"", "smp", "avg", "max", "min", "tot", "std", "wvc", "tmx", "tmn", "smm", "med"}


@dataclass
class LoggerColumns:
    form: str
    header: Row
    header_rows: list[Row]  # with the units and processing lines, where there are any
    stamp: tuple[int, ...]  # one column, or the date's and the time's
    offset_s: int | None  # where the header names one
    sensors: list[Instrument]
    columns: dict[str, int] = field(default_factory=dict)  # each sensor's values
    qualities: dict[str, int] = field(default_factory=dict)
    sensor_column: int | None = None  # in the long form
    unit_column: int | None = None

    @property
    def indexes(self) -> list[int]:
        """The columns to read. The last two tell a row that is too short or too long."""
        width = len(self.header.cells)
        named = {*self.stamp, *self.columns.values(), *self.qualities.values(), self.sensor_column, self.unit_column}
        return sorted({index for index in named if index is not None} | {width - 1, width})


def is_logger_column(name: str) -> bool:
    return any(squash(name) in names for names in _ROLES.values())


def sensors_for(file_name: str, settings: Settings) -> list[Instrument]:
    return [sensor for sensor in settings.sensors if fnmatchcase(file_name.lower(), sensor.files.lower())]


def names_of(sensor: Instrument, settings: Settings) -> set[str]:
    """What a sensor may be called in a file, folded."""
    mapped = own_ids(settings) | {fold(theirs): ours for theirs, ours in settings.columns.items()}
    own = {fold(sensor.id), fold(sensor.column or sensor.id)}
    return own | {theirs for theirs, ours in mapped.items() if fold(ours) in own}


def sought(file_name: str, settings: Settings) -> dict[str, list[str]]:
    """The sensors that a file of this name is searched for, and under which names."""
    return {sensor.id: sorted(names_of(sensor, settings)) for sensor in sensors_for(file_name, settings)}


def match_logger_header(
    row: Row, below: list[Row], file_name: str, settings: Settings, sheet: str | None
) -> LoggerColumns | None:
    roles = _roles(row, settings)
    stamp = _stamp_columns(roles)
    if not stamp:
        return None
    header_rows = [row]
    for extra in below[:2]:
        if not _is_header_line(extra, stamp[0]):
            break
        header_rows.append(extra)
    sensors = sensors_for(file_name, settings)
    try:
        zone = next(filter(None, (_ZONE.search(row.cell(index)) for index in stamp)), None)
        matched = LoggerColumns("wide", row, header_rows, stamp, offset_s(zone[0]) if zone else None, sensors)
    except CellError as error:
        raise RefusedError(Problem(f"the header {error}", row.line, sheet=sheet)) from None
    if "sensor" in roles and "value" in roles:
        matched.form, matched.sensor_column, matched.unit_column = "long", roles["sensor"], roles.get("unit")
        matched.columns = {sensor.id: roles["value"] for sensor in sensors}
    else:
        matched.form = _wide_form(matched, roles)
        matched.columns = _sensor_columns(matched, settings, sheet)
        matched.sensors = [sensor for sensor in sensors if sensor.id in matched.columns]
        for sensor in matched.sensors:
            index = matched.columns[sensor.id]
            for stated in [*(extra.cell(index) for extra in header_rows[1:2]), *_units_in(row.cell(index), sensor)]:
                require_unit(sensor, stated, row.line, row.cell(index), sheet)
    matched.qualities = _quality_columns(matched, roles)
    return matched if matched.columns else None


def require_unit(sensor: Instrument, stated: str, line: int, column: str, sheet: str | None) -> None:
    unit = SENSOR_UNIT_SPELLINGS.get(squash(stated))
    if unit and unit != sensor.unit:
        cause = f"is not the unit of {sensor.id} in plant.toml, {sensor.unit}. Correct the one that is wrong"
        raise RefusedError(Problem(cause, line, column, stated, sheet))


def nearest_logger_help(head: list[Row], settings: Settings) -> tuple[Row, str] | None:
    for row in head:
        if len(row.cells) > 1 and _stamp_columns(_roles(row, settings)):
            wanted = listed((sensor.column or sensor.id for sensor in settings.sensors), 20) or "none are defined"
            return row, (
                f"The nearest kind is Readings, which also needs sensor and value, or a sensor's column ({wanted}) "
                "in a file whose name fits the sensor's `files`"
            )
    return None


def _roles(row: Row, settings: Settings) -> dict[str, int]:
    mapped = own_names(settings)
    names = [squash(_ZONE.sub("", cell)) for cell in row.cells]
    names = [mapped[name] if is_logger_column(mapped.get(name, "")) else name for name in names]
    found = {role: [names.index(name) for name in spellings if name in names] for role, spellings in _ROLES.items()}
    return {role: indexes[0] for role, indexes in found.items() if indexes}


def _stamp_columns(roles: dict[str, int]) -> tuple[int, ...]:
    if "stamp" in roles:
        return (roles["stamp"],)
    return tuple(roles[role] for role in ("date", "time") if role in roles)


def _is_header_line(row: Row, stamp_index: int) -> bool:
    texts = {squash(cell) for cell in row.cells}
    describes = bool(texts & SENSOR_UNIT_SPELLINGS.keys()) or texts <= _PROCESSING
    return row.cell(stamp_index).upper() == "TS" or (describes and not re.search(r"\d", row.cell(stamp_index)))


def _wide_form(matched: LoggerColumns, roles: dict[str, int]) -> str:
    if matched.header_rows[-1] is not matched.header and matched.header_rows[1].cell(matched.stamp[0]).upper() == "TS":
        return "TOA5"
    if {"station", "reporttype"} <= {squash(cell) for cell in matched.header.cells} and "date" in roles:
        return "NOAA LCD"
    return "HOBO" if matched.offset_s is not None and matched.header.cell(0) == "#" else "wide"


def _sensor_columns(matched: LoggerColumns, settings: Settings, sheet: str | None) -> dict[str, int]:
    header = matched.header
    columns: dict[str, int] = {}
    by_id_alone = []
    for sensor in matched.sensors:
        wanted = names_of(sensor, settings) - ({fold(sensor.id)} if sensor.column else set())
        fits = _fitting(header, wanted or {fold(sensor.id)})
        if len(fits) > 1 and matched.form != "NOAA LCD":
            cause = (
                f"{listed(quoted(header.cell(i)) for i in fits)} all fit {sensor.id}. Set its `column` to one in full"
            )
            raise RefusedError(Problem(cause, header.line, sheet=sheet))
        if fits:
            if rival := next((other for other, index in columns.items() if index == fits[0]), None):
                raise RefusedError(
                    Problem(shared_column(rival, sensor.id), header.line, header.cell(fits[0]), sheet=sheet)
                )
            columns[sensor.id] = fits[0]
        else:
            by_id_alone.append(sensor.id)
    for sensor_id in by_id_alone:
        fits = [index for index in _fitting(header, {fold(sensor_id)}) if index not in columns.values()]
        if len(fits) == 1:
            columns[sensor_id] = fits[0]
    return columns


def shared_column(first_id: str, second_id: str) -> str:
    return (
        f"it fits both {first_id} and {second_id}. Give each a `files` pattern in plant.toml, to tell their loggers "
        "apart"
    )


def _fitting(header: Row, names: set[str]) -> list[int]:
    """The columns with one of the names; failing that, with one in another spelling; failing that, before a unit."""
    squashed = {squash(name) for name in names} - {""}
    with_unit = {name + unit for name in squashed for unit in SENSOR_UNIT_SPELLINGS}
    cells = list(enumerate(header.cells))
    return (
        [index for index, cell in cells if fold(cell) in names]
        or [index for index, cell in cells if squash(cell) in squashed]
        or [
            index
            for index, cell in cells
            if squash(re.split(r"[,(\[]", cell)[0]) in squashed
            or squash(cell.partition("(")[0]) in squashed
            or (squash(cell) in with_unit and re.search(r"[ _]", cell))
        ]
    )


def _units_in(header: str, sensor: Instrument) -> list[str]:
    after_name = squash(header).removeprefix(squash(sensor.column or sensor.id))
    return [part.strip() for part in re.split(r"[,()\[\]]", header)[1:3]] + [after_name]


def _quality_columns(matched: LoggerColumns, roles: dict[str, int]) -> dict[str, int]:
    names = [squash(cell) for cell in matched.header.cells]
    qualities = {}
    for sensor in matched.sensors:
        stems = (names[matched.columns[sensor.id]], squash(sensor.column or sensor.id))
        own = [names.index(stem + end) for stem in stems for end in (*_ROLES["quality"], "q") if stem + end in names]
        beside = matched.columns[sensor.id] + 1
        if not own and names.count("quality") > 1:  # one after each sensor's column
            own = [beside] * (matched.header.cell(beside).lower() == "quality")
        elif not own and "quality" in roles and (matched.form in ("long", "wide") or sensor.quality):
            # Only a historian has one for the whole row: in a logger's own file it is another sensor's reading.
            own = [roles["quality"]]
        if own:
            qualities[sensor.id] = own[0]
    return qualities
