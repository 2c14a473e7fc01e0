"""Finds the unit that a cell, a header or a title states, however it is worded."""

import re
from functools import lru_cache

from pipeline.intake.values.spelling import ANY_UNIT, FAMILIES, squash
from pipeline.intake.words.vocabulary import terms_in, vocabulary, words_in

LONGEST_UNIT_WORDS = 8
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_NUMBER_AND_REST = re.compile(r"([<>≤≥±+−-]? ?[\d.,]*\d) *([^\d\s.,:/-].*)")
# These are units only where nothing else stands with them, or in brackets. In a header they are more often words.
_ALSO_WORDS = {"in", "f", "c", "k", "g", "l", "m", "s", "h", "min", "st", "mt", "mb", "ms", "pa", "bar", "sec", "ft"}
_ALSO_WORDS |= {"kn", "kt", "hr", "hours", "minutes", "cf"}
_SUITED_UNITS = {
    "temperature": {"f", "c", "k"},
    "volume": {"cf", "l"},
    "reading": {"cf", "l"},
    "meter": {"cf"},
    "barometer": {"mb", "pa"},
    "downtime": {"min", "minutes", "h", "hr", "hours"},
    "metal": {"mt", "st"},
}


@lru_cache(maxsize=2**14)
def as_unit(text: str) -> str:
    """Return the known spelling of a text that is only a unit, such as `kgpertonne` for `kg F / tonne Al`; else ''."""
    if len(text) > 60:
        return ""
    text = re.sub(r'(?:"|”|″|\'\')\s*(?=[HhWw])', "in ", text)
    text = re.sub(r"(?i)\b(kg|lbs?|g) F[tgp]\b", r"\1", text)  # total, gaseous or particulate fluoride, and not feet
    if squash(text) in ANY_UNIT:
        return squash(text)
    known = vocabulary()
    words = words_in(text.replace("/", " per ").replace("%", " pct "))
    words = tuple(word if word == "d" and "per" not in words[-2:-1] else known.units.get(word, word) for word in words)
    if "".join(words) in ANY_UNIT:
        return "".join(words)
    first = next((position for position, word in enumerate(words) if word not in known.beside_a_unit), len(words))
    if set(words[:first]) - {"in", "en"}:
        return ""
    bare = "".join(word for word in words if word not in known.beside_a_unit)
    return bare if bare in ANY_UNIT else ""


@lru_cache(maxsize=2**14)
def split_unit(label: str) -> tuple[str, str]:
    """Return a header or a label without its unit, and that unit as it is written, or '' if it states none."""
    label = label.strip(" :\u00a0")
    for brackets in reversed(list(_BRACKETS.finditer(label))):
        for written in (brackets[1], *re.split(r"[,;@]|(?<=[a-z]{4}) (?:in|en) (?=\S+/)", brackets[1])):
            if as_unit(written):
                return label.replace(brackets[0], " ").strip(" :,"), written.strip()
    if "%" in label and not re.search(r"\d ?%", label):
        return label.replace("%", " ").strip(), "%"
    starts = [found.end() for found in re.finditer(r"[\s,_]+", label)]
    for start in starts[-LONGEST_UNIT_WORDS:]:
        name = label[:start].strip(" ,_-–")
        written = label[start:]
        is_a_unit = _is_unmistakable(written) or _suits(name, as_unit(written))
        if written.count(")") > written.count("("):  # it is part of a remark, as in `(at 34 kPa)`
            continue
        if is_a_unit and not re.search(r"(?i)(\b0+s?|x ?10+|\bper|\bpar|/)$", name):
            return name, written
    return label, ""


def in_brackets(label: str) -> str:
    """Return what stands in brackets at the end of a header, which may be a unit that potwatch does not know."""
    found = re.search(rf"{_BRACKETS.pattern}\W*$", label)
    return found[1].strip() if found else ""


def split_number(text: str) -> tuple[str, str]:
    """Return `16.3 m³` as its number and its unit. Any other text comes back whole, with ''."""
    found = _NUMBER_AND_REST.fullmatch(text)
    if found and as_unit(found[2]):
        return found[1], found[2]
    return text, ""


def units_in(phrase: str) -> list[str]:
    """Return each unit that a title or a remark mentions, as it is written there."""
    found = []
    for clause in re.split(r"[,;:()\[\]=]|\. |\.$| [-–] ", phrase[:400]):
        words = clause.split()
        position = 0
        while position < len(words):
            ends = range(min(position + LONGEST_UNIT_WORDS, len(words)), position, -1)
            end = next((end for end in ends if _is_unmistakable(" ".join(words[position:end]))), None)
            if end:
                found.append(" ".join(words[position:end]))
            position = end or position + 1
    return found


def is_of(family: str, unit: str) -> bool:
    """Return whether a unit, as written, measures what the columns with the suffix `family` hold."""
    return as_unit(unit) in FAMILIES[family]


def _suits(name: str, unit: str) -> bool:
    """Return whether a unit that is also a word is the one that a name calls for, as in `Meter temp F`."""
    return any(unit in units for term, units in _SUITED_UNITS.items() if term in terms_in(name))


def _is_unmistakable(written: str) -> bool:
    unit = as_unit(written)
    return bool(unit) and (unit not in _ALSO_WORDS or bool(re.match(r"(?i)[°º]|deg", written)))
