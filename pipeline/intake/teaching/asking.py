"""Finds the next question of a lesson, before its layout is tried on the file."""

from pipeline.intake.layouts.applying import reader_for
from pipeline.intake.layouts.columns import target_of
from pipeline.intake.problems import quoted
from pipeline.intake.sheets.kinds import KINDS
from pipeline.intake.tables.addresses import ranges_in
from pipeline.intake.teaching.answers import Teacher
from pipeline.intake.teaching.companions import ADDED_UP_OR_NOT
from pipeline.intake.teaching.facts import FORM_KINDS, READINGS, facts_of
from pipeline.intake.teaching.lesson import Answer, Ask, TaughtTable, names_in
from pipeline.intake.teaching.readings import ReadingsLesson
from pipeline.settings.plant import Settings

_LACKING = "It is not on the form"


def ask_the_kind() -> Ask:
    return Ask(
        "What kind of form is this?", choices=tuple((title, {"do": "kind", "title": title}) for title in FORM_KINDS)
    )


def ask_for(teacher: Teacher, table: int, fact_name: str, text: str = "", cells: tuple[str, ...] = ()) -> Ask:
    """Return the question about where one fact is, with the answers that need no pointing."""
    taught = teacher.lesson.tables[table]
    fact = facts_of(taught.kind)[fact_name]
    about = {"table": table, "fact": fact_name}
    values = fixed_values(taught.kind, fact_name, teacher.form.settings)
    choices: list[tuple[str, Answer]] = [
        (f"Always {words}", {"do": "fixed", **about, "value": value}) for value, words in values.items()
    ]
    if (taught.kind, fact_name) == ("calibrations", "measured"):
        choices.append(("It lists only checks that passed", {"do": "fixed", **about, "value": "pass"}))
    if fact.need != "needed":
        choices.append((_LACKING, {"do": "lacks", **about}))
    if taught.is_asked_about and not taught.examples and len(teacher.lesson.tables) > 1:
        choices.append((f"This file has no {KINDS[taught.kind].title.lower()}", {"do": "remove_table", "table": table}))
    return Ask(
        text=text or fact.question,
        tab=taught.tab or 0,
        pointing={"do": "point", **about},
        choices=tuple(choices),
        cells=cells,
        hint=fact.hint,
    )


def fixed_values(kind_name: str, fact_name: str, settings: Settings) -> dict[str, str]:
    """Return the values that a fact can only be one of, each with its words."""
    ids = {
        "source": [source.id for source in settings.sources],
        "device": [device for source in settings.sources for device in source.devices_ever],
        "room": [room.id for source in settings.sources for room in source.rooms_ever],
        "meter_id": [instrument.id for instrument in settings.instruments if instrument.kind == "gas_meter"],
    }
    target = target_of(kind_name, fact_name) if kind_name != READINGS else None
    words = [word for column in (target.columns if target else ()) for word in column.words if fact_name != "check"]
    return {value: value.replace("_", " ") if words else value for value in ids.get(fact_name, words)}


def next_question(teacher: Teacher) -> Ask | None:
    lesson = teacher.lesson
    if not lesson.tables:
        return ask_the_kind()
    if lesson.name_to_explain:
        return _about_a_name(lesson.name_to_explain, teacher.form.settings)
    if lesson.is_of_readings:
        return _about_readings(teacher)
    for number, taught in enumerate(lesson.tables):
        if taught.tab is not None and (ask := _about_a_table(teacher, number, taught)):
            return ask
    return _about_what_is_gone(teacher)


def _about_a_name(theirs: str, settings: Settings) -> Ask:
    ids = [name for fact_name in ("source", "device", "room") for name in fixed_values("runs", fact_name, settings)]
    ids += [instrument.id for instrument in settings.instruments]
    answer = {"do": "means", "key": "ids", "theirs": theirs}
    choices = tuple((ours, answer | {"ours": ours}) for ours in dict.fromkeys(ids))
    return Ask(f"What does {quoted(theirs)} mean?", choices=choices)


def _about_readings(teacher: Teacher) -> Ask | None:
    readings = ReadingsLesson(teacher.lesson, teacher.form)
    if not readings.fields_with("timestamp"):
        return ask_for(teacher, 0, "timestamp")
    if readings.fields_with("sensor") and not readings.fields_with("value"):
        return ask_for(teacher, 0, "value")._replace(
            choices=(("Each sensor has a column of its own", {"do": "lacks", "table": 0, "fact": "sensor"}),)
        )
    return readings.question()


def _about_a_table(teacher: Teacher, number: int, taught: TaughtTable) -> Ask | None:
    if ask := _about_several_columns(number, taught):
        return ask
    for doubt in teacher.lesson.doubts:
        if (doubt.kind, doubt.tab) == (taught.kind, taught.tab):
            ask = ask_for(teacher, number, doubt.fact, doubt.text, tuple(doubt.cells))
            as_it_is: Answer = {"do": "settled", "table": number, "fact": doubt.fact}
            kept = (("Keep what is coloured now", as_it_is),) if taught.name_of(doubt.fact) else ()
            return ask._replace(
                choices=kept + tuple(choice for choice in ask.choices if not (kept and choice[0] == _LACKING))
            )
    for fact in facts_of(taught.kind).values():
        is_open = not taught.name_of(fact.name) or (fact.name == "run_label" and not _names_its_run(teacher, taught))
        is_needed = fact.need == "needed" and (taught.is_asked_about or taught.kind != "lab_qc")
        is_wanted = fact.need == "wanted" and taught.is_asked_about and fact.name not in taught.passed_over
        if is_open and (is_needed or is_wanted):
            return ask_for(teacher, number, fact.name)
    return None


def _names_its_run(teacher: Teacher, taught: TaughtTable) -> bool:
    is_only_sought = any("around" in pick for pick in taught.picks("run_label"))
    return not is_only_sought or bool(teacher.evidence(taught.tab).around("run", None))


def _about_several_columns(number: int, taught: TaughtTable) -> Ask | None:
    """Ask what several columns of one figure are, where their headers do not tell."""
    main = next(iter(KINDS[taught.kind].main.split()), "")
    example = taught.examples.get(main)
    is_a_sum = any("sum_of" in pick for pick in taught.picks(main))
    if not (example and is_a_sum and not example.how and taught.kind in ADDED_UP_OR_NOT):
        return None
    again = {"do": "point", "table": number, "fact": main, "tab": taught.tab, "cells": example.cells}
    whose = "stack" if taught.kind == "stack_results" else "line"
    choices = (
        (f"Each is another {whose}", again | {"how": "each"}),
        ("They are parts, to be added up", again | {"how": "sum"}),
    )
    cells = tuple(example.cells.replace(",", " ").split()) if ranges_in(example.cells) else ()
    return Ask(
        text="You chose several columns. What are they?",
        tab=taught.tab or 0,
        pointing=None,
        choices=choices,
        cells=cells,
    )


def _about_what_is_gone(teacher: Teacher) -> Ask | None:
    """Ask again for a fact whose column or label a form no longer has."""
    layout = teacher.layout
    for tab, page in enumerate(teacher.form.pages):
        reader = reader_for(teacher.form, page, (layout,))
        lacking = " ".join(reader.lacking()) if reader else ""
        for number, taught in enumerate(teacher.lesson.tables) if lacking and reader else ():
            if not all(map(page.has, taught.document["when"])):
                continue
            for fact in facts_of(taught.kind).values():
                gone = [name for name in names_in(taught, fact.name) if quoted(name) in lacking]
                if gone:
                    ask = ask_for(teacher, number, fact.name)
                    hint = f"It used to be at {quoted(gone[0])}, which this tab does not have. {ask.hint}".strip()
                    return ask._replace(tab=tab, hint=hint, choices=(*ask.choices, *not_this_tab(teacher, tab)))
    return None


def not_this_tab(teacher: Teacher, tab: int) -> list[tuple[str, Answer]]:
    name = teacher.form.pages[tab].name
    if name is None or len(teacher.form.pages) == 1:
        return []
    return [("This tab is not wanted", {"do": "harmless", "key": "ignore_tabs", "texts": [name]})]
