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
from pipeline.intake.recognition import Recognized, recognized_tables
from pipeline.intake.sheets.headers import SheetColumns
from pipeline.intake.sheets.reader import read_sheets
from pipeline.intake.sheets.sheet import Sheet
from pipeline.intake.summaries import ReadingsTotals, summaries_of
from pipeline.intake.values.spelling import readable
from pipeline.intake.values.zones import as_tzinfo
from pipeline.log.log import Transaction
from pipeline.methods.units import to_english
from pipeline.recording.file_reports import FileReport, RowCounts
from pipeline.recording.file_versions import Revision, revision_of
from pipeline.recording.logger_blocks import BlockWriter, DifferenceWriter
from pipeline.recording.row_comparison import key_of
from pipeline.recording.sheet_rows import Mode, SheetRecorder, conflict_line, offer_removal
from pipeline.rules.pressure import sea_level_finding
from pipeline.settings.plant import Instrument, Settings
from pipeline.validation.gate import gate_sheet
from pipeline.validation.ranges import RangeGate

PIECES_AHEAD = 16  # enough to go on reading while Great Expectations is imported


@dataclass
class FileIntake:
    """An intake reads one file once. `skip_sensors` were taken from it before, perhaps under other settings."""

    transaction: Transaction
    path: Path
    name: str
    sha256: str
    settings: Settings
    mode: Mode = "new"
    skip_sensors: frozenset[str] = frozenset()
    progress: Callable[[float], None] | None = None

    def take(self) -> FileReport:
        """Append the file's rows and readings, and then the file's own event. Raise a RefusedError if it is unfit."""
        self.keys: set[tuple[str, Key]] = set()  # the kind and key of each of its rows
        self._conflicts: list[str] = []
        self._remarks: list[str] = []
        self._span_s: list[int] = []
        self._summaries: list[FactsLine] = []
        self._has_future_rows = False

        plant_settings = self.settings
        with recognized_tables(self.path, self.name, self.settings, self.progress) as (tables, skipped):
            if tables:
                self.settings = tables[0].settings  # with whatever the file's layout adds
            sheets = [
                Sheet(table.table, table.matched, table.notices())
                for table in tables
                if isinstance(table.matched, SheetColumns)
            ]
            reports = self._sheets(sheets)
            loggers = [(table, table.matched) for table in tables if isinstance(table.matched, LoggerColumns)]
            reports += [self._readings(table, matched) for table, matched in loggers]

        used = [report for report in reports if report.new + report.known + report.conflicting]
        if not used and not self.skip_sensors:
            causes = [notice.rstrip(".") for report in reports for notice in report.notices]
            raise RefusedError("it has a header and no rows that can be taken", *causes)
        unused = [report for report in reports if report not in used]
        notices = (*skipped, *self._remarks, *_why_tabs_gave_nothing(unused))
        self._append_the_file(tuple(used), notices, sought(self.name, plant_settings) if loggers else None)
        return FileReport(
            name=self.name,
            outcome="taken",
            sha256=self.sha256,
            tables=tuple(used),
            conflicts=tuple(self._conflicts),
            notices=notices,
            summaries=tuple(self._summaries),
        )

    def _append_the_file(
        self, tables: tuple[TableReport, ...], notices: tuple[str, ...], sensor_names: dict[str, list[str]] | None
    ) -> None:
        """Record that the file was read. A reading that only offers differences is recorded if it ends a conflict."""
        file_conflicts = those(FileConflict, self.transaction.log.state.open_conflicts())
        is_in_conflict = any(conflict.file_sha256 == self.sha256 for conflict in file_conflicts)
        if self.mode == "offering" and not is_in_conflict:
            return
        payload_type = FileTaken if self.mode == "new" else FileReread
        payload = payload_type(
            name=self.name,
            size_bytes=self.path.stat().st_size,
            tables=tables,
            notices=notices,
            sought=sensor_names,
            span_s=self._span_s,
            has_future_rows=self._has_future_rows,
        )
        self.transaction.append(payload, file_sha256=self.sha256)

    def _sheets(self, sheets: list[Sheet]) -> list[TableReport]:
        read_sheets(sheets, self.settings)
        checks = [gate_sheet(sheet, self.settings) for sheet in sheets]
        problems = [problem for sheet in sheets for problem in sheet.problems]
        if problems:
            raise RefusedError(*problems)
        if self.transaction.log.rehearsal:
            self._summaries += summaries_of(sheets, self.settings)

        revision = revision_of(self.transaction.log.state, self.name, sheets if self.mode == "new" else [])
        reports = []
        for sheet, check_results in zip(sheets, checks, strict=True):
            reports.append(replace(self._record_sheet(sheet, revision), checks=tuple(check_results)))
        for kind, fact in revision.removed:
            raised = offer_removal(self.transaction, kind, fact, self.sha256, f"the new {self.name} does not have it")
            if raised:
                self._conflicts.append(conflict_line(raised))
        if self._conflicts:
            self._remarks += revision.summary()
        return reports

    def _record_sheet(self, sheet: Sheet, revision: Revision) -> TableReport:
        self._notice_future_dates(sheet)
        self._notice_unused_history(sheet)
        recorder = SheetRecorder(
            transaction=self.transaction,
            sheet=sheet,
            file_name=self.name,
            sha256=self.sha256,
            settings=self.settings,
            mode=self.mode,
            withheld=revision.withheld,
        )
        counts = recorder.record()
        matched = sheet.matched
        self.keys |= {(matched.kind.name, key_of(matched.kind, row.values)) for row in sheet.rows}
        places = [place for of_a_column in matched.placed.values() for place in of_a_column]
        return replace(
            self._report(matched.kind.name, sheet, counts),
            zone=self.settings.timezone if matched.has("start") else None,
            units={place.header: readable(place.unit) for place in places if place.unit},
        )

    def _notice_future_dates(self, sheet: Sheet) -> None:
        tomorrow = (self.transaction.recorded_at + timedelta(1)).date().isoformat()
        days = {row.line: (row.values.get("date") or row.values.get("end") or "")[:10] for row in sheet.rows}
        if lines := [line for line, day in days.items() if day > tomorrow]:
            sheet.notices.add("taken, but dated in the future. If that is a slip, retract the file", lines)

    def _notice_unused_history(self, sheet: Sheet) -> None:
        if sheet.matched.kind.is_history:
            first = self.settings.first_month
            if lines := [row.line for row in sheet.rows if not first or row.values["month"] >= first]:
                sheet.notices.add("kept, but used only for months before first_month in plant.toml", lines)

    def _report(self, kind: str, reader: Sheet | LoggerReader, counts: RowCounts) -> TableReport:
        self._conflicts += counts.conflicts
        return TableReport(
            kind=kind,
            sheet=reader.table.sheet,
            encoding=reader.table.encoding,
            separator=reader.table.separator,
            date_order=reader.date_order,
            decimal_mark=reader.decimal_mark,
            zone=None,
            units={},
            new=counts.new,
            known=counts.known,
            conflicting=counts.conflicting,
            notices=reader.notices.messages(),
        )

    def _readings(self, found: Recognized, matched: LoggerColumns) -> TableReport:
        now = self.transaction.recorded_at.replace(tzinfo=UTC)
        reader = LoggerReader(found.table, matched, self.settings, found.notices(), now)
        gate = RangeGate()
        writer_type = DifferenceWriter if self.mode == "offering" else BlockWriter
        writer = writer_type(self.transaction, self.sha256, first_report_stands=matched.form == "NOAA LCD")

        totals = self._write_the_readings(reader, gate, writer)
        gate.require_right_units()
        self._remark_on_the_sensors(reader, totals)
        if isinstance(writer, DifferenceWriter):
            writer.offer_what_is_gone(matched.sensors)
        counts = writer.finish(self.name, reader.clocks)

        self._span_s += writer.span_s
        self._has_future_rows |= reader.has_future_rows
        clocks = {str(as_tzinfo(reader.clocks[sensor.id])) for sensor in totals}
        return replace(
            self._report(READINGS, reader, counts),
            form=matched.form,
            zone="each stamp's own offset" if reader.stamps_have_offsets else ", ".join(sorted(clocks)),
            units={sensor.id: sensor.unit or "" for sensor in totals},
            invalid=counts.invalid,
            set_aside=reader.rows.set_aside_count,
            checks=tuple(gate.results()),
        )

    def _write_the_readings(
        self, reader: LoggerReader, gate: RangeGate, writer: BlockWriter
    ) -> dict[Instrument, ReadingsTotals]:
        totals: dict[Instrument, ReadingsTotals] = defaultdict(ReadingsTotals)
        with ahead(reader.pieces(), PIECES_AHEAD) as pieces:
            for piece in pieces:
                wanted = [batch for batch in piece if batch.sensor.id not in self.skip_sensors]
                for batch in gate.judged(wanted):
                    writer.add(batch)
                    totals[batch.sensor].add(batch.frame)
        return totals

    def _remark_on_the_sensors(self, reader: LoggerReader, totals: dict[Instrument, ReadingsTotals]) -> None:
        for sensor, total in totals.items():
            if not total.count:
                causes = ", or ".join(sorted(reader.invalid_causes[sensor.id])) or "out of range"
                reader.notices.add(f"every value of {sensor.id} is invalid: they are {causes}")
        for sensor in reader.matched.sensors:
            if sensor not in totals:
                continue
            total = totals[sensor]
            self._summaries.append(total.summary(sensor.id, sensor.unit or "", self.settings))
            if sensor.kind == "barometer" and total.count:
                mean_inhg = to_english(total.mean, sensor.unit or "")
                for warning in sea_level_finding(mean_inhg, self.settings.elevation_ft):
                    reader.notices.add(f"warning: {sensor.id}: {warning.message.rstrip('.')}")


def _why_tabs_gave_nothing(reports: list[TableReport]) -> list[str]:
    lines = []
    for report in reports:
        if report.sheet:
            lines += [f"Tab {quoted(report.sheet)}: {notice}" for notice in report.notices if "left out" in notice]
    return lines
