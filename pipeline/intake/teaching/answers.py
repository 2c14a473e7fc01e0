"""Applies a person's answer to a lesson. Each public method of `Teacher` but `apply` is one kind of answer."""

import re
from functools import cache

from pydantic import ValidationError

from pipeline.base.text import fold
from pipeline.intake.layouts.form import Form, FormTab
from pipeline.intake.problems import quoted
from pipeline.intake.proposals.assembling import when_of
from pipeline.intake.proposals.evidence import Evidence
from pipeline.intake.sheets.kinds import KINDS
from pipeline.intake.tables.addresses import ranges_in
from pipeline.intake.tabs.cells import Cell
from pipeline.intake.teaching.companions import add_what_is_implied, tie_to_its_run
from pipeline.intake.teaching.facts import FORM_KINDS, READINGS, facts_of
from pipeline.intake.teaching.lesson import (
    Answer,
    Example,
    Lesson,
    TaughtTable,
    TeachingError,
    as_list,
    names_in,
    picks_from_a_spread,
)
from pipeline.intake.teaching.pointing import TAB_NAME, Pointer, hits_in, tables_of
from pipeline.intake.teaching.readings import ReadingsLesson
from pipeline.intake.teaching.starting import blank_lesson, empty_table, first_lesson
from pipeline.settings.layout import Layout

MOST_CELLS_POINTED_AT = 100
_CONVENTIONS = ("date_order", "decimal_mark", "tons", "quality")
_LISTS = ("ignore", "titles", "ignore_tabs")
_MAPPINGS = ("ids", "units", "headers")
_ANSWERS = (
    *("kind", "point", "fixed", "lacks", "unit", "word", "means", "convention", "code", "harmless", "signal"),
    *("leave_out", "only", "end", "add_table", "remove_table", "rename", "forget", "settled"),
    *("leave_out_a_column", "explain", "known_by", "file_name"),
)


class Teacher:
    def __init__(self, lesson: Lesson, form: Form) -> None:
        self.lesson = lesson
        self.form = form
        self.evidence = cache(lambda tab: Evidence(form, form.pages[tab]))
        self._adopt()

    def apply(self, answer: Answer) -> None:
        """Change the lesson by an answer, and work out again all that follows from it."""
        if answer.get("do") not in _ANSWERS:
            raise TeachingError("That is no answer. Load the page again.")
        try:
            getattr(self, answer["do"])(**{name: value for name, value in answer.items() if name != "do"})
            self.settle()
        except ValidationError as error:
            raise TeachingError(f"That cannot be used: {error.errors()[0]['msg'].lower()}.") from None

    def settle(self) -> None:
        self._adopt()
        if self.lesson.is_of_readings:
            ReadingsLesson(self.lesson, self.form).settle()
        else:
            for taught in self.lesson.tables:
                self._settle_table(taught)
            self._name_the_tabs()
        self._adopt()

    @property
    def layout(self) -> Layout:
        document = self.lesson.document
        return Layout.model_validate(document | {"when": document["when"] or ["?"]})

    def _adopt(self) -> None:
        keys = {key: value for key, value in self.lesson.keys.items() if value}
        self.form.adopt([Layout.model_validate(keys | {"name": "New form", "when": "?"})])
        self.evidence.cache_clear()

    def _settle_table(self, taught: TaughtTable) -> None:
        """Work out a table's picks again from its examples."""
        if taught.tab is None:
            return
        evidence = self.evidence(taught.tab)
        if taught.examples:
            pointer = Pointer(taught, evidence, across=bool(self.lesson.keys.get("across")))
            pointer.rewrite()
            add_what_is_implied(taught)
            for header in (header for name in taught.examples for header in names_in(taught, name)):
                self.lesson.remove_from("ignore", header)
            if pointer.rows and pointer.rows.area.caption:
                self.lesson.remove_from("ignore", pointer.rows.area.caption.text[:200])
            if pointer.rows and all(table.is_asked_about for table in self.lesson.tables):
                self.lesson.keys["across"] = pointer.rows.across
        if taught.kind == "cassettes" and "run_label" not in taught.examples:
            self._tie_cassettes_to_their_run(taught, evidence)

    def _tie_cassettes_to_their_run(self, cassettes: TaughtTable, evidence: Evidence) -> None:
        """Give cassettes the run of their own tab, if that is one run or stands in their own rows."""
        of_the_tab = [table for table in self.lesson.tables if table.tab == cassettes.tab]
        runs = next((table for table in of_the_tab if table.kind == "runs"), None)
        if runs is None or not (runs.examples or cassettes.examples):
            return
        across = bool(self.lesson.keys.get("across"))
        of_runs = tables_of(runs, evidence, across=across)
        tables = tables_of(cassettes, evidence, across=across, without=("run_label", "source", "start_date", "room"))
        tables = tables or tables_of(cassettes, evidence, across=across)
        if not of_runs or of_runs[0] in tables:
            tie_to_its_run(cassettes, runs, share_their_rows=bool(of_runs))

    def _name_the_tabs(self) -> None:
        """Give the tables of each tab one `when`, since a tab is read by one part of a layout."""
        unnamed = [table for table in self.lesson.tables if not table.has_a_fixed_when]
        for tab in sorted({table.tab for table in unnamed if table.tab is not None}):
            page = self.form.pages[tab]
            tables = [table for table in unnamed if table.tab == tab]
            when = self._fixed_when_that_fits(page)
            if when is None:
                when = self._new_when(tab, tables)
            for table in tables:
                table.document["when"] = when
            self.lesson.remove_from("ignore_tabs", page.name or "")

    def _fixed_when_that_fits(self, page: FormTab) -> list[str] | None:
        for table in self.lesson.tables:
            if table.has_a_fixed_when and table.tab is not None and all(map(page.has, table.document["when"])):
                return list(table.document["when"])
        return None

    def _new_when(self, tab: int, tables: list[TaughtTable]) -> list[str]:
        """Return what tells a tab from others. Its name is added if another tab has the same texts."""
        page = self.form.pages[tab]
        documents = [{"kind": table.kind, **table.document, "when": []} for table in tables if table.columns]
        when = when_of(documents, [page], self.form)
        of_other_tabs = [table for table in self.lesson.tables if table.tab not in (tab, None)]
        if page.name and any(table.document.get("when") == when for table in of_other_tabs):
            return [*when, page.name]
        return when

    def _settled(self, taught: TaughtTable, fact: str) -> None:
        self.lesson.doubts = [
            question
            for question in self.lesson.doubts
            if (question.kind, question.fact) != (taught.kind, fact) or question.tab != taught.tab
        ]

    def _fact_of(self, table: int, fact: str) -> TaughtTable:
        taught = self.lesson.tables[table]
        if fact not in facts_of(taught.kind):
            raise TeachingError("That is no answer. Load the page again.")
        self._settled(taught, fact)
        return taught

    def kind(self, title: str) -> None:
        """Start again, as a form of this kind. If that is its kind already, nothing of the proposal is kept."""
        has_that_kind = any(table.kind in FORM_KINDS[title] for table in self.lesson.tables)
        fresh = blank_lesson(self.form, title) if has_that_kind else first_lesson(self.form, title)
        fresh.replaces = self.lesson.replaces
        fresh.keys |= {"name": fresh.replaces} if fresh.replaces else {}
        vars(self.lesson).update(vars(fresh))

    def point(self, table: int, fact: str, tab: int, cells: str, part: str = "", how: str = "") -> None:
        taught = self._fact_of(table, fact)
        if cells != TAB_NAME and not 0 < len(ranges_in(cells)) <= MOST_CELLS_POINTED_AT:
            raise TeachingError("Click a cell first, or type its address, such as D11.")
        if taught.kind == READINGS:
            ReadingsLesson(self.lesson, self.form).point(fact, cells)
            return
        self._move_to(taught, tab)
        for pick in taught.picks(fact) if taught.examples.get(fact, Example("")).cells != cells else ():
            pick.pop("unit", None)
            pick.pop("words", None)
        taught.examples[fact] = Example(cells, part.strip(), how)

    def _move_to(self, taught: TaughtTable, tab: int) -> None:
        """A table's examples are all on one tab. One that has nothing yet goes to the tab that is pointed at."""
        if tab == taught.tab:
            return
        if taught.examples or not (
            taught.is_asked_about or all(map(self.form.pages[tab].has, taught.document["when"]))
        ):
            name = quoted(self.form.pages[taught.tab or 0].name or "")
            raise TeachingError(f"This table is read from the tab {name}. Point there, or add a table for this tab.")
        for other in self.lesson.tables:
            if other is not taught and other.is_asked_about and not other.examples and other.tab == taught.tab:
                other.tab = tab
        taught.tab = tab

    def fixed(self, table: int, fact: str, value: str) -> None:
        """The fact is the same for every row, and in every file of this form."""
        taught = self._fact_of(table, fact)
        taught.examples.pop(fact, None)
        figure = re.fullmatch(r"(-?\d+(?:\.\d+)?) *(\D.*)?", value.strip())
        has_a_unit = any(column.stem == fact and column.unit for column in KINDS[taught.kind].columns)
        taught.put(
            fact, {"value": figure[1], "unit": figure[2]} if figure and figure[2] and has_a_unit else {"value": value}
        )

    def lacks(self, table: int, fact: str) -> None:
        """The form does not have the fact."""
        taught = self._fact_of(table, fact)
        if taught.kind == READINGS:
            ReadingsLesson(self.lesson, self.form).clear(fact)
        elif fact in taught.examples or not any("around" in pick for pick in taught.picks(fact)):
            was_spread = taught.columns.get(fact) == {"spread": "cell"}
            taught.examples.pop(fact, None)
            taught.clear(fact)
            if was_spread:
                taught.document["spread"] = []
                taught.document["columns"] = {
                    name: pick for name, pick in taught.columns.items() if not picks_from_a_spread(pick)
                }
        taught.passed_over.append(fact)

    def settled(self, table: int, fact: str) -> None:
        """What potwatch proposed for the fact is right."""
        self._fact_of(table, fact)

    def unit(self, table: int, fact: str, unit: str, written: str = "") -> None:
        """The figure is in this unit. `written` is what the form has in its place, if potwatch does not know that."""
        if written:
            self.means("units", written, unit)
            return
        for pick in self.lesson.tables[table].picks(fact):
            pick["unit"] = unit

    def word(self, table: int, fact: str, theirs: str, ours: str) -> None:
        """A word of the form means one of potwatch's. A lab's results and its QC may share the column that has it."""
        picks = self.lesson.tables[table].picks(fact)
        sorting = ("kind", "sample_type") if fact in ("kind", "sample_type") else (fact,)
        for taught in self.lesson.tables:
            for pick in (pick for name in sorting if name in facts_of(taught.kind) for pick in taught.picks(name)):
                if any(
                    pick is earlier_pick or (pick.get("column") and pick.get("column") == earlier_pick.get("column"))
                    for earlier_pick in picks
                ):
                    pick["words"] = {theirs: ours} | {
                        key: value for key, value in pick.get("words", {}).items() if key != theirs
                    }

    def means(self, key: str, theirs: str, ours: str) -> None:
        """A name, a unit or a header of the form means this."""
        if key in _MAPPINGS:
            self.lesson.keys.setdefault(key, {})[theirs] = ours
            self.lesson.name_to_explain = ""

    def explain(self, tab: int, cells: str, part: str = "") -> None:
        """This cell, or a part of it, is a name. The next question is what it means."""
        self.lesson.name_to_explain = self._texts_at(tab, cells, part)[0]

    def known_by(self, tab: int, cells: str, part: str = "") -> None:
        """A tab is of this form when it has the texts of these cells."""
        texts = self._texts_at(tab, cells, part)
        tables = [taught for taught in self.lesson.tables if taught.tab == tab]
        if not tables or not all(map(self.form.pages[tab].has, texts)):
            raise TeachingError("Click a title or a header near the top of a tab that is read.")
        for taught in tables:
            taught.document["when"] = texts
            taught.has_a_fixed_when = True

    def file_name(self, pattern: str) -> None:
        """Only the files whose names fit this pattern are of this form."""
        self.lesson.keys["files"] = pattern

    def _texts_at(self, tab: int, cells: str, part: str) -> list[str]:
        """Return the texts of some cells, or the one part of them that was typed."""
        ranges = ranges_in(cells)
        filled = [cell for line in self.form.pages[tab].tab.lines for cell in line.within()]
        texts = [
            cell.text[:200] for cell in filled if any(cell_range.holds(cell.line, cell.column) for cell_range in ranges)
        ]
        if not 0 < len(texts) <= MOST_CELLS_POINTED_AT:
            raise TeachingError("Click a cell that has a text in it.")
        if part and not any(fold(part) in fold(text) for text in texts):
            raise TeachingError(f"{quoted(part)} is no part of {quoted(texts[0])}. Type it exactly as it stands there.")
        return [part] if part else list(dict.fromkeys(texts))

    def convention(self, key: str, value: str) -> None:
        if key in _CONVENTIONS:
            self.lesson.keys[key] = value

    def code(self, header: str, theirs: str, ours: str) -> None:
        self.lesson.keys.setdefault("codes", {}).setdefault(header, {})[theirs] = ours

    def harmless(self, key: str, texts: list[str]) -> None:
        """These columns, titles or tabs change nothing."""
        for text in texts if key in _LISTS else ():
            self.lesson.add_to(key, text[:200])

    def signal(self, name: str, sensor: str) -> None:
        ReadingsLesson(self.lesson, self.form).name(name, sensor)

    def _cell_in_a_table(self, tab: int, cells: str, table: int | None = None) -> tuple[TaughtTable, str, Cell]:
        """Return the taught table that a cell is in, the name of its column, and the cell."""
        evidence = self.evidence(tab)
        for taught in self.lesson.tables if table is None else [self.lesson.tables[table]]:
            tables = tables_of(taught, evidence, across=bool(self.lesson.keys.get("across")))
            for found in tables or (evidence.page.tab.tables_down if taught.is_read_from_labels else ()):
                for hit in hits_in(found, ranges_in(cells)[:1])[:1]:
                    if hit.record and hit.record.filled:
                        cell = hit.cell if hit.cell.text else hit.record.filled[0]
                        return taught, evidence.spots(found)[hit.record.cells.index(cell)].name, cell
        raise TeachingError("Click a filled cell in one of the rows that potwatch reads.")

    def leave_out(self, tab: int, cells: str, part: str = "") -> None:
        """The rows that have this cell's text in its column, or that part of it, are not wanted."""
        if self.lesson.is_of_readings:
            self._leave_out_readings(cells)
            return
        for address in re.split(r"[,; ]+", cells.strip(",; ")):
            _, header, cell = self._cell_in_a_table(tab, address)
            patterns = as_list(self.lesson.keys.setdefault("leave_out", {}).get(header, []))
            self.lesson.keys["leave_out"][header] = [*patterns, f"*{part}*" if part else cell.text[:200]]

    def leave_out_a_column(self, tab: int, cells: str, part: str = "") -> None:
        """This cell's column changes nothing, though potwatch might read it beside the values."""
        _, header, _ = self._cell_in_a_table(tab, cells)
        self.lesson.add_to("ignore", header)

    def _leave_out_readings(self, cells: str) -> None:
        """A logger's rows are left out by their sensor's tag, or by a code that then marks them as bad."""
        readings = ReadingsLesson(self.lesson, self.form)
        hit = next((hit for hit in hits_in(readings.contents.table, ranges_in(cells)) if hit.record), None)
        if hit is None:
            raise TeachingError("Click a cell among the file's first rows that marks the rows which are not wanted.")
        header = readings.contents.header_of(hit.field)
        if hit.field in readings.fields_with("sensor"):
            readings.name(hit.cell.text, "")
        else:
            readings.headers[header] = "status"
            self.code(header, hit.cell.text, "bad")

    def only(self, table: int, tab: int, cells: str, part: str = "") -> None:
        """A table takes only the rows that have this cell's text in its column. The others are asked about."""
        taught, header, cell = self._cell_in_a_table(tab, cells, table)
        where = taught.document.setdefault("where", {})
        where[header] = [*as_list(where.get(header, [])), f"*{part}*" if part else cell.text[:200]]

    def end(self, tab: int, cells: str, part: str = "") -> None:
        """The table ends at the row, the heading or the remark that has this cell."""
        ranges = ranges_in(cells)
        page = self.form.pages[tab]
        line = next((line for line in page.tab.lines if ranges and line.number == ranges[0].lines.start), None)
        across = bool(self.lesson.keys.get("across"))
        above = []
        for taught in self.lesson.tables:
            if line and taught.kind != READINGS:
                tables = tables_of(taught, self.evidence(tab), across=across)
                if any(table.area.first_line < line.number for table in tables):
                    above.append(taught)
        if not (line and above):
            raise TeachingError("Click the first cell of the row at which a table's wanted rows stop.")
        for taught in above:
            taught.document["until"] = (part or line.within()[0].text)[:200]

    def add_table(self, kind: str, tab: int) -> None:
        if kind not in KINDS or self.lesson.is_of_readings:
            raise TeachingError("A logger's file has only its readings.")
        self.lesson.tables.append(empty_table(kind, tab))

    def remove_table(self, table: int) -> None:
        if len(self.lesson.tables) == 1:
            raise TeachingError("A form needs one table. Start again if it is another kind of form.")
        removed = self.lesson.tables.pop(table)
        self.lesson.doubts = [
            question for question in self.lesson.doubts if (question.kind, question.tab) != (removed.kind, removed.tab)
        ]

    def rename(self, name: str) -> None:
        self.lesson.keys["name"] = name.strip()

    def forget(self, key: str, name: str = "", table: int | None = None) -> None:
        """Take back one of the layout's rules: an entry of a list or a mapping, a convention, or a table's end."""
        document = self.lesson.keys if table is None else self.lesson.tables[table].document
        if key not in (*_CONVENTIONS, *_LISTS, *_MAPPINGS, "leave_out", "codes", "until", "where", "files"):
            return
        if isinstance(document.get(key), dict):
            document[key].pop(name, None)
        elif key in _LISTS:
            self.lesson.remove_from(key, name)
        else:
            document.pop(key, None)
