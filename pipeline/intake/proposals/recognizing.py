"""Tells what kind of form a file is, by trying each kind's proposer on each of its pages."""

from collections.abc import Callable

from pipeline.intake.layouts.form import Form, FormTab
from pipeline.intake.proposals.calibrations import propose_calibrations
from pipeline.intake.proposals.cassettes import propose_cassettes
from pipeline.intake.proposals.drafts import Draft
from pipeline.intake.proposals.evidence import Evidence
from pipeline.intake.proposals.history import propose_history
from pipeline.intake.proposals.lab_qc import propose_qc
from pipeline.intake.proposals.lab_results import propose_results
from pipeline.intake.proposals.production import propose_production
from pipeline.intake.proposals.runs import propose_run
from pipeline.intake.proposals.stacks import propose_stacks
from pipeline.intake.sheets.kinds import KINDS
from pipeline.intake.words.vocabulary import terms_in

FEWEST_RESULTS = 8


def _field_sheet(evidence: Evidence) -> list[Draft]:
    run = propose_run(evidence)
    cassettes = propose_cassettes(evidence, run)
    if run is None and cassettes and "leak_rate" not in cassettes.columns:
        return []
    return [draft for draft in (run, cassettes) if draft]


def _lab_report(evidence: Evidence) -> list[Draft]:
    results = _without_doubtful_results(_one_for_each_area(propose_results(evidence)))
    return results + propose_qc(evidence, results)


def _without_doubtful_results(drafts: list[Draft]) -> list[Draft]:
    """Where a lab's results have been found, a short table that only might hold more is something else."""
    results = [draft for draft in drafts if draft.kind == "lab_results"]
    if all(draft.questions for draft in results):
        return drafts
    doubtful = [
        draft for draft in results if draft.questions and draft.table and len(draft.table.data) < FEWEST_RESULTS
    ]
    return [draft for draft in drafts if draft not in doubtful]


# Each kind of form, with the kinds of sheet without which a file is not such a form. The first that fits is taken.
FORMS: dict[str, tuple[Callable[[Evidence], list[Draft]], set[str]]] = {
    "Field sheet": (_field_sheet, {"runs", "cassettes"}),
    "Stack test": (propose_stacks, {"stack_results"}),
    "Lab report": (_lab_report, {"lab_results"}),
    "Calibration register": (propose_calibrations, {"calibrations"}),
    "Production report": (propose_production, {"production"}),
    "Past results": (propose_history, {"past_results"}),
}


def recognize(
    form: Form, evidence: dict[FormTab, Evidence], wanted: str | None = None
) -> tuple[str, list[Draft]] | None:
    """Return the kind of form that a file is, or is said to be, and the drafts of its tables."""
    in_part = []
    for title, (propose, needed) in FORMS.items():
        if wanted not in (None, title):
            continue
        drafts = [draft for page in form.pages for draft in _one_for_each_area(propose(evidence[page]))]
        drafts = _without_summaries(_without_doubtful_results(drafts))
        if needed <= {draft.kind for draft in drafts}:
            if title == "Field sheet":
                drafts += [
                    draft
                    for page in form.pages
                    for draft in _lab_report(evidence[page])
                    if _has_results(draft, evidence)
                ]
            return title, drafts
        if any(draft.kind == "runs" and not draft.questions for draft in drafts):
            return title, drafts
        if any(draft.table or draft.kind == "runs" for draft in drafts):
            in_part.append((title, drafts))
    return next(iter(in_part), None)


def _has_results(draft: Draft, evidence: dict[FormTab, Evidence]) -> bool:
    """Return whether a field sheet's workbook holds a lab's table too. Its labels alone are not taken for QC."""
    return (
        draft.table is not None
        and not draft.questions
        and "fluoride" in evidence[draft.page].terms | {term for field in draft.table.fields for term in field.terms}
    )


def _one_for_each_area(drafts: list[Draft]) -> list[Draft]:
    """Return the drafts, with a table that was read in both directions kept only in the one that leaves less open."""
    kept: list[Draft] = []
    for draft in sorted(drafts, key=lambda draft: (len(draft.questions), bool(draft.table and draft.table.across))):
        if not any(_are_one_area_both_ways(draft, other) for other in kept):
            kept.append(draft)
    return [draft for draft in drafts if draft in kept]


def _are_one_area_both_ways(first: Draft, second: Draft) -> bool:
    if first.kind != second.kind or not first.table or not second.table or first.table.across == second.table.across:
        return False
    one = first.table.area
    other = second.table.area
    share_lines = one.first_line <= other.last_line and other.first_line <= one.last_line
    return share_lines and not set(one.columns).isdisjoint(other.columns)


def _without_summaries(drafts: list[Draft]) -> list[Draft]:
    """Return the drafts of either a workbook's summary tab or its other tabs, since both hold the same facts."""
    summaries = [draft for draft in drafts if _is_a_summary_tab(draft.page)]
    details = [draft for draft in drafts if draft not in summaries]
    detailed_kinds = {draft.kind for draft in details} - {"lab_qc"}
    repeated = [draft for draft in summaries if draft.kind in detailed_kinds]
    if not repeated:
        return drafts
    is_a_result = KINDS[repeated[0].kind].is_a_test_result
    if is_a_result and _have_questions(details) and not _have_questions(summaries):
        return summaries
    return [draft for draft in drafts if draft not in repeated]


def _is_a_summary_tab(page: FormTab) -> bool:
    terms = terms_in(page.name or "")
    return bool(terms & {"summary", "total", "plant"}) and "fluoride" not in terms


def _have_questions(drafts: list[Draft]) -> bool:
    return any(draft.questions for draft in drafts)
