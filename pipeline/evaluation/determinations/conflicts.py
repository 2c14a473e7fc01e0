"""Finds the undecided conflicts that touch a month's figures."""

from collections.abc import Collection, Sequence

from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.outcomes import Run
from pipeline.evaluation.working import Working
from pipeline.events.facts import ReadingsConflict, RowConflict

_CALIBRATION_KINDS = ("calibrations", "wet_tests")


def flag_conflicts(
    context: Context, working: Working, source_id: str, events: Collection[int], runs: Sequence[Run] = ()
) -> None:
    """Raise a hold for the open conflicts over these events' rows, or over what these runs rest on."""
    touching = []
    for raised in context.state.open_conflicts():
        offer = raised.payload
        if isinstance(offer, ReadingsConflict):
            touches = _touches_readings(context, offer, runs)
        elif isinstance(offer, RowConflict):
            touches = _touches_rows(context, offer, events, runs) or _touches_instruments(
                context, offer, source_id, runs
            )
        else:
            touches = raised.file_sha256 in working.files
        if touches:
            touching.append(raised.seq)
    if touching:
        working.flag("month.conflict", conflicts=touching)


def _touches_readings(context: Context, offer: ReadingsConflict, runs: Sequence[Run]) -> bool:
    block_events = {block.seq for block in context.state.blocks.get(fold(offer.sensor), [])}
    for run in runs:
        is_during_the_run = run.start.timestamp() < offer.last_s and offer.first_s <= run.end.timestamp()
        if is_during_the_run and block_events.intersection(run.detail.events):
            return True
    return False


def _touches_rows(context: Context, offer: RowConflict, events: Collection[int], runs: Sequence[Run]) -> bool:
    versions = context.state.facts[offer.kind].get(offer.key)
    if versions:
        return any(fact.seq in events for fact in versions)
    # The conflict offers a row that would be added.
    names = {fold(name) for run in runs for name in (run.id, run.device) if name}
    return any(fold(offer.values.get(column) or "") in names for column in ("run_id", "device"))


def _touches_instruments(context: Context, offer: RowConflict, source_id: str, runs: Sequence[Run]) -> bool:
    """Return whether a disputed calibration could change an instrument's standing during a roof run.

    Any earlier check could, since a failure shortens the interval for good. A run names the gas meter that it used,
    and rests on that meter's own rows.
    """
    if offer.kind not in _CALIBRATION_KINDS:
        return False
    day, instrument_id = offer.key[:2]
    instrument = context.instruments.get(instrument_id)
    if instrument is None or instrument.source != source_id or instrument.kind == "gas_meter":
        return False
    return any(run.method != "stack" and day <= str(run.end.date()) for run in runs)
