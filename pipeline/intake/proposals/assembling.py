"""Makes a file's drafts into one layout: which tabs each table is on, and what the form has that is not read."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count
from typing import TypeVar

from pipeline.intake.layouts import finding
from pipeline.intake.layouts.form import Form, FormTab
from pipeline.intake.proposals.drafts import Draft
from pipeline.intake.proposals.evidence import Document, Evidence, names_of
from pipeline.intake.proposals.production import own_totals
from pipeline.intake.tabs.names import Named
from pipeline.intake.tabs.tables import Field, FormTable
from pipeline.intake.values.dates import month_named_in, orders_shown_by
from pipeline.intake.values.marks import mark_by_content, mark_by_header
from pipeline.intake.values.spelling import squash
from pipeline.intake.words.vocabulary import terms_in, words_in
from pipeline.settings.layout import SUMMARIES, LaidTable

T = TypeVar("T")

_PIECES = re.compile(r" [-–—/|] |[,;:(\[)\]]|\. | {2,}|\n")
_DATE_IN_FIGURES = re.compile(r"(?<![\d.-])(\d\d?)([-/.])(\d\d?)\2(?:20)?\d\d(?!\d)")
_SENTENCE = re.compile(r"[^:]{,25}: .{30}|.{50,}\.$")
_OF_A_LETTERHEAD = {"aluminum", "plant", "limit"}
_MARKS_THAT_ARE_READ = ("sign", "zone", "am_pm")


@dataclass
class _Part:
    """The tables that some of a form's tabs have in common, and what tells those tabs from others."""

    tables: list[Document]
    pages: list[FormTab]
    when: list[str] = field(default_factory=list)


def assemble(title: str, drafts: list[Draft], form: Form, evidence: dict[FormTab, Evidence]) -> Document:
    """Return the layout that reads a file's drafts, with only those optional keys that say something."""
    parts = _parts_of(drafts, form)
    pages = [page for part in parts for page in part.pages]
    directions = {draft.table.across for draft in drafts if draft.table}
    optional = {
        "titles": _instructions_on(pages),
        "across": directions == {True},
        "date_order": _date_order([evidence[page] for page in pages]),
        "units": {theirs: ours for draft in drafts for theirs, ours in draft.units.items()},
        "leave_out": _left_out(drafts),
        "ignore": _names_to_ignore(parts, drafts, evidence),
        "ignore_tabs": _tabs_to_ignore(form, pages, parts),
    }
    stated = {key: value for key, value in optional.items() if value}
    return {"name": unused_name(title, form), "when": parts[0].when, **stated, "tables": _tables_of(parts)}


def _tables_of(parts: list[_Part]) -> list[Document]:
    """Return the tables of all the parts. Those of the first part go by the layout's own `when`."""
    tables = []
    for part in parts:
        when = {} if part is parts[0] else {"when": part.when}
        for table in part.tables:
            tables.append({"kind": table["kind"], **when, **table})
    return tables


def _instructions_on(pages: list[FormTab]) -> list[str]:
    titles = [cell.text for page in pages for cell in page.tab.titles]
    return _once([title[:200] for title in titles if _is_an_instruction(title)])


def _names_to_ignore(parts: list[_Part], drafts: list[Draft], evidence: dict[FormTab, Evidence]) -> list[str]:
    names = []
    for part in parts:
        for page in part.pages:
            names += _unread(part.tables, drafts, evidence[page])
    return _once(names)


def _tabs_to_ignore(form: Form, pages_read: list[FormTab], parts: list[_Part]) -> list[str]:
    """Return the names of the tabs that are not read, and that the layout might take for its own."""
    unread = [page for page in form.pages if page not in pages_read]
    return [page.name for page in unread if page.name and _might_be_claimed(page, parts)]


def _parts_of(drafts: list[Draft], form: Form) -> list[_Part]:
    alike: dict[str, _Part] = {}
    for page in form.pages:
        tables = _once([draft.document for draft in drafts if draft.page is page and draft.columns])
        if tables:
            alike.setdefault(json.dumps(tables, sort_keys=True), _Part(tables, [])).pages.append(page)
    parts: list[_Part] = []
    for part in alike.values():
        part.when = when_of(part.tables, part.pages, form)
        rivals = [page for other in parts if other.when == part.when for page in other.pages]
        parts += _told_apart(part, rivals) if rivals else [part]
    return parts


def _told_apart(part: _Part, rivals: list[FormTab]) -> list[_Part]:
    """Return a part with a header in its `when` that the rival tabs lack, or else once for each tab's name."""
    for name in _names_sought(part.tables):
        if _is_on_every_page(name, part.pages) and not any(page.has(name) for page in rivals):
            return [_Part(part.tables, part.pages, [*part.when, name])]
    return [_Part(part.tables, [page], [*part.when, page.name or ""]) for page in part.pages]


def _names_sought(tables: list[Document]) -> list[str]:
    """Return the last layer of each header and label that some tables name."""
    names = [name for table in tables for name in LaidTable.model_validate(table).names_sought]
    return _once([name.rpartition(">")[2].strip() for name in names])


def _once(items: list[T]) -> list[T]:
    return [item for position, item in enumerate(items) if item not in items[:position]]


def unused_name(title: str, form: Form) -> str:
    names = (title if number == 1 else f"{title} {number}" for number in count(1))
    return next(name for name in names if all(layout.name != name for layout in form.settings.layouts))


def when_of(tables: list[Document], pages: list[FormTab], form: Form) -> list[str]:
    """Return what tells the form from others in any month: a lasting piece of its title, and a header or two."""
    title_pieces = _lasting_title_pieces(pages, form)
    headers = _lasting_headers(tables, pages, form)
    if title_pieces:
        return [title_pieces[0], *headers[:1]]
    if headers:
        return headers[:3]
    texts = [text[:200] for row in pages[0].head for text in row.cells if text]
    return texts[:1]


def _lasting_title_pieces(pages: list[FormTab], form: Form) -> list[str]:
    """Return the pieces of the titles that every page has, and that no month changes. The most telling is first."""
    titles = [cell.text for cell in pages[0].tab.titles[:6] if not _SENTENCE.match(cell.text)]
    pieces = [piece.strip(" .-–") for title in titles for piece in _PIECES.split(title)]
    lasting = [lasting_words(piece, form) for piece in pieces]
    shared = [piece for piece in lasting if piece and _is_on_every_page(piece, pages)]
    return sorted(shared, key=lambda piece: -min(len(terms_in(piece) - _OF_A_LETTERHEAD), 2))


def _lasting_headers(tables: list[Document], pages: list[FormTab], form: Form) -> list[str]:
    """Return the headers and labels that every page has, and that no month changes. The longest is first."""
    names = [name for name in _names_sought(tables) if "*" not in name]
    lasting = [name for name in names if lasting_words(name, form, fewest_words=1) == name]
    shared = [name for name in lasting if _is_on_every_page(name, pages)]
    return sorted(shared, key=len, reverse=True)


def _is_on_every_page(text: str, pages: list[FormTab]) -> bool:
    return all(page.has(text) for page in pages)


def lasting_words(piece: str, form: Form, fewest_words: int = 2) -> str:
    """Return the longest stretch of a text's words that has no number, month, source or name of the plant."""
    plant = squash(" ".join(form.settings.name.split()[:2]))
    if plant in squash(piece):
        return ""
    stretches: list[list[str]] = [[]]
    for word in piece.split():
        changes = re.search(r"\d", word) or month_named_in(word)[1] or form.names.sources_in(word).sources
        is_a_letter = len(word) == 1 and word.isupper() and "line" in terms_in(" ".join(stretches[-1][-1:]))
        if changes or is_a_letter or form.names.devices_in(word):
            stretches.append([])
        else:
            stretches[-1].append(word)
    longest = max(stretches, key=len)
    return " ".join(longest)[:200] if len(words_in(" ".join(longest))) >= fewest_words else ""


def _is_an_instruction(text: str) -> bool:
    """Return whether a title speaks of voiding or of a budget in a whole sentence, as a form's instructions do."""
    return bool(terms_in(text) & {"void", "budget", "inlet"}) and len(text.split()) > 7


def _date_order(pages: list[Evidence]) -> str | None:
    """Return the order that the form's dates show, to be remembered for a month whose dates do not."""
    pairs = []
    separators = set()
    for text in _dates_on(pages):
        for first, separator, second in _DATE_IN_FIGURES.findall(text):
            separators.add(separator)
            pairs.append((int(first), int(second)))
    orders = orders_shown_by(pair for pair in pairs if max(pair) <= 31)
    if not orders and separators == {"."}:
        return "dmy"  # no country puts the month first between full stops
    return orders.pop() if len(orders) == 1 else None


def _dates_on(pages: list[Evidence]) -> set[str]:
    spots = []
    for page in pages:
        spots += page.labels
        for table in page.tables:
            spots += page.spots(table)
    return {text for spot in spots if spot.shape == "date" for text in spot.distinct}


def _left_out(drafts: Iterable[Draft]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for draft in drafts:
        for header, texts in draft.leave_out.items():
            found[header] = _once([*found.get(header, []), *(text[:200] for text in texts)])
    return found


def _might_be_claimed(page: FormTab, parts: list[_Part]) -> bool:
    signs = [part.when for part in parts]
    signs.append(_names_sought(parts[0].tables[:1]))
    return any(texts and all(map(page.has, texts)) for texts in signs)


def _unread(tables: list[Document], drafts: list[Draft], evidence: Evidence) -> list[str]:
    """Return the names of the page's columns, labels and tables that no pick reads, for the layout to leave out."""
    page = evidence.page
    laid_tables = [LaidTable.model_validate(table) for table in tables]
    drafts = [draft for draft in drafts if draft.page is page]
    sought = [name for table in laid_tables for name in (*table.names_sought, *table.spread)]
    read = _tables_read(laid_tables, drafts, page)
    totals = [spot.named for draft in drafts for spot in own_totals(draft, evidence)]
    names = []
    for table in read:
        names += _unread_columns(table, sought, totals, evidence)
    names += _unread_tables(page, read)
    names += _unread_labels(page, sought)
    return [name for name in names if name.strip()]


def _tables_read(laid_tables: list[LaidTable], drafts: list[Draft], page: FormTab) -> list[FormTable]:
    read = [draft.table for draft in drafts if draft.table]
    across = any(table.across for table in read)
    for laid in laid_tables:
        if laid.has_rows:
            read += finding.tables_with(laid.headers, laid.spread, page, across=across)
    summarized = [pick.place[1] for laid in laid_tables for pick in laid.picks if pick.place[0] in SUMMARIES]
    for name in summarized:
        read += finding.tables_with([name], (), page, across=False)
    return list(dict.fromkeys(read))


def _unread_columns(table: FormTable, sought: list[str], totals: list[Named], evidence: Evidence) -> list[str]:
    picked = [field for name in sought for field in finding.fields_named(name, table)]
    kept = [*picked, *totals]
    if _has_units_for(table, picked):
        kept += table.unit_fields
    names = []
    for spot in evidence.spots(table):
        is_unread = spot.named not in kept and not _is_a_mark_that_is_read(spot.named.name, spot.distinct)
        if is_unread and (spot.cells or spot.has("remark")):
            names.append(_name_apart_from(spot.named, kept))
    return names


def _unread_tables(page: FormTab, read: list[FormTable]) -> list[str]:
    """A table is named by its caption, or else by each of its columns."""
    lines_read = {line.number for table in read for line in table.area.body}
    names = []
    for table in page.tab.tables_down:
        if lines_read.isdisjoint(line.number for line in table.area.body):
            caption = table.area.caption
            names += [caption.text[:200]] if caption else [names_of(field)[0] for field in table.fields]
    return names


def _unread_labels(page: FormTab, sought: list[str]) -> list[str]:
    unsought = [label for label in page.tab.labels if not any(label.closeness(name) > 1 for name in sought)]
    return [names_of(label)[0] for label in unsought if label.header[-1].text.endswith(":") or label.value.is_value]


def _has_units_for(table: FormTable, picked: list[Field]) -> bool:
    return any(table.shape(field) == "number" for field in picked)


def _is_a_mark_that_is_read(header: str, texts: list[str]) -> bool:
    mark = mark_by_content(header, texts, ()) or mark_by_header(header)
    return (
        mark is not None
        and mark.role in _MARKS_THAT_ARE_READ
        and all(len(text) < 24 for text in texts)
        and "sign" not in header.lower()
    )


def _name_apart_from(named: Named, kept: list[Named]) -> str:
    fitting = (name for name in names_of(named) if not any(other.closeness(name) for other in kept))
    return next(fitting, named.name[:200])
