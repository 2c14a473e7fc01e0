"""The half-year's excess emissions report."""

from dashboards.reports.document import Document
from pipeline.results.for_dashboards import (
    EXCESS_COLUMNS,
    HalfYear,
    HalfYearResult,
    PlantView,
    causes_of,
    determination_row,
    deviation_words,
    excess_row,
    month_words,
    owned,
    subject_words,
)


def half_year_document(view: PlantView, half: HalfYear, result: HalfYearResult) -> Document:
    months = {source: [(m, view.standing(source, m)) for m in half.months] for source in view.settings.sources}
    results = [source_month for own in months.values() for _, source_month in own]
    is_settled = not any(source_month.needs_closing or source_month.since_closing for source_month in results)
    is_over = half.months[-1].last_day < view.today
    draft = not (is_settled and is_over) or any(each.open_holds for each in result.determinations)
    title = f"Excess emissions report, {half.name}"
    document = Document.start(view.settings, title, view.record.head, draft=draft)
    units = document.units
    per_ton = document.units.name("lb/ton")
    if draft:
        document.box("DRAFT: a month is not closed or has moved, or a hold is open.")
    document.heading("Excess emissions")
    document.paragraph(result.conclusion)
    if result.excess_emissions:
        document.table(EXCESS_COLUMNS, [excess_row(excess, units) for excess in result.excess_emissions], "llrrlww")
    document.paragraph(result.coverage)
    if result.deviations:
        document.heading("Months that were closed as deviations")
    for deviation in result.deviations:
        document.paragraph(deviation_words(deviation, units))
    document.trends(view.years_to(half.months[-1]))
    document.heading("Determinations")
    rows = ((determination_row(each, units), each) for each in result.determinations)
    determinations = [
        (*row[:-1], f"{e.limit_name}\n{e.citation}" if e.limit_name else None, row[-1]) for row, e in rows
    ]
    document.table(
        ("Source", "Verdict", "Holds", f"Mean, {per_ton}", "Limit", "Under", "Decided by"), determinations, "lwwrrlw"
    )
    document.heading("Findings")
    causes = []
    for determination in result.determinations:
        subject = subject_words(determination.id, determination.pollutant)
        causes += causes_of(owned(subject, determination.findings), units)
    document.causes(causes)
    document.signature()
    document.heading("The months", major=True)
    for source, own in months.items():
        document.heading(source.id)
        monthly = [
            (
                month.name,
                month_words(source_month),
                ", ".join(units.emission(run.lb_per_ton) for run in source_month.runs if run.status == "valid") or None,
                units.emission(source_month.primary_lb_per_ton),
                units.emission(source_month.total_lb_per_ton, source_month.limit_lb_per_ton),
            )
            for month, source_month in own
        ]
        document.table(("Month", "Verdict", f"Valid roof runs, {per_ton}", "Stacks", "Total"), monthly, "lwrrr")
    return document
