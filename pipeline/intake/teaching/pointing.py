"""Works out a table's picks from the cells that a person has pointed at.

All of a table's examples are weighed together each time, since one cell alone does not show which way a table runs.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any

from pipeline.intake.layouts import finding
from pipeline.intake.layouts.around import AROUND
from pipeline.intake.problems import quoted
from pipeline.intake.proposals.cassettes import one_name_for
from pipeline.intake.proposals.evidence import Document, Evidence, Spot, spread_names
from pipeline.intake.proposals.history import month_pick
from pipeline.intake.proposals.production import date_pick
from pipeline.intake.sheets.kinds import KINDS
from pipeline.intake.tables.addresses import Range, ranges_in
from pipeline.intake.tabs.cells import Cell
from pipeline.intake.tabs.tables import Field, FormTable, TableRecord
from pipeline.intake.teaching.companions import add_companions, is_spread
from pipeline.intake.teaching.lesson import Example, TaughtTable, TeachingError, picks_from_a_spread
from pipeline.intake.teaching.parts import pattern_for
from pipeline.intake.values.stated_units import split_unit
from pipeline.intake.words.vocabulary import month_number
from pipeline.settings.layout import SUMMARIES, LaidTable

TAB_NAME = "tab"  # stands for the tab's name in place of a cell's address
FARTHEST_LABEL_CELLS = 8
_WHOLE_SHARE = 0.8
# How a run's fact comes from a column of readings, and how several cells make one fact.
_OF_A_COLUMN = {
    "start": "first",
    "meter_start": "first",
    "end": "last",
    "meter_end": "last",
    "max_vacuum": "highest",
    "downtime": "sum",
}
_OF_SEVERAL = {
    "meter_temp": "mean",
    "barometer": "mean",
    "orifice_dh": "mean",
    "reference": "mean",
    "max_vacuum": "highest",
    "error": "highest",
}
_AROUND = {
    "source": "source",
    "device": "device",
    "instrument": "instrument",
    "run_label": "run",
    "month": "month",
    "sampled_month": "month",
}
_KEPT_KEYS = ("unit", "words")


@dataclass(frozen=True)
class Hit:
    """Where a pointed cell is in a table. `record` is None for a header."""

    field: Field
    record: TableRecord | None
    cell: Cell


def hits_in(table: FormTable, ranges: list[Range]) -> list[Hit]:
    """Return the fields of a table that some ranges touch, in their values or else in their own headers."""
    hits = []
    for cell_range in ranges:
        if (cell_range.is_whole_columns and table.across) or (cell_range.is_whole_rows and not table.across):
            continue
        is_whole = cell_range.is_whole_columns or cell_range.is_whole_rows
        hits_here = [
            Hit(field, None if is_whole else record, record.cells[field.index])
            for record, field in product(table.data, table.fields)
            if _touches(cell_range, record.cells[field.index])
        ]
        headed = (field for field in table.fields if _touches(cell_range, field.header[-1]))
        hits += hits_here or [Hit(field, None, field.header[-1]) for field in headed]
    return hits


def _touches(cells: Range, cell: Cell) -> bool:
    shares_a_line = cell.line < cells.lines.stop and cells.lines.start <= cell.last_line
    return shares_a_line and cell.column < cells.columns.stop and cells.columns.start <= cell.last_column


def _fields_of(hits: list[Hit]) -> list[Field]:
    return list(dict.fromkeys(hit.field for hit in hits))


def tables_of(
    taught: TaughtTable, evidence: Evidence, *, across: bool, without: tuple[str, ...] = ()
) -> list[FormTable]:
    """Return the tables of a tab that give a taught table's rows, going by its picks but those of some facts."""
    left_out = {taught.name_of(name) for name in without}
    columns = {name: pick for name, pick in taught.columns.items() if name not in left_out}
    columns = {name: pick for name, pick in columns.items() if not picks_from_a_spread(pick)}
    headers = LaidTable.model_validate({"kind": taught.kind, "columns": columns}).headers if columns else []
    spread = taught.document.get("spread", []) if not without else []
    return finding.tables_with(headers, spread, evidence.page, across=across) if headers or spread else []


class Pointer:
    """Rewrites the picks of one table's facts that have examples."""

    def __init__(self, taught: TaughtTable, evidence: Evidence, *, across: bool) -> None:
        self.taught = taught
        self.evidence = evidence
        self.tab = evidence.page.tab
        self.ranges = {
            name: ranges_in(example.cells) for name, example in taught.examples.items() if example.cells != TAB_NAME
        }
        self.main = next(iter(KINDS[taught.kind].main.split()), "")
        known = tables_of(taught, evidence, across=across, without=tuple(taught.examples))
        touched = [table for table in known if any(hits_in(table, ranges) for ranges in self.ranges.values())]
        self.rows = next(iter(touched or known), None) or self._likeliest_table()

    def rewrite(self) -> None:
        for name, example in self.taught.examples.items():
            kept = {key: pick[key] for pick in self.taught.picks(name)[:1] for key in _KEPT_KEYS if key in pick}
            self.taught.put(name, self._pick(name, example))
            for pick in self.taught.picks(name)[:1] if kept else ():
                pick.update(kept)

    def _likeliest_table(self) -> FormTable | None:
        """Return the table, in its direction, in which the examples are most plainly different fields."""
        candidates = [table for table in self.evidence.tables if self._may_give_the_rows(table)]
        if not candidates and not self.taught.is_read_from_labels:
            candidates = [table for table in self._under_the_nearest_header() if self._may_give_the_rows(table)]
        return max(candidates, key=self._merit, default=None)

    def _under_the_nearest_header(self) -> list[FormTable]:
        top = min((cell_range.lines.start for ranges in self.ranges.values() for cell_range in ranges), default=0)
        worded = [line for line in self.tab.lines if line.number <= top and len(line.within()) > 1]
        worded = [line for line in worded if not any(cell.is_value for cell in line.within())]
        return [table for table in map(self.tab.table_under, worded[-1:]) if len(table.data) > 1]

    def _may_give_the_rows(self, table: FormTable) -> bool:
        hits = {name: hits_in(table, ranges) for name, ranges in self.ranges.items()}
        if not self.taught.is_read_from_labels:
            return bool(hits[self.main]) if self.main in hits else any(hits.values())
        start, end, meter = (hits.get(name, []) for name in ("start", "end", "meter_end"))
        if not (start and end and meter) or set(_fields_of(meter)) & set(_fields_of(start + end)):
            return False
        records = {hit.record for hit in (*start, *end) if hit.record}
        return _fields_of(start) != _fields_of(end) and len(records) < 2

    def _merit(self, table: FormTable) -> tuple[int, bool, float, bool]:
        hits = [hits_here for ranges in self.ranges.values() if (hits_here := hits_in(table, ranges))]
        fields = [frozenset(_fields_of(hit)) for hit in hits]
        spots = [self._spot(table, field) for fields_of_a_fact in fields for field in fields_of_a_fact]
        alike = [sum(cell.shape == spot.shape for cell in spot.cells) / max(len(spot.cells), 1) for spot in spots]
        is_a_whole_field = any(
            len(hit) > 2 and len(_fields_of(hit)) == 1 and len(hit) >= _WHOLE_SHARE * len(table.data) for hit in hits
        )
        return len(set(fields)), is_a_whole_field, round(min(alike), 1), not table.across

    def _spot(self, table: FormTable, field: Field) -> Spot:
        return self.evidence.spots(table)[field.index]

    def _pick(self, name: str, example: Example) -> Any:
        """Return the rule that finds, in any month's form, the cells that a person pointed at."""
        if example.cells == TAB_NAME:
            return self._of_the_tabs_name(example)
        hits = hits_in(self.rows, self.ranges[name]) if self.rows else []
        spots = [self._spot(self.rows, field) for field in _fields_of(hits)] if self.rows else []
        if name == self.main and self._spreads(spots, example):
            return {"spread": "cell"}
        if self._is_in_the_spreads_header(hits):
            return self._with_its_part({"spread": "header"}, hits[0].cell, example, [])
        if self._stand_beside_the_spread(spots):
            return one_name_for(spots)

        found = [(self._of_a_column(name, spot, hits[0], example), spot.shape) for spot in spots]
        for cells in self.ranges[name]:
            if not (self.rows and hits_in(self.rows, [cells])):
                pick, cell = self._outside_the_rows(name, cells, example)
                found.append((pick, cell.shape))
        dates_first = sorted(found, key=lambda pair: pair[1] != "date")
        return self._together(name, [pick for pick, _ in dates_first], example)

    def _of_the_tabs_name(self, example: Example) -> dict[str, str]:
        if not example.part:
            return {"tab": "{}"}
        names = [page.name or "" for page in self.evidence.form.pages]
        return {"tab": pattern_for(self.evidence.page.name or "", example.part, names)}

    def _stand_beside_the_spread(self, spots: list[Spot]) -> bool:
        is_spread = bool(self.taught.document.get("spread"))
        return is_spread and len(spots) > 1 and all(spot.shape == "number" for spot in spots)

    def _spreads(self, spots: list[Spot], example: Example) -> bool:
        spreads = is_spread(self.taught.kind, spots, example, self.evidence)
        for other in [
            other for other, pick in self.taught.columns.items() if picks_from_a_spread(pick) and other != self.main
        ]:
            if other not in self.taught.examples and not spreads:
                del self.taught.columns[other]
        self.taught.document["spread"] = spread_names(spots) if spreads else []
        add_companions(self.taught, spots, self.evidence, is_spread=spreads)
        return spreads

    def _is_in_the_spreads_header(self, hits: list[Hit]) -> bool:
        spread = self.taught.document.get("spread", [])
        fields = [field for name in spread for field in finding.fields_named(name, self.rows)] if self.rows else []
        return bool(hits) and all(hit.field in fields and hit.cell in hit.field.header for hit in hits)

    def _of_a_column(self, name: str, spot: Spot, hit: Hit, example: Example) -> Any:
        assert spot.table, "it is a column of the table of rows"
        spots = self.evidence.spots(spot.table)
        is_alone = len(self.ranges[name]) == 1 and not example.part
        if is_alone and name == "date" and KINDS[self.taught.kind].daily and spot.distinct:
            return date_pick(spot, spots)
        if is_alone and name == "month" and (spot.shape in ("date", "number") or spot.share(month_number) > 0.5):
            return month_pick(spot, spots)
        repeats = spot.has_gaps and spot.shape != "number" and name not in ("qualifier", "status", "work", "remark")
        cell = hit.cell if hit.record else next(iter(spot.cells), hit.cell)
        return self._with_its_part(
            {"column": spot.name} | ({"repeat": True} if repeats else {}), cell, example, spot.distinct
        )

    def _with_its_part(self, pick: Document, cell: Cell, example: Example, others: list[str]) -> Document:
        return pick | {"part": pattern_for(cell.text, example.part, others)} if example.part else pick

    def _together(self, name: str, picks: list[Any], example: Example) -> Any:
        picks = [pick for position, pick in enumerate(picks) if pick not in picks[:position]]
        if len(picks) == 1:
            return picks[0]
        is_a_figure = any(column.stem == name and column.unit for column in KINDS[self.taught.kind].columns)
        how = (
            example.how
            if example.how in ("mean", "highest", "sum")
            else _OF_SEVERAL.get(name, "sum" if is_a_figure else "")
        )
        return {f"{how}_of": picks} if how else picks

    def _outside_the_rows(self, name: str, cells: Range, example: Example) -> tuple[Document, Cell]:
        """Return the pick for a cell that is a label's value, one of a column of readings, or part of a title."""
        is_whole = cells.is_whole_columns or cells.is_whole_rows
        if not is_whole and (labelled := self._labelled(cells, self.evidence.labels, example)):
            return labelled
        if summary := self._of_a_whole_column(name, cells, example):
            return summary
        if not is_whole and (labelled := self._labelled(cells, self.evidence.labels_outside([]), example)):
            return labelled
        cell = next((cell for line in self.tab.lines for cell in line.within() if _touches(cells, cell)), None)
        if cell is None or is_whole:
            raise TeachingError("There is nothing there that potwatch can take. Click a cell that has the value in it.")
        is_a_text = cell in self.tab.texts and (cell.shape in ("word", "code") or name in _AROUND)
        return (
            self._in_a_text(name, cell, example)
            if is_a_text or self._names_it(name, cell)
            else self._near_a_label(cell, example)
        ), cell

    def _labelled(self, cells: Range, spots: list[Spot], example: Example) -> tuple[Document, Cell] | None:
        for spot in spots:
            for label in finding.labels_named(spot.name, self.evidence.page):
                if any(_touches(cells, cell) for cell in (label.value, label.header[-1], *label.beside)):
                    value = label.value._replace(text=label.text)
                    return self._with_its_part(spot.pick(), value, example, spot.distinct), value
        return None

    def _of_a_whole_column(self, name: str, cells: Range, example: Example) -> tuple[Document, Cell] | None:
        """Return a summary of the column of readings that a cell is in, if its values are all of one sort."""
        if not self.taught.is_read_from_labels and example.how not in SUMMARIES:
            return None
        found = []
        for table in self.evidence.tables:
            for hit in hits_in(table, [cells])[:1]:
                spot = self._spot(table, hit.field)
                if len(spot.cells) > 1 and all(cell.shape == spot.shape for cell in spot.cells):
                    found.append((spot, hit))
        if not found:
            return None
        spot, hit = max(found, key=lambda pair: (bool(pair[0].unit), not (pair[0].table and pair[0].table.across)))
        how = (
            example.how
            if example.how in SUMMARIES
            else _OF_A_COLUMN.get(name, "mean" if spot.shape == "number" else "first")
        )
        if how in ("first", "last") and hit.record and example.how not in SUMMARIES:
            if hit.cell not in (spot.cells[0], spot.cells[-1]):
                return None
            how = "first" if hit.cell == spot.cells[0] else "last"
        return spot.pick(how), spot.cells[0]

    def _names_it(self, name: str, cell: Cell) -> bool:
        """Return whether a header or a heading names the source, the stack or the run that is sought."""
        if name not in _AROUND or not self.rows:
            return False
        headings = [cell for field in self.rows.fields for cell in field.header] + [
            record.heading for record in self.rows.data
        ]
        return cell in headings

    def _in_a_text(self, name: str, cell: Cell, example: Example) -> Document:
        around = _AROUND.get(name, "")
        of_the_main = hits_in(self.rows, self.ranges.get(self.main, [])) if self.rows else []
        main = of_the_main[0].field if of_the_main else None
        if around in AROUND and not example.part and self.evidence.around(around, self.rows, main):
            return {"around": around}
        if cell not in self.tab.texts:
            if self.taught.document.get("spread"):
                return self._with_its_part({"spread": "group"}, cell, example, [])
            raise TeachingError(
                f"potwatch cannot tell a name from {quoted(cell.text)}. Choose one of the answers below."
            )
        if not example.part:
            raise TeachingError(
                f"Which part of {quoted(cell.text)} is it? Type that part under “Only a part of the cell”."
            )
        return {"title": pattern_for(cell.text, example.part, [], is_a_title=True)}

    def _near_a_label(self, cell: Cell, example: Example) -> Document:
        """Return a pick that counts cells from the nearest text to the left or above, for a value with no label."""
        texts = [
            neighbor
            for line in self.tab.lines
            for neighbor in line.within()
            if neighbor.shape == "word" and neighbor != cell
        ]
        before = [
            other_text for other_text in texts if other_text.line <= cell.line and other_text.column <= cell.column
        ]

        def distance(text: Cell) -> tuple[bool, bool, int]:
            steps = cell.line - text.line + cell.column - text.column
            is_repeated = sum(other.text == text.text for other in texts) > 1
            return text.line != cell.line and text.column != cell.column, is_repeated, steps

        label = min(before, key=distance, default=None)
        if label is None or distance(label)[2] > FARTHEST_LABEL_CELLS:
            raise TeachingError(
                f"No words stand near {cell.address}, so it could not be found again in the next file. "
                "Click a cell that has a label or a header."
            )
        pick = {
            "label": split_unit(label.text)[0][:200],
            "offset": [cell.line - label.line, cell.column - label.column],
        }
        return self._with_its_part(pick, cell, example, [])
