"""The columns of a sheet that are none of its kind's own: each is read as a mark, stops the file, or is harmless."""

import re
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
_GENERAL = re.compile(
    r"(result|sample|value|report(ed|ing)?|data|row|record|lab|original|final|test|run|reading|measure\w*|code|name"
    r"|conc\w*|of|the|is|yn|field|local|utc|time|date|prep|analysis|review|approval|production|leak|check)*"
)


def with_marks(matched: SheetColumns, heading: Heading, settings: Settings) -> SheetColumns:
    kind = matched.kind
    left = []
    units = {unit for column in kind.columns if column.unit for unit in FAMILIES[column.unit]}
    found = []
    for index, header in matched.unplaced:
        ours = mapped_name(header, settings)
        mark = mark_by_header(ours) or mark_by_content(header, heading.sample(index), units)
        found.append((Placed(index, header or f"no. {index + 1}"), mark))
    for at, mark in found:
        alone = sum(other is not None and mark is not None and other.role == mark.role for _, other in found) == 1
        if mark and _place_mark(matched, at, mark, alone=alone):
            continue
        words = words_of(at.header)
        hinted = [c for c in kind.columns if c.hint and re.search(c.hint, words) and not matched.has(c.name)]
        if hinted and heading.sample(at.index) and not is_harmless(at.header):
            advice = f'Map it to "{hinted[0].name}" under [columns] in plant.toml, or else to "{IGNORE}"'
            matched.problems.append((at.header, f"may change a figure, and is not known. {advice}"))
        left.append((at.index, at.header))
    matched.unplaced = left
    place_the_pollutant(matched, heading, settings)
    _place_the_rest(matched, heading)
    _require_units(matched, settings)
    return matched


def _columns_at(matched: SheetColumns, fits: Callable[[Column], object]) -> dict[int, Column]:
    return {
        at.index: c for c in matched.kind.columns if fits(c) for at in matched.placed.get(c.name, []) if at.index >= 0
    }


def _place_mark(matched: SheetColumns, at: Placed, mark: Mark, *, alone: bool) -> bool:
    kind = matched.kind
    role = mark.role
    general = bool(_GENERAL.fullmatch(mark.about))
    if role == "am_pm" and kind.daily:
        role = "shift"
    if role in ("unit", "sign", "zone", "am_pm") and not (role == "unit" and kind.name == "calibrations"):
        targets = _targets(matched, at, role, mark.about, alone=alone)
        matched.extra_columns |= {(role, index): at for index in targets}
        return bool(targets)
    if role == "analyte" and general and at.index >= 0 and kind.column("pollutant") and not matched.has("pollutant"):
        matched.placed["pollutant"].append(at)
        return True
    if role == "dilution" and kind.column("dilution") and not matched.has("dilution"):
        matched.placed["dilution"].append(at)
        return True
    about_a_value = any(mark.about.startswith(tuple(column.spellings)) for column in kind.main_columns)
    applies = {
        "dilution": kind.is_from_a_lab,
        "analyte": kind.is_from_a_lab and general and not matched.has("pollutant"),
        "sample_type": not kind.has_standards,
        "status": general or about_a_value,
        "shift": kind.daily,
        "multiplier": not (kind.is_a_calibration or kind.is_a_field_sheet),
    }.get(role, True)
    matched.marks[role] += [at] if applies else []
    return applies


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
    kind = matched.kind
    for index, column in _columns_at(matched, lambda column: column.unit or column.type == "time").items():
        if (stated := heading.unit(index)) and (column.unit or is_zone(stated)):
            role: Role = "unit" if column.unit else "zone"
            matched.extra_columns.setdefault(
                (role, index), everywhere(stated, f"{matched.header.cell(index)}, units row")
            )
    main = _columns_at(matched, lambda column: column in kind.main_columns)
    for role, (text, where) in heading.said.items():
        at = everywhere(text, where)
        if role == "unit":
            fits = any(squash(text) in FAMILIES.get(column.unit or "", ()) for column in kind.main_columns)
            matched.extra_columns = {(role, index): at for index in main if fits} | matched.extra_columns
        elif role == "zone":
            matched.extra_columns = {
                (role, index): at for index in _columns_at(matched, lambda c: c.type == "time")
            } | matched.extra_columns
        elif role == "analyte" and any("fluorid" in squash(matched.header.cell(index)) for index in main):
            continue
        elif not (
            matched.marks[role]
            or matched.has(role)
            or (role == "sample_type" and kind.name not in ("lab_results", "production", "anode_production"))
        ):
            _place_mark(matched, at, Mark(role), alone=True)
    if kind.daily and re.search(r"(?i)\bshifts? ?\w\b|\w shift\b|^(nights?|evenings?)$", heading.sheet or ""):
        matched.problems.append((TAB, "names a shift. Put a day's shifts on one tab, with a column for the shift"))


def _require_units(matched: SheetColumns, settings: Settings) -> None:
    for column in (column for column in matched.kind.columns if column.unit):
        kept = []
        for at in matched.placed.get(column.name, []):
            family = FAMILIES[column.unit or ""]
            has_a_unit_column = ("unit", at.index) in matched.extra_columns
            result = matched.placed.get(f"fluoride_{column.unit}")
            if column.stem == "detection_limit" and not (at.unit or has_a_unit_column):  # in the unit of the result
                kept += [replace(at, unit=result[0].unit, conversion=result[0].conversion)] if result else []
                continue
            if at.part and matched.spread == "source" and not (at.unit or has_a_unit_column):
                at = replace(at, unit="tons", conversion=BARE_TONS)
            if at.conversion == BARE_TONS and not has_a_unit_column:
                if settings.tons is None:
                    matched.problems.append((at.header, SAY_WHICH_TONS))
                at = with_tons(column, at, settings)
            elif (at.unit not in family) if at.unit else not has_a_unit_column:
                first = next(c.name for c in matched.kind.columns if c.stem == column.stem)
                matched.problems.append((at.header, f"has no unit that fits. Name the column {first}"))
            kept.append(at)
        matched.placed[column.name] = kept


def with_tons(column: Column, at: Placed, settings: Settings) -> Placed:
    """Return a column that says only `tons`, in the tons that plant.toml names."""
    is_a_rate = column.unit == "short_tons_per_hour"
    unit = "shorttons" if settings.tons == "short" else "tonnes"
    if at.unit.endswith("perday") and is_a_rate:
        return replace(at, unit=f"{unit}perday", conversion=FAMILIES["short_tons_per_hour"][f"{unit}perday"])
    return replace(at, unit=unit, conversion=FAMILIES["short_tons"][unit])
