"""What a lesson's page shows: the cells that are read, and each pick and rule in words."""

from typing import Any, NamedTuple

from pipeline.base.text import listed
from pipeline.intake.layouts import finding
from pipeline.intake.layouts.form import FormTab, PickedRow
from pipeline.intake.loggers.logger_contents import signals_in
from pipeline.intake.proposals.evidence import Document
from pipeline.intake.tabs.cells import Cell
from pipeline.intake.teaching.answers import Teacher
from pipeline.intake.teaching.facts import READINGS, facts_of, title_of
from pipeline.intake.teaching.lesson import Answer, TaughtTable, as_list, names_in
from pipeline.intake.teaching.pointing import tables_of
from pipeline.intake.teaching.readings import ReadingsLesson

# A cell's colour and its words, by its line and its column. A line of None stands for every line of data.
Colours = dict[tuple[int | None, int], tuple[str, str]]
_HOW = {
    "first": "the first of",
    "last": "the last of",
    "mean": "the mean of",
    "highest": "the highest of",
    "sum": "the sum of",
    "count": "the count of",
}
CONVENTIONS = {
    "date_order": {
        "dmy": "Dates begin with the day",
        "mdy": "Dates begin with the month",
        "ymd": "Dates begin with the year",
    },
    "decimal_mark": {".": "The decimal mark is a point", ",": "The decimal mark is a comma"},
    "tons": {"short": "Tons are short tons", "metric": "Tons are tonnes"},
    "quality": {
        "opc": "192 is a good reading",
        "wonderware": "0 is a good reading",
        "one_is_good": "1 is a good reading",
    },
}
_LISTS = {"ignore_tabs": "The tab “{}” is left out", "titles": "“{}” changes nothing", "ignore": "“{}” is not read"}


class ShownFact(NamedTuple):
    """A fact of a table, with where it is read and its first value in this file."""

    name: str
    label: str
    place: str
    example: str = ""


class ShownTable(NamedTuple):
    number: int
    title: str
    tab: int | None
    lines: list[ShownFact]
    unread: dict[str, str]  # the labels of the facts that it could also have, by their names


def colours_of(teacher: Teacher, tab: int, rows: list[tuple[str, PickedRow]]) -> Colours:
    """Return a tab's colours: from the rows that were read, or until there are some, from the picks."""
    page = teacher.form.pages[tab]
    if teacher.lesson.is_of_readings:
        return _of_readings(teacher) if tab == teacher.lesson.tables[0].tab else {}
    colours: Colours = {}

    def paint(cells: Any, colour: str, words: str) -> None:
        for cell in cells:
            colours.setdefault((cell.line, cell.column), (colour, words))

    for kind_name, row in (pair for pair in rows if pair[1].at.page is page):
        for name, picked in row.values.items():
            paint(picked.cells, "read", facts_of(kind_name)[name].label)
    paint(page.agreed_totals, "total", "The form's own total, which agrees")
    for taught in teacher.lesson.tables:
        for fact in facts_of(taught.kind).values() if all(map(page.has, taught.document.get("when", ["?"]))) else ():
            for header, values in _cells_named(teacher, taught, tab, names_in(taught, fact.name), page):
                paint(header, "header", fact.label)
                paint(() if rows else values, "read", fact.label)
    return colours


def _cells_named(
    teacher: Teacher, taught: TaughtTable, tab: int, names: list[str], page: FormTab
) -> list[tuple[tuple[Cell, ...], list[Cell]]]:
    """Return the header and the values of each column or label that has one of these names."""
    found: list[tuple[tuple[Cell, ...], list[Cell]]] = []
    across = bool(teacher.lesson.keys.get("across"))
    for name in names:
        tables = [
            table
            for table in tables_of(taught, teacher.evidence(tab), across=across)
            if finding.fields_named(name, table)
        ]
        labels = [] if tables else finding.labels_named(name, page)
        found += [(label.header[-1:], [label.value]) for label in labels]
        for table in tables or ([] if labels else finding.tables_with([name], (), page, across=across)):
            found += [(field.header, table.values(field)) for field in finding.fields_named(name, table)]
    return found


def _of_readings(teacher: Teacher) -> Colours:
    readings = ReadingsLesson(teacher.lesson, teacher.form)
    contents = readings.contents
    words = {field: fact.label for fact in facts_of(READINGS).values() for field in readings.fields_with(fact.name)}
    sensors = {signal.name: sensor.id for signal in readings.signals if (sensor := readings.sensor_of(signal))}
    for field, signal in zip(contents.value_fields, signals_in(readings.page, contents, None), strict=True):
        words |= {field: sensors[signal.name]} if signal.name in sensors else {}
    colours: Colours = {
        (line, column): ("", "")
        for line in range(contents.table.area.body[0].number)
        for column in map(contents.column_of, words)
    }
    for field, label in words.items():
        colours[None, contents.column_of(field)] = ("read", label)
        colours |= {(cell.line, cell.column): ("header", label) for cell in field.header}
    return colours


def tables_in_words(teacher: Teacher, rows: list[tuple[str, PickedRow]]) -> list[ShownTable]:
    if teacher.lesson.is_of_readings:
        return [_readings_in_words(teacher)]
    has_own_meters = any("own_meter_id" in row.values for _, row in rows)
    shown = []
    for number, taught in enumerate(teacher.lesson.tables):
        page = teacher.form.pages[taught.tab] if taught.tab is not None else None
        rows_on_the_page = [row for kind_name, row in rows if kind_name == taught.kind and row.at.page is page]
        picks = [pick for name in facts_of(taught.kind) for pick in taught.picks(name)]
        reads_rows = any("column" in pick or "spread" in pick for pick in picks)
        rows_on_the_page = [row for row in rows_on_the_page if bool(row.at.record) == reads_rows] or rows_on_the_page
        lines = []
        for fact in (fact for fact in facts_of(taught.kind).values() if taught.name_of(fact.name)):
            if fact.name == "sample_type" and names_in(taught, fact.name) == names_in(taught, "cassette_id") != []:
                continue  # a cassette's name also tells it from a blank, which needs no line of its own
            picked = next((row.values[fact.name] for row in rows_on_the_page if row.text(fact.name)), None)
            example = f"{picked.text[:40]} {picked.unit}".strip() if picked else ""
            place = " with ".join(_in_words(pick, taught) for pick in taught.picks(fact.name))
            if fact.name == "meter_id" and has_own_meters and names_in(taught, fact.name):
                place = f"each cassette's own, in “{names_in(taught, fact.name)[0]}”"
            lines.append(ShownFact(fact.name, fact.label, place, example))
        unread = {fact.name: fact.label for fact in facts_of(taught.kind).values() if not taught.name_of(fact.name)}
        shown.append(ShownTable(number=number, title=title_of(taught.kind), tab=taught.tab, lines=lines, unread=unread))
    return shown


def _readings_in_words(teacher: Teacher) -> ShownTable:
    readings = ReadingsLesson(teacher.lesson, teacher.form)
    lines = []
    unread = {}
    for fact in facts_of(READINGS).values():
        if fields := readings.fields_with(fact.name):
            lines.append(
                ShownFact(
                    fact.name, fact.label, " with ".join(f"“{readings.contents.header_of(field)}”" for field in fields)
                )
            )
        else:
            unread[fact.name] = fact.label
    for signal in readings.signals:
        sensor = readings.sensor_of(signal)
        lines.append(ShownFact(f"signal {signal.name}", sensor.id if sensor else "Not read", f"“{signal.name}”"))
    return ShownTable(number=0, title=title_of(READINGS), tab=teacher.lesson.tables[0].tab, lines=lines, unread=unread)


def _in_words(pick: Document | str, taught: TaughtTable) -> str:
    if isinstance(pick, str):
        return f"“{pick}”"
    how = next(key for key in pick if key not in ("part", "words", "unit", "repeat", "offset"))
    place = pick[how]
    spread = listed(f"“{name}”" for name in taught.document.get("spread", []))
    words = {
        "column": f"“{place}”",
        "label": f"{'near' if 'offset' in pick else 'beside'} “{place}”",
        "around": "as the headings or titles name it",
        "tab": "in the tab's name",
        "title": "in a title",
        "value": f"always “{place}”",
        "spread": f"each of {spread}" if place == "cell" else f"the headers of {spread}",
    }.get(how)
    if how.endswith("_of"):
        words = f"{_HOW[how.removesuffix('_of')]} {' and '.join(_in_words(part, taught) for part in place)}"
    words = words or f"{_HOW[how]} “{place}”"
    return f"a part of {words}" if "part" in pick else words


def rules_in_words(teacher: Teacher) -> list[tuple[str, Answer]]:
    """Return each of the layout's rules, with the answer that takes it back."""
    keys = teacher.lesson.keys
    rules: list[tuple[str, Answer]] = []

    def add(words: str, key: str, name: str = "", table: int | None = None) -> None:
        rules.append((words, {"do": "forget", "key": key, "name": name, "table": table}))

    for key, meanings in CONVENTIONS.items():
        if keys.get(key):
            add(meanings[keys[key]], key)
    for key in ("ids", "units"):
        for theirs, ours in keys.get(key, {}).items():
            add(f"“{theirs}” means {ours}", key, theirs)
    for header, patterns in keys.get("leave_out", {}).items():
        add(f"Rows with {listed(as_list(patterns))} under “{header}” are left out", "leave_out", header)
    for header, codes in keys.get("codes", {}).items():
        add(f"Under “{header}”, {listed(f'{code} is {meaning}' for code, meaning in codes.items())}", "codes", header)
    if keys.get("files"):
        add(f"The file's name must fit “{keys['files']}”", "files")
    for key, words in _LISTS.items():
        for text in as_list(keys.get(key, [])):
            add(words.format(text), key, text)
    for number, taught in enumerate(teacher.lesson.tables):
        if until := taught.document.get("until"):
            add(f"{title_of(taught.kind)} end at “{until}”", "until", table=number)
        for header, patterns in taught.document.get("where", {}).items():
            add(
                f"{title_of(taught.kind)} are the rows with {listed(as_list(patterns))} under “{header}”",
                "where",
                header,
                number,
            )
    return rules
