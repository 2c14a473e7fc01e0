"""The audit workbook: every input in a cell, and every result a live formula over those cells."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.utility import quote_sheetname

from pipeline.results.for_dashboards import (
    BEST_TO_WORST,
    PRODUCTION_LINK,
    Head,
    Month,
    MonthResult,
    Settings,
    SourceMonth,
    Step,
    Units,
    all_findings,
    filled,
    in_symbols,
    in_units,
    month_words,
    named_parts,
)

FIRST_ROW = 4  # of a working, counted from 1
_TEXT_STAYS_TEXT = {"strings_to_formulas": False, "strings_to_urls": False, "strings_to_numbers": False}


def write_workbook(path: Path, settings: Settings, month: Month, result: MonthResult, head: Head) -> None:
    units = settings.units
    parts = [part for source in result.sources for part in named_parts(source)]
    title = f"{settings.name}: total fluoride emissions, {month.name}"
    if not all(source.closed for source in result.sources):
        title += " (DRAFT)"
    widths = {"Source": 14}
    widths |= {f"{name}, {units.name('lb/ton')}": 14 for name in ("Roof", "Stacks", "Total", "Limit")}
    widths |= {"Total against the limit": 22, "Verdict on record": 56}
    notes = ["On the other sheets a blue figure is an input, and a black one is a formula."]
    if settings.made_up:
        notes.append("The data is made up.")
    notes.append(f"Head hash of the log at event {head.seq}: {head.hash}")

    with path.open("wb") as file, xlsxwriter.Workbook(file, _TEXT_STAYS_TEXT | {"in_memory": True}) as workbook:
        writer = _Writer(workbook)
        summary = writer.sheet("Summary", title, widths)
        _write_findings(writer, parts, units)
        for row, part in enumerate(parts, FIRST_ROW - 1):
            _summary_row(summary, row, part, writer.source(part), writer.figure, units)
        for row, note in enumerate(notes, FIRST_ROW + len(parts)):
            summary.write_string(row, 0, note)


def _write_findings(writer: "_Writer", parts: list[SourceMonth], units: Units) -> None:
    sheet = writer.sheet("Findings", "Findings and waivers", {"Source": 12, "Run": 22, "Finding": 110, "Waiver": 60})
    row = FIRST_ROW - 1
    for part in parts:
        for run_id, finding in all_findings(part):
            statement = f"{finding.title}. {in_units(finding, units, with_advice=False)} ({finding.citation})"
            waiver = f"{finding.waiver.by}: {finding.waiver.reason}" if finding.waiver else ""
            for column, text in enumerate((part.id, run_id, statement, waiver)):
                sheet.write_string(row, column, text, writer.wrapped)
            row += 1


def _summary_row(sheet: Any, row: int, source: SourceMonth, cells: dict[str, str], look: Any, units: Units) -> None:
    scale = units.value(1, "lb/ton")
    sheet.write_string(row, 0, source.id)
    figures = (("Es", source.roof_lb_per_ton), ("Ep", source.primary_lb_per_ton), ("Et", source.total_lb_per_ton))
    for column, (symbol, value) in enumerate(figures, 1):
        if symbol in cells and value is not None:
            formula = f"={cells[symbol]}*{scale}" if units.metric else f"={cells[symbol]}"
            sheet.write_formula(row, column, formula, look, value * scale)
    if (limit := source.limit_lb_per_ton) is not None:
        sheet.write_number(row, 4, limit * scale)
        if source.verdict in BEST_TO_WORST and source.total_lb_per_ton is not None and "Ep" in cells:
            shown = "within, unrounded" if round(source.total_lb_per_ton, 10) <= limit else "over, unrounded"
            formula = f'=IF(ROUND(D{row + 1},10)<=E{row + 1},"within, unrounded","over, unrounded")'
            sheet.write_formula(row, 5, formula, None, shown)
    sheet.write_string(row, 6, month_words(source))


class _Writer:
    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._title = workbook.add_format({"bold": True, "font_size": 13})
        self._input = workbook.add_format({"font_color": "#0645ad"})
        self._header = workbook.add_format({"bold": True, "font_color": "white", "bg_color": "#16364e"})
        self._result = workbook.add_format({"bold": True})
        self.figure = workbook.add_format({"num_format": "0.00000"})
        self.wrapped = workbook.add_format({"text_wrap": True, "valign": "top"})

    def sheet(self, name: str, title: str, columns: dict[str, int]) -> Any:
        sheet = self._workbook.add_worksheet(name)
        sheet.write_string(0, 0, title, self._title)
        for position, (header, width) in enumerate(columns.items()):
            sheet.set_column(position, position, width)
            sheet.write_string(FIRST_ROW - 2, position, header, self._header)
        sheet.freeze_panes(FIRST_ROW - 1, 0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def _working_sheet(self, identifier: str, title: str) -> Any:
        name = f"{len(self._workbook.worksheets()) - 1} {re.sub('[^A-Za-z0-9-]+', ' ', identifier)}"[:31].strip()
        columns = {
            "Quantity": 46,
            "Of": 22,
            "Symbol": 8,
            "Value": 14,
            "Unit": 11,
            "Equation": 52,
            "Rule, or origin": 48,
        }
        return self.sheet(name, title, columns)

    def source(self, source: SourceMonth) -> dict[str, str]:
        """Write a source's month and its runs. Returns the cells of the month's results, by symbol."""
        of_the_month = self._working_sheet(source.id, f"{source.id}: the month")
        cells = _cells(of_the_month, source.detail.steps)
        links = {}
        for run in (*source.runs, *source.stack_runs):
            sheet = self._working_sheet(run.id, f"{source.id}: run {run.id} ({run.status})")
            self._steps(sheet, run.detail.steps, {PRODUCTION_LINK: cells.get("P", "")})
            links[run.id] = _cells(sheet, run.detail.steps).get("Re", "")
        self._steps(of_the_month, source.detail.steps, links)
        return cells

    def _steps(self, sheet: Any, steps: Sequence[Step], links: dict[str, str]) -> None:
        for row, step in enumerate(steps, FIRST_ROW - 1):
            texts = {
                0: step.name,
                1: step.scope,
                2: step.symbol,
                4: step.unit,
                5: in_symbols(step, steps),
                6: step.source,
            }
            for column, text in texts.items():
                sheet.write_string(row, column, text)
            if formula := filled(step.formula, lambda index: f"D{index + FIRST_ROW}") or links.get(step.link):
                sheet.write_formula(
                    row, 3, f"={formula.replace(' ', '') if step.formula else formula}", self._result, step.value
                )
            else:
                sheet.write_number(row, 3, step.value, self._input)


def _cells(sheet: Any, steps: Sequence[Step]) -> dict[str, str]:
    return {step.symbol: f"{quote_sheetname(sheet.name)}!D{row}" for row, step in enumerate(steps, FIRST_ROW)}
