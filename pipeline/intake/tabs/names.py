"""What a column or a labelled value is called, and how a layout's text is held against that."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from pipeline.intake.tabs.cells import Cell
from pipeline.intake.values.spelling import squash
from pipeline.intake.values.stated_units import as_unit, in_brackets, split_unit
from pipeline.intake.words.vocabulary import Terms, terms_in

LAYER_MARK = " > "


@dataclass(frozen=True, eq=False)
class Named:
    """`header` has every layer of the name, outermost first, as `Line 1`, `Metal tapped` and `lb`."""

    header: tuple[Cell, ...]
    unit: str  # as the form writes it

    @cached_property
    def layers(self) -> list[str]:
        """Return its header's texts, without any that is only a unit."""
        texts = [" ".join(cell.text.split()).strip(" :=") for cell in self.header]
        return [text for text in texts if text.strip("()[] ") != self.unit.strip("()[] ")] or texts

    @cached_property
    def name(self) -> str:
        return LAYER_MARK.join(self.layers)

    @cached_property
    def terms(self) -> Terms:
        return self._terms_of(self.layers)

    @cached_property
    def own_terms(self) -> Terms:
        """Return the terms of its innermost layer."""
        return self._terms_of(self.layers[-1:])

    def _terms_of(self, layers: list[str]) -> Terms:
        bare = [split_unit(layer)[0] for layer in layers]
        found = frozenset(term for layer in bare for term in terms_in(layer))
        return found | terms_in(" ".join(bare)) & {"as_found", "as_left", "detection_limit", "downtime", "field_blank"}

    @cached_property
    def _spellings(self) -> dict[str, int]:
        """Return each text that names it, squashed, with how closely."""
        forms = [{squash(layer), squash(split_unit(layer)[0]), _before_brackets(layer)} for layer in self.layers]
        found: dict[str, int] = {}
        endings = {""}
        for position in reversed(range(len(forms))):
            found |= {form: 1 for form in forms[position] if form not in found}
            endings = {form + ending for form in forms[position] for ending in endings}
            closeness = 3 if position == 0 else 2
            found |= dict.fromkeys(endings, closeness)
        with_unit = {
            text + squash(self.unit): its_closeness for text, its_closeness in found.items() if as_unit(self.unit)
        }
        return {text: closeness for text, closeness in (with_unit | found).items() if text}

    def closeness(self, wanted: str) -> int:
        """Return 0 if a layout's text does not name it, and more the more of its whole name the text gives."""
        if not squash(wanted):
            return 3 if wanted.strip() == self.name else 0
        return self._spellings.get(squash(wanted), 0)


N = TypeVar("N", bound=Named)


def all_named(wanted: str, candidates: Iterable[N]) -> list[N]:
    """Return every candidate that a text names. An upper layer alone counts only if the text names nothing better.

    A text that begins with `>` is a whole name, with no layer above it.
    """
    fitting = [(candidate.closeness(wanted), candidate) for candidate in candidates]
    least = 3 if wanted.startswith(">") else 2 if any(closeness > 1 for closeness, _ in fitting) else 1
    return [candidate for closeness, candidate in fitting if closeness >= least]


def best_named(wanted: str, candidates: Iterable[N]) -> list[N]:
    """Return the candidates that a text names. One that it names to the letter goes before one that adds a unit."""
    fitting = all_named(wanted, candidates)
    last_layer = squash(wanted.rpartition(">")[2])
    to_the_letter = [candidate for candidate in fitting if squash(candidate.layers[-1]) == last_layer]
    differ_only_so = len({tuple(candidate.layers[:-1]) for candidate in fitting}) == 1
    return to_the_letter if to_the_letter and differ_only_so else fitting


def _before_brackets(layer: str) -> str:
    bracketed = in_brackets(layer)
    return squash(layer[: layer.rindex(bracketed)]) if bracketed else squash(layer)
