"""The points on which the rules are silent, and which of them touched a month's figures."""

from collections.abc import Sequence

from pipeline.evaluation.outcomes import Run
from pipeline.rules.findings import Finding
from pipeline.settings.source import Source

_BY_CHECK = {
    "run.month_end": "A run belongs to the month in which it starts, in plant time.",
    "leak.rate": "The allowed leak is the lesser of 0.02 cfm and 4% of the cassette's or train's own sampling rate.",
    "cassette.lost": "A lost cassette is left out together with its share of the metered volume.",
    "velocity.reverse": "A negative velocity is reverse flow, and stays in the mean.",
    "meter.drift": "Where the meter's next calibration differs by more than 5%, the smaller factor applies.",
    "calibration.lapsed": "Method 14's calibration schedule, with its fall to three months, applies to Method 14A too.",
    "primary.stale": "A device with no run in the test period carries forward the runs of its last test month.",
    "stack.disagrees": "Where field sheets and a contractor's figure differ, the figure from the field sheets is used.",
}
_NON_DETECT = {"limit": "at its detection limit", "half": "at half its detection limit", "zero": "as zero"}
_FLOW = {
    "standard": "Roof flow is corrected to dry standard conditions, as Method 14A §6.1.2 and §6.1.3 intend.",
    "actual": "Roof flow is the actual flow, as Eq. 14A-5 is printed, with no correction to standard conditions.",
}
_ROUNDING = {
    "none": "The total is compared with the limit unrounded.",
    "limit_digits": "The total is rounded, half to even, to the digits of the limit before it is compared.",
}


def interpretations_applied(
    source: Source, runs: Sequence[Run], stack_runs: Sequence[Run], own_findings: Sequence[Finding]
) -> tuple[str, ...]:
    findings = [*own_findings, *(finding for run in (*runs, *stack_runs) for finding in run.findings)]
    checks = {finding.check for finding in findings}
    decisions = [_ROUNDING[source.rounding]]
    if any(run.method == "14A" for run in runs):
        decisions.append(_FLOW[source.flow_basis or "standard"])
    if "lab.non_detect" in checks:
        decisions.append(f"A non-detect counts {_NON_DETECT[source.non_detect]}.")
    if "readings.gap" in checks:
        decisions.append(
            f"A sensor is usable from {source.min_coverage_pct:g}% coverage, and the roof's mean is the mean of the "
            "usable sensors' own means. Missing readings, and zeros for six hours or more, are left out."
        )
    if runs and not all(room.sampled for room in source.roofs):
        decisions.append(
            "An unsampled room takes the sampled rooms' mean concentration, and their air if it has no sensors."
        )
    if any(finding.severity == "hold" for finding in findings):
        decisions.append(
            "A run of doubtful quality is held for a person's decision, and is never dropped automatically."
        )
    return (*decisions, *(text for check, text in _BY_CHECK.items() if check in checks))
