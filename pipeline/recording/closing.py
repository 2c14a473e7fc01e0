"""Closing a month, and restating one that has moved."""

import json

from pipeline import __version__
from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.base.periods import Month
from pipeline.base.text import command
from pipeline.evaluation.determinations.frozen import stored_json
from pipeline.evaluation.outcomes import SourceMonth
from pipeline.events.decisions import MonthClosed, MonthRestated, MonthSigned
from pipeline.events.event import AnyEvent
from pipeline.methods.display import Units
from pipeline.recording.session import Session
from pipeline.results.reading import closed_versions
from pipeline.results.signatures import ROLES, last_closing, signatures
from pipeline.results.verification import months_under
from pipeline.results.wording import in_units


def close_month(session: Session, month: Month, source_id: str | None, reason: str, *, restate: bool) -> list[AnyEvent]:
    """Every source, or one. All that need it are closed together or not at all; closing twice changes nothing."""
    book, state = session.book(), session.log.state
    if book.today() <= month.last_day:
        raise NotAllowedError(f"{month} cannot be closed before it is over.")
    session.require_sound(months_under(book, month))
    sources = [book.settings.source(source_id)] if source_id else book.settings.sources
    shown = {source: book.source_month(source, month) for source in sources}
    moved = [source for source, result in shown.items() if result.since_closing]
    due = moved if restate else [source for source, result in shown.items() if not result.closed]
    if restate and not due:
        why = "has not moved since it was closed" if any(r.closed for r in shown.values()) else "is not closed"
        raise NotAllowedError(f"{month} {why}, so there is nothing to restate.")
    if moved and not due:
        raise NotAllowedError(
            f"{month} is closed, and has moved since. `potwatch restate {month} --reason why` records the new figures."
        )
    live = {source: book.evaluator.month(source, month) for source in due}
    if obstacles := [line for result in live.values() for line in _obstacles(result, month, session.settings.units)]:
        raise NotAllowedError("\n".join([f"{month} cannot be {'restated' if restate else 'closed'} yet:", *obstacles]))
    head, events = session.log.events[-1], list[AnyEvent]()
    with session.transaction() as transaction:
        for source, result in live.items():
            closing = shown[source].closing
            payload = (MonthRestated if restate else MonthClosed)(
                reason,
                str(month),
                source.id,
                closing.version + 1 if closing else 1,
                json.loads(stored_json(result)),
                head.hash,
                state.settings[-1].seq,
                __version__,
            )
            events.append(transaction.append(payload))
    return events


def _obstacles(result: SourceMonth, month: Month, units: Units) -> list[str]:
    if result.can_be_closed:
        return []
    places = [
        ("", result.own_findings),
        *((run.id, run.findings) for run in result.every_run if run.status != "invalid"),
    ]
    found = [(run, each) for run, findings in places for each in findings if each.waits or each.holds]
    lines = [f"  {result.id}{f', run {run}' * bool(run)}: {in_units(each, units)}" for run, each in found]
    return lines + [
        f"  To waive “{title}”: {command('waive', check, '--month', month, '--source', result.id, '--reason', 'why')}"
        for check, title in {each.check: each.title for _, each in found if each.holds}.items()
    ]


def sign_month(session: Session, month: Month, role: str, reason: str) -> AnyEvent:
    if role not in ROLES:
        raise UsageError(f"One signs as {' or '.join(ROLES)}, not as {role!r}.")
    book = session.book()
    results, closing = book.month(month).sources, last_closing(book.state, month)
    if closing is None or not all(result.closed for result in results):
        raise NotAllowedError(f"{month} can be signed once it is closed for every source.")
    if any(result.since_closing for result in results):
        raise NotAllowedError(f"{month} has moved since it was closed. Restate it, and then sign the new version.")
    earlier = signatures(book.state, month)
    with session.transaction() as transaction:
        if any((each.by, each.role) == (transaction.actor, ROLES[role]) for each in earlier):
            raise NotAllowedError(f"{transaction.actor} has already signed this version as {ROLES[role]}.")
        return transaction.append(
            MonthSigned(reason, str(month), ROLES[role], len(closed_versions(book, month)), closing)
        )
