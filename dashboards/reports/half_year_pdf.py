"""The half-year's excess emissions report."""

from dashboards.reports.document import Document
from pipeline.results.for_dashboards import (
    EXCESS_COLUMNS,
    HalfYear,
    HalfYearResult,
    PlantView,
    Source,
    causes_of,
    determination_row,
    deviation_words,
    excess_row,
    month_words,
    owned,
    subject_words,
)


def half_year_document(view: PlantView, half: HalfYear, result: HalfYearResult) -> Document:
    title = f"Excess emissions report, {half.name}"
    document = Document.start(view.settings, title, view.record.head, draft=not _is_final(view, half, result))
    if document.draft:
        document.box("DRAFT: a month is not closed or has moved, or a hold is open.")
    _excess_emissions(document, result)
    document.trends(view.years_to(half.months[-1]))
    _determinations(document, result)
    document.signature()
    document.heading("The months", major=True)
    for source in view.settings.sources:
        _months_of(document, view, source, half)
    return document


def _is_final(view: PlantView, half: HalfYear, result: HalfYearResult) -> bool:
    months = [view.standing(source, month) for source in view.settings.sources for month in half.months]
    is_settled = not any(month.needs_closing or month.since_closing for month in months)
    is_over = half.months[-1].last_day < view.today
    return is_settled and is_over and not any(answer.open_holds for answer in result.determinations)


def _excess_emissions(document: Document, result: HalfYearResult) -> None:
    document.heading("Excess emissions")
    document.paragraph(result.conclusion)
    if result.excess_emissions:
        rows = [excess_row(excess, document.units) for excess in result.excess_emissions]
        document.table(EXCESS_COLUMNS, rows, "llrrlww")
    document.paragraph(result.coverage)
    if result.deviations:
        document.heading("Months that were closed as deviations")
    for deviation in result.deviations:
        document.paragraph(deviation_words(deviation, document.units))


def _determinations(document: Document, result: HalfYearResult) -> None:
    units = document.units
    rows = []
    causes = []
    for answer in result.determinations:
        *verdict_and_figures, decided_by = determination_row(answer, units)
        under = f"{answer.limit_name}\n{answer.citation}" if answer.limit_name else None
        rows.append((*verdict_and_figures, under, decided_by))
        causes += causes_of(owned(subject_words(answer.id, answer.pollutant), answer.findings), units)
    document.heading("Determinations")
    header = ("Source", "Verdict", "Holds", f"Mean, {units.name('lb/ton')}", "Limit", "Under", "Decided by")
    document.table(header, rows, "lwwrrlw")
    document.heading("Findings")
    document.causes(causes)


def _months_of(document: Document, view: PlantView, source: Source, half: HalfYear) -> None:
    units = document.units
    rows = []
    for month in half.months:
        result = view.standing(source, month)
        runs = ", ".join(units.emission(run.lb_per_ton) for run in result.runs if run.status == "valid")
        stacks = units.emission(result.primary_lb_per_ton)
        total = units.emission(result.total_lb_per_ton, result.limit_lb_per_ton)
        rows.append((month.name, month_words(result), runs or None, stacks, total))
    document.heading(source.id)
    document.table(("Month", "Verdict", f"Valid roof runs, {units.name('lb/ton')}", "Stacks", "Total"), rows, "lwrrr")
