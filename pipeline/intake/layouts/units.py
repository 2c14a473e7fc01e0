"""Settles the unit of a picked figure. The form's word counts, and a layout that says otherwise stops the file."""

from pipeline.base.text import fold
from pipeline.intake.layouts.around import units_around
from pipeline.intake.layouts.columns import Target
from pipeline.intake.layouts.form import Picked, Position
from pipeline.intake.layouts.picking import Picker, unit_beside, unit_field_for
from pipeline.intake.problems import quoted
from pipeline.intake.values.marks import decoded
from pipeline.intake.values.spelling import BARE_TONS, FAMILIES, readable, squash
from pipeline.intake.values.stated_units import as_unit, in_brackets, split_number
from pipeline.settings.layout import Pick


def with_its_unit(picker: Picker, picked: Picked, pick: Pick, target: Target, at: Position, *, is_main: bool) -> Picked:
    """Return a figure with the unit that it is in, which is '' if nothing states one."""
    number, typed = split_number(picked.text)
    given = pick.unit or target.unit
    stated = [unit for unit in (typed, picked.unit, _in_its_row(picker, picked, at)) if unit]
    if not stated and (is_main or not given):
        stated = _stated_around(picked, target, at, given)
    if not stated:
        stated = _stated_in_brackets(picked, pick)

    units = [_as_the_layout_says(picker, unit) for unit in stated]
    if given:
        units.append(given)
    if number:
        _require_one_unit(units, given, picked, target, picker)
    return picked._replace(text=number if typed else picked.text, unit=_most_exact(units, target))


def _stated_around(picked: Picked, target: Target, at: Position, given: str | None) -> list[str]:
    """Return the units that the titles state. Of several, those that agree with the layout's are meant."""
    if not picked.cells:
        return []
    units = [stated.unit for stated in units_around(at, picked.field, lambda unit: bool(target.conversion(unit)))]
    agreeing = [unit for unit in units if given and _agree(target, unit, given)]
    return agreeing or units


def _stated_in_brackets(picked: Picked, pick: Pick) -> list[str]:
    """Return what a header has in brackets, unless the layout spells that out as a part of its name."""
    bracketed = in_brackets(picked.label)
    if bracketed and squash(bracketed) not in squash(pick.place[1]):
        return [bracketed]
    return []


def _require_one_unit(units: list[str], given: str | None, picked: Picked, target: Target, picker: Picker) -> None:
    for other in units[1:]:
        if not _agree(target, units[0], other):
            whose = "the layout" if other is given else "the form also"
            cause = f"is in {quoted(units[0])}, and {whose} says {quoted(other)}. Correct the one that is wrong"
            raise picker.page.refusal(cause, picked.cell, picked.label)


def _most_exact(units: list[str], target: Target) -> str:
    """Return the first unit that fits and is more than a bare `tons`, or else the first of all."""
    for unit in units:
        found = target.conversion(unit)
        if found and found[1] != BARE_TONS:
            return unit
    return units[0] if units else ""


def require_a_unit(picker: Picker, picked: Picked, target: Target) -> None:
    if not target.families or (picked.cell.shape in ("nothing", "word") and picked.cells) or not picked.text:
        return
    example = readable(next(iter(FAMILIES[target.families[0]])))
    if not picked.unit:
        cause = f'has no unit. Say which it is in the layout, as in unit = "{example}"'
        raise picker.page.refusal(cause, picked.cell, picked.label)
    if not target.conversion(picked.unit):
        cause = f"is in {quoted(picked.unit)}, which is no unit that it can be in. One such as {example} is needed"
        raise picker.page.refusal(cause, picked.cell, picked.label)


def _in_its_row(picker: Picker, picked: Picked, at: Position) -> str:
    if not (picked.field and at.table and at.record):
        return ""
    unit_field = unit_field_for(at.table, picked.field)
    if unit_field is None or any(unit_field.closeness(name) for name in picker.layout.ignore):
        return ""
    picker.fields_read.add(unit_field)
    return decoded(unit_beside(at.table, picked.field, [at.record]), unit_field.name, picker.form.settings)


def _as_the_layout_says(picker: Picker, unit: str) -> str:
    return next((ours for theirs, ours in picker.layout.units.items() if fold(theirs) == fold(unit)), unit)


def _agree(target: Target, first: str, second: str) -> bool:
    """Return whether two units are one. Bare `tons` agrees with short tons and with tonnes."""
    conversions = [target.conversion(unit) for unit in (first, second)]
    if conversions[0] is None or conversions[1] is None:
        return (as_unit(first) or squash(first)) == (as_unit(second) or squash(second))
    if BARE_TONS in (conversions[0][1], conversions[1][1]):
        return not any(as_unit(unit).startswith(("kg", "kilo", "lb", "pound")) for unit in (first, second))
    return conversions[0] == conversions[1]
