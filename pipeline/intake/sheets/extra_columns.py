"""The columns of a sheet that are none of its kind's own: each is read as a mark, stops the file, or is harmless."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from pipeline.intake.heading import TAB, Heading
from pipeline.intake.sheets.headers import Placed, SheetColumns, everywhere
from pipeline.intake.sheets.kinds import Column
from pipeline.intake.sheets.stated_pollutant import place_the_pollutant
from pipeline.intake.values.marks import (
    IGNORE,
    Mark,
    Role,
    is_harmless,
    mapped_name,
    mark_by_content,
    mark_by_header,
    words_of,
)
from pipeline.intake.values.spelling import BARE_TONS, FAMILIES, squash
from pipeline.intake.values.zones import is_zone
from pipeline.settings.plant import Settings

SAY_WHICH_TONS = (
    'does not say short tons or tonnes. Name the unit in the header, or set tons = "short" or "metric" in plant.toml'
)
_OF_A_TIME = ("zone", "am_pm")
_SHIFT = re.compile(r"(?i)\bshifts? ?\w\b|\w shift\b|^(nights?|evenings?)$")
_GENERAL = re.compile(
    r"(result|sample|value|report(ed|ing)?|data|row|record|lab|original|final|test|run|reading|measure\w*|code|name"
    r"|conc\w*|of|the|is|yn|field|local|utc|time|date|prep|analysis|review|approval|production|leak|check)*"
)


def with_marks(matched: SheetColumns, heading: Heading, settings: Settings) -> SheetColumns:
    """Place the columns that say something of a value, such as its unit or its status, and require every unit."""
    marks = _marks_of_the_unplaced(matched, heading, settings)
    role_counts = Counter(mark.role for _, mark in marks if mark)
    matched.unplaced = []
    for at, mark in marks:
        if mark and _place_mark(matched, at, mark, alone=role_counts[mark.role] == 1):
            continue
        _refuse_if_it_may_change_a_figure(matched, at, heading)
        matched.unplaced.append((at.index, at.header))
    place_the_pollutant(matched, heading, settings)
    _place_the_rest(matched, heading)
    _require_units(matched, settings)
    return matched


def _marks_of_the_unplaced(
    matched: SheetColumns, heading: Heading, settings: Settings
) -> list[tuple[Placed, Mark | None]]:
    units = {unit for column in matched.kind.columns if column.unit for unit in FAMILIES[column.unit]}
    marks = []
    for index, header in matched.unplaced:
        mark = mark_by_header(mapped_name(header, settings)) or mark_by_content(header, heading.sample(index), units)
        marks.append((Placed(index, header or f"no. {index + 1}"), mark))
    return marks


def _refuse_if_it_may_change_a_figure(matched: SheetColumns, at: Placed, heading: Heading) -> None:
    """An unknown column is a problem if it has values, and its header hints at a column that the sheet lacks."""
    if not heading.sample(at.index) or is_harmless(at.header):
        return
    for column in matched.kind.columns:
        if column.hint and re.search(column.hint, words_of(at.header)) and not matched.has(column.name):
            advice = f'Map it to "{column.name}" under [columns] in plant.toml, or else to "{IGNORE}"'
            matched.problems.append((at.header, f"may change a figure, and is not known. {advice}"))
            return


def _columns_at(matched: SheetColumns, fits: Callable[[Column], object]) -> dict[int, Column]:
    """Return the columns that fit, by their positions in the file."""
    found: dict[int, Column] = {}
    for column in filter(fits, matched.kind.columns):
        places = matched.placed.get(column.name, [])
        found |= {at.index: column for at in places if at.index >= 0}
    return found


def _place_mark(matched: SheetColumns, at: Placed, mark: Mark, *, alone: bool) -> bool:
    """Place a mark on single cells, as one of the sheet's columns, or on the whole row. Return whether it has a use."""
    kind = matched.kind
    role = "shift" if mark.role == "am_pm" and kind.daily else mark.role
    is_the_rows_unit = role == "unit" and kind.has_a_unit_in_each_row
    if role in ("unit", "sign", "zone", "am_pm") and not is_the_rows_unit:
        targets = _targets(matched, at, role, mark.about, alone=alone)
        matched.extra_columns |= {(role, index): at for index in targets}
        return bool(targets)

    names_the_pollutant = role == "analyte" and _GENERAL.fullmatch(mark.about) and at.index >= 0
    column_name = "pollutant" if names_the_pollutant else role
    if column_name in ("pollutant", "dilution") and kind.column(column_name) and not matched.has(column_name):
        matched.placed[column_name].append(at)
        return True

    applies = _applies_to_the_row(matched, Mark(role, mark.about))
    matched.marks[role] += [at] if applies else []
    return applies


def _applies_to_the_row(matched: SheetColumns, mark: Mark) -> bool:
    kind = matched.kind
    is_general = bool(_GENERAL.fullmatch(mark.about))
    is_about_a_value = any(mark.about.startswith(tuple(column.spellings)) for column in kind.main_columns)
    by_role = {
        "dilution": kind.is_from_a_lab,
        "analyte": kind.is_from_a_lab and is_general and not matched.has("pollutant"),
        "sample_type": not kind.has_standards,
        "status": is_general or is_about_a_value,
        "shift": kind.daily,
        "multiplier": not (kind.is_a_calibration or kind.is_a_field_sheet),
    }
    return by_role.get(mark.role, True)


def _targets(matched: SheetColumns, at: Placed, role: Role, about: str, *, alone: bool) -> list[int]:
    """Return the columns that a mark is about.

    They are those that it names; or else the kind's main ones, if it is the only such mark; or else its neighbor.
    """
    if role in _OF_A_TIME:
        candidates = _columns_at(matched, lambda column: column.type == "time")
    else:
        candidates = _columns_at(matched, lambda column: column.unit or column.type == "result")
    named = _named_targets(matched, candidates, role, about)
    if named or not _GENERAL.fullmatch(about):
        return named

    main = _main_targets(matched, candidates, role)
    is_the_unit_of_another = role == "unit" and at.index - 1 in candidates and at.index - 1 not in main
    if alone and main and role != "am_pm" and not is_the_unit_of_another:
        return main
    if role == "sign" and at.index + 1 in candidates:
        return [at.index + 1]
    before = sorted(index for index in candidates if index < at.index)
    after = sorted(index for index in candidates if index > at.index)
    return before[-1:] or after[:1]


def _named_targets(matched: SheetColumns, candidates: dict[int, Column], role: Role, about: str) -> list[int]:
    """Return the columns that a mark names in full, or else in part. A result's unit is its detection limit's too."""
    if not about:
        return []
    headers = {index: squash(matched.header.cell(index)) for index in candidates}
    named = [index for index, column in candidates.items() if about in (*column.spellings, headers[index])]
    if not named:
        return [index for index in candidates if len(about) > 2 and about in headers[index]]
    if role == "unit" and candidates[named[0]].stem == "fluoride":
        limits = [index for index, column in candidates.items() if column.stem == "detection_limit"]
        named += [index for index in limits if (role, index) not in matched.extra_columns]
    return named


def _main_targets(matched: SheetColumns, candidates: dict[int, Column], role: Role) -> list[int]:
    """Return the kind's main columns. A sign such as `<` is about the first of them alone."""
    if role in _OF_A_TIME:
        return list(candidates)
    main_columns = matched.kind.main_columns
    main = {index: column for index, column in candidates.items() if column in main_columns}
    if role == "sign" and main:
        first = min(main.values(), key=main_columns.index)
        return [index for index, column in main.items() if column.stem == first.stem]
    return list(main)


def _place_the_rest(matched: SheetColumns, heading: Heading) -> None:
    """Take what a units row, a title and a tab's name say. A column of the same meaning goes before the last two."""
    _place_the_units_row(matched, heading)
    for role, (text, where) in heading.said.items():
        at = everywhere(text, where)
        if role in ("unit", "zone"):
            for index in _columns_that_a_title_covers(matched, role, text):
                matched.extra_columns.setdefault((role, index), at)
        elif _is_left_to_the_title(matched, role):
            _place_mark(matched, at, Mark(role), alone=True)
    if matched.kind.daily and _SHIFT.search(heading.sheet or ""):
        matched.problems.append((TAB, "names a shift. Put a day's shifts on one tab, with a column for the shift"))


def _place_the_units_row(matched: SheetColumns, heading: Heading) -> None:
    for index, column in _columns_at(matched, lambda column: column.unit or column.type == "time").items():
        stated = heading.unit(index)
        if stated and (column.unit or is_zone(stated)):
            role: Role = "unit" if column.unit else "zone"
            at = everywhere(stated, f"{matched.header.cell(index)}, units row")
            matched.extra_columns.setdefault((role, index), at)


def _columns_that_a_title_covers(matched: SheetColumns, role: Role, text: str) -> list[int]:
    """A title's zone is that of every time. Its unit is that of the chief figures, if they can be in it."""
    if role == "zone":
        return list(_columns_at(matched, lambda column: column.type == "time"))
    fits = any(squash(text) in FAMILIES.get(column.unit or "", ()) for column in matched.kind.main_columns)
    return _main_indexes(matched) if fits else []


def _main_indexes(matched: SheetColumns) -> list[int]:
    return list(_columns_at(matched, lambda column: column in matched.kind.main_columns))


def _is_left_to_the_title(matched: SheetColumns, role: Role) -> bool:
    """Return whether no column says what a title does, so that the title's word counts."""
    if role == "analyte" and any("fluorid" in squash(matched.header.cell(index)) for index in _main_indexes(matched)):
        return False
    if matched.marks[role] or matched.has(role):
        return False
    return role != "sample_type" or matched.kind.title_may_give_a_sample_type


def _require_units(matched: SheetColumns, settings: Settings) -> None:
    """Settle the unit of every figure, or note the problem."""
    for column in matched.kind.columns:
        if column.unit:
            settled = [_with_its_unit(matched, column, at, settings) for at in matched.placed.get(column.name, [])]
            matched.placed[column.name] = [at for at in settled if at is not None]


def _with_its_unit(matched: SheetColumns, column: Column, at: Placed, settings: Settings) -> Placed | None:
    """Return a column with its unit. A bare detection limit takes the result's, and without a result is dropped."""
    has_a_unit_column = ("unit", at.index) in matched.extra_columns
    if not at.unit and not has_a_unit_column:
        if column.stem == "detection_limit":
            results = matched.placed.get(f"fluoride_{column.unit}")
            return replace(at, unit=results[0].unit, conversion=results[0].conversion) if results else None
        if at.part and matched.spread == "source":
            at = replace(at, unit="tons", conversion=BARE_TONS)

    if at.conversion == BARE_TONS and not has_a_unit_column:
        if settings.tons is None:
            matched.problems.append((at.header, SAY_WHICH_TONS))
        return with_tons(column, at, settings)
    fits = at.unit in FAMILIES[column.unit or ""] if at.unit else has_a_unit_column
    if not fits:
        usual_name = next(twin.name for twin in matched.kind.columns if twin.stem == column.stem)
        matched.problems.append((at.header, f"has no unit that fits. Name the column {usual_name}"))
    return at


def with_tons(column: Column, at: Placed, settings: Settings) -> Placed:
    """Return a column that says only `tons`, in the tons that plant.toml names."""
    is_a_rate = column.unit == "short_tons_per_hour"
    unit = "shorttons" if settings.tons == "short" else "tonnes"
    if at.unit.endswith("perday") and is_a_rate:
        return replace(at, unit=f"{unit}perday", conversion=FAMILIES["short_tons_per_hour"][f"{unit}perday"])
    return replace(at, unit=unit, conversion=FAMILIES["short_tons"][unit])
