"""What each kind of form needs between its picks and potwatch's sheet."""

from collections.abc import Callable
from pathlib import PurePath

from pipeline.base.text import listed
from pipeline.intake.layouts import finding
from pipeline.intake.layouts.around import device_around, first_month_of
from pipeline.intake.layouts.cassette_rows import as_a_warning, shape_cassettes
from pipeline.intake.layouts.certificate_rows import shape_calibrations
from pipeline.intake.layouts.form import NOTHING, Form, Picked, PickedRow, Place, Position
from pipeline.intake.layouts.lab_qc import shape_qc
from pipeline.intake.layouts.lab_results import shape_results
from pipeline.intake.layouts.picking import Picker
from pipeline.intake.problems import RefusedError, quoted
from pipeline.intake.sheets.run_names import run_number
from pipeline.intake.tabs.cells import Cell, shape_of
from pipeline.intake.values.plant_names import key_of
from pipeline.intake.values.spelling import FAMILIES
from pipeline.intake.values.stated_units import as_unit
from pipeline.intake.words.vocabulary import terms_in

NET_VOLUME_TOLERANCE = 0.002  # as a share: room for a form's rounding


def shape(kind_name: str, rows: list[PickedRow], picker: Picker) -> list[PickedRow]:
    """Return one page's rows of a kind, as potwatch's sheet has them."""
    return _SHAPERS[kind_name](rows, picker) if kind_name in _SHAPERS else rows


def _runs(rows: list[PickedRow], picker: Picker) -> list[PickedRow]:
    """A register has spare columns and a run that is still going. A row for each cassette repeats its run."""
    kept: dict[tuple[str, ...], PickedRow] = {}
    for row in rows:
        if not (row.text("end") or row.text("meter_end")):
            if row.text("start") or row.text("meter_start"):
                picker.page.notices.add("left out a run that has no end yet", [row.at.anchor.line])
            continue
        if terms_in(row.text("downtime")) == {"zero"}:
            row.put("downtime", "")
        row.drop_the_sign_of("max_vacuum")
        _require_net_volume(row, picker)
        run = kept.setdefault(tuple(picked.text for picked in row.values.values()), row)
        _keep_the_runs_warning(run, row.at, picker)
    return list(kept.values())


def _keep_the_runs_warning(row: PickedRow, at: Position, picker: Picker) -> None:
    """Keep a remark such as `Pump tripped`, unless the sheet also gives the time that was lost."""
    if "warning" in row.values or row.text("downtime"):
        return
    if at.table and at.record:
        remarks = [at.record.cells[field.index] for field in at.table.fields if "remark" in field.terms]
    else:
        remarks = _beside_a_label_for_remarks(at, picker)
    stoppages = [cell for cell in remarks if _tells_of_a_stoppage(cell.text)]
    if stoppages:
        row.values["warning"] = as_a_warning(stoppages)


def _tells_of_a_stoppage(text: str) -> bool:
    terms = terms_in(text)
    return bool(terms & {"downtime", "stopped"}) and "uninterrupted" not in terms


def _beside_a_label_for_remarks(at: Position, picker: Picker) -> list[Cell]:
    """Return the cells of each line in a run's block that begins with a word such as `Notes`."""
    lines = [line.within() for line in picker.page.tab.lines]
    remarks = [cell for cells in lines if cells and "remark" in terms_in(cells[0].text) for cell in cells]
    if len(at.anchors) == 1:
        return remarks
    return finding.in_its_block(remarks, lambda cell: Place(cell.line, cell.column), at)


def _require_net_volume(row: PickedRow, picker: Picker) -> None:
    readings = [row.values.get(name, NOTHING) for name in ("net_volume", "meter_start", "meter_end")]
    if not all(shape_of(picked.text) == "number" and as_unit(picked.unit) in FAMILIES["ft3"] for picked in readings):
        return
    factors = [FAMILIES["ft3"][as_unit(picked.unit)][0] for picked in readings]
    net, start, end = (picker.number(picked) * factor for picked, factor in zip(readings, factors, strict=True))
    if end > start and abs(net - (end - start)) > NET_VOLUME_TOLERANCE * net:
        cause = f"is not the last reading less the first, which is {(end - start) / factors[0]:.6g}. Correct the form"
        raise picker.page.refusal(cause, readings[0].cell, readings[0].label)


def _production(rows: list[PickedRow], picker: Picker) -> list[PickedRow]:
    return [row for row in rows if "total" not in terms_in(row.text("shift"))]


def _past_results(rows: list[PickedRow], picker: Picker) -> list[PickedRow]:
    """A month that is still to come is blank, and one without a test may say so in words."""
    for row in rows:
        if shape_of(row.text("total")) == "word" and row.at.record:
            picker.page.notices.add(
                f"left out {quoted(row.text('total'))}, which is no figure", [row.values["total"].cell.line]
            )
    kept = [row for row in rows if shape_of(row.text("total")) not in ("nothing", "word")]
    _require_calendar_years(kept, picker)
    return kept


def _require_calendar_years(rows: list[PickedRow], picker: Picker) -> None:
    """A financial year's January is not in the year that heads its July, so its months need their own years."""
    for table in {row.at.table for row in rows if row.at.table and len(row.values.get("month", NOTHING).cells) > 1}:
        if first_month_of(table) not in (None, 1, 12):
            cause = f"the year of the table {table.place} is not the calendar's"
            raise picker.page.refusal(f"{cause}. Write each month with its year, as in Jul 2025")


def _stack_results(rows: list[PickedRow], picker: Picker) -> list[PickedRow]:
    """A tester names the stack or the line, and the one tells the other where the plant has only one."""
    names = picker.form.names
    kept = [
        row
        for row in rows
        if shape_of(row.text("fluoride") or row.text("concentration")) != "nothing" or row.text("date")
    ]
    for number, row in enumerate(kept, 1):
        source_id = names.source(row.text("source")) if row.text("source") else None
        named = names.devices_in(row.text("device"), source_id) if row.text("device") else []
        if len(named) == 1:
            row.put("device", named[0])
        elif not row.text("device"):
            row.values["device"] = _device_of(row, source_id, picker.form)
        sources = names.source_of_device.get(row.text("device"), [])
        if len(sources) == 1 and not row.text("source"):
            row.put("source", sources[0])
        if "run_id" not in row.values and not row.text("run_label"):
            row.put("run_label", str(number))
    return kept


THE_ONLY_DEVICE = "the source's only device"


def _device_of(row: PickedRow, source_id: str | None, form: Form) -> Picked:
    named = device_around(row.at, row.values.get("fluoride", NOTHING).field, form, source_id)
    devices = [device for device, sources in form.names.source_of_device.items() if source_id in (None, *sources)]
    return named if named.text or len(devices) != 1 else Picked(devices[0], THE_ONLY_DEVICE)


def shape_whole_file(rows: dict[str, list[PickedRow]], form: Form) -> None:
    """Settle what one tab leaves to another. `rows` are by kind, and are changed in place."""
    _give_batches(rows, form)
    for row in rows.get("cassettes", []):
        _give_its_run(row, rows.get("runs", []), form)
    _require_one_test_of_each_device(rows.get("stack_results", []))


def _give_batches(rows: dict[str, list[PickedRow]], form: Form) -> None:
    """Results with no batch are one batch with the file's QC, and QC with no batch is that of all its results."""
    results = rows.get("lab_results", [])
    qc = rows.get("lab_qc", [])
    of_the_qc = list(dict.fromkeys(row.text("batch_id") for row in qc if "batch_id" in row.values))
    for row in results:
        if "batch_id" not in row.values and "sample_type" in row.values:
            row.put("batch_id", of_the_qc[0] if len(of_the_qc) == 1 else PurePath(form.file_name).stem[:100])
    batches = list(dict.fromkeys(row.text("batch_id") for row in results if "batch_id" in row.values)) or of_the_qc
    for row in [row for row in qc if "batch_id" not in row.values and batches]:
        copies = [row.copy() for _ in batches[1:]]
        for copy, batch_id in zip((row, *copies), batches, strict=True):
            copy.put("batch_id", batch_id)
        qc += copies


def _give_its_run(row: PickedRow, runs: list[PickedRow], form: Form) -> None:
    """A table of cassettes may say only `Run 2`, where the file's table of runs has just one such run."""
    label = row.text("run_label")
    if not label or "run_id" in row.values or "start_date" in row.values:
        return
    source_id = form.names.source(row.text("source"))
    rows = [run for run in runs if source_id in (None, form.names.source(run.text("source")))]
    fitting = [run for run in rows if key_of(run.text("run_label")) == key_of(label)]
    fitting = fitting or [
        run for run in rows if run_number(label) and run_number(run.text("run_label")) == run_number(label)
    ]
    if len(fitting) == 1:
        row.values |= {name: fitting[0].values[name] for name in ("source", "run_label")}
        row.values["start_date"] = fitting[0].values.get("start", NOTHING)


def _require_one_test_of_each_device(rows: list[PickedRow]) -> None:
    """Two stacks that are both taken for a line's only scrubber would be averaged, where they should be added."""
    blocks: dict[tuple[str, ...], set[str]] = {}
    for row in rows:
        if row.values.get("device", NOTHING).label == THE_ONLY_DEVICE and row.at.table:
            year = max((word for word in row.text("date").replace("/", "-").replace(".", "-").split("-")), key=len)
            place = f"{row.at.page.name or ''} {row.at.table.place}".strip()
            blocks.setdefault((row.text("device"), row.text("pollutant"), year), set()).add(place)
    for (device, *_), places in blocks.items():
        if len(places) > 1:
            raise RefusedError(
                f"the tables {listed(sorted(places))} would all be tests of {device}. If they are of different "
                "stacks, list each under the source's primary_devices, by the name that the form gives it"
            )


_SHAPERS: dict[str, Callable[[list[PickedRow], Picker], list[PickedRow]]] = {
    "runs": _runs,
    "cassettes": shape_cassettes,
    "lab_results": lambda rows, picker: shape_results(rows, picker.page, picker.form),
    "lab_qc": lambda rows, picker: shape_qc(rows),
    "production": _production,
    "past_results": _past_results,
    "stack_results": _stack_results,
    "calibrations": lambda rows, picker: shape_calibrations(rows, picker.page, picker.form),
}
