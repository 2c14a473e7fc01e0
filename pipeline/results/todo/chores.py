"""The to-do list: everything that alerts cover, and the chores that are too ordinary for one."""

from collections.abc import Iterable, Iterator
from datetime import date

from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import command, counted, listed
from pipeline.evaluation.outcomes import SourceMonth
from pipeline.results.plant_results import PlantResults
from pipeline.results.todo.action_item import ActionItem, Button, entry_buttons_for
from pipeline.results.todo.action_items import is_recent
from pipeline.results.wording import in_units, waive_command
from pipeline.rules.findings import Finding

MOST_CHARACTERS_SAID = 240
# These come again each month while a plant works as it does, so the agency's standing approval is offered for them.
_OF_A_HABIT = ("leak.unchecked", "leak.shared", "leak.vacuum", "lab.qc_missing", "velocity.coverage", "readings.uneven")


def to_do(results: PlantResults, action_items: list[ActionItem], today: date) -> list[ActionItem]:
    """Return the to-do list, with what is urgent first and the rest by date."""
    months = [month for month in results.recorded_months() if results.settings.answers_for(month)]
    chores = [chore for month in months for chore in chores_of(results, month, today)]
    for half in sorted({HalfYear.of(month) for month in months}):
        chores += _half_year_chores(results, half, today)
    chores = _without_those_alerted(chores, action_items)

    alerted = {record.raised.payload.key for record in results.state.alerts.values() if not record.resolved}
    shown = [item for item in (*action_items, *chores) if item.key in alerted or is_recent(item.about, results, today)]
    older_pages = sorted({chore.page for chore in chores if chore.rule and chore not in shown})
    if older_pages:
        shown.append(_older_holds(older_pages))
    return sorted(shown, key=lambda item: (not item.urgent, max(item.due or today, today)))


def _half_year_chores(results: PlantResults, half: HalfYear, today: date) -> list[ActionItem]:
    """Return the holds of a half-year that has lately ended, without those that it only carries from its months."""
    last_day = half.months[-1].last_day
    if last_day >= today or not is_recent(last_day, results, today):
        return []
    by_subject: dict[str, list[tuple[str, Finding]]] = {}
    for answer in results.half_year(half, today).determinations:
        by_subject.setdefault(answer.id, []).extend(("", found) for found in answer.findings if not found.of)
    return [chore for subject, findings in by_subject.items() for chore in _holds(results, subject, half, findings)]


def _without_those_alerted(chores: list[ActionItem], action_items: list[ActionItem]) -> list[ActionItem]:
    """Leave out each hold for which an alert's item already offers the waiver."""
    waivers = [button for item in action_items for button in item.decision_buttons if button.verb == "waive"]
    return [chore for chore in chores if not any(button in waivers for button in chore.decision_buttons)]


def _older_holds(pages: list[str]) -> ActionItem:
    return ActionItem(
        key="",
        title=f"{counted(len(pages), 'older month')} with open holds",
        what=f"They are in {listed(pages, 12)}.",
        action=f"See each month, as with {command('month', pages[-1])}.",
        rule="",
        page=pages[-1],
    )


def open_holds(result: SourceMonth) -> list[tuple[str, Finding]]:
    """Return a month's open holds, each with the id of its run, or with an empty text if it is on the month."""
    holds = [("", found) for found in result.own_findings if found.holds]
    for run in result.every_run:
        if run.status == "valid":
            holds += [(run.id, found) for found in run.findings if found.holds]
    return holds


def chores_of(results: PlantResults, month: Month, today: date) -> Iterator[ActionItem]:
    unclosed = [result for result in results.month(month).sources if not result.closed]
    for result in unclosed:
        yield from _holds(results, result.id, month, open_holds(result))
    waiting = [result for result in unclosed if result.needs_closing]
    ready = [result.id for result in waiting if result.can_be_closed]
    if not ready or month >= Month.of(today):
        return
    # One source that is short of data keeps no other from being closed.
    for source_id in [None] if len(ready) == len(waiting) else ready:
        arguments = {"month": str(month)} | ({"source": source_id} if source_id else {})
        close = command("close", month, "--source", source_id) if source_id else f"`potwatch close {month}`"
        yield ActionItem(
            key="",
            title=f"Close {month.name}" + (f" for {source_id}" if source_id else ""),
            what="It is complete, with no open hold.",
            action=f"Review it, then run {close}.",
            rule="",
            about=month.last_day,
            page=str(month),
            decision_buttons=(Button("close", arguments),),
        )


def _holds(
    results: PlantResults, source_id: str, period: Month | HalfYear, findings: Iterable[tuple[str, Finding]]
) -> Iterator[ActionItem]:
    """Yield one item for each check that holds, however many runs it touches."""
    by_check: dict[str, list[tuple[str, Finding]]] = {}
    for run_id, finding in findings:
        if finding.holds and finding.check != "month.conflict":  # a conflict is on the list by itself
            by_check.setdefault(finding.check, []).append((run_id, finding))
    for holds in by_check.values():
        run_ids = list(dict.fromkeys(run_id for run_id, _ in holds if run_id))
        yield _hold_item(results, source_id, period, [finding for _, finding in holds], run_ids)


def _hold_item(
    results: PlantResults, source_id: str, period: Month | HalfYear, holds: list[Finding], run_ids: list[str]
) -> ActionItem:
    check = holds[0].check
    what = _what_is_held(results, holds)
    to_waive = "To waive it for all of them" if len(run_ids) > 1 else "To waive it"
    last_month = period if isinstance(period, Month) else period.months[-1]
    return ActionItem(
        key="",
        title=f"{source_id}, {period.name}: hold “{holds[0].title}”",
        what=f"On {listed(run_ids)}. {what}" if run_ids else what,
        action=f"{to_waive}: {waive_command(check, period, source_id)}.",
        rule=holds[0].citation,
        about=last_month.last_day,
        page=str(period) if isinstance(period, Month) else "deadlines",
        decision_buttons=_ways_to_settle(check, source_id, period, run_ids),
        entry_buttons=entry_buttons_for(check, run_id=run_ids[0]) if check == "lab.qc_missing" and run_ids else (),
    )


def comes_every_month(check: str) -> bool:
    return check.startswith("site.") or check in _OF_A_HABIT


def _ways_to_settle(check: str, source_id: str, period: Month | HalfYear, run_ids: list[str]) -> tuple[Button, ...]:
    buttons = [Button("waive", {"check": check, "month": str(period), "source": source_id})]
    if len(run_ids) == 1:
        buttons.append(Button("void", {"run": run_ids[0]}))
    if comes_every_month(check):
        buttons.append(Button("approve", {"check": check, "source": source_id}))
    if check == "velocity.suspect":
        buttons.append(Button("exclude", {}))
    return tuple(buttons)


def _what_is_held(results: PlantResults, findings: list[Finding]) -> str:
    """Return what one waiver would cover: as many of its statements as fit, how many more there are, and the advice."""
    units = results.settings.units
    first, *others = dict.fromkeys(in_units(found, units, with_advice=False) for found in findings)
    said = first
    while others and len(said) + len(others[0]) < MOST_CHARACTERS_SAID:
        said += f" {others.pop(0)}"
    if others:
        said += f" It also covers {counted(len(others), 'other finding')}, so read them all before you waive it."
    message = in_units(findings[0], units)
    return said + message.removeprefix(first) if message.startswith(first) else message
