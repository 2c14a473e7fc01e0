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


class WantedFact(NamedTuple):
    """`name` is its name in a layout's `columns`."""

    name: str
    label: str
    question: str
    need: Need = "optional"
    hint: str = ""


_SEVERAL = "If there are several columns, click one cell in each."
_DATE_AND_TIME = "If the date and the time are in two cells, click both."
_SOURCE = WantedFact("source", "Line", "Where does the form say which line it is for?")
_RUN = WantedFact("run_label", "Run", "Where is the run's name or number?")
_STATUS = WantedFact("status", "Void or valid", "Where does it say whether a row is void?")
_CASSETTE = WantedFact("cassette_id", "Cassette", "Where is the name or number of each cassette?", "needed")
_POSITION = WantedFact("position", "Position", "Where is each cassette's position?")
_SAMPLED = WantedFact("sampled_date", "Day of sampling", "Where is the day on which the samples were taken?")
_BATCH = WantedFact("batch_id", "Lab's batch", "Where is the lab's number for the batch or the report?")
# In the order in which they are asked. A table's chief figure comes first, since it shows where the table is.
_FACTS = {
    "runs": (
        WantedFact("start", "Start", "When did the run start?", "needed", _DATE_AND_TIME),
        WantedFact("end", "End", "When did the run end?", "needed", _DATE_AND_TIME),
        WantedFact("meter_start", "Meter's first reading", "Where is the gas meter's first reading?", "needed"),
        WantedFact("meter_end", "Meter's last reading", "Where is the gas meter's last reading?", "needed"),
        WantedFact(
            "meter_temp",
            "Meter's temperature",
            "Where is the gas meter's temperature?",
            "needed",
            f"{_SEVERAL} The mean of all the readings is taken.",
        ),
        WantedFact("barometer", "Barometer", "Where is the barometric pressure?", "wanted"),
        WantedFact("max_vacuum", "Highest vacuum", "Where is the pump's vacuum during the run?", "wanted"),
        _RUN._replace(need="wanted"),
        _SOURCE,
        WantedFact("meter_id", "Gas meter", "Where does it say which gas meter was used?"),
        WantedFact("downtime", "Pump stopped for", "Where is the time for which the pump was stopped?"),
        WantedFact("orifice_dh", "Orifice pressure", "Where is the pressure across the meter's orifice?"),
        WantedFact(
            "net_volume", "The form's own volume", "Where is the form's own difference of the meter's readings?"
        ),
        WantedFact("warning", "Doubt about it", "Which cell is filled in only when the run is in doubt?"),
        _STATUS,
    ),
    "cassettes": (
        WantedFact("leak_rate", "Leak rate", "Where is each cassette's leak rate after the run?", "wanted", _SEVERAL),
        _CASSETTE,
        WantedFact("leak_vacuum", "Vacuum of the leak check", "Where is the vacuum of the leak check?", "wanted"),
        _RUN,
        _SOURCE,
        WantedFact("start_date", "Run's first day", "Where is the day on which the cassette's run started?"),
        _POSITION,
        _STATUS,
        WantedFact("discarded", "Why it is discarded", "Which column is filled in only when a cassette is discarded?"),
        WantedFact("warning", "Doubt about it", "Which column is filled in only when a cassette is in doubt?"),
        WantedFact("own_meter_id", "Its own gas meter", "Where does it say which gas meter each cassette had?"),
        WantedFact("own_meter_start", "Its meter's first reading", "Where is each cassette's first meter reading?"),
        WantedFact("own_meter_end", "Its meter's last reading", "Where is each cassette's last meter reading?"),
    ),
    "lab_results": (
        WantedFact("fluoride", "Fluoride", "Where is the fluoride that the lab found?", "needed", _SEVERAL),
        WantedFact("cassette_id", "Cassette", "Where is your own name for each cassette or sample?", "needed"),
        WantedFact(
            "run_label",
            "Run",
            "Where does it say which run each sample is from?",
            "wanted",
            "If the sample's name has the run in it, choose “It is not on the form”.",
        ),
        WantedFact(
            "fraction", "Particulate or gaseous", "Where does it say whether a result is particulate, gaseous or total?"
        ),
        WantedFact("extract", "Volume of the extract", "Where is the volume of each sample's extract?"),
        WantedFact("dilution", "Dilution", "Where is the dilution factor?"),
        WantedFact("qualifier", "Qualifier", "Where is the lab's flag for a non-detect?"),
        WantedFact("detection_limit", "Detection limit", "Where is the detection limit?"),
        WantedFact("sample_type", "Sample or QC", "Where does it say whether a row is a sample or QC?"),
        WantedFact("analyzed_date", "Day of analysis", "Where is the day of the analysis?"),
        _BATCH,
        _SOURCE,
        _SAMPLED,
        _POSITION,
    ),
    "lab_qc": (
        WantedFact(
            "found", "Found", "Where is what the lab found in each QC sample?", "needed", "A percent recovery will do."
        ),
        WantedFact(
            "kind", "What it is", "Where does it say whether each is an audit, a blank or a standard?", "needed"
        ),
        WantedFact("true", "True value", "Where is each QC sample's true value?", "wanted"),
        WantedFact("sample_id", "QC sample", "Where is the name of each QC sample?"),
        WantedFact("recovery", "Recovery", "Where is each QC sample's recovery?"),
        WantedFact("correlation", "Correlation", "Where is the curve's correlation coefficient?"),
        WantedFact("standard_count", "Number of standards", "Where is the number of standards in the curve?"),
        _BATCH,
    ),
    "production": (
        WantedFact("aluminum", "Aluminum", "Where is each day's aluminum?", "needed", _SEVERAL),
        WantedFact("date", "Day", "Where is the day of each figure?", "needed"),
        _SOURCE,
        WantedFact("shift", "Shift", "A day has several rows. Which column tells them apart?"),
    ),
    "stack_results": (
        WantedFact(
            "fluoride",
            "Emission rate",
            "Where is each run's emission rate of total fluoride, as a mass per hour?",
            "needed",
            "If the form has only a mass per ton, that will do. If each run has a column, click one cell in each.",
        ),
        WantedFact("date", "Date", "Where is the date of each run?", "needed"),
        WantedFact("production", "Production rate", "Where is the production rate during each run?", "wanted"),
        WantedFact("device", "Scrubber stack", "Where does it say which stack was tested?"),
        _SOURCE,
        _RUN,
    ),
    "calibrations": (
        WantedFact("instrument", "Instrument", "Where is the tag of each instrument?", "needed"),
        WantedFact("date", "Date", "Where is the day on which each was checked?", "needed"),
        WantedFact("measured", "Passed or failed", "Where does it say whether each instrument passed?", "wanted"),
        WantedFact("reference", "Gas meter's Y", "Where is a gas meter's factor, Y?", "wanted"),
        WantedFact("error", "Error found", "Where is the error that each check found?"),
        WantedFact("stage", "As found or as left", "Where does it say whether a check is as found or as left?"),
        WantedFact("work", "Work done", "Where does it say whether the instrument was repaired?"),
    ),
    "past_results": (
        WantedFact(
            "total",
            "Total fluoride",
            "Where is each month's total fluoride, for roof and stacks together?",
            "needed",
            _SEVERAL,
        ),
        WantedFact("month", "Month", "Where is the month of each result?", "needed"),
        _SOURCE,
    ),
    READINGS: (
        WantedFact("timestamp", "Time", "Where is the time of each reading?", "needed", _DATE_AND_TIME),
        WantedFact("sensor", "Sensor's tag", "Which column names the sensor of each row?"),
        WantedFact("value", "Reading", "Which column has the readings?"),
        WantedFact("status", "Good or bad", "Which column says whether a reading is good?"),
    ),
}


@cache
def facts_of(kind_name: str) -> dict[str, WantedFact]:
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
            name, WantedFact(name, words.capitalize(), f"Where is the {words}?", "needed" if is_needed else "optional")
        )
    return facts


def title_of(kind_name: str) -> str:
    return "Readings" if kind_name == READINGS else KINDS[kind_name].title
