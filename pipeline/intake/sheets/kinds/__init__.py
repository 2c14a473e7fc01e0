"""The kinds of sheet: their columns, other spellings of them, and their keys."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from pipeline.intake.values.spelling import FAMILIES, squash
from pipeline.settings.plant import Settings

QC_KINDS = ("standard", "audit", "check", "blank", "curve")
Type = Literal["id", "word", "number", "count", "date", "month", "time", "result", "any"]


@dataclass(frozen=True)
class Column:
    name: str
    type: Type
    example: str | float = ""
    aliases: str = ""  # other headers, without their unit, squashed and parted by spaces
    optional: bool = False
    default: str | float | None = None
    words: tuple[str, ...] = ()
    hint: str = ""  # a pattern for headers that may mean this optional column, and so must not be ignored
    of_others: bool = False  # for pollutants besides fluoride: stored only if it is given, and not in a blank sheet
    of_forms: bool = False  # another way in which forms state a fact: the same, whatever the plant's pollutants
    by_layout: bool = False  # as the last, and read only where a layout picks it

    @cached_property
    def unit(self) -> str | None:
        return next((suffix for suffix in FAMILIES if self.name.endswith(f"_{suffix}")), None)

    @cached_property
    def stem(self) -> str:
        return self.name.removesuffix(f"_{self.unit}")

    @property
    def is_stored_only_if_given(self) -> bool:
        return self.of_others or self.of_forms or self.by_layout

    @cached_property
    def spellings(self) -> list[str]:
        return [squash(self.stem), *self.aliases.split()]


@dataclass(frozen=True)
class Kind:
    name: str
    title: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    may_follow: tuple[str, ...] = ()  # all blank at first, and given later, is no conflict
    main: str = ""  # the stems of the columns that a unit, a sign or a dilution beside them is about
    daily: bool = False  # several rows for one day are added up
    may_lack: tuple[str, ...] = ()  # columns that potwatch can do without, or can work out from the others
    pollutants: tuple[str, ...] = ()  # a plant that lists none of these has no use for it
    defines_a_run: bool = False  # each row is a run, to which the rows of other kinds belong
    is_a_calibration: bool = False
    is_from_a_lab: bool = False  # its rows may come among those of other analytes, and with a dilution
    is_of_a_furnace: bool = False  # for a daily kind: its rows are a furnace's, and not a potline's
    has_standards: bool = False  # words such as `blank` or `target` are its own, and mark no row as another thing
    has_checks: bool = False  # a `fail` in it is a fact, and no bad row
    needs_one_of: tuple[str, ...] = ()  # of its optional columns
    may_spread_over: str = ""  # the column whose values may each have a column of their own

    @cached_property
    def main_columns(self) -> list[Column]:
        return [column for stem in self.main.split() for column in self.columns if column.stem == stem]

    @property
    def is_a_field_sheet(self) -> bool:
        """Return whether its rows have a run's times and its gas meter's readings."""
        return self.column("meter_start_ft3") is not None

    def only_source_in(self, settings: Settings) -> str | None:
        """Return the id of the plant's source, if there is just one that such a sheet can be about."""
        fitting = list(settings.sources)
        if self.daily:
            fitting = [source for source in fitting if source.is_furnace == self.is_of_a_furnace]
        return fitting[0].id if len(fitting) == 1 else None

    def column(self, name: str) -> Column | None:
        return self._by_name.get(name)

    @cached_property
    def _by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}


def _optional(column: Column, default: str | float | None = None) -> Column:
    return replace(column, optional=True, default=default)


def _by_layout(name: str, column_type: Type) -> Column:
    return Column(name, column_type, optional=True, by_layout=True)


_RUN = Column("run_id", "id", "L1-2026-03-1", "run runno runnumber testrun")
_SOURCE = Column("source", "id", "L1", "sourceid potline line potlineid")
_ROOM = _optional(Column("room", "id", "", "roomid", hint=r"\broom\b"))
_SUB_RUN = _optional(Column("sub_run", "id", "", "subrunid subrunno", hint=r"\bsub ?run\b"))
_DATE = Column("date", "date", "2026-03-02", "day testdate productiondate calibrationdate")
_MONTH = Column("month", "month", "2025-11", "period")
_CASSETTE = Column("cassette_id", "id", "C1", "cassette cassetteno cassettenumber")
_BATCH = Column("batch_id", "id", "B-0312", "batch batchno batchnumber labbatch")
_INSTRUMENT = Column("instrument", "id", "A1", "instrumentid")
_STAGE = _optional(
    Column("stage", "word", "as_found", words=("as_found", "as_left"), hint=r"\b(stage|as (found|left))\b"), "as_found"
)
_START = Column("start", "time", "2026-03-02 08:00", "runstart started startdatetime")
_END = Column("end", "time", "2026-03-05 08:00", "runend ended stop finish enddatetime")
_METER = Column("meter_id", "id", "L1-DGM", "meter gasmeter gasmeterid dgm dgmid")
_METER_TEMP = Column("meter_temp_f", "number", 71, "metertemperature dgmtemp gasmetertemp")
_ORIFICE = Column("orifice_dh_inh2o", "number", 0.4, "dh orifice orificeh orificepressure")
_BAROMETER = Column("barometer_inhg", "number", 29.42, "barometricpressure baro pbar stationpressure")
_METERED = (
    Column("meter_start_ft3", "number", 1203.5, "meterinitial startmeter meterstartreading initialmeterreading"),
    Column("meter_end_ft3", "number", 1801.2, "meterfinal endmeter meterstop meterendreading finalmeterreading"),
    _METER_TEMP,
    _ORIFICE,
)
_DOWNTIME = _optional(
    Column("downtime_min", "number", "", "pumpdowntime", hint=r"\bdown( ?time)?\b|pump (off|stop)|outage"), 0
)
_LEAK = Column("leak_rate_cfm", "result", 0.0002, "leak posttestleakrate leakcheckrate")
_DEVICE = Column("device", "id", "L1-scrubber", "deviceid scrubber primarydevice controldevice")
_STACK_SHARE = (
    _optional(Column("production_short_tons_per_hour", "number", "", "productionrate", hint=r"\bprod")),
    _optional(Column("stacks_represented", "number", "", "stacks numberofstacks", hint=r"\bstacks\b"), 1),
)
_POLLUTANT = Column("pollutant", "word", "", optional=True, default="tf", of_others=True)
_FLOW = _optional(Column("flow_dscf_per_hour", "number", "", "stackflow flowrate"))
_TITRATION = (
    Column("normality", "number", 0.01, "n"),
    Column("titrant_ml", "number", 5.2, "titre titer"),
    _optional(Column("second_titrant_ml", "number", 5.2, "secondtitre secondtiter")),
    Column("blank_titrant_ml", "number", 0.1, "blanktitre blanktiter"),
    Column("solution_ml", "number", 100, "solutionvolume"),
    Column("aliquot_ml", "number", 20),
)
_RUN_LABEL = _by_layout("run_label", "id")
# What a form without the run's id says of the run that a cassette hung in.
_OF_ITS_RUN = (
    _RUN_LABEL,
    _by_layout("source", "id"),
    _by_layout("position", "id"),
    _by_layout("sampled_date", "date"),
    _by_layout("sampled_month", "month"),
)
_STACK_RUN = replace(_RUN, example="S-2026-03-1")

# fmt: off
KINDS = {kind.name: kind for kind in (
    Kind("runs", "Runs", ("run_id", "room"), (
        _RUN, _SOURCE, _START, _END,
        Column("cassette_count", "count", 8, "cassettes numberofcassettes noofcassettes nocassettes"),
        _METER, *_METERED, _optional(_BAROMETER),
        Column("max_vacuum_inhg", "number", 6, "maximumvacuum highestvacuum maxvac"),
        _DOWNTIME, _ROOM, _POLLUTANT, _RUN_LABEL,
    ), may_lack=("run_id", "cassette_count", "meter_id", "orifice_dh_inh2o", "max_vacuum_inhg"),
        defines_a_run=True),
    Kind("cassettes", "Cassettes", ("run_id", "cassette_id", "room"), (
        _RUN, _CASSETTE, _LEAK,
        Column("leak_vacuum_inhg", "number", 10, "leakcheckvacuum leakvac"),
        _optional(Column("volume_ft3", "number", "", "cassettevolume samplevolume")),
        _ROOM, *_OF_ITS_RUN, _by_layout("start_date", "date"),
    ), may_follow=("leak_rate_cfm", "leak_vacuum_inhg"), main="leak_rate", has_checks=True),
    Kind("lab_results", "Lab results", ("run_id", "cassette_id", "fraction", "pad", "room"), (
        _BATCH, _RUN, _CASSETTE,
        Column("fraction", "word", "total", words=("particulate", "gaseous", "total")),
        _optional(Column("pad", "id", "", "padno padid padnumber", hint=r"\bpad\b")),
        _optional(Column("fluoride_ug", "result", 812.5, "result fluoridemass f totalfluoride mass")),
        _optional(Column("fluoride_ug_per_ml", "result", "", "result f concentration fluorideconcentration conc")),
        _optional(Column("extract_ml", "number", "", "extractvolume extractvol")),
        _optional(Column("dilution", "number", "", "dilutionfactor df dil dilfactor")),
        _optional(Column("qualifier", "any", "", "flag qual q resultqualifier labqualifier qualifiers")),
        _optional(Column("detection_limit_ug", "number", "", "limit mdl dl lod rl reportinglimit detlimit")),
        _optional(Column("detection_limit_ug_per_ml", "number", "", "limit mdl dl lod rl reportinglimit detlimit")),
        _ROOM, *_OF_ITS_RUN, _by_layout("analyzed_date", "date"),
    ), may_follow=("fluoride_ug", "qualifier"), main="fluoride detection_limit", is_from_a_lab=True,
        needs_one_of=("fluoride_ug", "fluoride_ug_per_ml"), may_spread_over="fraction"),
    Kind("lab_qc", "Lab QC", ("batch_id", "sample_id"), (
        _BATCH,
        Column("technique", "word", "automated", "method", words=("automated", "electrode")),
        Column("sample_id", "id", "S1", "sample sampleno"),
        Column("kind", "word", "standard", "type sampletype qctype", words=QC_KINDS),
        Column("true_ug_per_ml", "number", 1, "truevalue nominal known"),
        Column("found_ug_per_ml", "result", "", "foundvalue measured"),
        Column("response", "number", 0.0402, "absorbance responsemv instrumentresponse"),
        Column("true_ug", "number", "", "truevalue nominal known", optional=True, of_forms=True),
        Column("found_ug", "result", "", "foundvalue measured", optional=True, of_forms=True),
        Column("recovery_pct", "number", "", "rec", optional=True, of_forms=True),
        Column("standard_count", "count", "", "standards numberofstandards", optional=True, of_forms=True),
        Column("correlation", "number", "", "r correlationcoefficient", optional=True, of_forms=True),
    ), main="found true", may_lack=("technique", "true_ug_per_ml", "found_ug_per_ml", "response"),
        needs_one_of=("found_ug_per_ml", "found_ug", "recovery_pct", "response", "correlation"),
        is_from_a_lab=True, has_standards=True, has_checks=True),
    Kind("production", "Production", ("date", "source"), (
        _DATE, _SOURCE,
        Column("aluminum_short_tons", "number", 168.4, "al production aluminumproduced aluminumproduction tapped "
               "aluminumtapped metal tonnage metaltapped metalproduced"),
    ), main="aluminum", daily=True, may_spread_over="source"),
    Kind("stack_results", "Stack results", ("run_id",), (
        _STACK_RUN, _SOURCE, _DEVICE, _DATE,
        _optional(Column("fluoride_lb_per_hour", "number", 0.82, "f totalfluoride emissionrate fluoriderate result")),
        *_STACK_SHARE, _POLLUTANT,
        Column("concentration_mg_per_nm3", "result", "", "conc", optional=True, of_others=True),
        _RUN_LABEL,
    ), main="fluoride", defines_a_run=True, is_from_a_lab=True,
        needs_one_of=("fluoride_lb_per_hour", "concentration_mg_per_nm3")),
    Kind("calibrations", "Calibrations", ("date", "instrument", "stage", "check", "setting"), (
        _DATE, _INSTRUMENT, _STAGE,
        Column("check", "word", "signal", words=(
            "signal", "threshold_ft_per_min", "propeller", "point", "point_c", "y", "dh_at", "volume", "certificate",
            "repair", "replace", "changeout", "approval")),
        Column("setting", "any", 900, "setpoint"),
        Column("reference", "number", 250, "ref referencevalue meterfactor"),
        Column("measured", "any", 252.4, "measuredvalue reading"),
        _by_layout("error_pct", "number"), _by_layout("error_delta_c", "number"),
    ), is_a_calibration=True, has_standards=True, has_checks=True),
    Kind("wet_tests", "Wet tests", ("date", "instrument", "stage", "orifice_dh_inh2o"), (
        _DATE, replace(_INSTRUMENT, example="L1-DGM", aliases="instrumentid meterid meter"), _STAGE, _ORIFICE,
        Column("wet_volume_ft3", "number", 5, "wettestvolume"),
        Column("meter_volume_ft3", "number", 5.03, "dryvolume dgmvolume"),
        Column("wet_temp_f", "number", 68, "wettemperature wettesttemp"),
        _METER_TEMP, _BAROMETER,
    ), is_a_calibration=True, has_standards=True, has_checks=True),
    Kind("trains", "Trains", ("run_id", "sub_run", "room"), (
        _STACK_RUN, _SUB_RUN, _SOURCE, _optional(_DEVICE), _START, replace(_END, example="2026-03-02 16:00"),
        _optional(_METER),
        _optional(Column("meter_factor", "number", "", "y metery")),
        _optional(Column("post_test_meter_factor", "number", "", "posttesty")),
        *_METERED, _BAROMETER,
        Column("static_pressure_inh2o", "number", -0.3, "static pg"),
        Column("nozzle_diameter_in", "number", 0.25, "nozzle dn"),
        Column("pitot_coefficient", "number", 0.84, "cp"),
        _optional(Column("duct_diameter_in", "number", 96, "stackdiameter")),
        _optional(Column("duct_area_ft2", "number", "", "stackarea")),
        Column("traverse_points", "count", 12, "points nettraversepoints"),
        Column("o2_pct", "number", 20.6, "oxygen"),
        Column("co2_pct", "number", 0.4, "carbondioxide"),
        Column("water_condensed_ml", "number", 60, "condensate impingergain"),
        Column("silica_gel_g", "number", 42, "silicagelgain"),
        _LEAK, _DOWNTIME, *_STACK_SHARE, _ROOM, _POLLUTANT,
    ), may_follow=("post_test_meter_factor",), defines_a_run=True, needs_one_of=("meter_id", "meter_factor")),
    Kind("traverses", "Traverses", ("run_id", "sub_run", "point", "room"), (
        _STACK_RUN, _SUB_RUN,
        Column("point", "id", "A1", "traversepoint pointno"),
        Column("velocity_head_inh2o", "number", 0.62, "dp velocitypressure"),
        Column("stack_temp_f", "number", 185, "stacktemperature ducttemp ts"),
        _ROOM,
    )),
    Kind("train_lab", "Train lab", ("run_id", "sub_run", "room"), (
        _STACK_RUN, _SUB_RUN,
        Column("method", "word", "13b", words=("13a", "13b")),
        Column("sample_ml", "number", 1000, "samplevolume vt"),
        Column("aliquot_ml", "number", 100, "at"),
        Column("distillate_ml", "number", 250, "distillatevolume vd"),
        _optional(Column("distillate_aliquot_ml", "number", "", "ad")),
        _optional(Column("curve_ug", "result", "", "fc")),
        _optional(Column("molarity", "result", 0.0002)),
        _ROOM,
    ), main="curve molarity", is_from_a_lab=True, needs_one_of=("curve_ug", "molarity")),
    Kind("anode_production", "Anode production", ("date", "source"), (
        _DATE, replace(_SOURCE, example="BF1", aliases="sourceid furnace"),
        Column("green_anode_short_tons", "number", 410, "greenanodes anodes anode"),
        Column("operating_hours", "number", 24, "hours"),
    ), main="green_anode", daily=True, is_of_a_furnace=True),
    Kind("past_results", "Past results", ("month", "source"), (
        _MONTH, _SOURCE, Column("total_lb_per_ton", "number", 1.12, "totalfluoride tf reported"),
    ), main="total"),
    Kind("train_weights", "Train weights", ("run_id", "sub_run", "room"), (
        _STACK_RUN, _SUB_RUN,
        _optional(Column("filter_gain_mg", "number", 18.2)),
        _optional(Column("rinse_residue_mg", "number", 7.9)),
        _optional(Column("reweighed_mg", "number", 26, "secondweighing")),
        _optional(Column("wash_ml", "number", 150, "washvolume")),
        _optional(Column("blank_residue_mg", "number", 0.5)),
        _optional(Column("blank_ml", "number", 200, "blankvolume")),
        _optional(Column("wash_density_mg_per_ml", "number", 790)),
        _optional(Column("net_mass_mg", "result", "", "mass")),
        _ROOM,
    ), main="net_mass filter_gain rinse_residue", pollutants=("pm", "pom", "hg"),
        needs_one_of=("filter_gain_mg", "net_mass_mg")),
    Kind("titrations", "Titrations", ("run_id", "sub_run", "room"), (
        _STACK_RUN, _SUB_RUN, *_TITRATION, _ROOM,
    ), pollutants=("so2", "h2so4")),
    Kind("so2_samples", "SO2 samples", ("run_id",), (
        _STACK_RUN, _SOURCE, _DEVICE, _DATE,
        Column("meter_volume_ft3", "number", 0.75), Column("meter_factor", "number", 1, "y metery"),
        _METER_TEMP, _BAROMETER, *_TITRATION, _FLOW, *_STACK_SHARE,
    ), pollutants=("so2",)),
    Kind("nox_flasks", "NOx flasks", ("run_id", "flask"), (
        _STACK_RUN, Column("flask", "id", "F1", "flaskid flaskno"), _SOURCE, _DEVICE, _DATE,
        Column("flask_volume_ml", "number", 2010),
        Column("initial_pressure_inhg", "number", 2.76), Column("initial_temp_f", "number", 68),
        Column("final_pressure_inhg", "number", 29.33), Column("final_temp_f", "number", 71),
        Column("absorbance", "number", 0.42), _optional(Column("dilution", "number", "", "dilutionfactor df"), 1),
        *(Column(f"standard_{number}", "number", round(0.19 * number, 2), f"a{number}") for number in (1, 2, 3, 4)),
        _FLOW, *_STACK_SHARE,
    ), pollutants=("nox",)),
    Kind("coke", "Coke", ("date", "source", "lot"), (
        _DATE, _SOURCE, Column("lot", "id", "K-1", "lotno lotid shipment"),
        Column("coke_short_tons", "number", 1500), Column("sulfur_pct", "number", 2.8, "sulphur s"),
    ), main="coke", pollutants=("cos",)),
    Kind("anodes_consumed", "Anodes consumed", ("month", "source"), (
        _MONTH, _SOURCE, Column("anode_consumed_short_tons", "number", 2190, "anodesconsumed netanodeconsumption"),
    ), main="anode_consumed", pollutants=("cos",)),
    Kind("opacity", "Opacity", ("timestamp", "source", "observer"), (
        Column("timestamp", "time", "2026-03-02 10:00:15", "datetime reading"), _SOURCE,
        Column("opacity_pct", "number", 5), _optional(Column("observer", "id", "")),
    ), main="opacity", pollutants=("opacity",)),
)}

# Other words for a choice, by column.
SYNONYMS = {
    "fraction": {"part": "particulate", "particulates": "particulate", "gas": "gaseous", "hf": "gaseous"},
    "technique": {"ise": "electrode", "sie": "electrode", "specific_ion_electrode": "electrode", "auto": "automated"},
    "kind": {"std": "standard", "check_standard": "check", "ccv": "check", "crucible_blank": "blank"},
    "stage": {"found": "as_found", "left": "as_left", "asfound": "as_found", "asleft": "as_left"},
    "check": {"change_out": "changeout", "replaced": "replace", "repaired": "repair", "dh": "dh_at"},
    "pollutant": {
        **dict.fromkeys(("particulate", "particulate_matter", "filterable_pm"), "pm"),
        **{"mercury": "hg", "carbonyl_sulfide": "cos", "polycyclic_organic_matter": "pom", "acid_mist": "h2so4"},
        **{"sulfur_dioxide": "so2", "sulphur_dioxide": "so2", "nitrogen_oxides": "nox", "no2": "nox"},
    },
    "method": {"method_13a": "13a", "method_13b": "13b"},
}
# fmt: on


FIELD_SHEET_KINDS = tuple(kind.name for kind in KINDS.values() if kind.is_a_field_sheet)
CALIBRATION_KINDS = tuple(kind.name for kind in KINDS.values() if kind.is_a_calibration)


def kinds_of(settings: Settings) -> list[Kind]:
    return [kind for kind in KINDS.values() if not kind.pollutants or set(kind.pollutants) & set(settings.pollutants)]
