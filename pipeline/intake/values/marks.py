"""What can stand beside a value and change its meaning, and how each such mark is read."""

import re
from collections.abc import Callable, Collection, Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

from pipeline.base.text import fold
from pipeline.intake.problems import AmbiguousCellError, quoted
from pipeline.intake.tables.table import WorkbookNumber
from pipeline.intake.values.spelling import ANY_UNIT, squash
from pipeline.intake.values.zones import ZONE, is_zone
from pipeline.intake.words.vocabulary import terms_in
from pipeline.settings.plant import Settings

Role = Literal["unit", "dilution", "analyte", "sign", "sample_type", "status", "zone", "am_pm", "shift", "multiplier"]
IGNORE = "ignore"
GOOD_CODES = {"opc": (192, 219), "wonderware": (0, 0), "one_is_good": (1, 1)}


def _any(words: str) -> re.Pattern[str]:
    return re.compile(words, re.IGNORECASE)


# Over a header's words. What is left of the header says which value the mark is about.
_HEADERS: dict[Role, re.Pattern[str]] = {
    "dilution": _any(r"\b(dil(n|ut\w*|fac\w*)?( fac\w*| f)?|d ?f)\b"),
    "unit": _any(r"\b(eng ?)?(units?( of measure\w*)?|u ?o ?m)\b(?! (id|no|number|price|cost|weight))"),
    "analyte": _any(
        r"\b(analyte|param(eter)?|(original )?chem(ical)?|compound|constituent|pollutant|species|determinand"
        r"|substance|cas( rn)?)( name| code| no| number)?\b"
    ),
    "sign": _any(
        r"\b(prefix|sign|result (letter|operator|modifier|symbol)|(non |not )?detect(ed|s)?( flag)?(?! lim)"
        r"|detection (flag|condition)|nd( flag)?|censor\w*|less than|lt|bdl)\b"
    ),
    "sample_type": _any(
        r"\b((sample|samp|qc|record|data|value) (type|kind|class|category|purpose)( code)?|scenario)\b"
    ),
    "status": _any(
        r"\b(opc ?)?(status|sts|quality|qual|q|state|(is )?(in)?valid\w*|flags?|qf|qc|good|bad|ok|questionable"
        r"|void(ed)?|exclude[d]?|rejected|reportable|fault|error|confidence(?! (l|i)))( code| flag| text)?\b"
    ),
    "zone": _any(r"\b((time ?)?zone|tz|(utc|gmt|time) offset|offset( from)? (utc|gmt))\b"),
    "am_pm": _any(r"\b(am ?pm|meridiem)\b"),
    "shift": _any(r"^(shift( no| id| name| code)?|(tap |entry |posting )?time( of day)?|hour|turn)$"),
    "multiplier": _any(r"^(multiplier|mult|scal(e|ing)( factor)?|(conversion |correction )?factor|gain|exponent)$"),
}
_ROLES_OF_TERMS: dict[frozenset[str], Role] = {frozenset({"status"}): "status", frozenset({"unit"}): "unit"}
_HARMLESS = _any(r"\b(comments?|notes?|remarks?|crew|operator name|analyst|technician|initials|description|by)\b")
_FACTORY_TALK_STATUS = _any(r"sts_\d+")
_INVERTED = _any(r"invalid|bad|questionable|void|exclude|reject|fault|error")
_NOTHING = _any(r"|-+|–|n/?a|none|null")
_YES = _any(r"true|yes|y|x")
_NO = _any(r"false|no|n")
_GOOD = _any(
    r"(good|ok)\b.*|okay|valid(ated)?|normal|final|approved|accepted|completed?|reported|released|authori[sz]ed|actual"
    r"|confirmed|verified|posted|pass(ed)?"
)
_BAD = _any(
    r"(bad|uncertain|err|fault).*|.*(timeout|fail|error).*|(in|not )valid|questionable|suspect|void(ed)?|rejected"
    r"|cancell?ed|superseded|deleted|missing|no data|offline|not connected|out of service|stale"
)
SAMPLE = _any(
    r"(field |client |routine |regular |normal )?(samples?)?|routine|regular|normal|n|cassette|primary|actual"
)
# A row of such a type is left out. For a form with a layout, `layouts/lab_rows.py` decides that.
_NO_SAMPLE = _any(
    r".*\b(blanks?|dup\w*|replicates?|spike[ds]?|standards?|std|audits?|checks?|controls?|calibration|qc|qa)\b.*"
    r"|[ic]c[vb]|lcsd?|msd?|[mftre]b|fd|crm|budget|plan(ned)?|forecast|target"
)
_FLUORIDE = _any(r".*fluorid.*|(total |gaseous |particulate )?(t?f-?|hf)( ion)?|16984-48-8|7664-39-3")
_OTHER_ANALYTES = _any(r"\b(sul(f|ph)ate|chloride|nitr[ai]te|phosphate|bromide|cyanide|sodium|so2|so4|hcl|pah)\b")
_BELOW = _any(r"<=?|≤|u|uj|nd|lt|bdl|not detected|non-?detect|less than")
_AS_IT_IS = _any(r"=|eq|j|b|d|detect(ed)?")
_ABOVE = _any(r">=?|≥|gt|greater than")


class Mark(NamedTuple):
    role: Role
    about: str = ""  # the rest of its header, squashed


@lru_cache(maxsize=2**14)
def words_of(header: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header))).lower()


def mapped_name(header: str, settings: Settings) -> str:
    """Return what [columns] calls a header, or else the header."""
    return next((ours for theirs, ours in settings.columns.items() if squash(theirs) == squash(header)), header)


def is_harmless(header: str) -> bool:
    return bool(_HARMLESS.search(words_of(header)))


@lru_cache(maxsize=2**14)
def mark_by_header(header: str) -> Mark | None:
    words = words_of(header)
    if header.strip() in ("<", "</>", "<>"):
        return Mark("sign")
    for role, pattern in _HEADERS.items():
        if (found := pattern.search(words)) and not is_harmless(header):
            return Mark(role, squash(words.replace(found[0], "", 1)))
    if len(words.split()) == 1 and (translated := _ROLES_OF_TERMS.get(terms_in(header))):
        return Mark(translated)
    return None


def mark_by_content(header: str, cells: Iterable[str], units: Collection[str]) -> Mark | None:
    """Return the mark that a column's cells show, where its header says nothing.

    `units` are the spellings that the table's values could be in.
    """
    texts = {text for text in cells if not _NOTHING.fullmatch(text)}
    tests: dict[Role, Callable[[str], object]] = {
        "unit": lambda text: len(squash(text)) > 1 and squash(text) in units,
        "sign": _any(r"[<>]=?|[≤≥=]|u|nd").fullmatch,
        "am_pm": _any(r"[ap]\.?m\.?").fullmatch,
        "zone": is_zone,
        "status": _any(r"(good|bad|uncertain)\b.*|(in)?valid").fullmatch,
        "dilution": _any(r"1 ?: ?\d+0|\d+ ?[x×]|[x×] ?\d+0").fullmatch,
    }
    if not texts or is_harmless(header):
        return None
    if role := next((role for role, fits in tests.items() if all(map(fits, texts))), None):
        return Mark(role)
    if any(map(_OTHER_ANALYTES.fullmatch, texts)):
        return Mark("analyte")
    exact = _any(r"(field |method |lab |trip )?(blank|dup(licate)?)|(matrix )?spike|standard|budget|forecast")
    return Mark("sample_type") if any(map(exact.fullmatch, texts)) else None


def marks_in(phrase: str, *, is_a_name: bool) -> dict[Role, str]:
    """Return what a tab's name or a title line says of every row. A name may say it in a bare word."""
    found: dict[Role, str] = {}
    lead = r"(?:^|[ _(-])" if is_a_name else r"(?:\bin |\bunits?\W+|\()"
    units = (
        match[1] for match in re.finditer(rf"(?={lead} *((?:short |metric )?[^\s(),:;_]{{2,}}))", phrase, re.IGNORECASE)
    )
    if unit := next((unit for unit in units if squash(unit) in ANY_UNIT and len(squash(unit)) > 1), None):
        found["unit"] = unit
    lead = r"(?<![a-z])" if is_a_name else r"(?:zone|tz|times?|timestamps?)(?: are| is)?(?: in)?\W+"
    if zone := re.search(rf"{lead}({ZONE})(?![a-z])", phrase, re.IGNORECASE):
        found["zone"] = zone[1]
    factor = r"((?:1 ?: ?)?\d+(?:[.,]\d+)?)"
    diluted = rf"\b(?:dil\w*\.?(?: factor)?|df)[ :=x×_]*{factor}|{factor} ?[x×]? dil"
    if is_a_name:
        diluted += rf"|(?:^| )[x×]{factor}$"
    if dilution := re.search(diluted, phrase, re.IGNORECASE):
        found["dilution"] = next(filter(None, dilution.groups()))
    if (other := _OTHER_ANALYTES.search(words_of(phrase))) and "fluorid" not in phrase.lower():
        found["analyte"] = other[0]
    if (
        is_a_name
        and _NO_SAMPLE.fullmatch(phrase)
        and not re.search(r"(?i)\b(and|with|results?|samples)\b|[&+]", phrase)
    ):
        found["sample_type"] = phrase
    if is_a_name and re.match(r"(?i)(bad|invalid|void(ed)?|rejected|superseded)\b", phrase):
        found["status"] = "bad"
    return found


def decoded(text: str, header: str, settings: Settings) -> str:
    """Return a cell as [codes] explains it for its column."""
    codes = next((meanings for name, meanings in settings.codes.items() if squash(name) == squash(header)), {})
    return next((ours for theirs, ours in codes.items() if fold(theirs) == fold(text)), text.strip())


def how_to_ignore(header: str) -> str:
    return f'map the column to "{IGNORE}" under [columns]'


def unknown_code(text: str, header: str, *words: str) -> AmbiguousCellError:
    name, code = (quoted(words)[1:-1].replace('"', "") for words in (header, text))
    return AmbiguousCellError(
        f"is not a code that potwatch knows. Say whether it is {' or '.join(words)} under [codes] in plant.toml, as in "
        f'"{name}" = {{ "{code}" = "{words[0]}" }}, or {how_to_ignore(header)}'
    )


def is_good(text: str, header: str, convention: str | None) -> bool:
    """Return whether a status says that its value stands. One that could mean either is an error."""
    if _NOTHING.fullmatch(text) or _GOOD.fullmatch(text):
        return True
    if _BAD.fullmatch(text) or terms_in(text) & {"void", "bad"}:
        return False
    if "accepted" in terms_in(text) and len(text.split()) == 1:
        return True
    if _FACTORY_TALK_STATUS.fullmatch(header) and text.isalpha():  # which leaves a good value's status blank
        return False
    answer = _good_by_yes_or_no(text, header)
    return _is_a_good_code(text, header, convention) if answer is None else answer


def _good_by_yes_or_no(text: str, header: str) -> bool | None:
    """Return what a yes or a no means under a header such as `Valid` or `Invalid`, or None for any other text."""
    asks_if_bad = bool(_INVERTED.search(header))
    says_which = asks_if_bad or re.search(r"(?i)valid|good|\bok\b|reportable", header)
    is_a_bit = text in ("0", "1") and says_which
    if not (is_a_bit or _YES.fullmatch(text) or _NO.fullmatch(text)):
        return None
    if not says_which and (len(text) == 1 or "flag" in header.lower()):
        raise unknown_code(text, header, "good", "bad")
    is_yes = text == "1" or bool(_YES.fullmatch(text))
    return is_yes != asks_if_bad


def _is_a_good_code(text: str, header: str, convention: str | None) -> bool:
    code = number_code(text)
    if code is None:
        raise unknown_code(text, header, "good", "bad")
    if convention is None:
        raise AmbiguousCellError(
            "is good under one convention and bad under another. Set quality in plant.toml to "
            f'"opc" (192 is good), "wonderware" (0 is good) or "one_is_good", or {how_to_ignore(header)}'
        )
    lowest, highest = GOOD_CODES[convention]
    return lowest <= code <= highest


def number_code(text: str) -> float | None:
    return float(text.replace(",", ".")) if re.fullmatch(r"-?\d+(?:[.,]\d+)?", text.strip(), re.ASCII) else None


def is_a_sample(text: str, header: str) -> bool:
    if SAMPLE.fullmatch(text):
        return True
    if _NO_SAMPLE.fullmatch(text):
        return False
    raise unknown_code(text, header, "sample", "qc")


def is_fluoride(text: str, header: str) -> bool:
    if _NOTHING.fullmatch(text) or re.fullmatch(r"\d+", text):
        raise unknown_code(text, header, "fluoride", "other")
    return bool(_FLUORIDE.fullmatch(text))


def sign_of(text: str, header: str) -> str:
    """`<`, `>` or nothing."""
    words = words_of(header)
    if _NOTHING.fullmatch(text) or _AS_IT_IS.fullmatch(text):
        return ""
    if _BELOW.fullmatch(text) or _ABOVE.fullmatch(text):
        return "<" if _BELOW.fullmatch(text) else ">"
    yes = text == "1" or _YES.fullmatch(text)
    no = text == "0" or _NO.fullmatch(text)
    if (yes or no) and re.search(r"\b(non|not|nd|censor\w*|less|lt|bdl)\b", words):
        return "<" if yes else ""
    if (yes or no) and "detect" in words:
        return "" if yes else "<"
    raise unknown_code(text, header, "<", "=")


def dilution_figure(text: str) -> str:
    """`1:10`, `10x` and `x10` are 10."""
    return (
        re.sub(r"(?i)^(1 ?[:/] ?|[x×] ?)(?=\d)|(?<=\d) ?[x×]$", "", text)
        if not isinstance(text, WorkbookNumber)
        else text
    )
