"""Picks the rows of one of a layout's tables, and holds them against the form's totals."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from pipeline.base.text import listed
from pipeline.intake.layouts import finding, lab_rows, titles
from pipeline.intake.layouts.cassette_rows import says_void
from pipeline.intake.layouts.columns import Target, names_for, target_of
from pipeline.intake.layouts.form import Form, Picked, PickedRow, Place, Position, place_of
from pipeline.intake.layouts.patterns import fits_any
from pipeline.intake.layouts.picking import Picker
from pipeline.intake.layouts.totals import adds_up_across, check_totals
from pipeline.intake.layouts.units import with_its_unit
from pipeline.intake.problems import quoted
from pipeline.intake.sheets.kinds import KINDS, QC_KINDS, Kind
from pipeline.intake.tabs.cells import Cell, shape_of
from pipeline.intake.tabs.tables import Field, FormTable, TableRecord
from pipeline.intake.values.spelling import squash
from pipeline.intake.words.vocabulary import Terms, terms_in
from pipeline.settings.layout import SUMMARIES, LaidTable

_COMPARED_WITH_TOTALS = ("aluminum", "green_anode", "fluoride", "total", "meter_temp", "barometer", "volume", "coke")


@dataclass
class TableReader:
    picker: Picker
    laid_table: LaidTable
    tables: list[FormTable]
    sorted_out: set[TableRecord]
    _taken: set[TableRecord] = field(default_factory=set)
    _figures: dict[tuple[str, str], dict[FormTable, Field]] = field(default_factory=dict)  # by stem and field's name

    def __post_init__(self) -> None:
        self.page = self.picker.page
        layout_name = quoted(self.picker.layout.name)
        if self.laid_table.kind not in KINDS:
            raise self.page.refusal(
                f"the layout {layout_name} has kind = {self.laid_table.kind!r}. Use: {listed(KINDS, 30)}"
            )
        self.kind: Kind = KINDS[self.laid_table.kind]
        self.targets: dict[str, Target] = {}
        for name in self.laid_table.columns:
            target = target_of(self.kind.name, name)
            if target is None:
                names = listed(names_for(self.kind.name), 40)
                raise self.page.refusal(
                    f"the layout {layout_name} gives {quoted(name)}, and {self.kind.title} has: {names}"
                )
            self.targets[name] = target
        self.names = {target.stem: name for name, target in self.targets.items()}
        self.picker.tables_read += self.tables
        self._usual: dict[FormTable | None, Terms] = {}

    def rows(self) -> list[PickedRow]:
        rows = []
        checked: set[tuple[Place, Field | None]] = set()
        for at in self._positions() if self.laid_table.has_rows else self._blocks():
            main = self._main_field(at)
            row_type = self._row_type(at, main)
            if not self._takes(row_type) or self._is_void(at, main):
                continue
            row = self._row(at, main)
            if not self._has_a_value(row):
                continue
            if row_type and self.kind.is_lab_qc:
                row.put("kind", row_type)
            titles.with_what_is_around(row, self.kind, main, self.picker)
            if (at.anchor, main) not in checked:
                titles.require_the_same_subject(row, self.laid_table, self.kind, main, self.picker)
                checked.add((at.anchor, main))
            rows.append(row)
            if at.record:
                self._taken.add(at.record)
        return rows

    def _blocks(self) -> Iterator[Position]:
        """Yield a position for each time that the page repeats the labels, as it does with a block for each run."""
        places = []
        for pick in self.laid_table.picks:
            how, wanted = pick.place
            if how == "label":
                places.append(
                    [Place(label.line, label.column) for label in finding.labels_named(wanted, self.page, pick.offset)]
                )
            elif how in SUMMARIES:
                places.append([place_of(table) for table in self.picker.tables_with(wanted)])
        counts = Counter(map(len, places))
        repeated = [count for count in counts if count > 1 and 2 * counts[count] >= len(places)]
        anchors = min((place for place in places if len(place) in repeated), default=min(places, default=[])[:1])
        anchors = anchors or [Place(self.page.tab.lines[-1].number, 0)]
        for anchor in anchors:
            yield Position(self.page, anchor, tuple(anchors))

    def _positions(self) -> Iterator[Position]:
        anchors = tuple(map(place_of, self.tables))
        for table in self.tables:
            spread = list(
                dict.fromkeys(field for name in self.laid_table.spread for field in finding.fields_named(name, table))
            )
            self.picker.fields_read.update(spread)
            records, ends_here = self._until_its_end(table)
            for record in records:
                if self.picker.is_left_out(table, record):
                    self._leave_out(record, "left out, as the layout says")
                elif self._is_where(table, record):
                    self.sorted_out.add(record)
                    at = Position(page=self.page, anchor=place_of(table), anchors=anchors, table=table, record=record)
                    yield from [replace(at, spread=spread_field) for spread_field in spread] or [at]
            if ends_here:
                break

    def _until_its_end(self, table: FormTable) -> tuple[list[TableRecord], bool]:
        """Return a table's data up to the text `until`, and whether that was met. A remark in a row ends nothing."""
        written = self.laid_table.until or ""
        until = squash(written)
        if not until:
            return table.data, False
        for position, record in enumerate(table.records):
            if any(until in squash(cell.text) for cell in _cells_that_may_end_a_table(record)):
                self._leave_out_from(record, table.records[position:], written)
                return [earlier for earlier in table.records[:position] if earlier.role == "data"], True
        return table.data, any(until in squash(cell.text) for cell in self._texts_before_the_next(table))

    def _leave_out_from(self, end: TableRecord, records: list[TableRecord], until: str) -> None:
        """Leave out the rows from a table's end on. A subtotal with more rows right below it is no end."""
        rest = [record for record in records if record.role == "data"]
        if rest and end.role == "total" and rest[0].heading == end.heading and not rest[0].after_a_gap:
            cause = f"ends the table by the layout's until = {until!r}, and its rows go on below it"
            raise self.page.refusal(cause, end.filled[0])
        for record in rest:
            self._leave_out(record, f"left out what follows {quoted(until)}")

    def _texts_before_the_next(self, table: FormTable) -> list[Cell]:
        """Return the texts between a table and the next one that is read. The last table has none."""
        last_line = table.area.last_line
        next_line = next((other.area.first_line for other in self.tables if other.area.first_line > last_line), 0)
        return [cell for cell in self.page.tab.texts if last_line < cell.line < next_line]

    def _leave_out(self, record: TableRecord, why: str) -> None:
        if record not in self.sorted_out:
            self.sorted_out.add(record)
            self.page.notices.add(why, [max(cell.line for cell in record.cells[:2])])

    def _is_where(self, table: FormTable, record: TableRecord) -> bool:
        for header, patterns in self.laid_table.where.items():
            if not fits_any(patterns, record.cells[self.picker.field_named(header, table).index].text):
                return False
        return True

    def _main_field(self, at: Position) -> Field | None:
        """Return the field of the row's chief figure."""
        stems = [stem for stem in self.kind.main.split() if stem in self.names]
        picks = [pick for stem in stems for pick in self.laid_table.columns[self.names[stem]]]
        with_their_parts = [part for pick in picks for part in (pick, *pick.parts)]
        columns = [pick.column for pick in with_their_parts if pick.column]
        if at.spread or not columns or not at.table:
            return at.spread
        return self.picker.field_named(columns[0], at.table)

    def _pick(self, stem: str, at: Position, main: Field | None) -> Picked:
        return (
            self.picker.joined(self.laid_table.columns[self.names[stem]], at, main)
            if stem in self.names
            else Picked("")
        )

    def _row_type(self, at: Position, main: Field | None) -> str | None:
        """Return a lab row's type, or None in a table whose rows have no types."""
        is_qc = self.kind.is_lab_qc
        if not is_qc and "sample_type" not in self.names:
            return None
        said = self._pick("kind" if is_qc else "sample_type", at, main)
        others = [
            self._id_as_written(at) or self._pick("cassette_id", at, main).text,
            self._pick("analyte", at, main).text,
        ]
        # A row may also say `Field blank` in words, in one of the first cells, which describe it.
        leading = [cell.text for cell in at.record.filled[:4]] if at.record else []
        others += [text for text in leading if "field_blank" in terms_in(text) and " " in text]
        row_type = lab_rows.type_at(at, said, others, self._usual_terms(at), in_a_table_of_qc=is_qc)
        if row_type is None:
            raise lab_rows.unknown_type(said, self.page)
        if row_type == lab_rows.OTHER and at.record:
            self.page.notices.add(
                "left out a field blank, a duplicate or the like", [max(cell.line for cell in at.record.cells)]
            )
        return row_type

    def _takes(self, row_type: str | None) -> bool:
        if self.kind.is_lab_qc:
            return row_type in QC_KINDS
        return row_type in (None, lab_rows.SAMPLE)

    def _id_field(self, at: Position) -> Field | None:
        picks = self.laid_table.columns.get(self.names.get("sample_id") or self.names.get("cassette_id") or "", ())
        column = next((pick.column for pick in picks if pick.column), None)
        return self.picker.field_named(column, at.table, at.spread) if column and at.table else None

    def _id_as_written(self, at: Position) -> str:
        table_field = self._id_field(at)
        return at.record.cells[table_field.index].text if table_field and at.record else ""

    def _usual_terms(self, at: Position) -> Terms:
        if at.table not in self._usual:
            table_field = self._id_field(at)
            ids = [cell.text for cell in at.table.values(table_field)] if table_field and at.table else []
            self._usual[at.table] = lab_rows.usual_terms(ids)
        return self._usual[at.table]

    def _is_void(self, at: Position, main: Field | None) -> bool:
        status = self._pick("status", at, main)
        terms = terms_in(status.text)
        if says_void(status) and self.kind.column("discarded"):
            return titles.is_void(at, main, self.picker)  # `cassette_rows.py` keeps it, since it drew air
        if says_void(status):
            self.page.notices.add(
                f"left out a row with {quoted(status.text)} in {quoted(status.label)}", [status.cell.line]
            )
            return True
        if shape_of(status.text) != "nothing" and not terms & {"accepted", "passed", "yes", "lost"}:
            cause = "is no status that potwatch knows. Say under `words` whether it is 'good' or 'bad'"
            raise self.page.refusal(cause, status.cell, status.label)
        return titles.is_void(at, main, self.picker)

    def _row(self, at: Position, main: Field | None) -> PickedRow:
        row = PickedRow(at, {})
        for name, target in self.targets.items():
            picks = self.laid_table.columns[name]
            picked = self.picker.joined(picks, at, main)
            has_its_rows_unit = self.kind.has_a_unit_in_each_row and target.stem in ("measured", "reference")
            if target.families or has_its_rows_unit:
                is_main = target.stem in self.kind.main.split()
                picked = with_its_unit(self.picker, picked, picks[0], target, at, is_main=is_main)
            if picked.field and at.table and target.stem in _COMPARED_WITH_TOTALS and not picks[0].parts:
                self._figures.setdefault((target.stem, picked.field.name), {})[at.table] = picked.field
            row.values[target.stem] = picked
        return row

    def _has_a_value(self, row: PickedRow) -> bool:
        """Return False for a form's spare row or tab, which has only what was printed on it."""
        at = row.at
        if at.spread and at.record and at.record.cells[at.spread.index].shape == "nothing":
            is_a_sample = self.kind.column("cassette_id") is not None
            is_nil = "zero" in terms_in(at.record.cells[at.spread.index].text)
            return is_a_sample and (is_nil or any(row.text(name) for name in ("start_date", "sample_type")))
        if at.record:
            return any(picked.text for picked in row.values.values() if picked.field)
        return any(
            picked.text for picked in row.values.values() if picked.cells and picked.label != "the text around it"
        ) or any(pick.around == "curve" for pick in self.laid_table.picks)

    def require_every_record_sorted(self) -> None:
        for table in self.tables if self.laid_table.where else ():
            for record in table.data:
                if record not in self.sorted_out:
                    table_field = self.picker.field_named(next(iter(self.laid_table.where)), table)
                    cause = f"is in no table of the layout {quoted(self.picker.layout.name)}"
                    advice = "Add it to a `where`, or to `leave_out`"
                    raise self.page.refusal(f"{cause}. {advice}", record.cells[table_field.index], table_field.name)

    def check_totals(self) -> None:
        if self.kind.is_history:
            return  # a year's mean may be of other months than those that are listed
        for fields in self._figures.values():
            check_totals(self.picker, list(fields.items()), self._taken, strict_means=not self.kind.daily)
        if self.kind.is_read_from_labels:
            for table, table_field in self.picker.summed:
                check_totals(self.picker, [(table, table_field)], set(table.data), strict_means=False)
        if self.kind.daily and self.laid_table.spread:
            for table in self.tables:
                self._check_totals_across(table)

    def _check_totals_across(self, table: FormTable) -> None:
        """A plant's total that is more than its lines shows a line that was not read."""
        parts = [fields[table] for fields in self._figures.values() if table in fields]
        for total in plant_totals(table, parts, self.picker.form):
            if any(total.closeness(name) > 1 for name in self.picker.layout.ignore):
                continue
            self.picker.fields_read.add(total)
            for record in table.data:
                if record in self._taken and adds_up_across(record, parts, total, self.picker.numbers) is False:
                    cause = (
                        f"is the row's own total, and is not the sum of {listed(quoted(part.name) for part in parts)}"
                    )
                    raise self.page.refusal(
                        f"{cause}. Correct the one that is wrong", record.cells[total.index], total.name
                    )


def plant_totals(table: FormTable, parts: list[Field], form: Form) -> list[Field]:
    """Return the fields that call themselves the total of the lines beside them."""
    others = [field for field in table.fields if field not in parts and parts and field.unit == parts[0].unit]
    others = [
        other_field
        for other_field in others
        if "total" in other_field.terms and not other_field.terms & {"cumulative", "budget"}
    ]
    return [other_field for other_field in others if not form.names.sources_in(other_field.name).sources]


def _cells_that_may_end_a_table(record: TableRecord) -> list[Cell]:
    cells = list(record.filled[:1])
    if record.role != "data":
        cells += record.leading
    if record.heading:
        cells.append(record.heading)
    return cells
