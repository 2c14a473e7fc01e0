"""Works a figure out again with each doubt taken the other way, and holds it if a verdict gets worse."""

from collections.abc import Iterator
from dataclasses import replace

from pipeline.base.text import listed
from pipeline.evaluation.determinations.doubts import Doubt, earlier_settings_doubt
from pipeline.evaluation.determinations.evidence import evidence_for, nothing_to_judge
from pipeline.evaluation.determinations.figures import figure_of, past_result_for
from pipeline.evaluation.determinations.obligation import Obligation
from pipeline.evaluation.determinations.obligations import obligations_for, obligations_of
from pipeline.evaluation.determinations.scenarios import (
    Scenario,
    everything_left_out,
    scenarios_to_try,
    under_earlier_settings,
)
from pipeline.evaluation.determinations.viewpoints import Viewpoint
from pipeline.rules.findings import Finding, Said, finding
from pipeline.rules.limits import BEST_TO_WORST, Verdict, is_worse
from pipeline.rules.pollutants import FLUORIDE, short_name
from pipeline.settings.bearing import differences


def doubts_of(viewpoint: Viewpoint, obligation: Obligation) -> tuple[list[Doubt], Scenario]:
    """Return the doubts of every month that an obligation uses, and those of them that reach the whole period.

    An edit of the settings reaches the whole period if it came after the period's first run.
    """
    doubts: dict[Doubt, None] = {}
    throughout: set[Doubt] = set()
    for months in evidence_for(viewpoint, obligation):
        first_with_runs = next((facts for facts in months if facts.roof_runs), None)
        for facts in months:
            for doubt in viewpoint.doubts(facts):
                doubts[doubt] = None
                if doubt.kind == "earlier" and (facts is first_with_runs or not facts.takes_roof_runs):
                    throughout.add(doubt)
    return list(doubts), frozenset(throughout)


def holds_from_doubts(viewpoint: Viewpoint, obligation: Obligation, verdict: Verdict) -> list[Finding]:
    """Return, for each check, a hold for the first scenario that makes the verdict worse."""
    doubts, throughout = doubts_of(viewpoint, obligation)
    holds: dict[str, Finding] = {}
    past_result = _past_result(viewpoint, obligation) if doubts else None
    if past_result is not None and obligation.limit:
        verdict = obligation.limit.verdict(past_result, rounded=obligation.is_rounded)

    def try_scenario(check: str, scenario: Scenario) -> None:
        tried = replace(viewpoint, scenario=scenario, throughout=scenario & throughout)
        again = _found_again(tried, obligation)
        hold = _hold_if_worse(tried, again, verdict, check) if again else None
        if hold:
            holds[check] = hold

    for check, scenario in scenarios_to_try(doubts):
        if check not in holds:
            try_scenario(check, scenario)
    everything = everything_left_out(doubts)
    if everything and not holds.keys() & {"month.voided_run", "month.left_out"}:
        try_scenario("month.left_out", everything)
    return list(holds.values())


def holds_for_removed_limits(viewpoint: Viewpoint, main: Obligation) -> Iterator[Finding]:
    """Yield a hold for each limit that an edit has taken away, if the figure would be over it.

    The hold stands on the main obligation of the limit's pollutant, or on fluoride's if that is no longer listed.
    """
    source_id = main.subject_id
    period = main.period.reported_in
    versions = viewpoint.store.context.other_settings_of(source_id)
    if not versions:
        return
    present = {obligation.key for obligation in obligations_of(viewpoint, source_id, period)}
    held = set()
    for version in versions:
        earlier = earlier_settings_doubt(version)
        then = replace(viewpoint, scenario=frozenset([earlier]), throughout=frozenset([earlier]))
        for removed in obligations_of(then, source_id, period):
            heir = removed.pollutant if (removed.pollutant, "") in present else FLUORIDE
            if removed.key in present or removed.key in held or heir != main.pollutant:
                continue
            hold = _hold_for_a_removed_limit(viewpoint, removed, earlier)
            if hold:
                held.add(removed.key)
                yield hold


def _hold_for_a_removed_limit(viewpoint: Viewpoint, removed: Obligation, earlier: Doubt) -> Finding | None:
    doubts, throughout = doubts_of(viewpoint, removed)
    if earlier not in doubts:
        return None  # the limit was gone before the runs were recorded
    for scenario in under_earlier_settings(earlier, doubts):
        tried = replace(viewpoint, scenario=scenario, throughout=scenario & throughout)
        hold = _hold_if_worse(tried, removed, "complies", "month.settings_changed")
        if hold:
            return hold
    return None


def doubt_finding(
    check: str, scenario: Scenario, limit_name: str, figure: float, unit: str, edits: str = ""
) -> Finding:
    doubts = sorted(scenario)
    words = listed(doubt.words for doubt in doubts)
    facts: dict[str, object] = {"what": Said(words + edits), "unit": Said(unit), "limit": Said(f"“{limit_name}”")}
    if check == "month.voided_run":
        facts["runs"] = [doubt.of for doubt in doubts]
    elif check != "month.sensitive":
        facts["of"] = [doubt.of for doubt in doubts]
    return finding(check, total=figure, **facts)


def _found_again(tried: Viewpoint, obligation: Obligation) -> Obligation | None:
    """Return the same obligation as a scenario has it, which may be with another limit, period or schedule."""
    is_of_a_group = obligation.subject_id not in obligation.source_ids
    source_id = obligation.source_ids[0] if is_of_a_group else obligation.subject_id
    again = obligations_for(tried, source_id, obligation.pollutant, obligation.period.reported_in)
    return next((answer for answer in again if answer.key == obligation.key), None)


def _hold_if_worse(tried: Viewpoint, obligation: Obligation, verdict: Verdict, check: str) -> Finding | None:
    figure = figure_judged(tried, obligation)
    if figure is None or obligation.limit is None:
        return None
    # A period that has nothing to judge shows no excess, so it stands with one that complies.
    shown = verdict if verdict in BEST_TO_WORST else "complies"
    if not is_worse(obligation.limit.verdict(figure, rounded=obligation.is_rounded), shown):
        return None
    limit_name = obligation.limit.name
    if obligation.pollutant != FLUORIDE:
        limit_name += f", for {short_name(obligation.pollutant)}"
    edits = _words_for_edits(tried, obligation) if check == "month.settings_changed" else ""
    return doubt_finding(check, tried.scenario, limit_name, figure, obligation.unit, edits)


def figure_judged(tried: Viewpoint, obligation: Obligation) -> float | None:
    """Return the figure that a scenario holds against the limit, even if it is provisional."""
    if obligation.period.averaging == "each_month":
        return None  # its months are tried by themselves
    evidence = evidence_for(tried, obligation)
    if nothing_to_judge(obligation, evidence):
        return _past_result(tried, obligation)
    figure = figure_of(tried.context(obligation.pollutant).working(), obligation, evidence)
    return figure.roof if figure.value is None else figure.value  # the stacks can only add to the roof


def _past_result(viewpoint: Viewpoint, obligation: Obligation) -> float | None:
    """Return the result that the plant reported for a month. The half-year lists it if it is over the limit."""
    if not obligation.is_one_month:
        return None
    return past_result_for(obligation, evidence_for(viewpoint, obligation)[0][0])


def _words_for_edits(tried: Viewpoint, obligation: Obligation) -> str:
    present = tried.store.context.plant_settings
    keys: set[str] = set()
    for source_id in obligation.source_ids:
        for month in obligation.period.months:
            keys.update(differences(tried.settings, present, source_id, month, obligation.pollutant))
    return f", before the edit of {listed(sorted(keys))},"
