"""What the headers, headings, labels and titles around a value say of it. The nearest that says anything counts."""

import calendar
import re
from collections.abc import Callable, Iterator
from pathlib import PurePath

from pipeline.base.text import listed
from pipeline.intake.layouts.form import NOTHING, Form, FormTab, Picked, Position
from pipeline.intake.problems import quoted
from pipeline.intake.tabs.cells import Cell, is_year
from pipeline.intake.tabs.labels import Label
from pipeline.intake.tabs.tab import Tab
from pipeline.intake.tabs.tables import Field, FormTable
from pipeline.intake.values.dates import month_named_in
from pipeline.intake.values.stated_units import units_in
from pipeline.intake.words.vocabulary import POLLUTANT_TERMS, month_number, phrases_in, terms_in, words_in

Level = list[Cell]  # texts that are equally near
MOST_LINES_OF_A_PREAMBLE = 8
LONGEST_TITLE_WORDS = 12
LONGEST_NAME_CHARACTERS = 30
_CORRELATION = re.compile(r"(?i)(?<![a-z])r ?(²|\^?2)?\)? ?[=:] ?[01][.,]\d+")
_WORD_AND_CODE = re.compile(r"(?=\b([^\W\d]+)\.? ?(?i:no\.?|n°|#|id)? ?:? ?((?:[A-Z]{1,4}[-_/]?)?\d[\w/-]*))")
_DAY_IN_WORDS = re.compile(r"\b\d\d?(?:er)?[ -][^\W\d]{3,}\.?[ -]\d\d|[^\W\d]{3,}\.? \d\d?, \d{4}")
_VACUUM = re.compile(r"(?i)(?:@|\bat|\bà|\bsous|\bunder)(?: [^\W\d]+){0,3} ?-?(\d+(?:[.,]\d+)?) ?([^()\[\],;]+)")


def own_levels(at: Position, field: Field | None) -> list[Level]:
    """Return the texts of a value's own column and row, and of its table's corner."""
    field = at.spread or field
    levels = [list(reversed(field.header))] if field else []
    if at.table and at.record:
        remarks = {sibling.index for sibling in at.table.fields if "remark" in sibling.terms}
        left_out = {at.record.cells[index] for index in remarks}
        named = [cell for cell in at.record.leading if cell.shape != "number" or is_year(cell.text)]
        levels.append([cell for cell in named if cell not in left_out])
        levels.append([at.record.heading] if at.record.heading else [])
        corners = [line.at(at.table.area.columns.start) for line in at.table.area.header]
        levels.append([cell for cell in corners if cell.text])
    return levels


def levels_above(at: Position) -> list[Level]:
    """Return the lines above a position's block, from the nearest. A block of labels has its own lines first."""
    lines = _texts_by_line(at.page)
    neighbors = sorted(anchor.column for anchor in at.anchors if anchor.line == at.anchor.line)
    if len(neighbors) > 1:
        start = at.anchor.column if at.anchor.column > neighbors[0] else 0
        end = next((column for column in neighbors if column > at.anchor.column), float("inf"))
        lines = {
            number: [cell for cell in cells if start <= cell.column < end] if len(cells) > 1 else cells
            for number, cells in lines.items()
        }
    last = at.anchor.line
    if at.table is None and len(at.anchors) == 1:
        last = max(
            [last, *(label.line for label in at.page.tab.labels if label.line <= last + MOST_LINES_OF_A_PREAMBLE)]
        )
    return [lines[number] for number in sorted(lines, reverse=True) if number <= last and lines[number]]


def levels_below(at: Position) -> list[Level]:
    lines = _texts_by_line(at.page)
    end = min((anchor.line for anchor in at.anchors if anchor.line > at.anchor.line), default=float("inf"))
    lines_below = [lines[number] for number in sorted(lines) if at.anchor.line < number < end]
    return lines_below + [lines[number] for number in sorted(lines) if number >= max(at.anchors).line]


def _texts_by_line(page: FormTab) -> dict[int, Level]:
    """Return a page's titles, remarks and labelled values. A label and its value are one text."""
    if page.texts_by_line is None:
        page.texts_by_line = {}
        for cell in sorted(_texts_outside_tables(page.tab), key=lambda cell: cell.place):
            page.texts_by_line.setdefault(cell.line, []).append(cell)
    return page.texts_by_line


def _texts_outside_tables(tab: Tab) -> list[Cell]:
    """A cell that has a colon holds its own label, and so is kept as it is written."""
    labels = [*tab.labels, *_labels_of_a_preamble(tab)]
    with_a_colon = {cell.place for cell in tab.texts if ":" in cell.text}
    of_labels = {label.value.place for label in labels} - with_a_colon
    texts = [
        label.value._replace(text=f"{label.header[-1].text} {label.text}")
        for label in labels
        if label.text and label.value.place in of_labels
    ]
    return texts + [cell for cell in tab.texts if cell.place not in of_labels]


def _labels_of_a_preamble(tab: Tab) -> list[Label]:
    """Return the labels in a short and narrow first block, which only looks like a table above the real one."""
    if len(tab.areas) < 2:
        return []
    first = tab.areas[0]
    if len(first.body) >= MOST_LINES_OF_A_PREAMBLE or len(first.columns) > 4:
        return []
    return [label for label in tab.labels_in_tables if label.line <= first.last_line]


def _names(at: Position, form: Form) -> list[Level]:
    """Return the tab's name, and then the file's."""
    return [[Cell(at.page.name)] if at.page.name else [], [Cell(PurePath(form.file_name).stem)]]


def _is_a_sentence(cell: Cell) -> bool:
    is_long = len(cell.text.split()) > LONGEST_TITLE_WORDS / 2 and cell.text.endswith(".")
    return is_long or "remark" in terms_in(cell.text.partition(":")[0] if ":" in cell.text[:14] else "")


def _picked(text: str, cell: Cell) -> Picked:
    return Picked(text, "the text around it" if cell.line else "the tab's or the file's name", (cell,))


def source_around(at: Position, field: Field | None, form: Form) -> Picked:
    """Return the source that is named nearest. Two titles that disagree, or a source that is not the plant's, stop."""
    levels_of_the_row = own_levels(at, field)
    above = [[cell for cell in level if not _is_a_sentence(cell)] for level in levels_above(at)]
    tab_name, file_name = _names(at, form)
    for level in (*levels_of_the_row, *above, tab_name, file_name):
        named = _sources_named(level, at, form)
        if len(named) != 1:
            continue
        if level in above and at.anchor == at.anchors[0]:
            others = [*above, tab_name] if len(at.anchors) == 1 else above
            _require_one_source(
                [named_there for other in others if len(named_there := _sources_named(other, at, form)) == 1], at
            )
        return next(iter(named.values()))
    return NOTHING


def _sources_named(level: Level, at: Position, form: Form) -> dict[str, Picked]:
    named: dict[str, Picked] = {}
    strangers = []
    for cell in level:
        if len(cell.text) > LONGEST_NAME_CHARACTERS and " " not in cell.text and cell.shape == "code":
            continue  # a computer's key, in which any name may turn up by chance
        mentions = form.names.sources_in(cell.text)
        named |= {source_id: _picked(source_id, cell) for source_id in mentions.sources}
        strangers += [cell] if mentions.has_a_stranger else []
    if strangers and not named:
        return {strangers[0].text: _picked(strangers[0].text, strangers[0])}
    return {} if strangers else named


def _require_one_source(levels: list[dict[str, Picked]], at: Position) -> None:
    named = {source_id: picked for level in levels for source_id, picked in level.items()}
    if len(named) > 1:
        places = listed(
            f"{quoted(picked.cells[0].text)} in {picked.address or 'the tab’s name'}" for picked in named.values()
        )
        raise at.page.refusal(f"the form names more than one source: {places}. Correct the one that is wrong")


def device_around(at: Position, field: Field | None, form: Form, source_id: str | None = None) -> Picked:
    for level in (*own_levels(at, field), *levels_above(at), *_names(at, form)):
        cells = [cell for cell in level if not _is_a_sentence(cell)]
        named = {device: cell for cell in cells for device in form.names.devices_in(cell.text, source_id)}
        if len(named) == 1:
            return _picked(*named.popitem())
    return NOTHING


def _instrument_around(at: Position, field: Field | None, form: Form) -> Picked:
    return _nearest([*own_levels(at, field), *levels_above(at), *_names(at, form)], form.names.instrument)


def _nearest(levels: list[Level], read: Callable[[str], object]) -> Picked:
    """Return what the nearest level says, passing over any that says two things."""
    for level in levels:
        found = {str(said): cell for cell in level if (said := read(cell.text))}
        if len(found) == 1:
            return _picked(*found.popitem())
    return NOTHING


def _periods(at: Position, field: Field | None, form: Form) -> list[Level]:
    """Return the levels that may name the period. The day on which a form was printed is not its period."""
    above = [[cell for cell in level if not _is_about_the_form(cell)] for level in levels_above(at)]
    return [*own_levels(at, field), *above, *_names(at, form)]


def _is_about_the_form(cell: Cell) -> bool:
    is_a_whole_date = bool(re.search(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}", cell.text))
    if terms_in(cell.text) & {"reported", "received", "analyzed", "date"} and _DAY_IN_WORDS.search(cell.text):
        return True
    return is_a_whole_date or _is_a_sentence(cell) or bool({"rev", "revised", "revision"} & set(words_in(cell.text)))


def _year_around(at: Position, field: Field | None, form: Form) -> Picked:
    return _nearest(_periods(at, field, form), lambda text: month_named_in(text)[0])


def _month_around(at: Position, field: Field | None, form: Form) -> Picked:
    """Return a month as `September 2026`. Its name and its year may stand in different places."""
    month = _nearest(_periods(at, field, form), lambda text: month_named_in(text)[1])
    if not month.text:
        return NOTHING
    year = month_named_in(month.cells[0].text)[0] or _in_a_financial_year(int(month.text), at, field, form)
    year = year or int(_year_around(at, field, form).text or 0)
    return month._replace(text=f"{calendar.month_name[int(month.text)]} {year}") if year else NOTHING


def financial_year_in(text: str) -> int | None:
    """Return the first of the two years that a text such as `2025/26` or `FY 2025-2026` spans."""
    found = re.search(r"(?<![\d/-])(20\d\d) ?[-/–] ?(?:20)?(\d\d)(?![\d/-])", text)
    return int(found[1]) if found and (int(found[1]) + 1) % 100 == int(found[2]) else None


def first_month_of(table: FormTable) -> int | None:
    """Return the month with which a table's twelve months begin, if it names them without their years."""
    lines = [line.within() for line in table.area.header]
    lines.append([line.within()[0] for line in table.area.body])
    for cells in lines:
        months = [number for cell in cells if (number := month_number(cell.text))]
        if len(months) == 12:
            return months[0]
    return None


def _in_a_financial_year(month: int, at: Position, field: Field | None, form: Form) -> int | None:
    first_month = first_month_of(at.table) if at.table else None
    if first_month in (None, 1, 12):
        return None
    first_year = _nearest(_periods(at, field, form), financial_year_in).text
    if not first_year:
        cause = "the form's year is not the calendar's. Write the two years that it spans, as in 2025/26"
        raise at.page.refusal(f"{cause}, or each month with its year, as in Jul 2025")
    return int(first_year) if first_month and month >= first_month else int(first_year) + 1


def _run_named_in(text: str) -> str:
    """Return `Run 2` or `Essai S1-2610-1` out of a heading, or nothing if the heading names no run."""
    for found in re.finditer(_WORD_AND_CODE, text):
        is_a_run = "run" in terms_in(found[1]) or (found[1] == "R" and found[2].isdigit())
        if is_a_run and not is_year(found[2]):
            return f"Run {found[2]}" if found[2].isdigit() else found[2]
    return ""


def _run_around(at: Position, field: Field | None, form: Form) -> Picked:
    above = [[cell for cell in level if not _is_a_sentence(cell)] for level in levels_above(at)]
    return _nearest([*own_levels(at, field), *above, _names(at, form)[0]], _run_named_in)


def _only_term(*wanted: str) -> Callable[[str], str]:
    def read(text: str) -> str:
        found = terms_in(text).intersection(wanted)
        return next(iter(found)) if len(found) == 1 else ""

    return read


def _fraction_around(at: Position, field: Field | None, form: Form) -> Picked:
    levels = [*own_levels(at, field), *levels_above(at)[:1], _names(at, form)[0]]
    return _nearest(levels, _only_term("particulate", "gaseous"))


def _technique_around(at: Position, field: Field | None, form: Form) -> Picked:
    """Return the lab's technique, if the whole file names just one."""
    if form.technique is None:
        texts = {
            cell.text for page in form.pages for line in page.tab.lines for cell in line.within() if not cell.is_value
        }
        named = {term for text in texts for term in terms_in(text) & {"electrode", "automated"}}
        form.technique = named.pop() if len(named) == 1 else ""
    return Picked(form.technique, "the text around it")


def _curve_around(at: Position, field: Field | None, form: Form) -> Picked:
    """Return a remark that states the curve's correlation."""
    for cell in (cell for level in (*levels_below(at), *levels_above(at)) for cell in level):
        if _CORRELATION.search(cell.text):
            return _picked(cell.text, cell)
    return NOTHING


def _vacuum_around(at: Position, field: Field | None, form: Form) -> Picked:
    """Return the vacuum of a header such as `Leak rate at 10 in. Hg`."""
    for cell in (cell for level in (*own_levels(at, field), *levels_above(at)[:1]) for cell in level):
        for number, rest in _VACUUM.findall(cell.text):
            for unit in units_in(rest)[:1]:
                return _picked(number, cell)._replace(unit=unit)
    return NOTHING


def _units_stated_in(cell: Cell) -> list[str]:
    """Return the units in a text, apart from those that follow a figure or an equals sign."""
    if cell.shape == "number":
        return []
    text = _without_years(cell.text)
    return [unit for unit in units_in(cell.text) if not re.search(rf"[\d=] ?{re.escape(unit)}", text)]


def units_around(at: Position, field: Field | None, fits: Callable[[str], bool]) -> Iterator[Picked]:
    """Yield the units of the nearest text that states any that fit. `Limit 1.9 lb/ton` is no statement of a unit."""
    for level in (*own_levels(at, field)[1:], *levels_above(at), [Cell(at.page.name or "")], *levels_below(at)):
        found = []
        for cell in level:
            stated = [unit for unit in _units_stated_in(cell) if fits(unit)]
            found += [Picked(unit, "the text around it", (cell,), unit) for unit in stated]
        if found:
            yield from found
            return


def _without_years(text: str) -> str:
    return re.sub(r"\b(19|20)\d\d\b|(?i:line|série) \d", "-", text)


def pollutant_around(at: Position, field: Field | None) -> Picked:
    """Return the pollutant that is named nearest, as potwatch calls it."""
    above = [[cell for cell in level if not _is_a_sentence(cell)] for level in levels_above(at)]
    for level in (*own_levels(at, field), *above, [Cell(at.page.name or "")]):
        for cell in level:
            named = {term for _, terms in phrases_in(cell.text) for term in terms & POLLUTANT_TERMS}
            if "fluoride" in named:
                return _picked("tf", cell)
            if len(named) == 1:
                return _picked(cell.text if "other_analyte" in named else named.pop(), cell)
    return NOTHING


AROUND: dict[str, Callable[[Position, Field | None, Form], Picked]] = {
    "source": source_around,
    "device": device_around,
    "instrument": _instrument_around,
    "month": _month_around,
    "year": _year_around,
    "run": _run_around,
    "fraction": _fraction_around,
    "technique": _technique_around,
    "curve": _curve_around,
    "vacuum": _vacuum_around,
}
