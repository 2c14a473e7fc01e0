"""What a report's conclusion covers, so that no one takes it for the whole of a rule."""

from datetime import date

from pipeline.rules.limits import RULES
from pipeline.rules.pollutants import FLUORIDE, NEVER_COVERED, POLLUTANTS, pollutant_named
from pipeline.settings.plant import Settings


def coverage(settings: Settings, day: date) -> str:
    covered, omitted, subparts = dict[str, list[str]](), dict[str, list[str]](), set[str]()
    for source in settings.sources:
        listed, in_force = (FLUORIDE, *source.on(day).pollutants), source.limit_on(day)
        rule = in_force.rule if in_force else ""
        subparts |= {RULES[rule].subpart} if rule in RULES else set()
        for name in dict.fromkeys([*listed, *(name for name, each in POLLUTANTS.items() if rule in each.limits)]):
            (covered if name in listed else omitted).setdefault(name, []).append(source.id)

    def named(by_pollutant: dict[str, list[str]]) -> str:
        return "; ".join(f"{pollutant_named(name).name} ({', '.join(ids)})" for name, ids in by_pollutant.items())

    sentences = [f"This covers {named(covered)}."] * bool(covered) + [f"It does not cover {named(omitted)}."] * bool(
        omitted
    )
    return " ".join(
        sentences + [f"Of Subpart {each}, potwatch never covers {NEVER_COVERED[each]}." for each in sorted(subparts)]
    )
