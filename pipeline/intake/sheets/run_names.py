"""Names a run where the form has no id for it, or one that comes again every month."""

import re
from datetime import datetime

from pipeline.base.text import fold
from pipeline.events.facts import Values
from pipeline.intake.values.plant_names import PlantNames
from pipeline.intake.words.vocabulary import vocabulary, words_in
from pipeline.settings.plant import Settings

_RUN_NUMBER = re.compile(r"(?i)(?<![a-z])(?:r|run|t|test|e|essai)[ ._#-]*(?:no\.? ?|n° ?)?0?(\d)(?!\d)")
_LAST_PART = re.compile(r"(.*[^\W_])[\W_]+[^\W\d_]*[\W_]?\d{1,2}[^\W\d_]?")


def run_number(label: str) -> int | None:
    """Return which of the month's runs a label such as `Run 2`, `L1-R2` or `2610-2` names."""
    if marked := _RUN_NUMBER.findall(label):
        return int(marked[-1])
    last = words_in(label)[-1:]
    return int(last[0]) if last and last[0].isascii() and last[0].isdigit() and len(last[0]) <= 2 else None


def is_unique(label: str, names: PlantNames, settings: Settings) -> bool:
    """Return whether a label will not come again: it has a year or a date, and its line if the plant has several."""
    words = words_in(label)
    numbers = [word for word in words if word.isdigit()]
    has_a_month_name = any(word in vocabulary().months for word in words) and any(len(number) > 1 for number in numbers)
    is_dated = has_a_month_name or any(len(number) >= 4 for number in numbers)
    names_its_line = len(settings.sources) == 1 or len(names.sources_in(label).sources) == 1
    return is_dated and (names_its_line or source_by_initial(label, settings) is not None) and len(words) > 1


def source_by_initial(label: str, settings: Settings) -> str | None:
    """Return the line that a label such as `E-2610-1` names by its initial, if no two lines share one."""
    initials = {fold(source.id)[0]: source.id for source in settings.sources if source.roofs}
    is_telling = len(initials) == sum(bool(source.roofs) for source in settings.sources)
    lead = re.match(r"([^\W\d_])[-_ ]\d", fold(label))
    return initials.get(lead[1]) if lead and is_telling else None


def name_of_run(values: Values, names: PlantNames, settings: Settings) -> str | None:
    """Return a run's own label if that is unique, and else its source and the day on which it started."""
    label = values.get("run_label")
    if label and is_unique(label, names, settings):
        return str(label)
    day = values.get("start_date")
    if start := values.get("start"):
        day = datetime.fromisoformat(start).astimezone(settings.zone).date().isoformat()
    return f"{values['source']} {day}" if values["source"] and day else None


def name_of_sampled_run(values: Values, names: PlantNames, settings: Settings) -> str:
    """Return what a cassette's or a lab's row says of its run, for the evaluation to find the run's sheet by."""
    _complete_from_the_samples_code(values, names)
    name = name_of_run(values, names, settings)
    if name is None:
        name = _description_of_the_run(values, names)
    return next((ours for theirs, ours in settings.ids.items() if fold(theirs) == fold(name)), name)


def _complete_from_the_samples_code(values: Values, names: PlantNames) -> None:
    """Fill in a missing label or source from a code such as `L1-R2-C3`."""
    code = values["cassette_id"] or ""
    before_the_position = _LAST_PART.fullmatch(code)
    if not values["run_label"] and before_the_position and any(map(str.isdigit, before_the_position[1])):
        values["run_label"] = before_the_position[1]
    if not values["source"]:
        named = names.sources_in(f"{values['run_label'] or ''} {code}").sources
        values["source"] = named[0] if len(named) == 1 else None


def _description_of_the_run(values: Values, names: PlantNames) -> str:
    """Return all that a row tells of a run that it does not name, as in `L1 run 2 sampled 2026-03-04`."""
    label = values["run_label"] or ""
    parts = []
    if not names.sources_in(label).sources:
        parts.append(values["source"])
    parts.append(f"run {label}" if label.isdigit() else label)
    when = values["sampled_date"] or values["sampled_month"]
    batch = values.get("batch_id") or values.get("analyzed_date")
    if when:
        parts.append(f"sampled {when}")
    elif batch:
        parts.append(f"in batch {batch}")
    else:
        parts.append("with no date")
    return " ".join(filter(None, parts))


def name_of_stack_run(values: Values) -> str | None:
    """Return a name such as `GTC-1 2026-02-02 run 1`, since a tester numbers each year's runs from 1."""
    if not (values["device"] and values["date"]):
        return None
    label = values["run_label"] or ""
    words = words_in(label)
    is_only_a_number = len(words) <= 3 and sum(word.isdigit() for word in words) == 1
    number = run_number(label) if is_only_a_number else None
    parts = [values["device"], values["date"], f"run {number}" if number else label]
    if values["pollutant"] != "tf":
        parts.append(values["pollutant"])
    return " ".join(part for part in parts if part)
