"""A roof run, by either method, over one roof or several rooms.

Each sampled room has its own sample (`cassettes.py` or `manifold.py`) and air (`roof_air.py`), and from those its rate
(`roof_flow.py`). The run's lb/h is the sum over its rooms. An unsampled room borrows the sampled rooms' mean
concentration. Without an anemometer it borrows their velocity and temperature too, and without a temperature sensor
just their temperature.
"""

from dataclasses import replace
from statistics import fmean

from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.records import FieldRun, RunSheet, Train
from pipeline.evaluation.facts.rows import grouped
from pipeline.evaluation.outcomes import CassetteDetail, Run, RunDetail
from pipeline.evaluation.runs import metering
from pipeline.evaluation.runs.cassettes import CassetteGroup
from pipeline.evaluation.runs.finishing import with_working
from pipeline.evaluation.runs.manifold import manifold_sample
from pipeline.evaluation.runs.metering import Sample
from pipeline.evaluation.runs.roof_air import RoofAir, in_service, roof_air
from pipeline.evaluation.runs.roof_flow import roof_rate
from pipeline.evaluation.runs.trains import all_of, flag_rows_without_a_train
from pipeline.evaluation.working import Term, Working
from pipeline.settings.source import Room, Source

_UNSAMPLED = "40 CFR 63.849(d)"


def measure_roof_run(context: Context, source: Source, run: FieldRun) -> Run:
    """Return the run by itself: without its neighbors, and without a person's decisions."""
    working = context.working()
    samples, groups = _samples(context, working, source, run)
    airs, rooms_lb_per_hour = _roofs(context, working, source, run, samples)
    lb_per_hour = rooms_lb_per_hour[0] if len(rooms_lb_per_hour) == 1 else None
    if len(rooms_lb_per_hour) > 1:
        lb_per_hour = working.total("E", "Emission rate", rooms_lb_per_hour, "lb/h", _UNSAMPLED)
    _flag_the_run(context, working, source, run)
    if run.method == "14":
        flag_rows_without_a_train(context, working, run.id)

    volumes = all_of([sample.dscf for sample in samples.values()])
    concentrations = all_of([sample.concentration_ug_per_dscf for sample in samples.values()])
    # These are only shown. Each room's rate has come from its own figures.
    velocities = all_of([air.velocity_ft_per_min for air in airs])
    counted = bool(groups) and all(group.kept is not None for group in groups)
    result = Run(
        id=run.id,
        status="pending",
        method=run.method,
        start=context.local(run.start),
        end=context.local(run.end),
        pollutant=source.pollutant,
        hours=min((sample.hours for sample in samples.values()), default=None),
        cassettes_used=sum(len(group.kept or ()) for group in groups) if counted else None,
        sample_dscf=sum(volumes) if volumes else None,
        concentration_ug_per_dscf=fmean(concentrations) if concentrations else None,
        velocity_ft_per_min=fmean(velocities, [room.area_ft2 for room in source.roofs]) if velocities else None,
        lb_per_hour=None if lb_per_hour is None else float(lb_per_hour),
        detail=_detail(groups, airs),
    )
    return with_working(result, working)


def _detail(groups: list[CassetteGroup], airs: list[RoofAir]) -> RunDetail:
    """Return what the pages show of a run beside its figures."""
    cassettes = [cassette for group in groups for cassette in group.details]
    batches = {batch.id: batch for group in groups for batch in group.batches}
    return RunDetail(
        cassettes=tuple(cassettes),
        sensors=tuple(sensor for air in airs for sensor in air.sensors),
        batches=tuple(batches.values()),
        gaseous_share=_gaseous_share(cassettes),
        gaseous_pads=max((group.gaseous_pads for group in groups), default=0),
    )


def _gaseous_share(cassettes: list[CassetteDetail]) -> float | None:
    """Return the gaseous part of the mass on the kept cassettes for which the lab gives both fractions."""
    fractions_ug = []
    for cassette in cassettes:
        if cassette.fate == "kept" and cassette.gaseous_ug is not None and cassette.particulate_ug is not None:
            fractions_ug.append((cassette.gaseous_ug, cassette.particulate_ug))
    total_ug = sum(gaseous + particulate for gaseous, particulate in fractions_ug)
    return sum(gaseous for gaseous, _ in fractions_ug) / total_ug if total_ug else None


def _samples(
    context: Context, working: Working, source: Source, run: FieldRun
) -> tuple[dict[str, Sample], list[CassetteGroup]]:
    """Return the samples by room id."""
    sampled = [room for room in source.roofs if room.sampled]
    by_room = grouped(run.sheets, lambda sheet: sheet.room)
    if len(sampled) == len(by_room) == 1:  # also a run from before the source was divided into rooms
        by_room = {fold(sampled[0].id): list(run.sheets)}
    samples = {}
    groups = []
    missing = []
    for room in sampled:
        working.scope = room.id
        sheets = by_room.pop(fold(room.id), [])
        trains = [sheet for sheet in sheets if isinstance(sheet, Train)]
        if sheets and isinstance(sheets[0], RunSheet):
            groups.append(CassetteGroup(context, working, source, sheets[0]))
            samples[room.id] = groups[-1].sample()
        elif trains and room.manifold:
            samples[room.id] = manifold_sample(context, working, source, room.manifold, trains)
        else:
            missing.append(room.id or "the roof")
    if missing or by_room:
        working.flag("room.missing", rooms=missing + [room or "none" for room in by_room])
    working.scope = ""
    return samples, groups


def _roofs(
    context: Context, working: Working, source: Source, run: FieldRun, samples: dict[str, Sample]
) -> tuple[list[RoofAir], list[Term]]:
    """Return each room's air and rate. The rates are empty unless every room has one."""
    if len(samples) < sum(room.sampled for room in source.roofs):
        return [], []
    airs: dict[str, RoofAir] = {}
    rates = []
    sampled_first = sorted(source.roofs, key=lambda room: not room.sampled)  # since the others borrow from them
    for room in sampled_first:
        working.scope = room.id
        sample = samples.get(room.id) or _borrowed_sample(working, list(samples.values()))
        its_run = FieldRun(sample.sheets)
        if room.sampled or in_service(context, source, "anemometer", room.id, its_run.start, its_run.end):
            airs[room.id] = _own_air(
                context, working, source, room, its_run, [airs[name] for name in samples if name in airs]
            )
        else:
            airs[room.id] = _borrowed_air(working, [airs[name] for name in samples])
        rates.append(
            roof_rate(
                context=context,
                working=working,
                source=source,
                room=room,
                method=run.method,
                sample=sample,
                air=airs[room.id],
            )
        )
    working.scope = ""
    return [airs[room.id] for room in source.roofs], all_of(rates)


def _own_air(
    context: Context, working: Working, source: Source, room: Room, its_run: FieldRun, sampled_airs: list[RoofAir]
) -> RoofAir:
    borrows = not room.sampled and not in_service(context, source, "temperature", room.id, its_run.start, its_run.end)
    air = roof_air(context, working, source, room, its_run, with_temperature=not borrows)
    return (
        replace(air, temp_f=_borrowed(working, "T", "Roof temperature", "°F", [other.temp_f for other in sampled_airs]))
        if borrows
        else air
    )


def _borrowed(working: Working, symbol: str, name: str, unit: str, terms: list[Term | None]) -> Term | None:
    known = all_of(terms)
    return working.mean(symbol, f"{name}, from the sampled rooms", known, unit, _UNSAMPLED) if known else None


def _borrowed_sample(working: Working, samples: list[Sample]) -> Sample:
    return Sample(
        [sheet for sample in samples for sheet in sample.sheets],
        hours=0,
        concentration_ug_per_dscf=_borrowed(
            working, "C", "Concentration", "µg/dscf", [sample.concentration_ug_per_dscf for sample in samples]
        ),
        pressure_inhg=_borrowed(working, "Pbar", "Pressure", "inHg", [sample.pressure_inhg for sample in samples]),
        moisture=_borrowed(working, "Bws", "Moisture", "", [sample.moisture for sample in samples]),
        isokinetic_factor=_borrowed(
            working, "F", "Isokinetic factor", "", [sample.isokinetic_factor for sample in samples]
        ),
    )


def _borrowed_air(working: Working, airs: list[RoofAir]) -> RoofAir:
    velocity = _borrowed(working, "V", "Roof velocity", "ft/min", [air.velocity_ft_per_min for air in airs])
    return RoofAir(velocity, _borrowed(working, "T", "Roof temperature", "°F", [air.temp_f for air in airs]), [])


def _flag_the_run(context: Context, working: Working, source: Source, run: FieldRun) -> None:
    working.rests_on(sheet.fact for sheet in run.sheets)
    days = context.days_of(run.start, run.end)
    if days[-1].month != days[0].month:
        working.flag("run.month_end", last_day=days[-1])
    if run.method != source.roof_method:
        working.flag("run.method", used=run.method, stated=source.roof_method)
    kinds_left_out = ("gas_meter",) if run.method == "14A" else ("gas_meter", "flowmeters")
    of_the_source = [instrument for instrument in context.settings.instruments if instrument.source == source.id]
    in_service = [instrument for instrument in of_the_source if instrument.serves(days[0], days[-1])]
    scheduled = [
        instrument.id for instrument in in_service if instrument.is_scheduled and instrument.kind not in kinds_left_out
    ]
    whole_run = replace(run.sheets[0], start=run.start, end=run.end)
    metering.flag_lapses(context, working, scheduled, whole_run)
    for sheet in run.sheets:
        meters = [context.instruments.get(fold(meter_id)) for meter_id in context.rows.meters_of(sheet)]
        metering.flag_lapses(context, working, [meter.id for meter in meters if meter], sheet)
