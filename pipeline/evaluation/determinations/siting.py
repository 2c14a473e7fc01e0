"""Checks of a source's settings and siting in a month."""

from datetime import timedelta
from statistics import fmean

from pipeline.base.periods import Month
from pipeline.base.text import figure
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.records import required
from pipeline.evaluation.working import Working
from pipeline.methods.manifold import anemometers_required
from pipeline.methods.units import FT_PER_M, percent_off, settled
from pipeline.rules import thresholds
from pipeline.rules.limits import PRODUCTION_BASIS
from pipeline.rules.schedule import ROOF_KINDS
from pipeline.settings.plant import Instrument
from pipeline.settings.source import Manifold, Room, Source


def flag_siting(context: Context, working: Working, source: Source, month: Month) -> None:
    subpart = source.subpart_on(month.first_day)
    if subpart and source.production_basis != PRODUCTION_BASIS[subpart]:
        working.flag(
            "site.production_basis", stated=source.production_basis, subpart=subpart, required=PRODUCTION_BASIS[subpart]
        )
    if subpart and not source.primary_devices and not source.uncontrolled:
        working.flag("primary.none")
    if source.first_test and Month.of(source.first_test) == month:
        _flag_initial_checks(context, working, source)
    for room in source.roofs:
        if room.sampled:
            _flag_a_room(context, working, source, room, month)


def _flag_a_room(context: Context, working: Working, source: Source, room: Room, month: Month) -> None:
    where = f"{source.id} {room.id}".strip()
    anemometers = context.settings.instruments_of(source.id, "anemometer", room.id)
    installed = min(sum(anemometer.serves(day, day) for anemometer in anemometers) for day in month.days)
    needed = anemometers_required(room.length_ft)
    if installed < needed:
        working.flag("site.anemometer_count", where=where, installed=installed, required=needed)

    span_ft = _checked_span_ft(working, source, room, where)

    anemometer_ft = _nearest_ft(anemometers, room, month)
    if anemometer_ft is not None:
        distance_m = settled(anemometer_ft / FT_PER_M)
        max_m = thresholds.ANEMOMETER_MAX_DISTANCE_M
        if distance_m > max_m:
            working.flag("site.anemometer_position", where=where, distance_m=distance_m, max_m=max_m)
    thermometer_ft = _nearest_ft(context.settings.instruments_of(source.id, "temperature", room.id), room, month)
    if thermometer_ft is not None and settled(thermometer_ft) > settled(span_ft / 2):
        working.flag("site.temperature_position", where=where)


def _checked_span_ft(working: Working, source: Source, room: Room, where: str) -> float:
    """Flag a room's manifold, or the span of its cassettes, and return the length of roof that it samples."""
    if room.manifold and (source.roof_method == "14" or room.cassette_span_ft is None):
        _flag_manifold(working, room, room.manifold)
        return room.manifold.length_ft
    span_ft = required(room.cassette_span_ft)
    required_ft = settled(thresholds.SPAN_MIN_SHARE * room.length_ft)
    if settled(span_ft) < required_ft:
        working.flag("site.cassette_span", where=where, span_ft=span_ft, required_ft=required_ft)
    return span_ft


def _nearest_ft(instruments: list[Instrument], room: Room, month: Month) -> float | None:
    """Return the distance from the sampler's center, where plant.toml gives the positions."""
    if room.sampler_center_ft is None:
        return None
    distances_ft = []
    for instrument in instruments:
        is_serving = instrument.in_service <= month.last_day and month.first_day <= instrument.retired
        if is_serving and instrument.position_ft is not None:
            distances_ft.append(abs(instrument.position_ft - room.sampler_center_ft))
    return min(distances_ft, default=None)


def _flag_initial_checks(context: Context, working: Working, source: Source) -> None:
    assert source.first_test
    day = source.first_test
    unchecked = []
    for instrument in context.settings.instruments:
        if instrument.source == source.id and instrument.kind in ROOF_KINDS and instrument.serves(day, day):
            passed = context.calibrations.standing(instrument.id, day).last_passed
            if passed is None or passed < day - timedelta(thresholds.INITIAL_CHECK_DAYS):
                unchecked.append(instrument.id)
    if unchecked:
        working.flag("calibration.initial", instruments=unchecked, days=thresholds.INITIAL_CHECK_DAYS, day=day)


def _flag_manifold(working: Working, room: Room, manifold: Manifold) -> None:
    """Flag each of a manifold's facts that is outside Method 14, and note those that are not stated."""

    def outside(what: str, value: str, required: str) -> None:
        working.flag(
            "site.manifold",
            what=f"The {what}{f' of room {room.id}' if room.id else ''}",
            value=value,
            required=required,
        )

    shortest_m = max(thresholds.MANIFOLD_MIN_LENGTH_M, thresholds.SPAN_MIN_SHARE * room.length_ft / FT_PER_M)
    for what, value, unit, low, high in (
        ("nozzle diameter", manifold.nozzle_diameter_m, "m", *thresholds.MANIFOLD_NOZZLE_M),
        ("duct diameter", manifold.duct_diameter_m, "m", *thresholds.MANIFOLD_DUCT_M),
        ("manifold's length", manifold.length_ft / FT_PER_M, "m", shortest_m, None),
        (
            "duct before the ports",
            manifold.diameters_after_disturbance,
            "diameters",
            thresholds.PORTS_MIN_DIAMETERS_AFTER,
            None,
        ),
        (
            "duct after the ports",
            manifold.diameters_before_disturbance,
            "diameters",
            thresholds.PORTS_MIN_DIAMETERS_BEFORE,
            None,
        ),
    ):
        if value is not None and not settled(low) <= settled(value) <= (high or float("inf")):
            outside(what, f"{figure(value, 4)} {unit}", f"{figure(low, 4)} {f'to {high:g}' if high else 'or more'}")
    if manifold.material == "other":
        outside("material", "neither stainless steel nor conditioned aluminum", "the agency's approval of it")
    if manifold.inspected is False:
        outside("visual inspection", "not passed", "leak-free joints, two ports 90° apart and centered nozzles")
    heads = manifold.nozzle_velocity_heads or ()
    for nozzle, head in enumerate(heads, 1):
        if (off_pct := percent_off(head, fmean(heads))) > thresholds.NOZZLE_BALANCE_MAX_PCT:
            working.flag(
                "site.nozzle_balance", nozzle=nozzle, off_pct=off_pct, max_pct=thresholds.NOZZLE_BALANCE_MAX_PCT
            )
    if unstated := [key for key in Manifold.model_fields if getattr(manifold, key) is None]:
        working.flag("site.manifold_unstated", keys=unstated)
