"""A closed month: its frozen figures, and what has moved since."""

from dataclasses import replace

from pipeline.base.text import canonical_json, fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.outcomes import Change, Closing, SourceMonth
from pipeline.events.event import Event
from pipeline.log.state import State
from pipeline.methods.units import settled
from pipeline.results.serial import from_stored_json
from pipeline.settings.load import parse_settings
from pipeline.settings.plant import Settings
from pipeline.settings.source import Source


def frozen(event: Event) -> SourceMonth:
    data = event.data
    closing = Closing(
        data["version"],
        event.seq,
        event.actor,
        event.at,
        data["reason"],
        data["head_hash"],
        data["settings_seq"],
        data["potwatch_version"],
    )
    return replace(from_stored_json(canonical_json(data["result"])), closed=True, closing=closing)


def with_closing(context: Context, source: Source, live: SourceMonth, event: Event) -> SourceMonth:
    closed = frozen(event)
    if _reported(live) == _reported(closed):
        return closed
    totals = (live.total_lb_per_ton, closed.total_lb_per_ton)
    difference = None if totals[0] is None or totals[1] is None else totals[0] - totals[1]
    causes = _causes(context.state, closed, live, event) + _settings_changes(context.state, source, event)
    return replace(
        closed, since_closing=Change(live.verdict, totals[0], difference, live.open_holds, tuple(sorted(set(causes))))
    )


def _reported(result: SourceMonth) -> list[object]:
    """What a report states. If any of it differs, the month has moved."""
    stated: list[object] = [result.verdict, result.open_holds, result.limit_lb_per_ton, result.total_lb_per_ton]
    stated += [result.roof_lb_per_ton, result.primary_lb_per_ton, result.production_tons_per_hour]
    for run in (*result.runs, *result.stack_runs):
        stated += [fold(run.id), run.status, run.lb_per_ton]
    for extra in result.extra_limits:
        stated += [extra.verdict, extra.limit, extra.figure]
    return [settled(value) if isinstance(value, float) else value for value in stated]


def _causes(state: State, closed: SourceMonth, live: SourceMonth, closing: Event) -> list[int]:
    """Later events that the month now rests on, and those that took away what it rested on."""
    gone = set(closed.detail.events) - set(live.detail.events)
    arrived = [seq for seq in live.detail.events if seq > closing.seq]
    retracted = [e.seq for e in state.retractions if e.seq > closing.seq and e.file_sha256 in closed.detail.files]
    return arrived + retracted + [event.seq for event in state.withdrawals if event.data["decision"] in gone]


def _settings_changes(state: State, source: Source, closing: Event) -> list[int]:
    def relevant(settings: Settings) -> object:
        own = [s.model_dump() for s in settings.sources if fold(s.id) == fold(source.id)]
        instruments = [i for i in settings.instruments if fold(i.source) == fold(source.id)]
        return own, instruments, settings.timezone, settings.standard_temperature_c

    since = [event for event in state.settings if event.seq >= closing.data["settings_seq"]]
    parts = [relevant(parse_settings(event.data["text"])) for event in since]
    return [event.seq for event, before, after in zip(since[1:], parts, parts[1:], strict=False) if before != after]
