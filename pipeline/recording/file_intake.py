"""Reads one file, gates it, and appends what it holds, all inside the caller's transaction."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, timedelta
from pathlib import Path

from pipeline.base.threads import ahead
from pipeline.events.event import those
from pipeline.events.facts import READINGS, FileConflict, Key
from pipeline.events.files import FileReread, FileTaken, TableReport
from pipeline.intake.excerpts import FactsLine
from pipeline.intake.loggers.columns import LoggerColumns
from pipeline.intake.loggers.headers import sought
from pipeline.intake.loggers.reader import LoggerReader
from pipeline.intake.problems import RefusedError, quoted
from pipeline.intake.recognition import Recognised, recognised_tables
from pipeline.intake.sheets.headers import SheetColumns
from pipeline.intake.sheets.reader import read_sheets
from pipeline.intake.sheets.sheet import Sheet
from pipeline.intake.summaries import ReadingsTotals, summaries_of
from pipeline.intake.values.spelling import readable
from pipeline.intake.values.zones import as_tzinfo
from pipeline.log.log import Transaction
from pipeline.methods.units import to_english
from pipeline.recording.file_reports import FileReport, RowCounts
from pipeline.recording.file_versions import revision_of
from pipeline.recording.logger_blocks import BlockWriter, DifferenceWriter
from pipeline.recording.row_comparison import key_of
from pipeline.recording.sheet_rows import Mode, conflict_line, offer_removal, record_sheet
from pipeline.rules.pressure import sea_level_finding
from pipeline.settings.plant import Settings
from pipeline.validation.gate import gate_sheet
from pipeline.validation.ranges import RangeGate

PIECES_AHEAD = 16  # enough to go on reading while Great Expectations is imported


@dataclass
class FileIntake:
    """One reading of one file. `skip_sensors` were taken from it before, perhaps under other settings."""

    transaction: Transaction
    path: Path
    name: str
    sha256: str
    settings: Settings
    mode: Mode = "new"
    skip_sensors: frozenset[str] = frozenset()
    progress: Callable[[float], None] | None = None

    def take(self) -> FileReport:
        self.keys: set[tuple[str, Key]] = set()  # of its rows
        self._conflicts: list[str] = []
        self._remarks: list[str] = []
        self._span_s: list[int] = []
        self._summaries: list[FactsLine] = []
        self._has_future_rows = False
        plant_settings = self.settings
        with recognised_tables(self.path, self.name, self.settings, self.progress) as (tables, skipped):
            self.settings = tables[0].settings if tables else self.settings
            sheets = [Sheet(t.table, t.matched, t.notices()) for t in tables if isinstance(t.matched, SheetColumns)]
            reports = self._sheets(sheets)
            loggers = [(table, table.matched) for table in tables if isinstance(table.matched, LoggerColumns)]
            reports += [self._readings(table, matched) for table, matched in loggers]
        used = [report for report in reports if report.new + report.known + report.conflicting]
        skipped += self._remarks + [
            f"Tab {quoted(r.sheet)}: {notice}"
            for r in reports
            if r.sheet and r not in used
            for notice in r.notices
            if "left out" in notice
        ]
        if not used and not self.skip_sensors:
            notices = [notice.rstrip(".") for report in reports for notice in report.notices]
            raise RefusedError("it has a header and no rows that can be taken", *notices)
        payload = (FileTaken if self.mode == "new" else FileReread)(
            self.name,
            self.path.stat().st_size,
            tuple(used),
            tuple(skipped),
            sought(self.name, plant_settings) if loggers else None,
            self._span_s,
            self._has_future_rows,
        )
        doubted = any(
            e.file_sha256 == self.sha256 for e in those(FileConflict, self.transaction.log.state.open_conflicts())
        )
        if self.mode != "offering" or doubted:
            self.transaction.append(payload, file_sha256=self.sha256)
        return FileReport(
            name=self.name,
            outcome="taken",
            sha256=self.sha256,
            tables=tuple(used),
            problems=(),
            conflicts=tuple(self._conflicts),
            notices=tuple(skipped),
            summaries=tuple(self._summaries),
        )

    def _sheets(self, sheets: list[Sheet]) -> list[TableReport]:
        read_sheets(sheets, self.settings)
        checks = [gate_sheet(sheet, self.settings) for sheet in sheets]
        if problems := [problem for sheet in sheets for problem in sheet.problems]:
            raise RefusedError(*problems)
        if self.transaction.log.rehearsal:
            self._summaries += summaries_of(sheets, self.settings)
        reports = []
        revision = revision_of(self.transaction.log.state, self.name, sheets if self.mode == "new" else [])
        for sheet, results in zip(sheets, checks, strict=True):
            self._notice_future_dates(sheet)
            self._notice_unused_history(sheet)
            counts = record_sheet(
                transaction=self.transaction,
                sheet=sheet,
                name=self.name,
                sha256=self.sha256,
                settings=self.settings,
                mode=self.mode,
                held=revision.held,
            )
            matched = sheet.matched
            self.keys |= {(matched.kind.name, key_of(matched.kind, row.values)) for row in sheet.rows}
            report = self._report(matched.kind.name, sheet, counts)
            units = {at.header: readable(at.unit) for places in matched.placed.values() for at in places if at.unit}
            zone = self.settings.timezone if matched.has("start") else None
            reports.append(replace(report, zone=zone, units=units, checks=tuple(results)))
        for kind, fact in revision.removed:
            raised = offer_removal(self.transaction, kind, fact, self.sha256, f"the new {self.name} does not have it")
            self._conflicts += [conflict_line(raised)] if raised else []
        self._remarks += revision.summary() if self._conflicts else []
        return reports

    def _notice_future_dates(self, sheet: Sheet) -> None:
        tomorrow = (self.transaction.recorded_at + timedelta(1)).date().isoformat()
        days = {row.line: (row.values.get("date") or row.values.get("end") or "")[:10] for row in sheet.rows}
        if lines := [line for line, day in days.items() if day > tomorrow]:
            sheet.notices.add("taken, but dated in the future. If that is a slip, retract the file", lines)

    def _notice_unused_history(self, sheet: Sheet) -> None:
        if sheet.matched.kind.name == "past_results":
            first = self.settings.first_month
            if lines := [row.line for row in sheet.rows if not first or row.values["month"] >= first]:
                sheet.notices.add("kept, but used only for months before first_month in plant.toml", lines)

    def _report(self, kind: str, read: Sheet | LoggerReader, counts: RowCounts) -> TableReport:
        self._conflicts += counts.conflicts
        table = read.table
        how = (table.sheet, table.encoding, table.separator, read.date_order, read.decimal_mark)
        numbers = (counts.new, counts.known, counts.conflicting)
        return TableReport(kind, *how, None, {}, *numbers, notices=read.notices.messages())

    def _readings(self, found: Recognised, matched: LoggerColumns) -> TableReport:
        now = self.transaction.recorded_at.replace(tzinfo=UTC)
        reader = LoggerReader(found.table, matched, self.settings, found.notices(), now)
        gate = RangeGate()
        writer = (DifferenceWriter if self.mode == "offering" else BlockWriter)(
            self.transaction, self.sha256, first_report_stands=matched.form == "NOAA LCD"
        )
        units: dict[str, str] = {}
        totals: dict[str, ReadingsTotals] = defaultdict(ReadingsTotals)
        with ahead(reader.pieces(), PIECES_AHEAD) as pieces:
            for piece in pieces:
                for batch in gate.judged([batch for batch in piece if batch.sensor.id not in self.skip_sensors]):
                    writer.add(batch)
                    totals[batch.sensor.id].add(batch.frame)
                    units[batch.sensor.id] = batch.sensor.unit or ""
        gate.require_right_units()
        for sensor_id in (sensor_id for sensor_id in units if not totals[sensor_id].count):
            causes = ", or ".join(sorted(reader.invalid_causes[sensor_id])) or "out of range"
            reader.notices.add(f"every value of {sensor_id} is invalid: they are {causes}")
        for sensor in (sensor for sensor in matched.sensors if sensor.id in units):
            own_totals = totals[sensor.id]
            self._summaries.append(own_totals.summary(sensor.id, units[sensor.id], self.settings))
            if sensor.kind == "barometer" and own_totals.count:
                for warning in sea_level_finding(
                    to_english(own_totals.mean, units[sensor.id]), self.settings.elevation_ft
                ):
                    reader.notices.add(f"warning: {sensor.id}: {warning.message.rstrip('.')}")
        if isinstance(writer, DifferenceWriter):
            writer.offer_what_is_gone(matched.sensors)
        counts = writer.finish(self.name, reader.clocks)
        self._span_s += writer.span_s
        self._has_future_rows |= reader.has_future_rows
        clocks = {str(as_tzinfo(reader.clocks[sensor_id])) for sensor_id in units}
        return replace(
            self._report(READINGS, reader, counts),
            form=matched.form,
            zone="each stamp's own offset" if reader.stamps_have_offsets else ", ".join(sorted(clocks)),
            units=units,
            invalid=counts.invalid,
            set_aside=reader.rows.set_aside_count,
            checks=tuple(gate.results()),
        )
