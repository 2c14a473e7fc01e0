"""Works out a pattern from one example of the part of a text that is wanted."""

import re
from itertools import product

from pipeline.intake.layouts.patterns import part_of
from pipeline.intake.problems import quoted
from pipeline.intake.teaching.lesson import TeachingError
from pipeline.intake.words.vocabulary import month_number
from pipeline.settings.layout import MOST_WILDCARDS

_SEPARATOR = re.compile(r"[\W_]+")


def pattern_for(text: str, wanted: str, others: list[str], *, is_a_title: bool = False) -> str:
    """Return the pattern that cuts `wanted` out of a text, and fits most of the `others` of its column.

    A title's pattern keeps its words, so that it fits no other title.
    """
    text = " ".join(text.split())
    fitting = []
    for found in reversed(list(re.finditer(re.escape(" ".join(wanted.split())), text, re.IGNORECASE))):
        befores = _ways(text[: found.start()], is_before=True)
        afters = _ways(text[found.end() :], is_before=False)
        patterns = [f"{before}{{}}{after}" for before, after in product(befores, afters)]
        fitting += [
            pattern
            for pattern in patterns
            if pattern.count("*") <= MOST_WILDCARDS and part_of(pattern, text) == found[0]
        ]
    if not fitting:
        raise TeachingError(f"{quoted(wanted)} is no part of {quoted(text)}. Type the part exactly as it stands there.")

    def merit(pattern: str) -> tuple[int, int, int]:
        fits = sum(part_of(pattern, other) is not None for other in others)
        digits = sum(character.isdigit() for character in pattern)
        return fits, -digits, len(pattern) if is_a_title else -len(pattern)

    return max(fitting, key=merit)


def _ways(context: str, *, is_before: bool) -> list[str]:
    """Return the ways to write what stands on one side of the wanted part, from the most general."""
    if not context:
        return [""]
    separators = _SEPARATOR.findall(context)
    nearest = context[-1] if is_before else context[0]
    ways = [f"*{nearest}" if is_before else f"{nearest}*"]
    if separators:
        ways.append(re.sub(r"[^\W_]+", "*", context))
    lasting = re.sub(r"[^\W\d_]+", lambda word: "0" if month_number(word[0]) else word[0], context)
    ways.append(re.sub(r"\d(?:[\d\W]*\d)?", "*", lasting))
    return ways
