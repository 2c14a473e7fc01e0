"""The half-year's excess emissions report."""

from dashboards.reports.document import Document
from pipeline.base.periods import HalfYear
from pipeline.base.text import figure
from pipeline.evaluation.determinations.half_years import HalfYearResult
from pipeline.results.book import Book
from pipeline.results.wording import EXCESS_COLUMNS, VERDICT_WORDS, excess_row, lb_per_ton, owned, standing_words


def half_year_document(book: Book, half: HalfYear, result: HalfYearResult) -> Document:
    months = {source: [(m, book.source_month(source, m)) for m in half.months] for source in book.settings.sources}
    settled = all(each.closed and not each.since_closing for own in months.values() for _, each in own)
    draft = not (result.complete and settled) or any(each.open_holds for each in result.determinations)
    title = f"Excess emissions report, {half.months[0].name.split()[0]} to {half.months[-1].name}"
    document = Document.start(book.settings, title, book.log.events[-1], draft=draft)
    if draft:
        document.box("DRAFT: a month is not closed or has moved, a hold is open, or the record is incomplete.")
    document.heading("Excess emissions")
    document.paragraph(result.conclusion)
    if result.excess_emissions:
        document.table(EXCESS_COLUMNS, [excess_row(each) for each in result.excess_emissions], "llrrlwl")
    document.heading("Determinations")
    determinations = [
        (
            each.id,
            VERDICT_WORDS[each.verdict],
            each.open_holds,
            lb_per_ton(each.total_lb_per_ton, each.limit_lb_per_ton),
            each.limit_lb_per_ton and figure(each.limit_lb_per_ton),
            each.limit_name,
            each.decided_by,
        )
        for each in result.determinations
    ]
    document.table(
        ("Source", "Verdict", "Open holds", "Mean, lb/ton", "Limit", "Under", "Decided by"), determinations, "llrrrwl"
    )
    document.heading("Findings")
    document.findings(pair for source in result.sources for pair in owned(source.id, source.findings))
    document.signature()
    document.heading("The months", new_page=True)
    for source, own in months.items():
        document.heading(source.id)
        monthly = [
            (
                month.name,
                f"{VERDICT_WORDS[each.verdict]} ({standing_words(each)})",
                ", ".join(lb_per_ton(run.lb_per_ton) for run in each.runs if run.status == "valid") or None,
                lb_per_ton(each.primary_lb_per_ton),
                lb_per_ton(each.total_lb_per_ton, each.limit_lb_per_ton),
            )
            for month, each in own
        ]
        document.table(("Month", "Verdict", "Valid roof runs, lb/ton", "Stacks", "Total"), monthly, "lwrrr")
    return document
