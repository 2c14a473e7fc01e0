"""Says what a report's conclusion covers, so that no one takes it for the whole of a rule."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from pipeline.rules.limits import RULES
from pipeline.rules.pollutants import FLUORIDE, NEVER_COVERED, POLLUTANTS, pollutant_named
from pipeline.settings.source import Source


def coverage(sources: Iterable[Source], day: date) -> str:
    covered: dict[str, list[str]] = defaultdict(list)
    omitted: dict[str, list[str]] = defaultdict(list)
    subparts = set()
    for source in sources:
        listed = dict.fromkeys([FLUORIDE, *source.on(day).pollutants])
        for name in listed:
            covered[name].append(source.id)
        in_force = source.limit_on(day)
        if in_force and in_force.rule in RULES:
            subparts.add(RULES[in_force.rule].subpart)
            for name, pollutant in POLLUTANTS.items():
                if in_force.rule in pollutant.limits and name not in listed:
                    omitted[name].append(source.id)

    sentences = []
    if covered:
        sentences.append(f"This covers {_named(covered)}.")
    if omitted:
        sentences.append(f"It does not cover {_named(omitted)}.")
    for subpart in sorted(subparts):
        sentences.append(f"Of Subpart {subpart}, potwatch never covers {NEVER_COVERED[subpart]}.")
    return " ".join(sentences)


def _named(sources_by_pollutant: dict[str, list[str]]) -> str:
    return "; ".join(f"{pollutant_named(name).name} ({', '.join(ids)})" for name, ids in sources_by_pollutant.items())
