"""What can be pointed at on a form, in a manager's words, and which of it potwatch asks for."""

from functools import cache
from typing import Literal, NamedTuple

from pipeline.intake.layouts.columns import names_for
from pipeline.intake.sheets.kinds import KINDS

READINGS = "readings"
LOGGER_FILE = "Logger or historian file"
# Each kind of form, with the kinds of sheet that it must give.
FORM_KINDS = {
    "Field sheet": ("runs", "cassettes"),
    "Lab report": ("lab_results",),
    LOGGER_FILE: (READINGS,),
    "Production report": ("production",),
    "Stack test": ("stack_results",),
    "Calibration register": ("calibrations",),
    "Past results": ("past_results",),
}
Need = Literal["needed", "wanted", "optional"]  # a wanted fact is asked for, and the form may lack it


class Fact(NamedTuple):
    """`name` is its name in a layout's `columns`."""

    name: str
    label: str
    question: str
    need: Need = "optional"
    hint: str = ""


_SEVERAL = "If there are several columns, click one cell in each."
_DATE_AND_TIME = "If the date and the time are in two cells, click both."
_SOURCE = Fact("source", "Line", "Where does the form say which line it is for?")
_RUN = Fact("run_label", "Run", "Where is the run's name or number?")
_STATUS = Fact("status", "Void or valid", "Where does it say whether a row is void?")
_CASSETTE = Fact("cassette_id", "Cassette", "Where is the name or number of each cassette?", "needed")
_POSITION = Fact("position", "Position", "Where is each cassette's position?")
_SAMPLED = Fact("sampled_date", "Day of sampling", "Where is the day on which the samples were taken?")
_BATCH = Fact("batch_id", "Lab's batch", "Where is the lab's number for the batch or the report?")
# In the order in which they are asked. A table's chief figure comes first, since it shows where the table is.
_FACTS = {
    "runs": (
        Fact("start", "Start", "When did the run start?", "needed", _DATE_AND_TIME),
        Fact("end", "End", "When did the run end?", "needed", _DATE_AND_TIME),
        Fact("meter_start", "Meter's first reading", "Where is the gas meter's first reading?", "needed"),
        Fact("meter_end", "Meter's last reading", "Where is the gas meter's last reading?", "needed"),
        Fact(
            "meter_temp",
            "Meter's temperature",
            "Where is the gas meter's temperature?",
            "needed",
            f"{_SEVERAL} The mean of all the readings is taken.",
        ),
        Fact("barometer", "Barometer", "Where is the barometric pressure?", "wanted"),
        Fact("max_vacuum", "Highest vacuum", "Where is the pump's vacuum during the run?", "wanted"),
        _RUN._replace(need="wanted"),
        _SOURCE,
        Fact("meter_id", "Gas meter", "Where does it say which gas meter was used?"),
        Fact("downtime", "Pump stopped for", "Where is the time for which the pump was stopped?"),
        Fact("orifice_dh", "Orifice pressure", "Where is the pressure across the meter's orifice?"),
        Fact("net_volume", "The form's own volume", "Where is the form's own difference of the meter's readings?"),
        _STATUS,
    ),
    "cassettes": (
        Fact("leak_rate", "Leak rate", "Where is each cassette's leak rate after the run?", "wanted", _SEVERAL),
        _CASSETTE,
        Fact("leak_vacuum", "Vacuum of the leak check", "Where is the vacuum of the leak check?", "wanted"),
        _RUN,
        _SOURCE,
        Fact("start_date", "Run's first day", "Where is the day on which the cassette's run started?"),
        _POSITION,
    ),
    "lab_results": (
        Fact("fluoride", "Fluoride", "Where is the fluoride that the lab found?", "needed", _SEVERAL),
        Fact("cassette_id", "Cassette", "Where is your own name for each cassette or sample?", "needed"),
        Fact(
            "run_label",
            "Run",
            "Where does it say which run each sample is from?",
            "wanted",
            "If the sample's name has the run in it, choose “It is not on the form”.",
        ),
        Fact(
            "fraction", "Particulate or gaseous", "Where does it say whether a result is particulate, gaseous or total?"
        ),
        Fact("extract", "Volume of the extract", "Where is the volume of each sample's extract?"),
        Fact("dilution", "Dilution", "Where is the dilution factor?"),
        Fact("qualifier", "Qualifier", "Where is the lab's flag for a non-detect?"),
        Fact("detection_limit", "Detection limit", "Where is the detection limit?"),
        Fact("sample_type", "Sample or QC", "Where does it say whether a row is a sample or QC?"),
        Fact("analyzed_date", "Day of analysis", "Where is the day of the analysis?"),
        _BATCH,
        _SOURCE,
        _SAMPLED,
        _POSITION,
    ),
    "lab_qc": (
        Fact(
            "found", "Found", "Where is what the lab found in each QC sample?", "needed", "A percent recovery will do."
        ),
        Fact("kind", "What it is", "Where does it say whether each is an audit, a blank or a standard?", "needed"),
        Fact("true", "True value", "Where is each QC sample's true value?", "wanted"),
        Fact("sample_id", "QC sample", "Where is the name of each QC sample?"),
        Fact("recovery", "Recovery", "Where is each QC sample's recovery?"),
        Fact("correlation", "Correlation", "Where is the curve's correlation coefficient?"),
        Fact("standard_count", "Number of standards", "Where is the number of standards in the curve?"),
        _BATCH,
    ),
    "production": (
        Fact("aluminum", "Aluminum", "Where is each day's aluminum?", "needed", _SEVERAL),
        Fact("date", "Day", "Where is the day of each figure?", "needed"),
        _SOURCE,
        Fact("shift", "Shift", "A day has several rows. Which column tells them apart?"),
    ),
    "stack_results": (
        Fact(
            "fluoride",
            "Emission rate",
            "Where is each run's emission rate of total fluoride, as a mass per hour?",
            "needed",
        ),
        Fact("date", "Date", "Where is the date of each run?", "needed"),
        Fact("production", "Production rate", "Where is the production rate during each run?", "wanted"),
        Fact("device", "Scrubber stack", "Where does it say which stack was tested?"),
        _SOURCE,
        _RUN,
    ),
    "calibrations": (
        Fact("instrument", "Instrument", "Where is the tag of each instrument?", "needed"),
        Fact("date", "Date", "Where is the day on which each was checked?", "needed"),
        Fact("measured", "Passed or failed", "Where does it say whether each instrument passed?", "wanted"),
        Fact("reference", "Gas meter's Y", "Where is a gas meter's factor, Y?", "wanted"),
        Fact("error", "Error found", "Where is the error that each check found?"),
        Fact("stage", "As found or as left", "Where does it say whether a check is as found or as left?"),
        Fact("work", "Work done", "Where does it say whether the instrument was repaired?"),
    ),
    "past_results": (
        Fact(
            "total",
            "Total fluoride",
            "Where is each month's total fluoride, for roof and stacks together?",
            "needed",
            _SEVERAL,
        ),
        Fact("month", "Month", "Where is the month of each result?", "needed"),
        _SOURCE,
    ),
    READINGS: (
        Fact("timestamp", "Time", "Where is the time of each reading?", "needed", _DATE_AND_TIME),
        Fact("sensor", "Sensor's tag", "Which column names the sensor of each row?"),
        Fact("value", "Reading", "Which column has the readings?"),
        Fact("status", "Good or bad", "Which column says whether a reading is good?"),
    ),
}


@cache
def facts_of(kind_name: str) -> dict[str, Fact]:
    """Return every fact that a table of a kind can have. Those with no words of their own go by their names."""
    facts = {fact.name: fact for fact in _FACTS.get(kind_name, ())}
    if kind_name == READINGS:
        return facts
    kind = KINDS[kind_name]
    needed = {column.stem for column in kind.columns if not column.optional and column.name not in kind.may_lack}
    for name in names_for(kind_name):
        words = name.replace("_", " ")
        is_needed = kind_name not in _FACTS and name in needed and name != "source"
        facts.setdefault(
            name, Fact(name, words.capitalize(), f"Where is the {words}?", "needed" if is_needed else "optional")
        )
    return facts


def title_of(kind_name: str) -> str:
    return "Readings" if kind_name == READINGS else KINDS[kind_name].title
