"""Tells what each row of a lab's own report is: a sample, a kind of QC, or something else.

A field blank or a duplicate is `OTHER`, and is left out with a notice. In potwatch's own sheets, which have no layout,
`is_a_sample` in `values/marks.py` leaves such rows out.
"""

from collections import Counter
from collections.abc import Iterable

from pipeline.intake.layouts.form import FormTab, Picked, Position
from pipeline.intake.problems import RefusedError
from pipeline.intake.sheets.kinds import QC_KINDS
from pipeline.intake.words.vocabulary import Terms, terms_in, words_in

SAMPLE = "sample"
OTHER = "other"  # a field blank, a duplicate or a spike, which Method 14A does not judge
SUM = "sum"  # as a fraction: the form's own total of the others


def type_named(text: str, usual: Terms = frozenset()) -> str | None:
    """Return what a lab's word for a row makes it: a sample, a kind of QC, or another thing. None if it tells nothing.

    `usual` are terms that most of the report's ids have, such as the plant's initials, and so mean nothing.
    """
    if text in (*QC_KINDS, SAMPLE, OTHER):
        return text
    terms = terms_in(text) - usual
    if "correlation" in terms or words_in(text) in (("r",), ("r", "2")) or ("curve" in terms and "r" in words_in(text)):
        return "curve"
    if "audit" in terms:
        return "audit"
    if terms & {"field_blank", "duplicate", "slope"} and "check" not in terms:
        return OTHER
    if terms & {"blank", "lab_blank"}:
        return "blank"
    if "check" in terms:
        return "check"
    if "standard" in terms:
        is_their_count = "count" in terms or "standards" in text.lower() or "étalons" in text.lower()
        return "curve" if is_their_count else "standard"
    if "curve" in terms:
        return "curve"
    if terms & {"routine", "sample", "cassette"} and "quality_control" not in terms:
        return SAMPLE
    return None


def usual_terms(ids: list[str]) -> Terms:
    """Return the terms that most of a report's sample codes have."""
    codes = [text for text in ids if len(words_in(text)) > 2]
    counts = Counter(term for text in codes for term in terms_in(text))
    return frozenset(term for term, count in counts.items() if count >= 8 and 5 * count > 3 * len(ids))


def type_of_row(texts: Iterable[str], usual: Terms) -> str | None:
    """Return a row's type from its cells of type and id. The more telling word counts, as `Blank` over `Sample`."""
    row_types = [row_type for text in texts if (row_type := type_named(text, usual))]
    if "curve" in row_types or OTHER in row_types:
        return "curve" if "curve" in row_types else OTHER
    if SAMPLE in row_types and "blank" in row_types:
        return OTHER
    return next((row_type for row_type in row_types if row_type != SAMPLE), SAMPLE if row_types else None)


def type_at(at: Position, said: Picked, others: list[str], usual: Terms, *, in_a_table_of_qc: bool) -> str | None:
    """Return the type of a lab's row. `said` is its cell of type or its id, and `others` are its id and its analyte.

    A row that says nothing itself is what its heading says. Failing that, one with a code for its id is a sample.
    """
    is_the_cells_own_word = bool(said.cells) and said.text == said.cells[0].text.lower()
    if said.text in QC_KINDS and not is_the_cells_own_word:
        return said.text  # the layout has translated the cell's word, or has given this one for every row
    row_type = type_of_row([said.text, *others], usual)
    if said.text in (SAMPLE, OTHER):
        return row_type

    is_a_code = _is_a_code(said, others)
    is_coded_among_samples = is_a_code and not in_a_table_of_qc
    if row_type == "blank" and is_coded_among_samples and "lab_blank" not in terms_in(said.text):
        return OTHER  # a blank with a sample's code, among the samples, came from the field
    row_type = row_type or _type_by_its_headings(at, said, in_a_table_of_qc=in_a_table_of_qc)
    if row_type:
        return row_type
    if is_coded_among_samples and "quality_control" in terms_in(said.text) - usual:
        return OTHER
    return SAMPLE if is_a_code or not said.text else None


def _is_a_code(said: Picked, others: list[str]) -> bool:
    if not any(character.isdigit() for character in said.text):
        return False
    return said.field is None or said.text.isdigit() or any(said.text in text for text in others)


def _type_by_its_headings(at: Position, said: Picked, *, in_a_table_of_qc: bool) -> str | None:
    """Return the kind of QC that the nearest heading over a row names. A row under `Curve` is one of its standards."""
    if not (at.table and at.record):
        return None
    if not (in_a_table_of_qc or at.record.heading):
        return None
    headings = [at.record.heading]
    if at.spread:
        headings += at.spread.header
    if said.field:
        headings += said.field.header[:-1]
    headings.append(at.table.area.caption)
    for heading in filter(None, headings):
        row_type = type_named(heading.text)
        if row_type in QC_KINDS:
            return "standard" if row_type == "curve" else row_type
    return None


def unknown_type(picked: Picked, page: FormTab) -> RefusedError:
    cause = "is no sort of row that potwatch knows. Say under `words` what it is, or list it under `leave_out`"
    return page.refusal(cause, picked.cell, picked.label)
