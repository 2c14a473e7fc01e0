"""Finds the pollutant that a tab's name or a title states for a sheet that has no column for it."""

import re

from pipeline.intake.heading import TAB, Heading
from pipeline.intake.sheets.headers import SheetColumns, everywhere
from pipeline.intake.values.spelling import squash
from pipeline.intake.words.vocabulary import POLLUTANT_TERMS, phrases_in
from pipeline.rules.pollutants import FLUORIDE
from pipeline.settings.plant import Settings

_TIME_OF_DAY = re.compile(r"(?i)\d ?p\.?m\b")
# These are a pollutant only in such a place: a company is a Co. too, and a team has a lead.
_ONLY_BEFORE_A_TEST = re.compile(r"\b(CO|(?i:lead|pb)) +(?i:stack|emission|test|result)")
_ASK_FOR_A_COLUMN = "Add a column `pollutant` that says which one each row is of"


def place_the_pollutant(matched: SheetColumns, heading: Heading, settings: Settings) -> None:
    """Give every row the pollutant that the tab or a title names. Fluoride is assumed only where none names another."""
    if not matched.kind.column("pollutant") or matched.has("pollutant"):
        return
    headers_say_fluoride = any("fluorid" in squash(header) for header in matched.header.cells)
    places = [(heading.sheet or "", TAB)]
    if not headers_say_fluoride:
        places += [
            (" ".join(filter(None, row.cells)), f"the title in line {row.line}") for row in reversed(heading.above)
        ]
    for text, where in places:
        named = _pollutants_in(text, settings)
        other = None if named or headers_say_fluoride else _another_pollutant_in(text)
        if other:
            matched.problems.append((where, f"names {other}, which is not among the plant's pollutants"))
            return
        if not named:
            continue
        if len(named) > 1 and not headers_say_fluoride:
            matched.problems.append((where, f"names several pollutants. {_ASK_FOR_A_COLUMN}"))
        elif FLUORIDE not in named and headers_say_fluoride:
            matched.problems.append(
                (where, f"names {min(named).upper()}, and a header names fluoride. {_ASK_FOR_A_COLUMN}")
            )
        elif FLUORIDE not in named:
            matched.placed["pollutant"].append(everywhere(min(named), where))
        return


def _pollutants_in(text: str, settings: Settings) -> set[str]:
    text = _TIME_OF_DAY.sub("", text)
    terms = {term for _, terms in phrases_in(text) for term in terms & POLLUTANT_TERMS} - {"other_analyte"}
    named = {FLUORIDE if term == "fluoride" else term for term in terms}
    named |= {name for name in settings.pollutants if re.search(rf"(?i)\b{re.escape(name)}\b", text)}
    if FLUORIDE in named and not re.search(r"(?i)\bpm\b|particulate matter", text):
        named.discard("pm")  # as in "particulate and gaseous fluoride"
    return named


def _another_pollutant_in(text: str) -> str | None:
    """Return the name of a pollutant that potwatch has no rules for, and that the plant does not list."""
    ambiguous = _ONLY_BEFORE_A_TEST.search(text)
    if ambiguous:
        return ambiguous[1]
    return next((" ".join(words) for words, terms in phrases_in(text) if "other_analyte" in terms), None)
