"""Proposes a layout for a file, and says what it leaves open."""

from dataclasses import dataclass, field
from typing import Any

from pipeline.intake.layouts.applying import lay_out
from pipeline.intake.layouts.form import Form, FormTab
from pipeline.intake.problems import RefusedError
from pipeline.intake.proposals.assembling import assemble
from pipeline.intake.proposals.drafts import Draft, Question
from pipeline.intake.proposals.evidence import Document, Evidence
from pipeline.intake.proposals.recognizing import FEWEST_RESULTS, recognize
from pipeline.settings.layout import Layout

NOT_RECOGNIZED = Question(
    "potwatch does not recognize this form. Is it a field sheet, a lab report, a stack test, a calibration register, "
    "daily tonnage or past results?"
)


@dataclass
class Proposed:
    """`layout` is None for a form that is not recognized."""

    layout: Document | None
    questions: list[Question] = field(default_factory=list)


def propose(form: Form, kind_of_form: str | None = None) -> Proposed:
    """Return a layout for a form, and the questions that it leaves open."""
    evidence = {page: Evidence(form, page) for page in form.pages}
    recognized = recognize(form, evidence, kind_of_form)
    if recognized is None:
        return Proposed(None, [NOT_RECOGNIZED])
    title, drafts = recognized
    _ask_about_half_a_field_sheet(drafts)
    _ask_about_unread_results(drafts, evidence)
    questions = _questions_of(drafts)
    has_results_and_qc = {draft.kind for draft in drafts} >= {"lab_results", "lab_qc"}
    if has_results_and_qc and not questions:
        return Proposed(_with_results_joined_to_qc(title, drafts, form, evidence))
    return Proposed(assemble(title, drafts, form, evidence), questions)


def _ask_about_half_a_field_sheet(drafts: list[Draft]) -> None:
    kinds = {draft.kind for draft in drafts}
    if "runs" in kinds and "cassettes" not in kinds:
        drafts[0].ask("cassette_id", "Where are the run's cassettes listed?")
    if "cassettes" in kinds and "runs" not in kinds and not any("sampled_date" in draft.columns for draft in drafts):
        drafts[0].ask("start", "When did the run of these cassettes start?")


def _questions_of(drafts: list[Draft]) -> list[Question]:
    """Return each question once, though several tabs may raise it."""
    by_text: dict[str, Question] = {}
    for draft in drafts:
        for question in draft.questions:
            by_text.setdefault(question.text, question)
    return list(by_text.values())


def _with_results_joined_to_qc(
    title: str, drafts: list[Draft], form: Form, evidence: dict[FormTab, Evidence]
) -> Document:
    """Return the first layout under which every batch of results has its QC, or else the last that was tried."""
    lab = [draft for draft in drafts if draft.kind in ("lab_results", "lab_qc")]
    for picks in _batch_picks_to_try(lab):
        for draft, pick in zip(lab, picks, strict=True):
            draft.columns.pop("batch_id", None)
            if pick:
                draft.columns = {"batch_id": pick, **draft.columns}
        layout = assemble(title, drafts, form, evidence)
        if _every_batch_has_qc(layout, form):
            break
    return layout


def _ask_about_unread_results(drafts: list[Draft], evidence: dict[FormTab, Evidence]) -> None:
    """A lab's QC is not proposed alone while a table that may be its results goes unread."""
    if {draft.kind for draft in drafts} != {"lab_qc"}:
        return
    read = {(draft.page, draft.table.area.first_line) for draft in drafts if draft.table}
    for page, its_evidence in evidence.items():
        for table in page.tab.tables_down:
            numbers = [spot for spot in its_evidence.spots(table) if spot.shape == "number"]
            if (page, table.area.first_line) not in read and sum(len(spot.cells) for spot in numbers) >= FEWEST_RESULTS:
                text = "Where are the results for the cassettes?"
                drafts[0].questions.append(
                    Question(text=text, sheet=page.name, cells=(table.place,), kind="lab_results", column="fluoride")
                )


def _batch_picks_to_try(lab: list[Draft]) -> list[list[Any]]:
    """Return the choices for joining results and QC, from the finest. Each has a pick of the batch for each draft."""
    as_named = [draft.columns.get("batch_id") for draft in lab]
    only_of_results = [draft.columns.get("batch_id") if draft.kind == "lab_results" else None for draft in lab]
    if not all(draft.other_batches for draft in lab if draft.table):
        return [as_named, only_of_results]
    by_date = [next(iter(draft.other_batches), None) for draft in lab]
    is_one_for_the_file = all(pick is None or (isinstance(pick, dict) and "label" in pick) for pick in as_named)
    if not is_one_for_the_file:
        return [as_named, by_date, only_of_results]
    if all(as_named):
        by_date = [[pick, *draft.other_batches] for draft, pick in zip(lab, as_named, strict=True)]
    return [by_date, as_named, only_of_results]


def _every_batch_has_qc(layout: Document, form: Form) -> bool:
    try:
        sheets = lay_out(form.afresh(), (Layout.model_validate(layout),)).sheets
    except RefusedError:
        return False
    batches: dict[str, set[str]] = {"lab_results": set(), "lab_qc": set(), "curve": set()}
    for table, _ in sheets:
        for row in table.picked_rows if table.kind.name in batches else ():
            batches["curve" if row.text("kind") == "curve" else table.kind.name].add(row.text("batch_id"))
    judged = [batch_ids for batch_ids in (batches["lab_qc"], batches["curve"]) if batch_ids]
    return (
        all(batches["lab_results"] <= batch_ids for batch_ids in judged)
        and "" not in batches["lab_results"] | batches["lab_qc"]
    )
