"""Turns what stops a file into a plain question whose answer mends it.

A problem is known by a few words of its cause. The tests hold each of those against the message that has it.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from pipeline.base.text import fold
from pipeline.intake.layouts.columns import target_of
from pipeline.intake.layouts.lab_rows import OTHER, SAMPLE, SUM
from pipeline.intake.problems import Problem, quoted
from pipeline.intake.proposals.evidence import names_of
from pipeline.intake.tables.addresses import ranges_in
from pipeline.intake.tabs.cells import Cell
from pipeline.intake.tabs.names import LAYER_MARK, Named
from pipeline.intake.teaching.answers import Teacher
from pipeline.intake.teaching.asking import ask_for, fixed_values
from pipeline.intake.teaching.facts import READINGS, facts_of, title_of
from pipeline.intake.teaching.lesson import Answer, Ask, names_in
from pipeline.intake.values.marks import IGNORE
from pipeline.intake.values.plant_names import designations

Choices = list[tuple[str, Answer]]
# The units that are offered, by the suffix of potwatch's own column.
_UNITS = {
    "short_tons": ("short tons", "tonnes", "lb", "kg"),
    "short_tons_per_hour": ("short tons/h", "tonnes/h", "short tons/day", "tonnes/day"),
    "lb_per_hour": ("lb/h", "kg/h", "g/h", "g/s"),
    "lb_per_ton": ("lb/ton", "kg/Mg", "g/tonne"),
    "ug": ("µg", "mg"),
    "ug_per_ml": ("µg/ml", "µg/L"),
    "ft3": ("ft³", "m³", "L"),
    "cfm": ("cfm", "L/min", "mL/min", "m³/h"),
    "f": ("°F", "°C"),
    "delta_c": ("°C", "°F"),
    "inhg": ("inHg", "kPa", "hPa", "mmHg"),
    "inh2o": ("inH2O", "mmH2O"),
    "min": ("minutes", "hours"),
    "pct": ("%",),
}
_SORTS = {
    SAMPLE: "One of our cassettes",
    "audit": "An audit sample",
    "check": "A check standard",
    "blank": "A lab blank",
    "standard": "A standard of the curve",
    "curve": "The curve's correlation",
    OTHER: "Something else, which is not wanted",
}
_WORDS = {
    "sample_type": _SORTS,
    "kind": _SORTS,
    "status": {"good": "The row stands", "bad": "The row is void"},
    "measured": {"pass": "It passed", "fail": "It failed"},
    "fraction": {
        "particulate": "Particulate",
        "gaseous": "Gaseous",
        "total": "The total, with no fractions",
        SUM: "The sum of the two",
    },
    "qualifier": {"<": "Not detected", "lost": "The sample was lost", "": "It changes nothing"},
    "stage": {"as_found": "As found", "as_left": "As left"},
    "technique": {"automated": "Automated analyzer", "electrode": "Ion electrode"},
}
_NAMED = {
    "a source": "source",
    "a primary device": "device",
    "an instrument": "instrument",
    "a gas meter": "meter_id",
    "a sampled room": "room",
}
_TELLS_ROWS_APART = {
    "production": "shift",
    "lab_results": "run_label",
    "cassettes": "run_label",
    "stack_results": "run_label",
    "calibrations": "stage",
}


@dataclass
class _Case:
    """A problem, with where it is on the sheet and which facts of which tables it may be about."""

    teacher: Teacher
    problem: Problem

    def __post_init__(self) -> None:
        names = [page.name for page in self.teacher.form.pages]
        self.tab = names.index(self.problem.sheet) if self.problem.sheet in names else 0
        self.page = self.teacher.form.pages[self.tab]
        self.value = self.problem.value or ""
        self.label, address = re.findall(r"(?s)^(.*?)(?: in ([A-Z]+\d+(?::\w+)?))?$", self.problem.column or "")[0]
        self.cells = self.problem.cells or ((address,) if address else self._cells_with_its_value())
        self.cells = tuple(cell for cell in self.cells if ranges_in(cell) and not cell.endswith("A0"))

    def _cells_with_its_value(self) -> tuple[str, ...]:
        if not self.problem.line or self.teacher.lesson.is_of_readings:
            return (f"{self.problem.line}:{self.problem.line}",) if self.problem.line else ()
        line = next((line for line in self.page.tab.lines if line.number == self.problem.line), None)
        alike = [cell.address for cell in (line.within() if line else ()) if self.value and self.value in cell.text]
        return tuple(alike[:1]) or (f"{self.problem.line}:{self.problem.line}",)

    def facts(self, *wanted: str) -> list[tuple[int, str]]:
        """Return the tables and the facts whose picks name the problem's column, or that the column names."""
        named = Named(tuple(Cell(layer) for layer in self.label.split(LAYER_MARK)), "")
        found = []
        for number, taught in enumerate(self.teacher.lesson.tables):
            if taught.kind == READINGS or not all(map(self.page.has, taught.document.get("when", []))):
                continue
            target = target_of(taught.kind, self.label.removeprefix("unit of "))
            for name in facts_of(taught.kind):
                is_picked = any(named.closeness(text) or _fits(text, named) for text in names_in(taught, name))
                if (is_picked or (target and target.stem == name) or (wanted and not self.label)) and name in (
                    wanted or (name,)
                ):
                    found.append((number, name))
        return found

    def ask(self, text: str, choices: Choices, hint: str = "") -> Ask:
        return Ask(text=text, tab=self.tab, pointing=None, choices=tuple(choices), cells=self.cells, hint=hint)

    def leaving_out(self, words: str = "Leave out the rows that have it") -> Choices:
        in_a_cell = [cell for cell in self.cells if ":" not in cell]
        return (
            [(words, {"do": "leave_out", "tab": self.tab, "cells": in_a_cell[0]})] if in_a_cell and self.value else []
        )


def _fits(pattern: str, named: Named) -> bool:
    return "*" in pattern and any(
        re.fullmatch(re.escape(pattern).replace(r"\*", ".*"), name) for name in (named.name, named.layers[-1])
    )


def _convention(key: str, text: str, options: dict[str, str]) -> Callable[[_Case], Ask]:
    def ask(case: _Case) -> Ask:
        choices = [(words, {"do": "convention", "key": key, "value": value}) for value, words in options.items()]
        return case.ask(text.format(value=quoted(case.value), column=quoted(case.label)), list(choices))

    return ask


def _unit(case: _Case) -> Ask | None:
    for number, name in case.facts():
        taught = case.teacher.lesson.tables[number]
        target = target_of(taught.kind, name)
        families = target.families if target and target.families else ["pct", "delta_c"] if name == "measured" else []
        units = [unit for family in families for unit in _UNITS.get(family, (family,))]
        written = next(iter(re.findall(r"^is in '(.*)', which", case.problem.cause)), "")
        if units:
            choices = [
                (unit, {"do": "unit", "table": number, "fact": name, "unit": unit, "written": written})
                for unit in units
            ]
            label = facts_of(taught.kind)[name].label
            text = (
                f"What is the unit {quoted(written)}?"
                if written
                else f"{label}: which unit is {quoted(case.value)} in?"
            )
            return case.ask(text, list(choices))
    return None


def _name(case: _Case) -> Ask | None:
    fact = next((fact for words, fact in _NAMED.items() if f"is not {words}" in case.problem.cause), "source")
    settings = case.teacher.form.settings
    ids = (
        [instrument.id for instrument in settings.instruments]
        if fact == "instrument"
        else list(fixed_values("runs", fact, settings))
    )
    theirs = _name_within(case.value) if fact == "source" else case.value
    choices: Choices = [
        (identifier, {"do": "means", "key": "ids", "theirs": theirs, "ours": identifier})
        for identifier in dict.fromkeys(ids)
    ]
    what = {"source": "line", "device": "stack", "meter_id": "gas meter"}.get(fact, fact)
    hint = f"If it is a {what} that is not offered here, it must first be added under Set up."
    return case.ask(f"Which {what} is {quoted(theirs)}?", choices + case.leaving_out("None: leave out its rows"), hint)


def _name_within(text: str) -> str:
    """Return the few words of a title that name a line, so that next month's title has them too."""
    words = text.split()
    stretches = (" ".join(words[start : start + count]) for count in (1, 2, 3) for start in range(len(words)))
    return next((stretch for stretch in stretches if designations(stretch)), text) if len(words) > 3 else text


def _word(*wanted: str) -> Callable[[_Case], Ask | None]:
    def ask(case: _Case) -> Ask | None:
        for number, name in case.facts(*wanted or tuple(_WORDS)):
            is_a_code = (
                name in ("sample_type", "kind")
                and 0 < len(re.findall(r"\d+", case.value)) <= 3
                and not case.value[0].isdigit()
            )
            theirs = re.sub(r"\d+", "*", case.value) if is_a_code else case.value
            about = {"do": "word", "table": number, "fact": name, "theirs": theirs}
            choices = [(words, about | {"ours": ours}) for ours, words in _WORDS[name].items()]
            if case.value:
                return case.ask(f"What does {quoted(case.value)} mean?", choices + case.leaving_out())
        return None

    return ask


def _ignoring(case: _Case) -> Choices:
    answer: Answer = {"do": "harmless", "key": "ignore", "texts": [case.label]}
    if case.teacher.lesson.is_of_readings:
        answer = {"do": "means", "key": "headers", "theirs": case.label, "ours": IGNORE}
    return [(f"The column {quoted(case.label)} changes nothing", answer)]


def _code(case: _Case) -> Ask:
    meanings = re.findall(r"whether it is (\S+) or (\S+) under", case.problem.cause)[0]
    words = {
        "qc": "quality control",
        "<": "not detected",
        "=": "detected",
        "other": "another analyte",
        "sample": "a sample",
    }
    choices: Choices = [
        (f"It means {words.get(ours, ours)}", {"do": "code", "header": case.label, "theirs": case.value, "ours": ours})
        for ours in meanings
    ]
    return case.ask(f"What does {quoted(case.value)} mean under {quoted(case.label)}?", choices + _ignoring(case))


def _quality(case: _Case) -> Ask:
    conventions = {"opc": "192 is good, as in OPC", "wonderware": "0 is good", "one_is_good": "1 is good"}
    choices: Choices = [
        (words, {"do": "convention", "key": "quality", "value": value}) for value, words in conventions.items()
    ]
    for ours in ("good", "bad"):
        choices.append(
            (
                f"Otherwise: {case.value} is {ours}",
                {"do": "code", "header": case.label, "theirs": case.value, "ours": ours},
            )
        )
    return case.ask(f"What do the codes under {quoted(case.label)} mean?", choices + _ignoring(case))


def _unknown_column(case: _Case) -> Ask:
    hint = "If it does, choose it for the fact that it holds, under “What is read”."
    return case.ask(f"Does the column {quoted(case.label)} change a figure?", _ignoring(case), hint)


def _title(case: _Case) -> Ask:
    answer = {"do": "harmless", "key": "titles", "texts": [case.value]}
    hint = "If it does, this is not a file to take. Cancel, and bring the right one."
    return case.ask(
        f"Does {quoted(case.value)} make this another form, such as a budget or another line's?",
        [("No, it changes nothing", answer)],
        hint,
    )


def _unread_table(case: _Case) -> Ask | None:
    table = next((table for table in case.page.tab.tables_down if table.place in case.cells), None)
    if table is None:
        return None
    caption = table.area.caption
    texts = [caption.text] if caption else [names_of(field)[0] for field in table.fields]
    kinds = dict.fromkeys(taught.kind for taught in case.teacher.lesson.tables)
    choices: Choices = [
        (f"It has more {kind.replace('_', ' ')}", {"do": "add_table", "kind": kind, "tab": case.tab}) for kind in kinds
    ]
    return case.ask(
        f"The table in {table.place} is not read. Is it wanted?",
        [*choices, ("It is not wanted", {"do": "harmless", "key": "ignore", "texts": texts})],
    )


def _told_twice(case: _Case) -> Ask | None:
    for number, taught in enumerate(case.teacher.lesson.tables):
        if taught.kind not in _TELLS_ROWS_APART or fold(title_of(taught.kind)) not in fold(case.problem.cause):
            continue
        order = [_TELLS_ROWS_APART[taught.kind], "fraction", "source", "device"]
        is_open = [
            name
            for name in order
            if name in facts_of(taught.kind) and name not in (*taught.examples, *taught.passed_over)
        ]
        if is_open:
            ask = ask_for(case.teacher, number, is_open[0], cells=case.cells)
            return ask._replace(hint="Two rows would be taken for the same thing, so something must tell them apart.")
    return None


def _missing(case: _Case) -> Ask | None:
    """Ask for a fact that no cell gives. A blank cell of a column that is read is the file's own fault."""
    for number, name in case.facts():
        taught = case.teacher.lesson.tables[number]
        is_sought_around = any("around" in pick for pick in taught.picks(name))
        if not taught.name_of(name) or is_sought_around:
            ask = ask_for(case.teacher, number, name)
            return ask._replace(choices=tuple(choice for choice in ask.choices if choice[1]["do"] != "lacks"))
    return None


_REMEDIES: tuple[tuple[str, Callable[[_Case], Ask | None]], ...] = (
    (
        "Set date_order",
        _convention(
            "date_order", "Does {value} begin with the day or with the month?", {"dmy": "The day", "mdy": "The month"}
        ),
    ),
    (
        "Set decimal_mark",
        _convention(
            "decimal_mark",
            "What is the decimal mark of this form, which has {value}?",
            {".": "A point", ",": "A comma"},
        ),
    ),
    (
        "short tons or tonnes",
        _convention(
            "tons",
            "Which tons does this form mean?",
            {"short": "Short tons of 2,000 lb", "metric": "Tonnes of 1,000 kg"},
        ),
    ),
    ("Set quality", _quality),
    ("has no unit", _unit),
    ("which is no unit", _unit),
    ("in plant.toml, which has", _name),
    ("no sort of row", _word("sample_type", "kind")),
    ("no status that", _word("status")),
    ("not a known qualifier", _word("qualifier")),
    ("is not a code that", _code),
    ("may change", _unknown_column),
    ("would change the figure", _unknown_column),
    ("layout's `titles`", _title),
    ("is like the layout's", _unread_table),
    ("tells them apart", _told_twice),
    ("must not be blank", _missing),
    ("must be given", _missing),
    ("must give the Y", _missing),
    ("", _word()),
)


def remedy_for(teacher: Teacher, problem: Problem) -> Ask:
    """Return the question that can mend a problem, or else the problem itself with the ways round it."""
    case = _Case(teacher, problem)
    for words, remedy in _REMEDIES:
        if words in problem.cause and (ask := remedy(case)):
            return ask
    choices = (
        case.leaving_out(f"Leave out the rows that have {quoted(case.value)} there")
        if "own total" not in problem.cause
        else []
    )
    hint = "If the file is wrong, mend it and bring it again. If not, correct it under “What is read”."
    place = (
        f"In {case.cells[0]}, "
        if case.cells and ":" not in case.cells[0]
        else f"In row {problem.line}, "
        if problem.line
        else ""
    )
    under = f" under {quoted(case.label)}" if case.label and problem.value is not None else ""
    subject = "" if problem.value is None else f"{quoted(case.value) if case.value else 'the cell'}{under} "
    text = f"{place}{subject}{problem.cause}."
    return case.ask(text[0].upper() + text[1:], choices, hint)._replace(is_a_problem=True)
