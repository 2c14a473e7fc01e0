"""What a row of each kind needs beyond its single cells: a lab's mass, a meter's roll-over, a metric check."""

from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple

from expectations.suite import MUST_NOT_BE_BLANK
from pipeline.base.text import fold
from pipeline.events.facts import Values
from pipeline.intake.problems import CellError
from pipeline.intake.sheets.headers import SheetColumns
from pipeline.intake.sheets.kinds import Kind
from pipeline.intake.sheets.run_names import name_of_run, name_of_sampled_run, name_of_stack_run
from pipeline.intake.values.lab_notation import LOST, NON_DETECT, Reported, read_qualifier
from pipeline.intake.values.plant_names import PlantNames
from pipeline.methods.gas import rankine
from pipeline.methods.stack import circle_area_ft2
from pipeline.methods.units import FT_PER_M, from_english, percent_off, settled
from pipeline.settings.plant import Settings

_NEEDS_LIMIT = "is a non-detect without a detection limit above zero. Write it as <5, or add a detection_limit column"
_WORDED_CHECKS = ("propeller", "certificate", "repair", "replace", "changeout")
_WORDS = {"good": "ok", "passed": "pass", "failed": "fail"}


class RowError(Exception):
    def __init__(self, column: str, cause: str) -> None:
        self.column = column
        self.cause = cause


def complete(matched: SheetColumns, values: Values, settings: Settings, names: PlantNames) -> Values:
    """Bring `values` into their recorded form. Returns further values that only the gate looks at."""
    if matched.kind.column("run_label") and not matched.has("run_id"):
        values["run_id"] = _name_of_its_run(matched.kind, values, settings, names)
    completion = _COMPLETIONS.get(matched.kind.name)
    derived = completion(matched, values, settings) if completion else dict[str, Any]()
    for name, value in values.items():
        if isinstance(value, Reported):  # a leak rate or a curve reading below a bound is taken at the bound
            if value.value is None:
                raise RowError(name, "is not a number. Give the figure, or its bound as in <0.0005")
            values[name] = value.value
    for column in (column for column in matched.kind.columns if column.is_stored_only_if_given):
        if values[column.name] == column.default:
            derived[column.name] = values.pop(column.name)
    return derived


def _name_of_its_run(kind: Kind, values: Values, settings: Settings, names: PlantNames) -> str | None:
    if not kind.defines_a_run:
        return name_of_sampled_run(values, names, settings)
    if kind.is_a_test_result:
        return name_of_stack_run(values)
    return name_of_run(values, names, settings)


def _run(matched: SheetColumns, values: Values, settings: Settings) -> Values:
    if not matched.has("meter_id"):
        meters = settings.instruments_of(values["source"], "gas_meter")
        values["meter_id"] = meters[0].id if len(meters) == 1 else None
    return _metered(matched, values, settings)


def _metered(matched: SheetColumns, values: Values, settings: Settings) -> Values:
    start_ft3 = values["meter_start_ft3"]
    end_ft3 = values["meter_end_ft3"]
    meter = next((instrument for instrument in settings.instruments if instrument.id == values["meter_id"]), None)
    if meter and meter.rolls_over_at and None not in (start_ft3, end_ft3):
        dial_ft3 = meter.rolls_over_at * matched.placed["meter_end_ft3"][0].conversion[0]
        if end_ft3 < start_ft3 < dial_ft3:
            values["meter_end_ft3"] += dial_ft3
    if not any(source.rooms_ever for source in settings.sources if source.id == values["source"]):
        values["room"] = None
    start, end = (values[name] and datetime.fromisoformat(values[name]).timestamp() for name in ("start", "end"))
    return {"start": start, "end": end, "elapsed_min": (end - start) / 60 if start and end and end > start else None}


def _cassette(matched: SheetColumns, values: Values, settings: Settings) -> Values:
    """A cassette that has a gas meter of its own drew the difference of that meter's readings."""
    start_ft3 = values["own_meter_start_ft3"]
    end_ft3 = values["own_meter_end_ft3"]
    if start_ft3 is None and end_ft3 is None:
        return {}
    if start_ft3 is None or end_ft3 is None:
        raise RowError("own_meter_start_ft3" if start_ft3 is None else "own_meter_end_ft3", MUST_NOT_BE_BLANK)
    if end_ft3 > start_ft3:  # the gate refuses any other
        values["volume_ft3"] = end_ft3 - start_ft3
    return {}


def _train(matched: SheetColumns, values: Values, settings: Settings) -> Values:
    """A sampling train's sheet needs a gas meter, and either a stack's size or a room with a manifold."""
    if values["device"] and fold(values["device"]) in ("roof", "manifold"):
        values["device"] = None
    if values["meter_id"] is None and values["meter_factor"] is None:
        raise RowError("meter_id", "must name the plant's gas meter, unless meter_factor gives a contractor's Y")
    diameter_in = values["duct_diameter_in"]
    area_ft2 = values["duct_area_ft2"]
    if not values["device"]:
        _require_a_room_with_a_manifold(values, settings)
    elif diameter_in is None and area_ft2 is None:
        raise RowError("duct_diameter_in", "must be given for a stack, or else duct_area_ft2")
    off_pct = percent_off(area_ft2, circle_area_ft2(diameter_in)) if diameter_in and area_ft2 else None
    return _metered(matched, values, settings) | {"duct_area_off_pct": off_pct}


def _require_a_room_with_a_manifold(values: Values, settings: Settings) -> None:
    source = next((source for source in settings.sources if source.id == values["source"]), None)
    if source is None or not all(version.rooms for version in source.versions):
        return
    rooms = [room.id for room in source.rooms_ever if room.manifold]
    if values["room"] not in rooms:
        raise RowError("room", f"must be a room with a manifold: {', '.join(rooms) or 'there is none'}")


class _Extract(NamedTuple):
    volume_ml: float | None
    dilution: float | None

    @property
    def dilution_factor(self) -> float:
        return 1 if self.dilution is None else self.dilution

    def mass_ug(self, ug_per_ml: float) -> float:
        if self.volume_ml is None:
            raise RowError("extract_ml", "must be given for a result in µg/ml")
        return float(ug_per_ml * self.volume_ml * self.dilution_factor)


def _lab_result(matched: SheetColumns, values: Values, settings: Settings) -> Values:
    """A result is stored as a mass, whether the lab gives that or a concentration in its extract."""
    concentration = values.pop("fluoride_ug_per_ml")
    extract = _Extract(values.pop("extract_ml"), values.pop("dilution"))
    limit_ug = values.pop("detection_limit_ug")
    limit_ug_per_ml = values.pop("detection_limit_ug_per_ml")
    is_by_volume = values["fluoride_ug"] is None and (concentration or not matched.placed.get("fluoride_ug"))
    reported: Reported = (concentration if is_by_volume else values["fluoride_ug"]) or Reported(None)
    qualifier = reported.qualifier or _qualifier_in(values["qualifier"])

    mass_ug = reported.value
    if mass_ug is not None and is_by_volume:
        mass_ug = extract.mass_ug(mass_ug)
    elif mass_ug is not None and not concentration:  # beside a concentration, a mass has its dilution in it already
        mass_ug *= extract.dilution_factor
    has_its_limit_in_the_cell = reported.qualifier and mass_ug  # as in <5
    if qualifier == NON_DETECT and not has_its_limit_in_the_cell:
        limit_ug = limit_ug or (limit_ug_per_ml and extract.mass_ug(limit_ug_per_ml))
        mass_ug = _non_detect_ug(mass_ug, limit_ug, "fluoride_ug_per_ml" if is_by_volume else "fluoride_ug")
    values["fluoride_ug"] = None if qualifier == LOST else mass_ug
    values["qualifier"] = qualifier

    for_the_gate = {"fluoride_ug_per_ml": None, "extract_ml": extract.volume_ml, "dilution": extract.dilution}
    if is_by_volume:
        for_the_gate |= {"fluoride_ug_per_ml": reported.value, "fluoride_ug": None}
    return for_the_gate


def _non_detect_ug(mass_ug: float | None, limit_ug: float | None, column: str) -> float:
    """A non-detect is stored at its detection limit, or at the figure beside the flag if that is higher."""
    stored_ug = max(mass_ug or 0, limit_ug or 0)
    if stored_ug <= 0:
        raise RowError(column, _NEEDS_LIMIT)
    return stored_ug


def _qualifier_in(cell: object) -> str | None:
    try:
        return read_qualifier(str(cell)) if cell else None
    except CellError as error:
        raise RowError("qualifier", str(error)) from None


def _stack_result(matched: SheetColumns, values: Values, settings: Settings) -> Values:
    if values["fluoride_lb_per_ton"] is not None:
        return {}
    source = settings.find_source(values["source"] or "")
    needs_a_rate = not source or source.for_pollutant(values["pollutant"]).needs_tonnage
    if values["fluoride_lb_per_hour"] is None and (needs_a_rate or values["concentration_mg_per_nm3"] is None):
        raise RowError("fluoride_lb_per_hour", MUST_NOT_BE_BLANK)
    return {}


def _train_weight(matched: SheetColumns, values: Values, settings: Settings) -> Values:
    if (values["filter_gain_mg"] is None) == (values["net_mass_mg"] is None):
        raise RowError("filter_gain_mg", "must be given with its rinse and its blank, or else the lab's net mass")
    return {"form": "net" if values["filter_gain_mg"] is None else "weighed"}


def _flask(matched: SheetColumns, values: Values, settings: Settings) -> Values:
    pairs = [(values[f"{when}_pressure_inhg"], values[f"{when}_temp_f"]) for when in ("initial", "final")]
    densities = [pressure / rankine(temp) for pressure, temp in pairs if None not in (pressure, temp) and temp > -400]
    if len(densities) == 2 and densities[1] <= densities[0]:
        raise RowError("final_pressure_inhg", "must be above the initial one. Both are absolute pressures")
    return {}


def _opacity(matched: SheetColumns, values: Values, settings: Settings) -> Values:
    return {"off_the_step_pct": values["opacity_pct"] and values["opacity_pct"] % 5}


def _lab_qc(matched: SheetColumns, values: Values, settings: Settings) -> Values:
    """A true value and what was found are in one unit, µg/ml or µg. Without the two, a stated recovery serves."""
    by_mass = values["found_ug_per_ml"] is None and values["found_ug"] is not None
    true_name, found_name = ("true_ug", "found_ug") if by_mass else ("true_ug_per_ml", "found_ug_per_ml")
    found: Reported = values[found_name] or Reported(None)
    values["non_detect"] = found.qualifier == NON_DETECT
    if values["non_detect"] and values["kind"] == "blank":
        values[found_name] = 0.0 if found.value is None else found.value
    if values[true_name] is not None and values[found_name] is not None:
        values["recovery_pct"] = None
    if values["kind"] == "blank" and values[found_name] is None:
        raise RowError(found_name, MUST_NOT_BE_BLANK)
    if values["kind"] == "standard" and values["true_ug_per_ml"] is None and values["true_ug"] is None:
        raise RowError(true_name, MUST_NOT_BE_BLANK)
    if values["kind"] in ("audit", "check") and values["recovery_pct"] is None:
        for name in (true_name, found_name):
            if values[name] is None:
                raise RowError(
                    name, f"{MUST_NOT_BE_BLANK}. Give the true and the found value in one unit, or the recovery"
                )
    return {}


def _calibration(matched: SheetColumns, values: Values, settings: Settings) -> Values:
    values["measured"] = _WORDS.get(values["measured"], values["measured"])
    if isinstance(values["measured"], str) and values["check"] not in _WORDED_CHECKS:
        raise RowError("measured", "is not a number. Type the figure alone, in digits")
    if isinstance(values["setting"], str) and values["check"] in ("signal", "point_c", "point_f"):
        raise RowError("setting", "is not a number. Type the figure alone, in digits")
    as_written = values["measured"]
    _convert_a_check(values)

    kinds = {instrument.id: instrument.kind for instrument in settings.instruments}
    kind = kinds.get(values["instrument"])
    is_a_meters_certificate = kind == "gas_meter" and values["check"] == "certificate"
    if is_a_meters_certificate:
        _take_the_certified_factor(values)
        as_written = values["measured"]
    return {
        "certified_factor": values["reference"] if is_a_meters_certificate else None,
        "instrument_kind": kind,
        "measured_number": None if isinstance(as_written, str) else values["measured"],
        "measured_word": None if as_written is None else str(as_written),
    }


def _convert_a_check(values: Values) -> None:
    """A threshold is stored in ft/min, and a temperature in °C, as the methods state their bounds."""
    if values["check"] == "threshold_m_per_min":
        values["check"] = "threshold_ft_per_min"
        if values["measured"]:
            values["measured"] *= FT_PER_M
    elif values["check"] == "point_f":
        values["check"] = "point_c"
        for name in ("setting", "reference", "measured"):
            if values[name] is not None:
                values[name] = settled(from_english(values[name], "degC"))


def _take_the_certified_factor(values: Values) -> None:
    """A gas meter's certificate states its Y. A lone number under `measured` is that Y, and a pass."""
    if values["reference"] is not None:
        return
    if isinstance(values["measured"], float):
        values["reference"] = values["measured"]
        values["measured"] = "pass"
    elif values["measured"] == "pass":
        raise RowError("reference", "must give the Y that a gas meter's certificate states")


_COMPLETIONS: dict[str, Callable[[SheetColumns, Values, Settings], Values]] = {
    "runs": _run,
    "cassettes": _cassette,
    "trains": _train,
    "lab_results": _lab_result,
    "lab_qc": _lab_qc,
    "stack_results": _stack_result,
    "train_weights": _train_weight,
    "nox_flasks": _flask,
    "opacity": _opacity,
    "calibrations": _calibration,
}
