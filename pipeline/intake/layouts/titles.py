"""Keeps a layout to the form that it was made on. A title that now says something else is read, or stops the file."""

from pipeline.intake.layouts.around import levels_above, own_levels, pollutant_around, source_around
from pipeline.intake.layouts.form import NOTHING, PickedRow, Position
from pipeline.intake.layouts.picking import Picker
from pipeline.intake.problems import quoted
from pipeline.intake.sheets.kinds import Kind
from pipeline.intake.tabs.cells import Cell
from pipeline.intake.tabs.tables import Field
from pipeline.intake.values.spelling import squash
from pipeline.intake.words.vocabulary import terms_in
from pipeline.settings.layout import LaidTable

LONGEST_MARK_WORDS = 4  # a longer text with `void` in it may be an instruction
# Words that make a form of some kind into another thing, unless the layout was made on a form that had them.
_STOP_WORDS = {
    "production": {"budget", "scaled"},
    "anode_production": {"budget", "scaled"},
    "past_results": {"budget"},
    "stack_results": {"inlet", "casthouse"},
}


def is_void(at: Position, main: Field | None, picker: Picker) -> bool:
    """Return whether a header, a heading or a title says that what stands under it is void."""
    cells = [cell for level in own_levels(at, main) for cell in level]
    is_in_a_header = at.table is not None and at.table.across
    marks = [cell for cell in cells if is_in_a_header or cell not in (at.record.cells if at.record else ())]
    marks += [cell for cell in _own_titles(at) if _is_new(cell, "void", picker)]
    for cell in marks:
        if "void" not in terms_in(cell.text) or "remark" in terms_in(cell.text):
            continue
        if len(cell.text.split()) > LONGEST_MARK_WORDS and cell not in cells:
            raise picker.page.refusal(f"may void what stands under it. {_IF_HARMLESS}", cell)
        picker.page.notices.add(f"left out what stands under {quoted(cell.text)}", [cell.line] if cell.line else [])
        return True
    return False


_IF_HARMLESS = "If it changes nothing, add the text to the layout's `titles`"


def _own_titles(at: Position) -> list[Cell]:
    """Return the tab's name, the titles at its top, and the headings of a position's own block."""
    first = at.anchors[0].line
    previous = max((anchor.line for anchor in at.anchors if anchor.line < at.anchor.line), default=0)
    tab = at.page.tab
    cells = [cell for level in levels_above(at) for cell in level if cell in tab.texts]
    above_the_block = [
        cell for cell in cells if previous < cell.line and (not previous or at.anchor.line - cell.line <= 3)
    ]
    at_the_top = [cell for cell in cells if previous and cell.line < first - 2]
    return [Cell(at.page.name or ""), *above_the_block, *at_the_top]


def _is_new(cell: Cell, term: str, picker: Picker) -> bool:
    """Return whether a text has a term that the form did not have when its layout was made."""
    layout = picker.layout
    known = (*layout.when, *layout.titles, *(text for table in layout.tables for text in table.when))
    if term not in terms_in(cell.text) or any(squash(text) == squash(cell.text) for text in known):
        return False
    return term == "void" or not any(term in terms_in(text) for text in known)


def require_the_same_subject(
    row: PickedRow, laid_table: LaidTable, kind: Kind, main: Field | None, picker: Picker
) -> None:
    """Stop at a title that makes the form a budget, or gives it to another source than the layout does."""
    stop_words = _STOP_WORDS.get(kind.name, set())
    in_headers = stop_words if kind.has_standards else stop_words | {"budget"}
    for cell in _headers_not_named(main, laid_table):
        _require_no_stop_word(cell, in_headers, picker)
    for cell in _own_titles(row.at):
        _require_no_stop_word(cell, stop_words, picker)
    gives_the_source = any(pick.value for pick in laid_table.columns.get("source", ()))
    if kind.column("source") and gives_the_source:
        _require_the_layouts_source(row, main, picker)


def _headers_not_named(main: Field | None, laid_table: LaidTable) -> list[Cell]:
    """Return the layers of the chief column's header that the layout does not spell out."""
    if main is None:
        return []
    names = {squash(pick.place[1]) for pick in laid_table.picks} | set(map(squash, laid_table.spread))
    return [cell for cell in main.header if not any(squash(cell.text) in name for name in names)]


def _require_no_stop_word(cell: Cell, stop_words: set[str], picker: Picker) -> None:
    terms = terms_in(cell.text)
    for word in stop_words:
        is_a_comparison = "actual" in terms or (word == "inlet" and "stack" in terms)
        has_a_figure = word == "budget" and ":" in cell.text
        if _is_new(cell, word, picker) and not is_a_comparison and not has_a_figure:
            raise picker.page.refusal(f"makes this another form than the layout's. {_IF_HARMLESS}", cell)


def _require_the_layouts_source(row: PickedRow, main: Field | None, picker: Picker) -> None:
    named = source_around(row.at, main, picker.form)
    is_known = any(squash(text) == squash(named.cell.text) for text in (*picker.layout.titles, *picker.layout.when))
    if named.cells and not is_known and named.text != picker.form.names.source(row.text("source")):
        cause = f"names another source than the layout's, {row.text('source')}. {_IF_HARMLESS}"
        raise picker.page.refusal(cause, named.cells[0])


def with_what_is_around(row: PickedRow, kind: Kind, main: Field | None, picker: Picker) -> None:
    """Give a row the source and the pollutant that the form names, where its layout says nothing of them."""
    source = kind.column("source")
    if source and not source.by_layout and "source" not in row.values:
        row.values["source"] = source_around(row.at, main, picker.form)
    if source and not source.by_layout and not row.values["source"].cells and not row.text("source"):
        row.put("source", kind.only_source_in(picker.form.settings) or "")
    if kind.is_a_test_result and "pollutant" not in row.values:
        named = pollutant_around(row.at, main)
        if kind.column("pollutant"):
            row.values["pollutant"] = named if named.text != "tf" else NOTHING
        elif named.text not in ("", "tf"):
            raise picker.page.refusal(
                "names another pollutant, and past results are fluoride's. Bring only the results for fluoride",
                named.cells[0],
            )
