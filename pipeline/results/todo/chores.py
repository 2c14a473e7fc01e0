"""The to-do list: everything that alerts cover, and the chores that are too ordinary for one."""

from collections.abc import Iterable, Iterator
from datetime import date

from pipeline.base.periods import HalfYear, Month
from pipeline.base.text import command, counted, listed
from pipeline.evaluation.outcomes import SourceMonth
from pipeline.results.plant_results import PlantResults
from pipeline.results.todo.action_item import ActionItem, Button, entry_buttons_for
from pipeline.results.todo.action_items import is_recent
from pipeline.results.wording import in_units
from pipeline.rules.findings import Finding

MOST_CHARACTERS_SAID = 240
# These come again each month while a plant works as it does, so the agency's standing approval is offered for them.
_OF_A_HABIT = ("leak.unchecked", "leak.vacuum", "lab.qc_missing", "velocity.coverage", "readings.uneven")


def to_do(results: PlantResults, action_items: list[ActionItem], today: date) -> list[ActionItem]:
    """What is urgent first, and then by date."""
    alerted = {record.raised.payload.key for record in results.state.alerts.values() if not record.resolved}
    months = [month for month in results.recorded_months() if results.settings.answers_for(month)]
    chores = [chore for month in months for chore in chores_of(results, month, today)]
    for half in sorted({HalfYear.of(month) for month in months}):
        if is_recent(half.months[-1].last_day, results, today) and half.months[-1].last_day < today:
            every = results.half_year(half, today).determinations
            for name in dict.fromkeys(determination.id for determination in every):
                own_generator = (
                    ("", found)
                    for determination in every
                    if determination.id == name
                    for found in determination.findings
                    if not found.of
                )
                chores += _holds(results, name, half, own_generator)
    buttons_shown = [button for item in action_items for button in item.decision_buttons if button.verb == "waive"]
    chores = [
        chore for chore in chores if not any(button in buttons_shown for button in chore.decision_buttons)
    ]  # it has an alert
    shown = [item for item in (*action_items, *chores) if item.key in alerted or is_recent(item.about, results, today)]
    if older := sorted({item.page for item in chores if item.rule and item not in shown}):
        what = f"They are in {listed(older, 12)}."
        action = f"See each month, as with {command('month', older[-1])}."
        shown.append(
            ActionItem(
                key="",
                title=f"{counted(len(older), 'older month')} with open holds",
                what=what,
                action=action,
                rule="",
                page=older[-1],
            )
        )
    return sorted(shown, key=lambda item: (not item.urgent, max(item.due or today, today)))


def open_holds(result: SourceMonth) -> list[tuple[str, Finding]]:
    """Each with its run, if it is of one."""
    runs = (run for run in result.every_run if run.status == "valid")
    of_runs = [(run.id, found) for run in runs for found in run.findings]
    return [(run, found) for run, found in (*(("", found) for found in result.own_findings), *of_runs) if found.holds]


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
    results: PlantResults, source_id: str, period: Month | HalfYear, found: Iterable[tuple[str, Finding]]
) -> Iterator[ActionItem]:
    """One for each cause, however many runs it touches."""
    by_check: dict[str, list[tuple[str, Finding]]] = {}
    for run, finding in found:
        if finding.holds and finding.check != "month.conflict":  # a conflict is on the list by itself
            by_check.setdefault(finding.check, []).append((run, finding))
    for check, own in by_check.items():
        runs = list(dict.fromkeys(run for run, _ in own if run))
        first = own[0][1]
        waive = command("waive", check, "--month", period, "--source", source_id, "--reason", "why")
        decision_buttons = [Button("waive", {"check": check, "month": str(period), "source": source_id})]
        decision_buttons += [Button("void", {"run": run}) for run in runs if len(runs) == 1]
        decision_buttons += [Button("approve", {"check": check, "source": source_id})] * (
            check.startswith("site.") or check in _OF_A_HABIT
        )
        decision_buttons += [Button("exclude", {})] * (check == "velocity.suspect")
        yield ActionItem(
            key="",
            title=f"{source_id}, {period.name}: hold “{first.title}”",
            what=f"{f'On {listed(runs)}. ' * bool(runs)}{_what_is_held(results, [each for _, each in own])}",
            action=f"To waive it{' for all of them' * (len(runs) > 1)}: {waive}.",
            rule=first.citation,
            about=(period if isinstance(period, Month) else period.months[-1]).last_day,
            page=str(period) if isinstance(period, Month) else "deadlines",
            decision_buttons=tuple(decision_buttons),
            entry_buttons=entry_buttons_for(check, run_id=runs[0]) if check == "lab.qc_missing" and runs else (),
        )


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
