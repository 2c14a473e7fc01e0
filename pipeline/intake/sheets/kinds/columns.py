"""The columns that several kinds of sheet have."""

from dataclasses import replace

from pipeline.intake.sheets.kinds.kind import Column, Type


def optional(column: Column, default: str | float | None = None) -> Column:
    return replace(column, optional=True, default=default)


def by_layout(name: str, column_type: Type) -> Column:
    return Column(name, column_type, optional=True, by_layout=True)


RUN = Column("run_id", "id", "L1-2026-03-1", "run runno runnumber testrun")
SOURCE = Column("source", "id", "L1", "sourceid potline line potlineid")
ROOM = optional(Column("room", "id", "", "roomid", hint=r"\broom\b"))
SUB_RUN = optional(Column("sub_run", "id", "", "subrunid subrunno", hint=r"\bsub ?run\b"))
DATE = Column("date", "date", "2026-03-02", "day testdate productiondate calibrationdate")
MONTH = Column("month", "month", "2025-11", "period")
CASSETTE = Column("cassette_id", "id", "C1", "cassette cassetteno cassettenumber")
BATCH = Column("batch_id", "id", "B-0312", "batch batchno batchnumber labbatch")
INSTRUMENT = Column("instrument", "id", "A1", "instrumentid")
STAGE = optional(
    Column("stage", "word", "as_found", words=("as_found", "as_left"), hint=r"\b(stage|as (found|left))\b"), "as_found"
)
START = Column("start", "time", "2026-03-02 08:00", "runstart started startdatetime")
END = Column("end", "time", "2026-03-05 08:00", "runend ended stop finish enddatetime")
METER = Column("meter_id", "id", "L1-DGM", "meter gasmeter gasmeterid dgm dgmid")
METER_TEMP = Column("meter_temp_f", "number", 71, "metertemperature dgmtemp gasmetertemp")
ORIFICE = Column("orifice_dh_inh2o", "number", 0.4, "dh orifice orificeh orificepressure")
BAROMETER = Column("barometer_inhg", "number", 29.42, "barometricpressure baro pbar stationpressure")
METERED = (
    Column("meter_start_ft3", "number", 1203.5, "meterinitial startmeter meterstartreading initialmeterreading"),
    Column("meter_end_ft3", "number", 1801.2, "meterfinal endmeter meterstop meterendreading finalmeterreading"),
    METER_TEMP,
    ORIFICE,
)
DOWNTIME = optional(
    Column("downtime_min", "number", "", "pumpdowntime", hint=r"\bdown( ?time)?\b|pump (off|stop)|outage"), 0
)
LEAK = Column("leak_rate_cfm", "result", 0.0002, "leak posttestleakrate leakcheckrate")
DEVICE = Column("device", "id", "L1-scrubber", "deviceid scrubber primarydevice controldevice")
STACK_SHARE = (
    optional(Column("production_short_tons_per_hour", "number", "", "productionrate", hint=r"\bprod")),
    optional(Column("stacks_represented", "number", "", "stacks numberofstacks", hint=r"\bstacks\b"), 1),
)
POLLUTANT = Column("pollutant", "word", "", optional=True, default="tf", of_others=True)
FLOW = optional(Column("flow_dscf_per_hour", "number", "", "stackflow flowrate"))
TITRATION = (
    Column("normality", "number", 0.01, "n"),
    Column("titrant_ml", "number", 5.2, "titre titer"),
    optional(Column("second_titrant_ml", "number", 5.2, "secondtitre secondtiter")),
    Column("blank_titrant_ml", "number", 0.1, "blanktitre blanktiter"),
    Column("solution_ml", "number", 100, "solutionvolume"),
    Column("aliquot_ml", "number", 20),
)
RUN_LABEL = by_layout("run_label", "id")
# What a form without the run's id says of the run that a cassette hung in.
OF_ITS_RUN = (
    RUN_LABEL,
    by_layout("source", "id"),
    by_layout("position", "id"),
    by_layout("sampled_date", "date"),
    by_layout("sampled_month", "month"),
)
STACK_RUN = replace(RUN, example="S-2026-03-1")
