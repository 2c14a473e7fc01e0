"""Gathers findings by their cause, so that a page or a report gives each cause one row."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from pipeline.base.text import listed
from pipeline.evaluation.outcomes import SourceMonth
from pipeline.methods.display import Units
from pipeline.results.wording import all_findings, in_units
from pipeline.rules.checks import CHECKS
from pipeline.rules.findings import Finding, Waiver

DORMANT = "dormant"  # a hold on a run that does not count, which asks for no decision
MOST_OWNERS_NAMED = 12


@dataclass
class Cause:
    """One check's findings that stand alike. `standing` is their severity, `waived` or `dormant`."""

    standing: str
    title: str
    citation: str
    owners: dict[str, list[str]] = field(default_factory=dict)  # the runs or limits, by what is said of them
    advice: str = ""
    quotes_a_person: bool = False  # its statements hold someone's reason, which is never reworded
    waivers: list[Waiver] = field(default_factory=list)

    @property
    def lines(self) -> list[str]:
        """Return each different statement, led by the runs of which it is true."""
        lines = []
        for statement, owners in self.owners.items():
            named = listed(filter(None, owners), MOST_OWNERS_NAMED)
            lines.append(f"{named}: {statement}" if named else statement)
        return lines

    def add(self, owner: str, finding: Finding, units: Units) -> None:
        statement = in_units(finding, units, with_advice=False)
        owners = self.owners.setdefault(statement, [])
        if owner not in owners:
            owners.append(owner)
        self.quotes_a_person = "{reason}" in CHECKS[finding.check].statement
        message = in_units(finding, units)
        if finding.open and not self.advice and message.startswith(statement):
            self.advice = message.removeprefix(statement).strip()
        decisions = [(waiver.by, waiver.at, waiver.reason) for waiver in self.waivers]
        waiver = finding.waiver
        if waiver and (waiver.by, waiver.at, waiver.reason) not in decisions:
            self.waivers.append(waiver)


def causes_of(found: Iterable[tuple[str, Finding]], units: Units, not_counted: Iterable[str] = ()) -> list[Cause]:
    """Return the causes of some findings, each given with its owner. `not_counted` are runs that do not count."""
    not_counted = set(not_counted)
    causes: dict[tuple[str, str], Cause] = {}
    for owner, finding in found:
        standing: str = "waived" if finding.waiver else finding.severity
        if finding.holds and owner in not_counted:
            standing = DORMANT
        cause = causes.setdefault((finding.check, standing), Cause(standing, finding.title, finding.citation))
        cause.add(owner, finding, units)
    return list(causes.values())


def causes_in_month(result: SourceMonth, units: Units) -> list[Cause]:
    not_counted = [run.id for run in (*result.runs, *result.stack_runs) if run.status != "valid"]
    return causes_of(all_findings(result), units, not_counted)
