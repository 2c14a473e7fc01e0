"""Tells which of the plant's sources, devices and instruments a form names. `Potline 1` and `PL1` are one line."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

from pipeline.base.text import fold, match_id
from pipeline.intake.words.vocabulary import Phrase, phrases_in, terms_in, words_in
from pipeline.settings.plant import Settings

_SORTS = ("line", "room", "furnace")
_LETTER_AND_NUMBER = re.compile(r"(?<![A-Za-z0-9/])([LS])-?0?([1-9]\d?)(?![0-9.,])")
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4", "vi": "6"}


class Designation(NamedTuple):
    """A source as people call it: `Potline 02` is the line with the number 2."""

    sort: str
    number: str


class Mentions(NamedTuple):
    """The plant's sources that a text names, and whether it also names one that the plant does not have."""

    sources: tuple[str, ...]
    has_a_stranger: bool


@lru_cache(maxsize=2**16)
def key_of(text: str) -> Phrase:
    """Return a name's words and numbers, so that `AN-01` and `an 1` compare as equal."""
    return tuple(word.lstrip("0") or "0" if word.isdigit() else word for word in words_in(text))


def holds(text: Phrase, part: Phrase) -> bool:
    return bool(part) and any(text[start : start + len(part)] == part for start in range(len(text)))


def designations(text: str, *, with_letter_s: bool = False) -> list[Designation]:
    """Return each line, room or furnace that a text names by a number or a letter. `S1` is often a sample."""
    found = [
        Designation("line", number)
        for letter, number in _LETTER_AND_NUMBER.findall(text)
        if letter == "L" or with_letter_s
    ]
    phrases = phrases_in(text)
    for position, (_, terms) in enumerate(phrases):
        sort = next((sort for sort in _SORTS if sort in terms), None)
        if sort:
            following = [word for words, _ in phrases[position + 1 : position + 7] for word in words]
            found += [Designation(sort, number) for number in _numbers_leading(following, text)]
    return list(dict.fromkeys(found))


def _numbers_leading(words: list[str], text: str) -> Iterator[str]:
    """Yield the numbers that follow a word such as `Lines`: one, or those of `1 and 2`."""
    words = words[1:] if words[:1] in (["no"], ["n"]) else words
    if not words:
        return
    first = _ROMAN.get(words[0], words[0])
    is_a_capital = len(first) == 1 and bool(re.search(rf"\w[ -]{first.upper()}(?![\w'’])", text))
    if not ((first.isdigit() and len(first) <= 3) or is_a_capital):
        return
    yield first.lstrip("0")
    if more := re.search(rf"(?i)\b0?{first} ?(?:&|\+|and|et|,) ?0?(\d)\b(?![-/.]\d)", text):
        yield more[1]


class PlantNames:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._own_ids = {fold(theirs): ours for theirs, ours in settings.ids.items()}
        self._mentions: dict[str, Mentions] = {}

    @cached_property
    def _source_ids(self) -> list[str]:
        return [source.id for source in self._settings.sources]

    @cached_property
    def _designations(self) -> dict[str, list[Designation]]:
        found = {}
        for source in self._settings.sources:
            spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", source.id)
            source_designations = designations(spaced.upper(), with_letter_s=True)
            numbers = [word for word in key_of(source.id) if word.isdigit()]
            if not source_designations and len(numbers) == 1 and len(key_of(source.id)) <= 2:
                source_designations = [Designation("furnace" if source.is_furnace else "line", numbers[0])]
            if not source_designations and (lettered := re.fullmatch(r"(?:PL|L|S)-?([A-Z])", source.id)):
                source_designations = [Designation("line", lettered[1].lower())]
            found[source.id] = source_designations
        return found

    @cached_property
    def source_of_device(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for source in self._settings.sources:
            for device in source.devices_ever:
                found.setdefault(device, []).append(source.id)
        return found

    def _exactly(self, text: str, ids: Iterable[str]) -> str | None:
        """Return the id that a text is, or that [ids] maps it to, in any spelling."""
        ids = list(ids)
        mapped = self._own_ids.get(fold(text), text)
        if found := match_id(mapped, ids) or match_id(text, ids):
            return found
        alike = [candidate for candidate in ids if key_of(candidate) == key_of(mapped)]
        return alike[0] if len(alike) == 1 else None

    def _within(self, text: str, ids: Iterable[str]) -> list[str]:
        """Return the ids that stand inside a longer text, by their own names or by those under [ids]."""
        ids = list(ids)
        names = {candidate: candidate for candidate in ids} | {
            theirs: ours for theirs, ours in self._settings.ids.items() if ours in ids
        }
        words = key_of(text)
        found = [name for name in names if len("".join(key_of(name))) > 1 and holds(words, key_of(name))]
        found = [name for name in found if not name.isdigit()]
        longest = [name for name in found if not any(_is_part_of(name, other) for other in found)]
        return list(dict.fromkeys(names[name] for name in longest))

    def source(self, text: str) -> str | None:
        """Return the source that a whole cell means, if only one can be meant. A bare `2` means line 2."""
        if found := self._exactly(text, self._source_ids):
            return found
        is_only_a_number = len(key_of(text)) == 1 and len(key_of(text)[0]) <= 3
        mentions = self.sources_in(f"line {text}" if is_only_a_number else text)
        return mentions.sources[0] if len(mentions.sources) == 1 and not mentions.has_a_stranger else None

    def sources_in(self, text: str) -> Mentions:
        if text not in self._mentions:
            self._mentions[text] = self._sources_in(text)
        return self._mentions[text]

    def _sources_in(self, text: str) -> Mentions:
        found = self._within(text, self._source_ids) or self._spelled_out_in(text)
        has_a_stranger = False
        with_letter_s = any(fold(source_id).startswith("s") for source_id in self._source_ids)
        for designation in designations(text, with_letter_s=with_letter_s):
            if self._is_mapped(text, designation):
                continue  # what [ids] says it means has been found above
            fitting = [
                source
                for source, source_designations in self._designations.items()
                if designation in source_designations
            ]
            if len(fitting) == 1:
                found += fitting
            elif not set(fitting) & set(found) and designation.sort != "room" and len(designation.number) <= 2:
                has_a_stranger = True
        furnaces = [source.id for source in self._settings.sources if source.is_furnace]
        if not found and not has_a_stranger and "furnace" in terms_in(text):
            found = furnaces if len(furnaces) == 1 else []
            has_a_stranger = not found
        return Mentions(tuple(dict.fromkeys(found)), has_a_stranger)

    def _spelled_out_in(self, text: str) -> list[str]:
        """Return the sources whose ids are short for a word and its number in a text, as `PH1` is for `Phase 1`."""
        found = []
        for source_id in self._source_ids:
            letters, *numbers = key_of(source_id) or ("",)
            if len(letters) > 1 and len(numbers) == 1:
                pairs = pairwise(key_of(text))
                found += [source_id for word, number in pairs if word.startswith(letters) and [number] == numbers]
        return found

    def _is_mapped(self, text: str, designation: Designation) -> bool:
        names = (theirs for theirs, ours in self._settings.ids.items() if ours in self._source_ids)
        return any(designation in designations(name) and holds(key_of(text), key_of(name)) for name in names)

    def devices_in(self, text: str, source_id: str | None = None) -> list[str]:
        """Return the devices that a text names, in full or by the words that tell them from the others."""
        ids = [device for device, sources in self.source_of_device.items() if source_id in (None, *sources)]
        if exactly := self._exactly(text, ids):
            return [exactly]
        if within := self._within(text, ids):
            return within
        if len(ids) < 2 or (source_id is None and len(self._source_ids) > 1):
            return []
        shared = set.intersection(*(set(key_of(device)) for device in ids))
        fitting = []
        for device in ids:
            telling = set(key_of(device)) - shared
            if telling and telling <= set(key_of(text)) and all(len(word) > 2 and word.isalpha() for word in telling):
                fitting.append(device)
        return fitting

    def instrument(self, text: str) -> str | None:
        """Return the instrument that a cell names, alone or as in `AN-101 (east)`."""
        ids = [instrument.id for instrument in self._settings.instruments]
        if exactly := self._exactly(text, ids):
            return exactly
        found = [candidate for candidate in self._within(text, ids) if not _runs_on(text, candidate)]
        return found[0] if len(found) == 1 else None


def _is_part_of(name: str, other: str) -> bool:
    return key_of(name) != key_of(other) and holds(key_of(other), key_of(name))


def _runs_on(text: str, identifier: str) -> bool:
    """Return whether an id is only the start of another in the text, as `FM` is of `FM-3` and `AN-1` of `AN-1B`."""
    words = key_of(text)
    id_words = key_of(identifier)
    following = words[len(id_words) : len(id_words) + 1] if words[: len(id_words)] == id_words else ()
    return bool(following) and (following[0].isdigit() or len(following[0]) == 1) and "(" not in text
