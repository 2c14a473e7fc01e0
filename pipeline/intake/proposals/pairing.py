"""Makes one list of the instruments that several files name. A logger seldom calls one as its calibrations do."""

from rapidfuzz.fuzz import token_set_ratio

from pipeline.base.text import fold
from pipeline.intake.loggers.headers import names_of
from pipeline.intake.proposals.instruments import Found
from pipeline.intake.values.plant_names import holds, key_of
from pipeline.settings.plant import Settings


def new_instruments(found: list[Found], settings: Settings) -> list[Found]:
    """Return each instrument once, with what all the files tell of it, and none that the plant has already."""
    listed: dict[tuple[str, ...], Found] = {}
    logged: dict[tuple[str, str], Found] = {}
    for candidate in found:
        if candidate.column:
            logged.setdefault((fold(candidate.column), candidate.source), candidate)
        else:
            _complete(listed.setdefault(key_of(candidate.id), candidate), candidate)
    columns = {name for sensor in settings.sensors for name in names_of(sensor, settings)}
    signals = [instrument for instrument in logged.values() if fold(instrument.column) not in columns]
    tags = list(listed.values())
    signals = [signal for signal in signals if not _pair_by_name(signal, tags)]
    for group in (tags, signals):
        _give_lines_by_their_names(group, settings)
    signals = _pair_by_likeness(signals, tags)
    for signal in signals:
        if key_of(signal.id) in listed:
            signal.id = signal.column if key_of(signal.column) not in listed else f"{signal.source} {signal.column}"
        listed[key_of(signal.id)] = signal
    known = {key_of(instrument.id) for instrument in settings.instruments}
    fresh = [instrument for key, instrument in listed.items() if key not in known]
    for barometer in (instrument for instrument in fresh if instrument.kind == "barometer" and not instrument.column):
        barometer.unit = settings.units.name("inHg")
        barometer.source = barometer.source or settings.sources[0].id
    return sorted(
        fresh, key=lambda instrument: (not instrument.kind, instrument.source, instrument.kind, key_of(instrument.id))
    )


def _complete(instrument: Found, other: Found) -> None:
    for name, value in vars(other).items():
        if not getattr(instrument, name):
            setattr(instrument, name, value)


def _pair(tag: Found, signal: Found) -> None:
    tag.kind = signal.kind if signal.unit else tag.kind
    _complete(tag, signal)


def _pair_by_name(signal: Found, tags: list[Found]) -> bool:
    """Give a signal to the one tag that stands in its header or its description, or that mentions it."""
    named = [
        tag
        for tag in tags
        if any(holds(key_of(text), key_of(tag.id)) for text in (signal.id, *signal.words))
        or (len(key_of(signal.column)) > 1 and any(holds(key_of(text), key_of(signal.column)) for text in tag.words))
    ]
    named = [tag for tag in named if not tag.column and signal.source in ("", tag.source or signal.source)]
    if len(named) == 1:
        _pair(named[0], signal)
    return len(named) == 1


def _give_lines_by_their_names(instruments: list[Found], settings: Settings) -> None:
    """A tag tells its line only where the tags of its kind point to different ones, as `CG-11` and `CG-12` do not."""
    for kind in {instrument.kind for instrument in instruments}:
        own_founds = [instrument for instrument in instruments if instrument.kind == kind]
        lines = [_line_in_its_name(instrument.id, settings) for instrument in own_founds]
        for found, line in zip(own_founds, lines, strict=True) if len(set(lines) - {""}) > 1 else ():
            found.source = found.source or line


def _line_in_its_name(name: str, settings: Settings) -> str:
    """Return the line that a tag's first digit or a lone letter points to, as in `DGM-21` or `FM-B`."""
    words = key_of(name)
    marks = {word for word in words if len(word) == 1 and word.isalpha()}
    marks |= {word[0] for word in words if word.isdigit()}
    fitting = [source.id for source in settings.sources if "".join(key_of(source.id)[-1:]) in marks]
    return fitting[0] if len(fitting) == 1 else ""


def _pair_by_likeness(signals: list[Found], tags: list[Found]) -> list[Found]:
    """Pair the sensors of one kind where both files have as many, line by line or over all. Return the signals left."""
    left = list(signals)
    groups = [(signal.kind, signal.source) for signal in signals] + [(signal.kind, None) for signal in signals]
    for kind, source in dict.fromkeys(group for group in groups if group[0]):
        own_founds = [found for found in left if found.kind == kind and source in (None, found.source)]
        free = [found for found in tags if found.kind == kind and not found.column and source in (None, found.source)]
        if len(own_founds) != len(free):
            continue
        pairs = [
            (tag, signal)
            for tag in free
            for signal in own_founds
            if "" in (tag.source, signal.source) or tag.source == signal.source
        ]
        likeness = {
            (tag, signal): _likeness(tag, signal, free.index(tag) == own_founds.index(signal)) for tag, signal in pairs
        }
        for tag, signal in sorted(pairs, key=likeness.__getitem__, reverse=True):
            if not tag.column and signal in left:
                _pair(tag, signal)
                tag.is_a_guess = True
                left.remove(signal)
    return left


def _likeness(tag: Found, signal: Found, have_one_place: bool) -> float:
    """Return how alike two names are.

    Like words such as `north` count most, then a like last digit or letter, and then a like place in the lists.
    """
    ends = ["".join(key_of(name))[-1:] for name in (tag.id, signal.column.removesuffix("_Avg"))]
    words = [
        " ".join(word for text in found.words for word in key_of(text) if len(word) > 3 and word.isalpha())
        for found in (tag, signal)
    ]
    return token_set_ratio(words[0], words[1]) / 20 + (ends[0] == ends[1]) + have_one_place / 2
