"""The gas meter's part of a run, which cassettes and trains share: time, volume, Y, leaks and standard volume.

A run takes the Y of its meter's last pass. If the next calibration differs too much, it takes the smaller of the two,
and is held. Its volume is brought to 20 °C and 29.92 inHg, or to the plant's own standard temperature. The equations
are in `methods/gas.py`.
"""

from dataclasses import dataclass

from pipeline.base.text import fold
from pipeline.evaluation.calibration.history import HistoryEntry
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.records import Metered
from pipeline.evaluation.working import SETTINGS, Term, Working
from pipeline.methods import gas
from pipeline.methods.units import percent_off
from pipeline.rules.calibration import MIN_POINTS
from pipeline.rules.findings import Said
from pipeline.rules.schedule import METER_DAYS
from pipeline.rules.thresholds import METER_DRIFT_MAX_PCT

METHOD_5 = "Method 5"


@dataclass(frozen=True)
class Sample:
    """What one roof's cassettes, or its manifold's trains, found in the air."""

    sheets: list[Metered]
    hours: float
    dscf: Term | None = None
    concentration_ug_per_dscf: Term | None = None
    pressure_inhg: Term | None = None
    moisture: Term | None = None
    isokinetic_factor: Term | None = None  # of a manifold. `roof_flow.py` multiplies the rate by it


def time_and_volume(context: Context, working: Working, sheet: Metered) -> tuple[Term, Term]:
    start, end = (f"{context.local(instant):%Y-%m-%d %H:%M}" for instant in (sheet.start, sheet.end))
    span = f"Elapsed time, {start} to {end}"
    elapsed = working.given("t", span, sheet.elapsed_min, "min", sheet.fact, columns=["start", "end"])
    cells = sheet.fact.origin.payload.cells  # which a row from an earlier release does not have
    origin = "the sheet gives none" if cells and "downtime_min" not in cells else sheet.fact
    down = working.given("td", "Pump downtime", sheet.downtime_min, "min", origin, columns=["downtime_min"])
    minutes = working.step("θ", "Net sampling time", sheet.sampled_min, "min", f"{elapsed} - {down}", "Method 14A §8.2")
    first = working.given(
        "M1", "Meter at the start", sheet.meter_start_ft3, "ft³", sheet.fact, columns=["meter_start_ft3"]
    )
    last = working.given("M2", "Meter at the end", sheet.meter_end_ft3, "ft³", sheet.fact, columns=["meter_end_ft3"])
    return minutes, working.step("Vm", "Metered volume", sheet.metered_ft3, "ft³", f"{last} - {first}", METHOD_5)


def allowed_leak(working: Working, volume: Term, minutes: Term, of: str = "") -> Term:
    allowed_cfm = gas.allowed_leak_cfm(volume_ft3=volume, duration_min=minutes)
    formula = f"MIN({gas.LEAK_MAX_CFM}, {gas.LEAK_MAX_SHARE} * {volume} / {minutes})"
    return working.step("La", "Allowed leak rate", allowed_cfm, "cfm", formula, "Method 14A §8.3.2", of=of)


def leak_corrected(working: Working, volume: Term, leak: Term, allowed: Term, minutes: Term, of: str = "") -> Term:
    value = gas.leak_corrected_ft3(volume_ft3=volume, leak_cfm=leak, allowed_cfm=allowed, duration_min=minutes)
    formula = f"{volume} - MAX({leak} - {allowed}, 0) * {minutes}"
    return working.step("vc", "Volume less the leak", value, "ft³", formula, "Method 14A §12.4; Method 5", of=of)


def meter_factor(context: Context, working: Working, sheet: Metered, own_meter_id: str | None = None) -> Term | None:
    """Return the Y of the run's meter, or of one cassette's own, from the plant's calibrations."""
    first_day = context.local(sheet.start).date()
    meter_id = own_meter_id or sheet.meter_id
    meter = context.instruments.get(fold(meter_id or ""))
    before, after = context.calibration_lookups.meter_calibrations(meter.id if meter else "", first_day)
    if before is None:
        working.flag("meter.factor_missing", meter=meter_id, day=first_day)
        return None
    factor = _calibrated_factor(working, before, "Y")
    if after and after.outcome and has_drifted(factor, after.outcome.meter_factor or factor):
        return smaller_factor(working, factor, _calibrated_factor(working, after, "Y2"))
    return factor


def has_drifted(before: float, after: float) -> bool:
    return percent_off(after, before) > METER_DRIFT_MAX_PCT


def smaller_factor(working: Working, before: Term, after: Term) -> Term:
    working.flag("meter.drift", before=before, after=after, max_pct=METER_DRIFT_MAX_PCT)
    formula = f"MIN({before}, {after})"
    return working.step("Y", "Meter factor, the smaller", min(before, after), "", formula, "Method 5, post-test check")


def _calibrated_factor(working: Working, entry: HistoryEntry, symbol: str) -> Term:
    """Return the Y that one calibration of a gas meter gives, with its working."""
    certificates = [fact for fact in entry.facts if fact.values.get("check") == "certificate"]
    if certificates and sum(row.check == "y" for row in entry.measurements) < MIN_POINTS:
        name = f"Meter factor certified on {entry.record.day}"
        stated = [
            working.given(symbol if len(certificates) == 1 else "Yi", name, fact.values["reference"], "", fact)
            for fact in certificates
        ]
        return stated[0] if len(stated) == 1 else working.mean(symbol, name, stated, "", "Method 14A §10.1.1")
    facts = {
        fact.values.get("setting", fact.values.get("orifice_dh_inh2o")): fact
        for fact in entry.facts
        if fact.values.get("check", "y") == "y"
    }
    factors = []
    for row in (row for row in entry.measurements if row.check == "y"):
        fact = facts[row.setting]
        of = f"{entry.record.day} at {row.setting}"
        if "check" in fact.values:
            factors.append(working.given("Yi", "Meter factor", row.value, "", fact, of=of))
            continue
        wet, dry, wet_temp, dry_temp, pressure, orifice = (
            working.given(short, name, fact.values[column], unit, fact, of=of)
            for short, name, column, unit in _WET_TEST
        )
        formula = (
            f"{wet} * {pressure} * ({dry_temp} + {gas.RANKINE_OFFSET_F}) / "
            f"({dry} * ({pressure} + {orifice} / {gas.INH2O_PER_INHG}) * ({wet_temp} + {gas.RANKINE_OFFSET_F}))"
        )
        factors.append(working.step("Yi", "Meter factor", row.value, "", formula, "Method 14A §10.1.1", of=of))
    return working.mean(symbol, f"Meter factor of {entry.record.day}", factors, "", "Method 14A §10.1.1")


_WET_TEST = (
    ("Vwet", "Wet test meter volume", "wet_volume_ft3", "ft³"),
    ("Vdry", "Dry gas meter volume", "meter_volume_ft3", "ft³"),
    ("Twet", "Wet test meter temperature", "wet_temp_f", "°F"),
    ("Tdry", "Dry gas meter temperature", "meter_temp_f", "°F"),
    ("Pcal", "Barometric pressure", "barometer_inhg", "inHg"),
    ("ΔHcal", "Orifice pressure", "orifice_dh_inh2o", "inH2O"),
)


def scale_and_its_formula(context: Context, working: Working) -> tuple[float, str]:
    """Return the factor from 20 °C to the plant's standard temperature, and its term for a formula, empty at 20 °C."""
    scale = context.settings.standard_scale
    if scale == 1:
        return 1, ""
    name = f"Standard volume at {context.settings.standard_temperature_c} °C over that at 20 °C"
    term = working.earlier(name) or working.given("k", name, scale, "", SETTINGS)
    return scale, f" * {term}"


def standard_volume(
    context: Context, working: Working, sheet: Metered, volume: Term, factor: Term, pressure: Term
) -> Term:
    if sheet.orifice_dh_inh2o is None:
        name = "Orifice pressure, which the sheet does not give"
        orifice = working.given("ΔH", name, 0, "inH2O", "potwatch decision; Method 14A §8.4 does not ask for it")
    else:
        orifice = working.given(
            "ΔH", "Orifice pressure", sheet.orifice_dh_inh2o, "inH2O", sheet.fact, columns=["orifice_dh_inh2o"]
        )
    address = (sheet.fact.origin.payload.cells or {}).get("meter_temp_f", "")
    is_a_mean = ":" in address  # of a range of cells, such as D11:D14
    name = "Meter temperature, the mean of its readings" if is_a_mean else "Meter temperature"
    temp = working.given("Tm", name, sheet.meter_temp_f, "°F", sheet.fact, columns=["meter_temp_f"])
    scale, scale_in_formula = scale_and_its_formula(context, working)
    dscf = scale * gas.standard_volume_dscf(
        metered_ft3=volume, meter_factor=factor, barometer_inhg=pressure, orifice_inh2o=orifice, meter_temp_f=temp
    )
    formula = (
        f"{gas.RANKINE_PER_INHG} * {factor} * {volume} * ({pressure} + {orifice} / {gas.INH2O_PER_INHG}) / "
        f"({temp} + {gas.RANKINE_OFFSET_F}){scale_in_formula}"
    )
    return working.step("Vstd", "Standard sample volume", dscf, "dscf", formula, "Method 5, Eq. 5-1")


def flag_lapses(context: Context, working: Working, instrument_ids: list[str], sheet: Metered) -> None:
    days = context.days_of(sheet.start, sheet.end)
    for lapse in context.calibration_lookups.lapses(tuple(instrument_ids), tuple(days)):
        state = {"never": "not yet calibrated", "failed": "out of calibration"}.get(lapse.state, lapse.state)
        is_a_meter = context.instruments[fold(lapse.instrument_id)].kind == "gas_meter"
        why = (
            f" The method has a gas meter checked every {METER_DAYS} days." if is_a_meter and state == "overdue" else ""
        )
        working.flag("calibration.lapsed", instrument=lapse.instrument_id, state=state, day=lapse.day, why=Said(why))
        working.rests_on(lapse.causes)
