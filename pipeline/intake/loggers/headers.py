"""Matches a header row to a file of readings: long, wide, Campbell TOA5, HOBO or NOAA LCD."""

import re
from bisect import bisect_left
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import takewhile

from pipeline.base.text import fold, listed
from pipeline.intake.heading import Heading, holds_values
from pipeline.intake.loggers.columns import LoggerColumns
from pipeline.intake.loggers.extra_columns import clock_of, place_marks
from pipeline.intake.problems import Problem, RefusedError, quoted
from pipeline.intake.sheets.headers import own_ids
from pipeline.intake.tables.table import Row
from pipeline.intake.tabs.headers import MOST_HEADER_LINES
from pipeline.intake.values.dates import EPOCH, order_named_in, split_stamp
from pipeline.intake.values.marks import IGNORE, mapped_name, mark_by_header
from pipeline.intake.values.spelling import SENSOR_UNIT_SPELLINGS, squash
from pipeline.intake.values.zones import is_zone, split_zone
from pipeline.intake.words.vocabulary import terms_in
from pipeline.methods.units import SENSOR_UNITS
from pipeline.settings.plant import Instrument, Settings

_ROLES = {
    "stamp": (
        "timestamp",
        "datetime",
        "tmstamp",
        "datepertime",
        "dateandtime",
        "datetimestamp",
        "localtime",
        "epoch",
        "unixtime",
    ),
    "date": ("date", "day"),
    "time": ("time", "timeofday"),
    "sensor": ("sensor", "sensorid", "tag", "tagname", "instrument", "instrumentid", "channel"),
    "value": ("value", "reading"),
}
_PROCESSING = {"", "smp", "avg", "max", "min", "tot", "std", "wvc", "tmx", "tmn", "smm", "med"}


def is_logger_column(name: str) -> bool:
    return any(squash(name) in names for names in _ROLES.values())


def sensors_for(file_name: str, settings: Settings) -> list[Instrument]:
    return [sensor for sensor in settings.sensors if fnmatchcase(file_name.lower(), sensor.files.lower())]


def names_of(sensor: Instrument, settings: Settings) -> set[str]:
    """Return what a sensor may be called in a file, folded."""
    mapped = own_ids(settings) | {fold(theirs): ours for theirs, ours in settings.columns.items()}
    spellings = {fold(sensor.id), fold(sensor.column or sensor.id)}
    return spellings | {theirs for theirs, ours in mapped.items() if fold(ours) in spellings}


def sought(file_name: str, settings: Settings) -> dict[str, list[str]]:
    """Return the sensors that a file of this name is searched for, and under which names."""
    return {sensor.id: sorted(names_of(sensor, settings)) for sensor in sensors_for(file_name, settings)}


def match_logger_header(heading: Heading, file_name: str, settings: Settings) -> list[LoggerColumns]:
    """Return the columns of readings, in one group for each time column where sensors have their own."""
    sensors = sensors_for(file_name, settings)
    roles = _with_roles_by_content(_roles(heading.row, sensors, settings), heading, sensors, settings)
    whole = _stamps_and_values(heading, roles, sensors, settings)
    if whole is None or not whole.columns:
        return []
    if whole.sensor_column is None:  # a long file gives units row by row, and `reader.py` checks those
        _require_the_sensors_units(whole, heading)

    groups = _by_time_column(whole, roles)
    left = _columns_left(whole, roles, settings)
    read = place_marks(groups, heading, left, settings) if whole.form != "NOAA LCD" else set()
    groups[0].ignored = [heading.row.cell(index) for index in left if index not in read and heading.row.cell(index)]
    for group in groups:
        group.clock = clock_of(group, heading, settings)
        group.date_order = order_named_in(" ".join(row.cell(group.stamp[0]) for row in whole.header_rows))
    return groups


def _stamps_and_values(
    heading: Heading, roles: dict[int, str], sensors: list[Instrument], settings: Settings
) -> LoggerColumns | None:
    """Return where a file has its stamps and each sensor's values, or None if it is no logger's."""
    stamp = _stamp_columns(roles)
    if not stamp:
        return None
    further_rows = takewhile(lambda row: _is_header_line(row, stamp[0]), heading.below[:MOST_HEADER_LINES])
    header_rows = [heading.row, *further_rows]
    whole = LoggerColumns(
        form="wide", header=heading.row, header_rows=header_rows, stamp=stamp, clock=None, sensors=sensors
    )
    first = {role: index for index, role in reversed(roles.items())}
    if "sensor" in first and "value" in first:
        if len(stamp) == 1 and heading.shape(stamp[0]) == "date" and not _has_times_of_day(heading, stamp[0]):
            return None  # a list of instruments by date is a register of calibrations
        whole.form = "long"
        whole.sensor_column = first["sensor"]
        whole.columns = {sensor.id: first["value"] for sensor in sensors}
    else:
        whole.form = _wide_form(whole, first)
        whole.columns = _sensor_columns(whole, settings, heading.sheet)
        whole.sensors = [sensor for sensor in sensors if sensor.id in whole.columns]
    return whole


def _require_the_sensors_units(whole: LoggerColumns, heading: Heading) -> None:
    """Stop if the header, a units row or a title gives a sensor another unit than its own."""
    in_a_title = heading.said.get("unit", ("", ""))[0]
    for sensor in whole.sensors:
        index = whole.columns[sensor.id]
        header = heading.row.cell(index)
        stated = [row.cell(index) for row in whole.header_rows[1:]]
        stated += [heading.unit(index), *_units_in(header, sensor)]
        if SENSOR_UNIT_SPELLINGS.get(squash(in_a_title)) in SENSOR_UNITS[sensor.kind]:
            stated.append(in_a_title)
        for unit in stated:
            require_unit(sensor, unit, heading.row.line, header, heading.sheet)


def _columns_left(whole: LoggerColumns, roles: dict[int, str], settings: Settings) -> list[int]:
    """Return the columns that are no stamp and no sensor's, and that the plant has not said to ignore."""
    placed = {*roles, *whole.columns.values()}
    headers = enumerate(whole.header.cells)
    return [index for index, header in headers if index not in placed and mapped_name(header, settings) != IGNORE]


def _by_time_column(whole: LoggerColumns, roles: dict[int, str]) -> list[LoggerColumns]:
    """Time columns with a sensor between them are different ones. Each is of the sensors that follow it."""
    values = sorted(set(whole.columns.values()))
    stretches: dict[int, dict[int, str]] = {}
    for index, role in roles.items():
        if role in ("stamp", "date", "time"):
            stretches.setdefault(bisect_left(values, index), {})[index] = role
    if len(stretches) == 1 or whole.form != "wide":
        return [whole]
    day = next(((index,) for index, role in roles.items() if role == "date"), ())
    groups: dict[int, list[Instrument]] = {}
    for sensor in whole.sensors:
        position = values.index(whole.columns[sensor.id])
        stretch = (
            max(stretch for stretch in stretches if stretch <= position)
            if 0 in stretches
            else min((stretch for stretch in stretches if stretch > position), default=max(stretches))
        )
        groups.setdefault(stretch, []).append(sensor)
    found = []
    for position, sensors in groups.items():
        stamp = _stamp_columns(stretches[position])
        stamp = day + stamp if set(stretches[position].values()) == {"time"} else stamp
        columns = {sensor.id: whole.columns[sensor.id] for sensor in sensors}
        found.append(replace(whole, stamp=stamp, sensors=sensors, columns=columns, extra_columns={}))
    return found


def require_unit(sensor: Instrument, stated: str, line: int, column: str, sheet: str | None) -> None:
    unit = SENSOR_UNIT_SPELLINGS.get(squash(stated))
    if unit and unit != sensor.unit:
        cause = f"is not the unit of {sensor.id} in plant.toml, {sensor.unit}. Correct the one that is wrong"
        raise RefusedError(Problem(cause=cause, line=line, column=column, value=stated, sheet=sheet))


def nearest_logger_help(heading: Heading, file_name: str, settings: Settings) -> tuple[str, tuple[str, str]] | None:
    """Return what a table that looks like readings lacks, and a mapping that would mend it."""
    row = heading.row
    sensors = sensors_for(file_name, settings)
    roles = _roles(row, sensors, settings)
    stamps = [
        position
        for position in range(len(row.cells))
        if any(split_stamp(text)[1] or re.fullmatch(EPOCH, text) for text in heading.sample(position))
    ]
    named = {"sensor", "value"} <= set(roles.values()) or any(
        _fitting(row, names_of(sensor, settings)) for sensor in sensors
    )
    if named and not _stamp_columns(roles):
        example = row.cell(stamps[0]) if stamps else "Its header"
        return "The nearest kind is Readings, which also needs a time column: timestamp", (example, "timestamp")
    if not (stamps or "time" in roles.values()) or not settings.sensors:
        return None
    wanted = listed((sensor.column or sensor.id for sensor in settings.sensors), 20)
    time_too = "" if _stamp_columns(roles) else "timestamp, and "
    lacks = (
        f"The nearest kind is Readings, which also needs {time_too}sensor and "
        f"value, or a sensor's column ({wanted}) in a file whose name fits the sensor's `files`"
    )
    return lacks, ("Its header", settings.sensors[0].id)


def _roles(row: Row, sensors: list[Instrument], settings: Settings) -> dict[int, str]:
    tags = {squash(name) for sensor in sensors for name in names_of(sensor, settings)}
    found = {}
    for index, cell in enumerate(row.cells):
        bare = split_zone(cell)[0]
        ours = [mapped_name(text, settings) for text in (cell, bare)]
        name = squash(next((mapped_header for mapped_header in ours if is_logger_column(mapped_header)), bare))
        names = (
            {name}
            if name in tags
            else {name, name.rstrip("0123456789")}
            | {cut(name, tag) for tag in tags for cut in (str.removeprefix, str.removesuffix)}
        )
        role = next((role for role, spellings in _ROLES.items() if names.intersection(spellings)), None)
        if role and ours[0] != IGNORE and (name in _ROLES[role] or role in ("stamp", "date", "time")):
            found[index] = role
    return found


def _with_roles_by_content(
    roles: dict[int, str], heading: Heading, sensors: list[Instrument], settings: Settings
) -> dict[int, str]:
    """Return the columns' roles, with those that the header does not name told by what the columns hold."""
    shapes: dict[int, str] = {}
    for index in range(len(heading.row.cells)):
        if mapped_name(heading.row.cell(index), settings) != IGNORE:
            shapes[index] = heading.shape(index)
    roles = {index: role for index, role in roles.items() if not (role == "sensor" and shapes.get(index) == "date")}
    roles = _with_the_stamps(roles, heading, shapes)
    names = {name for sensor in sensors for name in names_of(sensor, settings)}
    if len(heading.below) > len(names):  # so that a table of the sensors themselves is not taken for their readings
        roles = _with_a_long_files_columns(roles, heading, shapes, names)
    return roles


def _with_the_stamps(roles: dict[int, str], heading: Heading, shapes: dict[int, str]) -> dict[int, str]:
    """A stamp is the only column of dates with times, or the only date beside the only time."""
    dated = [index for index, shape in shapes.items() if shape == "date" and _may_head_stamps(heading.row.cell(index))]
    stamped = [index for index in dated if _has_times_of_day(heading, index)]
    timed = [index for index, shape in shapes.items() if shape == "time"]
    if not _stamp_columns(roles) and len(stamped) == 1:
        return roles | {stamped[0]: "stamp"}
    if not stamped and len(dated) == len(timed) == 1 and "stamp" not in roles.values():
        others = {index: role for index, role in roles.items() if role not in ("date", "time")}
        return others | {dated[0]: "date", timed[0]: "time"}
    return roles


def _with_a_long_files_columns(
    roles: dict[int, str], heading: Heading, shapes: dict[int, str], names: set[str]
) -> dict[int, str]:
    """A long file has one column with the sensors' names in it, and one with their values."""
    roles = dict(roles)
    tagged = [index for index in shapes if names & set(map(fold, heading.sample(index)))]
    if len(tagged) == 1 and "sensor" not in roles.values():
        roles[tagged[0]] = "sensor"
    if tagged and "value" not in roles.values():
        valued = [
            index for index, shape in shapes.items() if shape == "number" and _is_a_value(heading.row.cell(index))
        ]
        if len(valued) == 1:
            roles[valued[0]] = "value"
    return roles


def _may_head_stamps(header: str) -> bool:
    """Return whether a header speaks of time, or says nothing of its column, as `Tag` does before a row of tags."""
    fitting = {"date", "time", "month", "id", "instrument", "position", "unit", "analyte"}
    return not header or bool(terms_in(header) & fitting)


def _has_times_of_day(heading: Heading, index: int) -> bool:
    times = {split_stamp(text)[1] for text in heading.sample(index)}
    return bool(times - {"", "00:00:00"})


def _is_a_value(header: str) -> bool:
    terms = terms_in(header)
    is_a_value = bool(terms & {"reading", "mean", "found"}) or ("result" in terms and "val" in header.lower())
    return is_a_value and not mark_by_header(header)


def _stamp_columns(roles: dict[int, str]) -> tuple[int, ...]:
    first = {role: index for index, role in reversed(roles.items())}
    return (first["stamp"],) if "stamp" in first else tuple(first[role] for role in ("date", "time") if role in first)


def _is_header_line(row: Row, stamp_index: int) -> bool:
    texts = {squash(cell) for cell in row.cells}
    describes = bool(texts & SENSOR_UNIT_SPELLINGS.keys()) or texts <= _PROCESSING or is_zone(row.cell(stamp_index))
    describes = describes or not holds_values(row)
    return row.cell(stamp_index).upper() == "TS" or (
        describes and (is_zone(row.cell(stamp_index)) or not re.search(r"\d", row.cell(stamp_index)))
    )


def _wide_form(matched: LoggerColumns, roles: dict[str, int]) -> str:
    if matched.header_rows[-1] is not matched.header and matched.header_rows[1].cell(matched.stamp[0]).upper() == "TS":
        return "TOA5"
    if {"station", "reporttype"} <= {squash(cell) for cell in matched.header.cells} and "date" in roles:
        return "NOAA LCD"
    return "HOBO" if split_zone(matched.header.cell(matched.stamp[0]))[1] and matched.header.cell(0) == "#" else "wide"


def _sensor_columns(matched: LoggerColumns, settings: Settings, sheet: str | None) -> dict[str, int]:
    header = matched.header
    header = replace(header, cells=["" if mapped_name(cell, settings) == IGNORE else cell for cell in header.cells])
    columns: dict[str, int] = {}
    by_id_alone = []
    for sensor in matched.sensors:
        wanted = names_of(sensor, settings) - ({fold(sensor.id)} if sensor.column else set())
        fits = _fitting(header, wanted or {fold(sensor.id)})
        if len(fits) > 1 and matched.form != "NOAA LCD":
            headers = listed(quoted(header.cell(position)) for position in fits)
            cause = f"{headers} all fit {sensor.id}. Set its `column` to one in full"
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
    """Return the columns that have one of the names.

    The exact name is sought first, then another spelling of it, and then the name with a unit after it.
    """
    cells = list(enumerate(header.cells))
    if exact := [index for index, cell in cells if fold(cell) in names]:
        return exact
    squashed = {squash(name) for name in names} - {""}
    if spelled_otherwise := [index for index, cell in cells if squash(cell) in squashed]:
        return spelled_otherwise
    with_unit = {name + unit for name in squashed for unit in (*SENSOR_UNIT_SPELLINGS, "value", "valuey")}
    found = []
    for index, cell in cells:
        name, _, in_brackets = cell.partition("(")
        if mark_by_header(cell) and mark_by_header(in_brackets):
            continue  # such as `A1 (status)`
        is_before_a_unit = squash(name) in squashed or squash(re.split(r"[,(\[]", cell)[0]) in squashed
        is_joined_to_a_unit = squash(cell) in with_unit and re.search(r"[ _.]", cell)
        if is_before_a_unit or is_joined_to_a_unit:
            found.append(index)
    return found


def _units_in(header: str, sensor: Instrument) -> list[str]:
    after_name = squash(header).removeprefix(squash(sensor.column or sensor.id))
    return [part.strip() for part in re.split(r"[,()\[\]]", header)[1:3]] + [after_name]
