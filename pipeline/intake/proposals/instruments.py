"""Finds the instruments that a logger's header or a list of calibrations names, for a person to confirm."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import PurePath

from pipeline.intake.layouts.certificate_rows import verdict_in
from pipeline.intake.layouts.form import Form, FormTab
from pipeline.intake.loggers.logger_contents import Signal, contents_of, signals_in
from pipeline.intake.tabs.tables import Field, FormTable
from pipeline.intake.values.plant_names import PlantNames, designations
from pipeline.intake.values.stated_units import split_unit
from pipeline.intake.words.vocabulary import instrument_kinds_in, terms_in
from pipeline.methods.units import SENSOR_UNITS
from pipeline.settings.plant import Settings

LONGEST_TAG_CHARACTERS = 30
_TAG = re.compile(r"(?<![A-Za-z])([A-Za-z]{1,5})[-_ ]?(\d{1,4}[A-Z]?)(?![A-Za-z\d])")
_OF_THE_LOGGER_ITSELF = re.compile(r"(?i)p(anel)?[ _]?temp|batt")
_OF_A_CHECK = {"calibration", "due", "as_found", "as_left", "factor", "verdict"}


@dataclass(eq=False)
class FoundInstrument:
    """An instrument as the files give it. What they do not tell is ''."""

    id: str
    kind: str = ""
    source: str = ""
    unit: str = ""
    column: str = ""  # its header or its tag in the logger's file
    file_name: str = ""
    words: tuple[str, ...] = ()  # all that is written about it
    is_a_guess: bool = False  # its column was paired with its tag only by their likeness or their order


def instruments_in(form: Form) -> list[FoundInstrument]:
    found: list[FoundInstrument] = []
    for page in form.pages:
        around = [page.name or "", PurePath(form.file_name).stem]
        if contents := contents_of(page):
            signals = signals_in(page, contents, contents.tag_field)
            found += [_of_a_signal(signal, [*contents.titles, *around], form) for signal in signals]
        else:
            found += [
                instrument for table in page.tab.tables_down for instrument in _of_a_register(table, page, around, form)
            ]
    return found


def _of_a_signal(signal: Signal, around: list[str], form: Form) -> FoundInstrument:
    name = signal.name if signal.unit is None else split_unit(signal.name)[0]
    tags = [f"{letters}-{number}" for letters, number in _TAG.findall(name) if instrument_kinds_in(letters)]
    by_unit = [kind for kind, units in SENSOR_UNITS.items() if signal.unit in units]
    kind = next(iter(by_unit), "") or _the_one(instrument_kinds_in(text) & SENSOR_UNITS.keys() for text in signal.texts)
    if _OF_THE_LOGGER_ITSELF.match(name):
        kind = ""
    source = _source([*signal.texts, *around], form.names, form.settings)
    return FoundInstrument(
        id=tags[-1] if tags else name[:100],
        kind=kind,
        source=source,
        unit=signal.unit or "",
        column=name,
        file_name=form.file_name,
        words=signal.texts,
    )


def _of_a_register(table: FormTable, page: FormTab, around: list[str], form: Form) -> Iterator[FoundInstrument]:
    """Yield the instrument of each row, if the table is a list of calibrations."""
    headings = [cell.text for cell in (table.area.caption, *page.tab.titles[:2]) if cell]
    tags = _tag_field(table)
    if tags is None or not _lists_calibrations(table, [*headings, *around]):
        return
    for record in table.data:
        tag = record.cells[tags.index]
        if tag.shape not in ("code", "word") or len(tag.text) > LONGEST_TAG_CHARACTERS:
            continue
        texts = [cell.text for cell in (*record.filled, record.heading) if cell and not cell.is_value]
        described = [text for text in texts if text != tag.text]
        most_telling_first = (*described[:2], tag.text, tags.name, *headings[:1], *around[:1], *described[2:])
        yield FoundInstrument(
            id=tag.text,
            kind=_the_one(map(instrument_kinds_in, most_telling_first)),
            source=_source([*texts, *headings, *around], form.names, form.settings),
            words=tuple(texts),
        )


def _lists_calibrations(table: FormTable, titles: list[str]) -> bool:
    header_terms = {term for field in table.fields for term in field.terms}
    terms = header_terms.union(*map(terms_in, titles))
    is_a_field_sheet = "leak" in terms or "fluoride" in header_terms
    has_dates = any(table.shape(field) == "date" for field in table.fields)
    if is_a_field_sheet or not has_dates:
        return False
    first_texts = [cell.text for record in table.data[:3] for cell in record.filled]
    has_verdicts = any(verdict_in(text) for text in first_texts if len(text) > 1)
    return has_verdicts or bool(terms & _OF_A_CHECK)


def _tag_field(table: FormTable) -> Field | None:
    def merit(field: Field) -> tuple[bool, bool, bool]:
        texts = [cell.text for cell in table.values(field)]
        are_tags = 2 * sum(bool(instrument_kinds_in(text)) and " " not in text for text in texts) > len(texts)
        return are_tags, "instrument" in field.terms, "id" in field.terms

    coded = [field for field in table.fields if table.shape(field) == "code"]
    coded = [
        coded_field
        for coded_field in coded
        if not all(designations(cell.text) and " " in cell.text for cell in table.values(coded_field))
    ]
    best = max(coded, key=merit, default=None)
    return best if best and any(merit(best)) else None


def _the_one(levels: Iterable[Iterable[str]]) -> str:
    """Return what the first level says that says just one thing."""
    return next((level[0] for level in map(list, levels) if len(level) == 1), "")


def _source(texts: list[str], names: PlantNames, settings: Settings) -> str:
    every = [source.id for source in settings.sources if not source.is_furnace]
    return _the_one([*(names.sources_in(text).sources for text in texts), every])
