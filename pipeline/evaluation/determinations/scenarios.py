"""A scenario is a set of doubts that are taken the other way together."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.determinations.doubts import STRICT_SETTINGS, Doubt, DoubtKind
from pipeline.log.state import State
from pipeline.settings.plant import Settings

Scenario = frozenset[Doubt]
_LEFT_OUT: tuple[DoubtKind, ...] = ("voided", "invalid", "excluded", "retracted")


def scenarios_to_try(doubts: Sequence[Doubt]) -> Iterator[tuple[str, Scenario]]:
    """Yield each scenario with the check that it raises if it makes a verdict worse."""
    for scenario in _together_and_alone(doubts, "voided"):
        yield "month.voided_run", scenario
    for kind in _LEFT_OUT[1:]:
        for scenario in _together_and_alone(doubts, kind):
            yield "month.left_out", scenario

    lenient = [doubt for doubt in doubts if doubt.kind == "lenient"]
    for count in range(len(lenient), 0, -1):
        for some in combinations(lenient, count):
            yield "month.sensitive", frozenset(some)

    for doubt in doubts:
        if doubt.kind == "earlier":
            for scenario in under_earlier_settings(doubt, doubts):
                yield "month.settings_changed", scenario
    for scenario in _together_and_alone(doubts, "moved"):
        yield "month.moved", scenario


def under_earlier_settings(earlier: Doubt, doubts: Sequence[Doubt]) -> list[Scenario]:
    """Return earlier settings alone, and then with what a person took out, since it may take both to hide an excess."""
    taken_out = [doubt for doubt in doubts if doubt.kind in ("voided", "excluded", "retracted")]
    alone = frozenset([earlier])
    return [alone, alone.union(taken_out)] if taken_out else [alone]


def _together_and_alone(doubts: Sequence[Doubt], kind: DoubtKind) -> list[Scenario]:
    """Return all the doubts of one kind together, and then each alone, since two doubts can cancel each other."""
    of_the_kind = [doubt for doubt in doubts if doubt.kind == kind]
    singles = [frozenset([doubt]) for doubt in of_the_kind]
    if len(of_the_kind) > 1:
        return [frozenset(of_the_kind), *singles]
    return singles


def everything_left_out(doubts: Sequence[Doubt]) -> Scenario | None:
    """Return one scenario for doubts of several kinds, since it may be that no one kind decides alone."""
    left_out = [doubt for doubt in doubts if doubt.kind in _LEFT_OUT]
    kinds = {doubt.kind for doubt in left_out}
    return frozenset(left_out) if len(kinds) > 1 else None


def event_numbers(scenario: Scenario, kind: DoubtKind) -> set[int]:
    return {int(doubt.of) for doubt in scenario if doubt.kind == kind}


def settings_in(context: Context, scenario: Scenario) -> Settings:
    """Return the earlier settings that a scenario names, or else today's."""
    earlier = event_numbers(scenario, "earlier")
    return context.settings_history.recorded_in(min(earlier)) if earlier else context.plant_settings


def context_in(context: Context, scenario: Scenario) -> Context:
    """Return the settings and the facts as a scenario has them."""
    lifted = event_numbers(scenario, "excluded")
    restored = event_numbers(scenario, "retracted")
    state = context.state
    if lifted or restored:
        state = state.changed(lambda plain: with_retractions_undone(_without_decisions(plain, lifted), restored))
    reads_other_windows = lifted or restored or event_numbers(scenario, "earlier")
    tried = Context(
        settings=settings_in(context, scenario),
        state=state,
        windows=context.windows.over(state) if reads_other_windows else context.windows,
        judge=context.judge.trusting(),
        overrides={doubt.of: STRICT_SETTINGS[doubt.of][0] for doubt in scenario if doubt.kind == "lenient"},
        pollutant=context.pollutant,
    )
    tried.settings_history = context.settings_history
    if not restored:
        tried.rows = context.rows
    return tried


def _without_decisions(state: State, seqs: set[int]) -> State:
    return replace(state, decisions={seq: event for seq, event in state.decisions.items() if seq not in seqs})


def with_retractions_undone(state: State, retraction_seqs: set[int]) -> State:
    """Return the state with the readings of some retractions, and their rows that nothing has replaced."""
    undone = state.copy()
    for retraction in state.retractions:
        if retraction.event.seq in retraction_seqs:
            for (kind, key), fact in state.unreplaced(retraction).items():
                undone.facts[kind][key] = [fact]
            for block in retraction.blocks:
                undone.blocks[fold(block.sensor)].append(block)
    return undone
