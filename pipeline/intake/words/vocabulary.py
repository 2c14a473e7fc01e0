"""Turns a form's words into terms. `Baro. Press.` and `Pression atmosphérique` both give `barometer` and `pressure`."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path

Terms = frozenset[str]
Phrase = tuple[str, ...]

LONGEST_PHRASE_WORDS = 4
SHORTEST_MISSPELLING_LETTERS = 7  # a shorter word with one wrong letter is too often another word
MOST_CHARACTERS = 400
_SYMBOLS = str.maketrans({"#": " no ", "Δ": " delta ", "∆": " delta ", "μ": "u", "γ": " gamma "})
_CAMEL_CASE = re.compile(r"(?<=[a-z]{3})(?=ID\b)|(?<=[a-z])(?=[A-Z][a-z])")
_WORD = re.compile(r"[^\W\d_]+|\d+")
POLLUTANT_TERMS = frozenset({"fluoride", "pm", "pom", "so2", "nox", "hg", "cos", "h2so4", "other_analyte"})


@dataclass
class Vocabulary:
    """Every language's lists together."""

    terms: dict[Phrase, set[str]] = field(default_factory=lambda: defaultdict(set))
    months: dict[str, int] = field(default_factory=dict)
    weekdays: set[str] = field(default_factory=set)
    ditto: set[Phrase] = field(default_factory=set)
    nothing: set[Phrase] = field(default_factory=set)
    beside_a_unit: set[str] = field(default_factory=set)
    units: dict[str, str] = field(default_factory=dict)
    instruments: dict[Phrase, str] = field(default_factory=dict)  # the kind that each phrase names


@lru_cache(maxsize=2**14)
def words_in(text: str) -> Phrase:
    """Return a text's words and numbers, in lower case and without accents."""
    spaced = _CAMEL_CASE.sub(" ", text[:MOST_CHARACTERS].replace("N°", "No ").replace("n°", "no "))
    decomposed = unicodedata.normalize("NFKD", spaced).translate(_SYMBOLS).lower()
    plain = "".join(character for character in decomposed if not unicodedata.combining(character))
    return tuple(_WORD.findall(plain))


@cache
def vocabulary() -> Vocabulary:
    known = Vocabulary()
    for path in sorted(Path(__file__).parent.glob("*.toml")):
        language = tomllib.loads(path.read_text(encoding="utf-8"))
        for term, phrases in language["terms"].items():
            for phrase in phrases:
                known.terms[tuple(map(_singular, words_in(phrase)))].add(term)
        for number, names in enumerate(language["months"], 1):
            known.months.update({words_in(name)[0]: number for name in names})
        known.weekdays.update(words_in(name)[0] for name in language["weekdays"])
        known.ditto.update(map(words_in, language["ditto"]))
        known.nothing.update(map(words_in, language["nothing"]))
        known.beside_a_unit.update(words_in(word)[0] for word in language["beside_a_unit"])
        known.units.update({words_in(theirs)[0]: ours for theirs, ours in language["units"].items()})
        for kind, phrases in language["instruments"].items():
            known.instruments.update({tuple(map(_singular, words_in(phrase))): kind for phrase in phrases})
    return known


def instrument_kinds_in(text: str) -> set[str]:
    """Return the kinds of instrument that a text speaks of. A short word counts only before a number, as in a tag."""
    words = tuple(map(_singular, words_in(text)))
    found = set()
    for start in range(len(words)):
        for phrase in (words[start : start + 2], words[start : start + 1]):
            is_a_tag = start == 0 or "".join(words[start + 1 : start + 2]).isdigit()
            if phrase in vocabulary().instruments and (is_a_tag or len("".join(phrase)) > 2):
                found.add(vocabulary().instruments[phrase])
                break
    return found


def terms_in(text: str) -> Terms:
    """Return the terms that a text's words stand for."""
    return frozenset(term for _, terms in phrases_in(text) for term in terms)


@lru_cache(maxsize=2**14)
def phrases_in(text: str) -> tuple[tuple[Phrase, Terms], ...]:
    """Return a text cut into phrases, each with its terms. A word that is not known has none."""
    words = words_in(text)
    stems = [_respelled(_singular(word)) for word in words]
    known = vocabulary().terms
    found = []
    position = 0
    while position < len(words):
        length = min(LONGEST_PHRASE_WORDS, len(words) - position)
        while length > 1 and tuple(stems[position : position + length]) not in known:
            length -= 1
        terms = known.get(tuple(stems[position : position + length]), ())
        found.append((words[position : position + length], frozenset(terms)))
        position += length
    return tuple(found)


def month_number(word: str) -> int | None:
    """Return 9 for `Sept.` or `septembre`, and None for any text that is not just a month's name."""
    words = words_in(word)
    return vocabulary().months.get(words[0]) if len(words) == 1 else None


def is_ditto(text: str) -> bool:
    return (
        text in ('"', "'", "''", '""', "〃", "”", "“", "″", "„", '-"-', "-//-") or words_in(text) in vocabulary().ditto
    )


def is_a_weekday(text: str) -> bool:
    words = words_in(text)
    return len(words) == 1 and words[0] in vocabulary().weekdays


def is_nothing(text: str) -> bool:
    """Return whether a cell only says that there is no value, as a dash or `n/a` does."""
    return not text.strip("-–—_/.… ") or (len(text) < 16 and words_in(text) in vocabulary().nothing)


def _singular(word: str) -> str:
    if len(word) > 3 and word.endswith("s") and not word.endswith("ss"):
        return word[:-1]
    return word


@cache
def _known_words() -> frozenset[str]:
    return frozenset(word for phrase in vocabulary().terms for word in phrase)


@lru_cache(maxsize=2**14)
def _respelled(word: str) -> str:
    """Return the one known word that differs by a single slip, as `fluoride` does from `flouride`; else the word."""
    if len(word) < SHORTEST_MISSPELLING_LETTERS or word in _known_words():
        return word
    from rapidfuzz import process  # only here, since commands that read no file need not wait for it
    from rapidfuzz.distance import OSA

    near = process.extract(word, _known_words(), scorer=OSA.distance, score_cutoff=1)
    alike = [known for known, _, _ in near if known[0] == word[0]]
    return alike[0] if len(alike) == 1 else word
