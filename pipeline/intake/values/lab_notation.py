"""A lab's way of writing a result: `<5`, `5 U`, `ND` beside a limit, `lost`."""

import re
from dataclasses import dataclass

from pipeline.intake.problems import CellError
from pipeline.intake.values.numbers import NumberReader
from pipeline.intake.words.vocabulary import terms_in

NON_DETECT = "<"
LOST = "lost"
_BELOW = (
    r"(?:n\.?[/ ]?d\.?|bdl|u|uj|not detected|non-?detect|non d[ée]tect[ée]|< ?(?:nd|dl|mdl|lod|rl|loq|lor|ldm?|lqm?))"
)
_FORMS = (
    re.compile(rf"(?:{_BELOW} *)?\(? *(?:<=?|≤) *(?P<number>[\d.,].*?) *\)?(?: *{_BELOW})?", re.IGNORECASE),
    re.compile(rf"(?P<number>[\d.,].*?) *{_BELOW}", re.IGNORECASE),
    re.compile(rf"{_BELOW} *\((?P<number>[\d.,].*?)\)", re.IGNORECASE),
)
_HARMLESS_FLAGS = {"=", "j", "b", "d", "detected"}  # estimated, also in the blank, diluted
_ABOVE_RANGE = "is above the lab's range. Ask the lab to dilute the sample and report a number"


@dataclass(frozen=True)
class Reported:
    value: float | None
    qualifier: str | None = None


def says_lost(text: str) -> bool:
    """Return whether a text says that a sample was lost, broken or not received."""
    return "lost" in terms_in(text)


def is_a_bare_non_detect(text: str) -> bool:
    """Return whether a result says that nothing was detected, and gives no limit."""
    return bool(re.fullmatch(_BELOW, text, re.IGNORECASE))


def number_part(text: str) -> str:
    """Return the digits of a result, from which a file's decimal mark can be learned."""
    return next((match["number"] for form in _FORMS if (match := form.fullmatch(text))), text)


def read_result(text: str, numbers: NumberReader) -> Reported:
    if says_lost(text) and not re.match(r"[<>\d.,]", text):
        return Reported(None, LOST)
    if is_a_bare_non_detect(text):
        return Reported(None, NON_DETECT)
    if text.startswith((">", "≥")):
        raise CellError(_ABOVE_RANGE)
    if (digits := number_part(text)) != text:
        return Reported(numbers.number(digits), NON_DETECT)
    return Reported(numbers.number(text[:-1] if re.fullmatch(r".*\d ?J", text) else text))


def read_qualifier(text: str) -> str | None:
    if says_lost(text):
        return LOST
    if text in ("<", "<=", "≤") or is_a_bare_non_detect(text):
        return NON_DETECT
    if text.lower() in _HARMLESS_FLAGS:
        return None
    raise CellError(_ABOVE_RANGE if text == ">" else "is not a known qualifier. Use < or U for a non-detect, or lost")
