"""Closing a month, whole or as a deviation, restating one that has moved, and signing it."""

from dataclasses import replace

from pipeline import __version__
from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.base.periods import Month
from pipeline.base.text import command, fold, listed
from pipeline.evaluation.determinations.frozen import stored_json
from pipeline.evaluation.outcomes import SourceMonth
from pipeline.events.decisions import MonthClosed, MonthRestated, MonthSigned, SourceMonthSigned
from pipeline.events.event import SIGNED_IN, AnyEvent
from pipeline.log.state import State
from pipeline.methods.display import Units
from pipeline.recording.session import Session
from pipeline.results.plant_results import PlantResults
from pipeline.results.read_only import closed_versions
from pipeline.results.signatures import CAPACITIES, last_closing, signatures
from pipeline.results.verification import months_under
from pipeline.results.wording import deviation_command, in_units, waive_command
from pipeline.rules.findings import Finding


def close_month(session: Session, month: Month, source_id: str | None, reason: str) -> list[AnyEvent]:
    """Close every source, or one. Those that need it are closed together or not at all."""
    shown = _as_shown(session, month, source_id)
    unclosed = [result for result in shown if not result.closed]
    if not unclosed and any(result.since_closing for result in shown):
        raise NotAllowedError(
            f"{month} is closed, and has moved since. `potwatch restate {month} --reason why` records the new figures."
        )
    return _freeze(session, month, unclosed, reason, may_be_incomplete=set())


def restate_month(session: Session, month: Month, source_id: str | None, reason: str) -> list[AnyEvent]:
    """Close the sources that have moved again. One that was a deviation stays one while it is incomplete."""
    shown = _as_shown(session, month, source_id)
    moved = [result for result in shown if result.since_closing]
    if not moved:
        why = "has not moved since it was closed" if any(result.closed for result in shown) else "is not closed"
        raise NotAllowedError(f"{month} {why}, so there is nothing to restate.")
    return _freeze(session, month, moved, reason, {result.id for result in moved if result.deviation})


def close_as_deviation(session: Session, month: Month, source_id: str | None, reason: str) -> list[AnyEvent]:
    """Close or restate the sources whose data is incomplete, with their provisional figures."""
    unsettled = [result for result in _as_shown(session, month, source_id) if not result.closed or result.since_closing]
    short = [result for result in unsettled if _as_it_is_now(session, month, result).is_incomplete]
    if not short:
        raise NotAllowedError(
            f"{month} has no missing data that is still to be recorded, so it is no deviation. "
            "If it is open, close it as usual."
        )
    return _freeze(session, month, short, reason, {result.id for result in short})


def _as_shown(session: Session, month: Month, source_id: str | None) -> list[SourceMonth]:
    if session.settings.today() <= month.last_day:
        raise NotAllowedError(f"{month} cannot be closed before it is over. Close it from {(month + 1).first_day} on.")
    results = _checked_results(session, month)
    sources = [results.settings.source(source_id)] if source_id else results.settings.sources
    return [results.source_month(source, month) for source in sources]


def _as_it_is_now(session: Session, month: Month, shown: SourceMonth) -> SourceMonth:
    return _checked_results(session, month).evaluator.month(session.settings.source(shown.id), month)


def _checked_results(session: Session, month: Month) -> PlantResults:
    return session.checked_results(months_under(session.settings, month))


def _freeze(
    session: Session, month: Month, shown: list[SourceMonth], reason: str, may_be_incomplete: set[str]
) -> list[AnyEvent]:
    """Append a closing or a restatement for each of these sources, unless something keeps one of them open."""
    source_months = [_as_it_is_now(session, month, source_month) for source_month in shown]
    obstacles = []
    for result in source_months:
        obstacles += _obstacles(result, month, session.settings.units, result.id in may_be_incomplete)
    if obstacles:
        verb = "restated" if all(source_month.closed for source_month in shown) else "closed"
        ready = [result.id for result in source_months if result.can_be_closed and not shown[0].closed]
        obstacles += [
            f"  {name} can be closed by itself: {command('close', month, '--source', name)}" for name in ready
        ]
        raise NotAllowedError("\n".join([f"{month} cannot be {verb} yet:", *obstacles]))

    head = session.log.events[-1]
    events: list[AnyEvent] = []
    with session.transaction() as transaction:
        for before, result in zip(shown, source_months, strict=True):
            payload = (MonthRestated if before.closing else MonthClosed)(
                reason=reason,
                month=str(month),
                source=result.id,
                version=before.closing.version + 1 if before.closing else 1,
                result=stored_json(replace(result, deviation=result.is_incomplete)),
                head_hash=head.hash,
                settings_seq=session.log.state.settings[-1].seq,
                potwatch_version=__version__,
            )
            events.append(transaction.append(payload))
    return events


def _obstacles(result: SourceMonth, month: Month, units: Units, may_be_incomplete: bool) -> list[str]:
    """Return a line for each thing that keeps a month open, and then the commands that would settle them."""
    is_short = result.is_incomplete and not may_be_incomplete
    if not (is_short or result.is_held):
        return []
    findings = _findings_in_the_way(result, is_short=is_short)
    lines = [f"  {owner}: {in_units(found, units)}" for owner, found in findings]
    holds = {found.check: found.title for _, found in findings if found.holds}
    for check, title in holds.items():
        lines.append(f"  To waive “{title}”: {waive_command(check, month, result.id)}")
    if is_short:
        lines.append(f"  If what is missing cannot be had: {deviation_command(month, result.id)}")
    return lines


def _findings_in_the_way(result: SourceMonth, *, is_short: bool) -> list[tuple[str, Finding]]:
    """Return the open holds, and for a month that is short the missing data too, each with what it is about."""
    findings = [(result.id, found) for found in result.own_findings]
    for run in result.every_run:
        if run.status == "valid" or (run.status == "pending" and is_short):
            findings += [(f"{result.id}, run {run.id}", found) for found in run.findings]
    return [(owner, found) for owner, found in findings if found.holds or (found.waits and is_short)]


def sign_month(session: Session, month: Month, source_id: str | None, role: str, reason: str) -> AnyEvent:
    """Sign the closed version of a month, or of one source in it."""
    if role not in CAPACITIES:
        raise UsageError(f"One signs as {' or '.join(CAPACITIES)}, not as {role!r}.")
    results = session.results()
    source_id = source_id and results.settings.source(source_id).id
    signature = _signature(results, month, source_id, CAPACITIES[role], reason)
    earlier = [signed for signed in signatures(results.state, month, source_id) if source_id or not signed.source]
    with session.transaction() as transaction:
        if role == "official":
            _require_an_official(results.state, transaction.actor)
        if any(signed.by == transaction.actor and signed.role == CAPACITIES[role] for signed in earlier):
            raise NotAllowedError(f"{transaction.actor} has already signed this version as {CAPACITIES[role]}.")
        return transaction.append(signature)


def _signature(results: PlantResults, month: Month, source_id: str | None, role: str, reason: str) -> MonthSigned:
    """Return the signature of the version that stands. A month that is open, or has moved, cannot be signed."""
    covered = [result for result in results.month(month).sources if source_id in (None, result.id)]
    closing = last_closing(results.state, month, source_id)
    if closing is None or any(result.needs_closing for result in covered):
        advice = " A source that is closed can be signed by itself." if closing and not source_id else ""
        raise NotAllowedError(f"{month} can be signed once it is closed for {source_id or 'every source'}.{advice}")
    if any(result.since_closing for result in covered):
        raise NotAllowedError(f"{month} has moved since it was closed. Restate it, and then sign the new version.")
    if source_id and covered[0].closing:
        version = covered[0].closing.version
        return SourceMonthSigned(reason, str(month), role, version=version, closing=closing, source=source_id)
    return MonthSigned(reason, str(month), role, version=len(closed_versions(results, month)), closing=closing)


def _require_an_official(state: State, actor: str) -> None:
    """A plant that has named no official, and uses the command line alone, may sign with any name."""
    officials = [account.name for account in state.accounts.values() if account.is_official and not account.is_disabled]
    name = actor.removesuffix(SIGNED_IN)
    is_only_typed = name == actor
    if fold(name) in map(fold, officials) or (is_only_typed and not officials):
        return
    named = f"That is {listed(officials)}." if officials else "No one is named yet."
    raise NotAllowedError(
        f"{name} is not named as a responsible official. {named} An administrator names them under People."
    )
