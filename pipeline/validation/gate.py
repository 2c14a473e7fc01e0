"""The gate: a sheet's suite in `expectations/sheets.py` decides whether its rows are appended.

Each failing cell becomes a problem, and `pipeline/recording/file_intake.py` refuses a file that has any.
"""

from expectations.known import Known
from expectations.sheets import sheet_suite
from expectations.suite import Criterion, Result
from pipeline.base.text import figure
from pipeline.events.files import CheckResult
from pipeline.intake.sheets.sheet import Sheet, SheetRow
from pipeline.intake.values.spelling import readable
from pipeline.rules.calibration import ACTIONS, MEASUREMENTS
from pipeline.settings.plant import Settings
from pipeline.settings.source import Source
from pipeline.validation.suites import forecast, run, summary

_CELL_OF = {
    "elapsed_min": "end",
    "duct_area_off_pct": "duct_area_ft2",
    "measured_number": "measured",
    "certified_factor": "reference",
    "off_the_step_pct": "opacity_pct",
    "measured_word": "measured",
}


def gate_sheet(sheet: Sheet, settings: Settings) -> list[CheckResult]:
    """Run the sheet's suite, and add a problem to the sheet for each cell that fails."""
    if not sheet.rows:
        return []
    results = run(
        sheet_suite(sheet.matched.kind.name, _known(settings)), [row.values | row.derived for row in sheet.rows]
    )
    _complain(sheet, results)
    return [summary(result) for result in results]


def forecast_gate(sheet: Sheet, settings: Settings) -> None:
    """Add the problems that the gate would find, for a layout that is only being tried."""
    if sheet.rows:
        suite = sheet_suite(sheet.matched.kind.name, _known(settings))
        _complain(sheet, forecast(suite, [row.values | row.derived for row in sheet.rows]))


def _complain(sheet: Sheet, results: list[Result]) -> None:
    for result in results:
        name = _CELL_OF.get(result.criterion.column, result.criterion.column)
        for row in (sheet.rows[index] for index in result.failed_rows):
            header, text = row.cells.get(name, (name, ""))
            sheet.complain(_in_the_cells_unit(result.criterion, row), row.line, header, text)


def _in_the_cells_unit(criterion: Criterion, row: SheetRow) -> str:
    """Return what a criterion asks. A range is given again in the cell's unit, if that is another."""
    place = row.places.get(criterion.column)
    is_converted = place is not None and place.conversion != (1, 0)
    if not (place and is_converted and criterion.says.startswith("must be from")):
        return criterion.says
    low, high = (figure(row.as_written(criterion.column, bound or 0), 4) for bound in (criterion.low, criterion.high))
    return f"{criterion.says}, which is {low} to {high} {readable(place.unit)}"


def _known(settings: Settings) -> Known:
    sources = settings.sources
    instruments = settings.instruments
    return Known(
        sources=tuple(source.id for source in sources),
        furnaces=tuple(source.id for source in sources if source.is_furnace),
        instruments=tuple(instrument.id for instrument in instruments),
        meters=tuple(instrument.id for instrument in instruments if instrument.kind == "gas_meter"),
        devices={source.id: source.devices_ever for source in sources},
        rooms={source.id: _sampled_rooms(source) for source in sources},
        manifolds=tuple(source.id for source in sources if _has_a_manifold(source)),
        in_rooms=tuple(source.id for source in sources if all(version.rooms for version in source.versions)),
        pollutants={source.id: tuple(source.pollutants_ever) for source in sources},
        checks={kind: (*checks, *ACTIONS) for kind, checks in MEASUREMENTS.items()},
    )


def _sampled_rooms(source: Source) -> tuple[str, ...]:
    return tuple(dict.fromkeys(room.id for room in source.rooms_ever if room.sampled))


def _has_a_manifold(source: Source) -> bool:
    return any(room.manifold for version in source.versions for room in version.roofs)
