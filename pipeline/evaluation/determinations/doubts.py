"""The doubts about a month: what was left out of its figure, or taken leniently, and how to take each the other way."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, Literal, NamedTuple

from pipeline.base.periods import Month
from pipeline.base.text import fold, match_id
from pipeline.evaluation.context import Context
from pipeline.evaluation.determinations.gathering import Tally
from pipeline.evaluation.outcomes import Run
from pipeline.evaluation.runs.survey import Survey
from pipeline.events.decisions import SensorExcluded
from pipeline.events.facts import Key
from pipeline.log.state import Fact, Retraction, State
from pipeline.settings.bearing import differences
from pipeline.settings.load import parse_settings
from pipeline.settings.plant import Settings

Kind = Literal["voided", "invalid", "excluded", "retracted", "lenient", "earlier", "moved"]
STRICT = {
    "flow_basis": ("standard", "standard flow"),
    "non_detect": ("limit", "non-detects at their limit"),
    "rounding": ("none", "no rounding"),
}
_NEAR_MONTHS = 2  # how far from its date a day's tonnage or a calibration can reach a roof run


class Doubt(NamedTuple):
    kind: Kind
    of: str  # a run's id, an event's number, a key of the settings or a month
    words: str


Way = frozenset[Doubt]  # the doubts that are taken the other way together


def ways(doubts: Sequence[Doubt]) -> Iterator[tuple[str, Way]]:
    """Each way to try, with the check that it raises. Opposite doubts can cancel, so each is also tried alone."""

    def of(*kinds: Kind) -> list[Doubt]:
        return [doubt for doubt in doubts if doubt.kind in kinds]

    def together_and_alone(own: list[Doubt]) -> list[Way]:
        return [frozenset(own)] * (len(own) > 1) + [frozenset([doubt]) for doubt in own]

    yield from (("month.voided_run", way) for way in together_and_alone(of("voided")))
    for kind in ("invalid", "excluded", "retracted"):
        yield from (("month.left_out", way) for way in together_and_alone(of(kind)))
    lenient = of("lenient")
    for count in range(len(lenient), 0, -1):
        yield from (("month.sensitive", frozenset(some)) for some in combinations(lenient, count))
    yield from (("month.settings_changed", frozenset([doubt])) for doubt in of("earlier"))
    yield from (("month.moved", way) for way in together_and_alone(of("moved")))


def everything_left_out(doubts: Sequence[Doubt]) -> Way | None:
    """For doubts of several kinds, of which no one kind decides alone."""
    own = [doubt for doubt in doubts if doubt.kind in ("voided", "invalid", "excluded", "retracted")]
    return frozenset(own) if len({doubt.kind for doubt in own}) > 1 else None


def doubts_about(survey: Survey, tally: Tally) -> list[Doubt]:
    context, runs = survey.context, (*tally.runs, *tally.stacks.passed_over)
    found = [
        Doubt("voided" if fold(run.id) in context.state.voided else "invalid", run.id, f"run {run.id}")
        for run in runs
        if run.status == "invalid" and run.has_a_figure
    ]
    found += [
        Doubt("excluded", str(event.seq), f"the readings of {event.payload.sensor} excluded in event {event.seq}")
        for event in context.state.decided(SensorExcluded)
        if event.seq in tally.events
    ]
    found += [
        Doubt("retracted", str(each.event.seq), f"what was taken back of {context.state.file_names[each.sha256]}")
        for each in context.state.retractions
        if _reaches(context, each, tally)
    ]
    return [*found, *_lenient(context, tally), *_earlier(survey, tally)]


def _lenient(context: Context, tally: Tally) -> list[Doubt]:
    source, runs = context.settings.source(tally.source.id), [each.run for each in tally.counted]
    versions = [(source.on(run.start.date()), run) for run in runs if run.method == "14A"]
    keys = ["rounding"] * (tally.source.rounding != "none")
    if any(v.non_detect != "limit" and any(f.check == "lab.non_detect" for f in run.findings) for v, run in versions):
        keys.append("non_detect")
    actual = [run for version, run in versions if version.flow_basis == "actual"]
    if actual and (keys or any(map(_standard_flow_is_higher, actual))):
        keys.append("flow_basis")
    return [Doubt("lenient", key, words) for key, (_, words) in STRICT.items() if key in keys]


def _standard_flow_is_higher(run: Run) -> bool:
    """Seldom, since a roof is warm."""
    flows = {(step.symbol, step.scope): step.value for step in run.detail.steps if step.symbol in ("Qa", "Qsd")}
    return any(flow > flows["Qa", room] for (_, room), flow in flows.items())


def _earlier(survey: Survey, tally: Tally) -> Iterator[Doubt]:
    """The different settings that were in force at some time since the month's first run was recorded."""
    context, source, month = survey.context, tally.source, tally.month
    recorded = [sheet.fact.origin.seq for run in survey.field_runs(source, month) for sheet in run.sheets]
    first_seq = tally.stacks.first_recorded_seq if source.measured == "stacks" else min(recorded, default=None)
    first_seq = first_seq if tally.whole is None else min(tally.events)
    events, seen = context.state.settings, list[dict[str, Any]]()
    for event in events[bisect_left(events, first_seq, key=lambda event: event.seq) - 1 :] if first_seq else ():
        then = parse_settings(event.payload.text)
        edited = (
            differences(then, context.settings, source.id, month, source.pollutant)
            if then.find_source(source.id)
            else {}
        )
        if edited and edited not in seen:
            seen.append(edited)
            yield Doubt("earlier", str(event.seq), f"plant.toml as it was in event {event.seq}")


def _unreplaced(state: State, retraction: Retraction) -> dict[tuple[str, Key], Fact]:
    """Those for which no later row stands. An older row that has come back into force replaces nothing."""
    return {
        (kind, key): fact
        for (kind, key), fact in retraction.facts.items()
        if key not in state.facts[kind] or state.facts[kind][key][-1].seq < fact.seq
    }


def _reaches(context: Context, retraction: Retraction, tally: Tally) -> bool:
    month, runs = tally.month, (*tally.runs, *tally.stacks.shown)
    if any(b.overlaps(run.start.timestamp(), run.end.timestamp()) for b in retraction.blocks for run in tally.runs):
        return True
    ids = [run.id for run in runs]
    for fact in _unreplaced(context.state, retraction).values():
        values = fact.values
        if fold(values.get("source", tally.source.id)) != fold(tally.source.id):
            continue
        if day := values.get("date") or values.get("start") or values.get("month") or values.get("timestamp"):
            dated = Month.parse(day[:7])
            if dated - _NEAR_MONTHS <= month and (values.get("device") or month <= dated + _NEAR_MONTHS):
                return True
        elif match_id(values.get("run_id", ""), ids):
            return True
    return False


def numbers(way: Way, kind: Kind) -> set[int]:
    return {int(doubt.of) for doubt in way if doubt.kind == kind}


def settings_under(context: Context, way: Way) -> Settings:
    earlier = numbers(way, "earlier")
    texts = [event.payload.text for event in context.state.settings if event.seq in earlier]
    return parse_settings(texts[0]).for_pollutant(context.pollutant) if texts else context.settings


def context_under(context: Context, way: Way) -> Context:
    state, lifted, restored = context.state, numbers(way, "excluded"), numbers(way, "retracted")
    if lifted:
        state = replace(state, decisions={seq: event for seq, event in state.decisions.items() if seq not in lifted})
    if restored:
        facts = defaultdict(dict, {kind: dict(by_key) for kind, by_key in state.facts.items()})
        blocks = defaultdict(list, {sensor: list(own) for sensor, own in state.blocks.items()})
        for retraction in (each for each in state.retractions if each.event.seq in restored):
            for (kind, key), fact in _unreplaced(state, retraction).items():
                facts[kind][key] = [fact]
            for block in retraction.blocks:
                blocks[fold(block.sensor)].append(block)
        state = replace(state, facts=facts, blocks=blocks)
    overrides = {doubt.of: STRICT[doubt.of][0] for doubt in way if doubt.kind == "lenient"}
    tried = Context(
        settings_under(context, way),
        state,
        context.windows.over(state),
        context.judge.trusting(),
        overrides,
        context.pollutant,
    )
    if not restored:
        tried.rows = context.rows
    return tried
