"""Makes one list of the instruments that several files name. A logger seldom calls one as its calibrations do."""

from rapidfuzz.fuzz import token_set_ratio

from pipeline.base.text import fold
from pipeline.intake.loggers.headers import names_of
from pipeline.intake.proposals.instruments import FoundInstrument
from pipeline.intake.values.plant_names import holds, key_of
from pipeline.settings.plant import Settings


def new_instruments(found: list[FoundInstrument], settings: Settings) -> list[FoundInstrument]:
    """Return each instrument once, with what all the files tell of it, and none that the plant has already.

    A tag is an instrument as a list of calibrations names it, and a signal is one as a logger's column does.
    """
    listed = _tags_among(found)
    tags = list(listed.values())
    signals = [signal for signal in _new_signals_among(found, settings) if not _pair_by_name(signal, tags)]
    _give_lines_by_their_names(tags, settings)
    _give_lines_by_their_names(signals, settings)
    for signal in _pair_by_likeness(signals, tags):
        _add_under_a_free_id(signal, listed)

    known = {key_of(instrument.id) for instrument in settings.instruments}
    fresh = [instrument for key, instrument in listed.items() if key not in known]
    for instrument in fresh:
        is_read_by_hand = instrument.kind == "barometer" and not instrument.column
        if is_read_by_hand:
            instrument.unit = settings.units.name("inHg")
            instrument.source = instrument.source or settings.sources[0].id
    return sorted(fresh, key=_order)


def _order(instrument: FoundInstrument) -> tuple[object, ...]:
    return not instrument.kind, instrument.source, instrument.kind, key_of(instrument.id)


def _tags_among(found: list[FoundInstrument]) -> dict[tuple[str, ...], FoundInstrument]:
    """Return each listed instrument once, with all that its rows tell of it."""
    listed: dict[tuple[str, ...], FoundInstrument] = {}
    for instrument in found:
        if not instrument.column:
            first = listed.setdefault(key_of(instrument.id), instrument)
            _complete(first, instrument)
    return listed


def _new_signals_among(found: list[FoundInstrument], settings: Settings) -> list[FoundInstrument]:
    """Return each of the loggers' columns once, unless one of the plant's sensors reads it already."""
    known_columns = {name for sensor in settings.sensors for name in names_of(sensor, settings)}
    signals: dict[tuple[str, str], FoundInstrument] = {}
    for instrument in found:
        if instrument.column and fold(instrument.column) not in known_columns:
            signals.setdefault((fold(instrument.column), instrument.source), instrument)
    return list(signals.values())


def _add_under_a_free_id(signal: FoundInstrument, listed: dict[tuple[str, ...], FoundInstrument]) -> None:
    if key_of(signal.id) in listed:
        is_column_taken = key_of(signal.column) in listed
        signal.id = f"{signal.source} {signal.column}" if is_column_taken else signal.column
    listed[key_of(signal.id)] = signal


def _complete(instrument: FoundInstrument, other: FoundInstrument) -> None:
    for name, value in vars(other).items():
        if not getattr(instrument, name):
            setattr(instrument, name, value)


def _pair(tag: FoundInstrument, signal: FoundInstrument) -> None:
    tag.kind = signal.kind if signal.unit else tag.kind
    _complete(tag, signal)


def _one_names_the_other(signal: FoundInstrument, tag: FoundInstrument) -> bool:
    if any(holds(key_of(text), key_of(tag.id)) for text in (signal.id, *signal.words)):
        return True
    column = key_of(signal.column)
    return len(column) > 1 and any(holds(key_of(text), column) for text in tag.words)


def _pair_by_name(signal: FoundInstrument, tags: list[FoundInstrument]) -> bool:
    """Give a signal to the one tag that stands in its header or its description, or that mentions it."""
    named = [tag for tag in tags if _one_names_the_other(signal, tag)]
    named = [tag for tag in named if not tag.column and signal.source in ("", tag.source or signal.source)]
    if len(named) == 1:
        _pair(named[0], signal)
    return len(named) == 1


def _give_lines_by_their_names(instruments: list[FoundInstrument], settings: Settings) -> None:
    """A tag tells its line only where the tags of its kind point to different ones, as `CG-11` and `CG-12` do not."""
    for kind in {instrument.kind for instrument in instruments}:
        of_the_kind = [instrument for instrument in instruments if instrument.kind == kind]
        lines = [_line_in_its_name(instrument.id, settings) for instrument in of_the_kind]
        if len(set(lines) - {""}) > 1:
            for instrument, line in zip(of_the_kind, lines, strict=True):
                instrument.source = instrument.source or line


def _line_in_its_name(name: str, settings: Settings) -> str:
    """Return the line that a tag's first digit or a lone letter points to, as in `DGM-21` or `FM-B`."""
    words = key_of(name)
    marks = {word for word in words if len(word) == 1 and word.isalpha()}
    marks |= {word[0] for word in words if word.isdigit()}
    fitting = [source.id for source in settings.sources if "".join(key_of(source.id)[-1:]) in marks]
    return fitting[0] if len(fitting) == 1 else ""


def _pair_by_likeness(signals: list[FoundInstrument], tags: list[FoundInstrument]) -> list[FoundInstrument]:
    """Pair the sensors of one kind where both files have as many, line by line or over all. Return the signals left."""
    left = list(signals)
    line_by_line = [(signal.kind, signal.source) for signal in signals if signal.kind]
    over_all = [(kind, None) for kind, _ in line_by_line]
    groups: list[tuple[str, str | None]] = [*line_by_line, *over_all]
    for kind, source in dict.fromkeys(groups):
        free_signals = _of_kind(left, kind, source)
        free_tags = [tag for tag in _of_kind(tags, kind, source) if not tag.column]
        if len(free_signals) != len(free_tags):
            continue
        for tag, signal in _likeliest_pairs_first(free_tags, free_signals):
            if not tag.column and signal in left:
                _pair(tag, signal)
                tag.is_a_guess = True
                left.remove(signal)
    return left


def _of_kind(instruments: list[FoundInstrument], kind: str, source: str | None) -> list[FoundInstrument]:
    """Return the instruments of a kind on one line, or on any line if `source` is None."""
    return [instrument for instrument in instruments if instrument.kind == kind and source in (None, instrument.source)]


def _likeliest_pairs_first(
    tags: list[FoundInstrument], signals: list[FoundInstrument]
) -> list[tuple[FoundInstrument, FoundInstrument]]:
    likeness = {}
    for tag_position, tag in enumerate(tags):
        for signal_position, signal in enumerate(signals):
            may_share_a_line = "" in (tag.source, signal.source) or tag.source == signal.source
            if may_share_a_line:
                likeness[tag, signal] = _likeness(tag, signal, have_one_place=tag_position == signal_position)
    return sorted(likeness, key=likeness.__getitem__, reverse=True)


def _likeness(tag: FoundInstrument, signal: FoundInstrument, have_one_place: bool) -> float:
    """Return how alike two names are.

    Like words such as `north` count most, then a like last digit or letter, and then a like place in the lists.
    """
    ends = ["".join(key_of(name))[-1:] for name in (tag.id, signal.column.removesuffix("_Avg"))]
    words = [
        " ".join(word for text in found.words for word in key_of(text) if len(word) > 3 and word.isalpha())
        for found in (tag, signal)
    ]
    return token_set_ratio(words[0], words[1]) / 20 + (ends[0] == ends[1]) + have_one_place / 2
