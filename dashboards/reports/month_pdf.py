"""The monthly report's content."""

from dashboards.reports.document import Document
from dashboards.reports.summary_sheet import summary_sheet
from pipeline.results.for_dashboards import (
    FailedCheck,
    InstrumentState,
    Month,
    MonthResult,
    PlantView,
    Run,
    SourceMonth,
    Units,
    causes_in_month,
    explain,
    figure,
    further_words,
    listed,
    month_words,
    named_parts,
    verdict_words,
)

_SHEET_TITLES = {"14A": "Summary sheet: roof runs by Method 14A", "14": "Summary Sheet 14: roof runs by Method 14"}
_STATES = {"ok": "in date", "due_soon": "in date", "overdue": "OVERDUE", "failed": "FAILED", "never": "NEVER PASSED"}


def month_document(view: PlantView, now: PlantView, month: Month, source_id: str | None = None) -> Document:
    """Return the report. `view` is the plant as it was at the month's closing, and `now` as it is today."""
    result = now.report_on(month, source_id)
    title = "Emissions" if any(source.pollutants for source in result.sources) else "Total fluoride emissions"
    if source_id:
        title += f" of {source_id}"
    document = Document.start(view.settings, f"{title}, {month.name}", now.record.head, draft=not result.is_closed)
    if document.draft:
        document.box("DRAFT: the month is not closed, and its figures may still change.")

    _verdicts(document, result, {source.id: now.what_moved(source, month) for source in now.settings.sources})
    if source_id:
        document.paragraph(f"This report is for {source_id} alone, and says nothing of the plant's other sources.")
    document.paragraph(view.coverage(month, source_id))
    document.trends({name: year for name, year in view.years_to(month).items() if source_id in (None, name)})

    _the_record(document, view, result)
    for line in now.restated(month, source_id):
        document.paragraph(line)
    document.signature(now.signatures(month, source_id))
    for source in result.sources:
        _each_pollutant(document, view, now, month, source)
    return document


def _the_record(document: Document, view: PlantView, result: MonthResult) -> None:
    document.heading("The record")
    ton = "a tonne is 1 Mg" if document.units.metric else "a ton is 2,000 lb"
    document.paragraph(
        f"Standard conditions are {view.settings.standard_temperature_c} °C and 760 mmHg, and {ton}. "
        "The workbook beside this report holds every input and formula, and the evidence archive the original files. "
        "The command “potwatch verify --head HASH”, with a head hash from this report, shows whether the record "
        "behind it has since been altered. potwatch is not reviewed or approved by EPA."
    )
    closings = {source.id: source.closing for source in result.sources if source.closing}
    different = {
        (closing.version, closing.by, closing.at, closing.reason, closing.head_hash) for closing in closings.values()
    }
    for version, by, at, reason, head_hash in sorted(different):
        ids = listed((source_id for source_id in closings if closings[source_id].head_hash == head_hash), 50)
        document.paragraph(
            f"{ids}: version {version}, closed by {by} on {document.day(at)} ({reason}). Head hash at closing:"
        )
        document.verbatim(head_hash)


def _each_pollutant(document: Document, view: PlantView, now: PlantView, month: Month, source: SourceMonth) -> None:
    fluoride, *others = named_parts(source)
    if fluoride.verdict != "idle":
        at_the_end = view.instruments_on(min(month.last_day, view.today))
        instruments = [instrument for instrument in at_the_end if instrument.source == source.id]
        todays_source = now.settings.find_source(source.id)
        failures = now.failed_checks_of(todays_source, month) if todays_source else []
        _source(document, fluoride, instruments, failures)
    for part in others:
        if part.verdict not in ("not_due", "idle") or part.runs:
            _source(document, part, [], [])


def _verdicts(document: Document, result: MonthResult, moves: dict[str, list[str]]) -> None:
    units = document.units
    document.heading("Verdict")
    rows = [_verdict_row(source, units) for source in result.sources]
    document.table(("Source", "Verdict", "Roof", "Stacks", "Total", "Limit", "Under"), rows, "lwrrrrl")
    document.paragraph(
        f"Figures are in {'kilograms' if units.metric else 'pounds'} of total fluorides per "
        f"{'tonne (Mg)' if units.metric else 'ton'} of aluminum, or for a Subpart LL bake furnace, of anodes."
    )
    for source in result.sources:
        _remarks_on_a_verdict(document, source, moves.get(source.id, []))
    if result.whole_plant_lb_per_ton is not None and len(result.sources) > 1:
        document.paragraph(
            f"The whole plant, for information: {units.quantity(result.whole_plant_lb_per_ton, 'lb/ton')}."
        )


def _verdict_row(source: SourceMonth, units: Units) -> tuple[str, ...]:
    return (
        source.id,
        month_words(source),
        units.emission(source.roof_lb_per_ton),
        units.emission(source.primary_lb_per_ton),
        units.emission(source.total_lb_per_ton, source.limit_lb_per_ton),
        units.number(source.limit_lb_per_ton, "lb/ton", 6),
        f"{source.limit_name}\n{source.detail.limit_citation}" if source.limit_name else "No limit is in force",
    )


def _remarks_on_a_verdict(document: Document, source: SourceMonth, moves: list[str]) -> None:
    units = document.units
    if source.deviation and source.closing:
        missing = units.text(" ".join(source.what_is_missing))
        document.box(f"{source.id} was closed as a deviation ({source.closing.reason}). What was missing: {missing}")
    if source.verdict in ("incomplete", "not_due") and source.total_lb_per_ton is not None:
        document.paragraph(f"The figures of {source.id} are provisional, and do not show compliance.")
    if source.reported_earlier_lb_per_ton:
        earlier = units.quantity(source.reported_earlier_lb_per_ton, "lb/ton")
        document.paragraph(f"{source.id} was reported earlier as {earlier}.")
    for line in further_words(source, units):
        document.paragraph(f"{source.id}, {line}.")
    change = source.since_closing
    if change:
        document.box(
            f"{source.id} has moved since it was closed, and has not been restated. It would now be "
            f"{units.emission(change.total_lb_per_ton)} {units.name('lb/ton')} "
            f"({verdict_words(change.verdict, change.open_holds).lower()}). {' '.join(moves)}"
        )


def _source(
    document: Document, source: SourceMonth, instruments: list[InstrumentState], failures: list[FailedCheck]
) -> None:
    units = document.units
    total = f"{units.emission(source.figure, source.limit, source.unit)} {units.name(source.unit)}"
    document.heading(source.id, major=True)
    document.paragraph(f"{month_words(source)}. Total: {total}.")
    sheets: dict[str, list[Run]] = {}
    for run in (*source.runs, *source.stack_runs):
        sheets.setdefault(_SHEET_TITLES.get(run.method) or f"Summary sheet: stack runs of {run.device}", []).append(run)
    for title, runs in sheets.items():
        document.heading(title)
        summary_sheet(document, runs)
    document.heading("Deviations and waivers")
    document.causes(causes_in_month(source, units))
    _sample_calculation(document, source)
    _quality_control(document, source)
    if instruments:
        document.heading("Calibration status at the month's end")
        rows = [
            (
                instrument.id,
                instrument.kind.replace("_", " "),
                _STATES[instrument.state],
                instrument.last_passed,
                instrument.due,
                instrument.interval,
            )
            for instrument in instruments
        ]
        document.table(("Instrument", "Kind", "State", "Last passed", "Due", "Interval"), rows, "wlllll")
    if failures:
        _failed_calibrations(document, failures)
    document.heading("Decisions that applied where the rules are silent")
    for decision in source.detail.decisions:
        document.paragraph(f"• {document.units.text(decision)}")


def _failed_calibrations(document: Document, failures: list[FailedCheck]) -> None:
    document.heading("Failed calibrations")
    rows = []
    for check, runs in failures:
        reasons = "; ".join(check.outcome.reasons if check.outcome else ())
        rows.append(
            (check.record.instrument, check.record.day, document.units.text(reasons), listed(runs, 40) or "None")
        )
    document.table(("Instrument", "Failed on", "Why", "Runs since its last pass"), rows, "llww")
    document.paragraph("The results of those runs do not change (Method 14 §10.4).")


def _sample_calculation(document: Document, source: SourceMonth) -> None:
    sample = next((run for run in (*source.runs, *source.stack_runs) if run.status == "valid"), None)
    parts = [(f"Sample calculation: run {sample.id}", sample.detail.steps)] if sample else []
    for title, steps in (*parts, ("The month's calculation", source.detail.steps)):
        rows = [
            (
                f"{explain.label(step)}\n{step.source}",
                f"{step.symbol} = {explain.in_symbols(step, steps)}\n= {explain.in_numbers(step, steps)}",
                explain.quantity(step, document.units).replace(" (", "\n("),
            )
            for step in steps
            if step.formula
        ]
        if rows:
            document.heading(title)
            document.table(("Quantity", "Equation", "Result"), rows, "lwr")


def _quality_control(document: Document, source: SourceMonth) -> None:
    if judged := [run for run in source.runs if run.detail.judged] or [
        run for run in source.stack_runs if run.detail.judged
    ]:
        document.heading("Quality control")
    for first in range(0, len(judged), 4):
        runs = judged[first : first + 4]
        criteria = dict.fromkeys((judged.says, judged.bound) for run in runs for judged in run.detail.judged)
        rows = [
            [says[0].upper() + says[1:], bound, *(_found(run, says, bound) for run in runs)] for says, bound in criteria
        ]
        document.table(("Criterion", "Required", *(run.id for run in runs)), rows, "wl" + "r" * len(runs))


def _found(run: Run, says: str, bound: str) -> str:
    judged = [verdict for verdict in run.detail.judged if (verdict.says, verdict.bound) == (says, bound)]
    return "\n".join(figure(verdict.value, 5) + ("" if verdict.passed else " FAILS") for verdict in judged) or "–"
