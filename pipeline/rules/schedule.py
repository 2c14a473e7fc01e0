"""The calibration schedule, from the records in order (Method 14 §10.4; Calibration Procedure 14, part B)."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal

from pipeline.base.periods import add_months
from pipeline.base.text import counted

YEARLY_MONTHS = 12  # Method 14 §10.4
AFTER_FAILURE_MONTHS = 3  # Method 14 §10.4
METER_DAYS = 30  # Method 14A §10.1.1
DUE_SOON_DAYS = 30  # decision
METER_DUE_SOON_DAYS = 7  # decision
ROOF_KINDS = ("anemometer", "recorder", "temperature")

State = Literal["failed", "never", "overdue", "due_soon", "ok"]
LAPSED: tuple[State, ...] = ("failed", "never", "overdue")
Action = Literal["pass", "fail", "incomplete", "repair", "replace", "changeout", "approval"]
FAILURES: tuple[Action, ...] = ("fail", "repair", "replace")


@dataclass(frozen=True)
class Member:
    """An instrument on the schedule. Those with the same `set_id` fall to three months together."""

    id: str
    kind: str
    set_id: str | None = None
    interval_months: int = YEARLY_MONTHS
    failures_count_from: date = date.min  # a failure before the source's first test shortens nothing
    failures_count_until: date = date.max


@dataclass(frozen=True)
class CalibrationRecord:
    day: date
    instrument: str
    action: Action
    as_left: bool = False
    approved_months: int = YEARLY_MONTHS
    alone: bool = False  # it bears on its own instrument, and not on the set

    @property
    def order(self) -> tuple[date, int]:
        """Within a day: as-found checks, repairs, as-left checks and change-outs, then approvals."""
        by_action = {"repair": 1, "replace": 1, "changeout": 2, "approval": 3}
        return self.day, by_action.get(self.action, 2 if self.as_left else 0)


@dataclass(frozen=True)
class Standing:
    """Where an instrument stands from `since` until its next record."""

    since: date
    interval_months: int | None  # None for a gas meter, whose interval is in days
    last_passed: date | None = None
    due: date | None = None
    failed: bool = False
    fell_on: date | None = None  # the failure that brought in the three months, while they last

    @property
    def interval(self) -> str:
        return f"{METER_DAYS} days" if self.interval_months is None else counted(self.interval_months, "month")

    def one_interval_after(self, day: date) -> date:
        return day + timedelta(METER_DAYS) if self.interval_months is None else add_months(day, self.interval_months)

    def state(self, day: date) -> State:
        if self.failed:
            return "failed"
        if self.due is None:
            return "never"
        if day > self.due:
            return "overdue"
        soon_days = METER_DUE_SOON_DAYS if self.interval_months is None else DUE_SOON_DAYS
        return "due_soon" if (self.due - day).days <= soon_days else "ok"


def timelines(members: Sequence[Member], records: Iterable[CalibrationRecord]) -> dict[str, list[Standing]]:
    """Return every standing that each member has had, oldest first."""
    by_id = {member.id: member for member in members}
    history = {
        member.id: [Standing(date.min, None if member.kind == "gas_meter" else member.interval_months)]
        for member in members
    }
    for record in sorted((record for record in records if record.instrument in by_id), key=lambda record: record.order):
        subject = by_id[record.instrument]
        for member in members:
            if member is subject or (
                subject.set_id is not None and member.set_id == subject.set_id and not record.alone
            ):
                before = history[member.id][-1]
                after = _apply(before, record, subject, is_its_own=member is subject)
                if after != before:
                    history[member.id].append(replace(after, since=record.day))
    return history


def standing_on(timeline: Sequence[Standing], day: date) -> Standing:
    """Return the standing that counts the records up to and including a day."""
    return timeline[bisect_right(timeline, day, key=lambda standing: standing.since) - 1]


def _apply(standing: Standing, record: CalibrationRecord, subject: Member, *, is_its_own: bool) -> Standing:
    if record.action in ("pass", "changeout") and is_its_own:
        return replace(standing, last_passed=record.day, due=standing.one_interval_after(record.day), failed=False)
    if record.action in FAILURES:
        if subject.set_id is not None and subject.failures_count_from <= record.day <= subject.failures_count_until:
            due = standing.due and min(standing.due, add_months(record.day, AFTER_FAILURE_MONTHS))
            fell_on = standing.fell_on or record.day
            standing = replace(standing, interval_months=AFTER_FAILURE_MONTHS, due=due, fell_on=fell_on)
        return replace(standing, failed=True, due=None) if is_its_own else standing
    if record.action == "approval" and subject.set_id is not None:
        passed = None if standing.failed else standing.last_passed
        due = passed and add_months(passed, record.approved_months)
        return replace(standing, interval_months=record.approved_months, due=due, fell_on=None)
    return standing
