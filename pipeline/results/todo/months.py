"""What the months' results call for: exceedances, early warnings, missing runs and data, and moved figures."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import command, counted
from pipeline.evaluation.facts.records import required
from pipeline.evaluation.outcomes import Change, Run, SourceMonth
from pipeline.evaluation.outlook.headroom import Headroom, headroom
from pipeline.methods.units import settled
from pipeline.results.month_differences import what_moved
from pipeline.results.plant_results import PlantResults
from pipeline.results.todo.action_item import REPORT_THE_EXCESS, ActionItem, Button, entry_buttons_for
from pipeline.results.todo.half_years import half_year_items
from pipeline.results.wording import (
    all_findings,
    deviation_command,
    edit_words,
    limit_words,
    now_over_words,
    standing_words,
    subject_words,
    verdict_words,
    void_runs_in_words,
)
from pipeline.rules.citations import PERMIT
from pipeline.rules.findings import Finding
from pipeline.rules.limits import OVER_THE_LIMIT
from pipeline.rules.pollutants import FLUORIDE
from pipeline.rules.thresholds import MIN_RUNS
from pipeline.settings.source import Source

MOST_MOVES_SAID = 3
RUN_NOTICE_DAYS = 7
_ALERTED_ELSEWHERE = ("month.run_pending", "run.sheet_missing", "run.unclear")


def month_items(results: PlantResults, today: date) -> Iterator[ActionItem]:
    months = _months_to_look_at(results, today)
    for source in results.settings.sources:
        answered = results.evaluator.months_answered(source)
        for month in months:
            if answered and answered[0] <= month <= Month.of(today):
                yield from _items_of_a_source(results, source, month, today)
    recorded = [month for month in results.recorded_months() if month <= Month.of(today)]
    for half in sorted({HalfYear.of(month) for month in months if recorded and recorded[0] <= month}):
        yield from half_year_items(results, half, today)


def _months_to_look_at(results: PlantResults, today: date) -> list[Month]:
    """Return the months that have records, the recent ones, and any that has an open alert."""
    current = Month.of(today)
    months = {month for month in results.recorded_months() if month <= current}
    months.update(Month.of(today - timedelta(results.settings.alerts.look_back_days)).through(current))
    for alert in results.state.alerts.values():
        if alert.raised.payload.month and not alert.resolved:
            months.add(Month.parse(alert.raised.payload.month))
    return sorted(filter(results.settings.answers_for, months))


def _items_of_a_source(results: PlantResults, source: Source, month: Month, today: date) -> Iterator[ActionItem]:
    result = results.source_month(source, month)
    yield from _OfMonth(results, source, month, result, today).action_items()
    if not result.closed:
        for part in result.pollutants:
            for_that_pollutant = results.settings.for_pollutant(part.id).source(source.id)
            yield from _OfMonth(results, for_that_pollutant, month, part, today).action_items()


@dataclass
class _OfMonth:
    results: PlantResults
    source: Source
    month: Month
    result: SourceMonth
    today: date

    def _item(
        self,
        kind: str,
        title: str,
        what: str,
        action: str,
        rule: str,
        due: date | None = None,
        *,
        urgent: bool = False,
        button: Button | None = None,
        entry_buttons: tuple[Button, ...] = (),
    ) -> ActionItem:
        about = None if kind.startswith("moved") else self.month.last_day
        subject = subject_words(self.source.id, self.source.pollutant)
        key = f"{kind}/{subject}/{self.month}"
        title = f"{subject}, {self.month.name}: {title}"
        decision_buttons = (button,) if button else ()
        return ActionItem(
            key=key,
            title=title,
            what=what,
            action=action,
            rule=rule,
            due=due,
            about=about,
            urgent=urgent,
            page=str(self.month),
            source=self.source.id,
            decision_buttons=decision_buttons,
            entry_buttons=entry_buttons,
        )

    def _per_ton(self, value: float | None) -> str:
        return f"{self.results.settings.units.emission(value)} {self.results.settings.units.name('lb/ton')}"

    def _against(self, total: float, limit: float, unit: str) -> str:
        units = self.results.settings.units
        figures = f"{units.emission(total, limit, unit)} {units.name(unit)}", units.number(limit, unit, 6)
        return f"The figure is {figures[0]}, against a limit of {figures[1]}"

    def action_items(self) -> Iterator[ActionItem]:
        result = self.result
        if result.since_closing:
            yield self._moved(result.since_closing)
        elif result.closed:
            yield from self._found_since_closing()
        else:
            yield from self._verdicts()
            yield from self._year_so_far()
            yield from self._early_warnings()
            yield from self._overdue_runs()
            yield from self._missing_data()

    def _moved(self, change: Change) -> ActionItem:
        closed = self.result
        worse = self.results.worse_since_closing(self.source, self.month)
        other_excesses = [answer for answer in worse if not (answer.is_main and answer.pollutant == FLUORIDE)]
        kind = f"moved-{closed.closing and closed.closing.version}-{change.verdict}"
        if other_excesses:
            kind += f"-{len(other_excesses)}"

        now = "no figure" if change.total_lb_per_ton is None else self._per_ton(change.total_lb_per_ton)
        verdict = verdict_words(change.verdict, change.open_holds).lower()
        sentences = [f"It was closed at {self._per_ton(closed.total_lb_per_ton)}. It would now be {now} ({verdict})."]
        sentences += [now_over_words(answer, self.results.settings.units) for answer in other_excesses]
        sentences += what_moved(self.results, self.source, self.month)[-MOST_MOVES_SAID:]
        sentences.append(edit_words(change))
        restate = command("restate", self.month, "--source", self.source.id, "--reason", "why")
        return self._item(
            kind=kind,
            title="the closed month has moved",
            what=" ".join(sentences).strip(),
            action=f"Look at `potwatch log --month {self.month}`. If the new data is right, run {restate}.",
            rule="Keeping accurate records: 40 CFR 60.7(f); 63.850(e)",
            urgent=True,
            button=Button("restate", {"month": str(self.month), "source": self.source.id}),
        )

    def _verdicts(self) -> Iterator[ActionItem]:
        result = self.result
        if result.verdict in OVER_THE_LIMIT:
            action = REPORT_THE_EXCESS.format(self.month)
            if result.verdict == "exemplary_band":
                action = "It complies only on a showing of exemplary operation. Send that report within 30 days."
            elif result.detail.subpart == "LL" and self.source.on_the_roof:
                half = command("half-year", HalfYear.of(self.month))
                action = f"Find the cause. Under Subpart LL the half-year's mean decides: see {half}."
            against = self._against(required(result.figure), required(result.limit), result.unit)
            what = f"{against} ({standing_words(result)})."
            title = verdict_words(result.verdict, result.open_holds).lower()
            yield self._item(result.verdict, title, what, action, result.detail.limit_citation, urgent=True)
        for extra in result.extra_limits:
            if extra.verdict == "exceeds":
                what = f"{limit_words(extra, self.results.settings.units)}."
                yield self._item(
                    f"exceeds-{extra.name}",
                    f"not settled: exceeds {extra.name}" if extra.open_holds else f"exceeds {extra.name}",
                    what,
                    REPORT_THE_EXCESS.format(self.month),
                    PERMIT,
                    urgent=True,
                )

    def _found_since_closing(self) -> Iterator[ActionItem]:
        """A check that potwatch has learned since the closing does not move the month, but must not go unseen."""
        live = self.results.evaluator.month(self.source, self.month)
        if live.can_be_closed:
            return
        frozen = {(finding.check, finding.basis) for part in self.result.parts for _, finding in all_findings(part)}
        for finding in (finding for part in live.parts for _, finding in all_findings(part)):
            is_new = (finding.check, finding.basis) not in frozen
            is_this_months = finding.check != "month.conflict" and not finding.of
            if is_new and is_this_months and (finding.holds or finding.waits):
                yield self._item(
                    kind="found-since",
                    title="a newer check doubts the closed month",
                    what=finding.statement,
                    action=f"Its closed figures stand. Look at the data, and correct it or waive {finding.check}.",
                    rule=finding.citation,
                )
                return

    def _year_so_far(self) -> Iterator[ActionItem]:
        undecided = [
            limit
            for limit in self.result.extra_limits
            if limit.period == "calendar_year" and limit.verdict == "not_due"
        ]
        if not undecided or self.month < Month.of(self.today) - 1:
            return
        year = undecided[0]
        if year.figure is not None and year.figure > year.limit:
            yield self._item(
                kind=f"provisional-over-{year.name}",
                title="the year so far is over its limit",
                what=f"{limit_words(year, self.results.settings.units)}.",
                action="Bring the rest of the year down.",
                rule=PERMIT,
            )

    def _early_warnings(self) -> Iterator[ActionItem]:
        """Warn while a month can still be changed. One that has its verdict is told only if that is an excess."""
        has_no_verdict = self.result.verdict in ("incomplete", "not_due")
        if has_no_verdict and (self.source.pollutant == FLUORIDE or self.result.runs):
            ahead = headroom(self.results.evaluator, self.source, self.month)
            yield from self._near_the_limit(ahead)
            yield from self._few_days_left(ahead)

    def _near_the_limit(self, ahead: Headroom) -> Iterator[ActionItem]:
        """Warn when the runs so far are above `alerts.warning_share` of a limit, and urgently above the limit."""
        if not ahead.so_far:
            return
        total, limit, unit = ahead.so_far
        share = settled(total / limit.value)
        if share <= self.results.settings.alerts.warning_share:
            return
        where = "over" if share > 1 else "near"
        when = " before the next run." if self.today <= self.month.last_day else ", and find the cause."
        runs = counted(self.result.valid_runs, "valid run")
        yield self._item(
            kind=f"provisional-{where}",
            title=f"the provisional figure is {where} the limit",
            what=f"{self._against(total, limit.value, unit)} ({limit.name}), from {runs} so far.",
            action=f"Look at hooding, work practices and the scrubbers{when}",
            rule=limit.citation,
            urgent=share > 1,
        )

    def _few_days_left(self, ahead: Headroom) -> Iterator[ActionItem]:
        if self.result.verdict != "incomplete" or not ahead.start_by:
            return
        start_by = ahead.start_by[0]
        if not start_by - timedelta(RUN_NOTICE_DAYS) <= self.today <= self.month.last_day:
            return
        is_late = self.today > start_by
        yield self._item(
            kind="no-time" if is_late else "few-days",
            title=f"{'too few' if is_late else 'few'} days are left for three runs",
            what=f"No sheet has arrived for {len(ahead.start_by)} of the {MIN_RUNS} runs. "
            f"The next {'had to' if is_late else 'must'} start by {start_by}.",
            action="Start a run, or send the sheets of those already made.",
            rule="Method 14A §8.2",
            due=start_by,
            urgent=True,
            entry_buttons=entry_buttons_for("month.run_count", source=self.source.id),
        )

    def _overdue_runs(self) -> Iterator[ActionItem]:
        """Yield an item for each run that still waits for data after the days that the lab is allowed."""
        stack_runs = [run for run in self.result.stack_runs if Month.of(run.start) == self.month]
        for run in (*self.result.runs, *stack_runs):
            due = run.end.date() + timedelta(self.results.settings.alerts.lab_days)
            if run.status != "pending" or self.today < due:
                continue
            waits = [finding for finding in run.findings if finding.severity == "wait"]
            yield self._item(
                kind=f"pending-{run.id}",
                title=f"run {run.id}: {waits[0].title.lower()}",
                what=" ".join(finding.message for finding in waits),
                action="No file is missing." if _awaits_only_the_job(run) else "Drop what is missing in the inbox.",
                rule=waits[0].citation,
                due=due,
                entry_buttons=entry_buttons_for(waits[0].check, run_id=run.id),
            )

    def _has_its_runs_once_judged(self) -> bool:
        """Return whether enough runs are valid, or lack only the job's checks, as after a hand edit of plant.toml."""
        unjudged_count = sum(map(_awaits_only_the_job, self.result.runs))
        return unjudged_count > 0 and self.result.valid_runs + unjudged_count >= MIN_RUNS

    def _missing_data(self) -> Iterator[ActionItem]:
        """Yield an item for each thing that the month still lacks on the plant's monthly day."""
        settings = self.results.settings
        due = (self.month + 1).first_day.replace(day=settings.monthly_run_day)
        if self.today < due:
            return
        waits = {
            finding.check: finding for finding in self.result.findings if finding.severity == "wait" and finding.open
        }
        arguments = {"month": str(self.month), "source": self.source.id}
        deviation = deviation_command(self.month, self.source.id)
        for check, finding in waits.items():
            if check in _ALERTED_ELSEWHERE or (check == "month.run_count" and self._has_its_runs_once_judged()):
                continue
            void_runs = void_runs_in_words(self.result, settings.units) if "run_count" in check else []
            yield self._item(
                kind=check,
                title=finding.title.lower(),
                what=" ".join([*void_runs, finding.message]),
                action=f"The month has no verdict without this. If it cannot be had, run {deviation}.",
                rule=finding.citation,
                due=due,
                urgent=True,
                button=Button("close_as_deviation", arguments),
                entry_buttons=entry_buttons_for(check, source=self.source.id, month=self._month_to_type(finding)),
            )

    def _month_to_type(self, finding: Finding) -> str:
        """Return the month of the first day that a finding misses. A stack test's tonnage may be long past."""
        first_day = re.search(r"no tonnage for (\d{4}-\d\d)", finding.message)
        return first_day[1] if first_day else str(self.month)


def _awaits_only_the_job(run: Run) -> bool:
    waits = {finding.check for finding in run.findings if finding.severity == "wait"}
    return run.status == "pending" and waits == {"checks.not_run"}
