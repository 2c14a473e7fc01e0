"""The plant on one day, as pages and reports draw it. They ask this, and never the log."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import fold
from pipeline.evaluation.calibration.history import Calibrations, HistoryEntry
from pipeline.evaluation.determinations.coverage import coverage
from pipeline.evaluation.determinations.determination import Determination
from pipeline.evaluation.determinations.frozen import frozen
from pipeline.evaluation.determinations.obligation import Period
from pipeline.evaluation.determinations.released_half_years import HalfYearResult
from pipeline.evaluation.determinations.released_months import determinations_in
from pipeline.evaluation.outcomes import MonthResult, Run, SourceMonth
from pipeline.evaluation.outlook.deadlines import Deadline, deadlines
from pipeline.evaluation.outlook.headroom import Headroom, headroom
from pipeline.evaluation.outlook.instruments import InstrumentState, run_days, runs_between, schedule_on
from pipeline.evaluation.outlook.inventory import Emitted, inventory
from pipeline.evaluation.runs.production import rows_of
from pipeline.results.alerts import alert_of, delivery_warnings
from pipeline.results.daily_coverage import daily_coverage_pct, key_of_coverage
from pipeline.results.headline import Headline, headline
from pipeline.results.job_status import JobStatus, job_status
from pipeline.results.log_view import LogView
from pipeline.results.month_differences import differences, what_moved
from pipeline.results.plant_results import PlantResults
from pipeline.results.read_only import closed_versions
from pipeline.results.signatures import Signature, signatures
from pipeline.results.todo.action_item import ActionItem
from pipeline.results.todo.action_items import action_items
from pipeline.results.todo.chores import chores_of, to_do
from pipeline.settings.plant import Instrument, Settings
from pipeline.settings.source import Source

if TYPE_CHECKING:
    from pipeline.log.standing_readings import SensorRows

# Beyond this, a lone record is taken for a slip of the year, and the months between get no page.
LONGEST_GAP_MONTHS = 24


class FailedCheck(NamedTuple):
    check: HistoryEntry
    runs: tuple[str, ...]  # since the instrument's last pass


@dataclass
class PlantView:
    results: PlantResults
    today: date
    action_items: list[ActionItem]

    @classmethod
    def of_today(cls, results: PlantResults) -> "PlantView":
        return cls(results, results.today(), action_items(results, results.today()))

    @property
    def settings(self) -> Settings:
        return self.results.settings

    @property
    def folder(self) -> Path:
        return self.results.log.plant

    @cached_property
    def record(self) -> LogView:
        return LogView(self.results)

    def month(self, month: Month) -> MonthResult:
        return self.results.month(month)

    def standing(self, source: Source, month: Month) -> SourceMonth:
        return self.results.source_month(source, month)

    def live(self, source: Source, month: Month) -> SourceMonth:
        return self.results.evaluator.month(source, month)

    def digest_of_month(self, source: Source, month: Month) -> str:
        return self.results.digest_of_month(source, month)

    def half_year(self, half: HalfYear) -> HalfYearResult:
        return self.results.half_year(half, self.today)

    def report_on(self, month: Month, source_id: str | None) -> MonthResult:
        """Return what a report covers: the whole month, or one source's part in it."""
        whole = self.month(month)
        if source_id is None:
            return whole
        return MonthResult(
            whole.month, tuple(source_month for source_month in whole.sources if source_month.id == source_id)
        )

    def versions(self, month: Month, source_id: str | None = None) -> int:
        if source_id:
            return len(self.results.state.closings.get((str(month), fold(source_id)), []))
        return len(closed_versions(self.results, month))

    def signatures(self, month: Month, source_id: str | None = None) -> list[Signature]:
        return signatures(self.results.state, month, source_id)

    def limit_histories(self, source: Source) -> list[list[Determination]]:
        """Return the monthly answers to each of a source's limits, for the limits that have ever had a figure."""
        histories: dict[object, list[Determination]] = {}
        for month in (month for month in self.months if month <= self.current):
            for answer in determinations_in(self.standing(source, month), month):
                if answer.limit is not None and (answer.figure is not None or answer.key in histories):
                    histories.setdefault(answer.key, []).append(answer)
        return list(histories.values())

    def chores(self, month: Month) -> list[ActionItem]:
        return list(chores_of(self.results, month, self.today))

    def open_alert(self, item: ActionItem) -> int | None:
        keys = {
            record.raised.payload.key: seq for seq, record in self.results.state.alerts.items() if not record.resolved
        }
        record = self.results.state.alerts.get(keys.get(item.key, 0))
        return record.raised.seq if record and alert_of(record, self.settings, self.today).state == "open" else None

    def at(self, seq: int) -> "PlantView":
        return PlantView(self.results.at(seq), self.today, [])

    def runs(self, source: Source, month: Month) -> list[Run]:
        """Return a month's roof runs and the stack runs made in it, as they are now."""
        runs = [run for part in self.live(source, month).parts for run in part.runs]
        for measured_runs, for_one_pollutant in self.results.evaluator.runs_by_pollutant.of_source(source):
            runs += [stack.run for stack in measured_runs.stack_runs(for_one_pollutant) if stack.month == month]
        return runs

    def run_ids(self, source: Source) -> set[str]:
        ids: set[str] = set()
        for measured_runs, for_one_pollutant in self.results.evaluator.runs_by_pollutant.of_source(source):
            ids |= {run.id for run in measured_runs.field_runs(for_one_pollutant)}
            ids |= {stack.run.id for stack in measured_runs.stack_runs(for_one_pollutant)}
        return ids

    def coverage(self, month: Month, source_id: str | None = None) -> str:
        return coverage([source for source in self.settings.sources if source_id in (None, source.id)], month.first_day)

    def inventory(self, year: int) -> list[Emitted]:
        return inventory(self.results.evaluator, year)

    def readings(self, run: Run) -> "dict[str, SensorRows]":
        return self.results.context.windows.readings(self._sensors_of(run), run.start, run.end)

    def key_of_readings(self, run: Run) -> str:
        """Return a digest that changes whenever a run's readings would."""
        return self.results.context.windows.key_of_readings(self._sensors_of(run), run.start, run.end)

    def _sensors_of(self, run: Run) -> list[Instrument]:
        return [self.settings.instrument(sensor.id) for sensor in run.detail.sensors]

    def coverage_pct(self, first_day: date, last_day: date) -> dict[str, dict[date, float]]:
        return daily_coverage_pct(self.results, first_day, last_day)

    def key_of_coverage(self, first_day: date, last_day: date) -> str:
        return key_of_coverage(self.results, first_day, last_day)

    def headroom(self, source: Source) -> Headroom:
        return headroom(self.results.evaluator, source, self.current)

    def rolling_mean_lb_per_ton(self, source: Source, month: Month) -> float | None:
        return self.results.evaluator.rolling_mean_lb_per_ton(source, month)

    def days_without_tonnage(self, source: Source) -> list[date]:
        """Return the days of this month, before yesterday, that have no tonnage."""
        rows = rows_of(self.results.context, source)
        return [day for day in self.current.days if day < self.today - timedelta(1) and day not in rows]

    @property
    def warnings(self) -> list[str]:
        return delivery_warnings(self.settings, self.record.alerts)

    @property
    def job(self) -> JobStatus:
        return job_status(self.folder, self.settings.zone)

    @cached_property
    def headline(self) -> Headline:
        return headline(self.results, self.today)

    @cached_property
    def to_do(self) -> list[ActionItem]:
        return to_do(self.results, self.action_items, self.today)

    @property
    def calibrations(self) -> Calibrations:
        return self.results.context.calibrations

    def instruments_on(self, day: date) -> tuple[InstrumentState, ...]:
        return schedule_on(self.results.context, day).instruments

    def failed_checks(self, source: Source) -> list[FailedCheck]:
        """Return the failed and the incomplete checks of a source's instruments, the latest first."""
        return self._failed_checks.get(source.id, [])

    def failed_checks_of(self, source: Source, month: Month) -> list[FailedCheck]:
        """Return the checks that failed in a month, or later with one of its runs since the instrument's last pass."""
        run_ids = {run.id for run in self.standing(source, month).every_run}
        failed = [failure for failure in self.failed_checks(source) if failure.check.record.action == "fail"]
        return [
            failure for failure in failed if Month.of(failure.check.record.day) == month or run_ids & set(failure.runs)
        ]

    @cached_property
    def _failed_checks(self) -> dict[str, list[FailedCheck]]:
        found: dict[str, list[FailedCheck]] = {}
        for instrument in self.settings.instruments:
            for check in self.calibrations.entries.get(instrument.id, []):
                day = check.record.day
                if check.outcome and check.record.action != "pass" and day <= self.today:
                    passed = self.calibrations.standing(instrument.id, day - timedelta(1)).last_passed
                    runs = runs_between(instrument, run_days(self.results.context, instrument.source), passed, day)
                    found.setdefault(instrument.source, []).append(FailedCheck(check, runs))
        for failures in found.values():
            failures.sort(key=lambda failure: failure.check.record.day, reverse=True)
        return found

    def restated(self, month: Month, source_id: str | None = None) -> list[str]:
        """Return a sentence for each source whose month was restated, with what its last restatement changed."""
        lines = []
        sources = [source for source in self.settings.sources if source_id in (None, source.id)]
        for source in sources:
            versions = [frozen(event) for event in self.results.state.closings.get((str(month), fold(source.id)), [])]
            if len(versions) > 1:
                changes = " ".join(differences(versions[-2], versions[-1], self.settings.units))
                lines.append(f"{source.id} was restated. Against version {len(versions) - 1}, this moved. {changes}")
        return lines

    def what_moved(self, source: Source, month: Month) -> list[str]:
        return what_moved(self.results, source, month)

    @property
    def current(self) -> Month:
        return Month.of(self.today)

    @cached_property
    def recorded(self) -> list[Month]:
        return self.results.recorded_months()

    @cached_property
    def months(self) -> list[Month]:
        """Return every month that has a page.

        These are the months with records or with something to do, the last two, and any gap between them of up to
        `LONGEST_GAP_MONTHS`.
        """
        known = sorted({*self.recorded, self.current - 1, self.current})
        months = set(known)
        for earlier, later in pairwise(known):
            if later <= min(earlier + LONGEST_GAP_MONTHS, self.current):
                months.update(earlier.through(later))
        months.update(Month.parse(item.page) for item in self.action_items if item.source)
        return sorted(months)

    def years_to(self, last: Month) -> dict[str, list[tuple[Month, SourceMonth]]]:
        """Return, by source, the twelve months that end with this one."""
        years = {}
        for source in self.settings.sources:
            months = Period.rolling(last).months
            years[source.id] = [(month, self.results.evaluator.standing(source, month)) for month in months]
        return years

    def history(self, source: Source) -> list[tuple[Month, SourceMonth]]:
        """Return a source's months from its first run, or its first past result, to the current one."""
        past_results = self.results.state.facts["past_results"]
        reported = [Month.parse(month) for month, source_id in past_results if source_id == fold(source.id)]
        before_potwatch = [month for month in reported if not self.settings.answers_for(month)]
        months = set(self.months)
        if before_potwatch:
            months.update(min(before_potwatch).through(self.current))
        history = [(month, self.standing(source, month)) for month in sorted(months) if month <= self.current]
        for position, (_, result) in enumerate(history):
            if result.every_run or result.reported_earlier_lb_per_ton:
                return history[position:]
        return []

    @cached_property
    def instruments(self) -> tuple[InstrumentState, ...]:
        return self.instruments_on(self.today)

    @cached_property
    def deadlines(self) -> list[Deadline]:
        return deadlines(self.results.evaluator, self.today)

    @cached_property
    def reports(self) -> dict[str, list[str]]:
        """Return the report files of each month and half-year."""
        found: dict[str, list[str]] = {}
        for path in sorted((self.folder / self.settings.folders.reports).glob("*/[!.]*")):
            if path.suffix:  # the folder of earlier ones has none
                found.setdefault(path.parent.name, []).append(path.name)
        return found
