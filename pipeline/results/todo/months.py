"""What the months' results call for: exceedances, early warnings, missing runs and data, and moved figures."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import command, counted
from pipeline.evaluation.determinations.released_half_years import SourceHalfYear
from pipeline.evaluation.facts.records import required
from pipeline.evaluation.outcomes import SourceMonth
from pipeline.evaluation.outlook.headroom import headroom
from pipeline.methods.units import settled
from pipeline.results.month_differences import what_moved
from pipeline.results.plant_results import PlantResults
from pipeline.results.todo.action_item import ActionItem, Button, entry_buttons_for
from pipeline.results.wording import (
    VERDICT_WORDS,
    all_findings,
    edit_words,
    limit_words,
    now_over_words,
    standing_words,
    subject_words,
    verdict_words,
    void_runs_in_words,
)
from pipeline.rules.citations import PERMIT, POTLINE
from pipeline.rules.limits import OVER_THE_LIMIT
from pipeline.rules.pollutants import FLUORIDE
from pipeline.rules.thresholds import MIN_RUNS
from pipeline.settings.source import Source

MOST_MOVES_SAID = 3
RUN_NOTICE_DAYS = 7
HALF_YEAR_NOTICE_DAYS = 45
_ALERTED_ELSEWHERE = ("month.run_pending", "run.sheet_missing", "run.unclear")
_REPORT_IT = "Check the working with `potwatch explain {}`, find the cause, and report the excess to the agency."


def month_items(results: PlantResults, today: date) -> Iterator[ActionItem]:
    current = Month.of(today)
    recorded = [month for month in results.recorded_months() if month <= current]
    recent = Month.of(today - timedelta(results.settings.alerts.look_back_days)).through(current)
    alerted = {
        a.raised.payload.month for a in results.state.alerts.values() if not a.resolved and a.raised.payload.month
    }
    months = sorted({*recorded, *recent, *map(Month.parse, alerted)})
    months = [month for month in months if results.settings.answers_for(month)]
    for source in results.settings.sources:
        own_months = results.evaluator.months_answered(source)
        for month in (month for month in months if own_months and own_months[0] <= month <= current):
            result = results.source_month(source, month)
            yield from _OfMonth(results=results, source=source, month=month, result=result, today=today).action_items()
            for part in (part for part in result.pollutants if not result.closed):
                seen = results.settings.for_pollutant(part.id).source(source.id)
                yield from _OfMonth(results=results, source=seen, month=month, result=part, today=today).action_items()
    for half in sorted({HalfYear.of(month) for month in months if recorded and recorded[0] <= month}):
        yield from _half_year(results, half, today)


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
        if change := result.since_closing:
            now = "no figure" if change.total_lb_per_ton is None else self._per_ton(change.total_lb_per_ton)
            moves = " ".join(what_moved(self.results, self.source, self.month)[-MOST_MOVES_SAID:])
            restate = command("restate", self.month, "--source", self.source.id, "--reason", "why")
            verdict = verdict_words(change.verdict, change.open_holds)
            worse = self.results.worse_since_closing(self.source, self.month)
            others = [
                determination
                for determination in worse
                if not (determination.is_main and determination.pollutant == FLUORIDE)
            ]
            broken = "".join(
                f"{now_over_words(determination, self.results.settings.units)} " for determination in others
            )
            yield self._item(
                f"moved-{result.closing and result.closing.version}-{change.verdict}"
                + (f"-{len(others)}" if others else ""),
                "the closed month has moved",
                f"It was closed at {self._per_ton(result.total_lb_per_ton)}. It would now be {now} "
                f"({verdict.lower()}). {broken}{moves} {edit_words(change)}".strip(),
                f"Look at `potwatch log --month {self.month}`. If the new data is right, run {restate}.",
                "Keeping accurate records: 40 CFR 60.7(f); 63.850(e)",
                urgent=True,
                button=Button("restate", {"month": str(self.month), "source": self.source.id}),
            )
        elif result.closed:
            yield from self._found_since_closing()
        if not result.closed:
            yield from self._verdicts()
            yield from self._early_warnings()
            yield from self._missing_data()

    def _verdicts(self) -> Iterator[ActionItem]:
        result = self.result
        if result.verdict in OVER_THE_LIMIT:
            action = _REPORT_IT.format(self.month)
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
                    _REPORT_IT.format(self.month),
                    PERMIT,
                    urgent=True,
                )

    def _found_since_closing(self) -> Iterator[ActionItem]:
        """A check that potwatch has learned since the closing does not move the month, but must not go unseen."""
        live = self.results.evaluator.month(self.source, self.month)
        frozen = {(finding.check, finding.basis) for part in self.result.parts for _, finding in all_findings(part)}
        found = [finding for part in live.parts for _, finding in all_findings(part) if finding.holds or finding.waits]
        found = [finding for finding in found if (finding.check, finding.basis) not in frozen]
        found = [finding for finding in found if finding.check != "month.conflict" and not finding.of]
        if found and not live.can_be_closed:
            action = f"Its closed figures stand. Look at the data, and correct it or waive {found[0].check}."
            yield self._item(
                "found-since", "a newer check doubts the closed month", found[0].statement, action, found[0].citation
            )

    def _early_warnings(self) -> Iterator[ActionItem]:
        result = self.result
        year = next((e for e in result.extra_limits if e.period == "calendar_year" and e.verdict == "not_due"), None)
        if year and year.figure is not None and year.figure > year.limit and self.month >= Month.of(self.today) - 1:
            what = f"{limit_words(year, self.results.settings.units)}."
            action = "Bring the rest of the year down."
            yield self._item(f"provisional-over-{year.name}", "the year so far is over its limit", what, action, PERMIT)
        if result.verdict not in ("incomplete", "not_due") or not (self.source.pollutant == FLUORIDE or result.runs):
            return
        ahead = headroom(self.results.evaluator, self.source, self.month)
        share = ahead.so_far and settled(ahead.so_far.figure / ahead.so_far.limit.value)
        if ahead.so_far and share and share > self.results.settings.alerts.warning_share:
            total, limit, unit = ahead.so_far
            yield self._item(
                "provisional-over" if share > 1 else "provisional-near",
                f"the provisional figure is {'over' if share > 1 else 'near'} the limit",
                f"{self._against(total, limit.value, unit)} ({limit.name}), "
                f"from {counted(result.valid_runs, 'valid run')} so far.",
                "Look at hooding, work practices and the scrubbers"
                + (" before the next run." if self.today <= self.month.last_day else ", and find the cause."),
                limit.citation,
                urgent=share > 1,
            )
        start_by = next(iter(ahead.start_by), None)
        if (
            result.verdict == "incomplete"
            and start_by
            and start_by - timedelta(RUN_NOTICE_DAYS) <= self.today <= self.month.last_day
        ):
            late = self.today > start_by
            yield self._item(
                "no-time" if late else "few-days",
                f"{'too few' if late else 'few'} days are left for three runs",
                f"No sheet has arrived for {len(ahead.start_by)} of the {MIN_RUNS} runs. "
                f"The next {'had to' if late else 'must'} start by {start_by}.",
                "Start a run, or send the sheets of those already made.",
                "Method 14A §8.2",
                start_by,
                urgent=True,
                entry_buttons=entry_buttons_for("month.run_count", source=self.source.id),
            )

    def _missing_data(self) -> Iterator[ActionItem]:
        result = self.result
        wait_days = self.results.settings.alerts.lab_days
        for run in (*result.runs, *(run for run in result.stack_runs if Month.of(run.start) == self.month)):
            waits = [finding for finding in run.findings if finding.severity == "wait"]
            due = run.end.date() + timedelta(wait_days)
            if run.status == "pending" and due <= self.today:
                what = " ".join(finding.message for finding in waits)
                title = f"run {run.id}: {waits[0].title.lower()}"
                yield self._item(
                    f"pending-{run.id}",
                    title,
                    what,
                    "Drop what is missing in the inbox.",
                    waits[0].citation,
                    due,
                    entry_buttons=entry_buttons_for(waits[0].check, run_id=run.id),
                )
        if self.today <= self.month.last_day:
            return
        due = (self.month + 1).first_day.replace(day=self.results.settings.monthly_run_day)
        waits = [f for f in result.findings if f.severity == "wait" and f.open and f.check not in _ALERTED_ELSEWHERE]
        for finding in {finding.check: finding for finding in waits}.values() if due <= self.today else ():
            deviation = command("close", self.month, "--source", self.source.id, "--deviation", "--reason", "why")
            action = f"The month has no verdict without this. If it cannot be had, run {deviation}."
            void_runs = void_runs_in_words(result, self.results.settings.units) if "run_count" in finding.check else []
            yield self._item(
                finding.check,
                finding.title.lower(),
                " ".join([*void_runs, finding.message]),
                action,
                finding.citation,
                due,
                urgent=True,
                button=Button("close_as_deviation", {"month": str(self.month), "source": self.source.id}),
                entry_buttons=entry_buttons_for(finding.check, source=self.source.id, month=str(self.month)),
            )


def _half_year(results: PlantResults, half: HalfYear, today: date) -> Iterator[ActionItem]:
    result = results.half_year(half, today)
    last_day = half.months[-1].last_day
    units = results.settings.units
    citations = {determination.id: determination.citation for determination in result.determinations}
    for excess in result.excess_emissions:
        if excess.period == str(half) and not excess.decided_by:
            what = (
                f"The half-year's total is {units.quantity(excess.figure, excess.unit)}, against a limit of "
                f"{units.number(excess.limit, excess.unit, 6)}."
            )
            subject = subject_words(excess.source, excess.pollutant)
            title = f"{subject}, {half}: {VERDICT_WORDS[excess.verdict].lower()}"
            key = f"{excess.verdict}/{subject}/{half}"
            yield ActionItem(
                key=key,
                title=title,
                what=what,
                action=_REPORT_IT.format(half),
                rule=citations.get(excess.source, POTLINE.half_year),
                due=None,
                about=last_day,
                urgent=True,
                page="deadlines",
            )
    for source in (
        determination for determination in result.determinations if isinstance(determination, SourceHalfYear)
    ):
        subject = subject_words(source.id, source.pollutant)
        short = next((finding for finding in source.findings if finding.check == "month.run_count"), None)
        if short and (last_day - today).days <= HALF_YEAR_NOTICE_DAYS:
            title = f"{subject}, {half}: fewer than three valid runs"
            action = (
                "Make the half-year's other runs, or send their sheets."
                if today <= last_day
                else "Send the sheets of any other runs that were made. Otherwise report the shortfall to the agency."
            )
            yield ActionItem(
                key=f"run-count/{subject}/{half}",
                title=title,
                what=short.statement,
                action=action,
                rule=short.citation,
                due=last_day,
                about=last_day,
                urgent=True,
                page="deadlines",
            )
